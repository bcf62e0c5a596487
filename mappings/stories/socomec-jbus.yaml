# A unit with the whole status table. Like an ITYS, it sets "on battery" in a test.
words:
  holding 0x1020: >-
    if(no_mains, 0, 0x0005) + if(no_output, 0, 0x000A) + if(discharging, 0x0020, 0) + if(testing, 0x0400, 0)
    + if(low_flag, 0x8000, 0)
  holding 0x1040: if(no_mains, 0x0021, 0) + if(maintenance_contact, 0x0100, 0)
  holding 0x1064: charge
  holding 0x1069: if(no_output, 0, 230)
  holding 0x1077: if(discharging, minutes, 0xFFFF)
charge: holding 0x1064
runtime: [holding 0x1077]
runtime_step: 60
flag: holding 0x1020
flag_is_in_status: true
side: [holding 0x1024, holding 0x1043, holding 0x1076, holding 0x1078]
