#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| upsbridge::fuzzing::mqtt_packets(input));
