words:
  input 12: if(no_mains, 12, 2290)
  input 54: minutes
  input 55: charge * 10
  input 70: if(discharging, 0x43, 0x32) + 0x08 + if(no_output, 0, 0x400)
  input 71: if(no_output, 2, if(undefined_mode, 12, if(discharging, if(testing, 6, 5), 4)))
  discrete 59: low_flag
  discrete 82: no_mains
  discrete 89: maintenance_contact
charge: input 55
runtime: [input 54]
runtime_step: 60
flag: discrete 59
tests: in_mode
side: [input 53, input 57, discrete 89, holding 15]
