//! The alarm table.

use super::*;

#[test]
fn the_well_known_alarms_have_the_mib_s_numbers() {
    for (alarm, number) in [
        (Alarm::BatteryBad, 1),
        (Alarm::OutputOverload, 8),
        (Alarm::FanFailure, 16),
        (Alarm::GeneralFault, 18),
        (Alarm::CommunicationsLost, 20),
        (Alarm::TestInProgress, 24),
    ] {
        assert_eq!(mib::alarm_oid(alarm), Value::ObjectIdentifier([1, 3, 6, 1, 2, 1, 33, 1, 6, 3, number].into()));
    }
}

#[test]
fn no_family_calls_an_ordinary_state_a_general_fault() {
    for family in mapping::built_in_names() {
        let mut bench = Bench::online(family, "");
        for (scene, alarm) in [
            ("battery_test", Alarm::TestInProgress),
            ("outage", Alarm::InputBad),
            ("low_battery", Alarm::LowBattery),
            ("bypass", Alarm::OnBypass),
            ("maintenance_bypass", Alarm::OnBypass),
            ("overload", Alarm::OutputOverload),
            ("output_off", Alarm::UpsOutputOff),
        ] {
            if testing::has_scene(family, scene) {
                bench.tell(scene);
                assert!(bench.alarms().contains(&alarm), "{family} in {scene}: {:?}", bench.alarms());
                bench.tell("normal");
                assert_eq!(bench.alarms(), [], "{family} after {scene}");
                assert!(!bench.seen.borrow().raised.contains(&Alarm::GeneralFault), "{family} in {scene}");
            }
        }
    }
}

#[test]
fn alarms_share_the_row_of_their_well_known_alarm_and_others_are_a_general_fault() {
    let mut bench = Bench::with_mapping(
        "{format: 1, points: {mains_failure: {discrete: 0, alarm: warning}, note: {discrete: 1, alarm: info},
          fan_a: {discrete: 2, alarm: info, snmp_alarm: fan_failure}, fan_b: {discrete: 3, alarm: critical, snmp_alarm: fan_failure},
          odd: {discrete: 4, alarm: warning}, battery_charge: {input: 0}}, simulator: {values: {battery_charge: 90}}}",
    );
    let rows = |bench: &Bench| -> Vec<String> {
        let columns = bench.objects().into_iter();
        columns.filter_map(|(number, value)| Some(format!("{}={value}", number.strip_prefix("6.2.1.2.")?))).collect()
    };
    for (line, wanted) in [
        ("note true", &[][..]),
        ("fan_a true", &["1=6.3.16"]),
        ("fan_b true", &["1=6.3.16"]),
        ("odd true", &["1=6.3.16", "2=6.3.18"]),
        ("fan_a false", &["1=6.3.16", "2=6.3.18"]),
        ("fan_b false", &["2=6.3.18"]),
        ("fan_a true", &["2=6.3.18", "3=6.3.16"]),
    ] {
        bench.tell(&format!("set {line}"));
        assert_eq!(rows(&bench), wanted, "{line}");
        assert_eq!(bench.get("6.1.0"), wanted.len().to_string());
    }
    bench.tell("set odd false");
    bench.tell("set mains_failure true");
    assert_eq!(bench.alarms(), [Alarm::OnBattery, Alarm::InputBad, Alarm::FanFailure]);
}

#[test]
fn a_module_s_alarm_and_a_corrected_one_keep_their_name() {
    let mut bench = Bench::online("kehua-mr", "");
    bench.tell("set module.fuse_fault true");
    bench.run(secs(60));
    assert_eq!(bench.alarms(), [Alarm::FuseFailure]);

    let mut bench = Bench::with_mapping(
        "{format: 1, extends: east-3phase, points: {fan_fault: {alarm: critical}, operator_error: {snmp_alarm: temp_bad}}}",
    );
    bench.rig.apply_directive("set fan_fault true");
    bench.tell("set operator_error true");
    assert_eq!(bench.alarms(), [Alarm::TempBad, Alarm::FanFailure]);
}

#[test]
fn a_wrong_name_is_refused() {
    for (fields, words) in
        [("alarm: info, snmp_alarm: fan", "fan_failure"), ("snmp_alarm: fan_failure", "need `alarm`")]
    {
        let error = mapping::from_text("test", &format!("{{format: 1, points: {{a: {{discrete: 0, {fields}}}}}}}"));
        assert!(error.unwrap_err().to_string().contains(words), "{fields}");
    }
}

#[test]
fn a_low_flag_shows_on_mains_but_not_in_a_test() {
    let mut bench = Bench::online(EAST, "");
    bench.tell("battery_test");
    bench.tell("set battery_low_warning true");
    assert_eq!(bench.seen.borrow().raised, [Alarm::TestInProgress].into());
    bench.tell("normal");
    assert_eq!((bench.alarms(), bench.get(BATTERY_STATUS)), (vec![Alarm::LowBattery], "2".into()));
}

#[test]
fn an_alarm_that_was_there_at_the_start_has_the_time_0() {
    let mut rig = Rig::simulating(EAST, "id: hall", &Options::default());
    rig.apply_directive("outage");
    let mut bench = Bench::running(rig);
    bench.tell("set fan_fault true");
    let times: Vec<_> =
        bench.seen.borrow().device.alarms.shown().map(|(alarm, row)| (alarm, row.time / 1000)).collect();
    assert_eq!(times, [(Alarm::OnBattery, 0), (Alarm::InputBad, 0), (Alarm::FanFailure, 4)]);
    assert_eq!(bench.seen.borrow().device.alarms.shown().next().unwrap().1.time, 0);
}
