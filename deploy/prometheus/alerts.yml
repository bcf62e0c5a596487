# Alerts for upsbridge. Their tests: promtool test rules alerts.test.yml
groups:
  - name: upsbridge
    rules:
      - alert: UpsbridgeDown
        expr: up{job="upsbridge"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The bridge at {{ $labels.instance }} does not answer"
          description: "Nobody is watching its UPSs. Check the service and the network."

      - alert: UpsbridgeHistoryNotSaved
        expr: upsbridge_store_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The bridge at {{ $labels.instance }} can't save its history"
          description: "It still watches its UPSs, but a restart would lose its timers. Its page and log say why."

      # The bridge keeps trying, so a short fault of the network only delays its messages.
      - alert: UpsbridgeMessagesNotSent
        expr: upsbridge_notify_up == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The bridge at {{ $labels.instance }} can't send to its {{ $labels.type }} target {{ $labels.target }}"
          description: "That target may not hear of an outage. The bridge's page and log say why."

      - alert: UpsOffline
        expr: upsbridge_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "UPS {{ $labels.ups }} does not answer"
          description: "Its state is unknown. The bridge's page and log say why, and what to try."

      # An offline UPS has no values, so UpsOnBattery ends just when things may be at their worst.
      - alert: UpsLostOnBattery
        expr: upsbridge_up == 0 and last_over_time(upsbridge_on_battery[1h]) == 1
        labels: {severity: critical}
        annotations:
          summary: "UPS {{ $labels.ups }} fell silent while on battery"
          description: "The battery may have run out."

      - alert: UpsOnBattery
        expr: upsbridge_on_battery == 1
        labels: {severity: warning}
        annotations:
          summary: "UPS {{ $labels.ups }} is on battery"
          description: "The battery feeds the load, and not for a test."

      - alert: UpsShutdownNeeded
        expr: upsbridge_shutdown_needed == 1
        labels: {severity: critical}
        annotations:
          summary: "UPS {{ $labels.ups }} needs its load shut down"
          description: "The battery is running out, or the output is about to go off. Shut the load down now."

      - alert: UpsOutputOff
        expr: upsbridge_status{status=~"off|fault"} == 1
        labels: {severity: critical}
        annotations:
          summary: "UPS {{ $labels.ups }} does not feed its load"
          description: "Its status is {{ $labels.status }}."

      - alert: UpsOnBypass
        expr: upsbridge_status{status=~"bypass|maintenance_bypass"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "UPS {{ $labels.ups }} is on bypass"
          description: "The load is not protected."

      - alert: UpsOverloaded
        expr: upsbridge_overload == 1
        labels: {severity: critical}
        annotations:
          summary: "UPS {{ $labels.ups }} is overloaded"
          description: "Switch some of the load off."

      - alert: UpsLoadHigh
        expr: upsbridge_output_load_ratio > 0.8
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "UPS {{ $labels.ups }} is at {{ $value | humanizePercentage }} load"
          description: "This is its highest phase. Balance the phases, or move some load."

      - alert: UpsBatteryNeedsReplacing
        expr: upsbridge_battery_replace == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "UPS {{ $labels.ups }} reports a bad battery"
          description: "Have the battery tested or replaced."

      - alert: UpsBatteryHot
        expr: upsbridge_battery_temperature_celsius > 35
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The battery of UPS {{ $labels.ups }} is at {{ $value }} °C"
          description: "Heat shortens its life. Check the room's cooling."

      # The alert takes its severity from the UPS's alarm.
      - alert: UpsAlarm
        expr: upsbridge_alarm_active{severity=~"warning|critical"} == 1
        for: 1m
        annotations:
          summary: "UPS {{ $labels.ups }}{{ with $labels.module }}, module {{ . }}{{ end }}: {{ $labels.name }}"
          description: "The UPS itself reports this alarm."

      # Five minutes let a server reboot. A server that only MQTT tells to stop is never connected, so leave it out,
      # as in {state="not_connected", server!="build"}.
      - alert: ServerNotConnected
        expr: upsbridge_server_state{state="not_connected"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Server {{ $labels.server }} is not connected to the bridge"
          description: "Nothing may shut it down in an outage. Check that it runs, and that its upsmon logs in."

      - alert: UpsLineErrors
        expr: >-
          (rate(upsbridge_link_timeouts_total[10m]) + rate(upsbridge_link_bad_checksums_total[10m]))
          / rate(upsbridge_link_requests_total[10m]) > 0.05
          and upsbridge_up == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The line to UPS {{ $labels.ups }} loses {{ $value | humanizePercentage }} of its requests"
          description: "Check the cable, its termination and the timeout."
