# A draft from frame.tsv. It has no `status` rules, `identity` or commands yet.
#
# Points: 8 (4 with a common key, 3 marked CHECK)
# Rows left out: 0 marked DOUBTFUL, 0 reserved, 0 for writing
# - Numbers with no stated sign are taken as unsigned. Give `type: i16` to those that can be negative.
# - Bits that name a fault are alarms. Their level is `warning`, unless the table gives one.
format: 1
points:
  input_voltage_l1: {input: 0, scale: 0.1, unit: V}  # line 3 "A 相输入电压"
  input_voltage_l2: {input: 1, scale: 0.1, unit: V}  # line 4 "B 相输入电压"; CHECK: a blank type, scale or unit is taken from line 3
  input_voltage_l3: {input: 2, scale: 0.1, unit: V}  # line 5 "C 相输入电压"; CHECK: a blank type, scale or unit is taken from line 4
  battery_temperature: {input: 3, scale: 0.1, unit: °C}  # line 6 "电池温度"
  battery_status: {input: 4, enum: {0: "浮充", 1: "均充", 2: "放电"}, name: "电池状态"}  # line 7
  fan_fault: {input: 5, bit: 0, alarm: warning, name: "风扇故障"}  # line 8
  inverter_overtemperature: {input: 5, bit: 2, alarm: warning, name: "逆变器过温"}  # line 8
  software_version: {input: 6, type: text, length: 3, name: "软件版本"}  # line 9; CHECK: it is taken as a text, by its name
