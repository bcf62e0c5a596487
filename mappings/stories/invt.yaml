model: ht33_10_30
words:
  holding 55: seconds / 6
  holding 56: charge * 10
  input 81: not no_output
  input 82: if(no_output, 0, if(undefined_mode, 9, if(discharging, 3, 1)))
  input 84: maintenance_contact
  input 88: no_mains
  input 99: if(quick_test, 3, 1)
  input 101: if(deep_test, 3, 1)
  input 107: low_flag
charge: holding 56
runtime: [holding 55]
runtime_step: 6
runtime_is_doubted: true
flag: input 107
test_flags: [input 99, input 101]
side: [input 109, input 116, input 118, holding 54]
