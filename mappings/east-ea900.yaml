# EAST EA900 G4, 6-20 kVA. Also sold as Intelbras DNB and Energenie EG-UPSO-6000.
#
# Follows EAST's protocol paper for it, version 1.0 of 2019, and three public programs that run on real units. This
# mapping has not been tried on hardware. docs/reference/families/east-ea900.md names the sources.
#
# In doubt:
# - Inputs 59 (battery low) and 82 (mains abnormal) are known by their names only. So thresholds apply beside the
#   first, and battery mode is a mains failure without the second.
# - Modes 0, 1 and 9-11, the fields of register 70, register 59 and the holding registers have one source.
# - No marker for missing data is documented. 0xFFFF is taken as one, except where -1 count is a possible reading.
# - No register tells whether the input has three phases, so the voltages of L2 and L3 do.
# - The limits of a good input are a guess.
# - The baud rate can be set, but to which values is not known here.
# - Nobody has reported a trial of any command. The alarms' severities are suggestions.
#
# Left out: the reserved registers and inputs, and the command that erases the battery's data.
format: 1
name: east-ea900
description: EAST EA900 G4, 6-20 kVA
manufacturer: EAST
model: EA900 G4
line: {baud: 9600, bauds: [2400, 4800, 9600, 19200]}
timeout: 1500ms
gap: 100ms
poll: {status: 400ms, alarms: 3s, measurements: 3s}
limits: {max_registers: 72}
readable: {input: [0-71], discrete: [0-31, 48-78, 80-95], holding: [5-27, 76-82]}
no_data: {u16: [0xFFFF], i16: [-1], flags: [0xFFFF]}

models:
  from: input_phases
  names: {single_phase_input: EA900 G4 6-20 kVA, three_phase_input: "EA900 G4 6-20 kVA, three-phase input"}

identity:
  # The three-phase family has battery values at these addresses. Modes 12-15 pass, since the list of modes rests
  # on one source.
  - check: length(firmware) >= 3 and mode_code <= 15
    says: registers 67-69 hold a text, and 71 an operating mode
  - check: first(battery_charge_code, 0) <= 1000
    says: the battery charge is at most 100 %
  - check: between(first(bypass_voltage_l1, 0), 0, 400) and between(first(input_voltage_l1, 0), 0, 400)
    says: the input and bypass voltages are plausible
  # The 1-3 kVA may hold anything at 67-71.
  - check: >-
      not mode in ['mains', 'battery', 'battery_test', 'frequency_converter'] or not known(output_voltage_l1)
      or (between(output_voltage_l1, 90, 300) and between(first(output_frequency, 50), 35, 75))
    says: the inverter's output has a plausible voltage and frequency

points:
  # Input registers (function 04)
  bypass_voltage_l1:      {input: 0, type: i16, scale: 0.1}
  bypass_current_l1:      {input: 3, type: i16, scale: 0.1}
  bypass_frequency:       {input: 6, type: i16, scale: 0.1}
  bypass_power_factor:    {input: 9, type: i16, scale: 0.01}
  input_voltage_l1:       {input: 12, type: i16, scale: 0.1}
  input_voltage_l2:       {input: 13, type: i16, scale: 0.1, models: three_phase_input}
  input_voltage_l3:       {input: 14, type: i16, scale: 0.1, models: three_phase_input}
  input_current_l1:       {input: 15, type: i16, scale: 0.1}
  input_current_l2:       {input: 16, type: i16, scale: 0.1, models: three_phase_input}
  input_current_l3:       {input: 17, type: i16, scale: 0.1, models: three_phase_input}
  input_frequency:        {input: 18, type: i16, scale: 0.1}
  input_power_factor_l1:  {input: 21, type: i16, scale: 0.01}
  output_voltage_l1:      {input: 24, type: i16, scale: 0.1}
  output_current_l1:      {input: 27, type: i16, scale: 0.1}
  output_frequency:       {input: 30, type: i16, scale: 0.1}
  output_power_factor_l1: {input: 33, type: i16, scale: 0.01}
  output_apparent_power:  {input: 36, type: i16, scale: 0.1, unit: kVA}
  output_power:           {input: 39, type: i16, scale: 0.1, unit: kW}
  output_reactive_power_l1: {input: 42, type: i16, scale: 0.1, unit: kvar, no_data: []}
  output_load:            {input: 45, type: i16, scale: 0.1}
  battery_voltage:        {input: 49, type: i16, scale: 0.1}
  battery_current:        {input: 51, type: i16, scale: 0.1, no_data: []}
  # Without a sensor, this register reads 0xFED6, which would be -29.8 °C.
  battery_temperature:    {input: 53, type: i16, scale: 0.1, no_data: [0xFED6, 0xFFFF], range: [-50, 150]}
  battery_runtime:        {input: 54, type: i16, unit: min, range: [0, 2000000]}
  battery_charge:         {input: 55, type: i16, scale: 0.1, range: [0, 100]}
  inverter_current:       {input: 56, type: i16, scale: 0.1, unit: A}
  rectifier_temperature:  {input: 57, type: i16, scale: 0.1, unit: °C, range: [-50, 150], show: diagnostic}
  inverter_temperature:   {input: 58, type: i16, scale: 0.1, unit: °C, range: [-50, 150], show: diagnostic}
  days_in_service:        {input: 59}
  firmware:               {input: 67, type: text, length: 3, poll: once}
  rectifier_state: {input: 70, bits: 0-1, poll: status, enum: {0: "off", 1: starting, 2: on_mains, 3: on_battery}}
  inverter_state:  {input: 70, bits: 2-3, poll: status, enum: {0: "off", 1: starting, 2: running, 3: standby}}
  battery_state:
    input: 70
    bits: 4-6
    poll: status
    show: diagnostic
    enum: {0: absent, 1: resting, 2: boost, 3: float, 4: discharging}
  bypass_state: {input: 70, bits: 7-8, poll: status, enum: {0: absent, 1: good}}
  load_source:  {input: 70, bits: 9-10, poll: status, enum: {0: unfed, 1: bypass, 2: inverter, 3: other_unit}}
  mode:
    input: 71
    poll: status
    show: diagnostic
    enum: {0: fault, 1: power_up, 2: standby, 3: bypass, 4: mains, 5: battery, 6: battery_test, 7: fault,
           8: frequency_converter, 9: eco, 10: shutting_down, 11: test}

  # The same registers again, to tell the device and its model
  second_phase_voltage: {input: 13, type: i16, scale: 0.1, hidden: true}
  third_phase_voltage:  {input: 14, type: i16, scale: 0.1, hidden: true}
  battery_charge_code:  {input: 55, hidden: true}
  mode_code:            {input: 71, hidden: true}
  input_phases:
    hidden: true
    value: if(first(second_phase_voltage, 0) > 50 or first(third_phase_voltage, 0) > 50, 3, 1)
    enum: {1: single_phase_input, 3: three_phase_input}

  # Holding registers (function 03)
  battery_blocks:       {holding: 5, poll: once}
  float_cell_voltage:   {holding: 7, scale: 0.01, unit: V, poll: modules, name: Float voltage per cell}
  boost_cell_voltage:   {holding: 8, scale: 0.01, unit: V, poll: modules, name: Boost voltage per cell}
  rated_apparent_power: {holding: 15, poll: once}
  serial_number:        {holding: 76, type: text, length: 7, poll: once}

  # Discrete inputs (function 02)
  dc_bus_high:                       {discrete: 0, alarm: critical}
  dc_bus_low:                        {discrete: 1, alarm: critical}
  dc_bus_unbalanced:                 {discrete: 2, alarm: critical}
  dc_bus_soft_start_failed:          {discrete: 3, alarm: critical}
  inverter_soft_start_failed:        {discrete: 4, alarm: critical}
  inverter_overvoltage:              {discrete: 5, alarm: critical, snmp_alarm: output_bad}
  inverter_undervoltage:             {discrete: 6, alarm: critical, snmp_alarm: output_bad}
  inverter_inhibited:                {discrete: 7, alarm: critical}
  overtemperature:                   {discrete: 8, alarm: critical, snmp_alarm: temp_bad}
  output_short_circuit:              {discrete: 9, alarm: critical, snmp_alarm: output_bad}
  overload_shutdown:                 {discrete: 10, alarm: critical, snmp_alarm: output_overload}
  reverse_power:                     {discrete: 11, alarm: critical}
  shutdown_fault:                    {discrete: 12, alarm: critical}
  parallel_sync_pulse_fault:         {discrete: 15, alarm: critical}
  inverter_relay_stuck:              {discrete: 16, alarm: critical}
  dc_bus_short_circuit:              {discrete: 17, alarm: critical}
  parallel_can_fault:                {discrete: 18, alarm: critical}
  parallel_address_clash:            {discrete: 19, alarm: critical}
  parallel_models_differ:            {discrete: 20, alarm: critical}
  battery_block_count_wrong:         {discrete: 21, alarm: critical, snmp_alarm: battery_bad}
  input_scr_soft_start_failed:       {discrete: 22, alarm: critical}
  inverter_fault:                    {discrete: 24, alarm: critical}
  parallel_bypass_wiring_fault:      {discrete: 25, alarm: critical, snmp_alarm: bypass_bad}
  inverter_open_circuit:             {discrete: 26, alarm: critical}
  pfc_fault:                         {discrete: 27, alarm: critical}
  inverter_capacitor_fault:          {discrete: 28, alarm: critical}
  fan_fault:                         {discrete: 29, alarm: critical, snmp_alarm: fan_failure}
  epo:                               {discrete: 30, alarm: critical, snmp_alarm: ups_output_off}
  auxiliary_supply_fault:            {discrete: 31, alarm: critical}
  parallel_cable_fault:              {discrete: 48, alarm: warning}
  parallel_settings_differ:          {discrete: 49, alarm: warning}
  battery_reversed:                  {discrete: 50, alarm: critical, snmp_alarm: battery_bad}
  output_overload:                   {discrete: 51, alarm: warning, snmp_alarm: output_overload}
  battery_disconnected:              {discrete: 52, alarm: critical, snmp_alarm: battery_bad}
  input_overcurrent:                 {discrete: 53, alarm: warning}
  battery_overvoltage:               {discrete: 54, alarm: warning}
  start_failed:                      {discrete: 55, alarm: warning}
  charger_fault:                     {discrete: 56, alarm: warning, snmp_alarm: charger_failed}
  eeprom_fault:                      {discrete: 57, alarm: warning, name: EEPROM fault}
  input_overcurrent_timeout:         {discrete: 58, alarm: warning}
  battery_low_warning:               {discrete: 59, alarm: warning, snmp_alarm: low_battery}
  converter_fault:                   {discrete: 60, alarm: warning, name: A/D converter fault}
  parallel_sync_pulse_warning:       {discrete: 61, alarm: warning}
  parallel_sync_signal_fault:        {discrete: 62, alarm: warning}
  parallel_can_warning:              {discrete: 63, alarm: warning}
  bypass_overvoltage:                {discrete: 64, alarm: warning, snmp_alarm: bypass_bad}
  bypass_fault:                      {discrete: 65, alarm: warning, snmp_alarm: bypass_bad}
  mains_overvoltage:                 {discrete: 66, alarm: warning, snmp_alarm: input_bad}
  mains_frequency_abnormal:          {discrete: 67, alarm: warning, snmp_alarm: input_bad}
  bypass_not_tracked:                {discrete: 68, alarm: warning, snmp_alarm: bypass_bad}
  too_many_transfers_to_inverter:    {discrete: 69, alarm: warning}
  battery_exhausted:                 {discrete: 70, alarm: critical, snmp_alarm: depleted_battery}
  # A passed test is not an alarm, and this input may stay set until the next test.
  battery_test_passed:               {discrete: 71}
  start_inhibited:                   {discrete: 72, alarm: warning}
  battery_test_failed:               {discrete: 73, alarm: warning, snmp_alarm: diagnostic_test_failed}
  parallel_current_sharing_fault:    {discrete: 74, alarm: warning}
  phase_lock_fault:                  {discrete: 75, alarm: warning}
  maintenance_test_passed:           {discrete: 76}
  maintenance_test_failed:           {discrete: 77, alarm: warning, snmp_alarm: diagnostic_test_failed}
  input_current_unbalanced:          {discrete: 78, alarm: warning}
  pfc_warning:                       {discrete: 80, alarm: warning}
  too_many_transfers_to_battery:     {discrete: 81, alarm: warning}
  mains_abnormal:                    {discrete: 82, alarm: warning, snmp_alarm: input_bad}
  bypass_abnormal:                   {discrete: 83, alarm: warning, snmp_alarm: bypass_bad}
  bypass_frequency_abnormal:         {discrete: 84, alarm: warning, snmp_alarm: bypass_bad}
  inverter_voltage_sensors_disagree: {discrete: 85, alarm: warning}
  battery_voltage_abnormal:          {discrete: 86, alarm: warning}
  bypass_voltage_sensors_disagree:   {discrete: 87, alarm: warning}
  maintenance_bypass_on:             {discrete: 89, alarm: warning, snmp_alarm: on_bypass}
  repeated_overtemperature:          {discrete: 90, alarm: warning, snmp_alarm: temp_bad}
  parallel_block_counts_differ:      {discrete: 91, alarm: warning}
  test_mode:                         {discrete: 94, alarm: info}
  repeated_overload:                 {discrete: 95, alarm: warning, snmp_alarm: output_overload}

  input_is_good:
    hidden: true
    value: >-
      between(input_voltage_l1, 176, 280) and between(input_voltage_l2, 176, 280) and between(input_voltage_l3, 176, 280)
      and first(between(input_frequency, 40, 70), true)
      and not first(mains_abnormal or mains_overvoltage or mains_frequency_abnormal, false)
  # Register 70 is used as well as the mode, because the only source that was tested in outages relies on it.
  battery_feeds_load:
    hidden: true
    value: >-
      (known(mode) and mode in ['battery', 'battery_test'])
      or first(load_source == 'inverter' and (rectifier_state == 'on_battery' or battery_state == 'discharging'),
      mode == 'battery')
  mains_failure:
    value: >-
      (known(mode) and mode == 'battery')
      or ((battery_feeds_load or not (known(mode) and mode in ['mains', 'frequency_converter', 'eco'])) and not input_is_good)
  battery_low:     {value: battery_low_warning}
  battery_replace: {value: battery_test_failed or maintenance_test_failed}
  last_test_passed: {value: battery_test_passed or maintenance_test_passed, hidden: true}
  last_test_failed: {value: battery_replace, hidden: true}
  overload:        {value: output_overload}
  battery_discharging:
    value: battery_feeds_load or first(battery_state == 'discharging', false)
  battery_charging:
    value: not battery_discharging and (battery_state == 'boost' or (battery_state == 'float' and battery_charge < 100))

status:
  maintenance_bypass: maintenance_bypass_on
  battery_test: mode == 'battery_test' or (mode == 'test' and battery_feeds_load)
  on_battery: battery_feeds_load
  eco: mode == 'eco'
  bypass: mode == 'bypass' or (mode in ['fault', 'test', 'power_up', 'shutting_down'] and load_source == 'bypass')
  online: mode in ['mains', 'frequency_converter'] or (mode in ['test', 'shutting_down'] and load_source == 'inverter')
  starting: mode == 'power_up'
  fault: mode == 'fault'
  "off": mode == 'standby' or (mode == 'shutting_down' and load_source == 'unfed')

shutdown:
  input_live: input_is_good

commands:
  battery_test:
    write: 0x8006
    value: 1
    requires: &ready_for_a_test
      - {check: status == 'online', says: the UPS must be on mains}
      - {check: input_is_good, says: the mains must be good}
      - {check: not battery_low, says: the battery must not be low}
      - check: not (battery_disconnected or battery_reversed or first(battery_state == 'absent', false))
        says: the battery must be connected
    simulate: {scene: battery_test, lasts: 20s}
  deep_battery_test:
    write: 0x8006
    value: 2
    requires: *ready_for_a_test
    note: the test runs until the battery is low
    simulate: {scene: battery_test, lasts: 10m}
  cancel_battery_test: {write: 0x8007, value: 1, simulate: {ends: [battery_test]}}
  clear_faults: {write: 0x8000, value: 1}
  clear_log:    {write: 0x8001, value: 1}
  buzzer:       {write: 0x8002, choices: {"on": 0, "off": 1}}
  transfer_to_bypass:
    write: 0x8003
    value: 1
    requires:
      - {check: status == 'online', says: the UPS must be on mains}
      - check: >-
          bypass_state == 'good' and not (bypass_overvoltage or bypass_fault or bypass_not_tracked or bypass_abnormal
          or bypass_frequency_abnormal)
        says: the bypass must be good and free of alarms
    simulate: {scene: bypass}
  transfer_to_inverter:
    write: 0x8004
    value: 1
    requires:
      - {check: status == 'bypass', says: the UPS must be on bypass}
    simulate: {ends: [bypass]}

# A 6 kVA unit with 16 battery blocks, at 45 % load.
simulator:
  values: {
    mode: mains, rectifier_state: on_mains, inverter_state: running, battery_state: float, bypass_state: good,
    load_source: inverter, firmware: V1.012, serial_number: "EA900600123456", days_in_service: 412,
    bypass_voltage_l1: 229.6, bypass_frequency: 50.0,
    input_voltage_l1: 229.8, input_current_l1: 11.4, input_frequency: 50.0, input_power_factor_l1: 0.99,
    output_voltage_l1: 230.1, output_current_l1: 11.7, output_frequency: 50.0, output_power_factor_l1: 0.89,
    output_apparent_power: 2700, output_power: 2400, output_reactive_power_l1: 1200, output_load: 45.0,
    battery_voltage: 217.6, battery_current: 0.2, battery_temperature: 24.5, battery_runtime: 1500, battery_charge: 100,
    inverter_current: 11.9, rectifier_temperature: 34.2, inverter_temperature: 38.5,
    battery_blocks: 16, float_cell_voltage: 2.27, boost_cell_voltage: 2.35, rated_apparent_power: 6000
    }
  by_model:
    three_phase_input: {
      input_voltage_l2: 231.2, input_voltage_l3: 228.9, rated_apparent_power: 10000,
      input_current_l1: 3.8, input_current_l2: 3.7, input_current_l3: 3.9
      }
  scenes:
    outage: {
      mode: battery, rectifier_state: on_battery, battery_state: discharging, bypass_state: absent,
      mains_abnormal: true, bypass_abnormal: true, bypass_voltage_l1: 0, bypass_frequency: 0,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0, input_power_factor_l1: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      battery_voltage: 196.4, battery_current: -13.4, battery_charge: 92, battery_runtime: 1380
      }
    low_battery: {
      mode: battery, rectifier_state: on_battery, battery_state: discharging, bypass_state: absent,
      mains_abnormal: true, bypass_abnormal: true, bypass_voltage_l1: 0, bypass_frequency: 0,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0, input_power_factor_l1: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      battery_voltage: 172.8, battery_current: -15.2, battery_charge: 12, battery_runtime: 180, battery_low_warning: true
      }
    battery_test: {
      mode: battery_test, rectifier_state: on_battery, battery_state: discharging,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      battery_voltage: 199.2, battery_current: -13.2, battery_charge: 98, battery_runtime: 1440
      }
    bypass: {
      mode: bypass, inverter_state: standby, load_source: bypass, inverter_current: 0,
      bypass_current_l1: 11.7, bypass_power_factor: 0.89, output_voltage_l1: 229.6
      }
    maintenance_bypass: {
      mode: bypass, maintenance_bypass_on: true, inverter_state: "off", load_source: bypass, inverter_current: 0,
      output_current_l1: 0, output_power_factor_l1: 0, output_apparent_power: 0, output_power: 0,
      output_reactive_power_l1: 0, output_load: 0
      }
    overload: {
      output_overload: true, output_current_l1: 29.1, inverter_current: 29.3, output_apparent_power: 6700,
      output_power: 6000, output_reactive_power_l1: 3000, output_load: 112.0, battery_runtime: 420
      }
    output_off: {
      mode: standby, inverter_state: "off", load_source: unfed, inverter_current: 0,
      input_current_l1: 0.3, input_current_l2: 0.1, input_current_l3: 0.1,
      output_voltage_l1: 0, output_current_l1: 0, output_frequency: 0, output_power_factor_l1: 0,
      output_apparent_power: 0, output_power: 0, output_reactive_power_l1: 0, output_load: 0
      }
  without_power: {
    rectifier_state: "off", battery_state: resting, battery_current: 0,
    input_current_l1: 0, input_current_l2: 0, input_current_l3: 0
    }
