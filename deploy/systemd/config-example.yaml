# After a change: sudo upsbridge check && sudo systemctl reload upsbridge
# `sudo upsbridge setup` finds your UPSs, and writes a file to replace this example.

mqtt:
  url: mqtt://localhost:1883
  # username: upsbridge
  # password_file: mqtt-password

ups:
  - id: ups
    # A name in /dev/serial/by-id, tcp://host:502, or raw://host:4001 for a serial server.
    device: /dev/serial/by-id/YOUR-ADAPTER
    # `upsbridge mapping list` shows the others.
    mapping: east-3phase
    # unit: 1
    # baud: 9600
    # Tests the battery at 9:00 on the first of each month.
    # battery_test_schedule: "0 9 1 * *"

# Messages about outages and alarms. `sudo upsbridge notify-test` tries each target.
# notify:
#   # On a public ntfy server, choose a topic that nobody can guess.
#   - {type: ntfy, url: "https://ntfy.sh/YOUR-TOPIC"}
#   - type: mail
#     url: smtp://mail.example.org:587
#     username: ups@example.org
#     password_file: mail-password
#     to: [it@example.org]

# To shut a server down in an outage, and wake it afterwards. Its upsmon.conf gets this line:
#   MONITOR web@THIS-HOST 1 server PASSWORD secondary
# nut:
#   listen: 0.0.0.0:3493
#   users:
#     - {name: server, password_file: nut-password}
# servers:
#   - {name: web, takes: 1m, wake: {mac: "02:00:00:00:00:01"}}

# The status page.
# http:
#   listen: 127.0.0.1:8080
#   # Further names that you open it by, besides this machine's own.
#   hosts: [ups.example.org]

# SNMP, for a monitoring system such as Zabbix or LibreNMS. It is read-only.
# snmp:
#   listen: 0.0.0.0:161
#   community_file: snmp-community
#   allow: [192.168.1.0/24]
#   traps: [nms.example.org]
