# Socomec UPSs with the JBUS table at 0x1000: ITYS, Digys, Delphys MX and MP, and older Masterys.
#
# Follows Socomec's JBUS manual for the Delphys, and two NUT drivers that ran on a Digys and an ITYS. This mapping has not
# been tried on hardware. docs/reference/families/socomec-jbus.md names the sources and lists what is in doubt.
#
# Left out: the commands, the clock, and the input currents and frequency, whose scales are unknown.
format: 1
name: socomec-jbus
description: Socomec ITYS, Digys, Delphys MX and MP
manufacturer: Socomec
line: {baud: 9600, bauds: [2400, 4800, 9600, 19200]}
poll: {status: 300ms}
limits: {max_registers: 48}
readable: {holding: [0x1060-0x108F]}
# The status table has 6 words on a Delphys and 4 on an ITYS, and a Digys refuses it.
read_whole: {holding: [0x1000-0x100B, 0x1020-0x1025, 0x1020-0x1023, 0x1040-0x1043, 0x10E0-0x10FF]}
no_data: {u16: [0xFFFF], i16: [-1], flags: [0xFFFF]}

models:
  from: phases
  names: {one_phase: JBUS UPS, three_in_one_out: "JBUS UPS, three-phase input", three_phase: "JBUS UPS, three-phase"}
  groups: {three_phase_input: [three_in_one_out, three_phase]}

identity:
  - check: model_code > 0 and rated_apparent_power > 0
    says: registers 0x1000 and 0x1001 hold a model code and a rating
  - check: between(rated_input_voltage, 100, 480) and rated_input_frequency in [50, 60]
    says: the rated input is 100-480 V at 50 or 60 Hz

points:
  # Identity and ratings
  model_code:             {holding: 0x1000, poll: once}
  rated_apparent_power:   {holding: 0x1001, scale: 0.1, unit: kVA, poll: once}
  serial_number:          {holding: 0x1003, type: text, length: 5, low_byte_first: true, poll: once}
  rated_input_voltage:    {holding: 0x10E0, unit: V, poll: once}
  rated_output_voltage:   {holding: 0x10E1, unit: V, poll: once}
  rated_input_frequency:  {holding: 0x10E2, unit: Hz, poll: once}
  rated_output_frequency: {holding: 0x10E3, unit: Hz, poll: once}
  battery_capacity:       {holding: 0x10E8, scale: 0.1, unit: Ah, poll: once}
  battery_cells:          {holding: 0x10E9, poll: once}
  is_itys:    {value: model_code == 30, hidden: true}
  is_delphys: {value: "model_code in [515, 516]", hidden: true}
  model:
    value: join('', if(is_itys, 'ITYS', if(model_code == 130, 'Digys', if(model_code == 515, 'Delphys MX', 'Delphys MX elite'))))
    valid_if: "model_code in [30, 130, 515, 516]"

  # Status
  mains_present:           {holding: 0x1020, bit: 0, poll: status}
  inverter_on:             {holding: 0x1020, bit: 1}
  rectifier_on:            {holding: 0x1020, bit: 2}
  load_on_inverter:        {holding: 0x1020, bit: 3, poll: status}
  load_on_bypass:          {holding: 0x1020, bit: 4, poll: status}
  on_battery:              {holding: 0x1020, bit: 5, poll: status}
  remote_control_disabled: {holding: 0x1020, bit: 6}
  eco_mode:                {holding: 0x1020, bit: 7, poll: status, name: ECO mode}
  # The Delphys's manual has no such bit.
  test_running:            {holding: 0x1020, bit: 10, poll: status, valid_if: not is_delphys, hidden: true}
  last_test_failed:        {holding: 0x1020, bit: 14}
  battery_low_warning:     {holding: 0x1020, bit: 15, poll: status}
  # Both drivers read this bit as "battery good", which is the opposite of the Delphys's manual.
  battery_exhausted_bit:   {holding: 0x1021, bit: 0, valid_if: is_delphys, hidden: true}
  bypass_present:          {holding: 0x1021, bit: 10, valid_if: is_delphys}
  battery_charging:        {holding: 0x1021, bit: 11, valid_if: is_delphys or not mains_present}
  on_generator:            {holding: 0x1022, bit: 14, valid_if: is_delphys}
  maintenance_switches:    {holding: 0x1024, mask: 0x0030, poll: status, hidden: true}

  # Alarms
  general_alarm:
    holding: 0x1040
    bit: 0
    alarm: warning
    unless: known_alarm
  battery_fault:               {holding: 0x1040, bit: 1, alarm: critical, snmp_alarm: battery_bad}
  overload:                    {holding: 0x1040, bit: 2, alarm: warning}
  control_fault:               {holding: 0x1040, bit: 4, alarm: critical}
  mains_out_of_tolerance:      {holding: 0x1040, bit: 5, alarm: warning, snmp_alarm: input_bad}
  bypass_out_of_tolerance:     {holding: 0x1040, bit: 6, alarm: warning, snmp_alarm: bypass_bad}
  overtemperature:             {holding: 0x1040, bit: 7, alarm: warning, snmp_alarm: temp_bad}
  maintenance_bypass_closed:   {holding: 0x1040, bit: 8, alarm: warning, snmp_alarm: on_bypass}
  charger_fault:               {holding: 0x1040, bit: 10, alarm: warning, snmp_alarm: charger_failed}
  breakers_both_closed:        {holding: 0x1041, bit: 1, alarm: warning, name: Output and maintenance breakers both closed}
  inverter_overload_shutdown:  {holding: 0x1041, bit: 2, alarm: critical, snmp_alarm: output_overload}
  controller_warning:          {holding: 0x1041, bit: 3, alarm: warning}
  phase_lock_fault:            {holding: 0x1041, bit: 5, alarm: warning}
  rectifier_input_fault:       {holding: 0x1041, bit: 6, alarm: warning, snmp_alarm: input_bad}
  rectifier_warning:           {holding: 0x1041, bit: 7, alarm: warning}
  inverter_warning:            {holding: 0x1041, bit: 9, alarm: warning}
  charger_warning:             {holding: 0x1041, bit: 10, alarm: warning, snmp_alarm: charger_failed}
  bypass_warning:              {holding: 0x1041, bit: 13, alarm: warning, snmp_alarm: bypass_bad}
  stop_imminent:               {holding: 0x1041, bit: 15, alarm: critical}
  external_alarm:              {holding: 0x1042, bit: 6, alarm: warning}
  service_due:                 {holding: 0x1042, bit: 12, alarm: info}
  transfers_disabled:          {holding: 0x1042, mask: 0x6000, alarm: warning}
  battery_room_alarm:          {holding: 0x1042, bit: 15, alarm: warning}
  maintenance_bypass_warning:  {holding: 0x1043, bit: 0, alarm: warning}
  battery_exhausted:           {holding: 0x1043, bit: 1, alarm: critical, snmp_alarm: depleted_battery}
  panel_fault:                 {holding: 0x1043, bit: 3, alarm: warning}
  rectifier_fault:             {holding: 0x1043, bit: 4, alarm: critical}
  inverter_fault:              {holding: 0x1043, bit: 6, alarm: critical}
  emergency_stop:              {holding: 0x1043, bit: 10, alarm: critical, snmp_alarm: ups_output_off}
  battery_circuit_open:        {holding: 0x1043, bit: 11, alarm: critical, snmp_alarm: battery_bad}
  bypass_fault:                {holding: 0x1043, bit: 14, alarm: critical, snmp_alarm: bypass_bad}
  known_alarms_0_31:           {holding: 0x1040, type: u32, low_word_first: true, mask: 0xA6EE05F6, hidden: true}
  known_alarms_32_63:          {holding: 0x1042, type: u32, low_word_first: true, mask: 0x4C5BF040, hidden: true}
  known_alarm:                 {value: known_alarms_0_31 or known_alarms_32_63, hidden: true}

  # Measurements
  output_load_l1:           {holding: 0x1060}
  output_load_l2:           {holding: 0x1061, models: three_phase}
  output_load_l3:           {holding: 0x1062, models: three_phase}
  total_load:               {holding: 0x1063, unit: "%", models: three_phase}
  battery_charge:           {holding: 0x1064, range: [0, 100]}
  battery_remaining:        {holding: 0x1065, scale: 0.1, unit: Ah}
  bypass_voltage_l1:        {holding: 0x1066}
  bypass_voltage_l2:        {holding: 0x1067, models: three_phase}
  bypass_voltage_l3:        {holding: 0x1068, models: three_phase}
  output_voltage_l1:        {holding: 0x1069}
  output_voltage_l2:        {holding: 0x106A, models: three_phase}
  output_voltage_l3:        {holding: 0x106B, models: three_phase}
  output_current_l1:        {holding: 0x106F, scale: 0.1}
  output_current_l2:        {holding: 0x1070, scale: 0.1, models: three_phase}
  output_current_l3:        {holding: 0x1071, scale: 0.1, models: three_phase}
  bypass_frequency:         {holding: 0x1072, scale: 0.1}
  output_frequency:         {holding: 0x1073, scale: 0.1}
  battery_voltage_positive: {holding: 0x1074, scale: 0.1}
  battery_voltage_negative: {holding: 0x1075, scale: 0.1, no_data: [0, 0xFFFF]}
  ambient_temperature:      {holding: 0x1076, type: i16, range: [-50, 150]}
  # Read with the status, because on a Digys it is the only sign of an outage. An ITYS never gives it.
  battery_runtime:          {holding: 0x1077, unit: min, valid_if: battery_discharging, poll: status}
  runtime_word:             {holding: 0x1077, no_data: [], poll: status, hidden: true}
  battery_current_reading:  {holding: 0x1078, type: i16, scale: 0.1, unit: A, hidden: true}
  rectifier_voltage:        {holding: 0x107C, unit: V}
  input_voltage_l1:         {holding: 0x1081}
  input_voltage_l2:         {holding: 0x1082, models: three_phase_input}
  input_voltage_l3:         {holding: 0x1083, models: three_phase_input}
  output_power:             {holding: 0x1084, scale: 0.1, unit: kW}
  output_apparent_power_l1: {holding: 0x1085, scale: 0.1, unit: kVA}
  output_apparent_power_l2: {holding: 0x1086, scale: 0.1, unit: kVA, models: three_phase}
  output_apparent_power_l3: {holding: 0x1087, scale: 0.1, unit: kVA, models: three_phase}

  # A unit with one phase has no value for the others.
  second_load_word:  {holding: 0x1061, no_data: [], hidden: true}
  second_input_word: {holding: 0x1082, no_data: [], hidden: true}
  phases:
    hidden: true
    value: if(second_load_word != 0xFFFF, 33, if(first(second_input_word, 0xFFFF) != 0xFFFF, 31, 11))
    valid_if: known(output_load_l1)
    enum: {11: one_phase, 31: three_in_one_out, 33: three_phase}

  # A unit with no status table shows a runtime only on battery. An ITYS and a Delphys do have the table, so their
  # state is unknown while it can't be read.
  has_status_table: {value: known(mains_present), hidden: true}
  mains_alarm:      {value: mains_out_of_tolerance or rectifier_input_fault, hidden: true}
  # An empty battery takes the runtime away again.
  is_without_power:
    hidden: true
    value: not has_output_voltage and first(input_voltage_l1 <= 70, true) and first(bypass_voltage_l1 <= 70, false)
  shows_a_runtime:
    hidden: true
    value: runtime_word != 0xFFFF and (runtime_word > 0 or model_code == 130 or mains_alarm)
    valid_if: not (is_itys or is_delphys)
  has_output_voltage: {value: output_voltage_l1 > 50, valid_if: not (is_itys or is_delphys), hidden: true}

  mains_failure:
    value: >-
      (has_status_table and not mains_present)
      or (not has_status_table and (shows_a_runtime or mains_alarm or (known(shows_a_runtime) and is_without_power)))
  battery_discharging:
    value: >-
      (has_status_table and on_battery and load_on_inverter)
      or (not has_status_table and shows_a_runtime and has_output_voltage)
  battery_low:
    value: first(battery_low_warning or first(battery_exhausted_bit or battery_exhausted, false), battery_exhausted)
    valid_if: has_status_table or known(shows_a_runtime) or battery_exhausted
  battery_replace: {value: last_test_failed or battery_fault}
  battery_voltage: {value: "battery_voltage_positive + first(battery_voltage_negative, 0)", precision: 1}
  # The sign of the register is not documented.
  battery_current:
    value: if(battery_discharging, 0 - abs(battery_current_reading), abs(battery_current_reading))
    precision: 1

status:
  maintenance_bypass: maintenance_bypass_closed or maintenance_switches
  # An ITYS also sets "on battery" in its periodic test.
  battery_test: test_running
  on_battery: battery_discharging
  eco: load_on_bypass and eco_mode
  bypass: has_status_table and load_on_bypass
  online: (has_status_table and load_on_inverter) or (not has_status_table and has_output_voltage)
  "off": >-
    (has_status_table and not load_on_inverter and not load_on_bypass) or (not has_status_table and not has_output_voltage)

# A 40 kVA unit of a model that no source names, at 35 % load.
simulator:
  values: {
    phases: three_phase, model_code: 140, rated_apparent_power: 40000, serial_number: P204501234,
    rated_input_voltage: 230, rated_output_voltage: 230, rated_input_frequency: 50, rated_output_frequency: 50,
    battery_capacity: 42.0, battery_cells: 240,
    mains_present: true, inverter_on: true, rectifier_on: true, load_on_inverter: true,
    output_load_l1: 35, output_load_l2: 33, output_load_l3: 37, total_load: 35,
    battery_charge: 100, battery_remaining: 42.0, runtime_word: 0xFFFF, battery_current_reading: 0.2,
    battery_voltage_positive: 272.4, battery_voltage_negative: 272.1, ambient_temperature: 26, rectifier_voltage: 545,
    input_voltage_l1: 231, input_voltage_l2: 229, input_voltage_l3: 232,
    bypass_voltage_l1: 231, bypass_voltage_l2: 229, bypass_voltage_l3: 232, bypass_frequency: 50.0,
    output_voltage_l1: 230, output_voltage_l2: 230, output_voltage_l3: 230, output_frequency: 50.0,
    output_current_l1: 20.3, output_current_l2: 19.1, output_current_l3: 21.4, output_power: 12600,
    output_apparent_power_l1: 4700, output_apparent_power_l2: 4400, output_apparent_power_l3: 4900
    }
  by_model:
    one_phase: {second_load_word: 0xFFFF, second_input_word: 0xFFFF, output_power: 4200}
    three_in_one_out: {second_load_word: 0xFFFF, output_power: 4200}
  scenes:
    outage: {
      mains_present: false, rectifier_on: false, on_battery: true, mains_out_of_tolerance: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      battery_charge: 92, battery_runtime: 1500, battery_current_reading: 27.4,
      battery_voltage_positive: 246.2, battery_voltage_negative: 245.9
      }
    low_battery: {
      mains_present: false, rectifier_on: false, on_battery: true, mains_out_of_tolerance: true, battery_low_warning: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      battery_charge: 12, battery_runtime: 120, battery_current_reading: 31.0,
      battery_voltage_positive: 217.5, battery_voltage_negative: 217.2
      }
    battery_test: {on_battery: true, test_running: true, battery_charge: 98, battery_runtime: 1560, battery_current_reading: 26.8}
    bypass: {load_on_inverter: false, inverter_on: false, load_on_bypass: true}
    maintenance_bypass: {load_on_inverter: false, inverter_on: false, maintenance_bypass_closed: true}
    overload: {overload: true, output_load_l1: 112, output_load_l2: 110, output_load_l3: 114, total_load: 112}
    output_off: {
      load_on_inverter: false, inverter_on: false, output_frequency: 0, output_power: 0,
      output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0,
      output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
      output_load_l1: 0, output_load_l2: 0, output_load_l3: 0, total_load: 0,
      output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0
      }
  without_power: {on_battery: false, battery_current_reading: 0}
