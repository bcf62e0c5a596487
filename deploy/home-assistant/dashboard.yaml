# A dashboard for the UPS with the id `ups`. For another id, replace every `.ups_` with, say, `.hall_`.
# Only built-in cards are used. The conditional rows have values that some families lack.
# On a three-phase UPS, the voltage shown is that of L1.
title: UPS
views:
  - title: UPS
    path: ups
    icon: mdi:power-plug-battery
    type: sections
    max_columns: 3
    sections:
      - type: grid
        column_span: 3
        cards:
          - type: markdown
            grid_options: {columns: full}
            content: |-
              {% set summary = states('sensor.ups_summary') if has_value('sensor.ups_summary') else 'No contact with the UPS' %}
              {% set first, _, rest = summary.partition('. ') %}
              {% set tone = 'error' if is_state('binary_sensor.ups_shutdown_needed', 'on') else 'warning' %}
              # {{ first | e }}
              {% if rest %}<ha-alert alert-type="{{ tone }}">{{ rest | e }}</ha-alert>{% endif %}
      - type: grid
        cards:
          - {type: heading, heading: Battery}
          - type: gauge
            entity: sensor.ups_battery_charge
            name: Charge
            severity: {red: 0, yellow: 20, green: 50}
            grid_options: {columns: full}
          - type: entities
            entities:
              - {entity: sensor.ups_battery_runtime_minutes, name: Time left}
              - {entity: binary_sensor.ups_battery_low, name: Charge level}
              - {entity: sensor.ups_battery_voltage, name: Voltage}
              - type: conditional
                conditions: [{condition: state, entity: sensor.ups_battery_temperature, state_not: [unavailable, unknown]}]
                row: {entity: sensor.ups_battery_temperature, name: Temperature}
      - type: grid
        cards:
          - {type: heading, heading: Output}
          - type: gauge
            entity: sensor.ups_output_load
            name: Load
            severity: {green: 0, yellow: 70, red: 90}
            grid_options: {columns: full}
          - type: entities
            entities:
              - type: conditional
                conditions: [{condition: state, entity: sensor.ups_output_power, state_not: [unavailable, unknown]}]
                row: {entity: sensor.ups_output_power, name: Power}
              - type: conditional
                conditions: [{condition: state, entity: sensor.ups_output_energy, state_not: [unavailable, unknown]}]
                row: {entity: sensor.ups_output_energy, name: Energy}
              - {entity: sensor.ups_output_voltage_l1, name: Voltage}
              - type: conditional
                conditions: [{condition: state, entity: sensor.ups_output_frequency, state_not: [unavailable, unknown]}]
                row: {entity: sensor.ups_output_frequency, name: Frequency}
      - type: grid
        cards:
          - {type: heading, heading: Mains}
          - type: entities
            state_color: true
            entities:
              - {entity: binary_sensor.ups_mains_failure, name: Supply}
              - {entity: sensor.ups_input_voltage_l1, name: Voltage}
              - type: conditional
                conditions: [{condition: state, entity: sensor.ups_input_frequency, state_not: [unavailable, unknown]}]
                row: {entity: sensor.ups_input_frequency, name: Frequency}
          - {type: heading, heading: Last outage}
          - type: entities
            entities:
              - {entity: sensor.ups_last_outage, name: Began}
              - {entity: sensor.ups_last_outage_duration, name: Lasted}
              - {entity: sensor.ups_last_outage_lowest_charge, name: Lowest charge}
      - type: grid
        column_span: 3
        cards:
          - type: history-graph
            title: The last 24 hours
            hours_to_show: 24
            grid_options: {columns: full}
            entities:
              - {entity: sensor.ups_status, name: Status}
