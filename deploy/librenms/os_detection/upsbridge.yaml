# Tells LibreNMS how to recognise upsbridge. Copy it to resources/definitions/os_detection/ in LibreNMS's folder,
# or to includes/definitions/ in an older version that has no such folder.
os: upsbridge
text: upsbridge
type: power
# This makes the sensors, from RFC 1628's UPS-MIB.
rfc1628_compat: true
over:
  - {graph: device_load, text: Load}
  - {graph: device_charge, text: Battery charge}
  - {graph: device_runtime, text: Runtime}
  - {graph: device_voltage, text: Voltage}
# Other agents have the same sysObjectID, so each rule has a second condition.
discovery:
  - sysObjectID: .1.3.6.1.2.1.33
    sysDescr_regex: '/^upsbridge /'
  # For a bridge whose `snmp.description` is set. Only devices with this sysObjectID get the extra request.
  - sysObjectID: .1.3.6.1.2.1.33
    snmpget:
      oid: UPS-MIB::upsIdentAgentSoftwareVersion.0
      op: starts
      value: 'upsbridge '
# The bridge serves no tables of interfaces, addresses or host resources.
discovery_modules:
  arp-table: false
  bgp-peers: false
  discovery-protocols: false
  entity-physical: false
  fdb-table: false
  hr-device: false
  ipv4-addresses: false
  ipv6-addresses: false
  mempools: false
  ports: false
  ports-stack: false
  processors: false
  storage: false
  stp: false
  vlans: false
poller_modules:
  bgp-peers: false
  entity-physical: false
  hr-mib: false
  mempools: false
  netstats: false
  ospf: false
  ports: false
  processors: false
  storage: false
  stp: false
  ucd-mib: false
