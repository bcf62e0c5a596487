# The Home Assistant add-on's manifest, not a configuration of the bridge. DOCS.md has its set-up.
name: upsbridge
slug: upsbridge
version: "0.2.0"
description: Reads an industrial UPS over Modbus, and adds it to Home Assistant through MQTT
arch: [aarch64, amd64]
# Before Home Assistant, and after the broker.
startup: services
# Not `need`, since the options can name another broker.
services: ["mqtt:want"]
uart: true
# The broker's login is kept in /tmp.
tmpfs: true
# `backup` keeps its default, `hot`: `cold` would stop the bridge, and NUT clients on battery would shut down.
# Nothing is excluded either, since the newest records are in upsbridge.db-wal.
map:
  - type: app_config
  - type: ssl
ingress: true
ingress_port: 8099
ingress_stream: true
panel_icon: mdi:power-plug-battery
panel_title: UPS
ports:
  3493/tcp: null
  161/udp: null
ports_description:
  3493/tcp: NUT clients, if the configuration file has a nut section
  161/udp: SNMP, if it has a community or a user

# deploy/home-assistant/run-addon.sh turns each option into the variable of the same name: `baud` is UPSBRIDGE_BAUD.
options:
  mapping: scan
schema:
  # Not `device`: the Supervisor would then not start the add-on while the adapter is absent.
  device: str?
  network_device: match(^(tcp|raw)://.+$)?
  mapping: list(scan|delta|east-3phase|east-ea900|east-ea900-small|eaton-modbus-ms|generex-cs141|huawei-ups2000|huawei-ups5000|invt|kehua-mr|riello|socomec-jbus)
  id: match(^[a-z0-9_-]{1,64}$)?
  name: str?
  unit: int(0,255)?
  baud: int?
  mode: list(rtu|ascii)?
  parity: list(none|even|odd)?
  data_bits: int(7,8)?
  stop_bits: int(1,2)?
  address_base: int?
  rs485: bool?
  timeout: str?
  gap: str?
  commands: str?
  battery_low_charge: match(^([0-9]{1,2}|100|off)$)?
  battery_low_runtime: str?
  shutdown_after: str?
  battery_test_schedule: str?
  # The URL of an ntfy topic, a webhook or a heartbeat is itself a secret.
  ntfy: password?
  ntfy_token: password?
  mail: str?
  mail_from: str?
  mail_to: str?
  mail_username: str?
  mail_password: password?
  webhook: password?
  heartbeat: password?
  heartbeat_every: str?
  notify_level: list(info|warning|critical)?
  notify_ca_file: str?
  mqtt: str?
  mqtt_username: str?
  mqtt_password: password?
  mqtt_client_id: str?
  mqtt_republish: str?
  snmp_community: password?
  snmp_user: str?
  snmp_auth: list(sha256|sha1)?
  snmp_auth_password: password?
  snmp_privacy_password: password?
  snmp_allow: str?
  snmp_traps: str?
  snmp_description: str?
  snmp_contact: str?
  snmp_location: str?
  http_hosts: str?
  config_file: str?
  log: list(error|warn|info|debug|trace)?
