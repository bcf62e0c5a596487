# The keys that mean the same on every family, and how each output presents them.
format: 1

# `to` and `factor` convert a document's unit to the published one. `kind` picks the deadband.
units:
  V:     {kind: voltage, class: voltage}
  A:     {kind: current, class: current}
  Hz:    {kind: frequency, class: frequency}
  W:     {kind: power, class: power}
  VA:    {kind: power, class: apparent_power}
  var:   {kind: power, class: reactive_power}
  "%":   {kind: percent}
  °C:    {kind: temperature, class: temperature}
  s:     {kind: duration, class: duration}
  Wh:    {class: energy}
  Ah:    {}
  mV/°C: {}
  kW:    {to: W, factor: 1000}
  kVA:   {to: VA, factor: 1000}
  kvar:  {to: var, factor: 1000}
  kWh:   {to: Wh, factor: 1000}
  min:   {to: s, factor: 60}
  h:     {to: s, factor: 3600}
  d:     {to: s, factor: 86400}

# `is` defaults to number, and `name` to the key in words. `class` is Home Assistant's device class,
# where the unit's is not enough. `default` computes the key for a mapping that lacks it, and
# `bridge` has the bridge work it out.
# `nut` is the variable on any UPS. Where the model has that key's `_l2`, each phase is `nut_phase`, and `nut` their mean.
# `snmp` is the object in RFC 1628's UPS-MIB. In a table, `phase` gives the line, and a total stands in for the only line.
# `snmp_alarm` is the well-known alarm that a flag raises there.
# `metric` is the name in Prometheus, without the prefix and the unit, and `phase` is its label. Totals, phases and pairs of
# phases have different names, so that a sum over one metric makes sense. A point must have such a key's kind and unit.
keys:
  status:          {is: label, bridge: true, show: diagnostic, icon: "mdi:power-plug-battery", metric: status}
  mains_failure:   {is: flag, show: main, class: problem, snmp_alarm: input_bad, metric: mains_failure}
  overload:        {is: flag, show: diagnostic, class: problem, snmp_alarm: output_overload, metric: overload}
  battery_low:     {is: flag, bridge: true, show: diagnostic, class: problem, snmp_alarm: low_battery, metric: battery_low}
  # The reason is sent first, so that it is already there for any client that acts on the flag.
  shutdown_reason: {is: label, bridge: true, show: diagnostic, icon: "mdi:server-off"}
  shutdown_needed: {is: flag, bridge: true, show: main, class: problem, metric: shutdown_needed}
  alarm_count:     {bridge: true, show: diagnostic, icon: "mdi:alert-circle-outline", metric: alarms}
  summary:         {is: text, bridge: true, show: main, icon: "mdi:power-plug-battery"}

  battery_charge:      {unit: "%", show: main, class: battery, nut: battery.charge, snmp: upsEstimatedChargeRemaining, metric: battery_charge}
  battery_runtime:     {unit: s, show: diagnostic, nut: battery.runtime, snmp: upsEstimatedMinutesRemaining, metric: battery_runtime}
  battery_temperature: {unit: °C, show: diagnostic, nut: battery.temperature, snmp: upsBatteryTemperature, metric: battery_temperature}
  battery_voltage:     {unit: V, show: diagnostic, icon: "mdi:current-dc", nut: battery.voltage, default: "sum(battery_voltage_positive, battery_voltage_negative)", snmp: upsBatteryVoltage, metric: battery_voltage}
  # Charging is positive.
  battery_current:     {unit: A, show: diagnostic, icon: "mdi:current-dc", nut: battery.current, default: "avg(battery_current_positive, battery_current_negative)", snmp: upsBatteryCurrent, metric: battery_current}
  battery_voltage_positive: {unit: V, show: diagnostic, icon: "mdi:current-dc", name: "Battery voltage, positive string", metric: battery_voltage_positive}
  battery_voltage_negative: {unit: V, show: diagnostic, icon: "mdi:current-dc", name: "Battery voltage, negative string", metric: battery_voltage_negative}
  battery_current_positive: {unit: A, show: diagnostic, icon: "mdi:current-dc", name: "Battery current, positive string", metric: battery_current_positive}
  battery_current_negative: {unit: A, show: diagnostic, icon: "mdi:current-dc", name: "Battery current, negative string", metric: battery_current_negative}
  # On boost charge, or on float charge and not yet full.
  battery_charging:    {is: flag, show: diagnostic, class: battery_charging, metric: battery_charging}
  battery_discharging: {is: flag, metric: battery_discharging}
  # The UPS reports the battery as bad or its test as failed.
  battery_replace:     {is: flag, show: diagnostic, class: problem, name: Battery needs replacing, snmp_alarm: battery_bad, metric: battery_replace}
  # The UPS's word on its last battery test, for the history and NUT's `ups.test.result`. Without the first, a test that
  # ends with the second false has passed.
  last_test_passed:    {is: flag}
  last_test_failed:    {is: flag}

  input_frequency:       {unit: Hz, show: diagnostic, nut: input.frequency, snmp: upsInputFrequency, metric: input_frequency}
  bypass_frequency:      {unit: Hz, show: diagnostic, nut: input.bypass.frequency, snmp: upsBypassFrequency, metric: bypass_frequency}
  output_frequency:      {unit: Hz, show: diagnostic, nut: output.frequency, snmp: upsOutputFrequency, metric: output_frequency}
  output_power:          {unit: W, show: main, nut: ups.realpower, default: "sum(output_power_l1, output_power_l2, output_power_l3)", snmp: upsOutputPower, metric: output_power}
  output_apparent_power: {unit: VA, show: diagnostic, nut: ups.power, default: "sum(output_apparent_power_l1, output_apparent_power_l2, output_apparent_power_l3)", metric: output_apparent_power}
  output_load:           {unit: "%", show: main, icon: "mdi:gauge", nut: ups.load, default: "max(output_load_l1, output_load_l2, output_load_l3)", snmp: upsOutputPercentLoad, metric: output_load}
  # The bridge adds up `output_power`, unless the mapping has the UPS's own counter.
  output_energy:         {unit: Wh, bridge: true, show: main}
  rated_apparent_power:  {unit: VA, show: diagnostic, nut: ups.power.nominal, snmp: upsConfigOutputVA, metric: rated_apparent_power}
  rated_power:            {unit: W, show: diagnostic, nut: ups.realpower.nominal, snmp: upsConfigOutputPower}
  rated_input_voltage:    {unit: V, show: diagnostic, nut: input.voltage.nominal, snmp: upsConfigInputVoltage}
  rated_input_frequency:  {unit: Hz, show: diagnostic, nut: input.frequency.nominal, snmp: upsConfigInputFreq}
  rated_output_voltage:   {unit: V, show: diagnostic, nut: output.voltage.nominal, snmp: upsConfigOutputVoltage}
  rated_output_frequency: {unit: Hz, show: diagnostic, nut: output.frequency.nominal, snmp: upsConfigOutputFreq}
  rated_battery_voltage:  {unit: V, show: diagnostic, nut: battery.voltage.nominal}
  ambient_temperature:   {unit: °C, show: diagnostic, nut: ambient.temperature, metric: ambient_temperature}
  # Inside the UPS or the module.
  temperature:           {unit: °C, show: diagnostic, nut: ups.temperature, metric: temperature}
  firmware:              {is: text, show: diagnostic, icon: "mdi:chip", nut: ups.firmware, snmp: upsIdentUPSSoftwareVersion, metric: firmware}
  # While this point is known, it replaces the model name that the mapping gives.
  model:                 {is: text}
  serial_number:         {is: text, icon: "mdi:identifier", nut: ups.serial}

  input_voltage_l1: {unit: V, show: diagnostic, nut: input.voltage, nut_phase: input.L1-N.voltage, snmp: upsInputVoltage, metric: input_voltage, phase: l1}
  input_voltage_l2: {unit: V, show: diagnostic, nut_phase: input.L2-N.voltage, snmp: upsInputVoltage, metric: input_voltage, phase: l2}
  input_voltage_l3: {unit: V, show: diagnostic, nut_phase: input.L3-N.voltage, snmp: upsInputVoltage, metric: input_voltage, phase: l3}
  input_voltage_l1_l2: {unit: V, nut: input.L1-L2.voltage, metric: input_voltage_line_to_line, phase: l1_l2}
  input_voltage_l2_l3: {unit: V, nut: input.L2-L3.voltage, metric: input_voltage_line_to_line, phase: l2_l3}
  input_voltage_l3_l1: {unit: V, nut: input.L3-L1.voltage, metric: input_voltage_line_to_line, phase: l3_l1}
  input_current_l1: {unit: A, show: diagnostic, nut: input.current, nut_phase: input.L1.current, snmp: upsInputCurrent, metric: input_current, phase: l1}
  input_current_l2: {unit: A, show: diagnostic, nut_phase: input.L2.current, snmp: upsInputCurrent, metric: input_current, phase: l2}
  input_current_l3: {unit: A, show: diagnostic, nut_phase: input.L3.current, snmp: upsInputCurrent, metric: input_current, phase: l3}
  input_power_factor_l1: {class: power_factor, metric: input_power_factor, phase: l1}
  input_power_factor_l2: {class: power_factor, metric: input_power_factor, phase: l2}
  input_power_factor_l3: {class: power_factor, metric: input_power_factor, phase: l3}

  bypass_voltage_l1: {unit: V, show: diagnostic, nut: input.bypass.voltage, nut_phase: input.bypass.L1-N.voltage, snmp: upsBypassVoltage, metric: bypass_voltage, phase: l1}
  bypass_voltage_l2: {unit: V, show: diagnostic, nut_phase: input.bypass.L2-N.voltage, snmp: upsBypassVoltage, metric: bypass_voltage, phase: l2}
  bypass_voltage_l3: {unit: V, show: diagnostic, nut_phase: input.bypass.L3-N.voltage, snmp: upsBypassVoltage, metric: bypass_voltage, phase: l3}
  bypass_voltage_l1_l2: {unit: V, nut: input.bypass.L1-L2.voltage, metric: bypass_voltage_line_to_line, phase: l1_l2}
  bypass_voltage_l2_l3: {unit: V, nut: input.bypass.L2-L3.voltage, metric: bypass_voltage_line_to_line, phase: l2_l3}
  bypass_voltage_l3_l1: {unit: V, nut: input.bypass.L3-L1.voltage, metric: bypass_voltage_line_to_line, phase: l3_l1}
  bypass_current_l1: {unit: A, nut: input.bypass.current, nut_phase: input.bypass.L1.current, snmp: upsBypassCurrent, metric: bypass_current, phase: l1}
  bypass_current_l2: {unit: A, nut_phase: input.bypass.L2.current, snmp: upsBypassCurrent, metric: bypass_current, phase: l2}
  bypass_current_l3: {unit: A, nut_phase: input.bypass.L3.current, snmp: upsBypassCurrent, metric: bypass_current, phase: l3}

  output_voltage_l1: {unit: V, show: diagnostic, nut: output.voltage, nut_phase: output.L1-N.voltage, snmp: upsOutputVoltage, metric: output_voltage, phase: l1}
  output_voltage_l2: {unit: V, show: diagnostic, nut_phase: output.L2-N.voltage, snmp: upsOutputVoltage, metric: output_voltage, phase: l2}
  output_voltage_l3: {unit: V, show: diagnostic, nut_phase: output.L3-N.voltage, snmp: upsOutputVoltage, metric: output_voltage, phase: l3}
  output_voltage_l1_l2: {unit: V, nut: output.L1-L2.voltage, metric: output_voltage_line_to_line, phase: l1_l2}
  output_voltage_l2_l3: {unit: V, nut: output.L2-L3.voltage, metric: output_voltage_line_to_line, phase: l2_l3}
  output_voltage_l3_l1: {unit: V, nut: output.L3-L1.voltage, metric: output_voltage_line_to_line, phase: l3_l1}
  output_current_l1: {unit: A, show: diagnostic, nut: output.current, nut_phase: output.L1.current, snmp: upsOutputCurrent, metric: output_current, phase: l1}
  output_current_l2: {unit: A, show: diagnostic, nut_phase: output.L2.current, snmp: upsOutputCurrent, metric: output_current, phase: l2}
  output_current_l3: {unit: A, show: diagnostic, nut_phase: output.L3.current, snmp: upsOutputCurrent, metric: output_current, phase: l3}
  output_power_l1: {unit: W, show: diagnostic, nut_phase: output.L1.realpower, snmp: upsOutputPower, metric: output_power_per_phase, phase: l1}
  output_power_l2: {unit: W, show: diagnostic, nut_phase: output.L2.realpower, snmp: upsOutputPower, metric: output_power_per_phase, phase: l2}
  output_power_l3: {unit: W, show: diagnostic, nut_phase: output.L3.realpower, snmp: upsOutputPower, metric: output_power_per_phase, phase: l3}
  output_apparent_power_l1: {unit: VA, nut_phase: output.L1.power, metric: output_apparent_power_per_phase, phase: l1}
  output_apparent_power_l2: {unit: VA, nut_phase: output.L2.power, metric: output_apparent_power_per_phase, phase: l2}
  output_apparent_power_l3: {unit: VA, nut_phase: output.L3.power, metric: output_apparent_power_per_phase, phase: l3}
  output_reactive_power_l1: {unit: var, metric: output_reactive_power, phase: l1}
  output_reactive_power_l2: {unit: var, metric: output_reactive_power, phase: l2}
  output_reactive_power_l3: {unit: var, metric: output_reactive_power, phase: l3}
  output_power_factor_l1: {class: power_factor, nut: output.powerfactor, nut_phase: output.L1.powerfactor, metric: output_power_factor, phase: l1}
  output_power_factor_l2: {class: power_factor, nut_phase: output.L2.powerfactor, metric: output_power_factor, phase: l2}
  output_power_factor_l3: {class: power_factor, nut_phase: output.L3.powerfactor, metric: output_power_factor, phase: l3}
  output_load_l1: {unit: "%", show: diagnostic, icon: "mdi:gauge", nut_phase: output.L1.power.percent, snmp: upsOutputPercentLoad, metric: output_load_per_phase, phase: l1}
  output_load_l2: {unit: "%", show: diagnostic, icon: "mdi:gauge", nut_phase: output.L2.power.percent, snmp: upsOutputPercentLoad, metric: output_load_per_phase, phase: l2}
  output_load_l3: {unit: "%", show: diagnostic, icon: "mdi:gauge", nut_phase: output.L3.power.percent, snmp: upsOutputPercentLoad, metric: output_load_per_phase, phase: l3}

# A command that is not listed here is guarded. `cancels` names the queued commands that it discards.
# `does` tells the shutdown rule that it starts or cancels a `test`, or a `cut` of the output.
# `setup` puts it among Home Assistant's configuration entities, as the `settings` are, and not at the top of the page.
# `nut` names the instant commands whose promise it keeps, and `nut_choices` those of its choices. A restart by a timer is no `shutdown.return`.
commands:
  battery_test:        {class: routine, does: test, setup: true, icon: "mdi:battery-sync", nut: [test.battery.start, test.battery.start.quick]}
  cancel_battery_test: {class: routine, does: cancel_test, setup: true, icon: "mdi:battery-remove", cancels: [battery_test, deep_battery_test, timed_battery_test], nut: [test.battery.stop]}
  cancel_shutdown:     {class: routine, does: cancel_cut, icon: "mdi:timer-off", cancels: [shutdown, shutdown_restart, shutdown_return], nut: [shutdown.stop]}
  set_clock:           {class: routine, setup: true, icon: "mdi:clock-check"}

  toggle_buzzer:            {class: settings, icon: "mdi:volume-off", nut: [beeper.toggle]}
  buzzer:                   {class: settings, icon: "mdi:volume-high", nut_choices: {"on": beeper.enable, "off": beeper.disable}}
  clear_log:                {class: settings, icon: "mdi:notification-clear-all"}
  float_voltage:            {class: settings}
  boost_voltage:            {class: settings}
  temperature_compensation: {class: settings}
  boost_charge:             {class: settings}
  sleep:                    {class: settings, name: Module sleep}

  shutdown:              {class: guarded, does: cut, icon: "mdi:timer-alert", nut: [load.off.delay]}
  shutdown_restart:      {class: guarded, does: cut, icon: "mdi:restart-alert", name: Shutdown and restart, nut: [shutdown.reboot.graceful]}
  shutdown_return:       {class: guarded, does: cut, icon: "mdi:timer-sync", name: Shutdown until the mains returns, nut: [shutdown.return]}
  power_on:              {class: guarded, icon: "mdi:power-on", nut: [load.on]}
  power_off:             {class: guarded, does: cut, icon: "mdi:power-off", nut: [load.off]}
  transfer_to_bypass:    {class: guarded, icon: "mdi:swap-horizontal", nut: [bypass.start]}
  transfer_to_inverter:  {class: guarded, icon: "mdi:swap-horizontal-bold", nut: [bypass.stop]}
  timed_battery_test:    {class: guarded, does: test, icon: "mdi:battery-clock"}
  deep_battery_test:     {class: guarded, does: test, icon: "mdi:battery-arrow-down", nut: [test.battery.start.deep]}
  clear_faults:          {class: guarded, icon: "mdi:alert-remove"}
  set_address:           {class: guarded, setup: true}
  set_baud_rate:         {class: guarded, setup: true}
  set_parity:            {class: guarded, setup: true}
  set_stop_bits:         {class: guarded, setup: true}
  reset_serial_settings: {class: guarded, setup: true}
