# A draft from rack.txt. It has no `status` rules, `identity` or commands yet.
#
# Points: 6 (4 with a common key, 6 marked CHECK)
# Rows left out: 1 marked DOUBTFUL, 1 reserved, 0 for writing
# - The addresses are taken as those on the wire. If each value shows its neighbour's, give --address-base 1.
format: 1
points:
  input_voltage_l1: {input: 1000, scale: 0.1, unit: V}  # line 6 "Input voltage phase A"; CHECK: pasted text has no cells, so compare this with `1 Input voltage phase A 0.1 V 1000 R Unsigned`
  bypass_voltage_l2: {input: 1001, scale: 0.1, unit: V}  # line 7 "Bypass voltage phase B"; CHECK: pasted text has no cells, so compare this with `2 Bypass voltage phase B 0.1 V 1001 R Unsigned`
  battery_runtime: {input: 1002, unit: s}  # line 10 "Battery runtime"; CHECK: pasted text has no cells, so compare this with `3 Battery runtime s 1002 R Unsigned`; CHECK: it has no scale, so 1 is taken
  output_power: {input: 1003, type: i16, scale: 0.1, unit: kW}  # line 11 "Output active power"; CHECK: pasted text has no cells, so compare this with `4 Output active power 0.1 kW 1003 R Signed 1004 R`; CHECK: not understood: `1004`
  supply: {holding: 2000, bits: 0-1, enum: {0: "nothing", 1: "bypass", 2: "inverter"}, name: "Supply"}  # line 18; CHECK: pasted text has no cells, so compare this with `1 Supply 00: None 01: Bypass 10: Inverter bits 1/0 2000 R`
  door_open: {holding: 2000, bit: 2, alarm: warning, name: "Door open"}  # line 21; CHECK: pasted text has no cells, so compare this with `2 Door open 0: Normal 1: Open bit 2 R Minor`
  # DOUBTFUL line 24: it overlaps line 18: 2000 | bit 0 | Fuse blown | 0: Normal 1: Blown
