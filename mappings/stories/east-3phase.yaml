words:
  discrete 1: discharging
  discrete 2: low_flag
  discrete 5: no_mains
  discrete 13: no_output
  discrete 21: cut_pending
  discrete 22: cut_imminent
  discrete 23: testing
  discrete 38: discharging
  discrete 73: no_mains
  discrete 158: maintenance_contact
  input 69: charge
  input 70: minutes
  input 87: if(no_output, 6, if(undefined_mode, 11, if(discharging, 9, 8)))
charge: input 69
runtime: [input 70]
runtime_step: 60
flag: discrete 2
test_flags: [discrete 23]
side: [input 71, input 76, discrete 158]
countdown: {write: 7, seconds_per_count: 60, cancel: 5}
shows_countdown: true
