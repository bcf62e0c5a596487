# The bridge beside a real UPS. Set the three variables, then: docker compose up --detach
name: upsbridge

services:
  upsbridge:
    build: {context: ../.., dockerfile: docker/Dockerfile}
    restart: unless-stopped
    environment:
      # The adapter's name from `ls /dev/serial/by-id`, with /host in front.
      UPSBRIDGE_DEVICE: /host/dev/serial/by-id/YOUR-ADAPTER
      # A name from `upsbridge mapping list`
      UPSBRIDGE_MAPPING: east-3phase
      # host.docker.internal is this machine; localhost would be the container.
      UPSBRIDGE_MQTT: mqtt://host.docker.internal:1883
      # UPSBRIDGE_MQTT_USERNAME: upsbridge
      # UPSBRIDGE_MQTT_PASSWORD_FILE: /run/secrets/mqtt_password
      # UPSBRIDGE_TIMEZONE: Europe/Berlin
      # Messages about outages and alarms. On a public ntfy server, choose a topic that nobody can guess.
      # UPSBRIDGE_NTFY: https://ntfy.sh/YOUR-TOPIC
      # Tests the battery at 9:00 on the first of each month.
      # UPSBRIDGE_BATTERY_TEST_SCHEDULE: "0 9 1 * *"
      # SNMP, for a monitoring system. Also enable `ports` below.
      # UPSBRIDGE_SNMP: 0.0.0.0:161
      # UPSBRIDGE_SNMP_COMMUNITY_FILE: /run/secrets/snmp_community
    # ports: ["161:161/udp"]
    extra_hosts:
      - host.docker.internal:host-gateway
    # To wake servers, since a Wake-on-LAN broadcast doesn't leave Docker's own network:
    # network_mode: host

    # With `devices:`, the container would not start without the adapter, and would lose it when it
    # is plugged in again. So it sees the host's /dev, and these rules say what it may open.
    volumes:
      - /dev:/host/dev:ro
      - state:/var/lib/upsbridge  # the history and the saved state
      # - ./mqtt_password:/run/secrets/mqtt_password:ro
      # - ./snmp_community:/run/secrets/snmp_community:ro
    device_cgroup_rules:
      - c 188:* rw  # ttyUSB
      - c 166:* rw  # ttyACM
      - c 204:* rw  # ttyAMA, a Raspberry Pi's own ports
      - c 4:* rw    # ttyS; the consoles share that number, but not the group
    # The port's group, from `stat -c %g /dev/ttyUSB0`. 20 is dialout on Debian and Ubuntu.
    group_add: ["20"]

    read_only: true
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]  # for SNMP's port 161
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local

volumes:
  state:
