# Kehua MR modular UPSs.
#
# Follows Kehua's "MR 监控 MODBUS 通信协议" (MR monitoring Modbus protocol), V1.0 of June 2014. Nothing
# here has been tried on hardware. Later units, such as the MR33-M, use another map.
#
# In doubt:
# - The alarm table's word labels are misplaced. Its rows are taken in order, 16 to a register.
# - Registers 149-151 are all labelled phase U. They are taken as the three phases.
# - Registers 123 and 124 are taken as the hours and the minutes of one runtime.
# - The battery currents have no stated direction. A negative reading is kept; a positive one is negated
#   in a discharge. The battery's state has no code for rest: "discharging" counts only with a current,
#   or in battery mode.
# - There is no low-battery flag. A low DC bus in battery mode is taken as one, besides the thresholds.
# - Register 7001 may only repeat the last test command. Besides the bridge's own check for a stale flag, a
#   standard test is trusted only until the battery is low, and a deep one until the DC bus is under voltage.
# - Empty slots may set the "module offline" bits.
# - Temperatures and power factors are taken as signed, and text as high byte first. 0xFFFF, which is
#   documented as "no data" for two registers, is taken so for all but the signed battery currents and
#   power factors.
# - The settings have no stated scale, and are taken as whole volts and millivolts.
# - No default address is given, and nothing says whether power_off leaves the load on the bypass.
#
# Left out, as reserved: registers 122, 158, 172-199, 890-1000, 6006 and 7006; the last two registers
# of each module; bit 14 of 153; bits 2, 5, 6 and 12-15 of 154; bits 14-15 of 157; bits 11-15 of a
# module's alarm word, and the bits of its mode above 2.
format: 1
name: kehua-mr
description: Kehua MR modular UPSs, with up to 30 modules
manufacturer: Kehua
model: MR
line: {baud: 9600, bauds: [2400, 4800, 9600, 19200], modes: [rtu], parities: [none]}
# A reply may take 150 byte times, which is 625 ms at 2400 baud.
timeout: 800ms
poll: {status: 500ms, alarms: 2s, measurements: 4s}
limits: {max_registers: 47, gap_bytes: 200}
readable: {input: [100-171, 200-889, 7000-7007]}
no_data: {u16: [0xFFFF], u32: [0xFFFFFFFF], flags: [0xFFFF]}

identity:
  # INVT answers these addresses too, with flags. One version is enough: a board may be down.
  - check: length(firmware) >= 3 or length(hmi_firmware) >= 3 or length(hardware_version) >= 3
    says: registers 163-171 hold a version as text
  - check: mode_code <= 15 and modules_online <= 30
    says: the operating mode and the number of modules are plausible

points:
  # Mains input
  input_voltage_l1:    {input: 100, scale: 0.1}
  input_voltage_l2:    {input: 101, scale: 0.1}
  input_voltage_l3:    {input: 102, scale: 0.1}
  input_voltage_l1_l2: {input: 103, scale: 0.1}
  input_voltage_l2_l3: {input: 104, scale: 0.1}
  input_voltage_l3_l1: {input: 105, scale: 0.1}
  input_current_l1:    {input: 106, scale: 0.1}
  input_current_l2:    {input: 107, scale: 0.1}
  input_current_l3:    {input: 108, scale: 0.1}
  input_frequency:     {input: 109, scale: 0.1}

  # Bypass
  bypass_voltage_l1:    {input: 110, scale: 0.1}
  bypass_voltage_l2:    {input: 111, scale: 0.1}
  bypass_voltage_l3:    {input: 112, scale: 0.1}
  bypass_voltage_l1_l2: {input: 113, scale: 0.1}
  bypass_voltage_l2_l3: {input: 114, scale: 0.1}
  bypass_voltage_l3_l1: {input: 115, scale: 0.1}
  bypass_frequency:     {input: 116, scale: 0.1}

  # Battery. The hidden readings are published under "Derived".
  battery_voltage_positive:         {input: 117, scale: 0.1}
  battery_current_positive_reading: {input: 118, type: i16, scale: 0.1, unit: A, hidden: true}
  battery_charge:                   {input: 119, scale: 0.1, range: [0, 100]}
  battery_voltage_negative_reading: {input: 120, type: i16, scale: 0.1, unit: V, no_data: [0xFFFF], hidden: true}
  battery_current_negative_reading: {input: 121, type: i16, scale: 0.1, unit: A, hidden: true}
  battery_runtime_hours:            {input: 123, hidden: true}
  battery_runtime_minutes:          {input: 124, hidden: true}
  battery_temperature:              {input: 125, type: i16, scale: 0.1, no_data: [0xFFFF]}
  battery_state: {input: 126, enum: {0: discharging, 1: boost, 2: float}, poll: measurements, show: diagnostic}

  # Output
  output_voltage_l1:        {input: 127, scale: 0.1}
  output_voltage_l2:        {input: 128, scale: 0.1}
  output_voltage_l3:        {input: 129, scale: 0.1}
  output_voltage_l1_l2:     {input: 130, scale: 0.1}
  output_voltage_l2_l3:     {input: 131, scale: 0.1}
  output_voltage_l3_l1:     {input: 132, scale: 0.1}
  output_current_l1:        {input: 133, scale: 0.1}
  output_current_l2:        {input: 134, scale: 0.1}
  output_current_l3:        {input: 135, scale: 0.1}
  output_frequency:         {input: 136, scale: 0.1}
  output_load_l1:           {input: 137, scale: 0.1}
  output_load_l2:           {input: 138, scale: 0.1}
  output_load_l3:           {input: 139, scale: 0.1}
  output_apparent_power_l1: {input: 140, scale: 0.1, unit: kVA}
  output_apparent_power_l2: {input: 141, scale: 0.1, unit: kVA}
  output_apparent_power_l3: {input: 142, scale: 0.1, unit: kVA}
  output_power_l1:          {input: 143, scale: 0.1, unit: kW}
  output_power_l2:          {input: 144, scale: 0.1, unit: kW}
  output_power_l3:          {input: 145, scale: 0.1, unit: kW}
  output_power_factor_l1:   {input: 146, type: i16, scale: 0.01}
  output_power_factor_l2:   {input: 147, type: i16, scale: 0.01}
  output_power_factor_l3:   {input: 148, type: i16, scale: 0.01}
  input_apparent_power_l1:  {input: 149, scale: 0.1, unit: kVA}
  input_apparent_power_l2:  {input: 150, scale: 0.1, unit: kVA}
  input_apparent_power_l3:  {input: 151, scale: 0.1, unit: kVA}

  # 152-162 are all in the status read: they add 14 bytes to it, and a read of their own costs over 200.
  mode:
    input: 152
    poll: status
    show: diagnostic
    enum: {0: "off", 1: starting, 2: bypass, 3: fault, 4: mains, 5: battery, 6: maintenance_bypass}
  mode_code: {input: 152, poll: status, hidden: true}

  # Alarm word 1
  can_fault:                    {input: 153, bit: 0, poll: status, alarm: critical, name: CAN bus fault}
  inverter_voltage_abnormal_l1: {input: 153, bit: 1, poll: status, alarm: critical, snmp_alarm: output_bad, unless: inverter_overvoltage_l1 or inverter_undervoltage_l1}
  inverter_voltage_abnormal_l2: {input: 153, bit: 2, poll: status, alarm: critical, snmp_alarm: output_bad, unless: inverter_overvoltage_l2 or inverter_undervoltage_l2}
  inverter_voltage_abnormal_l3: {input: 153, bit: 3, poll: status, alarm: critical, snmp_alarm: output_bad, unless: inverter_overvoltage_l3 or inverter_undervoltage_l3}
  inverter_overvoltage_l1:      {input: 153, bit: 4, poll: status, alarm: critical, snmp_alarm: output_bad}
  inverter_overvoltage_l2:      {input: 153, bit: 5, poll: status, alarm: critical, snmp_alarm: output_bad}
  inverter_overvoltage_l3:      {input: 153, bit: 6, poll: status, alarm: critical, snmp_alarm: output_bad}
  inverter_undervoltage_l1:     {input: 153, bit: 7, poll: status, alarm: critical, snmp_alarm: output_bad}
  inverter_undervoltage_l2:     {input: 153, bit: 8, poll: status, alarm: critical, snmp_alarm: output_bad}
  inverter_undervoltage_l3:     {input: 153, bit: 9, poll: status, alarm: critical, snmp_alarm: output_bad}
  overload_trip_l1:             {input: 153, bit: 10, poll: status, alarm: critical, snmp_alarm: output_overload}
  overload_trip_l2:             {input: 153, bit: 11, poll: status, alarm: critical, snmp_alarm: output_overload}
  overload_trip_l3:             {input: 153, bit: 12, poll: status, alarm: critical, snmp_alarm: output_overload}
  output_breaker_open:          {input: 153, bit: 13, poll: status, alarm: warning}
  battery_circuit_fault:        {input: 153, bit: 15, poll: status, alarm: critical, snmp_alarm: battery_bad}

  # Alarm word 2
  bypass_contactor_fault:       {input: 154, bit: 0, poll: status, alarm: critical, snmp_alarm: bypass_bad}
  inverter_contactor_fault:     {input: 154, bit: 1, poll: status, alarm: critical}
  bypass_phase_sequence_fault:  {input: 154, bit: 3, poll: status, alarm: warning, snmp_alarm: bypass_bad}
  rs485_fault:                  {input: 154, bit: 4, poll: status, alarm: warning, name: RS-485 communication fault}
  dc_bus_imbalance:             {input: 154, bit: 7, poll: status, alarm: critical}
  eeprom_fault:                 {input: 154, bit: 8, poll: status, alarm: warning, name: EEPROM fault}
  dc_bus_undervoltage_positive: {input: 154, bit: 9, poll: status, alarm: critical, name: Positive DC bus undervoltage}
  dc_bus_undervoltage_negative: {input: 154, bit: 10, poll: status, alarm: critical, name: Negative DC bus undervoltage}
  input_phase_sequence_fault:   {input: 154, bit: 11, poll: status, alarm: warning, snmp_alarm: input_bad}

  # Alarm word 3
  input_voltage_abnormal_l1:  {input: 155, bit: 0, poll: status, alarm: warning, snmp_alarm: input_bad}
  input_voltage_abnormal_l2:  {input: 155, bit: 1, poll: status, alarm: warning, snmp_alarm: input_bad}
  input_voltage_abnormal_l3:  {input: 155, bit: 2, poll: status, alarm: warning, snmp_alarm: input_bad}
  input_frequency_abnormal:   {input: 155, bit: 3, poll: status, alarm: warning, snmp_alarm: input_bad}
  bypass_voltage_abnormal_l1: {input: 155, bit: 4, poll: status, alarm: warning, snmp_alarm: bypass_bad}
  bypass_voltage_abnormal_l2: {input: 155, bit: 5, poll: status, alarm: warning, snmp_alarm: bypass_bad}
  bypass_voltage_abnormal_l3: {input: 155, bit: 6, poll: status, alarm: warning, snmp_alarm: bypass_bad}
  bypass_frequency_abnormal:  {input: 155, bit: 7, poll: status, alarm: warning, snmp_alarm: bypass_bad}
  module_id_fault:            {input: 155, bit: 8, poll: status, alarm: warning}
  out_of_sync:                {input: 155, bit: 9, poll: status, alarm: info, name: Inverter and bypass out of sync}
  overload_warning_l1:        {input: 155, bit: 10, poll: status, alarm: warning, snmp_alarm: output_overload, unless: overload_trip_l1}
  overload_warning_l2:        {input: 155, bit: 11, poll: status, alarm: warning, snmp_alarm: output_overload, unless: overload_trip_l2}
  overload_warning_l3:        {input: 155, bit: 12, poll: status, alarm: warning, snmp_alarm: output_overload, unless: overload_trip_l3}
  dc_bus_low_positive:        {input: 155, bit: 13, poll: status, alarm: warning, snmp_alarm: low_battery, name: Positive DC bus low, unless: dc_bus_undervoltage_positive}
  dc_bus_low_negative:        {input: 155, bit: 14, poll: status, alarm: warning, snmp_alarm: low_battery, name: Negative DC bus low, unless: dc_bus_undervoltage_negative}
  epo:                        {input: 155, bit: 15, poll: status, alarm: critical, snmp_alarm: ups_output_off, name: Emergency power off}

  # Alarm words 4 and 5. They belong to the UPS, since an offline module is not polled.
  module_1_offline:  {input: 156, bit: 0, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_2_offline:  {input: 156, bit: 1, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_3_offline:  {input: 156, bit: 2, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_4_offline:  {input: 156, bit: 3, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_5_offline:  {input: 156, bit: 4, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_6_offline:  {input: 156, bit: 5, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_7_offline:  {input: 156, bit: 6, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_8_offline:  {input: 156, bit: 7, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_9_offline:  {input: 156, bit: 8, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_10_offline: {input: 156, bit: 9, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_11_offline: {input: 156, bit: 10, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_12_offline: {input: 156, bit: 11, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_13_offline: {input: 156, bit: 12, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_14_offline: {input: 156, bit: 13, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_15_offline: {input: 156, bit: 14, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_16_offline: {input: 156, bit: 15, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_17_offline: {input: 157, bit: 0, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_18_offline: {input: 157, bit: 1, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_19_offline: {input: 157, bit: 2, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_20_offline: {input: 157, bit: 3, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_21_offline: {input: 157, bit: 4, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_22_offline: {input: 157, bit: 5, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_23_offline: {input: 157, bit: 6, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_24_offline: {input: 157, bit: 7, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_25_offline: {input: 157, bit: 8, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_26_offline: {input: 157, bit: 9, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_27_offline: {input: 157, bit: 10, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_28_offline: {input: 157, bit: 11, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_29_offline: {input: 157, bit: 12, poll: status, alarm: warning, unless: empty_slots_flagged}
  module_30_offline: {input: 157, bit: 13, poll: status, alarm: warning, unless: empty_slots_flagged}
  offline_bits_low:  {input: 156, bits: 0-15, poll: status, hidden: true}
  offline_bits_high: {input: 157, bits: 0-13, poll: status, hidden: true}

  # Modules and versions
  modules_inverting: {input: 159, poll: status, show: diagnostic}
  modules_online:    {input: 160, poll: status, show: diagnostic}
  modules_present:   {input: 161, type: u32, poll: status, hidden: true}
  firmware:          {input: 163, type: text, length: 3}
  hmi_firmware:      {input: 166, type: text, length: 3}
  hardware_version:  {input: 169, type: text, length: 3}

  # Settings, in one read
  power_setting:                    {input: 7000, enum: {0: "off", 1: "on"}}
  battery_test_setting:             {input: 7001, enum: {0: cancelled, 1: standard, 2: deep}, show: diagnostic}
  float_voltage_setting:            {input: 7002, unit: V, poll: alarms, show: diagnostic}
  boost_voltage_setting:            {input: 7003, unit: V, poll: alarms, show: diagnostic}
  temperature_compensation_setting: {input: 7004, unit: mV/°C, poll: alarms, name: Temperature compensation setting per cell}
  boost_charge_setting:             {input: 7005, enum: {1: "on", 2: "off"}}
  sleep_setting:                    {input: 7007, enum: {0: "off", 1: "on"}, name: Module sleep setting}

  # Derived
  mains_failure:
    value: >-
      input_voltage_abnormal_l1 or input_voltage_abnormal_l2 or input_voltage_abnormal_l3 or input_frequency_abnormal
      or (known(input_phase_sequence_fault) and input_phase_sequence_fault)
  overload:
    value: >-
      overload_warning_l1 or overload_warning_l2 or overload_warning_l3
      or overload_trip_l1 or overload_trip_l2 or overload_trip_l3
  # An aged battery gives out while the charge and the runtime still look good.
  battery_low: {value: mode == 'battery' and dc_bus_sagging}
  dc_bus_sagging:
    hidden: true
    value: dc_bus_low_positive or dc_bus_low_negative or dc_bus_undervoltage_positive or dc_bus_undervoltage_negative
  # A 0 on the mains may mean "not estimated".
  battery_runtime:
    value: (battery_runtime_hours * 60 + battery_runtime_minutes) * 60
    precision: 0
    valid_if: (mode == 'battery' and battery_state == 'discharging') or battery_runtime_hours + battery_runtime_minutes > 0
  battery_discharging:
    value: >-
      (known(mode) and mode == 'battery')
      or (battery_state == 'discharging' and abs(battery_current_positive_reading) + abs(battery_current_negative_reading) > 0)
  battery_charging:
    value: not battery_discharging and (battery_state == 'boost' or (battery_state == 'float' and battery_charge < 100))
  battery_voltage_negative: {value: abs(battery_voltage_negative_reading), precision: 1}
  battery_current_positive:
    precision: 1
    value: >-
      if(battery_current_positive_reading > 0 and battery_discharging,
      0 - battery_current_positive_reading, battery_current_positive_reading)
  battery_current_negative:
    precision: 1
    value: >-
      if(battery_current_negative_reading > 0 and battery_discharging,
      0 - battery_current_negative_reading, battery_current_negative_reading)
  # The current confirms the breaker's contact, so that a bad contact can't hide an outage.
  load_disconnected:
    hidden: true
    value: >-
      known(output_breaker_open) and output_breaker_open and known(max(output_current_l1, output_current_l2, output_current_l3))
      and max(output_current_l1, output_current_l2, output_current_l3) < 1
  # Repeats the default thresholds, since a status rule can't see the configured ones. 0 means "not estimated".
  battery_reserve_reached:
    hidden: true
    value: >-
      (known(dc_bus_sagging) and dc_bus_sagging) or (known(battery_charge) and between(battery_charge, 0.1, 20))
      or (known(battery_runtime) and between(battery_runtime, 1, 300))
  # A deep test is meant to run the battery low.
  test_overrun:
    hidden: true
    value: >-
      (known(dc_bus_undervoltage_positive) and (dc_bus_undervoltage_positive or dc_bus_undervoltage_negative))
      or (battery_test_setting != 'deep' and battery_reserve_reached)
  # A standard test that ran into the reserve would stop servers, so tests start only well above it.
  battery_has_margin:
    hidden: true
    value: >-
      (not known(battery_charge) or battery_charge >= 30 or (battery_charge == 0 and known(battery_runtime)))
      and (not known(battery_runtime) or battery_runtime >= 420)
  input_dead:
    hidden: true
    value: >-
      known(min(input_voltage_l1, input_voltage_l2, input_voltage_l3))
      and min(input_voltage_l1, input_voltage_l2, input_voltage_l3) < 80
  # Several offline bits that cover every unused slot are taken as empty slots, not as lost modules.
  empty_slots_flagged:
    hidden: true
    value: >-
      bit_count(offline_bits_low) + bit_count(offline_bits_high) > 1
      and bit_count(offline_bits_low) + bit_count(offline_bits_high) + bit_count(modules_present) >= 30

status:
  maintenance_bypass: mode == 'maintenance_bypass'
  # A bridge that starts during a discharge can't tell that 7001 is stale, so a test counts only within these limits.
  battery_test: >-
    mode == 'battery' and known(battery_test_setting) and battery_test_setting in ['standard', 'deep']
    and not (load_disconnected or input_dead or test_overrun)
  on_battery: mode == 'battery' and not load_disconnected
  bypass: mode == 'bypass' and not load_disconnected
  online: mode == 'mains' and not load_disconnected
  starting: mode == 'starting'
  fault: mode == 'fault'
  "off": mode == 'off' or load_disconnected

shutdown:
  test_flags: [battery_test_setting == 'standard', battery_test_setting == 'deep']
  # The DC bus sags only as the battery gives out.
  late_flag: true

modules:
  count: 30
  fitted: bit(ups.modules_present, module - 1)
  blocks:
    readings:
      stride: 23
      points:
        input_current_l1:  {input: 200, scale: 0.1}
        input_current_l2:  {input: 201, scale: 0.1}
        input_current_l3:  {input: 202, scale: 0.1}
        output_current_l1: {input: 203, scale: 0.1, show: main}
        output_current_l2: {input: 204, scale: 0.1, show: main}
        output_current_l3: {input: 205, scale: 0.1, show: main}

        alarm_word:              {input: 206, hidden: true}
        output_short_circuit:    {input: 206, bit: 0, alarm: critical, snmp_alarm: output_bad}
        output_voltage_abnormal: {input: 206, bit: 1, alarm: critical, snmp_alarm: output_bad}
        input_fault:             {input: 206, bit: 2, alarm: warning, snmp_alarm: input_bad, unless: ups.mains_failure}
        overtemperature:         {input: 206, bit: 3, alarm: critical, snmp_alarm: temp_bad}
        dc_bus_fault:            {input: 206, bit: 4, alarm: critical}
        overload_trip:           {input: 206, bit: 5, alarm: critical, snmp_alarm: output_overload}
        can_fault:               {input: 206, bit: 6, alarm: critical, name: CAN bus fault}
        fan_fault:               {input: 206, bit: 7, alarm: warning, snmp_alarm: fan_failure}
        overload_warning:        {input: 206, bit: 8, alarm: warning, snmp_alarm: output_overload, unless: overload_trip}
        not_seated:              {input: 206, bit: 9, alarm: warning, name: Not fully inserted}
        fuse_fault:              {input: 206, bit: 10, alarm: critical, snmp_alarm: fuse_failure}

        temperature:              {input: 207, type: i16, no_data: [0xFF, 0xFFFF], show: main}
        mode:                     {input: 208, bits: 0-2, enum: {1: fault, 2: standby, 3: battery, 4: mains}, show: main}
        output_power_l1:          {input: 209, scale: 0.1, unit: kW}
        output_power_l2:          {input: 210, scale: 0.1, unit: kW}
        output_power_l3:          {input: 211, scale: 0.1, unit: kW}
        output_apparent_power_l1: {input: 212, scale: 0.1, unit: kVA}
        output_apparent_power_l2: {input: 213, scale: 0.1, unit: kVA}
        output_apparent_power_l3: {input: 214, scale: 0.1, unit: kVA}
        output_load_l1:           {input: 215}
        output_load_l2:           {input: 216}
        output_load_l3:           {input: 217}
        firmware:                 {input: 218, type: text, length: 3, show: diagnostic}

        # The fault mode, where no critical bit explains it
        fault:
          value: mode == 'fault'
          alarm: critical
          unless: >-
            output_short_circuit or output_voltage_abnormal or overtemperature or dc_bus_fault or overload_trip
            or can_fault or fuse_fault

commands:
  power_on:
    write: 6000
    value: 1
    requires:
      - {check: not epo, says: the emergency power off must be released}
    simulate: {ends: [output_off]}
  power_off: {write: 6000, value: 0, simulate: {scene: output_off}}
  cancel_battery_test: {write: 6001, value: 0, simulate: {ends: [battery_test]}}
  battery_test:
    write: 6001
    value: 1
    requires:
      - {check: status == 'online', says: the UPS must be on mains}
      - {check: not mains_failure, says: the mains must be present}
      - {check: not battery_low, says: the battery must not be low}
      - {check: battery_has_margin, says: the battery must hold at least 30 % and 7 minutes}
      - {check: not battery_circuit_fault, says: the battery circuit must be free of faults}
    simulate: {scene: battery_test, lasts: 60s}
  deep_battery_test:
    write: 6001
    value: 2
    requires:
      - {check: status == 'online', says: the UPS must be on mains}
      - {check: not mains_failure, says: the mains must be present}
      - {check: not battery_low, says: the battery must not be low}
      - {check: battery_has_margin, says: the battery must hold at least 30 % and 7 minutes}
      - {check: not battery_circuit_fault, says: the battery circuit must be free of faults}
    note: send cancel_battery_test when it is over, since register 7001 may stay set
    simulate: {scene: battery_test, lasts: 10m}
  # Each voltage has a range for 30 battery blocks, and one for 32.
  float_voltage:            {write: 6002, takes: [405-415, 432-442], unit: V, read_back: float_voltage_setting}
  boost_voltage:            {write: 6003, takes: [415-425, 442-452], unit: V, read_back: boost_voltage_setting}
  temperature_compensation: {write: 6004, takes: 0-5, unit: mV/°C, read_back: temperature_compensation_setting}
  boost_charge:             {write: 6005, choices: {"on": 1, "off": 2}, read_back: boost_charge_setting}
  sleep:                    {write: 6007, choices: {"on": 1, "off": 0}, read_back: sleep_setting}

# Four 30 kVA modules and two strings of 32 blocks, at just under half load.
simulator:
  modules: 4
  values: {
    mode: mains, firmware: "1.02A", hmi_firmware: "1.05B", hardware_version: "1.00A",
    modules_inverting: =modules, modules_online: =modules, modules_present: =mask(modules),
    input_voltage_l1: 230.1, input_voltage_l2: 231.4, input_voltage_l3: 229.2, input_frequency: 50.0,
    input_voltage_l1_l2: 399.7, input_voltage_l2_l3: 398.9, input_voltage_l3_l1: 397.8,
    input_current_l1: 77.2, input_current_l2: 76.4, input_current_l3: 77.6,
    input_apparent_power_l1: 17800, input_apparent_power_l2: 17700, input_apparent_power_l3: 17800,
    bypass_voltage_l1: 230.3, bypass_voltage_l2: 231.2, bypass_voltage_l3: 229.5, bypass_frequency: 50.0,
    bypass_voltage_l1_l2: 399.7, bypass_voltage_l2_l3: 399.0, bypass_voltage_l3_l1: 398.2,
    battery_voltage_positive: 436.2, battery_voltage_negative_reading: 435.8,
    battery_current_positive_reading: 0.4, battery_current_negative_reading: 0.4, battery_state: float,
    battery_charge: 100, battery_runtime_hours: 1, battery_runtime_minutes: 5, battery_temperature: 24.5,
    output_voltage_l1: 230.0, output_voltage_l2: 229.9, output_voltage_l3: 230.2, output_frequency: 50.0,
    output_voltage_l1_l2: 398.3, output_voltage_l2_l3: 398.5, output_voltage_l3_l1: 398.6,
    output_current_l1: 80.0, output_current_l2: 76.4, output_current_l3: 83.6,
    output_load_l1: 46.0, output_load_l2: 44.0, output_load_l3: 48.0,
    output_apparent_power_l1: 18400, output_apparent_power_l2: 17600, output_apparent_power_l3: 19200,
    output_power_l1: 16800, output_power_l2: 16000, output_power_l3: 17200,
    output_power_factor_l1: 0.91, output_power_factor_l2: 0.91, output_power_factor_l3: 0.90,
    power_setting: "on", battery_test_setting: cancelled, float_voltage_setting: 436, boost_voltage_setting: 448,
    temperature_compensation_setting: 3, boost_charge_setting: "off", sleep_setting: "off"
    }
  module_values: {
    mode: mains, firmware: "1.03A", temperature: =30 + module,
    input_current_l1: 19.3, input_current_l2: 19.1, input_current_l3: 19.4,
    output_current_l1: 20.0, output_current_l2: 19.1, output_current_l3: 20.9,
    output_power_l1: 4200, output_power_l2: 4000, output_power_l3: 4300,
    output_apparent_power_l1: 4600, output_apparent_power_l2: 4400, output_apparent_power_l3: 4800,
    output_load_l1: 46, output_load_l2: 44, output_load_l3: 48
    }
  scenes:
    outage: {
      mode: battery, module.mode: battery, battery_state: discharging, input_frequency_abnormal: true,
      input_voltage_abnormal_l1: true, input_voltage_abnormal_l2: true, input_voltage_abnormal_l3: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      input_apparent_power_l1: 0, input_apparent_power_l2: 0, input_apparent_power_l3: 0,
      module.input_current_l1: 0, module.input_current_l2: 0, module.input_current_l3: 0,
      bypass_voltage_abnormal_l1: true, bypass_voltage_abnormal_l2: true, bypass_voltage_abnormal_l3: true,
      bypass_frequency_abnormal: true,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      bypass_voltage_l1_l2: 0, bypass_voltage_l2_l3: 0, bypass_voltage_l3_l1: 0,
      battery_voltage_positive: 389.4, battery_voltage_negative_reading: 388.8,
      battery_current_positive_reading: 67.5, battery_current_negative_reading: 67.7,
      battery_charge: 92, battery_runtime_hours: 0, battery_runtime_minutes: 58
      }
    low_battery: {
      mode: battery, module.mode: battery, battery_state: discharging, input_frequency_abnormal: true,
      input_voltage_abnormal_l1: true, input_voltage_abnormal_l2: true, input_voltage_abnormal_l3: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0, input_frequency: 0,
      input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      input_apparent_power_l1: 0, input_apparent_power_l2: 0, input_apparent_power_l3: 0,
      module.input_current_l1: 0, module.input_current_l2: 0, module.input_current_l3: 0,
      bypass_voltage_abnormal_l1: true, bypass_voltage_abnormal_l2: true, bypass_voltage_abnormal_l3: true,
      bypass_frequency_abnormal: true,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_frequency: 0,
      bypass_voltage_l1_l2: 0, bypass_voltage_l2_l3: 0, bypass_voltage_l3_l1: 0,
      battery_voltage_positive: 342.2, battery_voltage_negative_reading: 341.6,
      battery_current_positive_reading: 76.9, battery_current_negative_reading: 77.1,
      battery_charge: 12, battery_runtime_hours: 0, battery_runtime_minutes: 3
      }
    battery_test: {
      mode: battery, module.mode: battery, battery_state: discharging, battery_test_setting: standard,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
      input_apparent_power_l1: 0, input_apparent_power_l2: 0, input_apparent_power_l3: 0,
      module.input_current_l1: 0, module.input_current_l2: 0, module.input_current_l3: 0,
      battery_voltage_positive: 396.5, battery_voltage_negative_reading: 395.9,
      battery_current_positive_reading: 66.3, battery_current_negative_reading: 66.5,
      battery_charge: 98, battery_runtime_hours: 1, battery_runtime_minutes: 3
      }
    bypass: {
      mode: bypass,
      module.mode: standby, modules_inverting: 0,
      input_current_l1: 1.6, input_current_l2: 1.6, input_current_l3: 1.6,
      input_apparent_power_l1: 400, input_apparent_power_l2: 400, input_apparent_power_l3: 400,
      module.input_current_l1: 0.4, module.input_current_l2: 0.4, module.input_current_l3: 0.4,
      module.output_current_l1: 0, module.output_current_l2: 0, module.output_current_l3: 0,
      module.output_power_l1: 0, module.output_power_l2: 0, module.output_power_l3: 0,
      module.output_apparent_power_l1: 0, module.output_apparent_power_l2: 0, module.output_apparent_power_l3: 0,
      module.output_load_l1: 0, module.output_load_l2: 0, module.output_load_l3: 0,
      output_voltage_l1: 230.3, output_voltage_l2: 231.2, output_voltage_l3: 229.5,
      output_voltage_l1_l2: 399.7, output_voltage_l2_l3: 399.0, output_voltage_l3_l1: 398.2
      }
    maintenance_bypass: {
      mode: maintenance_bypass,
      module.mode: standby, modules_inverting: 0,
      input_current_l1: 1.6, input_current_l2: 1.6, input_current_l3: 1.6,
      input_apparent_power_l1: 400, input_apparent_power_l2: 400, input_apparent_power_l3: 400,
      module.input_current_l1: 0.4, module.input_current_l2: 0.4, module.input_current_l3: 0.4,
      module.output_current_l1: 0, module.output_current_l2: 0, module.output_current_l3: 0,
      module.output_power_l1: 0, module.output_power_l2: 0, module.output_power_l3: 0,
      module.output_apparent_power_l1: 0, module.output_apparent_power_l2: 0, module.output_apparent_power_l3: 0,
      module.output_load_l1: 0, module.output_load_l2: 0, module.output_load_l3: 0,
      output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
      output_power_l1: 0, output_power_l2: 0, output_power_l3: 0,
      output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0,
      output_load_l1: 0, output_load_l2: 0, output_load_l3: 0,
      output_power_factor_l1: 0, output_power_factor_l2: 0, output_power_factor_l3: 0
      }
    overload: {
      overload_warning_l1: true, overload_warning_l2: true, overload_warning_l3: true,
      battery_runtime_hours: 0, battery_runtime_minutes: 19,
      input_current_l1: 186.8, input_current_l2: 185.2, input_current_l3: 188.0,
      input_apparent_power_l1: 43000, input_apparent_power_l2: 42900, input_apparent_power_l3: 43100,
      output_current_l1: 194.8, output_current_l2: 189.6, output_current_l3: 201.6,
      output_power_l1: 40800, output_power_l2: 39600, output_power_l3: 41600,
      output_apparent_power_l1: 44800, output_apparent_power_l2: 43600, output_apparent_power_l3: 46400,
      output_load_l1: 112.0, output_load_l2: 109.0, output_load_l3: 116.0,
      module.input_current_l1: 46.7, module.input_current_l2: 46.3, module.input_current_l3: 47.0,
      module.output_current_l1: 48.7, module.output_current_l2: 47.4, module.output_current_l3: 50.4,
      module.output_power_l1: 10200, module.output_power_l2: 9900, module.output_power_l3: 10400,
      module.output_apparent_power_l1: 11200, module.output_apparent_power_l2: 10900, module.output_apparent_power_l3: 11600,
      module.output_load_l1: 112, module.output_load_l2: 109, module.output_load_l3: 116
      }
    output_off: {
      mode: "off", power_setting: "off",
      module.mode: standby, modules_inverting: 0,
      input_current_l1: 1.6, input_current_l2: 1.6, input_current_l3: 1.6,
      input_apparent_power_l1: 400, input_apparent_power_l2: 400, input_apparent_power_l3: 400,
      module.input_current_l1: 0.4, module.input_current_l2: 0.4, module.input_current_l3: 0.4,
      module.output_current_l1: 0, module.output_current_l2: 0, module.output_current_l3: 0,
      module.output_power_l1: 0, module.output_power_l2: 0, module.output_power_l3: 0,
      module.output_apparent_power_l1: 0, module.output_apparent_power_l2: 0, module.output_apparent_power_l3: 0,
      module.output_load_l1: 0, module.output_load_l2: 0, module.output_load_l3: 0,
      output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0, output_frequency: 0,
      output_voltage_l1_l2: 0, output_voltage_l2_l3: 0, output_voltage_l3_l1: 0,
      output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
      output_power_l1: 0, output_power_l2: 0, output_power_l3: 0,
      output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0,
      output_load_l1: 0, output_load_l2: 0, output_load_l3: 0,
      output_power_factor_l1: 0, output_power_factor_l2: 0, output_power_factor_l3: 0
      }
  without_power: {
    battery_state: discharging, battery_current_positive_reading: 0, battery_current_negative_reading: 0,
    input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
    input_apparent_power_l1: 0, input_apparent_power_l2: 0, input_apparent_power_l3: 0,
    module.input_current_l1: 0, module.input_current_l2: 0, module.input_current_l3: 0
    }
