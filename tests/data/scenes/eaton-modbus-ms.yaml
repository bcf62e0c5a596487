# No real reading exists. The registers are laid out from the protocol's tables. The base is a generic UPS of 40 kVA. The
# texts' byte order is not stated, and is high byte first here.
mapping: eaton-modbus-ms
registers:
  holding: {
    0x40: 0x0003, 0x41: 0x0026, 0x42: 0x8001, 0x44: 0x0008, 0x46: 0x4000, 0x100: 33, 0x101: 34, 0x102: 35, 0x106: 1,
    0x107: 2, 0x108: 5, 0x109: 28, 0x10A: 29, 0x10B: 32, 0x10E: 4, 0x111: 36000, 0x115: 402, 0x116: 404, 0x117: 405,
    0x11E: 226, 0x11F: 227, 0x120: 228, 0x121: 392, 0x122: 394, 0x123: 393, 0x124: 229, 0x125: 230, 0x126: 231, 0x127: 397,
    0x128: 399, 0x129: 398, 0x12D: 436, 0x130: 5900, 0x131: 6150, 0x132: 6800, 0x133: 6412, 0x134: 6670, 0x135: 7392,
    0x136: 18850, 0x137: 20474, 0x139: 52, 0x13A: 141, 0x13B: 143, 0x13C: 145, 0x13D: 92, 0x13E: 50, 0x140: 49, 0x141: 51,
    0x149: 37, 0x14B: 98, 0x150: 232, 0x151: 233, 0x152: 234, 0x180: 24, 0x187: 45, 0x1A0: 0x4561, 0x1A1: 0x746F,
    0x1A2: 0x6E00, 0x1A8: 0x5550, 0x1A9: 0x5300, 0x1B0: 0x3430, 0x1B1: 0x3030, 0x1B2: 0x3000, 0x1B8: 0x4731, 0x1B9: 0x3233,
    0x1BA: 0x4134, 0x1BB: 0x3536, 0x1BC: 0x3738, 0x209: 40000, 0x213: 384
    }
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      input_current_l1: 33, input_current_l2: 34, input_current_l3: 35, input_voltage_l1: 232, input_voltage_l2: 233,
      input_voltage_l3: 234, input_voltage_l1_l2: 402, input_voltage_l2_l3: 404, input_voltage_l3_l1: 405,
      input_frequency: 50, bypass_current_l1: 1, bypass_current_l2: 2, bypass_current_l3: 5, bypass_voltage_l1: 226,
      bypass_voltage_l2: 227, bypass_voltage_l3: 228, bypass_voltage_l1_l2: 392, bypass_voltage_l2_l3: 394,
      bypass_voltage_l3_l1: 393, bypass_frequency: 49, output_current_l1: 28, output_current_l2: 29, output_current_l3: 32,
      output_voltage_l1: 229, output_voltage_l2: 230, output_voltage_l3: 231, output_voltage_l1_l2: 397,
      output_voltage_l2_l3: 399, output_voltage_l3_l1: 398, output_frequency: 51, output_power_l1: 5900,
      output_power_l2: 6150, output_power_l3: 6800, output_power: 18850, output_apparent_power_l1: 6412,
      output_apparent_power_l2: 6670, output_apparent_power_l3: 7392, output_apparent_power: 20474, output_load: 52,
      battery_voltage: 436, battery_runtime: 2220, battery_charge: 98, battery_charging: false, rated_battery_voltage: 384
      }
    alarms: []
  outage:
    registers: {holding: {
      0x40: 0x0013, 0x44: 0x0108, 0x100: 0, 0x101: 0, 0x102: 0, 0x106: 0, 0x107: 0, 0x108: 0, 0x115: 0, 0x116: 0, 0x117: 0,
      0x11E: 0, 0x11F: 0, 0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x13E: 0, 0x140: 0, 0x149: 22, 0x14B: 85, 0x150: 0,
      0x151: 0, 0x152: 0
      }}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_charge: 85,
      battery_runtime: 1320
      }
  sagging_generator:
    registers: {holding: {0x40: 0x0013, 0x44: 0x0808, 0x13E: 30}}
    expect: {status: on_battery, mains_failure: true, input_frequency: 30}
  three_phases_with_no_currents:
    registers: {holding: {0x109: 0, 0x10A: 0, 0x10B: 0}}
    expect: {status: online, output_power: null}
  mains_frequency_bad:
    registers: {holding: {0x40: 0x0013, 0x44: 0x0808, 0x13E: 44}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  # No threshold is reached, so only the flag shows it.
  low_battery:
    registers: {holding: {
      0x40: 0x0033, 0x44: 0x0108, 0x100: 0, 0x101: 0, 0x102: 0, 0x106: 0, 0x107: 0, 0x108: 0, 0x115: 0, 0x116: 0, 0x117: 0,
      0x11E: 0, 0x11F: 0, 0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x13E: 0, 0x140: 0, 0x149: 8, 0x14B: 30, 0x150: 0,
      0x151: 0, 0x152: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  low_battery_by_its_other_bit:
    registers: {holding: {
      0x40: 0x0053, 0x44: 0x0108, 0x100: 0, 0x101: 0, 0x102: 0, 0x106: 0, 0x107: 0, 0x108: 0, 0x115: 0, 0x116: 0, 0x117: 0,
      0x11E: 0, 0x11F: 0, 0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x13E: 0, 0x140: 0, 0x149: 8, 0x14B: 30, 0x150: 0,
      0x151: 0, 0x152: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  recharging:
    registers: {holding: {0x49: 0x0002, 0x149: 6, 0x14B: 15}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false, battery_charging: true}
  battery_test:
    registers: {holding: {0x40: 0x0013, 0x42: 0x8005}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
  # The bit may mean that a test has failed.
  test_bit_without_a_discharge:
    registers: {holding: {0x42: 0x8005}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  battery_test_on_a_model_without_the_bit:
    registers: {holding: {0x40: 0x0013}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
  outage_during_test:
    registers: {holding: {
      0x40: 0x0033, 0x42: 0x8005, 0x44: 0x0108, 0x100: 0, 0x101: 0, 0x102: 0, 0x106: 0, 0x107: 0, 0x108: 0, 0x115: 0,
      0x116: 0, 0x117: 0, 0x11E: 0, 0x11F: 0, 0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x13E: 0, 0x140: 0, 0x149: 4,
      0x14B: 15, 0x150: 0, 0x151: 0, 0x152: 0
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  bypass:
    registers: {holding: {0x40: 0x0002, 0x46: 0x4080}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  bypass_by_its_other_bit:
    registers: {holding: {0x40: 0x0082}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  eco:
    registers: {holding: {0x40: 0x0083, 0x41: 0x00A6, 0x46: 0x4080}}
    expect: {status: eco, mains_failure: false, battery_low: false, shutdown_needed: false}
  maintenance_bypass:
    registers: {holding: {0x40: 0, 0x41: 0x0066}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  maintenance_bypass_by_its_other_bit:
    registers: {holding: {0x40: 0, 0x46: 0x4002}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  # The powers are above 32767.
  overload:
    registers: {holding: {
      0x40: 0x0407, 0x109: 67, 0x10A: 67, 0x10B: 67, 0x130: 14100, 0x131: 14200, 0x132: 14300, 0x133: 15300, 0x134: 15400,
      0x135: 15500, 0x136: 42600, 0x137: 46200, 0x139: 118
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true, output_load: 118,
      output_power: 42600, output_apparent_power: 46200
      }
    worst_alarm: warning
  # A stray voltage remains at the output.
  output_off:
    registers: {holding: {
      0x40: 0, 0x109: 0, 0x10A: 0, 0x10B: 0, 0x124: 2, 0x125: 0, 0x126: 0, 0x127: 0, 0x128: 0, 0x129: 0, 0x130: 0, 0x131: 0,
      0x132: 0, 0x133: 0, 0x134: 0, 0x135: 0, 0x136: 0, 0x137: 0, 0x139: 0, 0x13A: 0, 0x13B: 0, 0x13C: 0, 0x13D: 0, 0x141: 0
      }}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
  online_by_the_voltage_alone:
    registers: {holding: {0x40: 0, 0x41: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  # What a model lacks reads 0. This one gives its powers only as totals.
  single_phase:
    registers: {holding: {
      0x101: 0, 0x102: 0, 0x107: 0, 0x108: 0, 0x10A: 0, 0x10B: 0, 0x111: 10000, 0x115: 0, 0x116: 0, 0x117: 0, 0x11F: 0,
      0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x125: 0, 0x126: 0, 0x127: 0, 0x128: 0, 0x129: 0, 0x130: 0, 0x131: 0, 0x132: 0,
      0x133: 0, 0x134: 0, 0x135: 0, 0x136: 5900, 0x137: 6412, 0x139: 59, 0x13B: 0, 0x13C: 0, 0x151: 0, 0x152: 0,
      0x1A8: 0x3950, 0x1A9: 0x5800, 0x1B0: 0x3131, 0x209: 11000
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 232,
      output_voltage_l1: 229, output_load: 59, output_power: 5900, output_apparent_power: 6412
      }
    absent: [
      input_voltage_l2, input_voltage_l3, bypass_voltage_l2, bypass_voltage_l3, output_voltage_l2, output_voltage_l3,
      output_current_l2, output_current_l3, output_power_l2, output_power_l3
      ]
  three_phase_input_only:
    registers: {holding: {
      0x107: 0, 0x108: 0, 0x10A: 0, 0x10B: 0, 0x111: 10000, 0x11F: 0, 0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x125: 0,
      0x126: 0, 0x127: 0, 0x128: 0, 0x129: 0, 0x130: 0, 0x131: 0, 0x132: 0, 0x133: 0, 0x134: 0, 0x135: 0, 0x136: 5900,
      0x137: 6412, 0x139: 59, 0x13B: 0, 0x13C: 0, 0x1A8: 0x3950, 0x1A9: 0x5800, 0x1B0: 0x3131, 0x209: 11000
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, input_voltage_l1: 232,
      input_voltage_l2: 233, input_voltage_l3: 234, output_load: 59, output_power: 5900
      }
    absent: [output_voltage_l2, output_voltage_l3, output_current_l2, output_current_l3, output_power_l2, output_power_l3]
  split_phase:
    registers: {holding: {
      0x101: 0, 0x102: 0, 0x107: 0, 0x108: 0, 0x10A: 25, 0x10B: 0, 0x111: 10000, 0x115: 0, 0x116: 0, 0x117: 0, 0x11E: 239,
      0x11F: 0, 0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x124: 119, 0x125: 121, 0x126: 0, 0x127: 0, 0x128: 0, 0x129: 0,
      0x130: 0, 0x131: 0, 0x132: 0, 0x133: 0, 0x134: 0, 0x135: 0, 0x136: 5900, 0x137: 6412, 0x139: 59, 0x13B: 0, 0x13C: 0,
      0x13E: 60, 0x140: 60, 0x141: 60, 0x150: 240, 0x151: 0, 0x152: 0, 0x1A8: 0x3950, 0x1A9: 0x5800, 0x1B0: 0x3131,
      0x209: 11000
      }}
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, output_voltage_l1: 119,
      output_voltage_l2: 121, output_power: 5900
      }
    absent: [output_voltage_l3]
  # The 93E and 93PM have no charge, so it reads 0.
  no_charge:
    registers: {holding: {
      0x111: 50, 0x139: 41, 0x14B: 0, 0x1A8: 0x3933, 0x1A9: 0x504D, 0x1B0: 0x3530, 0x1B1: 0, 0x1B2: 0, 0x209: 50
      }}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, battery_charge: null}
  outage_with_no_charge:
    registers: {holding: {
      0x40: 0x0013, 0x44: 0x0108, 0x100: 0, 0x101: 0, 0x102: 0, 0x106: 0, 0x107: 0, 0x108: 0, 0x111: 50, 0x115: 0, 0x116: 0,
      0x117: 0, 0x11E: 0, 0x11F: 0, 0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x139: 41, 0x13E: 0, 0x140: 0, 0x149: 22,
      0x14B: 0, 0x150: 0, 0x151: 0, 0x152: 0, 0x1A8: 0x3933, 0x1A9: 0x504D, 0x1B0: 0x3530, 0x1B1: 0, 0x1B2: 0, 0x209: 50
      }}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false, battery_charge: null,
      battery_runtime: 1320
      }
  low_battery_with_no_charge:
    registers: {holding: {
      0x40: 0x0033, 0x44: 0x0108, 0x100: 0, 0x101: 0, 0x102: 0, 0x106: 0, 0x107: 0, 0x108: 0, 0x111: 50, 0x115: 0, 0x116: 0,
      0x117: 0, 0x11E: 0, 0x11F: 0, 0x120: 0, 0x121: 0, 0x122: 0, 0x123: 0, 0x139: 41, 0x13E: 0, 0x140: 0, 0x149: 8,
      0x14B: 0, 0x150: 0, 0x151: 0, 0x152: 0, 0x1A8: 0x3933, 0x1A9: 0x504D, 0x1B0: 0x3530, 0x1B1: 0, 0x1B2: 0, 0x209: 50
      }}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  # A 93PM gives 220400 W and 234839 VA. The registers hold the low 16 bits of those, and of each phase's share.
  power_overflows:
    registers: {holding: {
      0x100: 341, 0x101: 344, 0x102: 348, 0x109: 336, 0x10A: 340, 0x10B: 345, 0x111: 400, 0x130: 6564, 0x131: 7864,
      0x132: 9364, 0x133: 11408, 0x134: 12664, 0x135: 14159, 0x136: 23792, 0x137: 38231, 0x139: 59, 0x14B: 0, 0x1A8: 0x3933,
      0x1A9: 0x504D, 0x1B1: 0x3000, 0x1B2: 0, 0x209: 400
      }}
    expect: {status: online, output_load: 59, output_power: null, output_apparent_power: null}
  # The card goes on answering, here with its last values.
  no_link:
    registers: {holding: {0x40: 0x0203}}
    offline: no_link
    expect: {}
  check_the_battery:
    registers: {holding: {0x40: 0x2003}}
    expect: {status: online, battery_replace: true}
    worst_alarm: warning
  emergency_stop:
    registers: {holding: {0x40: 0x0803}}
    expect: {status: online, mains_failure: false}
    worst_alarm: critical
  battery_fuse:
    registers: {holding: {0x42: 0x8801}}
    expect: {status: online, mains_failure: false}
    worst_alarm: critical
  battery_too_hot:
    registers: {holding: {0x42: 0xA001}}
    expect: {status: online, mains_failure: false}
    worst_alarm: warning
  input_wiring:
    registers: {holding: {0x44: 0x000C}}
    expect: {status: online, mains_failure: false}
    worst_alarm: warning
  input_fuse:
    registers: {holding: {0x44: 0x0208}}
    expect: {status: online, mains_failure: false}
    worst_alarm: critical
  redundancy_lost:
    registers: {holding: {0x45: 0x0080}}
    expect: {status: online, mains_failure: false}
    worst_alarm: warning
  bypass_voltage_bad:
    registers: {holding: {0x46: 0x4400}}
    expect: {status: online, mains_failure: false}
    worst_alarm: warning
  internal_fault:
    registers: {holding: {0x47: 0x0001}}
    expect: {status: online, mains_failure: false}
    worst_alarm: critical
  charger_fault:
    registers: {holding: {0x49: 0x0001}}
    expect: {status: online, mains_failure: false}
    worst_alarm: warning
  rectifier_shorted:
    registers: {holding: {0x4A: 0x0004}}
    expect: {status: online, mains_failure: false}
    worst_alarm: critical
  inverter_fuse:
    registers: {holding: {0x4C: 0x0020}}
    expect: {status: online, mains_failure: false}
    worst_alarm: critical
  inverter_too_hot:
    registers: {holding: {0x4C: 0x0400}}
    expect: {status: online, mains_failure: false}
    worst_alarm: warning
  short_circuit:
    registers: {holding: {0x4F: 0x0002}}
    expect: {status: online, mains_failure: false}
    worst_alarm: critical
  control_supply:
    registers: {holding: {0x50: 0x0040}}
    expect: {status: online, mains_failure: false}
    worst_alarm: critical
