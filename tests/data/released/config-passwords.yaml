mqtt: {url: broker.example, username: bridge, password: "pä ss#1"}
homeassistant: false
ups:
  - {device: /dev/ttyUSB0, mapping: kehua-mr, commands: none}
nut:
http: {password: secret}
