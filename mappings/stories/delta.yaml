words:
  input 0x41F: low_flag
  input 0x420: if(discharging, 3, 0)
  input 0x422: minutes
  input 0x423: 0xFFFF
  input 0x427: charge
  input 0x431: if(no_mains, 0, 500)
  input 0x432: if(no_mains, 0, 2300)
  input 0x442: if(no_output, 7, if(undefined_mode, 6, if(discharging, 1, 0)))
  input 0x445: if(no_output, 0, 2300)
  input 0x467: if(testing, 2, 1)
charge: input 0x427
runtime: [input 0x422]
runtime_step: 60
flag: input 0x41F
test_flags: [input 0x467]
side: [input 0x41E, input 0x425, input 0x426, input 0x469]
