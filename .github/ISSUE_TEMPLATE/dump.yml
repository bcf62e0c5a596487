name: A dump from my UPS
description: Confirm a mapping, report a wrong value, or show a UPS that fails the identity check.
title: "Dump: "
body:
  - type: markdown
    attributes:
      value: |
        A dump and the panel's values are enough to check a mapping, and they become a test.
        Stop the bridge, run this with the settings that `upsbridge scan` found, and look at the
        UPS's panel right afterwards:

        ```
        upsbridge read --device /dev/ttyUSB0 --mapping MAPPING --dump ups-dump.txt
        ```

        The file holds no host name, path or password. `docs/reference/dumps.md` describes it.
  - type: input
    id: ups
    attributes:
      label: The UPS
      description: Brand, model and rating as on its label, and the firmware version if the panel shows one.
    validations:
      required: true
  - type: textarea
    id: dump
    attributes:
      label: The dump
      description: Drag the file here. Send it even if `read` ended with an error.
    validations:
      required: true
  - type: textarea
    id: panel
    attributes:
      label: What the panel showed
      description: Copy it from the UPS's own display, not from upsbridge. Leave empty what it doesn't show.
      render: yaml
      value: |
        panel:
          status:             # online, on_battery, bypass, eco, ...
          input_voltage_l1:   # with the unit, as in 230 V
          output_voltage_l1:
          output_frequency:
          output_power:
          output_load:
          battery_voltage:
          battery_charge:
          battery_runtime:
    validations:
      required: true
  - type: textarea
    id: remarks
    attributes:
      label: Anything else
      description: Values that look wrong, active alarms, the number of modules, or photos of the panel.
  - type: checkboxes
    id: licence
    attributes:
      label: Use as a test
      options:
        - label: The dump and these values may be added to the project's tests, under its licences.
          required: true
