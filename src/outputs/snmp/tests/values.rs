//! The objects' values, in the MIB's units.

use super::*;
use crate::mapping::vocabulary::VOCABULARY;
use crate::outputs::snmp::measurements::{KEYS, convert};
use crate::outputs::snmp::mib::Syntax;

#[test]
fn each_object_in_the_vocabulary_exists_and_fits_its_key_s_unit() {
    assert_eq!(KEYS.len(), VOCABULARY.keys.values().filter(|term| term.snmp.is_some()).count());
    for key in KEYS.iter() {
        let units =
            [("Voltage", "V"), ("Current", "A"), ("Freq", "Hz"), ("Power", "W"), ("VA", "VA"), ("Minutes", "s")];
        let more = [("Charge", "%"), ("Load", "%"), ("Temperature", "°C")];
        let unit = units.iter().chain(&more).find(|(word, _)| key.object.name.contains(word)).map(|(_, unit)| *unit);
        assert_eq!(VOCABULARY.keys[key.name].unit.as_deref(), unit, "{}", key.name);
        assert_eq!(key.line.is_some(), key.name.contains("_l1") || key.name.ends_with(['2', '3']), "{}", key.name);
    }
}

#[test]
fn a_number_is_scaled_and_kept_within_its_range() {
    for (number, syntax, wanted) in [
        (230.5, Syntax::Magnitude(1.0), Some(231)),
        (-48.04, Syntax::Magnitude(10.0), Some(480)),
        (1e12, Syntax::Magnitude(1.0), Some(i32::MAX)),
        (-12.34, Syntax::Signed(10.0), Some(-123)),
        (49.96, Syntax::Frequency, Some(500)),
        (250.0, Syntax::Percent(200.0), Some(200)),
        (0.0, Syntax::Percent(100.0), Some(0)),
        (-1.0, Syntax::Percent(100.0), None),
        (179.0, Syntax::Minutes, Some(2)),
        (20.0, Syntax::Minutes, Some(1)),
        (0.0, Syntax::Minutes, None),
    ] {
        let value = convert(&mapping::Value::number(number, 2), syntax);
        assert_eq!(value, wanted.map(Value::Integer), "{number} as {syntax:?}");
        assert_eq!(convert(&mapping::Value::Unknown, syntax), None);
    }
}

#[test]
fn a_text_is_one_line_and_is_cut_between_characters() {
    assert_eq!(mib::text("a\nb机房", 7), Value::OctetString("a b机".into()));
}

#[test]
fn three_phases_fill_three_lines() {
    let mut bench = Bench::online(EAST, "name: Hall, battery_low: {runtime: 90s}");
    for line in ["input_voltage_l2 228.6", "input_current_l3 12.3", "output_load_l1 61", "input_frequency 49.9"] {
        bench.rig.apply_directive(&format!("set {line}"));
    }
    bench.tell("set battery_runtime 1500");
    for (number, value) in [
        ("1.1.0", "EAST"),
        ("1.5.0", "Hall"),
        ("2.2.0", "0"),
        ("2.3.0", "25"),
        ("3.2.0", "3"),
        ("3.3.1.2.3", "499"),
        ("3.3.1.3.2", "229"),
        ("3.3.1.4.3", "123"),
        ("3.3.1.5.1", "absent"),
        ("4.4.1.5.1", "61"),
        ("5.2.0", "3"),
        ("6.1.0", "0"),
        ("9.7.0", "2"),
    ] {
        assert_eq!(bench.get(number), value, "{number}");
    }
}

#[test]
fn a_user_s_mapping_gets_its_objects_and_a_total_stands_only_for_a_single_line() {
    let lines = |more: &str| {
        let bench = Bench::with_mapping(&format!(
            "{{format: 1, points: {{output_voltage_l1: {{input: 0}}, output_power: {{input: 1, unit: kW}}, {more}
              battery_voltage: {{input: 4, hidden: true}}}},
              simulator: {{values: {{output_voltage_l1: 120, output_power: 3000}}}}}}"
        ));
        ["4.3.0", "4.4.1.2.1", "4.4.1.4.1", "2.5.0", OUTPUT_SOURCE, BATTERY_STATUS].map(|number| bench.get(number))
    };
    assert_eq!(lines(""), ["1", "120", "3000", "absent", "1", "1"]);
    assert_eq!(lines("output_voltage_l2: {input: 2},")[..3], ["2", "120", "absent"]);
}

#[test]
fn the_source_and_the_battery_s_status_follow_each_scene_on_every_family() {
    for family in mapping::built_in_names() {
        let mut bench = Bench::online(family, "");
        for (scene, source, status) in [
            ("battery_test", "3", "2"),
            ("outage", "5", "2"),
            ("low_battery", "5", "3"),
            ("bypass", "4", "2"),
            ("maintenance_bypass", "4", "2"),
            ("output_off", "2", "2"),
        ] {
            if testing::has_scene(family, scene) {
                bench.tell("normal");
                assert_eq!(
                    [bench.get(OUTPUT_SOURCE), bench.get(BATTERY_STATUS)],
                    ["3", "2"],
                    "{family} before {scene}"
                );
                bench.tell(scene);
                // As for NUT, a UPS with neither mains nor output counts as on battery.
                let source = if bench.rig.value("mains_failure") == "true" { "5" } else { source };
                assert_eq!([bench.get(OUTPUT_SOURCE), bench.get(BATTERY_STATUS)], [source, status], "{family} {scene}");
            }
        }
    }
}

#[test]
fn the_time_on_battery_and_the_mains_failures_are_counted() {
    let mut bench = Bench::online(EAST, "");
    for (scene, seconds, failures) in [("outage", "11", "1"), ("normal", "0", "1"), ("outage", "11", "2")] {
        bench.tell(scene);
        assert_eq!([bench.get("2.2.0"), bench.get("3.1.0")], [seconds, failures]);
    }
}

#[test]
fn a_coming_cut_of_the_output_counts_as_on_battery_and_low_and_says_why() {
    let mut bench = Bench::online(EAST, "commands: [shutdown]");
    bench.rig.command("shutdown", r#"{"value": 2, "confirm": "hall"}"#);
    bench.run(secs(2));
    assert_eq!([bench.get(OUTPUT_SOURCE), bench.get(BATTERY_STATUS)], ["5", "3"]);
    assert_eq!(bench.alarms(), [Alarm::OnBattery, Alarm::LowBattery, Alarm::ShutdownPending]);
}

#[test]
fn values_ride_through_a_short_fault_and_are_then_absent() {
    // With this timeout, the second family still counts as online when its values turn stale.
    for (family, keys) in [(EAST, ""), ("east-ea900-small", "timeout: 3s")] {
        let mut bench = Bench::online(family, keys);
        bench.tell("silent");
        assert_eq!(bench.get(OUTPUT_SOURCE), "3");
        bench.run(secs(5));
        let numbers: Vec<String> = bench.objects().into_keys().filter(|number| !number.starts_with("1.")).collect();
        assert_eq!(numbers, [BATTERY_STATUS, OUTPUT_SOURCE, "6.1.0", "6.2.1.2.1", "6.2.1.3.1"], "{family}");
        assert_eq!([bench.get(BATTERY_STATUS), bench.get("6.2.1.2.1")], ["1", "6.3.20"]);
    }
}

#[test]
fn nothing_is_claimed_before_the_first_answer() {
    let mut bench = Bench::starting(Rig::simulating(EAST, "id: hall", &Options::default()));
    let snapshot = bench.rig.snapshot();
    (bench.rig.watcher)(0, &snapshot, Duration::ZERO);
    assert_eq!([OUTPUT_SOURCE, BATTERY_STATUS, "6.1.0"].map(|number| bench.get(number)), ["1", "1", "absent"]);
}

#[test]
fn the_test_group_follows_a_test_to_its_result() {
    let mut bench = Bench::online(EAST, "");
    let group = |bench: &Bench| ["7.1.0", "7.3.0"].map(|number| bench.get(number));
    assert_eq!(group(&bench), ["7.7.1", "6"]);
    bench.tell("battery_test");
    assert_eq!(group(&bench), ["7.7.4", "5"]);
    let start = bench.get("7.5.0");
    assert!((4000..4200).contains(&start.parse().unwrap()), "{start}");
    bench.rig.apply_directive("set battery_test_failed true");
    bench.tell("normal");
    assert_eq!((group(&bench), bench.get("7.5.0")), (["7.7.1", "3"].map(String::from), start));
    assert!(bench.get("7.4.0").starts_with("The battery has failed its test."));
    assert!((1100..=1400).contains(&bench.get("7.6.0").parse().unwrap()));
    assert!(bench.alarms().contains(&Alarm::DiagnosticTestFailed));
}

#[test]
fn the_list_of_servers_ends_with_a_whole_name() {
    let bench = Bench::online(EAST, "");
    let names: Vec<String> = (160..180).map(|number| format!("server{number}")).collect();
    for count in [0, 1, 5, 6, 20] {
        bench.seen.borrow_mut().device.attached = names[..count].join(", ");
        assert_eq!(bench.get("1.6.0"), names[..count.min(5)].join(", "));
    }
}
