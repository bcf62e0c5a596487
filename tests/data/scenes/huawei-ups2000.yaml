# `normal` holds a UPS2000-G-3KRTS's readings from NUT's device dump library, worked back to registers. The other
# scenes change them as the public programs' tables say; no unit was seen in most of those states.
mapping: huawei-ups2000
registers:
  holding: {
    11000: 2254, 11003: 500, 11004: 2254, 11007: 500, 11008: 2201, 11011: 12, 11014: 500, 11015: 2, 11018: 3, 11021: 100,
    11024: 2, 11027: 223, 11028: 3, 11044: 1, 11046: 0,
    12000: 821, 12002: 4, 12003: 100, 12004: 0, 12005: 5502, 12007: 6, 12033: 9, 19009: 30
    }
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      input_voltage_l1: 225.4, bypass_voltage_l1: 225.4, output_voltage_l1: 220.1,
      input_frequency: 50, bypass_frequency: 50, output_frequency: 50,
      output_current_l1: 1.2, output_power: 200, output_apparent_power: 300, output_load: 10, temperature: 22.3,
      buzzer_enabled: true, auto_start: true, battery_voltage: 82.1, battery_charging: true, battery_charge: 100,
      battery_runtime: 5502, battery_blocks: 6, battery_capacity: 9, rated_apparent_power: 3000
      }
    alarms: []
    absent: [input_voltage_l2, output_power_l1, output_load_l1, battery_current, battery_temperature, bypass_current_l1]
  outage:
    registers: {holding: {11000: 0, 11003: 0, 11004: 0, 11024: 3, 12002: 5, 12003: 91, 41185: 0x0006}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_discharging: true}
    alarms: [bypass_voltage_abnormal, bypass_frequency_abnormal]
  outage_in_eco:
    registers: {holding: {11000: 0, 11024: 6, 11043: 0x0080, 12002: 5}}
    expect: {status: on_battery, mains_failure: true}
  rejected_mains:
    registers: {holding: {11024: 3, 12002: 5}}
    expect: {status: on_battery, mains_failure: true}
  outage_in_a_mode_that_stays:
    registers: {holding: {11000: 0, 11024: 5, 11043: 0x0040, 12002: 5}}
    expect: {status: on_battery, mains_failure: true, shutdown_needed: true}
  brownout_during_test:
    registers: {holding: {11000: 1050, 11024: 3, 11043: 0x0044, 12002: 5}}
    expect: {status: on_battery, mains_failure: true, shutdown_needed: true}
  output_off_with_no_word_of_the_input:
    registers: {holding: {11000: 0x7FFF, 11024: 0}}
    expect: {status: "off", mains_failure: null}
  low_battery:
    registers: {holding: {11000: 0, 11024: 3, 11043: 0x0040, 12002: 5, 12003: 31, 12005: 400}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
    alarms: [battery_low_warning]
  low_battery_without_its_bit:
    registers: {holding: {11000: 0, 11024: 3, 12002: 5, 12003: 18}}
    expect: {battery_low: true, shutdown_needed: true}
  recharging:
    registers: {holding: {11043: 0x0040, 12003: 12, 12005: 200}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false, battery_charging: true}
  battery_test:
    registers: {holding: {11024: 3, 11043: 0x0004, 12002: 5}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  battery_test_in_mains_mode:
    registers: {holding: {11043: 0x0004, 12002: 5}}
    expect: {status: battery_test, mains_failure: false}
  outage_during_test:
    registers: {holding: {11000: 0, 11024: 3, 11043: 0x0044, 12002: 5}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  eco:
    registers: {holding: {11024: 5}}
    expect: {status: eco, mains_failure: false}
  bypass:
    registers: {holding: {11024: 1, 41204: 0x0800}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [overtemperature]
  overload:
    registers: {holding: {11021: 1180, 41197: 0x0008}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true, output_load: 118}
    alarms: [heavy_overload]
  overload_at_the_other_address:
    registers: {holding: {41198: 0x0008}}
    expect: {overload: true}
    alarms: [heavy_overload]
  output_off:
    registers: {holding: {11008: 0, 11024: 0, 11028: 0}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
  output_off_in_an_outage:
    registers: {holding: {11000: 0, 11008: 0, 11024: 0, 11028: 0, 12002: 2}}
    expect: {status: "off", mains_failure: true, shutdown_needed: false}
  junk_and_markers:
    registers: {holding: {11011: 0x7FFF, 11027: 0x7FFF, 12002: 0xA000, 12004: 0xFFFF, 12005: 0xFFFF, 12007: 0xFFFF}}
    expect: {status: online, output_current_l1: null, temperature: null, battery_state: null, battery_runtime: null, battery_blocks: null}
  long_runtime:
    registers: {holding: {12004: 1, 12005: 4464}}
    expect: {battery_runtime: 70000}
  every_alarm:
    registers:
      holding: {41180: 0x0008, 41185: 0x0006, 41187: 0x0008, 41188: 0x000A, 41194: 0x0010, 41197: 0x0028, 41198: 0x0001,
                41203: 0xC000, 41204: 0x2CE2, 41206: 0x6010, 11043: 0x0050}
    expect: {battery_replace: true, alarm_count: 23}
