# Each check lists every alert that fires at that moment.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a healthy UPS, a battery test, a short bypass and a short disk fault alert nobody
    interval: 1m
    input_series:
      - {series: 'up{job="upsbridge"}', values: 1x30}
      - {series: 'upsbridge_store_up{instance="pi:8080"}', values: 1x17 0 0 0 1x9}
      - {series: 'upsbridge_up{ups="hall"}', values: 1x30}
      - {series: 'upsbridge_on_battery{ups="hall"}', values: 0x30}
      - {series: 'upsbridge_shutdown_needed{ups="hall"}', values: 0x30}
      - {series: 'upsbridge_status{ups="hall", status="battery_test"}', values: 1x30}
      - {series: 'upsbridge_status{ups="hall", status="bypass"}', values: 0x18 1 1 0x9}
      - {series: 'upsbridge_status{ups="hall", status="off"}', values: 0x30}
      - {series: 'upsbridge_overload{ups="hall"}', values: 0x30}
      - {series: 'upsbridge_battery_replace{ups="hall"}', values: 0x30}
      - {series: 'upsbridge_output_load_ratio{ups="hall"}', values: 0.8x30}
      - {series: 'upsbridge_battery_temperature_celsius{ups="hall"}', values: 25x30}
      - {series: 'upsbridge_alarm_active{ups="hall", key="generator", name="Generator", severity="info"}', values: 1x30}
      - {series: 'upsbridge_link_requests_total{ups="hall"}', values: 0+300x30}
      - {series: 'upsbridge_link_timeouts_total{ups="hall"}', values: 0+3x30}
      - {series: 'upsbridge_link_bad_checksums_total{ups="hall"}', values: 0x30}
    promql_expr_test:
      - expr: &firing ALERTS{alertstate="firing"}
        eval_time: 20m
        exp_samples: []

  - name: an outage that runs the battery down
    interval: 1m
    input_series:
      - {series: 'upsbridge_up{ups="hall"}', values: 1 1 1 0x20}
      - {series: 'upsbridge_on_battery{ups="hall"}', values: 0 1 1 stale}
      - {series: 'upsbridge_shutdown_needed{ups="hall"}', values: 0 0 1 stale}
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsOnBattery", alertstate="firing", severity="warning", ups="hall"}'
            value: 1
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsOnBattery", alertstate="firing", severity="warning", ups="hall"}'
            value: 1
          - labels: 'ALERTS{alertname="UpsShutdownNeeded", alertstate="firing", severity="critical", ups="hall"}'
            value: 1
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsLostOnBattery", alertstate="firing", severity="critical", ups="hall"}'
            value: 1
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsLostOnBattery", alertstate="firing", severity="critical", ups="hall"}'
            value: 1
          - labels: 'ALERTS{alertname="UpsOffline", alertstate="firing", severity="critical", ups="hall"}'
            value: 1

  - name: a cable that is pulled after an outage is only that
    interval: 1m
    input_series:
      - {series: 'upsbridge_up{ups="hall"}', values: 1 1 0x30}
      - {series: 'upsbridge_on_battery{ups="hall"}', values: 1 0 stale}
      - {series: 'upsbridge_link_requests_total{ups="hall"}', values: 0+12x30}
      - {series: 'upsbridge_link_timeouts_total{ups="hall"}', values: 0+12x30}
      - {series: 'upsbridge_link_bad_checksums_total{ups="hall"}', values: 0x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsOffline", alertstate="firing", severity="critical", ups="hall"}'
            value: 1

  - name: the bridge stops
    interval: 1m
    input_series:
      - {series: 'up{job="upsbridge"}', values: 1 0 0}
      - {series: 'up{job="other"}', values: 0 0 0}
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples: []
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsbridgeDown", alertstate="firing", severity="critical", job="upsbridge"}'
            value: 1

  - name: the disk is full until someone makes room
    interval: 1m
    input_series:
      - {series: 'upsbridge_store_up{instance="pi:8080"}', values: 1 0x5 1}
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples: []
      - expr: *firing
        eval_time: 7m
        exp_samples: []
    alert_rule_test:
      - alertname: UpsbridgeHistoryNotSaved
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:8080"}
            exp_annotations:
              summary: "The bridge at pi:8080 can't save its history"
              description: "It still watches its UPSs, but a restart would lose its timers. Its page and log say why."

  - name: an overload ends on bypass, and then with the output off
    interval: 1m
    input_series:
      - {series: 'upsbridge_overload{ups="hall"}', values: 1 0x4}
      - {series: 'upsbridge_status{ups="hall", status="bypass"}', values: 0 1 1 1 0}
      - {series: 'upsbridge_status{ups="hall", status="off"}', values: 0 0 0 0 1}
    promql_expr_test:
      - expr: *firing
        eval_time: 0m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsOverloaded", alertstate="firing", severity="critical", ups="hall"}'
            value: 1
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsOnBypass", alertstate="firing", severity="warning", status="bypass", ups="hall"}'
            value: 1
      - expr: *firing
        eval_time: 4m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsOutputOff", alertstate="firing", severity="critical", status="off", ups="hall"}'
            value: 1

  - name: slow troubles have to last
    interval: 1m
    input_series:
      - {series: 'upsbridge_up{ups="hall"}', values: 1x30}
      - {series: 'upsbridge_output_load_ratio{ups="hall"}', values: 0.85x30}
      - {series: 'upsbridge_battery_temperature_celsius{ups="hall"}', values: 38x30}
      - {series: 'upsbridge_battery_replace{ups="hall"}', values: 1x30}
      - {series: 'upsbridge_link_requests_total{ups="hall"}', values: 0+300x30}
      - {series: 'upsbridge_link_timeouts_total{ups="hall"}', values: 0+12x30}
      - {series: 'upsbridge_link_bad_checksums_total{ups="hall"}', values: 0+12x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - labels: 'ALERTS{alertname="UpsLoadHigh", alertstate="firing", severity="warning", ups="hall"}'
            value: 1
          - labels: 'ALERTS{alertname="UpsBatteryHot", alertstate="firing", severity="warning", ups="hall"}'
            value: 1
          - labels: 'ALERTS{alertname="UpsBatteryNeedsReplacing", alertstate="firing", severity="warning", ups="hall"}'
            value: 1
          - labels: 'ALERTS{alertname="UpsLineErrors", alertstate="firing", severity="warning", ups="hall"}'
            value: 1
    alert_rule_test:
      - alertname: UpsLineErrors
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, ups: hall}
            exp_annotations:
              summary: "The line to UPS hall loses 8% of its requests"
              description: "Check the cable, its termination and the timeout."

  - name: a target that keeps failing alerts, and one that fails briefly does not
    interval: 1m
    input_series:
      - {series: 'upsbridge_notify_up{instance="pi:8080", target="1", type="ntfy"}', values: 1x10 0x5}
      - {series: 'upsbridge_notify_up{instance="pi:8080", target="2", type="mail"}', values: 0x16}
    alert_rule_test:
      - alertname: UpsbridgeMessagesNotSent
        eval_time: 14m
        exp_alerts: []
      - alertname: UpsbridgeMessagesNotSent
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:8080", target: "2", type: mail}
            exp_annotations:
              summary: "The bridge at pi:8080 can't send to its mail target 2"
              description: "That target may not hear of an outage. The bridge's page and log say why."

  - name: an alarm keeps its severity, and names its module
    interval: 1m
    input_series:
      - {series: 'upsbridge_alarm_active{ups="hall", key="epo", name="EPO", severity="critical"}', values: 1x2}
      - {series: 'upsbridge_alarm_active{ups="hall", module="3", key="fan", name="Fan", severity="warning"}', values: 1x2}
    alert_rule_test:
      - alertname: UpsAlarm
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, ups: hall, key: epo, name: EPO}
            exp_annotations:
              summary: "UPS hall: EPO"
              description: "The UPS itself reports this alarm."
          - exp_labels: {severity: warning, ups: hall, module: "3", key: fan, name: Fan}
            exp_annotations:
              summary: "UPS hall, module 3: Fan"
              description: "The UPS itself reports this alarm."

  - name: a server that stays away alerts, and one that reboots or was told to stop does not
    interval: 1m
    input_series:
      - {series: 'upsbridge_server_state{server="nas", state="not_connected"}', values: 1x6}
      - {series: 'upsbridge_server_state{server="pve1", state="not_connected"}', values: 1 1 1 1 stale}
      - {series: 'upsbridge_server_state{server="pve1", state="protected"}', values: _ _ _ _ 1 1 1}
      - {series: 'upsbridge_server_state{server="pve2", state="stopped"}', values: 1x6}
    alert_rule_test:
      - alertname: ServerNotConnected
        eval_time: 4m
        exp_alerts: []
      - alertname: ServerNotConnected
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, server: nas, state: not_connected}
            exp_annotations:
              summary: "Server nas is not connected to the bridge"
              description: "Nothing may shut it down in an outage. Check that it runs, and that its upsmon logs in."
