blueprint:
  name: "UPS: notify on an outage"
  description: >-
    Tells you when the UPS goes on battery, if contact with it is lost meanwhile, and when it is off the battery again.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    status:
      name: Status
      description: The UPS's "Status" sensor.
      selector:
        entity:
          filter: {integration: mqtt, domain: sensor, device_class: enum}
    notify:
      name: Notification
      description: "What to do with each message. Use `{{ title }}` and `{{ message }}` in it."
      default:
        - action: persistent_notification.create
          data: {title: "{{ title }}", message: "{{ message }}"}
      selector:
        action:

# One run follows one outage to its end, so a loose cable doesn't report it twice.
mode: single
max_exceeded: silent

variables:
  status: !input status
  title: "{{ device_attr(status, 'name_by_user') or device_attr(status, 'name') }}"

triggers:
  # With no `from`, this also fires when the sensor comes back from unavailable.
  - {trigger: state, entity_id: !input status, to: on_battery}
  - {trigger: homeassistant, event: start}

conditions:
  # A state condition would warn at start-up, if the sensor is not there yet.
  - "{{ is_state(status, 'on_battery') }}"

actions:
  - variables:
      message: The UPS is on battery.
  - sequence: !input notify
  - repeat:
      sequence:
        - wait_template: "{{ not is_state(status, 'on_battery') }}"
        - if: "{{ not has_value(status) }}"
          then:
            - variables:
                message: Contact with the UPS was lost while it was on battery.
            - sequence: !input notify
            - wait_template: "{{ has_value(status) }}"
      until: "{{ has_value(status) and not is_state(status, 'on_battery') }}"
  - variables:
      message: "The UPS is no longer on battery. Its status is: {{ states(status) | replace('_', ' ') }}."
  - sequence: !input notify
