# The mains-failure bit stays clear, because nobody has seen it work.
words:
  holding 11000: if(no_mains, 12, 2290)
  holding 11024: if(no_output, 0, if(undefined_mode, 4, if(discharging, 3, 2)))
  holding 11043: if(testing, 0x04, 0) + if(low_flag, 0x40, 0)
  holding 12002: if(discharging, 5, 3)
  holding 12003: charge
  holding 12004: 0
  holding 12005: seconds
charge: holding 12003
runtime: [holding 12004, holding 12005]
runtime_step: 1
flag: holding 11043
test_flags: [holding 11043]
side: [holding 11027, holding 11046, holding 12002, holding 41185]
countdown: {write: 11049, seconds_per_count: 6}
