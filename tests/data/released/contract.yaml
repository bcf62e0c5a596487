# For each UPS or command under `on`, each sentence of `holds` is true with each word of `for` as `*`.
- on: check demo forget health mapping_import mapping_list mapping_show read run scan simulate
  holds: ['flag *']
  for: '--help -h'
- on: check demo forget health mapping_import mapping_list mapping_show read run scan simulate
  holds: ['flag * VALUE']
  for: '--log'
- on: check demo forget health mapping_import mapping_list mapping_show read run scan simulate
  holds: ['variable *']
  for: 'UPSBRIDGE_LOG=--log'
- on: check demo forget run
  holds: ['flag * VALUE']
  for: '--base-topic --homeassistant --homeassistant-prefix --mqtt --mqtt-ca-file --mqtt-cert-file --mqtt-client-id
    --mqtt-key-file --mqtt-password --mqtt-password-file --mqtt-republish --mqtt-username'
- on: check demo forget run
  holds: ['variable *']
  for: 'UPSBRIDGE_BASE_TOPIC=--base-topic UPSBRIDGE_HOMEASSISTANT=--homeassistant
    UPSBRIDGE_HOMEASSISTANT_PREFIX=--homeassistant-prefix UPSBRIDGE_MQTT=--mqtt UPSBRIDGE_MQTT_CA_FILE=--mqtt-ca-file
    UPSBRIDGE_MQTT_CERT_FILE=--mqtt-cert-file UPSBRIDGE_MQTT_CLIENT_ID=--mqtt-client-id
    UPSBRIDGE_MQTT_KEY_FILE=--mqtt-key-file UPSBRIDGE_MQTT_PASSWORD=--mqtt-password
    UPSBRIDGE_MQTT_PASSWORD_FILE=--mqtt-password-file UPSBRIDGE_MQTT_REPUBLISH=--mqtt-republish
    UPSBRIDGE_MQTT_USERNAME=--mqtt-username'
- on: check demo read run scan simulate
  holds: ['flag * VALUE']
  for: '--mapping'
- on: check demo read run simulate
  holds: ['variable *']
  for: 'UPSBRIDGE_MAPPING=--mapping'
- on: check demo run
  holds: ['flag * VALUE']
  for: '--http'
- on: check demo run
  holds: ['variable *']
  for: 'UPSBRIDGE_HTTP=--http'
- on: check forget run
  holds: ['flag * VALUE']
  for: '--config -c'
- on: check forget run
  holds: ['variable *']
  for: 'UPSBRIDGE_CONFIG=--config'
- on: check mapping_import read run simulate
  holds: ['flag * VALUE']
  for: '--address-base'
- on: check read run
  holds: ['flag * VALUE']
  for: '--battery-low-charge --battery-low-runtime --commands --gap --id --identity-check --shutdown-after'
- on: check read run
  holds: ['variable *']
  for: 'UPSBRIDGE_BATTERY_LOW_CHARGE=--battery-low-charge UPSBRIDGE_BATTERY_LOW_RUNTIME=--battery-low-runtime
    UPSBRIDGE_COMMANDS=--commands UPSBRIDGE_GAP=--gap UPSBRIDGE_ID=--id UPSBRIDGE_IDENTITY_CHECK=--identity-check
    UPSBRIDGE_SHUTDOWN_AFTER=--shutdown-after UPSBRIDGE_TIMEOUT=--timeout'
- on: check read run scan
  holds: ['flag *']
  for: '--rs485'
- on: check read run scan
  holds: ['flag * VALUE']
  for: '--device --timeout'
- on: check read run scan
  holds: ['variable *']
  for: 'UPSBRIDGE_DEVICE=--device UPSBRIDGE_RS485=--rs485'
- on: check read run scan simulate
  holds: ['flag * VALUE']
  for: '--baud --data-bits --mode --parity --stop-bits --unit'
- on: check read run simulate
  holds: ['variable *']
  for: 'UPSBRIDGE_ADDRESS_BASE=--address-base UPSBRIDGE_BAUD=--baud UPSBRIDGE_DATA_BITS=--data-bits UPSBRIDGE_MODE=--mode
    UPSBRIDGE_PARITY=--parity UPSBRIDGE_STOP_BITS=--stop-bits UPSBRIDGE_UNIT=--unit'
- on: check run
  holds: ['flag * VALUE']
  for: '--http-allow --http-hosts --http-password --http-password-file --name --nut --poll-alarms --poll-measurements
    --poll-modules --poll-status --timezone'
- on: check run
  holds: ['variable *']
  for: 'UPSBRIDGE_HTTP_ALLOW=--http-allow UPSBRIDGE_HTTP_HOSTS=--http-hosts UPSBRIDGE_HTTP_PASSWORD=--http-password
    UPSBRIDGE_HTTP_PASSWORD_FILE=--http-password-file UPSBRIDGE_NAME=--name UPSBRIDGE_NUT=--nut
    UPSBRIDGE_POLL_ALARMS=--poll-alarms UPSBRIDGE_POLL_MEASUREMENTS=--poll-measurements
    UPSBRIDGE_POLL_MODULES=--poll-modules UPSBRIDGE_POLL_STATUS=--poll-status UPSBRIDGE_TIMEZONE=--timezone'
- on: east
  holds: ['NUT has CMD *']
  for: 'beeper.toggle bypass.start'
- on: east
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'metric upsbridge_point_flag key=*',
    'topic state .* is a flag', 'topic state/* is true or false']
  for: 'awaiting_power battery_boost_charging battery_capacity_test_passed battery_contactor_closed
    battery_contactor_drive_off battery_float_charging battery_present battery_test_passed battery_test_running
    bypass_available bypass_breaker_closed bypass_sts_closed inverter_running inverter_standby inverter_starting
    inverter_sts_closed inverter_supplying manual_bypass_closed not_supplied on_battery on_bypass output_breaker_closed
    output_off output_off_as_requested rectifier_running rectifier_starting service_mode shutdown_pending
    supplied_by_bypass supplied_by_other_ups supplied_by_ups system_test_passed test_in_progress ups_off
    ups_off_as_requested'
- on: east
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'auxiliary_supply_fault auxiliary_supply_lost balancer_fault battery_1_voltage_fault battery_bad
    battery_capacity_test_failed battery_contactor_fault battery_depleted battery_eod battery_leakage
    battery_low_warning battery_temperature_fault battery_voltage_fault bypass_abnormal_shutdown bypass_backfeed
    bypass_fault_summary bypass_overcurrent_lockout bypass_scr_fault capacity_insufficient charger_fault
    charger_fault_summary cold_start_failed cold_start_switch_closed dc_bus_overvoltage dc_bus_short_circuit
    dc_bus_undervoltage_shutdown dc_overvoltage dc_undervoltage eco_inverter_overload eco_transfer_failed
    fan_fault_summary fuse_fault fuse_fault_summary general_warning heatsink_overtemperature input_backfeed
    input_current_fault_l1 input_current_fault_l2 input_current_fault_l3 input_fault input_fuse_fault
    input_overvoltage_l1 input_overvoltage_l2 input_overvoltage_l3 input_soft_start_failed input_undervoltage_l1
    input_undervoltage_l2 input_undervoltage_l3 input_voltage_abnormal internal_communication_lost
    interrupted_transfer_failed inverter_communication_fault inverter_fault inverter_fault_summary
    inverter_igbt_overcurrent inverter_overtemperature inverter_scr_fault inverter_soft_start_failed
    load_surge_transfer mains_fault manual_start_failed operator_error output_current_fault_l1 output_current_fault_l2
    output_current_fault_l3 output_fault output_overfrequency output_overvoltage_l1 output_overvoltage_l2
    output_overvoltage_l3 output_underfrequency output_undervoltage_l1 output_undervoltage_l2 output_undervoltage_l3
    overload_summary overtemperature parallel_bypass_request parallel_cable_fault parallel_current_sharing_fault
    rectifier_fault rectifier_igbt_overcurrent shutdown_imminent soft_start_contactor_fault
    soft_start_parallel_contactor_fault system_test_failed test_failed'
- on: east
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* %', 'metric upsbridge_point_ratio key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'parallel_load_l1 parallel_load_l2 parallel_load_l3'
- on: east
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* A', 'metric upsbridge_point_amperes key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'input_dc_current'
- on: east
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'metric upsbridge_point_volts key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'input_dc_voltage'
- on: east
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* VA', 'metric upsbridge_point_voltamperes key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'parallel_apparent_power_l1 parallel_apparent_power_l2 parallel_apparent_power_l3'
- on: east
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* W', 'metric upsbridge_point_watts key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'parallel_power_l1 parallel_power_l2 parallel_power_l3'
- on: east
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'monitor_firmware protocol_version'
- on: east
  holds: ['entity * has the state (none)', 'entity * has the state even', 'entity * has the state odd']
  for: 'NODE.command-set_parity_value'
- on: east
  holds: ['entity * has the state 1', 'entity * has the state 2']
  for: 'NODE.command-set_stop_bits_value'
- on: east
  holds: ['entity * has the state 1200', 'entity * has the state 2400', 'entity * has the state 4800',
    'entity * has the state 9600']
  for: 'NODE.command-set_baud_rate_value'
- on: east
  holds: ['entity * has the state battery_test', 'entity * has the state epo', 'entity * has the state initializing',
    'entity * has the state manual_bypass', 'entity * has the state power_up', 'entity * has the state standby']
  for: 'NODE.mode'
- on: east
  holds: ['entity * has the state clear_faults', 'entity * has the state reset_serial_settings',
    'entity * has the state set_address', 'entity * has the state set_baud_rate', 'entity * has the state set_parity',
    'entity * has the state set_stop_bits', 'entity * has the state transfer_to_bypass']
  for: 'NODE.command-arm'
- on: east
  holds: ['entity NODE.* is sensor.ID_* state/* var', 'topic state/*']
  for: 'parallel_reactive_power_l1 parallel_reactive_power_l2 parallel_reactive_power_l3'
- on: east
  holds: ['entity NODE.command-* is button.ID_* command/*']
  for: 'clear_faults clear_log reset_serial_settings set_address set_baud_rate set_parity set_stop_bits toggle_buzzer
    transfer_to_bypass'
- on: east
  holds: ['entity NODE.command-* is number.ID_* held/set_address/value command/set_address']
  for: 'set_address_value'
- on: east
  holds: ['entity NODE.command-* is select.ID_* held/set_baud_rate/value command/set_baud_rate']
  for: 'set_baud_rate_value'
- on: east
  holds: ['entity NODE.command-* is select.ID_* held/set_parity/value command/set_parity']
  for: 'set_parity_value'
- on: east
  holds: ['entity NODE.command-* is select.ID_* held/set_stop_bits/value command/set_stop_bits']
  for: 'set_stop_bits_value'
- on: east
  holds: ['topic held/set_address/*', 'topic held/set_baud_rate/*', 'topic held/set_parity/*', 'topic held/set_stop_bits/*']
  for: 'value'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['NUT has VAR *']
  for: 'battery.charge battery.charge.low battery.current battery.runtime battery.runtime.low device.description device.mfr
    device.model device.type driver.name driver.version input.phases input.voltage server.info server.version ups.alarm
    ups.mfr ups.model ups.realpower ups.status ups.test.result'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state .* is a flag',
    'topic state/* is true or false']
  for: 'battery_low mains_failure shutdown_needed'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'topic state .* is a number', 'topic state/*']
  for: 'alarm_count'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* %', 'topic state .* is a number',
    'topic state/*']
  for: 'battery_charge'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* A', 'topic state .* is a number',
    'topic state/*']
  for: 'battery_current'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'topic state .* is a number',
    'topic state/*']
  for: 'input_voltage_l1'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* W', 'topic state .* is a number',
    'topic state/*']
  for: 'output_power output_power_l1'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* Wh', 'topic state .* is a number',
    'topic state/*']
  for: 'output_energy'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* s', 'topic state .* is a number',
    'topic state/*']
  for: 'battery_runtime'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'topic state .* is text', 'topic state/*']
  for: 'status'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity * has the state battery_test', 'entity * has the state bypass', 'entity * has the state eco',
    'entity * has the state fault', 'entity * has the state maintenance_bypass', 'entity * has the state off',
    'entity * has the state on_battery', 'entity * has the state online', 'entity * has the state starting']
  for: 'NODE.status'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity NODE.* is sensor.ID_* state/*', 'topic state/*']
  for: 'shutdown_reason'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity NODE.bridge-* is event.ID_* *']
  for: 'event'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity NODE.bridge-* is sensor.ID_* alarms']
  for: 'active_alarms'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity NODE.bridge-* is sensor.ID_* outage']
  for: 'last_outage'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity NODE.bridge-* is sensor.ID_* outage %']
  for: 'last_outage_lowest_charge'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity NODE.bridge-* is sensor.ID_* outage min']
  for: 'last_outage_duration'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity NODE.bridge-* is sensor.ID_* state/battery_runtime min']
  for: 'battery_runtime_minutes'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_alarms upsbridge_battery_charge_ratio upsbridge_battery_current_amperes upsbridge_battery_low
    upsbridge_battery_runtime_seconds upsbridge_input_voltage_volts{phase=l1} upsbridge_mains_failure
    upsbridge_on_battery upsbridge_output_energy_joules_total upsbridge_output_power_per_phase_watts{phase=l1}
    upsbridge_output_power_watts upsbridge_shutdown_needed upsbridge_status{status=battery_test}
    upsbridge_status{status=bypass} upsbridge_status{status=eco} upsbridge_status{status=fault}
    upsbridge_status{status=maintenance_bypass} upsbridge_status{status=off} upsbridge_status{status=on_battery}
    upsbridge_status{status=online} upsbridge_status{status=starting}'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['topic * is online']
  for: 'availability'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx story
  holds: ['a device has the identifier *']
  for: 'NODE'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx story
  holds: ['api .* is text']
  for: 'availability id manufacturer mapping model name'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx story
  holds: ['api .* is text', 'topic state .* is text']
  for: 'time'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx story
  holds: ['api .link .* is a flag', 'topic link .* is a flag']
  for: 'online'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx story
  holds: ['api .link .* is a number', 'topic link .* is a number']
  for: 'bad_checksums echoes exceptions foreign_frames junk_bytes late_replies port_errors requests timeouts'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx story
  holds: ['metric *']
  for: 'upsbridge_link_bad_checksums_total upsbridge_link_echoes_total upsbridge_link_exceptions_total
    upsbridge_link_foreign_frames_total upsbridge_link_junk_bytes_total upsbridge_link_late_replies_total
    upsbridge_link_port_errors_total upsbridge_link_requests_total upsbridge_link_timeouts_total upsbridge_up
    upsbridge_ups_info{name,mapping,manufacturer,model}'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['NUT has VAR *']
  for: 'ups.firmware'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'topic state .* is text', 'topic state/*']
  for: 'firmware'
- on: east extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_firmware_info{value}'
- on: east extends full ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['NUT has VAR *']
  for: 'input.L1-N.voltage input.L2-N.voltage'
- on: east extends full ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'topic state .* is a number',
    'topic state/*']
  for: 'input_voltage_l2'
- on: east extends full ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_input_voltage_volts{phase=l2}'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['NUT has VAR *']
  for: 'battery.temperature battery.voltage input.bypass.frequency input.bypass.phases input.bypass.voltage input.current
    input.frequency output.current output.frequency output.phases output.powerfactor output.voltage ups.load ups.power'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state .* is a flag',
    'topic state/* is true or false']
  for: 'battery_charging battery_discharging overload'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'epo'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'topic state .* is a number', 'topic state/*']
  for: 'output_power_factor_l1'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* %', 'topic state .* is a number',
    'topic state/*']
  for: 'output_load output_load_l1'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* A', 'topic state .* is a number',
    'topic state/*']
  for: 'input_current_l1 output_current_l1'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* Hz', 'topic state .* is a number',
    'topic state/*']
  for: 'bypass_frequency input_frequency output_frequency'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'topic state .* is a number',
    'topic state/*']
  for: 'battery_voltage bypass_voltage_l1 output_voltage_l1'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* VA', 'topic state .* is a number',
    'topic state/*']
  for: 'output_apparent_power output_apparent_power_l1'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* °C', 'topic state .* is a number',
    'topic state/*']
  for: 'battery_temperature'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity NODE.* is sensor.ID_* state/*', 'topic state/*']
  for: 'summary'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_battery_charging upsbridge_battery_discharging upsbridge_battery_temperature_celsius
    upsbridge_battery_voltage_volts upsbridge_bypass_frequency_hertz upsbridge_bypass_voltage_volts{phase=l1}
    upsbridge_input_current_amperes{phase=l1} upsbridge_input_frequency_hertz
    upsbridge_output_apparent_power_per_phase_voltamperes{phase=l1} upsbridge_output_apparent_power_voltamperes
    upsbridge_output_current_amperes{phase=l1} upsbridge_output_frequency_hertz
    upsbridge_output_load_per_phase_ratio{phase=l1} upsbridge_output_load_ratio upsbridge_output_power_factor{phase=l1}
    upsbridge_output_voltage_volts{phase=l1} upsbridge_overload'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx story
  holds: ['api .state .* is text', 'topic state .* is text']
  for: 'summary'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'metric upsbridge_point_flag key=*',
    'topic state .* is a flag', 'topic state/* is true or false']
  for: 'generator_connected'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'battery_reversed battery_voltage_low'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'topic state .* is a number', 'topic state/*']
  for: 'input_power_factor_l1'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* var', 'topic state .* is a number',
    'topic state/*']
  for: 'output_reactive_power_l1'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['metric *']
  for: 'upsbridge_input_power_factor{phase=l1} upsbridge_output_reactive_power_vars{phase=l1}'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'bypass_phase_sequence_fault'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state .* is a flag',
    'topic state/* is true or false']
  for: 'battery_replace'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'battery_test_failed bypass_fault bypass_overload bypass_overload_timeout bypass_voltage_abnormal general_fault
    maintenance_breaker_closed output_short_circuit transfer_limit_reached'
- on: east extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['metric *']
  for: 'upsbridge_battery_replace'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['NUT has VAR *']
  for: 'input.L1.current input.L2.current input.L3-N.voltage input.L3.current input.bypass.L1-N.voltage
    input.bypass.L2-N.voltage input.bypass.L3-N.voltage output.L1-N.voltage output.L1.current output.L1.power
    output.L1.power.percent output.L1.powerfactor output.L1.realpower output.L2-N.voltage output.L2.current
    output.L2.power output.L2.power.percent output.L2.powerfactor output.L2.realpower output.L3-N.voltage
    output.L3.current output.L3.power output.L3.power.percent output.L3.powerfactor output.L3.realpower'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'topic state .* is a number', 'topic state/*']
  for: 'output_power_factor_l2 output_power_factor_l3'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* %', 'topic state .* is a number',
    'topic state/*']
  for: 'output_load_l2 output_load_l3'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* A', 'topic state .* is a number',
    'topic state/*']
  for: 'input_current_l2 input_current_l3 output_current_l2 output_current_l3'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'topic state .* is a number',
    'topic state/*']
  for: 'bypass_voltage_l2 bypass_voltage_l3 input_voltage_l3 output_voltage_l2 output_voltage_l3'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* VA', 'topic state .* is a number',
    'topic state/*']
  for: 'output_apparent_power_l2 output_apparent_power_l3'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* W', 'topic state .* is a number',
    'topic state/*']
  for: 'output_power_l2 output_power_l3'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_bypass_voltage_volts{phase=l2} upsbridge_bypass_voltage_volts{phase=l3}
    upsbridge_input_current_amperes{phase=l2} upsbridge_input_current_amperes{phase=l3}
    upsbridge_input_voltage_volts{phase=l3} upsbridge_output_apparent_power_per_phase_voltamperes{phase=l2}
    upsbridge_output_apparent_power_per_phase_voltamperes{phase=l3} upsbridge_output_current_amperes{phase=l2}
    upsbridge_output_current_amperes{phase=l3} upsbridge_output_load_per_phase_ratio{phase=l2}
    upsbridge_output_load_per_phase_ratio{phase=l3} upsbridge_output_power_factor{phase=l2}
    upsbridge_output_power_factor{phase=l3} upsbridge_output_power_per_phase_watts{phase=l2}
    upsbridge_output_power_per_phase_watts{phase=l3} upsbridge_output_voltage_volts{phase=l2}
    upsbridge_output_voltage_volts{phase=l3}'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'topic state .* is a number', 'topic state/*']
  for: 'input_power_factor_l2 input_power_factor_l3'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* var', 'topic state .* is a number',
    'topic state/*']
  for: 'output_reactive_power_l2 output_reactive_power_l3'
- on: east extends ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['metric *']
  for: 'upsbridge_input_power_factor{phase=l2} upsbridge_input_power_factor{phase=l3}
    upsbridge_output_reactive_power_vars{phase=l2} upsbridge_output_reactive_power_vars{phase=l3}'
- on: east extends ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* Hz', 'metric upsbridge_point_hertz key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'bypass_frequency_l2 bypass_frequency_l3 input_frequency_l2 input_frequency_l3 output_frequency_l2
    output_frequency_l3'
- on: east full
  holds: ['NUT has CMD *']
  for: 'load.off.delay shutdown.reboot.graceful shutdown.stop'
- on: east full
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'fan_fault'
- on: east full
  holds: ['entity * has the state shutdown', 'entity * has the state shutdown_restart']
  for: 'NODE.command-arm'
- on: east full
  holds: ['entity NODE.command-* is button.ID_* command/*']
  for: 'cancel_shutdown set_clock shutdown shutdown_restart'
- on: east full
  holds: ['entity NODE.command-* is number.ID_* held/shutdown/value command/shutdown min']
  for: 'shutdown_minutes'
- on: east full
  holds: ['entity NODE.command-* is number.ID_* held/shutdown_restart/restart_after command/shutdown_restart min']
  for: 'shutdown_restart_restart_after'
- on: east full
  holds: ['entity NODE.command-* is number.ID_* held/shutdown_restart/value command/shutdown_restart min']
  for: 'shutdown_restart_minutes'
- on: east full
  holds: ['topic held/shutdown/*', 'topic held/shutdown_restart/*']
  for: 'value'
- on: east full
  holds: ['topic held/shutdown_restart/*']
  for: 'restart_after'
- on: east full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is text', 'metric upsbridge_point_info{value} key=*', 'topic state .* is text']
  for: 'shutdown_reason'
- on: east full kehua
  holds: ['NUT has CMD *']
  for: 'test.battery.start test.battery.start.quick'
- on: east full kehua
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'mode'
- on: east full kehua
  holds: ['entity * has the state battery', 'entity * has the state bypass', 'entity * has the state mains']
  for: 'NODE.mode'
- on: east full kehua
  holds: ['entity * has the state off']
  for: 'NODE.command-arm'
- on: east full kehua
  holds: ['entity NODE.bridge-* is sensor.ID_* result']
  for: 'last_command'
- on: east full kehua
  holds: ['entity NODE.command-* is button.ID_* command/*']
  for: 'battery_test'
- on: east full kehua
  holds: ['entity NODE.command-* is select.ID_* state/armed command/*']
  for: 'arm'
- on: east full kehua
  holds: ['topic state/*']
  for: 'armed'
- on: east ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity * has the state battery_low', 'entity * has the state no_battery_data',
    'entity * has the state not_needed', 'entity * has the state output_cut', 'entity * has the state timer']
  for: 'NODE.shutdown_reason'
- on: east ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['NUT has VAR *']
  for: 'ambient.temperature'
- on: east ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* °C', 'topic state .* is a number',
    'topic state/*']
  for: 'ambient_temperature'
- on: east ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['metric *']
  for: 'upsbridge_ambient_temperature_celsius'
- on: east huawei
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'metric upsbridge_point_flag key=*',
    'topic state .* is a flag', 'topic state/* is true or false']
  for: 'start_allowed'
- on: east huawei
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'battery_overtemperature output_overload overload_timeout'
- on: east huawei kehua
  holds: ['NUT has VAR *']
  for: 'input.L1-L2.voltage input.L2-L3.voltage input.L3-L1.voltage input.bypass.L1-L2.voltage input.bypass.L2-L3.voltage
    input.bypass.L3-L1.voltage output.L1-L2.voltage output.L2-L3.voltage output.L3-L1.voltage'
- on: east huawei kehua
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'topic state .* is a number',
    'topic state/*']
  for: 'bypass_voltage_l1_l2 bypass_voltage_l2_l3 bypass_voltage_l3_l1 input_voltage_l1_l2 input_voltage_l2_l3
    input_voltage_l3_l1 output_voltage_l1_l2 output_voltage_l2_l3 output_voltage_l3_l1'
- on: east huawei kehua
  holds: ['metric *']
  for: 'upsbridge_bypass_voltage_line_to_line_volts{phase=l1_l2} upsbridge_bypass_voltage_line_to_line_volts{phase=l2_l3}
    upsbridge_bypass_voltage_line_to_line_volts{phase=l3_l1} upsbridge_input_voltage_line_to_line_volts{phase=l1_l2}
    upsbridge_input_voltage_line_to_line_volts{phase=l2_l3} upsbridge_input_voltage_line_to_line_volts{phase=l3_l1}
    upsbridge_output_voltage_line_to_line_volts{phase=l1_l2} upsbridge_output_voltage_line_to_line_volts{phase=l2_l3}
    upsbridge_output_voltage_line_to_line_volts{phase=l3_l1}'
- on: east kehua
  holds: ['NUT has CMD *']
  for: 'load.off load.on test.battery.start.deep test.battery.stop'
- on: east kehua
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'bypass_frequency_abnormal input_frequency_abnormal input_phase_sequence_fault out_of_sync'
- on: east kehua
  holds: ['entity * has the state deep_battery_test', 'entity * has the state power_off', 'entity * has the state power_on']
  for: 'NODE.command-arm'
- on: east kehua
  holds: ['entity * has the state fault', 'entity * has the state maintenance_bypass']
  for: 'NODE.mode'
- on: east kehua
  holds: ['entity NODE.command-* is button.ID_* command/*']
  for: 'cancel_battery_test deep_battery_test power_off power_on'
- on: extends
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/*',
    'metric upsbridge_module_point_value{module} key=*', 'topic module/1/state .* is a number',
    'topic module/1/state/*']
  for: 'debug_word'
- on: extends
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'outage'
- on: extends
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_value key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'lit_modules'
- on: extends
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'metric upsbridge_point_volts key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'shutdown_imminent'
- on: extends
  holds: ['api .state .* is a number', 'metric upsbridge_point_value key=*', 'topic state .* is a number']
  for: 'shutdown_reason'
- on: extends
  holds: ['entity * has the state open', 'entity * has the state shut']
  for: 'NODE.summary'
- on: extends
  holds: ['metric upsbridge_point_info{value} key=*']
  for: 'summary'
- on: extends full
  holds: ['metric upsbridge_point_joules key=*']
  for: 'output_energy'
- on: extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['a device has the identifier *']
  for: 'NODE_M1'
- on: extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/*',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'alarm_count'
- on: extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['entity NODE_M1.bridge-* is sensor.ID_module_1_* alarms']
  for: 'active_alarms'
- on: extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_module_alarms{module} upsbridge_module_up{module}'
- on: extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['topic module/1/* is online']
  for: 'availability'
- on: extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['topic module/1/state .* is text']
  for: 'time'
- on: extends full ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'series'
- on: extends full kehua rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* A',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'output_current_l1'
- on: extends full kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_module_output_current_amperes{module,phase=l1}'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'battery_state'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['entity * has the state boost', 'entity * has the state discharging', 'entity * has the state float']
  for: 'NODE.battery_state'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'bypass_fan_fault'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'rectifier_state'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['entity * has the state idle']
  for: 'NODE.battery_state'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 huawei rm rmx
  holds: ['entity * has the state running']
  for: 'NODE.rectifier_state'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 kehua rm rmx
  holds: ['api .modules .1 .* is a flag', 'topic module/1/state/* is true or false']
  for: 'fan_fault'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['NUT has VAR *']
  for: 'input.bypass.current'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .modules .1 .* is a flag', 'entity NODE_M1.* is binary_sensor.ID_module_1_* module/1/state/* true',
    'topic module/1/state/* is true or false']
  for: 'inverter_fault output_overload rectifier_fault'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .modules .1 .* is a flag', 'topic module/1/state/* is true or false']
  for: 'inverter_overtemperature inverter_protection manual_shutdown overload_timeout rectifier_overtemperature'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'metric upsbridge_point_flag key=*',
    'topic state .* is a flag', 'topic state/* is true or false']
  for: 'ambient_sensor_missing battery_sensor_missing manual_bypass'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'battery_disconnected battery_end_of_discharge bypass_out_of_tracking_range electrolyte_leak general_alarm
    inhibited_after_discharge input_neutral_lost inverter_capacity_short inverter_start_inhibited redundancy_lost'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_value key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'bypass_power_factor_l1'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* A', 'topic state .* is a number',
    'topic state/*']
  for: 'bypass_current_l1'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* s', 'metric upsbridge_point_seconds key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'bypass_fan_running_time'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'battery_maintenance_result battery_test_result load_source phases'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['entity * has the state bypass', 'entity * has the state inverter', 'entity * has the state off']
  for: 'NODE.load_source'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['entity * has the state failed', 'entity * has the state not_run', 'entity * has the state passed',
    'entity * has the state running']
  for: 'NODE.battery_maintenance_result NODE.battery_test_result'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['entity * has the state ht11_1_3', 'entity * has the state ht11_6_20', 'entity * has the state ht31',
    'entity * has the state ht33_10_30', 'entity * has the state ht33_40_200', 'entity * has the state htx33',
    'entity * has the state rm', 'entity * has the state rmx']
  for: 'NODE.series'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['entity * has the state off', 'entity * has the state soft_start']
  for: 'NODE.rectifier_state'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['entity * has the state one_to_one', 'entity * has the state one_to_three', 'entity * has the state three_to_one',
    'entity * has the state three_to_three', 'entity * has the state two_to_two']
  for: 'NODE.phases'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['entity NODE_M1.* is binary_sensor.ID_module_1_* module/1/state/* true']
  for: 'fan_fault'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['metric *']
  for: 'upsbridge_bypass_current_amperes{phase=l1}'
- on: extends ht11_1_3 ht11_6_20 ht31 ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['metric upsbridge_point_flag key=*', 'topic state .* is a flag']
  for: 'maintenance_breaker_closed'
- on: extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* A', 'topic state .* is a number',
    'topic state/*']
  for: 'battery_current_negative battery_current_positive'
- on: extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'topic state .* is a number',
    'topic state/*']
  for: 'battery_voltage_negative battery_voltage_positive'
- on: extends ht33_10_30 ht33_40_200 htx33 huawei kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_battery_current_negative_amperes upsbridge_battery_current_positive_amperes
    upsbridge_battery_voltage_negative_volts upsbridge_battery_voltage_positive_volts'
- on: extends ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['NUT has VAR *']
  for: 'input.bypass.L1.current input.bypass.L2.current input.bypass.L3.current'
- on: extends ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_value key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'bypass_power_factor_l2 bypass_power_factor_l3'
- on: extends ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* A', 'topic state .* is a number',
    'topic state/*']
  for: 'bypass_current_l2 bypass_current_l3'
- on: extends ht33_10_30 ht33_40_200 htx33 rm rmx
  holds: ['metric *']
  for: 'upsbridge_bypass_current_amperes{phase=l2} upsbridge_bypass_current_amperes{phase=l3}'
- on: extends kehua rm rmx
  holds: ['api .modules .1 .* is a flag', 'topic module/1/state/* is true or false']
  for: 'output_short_circuit'
- on: extends kehua rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* %',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'output_load output_load_l1 output_load_l2 output_load_l3'
- on: extends kehua rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* A',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'input_current_l1 input_current_l2 input_current_l3 output_current_l2 output_current_l3'
- on: extends kehua rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* VA',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'output_apparent_power output_apparent_power_l1 output_apparent_power_l2 output_apparent_power_l3'
- on: extends kehua rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* W',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'output_power output_power_l1 output_power_l2 output_power_l3'
- on: extends kehua rm rmx
  holds: ['metric *']
  for: 'upsbridge_module_input_current_amperes{module,phase=l1} upsbridge_module_input_current_amperes{module,phase=l2}
    upsbridge_module_input_current_amperes{module,phase=l3}
    upsbridge_module_output_apparent_power_per_phase_voltamperes{module,phase=l1}
    upsbridge_module_output_apparent_power_per_phase_voltamperes{module,phase=l2}
    upsbridge_module_output_apparent_power_per_phase_voltamperes{module,phase=l3}
    upsbridge_module_output_apparent_power_voltamperes{module} upsbridge_module_output_current_amperes{module,phase=l2}
    upsbridge_module_output_current_amperes{module,phase=l3}
    upsbridge_module_output_load_per_phase_ratio{module,phase=l1}
    upsbridge_module_output_load_per_phase_ratio{module,phase=l2}
    upsbridge_module_output_load_per_phase_ratio{module,phase=l3} upsbridge_module_output_load_ratio{module}
    upsbridge_module_output_power_per_phase_watts{module,phase=l1}
    upsbridge_module_output_power_per_phase_watts{module,phase=l2}
    upsbridge_module_output_power_per_phase_watts{module,phase=l3} upsbridge_module_output_power_watts{module}'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a flag', 'entity NODE_M1.* is binary_sensor.ID_module_1_* module/1/state/* true',
    'metric upsbridge_module_point_flag{module} key=*', 'topic module/1/state .* is a flag',
    'topic module/1/state/* is true or false']
  for: 'bcb_closed bcb_connected bcb_tripped bypass_abnormal bypass_available bypass_breaker_closed
    bypass_out_of_tracking_range bypass_voltage_abnormal display_key_pressed epo generator_connected
    input_breaker_closed interrupted_transfer_allowed inverter_available inverter_capacity_short inverter_start_allowed
    load_above_inverter_capacity load_bus_sync_available mains_abnormal mains_frequency_abnormal mains_voltage_abnormal
    maintenance_breaker_closed negative_battery_breaker_closed negative_battery_connected
    negative_battery_end_of_discharge negative_battery_voltage_low output_breaker_closed
    positive_battery_breaker_closed positive_battery_connected positive_battery_end_of_discharge
    positive_battery_voltage_low power_up_finished pulled_out service_mode sleeping synchronized waveform_recording
    waveform_stored'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a flag', 'topic module/1/state/* is true or false']
  for: 'auxiliary_power_lost battery_cold_start_failed battery_leakage_current bypass_backfeed bypass_overcurrent_lockout
    bypass_overload bypass_overload_timeout bypass_phase_sequence_fault bypass_scr_fault current_sharing_fault
    dc_bus_unbalanced fan_fault_overtemperature inlet_sensor_fault input_backfeed input_current_abnormal_l1
    input_current_abnormal_l2 input_current_abnormal_l3 input_current_unbalanced input_fuse_blown
    input_inductor_overtemperature input_neutral_lost input_overcurrent_timeout input_phase_sequence_fault
    inverter_backfeed inverter_bridge_open inverter_communication_fault inverter_igbt_overcurrent
    inverter_inductor_overtemperature inverter_relay_open inverter_relay_shorted inverter_scr_fault load_surge_transfer
    manual_start_failed negative_battery_reversed negative_battery_temperature_abnormal negative_charger_fault
    negative_charger_overtemperature negative_dc_bus_overvoltage negative_dc_bus_undervoltage operator_error
    outlet_sensor_fault outlet_temperature_abnormal output_current_abnormal_l1 output_current_abnormal_l2
    output_current_abnormal_l3 output_fuse_blown parallel_cable_fault positive_battery_reversed
    positive_battery_temperature_abnormal positive_charger_fault positive_charger_overtemperature
    positive_dc_bus_overvoltage positive_dc_bus_undervoltage pwm_sync_fault rectifier_igbt_overcurrent
    rectifier_soft_start_failed shutdown_on_bypass_failure sync_signal_fault system_test_failed transfer_limit_reached'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/*',
    'metric upsbridge_module_point_value{module} key=*', 'topic module/1/state .* is a number',
    'topic module/1/state/*']
  for: 'display_page inverter_id rectifier_id'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/*',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'input_power_factor_l1 input_power_factor_l2 input_power_factor_l3 output_power_factor_l1 output_power_factor_l2
    output_power_factor_l3'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* A',
    'metric upsbridge_module_point_amperes{module} key=*', 'topic module/1/state .* is a number',
    'topic module/1/state/*']
  for: 'charge_current_negative charge_current_positive discharge_current_negative discharge_current_positive'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* Hz',
    'metric upsbridge_module_point_hertz{module} key=*', 'topic module/1/state .* is a number',
    'topic module/1/state/*']
  for: 'input_frequency_l2 input_frequency_l3 output_frequency_l2 output_frequency_l3'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* Hz',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'input_frequency output_frequency'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* V',
    'metric upsbridge_module_point_volts{module} key=*', 'topic module/1/state .* is a number',
    'topic module/1/state/*']
  for: 'charger_voltage_negative charger_voltage_positive dc_bus_voltage_negative dc_bus_voltage_positive
    inverter_voltage_l1 inverter_voltage_l2 inverter_voltage_l3'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* V',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'battery_voltage battery_voltage_negative battery_voltage_positive bypass_voltage_l1 bypass_voltage_l2
    bypass_voltage_l3 input_voltage_l1 input_voltage_l2 input_voltage_l3 output_voltage_l1 output_voltage_l2
    output_voltage_l3'
- on: extends rm rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* var',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'output_reactive_power_l1 output_reactive_power_l2 output_reactive_power_l3'
- on: extends rm rmx
  holds: ['api .modules .1 .* is text', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/*',
    'metric upsbridge_module_point_info{module,value} key=*', 'topic module/1/state .* is text',
    'topic module/1/state/*']
  for: 'battery_maintenance_result battery_state battery_test_result input_voltage_level_l1 input_voltage_level_l2
    input_voltage_level_l3 inverter_firmware inverter_state inverter_supply load_source rectifier_firmware
    rectifier_state sync_source system_test_result'
- on: extends rm rmx
  holds: ['api .modules .1 .* is text', 'topic module/1/state/*']
  for: 'negative_battery_voltage_level negative_charger_voltage_level output_voltage_level_l1 output_voltage_level_l2
    output_voltage_level_l3 positive_battery_voltage_level positive_charger_voltage_level'
- on: extends rm rmx
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_value key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'module_count'
- on: extends rm rmx
  holds: ['entity * has the state boost', 'entity * has the state discharging', 'entity * has the state disconnected',
    'entity * has the state float', 'entity * has the state idle']
  for: 'NODE_M1.battery_state'
- on: extends rm rmx
  holds: ['entity * has the state bypass', 'entity * has the state inverter', 'entity * has the state off',
    'entity * has the state other_module']
  for: 'NODE_M1.load_source'
- on: extends rm rmx
  holds: ['entity * has the state bypass', 'entity * has the state load_bus', 'entity * has the state oscillator']
  for: 'NODE_M1.sync_source'
- on: extends rm rmx
  holds: ['entity * has the state failed', 'entity * has the state not_run', 'entity * has the state passed']
  for: 'NODE_M1.system_test_result'
- on: extends rm rmx
  holds: ['entity * has the state failed', 'entity * has the state not_run', 'entity * has the state passed',
    'entity * has the state running']
  for: 'NODE_M1.battery_maintenance_result NODE_M1.battery_test_result'
- on: extends rm rmx
  holds: ['entity * has the state high', 'entity * has the state low', 'entity * has the state normal']
  for: 'NODE_M1.input_voltage_level_l1 NODE_M1.input_voltage_level_l2 NODE_M1.input_voltage_level_l3'
- on: extends rm rmx
  holds: ['entity * has the state not_ready', 'entity * has the state ready', 'entity * has the state supplying']
  for: 'NODE_M1.inverter_supply'
- on: extends rm rmx
  holds: ['entity * has the state off', 'entity * has the state running', 'entity * has the state soft_start']
  for: 'NODE_M1.inverter_state NODE_M1.rectifier_state'
- on: extends rm rmx
  holds: ['metric *']
  for: 'upsbridge_module_battery_voltage_negative_volts{module} upsbridge_module_battery_voltage_positive_volts{module}
    upsbridge_module_battery_voltage_volts{module} upsbridge_module_bypass_voltage_volts{module,phase=l1}
    upsbridge_module_bypass_voltage_volts{module,phase=l2} upsbridge_module_bypass_voltage_volts{module,phase=l3}
    upsbridge_module_input_frequency_hertz{module} upsbridge_module_input_power_factor{module,phase=l1}
    upsbridge_module_input_power_factor{module,phase=l2} upsbridge_module_input_power_factor{module,phase=l3}
    upsbridge_module_input_voltage_volts{module,phase=l1} upsbridge_module_input_voltage_volts{module,phase=l2}
    upsbridge_module_input_voltage_volts{module,phase=l3} upsbridge_module_output_frequency_hertz{module}
    upsbridge_module_output_power_factor{module,phase=l1} upsbridge_module_output_power_factor{module,phase=l2}
    upsbridge_module_output_power_factor{module,phase=l3} upsbridge_module_output_reactive_power_vars{module,phase=l1}
    upsbridge_module_output_reactive_power_vars{module,phase=l2}
    upsbridge_module_output_reactive_power_vars{module,phase=l3} upsbridge_module_output_voltage_volts{module,phase=l1}
    upsbridge_module_output_voltage_volts{module,phase=l2} upsbridge_module_output_voltage_volts{module,phase=l3}'
- on: extends rmx
  holds: ['api .modules .1 .* is a flag', 'topic module/1/state/* is true or false']
  for: 'battery_or_charger_fault battery_voltage_sensing_fault bypass_voltage_sensing_fault capacitor_service_due
    connector_fault dc_bus_overvoltage duplicate_id fan_service_due firmware_mismatch input_scr_overtemperature
    input_scr_sensor_fault input_voltage_sensing_fault output_voltage_sensing_fault'
- on: extends rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* s',
    'metric upsbridge_module_point_seconds{module} key=*', 'topic module/1/state .* is a number',
    'topic module/1/state/*']
  for: 'capacitor_running_time fan_running_time'
- on: extends rmx
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* °C',
    'metric upsbridge_module_point_celsius{module} key=*', 'topic module/1/state .* is a number',
    'topic module/1/state/*']
  for: 'inlet_temperature inverter_igbt_temperature_l1 inverter_igbt_temperature_l2 inverter_igbt_temperature_l3
    outlet_temperature rectifier_igbt_temperature_l1 rectifier_igbt_temperature_l2 rectifier_igbt_temperature_l3'
- on: full
  holds: ['NUT has VAR *']
  for: 'device.serial ups.serial'
- on: full
  holds: ['api .modules .1 .* is a flag', 'topic module/1/state/* is true or false']
  for: 'hot'
- on: full
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'metric upsbridge_point_flag key=*',
    'topic state .* is a flag', 'topic state/* is true or false']
  for: 'battery_fitted is_normal'
- on: full
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'summary'
- on: full
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_value key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'sums'
- on: full
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'metric upsbridge_point_volts key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'float_setting ripple'
- on: full
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* s', 'metric upsbridge_point_seconds key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'clock_drift'
- on: full
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'serial_number'
- on: full
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'topic state/*']
  for: 'fuse'
- on: full
  holds: ['entity * has the state blown', 'entity * has the state good', 'entity * has the state warm']
  for: 'NODE.fuse'
- on: full
  holds: ['entity * has the state frame', 'entity * has the state tower']
  for: 'NODE.series'
- on: full
  holds: ['entity * has the state off', 'entity * has the state on']
  for: 'NODE.command-shutdown_return_value'
- on: full
  holds: ['entity * has the state shutdown_return']
  for: 'NODE.command-arm'
- on: full
  holds: ['entity NODE.command-* is button.ID_* command/*']
  for: 'shutdown_return'
- on: full
  holds: ['entity NODE.command-* is number.ID_* state/float_setting command/* V']
  for: 'float_voltage'
- on: full
  holds: ['entity NODE.command-* is select.ID_* held/shutdown_return/value command/shutdown_return']
  for: 'shutdown_return_value'
- on: full
  holds: ['topic held/shutdown_return/*']
  for: 'value'
- on: full huawei
  holds: ['NUT has VAR *']
  for: 'ups.temperature'
- on: full huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* °C', 'topic state .* is a number',
    'topic state/*']
  for: 'temperature'
- on: full huawei
  holds: ['metric *']
  for: 'upsbridge_temperature_celsius'
- on: full kehua
  holds: ['entity * has the state off']
  for: 'NODE.mode'
- on: full story
  holds: ['api .alarms[] .* is text', 'topic alarms[] .* is text']
  for: 'first_seen key name severity'
- on: full story
  holds: ['metric *']
  for: 'upsbridge_alarm_active{key,name,severity}'
- on: ht11_1_3
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'current_transformer_reversed'
- on: http
  holds: ['GET * gives 200 application/json']
  for: '/api/ups /api/ups/east'
- on: http
  holds: ['GET * gives 200 text/html']
  for: '/'
- on: http
  holds: ['GET * gives 200 text/plain']
  for: '/healthz /metrics'
- on: http
  holds: ['metric *']
  for: 'upsbridge_build_info{version}'
- on: huawei
  holds: ['NUT has VAR *']
  for: 'ups.power.nominal'
- on: huawei
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'metric upsbridge_point_flag key=*',
    'topic state .* is a flag', 'topic state/* is true or false']
  for: 'alarm_present battery_self_test bypass_self_test bypass_supplying bypass_taken_over capacity_test
    charger_power_limited ecm_parallel_master ecm_rack_master ecm_self_test forced_boost_charge imbalance_data_valid
    inverter_burn_in inverter_self_test inverter_sleeping inverter_start_allowed load_on_battery load_on_bypass
    module_derated notice_present output_allowed output_harmonics_high output_on
    parallel_inverter_capacity_insufficient rectifier_power_limited rectifier_sleeping scheduled_shallow_discharge_test
    shallow_discharge_test'
- on: huawei
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'ambient_sensor_communication_failure_1 ambient_sensor_communication_failure_2
    ambient_sensor_communication_failure_3 ambient_sensor_communication_failure_4 ambient_sensor_count_mismatch
    ats_fault battery_charge_overcurrent battery_charge_warning battery_eod_1 battery_eod_2 battery_ground_fault
    battery_monitor_count_mismatch battery_not_connected battery_overtemperature_protection battery_overvoltage
    battery_overvoltage_protection battery_runtime_warning battery_sensor_communication_failure_1
    battery_sensor_communication_failure_2 battery_sensor_communication_failure_3
    battery_sensor_communication_failure_4 battery_sensor_count_mismatch battery_transfer_count_abnormal
    battery_undertemperature battery_undervoltage battery_voltage_warning bcb_fault bcb_open_abnormal
    bsc_signal_abnormal btg_voltage_abnormal bypass_communication_failure bypass_configuration_failure
    bypass_current_sharing_uneven bypass_neutral_missing bypass_not_ready bypass_ntc_fault bypass_overcurrent
    bypass_overcurrent_timeout bypass_phase_sequence_reversed bypass_transfer_count_limit bypass_unit_alarm
    bypass_unit_fault_1 bypass_unit_fault_2 bypass_unit_fault_3 bypass_unit_fault_4 bypass_unit_fault_5
    bypass_unit_fault_6 bypass_voltage_abnormal_1 bypass_voltage_abnormal_2 charger_alarm_1 charger_alarm_12
    charger_alarm_2 charger_alarm_3 charger_alarm_4 charger_alarm_5 charger_alarm_6 charger_alarm_7 charger_alarm_8
    dc_bus_overvoltage_count_limit dip_switch_conflict discharger_fault_1 discharger_fault_2 discharger_fault_3
    door_open dry_contact_board_fault_1 dry_contact_board_fault_2 dry_contact_board_undervoltage_1
    dry_contact_board_undervoltage_2 dryb_communication_failure ecm_1_abnormal ecm_2_abnormal ecm_alarm_1 ecm_alarm_2
    ecm_bypass_neutral_missing ecm_bypass_phase_sequence_reversed ecm_bypass_unit_fault_4 ecm_bypass_voltage_abnormal_1
    ecm_bypass_voltage_abnormal_2 ecm_epo ecm_fault_1 ecm_fault_2 ecm_internal_fault_6 ecm_not_ready
    eco_voltage_abnormal fan_fault_1 fan_fault_2 fan_fault_3 fan_fault_4 fan_fault_5 generator_start_failure
    generator_stop_failure input_abnormal input_neutral_missing input_phase_sequence_reversed_1
    input_phase_sequence_reversed_3 input_surge_arrester_alarm input_undervoltage input_voltage_abnormal_1
    input_voltage_abnormal_2 input_voltage_abnormal_3 internal_fault_1 internal_fault_14 internal_fault_2
    internal_fault_3 internal_fault_4 internal_fault_5 internal_fault_6 internal_fault_7 internal_fault_8
    inverter_alarm_1 inverter_alarm_10 inverter_alarm_2 inverter_alarm_3 inverter_alarm_4 inverter_alarm_5
    inverter_alarm_6 inverter_alarm_7 inverter_alarm_8 inverter_alarm_9 inverter_fault_1 inverter_fault_10
    inverter_fault_11 inverter_fault_2 inverter_fault_23 inverter_fault_29 inverter_fault_3 inverter_fault_4
    inverter_fault_5 inverter_fault_6 inverter_fault_7 inverter_fault_8 inverter_fault_9 inverter_out_of_sync
    inverter_overload inverter_self_test_fault_1 inverter_self_test_fault_2 inverter_self_test_fault_3
    inverter_self_test_fault_4 load_surge_transfer_to_bypass maintenance_breaker_misoperation
    model_parameter_read_failure module_count_mismatch_1 module_count_mismatch_2 module_redundancy_insufficient
    mue07a_communication_failure neighbour_bypass_unit_alarm neighbour_requests_bypass neighbour_requests_inverter
    neighbour_requests_output_off no_restart_after_eod node_address_abnormal ntc_fault on_generator
    output_surge_arrester_alarm parallel_bypass_phase_sequence_mismatch parallel_cable_alarm_1 parallel_cable_alarm_2
    parallel_cable_alarm_3 parallel_cable_alarm_4 parallel_cable_fault_1 parallel_cable_fault_2 parallel_cable_fault_3
    parallel_cable_fault_4 parallel_cable_fault_5 parallel_cable_fault_6 parallel_maintenance_breaker_closed
    parallel_output_breaker_open parallel_output_wiring_mismatch parallel_settings_mismatch power_unit_count_mismatch_1
    power_unit_count_mismatch_2 rack_1_communication_failure rack_1_master_conflict rack_2_communication_failure
    rack_2_master_conflict rack_3_communication_failure rack_3_master_conflict rack_4_communication_failure
    rack_4_master_conflict rack_5_communication_failure rack_5_master_conflict rack_6_communication_failure
    rack_6_master_conflict rack_address_conflict rack_cable_alarm_1 rack_cable_alarm_10 rack_cable_alarm_11
    rack_cable_alarm_12 rack_cable_alarm_2 rack_cable_alarm_3 rack_cable_alarm_4 rack_cable_alarm_5 rack_cable_alarm_6
    rack_cable_alarm_9 rack_cable_fault_1 rack_cable_fault_10 rack_cable_fault_11 rack_cable_fault_12
    rack_cable_fault_13 rack_cable_fault_14 rack_cable_fault_15 rack_cable_fault_2 rack_cable_fault_3
    rack_cable_fault_4 rack_cable_fault_5 rack_cable_fault_6 rack_cable_fault_7 rack_count_mismatch rack_overload
    rack_redundancy_insufficient rack_supply_conflict rectifier_alarm_1 rectifier_alarm_2 rectifier_fault_1
    rectifier_fault_10 rectifier_fault_2 rectifier_fault_27 rectifier_fault_3 rectifier_fault_4 rectifier_fault_5
    rectifier_fault_7 rectifier_fault_8 rectifier_fault_9 rectifier_not_ready software_package_missing
    version_incompatible_1 version_incompatible_10 version_incompatible_11 version_incompatible_12
    version_incompatible_17 version_incompatible_18 version_incompatible_2 version_incompatible_21
    version_incompatible_22 version_incompatible_23 version_incompatible_24 version_incompatible_29
    version_incompatible_3 version_incompatible_30 version_incompatible_4 version_incompatible_41
    version_incompatible_42 version_incompatible_5 version_incompatible_6 version_incompatible_7 version_incompatible_8
    version_incompatible_9 water_leak'
- on: huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_value key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'output_crest_factor_l1 output_crest_factor_l2 output_crest_factor_l3 supplying_module_count
    supplying_module_count_packed'
- on: huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* %', 'metric upsbridge_point_ratio key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'ambient_humidity'
- on: huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* A', 'metric upsbridge_point_amperes key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'zero_sequence_current'
- on: huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'metric upsbridge_point_volts key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'dc_bus_voltage_negative dc_bus_voltage_positive'
- on: huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* VA', 'metric upsbridge_point_voltamperes key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'parallel_output_apparent_power_l1 parallel_output_apparent_power_l1_16bit parallel_output_apparent_power_l2
    parallel_output_apparent_power_l2_16bit parallel_output_apparent_power_l3 parallel_output_apparent_power_l3_16bit'
- on: huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* VA', 'topic state .* is a number',
    'topic state/*']
  for: 'rated_apparent_power'
- on: huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* W', 'metric upsbridge_point_watts key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'parallel_output_power_l1 parallel_output_power_l1_16bit parallel_output_power_l2 parallel_output_power_l2_16bit
    parallel_output_power_l3 parallel_output_power_l3_16bit'
- on: huawei
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* var', 'metric upsbridge_point_vars key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'parallel_output_reactive_power_l1 parallel_output_reactive_power_l1_16bit parallel_output_reactive_power_l2
    parallel_output_reactive_power_l2_16bit parallel_output_reactive_power_l3 parallel_output_reactive_power_l3_16bit'
- on: huawei
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'battery_alarm_level battery_breaker bcb_state bcb_state_packed bsc_role bypass_breaker bypass_input_state
    bypass_state bypass_unit_alarm_level cabinet_bypass_breaker cabinet_input_breaker cabinet_maintenance_breaker
    cabinet_output_breaker charger_alarm_level charger_state discharger_alarm_level discharger_state ecm_alarm_level
    input_breaker input_state inverter_alarm_level inverter_alarm_level_packed inverter_relay inverter_source
    inverter_source_packed inverter_state inverter_state_packed maintenance_breaker operating_mode output_breaker
    output_source parallel_maintenance_breaker parallel_output_breaker parallel_output_source rectifier_alarm_level
    rectifier_alarm_level_packed rectifier_source rectifier_source_packed rectifier_state_packed shutdown_effect supply
    transfer'
- on: huawei
  holds: ['entity * has the state abnormal', 'entity * has the state normal']
  for: 'NODE.bypass_input_state NODE.bypass_state NODE.input_state'
- on: huawei
  holds: ['entity * has the state battery', 'entity * has the state battery_eco', 'entity * has the state bypass',
    'entity * has the state joint', 'entity * has the state mains', 'entity * has the state mains_eco',
    'entity * has the state no_supply']
  for: 'NODE.supply'
- on: huawei
  holds: ['entity * has the state battery', 'entity * has the state mains', 'entity * has the state no_supply']
  for: 'NODE.rectifier_source NODE.rectifier_source_packed'
- on: huawei
  holds: ['entity * has the state boost_soft_start', 'entity * has the state cold_start', 'entity * has the state running',
    'entity * has the state stopped']
  for: 'NODE.discharger_state'
- on: huawei
  holds: ['entity * has the state boost_soft_start', 'entity * has the state running',
    'entity * has the state scr_soft_start', 'entity * has the state stopped']
  for: 'NODE.rectifier_state_packed'
- on: huawei
  holds: ['entity * has the state boost_soft_start', 'entity * has the state scr_soft_start',
    'entity * has the state stopped']
  for: 'NODE.rectifier_state'
- on: huawei
  holds: ['entity * has the state burn_in', 'entity * has the state frequency_converter',
    'entity * has the state intelligent_online', 'entity * has the state parallel',
    'entity * has the state parallel_eco', 'entity * has the state single', 'entity * has the state single_eco']
  for: 'NODE.operating_mode'
- on: huawei
  holds: ['entity * has the state bypass', 'entity * has the state interrupted_bypass', 'entity * has the state no_effect',
    'entity * has the state overload', 'entity * has the state power_loss']
  for: 'NODE.shutdown_effect'
- on: huawei
  holds: ['entity * has the state bypass', 'entity * has the state inverter', 'entity * has the state no_supply']
  for: 'NODE.inverter_source NODE.inverter_source_packed NODE.output_source NODE.parallel_output_source
    NODE.sharing_output_source'
- on: huawei
  holds: ['entity * has the state bypass_to_inverter', 'entity * has the state bypass_to_inverter_interrupted',
    'entity * has the state bypass_to_off', 'entity * has the state inverter_to_bypass',
    'entity * has the state inverter_to_bypass_interrupted', 'entity * has the state inverter_to_off',
    'entity * has the state no_transfer', 'entity * has the state off_to_bypass',
    'entity * has the state off_to_inverter']
  for: 'NODE.transfer'
- on: huawei
  holds: ['entity * has the state closed', 'entity * has the state not_connected', 'entity * has the state open']
  for: 'NODE.bcb_state NODE.bcb_state_packed'
- on: huawei
  holds: ['entity * has the state closed', 'entity * has the state open']
  for: 'NODE.battery_breaker NODE.bypass_breaker NODE.cabinet_bypass_breaker NODE.cabinet_input_breaker
    NODE.cabinet_maintenance_breaker NODE.cabinet_output_breaker NODE.input_breaker NODE.inverter_relay
    NODE.maintenance_breaker NODE.output_breaker NODE.parallel_maintenance_breaker NODE.parallel_output_breaker'
- on: huawei
  holds: ['entity * has the state critical', 'entity * has the state minor', 'entity * has the state normal']
  for: 'NODE.battery_alarm_level NODE.bypass_unit_alarm_level NODE.charger_alarm_level NODE.discharger_alarm_level
    NODE.ecm_alarm_level NODE.inverter_alarm_level NODE.inverter_alarm_level_packed NODE.rectifier_alarm_level
    NODE.rectifier_alarm_level_packed'
- on: huawei
  holds: ['entity * has the state inactive', 'entity * has the state master', 'entity * has the state slave']
  for: 'NODE.bsc_role'
- on: huawei
  holds: ['entity * has the state not_connected', 'entity * has the state sleeping']
  for: 'NODE.battery_state'
- on: huawei
  holds: ['entity * has the state running', 'entity * has the state soft_start', 'entity * has the state stopped']
  for: 'NODE.charger_state NODE.inverter_state NODE.inverter_state_packed'
- on: huawei
  holds: ['entity NODE.* is sensor.ID_* state/*', 'topic state/*']
  for: 'inverter_module_count sharing_output_source sleeping_module_count'
- on: huawei
  holds: ['entity NODE.* is sensor.ID_* state/* %', 'topic state/*']
  for: 'sharing_imbalance_l1 sharing_imbalance_l2 sharing_imbalance_l3'
- on: huawei
  holds: ['entity NODE.* is sensor.ID_* state/* A', 'topic state/*']
  for: 'sharing_current_l1 sharing_current_l2 sharing_current_l3'
- on: huawei
  holds: ['metric *']
  for: 'upsbridge_rated_apparent_power_voltamperes'
- on: kehua
  holds: ['api .modules .1 .* is a flag', 'api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true',
    'topic module/1/state/* is true or false', 'topic state/* is true or false']
  for: 'can_fault'
- on: kehua
  holds: ['api .modules .1 .* is a flag', 'topic module/1/state/* is true or false']
  for: 'dc_bus_fault fault fuse_fault input_fault not_seated output_voltage_abnormal overload_trip overload_warning
    overtemperature'
- on: kehua
  holds: ['api .modules .1 .* is a number', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/* °C',
    'topic module/1/state .* is a number', 'topic module/1/state/*']
  for: 'temperature'
- on: kehua
  holds: ['api .modules .1 .* is text', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/*',
    'metric upsbridge_module_point_info{module,value} key=*', 'topic module/1/state .* is text',
    'topic module/1/state/*']
  for: 'mode'
- on: kehua
  holds: ['api .modules .1 .* is text', 'entity NODE_M1.* is sensor.ID_module_1_* module/1/state/*',
    'topic module/1/state .* is text', 'topic module/1/state/*']
  for: 'firmware'
- on: kehua
  holds: ['api .state .* is a flag', 'entity NODE.* is binary_sensor.ID_* state/* true', 'topic state/* is true or false']
  for: 'battery_circuit_fault bypass_contactor_fault bypass_voltage_abnormal_l1 bypass_voltage_abnormal_l2
    bypass_voltage_abnormal_l3 dc_bus_imbalance dc_bus_low_negative dc_bus_low_positive dc_bus_undervoltage_negative
    dc_bus_undervoltage_positive eeprom_fault input_voltage_abnormal_l1 input_voltage_abnormal_l2
    input_voltage_abnormal_l3 inverter_contactor_fault inverter_overvoltage_l1 inverter_overvoltage_l2
    inverter_overvoltage_l3 inverter_undervoltage_l1 inverter_undervoltage_l2 inverter_undervoltage_l3
    inverter_voltage_abnormal_l1 inverter_voltage_abnormal_l2 inverter_voltage_abnormal_l3 module_10_offline
    module_11_offline module_12_offline module_13_offline module_14_offline module_15_offline module_16_offline
    module_17_offline module_18_offline module_19_offline module_1_offline module_20_offline module_21_offline
    module_22_offline module_23_offline module_24_offline module_25_offline module_26_offline module_27_offline
    module_28_offline module_29_offline module_2_offline module_30_offline module_3_offline module_4_offline
    module_5_offline module_6_offline module_7_offline module_8_offline module_9_offline module_id_fault
    output_breaker_open overload_trip_l1 overload_trip_l2 overload_trip_l3 overload_warning_l1 overload_warning_l2
    overload_warning_l3 rs485_fault'
- on: kehua
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_value key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'modules_inverting modules_online'
- on: kehua
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* V', 'metric upsbridge_point_volts key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'boost_voltage_setting float_voltage_setting'
- on: kehua
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* VA', 'metric upsbridge_point_voltamperes key=*',
    'topic state .* is a number', 'topic state/*']
  for: 'input_apparent_power_l1 input_apparent_power_l2 input_apparent_power_l3'
- on: kehua
  holds: ['api .state .* is a number', 'entity NODE.* is sensor.ID_* state/* mV/°C',
    'metric upsbridge_point_volts_per_celsius key=*', 'topic state .* is a number', 'topic state/*']
  for: 'temperature_compensation_setting'
- on: kehua
  holds: ['api .state .* is text', 'entity NODE.* is sensor.ID_* state/*', 'metric upsbridge_point_info{value} key=*',
    'topic state .* is text', 'topic state/*']
  for: 'battery_test_setting boost_charge_setting hardware_version hmi_firmware power_setting sleep_setting'
- on: kehua
  holds: ['entity * has the state battery', 'entity * has the state fault', 'entity * has the state mains',
    'entity * has the state standby']
  for: 'NODE_M1.mode'
- on: kehua
  holds: ['entity * has the state cancelled', 'entity * has the state deep', 'entity * has the state standard']
  for: 'NODE.battery_test_setting'
- on: kehua
  holds: ['entity * has the state off', 'entity * has the state on']
  for: 'NODE.boost_charge_setting NODE.power_setting NODE.sleep_setting'
- on: kehua
  holds: ['entity * has the state starting']
  for: 'NODE.mode'
- on: kehua
  holds: ['entity NODE.command-* is number.ID_* state/boost_voltage_setting command/* V']
  for: 'boost_voltage'
- on: kehua
  holds: ['entity NODE.command-* is number.ID_* state/float_voltage_setting command/* V']
  for: 'float_voltage'
- on: kehua
  holds: ['entity NODE.command-* is number.ID_* state/temperature_compensation_setting command/* mV/°C']
  for: 'temperature_compensation'
- on: kehua
  holds: ['entity NODE.command-* is switch.ID_* state/boost_charge_setting command/* on']
  for: 'boost_charge'
- on: kehua
  holds: ['entity NODE.command-* is switch.ID_* state/sleep_setting command/* on']
  for: 'sleep'
- on: kehua
  holds: ['metric *']
  for: 'upsbridge_module_firmware_info{module,value} upsbridge_module_temperature_celsius{module}'
- on: mapping_import
  holds: ['flag * VALUE']
  for: '--address-format --column --encoding --function --gain --sheet'
- on: mapping_show simulate
  holds: ['flag * VALUE']
  for: '--model'
- on: read
  holds: ['flag *']
  for: '--json'
- on: read
  holds: ['flag * VALUE']
  for: '--dump'
- on: read simulate
  holds: ['flag * VALUE']
  for: '--from'
- on: scan
  holds: ['flag *']
  for: '--all'
- on: simulate
  holds: ['flag *']
  for: '--no-vendor-functions --unpaced'
- on: simulate
  holds: ['flag * VALUE']
  for: '--link --listen --modules --scene'
- on: story
  holds: ['api .events[] .* is text', 'event alarm_cleared .* is text', 'event alarm_raised .* is text']
  for: 'first_seen key name severity'
- on: story
  holds: ['api .events[] .* is text', 'event alarm_cleared .* is text', 'event alarm_raised .* is text',
    'event link_lost .* is text', 'event link_restored .* is text', 'event status_changed .* is text']
  for: 'event_type time'
- on: story
  holds: ['api .events[] .* is text', 'event link_lost .* is text']
  for: 'last_status'
- on: story
  holds: ['api .events[] .* is text', 'event status_changed .* is text']
  for: 'from to'
- on: story
  holds: ['api .link .* is text', 'result topic .* is text', 'topic link .* is text']
  for: 'reason'
- on: story
  holds: ['api .link .* is text', 'topic link .* is text']
  for: 'cause'
- on: story
  holds: ['api .outage .* is a number', 'topic outage .* is a number']
  for: 'duration'
- on: story
  holds: ['api .outage .* is text', 'topic outage .* is text']
  for: 'start'
- on: story
  holds: ['metric *']
  for: 'upsbridge_offline_info{cause=no_reply}'
- on: story
  holds: ['result topic .* is text']
  for: 'command id outcome'
- on: story
  holds: ['topic * is offline']
  for: 'availability'
