#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| upsbridge::fuzzing::snmp_packets(input));
