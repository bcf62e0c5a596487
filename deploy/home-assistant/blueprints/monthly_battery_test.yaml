blueprint:
  name: "UPS: monthly battery test"
  description: >-
    Starts the short battery test once a month, and tells you if it does not start.
    The bridge refuses a test unless the UPS is online and its battery is fit for one.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    button:
      name: Battery test
      description: The UPS's "Battery test" button.
      selector:
        entity:
          filter: {integration: mqtt, domain: button}
    status:
      name: Status
      description: The UPS's "Status" sensor.
      selector:
        entity:
          filter: {integration: mqtt, domain: sensor, device_class: enum}
    day:
      name: Day of the month
      default: 1
      selector:
        number: {min: 1, max: 28, mode: box}
    time:
      name: Time
      description: Choose one when somebody is there.
      default: "10:00:00"
      selector:
        time:
    notify:
      name: Notification
      description: "What to do if the test does not start. Use `{{ title }}` and `{{ message }}` in it."
      default:
        - action: persistent_notification.create
          data: {title: "{{ title }}", message: "{{ message }}"}
      selector:
        action:

variables:
  day: !input day
  status: !input status
  title: "{{ device_attr(status, 'name_by_user') or device_attr(status, 'name') }}"

triggers:
  - {trigger: time, at: !input time}

conditions:
  - "{{ now().day == day | int }}"

actions:
  - if: "{{ is_state(status, 'online') }}"
    then:
      - action: button.press
        target: {entity_id: !input button}
      - wait_template: "{{ is_state(status, 'battery_test') }}"
        timeout: 30
  - condition: template
    value_template: "{{ not is_state(status, 'battery_test') }}"
  - variables:
      message: "The monthly battery test did not start. The status is: {{ states(status) | replace('_', ' ') }}."
  - sequence: !input notify
