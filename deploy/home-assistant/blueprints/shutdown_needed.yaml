blueprint:
  name: "UPS: act when a shutdown is needed"
  description: Runs your actions when the UPS is on battery and the battery is low.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    shutdown_needed:
      name: Shutdown needed
      description: The UPS's "Shutdown needed" sensor. Not "Battery low", which is also on while the battery recharges.
      selector:
        entity:
          filter: {integration: mqtt, domain: binary_sensor, device_class: problem}
    grace:
      name: Grace time
      description: Nothing is done if the sensor turns off within this time. Losing contact does not count as off.
      default: 10
      selector:
        number: {min: 0, max: 300, unit_of_measurement: s, mode: box}
    shutdown:
      name: Actions
      description: What to shut down. Put Home Assistant's own host last.
      selector:
        action:

mode: single
max_exceeded: silent

variables:
  shutdown_needed: !input shutdown_needed

triggers:
  # With no `from`, this also fires when the sensor comes back from unavailable.
  - {trigger: state, entity_id: !input shutdown_needed, to: "on"}
  - {trigger: homeassistant, event: start}

conditions:
  # A state condition would warn at start-up, if the sensor is not there yet.
  - "{{ is_state(shutdown_needed, 'on') }}"

actions:
  # After a power cut, the broker may hold the old value until the bridge has reconnected.
  - wait_template: "{{ is_state(shutdown_needed, 'off') }}"
    timeout: !input grace
  - condition: template
    value_template: "{{ not wait.completed }}"
  - sequence: !input shutdown
