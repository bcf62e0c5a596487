# No real reading exists. The registers are laid out from the protocol's tables. The base is a UPS of 60 kVA.
mapping: riello
registers:
  holding: {
    0: 0x8220, 1: 0x1000, 11: 232, 12: 233, 13: 234, 14: 381, 15: 392, 16: 403, 17: 499, 21: 226, 22: 227, 23: 228, 24: 498,
    25: 229, 26: 230, 27: 231, 31: 358, 32: 409, 33: 382, 34: 521, 35: 587, 36: 553, 37: 41, 38: 47, 39: 44, 40: 74, 41: 85,
    42: 79, 43: 501, 47: 5443, 48: 2726, 49: 2717, 50: 12, 51: 98, 53: 35, 58: 0xE240, 59: 0x0001, 61: 27, 62: 24, 63: 22,
    77: 220, 78: 500, 79: 600, 83: 65, 84: 2, 85: 1, 118: 1234, 119: 3, 128: 316
    }
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      input_voltage_l1: 232, input_voltage_l2: 233, input_voltage_l3: 234, input_current_l1: 38.1, input_current_l2: 39.2,
      input_current_l3: 40.3, input_frequency: 49.9, bypass_voltage_l1: 226, bypass_voltage_l2: 227, bypass_voltage_l3: 228,
      bypass_frequency: 49.8, output_voltage_l1: 229, output_voltage_l2: 230, output_voltage_l3: 231,
      output_current_l1: 35.8, output_current_l2: 40.9, output_current_l3: 38.2, output_frequency: 50.1, output_load_l1: 41,
      output_load_l2: 47, output_load_l3: 44, output_load: 47, output_power_l1: 7400, output_power_l2: 8500,
      output_power_l3: 7900, output_power: 23800, battery_voltage: 544.3, battery_voltage_positive: 272.6,
      battery_voltage_negative: 271.7, battery_charge: 98, battery_runtime: 2100, battery_charging: false,
      output_energy: 12345600, temperature: 27, rated_output_voltage: 220, rated_output_frequency: 50,
      rated_apparent_power: 60000
      }
    alarms: []
    absent: [output_apparent_power]
  outage:
    registers: {holding: {
      0: 0xA080, 1: 0, 11: 0, 12: 0, 13: 0, 14: 0, 15: 0, 16: 0, 17: 0, 21: 0, 22: 0, 23: 0, 24: 0, 51: 85, 53: 22
      }}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_charge: 85,
      battery_runtime: 1320
      }
  outage_by_the_bits_alone:
    registers: {holding: {0: 0xA000, 1: 0}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  on_battery_with_mains:
    registers: {holding: {0: 0xA000, 51: 85, 53: 22}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
  # No threshold is reached, so only the flag shows it.
  low_battery:
    registers: {holding: {
      0: 0xB080, 1: 0, 11: 0, 12: 0, 13: 0, 14: 0, 15: 0, 16: 0, 17: 0, 21: 0, 22: 0, 23: 0, 24: 0, 51: 30, 53: 8
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  low_runtime:
    registers: {holding: {
      0: 0xA080, 1: 0, 11: 0, 12: 0, 13: 0, 14: 0, 15: 0, 16: 0, 17: 0, 21: 0, 22: 0, 23: 0, 24: 0, 51: 60, 53: 4
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true, battery_runtime: 240}
  recharging:
    registers: {holding: {0: 0x8240, 51: 15, 53: 6}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false, battery_charging: true}
  low_battery_on_mains:
    registers: {holding: {0: 0x9240, 51: 30, 53: 8}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false}
    worst_alarm: warning
  battery_test:
    registers: {holding: {0: 0xA002}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  battery_test_without_the_battery_bit:
    registers: {holding: {0: 0x8202}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  outage_during_test:
    registers: {holding: {
      0: 0xB082, 1: 0, 11: 0, 12: 0, 13: 0, 14: 0, 15: 0, 16: 0, 17: 0, 21: 0, 22: 0, 23: 0, 24: 0, 51: 15, 53: 4
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  bypass:
    registers: {holding: {0: 0x8820}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  # What bit 9 shows in ECO is unknown.
  online_without_the_normal_bit:
    registers: {holding: {0: 0x8020}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  overload:
    registers: {holding: {1: 0x5000, 39: 118}}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true, output_load: 118
      }
    worst_alarm: warning
  output_off:
    registers: {holding: {
      0: 0x0020, 25: 0, 26: 0, 27: 0, 31: 0, 32: 0, 33: 0, 34: 0, 35: 0, 36: 0, 37: 0, 38: 0, 39: 0, 40: 0, 41: 0, 42: 0,
      43: 0
      }}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
  locked:
    registers: {holding: {
      0: 0x4020, 25: 0, 26: 0, 27: 0, 31: 0, 32: 0, 33: 0, 34: 0, 35: 0, 36: 0, 37: 0, 38: 0, 39: 0, 40: 0, 41: 0, 42: 0,
      43: 0
      }}
    expect: {status: fault, mains_failure: false, battery_low: false, shutdown_needed: false}
    worst_alarm: critical
  failure_with_the_output_off:
    registers: {holding: {
      0: 0x0020, 1: 0x9000, 25: 0, 26: 0, 27: 0, 31: 0, 32: 0, 33: 0, 34: 0, 35: 0, 36: 0, 37: 0, 38: 0, 39: 0, 40: 0, 41: 0,
      42: 0, 43: 0
      }}
    expect: {status: fault, mains_failure: false, battery_low: false, shutdown_needed: false}
    worst_alarm: critical
  failure_on_bypass:
    registers: {holding: {0: 0x8820, 1: 0x9000}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    worst_alarm: critical
  single_phase:
    registers: {holding: {
      12: 0xFFFF, 13: 0xFFFF, 15: 0xFFFF, 16: 0xFFFF, 22: 0xFFFF, 23: 0xFFFF, 26: 0xFFFF, 27: 0xFFFF, 32: 0xFFFF, 33: 0xFFFF,
      35: 0xFFFF, 36: 0xFFFF, 38: 0xFFFF, 39: 0xFFFF, 41: 0xFFFF, 42: 0xFFFF, 48: 0xFFFF, 49: 0xFFFF, 79: 200
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 232,
      output_voltage_l1: 229, output_load: 41, output_power: 7400, battery_voltage: 544.3, rated_apparent_power: 20000
      }
    absent: [
      input_voltage_l2, input_voltage_l3, input_current_l2, input_current_l3, bypass_voltage_l2, bypass_voltage_l3,
      output_voltage_l2, output_voltage_l3, output_current_l2, output_current_l3, output_power_l2, output_power_l3,
      output_load_l2, output_load_l3
      ]
  three_phase_input_only:
    registers: {holding: {
      22: 0xFFFF, 23: 0xFFFF, 26: 0xFFFF, 27: 0xFFFF, 32: 0xFFFF, 33: 0xFFFF, 35: 0xFFFF, 36: 0xFFFF, 38: 0xFFFF, 39: 0xFFFF,
      41: 0xFFFF, 42: 0xFFFF, 79: 200
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 232,
      input_voltage_l2: 233, input_voltage_l3: 234, input_current_l3: 40.3, output_load: 41, output_power: 7400
      }
    absent: [
      output_voltage_l2, output_voltage_l3, output_current_l2, output_current_l3, output_power_l2, output_power_l3,
      output_load_l2, output_load_l3
      ]
  missing_values:
    registers: {holding: {
      17: 0xFFFF, 24: 0xFFFF, 40: 0xFFFF, 41: 0xFFFF, 42: 0xFFFF, 47: 0xFFFF, 48: 0xFFFF, 49: 0xFFFF, 50: 0xFFFF, 51: 0xFFFF,
      53: 0xFFFF, 61: 0xFFFF
      }}
    expect: {
      status: online, shutdown_needed: false, input_frequency: null, bypass_frequency: null, output_power: null,
      battery_voltage: null, battery_charge: null, battery_runtime: null, temperature: null
      }
  # The UPS gives neither charge nor runtime.
  outage_with_the_flag_alone:
    registers: {holding: {
      0: 0xA080, 1: 0, 11: 0, 12: 0, 13: 0, 14: 0, 15: 0, 16: 0, 17: 0, 21: 0, 22: 0, 23: 0, 24: 0, 51: 0xFFFF, 53: 0xFFFF
      }}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_charge: null,
      battery_runtime: null
      }
  no_runtime_on_mains:
    registers: {holding: {53: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  frost:
    registers: {holding: {61: 0xFFFB}}
    expect: {temperature: -5}
  # 0xFFFF in one word of the two is no marker.
  energy_with_a_full_low_word:
    registers: {holding: {58: 0xFFFF}}
    expect: {output_energy: 13107100}
  no_energy:
    registers: {holding: {58: 0xFFFF, 59: 0xFFFF}}
    expect: {status: online, output_energy: null}
  # The card goes on answering, here with its last values.
  no_link:
    registers: {holding: {3: 0x8000}}
    offline: no_link
    expect: {}
  # But for the link bit, this reads as an outage with the output off.
  no_link_with_zeros:
    registers: {holding: {
      0: 0, 1: 0, 3: 0x8000, 11: 0, 12: 0, 13: 0, 14: 0, 15: 0, 16: 0, 17: 0, 21: 0, 22: 0, 23: 0, 24: 0, 25: 0, 26: 0,
      27: 0, 31: 0, 32: 0, 33: 0, 34: 0, 35: 0, 36: 0, 37: 0, 38: 0, 39: 0, 40: 0, 41: 0, 42: 0, 43: 0, 47: 0, 48: 0, 49: 0,
      50: 0, 51: 0, 53: 0, 58: 0, 59: 0, 61: 0, 62: 0, 63: 0, 77: 0, 78: 0, 79: 0, 83: 0, 84: 0, 85: 0
      }}
    offline: no_link
    expect: {}
  bypass_bad:
    registers: {holding: {0: 0x82A0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
    worst_alarm: warning
  shutdown_active:
    registers: {holding: {0: 0x8228}}
    expect: {status: online}
    worst_alarm: warning
  too_hot:
    registers: {holding: {1: 0x3000}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false}
    worst_alarm: warning
