# No real reading exists. The registers are laid out from the protocol's tables. The base is a UPS of 80 kVA.
mapping: delta
registers:
  input: {
    0x400: 3, 0x401: 230, 0x402: 500, 0x403: 220, 0x404: 500, 0x405: 8000, 0x406: 7200, 0x407: 3, 0x40E: 3, 0x40F: 480,
    0x422: 35, 0x423: 97, 0x424: 5443, 0x425: 12, 0x426: 26, 0x427: 98, 0x428: 2, 0x429: 0xFFFF, 0x42A: 0xFFFF,
    0x42B: 0xFFFF, 0x42C: 0xFFFF, 0x430: 3, 0x431: 499, 0x432: 2321, 0x433: 461, 0x434: 1061, 0x435: 498, 0x436: 2332,
    0x437: 472, 0x438: 1092, 0x439: 496, 0x43A: 2343, 0x43B: 483, 0x43C: 1123, 0x43D: 4029, 0x43E: 4048, 0x43F: 4039,
    0x443: 501, 0x444: 3, 0x445: 2201, 0x446: 497, 0x447: 984, 0x448: 41, 0x449: 2212, 0x44A: 566, 0x44B: 1128, 0x44C: 47,
    0x44D: 2223, 0x44E: 528, 0x44F: 1056, 0x450: 44, 0x451: 3822, 0x452: 3841, 0x453: 3831, 0x456: 502, 0x458: 2264,
    0x459: 4, 0x45A: 7, 0x45B: 2275, 0x45C: 5, 0x45D: 8, 0x45E: 2286, 0x45F: 6, 0x460: 9, 0x469: 23, 0x46A: 45,
    0x503: 0x484E, 0x504: 0x3038, 0x505: 0x004B, 0x50E: 0x3156, 0x50F: 0x302E, 0x510: 0x0032
    }
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      rated_input_voltage: 230, rated_input_frequency: 50, rated_output_voltage: 220, rated_output_frequency: 50,
      rated_apparent_power: 80000, rated_power: 72000, rated_battery_voltage: 480, battery_runtime: 2100,
      battery_voltage: 544.3, battery_temperature: 26, battery_charge: 98, battery_replace: false, input_frequency: 49.9,
      input_voltage_l1: 232.1, input_voltage_l2: 233.2, input_voltage_l3: 234.3, input_current_l1: 46.1,
      input_current_l2: 47.2, input_current_l3: 48.3, input_voltage_l1_l2: 402.9, input_voltage_l2_l3: 404.8,
      input_voltage_l3_l1: 403.9, output_frequency: 50.1, output_voltage_l1: 220.1, output_voltage_l2: 221.2,
      output_voltage_l3: 222.3, output_current_l1: 49.7, output_current_l2: 56.6, output_current_l3: 52.8,
      output_power_l1: 9840, output_power_l2: 11280, output_power_l3: 10560, output_power: 31680, output_load_l1: 41,
      output_load_l2: 47, output_load_l3: 44, output_load: 47, output_voltage_l1_l2: 382.2, output_voltage_l2_l3: 384.1,
      output_voltage_l3_l1: 383.1, bypass_frequency: 50.2, bypass_voltage_l1: 226.4, bypass_voltage_l2: 227.5,
      bypass_voltage_l3: 228.6, bypass_current_l1: 0.4, bypass_current_l2: 0.5, bypass_current_l3: 0.6,
      ambient_temperature: 23
      }
    alarms: []
    absent: [output_apparent_power]
  # Low byte first. Their lengths are unknown, so both are short.
  texts:
    expect: {model: NH80K, firmware: V1.02}
  outage:
    registers: {input: {
      0x420: 3, 0x421: 90, 0x422: 22, 0x423: 84, 0x427: 85, 0x431: 0, 0x432: 0, 0x433: 0, 0x434: 0, 0x435: 0, 0x436: 0,
      0x437: 0, 0x438: 0, 0x439: 0, 0x43A: 0, 0x43B: 0, 0x43C: 0, 0x43D: 0, 0x43E: 0, 0x43F: 0, 0x442: 1, 0x456: 0, 0x458: 0,
      0x459: 0, 0x45A: 0, 0x45B: 0, 0x45C: 0, 0x45D: 0, 0x45E: 0, 0x45F: 0, 0x460: 0
      }}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_charge: 85,
      battery_runtime: 1320
      }
  # The input voltages look good, and this UPS reports no tests.
  outage_by_the_source_alone:
    registers: {input: {0x442: 1, 0x467: 0xFFFF}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  outage_by_the_charger_alone:
    registers: {input: {
      0x420: 3, 0x421: 90, 0x422: 22, 0x423: 84, 0x427: 85, 0x431: 0, 0x432: 0, 0x433: 0, 0x434: 0, 0x435: 0, 0x436: 0,
      0x437: 0, 0x438: 0, 0x439: 0, 0x43A: 0, 0x43B: 0, 0x43C: 0, 0x43D: 0, 0x43E: 0, 0x43F: 0, 0x442: 6, 0x456: 0, 0x458: 0,
      0x459: 0, 0x45A: 0, 0x45B: 0, 0x45C: 0, 0x45D: 0, 0x45E: 0, 0x45F: 0, 0x460: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  # No threshold is reached, so only the level shows it.
  low_battery:
    registers: {input: {
      0x41F: 1, 0x420: 3, 0x421: 90, 0x422: 8, 0x423: 29, 0x427: 30, 0x431: 0, 0x432: 0, 0x433: 0, 0x434: 0, 0x435: 0,
      0x436: 0, 0x437: 0, 0x438: 0, 0x439: 0, 0x43A: 0, 0x43B: 0, 0x43C: 0, 0x43D: 0, 0x43E: 0, 0x43F: 0, 0x442: 1, 0x456: 0,
      0x458: 0, 0x459: 0, 0x45A: 0, 0x45B: 0, 0x45C: 0, 0x45D: 0, 0x45E: 0, 0x45F: 0, 0x460: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  low_charge_without_a_level:
    registers: {input: {
      0x41F: 0xFFFF, 0x420: 3, 0x421: 90, 0x422: 8, 0x423: 14, 0x427: 15, 0x431: 0, 0x432: 0, 0x433: 0, 0x434: 0, 0x435: 0,
      0x436: 0, 0x437: 0, 0x438: 0, 0x439: 0, 0x43A: 0, 0x43B: 0, 0x43C: 0, 0x43D: 0, 0x43E: 0, 0x43F: 0, 0x442: 1, 0x456: 0,
      0x458: 0, 0x459: 0, 0x45A: 0, 0x45B: 0, 0x45C: 0, 0x45D: 0, 0x45E: 0, 0x45F: 0, 0x460: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  battery_exhausted:
    registers: {input: {
      0x41F: 2, 0x420: 3, 0x421: 90, 0x422: 8, 0x423: 29, 0x427: 30, 0x431: 0, 0x432: 0, 0x433: 0, 0x434: 0, 0x435: 0,
      0x436: 0, 0x437: 0, 0x438: 0, 0x439: 0, 0x43A: 0, 0x43B: 0, 0x43C: 0, 0x43D: 0, 0x43E: 0, 0x43F: 0, 0x442: 1, 0x456: 0,
      0x458: 0, 0x459: 0, 0x45A: 0, 0x45B: 0, 0x45C: 0, 0x45D: 0, 0x45E: 0, 0x45F: 0, 0x460: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  recharging:
    registers: {input: {0x420: 1, 0x422: 6, 0x423: 14, 0x427: 15}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false, battery_charging: true}
  battery_test:
    registers: {input: {0x420: 3, 0x442: 1, 0x467: 2}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  # Only the input voltages show that the mains has failed.
  outage_during_test:
    registers: {input: {
      0x41F: 1, 0x420: 3, 0x421: 90, 0x422: 4, 0x423: 14, 0x427: 15, 0x431: 0, 0x432: 0, 0x433: 0, 0x434: 0, 0x435: 0,
      0x436: 0, 0x437: 0, 0x438: 0, 0x439: 0, 0x43A: 0, 0x43B: 0, 0x43C: 0, 0x43D: 0, 0x43E: 0, 0x43F: 0, 0x442: 1, 0x456: 0,
      0x458: 0, 0x459: 0, 0x45A: 0, 0x45B: 0, 0x45C: 0, 0x45D: 0, 0x45E: 0, 0x45F: 0, 0x460: 0, 0x467: 2
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  # A good phase has 58 % of this rated voltage.
  battery_test_with_a_rating_between_phases:
    registers: {input: {0x401: 400, 0x403: 380, 0x420: 3, 0x442: 1, 0x467: 2}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  bypass:
    registers: {input: {0x442: 2}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  maintenance_bypass:
    registers: {input: {0x442: 5}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  # No flag is known, so only the load shows it.
  overload:
    registers: {input: {0x450: 118}}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true, output_load: 118
      }
  output_off:
    registers: {input: {
      0x442: 7, 0x443: 0, 0x445: 0, 0x446: 0, 0x447: 0, 0x448: 0, 0x449: 0, 0x44A: 0, 0x44B: 0, 0x44C: 0, 0x44D: 0, 0x44E: 0,
      0x44F: 0, 0x450: 0, 0x451: 0, 0x452: 0, 0x453: 0
      }}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
  buck:
    registers: {input: {0x432: 2621, 0x442: 3}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  boost:
    registers: {input: {0x432: 1921, 0x442: 4}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  other_source:
    registers: {input: {0x442: 6}}
    expect: {status: null, mains_failure: false, shutdown_needed: false}
  single_phase_at_120_v:
    registers: {input: {
      0x401: 120, 0x402: 600, 0x403: 120, 0x404: 600, 0x40E: 0, 0x430: 1, 0x431: 599, 0x432: 1214, 0x435: 0xFFFF,
      0x436: 0xFFFF, 0x437: 0xFFFF, 0x438: 0xFFFF, 0x439: 0xFFFF, 0x43A: 0xFFFF, 0x43B: 0xFFFF, 0x43C: 0xFFFF, 0x43D: 0xFFFF,
      0x43E: 0xFFFF, 0x43F: 0xFFFF, 0x443: 601, 0x444: 1, 0x445: 1198, 0x446: 913, 0x449: 0xFFFF, 0x44A: 0xFFFF,
      0x44B: 0xFFFF, 0x44C: 0xFFFF, 0x44D: 0xFFFF, 0x44E: 0xFFFF, 0x44F: 0xFFFF, 0x450: 0xFFFF, 0x451: 0xFFFF, 0x452: 0xFFFF,
      0x453: 0xFFFF, 0x456: 602, 0x458: 1209, 0x45B: 0xFFFF, 0x45C: 0xFFFF, 0x45D: 0xFFFF, 0x45E: 0xFFFF, 0x45F: 0xFFFF,
      0x460: 0xFFFF
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 121.4,
      output_voltage_l1: 119.8, output_load: 41, output_power: 9840
      }
    absent: [
      input_voltage_l2, input_voltage_l3, input_current_l2, input_current_l3, bypass_voltage_l2, bypass_voltage_l3,
      output_voltage_l2, output_voltage_l3, output_current_l2, output_current_l3, output_power_l2, output_power_l3,
      output_load_l2, output_load_l3
      ]
  # Here the missing phases read 0, so only the count shows that they are missing.
  three_phase_input_only:
    registers: {input: {
      0x444: 1, 0x449: 0, 0x44A: 0, 0x44B: 0, 0x44C: 0, 0x44D: 0, 0x44E: 0, 0x44F: 0, 0x450: 0, 0x451: 0, 0x452: 0, 0x453: 0,
      0x45B: 0, 0x45C: 0, 0x45D: 0, 0x45E: 0, 0x45F: 0, 0x460: 0
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 232.1,
      input_voltage_l2: 233.2, input_voltage_l3: 234.3, output_load: 41, output_power: 9840
      }
    absent: [
      output_voltage_l2, output_voltage_l3, output_current_l2, output_current_l3, output_power_l2, output_power_l3,
      output_load_l2, output_load_l3
      ]
  split_phase:
    registers: {input: {
      0x40E: 4, 0x430: 2, 0x439: 0xFFFF, 0x43A: 0xFFFF, 0x43B: 0xFFFF, 0x43C: 0xFFFF, 0x43E: 0xFFFF, 0x43F: 0xFFFF, 0x444: 2,
      0x44D: 0xFFFF, 0x44E: 0xFFFF, 0x44F: 0xFFFF, 0x450: 0xFFFF, 0x452: 0xFFFF, 0x453: 0xFFFF, 0x45E: 0xFFFF, 0x45F: 0xFFFF,
      0x460: 0xFFFF
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l2: 233.2,
      output_voltage_l2: 221.2, output_load: 47, output_power: 21120
      }
    absent: [input_voltage_l3, output_voltage_l3, output_load_l3]
  # Whether 0x424 is now the whole battery is unknown.
  split_battery_and_60_hz_output:
    registers: {input: {0x404: 600, 0x424: 2726, 0x429: 2717, 0x42A: 11, 0x42B: 25, 0x42C: 96, 0x443: 601}}
    expect: {battery_voltage_negative: 271.7, rated_input_frequency: 50, rated_output_frequency: 60}
  missing_values:
    registers: {input: {
      0x401: 0xFFFF, 0x405: 0xFFFF, 0x41E: 0xFFFF, 0x420: 0xFFFF, 0x422: 0xFFFF, 0x423: 0xFFFF, 0x424: 0xFFFF, 0x425: 0xFFFF,
      0x426: 0xFFFF, 0x427: 0xFFFF, 0x456: 0xFFFF, 0x467: 0xFFFF, 0x469: 0xFFFF
      }}
    expect: {
      status: online, mains_failure: false, shutdown_needed: false, rated_apparent_power: null, battery_runtime: null,
      battery_charge: null, battery_voltage: null, battery_temperature: null, bypass_frequency: null,
      ambient_temperature: null
      }
  charge_from_the_estimate:
    registers: {input: {0x427: 0xFFFF}}
    expect: {battery_charge: 97}
  estimate_that_is_no_percentage:
    registers: {input: {0x423: 640, 0x427: 0xFFFF}}
    expect: {battery_charge: null}
  no_runtime_on_mains:
    registers: {input: {0x422: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  # Source 0 means normal, but there is no output voltage.
  # At the start, zeros could be any device. A UPS that has been read before goes offline with `no_link`.
  no_link_with_zeros:
    registers: {input: {
      0x400: 0, 0x401: 0, 0x402: 0, 0x403: 0, 0x404: 0, 0x405: 0, 0x406: 0, 0x407: 0, 0x40E: 0, 0x40F: 0, 0x422: 0, 0x423: 0,
      0x424: 0, 0x425: 0, 0x426: 0, 0x427: 0, 0x428: 0, 0x429: 0, 0x42A: 0, 0x42B: 0, 0x42C: 0, 0x430: 0, 0x431: 0, 0x432: 0,
      0x433: 0, 0x434: 0, 0x435: 0, 0x436: 0, 0x437: 0, 0x438: 0, 0x439: 0, 0x43A: 0, 0x43B: 0, 0x43C: 0, 0x43D: 0, 0x43E: 0,
      0x43F: 0, 0x443: 0, 0x444: 0, 0x445: 0, 0x446: 0, 0x447: 0, 0x448: 0, 0x449: 0, 0x44A: 0, 0x44B: 0, 0x44C: 0, 0x44D: 0,
      0x44E: 0, 0x44F: 0, 0x450: 0, 0x451: 0, 0x452: 0, 0x453: 0, 0x456: 0, 0x458: 0, 0x459: 0, 0x45A: 0, 0x45B: 0, 0x45C: 0,
      0x45D: 0, 0x45E: 0, 0x45F: 0, 0x460: 0, 0x469: 0, 0x46A: 0, 0x503: 0, 0x504: 0, 0x505: 0, 0x50E: 0, 0x50F: 0, 0x510: 0
      }}
    offline: wrong_device
    expect: {}
  battery_weak:
    registers: {input: {0x41E: 1}}
    expect: {status: online}
    worst_alarm: warning
  replace_the_battery:
    registers: {input: {0x41E: 2}}
    expect: {status: online, battery_replace: true}
    worst_alarm: warning
  exhausted_on_mains:
    registers: {input: {0x41F: 2}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false}
    worst_alarm: critical
  test_passed:
    registers: {input: {0x467: 1}}
    expect: {status: online, last_test_passed: true, last_test_failed: false}
    worst_alarm: none
  battery_test_failed:
    registers: {input: {0x467: 4}}
    expect: {status: online, last_test_passed: false, last_test_failed: true, battery_replace: true}
    worst_alarm: warning
  test_aborted:
    registers: {input: {0x467: 6}}
    expect: {status: online, last_test_passed: false, last_test_failed: false}
    worst_alarm: none
