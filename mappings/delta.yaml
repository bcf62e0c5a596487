# Delta UPSs through their Modbus card, and Tripp Lite SmartOnline UPSs through the MODBUSCARD. Experimental.
#
# Rests on papers alone. No program and no reading was found to compare it with, and it has not been tried on hardware.
# docs/reference/families/delta.md names the sources and lists what is in doubt.
#
# Left out: the commands and the list of alarms, which were not seen.
format: 1
name: delta
description: Delta's Modbus card, and Tripp Lite's MODBUSCARD
experimental: true
manufacturer: Delta
line: {baud: 2400, bauds: [2400, 4800, 9600, 19200], parities: [none, even, odd]}
poll: {status: 400ms, alarms: 3s, measurements: 3s}
readable: {input: [0x400-0x46A, 0x503-0x51C]}
no_data: {u16: [0xFFFF], i16: [-1]}
# The address of the card's own link register is unknown. But a card that zeroes its table says "normal, with no phase".
no_link: output_source == 'normal' and output_phases == 0

models:
  from: phases
  names:
    one_phase: UPS
    split_phase: UPS, split-phase
    three_in_one_out: UPS, three-phase input
    three_phase: UPS, three-phase
  groups:
    three_phase_input: [three_in_one_out, three_phase]
    second_input: [split_phase, three_in_one_out, three_phase]
    second_output: [split_phase, three_phase]

identity:
  - check: known(output_source) and first(output_phases <= 3, true)
    says: input registers 0x442 and 0x444 hold the output's source and its phases
  - check: first(between(rated_output_frequency, 45, 65), true)
    says: the rated frequency is plausible
  - check: first(between(input_phases, 1, 3), true) and first(battery_level_code <= 2, true)
    says: the input's phases and the battery's level are plausible

points:
  rated_input_voltage:    {input: 0x401, unit: V, poll: once}
  rated_input_frequency:  {input: 0x402, scale: 0.1, unit: Hz, poll: once}
  rated_output_voltage:   {input: 0x403, unit: V, poll: once}
  rated_output_frequency: {input: 0x404, scale: 0.1, unit: Hz, poll: once}
  rated_apparent_power:   {input: 0x405, scale: 10, poll: once}
  rated_power:            {input: 0x406, scale: 10, unit: W, poll: once}
  rated_battery_voltage:  {input: 0x40F, unit: V, poll: once}

  battery_health: {input: 0x41E, enum: {0: good, 1: weak, 2: replace}, poll: measurements, alarm: warning, active: [weak, replace], snmp_alarm: battery_bad}
  battery_level:  {input: 0x41F, enum: {0: good, 1: low, 2: exhausted}, poll: measurements, show: diagnostic}
  charger_state:  {input: 0x420, enum: {0: float, 1: charging, 2: resting, 3: discharging}, show: diagnostic}
  time_on_battery:         {input: 0x421, unit: s}
  battery_runtime:         {input: 0x422, unit: min}
  charge_estimate:         {input: 0x423, unit: "%", range: [0, 100], hidden: true}
  battery_voltage:         {input: 0x424, scale: 0.1}
  battery_current_reading: {input: 0x425, scale: 0.1, unit: A, hidden: true}
  battery_temperature:     {input: 0x426, type: i16, range: [-50, 150]}
  charge_reading:          {input: 0x427, unit: "%", range: [0, 100], hidden: true}
  battery_voltage_negative: {input: 0x429, scale: 0.1}

  input_phases:     {input: 0x430, hidden: true}
  input_frequency:  {input: 0x431, scale: 0.1}
  input_voltage_l1: {input: 0x432, scale: 0.1}
  input_current_l1: {input: 0x433, scale: 0.1}
  input_voltage_l2: {input: 0x436, scale: 0.1, models: second_input}
  input_current_l2: {input: 0x437, scale: 0.1, models: second_input}
  input_voltage_l3: {input: 0x43A, scale: 0.1, models: three_phase_input}
  input_current_l3: {input: 0x43B, scale: 0.1, models: three_phase_input}
  input_voltage_l1_l2: {input: 0x43D, scale: 0.1, models: second_input}
  input_voltage_l2_l3: {input: 0x43E, scale: 0.1, models: three_phase_input}
  input_voltage_l3_l1: {input: 0x43F, scale: 0.1, models: three_phase_input}

  output_source:
    input: 0x442
    poll: status
    show: diagnostic
    enum: {0: normal, 1: battery, 2: bypass, 3: buck, 4: boost, 5: manual_bypass, 6: other, 7: "off"}
  output_frequency:  {input: 0x443, scale: 0.1}
  output_phases:     {input: 0x444, hidden: true}
  output_voltage_l1: {input: 0x445, scale: 0.1, poll: status}
  output_current_l1: {input: 0x446, scale: 0.1}
  output_power_l1:   {input: 0x447, scale: 10}
  output_load_l1:    {input: 0x448}
  output_voltage_l2: {input: 0x449, scale: 0.1, models: second_output}
  output_current_l2: {input: 0x44A, scale: 0.1, models: second_output}
  output_power_l2:   {input: 0x44B, scale: 10, models: second_output}
  output_load_l2:    {input: 0x44C, models: second_output}
  output_voltage_l3: {input: 0x44D, scale: 0.1, models: three_phase}
  output_current_l3: {input: 0x44E, scale: 0.1, models: three_phase}
  output_power_l3:   {input: 0x44F, scale: 10, models: three_phase}
  output_load_l3:    {input: 0x450, models: three_phase}
  output_voltage_l1_l2: {input: 0x451, scale: 0.1, models: second_output}
  output_voltage_l2_l3: {input: 0x452, scale: 0.1, models: three_phase}
  output_voltage_l3_l1: {input: 0x453, scale: 0.1, models: three_phase}
  bypass_frequency:  {input: 0x456, scale: 0.1}
  bypass_voltage_l1: {input: 0x458, scale: 0.1}
  bypass_current_l1: {input: 0x459, scale: 0.1}
  bypass_voltage_l2: {input: 0x45B, scale: 0.1, models: second_output}
  bypass_current_l2: {input: 0x45C, scale: 0.1, models: second_output}
  bypass_voltage_l3: {input: 0x45E, scale: 0.1, models: three_phase}
  bypass_current_l3: {input: 0x45F, scale: 0.1, models: three_phase}

  test_result:
    input: 0x467
    poll: measurements
    show: diagnostic
    enum: {0: untested, 1: passed, 2: running, 3: failed, 4: battery_test_failed, 5: deep_test_failed, 6: aborted}
    alarm: warning
    active: [failed, battery_test_failed, deep_test_failed]
    snmp_alarm: diagnostic_test_failed
  ambient_temperature: {input: 0x469, type: i16, range: [-50, 150]}
  # The lengths are not documented. The model may fill the registers up to the firmware's.
  model:    {input: 0x503, type: text, length: 11, low_byte_first: true, poll: once}
  firmware: {input: 0x50E, type: text, length: 8, low_byte_first: true, poll: once}

  # The same registers again, to tell the device and its phases. A unit with one phase has no value for the others.
  battery_level_code:    {input: 0x41F, hidden: true}
  second_input_voltage:  {input: 0x436, hidden: true}
  second_output_voltage: {input: 0x449, hidden: true}
  output_phase_count: {value: "first(output_phases, if(known(second_output_voltage), 3, 1))", hidden: true}
  input_phase_count:  {value: "first(input_phases, if(known(second_input_voltage), 3, 1))", hidden: true}
  phases:
    hidden: true
    value: if(output_phase_count == 1, if(input_phase_count == 3, 31, 11), output_phase_count * 11)
    enum: {11: one_phase, 22: split_phase, 31: three_in_one_out, 33: three_phase}

  # The rated voltage may be that between two phases, and the reading that to neutral.
  input_is_good:
    hidden: true
    value: input_voltage_l1 > max(70, first(rated_input_voltage, 0) / 2) and first(between(input_frequency, 40, 70), true)
  is_fed_from_mains: {value: "output_source in ['normal', 'buck', 'boost']", hidden: true}
  battery_discharging:
    value: >-
      output_source == 'battery'
      or (first(charger_state == 'discharging', false) and first(is_fed_from_mains or output_source == 'other', true))
  # There is no flag for it.
  mains_failure:
    value: >-
      (not first(is_fed_from_mains, false) and not input_is_good)
      or (output_source == 'battery' and not first(test_result == 'running', false))
  battery_low:       {value: battery_level != 'good', alarm: warning}
  battery_exhausted: {value: battery_level == 'exhausted', alarm: critical, snmp_alarm: depleted_battery}
  battery_charge:    {value: "first(charge_reading, charge_estimate)", precision: 0}
  battery_charging:  {value: charger_state == 'charging' or (charger_state == 'float' and battery_charge < 100)}
  battery_current:   {value: "if(battery_discharging, 0 - battery_current_reading, battery_current_reading)", precision: 1}
  battery_replace:   {value: "battery_health == 'replace' or test_result in ['battery_test_failed', 'deep_test_failed']"}
  last_test_passed:  {value: test_result == 'passed'}
  last_test_failed:  {value: "test_result in ['failed', 'battery_test_failed', 'deep_test_failed']"}
  overload:          {value: output_load > 100, alarm: warning}

status:
  maintenance_bypass: output_source == 'manual_bypass'
  battery_test: battery_discharging and test_result == 'running'
  on_battery: battery_discharging
  bypass: output_source == 'bypass'
  online: is_fed_from_mains and first(output_voltage_l1 > 0, true)
  "off": output_source == 'off'

shutdown:
  test_flags: [test_result == 'running']
  input_live: input_is_good

# A 40 kVA unit at 35 % load.
simulator:
  values: {
    model: NH Plus 40K, firmware: V1.02,
    phases: three_phase, input_phases: 3, output_phases: 3, output_source: normal, test_result: passed,
    rated_input_voltage: 230, rated_input_frequency: 50.0, rated_output_voltage: 230, rated_output_frequency: 50.0,
    rated_apparent_power: 40000, rated_power: 36000, rated_battery_voltage: 240,
    battery_health: good, battery_level: good, charger_state: float, battery_runtime: 1680,
    battery_charge: 100, charge_estimate: 100, battery_voltage: 272.4, battery_voltage_negative: 272.1,
    battery_current_reading: 0.2, battery_temperature: 24, ambient_temperature: 22,
    input_voltage_l1: 231.2, input_voltage_l2: 229.4, input_voltage_l3: 232.0, input_frequency: 50.0,
    input_current_l1: 19.4, input_current_l2: 19.6, input_current_l3: 19.3,
    bypass_voltage_l1: 231.2, bypass_voltage_l2: 229.4, bypass_voltage_l3: 232.0, bypass_frequency: 50.0,
    output_voltage_l1: 230.0, output_voltage_l2: 230.1, output_voltage_l3: 229.9, output_frequency: 50.0,
    output_current_l1: 20.3, output_current_l2: 19.1, output_current_l3: 19.8,
    output_power_l1: 4300, output_power_l2: 4100, output_power_l3: 4200,
    output_load_l1: 35, output_load_l2: 33, output_load_l3: 34,
    input_voltage_l1_l2: 398.9, input_voltage_l2_l3: 399.6, input_voltage_l3_l1: 401.1,
    output_voltage_l1_l2: 398.5, output_voltage_l2_l3: 398.4, output_voltage_l3_l1: 398.3
    }
  by_model:
    one_phase: {input_phases: 1, output_phases: 1}
    split_phase: {input_phases: 2, output_phases: 2}
    three_in_one_out: {output_phases: 1}
  scenes:
    outage: {
      output_source: battery, charger_state: discharging, time_on_battery: 40,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      battery_voltage: 246.2, battery_voltage_negative: 245.9, battery_current_reading: 27.4,
      battery_charge: 92, battery_runtime: 1500
      }
    low_battery: {
      output_source: battery, charger_state: discharging, time_on_battery: 1400, battery_level: low,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      battery_voltage: 217.5, battery_voltage_negative: 217.2, battery_current_reading: 31.0,
      battery_charge: 12, battery_runtime: 120
      }
    battery_test: {
      output_source: battery, charger_state: discharging, test_result: running, battery_charge: 98,
      battery_current_reading: 26.8
      }
    bypass: {output_source: bypass}
    maintenance_bypass: {output_source: manual_bypass}
    overload: {output_load_l1: 112, output_load_l2: 110, output_load_l3: 111}
    output_off: {
      output_source: "off", output_frequency: 0, output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0,
      output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
      output_voltage_l1_l2: 0, output_voltage_l2_l3: 0, output_voltage_l3_l1: 0,
      output_power_l1: 0, output_power_l2: 0, output_power_l3: 0, output_load_l1: 0, output_load_l2: 0, output_load_l3: 0
      }
    no_link: {output_phases: 0}
  without_power: {charger_state: resting, battery_current_reading: 0}
