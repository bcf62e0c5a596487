//! Files that extend a built-in mapping, and files that use the vocabulary's names in their own way.

use std::sync::Arc;

use super::*;
use crate::mapping::spec::{Codes, MappingSpec};
use crate::testing::{Rig, built_in, config};
use crate::text::{Place, parse_yaml};
use crate::tools::simulator::{Options, SimulatedUps};
use crate::ups::Snapshot;

#[track_caller]
fn extend(family: &str, rest: &str) -> Mapping {
    from_text("mine.yaml", &format!("format: 1\nextends: {family}\n{rest}"))
        .unwrap_or_else(|error| panic!("{rest}: {error}"))
}

fn warnings(mapping: &Mapping) -> String {
    mapping.warnings.iter().map(|warning| format!("{warning}\n")).collect()
}

/// Reads a UPS that is simulated by `device`, with these lines typed at its console.
fn read(mapping: &Arc<Mapping>, device: &Arc<Mapping>, lines: &[&str]) -> Snapshot {
    let modules = (device.common.module_count > 0).then_some(1);
    let mut ups = SimulatedUps::new(device.clone(), &Options { modules, ..Options::default() }).unwrap();
    lines.iter().for_each(|line| ups.apply_directive(line).map(drop).unwrap());
    Rig::with_slave(config(mapping, ""), ups).read_all()
}

#[test]
fn a_renamed_label_is_shown_and_the_built_in_rule_still_sees_the_outage() {
    let lines = ["outage", "set battery_state float", "set rectifier_state off"];
    for correction in [
        "points: {rectifier_state: {enum: {0: stopped, 1: soft_start, 2: running}}}",
        "enums: {converter: {0: stopped, 1: starting, 2: working}}",
    ] {
        let mapping = Arc::new(extend("invt", correction));
        let snapshot = read(&mapping, &built_in("invt"), &lines);
        assert_eq!(snapshot.value("rectifier_state").to_string(), "stopped");
        assert_eq!((snapshot.status, warnings(&mapping)), (Some(Status::OnBattery), String::new()));
    }
}

/// The results of the rules, the active alarms and the model, as text to compare.
fn findings(snapshot: &Snapshot) -> String {
    let keys = ["status", "mains_failure", "battery_low", "battery_charging", "shutdown_reason", "alarm_count"];
    let alarms: Vec<_> = snapshot.alarms.iter().map(|alarm| &alarm.key).collect();
    format!("{:?} {alarms:?} {}", keys.map(|key| snapshot.value(key).to_string()), snapshot.model())
}

#[test]
fn with_every_label_renamed_each_family_decides_as_before() {
    for family in built_in_names() {
        let text = std::fs::read_to_string(format!("{}/mappings/{family}.yaml", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let spec: MappingSpec = parse_yaml(family, &text).unwrap();
        let renamed = |codes: &Codes| {
            let Codes::Listed(codes) = codes else { return None };
            Some(
                codes
                    .iter()
                    .map(|(code, label)| (code.0.to_string(), format!("my {}", label.0)))
                    .collect::<serde_json::Value>(),
            )
        };
        let enums: serde_json::Value =
            spec.enums.iter().filter_map(|(name, codes)| Some((name, renamed(codes)?))).collect();
        let point = |point: &spec::PointSpec| Some(serde_json::json!({"enum": renamed(point.codes.as_ref()?)?}));
        let points: serde_json::Value =
            spec.points.iter().filter_map(|(key, spec)| Some((key, point(spec)?))).collect();
        let (ours, theirs) = (built_in(family), Arc::new(extend(family, &format!("enums: {enums}\npoints: {points}"))));
        assert_eq!((&theirs.rules_summary(), warnings(&theirs)), (&ours.rules_summary(), String::new()));
        for scene in ["normal", "outage", "low_battery", "battery_test", "bypass"] {
            if scene == "normal" || ours.simulator.scenes.contains_key(scene) {
                let expected = findings(&read(&ours, &ours, &[scene]));
                assert_eq!(findings(&read(&theirs, &ours, &[scene])), expected, "{family} {scene}");
                assert_eq!(
                    findings(&read(&theirs, &theirs, &[scene])),
                    expected,
                    "{family} {scene}, simulated by the file"
                );
            }
        }
    }
}

impl Mapping {
    fn rules_summary(&self) -> (usize, usize, bool, bool) {
        let rules = &self.common.rules;
        (rules.status.len(), rules.test_flags.len(), rules.cut_pending.is_some(), rules.cut_imminent.is_some())
    }
}

#[test]
fn the_rules_follow_a_correction_of_the_codes() {
    // The UPS2000's register 11024, whose built-in codes are 2 for the mains and 3 for the battery.
    let feeds_load = |correction: &str, registers: &[(u32, u16)]| {
        let mapping = extend("huawei-ups2000", &format!("points: {{mode: {correction}}}"));
        shown(&mapping.common, "battery_feeds_load", registers)
    };
    for (correction, address, on_battery, on_mains) in [
        ("{enum: {2: battery, 3: mains}}", 11024, 2, 3),
        ("{enum: {2: line, 3: battery, 9: battery}}", 11024, 9, 2),
        ("{enum: {2: line, 3: akku, 9: akku}}", 11024, 9, 2),
        ("{enum: {2: line}}", 11024, 3, 2),
        ("{enum: {0: no_supply, 1: bypass, 2: mains, 3: akku, 5: eco, 6: eco_on_battery}}", 11024, 3, 2),
        ("{enum: {3: line, 4: battery}}", 11024, 4, 3),
        ("{holding: 11025, enum: {2: line, 7: battery}}", 11025, 7, 2),
        ("{holding: 11025, enum: {0: shut, 1: open}}", 11024, 3, 2),
        ("{holding: 11024}", 11024, 3, 2),
    ] {
        let found =
            [on_battery, on_mains].map(|code| feeds_load(correction, &[(address, code), (11000, 2300), (11003, 500)]));
        assert_eq!(found, ["true", "false"], "{correction}");
    }
}

#[test]
fn a_point_of_another_kind_keeps_the_cut_rule_and_warns() {
    let mapping = extend("east-3phase", "points: {shutdown_imminent: {input: 80, scale: 0.1, unit: V}}");
    assert_eq!(shown(&mapping.common, "shutdown_imminent", &[(80, 2301)]), "230.1");
    let read_by_rule = |mapping: &Mapping| {
        let rule = mapping.common.rules.cut_imminent.as_ref().unwrap();
        mapping.common.point(rule.references().next().unwrap()).unwrap().register().cloned()
    };
    assert_eq!(read_by_rule(&mapping), read_by_rule(&built_in("east-3phase")));
    assert!(warnings(&mapping).contains("mine.yaml:3: `shutdown_imminent` has another kind"), "{}", warnings(&mapping));
}

#[test]
fn an_alarm_that_becomes_an_enum_is_still_an_alarm() {
    let mapping = Arc::new(extend("huawei-ups2000", "points: {battery_test_failed: {enum: {0: passed, 1: failed}}}"));
    let snapshot = read(&mapping, &built_in("huawei-ups2000"), &["set battery_test_failed true"]);
    assert_eq!(snapshot.alarms.iter().map(|alarm| &*alarm.name).collect::<Vec<_>>(), ["Battery test failed: failed"]);
    assert_eq!(snapshot.value("battery_replace"), &Value::Flag(true));
}

#[test]
fn a_point_with_its_own_address_replaces_the_built_in_one_whole() {
    // The built-in one is signed, in tenths, and valid only with its sensor.
    let mapping = extend("invt", "points: {ambient_temperature: {holding: 80}}");
    assert_eq!(shown(&mapping.common, "ambient_temperature", &[(80, 23)]), "23");
    assert!(warnings(&mapping).contains("whole, and lacks its `type`, `scale`, `unit`;"), "{}", warnings(&mapping));
    assert!(
        warnings(&extend("invt", "points: {battery_runtime: {holding: 80, scale: 1}}")).contains("lacks its `unit`;")
    );
    assert_eq!(warnings(&extend("invt", "points: {battery_runtime: {holding: 80, scale: 1, unit: min}}")), "");
}

#[test]
fn a_file_whose_points_make_no_sense_by_themselves_still_opens_with_the_built_in_fields() {
    for (points, key, register, value) in [
        ("mains_failure: {input: 97}", "mains_failure", (97, 1), "true"),
        ("epo: {input: 85, invert: true}", "epo", (85, 0), "true"),
        ("load_source: {input: 81}, mine: {value: load_source == 'bypass'}", "mine", (81, 2), "true"),
    ] {
        let mapping = extend("invt", &format!("points: {{{points}}}"));
        assert_eq!(shown(&mapping.common, key, &[register]), value, "{points}");
        assert!(warnings(&mapping).contains("keep the built-in fields"), "{points}");
    }
}

#[test]
fn an_expression_of_another_kind_replaces_a_point_and_leaves_the_rules() {
    let mapping = Arc::new(extend("invt", "points: {load_source: {value: battery_charge > 0}}"));
    let snapshot = read(&mapping, &built_in("invt"), &["outage"]);
    assert_eq!((snapshot.value("load_source"), snapshot.status), (&Value::Flag(true), Some(Status::OnBattery)));
}

#[test]
fn sections_merge_key_by_key() {
    let sections = "limits: {max_registers: 20}\nline: {unit: 7}\npoll: {modules: 1m}\nno_data: {i16: [1]}\nreadable: {coil: [0-3]}";
    for family in ["kehua-mr", "invt", "east-3phase"] {
        let (ours, theirs) = (built_in(family), extend(family, sections));
        assert_eq!((theirs.max_registers, theirs.unit), (20, 7));
        assert_eq!((theirs.gap_bytes, theirs.line, &theirs.supported), (ours.gap_bytes, ours.line, &ours.supported));
        assert_eq!(theirs.periods.of(Class::Status), ours.periods.of(Class::Status));
        assert!(ours.readable.iter().all(|range| theirs.readable.contains(range)));
    }
    assert!(built_in("kehua-mr").gap_bytes > 0);
    let mapping = extend("huawei-ups2000", "no_data: {i16: [1]}");
    assert_eq!(shown(&mapping.common, "battery_voltage", &[(12000, 0xFFFF)]), "None");
    let mapping = extend("invt", "models: {names: {rmx: Ours}}\nsimulator: {scenes: {outage: {battery_charge: 55}}}");
    assert_eq!((mapping.models.len(), &*mapping.model("rmx").unwrap().model), (built_in("invt").models.len(), "Ours"));
    assert_eq!(mapping.simulator.scenes["outage"].len(), built_in("invt").simulator.scenes["outage"].len());
}

#[test]
fn a_built_in_point_at_the_files_address_stays_beside_it() {
    let mapping = extend("east-3phase", "points: {mine: {input: 1}, input_voltage_l1: {scale: 1}}");
    assert_eq!(["mine", "input_voltage_l1"].map(|key| shown(&mapping.common, key, &[(1, 230)])), ["230", "230"]);
    assert!(
        warnings(&mapping).starts_with("mine.yaml:3: point `mine` overlaps the built-in `input_voltage_l1`, and all")
    );
}

#[test]
fn a_point_that_does_not_fit_a_common_key_with_no_metric_stays_the_files_own() {
    for fields in ["bit: 0", "enum: {0: idle}", "unit: V", "scale: 0.1", "type: text, length: 2"] {
        let mapping = compile(&format!("rated_power: {{input: 0, {fields}}}")).unwrap();
        assert!(mapping.common.ups.find("rated_power").unwrap().1.term.is_none(), "{fields}");
        assert!(warnings(&mapping).starts_with("mine.yaml:3: `rated_power` is a common key"), "{fields}");
    }
    let mapping = compile("rated_power: {input: 0, unit: kW}").unwrap();
    assert!(mapping.common.ups.find("rated_power").unwrap().1.term.is_some() && mapping.warnings.is_empty());
}

#[test]
fn a_built_in_name_never_means_a_file() {
    let folder = tempfile::tempdir().unwrap();
    for name in built_in_names() {
        std::fs::write(folder.path().join(name), "{format: 1, manufacturer: Mine, points: {a: {input: 0}}}").unwrap();
        let is_mine = |asked: &str| load(asked, folder.path(), &Place::default()).unwrap().manufacturer == "Mine";
        assert_eq!([is_mine(name), is_mine(&format!("./{name}"))], [false, true]);
    }
}
