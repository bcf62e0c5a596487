# Eaton UPSs, through the Modbus MS card. Experimental.
#
# Rests on one source, Eaton's manual of the card. No program and no reading was found to compare it with, and it has not
# been tried on hardware. docs/reference/families/eaton-modbus-ms.md lists what is in doubt.
#
# Left out: the rated powers and the room sensor, whose units differ between models.
format: 1
name: eaton-modbus-ms
description: Eaton, through the Modbus MS card
experimental: true
manufacturer: Eaton
line: {baud: 9600, bauds: [1200, 2400, 4800, 9600, 19200, 38400], parities: [none, even, odd]}
poll: {status: 300ms}
limits: {max_registers: 100}
readable: {holding: [0x47-0x50, 0x100-0x152, 0x1A0-0x1BF, 0x213]}
# The link bit must come in the same reply as the state bits.
read_whole: {holding: [0x40-0x46]}
no_data: {u16: [0xFFFF], flags: [0xFFFF]}
no_link: communication_fault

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
  - check: length(maker) >= 3
    says: the registers from 0x1A0 hold the maker's name
  - check: >-
      first(charge_word <= 100, true) and first(input_voltage_l1 <= 600, true)
      and first(input_frequency <= 100, true)
    says: the charge and the input are plausible

points:
  load_protected:        {holding: 0x40, bit: 0, poll: status}
  ups_coupled:           {holding: 0x40, bit: 1, poll: status, name: UPS coupled}
  general_alarm:         {holding: 0x40, bit: 2, alarm: warning, unless: known_alarm}
  configuration_fault:   {holding: 0x40, bit: 3, alarm: warning}
  on_battery:            {holding: 0x40, bit: 4, poll: status}
  battery_low:           {holding: 0x40, mask: 0x0060, poll: status}
  on_static_switch:      {holding: 0x40, bit: 7, poll: status}
  communication_fault:   {holding: 0x40, bit: 9, hidden: true}
  overload:              {holding: 0x40, bit: 10, alarm: warning}
  emergency_stop:        {holding: 0x40, bit: 11, alarm: critical, snmp_alarm: ups_output_off}
  battery_replace:       {holding: 0x40, bit: 13, alarm: warning}
  fan_fault:             {holding: 0x40, bit: 14, alarm: warning, snmp_alarm: fan_failure}
  manual_bypass_closed:  {holding: 0x41, bit: 6, poll: status}
  eco_mode:              {holding: 0x41, bit: 7, poll: status, name: ECO mode}
  battery_present:       {holding: 0x42, bit: 0}
  # It may mean that a test runs, or that one has failed.
  test_bit:              {holding: 0x42, bit: 2, poll: status, hidden: true}
  battery_too_hot:       {holding: 0x42, mask: 0x2400, alarm: warning, snmp_alarm: temp_bad}
  battery_fuse_fault:    {holding: 0x42, bit: 11, alarm: critical, snmp_alarm: fuse_failure}
  battery_breaker_fault: {holding: 0x42, bit: 14, alarm: warning, snmp_alarm: battery_bad}
  buck:                  {holding: 0x44, bit: 0}
  boost:                 {holding: 0x44, bit: 1}
  wiring_fault:          {holding: 0x44, bit: 2, alarm: warning}
  mains_bad:             {holding: 0x44, mask: 0x0900, poll: status, hidden: true}
  input_fuse_fault:      {holding: 0x44, bit: 9, alarm: critical, snmp_alarm: fuse_failure}
  charger_too_hot:       {holding: 0x44, bit: 10, alarm: warning, snmp_alarm: temp_bad}
  redundancy_lost:       {holding: 0x45, bit: 7, alarm: warning}
  maintenance_position:  {holding: 0x46, bit: 1, poll: status}
  bypass_overload:       {holding: 0x46, mask: 0x0060, alarm: warning, snmp_alarm: output_overload}
  output_on_bypass:      {holding: 0x46, bit: 7, poll: status}
  bypass_bad:            {holding: 0x46, mask: 0x0E00, alarm: warning, snmp_alarm: bypass_bad}
  internal_fault:        {holding: 0x47, bit: 0, alarm: critical}
  bypass_fault:          {holding: 0x47, bit: 2, alarm: warning, snmp_alarm: bypass_bad}
  charger_fault:         {holding: 0x49, bit: 0, alarm: warning, snmp_alarm: charger_failed}
  battery_charging:      {holding: 0x49, mask: 0x000A}
  chopper_fault:         {holding: 0x4A, bit: 1, alarm: critical}
  rectifier_shorted:     {holding: 0x4A, bit: 2, alarm: critical}
  inverter_fault:        {holding: 0x4C, bit: 1, alarm: critical}
  inverter_overload:     {holding: 0x4C, mask: 0x001C, alarm: warning, snmp_alarm: output_overload}
  inverter_fuse_fault:   {holding: 0x4C, bit: 5, alarm: critical, snmp_alarm: fuse_failure}
  inverter_too_hot:      {holding: 0x4C, bit: 10, alarm: warning, snmp_alarm: temp_bad}
  output_short_circuit:  {holding: 0x4F, bit: 1, alarm: critical, snmp_alarm: output_bad}
  output_frequency_bad:  {holding: 0x50, bit: 5, alarm: warning, snmp_alarm: output_bad}
  control_supply_fault:  {holding: 0x50, bit: 6, alarm: critical}
  bypass_wiring_fault:   {holding: 0x50, bit: 7, alarm: warning, snmp_alarm: bypass_bad}
  shutdown_in_progress:  {holding: 0x50, bit: 8}
  firmware_mismatch:     {holding: 0x50, bit: 9, alarm: warning}
  known_alarm:
    hidden: true
    value: >-
      mains_bad or configuration_fault or overload or emergency_stop or battery_replace or fan_fault or battery_too_hot
      or battery_fuse_fault or battery_breaker_fault or wiring_fault or input_fuse_fault or charger_too_hot
      or redundancy_lost or bypass_overload or bypass_bad or internal_fault or bypass_fault or charger_fault
      or chopper_fault or rectifier_shorted or inverter_fault or inverter_overload or inverter_fuse_fault
      or inverter_too_hot or output_short_circuit or output_frequency_bad or control_supply_fault
      or bypass_wiring_fault or firmware_mismatch

  # A value that a model lacks probably reads 0. So 0 is unknown in the registers that only some models have.
  input_current_l1:  {holding: 0x100, no_data: &zero [0, 0xFFFF]}
  input_current_l2:  {holding: 0x101, no_data: *zero, models: second_input}
  input_current_l3:  {holding: 0x102, no_data: *zero, models: three_phase_input}
  bypass_current_l1: {holding: 0x106, no_data: *zero}
  bypass_current_l2: {holding: 0x107, no_data: *zero, models: second_output}
  bypass_current_l3: {holding: 0x108, no_data: *zero, models: three_phase}
  output_current_l1: {holding: 0x109, no_data: *zero}
  output_current_l2: {holding: 0x10A, no_data: *zero, models: second_output}
  output_current_l3: {holding: 0x10B, no_data: *zero, models: three_phase}
  battery_current_reading: {holding: 0x10E, type: i16, unit: A, no_data: [0], hidden: true}
  input_voltage_l1_l2: {holding: 0x115, no_data: *zero, models: second_input}
  input_voltage_l2_l3: {holding: 0x116, no_data: *zero, models: three_phase_input}
  input_voltage_l3_l1: {holding: 0x117, no_data: *zero, models: three_phase_input}
  bypass_voltage_l1: {holding: 0x11E, no_data: *zero}
  bypass_voltage_l2: {holding: 0x11F, no_data: *zero, models: second_output}
  bypass_voltage_l3: {holding: 0x120, no_data: *zero, models: three_phase}
  bypass_voltage_l1_l2: {holding: 0x121, no_data: *zero, models: second_output}
  bypass_voltage_l2_l3: {holding: 0x122, no_data: *zero, models: three_phase}
  bypass_voltage_l3_l1: {holding: 0x123, no_data: *zero, models: three_phase}
  output_voltage_l1: {holding: 0x124}
  output_voltage_l2: {holding: 0x125, models: second_output}
  output_voltage_l3: {holding: 0x126, models: three_phase}
  output_voltage_l1_l2: {holding: 0x127, no_data: *zero, models: second_output}
  output_voltage_l2_l3: {holding: 0x128, no_data: *zero, models: three_phase}
  output_voltage_l3_l1: {holding: 0x129, no_data: *zero, models: three_phase}
  battery_voltage:   {holding: 0x12D}
  output_power_l1:   {holding: 0x130, no_data: *zero, valid_if: power_fits, models: second_output}
  output_power_l2:   {holding: 0x131, no_data: *zero, valid_if: power_fits, models: second_output}
  output_power_l3:   {holding: 0x132, no_data: *zero, valid_if: power_fits, models: three_phase}
  output_apparent_power_l1: {holding: 0x133, no_data: *zero, valid_if: power_fits, models: second_output}
  output_apparent_power_l2: {holding: 0x134, no_data: *zero, valid_if: power_fits, models: second_output}
  output_apparent_power_l3: {holding: 0x135, no_data: *zero, valid_if: power_fits, models: three_phase}
  output_power:          {holding: 0x136, valid_if: power_fits}
  output_apparent_power: {holding: 0x137, valid_if: power_fits}
  output_load:       {holding: 0x139}
  output_power_factor: {holding: 0x13D, scale: 0.01, no_data: *zero}
  input_frequency:   {holding: 0x13E}
  bypass_frequency:  {holding: 0x140, no_data: *zero}
  output_frequency:  {holding: 0x141}
  battery_runtime:   {holding: 0x149, unit: min}
  # The 93E and the 93PM have no charge, and read 0.
  battery_charge:    {holding: 0x14B, range: [1, 100]}
  input_voltage_l1:  {holding: 0x150}
  input_voltage_l2:  {holding: 0x151, models: second_input}
  input_voltage_l3:  {holding: 0x152, models: three_phase_input}
  rated_battery_voltage: {holding: 0x213, no_data: *zero, unit: V, poll: once}

  # The byte order of the texts is not documented, so the maker's name tells it.
  maker:           {holding: 0x1A0, type: text, length: 8, poll: once, hidden: true}
  maker_swapped:   {holding: 0x1A0, type: text, length: 8, low_byte_first: true, poll: once, hidden: true}
  product:         {holding: 0x1A8, type: text, length: 8, poll: once, hidden: true}
  product_swapped: {holding: 0x1A8, type: text, length: 8, low_byte_first: true, poll: once, hidden: true}
  size:            {holding: 0x1B0, type: text, length: 8, poll: once, hidden: true}
  size_swapped:    {holding: 0x1B0, type: text, length: 8, low_byte_first: true, poll: once, hidden: true}
  serial:          {holding: 0x1B8, type: text, length: 8, poll: once, hidden: true}
  serial_swapped:  {holding: 0x1B8, type: text, length: 8, low_byte_first: true, poll: once, hidden: true}
  is_swapped:
    hidden: true
    value: starts_with(first(maker_swapped, maker), 'Eato') or starts_with(first(maker_swapped, maker), 'EATO')
  model:
    value: >-
      if(is_swapped, first(join(' ', product_swapped, size_swapped), product_swapped),
      first(join(' ', product, size), product))
  serial_number: {value: "if(is_swapped, serial_swapped, serial)"}

  # The same registers again, to tell the device and its phases.
  charge_word:           {holding: 0x14B, hidden: true}
  second_output_voltage: {holding: 0x125, hidden: true}
  third_output_voltage:  {holding: 0x126, hidden: true}
  second_input_voltage:  {holding: 0x151, hidden: true}
  phases:
    hidden: true
    value: if(third_output_voltage > 50, 33, if(second_output_voltage > 50, 22, if(second_input_voltage > 50, 31, 11)))
    valid_if: output_voltage_l1 > 50
    enum: {11: one_phase, 22: split_phase, 31: three_in_one_out, 33: three_phase}

  # The power of a large UPS does not fit into a register of watts.
  power_fits:
    hidden: true
    value: >-
      output_voltage_l1 * sum(first(output_current_l1, 0), first(output_current_l2, 0), first(output_current_l3, 0)) < 64000
      and (known(output_current_l1) or first(phases != 'three_phase', true)) and not starts_with(first(model, maker), '93PM')

  # No bit says that the output is off.
  has_output:          {value: load_protected or ups_coupled or output_voltage_l1 > 50, hidden: true}
  mains_failure:       {value: "mains_bad or (on_battery and first(input_voltage_l1 < 70, false))"}
  battery_discharging: {value: on_battery and has_output}
  # The sign of the register is not documented.
  battery_current:
    value: if(battery_discharging, 0 - abs(battery_current_reading), abs(battery_current_reading))
    precision: 0

status:
  maintenance_bypass: manual_bypass_closed or maintenance_position
  battery_test: test_bit and on_battery
  on_battery: battery_discharging
  eco: (output_on_bypass or on_static_switch) and eco_mode
  bypass: output_on_bypass or on_static_switch
  online: has_output
  "off": not has_output

shutdown:
  test_flags: [test_bit]

# A 20 kVA unit at 35 % load.
simulator:
  values: {
    phases: three_phase, maker: Eaton, product: 93E, size: 20 kVA, serial: G214E12345,
    load_protected: true, ups_coupled: true, battery_present: true,
    input_voltage_l1: 231, input_voltage_l2: 229, input_voltage_l3: 232, input_frequency: 50,
    input_current_l1: 10, input_current_l2: 10, input_current_l3: 10,
    bypass_voltage_l1: 231, bypass_voltage_l2: 229, bypass_voltage_l3: 232, bypass_frequency: 50,
    output_voltage_l1: 230, output_voltage_l2: 230, output_voltage_l3: 230, output_frequency: 50,
    output_current_l1: 10, output_current_l2: 10, output_current_l3: 11,
    input_voltage_l1_l2: 399, input_voltage_l2_l3: 400, input_voltage_l3_l1: 401,
    output_voltage_l1_l2: 398, output_voltage_l2_l3: 398, output_voltage_l3_l1: 398,
    output_power_l1: 2050, output_power_l2: 2050, output_power_l3: 2200, rated_battery_voltage: 384,
    output_apparent_power_l1: 2280, output_apparent_power_l2: 2280, output_apparent_power_l3: 2440,
    output_power: 6300, output_apparent_power: 7000, output_load: 35, output_power_factor: 0.9,
    battery_voltage: 436, battery_current_reading: 1, battery_charge: 100, battery_runtime: 1680
    }
  by_model:
    one_phase: &small {product: 9PX, size: "6000", output_power: 1890, output_apparent_power: 2100}
    three_in_one_out: *small
    split_phase: {product: 9PX, size: 6000 SP, output_voltage_l1: 120, output_voltage_l2: 120, output_power: 1890}
  scenes:
    outage: {
      on_battery: true, mains_bad: true, bypass_bad: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      battery_voltage: 394, battery_current_reading: 17, battery_charge: 92, battery_runtime: 1500
      }
    low_battery: {
      on_battery: true, mains_bad: true, bypass_bad: true, battery_low: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      battery_voltage: 348, battery_current_reading: 19, battery_charge: 12, battery_runtime: 120
      }
    battery_test: {on_battery: true, test_bit: true, battery_charge: 98, battery_current_reading: 17}
    bypass: {output_on_bypass: true, load_protected: false}
    maintenance_bypass: {manual_bypass_closed: true, load_protected: false}
    overload: {overload: true, output_load: 112}
    output_off: {
      load_protected: false, ups_coupled: false, output_frequency: 0, output_power: 0, output_apparent_power: 0,
      output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0, output_load: 0,
      output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
      output_voltage_l1_l2: 0, output_voltage_l2_l3: 0, output_voltage_l3_l1: 0,
      output_power_l1: 0, output_power_l2: 0, output_power_l3: 0,
      output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0
      }
    no_link: {communication_fault: true}
  without_power: {on_battery: false}
