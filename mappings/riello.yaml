# Riello UPSs, through a NetMan 204 or 208 card, or a MultiCOM 301 or 302.
#
# Follows the basic table in Riello's manuals of those cards. This mapping has not been tried on hardware.
# docs/reference/families/riello.md names the sources and lists what is in doubt.
#
# Left out: the commands, the flags of the SENTR range, and the room sensor.
format: 1
name: riello
description: Riello, through a NetMan or MultiCOM card
manufacturer: Riello
line: {baud: 9600, bauds: [1200, 2400, 4800, 9600, 19200, 38400, 57600], parities: [none, even, odd]}
poll: {status: 300ms}
readable: {holding: [4-85]}
# The link bit must come in the same reply as the state bits, because a table of zeros reads as "no mains, output off".
read_whole: {holding: [0-3]}
no_data: {u16: [0xFFFF], i16: [-1], u32: [0xFFFFFFFF], flags: [0xFFFF]}
no_link: link_lost or is_blank

models:
  from: phases
  names: {one_phase: UPS, three_in_one_out: "UPS, three-phase input", three_phase: "UPS, three-phase"}
  groups: {three_phase_input: [three_in_one_out, three_phase]}

identity:
  # A card that has lost its UPS may have lost the ratings too.
  - check: >-
      (between(rated_output_frequency, 45, 65) and between(rated_output_voltage, 100, 480) and rated_apparent_power > 0)
      or (first(rated_output_frequency, 0) == 0 and first(rated_output_voltage, 0) == 0 and link_word == 0x8000)
    says: registers 77-79 hold a rated voltage, frequency and power
  - check: first(charge_word <= 100, true) and first(input_voltage_l1 <= 600, true)
    says: the charge and the input voltage are plausible

points:
  test_running:        {holding: 0, bit: 1, poll: status}
  shutdown_pending:    {holding: 0, bit: 3, alarm: warning}
  battery_full:        {holding: 0, bit: 5}
  battery_charging:    {holding: 0, bit: 6}
  bypass_bad:          {holding: 0, bit: 7, alarm: warning, snmp_alarm: bypass_bad}
  normal_operation:    {holding: 0, bit: 9}
  on_bypass:           {holding: 0, bit: 11, poll: status}
  battery_low:         {holding: 0, bit: 12, poll: status, alarm: warning}
  on_battery:          {holding: 0, bit: 13, poll: status}
  ups_locked:          {holding: 0, bit: 14, alarm: critical, name: UPS locked}
  output_on:           {holding: 0, bit: 15, poll: status}
  mains_present:       {holding: 1, bit: 12, poll: status, hidden: true}
  overtemperature:     {holding: 1, bit: 13, alarm: warning, snmp_alarm: temp_bad}
  overload:            {holding: 1, bit: 14, alarm: warning}
  ups_failure:         {holding: 1, bit: 15, alarm: critical, name: UPS failure}
  link_lost:           {holding: 3, bit: 15, no_data: [], hidden: true}

  input_voltage_l1:         {holding: 11}
  input_voltage_l2:         {holding: 12, models: three_phase_input}
  input_voltage_l3:         {holding: 13, models: three_phase_input}
  input_current_l1:         {holding: 14, scale: 0.1}
  input_current_l2:         {holding: 15, scale: 0.1, models: three_phase_input}
  input_current_l3:         {holding: 16, scale: 0.1, models: three_phase_input}
  input_frequency:          {holding: 17, scale: 0.1}
  bypass_voltage_l1:        {holding: 21}
  bypass_voltage_l2:        {holding: 22, models: three_phase}
  bypass_voltage_l3:        {holding: 23, models: three_phase}
  bypass_frequency:         {holding: 24, scale: 0.1}
  output_voltage_l1:        {holding: 25}
  output_voltage_l2:        {holding: 26, models: three_phase}
  output_voltage_l3:        {holding: 27, models: three_phase}
  output_current_l1:        {holding: 31, scale: 0.1}
  output_current_l2:        {holding: 32, scale: 0.1, models: three_phase}
  output_current_l3:        {holding: 33, scale: 0.1, models: three_phase}
  output_peak_current_l1:   {holding: 34, scale: 0.1, unit: A}
  output_peak_current_l2:   {holding: 35, scale: 0.1, unit: A, models: three_phase}
  output_peak_current_l3:   {holding: 36, scale: 0.1, unit: A, models: three_phase}
  output_load_l1:           {holding: 37}
  output_load_l2:           {holding: 38, models: three_phase}
  output_load_l3:           {holding: 39, models: three_phase}
  output_power_l1:          {holding: 40, scale: 0.1, unit: kW}
  output_power_l2:          {holding: 41, scale: 0.1, unit: kW, models: three_phase}
  output_power_l3:          {holding: 42, scale: 0.1, unit: kW, models: three_phase}
  output_frequency:         {holding: 43, scale: 0.1}
  battery_voltage:          {holding: 47, scale: 0.1, poll: measurements}
  battery_voltage_positive: {holding: 48, scale: 0.1}
  battery_voltage_negative: {holding: 49, scale: 0.1}
  battery_current_reading:  {holding: 50, type: i16, scale: 0.1, unit: A, hidden: true}
  battery_charge:           {holding: 51, range: [0, 100]}
  battery_runtime:          {holding: 53, unit: min}
  output_energy:            {holding: 58, type: u32, low_word_first: true, scale: 0.1, unit: kWh}
  temperature:              {holding: 61, type: i16, range: [-50, 150]}
  sensor_1_temperature:     {holding: 62, type: i16, unit: °C, range: [-50, 150]}
  sensor_2_temperature:     {holding: 63, type: i16, unit: °C, range: [-50, 150]}
  rated_output_voltage:     {holding: 77, unit: V, poll: once}
  rated_output_frequency:   {holding: 78, scale: 0.1, unit: Hz, poll: once}
  rated_apparent_power:     {holding: 79, scale: 100, poll: once}
  battery_capacity:         {holding: 83, unit: Ah, poll: once}
  battery_strings:          {holding: 84, poll: once}

  # The same registers again, to tell the device and its phases. A unit with one phase has no value for the others.
  link_word:          {holding: 3, hidden: true}
  state_words:        {holding: 0, type: u32, hidden: true}
  charge_word:        {holding: 51, hidden: true}
  second_input_word:  {holding: 12, no_data: [], hidden: true}
  second_output_word: {holding: 26, no_data: [], hidden: true}
  # A UPS that has run empty has no state bit set either, but it still has a battery voltage.
  is_blank:      {value: "state_words == 0 and first(battery_voltage == 0, false)", hidden: true}
  mains_failure: {value: not mains_present and not is_blank}
  phases:
    hidden: true
    value: if(second_output_word != 0xFFFF, 33, if(second_input_word != 0xFFFF, 31, 11))
    valid_if: known(output_voltage_l1) and (second_output_word > 0 or second_input_word > 0)
    enum: {11: one_phase, 31: three_in_one_out, 33: three_phase}

  battery_discharging: {value: on_battery and output_on}
  # The sign of the register is not documented.
  battery_current:
    value: if(battery_discharging, 0 - abs(battery_current_reading), abs(battery_current_reading))
    precision: 1

status:
  battery_test: test_running
  on_battery: battery_discharging
  bypass: on_bypass and output_on
  online: output_on
  fault: ups_locked or ups_failure
  "off": not output_on and not is_blank

# A 40 kVA unit at 35 % load.
simulator:
  values: {
    phases: three_phase, mains_present: true, output_on: true, normal_operation: true, battery_full: true,
    rated_output_voltage: 230, rated_output_frequency: 50.0, rated_apparent_power: 40000,
    battery_capacity: 42, battery_strings: 2, output_energy: 81234500,
    temperature: 26, sensor_1_temperature: 31, sensor_2_temperature: 33,
    input_voltage_l1: 231, input_voltage_l2: 229, input_voltage_l3: 232, input_frequency: 50.0,
    input_current_l1: 19.4, input_current_l2: 19.6, input_current_l3: 19.3,
    bypass_voltage_l1: 231, bypass_voltage_l2: 229, bypass_voltage_l3: 232, bypass_frequency: 50.0,
    output_voltage_l1: 230, output_voltage_l2: 230, output_voltage_l3: 230, output_frequency: 50.0,
    output_current_l1: 20.3, output_current_l2: 19.1, output_current_l3: 19.8,
    output_peak_current_l1: 30.1, output_peak_current_l2: 28.4, output_peak_current_l3: 29.5,
    output_load_l1: 35, output_load_l2: 33, output_load_l3: 34,
    output_power_l1: 4300, output_power_l2: 4100, output_power_l3: 4200,
    battery_voltage: 544.5, battery_voltage_positive: 272.4, battery_voltage_negative: 272.1,
    battery_current_reading: 0.2, battery_charge: 100, battery_runtime: 1680
    }
  by_model:
    one_phase: {second_input_word: 0xFFFF, second_output_word: 0xFFFF}
    three_in_one_out: {second_output_word: 0xFFFF}
  scenes:
    outage: {
      mains_present: false, on_battery: true, normal_operation: false, battery_full: false, bypass_bad: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      battery_voltage: 492.1, battery_voltage_positive: 246.2, battery_voltage_negative: 245.9,
      battery_current_reading: 27.4, battery_charge: 92, battery_runtime: 1500
      }
    low_battery: {
      mains_present: false, on_battery: true, normal_operation: false, battery_full: false, bypass_bad: true, battery_low: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      battery_voltage: 434.7, battery_voltage_positive: 217.5, battery_voltage_negative: 217.2,
      battery_current_reading: 31.0, battery_charge: 12, battery_runtime: 120
      }
    battery_test: {test_running: true, on_battery: true, battery_charge: 98, battery_current_reading: 26.8}
    bypass: {on_bypass: true, normal_operation: false}
    overload: {overload: true, output_load_l1: 112, output_load_l2: 110, output_load_l3: 111}
    output_off: {
      output_on: false, normal_operation: false, output_frequency: 0,
      output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0,
      output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
      output_peak_current_l1: 0, output_peak_current_l2: 0, output_peak_current_l3: 0,
      output_load_l1: 0, output_load_l2: 0, output_load_l3: 0, output_power_l1: 0, output_power_l2: 0, output_power_l3: 0
      }
    no_link: {link_lost: true, mains_present: false, output_on: false, normal_operation: false, battery_full: false}
  without_power: {on_battery: false, battery_current_reading: 0}
