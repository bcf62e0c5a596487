# A draft from rack.txt. It has no `status` rules, `identity` or commands yet.
#
# Points: 6 (4 with a common key, 2 marked CHECK)
# Rows left out: 1 marked DOUBTFUL, 1 reserved, 0 for writing
# - The text has no cells, so each word was placed by its shape. Compare the draft with the table.
# - The addresses are taken as those on the wire. If each value shows its neighbour's, give --address-base 1.
# - 32-bit values are taken as high word first. If they aren't, add `low_word_first: true`.
format: 1
points:
  input_voltage_l1: {input: 1000, scale: 0.1, unit: V}  # line 6 "Input voltage phase A"
  bypass_voltage_l2: {input: 1001, scale: 0.1, unit: V}  # line 7 "Bypass voltage phase B"
  battery_runtime: {input: 1002, unit: s}  # line 10 "Battery runtime"; CHECK: it has no scale, so 1 is taken
  output_power: {input: 1003, type: i32, scale: 0.1, unit: kW}  # line 11 "Output active power"; CHECK: line 12 has no name, and is taken as its second register
  supply: {holding: 2000, bits: 0-1, enum: {0: "nothing", 1: "bypass", 2: "inverter"}, name: "Supply"}  # line 18
  door_open: {holding: 2000, bit: 2, alarm: warning, name: "Door open"}  # line 21
  # DOUBTFUL line 24: it has no address: bit 0 | Fuse blown | 0: Normal 1: Blown
