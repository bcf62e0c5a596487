format: 1
extends: huawei-ups5000
points:
  hidden_flags: {value: "rack_idle or no_output or battery_feeds_load or in_maintenance or test_running"}
  hidden_numbers: {value: "sum(positive_current_16bit, negative_current_16bit, total_current_16bit,
      positive_current_32bit, negative_current_32bit, total_current_32bit, positive_current, negative_current,
      total_current, word_40138, word_40147, word_40149, word_40151, word_40163, word_40170, word_40179)"}
  enum_supply: {value: 0, enum: supply}
  enum_operating_mode: {value: 0, enum: operating_mode}
  enum_battery_state: {value: 0, enum: battery_state}
  enum_rectifier_source: {value: 0, enum: rectifier_source}
  enum_rectifier_state: {value: 0, enum: rectifier_state}
  enum_discharger_state: {value: 0, enum: discharger_state}
  enum_run_state: {value: 0, enum: run_state}
  enum_output_source: {value: 0, enum: output_source}
  enum_alarm_level: {value: 0, enum: alarm_level}
  enum_condition: {value: 0, enum: condition}
  enum_closed_at_1: {value: 0, enum: closed_at_1}
  enum_open_at_1: {value: 0, enum: open_at_1}
  enum_bcb_state: {value: 0, enum: bcb_state}
  enum_shutdown_effect: {value: 0, enum: shutdown_effect}
  enum_transfer: {value: 0, enum: transfer}
  labels: {value: "enum_supply in ['no_supply', 'bypass', 'mains', 'battery', 'joint', 'mains_eco', 'battery_eco'] or
      enum_operating_mode in ['single', 'parallel', 'single_eco', 'parallel_eco', 'burn_in', 'frequency_converter',
      'intelligent_online'] or enum_battery_state in ['not_connected', 'idle', 'sleeping', 'float', 'boost',
      'discharging'] or enum_rectifier_source in ['no_supply', 'mains', 'battery'] or enum_rectifier_state in
      ['stopped', 'scr_soft_start', 'boost_soft_start', 'running'] or enum_discharger_state in ['stopped',
      'cold_start', 'boost_soft_start', 'running'] or enum_run_state in ['stopped', 'soft_start', 'running'] or
      enum_output_source in ['no_supply', 'bypass', 'inverter'] or enum_alarm_level in ['normal', 'minor', 'critical']
      or enum_condition in ['normal', 'abnormal'] or enum_closed_at_1 in ['open', 'closed'] or enum_open_at_1 in
      ['closed', 'open'] or enum_bcb_state in ['not_connected', 'closed', 'open'] or enum_shutdown_effect in
      ['no_effect', 'overload', 'bypass', 'interrupted_bypass', 'power_loss'] or enum_transfer in ['no_transfer',
      'off_to_bypass', 'off_to_inverter', 'bypass_to_off', 'inverter_to_off', 'inverter_to_bypass',
      'bypass_to_inverter', 'inverter_to_bypass_interrupted', 'bypass_to_inverter_interrupted']"}
