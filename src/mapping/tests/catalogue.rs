//! Checks that apply to every built-in mapping. Loading one already checks keys, overlaps and units.

use std::collections::HashSet;

use super::scenes::{Scenes, can_show};
use crate::mapping::{Show, built_in_names};
use crate::modbus::{Exception, Request, Response};
use crate::testing::{Answering, Rig, built_in, config, secs};
use crate::tools::simulator::{Options, SimulatedUps, Slave};
use crate::ups::Cause;

const COMMON_KEYS: &str = "status mains_failure overload battery_low shutdown_needed alarm_count battery_charge \
    battery_voltage input_voltage_l1 output_voltage_l1 input_frequency output_frequency output_power \
    output_apparent_power output_load";
/// Keys that a small UPS may lack. A model that has them must show their values.
const USUAL_KEYS: &str = "battery_temperature battery_current bypass_voltage_l1 output_current_l1 output_power_l1 \
    output_apparent_power_l1 output_load_l1";

fn models() -> impl Iterator<Item = (&'static str, Options)> {
    built_in_names().flat_map(|name| {
        let labels: Vec<_> = built_in(name)
            .layouts()
            .iter()
            .map(|layout| Some(layout.label.clone()).filter(|label| !label.is_empty()))
            .collect();
        labels.into_iter().map(move |model| (name, Options { model, ..Options::default() }))
    })
}

#[test]
fn every_model_has_the_common_keys_and_distinct_names() {
    for (name, options) in models() {
        let snapshot = Rig::simulating(name, "", &options).read_all();
        let usual = USUAL_KEYS.split_whitespace().filter(|key| snapshot.layout.ups.find(key).is_some());
        let scenes = Scenes::of(name);
        let lacks = |key: &str| scenes.lacks(key);
        let alarm_count = crate::testing::has_alarms(name).then_some(0.0);
        for key in COMMON_KEYS.split_whitespace().filter(|key| *key != "alarm_count" && !lacks(key)).chain(usual) {
            assert!(snapshot.value(key).is_known(), "{name} {options:?}: {key}");
        }
        assert_eq!(
            (snapshot.alarms.len(), snapshot.value("alarm_count").as_number()),
            (0, alarm_count),
            "{name} {options:?}"
        );
        let main = snapshot.points(0).filter(|(point, _)| point.show == Show::Main).count();
        let least = if lacks("output_power") { 5 } else { 6 };
        assert!((least..=9).contains(&main), "{name} {options:?}: {main} main entities");
        for module in [0, 1] {
            let mut names = HashSet::new();
            assert!(
                snapshot.points(module).all(|(point, _)| names.insert(point.name.clone())),
                "{name}: the name after {} is taken",
                names.len()
            );
        }
    }
}

#[test]
fn a_single_phase_model_has_no_phase_in_its_names_and_shows_no_value_twice() {
    let mut checked = 0;
    for (name, options) in models() {
        let snapshot = Rig::simulating(name, "", &options).read_all();
        for side in ["input", "bypass", "output"] {
            let has_phases = snapshot.layout.ups.find(&format!("{side}_voltage_l2")).is_some();
            let of_side = || snapshot.points(0).map(|(point, _)| point).filter(|point| point.key.starts_with(side));
            assert_eq!(of_side().any(|point| point.name.contains("L1")), has_phases, "{name} {options:?}: {side}");
            for point in of_side() {
                let has_total =
                    point.key.strip_suffix("_l1").is_some_and(|total| of_side().any(|it| &*it.key == total));
                assert_eq!(point.repeats_total, has_total && !has_phases, "{name} {options:?}: {}", point.key);
                assert!(!point.repeats_total || point.show == Show::Disabled);
            }
            checked += usize::from(!has_phases);
        }
    }
    assert!(checked > 12, "{checked}");
}

#[test]
fn every_model_simulates_every_scene() {
    for (name, options) in models() {
        for (scene, key, value) in [
            ("outage", "status", "on_battery"),
            ("low_battery", "shutdown_needed", "true"),
            ("battery_test", "status", "battery_test"),
            ("bypass", "status", "bypass"),
            ("maintenance_bypass", "status", "maintenance_bypass"),
            ("overload", "overload", "true"),
            ("output_off", "status", "off"),
        ] {
            if !can_show(name, scene) {
                assert!(!built_in(name).simulator.scenes.contains_key(scene));
                continue;
            }
            let is_unmarked = scene == "battery_test" && built_in(name).common.rules.own_tests_only;
            let value = if is_unmarked { "on_battery" } else { value };
            let mut rig = Rig::simulating(name, "", &options);
            rig.apply_directive(scene);
            assert_eq!(rig.read_all().value(key).to_string(), value, "{name} {options:?} in {scene}");
        }
    }
}

#[test]
fn reads_keep_to_each_familys_limits_also_on_a_lossy_line() {
    for name in built_in_names() {
        let mapping = built_in(name);
        let mut rig =
            Rig::simulating(name, "", &Options { modules: Some(mapping.common.module_count), ..Options::default() });
        let mut rng = fastrand::Rng::with_seed(1);
        rig.intercept(move |_, answer| answer.filter(|_| rng.u8(..8) > 0));
        rig.run(secs(120));
        assert!(rig.requests.len() > 100);
        for heard in &rig.requests {
            let (table, start, count) = match heard.request {
                Request::Read { table, start, count } => (Some(table), start, count),
                Request::ReadWindow { start, count, .. } => (None, start, count),
                _ => panic!("{name} wrote: {heard:?}"),
            };
            let is_listed = |address: u16| {
                let mut addresses = mapping.address_bases.iter().map(|base| base + u32::from(address));
                addresses.any(|address| {
                    mapping
                        .readable
                        .iter()
                        .any(|(of, range)| table.is_none_or(|table| table == *of) && range.contains(address))
                })
            };
            assert!((start..start + count).all(is_listed), "{name}: {heard:?}");
            assert!(
                count <= mapping.max_registers || table.is_some_and(|table| table.holds_bits()),
                "{name}: {heard:?}"
            );
        }
    }
}

/// A device that answers 0 for whatever it lacks.
fn lenient(mut device: impl Slave) -> impl Slave {
    let now = std::time::Instant::now();
    Answering(move |request: &Request| {
        let Request::Read { table, start, count } = *request else { return None };
        let mut word = |start| match device.answer(&Request::Read { table, start, count: 1 }, now) {
            Some(Response::Values(words)) => words[0],
            _ => 0,
        };
        Some(Response::Values((start..start + count).map(&mut word).collect()))
    })
}

#[track_caller]
fn assert_refuses(name: &str, device: impl Slave + 'static, what: &str) {
    let mut rig = Rig::with_slave(config(&built_in(name), ""), device);
    assert_eq!(rig.read_all().link.offline.map(|offline| offline.cause), Some(Cause::WrongDevice), "{name} on {what}");
    assert!(rig.requests.iter().all(|heard| matches!(heard.request, Request::Read { .. })), "{name} on {what}");
}

/// The scene tests check that each family passes its own identity check.
#[test]
fn every_identity_check_fails_on_the_other_families_and_on_blanks() {
    for name in built_in_names() {
        let refuses_all = || Answering(|_: &Request| Some(Response::Exception(Exception::ILLEGAL_ADDRESS)));
        assert_refuses(name, refuses_all(), "exceptions");
        assert_refuses(name, lenient(refuses_all()), "zeros");
        let ones = Answering(|request: &Request| {
            let Request::Read { table, count, .. } = *request else { return None };
            Some(Response::Values(vec![if table.holds_bits() { 1 } else { 0xFFFF }; count.into()]))
        });
        assert_refuses(name, ones, "ones");
        for other in built_in_names().filter(|other| *other != name) {
            for scene in ["normal", "outage", "output_off"] {
                let mut simulated = SimulatedUps::new(built_in(other), &Options::default()).unwrap();
                simulated.apply_directive(scene).unwrap();
                assert_refuses(name, lenient(simulated), &format!("a simulated {other}, {scene}"));
            }
            for (scene, registers) in Scenes::of(other).devices() {
                assert_refuses(name, registers.clone(), &format!("{other}, {scene}"));
                assert_refuses(name, lenient(registers), &format!("a lenient {other}, {scene}"));
            }
        }
    }
}
