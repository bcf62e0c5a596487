# Raw values laid out by EAST's paper and the public programs' tables. Only 0xFED6 at 53 is a real unit's.
mapping: east-ea900
registers:
  input: {
    0: 2296, 3: 4, 6: 499, 9: 91, 12: 2298, 15: 114, 18: 501, 21: 99, 24: 2201, 27: 117, 30: 500, 33: 89,
    36: 27, 39: 24, 42: 12, 45: 452, 49: 2176, 51: 2, 53: 0xFED6, 54: 25, 55: 985, 56: 119, 57: 342, 58: 385, 59: 412,
    67: 0x5631, 68: 0x2E30, 69: 0x32FF, 70: 0x04BA, 71: 4
    }
  holding: {5: 16, 7: 227, 8: 235, 15: 6000, 76: 0x3132, 77: 0x3334, 78: 0x3536, 79: 0x37FF, 80: 0xFFFF, 81: 0xFFFF, 82: 0xFFFF}
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      bypass_voltage_l1: 229.6, bypass_current_l1: 0.4, bypass_frequency: 49.9, bypass_power_factor: 0.91,
      input_voltage_l1: 229.8, input_current_l1: 11.4, input_frequency: 50.1, input_power_factor_l1: 0.99,
      output_voltage_l1: 220.1, output_current_l1: 11.7, output_frequency: 50, output_power_factor_l1: 0.89,
      output_apparent_power: 2700, output_power: 2400, output_reactive_power_l1: 1200, output_load: 45.2,
      battery_voltage: 217.6, battery_current: 0.2, battery_temperature: null, battery_runtime: 1500, battery_charge: 98.5,
      inverter_current: 11.9, rectifier_temperature: 34.2, inverter_temperature: 38.5, days_in_service: 412,
      firmware: V1.02, serial_number: "1234567", battery_blocks: 16, float_cell_voltage: 2.27, boost_cell_voltage: 2.35,
      rated_apparent_power: 6000, rectifier_state: on_mains, inverter_state: running, battery_state: float,
      bypass_state: good, load_source: inverter, battery_charging: true
      }
    alarms: []
    absent: [input_voltage_l2, input_current_l3, output_power_l1, output_load_l1]
  three_phase_input:
    registers: {input: {13: 2311, 14: 2287, 16: 38, 17: 39, 53: 245}}
    expect: {input_voltage_l2: 231.1, input_voltage_l3: 228.7, input_current_l2: 3.8, input_current_l3: 3.9, battery_temperature: 24.5}
  outage:
    registers: {input: {0: 0, 12: 3, 18: 0, 51: 0xFF7A, 70: 0x044B, 71: 5}, discrete: {82: 1, 83: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_current: -13.4}
    alarms: [mains_abnormal, bypass_abnormal]
  outage_without_its_bit:
    registers: {input: {12: 3, 70: 0x044B, 71: 5}}
    expect: {status: on_battery, mains_failure: true}
  outage_in_a_mode_that_stays:
    registers: {input: {12: 3, 70: 0x044B, 71: 8}, discrete: {59: 1}}
    expect: {status: on_battery, mains_failure: true, shutdown_needed: true}
  low_battery:
    registers: {input: {12: 3, 55: 300, 70: 0x044B, 71: 5}, discrete: {59: 1, 82: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  low_battery_without_its_bit:
    registers: {input: {12: 3, 54: 4, 70: 0x044B, 71: 5}}
    expect: {battery_low: true, shutdown_needed: true}
  recharging:
    registers: {input: {54: 2, 55: 120, 70: 0x04AA}, discrete: {59: 1}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false, battery_state: boost}
  battery_test:
    registers: {input: {70: 0x04CB, 71: 6}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  outage_during_test:
    registers: {input: {12: 3, 70: 0x044B, 71: 6}, discrete: {59: 1, 82: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  outage_during_test_without_its_bit:
    registers: {input: {12: 3, 70: 0x044B, 71: 6}}
    expect: {status: on_battery, mains_failure: true}
  eco:
    registers: {input: {70: 0x02BE, 71: 9}}
    expect: {status: eco}
  frequency_converter:
    registers: {input: {30: 600, 71: 8}}
    expect: {status: online}
  bypass:
    registers: {input: {70: 0x02BE, 71: 3}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  maintenance_bypass:
    registers: {input: {70: 0x02B2, 71: 3}, discrete: {89: 1}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  overload:
    registers: {input: {45: 1120}, discrete: {51: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true}
    alarms: [output_overload]
  output_off:
    registers: {input: {24: 0, 30: 0, 70: 0x00B2, 71: 2}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
  fault_on_bypass:
    registers: {input: {70: 0x02B2, 71: 7}, discrete: {29: 1}}
    expect: {status: bypass}
    alarms: [fan_fault]
  fault_with_no_output:
    registers: {input: {24: 0, 30: 0, 70: 0x00B2, 71: 0}, discrete: {9: 1, 73: 1}}
    expect: {status: fault, battery_replace: true}
    alarms: [output_short_circuit, battery_test_failed]
