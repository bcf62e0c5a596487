format: 1
extends: kehua-mr
points:
  hidden_flags: {value: "dc_bus_sagging or load_disconnected or battery_reserve_reached or test_overrun or
      battery_has_margin or input_dead or empty_slots_flagged"}
  hidden_numbers: {value: "sum(battery_current_positive_reading, battery_voltage_negative_reading,
      battery_current_negative_reading, battery_runtime_hours, battery_runtime_minutes, mode_code, offline_bits_low,
      offline_bits_high, modules_present)"}
modules:
  blocks:
    mine:
      points:
        hidden_numbers: {value: "sum(alarm_word)"}
