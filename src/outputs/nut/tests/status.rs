//! The variables, and above all the flags on which hosts shut down.

use super::*;
use crate::mapping::{Severity, Value, built_in_names};
use crate::modbus::Table;
use crate::ups::Alarm;

const ALL_FLAGS: &str = "extra_flags: [BYPASS, off, CAL, ALARM]";

#[test]
fn each_scene_has_its_flags_and_the_dangerous_ones_only_on_request() {
    let scenes = [
        ("normal", "OL", "OB LB DISCHRG OVER", ""),
        ("outage", "OB DISCHRG", "OL LB CHRG", ""),
        ("low_battery", "OB LB DISCHRG", "OL CHRG", "ALARM"),
        ("battery_test", "OL DISCHRG", "OB LB", "CAL"),
        ("bypass", "OL", "OB LB", "BYPASS"),
        ("maintenance_bypass", "OL", "OB LB", "BYPASS"),
        ("overload", "OL OVER", "OB LB", "ALARM"),
        ("output_off", "OL", "OB LB", "OFF"),
    ];
    for family in built_in_names() {
        let (mut plain, mut asked) = (Bench::online(family, "", ""), Bench::online(family, "", ALL_FLAGS));
        for (scene, present, absent, extra) in scenes.into_iter().filter(|row| testing::has_scene(family, row.0)) {
            // For this family, the only known state with no output has no mains either.
            let is_unfed = (family, scene) == ("east-ea900-small", "output_off");
            let (present, absent) = if is_unfed { ("OB", "OL LB") } else { (present, absent) };
            for bench in [&mut plain, &mut asked] {
                bench.apply_directive(scene);
                bench.run(secs(5));
                let status = bench.get("ups.status");
                assert!(present.split(' ').all(|flag| has(&status, flag)), "{family} {scene}: {status}");
                assert!(!absent.split(' ').any(|flag| has(&status, flag)), "{family} {scene}: {status}");
            }
            let status = asked.get("ups.status");
            for flag in ["BYPASS", "OFF", "CAL"] {
                assert_eq!(has(&status, flag), flag == extra, "{family} {scene}: {status}");
            }
            if extra == "ALARM" && testing::has_alarms(family) {
                assert!(has(&status, extra) && !plain.get("ups.alarm").is_empty(), "{family} {scene}: {status}");
            }
        }
        for status in plain.take_history() {
            assert_ne!(has(&status, "OL"), has(&status, "OB"), "{family}: {status}");
            assert!(status.split(' ').all(|flag| has("OL OB LB CHRG DISCHRG OVER RB", flag)), "{family}: {status}");
        }
    }
}

#[test]
fn a_low_battery_with_the_mains_present_shows_only_on_request() {
    for family in built_in_names() {
        for (nut, expected) in [("", "OL"), ("extra_flags: LB", "OL LB")] {
            let mut bench = Bench::online(family, "battery_low: {charge: 30}", nut);
            bench.apply_directive("set battery_charge 20");
            bench.run(secs(60));
            assert_eq!(bench.get("ups.status"), expected.to_owned() + testing::charging_flag(family), "{family}");
            assert!(bench.take_history().iter().all(|status| has(status, "OL")), "{family}");
        }
    }
}

#[test]
fn a_runtime_from_before_the_outage_stops_no_server() {
    for family in built_in_names() {
        let mut bench = Bench::online(family, "battery_low: {charge: 20}", "");
        bench.apply_directive("set battery_charge 5");
        bench.rig.apply_directive("set battery_charge 90");
        bench.apply_directive("outage");
        let history = bench.take_history();
        assert!(history.last().unwrap().starts_with("OB"), "{family}: {history:?}");
        assert!(!history.iter().any(|status| status.starts_with("OB LB")), "{family}: {history:?}");
    }
}

#[test]
fn a_battery_test_is_on_line_throughout_whenever_it_starts() {
    for family in testing::families_that_mark_tests() {
        let mut bench = Bench::online(family, "", "");
        for (offset, length) in [(0, 60), (130, 5), (370, 5), (910, 5), (1730, 5)] {
            bench.run(ms(offset));
            bench.rig.apply_directive("battery_test");
            bench.run(secs(length));
            assert_eq!(bench.get("ups.test.result"), "In progress", "{family}");
            bench.apply_directive("normal");
        }
        let history = bench.take_history();
        assert!(history.iter().all(|status| has(status, "OL")), "{family}: {history:?}");
    }
}

#[test]
fn the_last_tests_result_stands_until_the_next_test() {
    let mut bench = Bench::online("east-3phase", "", "");
    bench.rig = bench.rig.recording();
    assert_eq!(bench.get("ups.test.result"), "No test running");
    for (ending, result) in [
        (&["normal"][..], "Done"),
        (&["set battery_test_passed true", "normal"], "Done and passed"),
        (&["set battery_test_passed false", "set battery_test_failed true", "normal"], "Done and error"),
        (&["set battery_test_failed false", "outage"], "Aborted"),
    ] {
        bench.apply_directive("battery_test");
        assert_eq!(bench.get("ups.test.result"), "In progress");
        ending.iter().for_each(|line| bench.apply_directive(line));
        bench.run(secs(120));
        assert_eq!(bench.get("ups.test.result"), result);
    }
}

#[test]
fn an_outage_in_or_just_after_a_test_shows_as_soon_as_it_is_known() {
    for (family, pause) in built_in_names().flat_map(|family| [(family, None), (family, Some(ms(300)))]) {
        let mut bench = Bench::online(family, "", ALL_FLAGS);
        bench.apply_directive("battery_test");
        if let Some(pause) = pause {
            bench.rig.apply_directive("normal");
            bench.run(pause);
        }
        bench.rig.apply_directive("outage");
        assert!(bench.rig.until_value("status", "on_battery") < secs(3), "{family}");
        let status = bench.get("ups.status");
        assert!(has(&status, "OB") && !has(&status, "LB") && !has(&status, "CAL"), "{family}: {status}");
        assert_eq!(bench.get("ups.test.result"), "No test running");
        bench.apply_directive("low_battery");
        bench.run(secs(10));
        assert!(bench.get("ups.status").starts_with("OB LB"), "{family}");
    }
}

#[test]
fn on_battery_never_comes_with_a_runtime_of_0_from_before() {
    for (family, offset) in built_in_names().flat_map(|family| [0, 700, 1900].map(|offset| (family, offset))) {
        let keys: &[&str] = if family == "kehua-mr" {
            &["battery_runtime_hours", "battery_runtime_minutes"]
        } else {
            &["battery_runtime"]
        };
        let mut bench = Bench::online(family, "", "");
        keys.iter().for_each(|key| bench.apply_directive(&format!("set {key} 0")));
        bench.run(ms(offset));
        bench.rig.apply_directive("outage");
        keys.iter().for_each(|key| bench.rig.apply_directive(&format!("set {key} 60")));
        bench.rig.until("draining", |snapshot| snapshot.on_battery == Some(true));
        assert!(bench.get("ups.status").starts_with("OB"), "{family}");
        assert!(bench.get("battery.runtime").parse::<u32>().is_ok_and(|runtime| runtime >= 60), "{family}");
    }
}

#[test]
fn a_silent_line_is_ridden_out_for_15_seconds_and_no_more() {
    for family in built_in_names() {
        let mut bench = Bench::online(family, "", "");
        bench.apply_directive("outage");
        let before = bench.ask("LIST VAR hall");
        bench.rig.apply_directive("silent");
        bench.run(secs(11));
        assert!(!bench.rig.snapshot().is_online());
        assert_eq!(bench.ask("LIST VAR hall"), before, "{family}");
        bench.run(secs(4));
        for request in
            ["GET VAR hall ups.status", "LIST VAR hall", "LIST RW hall", "LIST CMD hall", "GET NUMLOGINS hall"]
        {
            assert_eq!(bench.ask(request), "ERR DATA-STALE", "{family}: {request}");
        }
        assert!(bench.ask("LIST UPS").contains("UPS hall"));
        let mut primary = bench.log_in("first", "one", "hall");
        assert_eq!(bench.send(&mut primary, "FSD hall"), "OK FSD-SET");
        bench.apply_directive("answer");
        bench.run(secs(10));
        assert!(bench.get("ups.status").starts_with("FSD OB"), "{family}");
    }
}

#[test]
fn slow_polling_or_a_lossy_line_is_not_stale() {
    let slow = Bench::online(EAST, "poll: {status: 30s, alarms: 30s, measurements: 30s}", "");
    let mut lossy = Bench::online(EAST, "", "");
    let mut count = 0;
    lossy.rig.intercept(move |_, answer| {
        count += 1;
        if count % 3 == 0 { None } else { answer }
    });
    for mut bench in [slow, lossy] {
        bench.run(secs(300));
        let history = bench.take_history();
        assert!(history.iter().all(|status| has(status, "OL")), "{history:?}");
    }
}

#[test]
fn an_unknown_supply_is_stale_unless_the_mains_is_known_to_have_failed() {
    let mut bench = Bench::online("kehua-mr", "", "");
    bench.rig.intercept(|request, answer| testing::patched(request, answer, Table::Input, &[(152, 9)]));
    bench.run(secs(10));
    assert!(has(&bench.get("ups.status"), "OL"));
    bench.run(secs(8));
    assert_eq!(bench.get("ups.status"), "DATA-STALE");
    bench.apply_directive("low_battery");
    assert_eq!(bench.get("ups.status"), "OB DISCHRG");
    bench.run(secs(10));
    assert_eq!(bench.get("ups.status"), "OB LB DISCHRG");
    // upsmon would stop its host if `OB` were the last status that it had read.
    bench.apply_directive("normal");
    assert_eq!(bench.get("ups.status"), "OL");
}

#[test]
fn the_first_list_of_every_model_is_whole_and_names_each_variable_once() {
    for family in built_in_names() {
        for layout in testing::built_in(family).layouts() {
            let model = Some(layout.label.clone()).filter(|label| !label.is_empty());
            let mut bench = Bench::starting(family, "", "", &Options { model, ..Options::default() });
            assert_eq!(bench.ask("LIST VAR hall"), "ERR DATA-STALE");
            bench.rig.until("online", Snapshot::is_online);
            let first = bench.names_in("VAR");
            bench.run(secs(40));
            assert_eq!(first, bench.names_in("VAR"), "{family} {}", layout.label);
            assert!(first.is_sorted_by(|a, b| a < b), "{first:?}");
            assert!(!bench.get("ups.mfr").is_empty());
            let own_name = bench.rig.snapshot().value("model").as_text().map(String::from);
            assert_eq!(bench.get("ups.model"), own_name.unwrap_or(layout.model.clone()));
            let right = if bench.get("output.phases") == "1" { "output.voltage" } else { "output.L1-N.voltage" };
            assert_eq!(bench.get(right), bench.rig.value("output_voltage_l1"), "{family} {}", layout.label);
            assert_eq!(first.contains(&"output.L1-N.voltage".into()), right != "output.voltage");
            let current = layout.mapped("output_current_l1").map(|_| "output.current");
            for plain in ["input.voltage", "output.voltage", "server.info", "server.version"].into_iter().chain(current)
            {
                assert!(first.contains(&plain.into()), "{family} {}: {plain}", layout.label);
            }
        }
    }
}

#[test]
fn an_unknown_value_is_left_out_and_many_alarms_are_counted() {
    let mut bench = Bench::online(EAST, "", "");
    let mut snapshot = bench.rig.snapshot();
    let (slot, _) = snapshot.layout.ups.find("battery_runtime").unwrap();
    Arc::make_mut(&mut snapshot.values)[usize::from(slot)] = Value::Unknown;
    let (severity, first_seen) = (Severity::Warning, snapshot.taken.wall);
    let alarm =
        |module| Alarm { key: "fan".into(), name: "Fan fault".into(), severity, first_seen, module: Some(module) };
    snapshot.alarms = (1..=99).map(alarm).collect();
    (bench.rig.watcher)(0, &snapshot, Duration::ZERO);
    assert_eq!(bench.get("battery.runtime"), "VAR-NOT-SUPPORTED");
    let text = bench.get("ups.alarm");
    assert!(text.starts_with("Fan fault (module 1); Fan") && text.ends_with("(module 11); 88 more"), "{text}");
}

#[test]
fn a_plain_name_is_the_mean_of_all_phases_or_nothing() {
    let mut bench = Bench::online(EAST, "", "");
    for line in ["set input_voltage_l1 220", "set input_voltage_l2 230", "set input_voltage_l3 243.1"] {
        bench.apply_directive(line);
    }
    assert_eq!([bench.get("input.voltage"), bench.get("input.L3-N.voltage")], ["231.0", "243.1"]);
    bench
        .rig
        .intercept(|request, answer| testing::patched(request, answer, crate::modbus::Table::Input, &[(2, 0xFFFF)]));
    bench.run(secs(10));
    assert_eq!([bench.get("input.voltage"), bench.get("input.L1-N.voltage")], ["VAR-NOT-SUPPORTED", "220.0"]);
    assert_eq!(Bench::online("huawei-ups5000", "", "").get("ups.power.nominal"), "120000");
}
