format: 1
extends: invt
points:
  hidden_flags: {value: "unit_1_inserted or unit_2_inserted or unit_3_inserted or unit_4_inserted or unit_5_inserted
      or unit_6_inserted or unit_7_inserted or unit_8_inserted or unit_9_inserted or unit_10_inserted or fault_listed
      or cause_listed"}
  hidden_numbers: {value: "sum(single_string_voltage, single_string_current, monitor_series, monitor_major,
      monitor_minor, modules_online, modules_present)"}
  enum_converter: {value: 0, enum: converter}
  enum_test: {value: 0, enum: test}
  enum_module_test: {value: 0, enum: module_test}
  enum_level: {value: 0, enum: level}
  labels: {value: "enum_converter in ['off', 'soft_start', 'running'] or enum_test in ['not_run', 'passed', 'failed',
      'running'] or enum_module_test in ['not_run', 'passed', 'failed', 'running'] or enum_level in ['normal', 'low',
      'high']"}
  models: {value: 0, models: [rmx, rm, ht33_40_200, htx33, ht33_10_30, ht31, ht11_6_20, ht11_1_3, three_phase,
      single_phase, modular, several_units, one_unit]}
modules:
  blocks:
    mine:
      points:
        hidden_flags: {value: "has_notice or in_fault"}
        hidden_numbers: {value: "sum(rectifier_series, rectifier_major, rectifier_minor, inverter_series,
            inverter_major, inverter_minor)"}
