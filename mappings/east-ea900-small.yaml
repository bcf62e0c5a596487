# EAST EA900 G4, 1-3 kVA, on its USB port. Also sold as Tescom Prime.
#
# No vendor's paper was found. All of this was worked out by trial on one 2 kVA unit, and comes at second hand. This
# mapping has not been tried on hardware. docs/reference/families/east-ea900-small.md names the source.
#
# In doubt:
# - No low-battery flag, alarm, rating or marker for missing data is known. 0xFFFF is no possible reading, and is unknown.
# - A test looks like an outage but for the input voltage, and so does a mains that the UPS rejects for its frequency or
#   shape. So only a test that the bridge has started counts as one.
# - Of the limits of a good input, only the 170 V is the source's.
# - Register 62 is 3-4 while charging and 0-1 otherwise; what it measures is unknown.
# - The temperature is taken as signed.
#
# Left out: inputs 27, 28, 33 and 35, which are all set in an outage and whose own meanings are unknown.
format: 1
name: east-ea900-small
description: EAST EA900 G4, 1-3 kVA
manufacturer: EAST
model: EA900 G4 1-3 kVA
line: {baud: 9600}
gap: 50ms
poll: {status: 400ms, alarms: 2s, measurements: 3s}
# About one request in ten gets no reply.
tries: 10
# Reads of over 16 registers or 64 inputs are untried.
limits: {max_registers: 16}
readable: {input: [0-79], discrete: [0-62, 64-127], holding: [19, 161-167]}
no_data: {u16: [0xFFFF], i16: [0x7FFF, 0xFFFF]}

identity:
  - check: starts_with(model, 'EA900')
    says: holding registers 161-167 hold a name that starts with EA900
  # The 6-20 kVA has no such registers, but may have such a name.
  - check: known(mode_code) or known(on_battery)
    says: it has input register 72 or discrete input 122

points:
  input_voltage_l1:      {input: 5, scale: 0.1, poll: status}
  # Without mains, this register reads 40 Hz.
  input_frequency:       {input: 6, scale: 0.1, valid_if: input_voltage_l1 > 50, poll: status}
  output_voltage_l1:     {input: 7, scale: 0.1}
  output_frequency:      {input: 8, scale: 0.1}
  battery_voltage:       {input: 10, scale: 0.1}
  # On mains, this register is not a runtime. It is read with the input voltage, so it is never the older of the two.
  battery_runtime:       {input: 11, unit: min, valid_if: battery_feeds_load, poll: status}
  output_apparent_power: {input: 12}
  output_power:          {input: 14}
  output_load:           {input: 16}
  temperature:           {input: 36, type: i16, range: [-50, 150]}
  battery_charge:        {input: 46, range: [0, 100]}
  bypass_voltage_l1:     {input: 52, scale: 0.1}
  charger_reading:       {input: 62, hidden: true}
  mode:                  {input: 72, enum: {8: bypass, 9: battery, 10: mains}, show: diagnostic}
  mode_code:             {input: 72, hidden: true}

  # Only one of these mode inputs is set at a time, and none while the UPS starts.
  standby_without_mains: {discrete: 120, poll: status}
  on_mains:              {discrete: 121, poll: status}
  on_battery:            {discrete: 122, poll: status}
  on_bypass:             {discrete: 123, poll: status}

  buzzer_enabled: {holding: 19, type: bool, invert: true, poll: modules}
  model:          {holding: 161, type: text, length: 7, poll: once}

  one_state_is_set:
    hidden: true
    value: first(standby_without_mains or on_mains or on_battery or on_bypass, false)
  is_starting:
    hidden: true
    value: known(on_battery) and not one_state_is_set and known(mode_code) and not known(mode)
  battery_feeds_load:
    hidden: true
    value: if(one_state_is_set, on_battery, not is_starting and mode == 'battery')
  input_is_good:
    hidden: true
    value: between(input_voltage_l1, 170, 265) and between(input_frequency, 45, 65)
  mains_failure:
    value: first(standby_without_mains, false) or (battery_feeds_load and not first(input_is_good, false))
  overload:            {value: output_load > 100}
  battery_discharging: {value: battery_feeds_load}
  battery_charging:    {value: not battery_feeds_load and charger_reading >= 2 and battery_charge < 100}

status:
  # A test that drains the battery to 10 % has overrun, or has turned into an outage.
  battery_test: battery_feeds_load and input_is_good and first(battery_charge > 10, true)
  on_battery: battery_feeds_load
  bypass: if(one_state_is_set, on_bypass, not is_starting and mode == 'bypass')
  online: if(one_state_is_set, on_mains, not is_starting and mode == 'mains')
  starting: is_starting
  "off": standby_without_mains

shutdown:
  own_tests_only: true

commands:
  battery_test:
    write: 0xF009
    value: 2
    requires: &ready_for_a_test
      - {check: status == 'online', says: the UPS must be on mains}
      - {check: input_is_good, says: the mains must be good}
      - {check: not battery_low, says: the battery must not be low}
    note: &slow_to_start it may take a minute to start, and soon after another test it doesn't run
    simulate: {scene: battery_test, lasts: 10s}
  timed_battery_test:
    write: 0xF009
    takes: 1-99
    unit: min
    bits: 8-15
    constant: 5
    requires: *ready_for_a_test
    note: *slow_to_start
    simulate: {scene: battery_test}
  deep_battery_test:
    write: 0xF009
    value: 4
    requires: *ready_for_a_test
    note: the test runs until the battery is low, and the bridge cancels it before it would stop servers
    simulate: {scene: battery_test, lasts: 10m}
  cancel_battery_test: {write: 0xF009, value: 1, simulate: {ends: [battery_test]}}
  buzzer: {write: 19, choices: {"on": 0, "off": 1}, read_back: buzzer_enabled}
  power_on: {write: 0xF001, value: 1, simulate: {ends: [output_off, bypass]}}
  # This turns the inverter off, which on battery drops the load.
  transfer_to_bypass:
    write: 0xF001
    value: 2
    requires:
      - {check: status == 'online', says: the UPS must be on mains}
      - {check: "input_is_good and between(bypass_voltage_l1, 170, 265)", says: the mains and the bypass must be good}
    simulate: {scene: bypass}

# A 2 kVA unit with a 48 V battery, at 35 % load. On mains, its runtime's register holds a tiny number.
simulator:
  values: {
    model: EA900 G4, mode: mains, on_mains: true, buzzer_enabled: true, temperature: 27,
    input_voltage_l1: 231.0, input_frequency: 50.0, bypass_voltage_l1: 231.0,
    output_voltage_l1: 230.0, output_frequency: 50.0, output_apparent_power: 700, output_power: 630, output_load: 35,
    battery_voltage: 54.2, battery_charge: 100, battery_runtime: 60, charger_reading: 3
    }
  scenes:
    outage: {
      mode: battery, on_mains: false, on_battery: true, input_voltage_l1: 1.2, input_frequency: 40.0,
      bypass_voltage_l1: 0, battery_voltage: 49.4, battery_charge: 92, battery_runtime: 1260, charger_reading: 0
      }
    low_battery: {
      mode: battery, on_mains: false, on_battery: true, input_voltage_l1: 1.2, input_frequency: 40.0,
      bypass_voltage_l1: 0, battery_voltage: 43.6, battery_charge: 12, battery_runtime: 120, charger_reading: 0
      }
    battery_test: {
      mode: battery, on_mains: false, on_battery: true,
      battery_voltage: 50.3, battery_charge: 98, battery_runtime: 1320, charger_reading: 0
      }
    bypass: {mode: bypass, on_mains: false, on_bypass: true, output_voltage_l1: 231.0}
    overload: {output_apparent_power: 2240, output_power: 2010, output_load: 112}
    # The one state with no output that is known: the inverter is off, and there is no mains.
    output_off: {
      mode_code: 0, on_mains: false, standby_without_mains: true, input_voltage_l1: 1.2, input_frequency: 40.0,
      bypass_voltage_l1: 0, output_voltage_l1: 0, output_frequency: 0, output_apparent_power: 0, output_power: 0,
      output_load: 0, battery_voltage: 50.8, charger_reading: 0
      }
  without_power: {
    on_battery: false
    }
