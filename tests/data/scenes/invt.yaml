# Raw registers from INVT's tables, and what they must decode to. The healthy UPS is an RMX with
# module 1 alone; other scenes add modules and change the series.
mapping: invt
registers:
  holding:
    {0: 2301, 1: 2301, 2: 2302, 3: 2303, 4: 501, 5: 502, 6: 503, 7: 5001, 8: 5002, 9: 5003, 10: 81, 11: 82, 12: 83,
     13: 2311, 14: 2312, 15: 2313, 16: 421, 17: 422, 18: 423, 19: 4991, 20: 4992, 21: 4993, 22: 97, 23: 98, 24: 99,
     25: 2201, 26: 2202, 27: 2203, 28: 401, 29: 402, 30: 403, 31: 5011, 32: 5012, 33: 5013, 34: 91, 35: 92, 36: 93,
     37: 101, 38: 102, 39: 103, 40: 85, 41: 86, 42: 87, 43: 31, 44: 32, 45: 33, 46: 451, 47: 473, 48: 462,
     49: 235, 50: 2704, 51: 2698, 52: 12, 53: 14, 54: 248, 55: 425, 56: 985, 57: 1200,
     68: 3, 69: 2, 70: 24, 78: 1, 79: 1}
  input: {81: 1, 82: 1, 83: 1, 99: 1, 109: 2, 120: 0x0001, 121: 1}
  windows:
    1:
      holding:
        {2000: 1, 2001: 2321, 2002: 2322, 2003: 2323, 2004: 131, 2005: 132, 2006: 133, 2007: 4981, 2008: 4982, 2009: 4983,
         2010: 94, 2011: 95, 2012: 96, 2013: 4003, 2014: 3998, 2015: 2705, 2016: 2699, 2017: 2711, 2018: 2712,
         2019: 11, 2020: 13, 2021: 2, 2022: 3, 2023: 2211, 2024: 2212, 2025: 2213, 2026: 125, 2027: 126, 2028: 127,
         2029: 5021, 2030: 5022, 2031: 5023, 2032: 88, 2033: 89, 2034: 90, 2035: 2204, 2036: 2205, 2037: 2206,
         2038: 2304, 2039: 2305, 2040: 2306, 2041: 41, 2042: 42, 2043: 43, 2044: 35, 2045: 36, 2046: 37,
         2047: 17, 2048: 18, 2049: 19, 2050: 511, 2051: 533, 2052: 522, 2073: 1000, 2074: 2000,
         2097: 251, 2098: 342, 2099: 411, 2100: 412, 2101: 413, 2102: 441, 2103: 442, 2104: 443,
         2145: 8, 2146: 5, 2147: 4, 2148: 16, 2149: 9, 2150: 6, 2151: 7, 2152: 21}
      input: {3000: 1, 3001: 0x1221, 3002: 0x2111, 3003: 0x0111, 3004: 0x1120, 3006: 0x1100, 3007: 0x1102, 3008: 0x0003, 3009: 0x1000, 3017: 0x1000, 3037: 0x0010}
    2:
      holding: {2000: 2, 2026: 222}
      input: {3000: 2, 3001: 0x1221, 3002: 0x1111, 3007: 0x1102, 3017: 0x1000}
    17:
      holding: {2000: 17, 2026: 177}
      input: {3000: 17, 3001: 0x4201, 3002: 0x8111, 3007: 0x1108, 3017: 0x1000}
    30:
      holding: {2000: 30, 2026: 300}
      input: {3000: 30, 3001: 0x1221, 3002: 0x2111, 3007: 0x1101, 3017: 0x1000}
scenes:
  normal:
    expect:
      {status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
       bypass_voltage_l1: 230.1, bypass_voltage_l2: 230.2, bypass_voltage_l3: 230.3,
       bypass_current_l1: 50.1, bypass_current_l2: 50.2, bypass_current_l3: 50.3,
       bypass_frequency: 50.01, bypass_frequency_l2: 50.02, bypass_frequency_l3: 50.03,
       bypass_power_factor_l1: 0.81, bypass_power_factor_l2: 0.82, bypass_power_factor_l3: 0.83,
       input_voltage_l1: 231.1, input_voltage_l2: 231.2, input_voltage_l3: 231.3,
       input_current_l1: 42.1, input_current_l2: 42.2, input_current_l3: 42.3,
       input_frequency: 49.91, input_frequency_l2: 49.92, input_frequency_l3: 49.93,
       input_power_factor_l1: 0.97, input_power_factor_l2: 0.98, input_power_factor_l3: 0.99,
       output_voltage_l1: 220.1, output_voltage_l2: 220.2, output_voltage_l3: 220.3,
       output_current_l1: 40.1, output_current_l2: 40.2, output_current_l3: 40.3,
       output_frequency: 50.11, output_frequency_l2: 50.12, output_frequency_l3: 50.13,
       output_power_factor_l1: 0.91, output_power_factor_l2: 0.92, output_power_factor_l3: 0.93,
       output_apparent_power_l1: 10100, output_apparent_power_l2: 10200, output_apparent_power_l3: 10300,
       output_power_l1: 8500, output_power_l2: 8600, output_power_l3: 8700,
       output_reactive_power_l1: 3100, output_reactive_power_l2: 3200, output_reactive_power_l3: 3300,
       output_load_l1: 45.1, output_load_l2: 47.3, output_load_l3: 46.2,
       output_apparent_power: 30600, output_power: 25800, output_load: 47.3, ambient_temperature: 23.5,
       battery_voltage_positive: 270.4, battery_voltage_negative: 269.8, battery_voltage: 540.2,
       battery_current_positive: 1.2, battery_current_negative: 1.4, battery_current: 1.3,
       battery_temperature: 24.8, battery_runtime: 2550, battery_charge: 98.5, bypass_fan_running_time: 4320000,
       firmware: "3.2.24", series: rmx, phases: three_to_three, module_count: 1, load_source: inverter,
       battery_state: float, battery_charging: true, battery_discharging: false, battery_replace: false,
       battery_test_result: passed, battery_maintenance_result: not_run, rectifier_state: running}
    alarms: []
    absent: [current_transformer_reversed]
    modules:
      1:
        {input_voltage_l1: 232.1, input_voltage_l2: 232.2, input_voltage_l3: 232.3,
         input_current_l1: 13.1, input_current_l2: 13.2, input_current_l3: 13.3,
         input_frequency: 49.81, input_frequency_l2: 49.82, input_frequency_l3: 49.83,
         input_power_factor_l1: 0.94, input_power_factor_l2: 0.95, input_power_factor_l3: 0.96,
         dc_bus_voltage_positive: 400.3, dc_bus_voltage_negative: 399.8,
         battery_voltage_positive: 270.5, battery_voltage_negative: 269.9,
         charger_voltage_positive: 271.1, charger_voltage_negative: 271.2,
         charge_current_positive: 1.1, charge_current_negative: 1.3,
         discharge_current_positive: 0.2, discharge_current_negative: 0.3,
         inverter_voltage_l1: 221.1, inverter_voltage_l2: 221.2, inverter_voltage_l3: 221.3,
         output_current_l1: 12.5, output_current_l2: 12.6, output_current_l3: 12.7,
         output_frequency: 50.21, output_frequency_l2: 50.22, output_frequency_l3: 50.23,
         output_power_factor_l1: 0.88, output_power_factor_l2: 0.89, output_power_factor_l3: 0.9,
         output_voltage_l1: 220.4, output_voltage_l2: 220.5, output_voltage_l3: 220.6,
         bypass_voltage_l1: 230.4, bypass_voltage_l2: 230.5, bypass_voltage_l3: 230.6,
         output_apparent_power_l1: 4100, output_apparent_power_l2: 4200, output_apparent_power_l3: 4300,
         output_power_l1: 3500, output_power_l2: 3600, output_power_l3: 3700, output_power: 10800,
         output_reactive_power_l1: 1700, output_reactive_power_l2: 1800, output_reactive_power_l3: 1900,
         output_load_l1: 51.1, output_load_l2: 53.3, output_load_l3: 52.2, output_load: 53.3,
         fan_running_time: 3600000, capacitor_running_time: 7200000, inlet_temperature: 25.1, outlet_temperature: 34.2,
         rectifier_igbt_temperature_l1: 41.1, rectifier_igbt_temperature_l2: 41.2, rectifier_igbt_temperature_l3: 41.3,
         inverter_igbt_temperature_l1: 44.1, inverter_igbt_temperature_l2: 44.2, inverter_igbt_temperature_l3: 44.3,
         rectifier_firmware: "5.4.16", inverter_firmware: "6.7.21", rectifier_id: 8, inverter_id: 9,
         display_key_pressed: false, display_page: 3, waveform_stored: true, waveform_recording: false,
         load_source: inverter, rectifier_state: running, inverter_state: running, bypass_available: true,
         battery_state: float, maintenance_breaker_closed: false, inverter_start_allowed: true,
         inverter_supply: supplying, pulled_out: false, sync_source: bypass, synchronized: true,
         battery_test_result: passed, sleeping: false}
  outage:
    registers:
      holding: {13: 0, 14: 0, 15: 0, 19: 0, 20: 12345, 21: 0, 52: 0xFF85, 53: 0xFF83}
      input: {82: 3, 88: 1, 90: 1, 109: 0, 118: 1}
      windows: {1: {input: {3001: 0x1020, 3002: 0x4111, 3017: 0x0100, 3018: 0x1000, 3019: 0x0111, 3023: 0x1100, 3030: 0x0010}}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false,
             battery_current: -12.4, battery_discharging: true, battery_charging: false, alarm_count: 2}
    alarms: [mains_failure, bypass_voltage_abnormal]
    modules: {1: {battery_state: discharging, mains_abnormal: true, input_voltage_level_l1: low}}
  low_battery:
    registers:
      holding: {55: 25, 56: 110}
      input: {82: 3, 88: 1, 107: 1}
      windows: {1: {input: {3018: 0x0110, 3029: 0x1100}}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true,
             battery_runtime: 150, battery_charge: 11}
    alarms: [mains_failure, battery_voltage_low]
  recharging:
    registers: {holding: {56: 120}, input: {82: 2, 107: 1}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false,
             battery_state: boost, battery_charging: true}
    alarms: [battery_voltage_low]
  full_battery:
    registers: {holding: {56: 1000}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             battery_charging: false}
  end_of_discharge:
    registers: {input: {81: 0, 82: 0, 88: 1, 97: 1, 109: 0, 113: 1}}
    expect: {status: "off", mains_failure: true, battery_low: true, shutdown_needed: false}
    alarms: [mains_failure, battery_end_of_discharge, inhibited_after_discharge]
  battery_test:
    registers: {input: {82: 3, 99: 3}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  battery_maintenance_test:
    registers: {input: {82: 3, 101: 3}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  outage_during_test:
    registers: {input: {82: 3, 88: 1, 99: 3}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
    alarms: [mains_failure]
  failed_test:
    registers: {input: {99: 2}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             battery_replace: true}
    alarms: [battery_test_failed]
  rectifier_fault:
    registers: {input: {82: 3, 109: 0, 118: 2, 3071: 0x0001}, windows: {1: {input: {3017: 0x1010}}}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: ["1/rectifier_fault"]
  bypass:
    registers: {input: {81: 2, 106: 1}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false,
             manual_bypass: true}
    alarms: []
  bypass_with_mains_failed:
    registers: {input: {81: 2, 82: 0, 88: 1}}
    expect: {status: bypass, mains_failure: true, battery_low: false, shutdown_needed: false}
  maintenance_bypass:
    registers: {input: {81: 0, 84: 1}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  # The UPS shows it in three places.
  overload:
    registers: {holding: {46: 1180}, input: {126: 1, 3071: 0x0010}, windows: {1: {input: {3035: 0x0010}}}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             overload: true, output_load: 118}
    alarms: ["1/output_overload"]
  bypass_overload:
    registers: {input: {81: 2, 92: 1}, windows: {1: {input: {3031: 0x1000}}}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false,
             overload: true}
    alarms: [bypass_overload]
  output_off:
    registers: {holding: {25: 0, 26: 0, 27: 0, 31: 0, 32: 0, 33: 0}, input: {81: 0}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  output_off_in_outage:
    registers: {input: {81: 0, 82: 3, 88: 1, 107: 1}}
    expect: {status: "off", mains_failure: true, battery_low: true, shutdown_needed: false}
  starting:
    registers: {input: {81: 0, 82: 0, 109: 1}}
    expect: {status: starting, mains_failure: false, battery_low: false, shutdown_needed: false}
  short_circuit:
    registers: {input: {81: 0, 96: 1, 118: 3}}
    expect: {status: fault, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [output_short_circuit]
  bypass_overload_trip:
    registers: {input: {81: 0, 93: 1}}
    expect: {status: fault, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [bypass_overload_timeout]
  epo:
    registers: {input: {81: 0, 85: 1}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [epo]
  summary_alarm_alone:
    registers: {input: {118: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [general_alarm]
  summary_fault_alone:
    registers: {input: {118: 3}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [general_fault]
  summary_explained_by_a_window:
    registers: {input: {118: 3}, windows: {1: {input: {3034: 0x1000}}}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: ["1/input_fuse_blown"]
  summary_fault_in_outage:
    registers: {input: {82: 3, 88: 1, 118: 3}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
    alarms: [mains_failure, general_fault]
  summary_fault_with_a_notice:
    registers: {input: {118: 3, 3072: 0x2000}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [general_fault, "1/fan_service_due"]
  no_battery:
    registers: {input: {82: 0, 83: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [battery_disconnected]
  sentinels:
    registers: {holding: {50: 0xFFFF, 52: 0x7FFF, 54: 0x7FFF, 55: 0xFFFF, 56: 0xFFFF, 57: 0}, input: {82: 3, 88: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false,
             battery_voltage: null, battery_current: null, battery_temperature: null, battery_runtime: null,
             battery_charge: null, bypass_fan_running_time: null}
  no_sensors:
    registers: {holding: {49: 0, 54: 0}, input: {116: 3}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             ambient_temperature: null, battery_temperature: null, alarm_count: 0}
    alarms: []
  negative_values:
    registers:
      holding: {43: 0xFFF6, 49: 0xFFF6, 52: 0xFFF6, 53: 0xFFF6, 54: 0xFFF6}
      windows: {1: {holding: {2097: 0xFFF6}}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             output_reactive_power_l1: -1000, ambient_temperature: -1.0, battery_current_positive: -1.0,
             battery_current_negative: -1.0, battery_current: -1.0, battery_temperature: -1.0}
    modules: {1: {inlet_temperature: -1.0}}
  sentinel_in_the_summary_word:
    registers: {input: {116: 0xFFFF, 118: 0xFFFF}}
    expect: {status: online, general_fault: null, alarm_count: null, ambient_temperature: 23.5}
    alarms: []
  sentinels_in_side_registers:
    registers: {input: {99: 0xFFFF, 101: 0xFFFF, 109: 0xFFFF}}
    expect: {status: online, shutdown_reason: not_needed, battery_maintenance_result: null}
  low_battery_with_the_maintenance_contact_closed:
    registers: {input: {82: 3, 84: 1, 88: 1, 107: 1}}
    expect: {status: maintenance_bypass, shutdown_needed: true, shutdown_reason: battery_low}
  maintenance_with_the_input_switched_off:
    registers: {input: {81: 0, 82: 3, 84: 1, 88: 1, 107: 1}}
    expect: {status: maintenance_bypass, shutdown_reason: not_needed}
  outage_with_the_battery_state_stuck:
    registers: {input: {88: 1, 107: 1, 109: 0}}
    expect: {status: on_battery, shutdown_reason: battery_low}
  abnormal_mains_that_still_charges:
    registers: {input: {82: 2, 88: 1, 107: 1}}
    expect: {status: online, shutdown_reason: not_needed}
  deep_test_with_the_mains_unknown:
    registers: {input: {82: 3, 88: 0xFFFF, 101: 3, 107: 1}}
    expect: {status: battery_test, shutdown_reason: not_needed}
  low_charge_with_no_flag:
    registers: {holding: {56: 50}, input: {82: 3, 88: 1, 107: 0xFFFF}}
    expect: {status: on_battery, battery_low: true, shutdown_reason: battery_low}
  undefined_load_source:
    registers: {input: {81: 7}}
    expect: {status: null, mains_failure: false, battery_low: false, shutdown_needed: false,
             load_source: null}
  undefined_battery_state:
    registers: {input: {82: 9}}
    expect: {status: null, mains_failure: false, battery_low: false, shutdown_needed: false,
             battery_state: null, battery_discharging: null}
  undefined_battery_state_in_outage:
    registers: {input: {82: 9, 88: 1}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  undefined_states:
    registers: {holding: {79: 0}, input: {109: 5}, windows: {1: {input: {3001: 0x3223, 3002: 0x2211, 3007: 0x1104}}}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             phases: null, rectifier_state: null, alarm_count: 0}
    modules: {1: {load_source: null, sync_source: null, bypass_available: null, input_breaker_closed: null}}
  # Modules 1, 2, 17 and 30. Slot 3 is empty, so its alarm word doesn't count.
  modules:
    registers: {input: {119: 0x2001, 120: 0x0003, 3075: 0x0008, 3079: 0x0001, 3136: 0x0100, 3187: 0x0010, 3189: 0x0001}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             module_count: 4, overload: true, alarm_count: 3}
    alarms: ["2/fan_fault", "30/output_overload", "30/duplicate_id"]
    modules: {1: {}, 2: {output_current_l1: 22.2, battery_state: boost}, 17: {sleeping: true, load_source: other_module, sync_source: load_bus}, 30: {output_current_l1: 30}}
  module_details:
    registers: {input: {3072: 0x0028}, windows: {1: {input: {3021: 0x2000, 3024: 0x0001, 3034: 0x1000, 3038: 0x0010}}}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: ["1/dc_bus_overvoltage", "1/inverter_relay_open", "1/output_voltage_level_l2", "1/input_fuse_blown"]
  series_with_reserved_bits:
    registers: {holding: {78: 0xFFC1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             series: rmx}
  # An RM has only bits 0-8 of the first alarm word.
  rm:
    registers:
      holding: {78: 2}
      input: {120: 0x0003, 3071: 0x0200, 3075: 0x0020}
      windows: {1: {input: {3008: 0x0100, 3024: 0x0001, 3038: 0x0010}}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             series: rm, overload: true}
    alarms: ["1/positive_dc_bus_overvoltage", "1/inverter_relay_open", "2/overload_timeout"]
    modules: {1: {sleeping: true, output_current_l1: 12.5}, 2: {}}
  ht33_40_200:
    registers: {holding: {78: 3}, input: {120: 0, 133: 1, 137: 1, 229: 1, 234: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             series: ht33_40_200, overload: true, output_power: 25800}
    alarms: ["2/fan_fault", "10/output_overload"]
    absent: [module_count]
    modules: {1: {}, 2: {fan_fault: true}, 10: {}}
  htx33:
    registers: {holding: {78: 4}, input: {120: 0, 133: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             series: htx33, overload: false, alarm_count: 0}
    alarms: []
    modules: {1: {}, 2: {}}
  ht33_10_30:
    registers: {holding: {78: 5}, input: {120: 0, 126: 1}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             series: ht33_10_30, overload: true, output_voltage_l3: 220.3, battery_voltage: 540.2}
    alarms: ["1/output_overload"]
    modules: {1: {}}
  ht31:
    registers: {holding: {78: 6}, input: {114: 1, 120: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             series: ht31, overload: false, output_power: 8500, output_load: 45.1, battery_voltage: 270.4, battery_current: 1.2}
    alarms: []
    absent: [input_voltage_l2, bypass_voltage_l2, output_voltage_l2, output_power_l3, battery_voltage_positive, battery_voltage_negative, battery_current_negative]
    modules: {1: {}}
  ht11_6_20:
    registers: {holding: {78: 7}, input: {114: 1, 120: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             series: ht11_6_20, overload: false, output_power: 8500, output_load: 45.1, battery_voltage: 270.4, battery_current: 1.2}
    alarms: []
    absent: [input_voltage_l2, bypass_voltage_l2, output_voltage_l2, output_power_l3, battery_voltage_positive, battery_voltage_negative, battery_current_negative]
    modules: {1: {}}
  ht11_1_3:
    registers: {holding: {37: 1608, 40: 1512, 43: 547, 50: 1084, 78: 8, 79: 3}, input: {114: 1, 120: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
             series: ht11_1_3, phases: one_to_one, output_apparent_power_l1: 1608, output_power_l1: 1512,
             output_reactive_power_l1: 547, output_power: 1512, battery_voltage: 108.4}
    alarms: [current_transformer_reversed]
    absent: [input_voltage_l2, bypass_voltage_l2, output_voltage_l2, output_power_l3, battery_voltage_positive, battery_voltage_negative, battery_current_negative]
    modules: {1: {}}
  ht11_1_3_low_battery:
    registers: {holding: {52: 0xFF85, 78: 8}, input: {82: 3, 88: 1, 107: 1, 120: 0}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true,
             battery_current: -12.3}
