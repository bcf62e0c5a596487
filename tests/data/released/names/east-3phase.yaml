format: 1
extends: east-3phase
points:
  hidden_flags: {value: "battery_discharge_flag or output_dead or output_stopped or battery_feeds_load or
      battery_usable"}
  hidden_numbers: {value: "sum(battery_current_reading, protocol_version_code, battery_charge_code, firmware_code,
      monitor_firmware_code, mode_code)"}
