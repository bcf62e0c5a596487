# A draft from cabinet.xlsx. It has no `status` rules, `identity` or commands yet.
#
# Points: 5 (2 with a common key, 1 marked CHECK)
# Rows left out: 0 marked DOUBTFUL, 0 reserved, 0 for writing
# - The sheet `Cover` has no register table.
# - 32-bit values are taken as high word first. If they aren't, add `low_word_first: true`.
# - Bits that name a fault are alarms. Their level is `warning`, unless the table gives one.
format: 1
points:
  output_voltage_l1: {input: 0, scale: 0.1, unit: V}  # Input registers, line 5 "Output voltage L1"
  dc_link: {input: 1, scale: 0.1, unit: V, name: "DC link"}  # Input registers, line 6
  output_energy: {input: 2, type: u32, unit: kWh}  # Input registers, line 7 "Output energy"; CHECK: line 8 is taken as its second register: `3 | U32`
  fan_fault: {input: 4, bit: 0, alarm: warning, name: "Fan fault"}  # Input registers, line 9
  door_open: {input: 4, bit: 1, name: "Door open"}  # Input registers, line 10
