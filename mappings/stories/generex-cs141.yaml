# As in Generex's example, an outage does not set bit 7. A test sets "on battery", as it may on some UPSs.
words:
  holding 103: charge
  holding 104: if(no_mains, 0, 230)
  holding 108: minutes
  holding 109: if(no_output, 0, 4) + if(discharging, 8, 0) + if(low_flag, 16, 0) + if(testing, 64, 0)
  holding 111: if(no_mains, 0, 50)
  holding 116: discharging
  holding 117: low_flag
  holding 138: testing
charge: holding 103
runtime: [holding 108]
runtime_step: 60
flag: holding 109
flag_is_in_status: true
test_flags: [holding 138]
side: [holding 97, holding 107, holding 130, holding 134]
without_link: {holding 109: 0x4000}
