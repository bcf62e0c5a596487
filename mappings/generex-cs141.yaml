# The Generex CS141 card, which many brands sell, with its default table.
#
# Follows Generex's published tables and a Zabbix template that ran on a Piller UPS. This mapping has not been tried on
# hardware. docs/reference/families/generex-cs141.md names the sources and lists what is in doubt.
#
# Left out: the registers from 139, whose meaning depends on the brand.
format: 1
name: generex-cs141
description: Generex CS141 card, in a UPS of any brand
manufacturer: Generex
line: {baud: 9600, bauds: [2400, 4800, 9600, 19200, 38400]}
poll: {status: 300ms}
# The card answers "busy" while it talks to its UPS.
tries: 8
readable: {holding: [97-138]}
# No marker is documented. No reading is negative or this large.
no_data: {u16: [0xFFFF], i16: [-1], flags: [0xFFFF]}
no_link: link_lost_bit or first(link_lost_alarm, false)

models:
  from: phases
  names: {one_phase: CS141, three_in_one_out: "CS141, three-phase input", three_phase: "CS141, three-phase"}
  groups: {three_phase_input: [three_in_one_out, three_phase]}

identity:
  - check: >-
      known(battery_bad) and known(on_battery_alarm) and known(battery_low_alarm) and known(battery_exhausted)
      and known(overtemperature_alarm) and known(input_bad) and known(output_bad) and known(overload_alarm)
    says: registers 115-122 each hold 0 or 1
  # The table of an inverter ends at 111, where it has a flag.
  - check: >-
      link_lost_bit or (known(link_lost_bit) and (status_word > 0 or first(battery_voltage, 0) > 1)
      and first(charge_word <= 100 or charge_word == 255, true) and first(input_voltage_l1 <= 600, true)
      and first(input_frequency <= 100, true))
    says: the status, the charge and the input in registers 103-111 are plausible

points:
  output_voltage_l1:  {holding: 97, range: [0, 1000]}
  output_voltage_l2:  {holding: 98, range: [0, 1000], models: three_phase}
  output_voltage_l3:  {holding: 99, range: [0, 1000], models: three_phase}
  output_load_l1:     {holding: 100, range: [0, 1000]}
  output_load_l2:     {holding: 101, range: [0, 1000], models: three_phase}
  output_load_l3:     {holding: 102, range: [0, 1000], models: three_phase}
  battery_charge:     {holding: 103, range: [0, 100]}
  input_voltage_l1:   {holding: 104, type: i16, range: [0, 32000]}
  input_voltage_l2:   {holding: 105, type: i16, range: [0, 1000], models: three_phase_input}
  input_voltage_l3:   {holding: 106, type: i16, range: [0, 1000], models: three_phase_input}
  temperature:        {holding: 107, type: i16, range: [-50, 150]}
  battery_runtime:    {holding: 108, type: i16, unit: min, range: [0, 2000000]}
  battery_voltage:    {holding: 110, type: i16, range: [0, 2000]}
  input_frequency:    {holding: 111}
  mains_failure_count: {holding: 114, poll: modules}

  on_bypass:            {holding: 109, bit: 0, poll: status}
  shut_down_by_command: {holding: 109, bit: 1, poll: status}
  output_on:            {holding: 109, bit: 2, poll: status}
  on_battery_bit:       {holding: 109, bit: 3, poll: status, hidden: true}
  battery_low_bit:      {holding: 109, bit: 4, poll: status, hidden: true}
  overtemperature_bit:  {holding: 109, bit: 5, hidden: true}
  test_bit:             {holding: 109, bit: 6, poll: status, hidden: true}
  input_bad_bit:        {holding: 109, bit: 7, poll: status, hidden: true}
  overload_bit:         {holding: 109, bit: 8, hidden: true}
  inverter_fault:       {holding: 109, bit: 9, alarm: critical}
  replace_battery_bit:  {holding: 109, bit: 10, hidden: true}
  eco_mode:             {holding: 109, bit: 11, poll: status, name: ECO mode}
  inverter_warning:     {holding: 109, bit: 12, alarm: warning}
  general_fault_bit:    {holding: 109, bit: 13, hidden: true}
  link_lost_bit:        {holding: 109, bit: 14, hidden: true}
  site_monitor_alarm:   {holding: 109, bit: 15, alarm: warning}

  battery_bad:           {holding: 115, type: bool, hidden: true}
  on_battery_alarm:      {holding: 116, type: bool, poll: status, hidden: true}
  battery_low_alarm:     {holding: 117, type: bool, hidden: true}
  battery_exhausted:     {holding: 118, type: bool, alarm: critical, snmp_alarm: depleted_battery}
  overtemperature_alarm: {holding: 119, type: bool, hidden: true}
  input_bad:             {holding: 120, type: bool, alarm: warning, snmp_alarm: input_bad}
  output_bad:            {holding: 121, type: bool, alarm: critical, snmp_alarm: output_bad}
  overload_alarm:        {holding: 122, type: bool, hidden: true}
  # Some tables end at 122 or 127, so nothing may depend on these.
  bypass_bad:            {holding: 124, type: bool, alarm: warning, snmp_alarm: bypass_bad}
  charger_fault:         {holding: 127, type: bool, alarm: warning, snmp_alarm: charger_failed}
  fan_fault:             {holding: 130, type: bool, alarm: warning, snmp_alarm: fan_failure}
  fuse_fault:            {holding: 131, type: bool, alarm: critical, snmp_alarm: fuse_failure}
  general_fault_alarm:   {holding: 132, type: bool, hidden: true}
  last_test_failed:      {holding: 133, type: bool, alarm: warning, snmp_alarm: diagnostic_test_failed}
  link_lost_alarm:       {holding: 134, type: bool, poll: alarms, hidden: true}
  shutdown_pending:      {holding: 136, type: bool, alarm: warning}
  shutdown_imminent:     {holding: 137, type: bool, alarm: critical}
  test_alarm:            {holding: 138, type: bool, hidden: true}

  # The same registers again, to tell the device and its phases. The missing phases of a small UPS are not documented.
  status_word:           {holding: 109, hidden: true}
  charge_word:           {holding: 103, hidden: true}
  second_output_voltage: {holding: 98, range: [0, 1000], hidden: true}
  second_load:           {holding: 101, range: [0, 1000], hidden: true}
  second_input_voltage:  {holding: 105, type: i16, hidden: true}
  has_three_outputs: {value: "first(second_output_voltage, 0) > 50 or first(second_load, 0) > 0", hidden: true}
  has_three_inputs:  {value: "first(second_input_voltage, 0) > 50", hidden: true}
  shows_output:      {value: "first(output_voltage_l1, 0) > 50 or first(output_load_l1, 0) > 0", hidden: true}
  phases:
    hidden: true
    value: if(has_three_outputs or (has_three_inputs and not shows_output), 33, if(has_three_inputs, 31, 11))
    valid_if: has_three_outputs or first(input_voltage_l1, 0) > 50 or shows_output
    enum: {11: one_phase, 31: three_in_one_out, 33: three_phase}

  test_running:  {value: "test_bit or first(test_alarm, false)", hidden: true}
  input_is_good: {value: "not input_bad_bit and first(input_voltage_l1 > 70, true) and not first(input_bad, false)", hidden: true}
  # Generex's own example of an outage has no bit but "on battery".
  mains_failure:
    value: >-
      (on_battery_bit and not test_running)
      or ((battery_discharging or not output_on) and not input_is_good)
  battery_discharging: {value: "output_on and (on_battery_bit or first(on_battery_alarm, false))"}
  battery_low:
    value: battery_low_bit or first(battery_low_alarm or battery_exhausted, false)
    alarm: warning
  battery_replace: {value: replace_battery_bit or battery_bad, alarm: warning}
  overload:        {value: overload_bit or overload_alarm, alarm: warning}
  overtemperature: {value: overtemperature_bit or overtemperature_alarm, alarm: warning, snmp_alarm: temp_bad}
  general_fault:   {value: "general_fault_bit or first(general_fault_alarm, false)", alarm: critical}

status:
  battery_test: test_running
  on_battery: battery_discharging
  eco: on_bypass and eco_mode
  bypass: on_bypass
  online: output_on
  fault: inverter_fault or general_fault_bit
  "off": not output_on

shutdown:
  input_live: input_is_good

# A three-phase unit at 35 % load.
simulator:
  values: {
    phases: three_phase, output_on: true, temperature: 26, mains_failure_count: 3,
    input_voltage_l1: 231, input_voltage_l2: 229, input_voltage_l3: 232, input_frequency: 50,
    output_voltage_l1: 230, output_voltage_l2: 230, output_voltage_l3: 230,
    output_load_l1: 35, output_load_l2: 33, output_load_l3: 34,
    battery_charge: 100, battery_runtime: 1680, battery_voltage: 544
    }
  scenes:
    outage: {
      on_battery_bit: true, on_battery_alarm: true, input_bad: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      battery_charge: 92, battery_runtime: 1500, battery_voltage: 492
      }
    low_battery: {
      on_battery_bit: true, on_battery_alarm: true, input_bad: true, battery_low_bit: true, battery_low_alarm: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      battery_charge: 12, battery_runtime: 120, battery_voltage: 435
      }
    battery_test: {test_bit: true, test_alarm: true, on_battery_bit: true, battery_charge: 98, battery_voltage: 503}
    bypass: {on_bypass: true}
    overload: {overload_bit: true, overload_alarm: true, output_load_l1: 112, output_load_l2: 110, output_load_l3: 111}
    output_off: {
      output_on: false, output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0,
      output_load_l1: 0, output_load_l2: 0, output_load_l3: 0
      }
    no_link: {link_lost_bit: true, link_lost_alarm: true}
  without_power: {on_battery_bit: false, on_battery_alarm: false}
