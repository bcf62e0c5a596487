words:
  holding 0: if(testing, 0x0002, 0) + if(low_flag, 0x1000, 0) + if(discharging, 0x2000, 0) + if(no_output, 0, 0x8000)
  holding 1: if(no_mains, 0, 0x1000)
  holding 11: if(no_mains, 0, 230)
  holding 51: charge
  holding 53: minutes
charge: holding 51
runtime: [holding 53]
runtime_step: 60
flag: holding 0
flag_is_in_status: true
side: [holding 50, holding 58, holding 61, holding 84]
without_link: {holding 3: 0x8000}
