# A UPS's raw Modbus replies, from `upsbridge read --dump`.
# Please name the UPS, and add what its panel showed. Take the # off each line that you fill in.
ups: "The simulator: invt with two modules, in an outage"
panel:
  status: on_battery
  mains_failure: true
  input_voltage_l1: 0 V
  output_power: 9 kW
  battery_voltage: 492 V
  battery_charge: 86 %
  battery_runtime: 36 min
  module/1/inlet_temperature: 24.1
  module/2/output_power: 4.5 kW

dump_format: 1
upsbridge: 0.1.0
taken: 2026-12-24T15:10:21Z
mapping: invt
identity: passed
complete: true
unit: 1
line: {baud: 9600, mode: rtu, parity: none, data_bits: 8, stop_bits: 1}
address_base: 0
windows:
  - {holding: [2000-2104, 2145-2152], function: 0x6D, function_refused: true, selector: 400, echo: 2000}
  - {input: [3000-3040], function: 0x6E, function_refused: true, selector: 400, echo: 3000}
replies:  # addresses as on the wire, from 0
  - {holding: 0-9, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {holding: 10-19, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {holding: 20-29, values: [0, 0, 0, 0, 0, 2301, 2299, 2300, 140, 130]}
  - {holding: 30-39, values: [148, 5002, 5002, 5002, 94, 93, 94, 32, 30, 34]}
  - {holding: 40-49, values: [30, 28, 32, 12, 10, 12, 500, 467, 533, 235]}
  - {holding: 50-59, values: [2464, 2459, 65344, 65344, 248, 360, 860, 4320, 0, 0]}
  - {holding: 60-69, values: [0, 0, 0, 0, 0, 0, 0, 0, 3, 1]}
  - {holding: 70-79, values: [24, 0, 0, 0, 0, 0, 0, 0, 1, 1]}
  - {holding: 80, values: [0]}
  - {holding: 2000-2009, values: [2, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {holding: 2010-2019, values: [0, 0, 0, 4003, 3998, 2464, 2459, 2706, 2702, 0]}
  - {holding: 2020-2029, values: [0, 96, 96, 2304, 2302, 2303, 70, 65, 74, 5002]}
  - {holding: 2030-2039, values: [5002, 5002, 94, 93, 94, 2301, 2299, 2300, 0, 0]}
  - {holding: 2040-2049, values: [0, 16, 15, 17, 15, 14, 16, 6, 5, 6]}
  - {holding: 2050-2059, values: [500, 467, 533, 0, 0, 0, 0, 0, 0, 0]}
  - {holding: 2060-2069, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {holding: 2070-2079, values: [0, 0, 0, 4322, 4402, 0, 0, 0, 0, 0]}
  - {holding: 2080-2089, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {holding: 2090-2099, values: [0, 0, 0, 0, 0, 0, 0, 242, 332, 412]}
  - {holding: 2100-2104, values: [406, 420, 453, 445, 461]}
  - {holding: 2145-2149, values: [0, 5, 1, 12, 0]}
  - {holding: 2150-2152, values: [5, 1, 15]}
  - {input: 81-89, values: [1, 3, 1, 0, 0, 0, 0, 1, 0]}
  - {input: 90-99, values: [1, 0, 0, 0, 0, 0, 0, 0, 0, 1]}
  - {input: 100-109, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 110-119, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 120-129, values: [3, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 130-139, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 140-149, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 150-159, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 160-169, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 170-179, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 180-189, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 190-199, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 200-209, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 210-219, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 220-229, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 230-239, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 240, values: [0]}
  - {input: 3000-3009, values: [2, 4128, 16657, 273, 4384, 0, 4352, 4353, 0, 0]}
  - {input: 3010-3019, values: [0, 0, 0, 0, 0, 0, 0, 256, 4096, 0]}
  - {input: 3020-3029, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3030-3039, values: [0, 0, 0, 0, 0, 0, 0, 16, 0, 0]}
  - {input: 3040, values: [0]}
  - {input: 3071-3079, values: [0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3080-3089, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3090-3099, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3100-3109, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3110-3119, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3120-3129, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3130-3139, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3140-3149, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3150-3159, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3160-3169, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3170-3179, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3180-3189, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {input: 3190, values: [0]}
  - {module: 1, holding: 2000-2009, values: [1, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {module: 1, holding: 2010-2019, values: [0, 0, 0, 4003, 3998, 2464, 2459, 2706, 2702, 0]}
  - {module: 1, holding: 2020-2029, values: [0, 96, 96, 2304, 2302, 2303, 70, 65, 74, 5002]}
  - {module: 1, holding: 2030-2039, values: [5002, 5002, 94, 93, 94, 2301, 2299, 2300, 0, 0]}
  - {module: 1, holding: 2040-2049, values: [0, 16, 15, 17, 15, 14, 16, 6, 5, 6]}
  - {module: 1, holding: 2050-2052, values: [500, 467, 533]}
  - {module: 1, holding: 2073-2074, values: [4321, 4401]}
  - {module: 1, holding: 2097-2099, values: [241, 331, 412]}
  - {module: 1, holding: 2100-2104, values: [406, 420, 453, 445, 461]}
  - {module: 1, holding: 2145-2149, values: [0, 5, 1, 12, 0]}
  - {module: 1, holding: 2150-2152, values: [5, 1, 15]}
  - {module: 1, input: 3000-3009, values: [1, 4128, 16657, 273, 4384, 0, 4352, 4353, 0, 0]}
  - {module: 1, input: 3010-3019, values: [0, 0, 0, 0, 0, 0, 0, 256, 4096, 0]}
  - {module: 1, input: 3020-3029, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {module: 1, input: 3030-3039, values: [0, 0, 0, 0, 0, 0, 0, 16, 0, 0]}
  - {module: 1, input: 3040, values: [0]}
  - {module: 2, holding: 2000-2009, values: [2, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {module: 2, holding: 2010-2019, values: [0, 0, 0, 4003, 3998, 2464, 2459, 2706, 2702, 0]}
  - {module: 2, holding: 2020-2029, values: [0, 96, 96, 2304, 2302, 2303, 70, 65, 74, 5002]}
  - {module: 2, holding: 2030-2039, values: [5002, 5002, 94, 93, 94, 2301, 2299, 2300, 0, 0]}
  - {module: 2, holding: 2040-2049, values: [0, 16, 15, 17, 15, 14, 16, 6, 5, 6]}
  - {module: 2, holding: 2050-2052, values: [500, 467, 533]}
  - {module: 2, holding: 2073-2074, values: [4322, 4402]}
  - {module: 2, holding: 2097-2099, values: [242, 332, 412]}
  - {module: 2, holding: 2100-2104, values: [406, 420, 453, 445, 461]}
  - {module: 2, holding: 2145-2149, values: [0, 5, 1, 12, 0]}
  - {module: 2, holding: 2150-2152, values: [5, 1, 15]}
  - {module: 2, input: 3000-3009, values: [2, 4128, 16657, 273, 4384, 0, 4352, 4353, 0, 0]}
  - {module: 2, input: 3010-3019, values: [0, 0, 0, 0, 0, 0, 0, 256, 4096, 0]}
  - {module: 2, input: 3020-3029, values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {module: 2, input: 3030-3039, values: [0, 0, 0, 0, 0, 0, 0, 16, 0, 0]}
  - {module: 2, input: 3040, values: [0]}
