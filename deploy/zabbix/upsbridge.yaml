# A Zabbix template for a UPS that upsbridge serves over SNMP. It needs no MIB files and no traps.
#
# The bridge leaves out a value that it does not know, and an ordinary SNMP item would then become unsupported.
# So the items named "Read ..." walk the objects with discovery[], and the others take their values from those.
# A missing value is discarded: it is not stored as 0, and it ends no problem.
# Each object has a walk of its own, because Zabbix may garble the indexes of a larger walk if it has loaded the MIB.
zabbix_export:
  version: '6.0'
  groups:
    - uuid: '3dcd5bbe90534f9e8eb5c2d53756af63'
      name: Templates/Power
  templates:
    - uuid: '5f1fb4f7dba14db0a351d91d18678b3d'
      template: upsbridge by SNMP
      name: upsbridge by SNMP
      description: |
        A UPS that upsbridge serves over SNMP (RFC 1628).

        Make one host for each UPS, with an SNMP interface at the bridge's address.
        For SNMPv2, the community is COMMUNITY@ID, where ID is the UPS's id. For SNMPv3, the context name is the id.
        An item stays empty if the UPS does not measure its value.
      groups:
        - name: Templates/Power
      items:
        - uuid: '6481bb6112de449ba59627bfe8733c80'
          name: Read the status
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#SOURCE},1.3.6.1.2.1.33.1.4.1,{#BATTERY},1.3.6.1.2.1.33.1.2.1,{#TEST},1.3.6.1.2.1.33.1.7.3,{#COUNT},1.3.6.1.2.1.33.1.6.1,{#ALARM},1.3.6.1.2.1.33.1.6.2.1.2]'
          key: ups.read.status
          delay: '{$UPS.STATUS.INTERVAL}'
          history: '0'
          trends: '0'
          value_type: TEXT
          description: 'Reads what the triggers on the UPS''s state need, and leaves out what the bridge does not know.'
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - |
                  // RFC 1628's well-known alarms, in the order of their numbers.
                  var NAMES = [
                    'BatteryBad', 'OnBattery', 'LowBattery', 'DepletedBattery', 'TempBad', 'InputBad', 'OutputBad',
                    'OutputOverload', 'OnBypass', 'BypassBad', 'OutputOffAsRequested', 'UpsOffAsRequested', 'ChargerFailed',
                    'UpsOutputOff', 'UpsSystemOff', 'FanFailure', 'FuseFailure', 'GeneralFault', 'DiagnosticTestFailed',
                    'CommunicationsLost', 'AwaitingPower', 'ShutdownPending', 'ShutdownImminent', 'TestInProgress'
                  ];
                  var status = {}, alarms = [], hasAlarmCount = false;
                  JSON.parse(value).forEach(function (row) {
                    // The source is other(1) while the bridge does not know it.
                    if (row['{#SOURCE}'] > 1) status.source = Number(row['{#SOURCE}']);
                    if ('{#BATTERY}' in row) status.battery = Number(row['{#BATTERY}']);
                    if ('{#TEST}' in row) status.test = Number(row['{#TEST}']);
                    if ('{#COUNT}' in row) hasAlarmCount = true;
                    if ('{#ALARM}' in row) {
                      // Zabbix gives the alarm's name if it has loaded the UPS-MIB, and otherwise its number.
                      var id = row['{#ALARM}'], match = /\.6\.3\.(\d+)$|upsAlarm(\w+)$/.exec(id);
                      alarms.push((match && (match[2] || NAMES[match[1] - 1])) || id);
                    }
                  });
                  if (!status.battery) throw 'The agent serves no UPS. Check the community or the context name.';

                  status.contact = alarms.indexOf('CommunicationsLost') < 0 ? 1 : 0;
                  // Without contact, or before the UPS's first answer, a missing alarm may still be active in the UPS.
                  if (status.contact && hasAlarmCount) status.alarms = alarms.sort().join(', ') || 'none';
                  if (status.source === 5 && status.battery >= 3) status.shutdown = 1;
                  else if (status.source && (status.source !== 5 || status.battery === 2)) status.shutdown = 0;
                  return JSON.stringify(status);
          tags:
            - tag: component
              value: raw
        - uuid: '5b0b78243e4947f5b35c3fed3e5c5dc5'
          name: Read the battery and the totals
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#SECONDS},1.3.6.1.2.1.33.1.2.2,{#MINUTES},1.3.6.1.2.1.33.1.2.3,{#CHARGE},1.3.6.1.2.1.33.1.2.4,{#VOLTAGE},1.3.6.1.2.1.33.1.2.5,{#CURRENT},1.3.6.1.2.1.33.1.2.6,{#TEMPERATURE},1.3.6.1.2.1.33.1.2.7,{#FAILURES},1.3.6.1.2.1.33.1.3.1,{#OUTPUT_HZ},1.3.6.1.2.1.33.1.4.2,{#BYPASS_HZ},1.3.6.1.2.1.33.1.5.1]'
          key: ups.read.values
          delay: '{$UPS.VALUES.INTERVAL}'
          history: '0'
          trends: '0'
          value_type: TEXT
          description: Reads the measured values that belong to no phase.
          tags:
            - tag: component
              value: raw
        - uuid: '6a031b39d38c418eb9dd7731be72a754'
          name: Read the input phases
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#FREQUENCY},1.3.6.1.2.1.33.1.3.3.1.2,{#VOLTAGE},1.3.6.1.2.1.33.1.3.3.1.3,{#CURRENT},1.3.6.1.2.1.33.1.3.3.1.4]'
          key: ups.read.input
          delay: '{$UPS.VALUES.INTERVAL}'
          history: '0'
          trends: '0'
          value_type: TEXT
          description: Reads upsInputTable.
          tags:
            - tag: component
              value: raw
        - uuid: d35d9d85a5b445129a357b87faf4e9ab
          name: Read the output phases
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#VOLTAGE},1.3.6.1.2.1.33.1.4.4.1.2,{#CURRENT},1.3.6.1.2.1.33.1.4.4.1.3,{#POWER},1.3.6.1.2.1.33.1.4.4.1.4,{#LOAD},1.3.6.1.2.1.33.1.4.4.1.5]'
          key: ups.read.output
          delay: '{$UPS.VALUES.INTERVAL}'
          history: '0'
          trends: '0'
          value_type: TEXT
          description: Reads upsOutputTable.
          tags:
            - tag: component
              value: raw
        - uuid: e2db6c8ab04c44568aadc3613adf2237
          name: Read the bypass phases
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#VOLTAGE},1.3.6.1.2.1.33.1.5.3.1.2,{#CURRENT},1.3.6.1.2.1.33.1.5.3.1.3]'
          key: ups.read.bypass
          delay: '{$UPS.VALUES.INTERVAL}'
          history: '0'
          trends: '0'
          value_type: TEXT
          description: Reads upsBypassTable.
          tags:
            - tag: component
              value: raw
        - uuid: a6e81f86d27843039f19860e1fb7936f
          name: Read the identity
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#MAKER},1.3.6.1.2.1.33.1.1.1,{#MODEL},1.3.6.1.2.1.33.1.1.2,{#FIRMWARE},1.3.6.1.2.1.33.1.1.3,{#AGENT},1.3.6.1.2.1.33.1.1.4,{#NAME},1.3.6.1.2.1.33.1.1.5,{#VA},1.3.6.1.2.1.33.1.9.5,{#WATTS},1.3.6.1.2.1.33.1.9.6]'
          key: ups.read.identity
          delay: '{$UPS.IDENTITY.INTERVAL}'
          history: '0'
          trends: '0'
          value_type: TEXT
          description: 'Reads the UPS''s names, versions and ratings.'
          tags:
            - tag: component
              value: raw
        - uuid: d5297edba63d4d81abe928df880b134e
          name: Output source
          type: DEPENDENT
          key: ups.output.source
          delay: '0'
          history: '31d'
          trends: '0'
          description: upsOutputSource. A battery test counts as normal.
          valuemap:
            name: Output source
          preprocessing:
            - type: JSONPATH
              parameters:
                - '$.source'
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.status
          tags:
            - tag: component
              value: status
          triggers:
            - uuid: d54c8e36254b4a3a99a1c752cf3a76d8
              expression: last(/upsbridge by SNMP/ups.output.source)=5
              name: UPS is on battery
              priority: AVERAGE
              description: 'The battery feeds the load, and not for a test.'
              dependencies:
                - name: UPS load must shut down now
                  expression: last(/upsbridge by SNMP/ups.shutdown.needed)=1
                - name: UPS output is off
                  expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
              tags:
                - tag: scope
                  value: availability
            - uuid: '7638f0851ad4441da7717c6218ee83df'
              expression: 'last(/upsbridge by SNMP/ups.output.source)=4 and count(/upsbridge by SNMP/ups.output.source,{$UPS.BYPASS.TIME},"ne","4")=0'
              name: UPS is on bypass
              priority: AVERAGE
              description: The load is not protected.
              dependencies:
                - name: UPS output is off
                  expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
              tags:
                - tag: scope
                  value: availability
        - uuid: '4d396974d24441edaac6cdfde7d87406'
          name: Battery status
          type: DEPENDENT
          key: ups.battery.status
          delay: '0'
          history: '31d'
          trends: '0'
          description: upsBatteryStatus.
          valuemap:
            name: Battery status
          preprocessing:
            - type: JSONPATH
              parameters:
                - '$.battery'
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.status
          tags:
            - tag: component
              value: battery
        - uuid: dab1c4826bfe40b0a96a59d1f4876155
          name: Shutdown needed
          type: DEPENDENT
          key: ups.shutdown.needed
          delay: '0'
          history: '31d'
          trends: '0'
          description: 'The output source is the battery, and the battery status is low or depleted.'
          valuemap:
            name: Yes or no
          preprocessing:
            - type: JSONPATH
              parameters:
                - '$.shutdown'
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.status
          tags:
            - tag: component
              value: status
          triggers:
            - uuid: '39e203e6347b4f2ca2638714460f1b0f'
              expression: last(/upsbridge by SNMP/ups.shutdown.needed)=1
              name: UPS load must shut down now
              priority: DISASTER
              description: 'The battery is running out, or a shutdown was ordered.'
              dependencies:
                - name: UPS output is off
                  expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
              tags:
                - tag: scope
                  value: availability
        - uuid: '82fe8c9433504802ac3a52e3d9e2e419'
          name: Contact with the UPS
          type: DEPENDENT
          key: ups.contact
          delay: '0'
          history: '31d'
          trends: '0'
          description: Whether the UPS answers the bridge.
          valuemap:
            name: Yes or no
          preprocessing:
            - type: JSONPATH
              parameters:
                - '$.contact'
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.status
          tags:
            - tag: component
              value: status
          triggers:
            - uuid: '3faa7941546e4ba9bac5f2e321cb73aa'
              expression: 'nodata(/upsbridge by SNMP/ups.contact,{$UPS.NODATA.TIME})=1'
              name: No SNMP data from the bridge
              priority: HIGH
              description: 'The UPS''s state is unknown. Check the bridge''s service, the network, and the community or user. Other problems stay as they were.'
              tags:
                - tag: scope
                  value: availability
            - uuid: d0f4991d14434e07805eaf7a483ea55b
              expression: 'max(/upsbridge by SNMP/ups.contact,#2)=0'
              name: UPS does not answer the bridge
              priority: HIGH
              description: 'The UPS''s state is unknown. The bridge''s page and log say why. Other problems stay as they were, and if the UPS was on battery, the battery may have run out.'
              dependencies:
                - name: No SNMP data from the bridge
                  expression: 'nodata(/upsbridge by SNMP/ups.contact,{$UPS.NODATA.TIME})=1'
              tags:
                - tag: scope
                  value: availability
        - uuid: '0ee14140f92741fc9a8d496640f29ea7'
          name: Alarms
          type: DEPENDENT
          key: ups.alarms
          delay: '0'
          history: '7d'
          trends: '0'
          value_type: TEXT
          description: 'The rows of upsAlarmTable, by name. It keeps its last value while the UPS does not answer.'
          preprocessing:
            - type: JSONPATH
              parameters:
                - '$.alarms'
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.status
          tags:
            - tag: component
              value: status
          triggers:
            - uuid: a3734f05e5d5483c8ca1b70d159a8fc9
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"regexp","ShutdownPending|ShutdownImminent")=1'
              name: UPS is about to turn its output off
              priority: HIGH
              description: A shutdown is counting down.
              dependencies:
                - name: UPS load must shut down now
                  expression: last(/upsbridge by SNMP/ups.shutdown.needed)=1
                - name: UPS output is off
                  expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
              tags:
                - tag: scope
                  value: availability
            - uuid: '9fcad0b001844ba0b34d487459c58b9c'
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","OutputOverload")=1'
              name: UPS is overloaded
              priority: HIGH
              description: Switch some of the load off.
              tags:
                - tag: scope
                  value: capacity
            - uuid: '5ff317b8d4e847308125d721218b78d8'
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","TempBad")=1'
              name: UPS reports a temperature alarm
              priority: HIGH
              description: 'Check the room''s cooling, and the UPS''s fans and filters.'
              tags:
                - tag: scope
                  value: availability
            - uuid: cf865f79298c4fa1a823fa6f74fbe864
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","FanFailure")=1'
              name: UPS fan has failed
              priority: AVERAGE
              description: The UPS may overheat and go to bypass.
              tags:
                - tag: scope
                  value: availability
            - uuid: '28fd370fddb14e26a041bffb0b9097d9'
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","FuseFailure")=1'
              name: UPS fuse has failed
              priority: HIGH
              description: The bridge's page names the fuse.
              tags:
                - tag: scope
                  value: availability
            - uuid: c4bdafd20208496a8b2208a6584d1d01
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","ChargerFailed")=1'
              name: UPS charger has failed
              priority: HIGH
              description: The battery may not be charged for the next outage.
              tags:
                - tag: scope
                  value: availability
            - uuid: e66e07bae0c642f4ac09e93ef9f4ca06
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","DiagnosticTestFailed")=1'
              name: UPS battery test has failed
              priority: AVERAGE
              description: Have the battery checked. The problem ends with the next test.
              tags:
                - tag: scope
                  value: availability
            - uuid: '9fe56aa8ef1643f09c82598fcbc949ae'
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","BatteryBad")=1'
              name: UPS reports a bad battery
              priority: AVERAGE
              description: Have the battery tested or replaced.
              dependencies:
                - name: UPS battery test has failed
                  expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","DiagnosticTestFailed")=1'
              tags:
                - tag: scope
                  value: availability
            - uuid: a8a14bd1ace6445393ae062020749389
              expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","GeneralFault")=1'
              name: UPS reports a fault
              priority: AVERAGE
              description: RFC 1628 has no name for this alarm. The bridge's page names it.
              tags:
                - tag: scope
                  value: availability
            - uuid: '82436591570943b5869b4be07a1aef3d'
              expression: 'count(/upsbridge by SNMP/ups.alarms,#2,"like","InputBad")=2 and count(/upsbridge by SNMP/ups.alarms,#3,"regexp","OnBattery|OutputOff")=0'
              recovery_mode: RECOVERY_EXPRESSION
              recovery_expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","InputBad")=0'
              name: UPS input is out of tolerance
              priority: WARNING
              description: 'The UPS reports a fault of its input for two polls, but has not gone to battery.'
              dependencies:
                - name: UPS is on battery
                  expression: last(/upsbridge by SNMP/ups.output.source)=5
                - name: UPS load must shut down now
                  expression: last(/upsbridge by SNMP/ups.shutdown.needed)=1
                - name: UPS output is off
                  expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
              tags:
                - tag: scope
                  value: availability
            - uuid: f07c6d324b774333a1685cb5d44b1d7b
              expression: 'count(/upsbridge by SNMP/ups.alarms,#2,"like","BypassBad")=2 and count(/upsbridge by SNMP/ups.alarms,#3,"regexp","OnBattery|OutputOff|InputBad")=0'
              recovery_mode: RECOVERY_EXPRESSION
              recovery_expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","BypassBad")=0'
              name: UPS bypass is not available
              priority: WARNING
              description: The UPS could not go to bypass after an overload or a fault. An outage does not raise this problem.
              dependencies:
                - name: UPS input is out of tolerance
                  expression: 'count(/upsbridge by SNMP/ups.alarms,#2,"like","InputBad")=2 and count(/upsbridge by SNMP/ups.alarms,#3,"regexp","OnBattery|OutputOff")=0'
                  recovery_expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","InputBad")=0'
                - name: UPS is on battery
                  expression: last(/upsbridge by SNMP/ups.output.source)=5
                - name: UPS load must shut down now
                  expression: last(/upsbridge by SNMP/ups.shutdown.needed)=1
                - name: UPS output is off
                  expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
              tags:
                - tag: scope
                  value: availability
            - uuid: '3934beef825944db805e76e1fe148596'
              expression: 'count(/upsbridge by SNMP/ups.alarms,#2,"like","OutputBad")=2 and count(/upsbridge by SNMP/ups.alarms,#3,"regexp","OutputOff|SystemOff")=0'
              recovery_mode: RECOVERY_EXPRESSION
              recovery_expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","OutputBad")=0'
              name: UPS output is out of tolerance
              priority: HIGH
              description: The UPS reports a fault of its output for two polls.
              dependencies:
                - name: UPS output is off
                  expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
              tags:
                - tag: scope
                  value: availability
            - uuid: '4fa567ffdb8b4659a961922a2455d00b'
              expression: 'count(/upsbridge by SNMP/ups.alarms,#2,"regexp","LowBattery|DepletedBattery")=2 and count(/upsbridge by SNMP/ups.alarms,#3,"regexp","OnBattery|OutputOff|TestInProgress")=0'
              recovery_mode: RECOVERY_EXPRESSION
              recovery_expression: 'find(/upsbridge by SNMP/ups.alarms,,"regexp","LowBattery|DepletedBattery")=0'
              name: UPS battery is low on mains
              priority: WARNING
              description: The battery could not carry the load through an outage. This is normal for a while after a long outage.
              dependencies:
                - name: UPS is on battery
                  expression: last(/upsbridge by SNMP/ups.output.source)=5
                - name: UPS load must shut down now
                  expression: last(/upsbridge by SNMP/ups.shutdown.needed)=1
                - name: UPS output is off
                  expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
              tags:
                - tag: scope
                  value: availability
        - uuid: e17940d320f040159fa7412a3432d000
          name: Battery test result
          type: DEPENDENT
          key: ups.test.result
          delay: '0'
          history: '31d'
          trends: '0'
          description: upsTestResultsSummary.
          valuemap:
            name: Test result
          preprocessing:
            - type: JSONPATH
              parameters:
                - '$.test'
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.status
          tags:
            - tag: component
              value: battery
        - uuid: badbd7b418a14410bc64dd5763507e83
          name: Time on battery
          type: DEPENDENT
          key: ups.battery.seconds
          delay: '0'
          history: '31d'
          units: s
          description: upsSecondsOnBattery.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#SECONDS}'].first()"
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: battery
        - uuid: '15190253ef664ceaa8ccc2ae817bd689'
          name: Battery runtime
          type: DEPENDENT
          key: ups.battery.runtime
          delay: '0'
          history: '31d'
          units: s
          description: upsEstimatedMinutesRemaining.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#MINUTES}'].first()"
              error_handler: DISCARD_VALUE
            - type: MULTIPLIER
              parameters:
                - '60'
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: battery
        - uuid: '9e2fa30293ba4f08a493eea3149a395d'
          name: Battery charge
          type: DEPENDENT
          key: ups.battery.charge
          delay: '0'
          history: '31d'
          units: '%'
          description: upsEstimatedChargeRemaining.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#CHARGE}'].first()"
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: battery
        - uuid: ff499f2b1ccb4a919c9733f7896f2dfd
          name: Battery voltage
          type: DEPENDENT
          key: ups.battery.voltage
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: V
          description: upsBatteryVoltage.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#VOLTAGE}'].first()"
              error_handler: DISCARD_VALUE
            - type: MULTIPLIER
              parameters:
                - '0.1'
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: battery
        - uuid: e72e77025218452dbc25669aec607d39
          name: Battery current
          type: DEPENDENT
          key: ups.battery.current
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: A
          description: upsBatteryCurrent. Not every UPS measures it.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#CURRENT}'].first()"
              error_handler: DISCARD_VALUE
            - type: MULTIPLIER
              parameters:
                - '0.1'
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: battery
        - uuid: b2d87619ce26414e969ce51bab79f92d
          name: Battery temperature
          type: DEPENDENT
          key: ups.battery.temperature
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: °C
          description: upsBatteryTemperature. Not every UPS measures it.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#TEMPERATURE}'].first()"
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: battery
          triggers:
            - uuid: f284442bcdf741d0943ca2550d1dd546
              expression: 'min(/upsbridge by SNMP/ups.battery.temperature,{$UPS.BATTERY.TEMP.TIME})>{$UPS.BATTERY.TEMP.MAX}'
              recovery_mode: RECOVERY_EXPRESSION
              recovery_expression: 'last(/upsbridge by SNMP/ups.battery.temperature)<={$UPS.BATTERY.TEMP.MAX}-2'
              name: UPS battery is hot
              opdata: 'Temperature: {ITEM.LASTVALUE1}'
              priority: WARNING
              description: Heat shortens the battery's life. Check the room's cooling.
              dependencies:
                - name: UPS reports a temperature alarm
                  expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","TempBad")=1'
              tags:
                - tag: scope
                  value: notice
        - uuid: '7dbb0e2577fa413d8c8fa256deb5fb29'
          name: Mains failures
          type: DEPENDENT
          key: ups.input.failures
          delay: '0'
          history: '31d'
          description: upsInputLineBads. It also counts outages that begin and end between two polls.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#FAILURES}'].first()"
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: input
        - uuid: be8475c58f434384beb03d1f7058f76a
          name: Output frequency
          type: DEPENDENT
          key: ups.output.frequency
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: Hz
          description: upsOutputFrequency.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#OUTPUT_HZ}'].first()"
              error_handler: DISCARD_VALUE
            - type: MULTIPLIER
              parameters:
                - '0.1'
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: output
        - uuid: f501aded7ce54842945ad472fc299ce1
          name: Bypass frequency
          type: DEPENDENT
          key: ups.bypass.frequency
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: Hz
          description: upsBypassFrequency.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#BYPASS_HZ}'].first()"
              error_handler: DISCARD_VALUE
            - type: MULTIPLIER
              parameters:
                - '0.1'
          master_item:
            key: ups.read.values
          tags:
            - tag: component
              value: bypass
        - uuid: ca8aeb11609c49338f388f98553075f3
          name: 'Input voltage, lowest phase'
          type: DEPENDENT
          key: ups.input.voltage.min
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: V
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#VOLTAGE}'].min()"
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.input
          tags:
            - tag: component
              value: input
        - uuid: '81e7aede234b4c99b1bf31d5c67c47bb'
          name: 'Input voltage, highest phase'
          type: DEPENDENT
          key: ups.input.voltage.max
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: V
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#VOLTAGE}'].max()"
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.input
          tags:
            - tag: component
              value: input
        - uuid: a2f6bb2edeb34414b5e93a13227e18c4
          name: 'Output load, highest phase'
          type: DEPENDENT
          key: ups.output.load.max
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: '%'
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#LOAD}'].max()"
              error_handler: DISCARD_VALUE
          master_item:
            key: ups.read.output
          tags:
            - tag: component
              value: output
          triggers:
            - uuid: '2bf8bb2c23df4e9eb0670715c8e9ccd4'
              expression: 'min(/upsbridge by SNMP/ups.output.load.max,{$UPS.LOAD.TIME})>{$UPS.LOAD.MAX}'
              recovery_mode: RECOVERY_EXPRESSION
              recovery_expression: 'last(/upsbridge by SNMP/ups.output.load.max)<={$UPS.LOAD.MAX}-5'
              name: UPS load is high
              opdata: 'Load: {ITEM.LASTVALUE1}'
              priority: WARNING
              description: 'The highest phase has been above {$UPS.LOAD.MAX} % for {$UPS.LOAD.TIME}. Balance the phases, or move some load.'
              dependencies:
                - name: UPS is overloaded
                  expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","OutputOverload")=1'
              tags:
                - tag: scope
                  value: capacity
        - uuid: ee33c2e121d04896a3e50caab0abdf67
          name: 'Output power, all phases'
          type: DEPENDENT
          key: ups.output.power.total
          delay: '0'
          history: '31d'
          value_type: FLOAT
          units: W
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - |
                  var rows = JSON.parse(value), total = 0;
                  rows.forEach(function (row) { total += Number(row['{#POWER}']); });
                  // Returning null discards the value, which is right if any phase is unknown.
                  return rows.length && !isNaN(total) ? total : null;
          master_item:
            key: ups.read.output
          tags:
            - tag: component
              value: output
        - uuid: aa77d82d0a834acf8ea6d9a037d0bc0b
          name: Manufacturer
          type: DEPENDENT
          key: ups.manufacturer
          delay: '0'
          history: '31d'
          trends: '0'
          value_type: CHAR
          description: upsIdentManufacturer.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#MAKER}'].first()"
              error_handler: DISCARD_VALUE
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '12h'
          master_item:
            key: ups.read.identity
          tags:
            - tag: component
              value: system
          inventory_link: VENDOR
        - uuid: af2cd51e6ab6497287548959b07e52c1
          name: Model
          type: DEPENDENT
          key: ups.model
          delay: '0'
          history: '31d'
          trends: '0'
          value_type: CHAR
          description: upsIdentModel.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#MODEL}'].first()"
              error_handler: DISCARD_VALUE
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '12h'
          master_item:
            key: ups.read.identity
          tags:
            - tag: component
              value: system
          inventory_link: MODEL
        - uuid: '49d2953db8924f4bb8824fdac074a18c'
          name: Firmware
          type: DEPENDENT
          key: ups.firmware
          delay: '0'
          history: '31d'
          trends: '0'
          value_type: CHAR
          description: upsIdentUPSSoftwareVersion.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#FIRMWARE}'].first()"
              error_handler: DISCARD_VALUE
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '12h'
          master_item:
            key: ups.read.identity
          tags:
            - tag: component
              value: system
        - uuid: '2b6f501d63bd492c9f83982777d41c11'
          name: Bridge version
          type: DEPENDENT
          key: ups.bridge.version
          delay: '0'
          history: '31d'
          trends: '0'
          value_type: CHAR
          description: upsIdentAgentSoftwareVersion.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#AGENT}'].first()"
              error_handler: DISCARD_VALUE
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '12h'
          master_item:
            key: ups.read.identity
          tags:
            - tag: component
              value: system
          inventory_link: SOFTWARE
        - uuid: e61f4867c3bc4aa2836b9dd5e522a200
          name: Name
          type: DEPENDENT
          key: ups.name
          delay: '0'
          history: '31d'
          trends: '0'
          value_type: CHAR
          description: upsIdentName.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#NAME}'].first()"
              error_handler: DISCARD_VALUE
            - type: JAVASCRIPT
              parameters:
                - |
                  // Zabbix gives text that is not ASCII as bytes in hexadecimal.
                  if (!/^([0-9A-F]{2}\s*)+$/.test(value) || !/\b[C-F][0-9A-F]\s+[89AB]/.test(value)) return value;
                  try {
                    return decodeURIComponent(value.replace(/\s/g, '').replace(/../g, '%$&'));
                  } catch (error) {
                    return value;
                  }
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '12h'
          master_item:
            key: ups.read.identity
          tags:
            - tag: component
              value: system
          inventory_link: NAME
        - uuid: c2cfe86c9e1848dba2535eb8553c3ed4
          name: Rated apparent power
          type: DEPENDENT
          key: ups.rated.apparent_power
          delay: '0'
          history: '31d'
          units: VA
          description: upsConfigOutputVA. Not every UPS reports it.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#VA}'].first()"
              error_handler: DISCARD_VALUE
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '12h'
          master_item:
            key: ups.read.identity
          tags:
            - tag: component
              value: system
        - uuid: '3d06dc0536da4b0d85e141d959be48f9'
          name: Rated power
          type: DEPENDENT
          key: ups.rated.power
          delay: '0'
          history: '31d'
          units: W
          description: upsConfigOutputPower. Not every UPS reports it.
          preprocessing:
            - type: JSONPATH
              parameters:
                - "$[*]['{#WATTS}'].first()"
              error_handler: DISCARD_VALUE
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '12h'
          master_item:
            key: ups.read.identity
          tags:
            - tag: component
              value: system
        - uuid: '4a8c0a8734554b85a6f711da0f32db98'
          name: Bridge uptime
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.2.1.1.3.0'
          key: ups.bridge.uptime
          delay: '{$UPS.VALUES.INTERVAL}'
          history: '31d'
          trends: '0'
          units: uptime
          description: sysUpTime.
          preprocessing:
            - type: MULTIPLIER
              parameters:
                - '0.01'
          tags:
            - tag: component
              value: system
        - uuid: '83f265df666545c0be652f3eb3f59b9e'
          name: Location
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.2.1.1.6.0'
          key: ups.location
          delay: '{$UPS.IDENTITY.INTERVAL}'
          history: '31d'
          trends: '0'
          value_type: CHAR
          description: sysLocation.
          inventory_link: LOCATION
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - |
                  // Zabbix gives text that is not ASCII as bytes in hexadecimal.
                  if (!/^([0-9A-F]{2}\s*)+$/.test(value) || !/\b[C-F][0-9A-F]\s+[89AB]/.test(value)) return value;
                  try {
                    return decodeURIComponent(value.replace(/\s/g, '').replace(/../g, '%$&'));
                  } catch (error) {
                    return value;
                  }
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '12h'
          tags:
            - tag: component
              value: system
        - uuid: a85070183a454090a43f54707de5aab4
          name: SNMP traps
          type: SNMP_TRAP
          key: snmptrap.fallback
          delay: '0'
          history: '31d'
          trends: '0'
          value_type: LOG
          description: 'Keeps the bridge''s traps, if Zabbix is set up to receive traps. No trigger needs them. Zabbix matches a trap by its address, so each UPS of a bridge also gets the traps of the others.'
          tags:
            - tag: component
              value: system
      discovery_rules:
        - uuid: '93203c056db0459c8d24f1a0020480b2'
          name: Input phases
          type: DEPENDENT
          key: ups.input.discovery
          delay: '0'
          description: Makes an item for each value that the UPS measures on each input phase.
          item_prototypes:
            - uuid: fb2857f072a9489ba4bb5a983ed70558
              name: 'Input L{#PHASE}: voltage'
              type: DEPENDENT
              key: 'ups.input.voltage[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: V
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#VOLTAGE}'].first()"
                  error_handler: DISCARD_VALUE
              master_item:
                key: ups.read.input
              tags:
                - tag: component
                  value: input
                - tag: phase
                  value: 'L{#PHASE}'
            - uuid: '507c73d65bf44971b340825f723f979c'
              name: 'Input L{#PHASE}: current'
              type: DEPENDENT
              key: 'ups.input.current[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: A
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#CURRENT}'].first()"
                  error_handler: DISCARD_VALUE
                - type: MULTIPLIER
                  parameters:
                    - '0.1'
              master_item:
                key: ups.read.input
              tags:
                - tag: component
                  value: input
                - tag: phase
                  value: 'L{#PHASE}'
            - uuid: e6010cf6e6d247279604169a344361c7
              name: 'Input L{#PHASE}: frequency'
              type: DEPENDENT
              key: 'ups.input.frequency[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: Hz
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#FREQUENCY}'].first()"
                  error_handler: DISCARD_VALUE
                - type: MULTIPLIER
                  parameters:
                    - '0.1'
              master_item:
                key: ups.read.input
              tags:
                - tag: component
                  value: input
                - tag: phase
                  value: 'L{#PHASE}'
          graph_prototypes:
            - uuid: de8a0fe1b31446ea8a12a7ae12d8f825
              name: 'Input L{#PHASE}: voltage and current'
              graph_items:
                - sortorder: '0'
                  color: '1A7C11'
                  item:
                    host: upsbridge by SNMP
                    key: 'ups.input.voltage[{#PHASE}]'
                - sortorder: '1'
                  color: '2774A4'
                  yaxisside: RIGHT
                  item:
                    host: upsbridge by SNMP
                    key: 'ups.input.current[{#PHASE}]'
          master_item:
            key: ups.read.input
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - |
                  var phases = JSON.parse(value).map(function (row) {
                    return {'{#PHASE}': row['{#SNMPINDEX}'], '{#MEASURED}': Object.keys(row).join().replace(/[{#}]/g, '')};
                  });
                  // The table is empty while the UPS does not answer. Returning null keeps the items that were found before.
                  return phases.length ? JSON.stringify(phases) : null;
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '1h'
          overrides:
            - name: The UPS does not measure the voltage
              step: '1'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: VOLTAGE
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: voltage
                  discover: NO_DISCOVER
                - operationobject: GRAPH_PROTOTYPE
                  operator: LIKE
                  value: voltage
                  discover: NO_DISCOVER
            - name: The UPS does not measure the current
              step: '2'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: CURRENT
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: current
                  discover: NO_DISCOVER
                - operationobject: GRAPH_PROTOTYPE
                  operator: LIKE
                  value: current
                  discover: NO_DISCOVER
            - name: The UPS does not measure the frequency
              step: '3'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: FREQUENCY
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: frequency
                  discover: NO_DISCOVER
        - uuid: '5883cf5fa84e4425a8ba4defd315e34a'
          name: Output phases
          type: DEPENDENT
          key: ups.output.discovery
          delay: '0'
          description: Makes an item for each value that the UPS measures on each output phase.
          item_prototypes:
            - uuid: f1f4de3de64b4c97847af797ac7a3b98
              name: 'Output L{#PHASE}: voltage'
              type: DEPENDENT
              key: 'ups.output.voltage[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: V
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#VOLTAGE}'].first()"
                  error_handler: DISCARD_VALUE
              master_item:
                key: ups.read.output
              tags:
                - tag: component
                  value: output
                - tag: phase
                  value: 'L{#PHASE}'
            - uuid: fd985c5463e2465fa55ab0245810b41c
              name: 'Output L{#PHASE}: current'
              type: DEPENDENT
              key: 'ups.output.current[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: A
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#CURRENT}'].first()"
                  error_handler: DISCARD_VALUE
                - type: MULTIPLIER
                  parameters:
                    - '0.1'
              master_item:
                key: ups.read.output
              tags:
                - tag: component
                  value: output
                - tag: phase
                  value: 'L{#PHASE}'
            - uuid: '5b96b2308aab4e03921d7997bd91df8c'
              name: 'Output L{#PHASE}: power'
              type: DEPENDENT
              key: 'ups.output.power[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: W
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#POWER}'].first()"
                  error_handler: DISCARD_VALUE
              master_item:
                key: ups.read.output
              tags:
                - tag: component
                  value: output
                - tag: phase
                  value: 'L{#PHASE}'
            - uuid: fa0cb36824d94c108ff1ff55be2ab55d
              name: 'Output L{#PHASE}: load'
              type: DEPENDENT
              key: 'ups.output.load[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: '%'
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#LOAD}'].first()"
                  error_handler: DISCARD_VALUE
              master_item:
                key: ups.read.output
              tags:
                - tag: component
                  value: output
                - tag: phase
                  value: 'L{#PHASE}'
          graph_prototypes:
            - uuid: d0b0e65af721455cb93b1df9aac3e347
              name: 'Output L{#PHASE}: voltage and current'
              graph_items:
                - sortorder: '0'
                  color: '1A7C11'
                  item:
                    host: upsbridge by SNMP
                    key: 'ups.output.voltage[{#PHASE}]'
                - sortorder: '1'
                  color: '2774A4'
                  yaxisside: RIGHT
                  item:
                    host: upsbridge by SNMP
                    key: 'ups.output.current[{#PHASE}]'
          master_item:
            key: ups.read.output
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - |
                  var phases = JSON.parse(value).map(function (row) {
                    return {'{#PHASE}': row['{#SNMPINDEX}'], '{#MEASURED}': Object.keys(row).join().replace(/[{#}]/g, '')};
                  });
                  // The table is empty while the UPS does not answer. Returning null keeps the items that were found before.
                  return phases.length ? JSON.stringify(phases) : null;
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '1h'
          overrides:
            - name: The UPS does not measure the voltage
              step: '1'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: VOLTAGE
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: voltage
                  discover: NO_DISCOVER
                - operationobject: GRAPH_PROTOTYPE
                  operator: LIKE
                  value: voltage
                  discover: NO_DISCOVER
            - name: The UPS does not measure the current
              step: '2'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: CURRENT
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: current
                  discover: NO_DISCOVER
                - operationobject: GRAPH_PROTOTYPE
                  operator: LIKE
                  value: current
                  discover: NO_DISCOVER
            - name: The UPS does not measure the power
              step: '3'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: POWER
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: power
                  discover: NO_DISCOVER
            - name: The UPS does not measure the load
              step: '4'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: LOAD
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: load
                  discover: NO_DISCOVER
        - uuid: f5af94d8ac0b495d973d70ba92b5f088
          name: Bypass phases
          type: DEPENDENT
          key: ups.bypass.discovery
          delay: '0'
          description: Makes an item for each value that the UPS measures on each bypass phase.
          item_prototypes:
            - uuid: ead7ca2933084bafa295e5d11ba91f9a
              name: 'Bypass L{#PHASE}: voltage'
              type: DEPENDENT
              key: 'ups.bypass.voltage[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: V
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#VOLTAGE}'].first()"
                  error_handler: DISCARD_VALUE
              master_item:
                key: ups.read.bypass
              tags:
                - tag: component
                  value: bypass
                - tag: phase
                  value: 'L{#PHASE}'
            - uuid: '5ba2864989114736a147486d22bf9c2a'
              name: 'Bypass L{#PHASE}: current'
              type: DEPENDENT
              key: 'ups.bypass.current[{#PHASE}]'
              delay: '0'
              history: '31d'
              value_type: FLOAT
              units: A
              preprocessing:
                - type: JSONPATH
                  parameters:
                    - "$[?(@['{#SNMPINDEX}'] == '{#PHASE}')]['{#CURRENT}'].first()"
                  error_handler: DISCARD_VALUE
                - type: MULTIPLIER
                  parameters:
                    - '0.1'
              master_item:
                key: ups.read.bypass
              tags:
                - tag: component
                  value: bypass
                - tag: phase
                  value: 'L{#PHASE}'
          graph_prototypes:
            - uuid: '00c161e78d9744aeae6bd4f827a0db68'
              name: 'Bypass L{#PHASE}: voltage and current'
              graph_items:
                - sortorder: '0'
                  color: '1A7C11'
                  item:
                    host: upsbridge by SNMP
                    key: 'ups.bypass.voltage[{#PHASE}]'
                - sortorder: '1'
                  color: '2774A4'
                  yaxisside: RIGHT
                  item:
                    host: upsbridge by SNMP
                    key: 'ups.bypass.current[{#PHASE}]'
          master_item:
            key: ups.read.bypass
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - |
                  var phases = JSON.parse(value).map(function (row) {
                    return {'{#PHASE}': row['{#SNMPINDEX}'], '{#MEASURED}': Object.keys(row).join().replace(/[{#}]/g, '')};
                  });
                  // The table is empty while the UPS does not answer. Returning null keeps the items that were found before.
                  return phases.length ? JSON.stringify(phases) : null;
            - type: DISCARD_UNCHANGED_HEARTBEAT
              parameters:
                - '1h'
          overrides:
            - name: The UPS does not measure the voltage
              step: '1'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: VOLTAGE
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: voltage
                  discover: NO_DISCOVER
                - operationobject: GRAPH_PROTOTYPE
                  operator: LIKE
                  value: voltage
                  discover: NO_DISCOVER
            - name: The UPS does not measure the current
              step: '2'
              filter:
                conditions:
                  - macro: '{#MEASURED}'
                    value: CURRENT
                    operator: NOT_MATCHES_REGEX
                    formulaid: A
              operations:
                - operationobject: ITEM_PROTOTYPE
                  operator: LIKE
                  value: current
                  discover: NO_DISCOVER
                - operationobject: GRAPH_PROTOTYPE
                  operator: LIKE
                  value: current
                  discover: NO_DISCOVER
      tags:
        - tag: class
          value: power
        - tag: target
          value: upsbridge
      macros:
        - macro: '{$UPS.STATUS.INTERVAL}'
          value: '15s'
          description: How often to read the status and the alarms.
        - macro: '{$UPS.VALUES.INTERVAL}'
          value: '1m'
          description: How often to read the measured values.
        - macro: '{$UPS.IDENTITY.INTERVAL}'
          value: '15m'
          description: 'How often to read the names, versions and ratings.'
        - macro: '{$UPS.NODATA.TIME}'
          value: '3m'
          description: How long the bridge may be silent. At least 30s.
        - macro: '{$UPS.BYPASS.TIME}'
          value: '2m'
          description: How long the UPS may be on bypass.
        - macro: '{$UPS.LOAD.MAX}'
          value: '80'
          description: 'The load of the highest phase, in %, above which it is high. The problem ends 5 below this.'
        - macro: '{$UPS.LOAD.TIME}'
          value: '15m'
          description: How long the load may be high.
        - macro: '{$UPS.BATTERY.TEMP.MAX}'
          value: '35'
          description: 'The temperature, in °C, above which the battery is hot. The problem ends 2 below this.'
        - macro: '{$UPS.BATTERY.TEMP.TIME}'
          value: '15m'
          description: How long the battery may be hot.
        - macro: '{$UPS.CHARGE.MIN}'
          value: '80'
          description: 'The charge, in %, that the battery should reach on mains.'
        - macro: '{$UPS.CHARGE.TIME}'
          value: '12h'
          description: How long the battery may take to reach that charge.
        - macro: '{$UPS.INPUT.VOLTAGE.MIN}'
          value: '0'
          description: 'The lowest good input voltage, such as 207 for 230 V mains. The default never raises a problem.'
        - macro: '{$UPS.INPUT.VOLTAGE.MAX}'
          value: '1000'
          description: 'The highest good input voltage, such as 253 for 230 V mains. The default never raises a problem.'
      valuemaps:
        - uuid: '8827da8aa11c426cadd780d408d4d09e'
          name: Output source
          mappings:
            - value: '1'
              newvalue: other
            - value: '2'
              newvalue: none
            - value: '3'
              newvalue: normal
            - value: '4'
              newvalue: bypass
            - value: '5'
              newvalue: battery
            - value: '6'
              newvalue: booster
            - value: '7'
              newvalue: reducer
        - uuid: '758a66a5f9184afea27d29b401068ede'
          name: Battery status
          mappings:
            - value: '1'
              newvalue: unknown
            - value: '2'
              newvalue: normal
            - value: '3'
              newvalue: low
            - value: '4'
              newvalue: depleted
        - uuid: '011b04a00d4d45df9f2e455ef4f2da8d'
          name: Test result
          mappings:
            - value: '1'
              newvalue: passed
            - value: '2'
              newvalue: warning
            - value: '3'
              newvalue: failed
            - value: '4'
              newvalue: aborted
            - value: '5'
              newvalue: in progress
            - value: '6'
              newvalue: no test yet
        - uuid: '0bff50478a5d4a4ab1085b8f1f5f7e53'
          name: Yes or no
          mappings:
            - value: '0'
              newvalue: 'no'
            - value: '1'
              newvalue: 'yes'
  triggers:
    - uuid: cdba18a10875417fadf047fe9375b43a
      expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
      name: UPS output is off
      priority: DISASTER
      description: 'The UPS does not feed its load. In an outage only the alarm says so, because the output source stays at battery.'
      tags:
        - tag: scope
          value: availability
    - uuid: c1e7ba0661e245e8921f63aae9ba910b
      expression: 'count(/upsbridge by SNMP/ups.battery.charge,{$UPS.CHARGE.TIME},"ge","{$UPS.CHARGE.MIN}")=0 and count(/upsbridge by SNMP/ups.battery.charge,10m:now-{$UPS.CHARGE.TIME})>0 and count(/upsbridge by SNMP/ups.battery.seconds,{$UPS.CHARGE.TIME},"gt","0")=0'
      recovery_mode: RECOVERY_EXPRESSION
      recovery_expression: 'count(/upsbridge by SNMP/ups.battery.charge,#1,"ge","{$UPS.CHARGE.MIN}")=1'
      name: UPS battery does not recharge
      opdata: 'Charge: {ITEM.LASTVALUE1}'
      priority: WARNING
      description: 'The charge has stayed below {$UPS.CHARGE.MIN} % for {$UPS.CHARGE.TIME}, with no outage in that time.'
      dependencies:
        - name: UPS charger has failed
          expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","ChargerFailed")=1'
        - name: UPS reports a bad battery
          expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","BatteryBad")=1'
        - name: UPS battery test has failed
          expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","DiagnosticTestFailed")=1'
      tags:
        - tag: scope
          value: capacity
    - uuid: '27bd5b2bc53f4c20a84c9ca0a7285615'
      expression: 'max(/upsbridge by SNMP/ups.input.voltage.min,#3)<{$UPS.INPUT.VOLTAGE.MIN} or min(/upsbridge by SNMP/ups.input.voltage.max,#3)>{$UPS.INPUT.VOLTAGE.MAX}'
      name: UPS input voltage is outside its limits
      opdata: 'Lowest: {ITEM.LASTVALUE1}, highest: {ITEM.LASTVALUE2}'
      priority: WARNING
      description: A phase has been outside the limits for three polls. The limits have no effect until you set them for your mains.
      dependencies:
        - name: UPS input is out of tolerance
          expression: 'count(/upsbridge by SNMP/ups.alarms,#2,"like","InputBad")=2 and count(/upsbridge by SNMP/ups.alarms,#3,"regexp","OnBattery|OutputOff")=0'
          recovery_expression: 'find(/upsbridge by SNMP/ups.alarms,,"like","InputBad")=0'
        - name: UPS is on battery
          expression: last(/upsbridge by SNMP/ups.output.source)=5
        - name: UPS load must shut down now
          expression: last(/upsbridge by SNMP/ups.shutdown.needed)=1
        - name: UPS output is off
          expression: 'last(/upsbridge by SNMP/ups.output.source)=2 or find(/upsbridge by SNMP/ups.alarms,,"like","UpsOutputOff")=1'
      tags:
        - tag: scope
          value: notice
  graphs:
    - uuid: '2e1f873bcecb473b90f4dd331ab5b96a'
      name: Battery charge and runtime
      graph_items:
        - sortorder: '0'
          color: '1A7C11'
          item:
            host: upsbridge by SNMP
            key: ups.battery.charge
        - sortorder: '1'
          color: '2774A4'
          yaxisside: RIGHT
          item:
            host: upsbridge by SNMP
            key: ups.battery.runtime
    - uuid: e03952b86cf1472295d5c1c6a5e0024d
      name: Battery voltage and current
      graph_items:
        - sortorder: '0'
          color: '1A7C11'
          item:
            host: upsbridge by SNMP
            key: ups.battery.voltage
        - sortorder: '1'
          color: '2774A4'
          yaxisside: RIGHT
          item:
            host: upsbridge by SNMP
            key: ups.battery.current
    - uuid: '5ee1e181c36a4dcf8f95f7a8f240babc'
      name: Input voltage
      graph_items:
        - sortorder: '0'
          color: '1A7C11'
          item:
            host: upsbridge by SNMP
            key: ups.input.voltage.min
        - sortorder: '1'
          color: '2774A4'
          item:
            host: upsbridge by SNMP
            key: ups.input.voltage.max
    - uuid: '25bd73427bd44febbb6d44fa50ff0c7f'
      name: Output load and power
      graph_items:
        - sortorder: '0'
          color: '1A7C11'
          item:
            host: upsbridge by SNMP
            key: ups.output.load.max
        - sortorder: '1'
          color: '2774A4'
          yaxisside: RIGHT
          item:
            host: upsbridge by SNMP
            key: ups.output.power.total
