blueprint:
  name: "UPS: act when a shutdown is needed"
  description: >-
    Runs your actions when the bridge says that servers must stop, and, if you choose, when contact is lost on battery.
    It runs nothing for the demo's simulated UPS.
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
      description: >-
        Nothing is done if the sensor turns off within this time, and stays off for 10 s. Losing contact does not count as off.
      default: 10
      selector:
        number: {min: 0, max: 300, unit_of_measurement: s, mode: box}
    shutdown:
      name: Actions
      description: What to shut down. Put Home Assistant's own host last.
      selector:
        action:
    status:
      name: Act on lost contact too
      description: >-
        Choose the UPS's "Status" sensor to act also when contact is lost while it is on battery, as NUT's upsmon does.
      default: []
      selector:
        entity:
          filter: {integration: mqtt, domain: sensor, device_class: enum}
    lost_for:
      name: Time without contact
      description: Nothing is done if the UPS answers again within this time, and needs no shutdown.
      default: 30
      selector:
        number: {min: 10, max: 3600, unit_of_measurement: s, mode: box}

mode: single
max_exceeded: silent

variables:
  shutdown_needed: !input shutdown_needed
  grace: !input grace
  lost_for: !input lost_for
  is_lost: "{{ trigger is defined and trigger.id | default('') == 'lost' }}"

triggers:
  # With no `from`, this also fires when the sensor comes back from unavailable.
  - {trigger: state, entity_id: !input shutdown_needed, to: "on"}
  - {trigger: homeassistant, event: start}
  - {trigger: state, id: lost, entity_id: !input status, from: on_battery, to: [unavailable, unknown]}

conditions:
  # A state condition would warn at start-up, if the sensor is not there yet.
  - "{{ is_lost or is_state(shutdown_needed, 'on') }}"
  - "{{ not (device_attr(shutdown_needed, 'model') or '').endswith('(simulated)') }}"

actions:
  # The UPS's sensors don't all turn unavailable in the same instant.
  - delay: "{{ 5 if is_lost else 0 }}"
  # The mains may be back in a moment.
  - wait_template: "{{ is_state(shutdown_needed, 'off') }}"
    timeout: "{{ lost_for - 5 if is_lost else grace }}"
  # A generator that keeps dropping out turns the sensor off each time, and must not hold the actions off for good.
  - if: "{{ wait.completed }}"
    then:
      - wait_template: "{{ is_state(shutdown_needed, 'on') }}"
        timeout: 10
        continue_on_timeout: false
  - sequence: !input shutdown
