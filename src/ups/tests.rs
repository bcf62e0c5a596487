//! The summary, the energy and the last outage, on simulated UPSs under a fake clock.

use std::cell::RefCell;
use std::rc::Rc;

use serde_json::Value as Json;

use super::{Outage, Snapshot};
use crate::mapping::built_in_names;
use crate::testing::{self, Rig, secs};
use crate::tools::simulator::Options;

const EAST: &str = "east-3phase";

fn after(rig: &mut Rig, lines: &str, seconds: u64) -> Snapshot {
    lines.split(';').filter(|line| !line.is_empty()).for_each(|line| rig.apply_directive(line.trim()));
    rig.run(secs(seconds));
    rig.snapshot()
}

fn pause_process(rig: &mut Rig, seconds: u64) {
    rig.now = rig.now.after(secs(seconds));
    rig.arbiter.advance(rig.now);
}

fn own(mapping: &str) -> Rig {
    let mut rig = Rig::simulating_own(&testing::mapping(mapping), "", &Options::default());
    rig.until("online", Snapshot::is_online);
    rig
}

#[test]
fn the_summary_answers_in_every_state_of_every_family() {
    for name in built_in_names() {
        let mut rig = Rig::simulating(name, "", &Options::default());
        assert_eq!(rig.value("summary"), "Waiting for the UPS");
        for (lines, parts) in [
            ("normal", &["On mains, ", "100 %"][..]),
            ("outage; set battery_charge 95", &["On battery, ", " min left (95 %)"]),
            ("low_battery", &["On battery, ", " min left", ". Shut down now: the battery is low. Alarm: "]),
            ("silent", &["No contact with the UPS, last seen on battery"]),
            ("answer; bypass", &["On bypass, load not protected"]),
            ("maintenance_bypass", &["On maintenance bypass, load not protected"]),
            ("overload", &["On mains, overloaded", ". Alarm: "]),
            ("silent", &["No contact with the UPS"]),
        ] {
            if lines == "maintenance_bypass" && !testing::has_scene(name, lines) {
                continue;
            }
            let parts: Vec<&str> = (parts.iter())
                .map(|part| if testing::has_alarms(name) { part } else { part.trim_end_matches(". Alarm: ") })
                .collect();
            let snapshot = after(&mut rig, lines, 70);
            let summary = snapshot.value("summary").to_string();
            assert!(
                summary.starts_with(parts[0]) && parts.iter().all(|part| summary.contains(part)),
                "{name}, {lines}: {summary}"
            );
            let alarm = if snapshot.is_online() { snapshot.alarms.first() } else { None };
            assert!(alarm.is_none_or(|alarm| summary.ends_with(&alarm.to_string())), "{name}: {summary}");
        }
        assert_eq!(rig.value("summary"), "No contact with the UPS");
    }
}

#[test]
fn jitter_does_not_move_the_summary_and_a_drain_does() {
    let (mut rig, mut random) = (Rig::online("invt", ""), fastrand::Rng::with_seed(1));
    let lines = Rc::new(RefCell::new(Vec::new()));
    let seen = lines.clone();
    rig.watcher = Box::new(move |_, snapshot, _| seen.borrow_mut().push(snapshot.summary.clone()));
    let mut changes = |rig: &mut Rig, runtime: &dyn Fn(u64) -> u64| {
        lines.take();
        for second in 0..600 {
            let (runtime, charge) = (runtime(second) + random.u64(..150), 94 + random.u64(..2));
            after(rig, &format!("set battery_runtime {}; set battery_charge {charge}", runtime / 6 * 6), 1);
        }
        lines.borrow_mut().dedup();
        lines.borrow().len()
    };
    after(&mut rig, "set battery_runtime 2700; set battery_charge 95", 70);
    assert_eq!(changes(&mut rig, &|_| 2630), 1);
    after(&mut rig, "outage; set battery_runtime 2700; set battery_charge 95", 10);
    assert!((9..=14).contains(&changes(&mut rig, &|second| 2630 - second)));
    assert!(rig.value("summary").starts_with("On battery, 34 min left (94 %)"), "{}", rig.value("summary"));
    // A small step up is shown once the value has been steady for a minute.
    assert!(
        after(&mut rig, "set battery_runtime 2160; set battery_charge 95", 70).summary.contains("36 min left (95 %)")
    );
}

#[test]
fn a_file_keeps_its_own_summary_and_counter_and_one_with_no_power_gets_no_energy() {
    let mut rig =
        own("{format: 1, extends: invt, points: {summary: {value: 7}, output_energy: {value: 1234, unit: Wh}}}");
    rig.run(secs(60));
    assert_eq!([rig.value("summary"), rig.value("output_energy")], ["7", "1234"]);
    assert!(rig.snapshot().summary.starts_with("On mains"));
    let snapshot = own("{format: 1, points: {a: {input: 0}}}").snapshot();
    assert_eq!((snapshot.layout.ups.find("output_energy").is_none(), &*snapshot.summary), (true, "Status unknown"));
}

#[test]
fn the_energy_is_the_power_over_the_time_with_readings() {
    for name in built_in_names() {
        let mut rig = Rig::online(name, "");
        // The others have no power, or a counter of their own.
        if !rig.snapshot().layout.ups.find("output_energy").is_some_and(|(_, point)| point.is_derived_value()) {
            continue;
        }
        let energy = |snapshot: &Snapshot| snapshot.value("output_energy").as_number().unwrap();
        assert_eq!(energy(&rig.snapshot()), 0.0);
        let hour = after(&mut rig, "", 900);
        let watts = hour.value("output_power").as_number().unwrap();
        let assert_seconds = |snapshot: &Snapshot, least: f64, most: f64| {
            assert!((least..=most).contains(&(energy(snapshot) * 3600.0 / watts)), "{name}: {}", energy(snapshot));
        };
        assert_seconds(&hour, 888.0, 900.0);
        assert!(!after(&mut rig, "silent", 900).value("output_energy").is_known());
        rig.apply_directive("answer");
        rig.until("online", Snapshot::is_online);
        assert_seconds(&rig.snapshot(), 892.0, 900.0);
        // The time for which the process was paused doesn't count either.
        pause_process(&mut rig, 900);
        assert_seconds(&after(&mut rig, "", 100), 980.0, 1000.0);
    }
}

#[test]
fn a_change_within_the_deadband_counts() {
    let mut rig = Rig::online(EAST, "");
    let mut quarter_at = |watts: u32| {
        let start =
            after(&mut rig, &format!("set output_power_l1 {watts}; set output_power_l2 0; set output_power_l3 0"), 20);
        let [start, end] =
            [start, after(&mut rig, "", 900)].map(|snapshot| snapshot.value("output_energy").as_number().unwrap());
        end - start
    };
    assert!((quarter_at(40_000) - 10_000.0).abs() < 90.0 && (quarter_at(40_700) - 10_175.0).abs() < 90.0);
}

fn outage(snapshot: &Snapshot) -> Json {
    snapshot.outage.as_deref().map_or(Json::Null, Outage::to_json)
}

#[track_caller]
fn assert_lasted(outage: &Json, seconds: std::ops::RangeInclusive<i64>) {
    let time = |key| outage[key].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let duration = outage["duration"].as_i64().unwrap();
    assert!(
        seconds.contains(&duration) && (time("end").duration_since(time("start")).as_secs() - duration).abs() <= 1,
        "{outage}"
    );
}

#[test]
fn an_outage_has_its_times_and_its_depth() {
    for name in built_in_names() {
        let mut rig = Rig::online(name, "");
        assert_eq!(outage(&after(&mut rig, "battery_test", 60)), Json::Null, "{name}");
        assert_eq!(outage(&after(&mut rig, "normal", 60)), Json::Null, "{name}");
        after(&mut rig, "outage", 100);
        after(&mut rig, "set battery_charge 61", 100);
        let lasting = outage(&after(&mut rig, "set battery_charge 64", 100));
        assert!(
            lasting["end"].is_null() && (288..=300).contains(&lasting["duration"].as_u64().unwrap()),
            "{name}: {lasting}"
        );
        let over = outage(&after(&mut rig, "normal", 600));
        assert_lasted(&over, 298..=305);
        assert!(
            over.as_object().unwrap().keys().eq(["start", "end", "duration", "start_charge", "lowest_charge"]),
            "{over}"
        );
        assert!(
            over["start"] == lasting["start"]
                && over["start_charge"].as_u64() >= Some(90)
                && over["lowest_charge"] == 61,
            "{name}: {over}"
        );
    }
}

#[test]
fn an_end_that_nobody_saw_is_an_estimate() {
    let mut rig = Rig::online(EAST, "");
    after(&mut rig, "outage", 60);
    assert!(outage(&after(&mut rig, "silent", 600))["end"].is_null());
    let over = outage(&after(&mut rig, "normal; answer", 30));
    assert_lasted(&over, 660..=670);
    assert_eq!(over["estimated"], true);
}

#[test]
fn an_end_during_a_pause_of_the_process_is_an_estimate() {
    for (before, meanwhile) in [("outage", "normal"), ("normal", "outage")] {
        let mut rig = Rig::online("invt", "");
        after(&mut rig, before, 20);
        rig.apply_directive(meanwhile);
        pause_process(&mut rig, 70);
        let record = outage(&after(&mut rig, "", 20));
        assert!(record["estimated"] == true && record["end"].is_null() == (meanwhile == "outage"), "{record}");
    }
}

#[test]
fn a_battery_that_was_recharged_unseen_tells_two_outages_apart() {
    for (charge, seconds) in [(45, 720..=730), (100, 50..=60)] {
        let mut rig = Rig::online("invt", "");
        after(&mut rig, "outage; set battery_charge 50", 60);
        after(&mut rig, "silent", 600);
        after(&mut rig, &format!("set battery_charge {charge}; answer"), 60);
        let over = outage(&after(&mut rig, "normal", 30));
        assert_lasted(&over, seconds);
        assert!(over["estimated"] == true && over["lowest_charge"] == charge, "{over}");
    }
}

#[test]
fn a_charge_of_0_counts_only_once_the_ups_has_had_time_to_work_it_out() {
    let mut rig = Rig::online("invt", "");
    after(&mut rig, "outage; set battery_charge 0", 8);
    assert_eq!(outage(&after(&mut rig, "set battery_charge 95", 40))["lowest_charge"], 95);
    assert_eq!(outage(&after(&mut rig, "set battery_charge 0", 10))["lowest_charge"], 0);
}

#[test]
fn with_no_alarm_points_the_count_of_alarms_is_unknown() {
    for (point, count) in
        [("{coil: 0}", "None"), ("{coil: 0, alarm: info, hidden: true}", "None"), ("{coil: 0, alarm: info}", "0")]
    {
        let mapping = testing::mapping(&format!(
            "{{format: 1, points: {{a: {{input: 0}}, b: {point}}}, simulator: {{values: {{a: 1}}}}}}"
        ));
        let snapshot = Rig::simulating_own(&mapping, "", &Options::default()).read_all();
        assert_eq!((snapshot.is_online(), &*snapshot.value("alarm_count").to_string()), (true, count), "{point}");
    }
}
