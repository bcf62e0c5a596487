# Shows the UPS's maker and model as the hardware, and the bridge's version as the version.
# Copy it to resources/definitions/os_discovery/ in LibreNMS's folder, or to includes/definitions/discovery/ in an
# older version that has no such folder.
modules:
  os:
    hardware:
      - UPS-MIB::upsIdentManufacturer.0
      - UPS-MIB::upsIdentModel.0
    hardware_template: '{{ UPS-MIB::upsIdentManufacturer.0 }} {{ UPS-MIB::upsIdentModel.0 }}'
    version: UPS-MIB::upsIdentAgentSoftwareVersion.0
    version_regex: '/^upsbridge (?<version>\S+)/'
