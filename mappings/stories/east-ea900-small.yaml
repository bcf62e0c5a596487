words:
  input 5: if(no_mains, 12, 2290)
  input 6: if(no_mains, 400, 500)
  input 11: if(discharging, minutes, 1)
  input 46: charge
  input 72: if(no_output, 0, if(undefined_mode, 3, if(discharging, 9, 10)))
  discrete 120: no_output
  discrete 121: not no_output and not discharging
  discrete 122: discharging
charge: input 46
runtime: [input 11]
runtime_step: 60
deep_test: [0xF009, 4, 1]
tests: unmarked
side: [input 36, input 62, input 72, holding 19]
off_only_without_mains: true
