# Huawei UPS5000, through the RS-485 port of its monitoring unit. Read-only.
#
# Follows the Chinese Modbus protocol description for the UPS monitoring module (input, bypass,
# output and battery values from 40001; states and alarms from 40131). Our copy has no title page,
# so its edition and models are unknown. This mapping has not met hardware.
#
# From published clients, not from the document: 40001 as wire address 0, the markers 0x7FFF and
# 0xFFFF, high word first, reads of up to 28 registers, supply codes 5 and 6, and operating mode 6.
#
# In doubt:
# - mains_failure takes "mains input abnormal" (40138) to be set in any outage, and not by a test.
# - Joint supply is taken as mains and battery together, so it counts as on_battery.
# - Whether 40131 speaks of this rack or of a parallel system; see rack_idle.
# - Battery currents have no stated direction. A negative reading is kept; a positive one is negated
#   in a discharge.
# - What a 16-bit value shows when only its 32-bit twin can hold it.
# - Units: humidity is printed in °C, the imbalances have none (all taken as %), and 40931 is a
#   state printed in volts. 40017 has no type (taken as signed).
# - 40149 bit 1 has the opposite polarity to the other input breakers; it is kept as printed.
# - 40153 bit 13 and 40161 bit 0 are cut short in print, and named after their neighbours. The
#   latter has no severity, nor have 40144 bits 10 and 11; all three are warnings here.
# - 40133 bit 11 is taken to cover 40931-40939.
#
# Left out: reserved registers and bits (among them 40144 bits 0-7, named but with no values), and
# the bits that the tables skip (among them 40144 bit 12, 40154 bit 0 and 40169 bit 5). The document
# has no writable register, no firmware version and no "replace battery" flag.
format: 1
name: huawei-ups5000
description: Huawei UPS5000 three-phase UPSs
manufacturer: Huawei
model: UPS5000
line: {baud: 9600, mode: rtu, unit: 1, bauds: [4800, 9600, 19200, 115200], modes: [rtu]}
address_base: [40001, 0]
poll: {status: 135ms}
limits: {max_registers: 28}
# Listed and not reserved. A read across any other address may be refused.
readable:
  holding: [40001-40017, 40027-40033, 40040-40041, 40046-40073, 40075-40091, 40093-40106, 40108-40118,
            40131, 40133, 40138-40139, 40141, 40144, 40147, 40149-40156, 40158, 40161, 40163,
            40165-40174, 40176-40177, 40179, 40181-40184, 40301-40313, 40930-40939]
no_data: {u16: [0x7FFF, 0xFFFF], i16: [0x7FFF], i32: [0x7FFFFFFF, 0x7FFF7FFF], flags: [0x7FFF, 0xFFFF]}

enums:
  supply: {0: no_supply, 1: bypass, 2: mains, 3: battery, 4: joint, 5: mains_eco, 6: battery_eco}
  operating_mode: {0: single, 1: parallel, 2: single_eco, 3: parallel_eco, 4: burn_in, 5: frequency_converter, 6: intelligent_online}
  battery_state: {0: not_connected, 1: idle, 2: sleeping, 3: float, 4: boost, 5: discharging}
  rectifier_source: {0: no_supply, 1: mains, 2: battery}
  rectifier_state: {0: stopped, 1: scr_soft_start, 2: boost_soft_start, 3: running}
  discharger_state: {0: stopped, 1: cold_start, 2: boost_soft_start, 3: running}
  run_state: {0: stopped, 1: soft_start, 2: running}
  output_source: {0: no_supply, 1: bypass, 2: inverter}
  alarm_level: {0: normal, 1: minor, 2: critical}
  condition: {0: normal, 1: abnormal}
  closed_at_1: {0: open, 1: closed}
  open_at_1: {0: closed, 1: open}
  bcb_state: {0: not_connected, 1: closed, 2: open}
  shutdown_effect: {0: no_effect, 1: overload, 2: bypass, 3: interrupted_bypass, 4: power_loss}
  transfer: {0: no_transfer, 1: off_to_bypass, 2: off_to_inverter, 3: bypass_to_off, 4: inverter_to_off,
             5: inverter_to_bypass, 6: bypass_to_inverter, 7: inverter_to_bypass_interrupted, 8: bypass_to_inverter_interrupted}

points:
  # Input
  input_voltage_l1:        {holding: 40001, scale: 0.1}
  input_voltage_l2:        {holding: 40002, scale: 0.1}
  input_voltage_l3:        {holding: 40003, scale: 0.1}
  input_voltage_l1_l2:     {holding: 40004, scale: 0.1}
  input_voltage_l2_l3:     {holding: 40005, scale: 0.1}
  input_voltage_l3_l1:     {holding: 40006, scale: 0.1}
  input_current_l1:        {holding: 40007, scale: 0.1}
  input_current_l2:        {holding: 40008, scale: 0.1}
  input_current_l3:        {holding: 40009, scale: 0.1}
  input_frequency:         {holding: 40010, scale: 0.01}
  input_power_factor_l1:   {holding: 40011, type: i16, scale: 0.01}
  input_power_factor_l2:   {holding: 40012, type: i16, scale: 0.01}
  input_power_factor_l3:   {holding: 40013, type: i16, scale: 0.01}
  dc_bus_voltage_positive: {holding: 40014, scale: 0.1, unit: V}
  dc_bus_voltage_negative: {holding: 40015, scale: 0.1, unit: V}
  zero_sequence_current:   {holding: 40016, scale: 0.1, unit: A, name: Zero-sequence current}
  temperature:             {holding: 40017, type: i16, scale: 0.1}

  # Bypass and surroundings
  bypass_voltage_l1:    {holding: 40027, scale: 0.1}
  bypass_voltage_l2:    {holding: 40028, scale: 0.1}
  bypass_voltage_l3:    {holding: 40029, scale: 0.1}
  bypass_voltage_l1_l2: {holding: 40030, scale: 0.1}
  bypass_voltage_l2_l3: {holding: 40031, scale: 0.1}
  bypass_voltage_l3_l1: {holding: 40032, scale: 0.1}
  bypass_frequency:     {holding: 40033, scale: 0.01}
  ambient_temperature:  {holding: 40040, type: i16, scale: 0.1, poll: modules}
  ambient_humidity:     {holding: 40041, scale: 0.1, unit: "%", range: [0, 100], poll: modules}

  # Output of this rack
  output_voltage_l1:        {holding: 40046, scale: 0.1}
  output_voltage_l2:        {holding: 40047, scale: 0.1}
  output_voltage_l3:        {holding: 40048, scale: 0.1}
  output_voltage_l1_l2:     {holding: 40049, scale: 0.1}
  output_voltage_l2_l3:     {holding: 40050, scale: 0.1}
  output_voltage_l3_l1:     {holding: 40051, scale: 0.1}
  output_current_l1:        {holding: 40052, scale: 0.1}
  output_current_l2:        {holding: 40053, scale: 0.1}
  output_current_l3:        {holding: 40054, scale: 0.1}
  output_frequency:         {holding: 40055, scale: 0.01}
  output_power_l1:          {holding: 40056, type: i16, scale: 0.1, unit: kW}
  output_power_l2:          {holding: 40057, type: i16, scale: 0.1, unit: kW}
  output_power_l3:          {holding: 40058, type: i16, scale: 0.1, unit: kW}
  output_apparent_power_l1: {holding: 40059, type: i16, scale: 0.1, unit: kVA}
  output_apparent_power_l2: {holding: 40060, type: i16, scale: 0.1, unit: kVA}
  output_apparent_power_l3: {holding: 40061, type: i16, scale: 0.1, unit: kVA}
  output_reactive_power_l1: {holding: 40062, type: i16, scale: 0.1, unit: kvar}
  output_reactive_power_l2: {holding: 40063, type: i16, scale: 0.1, unit: kvar}
  output_reactive_power_l3: {holding: 40064, type: i16, scale: 0.1, unit: kvar}
  output_power_factor_l1:   {holding: 40065, type: i16, scale: 0.01}
  output_power_factor_l2:   {holding: 40066, type: i16, scale: 0.01}
  output_power_factor_l3:   {holding: 40067, type: i16, scale: 0.01}
  output_load_l1:           {holding: 40068, scale: 0.1}
  output_load_l2:           {holding: 40069, scale: 0.1}
  output_load_l3:           {holding: 40070, scale: 0.1}
  output_crest_factor_l1:   {holding: 40071, scale: 0.1}
  output_crest_factor_l2:   {holding: 40072, scale: 0.1}
  output_crest_factor_l3:   {holding: 40073, scale: 0.1}

  # Output of the parallel system. Each value comes in 32 bits, at scattered addresses, and in 16.
  parallel_output_power_l1:                {holding: 40075, type: i32, scale: 0.1, unit: kW}
  parallel_output_power_l2:                {holding: 40077, type: i32, scale: 0.1, unit: kW}
  parallel_output_power_l3:                {holding: 40079, type: i32, scale: 0.1, unit: kW}
  parallel_output_apparent_power_l1:       {holding: 40081, type: i32, scale: 0.1, unit: kVA}
  parallel_output_power_l1_16bit:          {holding: 40083, type: i16, scale: 0.1, unit: kW}
  parallel_output_power_l2_16bit:          {holding: 40084, type: i16, scale: 0.1, unit: kW}
  parallel_output_power_l3_16bit:          {holding: 40085, type: i16, scale: 0.1, unit: kW}
  parallel_output_apparent_power_l1_16bit: {holding: 40086, type: i16, scale: 0.1, unit: kVA}
  parallel_output_apparent_power_l2_16bit: {holding: 40087, type: i16, scale: 0.1, unit: kVA}
  parallel_output_apparent_power_l3_16bit: {holding: 40088, type: i16, scale: 0.1, unit: kVA}
  parallel_output_reactive_power_l1_16bit: {holding: 40089, type: i16, scale: 0.1, unit: kvar}
  parallel_output_reactive_power_l2_16bit: {holding: 40090, type: i16, scale: 0.1, unit: kvar}
  parallel_output_reactive_power_l3_16bit: {holding: 40091, type: i16, scale: 0.1, unit: kvar}
  parallel_output_apparent_power_l2:       {holding: 40093, type: i32, scale: 0.1, unit: kVA}
  parallel_output_apparent_power_l3:       {holding: 40095, type: i32, scale: 0.1, unit: kVA}
  parallel_output_reactive_power_l1:       {holding: 40097, type: i32, scale: 0.1, unit: kvar}
  parallel_output_reactive_power_l2:       {holding: 40099, type: i32, scale: 0.1, unit: kvar}
  parallel_output_reactive_power_l3:       {holding: 40117, type: i32, scale: 0.1, unit: kvar}

  # Battery. The range on the 32-bit currents rejects a value whose words are swapped.
  battery_voltage_positive: {holding: 40101, scale: 0.1}
  battery_voltage_negative: {holding: 40102, scale: 0.1}
  positive_current_16bit:   {holding: 40103, type: i16, scale: 0.1, unit: A, hidden: true}
  negative_current_16bit:   {holding: 40104, type: i16, scale: 0.1, unit: A, hidden: true}
  battery_voltage:          {holding: 40105, scale: 0.1}
  total_current_16bit:      {holding: 40106, type: i16, scale: 0.1, unit: A, hidden: true}
  battery_temperature:      {holding: 40108, type: i16, scale: 0.1}
  battery_runtime:          {holding: 40109}
  battery_charge:           {holding: 40110, range: [0, 100]}
  positive_current_32bit:   {holding: 40111, type: i32, scale: 0.1, range: [-6500, 6500], unit: A, hidden: true}
  negative_current_32bit:   {holding: 40113, type: i32, scale: 0.1, range: [-6500, 6500], unit: A, hidden: true}
  total_current_32bit:      {holding: 40115, type: i32, scale: 0.1, range: [-6500, 6500], unit: A, hidden: true}

  # Battery currents: the 16-bit value until it overflows, and negative in a discharge
  positive_current:         {value: "if(known(positive_current_32bit) and abs(positive_current_32bit) > 3276.7, positive_current_32bit, positive_current_16bit)", precision: 1, unit: A, hidden: true}
  negative_current:         {value: "if(known(negative_current_32bit) and abs(negative_current_32bit) > 3276.7, negative_current_32bit, negative_current_16bit)", precision: 1, unit: A, hidden: true}
  total_current:            {value: "if(known(total_current_32bit) and abs(total_current_32bit) > 3276.7, total_current_32bit, total_current_16bit)", precision: 1, unit: A, hidden: true}
  battery_current_positive: {value: "if(positive_current > 0 and battery_discharging, 0 - positive_current, positive_current)", precision: 1}
  battery_current_negative: {value: "if(negative_current > 0 and battery_discharging, 0 - negative_current, negative_current)", precision: 1}
  battery_current:          {value: "if(total_current > 0 and battery_discharging, 0 - total_current, total_current)", precision: 1}

  # System states
  supply:               {holding: 40131, bits: 7-9, enum: supply, show: diagnostic, poll: status}
  operating_mode:       {holding: 40131, bits: 10-12, enum: operating_mode, show: diagnostic, poll: status}
  battery_state:        {holding: 40131, bits: 13-15, enum: battery_state, show: diagnostic, poll: status}
  alarm_present:        {holding: 40301, type: bool, show: diagnostic, name: Minor or critical alarm present}
  notice_present:       {holding: 40302, type: bool}
  load_on_battery:      {holding: 40303, type: bool}
  load_on_bypass:       {holding: 40304, type: bool}
  imbalance_data_valid: {holding: 40133, bit: 11, poll: modules}

  # Rectifier states. Here and below, a `_packed` field repeats a state that has a register of its own.
  rectifier_power_limited:      {holding: 40138, bit: 0, poll: status}
  charger_power_limited:        {holding: 40138, bit: 1, poll: status}
  battery_self_test:            {holding: 40138, bit: 2, name: Battery self-test, poll: status}
  rectifier_source_packed:      {holding: 40138, bits: 3-4, enum: rectifier_source, poll: status}
  input_state:                  {holding: 40138, bits: 5-6, enum: condition, poll: status}
  battery_alarm_level:          {holding: 40138, bits: 7-8, enum: alarm_level, poll: status}
  rectifier_alarm_level_packed: {holding: 40138, bits: 9-10, enum: alarm_level, poll: status}
  charger_alarm_level:          {holding: 40138, bits: 11-12, enum: alarm_level, poll: status}
  discharger_alarm_level:       {holding: 40138, bits: 13-14, enum: alarm_level, poll: status}
  rectifier_state_packed:       {holding: 40139, bits: 0-1, enum: rectifier_state, poll: status}
  rectifier_sleeping:           {holding: 40139, bit: 2, poll: status}
  charger_state:                {holding: 40139, bits: 3-4, enum: run_state, poll: status}
  discharger_state:             {holding: 40139, bits: 5-6, enum: discharger_state, poll: status}
  rectifier_state:              {holding: 40305, enum: rectifier_state, show: diagnostic}
  rectifier_source:             {holding: 40306, enum: rectifier_source}
  rectifier_alarm_level:        {holding: 40307, enum: alarm_level}

  # Inverter states
  inverter_sleeping:           {holding: 40141, bit: 0, poll: measurements}
  module_derated:              {holding: 40141, bit: 1, poll: measurements}
  inverter_start_allowed:      {holding: 40141, bit: 2, poll: measurements}
  inverter_source_packed:      {holding: 40141, bits: 3-4, enum: output_source, poll: measurements}
  inverter_burn_in:            {holding: 40141, bit: 5, name: Inverter burn-in, poll: measurements}
  inverter_alarm_level_packed: {holding: 40141, bits: 6-7, enum: alarm_level, poll: measurements}
  inverter_state_packed:       {holding: 40141, bits: 8-9, enum: run_state, poll: measurements}
  inverter_self_test:          {holding: 40141, bit: 10, name: Inverter self-test, poll: measurements}
  inverter_relay:              {holding: 40141, bit: 11, enum: closed_at_1, poll: measurements}
  output_harmonics_high:       {holding: 40141, bit: 12, poll: measurements}
  inverter_state:              {holding: 40308, enum: run_state, show: diagnostic}
  inverter_source:             {holding: 40309, enum: output_source}
  inverter_alarm_level:        {holding: 40310, enum: alarm_level}

  # Bypass states. The two failures are in no alarm table, so they are alarms here.
  bypass_state:                 {holding: 40144, bits: 8-9, enum: condition, poll: measurements}
  bypass_communication_failure: {holding: 40144, bit: 10, alarm: warning, poll: measurements}
  bypass_configuration_failure: {holding: 40144, bit: 11, alarm: warning, poll: measurements}
  bypass_supplying:             {holding: 40144, bit: 13, poll: measurements}
  bypass_taken_over:            {holding: 40144, bit: 14, poll: measurements}
  bypass_self_test:             {holding: 40144, bit: 15, name: Bypass self-test, poll: measurements}

  # Battery states
  forced_boost_charge:              {holding: 40147, bit: 0}
  shallow_discharge_test:           {holding: 40147, bit: 1}
  scheduled_shallow_discharge_test: {holding: 40147, bit: 2}
  capacity_test:                    {holding: 40147, bit: 3}

  # States of the control module (ECM). "Cabinet" is the power distribution cabinet.
  maintenance_breaker:                     {holding: 40149, bit: 0, enum: closed_at_1, show: diagnostic}
  cabinet_bypass_breaker:                  {holding: 40149, bit: 1, enum: closed_at_1}
  cabinet_input_breaker:                   {holding: 40149, bit: 2, enum: open_at_1}
  cabinet_output_breaker:                  {holding: 40149, bit: 3, enum: open_at_1}
  cabinet_maintenance_breaker:             {holding: 40149, bit: 4, enum: closed_at_1}
  input_breaker:                           {holding: 40149, bit: 5, enum: open_at_1}
  bypass_breaker:                          {holding: 40149, bit: 6, enum: open_at_1}
  output_breaker:                          {holding: 40149, bit: 7, enum: open_at_1}
  battery_breaker:                         {holding: 40149, bit: 8, enum: open_at_1}
  generator_connected:                     {holding: 40149, bit: 10}
  shutdown_effect:                         {holding: 40149, bits: 11-13, enum: shutdown_effect, name: Effect of switching off}
  bcb_state_packed:                        {holding: 40149, bits: 14-15, enum: bcb_state}
  transfer:                                {holding: 40150, bits: 0-3, enum: transfer}
  output_source:                           {holding: 40150, bits: 4-5, enum: output_source}
  supplying_module_count_packed:           {holding: 40150, bits: 6-9, poll: alarms}
  ecm_rack_master:                         {holding: 40150, bit: 10}
  ecm_parallel_master:                     {holding: 40150, bit: 11}
  ecm_alarm_level:                         {holding: 40150, bits: 12-13, enum: alarm_level}
  bypass_input_state:                      {holding: 40150, bits: 14-15, enum: condition, show: diagnostic}
  bypass_unit_alarm_level:                 {holding: 40151, bits: 0-1, enum: alarm_level}
  output_allowed:                          {holding: 40151, bit: 2}
  output_on:                               {holding: 40151, bit: 3}
  parallel_output_source:                  {holding: 40151, bits: 4-5, enum: output_source}
  bsc_role:                                {holding: 40151, bits: 7-8, enum: {0: inactive, 1: master, 2: slave}}
  parallel_inverter_capacity_insufficient: {holding: 40151, bit: 9}
  parallel_output_breaker:                 {holding: 40151, bit: 10, enum: open_at_1}
  parallel_maintenance_breaker:            {holding: 40151, bit: 11, enum: closed_at_1}
  start_allowed:                           {holding: 40151, bit: 12}
  supplying_module_count:                  {holding: 40152, poll: alarms, show: diagnostic}
  bcb_state:                               {holding: 40312, enum: bcb_state}
  ecm_self_test:                           {holding: 40156, bit: 0, name: ECM self-test}

  # System alarms. Numbers in keys are the vendor's. Its "minor" is warning, and its "prompt" info.
  rack_count_mismatch:                    {holding: 40153, bit: 0, alarm: warning}
  module_count_mismatch_1:                {holding: 40153, bit: 1, alarm: warning}
  module_count_mismatch_2:                {holding: 40153, bit: 2, alarm: warning}
  battery_monitor_count_mismatch:         {holding: 40153, bit: 3, alarm: warning}
  mue07a_communication_failure:           {holding: 40153, bit: 4, alarm: warning, name: MUE07A board communication failure}
  battery_sensor_communication_failure_1: {holding: 40153, bit: 5, alarm: warning}
  battery_sensor_communication_failure_2: {holding: 40153, bit: 6, alarm: warning}
  battery_sensor_communication_failure_3: {holding: 40153, bit: 7, alarm: warning}
  battery_sensor_communication_failure_4: {holding: 40153, bit: 8, alarm: warning}
  ambient_sensor_communication_failure_1: {holding: 40153, bit: 9, alarm: warning}
  ambient_sensor_communication_failure_2: {holding: 40153, bit: 10, alarm: warning}
  ambient_sensor_communication_failure_3: {holding: 40153, bit: 11, alarm: warning}
  ambient_sensor_communication_failure_4: {holding: 40153, bit: 12, alarm: warning}
  battery_sensor_count_mismatch:          {holding: 40153, bit: 13, alarm: warning}
  ambient_sensor_count_mismatch:          {holding: 40153, bit: 14, alarm: warning}
  ntc_fault:                              {holding: 40153, bit: 15, alarm: warning, name: NTC fault}
  on_generator:                           {holding: 40154, bit: 1, alarm: warning, name: Generator connected (alarm)}
  generator_start_failure:                {holding: 40154, bit: 2, alarm: warning}
  generator_stop_failure:                 {holding: 40154, bit: 3, alarm: warning}
  ats_fault:                              {holding: 40154, bit: 4, alarm: warning, name: ATS fault}
  power_unit_count_mismatch_1:            {holding: 40154, bit: 5, alarm: warning}
  power_unit_count_mismatch_2:            {holding: 40154, bit: 6, alarm: warning}
  model_parameter_read_failure:           {holding: 40154, bit: 7, alarm: warning}
  dryb_communication_failure:             {holding: 40154, bit: 8, alarm: warning, name: DRYB communication failure}
  bcb_open_abnormal:                      {holding: 40154, bit: 9, alarm: warning}
  rack_1_communication_failure:           {holding: 40167, bit: 0, alarm: critical}
  rack_2_communication_failure:           {holding: 40167, bit: 1, alarm: critical}
  rack_3_communication_failure:           {holding: 40167, bit: 2, alarm: critical}
  rack_4_communication_failure:           {holding: 40167, bit: 3, alarm: critical}
  rack_5_communication_failure:           {holding: 40167, bit: 4, alarm: critical}
  rack_6_communication_failure:           {holding: 40167, bit: 5, alarm: critical}
  rack_1_master_conflict:                 {holding: 40167, bit: 6, alarm: critical}
  rack_2_master_conflict:                 {holding: 40167, bit: 7, alarm: critical}
  rack_3_master_conflict:                 {holding: 40167, bit: 8, alarm: critical}
  rack_4_master_conflict:                 {holding: 40167, bit: 9, alarm: critical}
  rack_5_master_conflict:                 {holding: 40167, bit: 10, alarm: critical}
  rack_6_master_conflict:                 {holding: 40167, bit: 11, alarm: critical}
  rack_address_conflict:                  {holding: 40167, bit: 12, alarm: critical}
  parallel_settings_mismatch:             {holding: 40167, bit: 13, alarm: critical}
  version_incompatible_41:                {holding: 40167, bit: 14, alarm: critical}
  software_package_missing:               {holding: 40167, bit: 15, alarm: critical}
  version_incompatible_42:                {holding: 40168, bit: 0, alarm: critical}
  dip_switch_conflict:                    {holding: 40168, bit: 1, alarm: info}
  parallel_output_breaker_open:           {holding: 40168, bit: 2, alarm: critical}
  parallel_maintenance_breaker_closed:    {holding: 40168, bit: 3, alarm: warning, snmp_alarm: on_bypass}
  door_open:                              {holding: 40168, bit: 4, alarm: warning}
  water_leak:                             {holding: 40168, bit: 5, alarm: critical}

  # Rectifier alarms
  rectifier_alarm_1:               {holding: 40155, bit: 0, alarm: warning}
  rectifier_alarm_2:               {holding: 40155, bit: 1, alarm: warning}
  charger_alarm_1:                 {holding: 40155, bit: 2, alarm: critical, snmp_alarm: charger_failed}
  charger_alarm_2:                 {holding: 40155, bit: 3, alarm: critical, snmp_alarm: charger_failed}
  charger_alarm_3:                 {holding: 40155, bit: 4, alarm: critical, snmp_alarm: charger_failed}
  charger_alarm_4:                 {holding: 40155, bit: 5, alarm: critical, snmp_alarm: charger_failed}
  charger_alarm_5:                 {holding: 40155, bit: 6, alarm: critical, snmp_alarm: charger_failed}
  charger_alarm_6:                 {holding: 40155, bit: 7, alarm: critical, snmp_alarm: charger_failed}
  charger_alarm_7:                 {holding: 40155, bit: 8, alarm: critical, snmp_alarm: charger_failed}
  charger_alarm_8:                 {holding: 40155, bit: 9, alarm: critical, snmp_alarm: charger_failed}
  input_voltage_abnormal_1:        {holding: 40155, bit: 10, alarm: warning, snmp_alarm: input_bad}
  input_undervoltage:              {holding: 40155, bit: 11, alarm: warning, snmp_alarm: input_bad}
  input_voltage_abnormal_2:        {holding: 40155, bit: 12, alarm: warning, snmp_alarm: input_bad}
  input_voltage_abnormal_3:        {holding: 40155, bit: 13, alarm: warning, snmp_alarm: input_bad}
  input_phase_sequence_reversed_1: {holding: 40155, bit: 14, alarm: warning, snmp_alarm: input_bad}
  input_neutral_missing:           {holding: 40155, bit: 15, alarm: warning, snmp_alarm: input_bad}
  rectifier_fault_1:               {holding: 40169, bit: 0, alarm: critical}
  rectifier_fault_2:               {holding: 40169, bit: 1, alarm: critical}
  rectifier_fault_3:               {holding: 40169, bit: 2, alarm: critical}
  rectifier_fault_4:               {holding: 40169, bit: 3, alarm: critical}
  rectifier_fault_5:               {holding: 40169, bit: 4, alarm: critical}
  rectifier_fault_7:               {holding: 40169, bit: 6, alarm: critical}
  rectifier_fault_8:               {holding: 40169, bit: 7, alarm: critical}
  rectifier_fault_9:               {holding: 40169, bit: 8, alarm: critical}
  rectifier_fault_10:              {holding: 40169, bit: 9, alarm: critical}
  discharger_fault_1:              {holding: 40169, bit: 10, alarm: critical}
  discharger_fault_2:              {holding: 40169, bit: 11, alarm: critical}
  discharger_fault_3:              {holding: 40169, bit: 12, alarm: critical}
  internal_fault_1:                {holding: 40169, bit: 13, alarm: critical}
  internal_fault_2:                {holding: 40169, bit: 14, alarm: critical}
  version_incompatible_1:          {holding: 40169, bit: 15, alarm: critical}
  version_incompatible_2:          {holding: 40170, bit: 0, alarm: critical}
  version_incompatible_3:          {holding: 40170, bit: 1, alarm: critical}
  battery_reversed:                {holding: 40170, bit: 2, alarm: critical, snmp_alarm: battery_bad}
  battery_undervoltage:            {holding: 40170, bit: 3, alarm: critical, snmp_alarm: low_battery}
  battery_not_connected:           {holding: 40170, bit: 4, alarm: critical, snmp_alarm: battery_bad}
  fan_fault_1:                     {holding: 40170, bit: 10, alarm: critical, snmp_alarm: fan_failure}
  rectifier_not_ready:             {holding: 40170, bit: 11, alarm: critical}
  battery_transfer_count_abnormal: {holding: 40170, bit: 12, alarm: critical}
  battery_overvoltage_protection:  {holding: 40170, bit: 13, alarm: critical}
  version_incompatible_21:         {holding: 40170, bit: 14, alarm: critical}
  internal_fault_14:               {holding: 40170, bit: 15, alarm: critical}
  charger_alarm_12:                {holding: 40171, bit: 0, alarm: critical, snmp_alarm: charger_failed}
  rectifier_fault_27:              {holding: 40171, bit: 1, alarm: critical}
  input_phase_sequence_reversed_3: {holding: 40171, bit: 2, alarm: warning, snmp_alarm: input_bad}

  # Inverter alarms. The rack cable is the parallel cable inside a rack.
  inverter_alarm_1:               {holding: 40158, bit: 0, alarm: warning}
  inverter_alarm_2:               {holding: 40158, bit: 1, alarm: warning}
  inverter_alarm_3:               {holding: 40158, bit: 2, alarm: warning}
  inverter_alarm_4:               {holding: 40158, bit: 3, alarm: warning}
  load_surge_transfer_to_bypass:  {holding: 40158, bit: 5, alarm: warning, snmp_alarm: on_bypass}
  rack_cable_alarm_1:             {holding: 40158, bit: 6, alarm: warning}
  rack_cable_alarm_2:             {holding: 40158, bit: 7, alarm: warning}
  rack_cable_alarm_3:             {holding: 40158, bit: 8, alarm: warning}
  rack_cable_alarm_4:             {holding: 40158, bit: 9, alarm: warning}
  inverter_alarm_6:               {holding: 40158, bit: 10, alarm: warning}
  inverter_alarm_7:               {holding: 40158, bit: 11, alarm: warning}
  inverter_alarm_8:               {holding: 40158, bit: 12, alarm: warning}
  inverter_alarm_5:               {holding: 40158, bit: 13, alarm: warning}
  inverter_fault_1:               {holding: 40172, bit: 0, alarm: critical}
  inverter_fault_2:               {holding: 40172, bit: 1, alarm: critical}
  inverter_fault_3:               {holding: 40172, bit: 2, alarm: critical}
  inverter_fault_4:               {holding: 40172, bit: 3, alarm: critical}
  inverter_fault_5:               {holding: 40172, bit: 4, alarm: critical}
  inverter_fault_6:               {holding: 40172, bit: 5, alarm: critical}
  inverter_fault_7:               {holding: 40172, bit: 6, alarm: critical}
  inverter_fault_8:               {holding: 40172, bit: 7, alarm: critical}
  inverter_fault_9:               {holding: 40172, bit: 8, alarm: critical}
  rack_cable_fault_1:             {holding: 40172, bit: 9, alarm: critical}
  rack_cable_fault_2:             {holding: 40172, bit: 10, alarm: critical}
  rack_cable_fault_3:             {holding: 40172, bit: 11, alarm: critical}
  rack_cable_fault_4:             {holding: 40172, bit: 12, alarm: critical}
  rack_cable_fault_5:             {holding: 40172, bit: 13, alarm: critical}
  internal_fault_3:               {holding: 40172, bit: 14, alarm: critical}
  internal_fault_4:               {holding: 40172, bit: 15, alarm: critical}
  version_incompatible_4:         {holding: 40173, bit: 0, alarm: critical}
  version_incompatible_5:         {holding: 40173, bit: 1, alarm: critical}
  version_incompatible_6:         {holding: 40173, bit: 2, alarm: critical}
  overload_timeout:               {holding: 40173, bit: 3, alarm: critical, snmp_alarm: output_overload}
  inverter_overload:              {holding: 40173, bit: 5, alarm: critical, snmp_alarm: output_overload, unless: output_overload}
  version_incompatible_22:        {holding: 40173, bit: 6, alarm: critical}
  inverter_fault_10:              {holding: 40173, bit: 7, alarm: critical}
  inverter_fault_11:              {holding: 40173, bit: 8, alarm: critical}
  inverter_self_test_fault_1:     {holding: 40173, bit: 9, alarm: critical, name: Inverter self-test fault 1}
  inverter_self_test_fault_2:     {holding: 40173, bit: 10, alarm: critical, name: Inverter self-test fault 2}
  inverter_self_test_fault_3:     {holding: 40173, bit: 11, alarm: critical, name: Inverter self-test fault 3}
  inverter_self_test_fault_4:     {holding: 40173, bit: 12, alarm: critical, name: Inverter self-test fault 4}
  inverter_fault_23:              {holding: 40173, bit: 13, alarm: critical}
  inverter_alarm_9:               {holding: 40173, bit: 14, alarm: warning}
  inverter_alarm_10:              {holding: 40173, bit: 15, alarm: warning}
  inverter_fault_29:              {holding: 40174, bit: 0, alarm: critical}
  dc_bus_overvoltage_count_limit: {holding: 40174, bit: 1, alarm: warning}
  node_address_abnormal:          {holding: 40174, bit: 2, alarm: critical}

  # Bypass alarms
  rack_cable_alarm_5:             {holding: 40161, bit: 0, alarm: warning}
  bypass_voltage_abnormal_1:      {holding: 40161, bit: 1, alarm: warning, snmp_alarm: bypass_bad}
  bypass_voltage_abnormal_2:      {holding: 40161, bit: 2, alarm: warning, snmp_alarm: bypass_bad}
  bypass_phase_sequence_reversed: {holding: 40161, bit: 3, alarm: warning, snmp_alarm: bypass_bad}
  bypass_unit_fault_4:            {holding: 40176, bit: 0, alarm: critical, snmp_alarm: bypass_bad}
  bypass_unit_fault_5:            {holding: 40176, bit: 1, alarm: critical, snmp_alarm: bypass_bad}
  rack_cable_fault_6:             {holding: 40176, bit: 2, alarm: critical}
  internal_fault_5:               {holding: 40176, bit: 3, alarm: critical}
  internal_fault_6:               {holding: 40176, bit: 4, alarm: critical}
  version_incompatible_7:         {holding: 40176, bit: 5, alarm: critical}
  version_incompatible_8:         {holding: 40176, bit: 6, alarm: critical}
  version_incompatible_9:         {holding: 40176, bit: 7, alarm: critical}
  bypass_not_ready:               {holding: 40176, bit: 8, alarm: critical, snmp_alarm: bypass_bad}
  bypass_fan_fault:               {holding: 40176, bit: 9, alarm: critical, snmp_alarm: fan_failure}
  version_incompatible_17:        {holding: 40176, bit: 10, alarm: critical}
  version_incompatible_18:        {holding: 40176, bit: 11, alarm: critical}
  version_incompatible_23:        {holding: 40176, bit: 12, alarm: critical}
  version_incompatible_29:        {holding: 40176, bit: 13, alarm: critical}
  version_incompatible_30:        {holding: 40176, bit: 14, alarm: critical}
  bypass_unit_alarm:              {holding: 40176, bit: 15, alarm: warning}
  rack_cable_fault_14:            {holding: 40177, bit: 0, alarm: critical}
  rack_cable_alarm_12:            {holding: 40177, bit: 1, alarm: warning}
  epo:                            {holding: 40177, bit: 2, alarm: critical, snmp_alarm: ups_output_off, name: Emergency power off}
  rack_cable_fault_15:            {holding: 40177, bit: 3, alarm: critical}
  bypass_neutral_missing:         {holding: 40177, bit: 4, alarm: warning, snmp_alarm: bypass_bad}
  bypass_ntc_fault:               {holding: 40177, bit: 5, alarm: warning, name: Bypass NTC fault}

  # Battery alarms
  battery_overtemperature:            {holding: 40163, bit: 0, alarm: warning, snmp_alarm: temp_bad}
  battery_undertemperature:           {holding: 40163, bit: 2, alarm: warning, snmp_alarm: temp_bad}
  battery_overvoltage:                {holding: 40163, bit: 3, alarm: warning}
  battery_charge_overcurrent:         {holding: 40163, bit: 5, alarm: warning}
  battery_runtime_warning:            {holding: 40163, bit: 6, alarm: warning, snmp_alarm: low_battery, name: Battery runtime low}
  battery_charge_warning:             {holding: 40163, bit: 7, alarm: warning, snmp_alarm: low_battery, name: Battery charge low}
  battery_voltage_low:                {holding: 40179, bit: 0, alarm: critical, snmp_alarm: low_battery}
  battery_eod_1:                      {holding: 40179, bit: 1, alarm: critical, snmp_alarm: depleted_battery, name: Battery end of discharge 1}
  battery_eod_2:                      {holding: 40179, bit: 2, alarm: critical, snmp_alarm: depleted_battery, name: Battery end of discharge 2}
  battery_overtemperature_protection: {holding: 40179, bit: 3, alarm: critical, snmp_alarm: temp_bad}
  battery_voltage_warning:            {holding: 40311, type: bool, alarm: critical, snmp_alarm: low_battery, name: Battery voltage low (early warning)}

  # Alarms of the control module. The parallel cable runs between racks.
  ecm_alarm_1:                             {holding: 40165, bit: 0, alarm: warning}
  neighbour_bypass_unit_alarm:             {holding: 40165, bit: 1, alarm: warning}
  bypass_transfer_count_limit:             {holding: 40165, bit: 2, alarm: warning}
  neighbour_requests_bypass:               {holding: 40165, bit: 3, alarm: warning, snmp_alarm: on_bypass}
  ecm_1_abnormal:                          {holding: 40165, bit: 4, alarm: warning}
  ecm_2_abnormal:                          {holding: 40165, bit: 5, alarm: warning}
  ecm_bypass_neutral_missing:              {holding: 40165, bit: 6, alarm: warning, snmp_alarm: bypass_bad, unless: bypass_neutral_missing}
  ecm_bypass_voltage_abnormal_1:           {holding: 40165, bit: 7, alarm: warning, snmp_alarm: bypass_bad, unless: bypass_voltage_abnormal_1}
  ecm_bypass_phase_sequence_reversed:      {holding: 40165, bit: 8, alarm: warning, snmp_alarm: bypass_bad, unless: bypass_phase_sequence_reversed}
  input_surge_arrester_alarm:              {holding: 40165, bit: 9, alarm: warning}
  output_surge_arrester_alarm:             {holding: 40165, bit: 10, alarm: warning}
  ecm_bypass_voltage_abnormal_2:           {holding: 40165, bit: 11, alarm: warning, snmp_alarm: bypass_bad, unless: bypass_voltage_abnormal_2}
  rack_cable_alarm_6:                      {holding: 40165, bit: 12, alarm: warning}
  eco_voltage_abnormal:                    {holding: 40165, bit: 13, alarm: warning, snmp_alarm: bypass_bad}
  rack_cable_alarm_9:                      {holding: 40165, bit: 15, alarm: warning}
  rack_cable_alarm_10:                     {holding: 40166, bit: 0, alarm: warning}
  rack_cable_alarm_11:                     {holding: 40166, bit: 1, alarm: warning}
  parallel_cable_alarm_1:                  {holding: 40166, bit: 2, alarm: warning}
  parallel_cable_alarm_2:                  {holding: 40166, bit: 3, alarm: warning}
  parallel_cable_alarm_3:                  {holding: 40166, bit: 4, alarm: warning}
  parallel_cable_alarm_4:                  {holding: 40166, bit: 5, alarm: warning}
  rack_redundancy_insufficient:            {holding: 40166, bit: 7, alarm: warning}
  module_redundancy_insufficient:          {holding: 40166, bit: 8, alarm: warning}
  bypass_current_sharing_uneven:           {holding: 40166, bit: 9, alarm: warning}
  inverter_out_of_sync:                    {holding: 40166, bit: 10, alarm: warning, snmp_alarm: bypass_bad}
  ecm_alarm_2:                             {holding: 40166, bit: 11, alarm: warning}
  ecm_fault_1:                             {holding: 40181, bit: 1, alarm: critical}
  ecm_fault_2:                             {holding: 40181, bit: 2, alarm: critical}
  rack_cable_fault_7:                      {holding: 40181, bit: 3, alarm: critical}
  neighbour_requests_inverter:             {holding: 40181, bit: 4, alarm: critical}
  neighbour_requests_output_off:           {holding: 40181, bit: 5, alarm: critical}
  rack_cable_fault_10:                     {holding: 40181, bit: 6, alarm: critical}
  rack_cable_fault_11:                     {holding: 40181, bit: 7, alarm: critical}
  rack_cable_fault_12:                     {holding: 40181, bit: 8, alarm: critical}
  rack_cable_fault_13:                     {holding: 40181, bit: 9, alarm: critical}
  parallel_cable_fault_1:                  {holding: 40181, bit: 10, alarm: critical}
  parallel_cable_fault_2:                  {holding: 40181, bit: 11, alarm: critical}
  parallel_cable_fault_3:                  {holding: 40181, bit: 12, alarm: critical}
  parallel_cable_fault_4:                  {holding: 40181, bit: 13, alarm: critical}
  parallel_cable_fault_5:                  {holding: 40181, bit: 14, alarm: critical}
  parallel_cable_fault_6:                  {holding: 40181, bit: 15, alarm: critical}
  bypass_unit_fault_1:                     {holding: 40182, bit: 0, alarm: critical, snmp_alarm: bypass_bad}
  bypass_unit_fault_2:                     {holding: 40182, bit: 1, alarm: critical, snmp_alarm: bypass_bad}
  bypass_unit_fault_3:                     {holding: 40182, bit: 2, alarm: critical, snmp_alarm: bypass_bad}
  internal_fault_7:                        {holding: 40182, bit: 3, alarm: critical}
  version_incompatible_12:                 {holding: 40182, bit: 4, alarm: critical}
  ecm_epo:                                 {holding: 40182, bit: 5, alarm: critical, snmp_alarm: ups_output_off, unless: epo, name: Emergency power off (ECM)}
  parallel_bypass_phase_sequence_mismatch: {holding: 40182, bit: 6, alarm: critical, snmp_alarm: bypass_bad}
  battery_ground_fault:                    {holding: 40182, bit: 7, alarm: critical, snmp_alarm: battery_bad}
  version_incompatible_10:                 {holding: 40182, bit: 8, alarm: critical}
  version_incompatible_11:                 {holding: 40182, bit: 9, alarm: critical}
  internal_fault_8:                        {holding: 40182, bit: 10, alarm: critical}
  dry_contact_board_fault_1:               {holding: 40182, bit: 11, alarm: critical}
  dry_contact_board_fault_2:               {holding: 40182, bit: 12, alarm: critical}
  dry_contact_board_undervoltage_1:        {holding: 40182, bit: 13, alarm: critical, name: Dry contact board 12 V undervoltage 1}
  dry_contact_board_undervoltage_2:        {holding: 40182, bit: 14, alarm: critical, name: Dry contact board 12 V undervoltage 2}
  bsc_signal_abnormal:                     {holding: 40182, bit: 15, alarm: critical}
  maintenance_breaker_misoperation:        {holding: 40183, bit: 0, alarm: critical}
  rack_overload:                           {holding: 40183, bit: 1, alarm: critical, snmp_alarm: output_overload, unless: output_overload or inverter_overload}
  bypass_overcurrent:                      {holding: 40183, bit: 2, alarm: critical, snmp_alarm: output_overload}
  fan_fault_3:                             {holding: 40183, bit: 3, alarm: critical, snmp_alarm: fan_failure}
  fan_fault_4:                             {holding: 40183, bit: 4, alarm: critical, snmp_alarm: fan_failure}
  fan_fault_5:                             {holding: 40183, bit: 5, alarm: critical, snmp_alarm: fan_failure}
  fan_fault_2:                             {holding: 40183, bit: 6, alarm: critical, snmp_alarm: fan_failure}
  ecm_internal_fault_6:                    {holding: 40183, bit: 7, alarm: critical}
  ecm_bypass_unit_fault_4:                 {holding: 40183, bit: 8, alarm: critical, snmp_alarm: bypass_bad, unless: bypass_unit_fault_4}
  bypass_unit_fault_6:                     {holding: 40183, bit: 9, alarm: critical, snmp_alarm: bypass_bad}
  bcb_fault:                               {holding: 40183, bit: 10, alarm: critical}
  ecm_not_ready:                           {holding: 40183, bit: 12, alarm: critical}
  version_incompatible_24:                 {holding: 40183, bit: 13, alarm: critical}
  bypass_overcurrent_timeout:              {holding: 40183, bit: 14, alarm: critical, snmp_alarm: output_overload}
  no_restart_after_eod:                    {holding: 40183, bit: 15, alarm: warning, name: No automatic restart after end of discharge}
  rack_supply_conflict:                    {holding: 40184, bit: 0, alarm: critical}
  parallel_output_wiring_mismatch:         {holding: 40184, bit: 1, alarm: critical}
  btg_voltage_abnormal:                    {holding: 40184, bit: 2, alarm: warning, name: BTG supply voltage abnormal}
  output_overload:                         {holding: 40313, type: bool, alarm: critical, snmp_alarm: output_overload}

  # Rating, and current sharing between racks
  rated_apparent_power:  {holding: 40930, unit: kVA, range: [1000, 10000000], poll: modules}
  sharing_output_source: {holding: 40931, enum: output_source, valid_if: imbalance_data_valid, poll: modules}
  inverter_module_count: {holding: 40932, valid_if: imbalance_data_valid, poll: modules}
  sleeping_module_count: {holding: 40933, valid_if: imbalance_data_valid, poll: modules}
  sharing_current_l1:    {holding: 40934, scale: 0.1, unit: A, valid_if: imbalance_data_valid, poll: modules}
  sharing_current_l2:    {holding: 40935, scale: 0.1, unit: A, valid_if: imbalance_data_valid, poll: modules}
  sharing_current_l3:    {holding: 40936, scale: 0.1, unit: A, valid_if: imbalance_data_valid, poll: modules}
  sharing_imbalance_l1:  {holding: 40937, scale: 0.1, unit: "%", valid_if: imbalance_data_valid, poll: modules}
  sharing_imbalance_l2:  {holding: 40938, scale: 0.1, unit: "%", valid_if: imbalance_data_valid, poll: modules}
  sharing_imbalance_l3:  {holding: 40939, scale: 0.1, unit: "%", valid_if: imbalance_data_valid, poll: modules}

  # The whole registers behind status and battery_low, for use by a mapping that extends and corrects this one.
  word_40138: {holding: 40138, hidden: true, poll: status}
  word_40147: {holding: 40147, hidden: true, poll: alarms}
  word_40149: {holding: 40149, hidden: true, poll: alarms}
  word_40151: {holding: 40151, hidden: true, poll: alarms}
  word_40163: {holding: 40163, hidden: true, poll: alarms}
  word_40170: {holding: 40170, hidden: true, poll: alarms}
  word_40179: {holding: 40179, hidden: true, poll: alarms}

  # Derived
  mains_failure: {value: input_state == 'abnormal'}
  input_abnormal:
    value: input_state == 'abnormal'
    alarm: warning
    snmp_alarm: input_bad
    unless: >-
      input_voltage_abnormal_1 or input_voltage_abnormal_2 or input_voltage_abnormal_3 or input_undervoltage
      or input_phase_sequence_reversed_1 or input_phase_sequence_reversed_3 or input_neutral_missing
  overload:
    value: >-
      output_overload or inverter_overload or rack_overload or overload_timeout
      or bypass_overcurrent or bypass_overcurrent_timeout
  battery_low:
    value: >-
      battery_voltage_warning or battery_voltage_low or battery_runtime_warning or battery_charge_warning
      or battery_undervoltage or battery_eod_1 or battery_eod_2
  battery_charging: {value: battery_state == 'boost' or (battery_state == 'float' and battery_charge < 100)}
  battery_discharging: {value: battery_state == 'discharging'}
  # Other racks are known to carry the load and this one does not, whatever `supply` says.
  rack_idle:
    value: >-
      first(operating_mode in ['parallel', 'parallel_eco'] and output_source == 'no_supply'
      and parallel_output_source != 'no_supply', false)
    hidden: true
  no_output: {value: supply == 'no_supply' or rack_idle, hidden: true}
  battery_feeds_load:
    value: >-
      (supply in ['battery', 'joint', 'battery_eco'] or (not known(supply) and load_on_battery)
      or first(supply == 'mains' and mains_failure and load_on_battery, false))
      and not (known(rack_idle) and rack_idle)
    hidden: true
  in_maintenance:
    value: maintenance_breaker == 'closed' or cabinet_maintenance_breaker == 'closed' or parallel_maintenance_breaker == 'closed'
    hidden: true
  test_running: {value: battery_self_test or shallow_discharge_test or scheduled_shallow_discharge_test or capacity_test, hidden: true}

status:
  maintenance_bypass: in_maintenance
  battery_test: test_running and (battery_feeds_load or not no_output)
  on_battery: battery_feeds_load
  # With the inverter stopped nothing can take over, so that is plain bypass even in ECO mode.
  eco: >-
    (supply == 'mains_eco' or (supply == 'bypass' and operating_mode in ['single_eco', 'parallel_eco'] and inverter_state != 'stopped'))
    and not rack_idle
  bypass: (supply == 'bypass' or (not known(supply) and load_on_bypass)) and not rack_idle
  online: supply == 'mains' and not rack_idle
  starting: no_output and (inverter_state == 'soft_start' or rectifier_state in ['scr_soft_start', 'boost_soft_start'])
  fault: no_output and (inverter_alarm_level == 'critical' or rectifier_alarm_level == 'critical')
  "off": no_output

shutdown:
  test_flags: [battery_self_test, shallow_discharge_test, scheduled_shallow_discharge_test, capacity_test]

# There is no model register. These checks also find the address base.
identity:
  - check: known(alarm_present) and known(notice_present) and known(load_on_battery) and known(load_on_bypass) and known(output_overload)
    says: the flags at 40301-40304 and 40313 are 0 or 1
  # Both state words are 0 on a UPS with good mains, no output and no battery.
  - check: >-
      supply != 'no_supply' or battery_state != 'not_connected' or input_state == 'abnormal'
      or (between(input_frequency, 40, 70) and input_voltage_l1 > 80
      and between(input_voltage_l1_l2, 1.5 * input_voltage_l1, 2 * input_voltage_l1))
    says: the UPS reports a supply, a battery or a mains fault, or else a three-phase input
  - check: >-
      between(input_voltage_l1, 80, 330) or between(bypass_voltage_l1, 80, 330)
      or between(output_voltage_l2, 80, 330) or between(battery_voltage, 100, 900)
    says: the input, bypass, output or battery has a plausible voltage
  # The maintenance bypass can keep the terminals live while the UPS measures no frequency.
  - check: >-
      not known(output_voltage_l2) or not known(output_frequency) or output_voltage_l2 < 100
      or between(output_frequency, 40, 70) or (output_frequency == 0 and supply in ['no_supply', 'bypass'])
    says: a live output has a plausible frequency

# One 120 kVA rack at 45 % load.
simulator:
  values: {
    input_voltage_l1: 231.2, input_voltage_l2: 229.8, input_voltage_l3: 231.6, input_voltage_l1_l2: 399.2,
    input_voltage_l2_l3: 399.6, input_voltage_l3_l1: 400.8, input_frequency: 50.01, input_current_l1: 75.6,
    input_current_l2: 76.1, input_current_l3: 75.4, input_power_factor_l1: 0.99, input_power_factor_l2: 0.99,
    input_power_factor_l3: 0.99, dc_bus_voltage_positive: 385.2, dc_bus_voltage_negative: 384.8, zero_sequence_current: 1.2,
    temperature: 34.5, bypass_voltage_l1: 230.9, bypass_voltage_l2: 229.6, bypass_voltage_l3: 231.3,
    bypass_voltage_l1_l2: 398.8, bypass_voltage_l2_l3: 399.2, bypass_voltage_l3_l1: 400.3, bypass_frequency: 50.01,
    ambient_temperature: 23.4, ambient_humidity: 45.0, output_voltage_l1: 230.0, output_voltage_l2: 230.2,
    output_voltage_l3: 229.9, output_voltage_l1_l2: 398.5, output_voltage_l2_l3: 398.5, output_voltage_l3_l1: 398.3,
    output_frequency: 50.01, output_current_l1: 76.5, output_current_l2: 73.0, output_current_l3: 80.0, output_load_l1: 44.0,
    output_load_l2: 42.0, output_load_l3: 46.0, output_power_l1: 16700, output_power_l2: 16000, output_power_l3: 17500,
    parallel_output_power_l1: 16700, parallel_output_power_l2: 16000, parallel_output_power_l3: 17500,
    parallel_output_power_l1_16bit: 16700, parallel_output_power_l2_16bit: 16000, parallel_output_power_l3_16bit: 17500,
    output_apparent_power_l1: 17600, output_apparent_power_l2: 16800, output_apparent_power_l3: 18400,
    parallel_output_apparent_power_l1: 17600, parallel_output_apparent_power_l2: 16800,
    parallel_output_apparent_power_l3: 18400, parallel_output_apparent_power_l1_16bit: 17600,
    parallel_output_apparent_power_l2_16bit: 16800, parallel_output_apparent_power_l3_16bit: 18400,
    output_reactive_power_l1: 5500, output_reactive_power_l2: 5200, output_reactive_power_l3: 5700,
    parallel_output_reactive_power_l1: 5500, parallel_output_reactive_power_l2: 5200, parallel_output_reactive_power_l3: 5700,
    parallel_output_reactive_power_l1_16bit: 5500, parallel_output_reactive_power_l2_16bit: 5200,
    parallel_output_reactive_power_l3_16bit: 5700, output_power_factor_l1: 0.95, output_power_factor_l2: 0.95,
    output_power_factor_l3: 0.95, output_crest_factor_l1: 1.5, output_crest_factor_l2: 1.4, output_crest_factor_l3: 1.5,
    battery_voltage_positive: 270.2, battery_voltage_negative: 269.9, battery_voltage: 540.1, positive_current_16bit: 0.4,
    negative_current_16bit: 0.4, total_current_16bit: 0.4, positive_current_32bit: 0.4, negative_current_32bit: 0.4,
    total_current_32bit: 0.4, battery_temperature: 24.1, battery_runtime: 2100, battery_charge: 100, supply: mains,
    operating_mode: single, battery_state: float, input_state: normal, rectifier_source: mains, rectifier_source_packed: mains,
    rectifier_state: running, rectifier_state_packed: running, inverter_state: running, inverter_state_packed: running,
    inverter_source: inverter, inverter_source_packed: inverter, output_source: inverter, parallel_output_source: inverter,
    charger_state: running, inverter_start_allowed: true, inverter_relay: closed, cabinet_bypass_breaker: closed,
    bcb_state: closed, bcb_state_packed: closed, supplying_module_count: 4, supplying_module_count_packed: 4,
    ecm_rack_master: true, ecm_parallel_master: true, output_allowed: true, output_on: true, start_allowed: true,
    rated_apparent_power: 120000}
  scenes:
    outage: {
      supply: battery, battery_state: discharging, load_on_battery: true, charger_state: stopped, discharger_state: running,
      rectifier_source: battery, rectifier_source_packed: battery, input_current_l1: 0, input_current_l2: 0,
      input_current_l3: 0, input_power_factor_l1: 0, input_power_factor_l2: 0, input_power_factor_l3: 0,
      zero_sequence_current: 0, input_state: abnormal, input_undervoltage: true, alarm_present: true, bypass_state: abnormal,
      bypass_input_state: abnormal, bypass_voltage_abnormal_2: true, rectifier_state: stopped, rectifier_state_packed: stopped,
      rectifier_alarm_level: minor, rectifier_alarm_level_packed: minor, input_voltage_l1: 0, input_voltage_l2: 0,
      input_voltage_l3: 0, input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0, input_frequency: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_voltage_l1_l2: 0, bypass_voltage_l2_l3: 0,
      bypass_voltage_l3_l1: 0, bypass_frequency: 0, output_frequency: 50.0, battery_voltage_positive: 244.6,
      battery_voltage_negative: 244.2, battery_voltage: 488.8, positive_current_16bit: -108.1, negative_current_16bit: -108.1,
      total_current_16bit: -108.1, positive_current_32bit: -108.1, negative_current_32bit: -108.1, total_current_32bit: -108.1,
      battery_charge: 86, battery_runtime: 1740}
    low_battery: {
      supply: battery, battery_state: discharging, load_on_battery: true, charger_state: stopped, discharger_state: running,
      rectifier_source: battery, rectifier_source_packed: battery, input_current_l1: 0, input_current_l2: 0,
      input_current_l3: 0, input_power_factor_l1: 0, input_power_factor_l2: 0, input_power_factor_l3: 0,
      zero_sequence_current: 0, input_state: abnormal, input_undervoltage: true, alarm_present: true, bypass_state: abnormal,
      bypass_input_state: abnormal, bypass_voltage_abnormal_2: true, rectifier_state: stopped, rectifier_state_packed: stopped,
      rectifier_alarm_level: minor, rectifier_alarm_level_packed: minor, input_voltage_l1: 0, input_voltage_l2: 0,
      input_voltage_l3: 0, input_voltage_l1_l2: 0, input_voltage_l2_l3: 0, input_voltage_l3_l1: 0, input_frequency: 0,
      bypass_voltage_l1: 0, bypass_voltage_l2: 0, bypass_voltage_l3: 0, bypass_voltage_l1_l2: 0, bypass_voltage_l2_l3: 0,
      bypass_voltage_l3_l1: 0, bypass_frequency: 0, output_frequency: 50.0, battery_voltage_positive: 212.4,
      battery_voltage_negative: 212.0, battery_voltage: 424.4, positive_current_16bit: -124.5, negative_current_16bit: -124.5,
      total_current_16bit: -124.5, positive_current_32bit: -124.5, negative_current_32bit: -124.5, total_current_32bit: -124.5,
      battery_charge: 12, battery_runtime: 180, battery_voltage_warning: true, battery_alarm_level: critical}
    battery_test: {
      supply: battery, battery_state: discharging, load_on_battery: true, charger_state: stopped, discharger_state: running,
      rectifier_source: battery, rectifier_source_packed: battery, input_current_l1: 0, input_current_l2: 0,
      input_current_l3: 0, input_power_factor_l1: 0, input_power_factor_l2: 0, input_power_factor_l3: 0,
      zero_sequence_current: 0, battery_self_test: true, shallow_discharge_test: true, battery_voltage_positive: 248.3,
      battery_voltage_negative: 248.0, battery_voltage: 496.3, positive_current_16bit: -106.5, negative_current_16bit: -106.5,
      total_current_16bit: -106.5, positive_current_32bit: -106.5, negative_current_32bit: -106.5, total_current_32bit: -106.5,
      battery_charge: 97, battery_runtime: 2020}
    bypass: {
      supply: bypass, load_on_bypass: true, bypass_supplying: true, inverter_source: bypass, inverter_source_packed: bypass,
      output_source: bypass, parallel_output_source: bypass, inverter_state: stopped, inverter_state_packed: stopped,
      supplying_module_count: 0, supplying_module_count_packed: 0, inverter_relay: open, input_current_l1: 2.1,
      input_current_l2: 2.2, input_current_l3: 2.0, output_voltage_l1: 230.9, output_voltage_l2: 229.6,
      output_voltage_l3: 231.3, output_voltage_l1_l2: 398.8, output_voltage_l2_l3: 399.2, output_voltage_l3_l1: 400.3}
    maintenance_bypass: {
      supply: bypass, load_on_bypass: true, bypass_supplying: true, inverter_source: bypass, inverter_source_packed: bypass,
      output_source: bypass, parallel_output_source: bypass, inverter_state: stopped, inverter_state_packed: stopped,
      supplying_module_count: 0, supplying_module_count_packed: 0, inverter_relay: open, input_current_l1: 2.1,
      input_current_l2: 2.2, input_current_l3: 2.0, output_voltage_l1: 230.9, output_voltage_l2: 229.6,
      output_voltage_l3: 231.3, output_voltage_l1_l2: 398.8, output_voltage_l2_l3: 399.2, output_voltage_l3_l1: 400.3,
      maintenance_breaker: closed}
    overload: {
      output_overload: true, inverter_overload: true, alarm_present: true, battery_runtime: 480,
      inverter_alarm_level: critical, inverter_alarm_level_packed: critical, input_current_l1: 193.1, input_current_l2: 194.3,
      input_current_l3: 192.8, output_current_l1: 196.5, output_current_l2: 191.1, output_current_l3: 200.1,
      output_load_l1: 113.0, output_load_l2: 110.0, output_load_l3: 115.0, output_power_l1: 42900, output_power_l2: 41800,
      output_power_l3: 43700, parallel_output_power_l1: 42900, parallel_output_power_l2: 41800,
      parallel_output_power_l3: 43700, parallel_output_power_l1_16bit: 42900, parallel_output_power_l2_16bit: 41800,
      parallel_output_power_l3_16bit: 43700, output_apparent_power_l1: 45200, output_apparent_power_l2: 44000,
      output_apparent_power_l3: 46000, parallel_output_apparent_power_l1: 45200, parallel_output_apparent_power_l2: 44000,
      parallel_output_apparent_power_l3: 46000, parallel_output_apparent_power_l1_16bit: 45200,
      parallel_output_apparent_power_l2_16bit: 44000, parallel_output_apparent_power_l3_16bit: 46000,
      output_reactive_power_l1: 14100, output_reactive_power_l2: 13700, output_reactive_power_l3: 14400,
      parallel_output_reactive_power_l1: 14100, parallel_output_reactive_power_l2: 13700,
      parallel_output_reactive_power_l3: 14400, parallel_output_reactive_power_l1_16bit: 14100,
      parallel_output_reactive_power_l2_16bit: 13700, parallel_output_reactive_power_l3_16bit: 14400}
    output_off: {
      supply: no_supply, output_on: false, inverter_source: no_supply, inverter_source_packed: no_supply,
      output_source: no_supply, parallel_output_source: no_supply, inverter_state: stopped, inverter_state_packed: stopped,
      supplying_module_count: 0, supplying_module_count_packed: 0, inverter_relay: open, input_current_l1: 2.1,
      input_current_l2: 2.2, input_current_l3: 2.0, output_voltage_l1: 0, output_voltage_l2: 0, output_voltage_l3: 0,
      output_voltage_l1_l2: 0, output_voltage_l2_l3: 0, output_voltage_l3_l1: 0, output_frequency: 0, output_current_l1: 0.0,
      output_current_l2: 0.0, output_current_l3: 0.0, output_load_l1: 0.0, output_load_l2: 0.0, output_load_l3: 0.0,
      output_power_l1: 0, output_power_l2: 0, output_power_l3: 0, parallel_output_power_l1: 0, parallel_output_power_l2: 0,
      parallel_output_power_l3: 0, parallel_output_power_l1_16bit: 0, parallel_output_power_l2_16bit: 0,
      parallel_output_power_l3_16bit: 0, output_apparent_power_l1: 0, output_apparent_power_l2: 0, output_apparent_power_l3: 0,
      parallel_output_apparent_power_l1: 0, parallel_output_apparent_power_l2: 0, parallel_output_apparent_power_l3: 0,
      parallel_output_apparent_power_l1_16bit: 0, parallel_output_apparent_power_l2_16bit: 0,
      parallel_output_apparent_power_l3_16bit: 0, output_reactive_power_l1: 0, output_reactive_power_l2: 0,
      output_reactive_power_l3: 0, parallel_output_reactive_power_l1: 0, parallel_output_reactive_power_l2: 0,
      parallel_output_reactive_power_l3: 0, parallel_output_reactive_power_l1_16bit: 0,
      parallel_output_reactive_power_l2_16bit: 0, parallel_output_reactive_power_l3_16bit: 0, output_power_factor_l1: 0,
      output_power_factor_l2: 0, output_power_factor_l3: 0, output_crest_factor_l1: 0, output_crest_factor_l2: 0,
      output_crest_factor_l3: 0}
  without_power: {
    battery_state: idle, load_on_battery: false, discharger_state: stopped,
    input_current_l1: 0, input_current_l2: 0, input_current_l3: 0,
    positive_current_16bit: 0, negative_current_16bit: 0, total_current_16bit: 0,
    positive_current_32bit: 0, negative_current_32bit: 0, total_current_32bit: 0
    }
