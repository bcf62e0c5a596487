mqtt:
  url: mqtts://broker.example:8883
  username: bridge
  password_file: password.txt
  ca_file: ca.pem
  cert_file: client.pem
  key_file: client-key.pem
  base_topic: site/power
homeassistant: {enabled: true, prefix: ha}
ups:
  - id: hall
    name: Hall UPS
    device: /dev/ttyUSB0
    mapping: east-3phase
    unit: 7
    baud: 4800
    mode: ascii
    parity: even
    data_bits: 7
    stop_bits: 2
    timeout: 750ms
    identity_check: true
    timezone: Europe/Berlin
    battery_low: {charge: 30, runtime: 10m}
    commands: [routine, settings, shutdown_restart]
    poll: {status: 300ms, alarms: 2s, measurements: 5s, modules: 1m}
    deadband: {voltage: 1, current: 0.5, frequency: 0, power: 5%, percent: 1, temperature: 0.5, duration: 10%}
  - {id: cellar, device: "tcp://gateway.example", mapping: huawei-ups5000, address_base: 40001}
  - {id: lab, device: "raw://server.example:4001", mapping: extends.yaml, commands: []}
  - {id: shop, device: /dev/ttyUSB1, mapping: full.yaml}
nut:
  listen: 0.0.0.0:3493
  users:
    - {name: primary, password_file: password.txt, role: primary, commands: true}
    - {name: monitor, password: "123456", role: secondary}
  aliases: {ups: hall}
  extra_flags: [BYPASS, "OFF", CAL, ALARM]
  shutdown_restart: {delay: 3m, restart_after: 10m}
http:
  listen: 8080
  password_file: password.txt
  allow: [192.0.2.0/24, 127.0.0.1]
