blueprint:
  name: "UPS: notify on an outage"
  description: >-
    Tells you when the UPS goes on battery, if contact with it is lost meanwhile, and when the power is back.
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
      began: "{{ now().isoformat() }}"
      summary: >-
        {{ device_entities(device_id(status)) | select('match', 'sensor[.].*_summary(_[0-9]+)?$') | first | default('') }}
      outage: >-
        {{ device_entities(device_id(status)) | select('match', 'sensor[.]')
           | select('is_state_attr', 'device_class', 'timestamp') | first | default('') }}
  - variables:
      earlier_end: "{{ state_attr(outage, 'end') if outage else none }}"
  # The summary and the outage follow the status by a moment.
  - delay: 2
  - variables:
      message: >-
        {% set line = states(summary) if summary and has_value(summary) else '' %}
        {%- if line.startswith('On battery') %}{{ line }}.
        {%- else %}The UPS {{ 'is' if is_state(status, 'on_battery') else 'went' }} on battery.{% endif %}
  - sequence: !input notify
  # Every wait is inside the loop, so that a mains that fails again meanwhile is followed too.
  - repeat:
      sequence:
        - wait_template: "{{ not is_state(status, 'on_battery') }}"
        - if: "{{ not has_value(status) }}"
          then:
            - variables:
                message: Contact with the UPS was lost while it was on battery.
            - sequence: !input notify
            - wait_template: "{{ has_value(status) }}"
        # Some UPSs clear their mains alarm only after they have left battery mode.
        - wait_template: >-
            {{ is_state(status, ['on_battery', 'off']) or outage == '' or not has_value(outage)
               or state_attr(outage, 'end') is not none }}
          timeout: 30
        - delay: 2
        # An empty battery ends the time on battery, but not the outage.
        - if: "{{ is_state(status, 'off') and outage != '' and has_value(outage) and not state_attr(outage, 'end') }}"
          then:
            - variables:
                message: The UPS has switched its output off, and the power is not back.
            - sequence: !input notify
            - wait_template: >-
                {{ has_value(status) and (not is_state(status, 'off') or state_attr(outage, 'end') is not none) }}
            - delay: 2
      until: "{{ has_value(status) and not is_state(status, 'on_battery') }}"
  - variables:
      message: >-
        {%- set end = state_attr(outage, 'end') if outage else none -%}
        {%- set is_back = end and end != earlier_end and (end | as_datetime) > (began | as_datetime) - timedelta(minutes=5) -%}
        {%- if is_back -%}
          {%- set seconds = state_attr(outage, 'duration') -%}
          {%- set lowest = state_attr(outage, 'lowest_charge') -%}
          The power is back after {{ 'about ' if state_attr(outage, 'estimated') }}
          {{- [seconds, 1] | max ~ ' s' if seconds < 120 else (seconds / 60) | round | int ~ ' min' }}.
          {{- ' The battery was down to ' ~ lowest | round | int ~ ' %.' if lowest is number and lowest < 99.5 }}
        {%- else -%}
          The UPS is no longer on battery.
        {%- endif %}
        {{ states(summary) if summary and has_value(summary) else 'Its status is: ' ~ states(status) | replace('_', ' ') }}.
  - sequence: !input notify
