# EAST three-phase UPSs.
#
# Follows EAST's Chinese Modbus protocol description with 94 input registers, 176 discrete inputs and
# 40 write registers. The copy at hand has no title, edition or model list. Nothing here has been
# tried on hardware. The EA66 and the two EA900 G4 use other maps at the same addresses.
#
# In doubt:
# - The write table's hexadecimal and decimal columns disagree from 10 on. The decimal one is used.
#   EAST's software for a sibling product agrees with it up to 22; nothing confirms 23-27.
# - Registers 13-15, 23-25, 41-43, 50-52, 59-61, 66 and 76 have a name and a scale, but are also
#   marked reserved. A 0 in them is unknown.
# - Register 66 is named as a voltage, but its unit is A. It is taken as the DC input current.
# - The battery current has no stated direction. A negative reading is kept; a positive one is negated
#   in a discharge.
# - Temperatures, power factors and reactive powers are taken as signed.
# - No no-data marker is documented. 0xFFFF (0x7FFF if signed) is no possible reading, and is unknown.
# - Inputs 0-31 have no stated polarity; 1 is taken as active. Inputs 104, 108 and 131 have two names.
# - The worked examples contradict the tables on registers 16-17, input 51 and the length of the
#   battery test. The tables are followed.
# - There is no code for ECO mode, so a load on the static bypass is always `bypass`.
#
# Left out, as reserved: registers 65, 72-75, 77-84 and 88-93; inputs 25-28, 30, 31, 57-71 and
# 166-175; write registers 0, 3, 6, 11 (RTU or ASCII), 21 and 28-39.
format: 1
name: east-3phase
description: EAST three-phase UPSs (not the EA66 or EA900 G4)
manufacturer: EAST
model: Three-phase UPS
line: {baud: 2400, bauds: [1200, 2400, 4800, 9600], modes: [rtu], parities: [none, even, odd]}
poll: {status: 400ms, alarms: 2s, measurements: 4s}
readable: {input: [0-93], discrete: [0-175]}
no_data: {u16: [0xFFFF], i16: [0x7FFF]}

identity:
  # INVT has three flags at 85-87. Mode codes 11-15 pass, since the list lacks one for ECO.
  - check: mode_code <= 15 and (mode_code > 1 or firmware_code > 1 or monitor_firmware_code > 1)
    says: registers 85-87 hold firmware versions and an operating mode
  # The EA900 G4 has text at 69 and its bypass voltage at 0, and its discrete inputs end sooner.
  - check: not known(battery_charge_code) or battery_charge_code <= 100
    says: the battery charge is at most 100 %
  - check: protocol_version_code < 0x0700
    says: register 0 holds a protocol version, not a voltage
  - check: known(cold_start_switch_closed)
    says: the discrete inputs reach 165
  - check: >-
      mode_code != 8 or not known(input_voltage_l1) or input_voltage_l1 < 80
      or (input_voltage_l1 < 350 and between(input_frequency, 35, 75))
    says: in mains mode, the input voltage and frequency are plausible
  - check: >-
      not known(output_voltage_l1) or output_voltage_l1 < 150
      or (output_voltage_l1 < 350 and (between(output_frequency, 35, 75) or (output_frequency == 0 and mode_code < 8)))
    says: a live output has a plausible voltage and frequency

points:
  # Input registers (function 04): the mains input
  protocol_version:      {input: 0, type: version}
  input_voltage_l1:      {input: 1, scale: 0.1}
  input_voltage_l2:      {input: 2, scale: 0.1}
  input_voltage_l3:      {input: 3, scale: 0.1}
  input_frequency:       {input: 4, scale: 0.01}
  input_frequency_l2:    {input: 5, scale: 0.01, unit: Hz}
  input_frequency_l3:    {input: 6, scale: 0.01, unit: Hz}
  input_current_l1:      {input: 7, scale: 0.1}
  input_current_l2:      {input: 8, scale: 0.1}
  input_current_l3:      {input: 9, scale: 0.1}
  input_power_factor_l1: {input: 10, type: i16, scale: 0.01}
  input_power_factor_l2: {input: 11, type: i16, scale: 0.01}
  input_power_factor_l3: {input: 12, type: i16, scale: 0.01}
  input_voltage_l1_l2:   {input: 13, scale: 0.1, no_data: [0, 0xFFFF]}
  input_voltage_l2_l3:   {input: 14, scale: 0.1, no_data: [0, 0xFFFF]}
  input_voltage_l3_l1:   {input: 15, scale: 0.1, no_data: [0, 0xFFFF]}
  input_dc_voltage:      {input: 16, scale: 0.1, unit: V}

  # Bypass
  bypass_voltage_l1:    {input: 17, scale: 0.1}
  bypass_voltage_l2:    {input: 18, scale: 0.1}
  bypass_voltage_l3:    {input: 19, scale: 0.1}
  bypass_frequency:     {input: 20, scale: 0.01}
  bypass_frequency_l2:  {input: 21, scale: 0.01, unit: Hz}
  bypass_frequency_l3:  {input: 22, scale: 0.01, unit: Hz}
  bypass_voltage_l1_l2: {input: 23, scale: 0.1, no_data: [0, 0xFFFF]}
  bypass_voltage_l2_l3: {input: 24, scale: 0.1, no_data: [0, 0xFFFF]}
  bypass_voltage_l3_l1: {input: 25, scale: 0.1, no_data: [0, 0xFFFF]}

  # Output
  output_voltage_l1:        {input: 26, scale: 0.1}
  output_voltage_l2:        {input: 27, scale: 0.1}
  output_voltage_l3:        {input: 28, scale: 0.1}
  output_current_l1:        {input: 29, scale: 0.1}
  output_current_l2:        {input: 30, scale: 0.1}
  output_current_l3:        {input: 31, scale: 0.1}
  output_frequency:         {input: 32, scale: 0.01}
  output_frequency_l2:      {input: 33, scale: 0.01, unit: Hz}
  output_frequency_l3:      {input: 34, scale: 0.01, unit: Hz}
  output_power_l1:          {input: 35, scale: 0.1, unit: kW}
  output_power_l2:          {input: 36, scale: 0.1, unit: kW}
  output_power_l3:          {input: 37, scale: 0.1, unit: kW}
  output_apparent_power_l1: {input: 38, scale: 0.1, unit: kVA}
  output_apparent_power_l2: {input: 39, scale: 0.1, unit: kVA}
  output_apparent_power_l3: {input: 40, scale: 0.1, unit: kVA}
  output_reactive_power_l1: {input: 41, type: i16, scale: 0.1, unit: kvar, no_data: [0, 0x7FFF]}
  output_reactive_power_l2: {input: 42, type: i16, scale: 0.1, unit: kvar, no_data: [0, 0x7FFF]}
  output_reactive_power_l3: {input: 43, type: i16, scale: 0.1, unit: kvar, no_data: [0, 0x7FFF]}
  output_power_factor_l1:   {input: 44, type: i16, scale: 0.01}
  output_power_factor_l2:   {input: 45, type: i16, scale: 0.01}
  output_power_factor_l3:   {input: 46, type: i16, scale: 0.01}
  output_load_l1:           {input: 47, scale: 0.1}
  output_load_l2:           {input: 48, scale: 0.1}
  output_load_l3:           {input: 49, scale: 0.1}
  output_voltage_l1_l2:     {input: 50, scale: 0.1, no_data: [0, 0xFFFF]}
  output_voltage_l2_l3:     {input: 51, scale: 0.1, no_data: [0, 0xFFFF]}
  output_voltage_l3_l1:     {input: 52, scale: 0.1, no_data: [0, 0xFFFF]}

  # The parallel system's output
  parallel_apparent_power_l1: {input: 53, scale: 0.1, unit: kVA}
  parallel_apparent_power_l2: {input: 54, scale: 0.1, unit: kVA}
  parallel_apparent_power_l3: {input: 55, scale: 0.1, unit: kVA}
  parallel_power_l1:          {input: 56, scale: 0.1, unit: kW}
  parallel_power_l2:          {input: 57, scale: 0.1, unit: kW}
  parallel_power_l3:          {input: 58, scale: 0.1, unit: kW}
  parallel_reactive_power_l1: {input: 59, type: i16, scale: 0.1, unit: kvar, no_data: [0, 0x7FFF]}
  parallel_reactive_power_l2: {input: 60, type: i16, scale: 0.1, unit: kvar, no_data: [0, 0x7FFF]}
  parallel_reactive_power_l3: {input: 61, type: i16, scale: 0.1, unit: kvar, no_data: [0, 0x7FFF]}
  parallel_load_l1:           {input: 62, scale: 0.1, unit: "%"}
  parallel_load_l2:           {input: 63, scale: 0.1, unit: "%"}
  parallel_load_l3:           {input: 64, scale: 0.1, unit: "%"}

  # Battery, versions and mode
  input_dc_current:        {input: 66, type: i16, scale: 0.1, unit: A, no_data: [0, 0x7FFF]}
  battery_voltage:         {input: 67, scale: 0.1}
  battery_current_reading: {input: 68, type: i16, scale: 0.1, unit: A, hidden: true}
  battery_charge:          {input: 69, range: [0, 100]}
  battery_runtime:         {input: 70, unit: min}
  battery_temperature:     {input: 71, type: i16, scale: 0.1, range: [-50, 150]}
  ambient_temperature:     {input: 76, type: i16, scale: 0.1, range: [-50, 150], no_data: [0]}
  firmware:                {input: 85, type: version}
  monitor_firmware:        {input: 86, type: version}
  mode:
    input: 87
    poll: status
    show: diagnostic
    enum: {0: power_up, 1: epo, 2: maintenance_bypass, 3: fault, 4: manual_bypass, 5: initializing,
           6: standby, 7: bypass, 8: mains, 9: battery, 10: battery_test}

  # The same registers as bare numbers, for the identity check
  protocol_version_code: {input: 0, hidden: true}
  battery_charge_code:   {input: 69, hidden: true}
  firmware_code:         {input: 85, hidden: true}
  monitor_firmware_code: {input: 86, hidden: true}
  mode_code:             {input: 87, hidden: true}

  # Discrete inputs (function 02): the summary alarms. Each is listed only while none of its detailed alarms is.
  battery_bad:
    discrete: 0
    alarm: critical
    snmp_alarm: battery_bad
    unless: battery_voltage_fault or battery_reversed or battery_leakage or cold_start_failed
  on_battery:          {discrete: 1, poll: status}
  battery_low_warning: {discrete: 2, alarm: critical, snmp_alarm: low_battery, poll: status}
  battery_depleted:    {discrete: 3, alarm: critical, snmp_alarm: depleted_battery, unless: dc_bus_undervoltage_shutdown or battery_eod}
  overtemperature:
    discrete: 4
    alarm: warning
    snmp_alarm: temp_bad
    unless: battery_temperature_fault or battery_overtemperature or heatsink_overtemperature or inverter_overtemperature
  input_fault:
    discrete: 5
    alarm: warning
    snmp_alarm: input_bad
    poll: status
    unless: >-
      mains_fault or input_undervoltage_l1 or input_overvoltage_l1 or input_undervoltage_l2 or input_overvoltage_l2
      or input_undervoltage_l3 or input_overvoltage_l3 or input_current_fault_l1 or input_current_fault_l2
      or input_current_fault_l3 or input_voltage_abnormal or input_frequency_abnormal or input_phase_sequence_fault
      or input_backfeed
  output_fault:
    discrete: 6
    alarm: critical
    snmp_alarm: output_bad
    unless: >-
      output_undervoltage_l1 or output_overvoltage_l1 or output_undervoltage_l2 or output_overvoltage_l2
      or output_undervoltage_l3 or output_overvoltage_l3 or output_current_fault_l1 or output_current_fault_l2
      or output_current_fault_l3 or output_short_circuit
  overload_summary:
    discrete: 7
    name: Overload (summary)
    alarm: warning
    snmp_alarm: output_overload
    unless: eco_inverter_overload or bypass_overload or bypass_overload_timeout or overload_timeout or output_overload
  on_bypass: {discrete: 8, poll: status}
  bypass_fault_summary:
    discrete: 9
    name: Bypass fault (summary)
    alarm: warning
    snmp_alarm: bypass_bad
    unless: >-
      bypass_fault or bypass_phase_sequence_fault or bypass_voltage_abnormal or bypass_scr_fault or bypass_overload
      or bypass_overload_timeout or bypass_frequency_abnormal or bypass_backfeed
  output_off_as_requested: {discrete: 10}
  ups_off_as_requested:    {discrete: 11}
  charger_fault_summary:   {discrete: 12, name: Charger fault (summary), alarm: warning, snmp_alarm: charger_failed, unless: charger_fault}
  output_off:              {discrete: 13, poll: status}
  ups_off:                 {discrete: 14, poll: status}
  fan_fault_summary:       {discrete: 15, name: Fan fault (summary), alarm: warning, snmp_alarm: fan_failure, unless: fan_fault}
  fuse_fault_summary:      {discrete: 16, name: Fuse fault (summary), alarm: critical, snmp_alarm: fuse_failure, unless: fuse_fault or input_fuse_fault}
  general_fault:
    discrete: 17
    alarm: critical
    unless: >-
      rectifier_fault or dc_undervoltage or dc_overvoltage or output_underfrequency or output_overfrequency
      or input_soft_start_failed or rectifier_igbt_overcurrent or dc_bus_short_circuit or dc_bus_overvoltage
      or balancer_fault or load_surge_transfer or bypass_abnormal_shutdown or auxiliary_supply_lost
      or auxiliary_supply_fault or parallel_bypass_request or transfer_limit_reached or manual_start_failed
      or parallel_cable_fault or parallel_current_sharing_fault or operator_error
  # The table files the three passed tests under this summary too.
  test_failed:
    discrete: 18
    alarm: warning
    snmp_alarm: diagnostic_test_failed
    unless: >-
      battery_test_failed or battery_capacity_test_failed or system_test_failed
      or battery_test_passed or battery_capacity_test_passed or system_test_passed
  internal_communication_lost: {discrete: 19, alarm: critical}
  awaiting_power:              {discrete: 20}
  shutdown_pending:            {discrete: 21, show: diagnostic}
  shutdown_imminent:           {discrete: 22, alarm: critical, snmp_alarm: shutdown_imminent, unless: epo}
  test_in_progress:            {discrete: 23, poll: status}
  inverter_fault_summary:
    discrete: 24
    name: Inverter fault (summary)
    alarm: critical
    unless: >-
      out_of_sync or inverter_fault or inverter_soft_start_failed or eco_transfer_failed or inverter_igbt_overcurrent
      or inverter_scr_fault or inverter_communication_fault
  general_warning:
    discrete: 29
    alarm: warning
    unless: >-
      soft_start_contactor_fault or soft_start_parallel_contactor_fault or input_fuse_fault or bypass_overcurrent_lockout
      or maintenance_breaker_closed or capacity_insufficient or interrupted_transfer_failed or battery_1_voltage_fault
      or battery_contactor_fault or cold_start_switch_closed

  # States
  supplied_by_ups:             {discrete: 32}
  supplied_by_bypass:          {discrete: 33, poll: status}
  not_supplied:                {discrete: 34, name: Load not supplied, poll: status}
  supplied_by_other_ups:       {discrete: 35}
  battery_boost_charging:      {discrete: 36}
  battery_float_charging:      {discrete: 37}
  battery_discharge_flag:      {discrete: 38, poll: status, hidden: true}
  rectifier_starting:          {discrete: 39}
  rectifier_running:           {discrete: 40}
  bypass_sts_closed:           {discrete: 41}
  start_allowed:               {discrete: 42}
  battery_contactor_closed:    {discrete: 43}
  battery_present:             {discrete: 44, show: diagnostic}
  output_breaker_closed:       {discrete: 45, show: diagnostic}
  bypass_available:            {discrete: 46, show: diagnostic}
  inverter_starting:           {discrete: 47, poll: status}
  inverter_running:            {discrete: 48}
  inverter_standby:            {discrete: 49}
  inverter_supplying:          {discrete: 50, poll: status}
  bypass_breaker_closed:       {discrete: 51}
  service_mode:                {discrete: 52}
  generator_connected:         {discrete: 53, show: diagnostic}
  battery_contactor_drive_off: {discrete: 54}
  inverter_sts_closed:         {discrete: 55}
  manual_bypass_closed:        {discrete: 56}

  # Alarms in detail
  out_of_sync:               {discrete: 72, name: Inverter and bypass out of sync, alarm: info}
  mains_fault:               {discrete: 73, alarm: warning, snmp_alarm: input_bad, poll: status}
  rectifier_fault:           {discrete: 74, alarm: critical, unless: dc_bus_overvoltage}
  inverter_fault:            {discrete: 75, alarm: critical}
  bypass_fault:              {discrete: 76, alarm: warning, snmp_alarm: bypass_bad}
  battery_voltage_fault:     {discrete: 77, alarm: critical, snmp_alarm: battery_bad}
  battery_temperature_fault: {discrete: 78, alarm: warning, snmp_alarm: temp_bad, unless: battery_overtemperature}
  input_undervoltage_l1:     {discrete: 79, alarm: warning, snmp_alarm: input_bad}
  input_overvoltage_l1:      {discrete: 80, alarm: warning, snmp_alarm: input_bad}
  input_undervoltage_l2:     {discrete: 81, alarm: warning, snmp_alarm: input_bad}
  input_overvoltage_l2:      {discrete: 82, alarm: warning, snmp_alarm: input_bad}
  input_undervoltage_l3:     {discrete: 83, alarm: warning, snmp_alarm: input_bad}
  input_overvoltage_l3:      {discrete: 84, alarm: warning, snmp_alarm: input_bad}
  input_current_fault_l1:    {discrete: 85, alarm: warning, snmp_alarm: input_bad}
  input_current_fault_l2:    {discrete: 86, alarm: warning, snmp_alarm: input_bad}
  input_current_fault_l3:    {discrete: 87, alarm: warning, snmp_alarm: input_bad}
  output_undervoltage_l1:    {discrete: 88, alarm: critical, snmp_alarm: output_bad}
  output_overvoltage_l1:     {discrete: 89, alarm: critical, snmp_alarm: output_bad}
  output_undervoltage_l2:    {discrete: 90, alarm: critical, snmp_alarm: output_bad}
  output_overvoltage_l2:     {discrete: 91, alarm: critical, snmp_alarm: output_bad}
  output_undervoltage_l3:    {discrete: 92, alarm: critical, snmp_alarm: output_bad}
  output_overvoltage_l3:     {discrete: 93, alarm: critical, snmp_alarm: output_bad}
  output_current_fault_l1:   {discrete: 94, alarm: critical, snmp_alarm: output_bad}
  output_current_fault_l2:   {discrete: 95, alarm: critical, snmp_alarm: output_bad}
  output_current_fault_l3:   {discrete: 96, alarm: critical, snmp_alarm: output_bad}
  dc_undervoltage:           {discrete: 97, alarm: critical}
  dc_overvoltage:            {discrete: 98, alarm: critical}
  output_underfrequency:     {discrete: 99, alarm: critical, snmp_alarm: output_bad}
  output_overfrequency:      {discrete: 100, alarm: critical, snmp_alarm: output_bad}
  input_voltage_abnormal:
    discrete: 101
    alarm: warning
    snmp_alarm: input_bad
    unless: >-
      input_undervoltage_l1 or input_overvoltage_l1 or input_undervoltage_l2 or input_overvoltage_l2
      or input_undervoltage_l3 or input_overvoltage_l3
  input_frequency_abnormal:       {discrete: 102, alarm: warning, snmp_alarm: input_bad}
  input_phase_sequence_fault:     {discrete: 103, alarm: warning, snmp_alarm: input_bad}
  input_soft_start_failed:        {discrete: 104, name: Input soft start failed or input inductor too hot, alarm: critical}
  rectifier_igbt_overcurrent:     {discrete: 105, alarm: critical}
  inverter_soft_start_failed:     {discrete: 106, alarm: critical}
  dc_bus_short_circuit:           {discrete: 107, alarm: critical}
  dc_bus_overvoltage:             {discrete: 108, name: Rectifier fault (DC bus overvoltage), alarm: critical}
  fan_fault:                      {discrete: 109, alarm: warning, snmp_alarm: fan_failure}
  input_backfeed:                 {discrete: 110, name: Input backfeed protection, alarm: critical}
  balancer_fault:                 {discrete: 111, name: Balancing circuit fault, alarm: critical}
  dc_bus_undervoltage_shutdown:   {discrete: 112, alarm: critical, snmp_alarm: depleted_battery}
  battery_reversed:               {discrete: 113, alarm: critical, snmp_alarm: battery_bad}
  battery_leakage:                {discrete: 114, name: Battery leakage protection, alarm: critical, snmp_alarm: battery_bad}
  cold_start_failed:              {discrete: 115, alarm: warning}
  eco_transfer_failed:            {discrete: 116, name: Transfer from ECO to inverter failed, alarm: critical}
  battery_overtemperature:        {discrete: 117, alarm: warning, snmp_alarm: temp_bad}
  charger_fault:                  {discrete: 118, alarm: warning, snmp_alarm: charger_failed}
  # Input 2 means the same and is read more often, so its alarm is listed instead of this one.
  battery_voltage_low:            {discrete: 119, alarm: critical, snmp_alarm: low_battery, unless: battery_low_warning}
  battery_eod:                    {discrete: 120, name: Battery at end of discharge, alarm: critical, snmp_alarm: depleted_battery}
  eco_inverter_overload:          {discrete: 121, name: Inverter overload in ECO mode, alarm: warning, snmp_alarm: output_overload}
  bypass_phase_sequence_fault:    {discrete: 122, alarm: warning, snmp_alarm: bypass_bad}
  bypass_voltage_abnormal:        {discrete: 123, alarm: warning, snmp_alarm: bypass_bad}
  bypass_scr_fault:               {discrete: 124, alarm: critical, snmp_alarm: bypass_bad}
  bypass_overload:                {discrete: 125, alarm: warning, snmp_alarm: output_overload}
  bypass_overload_timeout:        {discrete: 126, alarm: critical, snmp_alarm: output_overload}
  bypass_frequency_abnormal:      {discrete: 127, name: Bypass frequency out of tracking range, alarm: warning, snmp_alarm: bypass_bad}
  bypass_backfeed:                {discrete: 128, name: Bypass backfeed protection, alarm: critical, snmp_alarm: bypass_bad}
  load_surge_transfer:            {discrete: 129, name: Transfer to bypass on a load surge, alarm: warning, snmp_alarm: on_bypass}
  overload_timeout:               {discrete: 130, alarm: critical, snmp_alarm: output_overload}
  bypass_abnormal_shutdown:       {discrete: 131, name: Shutdown on abnormal bypass (inverter to bypass), alarm: critical}
  auxiliary_supply_lost:          {discrete: 132, alarm: critical}
  auxiliary_supply_fault:         {discrete: 133, alarm: critical}
  parallel_bypass_request:        {discrete: 134, name: Another UPS requested bypass, alarm: warning, snmp_alarm: on_bypass}
  transfer_limit_reached:         {discrete: 135, name: Too many transfers this hour, alarm: warning}
  heatsink_overtemperature:       {discrete: 136, alarm: critical, snmp_alarm: temp_bad}
  inverter_overtemperature:       {discrete: 137, alarm: critical, snmp_alarm: temp_bad}
  inverter_igbt_overcurrent:      {discrete: 138, alarm: critical}
  fuse_fault:                     {discrete: 139, alarm: critical, snmp_alarm: fuse_failure}
  output_overload:                {discrete: 140, alarm: warning, snmp_alarm: output_overload}
  inverter_scr_fault:             {discrete: 141, alarm: critical}
  inverter_communication_fault:   {discrete: 142, alarm: critical}
  manual_start_failed:            {discrete: 143, alarm: warning}
  parallel_cable_fault:           {discrete: 144, alarm: critical}
  parallel_current_sharing_fault: {discrete: 145, alarm: critical}
  operator_error:                 {discrete: 146, alarm: warning}
  output_short_circuit:           {discrete: 147, alarm: critical, snmp_alarm: output_bad}
  soft_start_contactor_fault:     {discrete: 148, alarm: warning}
  soft_start_parallel_contactor_fault: {discrete: 149, alarm: warning}
  battery_test_failed:            {discrete: 150, alarm: warning, snmp_alarm: diagnostic_test_failed}
  battery_capacity_test_failed:   {discrete: 151, alarm: warning, snmp_alarm: diagnostic_test_failed}
  system_test_failed:             {discrete: 152, alarm: warning, snmp_alarm: diagnostic_test_failed}
  battery_test_passed:            {discrete: 153, show: diagnostic}
  battery_capacity_test_passed:   {discrete: 154}
  system_test_passed:             {discrete: 155}
  input_fuse_fault:               {discrete: 156, alarm: critical, snmp_alarm: fuse_failure}
  bypass_overcurrent_lockout:     {discrete: 157, alarm: critical, snmp_alarm: bypass_bad}
  maintenance_breaker_closed:     {discrete: 158, alarm: warning, snmp_alarm: on_bypass}
  epo:                            {discrete: 159, name: Emergency power off, alarm: critical, snmp_alarm: ups_output_off}
  capacity_insufficient:          {discrete: 160, name: Unable to carry the present load, alarm: warning}
  interrupted_transfer_failed:    {discrete: 161, name: Unable to complete an interrupted transfer, alarm: warning}
  battery_1_voltage_fault:        {discrete: 162, alarm: warning, snmp_alarm: battery_bad}
  battery_test_running:           {discrete: 163}
  battery_contactor_fault:        {discrete: 164, alarm: warning}
  cold_start_switch_closed:       {discrete: 165, name: Cold start switch left closed, alarm: warning}

  # Derived. `known(x) and x` keeps an unknown x from hiding what another register does show.
  output_dead: {value: output_off or not_supplied, hidden: true}
  output_stopped: {value: "output_dead or mode in ['epo', 'standby']", hidden: true}
  battery_feeds_load:
    hidden: true
    value: >-
      not (known(output_stopped) and output_stopped)
      and (mode in ['battery', 'battery_test'] or on_battery or (battery_discharge_flag and inverter_supplying))
  mains_failure:   {value: input_fault or mains_fault}
  battery_low:     {value: battery_low_warning or battery_depleted or battery_voltage_low or battery_eod}
  # Input 0 also covers two faults that a new battery would not cure.
  battery_replace:
    value: >-
      (battery_bad and (battery_voltage_fault or not (battery_reversed or cold_start_failed)))
      or battery_test_failed or battery_capacity_test_failed
  last_test_passed: {value: battery_test_passed or battery_capacity_test_passed, hidden: true}
  last_test_failed: {value: battery_test_failed or battery_capacity_test_failed, hidden: true}
  overload:
    value: >-
      overload_summary or eco_inverter_overload or bypass_overload or bypass_overload_timeout or overload_timeout
      or output_overload
  battery_discharging:
    value: battery_discharge_flag or (known(battery_feeds_load) and battery_feeds_load)
  battery_charging:
    value: not battery_discharging and (battery_boost_charging or (battery_float_charging and battery_charge < 100))
  battery_current:
    precision: 1
    value: if(battery_current_reading > 0 and battery_discharging, 0 - battery_current_reading, battery_current_reading)
  # Two signs of a battery, since a firmware may leave input 44 unused.
  battery_usable:
    hidden: true
    value: >-
      (battery_present or battery_voltage > 100)
      and not (battery_reversed or battery_voltage_fault or battery_contactor_fault)

status:
  maintenance_bypass: >-
    (known(mode) and mode == 'maintenance_bypass') or (known(maintenance_breaker_closed) and maintenance_breaker_closed)
  battery_test: >-
    battery_feeds_load and ((known(mode) and mode == 'battery_test') or (known(test_in_progress) and test_in_progress))
  on_battery: battery_feeds_load
  bypass: supplied_by_bypass or (not output_dead and (on_bypass or mode in ['bypass', 'manual_bypass']))
  online: mode == 'mains' and not output_dead
  starting: mode in ['power_up', 'initializing'] or (mode == 'standby' and inverter_starting)
  fault: mode == 'fault'
  "off": output_stopped

shutdown:
  test_flags: [mode == 'battery_test', test_in_progress]
  pending: shutdown_pending
  imminent: shutdown_imminent

commands:
  battery_test:
    write: 1
    value: 0xFFFF
    requires:
      - {check: status == 'online', says: the UPS must be on mains}
      - {check: not mains_failure, says: the mains must be present}
      - {check: not battery_low, says: the battery must not be low}
      - {check: battery_usable, says: the battery must be connected and free of faults}
    simulate: {scene: battery_test, lasts: 60s}
  deep_battery_test:
    write: 2
    value: 0xFFFF
    requires:
      - {check: status == 'online', says: the UPS must be on mains}
      - {check: not mains_failure, says: the mains must be present}
      - {check: not battery_low, says: the battery must not be low}
      - {check: battery_usable, says: the battery must be connected and free of faults}
    note: the test runs until the battery is low
    simulate: {scene: battery_test, lasts: 10m}
  cancel_battery_test: {write: 4, value: 0xFFFF, simulate: {ends: [battery_test]}}
  cancel_shutdown:
    write: 5
    value: 0xFFFF
    requires:
      # Nothing says that the output is off, a frequently read register is known, and something shows that it is on.
      # The check avoids `status`, which a maintenance contact or an undefined mode changes during the countdown.
      - check: >-
          not first(output_stopped, false) and not first(ups_off, false)
          and (known(output_dead) or mode in ['mains', 'battery', 'battery_test', 'bypass', 'manual_bypass'])
          and if(known(output_voltage_l1) or known(output_voltage_l2) or known(output_voltage_l3),
          max(first(output_voltage_l1, 0), first(output_voltage_l2, 0), first(output_voltage_l3, 0)) > 50,
          inverter_supplying or supplied_by_bypass
          or mode in ['mains', 'battery', 'battery_test', 'bypass', 'manual_bypass', 'maintenance_bypass'])
        says: the output must be on, since this command also restarts an output that is off
    simulate: {ends: [output_off]}
  shutdown:         {write: 7, takes: 0-99, unit: min, simulate: {scene: output_off, delayed: true}}
  shutdown_restart: {write: 7, takes: 1-99, unit: min, restart_after: 1-9999, simulate: {scene: output_off, delayed: true}}
  set_address:
    write: 9
    takes: 1-247
    note: "the configuration must now have unit: {value}"
  set_baud_rate:
    write: 10
    choices: {"1200": 1, "2400": 2, "4800": 3, "9600": 4}
    note: "the configuration must now have baud: {value}"
  set_parity:
    write: 12
    choices: {none: 0, even: 1, odd: 2}
    note: "the configuration must now have parity: {value}"
  set_stop_bits:
    write: 13
    choices: {"1": 0, "2": 1}
    note: "the configuration must now have stop_bits: {value}"
  power_on:
    write: 14
    value: 0xFFFF
    requires:
      - {check: not epo and mode != 'epo', says: the emergency power off must be released}
    simulate: {ends: [output_off, bypass]}
  set_clock: {write: 15, clock: [year, month, day, hour, minute, second], takes: 2013-2099}
  clear_log: {write: 22, value: 0xFFFF}
  reset_serial_settings:
    write: 23
    value: 0xFFFF
    note: "the configuration must now have unit: 1, baud: 2400, mode: rtu, data_bits: 8, parity: none and stop_bits: 1"
  power_off:     {write: 24, value: 0xFFFF, simulate: {scene: output_off}}
  clear_faults:  {write: 25, value: 0xFFFF}
  toggle_buzzer: {write: 26, value: 0xFFFF}
  transfer_to_bypass:
    write: 27
    value: 0xFFFF
    requires:
      - {check: "status in ['online', 'on_battery']", says: the inverter must be feeding the load}
      - check: >-
          bypass_available and not (bypass_fault_summary or bypass_fault or bypass_phase_sequence_fault
          or bypass_voltage_abnormal or bypass_scr_fault or bypass_overload or bypass_overload_timeout
          or bypass_frequency_abnormal or bypass_backfeed or bypass_overcurrent_lockout)
        says: the bypass must be available and free of faults
      - {check: not out_of_sync, says: the inverter must be in sync with the bypass}
    simulate: {scene: bypass}

# A 60 kVA unit with 32 battery blocks, at just under half load.
simulator:
  values: {
    protocol_version: "1.11", firmware: "2.14", monitor_firmware: "1.23", mode: mains,
    input_voltage_l1: 230.1, input_voltage_l2: 231.4, input_voltage_l3: 229.2,
    input_voltage_l1_l2: 399.7, input_voltage_l2_l3: 398.9, input_voltage_l3_l1: 397.8,
    input_frequency: 50.02, input_frequency_l2: 50.02, input_frequency_l3: 50.01,
    input_current_l1: 38.6, input_current_l2: 38.2, input_current_l3: 38.9,
    input_power_factor_l1: 0.99, input_power_factor_l2: 0.99, input_power_factor_l3: 0.98,
    input_dc_voltage: 432.6, input_dc_current: 59.8,
    bypass_voltage_l1: 230.3, bypass_voltage_l2: 231.2, bypass_voltage_l3: 229.5,
    bypass_voltage_l1_l2: 399.7, bypass_voltage_l2_l3: 399.0, bypass_voltage_l3_l1: 398.2,
    bypass_frequency: 50.02, bypass_frequency_l2: 50.02, bypass_frequency_l3: 50.01,
    output_voltage_l1: 230.0, output_voltage_l2: 229.9, output_voltage_l3: 230.2,
    output_voltage_l1_l2: 398.3, output_voltage_l2_l3: 398.5, output_voltage_l3_l1: 398.6,
    output_current_l1: 40.0, output_current_l2: 38.7, output_current_l3: 41.3,
    output_frequency: 50.02, output_frequency_l2: 50.02, output_frequency_l3: 50.02,
    output_power_l1: 8300, output_power_l2: 8100, output_power_l3: 8500,
    output_apparent_power_l1: 9200, output_apparent_power_l2: 8900, output_apparent_power_l3: 9500,
    output_reactive_power_l1: 4000, output_reactive_power_l2: 3700, output_reactive_power_l3: 4200,
    output_power_factor_l1: 0.90, output_power_factor_l2: 0.91, output_power_factor_l3: 0.89,
    output_load_l1: 46.0, output_load_l2: 44.5, output_load_l3: 47.5,
    battery_voltage: 432.0, battery_current_reading: 0.4, battery_charge: 100, battery_runtime: 2520,
    battery_temperature: 24.5, ambient_temperature: 22.8,
    supplied_by_ups: true, battery_float_charging: true, rectifier_running: true, start_allowed: true,
    battery_contactor_closed: true, battery_present: true, output_breaker_closed: true, bypass_available: true,
    inverter_running: true, inverter_supplying: true, bypass_breaker_closed: true, inverter_sts_closed: true
    }
  scenes:
    outage: {
      mode: battery, on_battery: true, input_fault: true, mains_fault: true, rectifier_running: false,
      bypass_available: false, battery_float_charging: false, battery_discharge_flag: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0,
      input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0,
      input_frequency: 0, input_frequency_l2: 0, input_frequency_l3: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0, input_dc_current: 0,
      input_power_factor_l1: 0, input_power_factor_l2: 0, input_power_factor_l3: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0,
      bypass_voltage_l1_l2: 0, bypass_voltage_l2_l3: 0, bypass_voltage_l3_l1: 0,
      bypass_frequency: 0, bypass_frequency_l2: 0, bypass_frequency_l3: 0,
      output_frequency: 50.00, output_frequency_l2: 50.00, output_frequency_l3: 50.00,
      input_dc_voltage: 389.0, battery_voltage: 389.4, battery_current_reading: -67.3,
      battery_charge: 92, battery_runtime: 2280
      }
    low_battery: {
      mode: battery, on_battery: true, input_fault: true, mains_fault: true, rectifier_running: false,
      bypass_available: false, battery_float_charging: false, battery_discharge_flag: true,
      input_voltage_l1: 0, input_voltage_l2: 0, input_voltage_l3: 0,
      input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0,
      input_frequency: 0, input_frequency_l2: 0, input_frequency_l3: 0,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0, input_dc_current: 0,
      input_power_factor_l1: 0, input_power_factor_l2: 0, input_power_factor_l3: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0,
      bypass_voltage_l1_l2: 0, bypass_voltage_l2_l3: 0, bypass_voltage_l3_l1: 0,
      bypass_frequency: 0, bypass_frequency_l2: 0, bypass_frequency_l3: 0,
      output_frequency: 50.00, output_frequency_l2: 50.00, output_frequency_l3: 50.00,
      input_dc_voltage: 341.8, battery_voltage: 342.2, battery_current_reading: -76.6,
      battery_charge: 12, battery_runtime: 180, battery_low_warning: true, battery_voltage_low: true
      }
    battery_test: {
      mode: battery_test, test_in_progress: true, battery_test_running: true,
      battery_float_charging: false, battery_discharge_flag: true,
      input_current_l1: 0, input_current_l2: 0, input_current_l3: 0, input_dc_current: 0,
      input_dc_voltage: 396.1, battery_voltage: 396.5, battery_current_reading: -66.1,
      battery_charge: 98, battery_runtime: 2460
      }
    bypass: {
      mode: bypass, on_bypass: true, supplied_by_bypass: true, bypass_sts_closed: true, inverter_standby: true,
      supplied_by_ups: false, inverter_supplying: false, inverter_sts_closed: false,
      input_current_l1: 0.9, input_current_l2: 0.8, input_current_l3: 0.9, input_dc_current: 0.4,
      output_voltage_l1: 230.3, output_voltage_l2: 231.2, output_voltage_l3: 229.5,
      output_voltage_l1_l2: 399.7, output_voltage_l2_l3: 399.0, output_voltage_l3_l1: 398.2
      }
    maintenance_bypass: {
      mode: maintenance_bypass, maintenance_breaker_closed: true, general_warning: true, inverter_running: false,
      supplied_by_ups: false, inverter_supplying: false, inverter_sts_closed: false,
      input_current_l1: 0.9, input_current_l2: 0.8, input_current_l3: 0.9, input_dc_current: 0.4,
      output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
      output_power_l1: 0, output_power_l2: 0, output_power_l3: 0,
      output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0,
      output_reactive_power_l1: 0, output_reactive_power_l2: 0, output_reactive_power_l3: 0,
      output_power_factor_l1: 0, output_power_factor_l2: 0, output_power_factor_l3: 0,
      output_load_l1: 0, output_load_l2: 0, output_load_l3: 0
      }
    overload: {
      overload_summary: true, output_overload: true, battery_runtime: 720,
      input_current_l1: 93.4, input_current_l2: 92.6, input_current_l3: 94.0, input_dc_current: 145.3,
      output_current_l1: 97.4, output_current_l2: 94.4, output_current_l3: 100.3,
      output_power_l1: 20200, output_power_l2: 19700, output_power_l3: 20600,
      output_apparent_power_l1: 22400, output_apparent_power_l2: 21700, output_apparent_power_l3: 23100,
      output_reactive_power_l1: 9700, output_reactive_power_l2: 9100, output_reactive_power_l3: 10500,
      output_load_l1: 112.0, output_load_l2: 108.5, output_load_l3: 115.5
      }
    output_off: {
      mode: standby, output_off: true, not_supplied: true, inverter_running: false,
      supplied_by_ups: false, inverter_supplying: false, inverter_sts_closed: false,
      input_current_l1: 0.9, input_current_l2: 0.8, input_current_l3: 0.9, input_dc_current: 0.4,
      output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0,
      output_voltage_l1_l2: 0, output_voltage_l2_l3: 0, output_voltage_l3_l1: 0,
      output_frequency: 0, output_frequency_l2: 0, output_frequency_l3: 0,
      output_current_l1: 0, output_current_l2: 0, output_current_l3: 0,
      output_power_l1: 0, output_power_l2: 0, output_power_l3: 0,
      output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0,
      output_reactive_power_l1: 0, output_reactive_power_l2: 0, output_reactive_power_l3: 0,
      output_power_factor_l1: 0, output_power_factor_l2: 0, output_power_factor_l3: 0,
      output_load_l1: 0, output_load_l2: 0, output_load_l3: 0
      }
  without_power: {
    on_battery: false, battery_discharge_flag: false, battery_current_reading: 0,
    input_current_l1: 0, input_current_l2: 0, input_current_l3: 0, input_dc_current: 0
    }
