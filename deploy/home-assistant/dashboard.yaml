# A dashboard for the UPS with the id `ups`. For another id, replace every `.ups_` with, say, `.hall_`.
# It uses only built-in cards, and entities that every family has.
title: UPS
views:
  - title: UPS
    path: ups
    icon: mdi:power-plug-battery
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - {type: heading, heading: Now}
          - {type: tile, entity: sensor.ups_status, name: Status, grid_options: {columns: full}}
          - {type: tile, entity: binary_sensor.ups_mains_failure, name: Mains, color: red}
          - {type: tile, entity: binary_sensor.ups_overload, name: Overload, color: red}
          - type: tile
            entity: binary_sensor.ups_shutdown_needed
            name: Shutdown needed
            color: red
            grid_options: {columns: full}
          - type: markdown
            content: "**Alarms:** {{ states('sensor.ups_active_alarms') }}"
          - type: history-graph
            hours_to_show: 24
            entities:
              - {entity: sensor.ups_status, name: Status}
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
              - {entity: sensor.ups_battery_runtime, name: Runtime}
              - {entity: binary_sensor.ups_battery_low, name: Low}
              - {entity: sensor.ups_battery_voltage, name: Voltage}
              - {entity: sensor.ups_battery_current, name: Current}
              - {entity: sensor.ups_battery_temperature, name: Temperature}
      - type: grid
        cards:
          - {type: heading, heading: Power}
          - type: gauge
            entity: sensor.ups_output_load
            name: Load
            severity: {green: 0, yellow: 70, red: 90}
            grid_options: {columns: full}
          - type: entities
            entities:
              - {entity: sensor.ups_output_power, name: Output power}
              - {entity: sensor.ups_output_voltage_l1, name: Output voltage L1}
              - {entity: sensor.ups_output_frequency, name: Output frequency}
              - {entity: sensor.ups_input_voltage_l1, name: Input voltage L1}
              - {entity: sensor.ups_input_frequency, name: Input frequency}
