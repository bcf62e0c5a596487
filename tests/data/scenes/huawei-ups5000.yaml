# Raw registers and expected values, worked out from the vendor's tables.
# 40131 is supply << 7 | operating mode << 10 | battery state << 13.
# 40138 is self-test << 2 | rectifier source << 3 | mains abnormal << 5 | battery alarm << 7 | rectifier alarm << 9.
mapping: huawei-ups5000
registers:
  holding: {
    40001: 2301, 40002: 2312, 40003: 2293, 40004: 3994, 40005: 3985, 40006: 3976,
    40007: 757, 40008: 768, 40009: 749, 40010: 4998, 40011: 99, 40012: 98, 40013: 0xFF9F,
    40014: 3852, 40015: 3847, 40016: 12, 40017: 345,
    40027: 2307, 40028: 2318, 40029: 2289, 40030: 4005, 40031: 3989, 40032: 3981, 40033: 4999,
    40040: 234, 40041: 456,
    40046: 2300, 40047: 2302, 40048: 2299, 40049: 3986, 40050: 3984, 40051: 3983,
    40052: 765, 40053: 730, 40054: 800, 40055: 5001,
    40056: 167, 40057: 158, 40058: 177, 40059: 176, 40060: 168, 40061: 184, 40062: 55, 40063: 57, 40064: 0xFFCC,
    40065: 95, 40066: 94, 40067: 96, 40068: 440, 40069: 420, 40070: 460, 40071: 14, 40072: 15, 40073: 16,
    # Each pair of twins differs by a step, to show which one was read.
    40076: 331, 40078: 317, 40080: 353, 40082: 351,
    40083: 332, 40084: 318, 40085: 354, 40086: 352, 40087: 336, 40088: 368, 40089: 110, 40090: 114, 40091: 0xFF98,
    40094: 335, 40096: 367, 40098: 109, 40100: 113, 40117: 0xFFFF, 40118: 0xFF99,
    40101: 2702, 40102: 2699, 40103: 21, 40104: 25, 40105: 5401, 40106: 23, 40108: 241, 40109: 2100, 40110: 100,
    40112: 22, 40114: 26, 40116: 24,
    40131: 0x6100, 40133: 0x0800, 40138: 0x0008, 40139: 0x0013, 40141: 0x0A14,
    40149: 0x4002, 40150: 0x0D20, 40151: 0x102C, 40152: 4,
    40305: 3, 40306: 1, 40308: 2, 40309: 2, 40312: 1,
    40930: 120, 40931: 2, 40932: 3, 40933: 1, 40934: 764, 40935: 731, 40936: 801, 40937: 11, 40938: 13, 40939: 17}
scenes:
  normal:
    expect: {
      status: online, mains_failure: false, battery_low: false, shutdown_needed: false, overload: false, alarm_count: 0,
      input_voltage_l1: 230.1, input_voltage_l2: 231.2, input_voltage_l3: 229.3,
      input_voltage_l1_l2: 399.4, input_voltage_l2_l3: 398.5, input_voltage_l3_l1: 397.6,
      input_current_l1: 75.7, input_current_l2: 76.8, input_current_l3: 74.9, input_frequency: 49.98,
      input_power_factor_l1: 0.99, input_power_factor_l2: 0.98, input_power_factor_l3: -0.97,
      dc_bus_voltage_positive: 385.2, dc_bus_voltage_negative: 384.7, zero_sequence_current: 1.2, temperature: 34.5,
      bypass_voltage_l1: 230.7, bypass_voltage_l2: 231.8, bypass_voltage_l3: 228.9,
      bypass_voltage_l1_l2: 400.5, bypass_voltage_l2_l3: 398.9, bypass_voltage_l3_l1: 398.1, bypass_frequency: 49.99,
      ambient_temperature: 23.4, ambient_humidity: 45.6,
      output_voltage_l1: 230.0, output_voltage_l2: 230.2, output_voltage_l3: 229.9,
      output_voltage_l1_l2: 398.6, output_voltage_l2_l3: 398.4, output_voltage_l3_l1: 398.3,
      output_current_l1: 76.5, output_current_l2: 73.0, output_current_l3: 80.0, output_frequency: 50.01,
      output_power_l1: 16700, output_power_l2: 15800, output_power_l3: 17700, output_power: 50200,
      output_apparent_power_l1: 17600, output_apparent_power_l2: 16800, output_apparent_power_l3: 18400, output_apparent_power: 52800,
      output_reactive_power_l1: 5500, output_reactive_power_l2: 5700, output_reactive_power_l3: -5200,
      output_power_factor_l1: 0.95, output_power_factor_l2: 0.94, output_power_factor_l3: 0.96,
      output_load_l1: 44.0, output_load_l2: 42.0, output_load_l3: 46.0, output_load: 46.0,
      output_crest_factor_l1: 1.4, output_crest_factor_l2: 1.5, output_crest_factor_l3: 1.6,
      parallel_output_power_l1: 33100, parallel_output_power_l2: 31700, parallel_output_power_l3: 35300,
      parallel_output_apparent_power_l1: 35100, parallel_output_apparent_power_l2: 33500, parallel_output_apparent_power_l3: 36700,
      parallel_output_reactive_power_l1: 10900, parallel_output_reactive_power_l2: 11300, parallel_output_reactive_power_l3: -10300,
      parallel_output_power_l1_16bit: 33200, parallel_output_power_l2_16bit: 31800, parallel_output_power_l3_16bit: 35400,
      parallel_output_apparent_power_l1_16bit: 35200, parallel_output_apparent_power_l2_16bit: 33600,
      parallel_output_apparent_power_l3_16bit: 36800, parallel_output_reactive_power_l1_16bit: 11000,
      parallel_output_reactive_power_l2_16bit: 11400, parallel_output_reactive_power_l3_16bit: -10400,
      battery_voltage_positive: 270.2, battery_voltage_negative: 269.9, battery_voltage: 540.1,
      battery_current_positive: 2.1, battery_current_negative: 2.5, battery_current: 2.3,
      battery_temperature: 24.1, battery_runtime: 2100, battery_charge: 100, battery_charging: false, battery_discharging: false,
      supplying_module_count: 4, supplying_module_count_packed: 4, rated_apparent_power: 120000,
      inverter_module_count: 3, sleeping_module_count: 1, sharing_output_source: inverter,
      sharing_current_l1: 76.4, sharing_current_l2: 73.1, sharing_current_l3: 80.1,
      sharing_imbalance_l1: 1.1, sharing_imbalance_l2: 1.3, sharing_imbalance_l3: 1.7,
      supply: mains, operating_mode: single, battery_state: float, rectifier_state: running, rectifier_state_packed: running,
      rectifier_source: mains, rectifier_source_packed: mains, charger_state: running, discharger_state: stopped,
      inverter_state: running, inverter_state_packed: running, inverter_source: inverter, inverter_source_packed: inverter,
      inverter_relay: closed, maintenance_breaker: open, cabinet_bypass_breaker: closed, input_breaker: closed,
      bcb_state: closed, bcb_state_packed: closed, output_source: inverter, parallel_output_source: inverter, output_on: true}
    alarms: []
    absent: [firmware, battery_replace]
  outage:
    registers: {holding: {40131: 0xA180, 40138: 0x0230, 40155: 0x0800, 40301: 1, 40303: 1, 40306: 2, 40103: 1081, 40104: 1083, 40106: 1082,
      40001: 0, 40002: 0, 40003: 0, 40004: 0, 40005: 0, 40006: 0, 40010: 0, 40027: 0, 40033: 0}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false,
      battery_current: -108.2, battery_current_positive: -108.1, battery_current_negative: -108.3, battery_discharging: true}
    alarms: [input_undervoltage]
  outage_with_no_detail_bit:
    registers: {holding: {40131: 0xA180, 40138: 0x0030, 40001: 31, 40010: 23817}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false,
      alarm_count: 1}
    alarms: [input_abnormal]
  low_battery:
    registers: {holding: {40131: 0xA180, 40138: 0x0230, 40155: 0x0800, 40301: 1, 40303: 1, 40306: 2, 40311: 1, 40109: 180, 40110: 12,
      40001: 0, 40002: 0, 40003: 0, 40004: 0, 40005: 0, 40006: 0, 40010: 0, 40027: 0, 40033: 0}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
    alarms: [input_undervoltage, battery_voltage_warning]
  low_battery_voltage:
    registers: {holding: {40131: 0xA180, 40138: 0x0230, 40155: 0x0800, 40301: 1, 40303: 1, 40306: 2, 40179: 0x0001}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
    alarms: [input_undervoltage, battery_voltage_low]
  low_battery_runtime:
    registers: {holding: {40131: 0xA180, 40138: 0x0230, 40155: 0x0800, 40301: 1, 40303: 1, 40306: 2, 40163: 0x0040}}
    expect: {status: on_battery, mains_failure: true, battery_low: true, shutdown_needed: true}
    alarms: [input_undervoltage, battery_runtime_warning]
  recharging:
    registers: {holding: {40131: 0x8100, 40163: 0x0080, 40110: 12, 40106: 200}}
    expect: {status: online, mains_failure: false, battery_low: true, shutdown_needed: false,
      battery_charging: true, battery_state: boost, battery_current: 20.0}
    alarms: [battery_charge_warning]
  battery_test:
    registers: {holding: {40131: 0xA180, 40138: 0x0014, 40303: 1, 40306: 2}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  shallow_discharge_test:
    registers: {holding: {40131: 0xA180, 40138: 0x0010, 40147: 0x0002, 40303: 1, 40306: 2}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  scheduled_test:
    registers: {holding: {40131: 0xA180, 40138: 0x0010, 40147: 0x0004, 40303: 1, 40306: 2}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  capacity_test:
    registers: {holding: {40131: 0xA180, 40138: 0x0010, 40147: 0x0008, 40303: 1, 40306: 2}}
    expect: {status: battery_test, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  outage_during_test:
    registers: {holding: {40131: 0xA180, 40138: 0x0234, 40147: 0x0002, 40155: 0x0800, 40303: 1, 40306: 2,
      40001: 0, 40002: 0, 40003: 0, 40004: 0, 40005: 0, 40006: 0, 40010: 0, 40027: 0, 40033: 0}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  rectifier_fault:
    registers: {holding: {40131: 0xA180, 40138: 0x0410, 40169: 0x0040, 40303: 1, 40306: 2, 40307: 2}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [rectifier_fault_7]
  joint_supply:
    registers: {holding: {40131: 0xA200}}
    expect: {status: on_battery, mains_failure: false, battery_low: false, shutdown_needed: false,
      supply: joint}
  bypass:
    registers: {holding: {40131: 0x6080, 40308: 0, 40144: 0x2000, 40150: 0x0C10, 40151: 0x101C, 40304: 1, 40309: 1}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  outage_on_bypass:
    registers: {holding: {40131: 0x2080, 40138: 0x0220, 40155: 0x0800, 40001: 0, 40010: 0,
      40144: 0x2000, 40150: 0x0C10, 40151: 0x101C, 40304: 1, 40309: 1}}
    expect: {status: bypass, mains_failure: true, battery_low: false, shutdown_needed: false}
  eco:
    registers: {holding: {40131: 0x6880, 40144: 0x2000, 40150: 0x0C10, 40151: 0x101C, 40304: 1, 40309: 1}}
    expect: {status: eco, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  eco_by_supply_code:
    registers: {holding: {40131: 0x6A80, 40144: 0x2000, 40150: 0x0C10, 40151: 0x101C, 40304: 1, 40309: 1}}
    expect: {status: eco, mains_failure: false, battery_low: false, shutdown_needed: false}
  eco_with_inverter_stopped:
    registers: {holding: {40131: 0x6880, 40308: 0, 40144: 0x2000, 40150: 0x0C10, 40151: 0x101C, 40304: 1, 40309: 1}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  eco_on_inverter:
    registers: {holding: {40131: 0x6900}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
  eco_on_battery:
    registers: {holding: {40131: 0xAB00, 40138: 0x0030,
      40001: 0, 40002: 0, 40003: 0, 40004: 0, 40005: 0, 40006: 0, 40010: 0, 40027: 0, 40033: 0}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false}
  intelligent_online:
    registers: {holding: {40131: 0x7900}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      operating_mode: intelligent_online}
  maintenance_bypass:
    registers: {holding: {40131: 0x6080, 40149: 0x4003, 40144: 0x2000, 40150: 0x0C10, 40151: 0x101C, 40304: 1, 40309: 1}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  cabinet_maintenance_bypass:
    registers: {holding: {40131: 0x6000, 40149: 0x4012,
      40046: 0, 40047: 0, 40048: 0, 40055: 0, 40150: 0x0C00, 40151: 0x1004, 40308: 0, 40309: 0}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  maintenance_bypass_with_live_terminals:
    registers: {holding: {40131: 0x6000, 40149: 0x4003, 40055: 0, 40150: 0x0C00, 40151: 0x1004, 40308: 0, 40309: 0}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
  parallel_maintenance_bypass:
    registers: {holding: {40131: 0x6480, 40151: 0x181C, 40168: 0x0008}}
    expect: {status: maintenance_bypass, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [parallel_maintenance_breaker_closed]
  overload:
    registers: {holding: {40313: 1, 40173: 0x0020, 40183: 0x0002, 40069: 1180}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      overload: true, output_load: 118.0, alarm_count: 1}
    alarms: [output_overload]
  overload_timeout:
    registers: {holding: {40131: 0x6080, 40173: 0x0008, 40304: 1}}
    expect: {status: bypass, mains_failure: false, battery_low: false, shutdown_needed: false, overload: true}
    alarms: [overload_timeout]
  overload_forecast:
    registers: {holding: {40149: 0x4802}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      overload: false, shutdown_effect: overload}
    alarms: []
  output_off:
    registers: {holding: {40131: 0x6000, 40046: 0, 40047: 0, 40048: 0, 40055: 0, 40150: 0x0C00, 40151: 0x1004, 40308: 0, 40309: 0}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
  output_off_with_no_battery:
    registers: {holding: {40131: 0, 40101: 0, 40102: 0, 40105: 0, 40170: 0x0010,
      40046: 0, 40047: 0, 40048: 0, 40055: 0, 40150: 0x0C00, 40151: 0x1004, 40308: 0, 40309: 0}}
    expect: {status: "off", mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [battery_not_connected]
  end_of_discharge:
    registers: {holding: {40131: 0x2000, 40138: 0x0120, 40179: 0x0002, 40105: 4010,
      40046: 0, 40047: 0, 40048: 0, 40055: 0, 40150: 0x0C00, 40151: 0x1004, 40308: 0, 40309: 0,
      40001: 0, 40002: 0, 40003: 0, 40004: 0, 40005: 0, 40006: 0, 40010: 0, 40027: 0, 40033: 0}}
    expect: {status: "off", mains_failure: true, battery_low: true, shutdown_needed: false}
  starting:
    registers: {holding: {40131: 0x2000, 40305: 1,
      40046: 0, 40047: 0, 40048: 0, 40055: 0, 40150: 0x0C00, 40151: 0x1004, 40308: 0, 40309: 0}}
    expect: {status: starting, mains_failure: false, battery_low: false, shutdown_needed: false}
  fault:
    registers: {holding: {40131: 0x6000, 40310: 2, 40172: 0x0001,
      40046: 0, 40047: 0, 40048: 0, 40055: 0, 40150: 0x0C00, 40151: 0x1004, 40308: 0, 40309: 0}}
    expect: {status: fault, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: [inverter_fault_1]
  parallel:
    registers: {holding: {40131: 0x6500}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      operating_mode: parallel, output_power: 50200}
  idle_rack_in_a_parallel_outage:
    registers: {holding: {40131: 0xA580, 40138: 0x0020, 40150: 0x0000, 40151: 0x1024, 40308: 0, 40309: 0}}
    expect: {status: "off", mains_failure: true, battery_low: false, shutdown_needed: false}
  sentinels:
    registers: {holding: {40017: 0x7FFF, 40040: 0x7FFF, 40041: 0xFFFF, 40106: 0x7FFF, 40108: 0x7FFF, 40109: 0xFFFF, 40110: 0x7FFF,
      40075: 0x7FFF, 40076: 0xFFFF, 40115: 0x7FFF, 40116: 0xFFFF, 40133: 0, 40930: 0xFFFF}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      temperature: null, ambient_temperature: null, ambient_humidity: null, battery_current: null, battery_temperature: null,
      battery_runtime: null, battery_charge: null, parallel_output_power_l1: null, sharing_current_l1: null,
      rated_apparent_power: null, alarm_count: 0}
    alarms: []
  sentinels_in_an_outage:
    registers: {holding: {40131: 0xA180, 40138: 0x0230, 40155: 0x0800, 40301: 1, 40303: 1, 40306: 2, 40010: 0xFFFF, 40109: 0x7FFF, 40110: 0xFFFF}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false,
      input_frequency: null, battery_runtime: null, battery_charge: null}
  low_battery_with_an_undefined_supply:
    registers: {holding: {40131: 0xA380, 40138: 0x0230, 40311: 1}}
    expect: {status: null, supply: null, shutdown_needed: true, shutdown_reason: battery_low}
  rectifier_fault_with_an_undefined_supply:
    registers: {holding: {40131: 0xA380, 40303: 1, 40311: 1}}
    expect: {status: on_battery, mains_failure: false, shutdown_reason: battery_low}
  outage_on_bypass_with_an_undefined_supply:
    registers: {holding: {40131: 0x2380, 40138: 0x0220, 40304: 1, 40311: 1}}
    expect: {mains_failure: true, shutdown_reason: not_needed}
  outage_with_the_supply_stuck:
    registers: {holding: {40138: 0x0230, 40303: 1, 40311: 1}}
    expect: {status: on_battery, shutdown_reason: battery_low}
  sentinels_in_side_words:
    registers: {holding: {40147: 0xFFFF, 40149: 0xFFFF, 40150: 0x7FFF, 40169: 0xFFFF, 40172: 0x7FFF}}
    expect: {status: online, shutdown_reason: not_needed, rectifier_fault_1: null, alarm_count: null}
    alarms: []
  sentinels_in_the_low_flags:
    registers: {holding: {40131: 0xA180, 40138: 0x0230, 40155: 0x0800, 40301: 1, 40303: 1, 40306: 2, 40179: 0xFFFF, 40311: 0xFFFF}}
    expect: {status: on_battery, mains_failure: true, battery_low: null, shutdown_needed: false}
  sentinels_in_the_breaker_and_test_words:
    registers: {holding: {40131: 0xA180, 40138: 0x0410, 40147: 0xFFFF, 40149: 0xFFFF, 40151: 0x7FFF, 40311: 1}}
    expect: {status: on_battery, mains_failure: false, battery_low: true, shutdown_needed: true,
      maintenance_breaker: null, capacity_test: null}
  negative_values:
    registers: {holding: {40131: 0xA180, 40138: 0x0230, 40155: 0x0800, 40301: 1, 40303: 1, 40306: 2,
      40103: 0xFFF6, 40104: 0xFFF6, 40106: 0xFFF6, 40108: 0xFFF6, 40017: 0xFFF6, 40040: 0xFFFF}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false,
      battery_current: -1.0, battery_current_positive: -1.0, battery_current_negative: -1.0,
      battery_temperature: -1.0, temperature: -1.0, ambient_temperature: -0.1}
  idle_battery_keeps_its_sign:
    registers: {holding: {40131: 0x2100, 40106: 0xFFF6}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      battery_current: -1.0}
  negative_current_while_charging:
    registers: {holding: {40103: 0xFFF6, 40104: 0xFFF6, 40106: 0xFFF6}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      battery_current: -1.0, battery_current_positive: -1.0, battery_current_negative: -1.0}
  negative_current_in_an_undefined_state:
    registers: {holding: {40131: 0xE100, 40106: 0xFFF6}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      battery_current: -1.0}
  large_values:
    registers: {holding: {40131: 0xA180, 40138: 0x0230, 40155: 0x0800, 40301: 1, 40303: 1, 40306: 2,
      40106: 0x8000, 40115: 0xFFFF, 40116: 0x63C0, 40103: 0x7FFF, 40111: 0, 40112: 40100, 40075: 1, 40076: 0x1170}}
    expect: {status: on_battery, mains_failure: true, battery_low: false, shutdown_needed: false,
      battery_current: -4000.0, battery_current_positive: -4010.0, parallel_output_power_l1: 7000000}
  swapped_words:
    registers: {holding: {40115: 23, 40116: 0}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      battery_current: 2.3}
  undefined_supply:
    registers: {holding: {40131: 0x6380}}
    expect: {status: null, mains_failure: false, battery_low: false, shutdown_needed: false,
      supply: null}
  undefined_codes:
    registers: {holding: {40131: 0xFD00, 40305: 4, 40312: 3}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      operating_mode: null, battery_state: null, battery_current: null, rectifier_state: null, bcb_state: null, alarm_count: 0}
  undefined_input_state:
    registers: {holding: {40138: 0x0048}}
    expect: {status: online, mains_failure: null, battery_low: false, shutdown_needed: false,
      input_state: null}
  alarms_that_share_a_name:
    registers: {holding: {40170: 0x0800, 40176: 0x0100, 40183: 0x1000, 40161: 0x0008, 40165: 0x0100, 40177: 0x0004, 40182: 0x0020}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false,
      ecm_epo: true, alarm_count: 5}
    alarms: [rectifier_not_ready, bypass_not_ready, ecm_not_ready, bypass_phase_sequence_reversed, epo]
  reserved_bits:
    registers: {holding: {40144: 0x00FF, 40158: 0x0010, 40163: 0x0012, 40170: 0x03E0, 40181: 0x0001, 40183: 0x0800}}
    expect: {status: online, mains_failure: false, battery_low: false, shutdown_needed: false}
    alarms: []
