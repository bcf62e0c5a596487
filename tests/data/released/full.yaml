format: 1
name: example
description: A mapping with every field
manufacturer: Example
model: Tower and frame
line: {baud: 19200, mode: rtu, parity: even, data_bits: 8, stop_bits: 1, unit: 3,
       bauds: [9600, 19200], modes: [rtu, ascii], parities: [none, even]}
timeout: 2s
poll: {status: 200ms, alarms: 1s, measurements: 2s, modules: 10s}
limits: {max_registers: 32, gap_bytes: 4}
readable: {coil: 1-8, discrete: [1-8], holding: [1-40, 301-310], input: [1-30]}
address_base: [1, 0]
no_data: {u16: 0xFFFF, i16: [0x7FFF], u32: 0xFFFFFFFF, i32: -1}
battery_low: {charge: 25, runtime: 4m}
enums:
  mode: {1: mains, 2: battery, 3: bypass, 4: "off"}
models:
  from: series
  names: {tower: Tower 3000, frame: Frame 40000}
  groups: {modular: [frame]}
identity:
  - {check: "known(series) and known(mode)", says: the series and the mode are documented ones}
points:
  series: {holding: 1, enum: {7: tower, 9: frame}}
  mode: {input: 1, enum: mode, poll: status, show: main}
  fitted_bits: {input: 2, hidden: true}
  input_voltage_l1: {input: 3, scale: 0.1, range: [0, 400]}
  input_voltage_l2: {input: 4, scale: 0.1, models: modular}
  output_power_l1: {input: 5, scale: 0.1, unit: kW, by_model: {tower: {scale: 1, unit: W}}}
  battery_charge: {input: 6, no_data: [0xFF]}
  battery_runtime: {input: 7, unit: min, valid_if: battery_fitted}
  battery_current: {input: 8, type: i16, scale: 0.1}
  temperature: {input: 9, offset: -40}
  output_energy: {input: 10, type: u32, low_word_first: true, unit: Wh, name: Energy}
  clock_drift: {input: 12, type: i32, unit: s}
  ripple: {input: 14, type: f32, precision: 3, unit: V, show: diagnostic}
  battery_fitted: {input: 16, type: bool}
  fan_fault: {input: 17, bit: 0, alarm: warning}
  fuse: {input: 17, bits: 1-2, enum: {0: good, 1: warm, 2: blown}, alarm: critical, active: [blown]}
  firmware: {holding: 2, type: version}
  serial_number: {holding: 3, type: text, length: 4}
  float_setting: {holding: 10, unit: V}
  mains_failure: {discrete: 1, invert: true, poll: status}
  summary: {coil: 1, alarm: info, unless: "fan_fault or any_module(hot)"}
  shutdown_reason: {value: "join('-', mode, length(serial_number))"}
  sums: {value: "sum(1, 2) + avg(2, 4) * min(2, 3) - max(0, abs(-1)) / first(2, 3)"}
  is_normal: {value: "if(mode in ['mains', 'bypass'], between(input_voltage_l1, 200, 250), false) and not 1 >= 2"}
status:
  maintenance_bypass: "false"
  battery_test: "false"
  on_battery: mode == 'battery'
  eco: "false"
  bypass: mode == 'bypass'
  online: mode == 'mains'
  starting: "false"
  fault: fuse == 'blown'
  "off": mode != 'mains'
modules:
  count: 4
  fitted: bit(ups.fitted_bits, module - 1)
  blocks:
    flags: {stride: 2, count: 3, models: modular, poll: alarms, points: {hot: {input: 21, bit: 3, alarm: warning}}}
    analog:
      window: {function: 0x6D, selector: 40, echo: 301}
      points:
        output_current_l1: {holding: 302, scale: 0.1}
commands:
  battery_test:
    write: 20
    value: 0xFFFF
    requires: [{check: status == 'online' and not battery_low, says: the UPS must be online}]
    simulate: {scene: outage, lasts: 10s}
  shutdown: {write: 21, takes: 0-99, unit: min, simulate: {scene: output_off, delayed: true}}
  shutdown_restart: {write: 22, takes: 1-99, restart_after: 1-9999, unit: min}
  cancel_shutdown: {write: 24, value: 1, simulate: {ends: [output_off]}}
  set_clock: {write: 25, clock: [year, month, day, hour, minute, second], takes: 2000-2099}
  float_voltage: {write: 10, takes: [50-55, 100-110], unit: V, read_back: float_setting}
  shutdown_return: {write: 31, choices: {"on": 1, "off": 2}, name: Restart by itself, note: "It is now {value}"}
simulator:
  modules: 2
  values: {series: frame, mode: mains, fitted_bits: =mask(modules), input_voltage_l1: 230.1, output_power_l1: 8200,
           battery_charge: 97, battery_runtime: 2700, battery_current: -1.5, temperature: 31, output_energy: 70000,
           clock_drift: -70000, ripple: 0.125, battery_fitted: true, fuse: warm, firmware: "1.11",
           serial_number: AB12345, float_setting: 54, summary: true}
  module_values: {output_current_l1: "=10 + module"}
  by_model: {modular: {input_voltage_l2: 229.5}}
  scenes:
    outage: {mode: battery, mains_failure: true, module.hot: true}
    output_off: {mode: "off"}
