# Taken from the simulator, not from a UPS: `upsbridge simulate --mapping east-3phase --scene outage`.
# It shows the form of a dump, and is no evidence about hardware. `panel` has the scene's values.
ups: "Simulator"
panel:
  status: on_battery
  mains_failure: true
  input_voltage_l1: 0 V
  output_voltage_l1: 230 V
  output_frequency: 50.0 Hz
  output_power: 24.9 kW
  battery_voltage: 389 V
  battery_current: -67.3 A
  battery_charge: 92 %
  battery_runtime: 38 min

dump_format: 1
upsbridge: 0.1.0
taken: 2026-12-21T16:11:15Z
mapping: east-3phase
identity: passed
complete: true
unit: 1
line: {baud: 2400, mode: rtu, parity: none, data_bits: 8, stop_bits: 1}
address_base: 0
replies:  # addresses as on the wire, from 0
  - {discrete: 0-19, values: [0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {discrete: 20-39, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0]}
  - {discrete: 40-59, values: [0, 0, 1, 1, 1, 1, 0, 0, 1, 0, 1, 1, 0, 0, 0, 1, 0, 0, 0, 0]}
  - {discrete: 60-79, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]}
  - {discrete: 80-99, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {discrete: 100-119, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {discrete: 120-139, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {discrete: 140-159, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {discrete: 160-175, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 0-9, values: [267, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 10-19, values: [0, 0, 0, 0, 0, 0, 3890, 0, 0, 0]}
  - {input: 20-29, values: [0, 0, 0, 0, 0, 0, 2300, 2299, 2302, 400]}
  - {input: 30-39, values: [387, 413, 5000, 5000, 5000, 83, 81, 85, 92, 89]}
  - {input: 40-49, values: [95, 40, 37, 42, 90, 91, 89, 460, 445, 475]}
  - {input: 50-59, values: [3983, 3985, 3986, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 60-69, values: [0, 0, 0, 0, 0, 0, 0, 3894, 64863, 92]}
  - {input: 70-79, values: [38, 245, 0, 0, 0, 0, 228, 0, 0, 0]}
  - {input: 80-89, values: [0, 0, 0, 0, 0, 526, 279, 9, 0, 0]}
  - {input: 90-93, values: [0, 0, 0, 0]}
