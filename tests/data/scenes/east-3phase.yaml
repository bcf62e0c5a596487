# Raw values laid out by EAST's tables, and the results that those tables give for them.
mapping: east-3phase
registers:
  input: {
    0: 0x010B, 1: 2301, 2: 2312, 3: 2293, 4: 5001, 5: 5002, 6: 5003, 7: 381, 8: 382, 9: 383, 10: 99, 11: 98, 12: 97,
    13: 3991, 14: 3992, 15: 3993, 16: 4326, 17: 2304, 18: 2315, 19: 2296, 20: 4997, 21: 4998, 22: 4999,
    23: 3984, 24: 3985, 25: 3986, 26: 2201, 27: 2202, 28: 2203, 29: 411, 30: 402, 31: 433, 32: 5004, 33: 5005, 34: 5006,
    35: 81, 36: 78, 37: 84, 38: 91, 39: 88, 40: 95, 41: 39, 42: 41, 43: 44, 44: 89, 45: 87, 46: 86,
    47: 455, 48: 441, 49: 476, 50: 3811, 51: 3812, 52: 3813, 53: 181, 54: 177, 55: 190, 56: 162, 57: 157, 58: 169,
    59: 76, 60: 79, 61: 83, 62: 452, 63: 443, 64: 474, 66: 598, 67: 4321, 68: 12, 69: 96, 70: 42, 71: 245, 76: 228,
    85: 0x020E, 86: 0x0117, 87: 8
    }
  discrete: {32: 1, 37: 1, 40: 1, 42: 1, 43: 1, 44: 1, 45: 1, 46: 1, 48: 1, 50: 1, 51: 1, 55: 1}
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      mode: mains, protocol_version: "1.11", firmware: "2.14", monitor_firmware: "1.23",
      battery_charging: true, battery_discharging: false, battery_replace: false,
      input_voltage_l1: 230.1, input_voltage_l2: 231.2, input_voltage_l3: 229.3,
      input_frequency: 50.01, input_frequency_l2: 50.02, input_frequency_l3: 50.03,
      input_current_l1: 38.1, input_current_l2: 38.2, input_current_l3: 38.3,
      input_power_factor_l1: 0.99, input_power_factor_l2: 0.98, input_power_factor_l3: 0.97,
      input_voltage_l1_l2: 399.1, input_voltage_l2_l3: 399.2, input_voltage_l3_l1: 399.3, input_dc_voltage: 432.6,
      bypass_voltage_l1: 230.4, bypass_voltage_l2: 231.5, bypass_voltage_l3: 229.6,
      bypass_frequency: 49.97, bypass_frequency_l2: 49.98, bypass_frequency_l3: 49.99,
      bypass_voltage_l1_l2: 398.4, bypass_voltage_l2_l3: 398.5, bypass_voltage_l3_l1: 398.6,
      output_voltage_l1: 220.1, output_voltage_l2: 220.2, output_voltage_l3: 220.3,
      output_current_l1: 41.1, output_current_l2: 40.2, output_current_l3: 43.3,
      output_frequency: 50.04, output_frequency_l2: 50.05, output_frequency_l3: 50.06,
      output_power_l1: 8100, output_power_l2: 7800, output_power_l3: 8400, output_power: 24300,
      output_apparent_power_l1: 9100, output_apparent_power_l2: 8800, output_apparent_power_l3: 9500,
      output_apparent_power: 27400,
      output_reactive_power_l1: 3900, output_reactive_power_l2: 4100, output_reactive_power_l3: 4400,
      output_power_factor_l1: 0.89, output_power_factor_l2: 0.87, output_power_factor_l3: 0.86,
      output_load_l1: 45.5, output_load_l2: 44.1, output_load_l3: 47.6, output_load: 47.6,
      output_voltage_l1_l2: 381.1, output_voltage_l2_l3: 381.2, output_voltage_l3_l1: 381.3,
      parallel_apparent_power_l1: 18100, parallel_apparent_power_l2: 17700, parallel_apparent_power_l3: 19000,
      parallel_power_l1: 16200, parallel_power_l2: 15700, parallel_power_l3: 16900,
      parallel_reactive_power_l1: 7600, parallel_reactive_power_l2: 7900, parallel_reactive_power_l3: 8300,
      parallel_load_l1: 45.2, parallel_load_l2: 44.3, parallel_load_l3: 47.4,
      input_dc_current: 59.8, battery_voltage: 432.1, battery_current: 1.2, battery_charge: 96, battery_runtime: 2520,
      battery_temperature: 24.5, ambient_temperature: 22.8
      }
    alarms: []
    absent: [battery_voltage_positive, battery_current_reading, mode_code]
  # The frequency is garbage, and the discharge current comes as a positive number.
  outage:
    registers:
      input: {1: 0, 2: 0, 3: 0, 4: 31250, 68: 673, 87: 9}
      discrete: {1: 1, 5: 1, 37: 0, 38: 1, 40: 0, 73: 1}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, alarm_count: 1,
             input_voltage_l1: 0, battery_current: -67.3, battery_charging: false, battery_discharging: true}
    alarms: [mains_fault]
  outage_summary_only:
    registers: {input: {87: 9}, discrete: {1: 1, 5: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
    alarms: [input_fault]
  low_battery:
    registers:
      input: {1: 0, 2: 0, 3: 0, 4: 0, 68: 0xFD02, 69: 12, 70: 3, 87: 9}
      discrete: {1: 1, 2: 1, 5: 1, 37: 0, 38: 1, 73: 1, 119: 1}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true,
             battery_current: -76.6, battery_charge: 12, battery_runtime: 180}
    alarms: [battery_low_warning, mains_fault]
  recharging:
    registers: {input: {68: 100, 69: 14}, discrete: {2: 1, 36: 1, 37: 0, 119: 1}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false,
             battery_charging: true, battery_current: 10.0}
    alarms: [battery_low_warning]
  rectifier_fault:
    registers: {input: {87: 9}, discrete: {1: 1, 17: 1, 37: 0, 38: 1, 40: 0, 74: 1}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [rectifier_fault]
  rectifier_fault_with_its_cause:
    registers: {input: {87: 9}, discrete: {1: 1, 17: 1, 37: 0, 38: 1, 40: 0, 74: 1, 108: 1}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [dc_bus_overvoltage]
  battery_reversed:
    registers: {discrete: {0: 1, 113: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, battery_replace: false}
    alarms: [battery_reversed]
  battery_test:
    registers: {input: {87: 10}, discrete: {1: 1, 23: 1, 37: 0, 38: 1, 163: 1}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false, battery_current: -1.2}
    alarms: []
  end_of_deep_test:
    registers: {input: {87: 10}, discrete: {2: 1, 23: 1, 37: 0, 38: 1, 119: 1, 163: 1}}
    expect: {status: battery_test, mains_failure: false, battery_low: true, shutdown_needed: false}
  outage_during_test:
    registers: {input: {1: 0, 2: 0, 3: 0, 4: 0, 87: 10}, discrete: {5: 1, 23: 1, 37: 0, 38: 1, 73: 1, 163: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
    alarms: [mains_fault]
  test_passed:
    registers: {discrete: {18: 1, 153: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, battery_replace: false}
    alarms: []
  test_failed:
    registers: {discrete: {18: 1, 150: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, battery_replace: true}
    alarms: [battery_test_failed]
  bypass:
    registers: {input: {87: 7}, discrete: {8: 1, 32: 0, 33: 1, 41: 1, 50: 0, 55: 0}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  manual_bypass:
    registers: {input: {87: 4}, discrete: {32: 0, 50: 0, 55: 0, 56: 1}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  fault_on_bypass:
    registers: {input: {87: 3}, discrete: {8: 1, 24: 1, 32: 0, 33: 1, 50: 0, 75: 1}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [inverter_fault]
  maintenance_bypass:
    registers: {input: {32: 0, 87: 2}, discrete: {29: 1, 32: 0, 50: 0, 158: 1}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [maintenance_breaker_closed]
  overload:
    registers: {input: {48: 1153}, discrete: {7: 1, 140: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true, output_load: 115.3}
    alarms: [output_overload]
  bypass_overload:
    registers: {input: {87: 7}, discrete: {8: 1, 9: 1, 32: 0, 33: 1, 50: 0, 125: 1}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true}
    alarms: [bypass_overload]
  output_off:
    registers: {input: {26: 0, 27: 0, 28: 0, 32: 0, 87: 6}, discrete: {10: 1, 13: 1, 32: 0, 34: 1, 48: 0, 50: 0}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  output_off_in_outage:
    registers:
      input: {1: 0, 4: 0, 26: 0, 27: 0, 28: 0, 32: 0, 87: 9}
      discrete: {1: 1, 3: 1, 5: 1, 13: 1, 32: 0, 34: 1, 37: 0, 50: 0, 73: 1, 120: 1}
    expect: {status: "off", mains_failure: true, battery_low: true, shutdown_needed: false}
    alarms: [mains_fault, battery_eod]
  epo:
    registers: {input: {26: 0, 32: 0, 87: 1}, discrete: {13: 1, 22: 1, 32: 0, 34: 1, 50: 0, 159: 1}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [epo]
  fault:
    registers: {input: {26: 0, 32: 0, 87: 3}, discrete: {6: 1, 13: 1, 32: 0, 34: 1, 50: 0, 147: 1}}
    expect: {status: fault, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [output_short_circuit]
  starting:
    registers: {input: {26: 0, 32: 0, 85: 0, 87: 0}, discrete: {32: 0, 34: 1, 50: 0}}
    expect: {status: starting, mains_failure: false, battery_low: false, shutdown_needed: false}
  negative_values:
    registers: {input: {41: 0xFFF6, 44: 0xFFA6, 68: 0xFFF6, 69: 100, 71: 0xFFF6, 76: 0xFFF6}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, battery_charging: false,
             battery_current: -1.0, battery_temperature: -1.0, ambient_temperature: -1.0,
             output_reactive_power_l1: -1000, output_power_factor_l1: -0.9}
  negative_current_while_charging:
    registers: {input: {68: 0xFFF6}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             battery_charging: true, battery_current: -1.0}
  negative_current_in_outage:
    registers: {input: {68: 0xFFF6, 87: 9}, discrete: {1: 1, 5: 1, 37: 0, 38: 1, 73: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_current: -1.0}
  sentinels:
    registers: {input: {69: 0xFFFF, 70: 0xFFFF, 71: 0x7FFF}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, alarm_count: 0,
             battery_charge: null, battery_runtime: null, battery_temperature: null, battery_current: 1.2}
  reserved_registers_empty:
    registers: {input: {13: 0, 23: 0, 41: 0, 50: 0, 59: 0, 66: 0, 76: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             input_voltage_l1_l2: null, bypass_voltage_l1_l2: null, output_reactive_power_l1: null, output_voltage_l1_l2: null,
             parallel_reactive_power_l1: null, input_dc_current: null, ambient_temperature: null}
  undefined_mode:
    registers: {input: {87: 11}}
    expect: {status: null, mode: null, mains_failure: false, battery_low: false, shutdown_needed: false, alarm_count: 0}
  undefined_mode_in_outage:
    registers: {input: {87: 11}, discrete: {1: 1, 2: 1, 5: 1, 73: 1}}
    expect: {status: on_battery, mode: null, mains_failure: true, battery_low: true, shutdown_needed: true}
