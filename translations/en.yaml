configuration:
  device:
    name: Serial port
    description: The adapter that is wired to the UPS, as in /dev/serial/by-id/usb-FTDI-if00-port0. Start the add-on without it, and the log lists the ports.
  network_device:
    name: Network address
    description: Instead of a serial port, tcp://host:502 for Modbus TCP, or raw://host:4001 for a serial server.
  mapping:
    name: UPS family
    description: With "scan", the add-on looks for the UPS, writes its settings to the log, and stops. The families delta and eaton-modbus-ms are experimental.
  id:
    name: Id
    description: Names the UPS in topics and entity ids. The default is "ups".
  name:
    name: Name
    description: The device's name in Home Assistant.
  unit:
    name: Modbus address
    description: As set on the UPS's panel. The family has a default, as for the next six.
  baud:
    name: Baud rate
  mode:
    name: Modbus mode
  parity:
    name: Parity
  data_bits:
    name: Data bits
  stop_bits:
    name: Stop bits
  address_base:
    name: Address base
    description: The register table's number for wire address 0. Leave it out to have it found.
  rs485:
    name: RS-485 by RTS
    description: Have the kernel key the transceiver by RTS, as some HATs need.
  timeout:
    name: Timeout
    description: The wait for a reply, as in 500ms.
  gap:
    name: Gap
    description: The least rest between a reply and the next request, as in 50ms. Leave it out to have it learned.
  commands:
    name: Commands
    description: Classes and names, with commas. The default is "routine", and "none" is read-only.
  battery_low_charge:
    name: Low charge
    description: Servers stop on battery at or below this percentage. The default is 20, and "off" turns it off.
  battery_low_runtime:
    name: Low runtime
    description: Servers stop on battery at or below this runtime. The default is 5m, and "off" turns it off.
  shutdown_after:
    name: Shutdown after
    description: Servers stop after this long on battery, as in 10m. Leave it out to go by the battery alone.
  battery_test_schedule:
    name: Battery test schedule
    description: A cron expression, as in 0 9 1 * * for 9:00 on the first of each month. Leave it out for no scheduled tests.
  ntfy:
    name: ntfy topic
    description: Sends messages to the ntfy app, as in https://ntfy.sh/YOUR-TOPIC. Choose a topic that nobody can guess.
  ntfy_token:
    name: ntfy access token
    description: Only for a topic that needs a login.
  mail:
    name: Mail server
    description: Sends messages by mail, as in smtp://host:587 or smtps://host:465.
  mail_from:
    name: Mail sender
    description: The default is the mail server's user, if that is an address.
  mail_to:
    name: Mail recipients
    description: Addresses, with commas.
  mail_username:
    name: Mail server's user
  mail_password:
    name: Mail server's password
  webhook:
    name: Webhook
    description: A URL that gets each event as JSON.
  heartbeat:
    name: Heartbeat
    description: A monitoring service's URL. It is requested regularly while every UPS is being read.
  heartbeat_every:
    name: Heartbeat period
    description: The default is 1m.
  notify_level:
    name: Message level
    description: The least severity that is sent. The default, "warning", includes an outage.
  notify_ca_file:
    name: CA for messages
    description: The full path of a private CA's certificate, as in /ssl/ca.pem. Messages and heartbeats then trust only that CA.
  mqtt:
    name: Other broker
    description: As in mqtt://host:1883. Leave it out to use the Mosquitto add-on.
  mqtt_username:
    name: Other broker's user
  mqtt_password:
    name: Other broker's password
  mqtt_client_id:
    name: Client id
    description: Only for a broker that prescribes one.
  mqtt_republish:
    name: Republish
    description: Send the topic "state" at least this often, as in 1m. It is for time-series databases.
  snmp_community:
    name: SNMP community
    description: Turns on SNMP v1 and v2c, read-only. Also open port 161 under Network.
  snmp_user:
    name: SNMP user
    description: Turns on SNMP v3, read-only, with both passwords below. Also open port 161 under Network.
  snmp_auth:
    name: SNMP user's authentication
    description: The default is sha256.
  snmp_auth_password:
    name: SNMP user's authentication password
    description: At least 8 characters.
  snmp_privacy_password:
    name: SNMP user's privacy password
    description: At least 8 characters. The cipher is AES-128.
  snmp_allow:
    name: SNMP clients
    description: Give data only to these addresses and networks, with commas, as in 192.168.1.0/24.
  snmp_traps:
    name: SNMP trap receivers
    description: Hosts that get traps, with commas. The port is 162 unless you add one, as in nms.lan:1162.
  snmp_description:
    name: SNMP description
    description: The value of sysDescr.
  snmp_contact:
    name: SNMP contact
    description: The value of sysContact.
  snmp_location:
    name: SNMP location
    description: The value of sysLocation.
  http_hosts:
    name: Host names
    description: The status page answers only if Home Assistant is opened under one of these, with commas. Its login already guards the page.
  config_file:
    name: Configuration file
    description: A file in the add-on's configuration folder, for several UPSs, NUT or your own mapping.
  log:
    name: Log level
    description: With "trace", the log shows each frame.
