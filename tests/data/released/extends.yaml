format: 1
extends: invt
name: site
timeout: 1s
enums:
  door: {0: shut, 1: open}
points:
  battery_runtime: {scale: 1}
  ambient_temperature: {hidden: true}
  input_voltage_l1: {name: Mains voltage}
  # Names and reserved addresses that the bridge may yet want for itself.
  summary: {input: 98, enum: door}
  shutdown_reason: {input: 100}
  output_energy: {input: 102, type: u32, unit: kWh}
  outage: {input: 104, bit: 0, alarm: info}
  shutdown_imminent: {holding: 80, scale: 0.1, unit: V}
  lit_modules: {value: bit_count(modules_present)}
status:
  eco: outage
modules:
  blocks:
    analog:
      points:
        inlet_temperature: {offset: -1}
        debug_word: {holding: 2077}
