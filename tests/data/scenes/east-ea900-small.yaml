# In `bypass`, registers 5, 7, 10, 46, 51, 52 and 72 and input 123 are a real unit's, checked against its panel.
# The rest is laid out by the one source's table. Registers 67-71 are made to look like the 6-20 kVA's.
mapping: east-ea900-small
registers:
  input: {
    5: 2310, 6: 500, 7: 2300, 8: 501, 10: 542, 11: 1, 12: 700, 14: 630, 16: 35, 36: 27, 46: 100, 51: 10, 52: 2310, 62: 1,
    67: 0x5631, 68: 0x2E30, 69: 0x3220, 71: 4, 72: 10
    }
  discrete: {121: 1}
  holding: {161: 0x4541, 162: 0x3930, 163: 0x3020, 164: 0x4734, 165: 0xFFFF, 166: 0xFFFF, 167: 0xFFFF}
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: null,
      input_voltage_l1: 231, input_frequency: 50, output_voltage_l1: 230, output_frequency: 50.1, battery_voltage: 54.2,
      battery_runtime: null, output_apparent_power: 700, output_power: 630, output_load: 35, temperature: 27,
      battery_charge: 100, battery_charging: false, bypass_voltage_l1: 231, buzzer_enabled: true, model: EA900 G4
      }
    alarms: []
    absent: [input_voltage_l2, output_power_l1, output_current_l1, battery_current, battery_temperature]
  outage:
    registers: {input: {5: 14, 6: 400, 11: 21, 46: 92, 52: 0, 72: 9}, discrete: {27: 1, 28: 1, 33: 1, 35: 1, 121: 0, 122: 1}}
    expect: {
      status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false,
      input_frequency: null, battery_runtime: 1260
      }
  outage_by_the_mode_alone:
    registers: {input: {5: 14, 11: 21, 72: 9}, discrete: {121: 0}}
    expect: {status: on_battery, mains_failure: true}
  overvoltage:
    registers: {input: {5: 2920, 11: 21, 72: 9}, discrete: {121: 0, 122: 1}}
    expect: {status: on_battery, mains_failure: true}
  low_battery:
    registers: {input: {5: 14, 11: 9, 46: 20, 72: 9}, discrete: {121: 0, 122: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  low_runtime:
    registers: {input: {5: 14, 11: 3, 46: 60, 72: 9}, discrete: {121: 0, 122: 1}}
    expect: {battery_low: true, shutdown_needed: true}
  recharging:
    registers: {input: {46: 15, 62: 3}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false, battery_charging: true}
  # The bridge has not started it, so it may as well be a mains that the UPS rejects.
  battery_test:
    registers: {input: {11: 22, 72: 9}, discrete: {121: 0, 122: 1}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
  outage_during_test:
    registers: {input: {5: 14, 11: 2, 46: 15, 72: 9}, discrete: {121: 0, 122: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
  bypass:
    registers: {input: {7: 2310, 72: 8}, discrete: {121: 0, 123: 1}}
    expect: {
      status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false,
      input_voltage_l1: 231, output_voltage_l1: 231, bypass_voltage_l1: 231, battery_voltage: 54.2, battery_charge: 100
      }
  overload:
    registers: {input: {16: 112}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true}
  output_off:
    registers: {input: {5: 14, 7: 0, 8: 0, 71: 5, 72: 9}, discrete: {120: 1, 121: 0}}
    expect: {status: "off", mains_failure: true, battery_low: false, shutdown_needed: false}
  starting:
    registers: {input: {7: 0, 72: 0}, discrete: {121: 0}}
    expect: {status: starting, mains_failure: false}
