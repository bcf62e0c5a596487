# No real reading exists. The registers are laid out from the protocol's tables. The status words 4, 5, 12, 28 and 68 at
# 109 are Generex's own examples.
mapping: generex-cs141
registers:
  holding: {
    97: 229, 98: 230, 99: 231, 100: 41, 101: 47, 102: 44, 103: 98, 104: 232, 105: 233, 106: 234, 107: 27, 108: 35, 109: 4,
    110: 544, 111: 50, 112: 49, 113: 51, 114: 7
    }
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      output_voltage_l1: 229, output_voltage_l2: 230, output_voltage_l3: 231, output_load_l1: 41, output_load_l2: 47,
      output_load_l3: 44, output_load: 47, battery_charge: 98, input_voltage_l1: 232, input_voltage_l2: 233,
      input_voltage_l3: 234, temperature: 27, battery_runtime: 2100, battery_voltage: 544, input_frequency: 50,
      battery_replace: false
      }
    alarms: []
    absent: [output_power, output_apparent_power, output_current_l1, output_frequency, battery_current]
  # Generex's example of an outage doesn't set bit 7.
  outage:
    registers: {holding: {103: 85, 104: 0, 105: 0, 106: 0, 108: 22, 109: 12, 111: 0, 112: 0, 113: 0, 116: 1}}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_charge: 85,
      battery_runtime: 1320
      }
  outage_by_the_status_word_alone:
    registers: {holding: {109: 12}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  outage_by_the_alarms_alone:
    registers: {holding: {103: 85, 104: 0, 105: 0, 106: 0, 108: 22, 111: 0, 112: 0, 113: 0, 116: 1, 120: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  sagging_generator:
    registers: {holding: {104: 150, 109: 12, 111: 35}}
    expect: {status: on_battery, mains_failure: true, input_frequency: 35}
  # No threshold is reached, so only the flag shows it.
  low_battery:
    registers: {holding: {103: 30, 104: 0, 105: 0, 106: 0, 108: 8, 109: 28, 111: 0, 112: 0, 113: 0}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  low_battery_by_its_alarm:
    registers: {holding: {103: 30, 104: 0, 105: 0, 106: 0, 108: 8, 109: 12, 111: 0, 112: 0, 113: 0, 117: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  battery_exhausted:
    registers: {holding: {103: 30, 104: 0, 105: 0, 106: 0, 108: 8, 109: 12, 111: 0, 112: 0, 113: 0, 118: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  recharging:
    registers: {holding: {103: 15, 108: 6}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false}
  battery_test:
    registers: {holding: {109: 68}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  battery_test_with_the_battery_bit:
    registers: {holding: {109: 76, 116: 1}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  battery_test_by_its_alarm:
    registers: {holding: {109: 12, 138: 1}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  outage_during_test:
    registers: {holding: {
      103: 15, 104: 0, 105: 0, 106: 0, 108: 4, 109: 0x00DC, 111: 0, 112: 0, 113: 0, 116: 1, 117: 1, 120: 1, 138: 1
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  # Only the input voltages show that the mains has failed.
  outage_during_test_without_its_bit:
    registers: {holding: {103: 15, 104: 0, 105: 0, 106: 0, 108: 4, 109: 0x005C, 111: 0, 112: 0, 113: 0}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  bypass:
    registers: {holding: {109: 5, 123: 1}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    worst_alarm: none
  eco:
    registers: {holding: {109: 0x0805}}
    expect: {status: eco, mains_failure: false, battery_low: false, shutdown_needed: false}
  overload:
    registers: {holding: {102: 118, 109: 0x0104}}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true, output_load: 118
      }
  overload_by_its_alarm:
    registers: {holding: {122: 1}}
    expect: {status: online, overload: true}
    worst_alarm: warning
  output_off:
    registers: {holding: {97: 0, 98: 0, 99: 0, 100: 0, 101: 0, 102: 0, 109: 0, 128: 1}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
  # What L2 and L3 hold on such a UPS is unknown. Here it is 0, and in the next scene 0xFFFF.
  single_phase:
    registers: {holding: {98: 0, 99: 0, 101: 0, 102: 0, 105: 0, 106: 0, 112: 0, 113: 0}}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 232,
      output_voltage_l1: 229, output_load: 41
      }
    absent: [input_voltage_l2, input_voltage_l3, output_voltage_l2, output_voltage_l3, output_load_l2, output_load_l3]
  single_phase_with_markers:
    registers: {holding: {
      98: 0xFFFF, 99: 0xFFFF, 101: 0xFFFF, 102: 0xFFFF, 105: 0xFFFF, 106: 0xFFFF, 112: 0xFFFF, 113: 0xFFFF
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 232,
      output_voltage_l1: 229, output_load: 41
      }
    absent: [input_voltage_l2, input_voltage_l3, output_voltage_l2, output_voltage_l3, output_load_l2, output_load_l3]
  three_phase_input_only:
    registers: {holding: {98: 0, 99: 0, 101: 0, 102: 0}}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 232,
      input_voltage_l2: 233, input_voltage_l3: 234, output_load: 41
      }
    absent: [output_voltage_l2, output_voltage_l3, output_load_l2, output_load_l3]
  # A negative runtime or voltage is unknown, but a negative temperature is real.
  missing_values:
    registers: {holding: {103: 255, 107: 0xFFFB, 108: 0xFFFF, 110: 0xFFFF}}
    expect: {
      status: online, shutdown_needed: false, battery_charge: null, battery_runtime: null, battery_voltage: null,
      temperature: -5
      }
  no_runtime_on_mains:
    registers: {holding: {108: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  # Inform's table has no output voltages, and was seen only up to 127.
  inform:
    refuses: {holding: [97-99, 128-138]}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, output_load_l1: 41,
      output_load_l2: 47, output_load_l3: 44, output_load: 47, battery_charge: 98
      }
  outage_without_the_optional_registers:
    registers: {holding: {103: 85, 104: 0, 105: 0, 106: 0, 108: 22, 109: 12, 111: 0, 112: 0, 113: 0}}
    refuses: {holding: [97-99, 123-138]}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  low_battery_without_the_optional_registers:
    registers: {holding: {103: 30, 104: 0, 105: 0, 106: 0, 108: 8, 109: 12, 111: 0, 112: 0, 113: 0, 117: 1}}
    refuses: {holding: [97-99, 123-138]}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  # The card goes on answering, here with its last values.
  no_link:
    registers: {holding: {109: 0x4004}}
    offline: no_link
    expect: {}
  no_link_with_zeros:
    registers: {holding: {
      97: 0, 98: 0, 99: 0, 100: 0, 101: 0, 102: 0, 103: 0, 104: 0, 105: 0, 106: 0, 107: 0, 108: 0, 109: 0x4000, 110: 0,
      111: 0, 112: 0, 113: 0, 114: 0
      }}
    offline: no_link
    expect: {}
  no_link_by_its_alarm:
    registers: {holding: {134: 1}}
    offline: no_link
    expect: {}
  replace_the_battery:
    registers: {holding: {109: 0x0404}}
    expect: {status: online, battery_replace: true}
  battery_bad:
    registers: {holding: {115: 1}}
    expect: {status: online, battery_replace: true}
    worst_alarm: warning
  output_bad:
    registers: {holding: {121: 1}}
    expect: {status: online}
    worst_alarm: critical
  charger_fault:
    registers: {holding: {127: 1}}
    expect: {status: online}
    worst_alarm: warning
  fan_fault:
    registers: {holding: {130: 1}}
    expect: {status: online}
    worst_alarm: warning
  fuse_blown:
    registers: {holding: {131: 1}}
    expect: {status: online}
    worst_alarm: critical
  shutdown_imminent:
    registers: {holding: {137: 1}}
    expect: {status: online}
    worst_alarm: critical
