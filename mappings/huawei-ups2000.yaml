# Huawei UPS2000-A and UPS2000-G, 1-3 kVA, on their own RS-232 or USB port.
#
# Huawei's guide for these was not seen. The registers are those that three public programs use, and two owners'
# readings confirm most measurements. This mapping has not been tried on hardware.
# docs/reference/families/huawei-ups2000.md names the sources.
#
# In doubt:
# - Nobody has reported seeing the low-battery bit, so thresholds apply beside it.
# - The mains bit, 11043.7, has one weak source. It counts only while the mains feeds nothing.
# - What 11024 shows during a test is unknown, so the test bit alone makes one.
# - The sources put the heavier overload at 41197.3 and at 41198.3. Either raises it.
# - The limits of a good input are a guess.
# - The temperature is taken as signed, and the alarms' severities are suggestions.
#
# Left out: the 6-20 kVA units, which the identity check refuses. Their short test is at another address, and their
# status bits and most alarms are unknown. The restart by a timer (11047-11048) had no effect in its one reported trial.
format: 1
name: huawei-ups2000
description: Huawei UPS2000-A and -G, 1-3 kVA
manufacturer: Huawei
model: UPS2000
line: {baud: 9600}
# A reply now and then takes over a second.
timeout: 2s
poll: {status: 400ms, alarms: 2s, measurements: 2s}
# A request that the UPS doesn't understand can lock up its port, so only what other programs read is read.
fragile: true
limits: {max_registers: 43}
readable: {holding: [11000-11044, 11046, 12000-12033, 19009, 41180-41206]}
no_data: {u16: [0x7FFF, 0xFFFF], i16: [0x7FFF], u32: [0xFFFFFFFF], flags: [0xFFFF]}

identity:
  # Codes that no source lists pass, so that one can't keep the bridge away in an outage.
  - check: mode_code <= 15
    says: register 11024 holds a supply mode
  - check: rated_apparent_power in [1000, 2000, 3000]
    says: register 19009 holds a rating of 1, 2 or 3 kVA
  - check: first(battery_charge_code, 0) <= 100 and first(battery_voltage, 0) < 150
    says: the battery's charge and voltage are plausible

points:
  input_voltage_l1:      {holding: 11000, scale: 0.1, poll: status}
  input_frequency:       {holding: 11003, scale: 0.1, poll: status}
  bypass_voltage_l1:     {holding: 11004, scale: 0.1}
  bypass_frequency:      {holding: 11007, scale: 0.1}
  output_voltage_l1:     {holding: 11008, scale: 0.1}
  output_current_l1:     {holding: 11011, scale: 0.1}
  output_frequency:      {holding: 11014, scale: 0.1}
  output_power:          {holding: 11015, scale: 0.1, unit: kW}
  output_apparent_power: {holding: 11018, scale: 0.1, unit: kVA}
  output_load:           {holding: 11021, scale: 0.1}
  mode:
    holding: 11024
    poll: status
    show: diagnostic
    enum: {0: no_supply, 1: bypass, 2: mains, 3: battery, 5: eco, 6: eco_on_battery}
  temperature: {holding: 11027, type: i16, scale: 0.1, range: [-50, 150]}
  startup:     {holding: 11028, enum: {0: stopped, 1: starting, 2: start_failed, 3: started}, name: Start-up, poll: status}

  battery_test_running: {holding: 11043, bit: 2, poll: status}
  ups_failure:          {holding: 11043, bit: 4, alarm: critical, poll: status}
  battery_low_warning:  {holding: 11043, bit: 6, alarm: critical, snmp_alarm: low_battery, poll: status}
  mains_abnormal:       {holding: 11043, bit: 7, poll: status, hidden: true}
  auto_start:           {holding: 11044, type: bool, name: Starts when the mains returns, show: diagnostic}
  buzzer_enabled:       {holding: 11046, type: bool, invert: true}

  battery_voltage: {holding: 12000, scale: 0.1}
  # This register sometimes holds junk for one read, so no rule that stops servers waits for it.
  battery_state:   {holding: 12002, enum: {2: resting, 3: float, 4: boost, 5: discharging}, show: diagnostic}
  battery_charge:  {holding: 12003, range: [0, 100]}
  battery_runtime: {holding: 12004, type: u32}
  battery_blocks:       {holding: 12007, poll: once}
  battery_capacity:     {holding: 12033, unit: Ah, poll: once}
  rated_apparent_power: {holding: 19009, scale: 0.1, unit: kVA, poll: once}

  # The same registers as bare numbers, for the identity check
  mode_code:           {holding: 11024, hidden: true}
  battery_charge_code: {holding: 12003, hidden: true}

  too_hot_to_start:            {holding: 41180, bit: 3, alarm: critical, snmp_alarm: temp_bad}
  bypass_voltage_abnormal:     {holding: 41185, bit: 1, alarm: warning, snmp_alarm: bypass_bad}
  bypass_frequency_abnormal:   {holding: 41185, bit: 2, alarm: warning, snmp_alarm: bypass_bad}
  battery_overvoltage:         {holding: 41187, bit: 3, alarm: warning}
  battery_test_failed:         {holding: 41188, bit: 1, alarm: warning, snmp_alarm: diagnostic_test_failed}
  battery_undervoltage:        {holding: 41188, bit: 3, alarm: warning, snmp_alarm: low_battery}
  battery_disconnected:        {holding: 41194, bit: 4, alarm: critical, snmp_alarm: battery_bad}
  heavy_overload_bit:          {holding: 41197, bit: 3, hidden: true}
  light_overload:              {holding: 41197, bit: 5, alarm: warning, snmp_alarm: output_overload, name: Overload of 105-110 %}
  start_timed_out:             {holding: 41198, bit: 0, alarm: critical}
  heavy_overload_other_bit:    {holding: 41198, bit: 3, hidden: true}
  dc_bus_low:                  {holding: 41203, bit: 14, alarm: critical}
  dc_bus_high:                 {holding: 41203, bit: 15, alarm: critical}
  dc_bus_very_low:             {holding: 41204, bit: 1, alarm: critical}
  eeprom_fault:                {holding: 41204, bit: 5, alarm: warning, name: EEPROM fault}
  inverter_output_abnormal:    {holding: 41204, bit: 6, alarm: critical, snmp_alarm: output_bad}
  inverter_output_low:         {holding: 41204, bit: 7, alarm: critical, snmp_alarm: output_bad}
  dc_bus_unbalanced:           {holding: 41204, bit: 10, alarm: critical}
  overtemperature:             {holding: 41204, bit: 11, alarm: critical, snmp_alarm: temp_bad, name: "Too hot, gone to bypass"}
  charger_fault_bit:           {holding: 41204, bit: 13, hidden: true}
  charger_fault_other_bit:     {holding: 41206, bit: 4, hidden: true}
  inverter_overload_shutdown:  {holding: 41206, bit: 13, alarm: critical, snmp_alarm: output_overload}
  bypass_overload_shutdown:    {holding: 41206, bit: 14, alarm: critical, snmp_alarm: output_overload}
  heavy_overload: {value: heavy_overload_bit or heavy_overload_other_bit, alarm: warning, snmp_alarm: output_overload, name: Overload of 110-130 %}
  charger_fault:  {value: charger_fault_bit or charger_fault_other_bit, alarm: critical, snmp_alarm: charger_failed}

  input_is_good:
    hidden: true
    value: between(input_voltage_l1, 176, 280) and first(between(input_frequency, 45, 65), true)
  # A discharge with no good input counts whatever the mode says.
  battery_feeds_load:
    hidden: true
    value: >-
      mode in ['battery', 'eco_on_battery']
      or (not first(input_is_good, true) and first(battery_state == 'discharging' and mode in ['mains', 'eco'], false))
  mains_failure:
    value: >-
      (battery_feeds_load or not (known(mode) and mode in ['mains', 'eco', 'bypass']))
      and ((battery_feeds_load and not battery_test_running) or first(mains_abnormal, false) or not input_is_good)
  battery_low:     {value: battery_low_warning}
  battery_replace: {value: battery_test_failed}
  last_test_failed: {value: battery_test_failed, hidden: true}
  overload:        {value: light_overload or heavy_overload}
  battery_discharging:
    value: battery_feeds_load or first(battery_state == 'discharging', false)
  battery_charging:
    value: not battery_discharging and (battery_state == 'boost' or (battery_state == 'float' and battery_charge < 100))

status:
  battery_test: battery_test_running and not mode in ['no_supply', 'bypass']
  on_battery: battery_feeds_load
  eco: mode == 'eco'
  bypass: mode == 'bypass'
  online: mode == 'mains'
  starting: mode == 'no_supply' and startup == 'starting'
  fault: mode == 'no_supply' and ups_failure
  "off": mode == 'no_supply'

shutdown:
  test_flags: [battery_test_running]
  input_live: input_is_good and not first(mains_abnormal, false)

# Each write goes out as function 06, which is the one that an owner has seen work.
commands:
  battery_test:
    write: 12028
    value: 1
    requires: &ready_for_a_test
      - {check: "status in ['online', 'eco']", says: the UPS must be on mains}
      - {check: input_is_good, says: the mains must be good}
      - {check: not battery_low, says: the battery must not be low}
      - {check: not battery_disconnected, says: the battery must be connected}
    simulate: {scene: battery_test, lasts: 10s}
  deep_battery_test:
    write: 12021
    value: 1
    requires: *ready_for_a_test
    note: the test runs the battery down
    simulate: {scene: battery_test, lasts: 10m}
  cancel_battery_test: {write: 12023, value: 1, simulate: {ends: [battery_test]}}
  buzzer: {write: 11046, choices: {"on": 0, "off": 1}, read_back: buzzer_enabled}
  # `shutdown` and `transfer_to_bypass` each leave a setting behind. Both are put back after the start, which must not
  # wait for them.
  power_on:
    write: 11029
    value: 1
    after: [{write: 11044, value: 1}, {write: 11045, value: 0}]
    simulate: {ends: [output_off, bypass]}
  # The same write starts an output that is off, so this one is only for a UPS on bypass.
  transfer_to_inverter:
    write: 11029
    value: 1
    after: [{write: 11045, value: 0}]
    requires:
      - {check: status == 'bypass', says: the UPS must be on bypass}
    simulate: {ends: [bypass]}
  # 11045 decides whether a stop drops the load or puts it on bypass.
  power_off:
    before: [{write: 11045, value: 0}]
    write: 11030
    value: 1
    simulate: {scene: output_off}
  transfer_to_bypass:
    before: [{write: 11045, value: 1}]
    write: 11030
    value: 1
    requires:
      - {check: "status in ['online', 'eco']", says: the UPS must be on mains}
      - check: not (bypass_voltage_abnormal or bypass_frequency_abnormal) and bypass_voltage_l1 > 160
        says: the bypass must be live and free of alarms
    simulate: {scene: bypass}
  # 11044 decides whether the output returns with the mains. 11049 counts tenths of a minute.
  shutdown:
    before: [{write: 11044, value: 0}]
    write: 11049
    takes: 0.1-99
    unit: min
    scale: 0.1
    note: it can't be cancelled, and the UPS no longer starts by itself when the mains returns, until `power_on`
    simulate: {scene: output_off, delayed: true}
  shutdown_return:
    before: [{write: 11044, value: 1}]
    write: 11049
    takes: 0.1-99
    unit: min
    scale: 0.1
    requires:
      - check: mains_failure and not first(input_is_good and not first(mains_abnormal, false), false)
        says: the mains must have failed, since only its return is known to bring the output back
    note: it can't be cancelled
    simulate: {scene: output_off, delayed: true}

# A 3 kVA unit at 40 % load.
simulator:
  values: {
    mode: mains, startup: started, auto_start: true, buzzer_enabled: true, temperature: 24.6,
    input_voltage_l1: 229.4, input_frequency: 50.0, bypass_voltage_l1: 229.4, bypass_frequency: 50.0,
    output_voltage_l1: 230.1, output_current_l1: 5.2, output_frequency: 50.0,
    output_power: 1000, output_apparent_power: 1200, output_load: 40.0,
    battery_voltage: 82.1, battery_state: float, battery_charge: 100, battery_runtime: 1260,
    battery_blocks: 6, battery_capacity: 9, rated_apparent_power: 3000
    }
  scenes:
    outage: {
      mode: battery, mains_abnormal: true, bypass_voltage_abnormal: true,
      input_voltage_l1: 0, input_frequency: 0, bypass_voltage_l1: 0, bypass_frequency: 0,
      battery_state: discharging, battery_voltage: 74.2, battery_charge: 92, battery_runtime: 1140
      }
    low_battery: {
      mode: battery, mains_abnormal: true, bypass_voltage_abnormal: true, battery_low_warning: true,
      input_voltage_l1: 0, input_frequency: 0, bypass_voltage_l1: 0, bypass_frequency: 0,
      battery_state: discharging, battery_voltage: 65.3, battery_charge: 12, battery_runtime: 140
      }
    battery_test: {
      mode: battery, battery_test_running: true,
      battery_state: discharging, battery_voltage: 75.6, battery_charge: 98, battery_runtime: 1220
      }
    bypass: {mode: bypass, startup: stopped, output_voltage_l1: 229.4}
    overload: {
      light_overload: true, output_current_l1: 14.0, output_power: 2600, output_apparent_power: 3200,
      output_load: 107.0, battery_runtime: 330
      }
    output_off: {
      mode: no_supply, startup: stopped, output_voltage_l1: 0, output_current_l1: 0, output_frequency: 0,
      output_power: 0, output_apparent_power: 0, output_load: 0
      }
  without_power: {
    battery_state: resting
    }
