words:
  input 119: charge * 10
  input 123: hours
  input 124: minutes - 60 * hours
  input 126: if(discharging, 0, 2)
  input 152: if(no_output, 0, if(undefined_mode, 9, if(discharging, 5, 4)))
  input 154: if(low_flag, 0x0600, 0)
  input 155: if(no_mains, 0x000F, 0)
  input 7001: if(deep_test, 2, if(quick_test, 1, 0))
charge: input 119
runtime: [input 123, input 124]
runtime_step: 60
flag: input 154
flag_is_late: true
deep_test: [6001, 2, 0]
test_flags: [input 7001]
side: [input 125, input 153, input 156, input 170]
