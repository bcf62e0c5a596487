words:
  holding 0x40: if(no_output, 0, 0x0003) + if(discharging, 0x0010, 0) + if(low_flag, 0x0020, 0)
  holding 0x41: if(maintenance_contact, 0x0066, 0x0026)
  holding 0x42: if(testing, 0x0005, 0x0001)
  holding 0x44: if(no_mains, 0x0100, 0)
  holding 0x124: if(no_output, 0, 230)
  holding 0x149: minutes
  holding 0x14B: charge
  holding 0x150: if(no_mains, 0, 230)
charge: holding 0x14B
zero_charge_is_missing: true
runtime: [holding 0x149]
runtime_step: 60
flag: holding 0x40
flag_is_in_status: true
side: [holding 0x49, holding 0x50, holding 0x10E, holding 0x136]
without_link: {holding 0x40: 0x0200}
