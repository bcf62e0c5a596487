# INVT RMX, RM and HT series, through the UPS's own serial port. The network card has another map.
#
# Follows INVT's Chinese and English Modbus protocol (the edition that rates the RMX at 10-600 kVA;
# its title and version are lost). It wins where the English "Modbus communication protocol
# Ver 1.38_C" differs. Registers 57, 79 and 116 and the 1-3 kVA power scale come from a third
# edition, as a published client uses it. Nothing here has been tried on hardware.
#
# In doubt:
# - The runtime (55) counts 0.1 min in the documents; that client takes it as whole minutes.
# - The HT31 is documented with input phase A only, though its name says three.
# - Temperatures, reactive powers and 2019-2022 are printed as unsigned, and read here as signed.
# - No "no data" value is documented. The ones below can't be measurements.
# - 57, 79, 115, 116, 118 and 3073 are reserved in some editions, so a 0 there proves nothing.
# - 3072 and 3073 are taken to be the RMX's alone. An RM's like conditions come from 3022-3039.
# - How many of the ten units at 121-240 an HT33 40-200 kVA or an HTX33 fills is not stated.
# - The module windows are marked for internal use, and have no worked example.
# - 2026-2031 are printed with the wrong units. 3035 bits 0-3 are an SCR in Chinese, a relay in English.
# - No register shows ECO mode, and no alarm has a documented severity: these are ours.
#
# Left out:
# - Reserved registers (98, 100 and 102-104 too), and 0, which is a copy of 1.
# - Calibration (71-77), the factory's test port (80) and undefined debug words (2077-2096).
# - Copies of what the alarm words (3071-3190) say of a module:
#   - RMX and RM: 122-130 and the other units' like registers; 3017 bits 0-7, 3024 bits 4-7,
#     3025 bits 8-11, 3032 bits 8-11, 3033 bits 8-15, 3034 bits 0-3 and 3035 bits 4-7.
#   - RMX alone: 3008 bits 8-11, 3022 bits 0-11, 3023 bits 0-3, 3036 bits 0-3, 3038 bits 0-11 and 3039.
# - The "inserted" flags (121, 133, ..) on the RMX and RM, where 119-120 and 3006 bits 0-3 tell the
#   same, and on the series whose one unit is built in.
format: 1
name: invt
description: INVT RMX, RM, HT33, HTX33, HT31 and HT11, 1-600 kVA
manufacturer: INVT
model: RM and HT series

line:
  baud: 9600
  mode: rtu
  parity: none
  data_bits: 8
  stop_bits: 1
  unit: 1
  bauds: [9600, 19200, 4800, 2400, 1200, 14400]
  modes: [rtu, ascii]
  parities: [none, even, odd]
# As quick a status as 9600 baud allows while a frame of 30 modules is still read within 100 s. See docs/performance.md.
poll: {status: 105ms, modules: 24s}
limits: {max_registers: 120}
readable:
  holding: [0-80, 2000-2104, 2145-2152]
  input: [81-240, 3000-3040, 3071-3190]
no_data: {u16: [0xFFFF], i16: [0x7FFF, 0x8000], u32: [0xFFFFFFFF], flags: [0xFFFF]}

models:
  from: series
  names:
    rmx: RMX 10-600 kVA
    rm: RM 10-200 kVA
    ht33_40_200: HT33 40-200 kVA
    htx33: HTX33 10-40 kVA
    ht33_10_30: HT33 10-30 kVA
    ht31: HT31 10-20 kVA
    ht11_6_20: HT11 6-20 kVA
    ht11_1_3: HT11 1-3 kVA
  groups:
    three_phase: [rmx, rm, ht33_40_200, htx33, ht33_10_30]
    single_phase: [ht31, ht11_6_20, ht11_1_3]
    modular: [rmx, rm]
    several_units: [ht33_40_200, htx33]
    one_unit: [ht33_10_30, ht31, ht11_6_20, ht11_1_3]

enums:
  converter: {0: "off", 1: soft_start, 2: running}
  test: {0: not_run, 1: passed, 2: failed, 3: running}
  module_test: {0: not_run, 1: passed, 2: failed, 4: running}
  level: {0: normal, 1: low, 2: high}

identity:
  - {check: known(series), says: register 78 names one of the eight series}
  - check: known(load_source) or known(battery_state)
    says: the load source or the battery state is a documented one
  - check: known(maintenance_breaker_closed) and known(epo) and known(inverter_capacity_short)
    says: registers 84-86 each hold 0 or 1
  # The check fails only if both temperatures are implausible, since one alone may be junk from a missing sensor.
  - check: not (known(ambient_temperature) and known(battery_temperature) and between(ambient_temperature, 150, 700) and between(battery_temperature, 400, 700))
    says: the temperature registers don't hold a voltage and a frequency

# With the mains gone, an inverter that carries the load is on battery even if register 82 is vague or stuck.
status:
  maintenance_bypass: maintenance_breaker_closed
  battery_test: load_source == 'inverter' and (battery_test_result == 'running' or battery_maintenance_result == 'running')
  on_battery: >-
    load_source == 'inverter' and (battery_discharging or (mains_failure and (not known(battery_state)
    or battery_state == 'idle' or (known(rectifier_state) and rectifier_state == 'off'))))
  bypass: load_source == 'bypass'
  online: load_source == 'inverter'
  starting: load_source == 'off' and rectifier_state == 'soft_start'
  fault: load_source == 'off' and (general_fault or output_short_circuit or bypass_overload_timeout)
  "off": load_source == 'off'

shutdown:
  test_flags: [battery_test_result == 'running', battery_maintenance_result == 'running']
  # If the runtime counts whole minutes, we read a tenth of it, and 5 minutes would stop servers on a full battery.
  doubt_runtime_above: 50

points:
  # Bypass
  bypass_voltage_l1:      {holding: 1, scale: 0.1, unit: V}
  bypass_voltage_l2:      {holding: 2, scale: 0.1, unit: V, models: three_phase}
  bypass_voltage_l3:      {holding: 3, scale: 0.1, unit: V, models: three_phase}
  bypass_current_l1:      {holding: 4, scale: 0.1, unit: A}
  bypass_current_l2:      {holding: 5, scale: 0.1, unit: A, models: three_phase}
  bypass_current_l3:      {holding: 6, scale: 0.1, unit: A, models: three_phase}
  bypass_frequency:       {holding: 7, scale: 0.01, unit: Hz}
  bypass_frequency_l2:    {holding: 8, scale: 0.01, unit: Hz, models: three_phase}
  bypass_frequency_l3:    {holding: 9, scale: 0.01, unit: Hz, models: three_phase}
  bypass_power_factor_l1: {holding: 10, scale: 0.01}
  bypass_power_factor_l2: {holding: 11, scale: 0.01, models: three_phase}
  bypass_power_factor_l3: {holding: 12, scale: 0.01, models: three_phase}

  # Input
  input_voltage_l1:      {holding: 13, scale: 0.1, unit: V}
  input_voltage_l2:      {holding: 14, scale: 0.1, unit: V, models: three_phase}
  input_voltage_l3:      {holding: 15, scale: 0.1, unit: V, models: three_phase}
  input_current_l1:      {holding: 16, scale: 0.1, unit: A}
  input_current_l2:      {holding: 17, scale: 0.1, unit: A, models: three_phase}
  input_current_l3:      {holding: 18, scale: 0.1, unit: A, models: three_phase}
  input_frequency:       {holding: 19, scale: 0.01, unit: Hz}
  input_frequency_l2:    {holding: 20, scale: 0.01, unit: Hz, models: three_phase}
  input_frequency_l3:    {holding: 21, scale: 0.01, unit: Hz, models: three_phase}
  input_power_factor_l1: {holding: 22, scale: 0.01}
  input_power_factor_l2: {holding: 23, scale: 0.01, models: three_phase}
  input_power_factor_l3: {holding: 24, scale: 0.01, models: three_phase}

  # Output
  output_voltage_l1:      {holding: 25, scale: 0.1, unit: V}
  output_voltage_l2:      {holding: 26, scale: 0.1, unit: V, models: three_phase}
  output_voltage_l3:      {holding: 27, scale: 0.1, unit: V, models: three_phase}
  output_current_l1:      {holding: 28, scale: 0.1, unit: A}
  output_current_l2:      {holding: 29, scale: 0.1, unit: A, models: three_phase}
  output_current_l3:      {holding: 30, scale: 0.1, unit: A, models: three_phase}
  output_frequency:       {holding: 31, scale: 0.01, unit: Hz}
  output_frequency_l2:    {holding: 32, scale: 0.01, unit: Hz, models: three_phase}
  output_frequency_l3:    {holding: 33, scale: 0.01, unit: Hz, models: three_phase}
  output_power_factor_l1: {holding: 34, scale: 0.01}
  output_power_factor_l2: {holding: 35, scale: 0.01, models: three_phase}
  output_power_factor_l3: {holding: 36, scale: 0.01, models: three_phase}
  output_apparent_power_l1: {holding: 37, scale: 0.1, unit: kVA, by_model: {ht11_1_3: {scale: 1, unit: VA}}}
  output_apparent_power_l2: {holding: 38, scale: 0.1, unit: kVA, models: three_phase}
  output_apparent_power_l3: {holding: 39, scale: 0.1, unit: kVA, models: three_phase}
  output_power_l1:          {holding: 40, scale: 0.1, unit: kW, by_model: {ht11_1_3: {scale: 1, unit: W}}}
  output_power_l2:          {holding: 41, scale: 0.1, unit: kW, models: three_phase}
  output_power_l3:          {holding: 42, scale: 0.1, unit: kW, models: three_phase}
  output_reactive_power_l1: {holding: 43, type: i16, scale: 0.1, unit: kvar, by_model: {ht11_1_3: {scale: 1, unit: var}}}
  output_reactive_power_l2: {holding: 44, type: i16, scale: 0.1, unit: kvar, models: three_phase}
  output_reactive_power_l3: {holding: 45, type: i16, scale: 0.1, unit: kvar, models: three_phase}
  output_load_l1:           {holding: 46, scale: 0.1, unit: "%"}
  output_load_l2:           {holding: 47, scale: 0.1, unit: "%", models: three_phase}
  output_load_l3:           {holding: 48, scale: 0.1, unit: "%", models: three_phase}

  # Temperatures and battery. Charging is positive; the single-phase series have one string.
  ambient_temperature:      {holding: 49, type: i16, scale: 0.1, unit: °C, valid_if: not (known(ambient_sensor_missing) and ambient_sensor_missing)}
  battery_voltage_positive: {holding: 50, scale: 0.1, unit: V, models: three_phase}
  battery_voltage_negative: {holding: 51, scale: 0.1, unit: V, models: three_phase}
  battery_current_positive: {holding: 52, type: i16, scale: 0.1, unit: A, models: three_phase}
  battery_current_negative: {holding: 53, type: i16, scale: 0.1, unit: A, models: three_phase}
  single_string_voltage:    {holding: 50, scale: 0.1, unit: V, models: single_phase, hidden: true}
  single_string_current:    {holding: 52, type: i16, scale: 0.1, unit: A, models: single_phase, hidden: true}
  battery_voltage:          {value: "sum(battery_voltage_positive, battery_voltage_negative, single_string_voltage)", precision: 1}
  battery_current:          {value: "avg(battery_current_positive, battery_current_negative, single_string_current)", precision: 1}
  battery_temperature:      {holding: 54, type: i16, scale: 0.1, unit: °C, valid_if: not (known(battery_sensor_missing) and battery_sensor_missing)}
  battery_runtime:          {holding: 55, scale: 0.1, unit: min}
  battery_charge:           {holding: 56, scale: 0.1, unit: "%", range: [0, 100]}

  # What rarely or never changes
  bypass_fan_running_time: {holding: 57, unit: h, no_data: [0, 0xFFFF], poll: modules}
  monitor_series:          {holding: 68, poll: modules, hidden: true}
  monitor_major:           {holding: 69, poll: modules, hidden: true}
  monitor_minor:           {holding: 70, poll: modules, hidden: true}
  firmware:                {value: "join('.', monitor_series, monitor_major, monitor_minor)"}
  series:                  {holding: 78, bits: 0-5, poll: modules, show: diagnostic, enum: {1: rmx, 2: rm, 3: ht33_40_200, 4: htx33, 5: ht33_10_30, 6: ht31, 7: ht11_6_20, 8: ht11_1_3}}
  phases:                  {holding: 79, bits: 0-2, poll: modules, name: Input and output phases, enum: {1: three_to_three, 2: three_to_one, 3: one_to_one, 4: one_to_three, 5: two_to_two}}

  # The status read
  load_source:                {input: 81, enum: {0: "off", 1: inverter, 2: bypass}, poll: status, show: diagnostic}
  battery_state:              {input: 82, enum: {0: idle, 1: float, 2: boost, 3: discharging}, poll: status, show: diagnostic}
  battery_disconnected:       {input: 83, type: bool, invert: true, alarm: critical, snmp_alarm: battery_bad, poll: status}
  maintenance_breaker_closed: {input: 84, type: bool, poll: status, show: diagnostic}
  epo:                        {input: 85, type: bool, alarm: critical, snmp_alarm: ups_output_off, poll: status, name: Emergency power off}
  inverter_capacity_short:    {input: 86, type: bool, alarm: warning, poll: status, name: Too little inverter capacity to start}
  generator_connected:        {input: 87, type: bool, poll: status}
  mains_failure:              {input: 88, type: bool, alarm: warning, poll: status}

  # States and alarms
  bypass_phase_sequence_fault:  {input: 89, type: bool, alarm: warning, snmp_alarm: bypass_bad}
  bypass_voltage_abnormal:      {input: 90, type: bool, alarm: warning, snmp_alarm: bypass_bad}
  bypass_fault:                 {input: 91, type: bool, alarm: critical, snmp_alarm: bypass_bad}
  bypass_overload:              {input: 92, type: bool, alarm: warning, snmp_alarm: output_overload}
  bypass_overload_timeout:      {input: 93, type: bool, alarm: critical, snmp_alarm: output_overload}
  bypass_out_of_tracking_range: {input: 94, type: bool, alarm: warning, snmp_alarm: bypass_bad}
  transfer_limit_reached:       {input: 95, type: bool, alarm: warning}
  output_short_circuit:         {input: 96, type: bool, alarm: critical, snmp_alarm: output_bad}
  battery_end_of_discharge:     {input: 97, type: bool, alarm: critical, snmp_alarm: depleted_battery}
  battery_test_result:          {input: 99, enum: test, show: diagnostic}
  battery_maintenance_result:   {input: 101, enum: test, name: Battery maintenance test result}
  inverter_start_inhibited:     {input: 105, type: bool, alarm: warning}
  manual_bypass:                {input: 106, type: bool}
  battery_voltage_low:          {input: 107, type: bool, alarm: critical, snmp_alarm: low_battery}
  battery_reversed:             {input: 108, type: bool, alarm: critical, snmp_alarm: battery_bad}
  rectifier_state:              {input: 109, enum: converter, show: diagnostic}
  input_neutral_lost:           {input: 110, type: bool, alarm: critical, snmp_alarm: input_bad}
  bypass_fan_fault:             {input: 111, type: bool, alarm: warning, snmp_alarm: fan_failure}
  redundancy_lost:              {input: 112, type: bool, alarm: warning, name: N+X redundancy lost}
  inhibited_after_discharge:    {input: 113, type: bool, alarm: warning, name: System inhibited after end of discharge}
  current_transformer_reversed: {input: 114, type: bool, alarm: warning, models: ht11_1_3}
  electrolyte_leak:             {input: 115, type: bool, alarm: critical, snmp_alarm: battery_bad}
  battery_sensor_missing:       {input: 116, bit: 0, name: Battery temperature sensor missing}
  ambient_sensor_missing:       {input: 116, bit: 1, name: Ambient temperature sensor missing}
  general_alarm:                {input: 118, bit: 0, alarm: warning, unless: cause_listed or general_fault}
  general_fault:                {input: 118, bit: 1, alarm: critical, unless: fault_listed}

  # Which modules are fitted. An HT has at least one unit, and below 30 kVA only one. The ten
  # "inserted" registers lie far apart, so they are the UPS's points, to be read slowly.
  modules_online:   {input: 119, type: u32, models: modular, hidden: true}
  unit_1_inserted:  {input: 121, type: bool, models: several_units, poll: modules, hidden: true}
  unit_2_inserted:  {input: 133, type: bool, models: several_units, poll: modules, hidden: true}
  unit_3_inserted:  {input: 145, type: bool, models: several_units, poll: modules, hidden: true}
  unit_4_inserted:  {input: 157, type: bool, models: several_units, poll: modules, hidden: true}
  unit_5_inserted:  {input: 169, type: bool, models: several_units, poll: modules, hidden: true}
  unit_6_inserted:  {input: 181, type: bool, models: several_units, poll: modules, hidden: true}
  unit_7_inserted:  {input: 193, type: bool, models: several_units, poll: modules, hidden: true}
  unit_8_inserted:  {input: 205, type: bool, models: several_units, poll: modules, hidden: true}
  unit_9_inserted:  {input: 217, type: bool, models: several_units, poll: modules, hidden: true}
  unit_10_inserted: {input: 229, type: bool, models: several_units, poll: modules, hidden: true}
  modules_present:
    value: mask(1)
    hidden: true
    by_model:
      modular: {value: modules_online}
      several_units:
        value: >-
          max(1, sum(if(unit_1_inserted, 0x1, 0), if(unit_2_inserted, 0x2, 0), if(unit_3_inserted, 0x4, 0),
          if(unit_4_inserted, 0x8, 0), if(unit_5_inserted, 0x10, 0), if(unit_6_inserted, 0x20, 0),
          if(unit_7_inserted, 0x40, 0), if(unit_8_inserted, 0x80, 0), if(unit_9_inserted, 0x100, 0),
          if(unit_10_inserted, 0x200, 0)))
  module_count: {value: bit_count(modules_online), precision: 0, models: modular, show: diagnostic, name: Modules online}

  # Derived. The inverter's overload is flagged only for each module.
  overload:            {value: bypass_overload or bypass_overload_timeout or any_module(output_overload or overload_timeout)}
  battery_low:         {value: battery_voltage_low or battery_end_of_discharge}
  battery_charging:    {value: battery_state == 'boost' or (battery_state == 'float' and battery_charge < 100)}
  battery_discharging: {value: battery_state == 'discharging'}
  battery_replace:     {value: battery_test_result == 'failed' or battery_maintenance_result == 'failed'}
  battery_test_failed: {value: battery_replace, alarm: warning, snmp_alarm: diagnostic_test_failed}
  last_test_passed:    {value: battery_test_result == 'passed' or battery_maintenance_result == 'passed', hidden: true}
  last_test_failed:    {value: battery_test_failed, hidden: true}
  # Some alarm explains a summary bit of register 118. An outage or a notice doesn't explain a fault.
  fault_listed:
    hidden: true
    value: >-
      battery_disconnected or epo or inverter_capacity_short or bypass_phase_sequence_fault or bypass_fault
      or bypass_overload or bypass_overload_timeout or transfer_limit_reached or output_short_circuit
      or battery_end_of_discharge or inverter_start_inhibited or battery_reversed or input_neutral_lost
      or bypass_fan_fault or redundancy_lost or inhibited_after_discharge or current_transformer_reversed
      or electrolyte_leak or battery_test_failed or any_module(in_fault)
  cause_listed:
    hidden: true
    value: >-
      fault_listed or mains_failure or bypass_voltage_abnormal or bypass_out_of_tracking_range
      or battery_voltage_low or any_module(has_notice)

modules:
  count: 30
  fitted: bit(ups.modules_present, module - 1) and (module <= 10 or ups.series == 'rmx')
  blocks:
    # The HT series' units
    units:
      models: [several_units, one_unit]
      count: 10
      stride: 12
      points:
        rectifier_fault:           {input: 122, type: bool, alarm: critical, show: main}
        inverter_fault:            {input: 123, type: bool, alarm: critical, show: main}
        rectifier_overtemperature: {input: 124, type: bool, alarm: critical, snmp_alarm: temp_bad}
        fan_fault:                 {input: 125, type: bool, alarm: warning, snmp_alarm: fan_failure, show: main}
        output_overload:           {input: 126, type: bool, alarm: warning, snmp_alarm: output_overload, show: main}
        overload_timeout:          {input: 127, type: bool, alarm: critical, snmp_alarm: output_overload}
        inverter_overtemperature:  {input: 128, type: bool, alarm: critical, snmp_alarm: temp_bad}
        inverter_protection:       {input: 129, type: bool, alarm: critical}
        manual_shutdown:           {input: 130, type: bool, alarm: info}

    # The RMX's and RM's alarm words. They need no window.
    alarm_words:
      models: modular
      stride: 4
      points:
        rectifier_fault:              {input: 3071, bit: 0, alarm: critical, show: main}
        inverter_fault:               {input: 3071, bit: 1, alarm: critical, show: main}
        rectifier_overtemperature:    {input: 3071, bit: 2, alarm: critical, snmp_alarm: temp_bad}
        fan_fault:                    {input: 3071, bit: 3, alarm: warning, snmp_alarm: fan_failure, show: main}
        output_overload:              {input: 3071, bit: 4, alarm: warning, snmp_alarm: output_overload, show: main}
        overload_timeout:             {input: 3071, bit: 5, alarm: critical, snmp_alarm: output_overload}
        inverter_overtemperature:     {input: 3071, bit: 6, alarm: critical, snmp_alarm: temp_bad}
        inverter_protection:          {input: 3071, bit: 7, alarm: critical}
        manual_shutdown:              {input: 3071, bit: 8, alarm: info}

    rmx_alarm_words:
      models: rmx
      stride: 4
      points:
        battery_or_charger_fault:     {input: 3071, bit: 9, alarm: critical}
        current_sharing_fault:        {input: 3071, bit: 10, alarm: warning}
        sync_signal_fault:            {input: 3071, bit: 11, alarm: warning}
        input_voltage_sensing_fault:  {input: 3071, bit: 12, alarm: warning}
        battery_voltage_sensing_fault: {input: 3071, bit: 13, alarm: warning}
        output_voltage_sensing_fault: {input: 3071, bit: 14, alarm: warning}
        bypass_voltage_sensing_fault: {input: 3071, bit: 15, alarm: warning}
        inverter_bridge_open:         {input: 3072, bit: 0, alarm: critical}
        outlet_temperature_abnormal:  {input: 3072, bit: 1, alarm: warning, snmp_alarm: temp_bad}
        input_current_unbalanced:     {input: 3072, bit: 2, alarm: warning}
        dc_bus_overvoltage:           {input: 3072, bit: 3, alarm: critical}
        rectifier_soft_start_failed:  {input: 3072, bit: 4, alarm: critical}
        inverter_relay_open:          {input: 3072, bit: 5, alarm: critical}
        inverter_relay_shorted:       {input: 3072, bit: 6, alarm: critical}
        pwm_sync_fault:               {input: 3072, bit: 7, alarm: warning, name: PWM sync fault}
        sleeping:                     {input: 3072, bit: 8}
        input_overcurrent_timeout:    {input: 3072, bit: 9, alarm: critical}
        inlet_sensor_fault:           {input: 3072, bit: 10, alarm: warning, name: Inlet temperature sensor fault}
        outlet_sensor_fault:          {input: 3072, bit: 11, alarm: warning, name: Outlet temperature sensor fault}
        capacitor_service_due:        {input: 3072, bit: 12, alarm: info}
        fan_service_due:              {input: 3072, bit: 13, alarm: info}
        connector_fault:              {input: 3072, bit: 14, alarm: critical}
        firmware_mismatch:            {input: 3072, bit: 15, alarm: warning, name: Wrong firmware version}
        duplicate_id:                 {input: 3073, bit: 0, alarm: critical}
        input_scr_sensor_fault:       {input: 3073, bit: 1, alarm: warning, name: Input SCR temperature sensor fault}
        input_scr_overtemperature:    {input: 3073, bit: 2, alarm: critical, snmp_alarm: temp_bad}

    analog:
      models: modular
      window: {function: 0x6D, selector: 400, echo: 2000}
      points:
        input_voltage_l1:           {holding: 2001, scale: 0.1, unit: V}
        input_voltage_l2:           {holding: 2002, scale: 0.1, unit: V}
        input_voltage_l3:           {holding: 2003, scale: 0.1, unit: V}
        input_current_l1:           {holding: 2004, scale: 0.1, unit: A}
        input_current_l2:           {holding: 2005, scale: 0.1, unit: A}
        input_current_l3:           {holding: 2006, scale: 0.1, unit: A}
        input_frequency:            {holding: 2007, scale: 0.01, unit: Hz}
        input_frequency_l2:         {holding: 2008, scale: 0.01, unit: Hz}
        input_frequency_l3:         {holding: 2009, scale: 0.01, unit: Hz}
        input_power_factor_l1:      {holding: 2010, scale: 0.01}
        input_power_factor_l2:      {holding: 2011, scale: 0.01}
        input_power_factor_l3:      {holding: 2012, scale: 0.01}
        dc_bus_voltage_positive:    {holding: 2013, scale: 0.1, unit: V}
        dc_bus_voltage_negative:    {holding: 2014, scale: 0.1, unit: V}
        battery_voltage_positive:   {holding: 2015, scale: 0.1, unit: V}
        battery_voltage_negative:   {holding: 2016, scale: 0.1, unit: V}
        charger_voltage_positive:   {holding: 2017, scale: 0.1, unit: V}
        charger_voltage_negative:   {holding: 2018, scale: 0.1, unit: V}
        charge_current_positive:    {holding: 2019, type: i16, scale: 0.1, unit: A}
        charge_current_negative:    {holding: 2020, type: i16, scale: 0.1, unit: A}
        discharge_current_positive: {holding: 2021, type: i16, scale: 0.1, unit: A}
        discharge_current_negative: {holding: 2022, type: i16, scale: 0.1, unit: A}
        inverter_voltage_l1:        {holding: 2023, scale: 0.1, unit: V}
        inverter_voltage_l2:        {holding: 2024, scale: 0.1, unit: V}
        inverter_voltage_l3:        {holding: 2025, scale: 0.1, unit: V}
        output_current_l1:          {holding: 2026, scale: 0.1, unit: A}
        output_current_l2:          {holding: 2027, scale: 0.1, unit: A}
        output_current_l3:          {holding: 2028, scale: 0.1, unit: A}
        output_frequency:           {holding: 2029, scale: 0.01, unit: Hz}
        output_frequency_l2:        {holding: 2030, scale: 0.01, unit: Hz}
        output_frequency_l3:        {holding: 2031, scale: 0.01, unit: Hz}
        output_power_factor_l1:     {holding: 2032, scale: 0.01}
        output_power_factor_l2:     {holding: 2033, scale: 0.01}
        output_power_factor_l3:     {holding: 2034, scale: 0.01}
        output_voltage_l1:          {holding: 2035, scale: 0.1, unit: V}
        output_voltage_l2:          {holding: 2036, scale: 0.1, unit: V}
        output_voltage_l3:          {holding: 2037, scale: 0.1, unit: V}
        bypass_voltage_l1:          {holding: 2038, scale: 0.1, unit: V}
        bypass_voltage_l2:          {holding: 2039, scale: 0.1, unit: V}
        bypass_voltage_l3:          {holding: 2040, scale: 0.1, unit: V}
        output_apparent_power_l1:   {holding: 2041, scale: 0.1, unit: kVA}
        output_apparent_power_l2:   {holding: 2042, scale: 0.1, unit: kVA}
        output_apparent_power_l3:   {holding: 2043, scale: 0.1, unit: kVA}
        output_power_l1:            {holding: 2044, scale: 0.1, unit: kW}
        output_power_l2:            {holding: 2045, scale: 0.1, unit: kW}
        output_power_l3:            {holding: 2046, scale: 0.1, unit: kW}
        output_reactive_power_l1:   {holding: 2047, type: i16, scale: 0.1, unit: kvar}
        output_reactive_power_l2:   {holding: 2048, type: i16, scale: 0.1, unit: kvar}
        output_reactive_power_l3:   {holding: 2049, type: i16, scale: 0.1, unit: kvar}
        output_load_l1:             {holding: 2050, scale: 0.1, unit: "%"}
        output_load_l2:             {holding: 2051, scale: 0.1, unit: "%"}
        output_load_l3:             {holding: 2052, scale: 0.1, unit: "%"}
        # The RMX's extension
        fan_running_time:              {holding: 2073, unit: h, models: rmx}
        capacitor_running_time:        {holding: 2074, unit: h, models: rmx, name: DC bus capacitor running time}
        inlet_temperature:             {holding: 2097, type: i16, scale: 0.1, unit: °C, models: rmx, valid_if: not inlet_sensor_fault, show: main}
        outlet_temperature:            {holding: 2098, type: i16, scale: 0.1, unit: °C, models: rmx, valid_if: not outlet_sensor_fault}
        rectifier_igbt_temperature_l1: {holding: 2099, type: i16, scale: 0.1, unit: °C, models: rmx}
        rectifier_igbt_temperature_l2: {holding: 2100, type: i16, scale: 0.1, unit: °C, models: rmx}
        rectifier_igbt_temperature_l3: {holding: 2101, type: i16, scale: 0.1, unit: °C, models: rmx}
        inverter_igbt_temperature_l1:  {holding: 2102, type: i16, scale: 0.1, unit: °C, models: rmx}
        inverter_igbt_temperature_l2:  {holding: 2103, type: i16, scale: 0.1, unit: °C, models: rmx}
        inverter_igbt_temperature_l3:  {holding: 2104, type: i16, scale: 0.1, unit: °C, models: rmx}
        # Versions
        rectifier_id:       {holding: 2145}
        rectifier_series:   {holding: 2146, hidden: true}
        rectifier_major:    {holding: 2147, hidden: true}
        rectifier_minor:    {holding: 2148, hidden: true}
        inverter_id:        {holding: 2149}
        inverter_series:    {holding: 2150, hidden: true}
        inverter_major:     {holding: 2151, hidden: true}
        inverter_minor:     {holding: 2152, hidden: true}
        rectifier_firmware: {value: "join('.', rectifier_series, rectifier_major, rectifier_minor)"}
        inverter_firmware:  {value: "join('.', inverter_series, inverter_major, inverter_minor)"}

    # Four fields of four bits to a register.
    states:
      models: modular
      window: {function: 0x6E, selector: 400, echo: 3000}
      points:
        load_source:                     {input: 3001, bits: 12-15, enum: {0: "off", 1: inverter, 2: bypass, 4: other_module}, show: main}
        rectifier_state:                 {input: 3001, bits: 8-11, enum: converter}
        inverter_state:                  {input: 3001, bits: 4-7, enum: converter}
        bypass_available:                {input: 3001, bits: 0-3, type: bool}
        battery_state:                   {input: 3002, bits: 12-15, enum: {0: disconnected, 1: boost, 2: float, 4: discharging, 8: idle}}
        input_breaker_closed:            {input: 3002, bits: 8-11, type: bool}
        bypass_breaker_closed:           {input: 3002, bits: 4-7, type: bool}
        output_breaker_closed:           {input: 3002, bits: 0-3, type: bool}
        maintenance_breaker_closed:      {input: 3003, bits: 12-15, type: bool}
        positive_battery_breaker_closed: {input: 3003, bits: 8-11, type: bool}
        negative_battery_breaker_closed: {input: 3003, bits: 4-7, type: bool}
        positive_battery_connected:      {input: 3003, bits: 0-3, type: bool}
        negative_battery_connected:      {input: 3004, bits: 12-15, type: bool}
        inverter_start_allowed:          {input: 3004, bits: 8-11, type: bool}
        inverter_supply:                 {input: 3004, bits: 4-7, enum: {0: not_ready, 1: ready, 2: supplying}}
        generator_connected:             {input: 3004, bits: 0-3, type: bool}
        service_mode:                    {input: 3005, bits: 12-15, type: bool}
        inverter_capacity_short:         {input: 3005, bits: 8-11, type: bool, name: Too little inverter capacity to start}
        load_above_inverter_capacity:    {input: 3005, bits: 4-7, type: bool}
        bcb_tripped:                     {input: 3005, bits: 0-3, type: bool}
        bcb_connected:                   {input: 3006, bits: 12-15, type: bool}
        bcb_closed:                      {input: 3006, bits: 8-11, type: bool}
        epo:                             {input: 3006, bits: 4-7, type: bool, name: Emergency power off}
        pulled_out:                      {input: 3006, bits: 0-3, type: bool}
        inverter_available:              {input: 3007, bits: 12-15, type: bool}
        power_up_finished:               {input: 3007, bits: 8-11, type: bool}
        load_bus_sync_available:         {input: 3007, bits: 4-7, type: bool}
        sync_source:                     {input: 3007, bits: 0-3, enum: {1: oscillator, 2: bypass, 8: load_bus}}
        interrupted_transfer_allowed:    {input: 3008, bits: 12-15, type: bool, name: Transfer to inverter with a break allowed}
        sleeping:                        {input: 3008, bits: 8-11, type: bool, models: rm}
        display_key_pressed:             {input: 3008, bits: 4-7, type: bool}
        display_page:                    {input: 3008, bits: 0-3, range: [0, 7]}
        waveform_stored:                 {input: 3009, bits: 12-15, type: bool}
        waveform_recording:              {input: 3009, bits: 8-11, type: bool}

        # Every module sees an outage, a bad bypass or a low battery, and a window is read too seldom
        # to follow them. The UPS lists those alarms, once; here they are states.
        # The alarm words have 3017 bits 0-7 (rectifier, inverter).
        synchronized:                          {input: 3017, bits: 12-15, type: bool}
        mains_abnormal:                        {input: 3017, bits: 8-11, type: bool}
        bypass_abnormal:                       {input: 3018, bits: 12-15, type: bool}
        positive_battery_voltage_level:        {input: 3018, bits: 8-11, enum: level, alarm: critical, active: [high], name: Positive battery voltage out of range}
        negative_battery_voltage_level:        {input: 3018, bits: 4-7, enum: level, alarm: critical, active: [high], name: Negative battery voltage out of range}
        positive_battery_temperature_abnormal: {input: 3018, bits: 0-3, alarm: warning, snmp_alarm: temp_bad}
        negative_battery_temperature_abnormal: {input: 3019, bits: 12-15, alarm: warning, snmp_alarm: temp_bad}
        input_voltage_level_l1:                {input: 3019, bits: 8-11, enum: level}
        input_voltage_level_l2:                {input: 3019, bits: 4-7, enum: level}
        input_voltage_level_l3:                {input: 3019, bits: 0-3, enum: level}
        input_current_abnormal_l1:             {input: 3020, bits: 12-15, alarm: warning}
        input_current_abnormal_l2:             {input: 3020, bits: 8-11, alarm: warning}
        input_current_abnormal_l3:             {input: 3020, bits: 4-7, alarm: warning}
        output_voltage_level_l1:               {input: 3020, bits: 0-3, enum: level, alarm: warning, snmp_alarm: output_bad, active: [low, high], name: Output voltage L1 out of range}
        output_voltage_level_l2:               {input: 3021, bits: 12-15, enum: level, alarm: warning, snmp_alarm: output_bad, active: [low, high], name: Output voltage L2 out of range}
        output_voltage_level_l3:               {input: 3021, bits: 8-11, enum: level, alarm: warning, snmp_alarm: output_bad, active: [low, high], name: Output voltage L3 out of range}
        output_current_abnormal_l1:            {input: 3021, bits: 4-7, alarm: warning, snmp_alarm: output_bad}
        output_current_abnormal_l2:            {input: 3021, bits: 0-3, alarm: warning, snmp_alarm: output_bad}
        output_current_abnormal_l3:            {input: 3022, bits: 12-15, alarm: warning, snmp_alarm: output_bad}
        # 20 kVA modules don't use the next three.
        sync_signal_fault:                     {input: 3022, bits: 8-11, alarm: warning, models: rm}
        pwm_sync_fault:                        {input: 3022, bits: 4-7, alarm: warning, models: rm, name: PWM sync fault}
        input_current_unbalanced:              {input: 3022, bits: 0-3, alarm: warning, models: rm}
        mains_voltage_abnormal:                {input: 3023, bits: 12-15, type: bool}
        mains_frequency_abnormal:              {input: 3023, bits: 8-11, type: bool}
        input_phase_sequence_fault:            {input: 3023, bits: 4-7, alarm: warning, snmp_alarm: input_bad}
        rectifier_soft_start_failed:           {input: 3023, bits: 0-3, alarm: critical, models: rm}
        # The alarm words have 3024 bits 4-7 (rectifier overtemperature) and 3025 bits 8-11 (fan).
        rectifier_igbt_overcurrent:        {input: 3024, bits: 12-15, alarm: critical}
        input_inductor_overtemperature:    {input: 3024, bits: 8-11, alarm: critical, snmp_alarm: temp_bad}
        positive_dc_bus_overvoltage:       {input: 3024, bits: 0-3, alarm: critical, by_model: {rmx: {unless: dc_bus_overvoltage}}}
        negative_dc_bus_overvoltage:       {input: 3025, bits: 12-15, alarm: critical, by_model: {rmx: {unless: dc_bus_overvoltage}}}
        input_backfeed:                    {input: 3025, bits: 4-7, alarm: critical}
        dc_bus_unbalanced:                 {input: 3025, bits: 0-3, alarm: critical}
        positive_dc_bus_undervoltage:      {input: 3026, bits: 12-15, alarm: critical}
        negative_dc_bus_undervoltage:      {input: 3026, bits: 8-11, alarm: critical}
        positive_battery_reversed:         {input: 3026, bits: 4-7, alarm: critical, snmp_alarm: battery_bad, unless: ups.battery_reversed}
        negative_battery_reversed:         {input: 3026, bits: 0-3, alarm: critical, snmp_alarm: battery_bad, unless: ups.battery_reversed}
        battery_leakage_current:           {input: 3027, bits: 12-15, alarm: critical, snmp_alarm: battery_bad}
        battery_cold_start_failed:         {input: 3027, bits: 8-11, alarm: warning}
        positive_charger_voltage_level:    {input: 3027, bits: 4-7, enum: level, alarm: warning, snmp_alarm: charger_failed, active: [low, high], name: Positive charger voltage out of range}
        negative_charger_voltage_level:    {input: 3027, bits: 0-3, enum: level, alarm: warning, snmp_alarm: charger_failed, active: [low, high], name: Negative charger voltage out of range}
        positive_charger_overtemperature:  {input: 3028, bits: 12-15, alarm: warning, snmp_alarm: temp_bad}
        negative_charger_overtemperature:  {input: 3028, bits: 8-11, alarm: warning, snmp_alarm: temp_bad}
        positive_charger_fault:            {input: 3028, bits: 4-7, alarm: critical, snmp_alarm: charger_failed, by_model: {rmx: {unless: battery_or_charger_fault}}}
        negative_charger_fault:            {input: 3028, bits: 0-3, alarm: critical, snmp_alarm: charger_failed, by_model: {rmx: {unless: battery_or_charger_fault}}}
        positive_battery_voltage_low:      {input: 3029, bits: 12-15, type: bool}
        negative_battery_voltage_low:      {input: 3029, bits: 8-11, type: bool}
        positive_battery_end_of_discharge: {input: 3029, bits: 4-7, type: bool}
        negative_battery_end_of_discharge: {input: 3029, bits: 0-3, type: bool}
        input_neutral_lost:                {input: 3030, bits: 12-15, alarm: critical, snmp_alarm: input_bad, unless: ups.input_neutral_lost}
        bypass_phase_sequence_fault:       {input: 3030, bits: 8-11, alarm: warning, snmp_alarm: bypass_bad, unless: ups.bypass_phase_sequence_fault}
        bypass_voltage_abnormal:           {input: 3030, bits: 4-7, type: bool}
        bypass_scr_fault:                  {input: 3030, bits: 0-3, alarm: critical, snmp_alarm: bypass_bad, unless: ups.bypass_fault}
        bypass_overload:                   {input: 3031, bits: 12-15, alarm: warning, snmp_alarm: output_overload, unless: ups.bypass_overload}
        bypass_overload_timeout:           {input: 3031, bits: 8-11, alarm: critical, snmp_alarm: output_overload, unless: ups.bypass_overload_timeout}
        bypass_out_of_tracking_range:      {input: 3031, bits: 4-7, type: bool}
        bypass_backfeed:                   {input: 3031, bits: 0-3, alarm: critical, snmp_alarm: bypass_bad}
        # The alarm words have 3032 bits 8-11 (overload timeout), 3033 bits 8-15 (manual shutdown,
        # inverter protection), 3034 bits 0-3 (inverter overtemperature) and 3035 bits 4-7 (overload).
        load_surge_transfer:               {input: 3032, bits: 12-15, alarm: warning, snmp_alarm: on_bypass, name: Transfer to bypass on a load surge}
        shutdown_on_bypass_failure:        {input: 3032, bits: 4-7, alarm: critical}
        auxiliary_power_lost:              {input: 3032, bits: 0-3, alarm: critical}
        transfer_limit_reached:            {input: 3033, bits: 4-7, alarm: warning, unless: ups.transfer_limit_reached}
        inverter_backfeed:                 {input: 3033, bits: 0-3, alarm: critical}
        input_fuse_blown:                  {input: 3034, bits: 12-15, alarm: critical, snmp_alarm: fuse_failure}
        bypass_overcurrent_lockout:        {input: 3034, bits: 8-11, alarm: critical, snmp_alarm: bypass_bad}
        inverter_inductor_overtemperature: {input: 3034, bits: 4-7, alarm: critical, snmp_alarm: temp_bad}
        inverter_igbt_overcurrent:         {input: 3035, bits: 12-15, alarm: critical}
        output_fuse_blown:                 {input: 3035, bits: 8-11, alarm: critical, snmp_alarm: fuse_failure}
        inverter_scr_fault:                {input: 3035, bits: 0-3, alarm: critical}
        inverter_communication_fault:      {input: 3036, bits: 12-15, alarm: critical}
        manual_start_failed:               {input: 3036, bits: 8-11, alarm: warning}
        parallel_cable_fault:              {input: 3036, bits: 4-7, alarm: critical}
        current_sharing_fault:             {input: 3036, bits: 0-3, alarm: warning, models: rm}
        operator_error:                    {input: 3037, bits: 12-15, alarm: info}
        output_short_circuit:              {input: 3037, bits: 8-11, alarm: critical, snmp_alarm: output_bad, unless: ups.output_short_circuit}
        battery_test_result:               {input: 3037, bits: 4-7, enum: module_test}
        battery_maintenance_result:        {input: 3037, bits: 0-3, enum: module_test, name: Battery maintenance test result}
        system_test_result:                {input: 3038, bits: 12-15, enum: {0: not_run, 1: passed, 2: failed}}
        system_test_failed:                {value: system_test_result == 'failed', alarm: warning, snmp_alarm: diagnostic_test_failed}
        inverter_bridge_open:              {input: 3038, bits: 8-11, alarm: critical, models: rm}
        inverter_relay_open:               {input: 3038, bits: 4-7, alarm: critical, models: rm}
        inverter_relay_shorted:            {input: 3038, bits: 0-3, alarm: critical, models: rm}
        outlet_temperature_abnormal:       {input: 3039, bits: 12-15, alarm: warning, snmp_alarm: temp_bad, models: rm}
        input_overcurrent_timeout:         {input: 3039, bits: 8-11, alarm: critical, models: rm}
        inlet_sensor_fault:                {input: 3039, bits: 4-7, alarm: warning, models: rm, name: Inlet temperature sensor fault}
        outlet_sensor_fault:               {input: 3039, bits: 0-3, alarm: warning, models: rm, name: Outlet temperature sensor fault}
        fan_fault_overtemperature:         {input: 3040, bits: 12-15, alarm: critical, snmp_alarm: temp_bad, name: Overtemperature after a fan fault}

    # Every alarm of a module, for `fault_listed` and `cause_listed`.
    summary:
      points:
        has_notice:
          hidden: true
          value: manual_shutdown or capacitor_service_due or fan_service_due or operator_error
        in_fault:
          hidden: true
          value: >-
            rectifier_fault or inverter_fault or rectifier_overtemperature or fan_fault or output_overload
            or overload_timeout or inverter_overtemperature or inverter_protection or battery_or_charger_fault
            or current_sharing_fault or sync_signal_fault or input_voltage_sensing_fault
            or battery_voltage_sensing_fault or output_voltage_sensing_fault or bypass_voltage_sensing_fault
            or inverter_bridge_open or outlet_temperature_abnormal or input_current_unbalanced
            or dc_bus_overvoltage or rectifier_soft_start_failed or inverter_relay_open
            or inverter_relay_shorted or pwm_sync_fault or input_overcurrent_timeout or inlet_sensor_fault
            or outlet_sensor_fault or connector_fault or firmware_mismatch or duplicate_id
            or input_scr_sensor_fault or input_scr_overtemperature or positive_battery_voltage_level == 'high'
            or negative_battery_voltage_level == 'high' or positive_battery_temperature_abnormal
            or negative_battery_temperature_abnormal or input_current_abnormal_l1 or input_current_abnormal_l2
            or input_current_abnormal_l3 or output_voltage_level_l1 != 'normal'
            or output_voltage_level_l2 != 'normal' or output_voltage_level_l3 != 'normal'
            or output_current_abnormal_l1 or output_current_abnormal_l2 or output_current_abnormal_l3
            or input_phase_sequence_fault or rectifier_igbt_overcurrent or input_inductor_overtemperature
            or positive_dc_bus_overvoltage or negative_dc_bus_overvoltage or input_backfeed or dc_bus_unbalanced
            or positive_dc_bus_undervoltage or negative_dc_bus_undervoltage or positive_battery_reversed
            or negative_battery_reversed or battery_leakage_current or battery_cold_start_failed
            or positive_charger_voltage_level != 'normal' or negative_charger_voltage_level != 'normal'
            or positive_charger_overtemperature or negative_charger_overtemperature or positive_charger_fault
            or negative_charger_fault or input_neutral_lost or bypass_phase_sequence_fault or bypass_scr_fault
            or bypass_overload or bypass_overload_timeout or bypass_backfeed or load_surge_transfer
            or shutdown_on_bypass_failure or auxiliary_power_lost or transfer_limit_reached or inverter_backfeed
            or input_fuse_blown or bypass_overcurrent_lockout or inverter_inductor_overtemperature
            or inverter_igbt_overcurrent or output_fuse_blown or inverter_scr_fault
            or inverter_communication_fault or manual_start_failed or parallel_cable_fault
            or output_short_circuit or system_test_failed or fan_fault_overtemperature

# Each module is 10 kVA (3 kW a phase) at half load. So is the 10 kVA HT33, and the 3 kVA HT11 is one
# such phase.
simulator:
  modules: 4
  values:
    {series: rmx,
     bypass_voltage_l1: 231.0, bypass_voltage_l2: 229.6, bypass_voltage_l3: 230.4,
     bypass_frequency: 50.02, bypass_frequency_l2: 50.02, bypass_frequency_l3: 50.02,
     input_voltage_l1: 231.2, input_voltage_l2: 229.8, input_voltage_l3: 230.6,
     input_current_l1: "=7.2 * modules", input_current_l2: "=6.8 * modules", input_current_l3: "=7.7 * modules",
     input_frequency: 50.02, input_frequency_l2: 50.02, input_frequency_l3: 50.02,
     input_power_factor_l1: 0.99, input_power_factor_l2: 0.99, input_power_factor_l3: 0.99,
     output_voltage_l1: 230.1, output_voltage_l2: 229.9, output_voltage_l3: 230.0,
     output_current_l1: "=7.0 * modules", output_current_l2: "=6.5 * modules", output_current_l3: "=7.4 * modules",
     output_frequency: 50.02, output_frequency_l2: 50.02, output_frequency_l3: 50.02,
     output_power_factor_l1: 0.94, output_power_factor_l2: 0.93, output_power_factor_l3: 0.94,
     output_apparent_power_l1: "=1600 * modules", output_apparent_power_l2: "=1500 * modules", output_apparent_power_l3: "=1700 * modules",
     output_power_l1: "=1500 * modules", output_power_l2: "=1400 * modules", output_power_l3: "=1600 * modules",
     output_reactive_power_l1: "=600 * modules", output_reactive_power_l2: "=500 * modules", output_reactive_power_l3: "=600 * modules",
     output_load_l1: 50.0, output_load_l2: 46.7, output_load_l3: 53.3,
     ambient_temperature: 23.5,
     battery_voltage_positive: 270.2, battery_voltage_negative: 269.8,
     battery_current_positive: "=0.1 * modules", battery_current_negative: "=0.1 * modules",
     single_string_voltage: 216.2, single_string_current: 0.1, battery_temperature: 24.8,
     battery_runtime: 2520, battery_charge: 100, bypass_fan_running_time: 15552000, monitor_series: 3,
     monitor_major: 1, monitor_minor: 24, phases: three_to_three, load_source: inverter, battery_state: float,
     battery_test_result: passed, rectifier_state: running, modules_online: "=mask(modules)",
     unit_1_inserted: "=modules >= 1", unit_2_inserted: "=modules >= 2", unit_3_inserted: "=modules >= 3",
     unit_4_inserted: "=modules >= 4", unit_5_inserted: "=modules >= 5", unit_6_inserted: "=modules >= 6",
     unit_7_inserted: "=modules >= 7", unit_8_inserted: "=modules >= 8", unit_9_inserted: "=modules >= 9",
     unit_10_inserted: "=modules >= 10"}
  module_values:
    {input_voltage_l1: 231.2, input_voltage_l2: 229.8, input_voltage_l3: 230.6,
     input_current_l1: 7.2, input_current_l2: 6.8, input_current_l3: 7.7,
     input_frequency: 50.02, input_frequency_l2: 50.02, input_frequency_l3: 50.02,
     input_power_factor_l1: 0.99, input_power_factor_l2: 0.99, input_power_factor_l3: 0.99,
     dc_bus_voltage_positive: 400.3, dc_bus_voltage_negative: 399.8,
     battery_voltage_positive: 270.2, battery_voltage_negative: 269.8,
     charger_voltage_positive: 270.6, charger_voltage_negative: 270.2,
     charge_current_positive: 0.1, charge_current_negative: 0.1,
     inverter_voltage_l1: 230.4, inverter_voltage_l2: 230.2, inverter_voltage_l3: 230.3,
     output_current_l1: 7.0, output_current_l2: 6.5, output_current_l3: 7.4,
     output_frequency: 50.02, output_frequency_l2: 50.02, output_frequency_l3: 50.02,
     output_power_factor_l1: 0.94, output_power_factor_l2: 0.93, output_power_factor_l3: 0.94,
     output_voltage_l1: 230.1, output_voltage_l2: 229.9, output_voltage_l3: 230.0,
     bypass_voltage_l1: 231.0, bypass_voltage_l2: 229.6, bypass_voltage_l3: 230.4,
     output_apparent_power_l1: 1600, output_apparent_power_l2: 1500, output_apparent_power_l3: 1700,
     output_power_l1: 1500, output_power_l2: 1400, output_power_l3: 1600,
     output_reactive_power_l1: 600, output_reactive_power_l2: 500, output_reactive_power_l3: 600,
     output_load_l1: 50.0, output_load_l2: 46.7, output_load_l3: 53.3,
     fan_running_time: "=(4320 + module) * 3600", capacitor_running_time: "=(4400 + module) * 3600",
     inlet_temperature: "=24 + module / 10", outlet_temperature: "=33 + module / 10",
     rectifier_igbt_temperature_l1: 41.2, rectifier_igbt_temperature_l2: 40.6, rectifier_igbt_temperature_l3: 42.0,
     inverter_igbt_temperature_l1: 45.3, inverter_igbt_temperature_l2: 44.5, inverter_igbt_temperature_l3: 46.1,
     rectifier_series: 5, rectifier_major: 1, rectifier_minor: 12, inverter_series: 5, inverter_major: 1,
     inverter_minor: 15, load_source: inverter, rectifier_state: running, inverter_state: running,
     battery_state: float, inverter_supply: supplying, sync_source: bypass, battery_test_result: passed,
     bypass_available: true, input_breaker_closed: true, bypass_breaker_closed: true,
     output_breaker_closed: true, positive_battery_breaker_closed: true, negative_battery_breaker_closed: true,
     positive_battery_connected: true, negative_battery_connected: true, inverter_start_allowed: true,
     bcb_connected: true, bcb_closed: true, inverter_available: true, power_up_finished: true,
     synchronized: true}
  by_model:
    ht33_40_200: {output_load_l1: =12.5 * modules, output_load_l2: =11.7 * modules, output_load_l3: =13.3 * modules}
    ht31: {phases: three_to_one, input_current_l1: 4.8, output_current_l1: 13.9, output_apparent_power_l1: 3200, output_power_l1: 3000, output_reactive_power_l1: 1100, output_load_l1: 33.3}
    ht11_6_20: {phases: one_to_one, input_current_l1: 14.4, output_current_l1: 13.9, output_apparent_power_l1: 3200, output_power_l1: 3000, output_reactive_power_l1: 1100}
    ht11_1_3: {phases: one_to_one, single_string_voltage: 108.4, output_apparent_power_l1: 1608, output_power_l1: 1512, output_reactive_power_l1: 547, output_load_l1: 50.4}
  scenes:
    outage:
      {mains_failure: true, bypass_voltage_abnormal: true, rectifier_state: "off",
       input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0,
       module.input_voltage_l1: 0, module.input_voltage_l2: 0, module.input_voltage_l3: 0,
       input_frequency: 0, input_frequency_l2: 0, input_frequency_l3: 0,
       module.input_frequency: 0, module.input_frequency_l2: 0, module.input_frequency_l3: 0,
       input_power_factor_l1: 0, input_power_factor_l2: 0, input_power_factor_l3: 0,
       module.input_power_factor_l1: 0, module.input_power_factor_l2: 0, module.input_power_factor_l3: 0,
       bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0,
       module.bypass_voltage_l1: 0, module.bypass_voltage_l2: 0, module.bypass_voltage_l3: 0,
       bypass_frequency: 0, bypass_frequency_l2: 0, bypass_frequency_l3: 0,
       module.rectifier_state: "off", module.mains_abnormal: true, module.bypass_abnormal: true,
       module.bypass_available: false, module.synchronized: false, module.sync_source: oscillator,
       battery_state: discharging, module.battery_state: discharging,
       battery_voltage_positive: 246.4, battery_voltage_negative: 245.9,
       module.battery_voltage_positive: 246.4, module.battery_voltage_negative: 245.9,
       battery_current_positive: "=-9.6 * modules", battery_current_negative: "=-9.6 * modules",
       single_string_current: -16.4,
       module.charge_current_positive: 0, module.charge_current_negative: 0,
       module.discharge_current_positive: 9.6, module.discharge_current_negative: 9.6,
       input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
       module.input_current_l1: 0, module.input_current_l2: 0, module.input_current_l3: 0,
       battery_charge: 86, battery_runtime: 2160}
    low_battery:
      {mains_failure: true, bypass_voltage_abnormal: true, rectifier_state: "off",
       input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0,
       module.input_voltage_l1: 0, module.input_voltage_l2: 0, module.input_voltage_l3: 0,
       input_frequency: 0, input_frequency_l2: 0, input_frequency_l3: 0,
       module.input_frequency: 0, module.input_frequency_l2: 0, module.input_frequency_l3: 0,
       input_power_factor_l1: 0, input_power_factor_l2: 0, input_power_factor_l3: 0,
       module.input_power_factor_l1: 0, module.input_power_factor_l2: 0, module.input_power_factor_l3: 0,
       bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0,
       module.bypass_voltage_l1: 0, module.bypass_voltage_l2: 0, module.bypass_voltage_l3: 0,
       bypass_frequency: 0, bypass_frequency_l2: 0, bypass_frequency_l3: 0,
       module.rectifier_state: "off", module.mains_abnormal: true, module.bypass_abnormal: true,
       module.bypass_available: false, module.synchronized: false, module.sync_source: oscillator,
       battery_state: discharging, module.battery_state: discharging,
       battery_voltage_positive: 212.3, battery_voltage_negative: 211.8,
       module.battery_voltage_positive: 212.3, module.battery_voltage_negative: 211.8,
       battery_current_positive: "=-11.2 * modules", battery_current_negative: "=-11.2 * modules",
       single_string_current: -16.4,
       module.charge_current_positive: 0, module.charge_current_negative: 0,
       module.discharge_current_positive: 11.2, module.discharge_current_negative: 11.2,
       input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
       module.input_current_l1: 0, module.input_current_l2: 0, module.input_current_l3: 0,
       battery_voltage_low: true, battery_charge: 12, battery_runtime: 180}
    battery_test:
      {battery_test_result: running, module.battery_test_result: running, battery_state: discharging,
       module.battery_state: discharging,
       battery_voltage_positive: 251.6, battery_voltage_negative: 251.1,
       module.battery_voltage_positive: 251.6, module.battery_voltage_negative: 251.1,
       battery_current_positive: "=-9.4 * modules", battery_current_negative: "=-9.4 * modules",
       single_string_current: -16.4,
       module.charge_current_positive: 0, module.charge_current_negative: 0,
       module.discharge_current_positive: 9.4, module.discharge_current_negative: 9.4,
       input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
       module.input_current_l1: 0, module.input_current_l2: 0, module.input_current_l3: 0,
       battery_charge: 97, battery_runtime: 2430}
    bypass:
      {load_source: bypass, manual_bypass: true, module.load_source: bypass, module.inverter_supply: ready,
       bypass_current_l1: "=7.0 * modules", bypass_current_l2: "=6.5 * modules", bypass_current_l3: "=7.4 * modules",
       bypass_power_factor_l1: 0.94, bypass_power_factor_l2: 0.93, bypass_power_factor_l3: 0.94,
       output_voltage_l1: 231.0, output_voltage_l2: 229.6, output_voltage_l3: 230.4,
       module.output_current_l1: 0, module.output_current_l2: 0, module.output_current_l3: 0,
       module.output_apparent_power_l1: 0, module.output_apparent_power_l2: 0, module.output_apparent_power_l3: 0,
       module.output_power_l1: 0, module.output_power_l2: 0, module.output_power_l3: 0,
       module.output_reactive_power_l1: 0, module.output_reactive_power_l2: 0, module.output_reactive_power_l3: 0,
       module.output_load_l1: 0, module.output_load_l2: 0, module.output_load_l3: 0,
       input_current_l1: 0.3, input_current_l2: 0.3, input_current_l3: 0.3,
       module.input_current_l1: 0.3, module.input_current_l2: 0.3, module.input_current_l3: 0.3}
    maintenance_bypass:
      {maintenance_breaker_closed: true, load_source: bypass, module.maintenance_breaker_closed: true,
       module.load_source: bypass, module.inverter_state: "off", module.inverter_supply: not_ready,
       module.inverter_voltage_l1: 0, module.inverter_voltage_l2: 0, module.inverter_voltage_l3: 0,
       output_voltage_l1: 231.0, output_voltage_l2: 229.6, output_voltage_l3: 230.4,
       output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
       output_power_factor_l1: 0, output_power_factor_l2: 0, output_power_factor_l3: 0,
       output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0,
       output_power_l1: 0, output_power_l2: 0, output_power_l3: 0,
       output_reactive_power_l1: 0, output_reactive_power_l2: 0, output_reactive_power_l3: 0,
       output_load_l1: 0, output_load_l2: 0, output_load_l3: 0,
       module.output_current_l1: 0, module.output_current_l2: 0, module.output_current_l3: 0,
       module.output_apparent_power_l1: 0, module.output_apparent_power_l2: 0, module.output_apparent_power_l3: 0,
       module.output_power_l1: 0, module.output_power_l2: 0, module.output_power_l3: 0,
       module.output_reactive_power_l1: 0, module.output_reactive_power_l2: 0, module.output_reactive_power_l3: 0,
       module.output_load_l1: 0, module.output_load_l2: 0, module.output_load_l3: 0,
       input_current_l1: 0.3, input_current_l2: 0.3, input_current_l3: 0.3,
       module.input_current_l1: 0.3, module.input_current_l2: 0.3, module.input_current_l3: 0.3}
    overload:
      {module.output_overload: true,
       output_load_l1: 113.3, output_load_l2: 106.7, output_load_l3: 110.0,
       module.output_load_l1: 113.3, module.output_load_l2: 106.7, module.output_load_l3: 110.0,
       input_current_l1: "=15.7 * modules", input_current_l2: "=14.9 * modules", input_current_l3: "=15.3 * modules",
       module.input_current_l1: 15.7, module.input_current_l2: 14.9, module.input_current_l3: 15.3,
       output_current_l1: "=15.7 * modules", output_current_l2: "=14.8 * modules", output_current_l3: "=15.2 * modules",
       module.output_current_l1: 15.7, module.output_current_l2: 14.8, module.output_current_l3: 15.2,
       output_apparent_power_l1: "=3600 * modules", output_apparent_power_l2: "=3400 * modules", output_apparent_power_l3: "=3500 * modules",
       module.output_apparent_power_l1: 3600, module.output_apparent_power_l2: 3400, module.output_apparent_power_l3: 3500,
       output_power_l1: "=3400 * modules", output_power_l2: "=3200 * modules", output_power_l3: "=3300 * modules",
       module.output_power_l1: 3400, module.output_power_l2: 3200, module.output_power_l3: 3300,
       output_reactive_power_l1: "=1200 * modules", output_reactive_power_l2: "=1100 * modules", output_reactive_power_l3: "=1200 * modules",
       module.output_reactive_power_l1: 1200, module.output_reactive_power_l2: 1100, module.output_reactive_power_l3: 1200,
       battery_runtime: 840}
    output_off:
      {load_source: "off", module.load_source: "off", module.inverter_state: "off",
       module.inverter_supply: not_ready,
       module.inverter_voltage_l1: 0, module.inverter_voltage_l2: 0, module.inverter_voltage_l3: 0,
       output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0,
       module.output_voltage_l1: 0, module.output_voltage_l2: 0, module.output_voltage_l3: 0,
       output_frequency: 0, output_frequency_l2: 0, output_frequency_l3: 0,
       module.output_frequency: 0, module.output_frequency_l2: 0, module.output_frequency_l3: 0,
       output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
       output_power_factor_l1: 0, output_power_factor_l2: 0, output_power_factor_l3: 0,
       output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0,
       output_power_l1: 0, output_power_l2: 0, output_power_l3: 0,
       output_reactive_power_l1: 0, output_reactive_power_l2: 0, output_reactive_power_l3: 0,
       output_load_l1: 0, output_load_l2: 0, output_load_l3: 0,
       module.output_current_l1: 0, module.output_current_l2: 0, module.output_current_l3: 0,
       module.output_apparent_power_l1: 0, module.output_apparent_power_l2: 0, module.output_apparent_power_l3: 0,
       module.output_power_l1: 0, module.output_power_l2: 0, module.output_power_l3: 0,
       module.output_reactive_power_l1: 0, module.output_reactive_power_l2: 0, module.output_reactive_power_l3: 0,
       module.output_load_l1: 0, module.output_load_l2: 0, module.output_load_l3: 0,
       input_current_l1: 0.3, input_current_l2: 0.3, input_current_l3: 0.3,
       module.input_current_l1: 0.3, module.input_current_l2: 0.3, module.input_current_l3: 0.3}
  without_power: {
    battery_state: idle, module.battery_state: idle, single_string_current: 0,
    battery_current_positive: 0, battery_current_negative: 0,
    module.discharge_current_positive: 0, module.discharge_current_negative: 0,
    input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
    module.input_current_l1: 0, module.input_current_l2: 0, module.input_current_l3: 0
    }
