# No real reading exists. The registers are laid out from the protocol's tables. The base is a Delphys MX of 250 kVA.
mapping: socomec-jbus
registers:
  holding: {
    0x1000: 515, 0x1001: 2500, 0x1003: 0x5844, 0x1004: 0x3231, 0x1005: 0x3433, 0x1006: 0x3635, 0x1007: 0x3837,
    0x1020: 0x000F, 0x1021: 0x0402, 0x1022: 0x0001, 0x1024: 0x124C, 0x1060: 41, 0x1061: 43, 0x1062: 48, 0x1063: 44,
    0x1064: 98, 0x1065: 1470, 0x1066: 226, 0x1067: 227, 0x1068: 228, 0x1069: 229, 0x106A: 230, 0x106B: 231, 0x106C: 0xFFFF,
    0x106D: 0xFFFF, 0x106E: 0xFFFF, 0x106F: 1493, 0x1070: 1557, 0x1071: 1732, 0x1072: 499, 0x1073: 501, 0x1074: 4521,
    0x1075: 0, 0x1076: 24, 0x1077: 0xFFFF, 0x1078: 12, 0x107C: 455, 0x1081: 232, 0x1082: 233, 0x1083: 234, 0x1084: 991,
    0x1085: 342, 0x1086: 358, 0x1087: 401, 0x108B: 0xFFFF, 0x10E0: 400, 0x10E1: 380, 0x10E2: 50, 0x10E3: 50, 0x10E4: 105,
    0x10E8: 1500, 0x10E9: 198
    }
scenes:
  # The load is the highest phase's, not the one at 0x1063.
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      rated_apparent_power: 250000, serial_number: DX12345678, output_load_l1: 41, output_load_l2: 43, output_load_l3: 48,
      output_load: 48, battery_charge: 98, bypass_voltage_l1: 226, bypass_voltage_l2: 227, bypass_voltage_l3: 228,
      bypass_frequency: 49.9, output_voltage_l1: 229, output_voltage_l2: 230, output_voltage_l3: 231, output_frequency: 50.1,
      output_current_l1: 149.3, output_current_l2: 155.7, output_current_l3: 173.2, battery_voltage: 452.1,
      battery_runtime: null, battery_charging: false, ambient_temperature: 24, input_voltage_l1: 232, input_voltage_l2: 233,
      input_voltage_l3: 234, output_power: 99100, output_apparent_power_l1: 34200, output_apparent_power_l2: 35800,
      output_apparent_power_l3: 40100, output_apparent_power: 110100, rated_input_voltage: 400, rated_output_voltage: 380,
      rated_input_frequency: 50, rated_output_frequency: 50
      }
    alarms: []
    absent: [input_frequency]
  outage:
    registers: {holding: {
      0x1020: 0x002A, 0x1040: 0x0061, 0x1064: 85, 0x1066: 0, 0x1067: 0, 0x1068: 0, 0x1072: 0, 0x1077: 22, 0x1081: 0,
      0x1082: 0, 0x1083: 0
      }}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_charge: 85,
      battery_runtime: 1320, input_voltage_l1: 0
      }
  outage_without_its_alarms:
    registers: {holding: {
      0x1020: 0x002A, 0x1064: 85, 0x1066: 0, 0x1067: 0, 0x1068: 0, 0x1072: 0, 0x1077: 22, 0x1081: 0, 0x1082: 0, 0x1083: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  # No threshold is reached, so only S15 shows it.
  low_battery:
    registers: {holding: {
      0x1020: 0x802A, 0x1040: 0x0061, 0x1064: 30, 0x1066: 0, 0x1067: 0, 0x1068: 0, 0x1072: 0, 0x1077: 8, 0x1081: 0,
      0x1082: 0, 0x1083: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  # On a Delphys, S16 means an exhausted battery.
  battery_exhausted:
    registers: {holding: {
      0x1020: 0x002A, 0x1021: 0x0401, 0x1040: 0x0061, 0x1064: 30, 0x1066: 0, 0x1067: 0, 0x1068: 0, 0x1072: 0, 0x1077: 8,
      0x1081: 0, 0x1082: 0, 0x1083: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  recharging:
    registers: {holding: {0x1021: 0x0C02, 0x1064: 15}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false, battery_charging: true}
  # A Delphys has no test bit.
  battery_test:
    registers: {holding: {0x1020: 0x002B, 0x1064: 95, 0x1077: 26}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
  outage_during_test:
    registers: {holding: {
      0x1020: 0x002A, 0x1040: 0x0061, 0x1064: 15, 0x1066: 0, 0x1067: 0, 0x1068: 0, 0x1072: 0, 0x1077: 4, 0x1081: 0,
      0x1082: 0, 0x1083: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  # The inverter is off, but the output is not.
  bypass:
    registers: {holding: {0x1020: 0x0015, 0x1024: 0x0248}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  eco:
    registers: {holding: {0x1020: 0x0097}}
    expect: {status: eco, mains_failure: false, battery_low: false, shutdown_needed: false}
  maintenance_bypass:
    registers: {holding: {0x1020: 0x0015, 0x1024: 0x0018, 0x1040: 0x0101}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    worst_alarm: warning
  overload:
    registers: {holding: {0x1040: 0x0005, 0x1061: 118, 0x1063: 69}}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true, output_load_l2: 118
      }
    worst_alarm: warning
  output_off:
    registers: {holding: {
      0x1020: 0x0005, 0x1024: 0, 0x1060: 0, 0x1061: 0, 0x1062: 0, 0x1063: 0, 0x1069: 0, 0x106A: 0, 0x106B: 0, 0x106F: 0,
      0x1070: 0, 0x1071: 0, 0x1073: 0, 0x1084: 0, 0x1085: 0, 0x1086: 0, 0x1087: 0
      }}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
  split_battery_and_60_hz_output:
    registers: {holding: {0x1073: 601, 0x1074: 2264, 0x1075: 2251, 0x10E3: 60}}
    expect: {
      battery_voltage_positive: 226.4, battery_voltage_negative: 225.1, battery_voltage: 451.5, output_frequency: 60.1,
      rated_input_frequency: 50, rated_output_frequency: 60
      }
  missing_values:
    registers: {holding: {0x1064: 0xFFFF, 0x1072: 0xFFFF, 0x1074: 0xFFFF, 0x1075: 0xFFFF, 0x1076: 0xFFFF, 0x1084: 0xFFFF}}
    expect: {
      status: online, shutdown_needed: false, battery_charge: null, bypass_frequency: null, battery_voltage: null,
      output_power: null
      }
  three_phase_input_only:
    registers: {holding: {
      0x1001: 200, 0x1060: 37, 0x1061: 0xFFFF, 0x1062: 0xFFFF, 0x1063: 0xFFFF, 0x1067: 0xFFFF, 0x1068: 0xFFFF,
      0x106A: 0xFFFF, 0x106B: 0xFFFF, 0x106F: 323, 0x1070: 0xFFFF, 0x1071: 0xFFFF, 0x1084: 67, 0x1085: 74, 0x1086: 0xFFFF,
      0x1087: 0xFFFF
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, output_load: 37, output_power: 6700,
      output_apparent_power: 7400, input_voltage_l1: 232, input_voltage_l2: 233, input_voltage_l3: 234
      }
    absent: [output_voltage_l2, output_voltage_l3, output_current_l2, output_current_l3, output_load_l2, output_load_l3]
  # One phase, four status words and no runtime. On the ITYS, S16 means a good battery.
  itys:
    registers: {holding: {
      0x1000: 30, 0x1001: 20, 0x1020: 0x200F, 0x1021: 0x0001, 0x1022: 0, 0x1060: 37, 0x1061: 0xFFFF, 0x1062: 0xFFFF,
      0x1063: 0xFFFF, 0x1067: 0xFFFF, 0x1068: 0xFFFF, 0x106A: 0xFFFF, 0x106B: 0xFFFF, 0x106F: 0xFFFF, 0x1070: 0xFFFF,
      0x1071: 0xFFFF, 0x1074: 817, 0x1075: 0xFFFF, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF, 0x1084: 0xFFFF,
      0x1085: 0xFFFF, 0x1086: 0xFFFF, 0x1087: 0xFFFF
      }}
    refuses: {holding: [0x1024-0x1025]}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, output_load: 37,
      output_voltage_l1: 229, battery_voltage: 81.7, battery_runtime: null, rated_apparent_power: 2000
      }
    absent: [
      input_voltage_l2, input_voltage_l3, bypass_voltage_l2, bypass_voltage_l3, output_voltage_l2, output_voltage_l3,
      output_current_l2, output_current_l3, output_load_l2, output_load_l3
      ]
    worst_alarm: none
  itys_outage:
    registers: {holding: {
      0x1000: 30, 0x1001: 20, 0x1020: 0x202A, 0x1021: 0x0001, 0x1022: 0, 0x1060: 37, 0x1061: 0xFFFF, 0x1062: 0xFFFF,
      0x1063: 0xFFFF, 0x1064: 85, 0x1066: 0, 0x1067: 0xFFFF, 0x1068: 0xFFFF, 0x106A: 0xFFFF, 0x106B: 0xFFFF, 0x106F: 0xFFFF,
      0x1070: 0xFFFF, 0x1071: 0xFFFF, 0x1072: 0, 0x1074: 817, 0x1075: 0xFFFF, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF,
      0x1084: 0xFFFF, 0x1085: 0xFFFF, 0x1086: 0xFFFF, 0x1087: 0xFFFF
      }}
    refuses: {holding: [0x1024-0x1025]}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_runtime: null,
      battery_charge: 85
      }
  itys_low_battery:
    registers: {holding: {
      0x1000: 30, 0x1001: 20, 0x1020: 0xA02A, 0x1021: 0x0001, 0x1022: 0, 0x1060: 37, 0x1061: 0xFFFF, 0x1062: 0xFFFF,
      0x1063: 0xFFFF, 0x1064: 30, 0x1066: 0, 0x1067: 0xFFFF, 0x1068: 0xFFFF, 0x106A: 0xFFFF, 0x106B: 0xFFFF, 0x106F: 0xFFFF,
      0x1070: 0xFFFF, 0x1071: 0xFFFF, 0x1072: 0, 0x1074: 817, 0x1075: 0xFFFF, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF,
      0x1084: 0xFFFF, 0x1085: 0xFFFF, 0x1086: 0xFFFF, 0x1087: 0xFFFF
      }}
    refuses: {holding: [0x1024-0x1025]}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  itys_battery_test:
    registers: {holding: {
      0x1000: 30, 0x1001: 20, 0x1020: 0x242F, 0x1021: 0x0001, 0x1022: 0, 0x1060: 37, 0x1061: 0xFFFF, 0x1062: 0xFFFF,
      0x1063: 0xFFFF, 0x1067: 0xFFFF, 0x1068: 0xFFFF, 0x106A: 0xFFFF, 0x106B: 0xFFFF, 0x106F: 0xFFFF, 0x1070: 0xFFFF,
      0x1071: 0xFFFF, 0x1074: 817, 0x1075: 0xFFFF, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF, 0x1084: 0xFFFF,
      0x1085: 0xFFFF, 0x1086: 0xFFFF, 0x1087: 0xFFFF
      }}
    refuses: {holding: [0x1024-0x1025]}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  itys_outage_during_test:
    registers: {holding: {
      0x1000: 30, 0x1001: 20, 0x1020: 0x242A, 0x1021: 0x0001, 0x1022: 0, 0x1060: 37, 0x1061: 0xFFFF, 0x1062: 0xFFFF,
      0x1063: 0xFFFF, 0x1064: 15, 0x1066: 0, 0x1067: 0xFFFF, 0x1068: 0xFFFF, 0x106A: 0xFFFF, 0x106B: 0xFFFF, 0x106F: 0xFFFF,
      0x1070: 0xFFFF, 0x1071: 0xFFFF, 0x1072: 0, 0x1074: 817, 0x1075: 0xFFFF, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF,
      0x1084: 0xFFFF, 0x1085: 0xFFFF, 0x1086: 0xFFFF, 0x1087: 0xFFFF
      }}
    refuses: {holding: [0x1024-0x1025]}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  # S0 and S5 are both set for a while.
  itys_mains_just_back:
    registers: {holding: {
      0x1000: 30, 0x1001: 20, 0x1020: 0x202F, 0x1021: 0x0001, 0x1022: 0, 0x1060: 37, 0x1061: 0xFFFF, 0x1062: 0xFFFF,
      0x1063: 0xFFFF, 0x1064: 85, 0x1067: 0xFFFF, 0x1068: 0xFFFF, 0x106A: 0xFFFF, 0x106B: 0xFFFF, 0x106F: 0xFFFF,
      0x1070: 0xFFFF, 0x1071: 0xFFFF, 0x1074: 817, 0x1075: 0xFFFF, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF,
      0x1084: 0xFFFF, 0x1085: 0xFFFF, 0x1086: 0xFFFF, 0x1087: 0xFFFF
      }}
    refuses: {holding: [0x1024-0x1025]}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
  # The Digys has no status table. It is on battery while it gives a runtime.
  digys:
    registers: {holding: {0x1000: 130, 0x1001: 150, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF}}
    refuses: {holding: [0x1020-0x1025]}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, battery_runtime: null,
      rated_apparent_power: 15000, output_voltage_l3: 231
      }
  digys_outage:
    registers: {holding: {
      0x1000: 130, 0x1001: 150, 0x1040: 0x0061, 0x1064: 85, 0x1066: 0, 0x1067: 0, 0x1068: 0, 0x1072: 0, 0x1077: 22,
      0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF
      }}
    refuses: {holding: [0x1020-0x1025]}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_runtime: 1320}
  # Here it raises no alarm either.
  digys_low_battery:
    registers: {holding: {
      0x1000: 130, 0x1001: 150, 0x1064: 40, 0x1066: 0, 0x1067: 0, 0x1068: 0, 0x1072: 0, 0x1077: 4, 0x1081: 0xFFFF,
      0x1082: 0xFFFF, 0x1083: 0xFFFF
      }}
    refuses: {holding: [0x1020-0x1025]}
    expect: {status: on_battery, battery_low: true, shutdown_needed: true}
  digys_empty_battery:
    registers: {holding: {
      0x1000: 130, 0x1001: 150, 0x1064: 0, 0x1066: 0, 0x1067: 0, 0x1068: 0, 0x1069: 0, 0x106A: 0, 0x106B: 0, 0x1072: 0,
      0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF
      }}
    refuses: {holding: [0x1020-0x1025]}
    expect: {status: "off", mains_failure: true}
  digys_battery_test:
    registers: {holding: {0x1000: 130, 0x1001: 150, 0x1064: 95, 0x1077: 26, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF}}
    refuses: {holding: [0x1020-0x1025]}
    expect: {status: on_battery, battery_low: false, shutdown_needed: false}
  # It may refuse only a read of 6. Its driver also takes S16 as a good battery.
  digys_outage_with_four_status_words:
    registers: {holding: {
      0x1000: 130, 0x1001: 150, 0x1020: 0x002A, 0x1021: 0x0001, 0x1040: 0x0061, 0x1064: 85, 0x1066: 0, 0x1067: 0, 0x1068: 0,
      0x1072: 0, 0x1077: 22, 0x1081: 0xFFFF, 0x1082: 0xFFFF, 0x1083: 0xFFFF
      }}
    refuses: {holding: [0x1024-0x1025]}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  test_failed:
    registers: {holding: {0x1020: 0x400F}}
    expect: {status: online, battery_replace: true}
  control_fault:
    registers: {holding: {0x1040: 0x0010}}
    expect: {status: online}
    worst_alarm: critical
  too_hot:
    registers: {holding: {0x1040: 0x0080}}
    expect: {status: online}
    worst_alarm: warning
  phase_lock:
    registers: {holding: {0x1041: 0x0020}}
    expect: {status: online}
    worst_alarm: warning
  stop_imminent:
    registers: {holding: {0x1041: 0x8000}}
    expect: {status: online}
    worst_alarm: critical
  external_alarm:
    registers: {holding: {0x1042: 0x0040}}
    expect: {status: online}
    worst_alarm: warning
  service_due:
    registers: {holding: {0x1042: 0x1000}}
    expect: {status: online}
    worst_alarm: info
  panel_fault:
    registers: {holding: {0x1043: 0x0008}}
    expect: {status: online}
    worst_alarm: warning
  battery_circuit_open:
    registers: {holding: {0x1043: 0x0800}}
    expect: {status: online}
    worst_alarm: critical
