# Raw values laid out by Kehua's tables, and the results that those tables give for them.
mapping: kehua-mr
registers:
  # Modules 1, 2 and 30 are online.
  input: {
    100: 2301, 101: 2312, 102: 2293, 103: 3991, 104: 3992, 105: 3993, 106: 581, 107: 582, 108: 583, 109: 501,
    110: 2304, 111: 2315, 112: 2296, 113: 3984, 114: 3985, 115: 3986, 116: 499,
    117: 4362, 118: 12, 119: 965, 120: 4358, 121: 14, 123: 1, 124: 25, 125: 245, 126: 2,
    127: 2201, 128: 2202, 129: 2203, 130: 3811, 131: 3812, 132: 3813, 133: 611, 134: 602, 135: 633, 136: 502,
    137: 447, 138: 443, 139: 463, 140: 134, 141: 133, 142: 139, 143: 121, 144: 118, 145: 126, 146: 90, 147: 89, 148: 91,
    149: 135, 150: 136, 151: 137, 152: 4, 159: 2, 160: 3, 161: 0x2000, 162: 0x0003,
    163: 0x2031, 164: 0x2E30, 165: 0x3241, 166: 0x2032, 167: 0x2E31, 168: 0x3042, 169: 0x2033, 170: 0x2E32, 171: 0x3143,
    200: 291, 201: 292, 202: 293, 203: 305, 204: 301, 205: 316, 207: 35, 208: 4, 209: 60, 210: 59, 211: 63,
    212: 67, 213: 66, 214: 69, 215: 45, 216: 44, 217: 46, 218: 0x2031, 219: 0x2E30, 220: 0x3341,
    223: 288, 226: 306, 230: 37, 231: 4, 232: 61, 238: 47, 241: 0x2031, 242: 0x2E30, 243: 0x3441,
    867: 3, 874: 28, 875: 2, 885: 0x2031, 886: 0x2E30, 887: 0x3541,
    7000: 1, 7001: 0, 7002: 436, 7003: 448, 7004: 5, 7005: 2, 7007: 1
    }
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      mode: mains, firmware: "1.02A", hmi_firmware: "2.10B", hardware_version: "3.21C", modules_inverting: 2, modules_online: 3,
      input_voltage_l1: 230.1, input_voltage_l2: 231.2, input_voltage_l3: 229.3,
      input_voltage_l1_l2: 399.1, input_voltage_l2_l3: 399.2, input_voltage_l3_l1: 399.3,
      input_current_l1: 58.1, input_current_l2: 58.2, input_current_l3: 58.3, input_frequency: 50.1,
      bypass_voltage_l1: 230.4, bypass_voltage_l2: 231.5, bypass_voltage_l3: 229.6,
      bypass_voltage_l1_l2: 398.4, bypass_voltage_l2_l3: 398.5, bypass_voltage_l3_l1: 398.6, bypass_frequency: 49.9,
      battery_voltage_positive: 436.2, battery_voltage_negative: 435.8, battery_voltage: 872.0,
      battery_current_positive: 1.2, battery_current_negative: 1.4, battery_current: 1.3,
      battery_charge: 96.5, battery_runtime: 5100, battery_temperature: 24.5,
      battery_state: float, battery_charging: true, battery_discharging: false,
      output_voltage_l1: 220.1, output_voltage_l2: 220.2, output_voltage_l3: 220.3,
      output_voltage_l1_l2: 381.1, output_voltage_l2_l3: 381.2, output_voltage_l3_l1: 381.3,
      output_current_l1: 61.1, output_current_l2: 60.2, output_current_l3: 63.3, output_frequency: 50.2,
      output_load_l1: 44.7, output_load_l2: 44.3, output_load_l3: 46.3, output_load: 46.3,
      output_apparent_power_l1: 13400, output_apparent_power_l2: 13300, output_apparent_power_l3: 13900,
      output_apparent_power: 40600,
      output_power_l1: 12100, output_power_l2: 11800, output_power_l3: 12600, output_power: 36500,
      output_power_factor_l1: 0.9, output_power_factor_l2: 0.89, output_power_factor_l3: 0.91,
      input_apparent_power_l1: 13500, input_apparent_power_l2: 13600, input_apparent_power_l3: 13700,
      power_setting: "on", battery_test_setting: cancelled, float_voltage_setting: 436, boost_voltage_setting: 448,
      temperature_compensation_setting: 5, boost_charge_setting: "off", sleep_setting: "on"
      }
    alarms: []
    absent: [battery_runtime_hours, modules_present, mode_code]
    modules:
      1: {input_current_l1: 29.1, input_current_l2: 29.2, input_current_l3: 29.3,
          output_current_l1: 30.5, output_current_l2: 30.1, output_current_l3: 31.6, temperature: 35, mode: mains,
          output_power_l1: 6000, output_power_l2: 5900, output_power_l3: 6300, output_power: 18200,
          output_apparent_power_l1: 6700, output_apparent_power_l2: 6600, output_apparent_power_l3: 6900,
          output_load_l1: 45, output_load_l2: 44, output_load_l3: 46, output_load: 46, firmware: "1.03A"}
      2: {input_current_l1: 28.8, output_current_l1: 30.6, temperature: 37, output_power_l1: 6100, output_load_l1: 47,
          firmware: "1.04A"}
      30: {input_current_l1: 0.3, temperature: 28, mode: standby, firmware: "1.05A"}
  # Module 1 reports the lost input too.
  outage:
    registers: {input: {100: 0, 101: 0, 102: 0, 109: 3125, 118: 480, 121: 484, 126: 0, 152: 5, 155: 0x000F, 206: 0x0004, 208: 3}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, alarm_count: 4,
             battery_current_positive: -48.0, battery_current_negative: -48.4, battery_current: -48.2,
             battery_charging: false, battery_discharging: true}
    alarms: [input_voltage_abnormal_l1, input_voltage_abnormal_l2, input_voltage_abnormal_l3, input_frequency_abnormal]
    modules: {1: {mode: battery, input_fault: true}, 2: {}, 30: {}}
  low_battery:
    registers: {input: {119: 150, 126: 0, 152: 5, 155: 0x000F}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true, battery_charge: 15.0}
  low_runtime:
    registers: {input: {123: 0, 124: 4, 126: 0, 152: 5, 155: 0x000F}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true, battery_runtime: 240}
  runtime_never_estimated:
    registers: {input: {123: 0, 124: 0, 126: 0, 152: 5, 155: 0x000F}}
    expect: {status: on_battery, battery_low: false, shutdown_reason: not_needed, battery_runtime: null}
  runtime_never_estimated_in_a_test:
    registers: {input: {123: 0, 124: 0, 126: 0, 152: 5, 7001: 1}}
    expect: {status: battery_test, battery_low: false, shutdown_reason: not_needed}
  sentinels_in_an_outage:
    registers: {input: {119: 0xFFFF, 123: 0xFFFF, 124: 0xFFFF, 126: 0, 152: 5, 155: 0x000F}}
    expect: {status: on_battery, battery_low: null, shutdown_needed: true, shutdown_reason: no_battery_data}
  fault_in_a_discharge:
    registers: {input: {118: 480, 119: 50, 121: 484, 126: 0, 152: 3, 155: 0x000F}}
    expect: {status: fault, shutdown_reason: battery_low}
  sentinel_in_an_alarm_word:
    registers: {input: {154: 0xFFFF}}
    expect: {status: online, mains_failure: false, shutdown_reason: not_needed, dc_bus_imbalance: null, alarm_count: null}
    alarms: []
  sentinel_in_an_alarm_word_in_an_outage:
    registers: {input: {126: 0, 152: 5, 154: 0xFFFF, 155: 0x000F}}
    expect: {status: on_battery, battery_low: null, shutdown_reason: not_needed}
  sentinel_in_an_alarm_word_in_a_test:
    registers: {input: {126: 0, 152: 5, 153: 0xFFFF, 154: 0xFFFF, 7001: 1}}
    expect: {status: battery_test, shutdown_reason: not_needed}
    alarms: []
  recharging:
    registers: {input: {118: 100, 119: 150, 121: 100, 123: 0, 124: 4, 126: 1}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false,
             battery_charging: true, battery_current: 10.0, battery_runtime: 240}
    alarms: []
  rectifier_fault:
    registers: {input: {126: 0, 152: 5, 206: 0x0004}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [1/input_fault]
  battery_test:
    registers: {input: {126: 0, 152: 5, 7001: 1}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  deep_test:
    registers: {input: {119: 300, 126: 0, 152: 5, 7001: 2}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  end_of_deep_test:
    registers: {input: {119: 150, 126: 0, 152: 5, 155: 0x6000, 7001: 2}}
    expect: {status: battery_test, mains_failure: false, battery_low: true, shutdown_needed: false}
  outage_at_end_of_deep_test:
    registers: {input: {119: 150, 126: 0, 152: 5, 155: 0x000F, 7001: 2}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  stale_deep_test_and_undervoltage:
    registers: {input: {119: 50, 126: 0, 152: 5, 154: 0x0600, 7001: 2}}
    expect: {status: on_battery, mains_failure: false, battery_low: true, shutdown_needed: true}
  outage_during_test:
    registers: {input: {126: 0, 152: 5, 155: 0x000F, 7001: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  stale_test_setting:
    registers: {input: {7001: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  stale_test_setting_and_low_charge:
    registers: {input: {119: 150, 126: 0, 152: 5, 7001: 1}}
    expect: {status: on_battery, mains_failure: false, battery_low: true, shutdown_needed: true}
  stale_test_setting_and_low_runtime:
    registers: {input: {119: 0xFFFF, 123: 0, 124: 5, 126: 0, 152: 5, 7001: 1}}
    expect: {status: on_battery, mains_failure: false, battery_low: true, shutdown_needed: true}
  stale_test_setting_and_low_bus:
    registers: {input: {126: 0, 152: 5, 155: 0x6000, 7001: 1}}
    expect: {status: on_battery, mains_failure: false, battery_low: true, shutdown_needed: true}
    alarms: [dc_bus_low_positive, dc_bus_low_negative]
  stale_test_setting_and_unflagged_outage:
    registers: {input: {100: 0, 101: 0, 102: 0, 126: 0, 152: 5, 7001: 1}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
  low_bus_on_the_mains:
    registers: {input: {155: 0x2000}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  resting_battery_with_no_estimate:
    registers: {input: {118: 0, 121: 0, 123: 0, 124: 0, 126: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, battery_runtime: null}
  bypass:
    registers: {input: {152: 2}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  maintenance_bypass:
    registers: {input: {152: 6}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  overload:
    registers: {input: {138: 1153, 155: 0x0800}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true, output_load: 115.3}
    alarms: [overload_warning_l2]
  overload_trip:
    registers: {input: {152: 2, 153: 0x0800, 155: 0x0800}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true}
    alarms: [overload_trip_l2]
  output_off:
    registers: {input: {118: 0, 121: 0, 126: 0, 127: 0, 128: 0, 129: 0, 136: 0, 152: 0, 160: 0, 161: 0, 162: 0, 7000: 0}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false, battery_discharging: false}
    alarms: []
    modules: {}
  output_breaker_open:
    registers: {input: {126: 0, 133: 0, 134: 0, 135: 0, 152: 5, 153: 0x2000, 155: 0x000F}}
    expect: {status: "off", mains_failure: true, battery_low: false, shutdown_needed: false}
  output_breaker_contact_stuck:
    registers: {input: {126: 0, 152: 5, 153: 0x2000, 155: 0x000F}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  starting:
    registers: {input: {152: 1, 163: 0, 164: 0, 165: 0}}
    expect: {status: starting, mains_failure: false, battery_low: false, shutdown_needed: false}
  fault:
    registers: {input: {152: 3, 153: 0x8022, 154: 0x0100, 155: 0x8000}}
    expect: {status: fault, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [inverter_voltage_abnormal_l1, inverter_overvoltage_l2, battery_circuit_fault, eeprom_fault, epo]
  module_faults:
    registers: {input: {208: 1, 229: 0x0080, 873: 0x0400, 875: 0x00F9}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, alarm_count: 3}
    alarms: [1/fault, 2/fan_fault, 30/fuse_fault]
    modules: {1: {mode: fault}, 2: {}, 30: {mode: fault}}
  modules_lost:
    registers: {input: {156: 0x0002, 157: 0x2000, 160: 1, 161: 0, 162: 1, 226: 0xFFFF, 870: 0xFFFF}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, alarm_count: 2}
    alarms: [module_2_offline, module_30_offline]
    modules: {1: {}}
  empty_slots_flagged:
    registers: {input: {156: 0xFFFC, 157: 0x1FFF}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, alarm_count: 0}
    alarms: []
  module_going_offline:
    registers: {input: {226: 0xFFFF, 229: 0xFFFF, 230: 0xFFFF, 231: 0xFFFF}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, alarm_count: null}
    modules: {1: {}, 2: {output_current_l1: null, fan_fault: null, temperature: null, mode: null}, 30: {}}
  negative_values:
    registers: {input: {118: 0xFFF6, 119: 1000, 120: 0xEEFA, 121: 0xFFF6, 125: 0xFFF6, 207: 0xFFF6}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             battery_current: -1.0, battery_temperature: -1.0, battery_voltage_negative: 435.8}
    modules: {1: {temperature: -10}, 2: {}, 30: {}}
  negative_current_while_charging:
    registers: {input: {118: 0xFFF6, 121: 0xFFF6, 126: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             battery_current_positive: -1.0, battery_current_negative: -1.0, battery_current: -1.0}
  negative_current_in_an_undefined_state:
    registers: {input: {118: 0xFFF6, 121: 0xFFF6, 126: 3}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, battery_current: -1.0}
  no_sensors:
    registers: {input: {125: 0xFFFF, 207: 0x00FF}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, alarm_count: 0,
             battery_temperature: null}
    modules: {1: {temperature: null}, 2: {}, 30: {}}
  sentinels:
    registers: {input: {119: 0xFFFF, 123: 0xFFFF, 124: 0xFFFF}}
    expect: {status: online, mains_failure: false, battery_low: null, shutdown_needed: false,
             battery_charge: null, battery_runtime: null}
  undefined_mode:
    registers: {input: {152: 7}}
    expect: {status: null, mode: null, mains_failure: false, battery_low: false, shutdown_needed: false}
  undefined_codes_on_battery:
    registers: {input: {126: 3, 152: 5, 7001: 9, 7005: 0}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false,
             battery_state: null, battery_test_setting: null, boost_charge_setting: null}
