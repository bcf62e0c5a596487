# A draft from tower.csv. It has no `status` rules, `identity` or commands yet.
#
# Points: 16 (14 with a common key, 1 marked CHECK)
# Rows left out: 1 marked DOUBTFUL, 1 reserved, 1 for writing
# - Bits that name a fault are alarms. Their level is `warning`, unless the table gives one.
# - 32-bit values are taken as high word first. If they aren't, add `low_word_first: true`.
format: 1
address_base: 40001
points:
  input_voltage_l1: {holding: 40001, scale: 0.1, unit: V}  # line 3 "Input voltage"
  input_frequency: {holding: 40002, scale: 0.01, unit: Hz}  # line 4 "Input frequency"
  output_voltage_l1: {holding: 40003, scale: 0.1, unit: V}  # line 5 "Output voltage"
  output_power: {holding: 40004, scale: 0.01, unit: kW}  # line 6 "Output active power"
  output_load: {holding: 40005, unit: "%"}  # line 7 "Load percent"
  battery_voltage: {holding: 40007, scale: 0.1, unit: V}  # line 9 "Battery voltage"
  battery_current: {holding: 40008, type: i16, scale: 0.1, unit: A}  # line 10 "Battery current"; CHECK: not understood: `Charging is positive`; CHECK: this key must be positive while charging
  battery_charge: {holding: 40009, unit: "%"}  # line 11 "Battery capacity"
  battery_runtime: {holding: 40010, unit: min}  # line 12 "Battery remaining time"
  battery_temperature: {holding: 40011, type: i16, scale: 0.1, unit: °C, no_data: [32767]}  # line 13 "Battery temperature"
  working_mode: {holding: 40012, enum: {0: "standby", 1: "line", 2: "battery", 3: "bypass"}, name: "Working mode"}  # line 14
  mains_failure: {holding: 40013, bit: 0, alarm: warning}  # line 15 "Mains failure"
  battery_low: {holding: 40013, bit: 1}  # line 16 "Battery low"
  overload: {holding: 40013, bit: 2, alarm: warning}  # line 17 "Overload"
  fan: {holding: 40013, bit: 3, invert: true, alarm: warning, name: "Fan"}  # line 18
  output_energy: {holding: 40014, type: u32, scale: 0.1, unit: kWh}  # line 19 "Output energy"
  # DOUBTFUL line 20: `10/1` is not one scale: 40016 | Output apparent power | UINT16 | 10/1 | kVA | Depends on the model
  # line 21 is for writing, and is left out: 40101 | Start battery test | UINT16 | Write 1
