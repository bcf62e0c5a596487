base: 40001
words:
  holding 40109: seconds
  holding 40110: charge
  holding 40131: 0x80 * if(no_output, 0, if(undefined_mode, 7, if(discharging, 3, 2))) + 0x2000 * if(discharging, 5, 3)
  holding 40138: if(no_mains, 0x20, 0) + 8 * if(discharging, 2, 1)
  holding 40147: if(quick_test, 2, 0) + if(deep_test, 8, 0)
  holding 40149: if(maintenance_contact, 0x4003, 0x4002)
  holding 40311: low_flag
charge: holding 40110
runtime: [holding 40109]
runtime_step: 1
flag: holding 40311
test_flags: [holding 40147]
side: [holding 40149, holding 40150, holding 40169, holding 40308]
