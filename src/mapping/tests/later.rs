//! Users' files under a made-up later release, which has added things of the same names and addresses.

use std::sync::{Arc, LazyLock};

use super::*;
use crate::mapping::catalogue::{Catalogue, RELEASED};
use crate::mapping::vocabulary::Vocabulary;
use crate::testing::{Rig, config};
use crate::text::{Located, Place, Text, parse_yaml};
use crate::tools::simulator::{Options, SimulatedUps};

const KEYS: &str = r#"keys:
  digest:    {is: text, bridge: true, show: main}
  used_up:   {unit: Wh, show: main, nut: output.energy}
  hum_l1:    {unit: V}
  hum:       {unit: V, default: "max(hum_l1)"}
  half_hum:  {unit: V, default: "hum / 2"}
  input_voltage: {unit: V}
"#;
const COMMANDS: &str =
    "commands:\n  reset_meter: {class: routine}\n  cycle: {class: guarded, nut: [shutdown.return]}\n";
const POINTS: &str = "points:
  lid: {input: 98, bit: 0, invert: true}
  leak: {input: 98, bit: 3, alarm: critical}
  meter: {input: 100, enum: gauge}
  lid_or_fan: {value: \"lid or any_module(ups.lid and lid == 7)\"}
";
const BLOCKS: &str =
    "  blocks:\n    more: {stride: 1, count: 2, points: {lid: {input: 102}, meter: {value: ups.meter}}}\n";

fn later_release<T>(work: impl FnOnce(&Catalogue<'_>) -> T) -> T {
    static VOCABULARY: LazyLock<Vocabulary> = LazyLock::new(|| {
        let text = include_str!("../../../mappings/vocabulary.yaml");
        Vocabulary::parse(&text.replace("\nkeys:\n", &format!("\n{KEYS}")).replace("commands:\n", COMMANDS)).unwrap()
    });
    let invt = (include_str!("../../../mappings/invt.yaml").replace("\npoints:\n", &format!("\n{POINTS}")))
        .replace("\nenums:\n", "\nenums:\n  gauge: {0: empty, 1: full}\n")
        .replace("\nstatus:\n", "\nstatus:\n  eco: lid and meter == 'full'\n")
        .replace("  blocks:\n", BLOCKS)
        .replace("unless: fault_listed", "unless: fault_listed or leak")
        .replace("{series: rmx,", "{series: rmx, lid: true, meter: empty,");
    let newcomer = "format: 1\npoints: {a: {input: 0, scale: 2}}\ncommands: {reset_meter: {write: 1, value: 1}}";
    work(&Catalogue { families: &[("invt", &invt), ("newcomer", newcomer)], vocabulary: &VOCABULARY })
}

/// The file loads today, and later.
#[track_caller]
fn today_and_later(points: &str) -> [Mapping; 2] {
    let text = format!("format: 1\npoints:\n  {points}\n");
    [from_text("mine.yaml", &text).unwrap(), later_release(|later| later.compile("mine.yaml", &text).unwrap())]
}

fn simulated(mapping: Mapping) -> crate::ups::Snapshot {
    let mapping = Arc::new(mapping);
    let ups = SimulatedUps::new(mapping.clone(), &Options { modules: Some(1), ..Options::default() });
    let ups = ups.or_else(|_| SimulatedUps::new(mapping.clone(), &Options::default())).unwrap();
    Rig::with_slave(config(&mapping, ""), ups).read_all()
}

/// Each point has the kind, unit and value that it had. Gives the later reading and its warnings.
#[track_caller]
fn assert_unchanged(points: &str) -> (crate::ups::Snapshot, String) {
    let [today, later] = today_and_later(points);
    let warnings = later.warnings.iter().map(|warning| format!("{warning}\n")).collect();
    let [today, later] = [today, later].map(simulated);
    assert!(today.is_online(), "{:?}", today.link);
    for module in [0, 1] {
        for (point, value) in today.points(module) {
            let found = later.points(module).find(|(other, _)| other.key == point.key);
            let found = found.map(|(point, value)| (&point.kind, point.unit, value));
            assert_eq!(found, Some((&point.kind, point.unit, value)), "{} in {points}", point.key);
        }
    }
    (later, warnings)
}

fn publishes(snapshot: &crate::ups::Snapshot, key: &str) -> bool {
    snapshot.points(0).any(|(point, _)| &*point.key == key)
}

#[test]
fn a_point_that_does_not_fit_a_new_common_key_stays_the_files_own() {
    for fields in ["bit: 0", "enum: {0: idle}", "unit: V", "scale: 0.1", "type: text, length: 2"] {
        let (later, warnings) = assert_unchanged(&format!("used_up: {{input: 0, {fields}}}"));
        assert!(later.layout.ups.find("used_up").unwrap().1.term.is_none(), "{fields}");
        assert!(warnings.starts_with("mine.yaml:3: `used_up` is now a common key"), "{warnings}");
    }
    let (later, warnings) = assert_unchanged("used_up: {input: 0, unit: kWh}");
    assert_eq!((later.layout.ups.find("used_up").unwrap().1.show, warnings.as_str()), (Show::Main, ""));
}

#[test]
fn a_key_that_the_bridge_adds_or_computes_gives_way() {
    let (later, _) = assert_unchanged("a: {input: 0}\n  hum_l1: {input: 1, unit: V}");
    assert!(publishes(&later, "digest") && later.value("hum").is_known());
    assert_unchanged(
        "digest: {input: 0}\n  twice: {value: digest * 2}\n  hum: {input: 1, bit: 0}\n  hum_l1: {input: 2, unit: V}",
    );
    for operand in ["bit: 0", "unit: A"] {
        assert!(!publishes(&assert_unchanged(&format!("hum_l1: {{input: 0, {operand}}}")).0, "hum"));
    }
    // A model that lacked the file's point still lacks it.
    let (later, _) = assert_unchanged(
        "series: {input: 0, enum: {0: a, 1: b}}\n  digest: {input: 1, bit: 0, models: b}\n  hum: {input: 2, bit: 0, models: b}
  hum_l1: {input: 3, unit: V}\n  either: {value: digest or hum or false}\nmodels: {from: series, names: {a: A, b: B}}",
    );
    assert!(!publishes(&later, "digest") && !publishes(&later, "hum"));
}

#[test]
fn a_new_built_in_point_at_the_files_address_is_hidden() {
    let (later, warnings) = assert_unchanged("mine: {input: 98}\nextends: invt");
    assert!(!publishes(&later, "lid") && publishes(&later, "meter") && later.value("lid_or_fan").is_known());
    assert!(
        warnings.starts_with("mine.yaml:3: point `mine` overlaps the built-in `lid`, `leak`, and is published in"),
        "{warnings}"
    );
    // Other bits of the register, and a correction of the new point, take nothing away.
    assert!(publishes(&assert_unchanged("mine: {input: 98, bit: 1}\nextends: invt").0, "lid"));
    let corrected =
        later_release(|later| later.compile("mine.yaml", "{format: 1, extends: invt, points: {lid: {name: Lid}}}"));
    assert_eq!(shown(&corrected.unwrap().common, "lid", &[(98, 0)]), "true");
}

#[test]
fn a_released_built_in_point_at_the_files_address_stays_beside_it() {
    let mapping = compile("mine: {input: 1}\n  input_voltage_l1: {scale: 1}\nextends: east-3phase").unwrap();
    assert_eq!(["mine", "input_voltage_l1"].map(|key| shown(&mapping.common, key, &[(1, 230)])), ["230", "230"]);
    let [warning] = &mapping.warnings[..] else { panic!("{:?}", mapping.warnings) };
    assert!(
        warning.to_string().starts_with("mine.yaml:3: point `mine` overlaps the built-in `input_voltage_l1`, and all")
    );
}

#[test]
fn a_new_built_in_name_lends_the_files_point_nothing_and_its_rules_still_work() {
    for rest in [
        "lid: {input: 104, bit: 0}",
        "lid: {input: 98, scale: 0.1, unit: V}\n  meter: {value: lid + 1}",
        "mine: {input: 104, enum: gauge}\nenums: {gauge: {0: low}}",
        "a: {value: 1}\nmodules: {blocks: {mine: {stride: 1, count: 1, points: {lid: {input: 104, bit: 2}}}}}",
        "a: {value: 1}\nmodules: {blocks: {more: {points: {b: {value: 1}, meter: {value: 2}}}}}",
        "a: {value: 1}\nmodules: {blocks: {more: {stride: 200, count: 1, points: {b: {input: 104}}}}}",
    ] {
        let (later, _) = assert_unchanged(&format!("{rest}\nextends: invt"));
        assert_eq!(later.value("lid_or_fan"), &Value::Flag(true), "{rest}");
    }
}

#[test]
fn an_alarm_that_has_made_way_does_not_stand_in_for_the_summary() {
    let alarms = |point: &str| {
        let mut mapping = later_release(|later| {
            later.compile("mine.yaml", &format!("{{format: 1, extends: invt, points: {{{point}}}}}"))
        })
        .unwrap();
        let leak = if point.starts_with("leak") { "leak__built_in" } else { "leak" };
        for key in ["general_fault", leak] {
            mapping.simulator.values.insert(key.into(), Located::new(Text("true".into()), &Place::default()));
        }
        simulated(mapping).alarms.iter().map(|alarm| alarm.key.to_string()).collect::<Vec<_>>()
    };
    assert_eq!(alarms(""), ["leak"]);
    assert_eq!(alarms("mine: {input: 98, bit: 3}"), ["general_fault"]);
    assert_eq!(alarms("leak: {input: 104, bit: 0}"), ["general_fault"]);
}

#[test]
fn a_file_that_a_change_does_not_fit_extends_the_mapping_as_released() {
    const IDLE_RENAMED: &str = "points: {battery_state: {enum: {0: standby, 1: float, 2: boost, 3: discharging}}}
status: {on_battery: battery_discharging}";
    const MODULES: &str = "modules: {count: 2, blocks: {mine: {stride: 1, points: {a: {holding: 41001}}}}}";
    let later_modules = "modules: {count: 9, fitted: 'false'}\npoints:";
    for (family, addition, file, cause) in [
        (
            "east-3phase",
            "points:\n  serial: {input: 900, type: text, length: 8}",
            "limits: {max_registers: 4}",
            "longer than",
        ),
        ("invt", "points:\n  is_idle: {value: battery_state == 'idle'}", IDLE_RENAMED, "not one of"),
        ("huawei-ups5000", later_modules, MODULES, "has `modules` now"),
    ] {
        let released = RELEASED.iter().find(|(name, _)| *name == family).unwrap().1;
        let changed = released.replace("\npoints:", &format!("\n{addition}"));
        let compile = |base, file| {
            let catalogue = Catalogue { families: &[(family, base)], vocabulary: &vocabulary::VOCABULARY };
            catalogue.compile("mine.yaml", &format!("format: 1\nextends: {family}\n{file}"))
        };
        let [then, later] = [released, &changed].map(|base| compile(base, file).unwrap());
        let [warning] = &later.warnings[..] else { panic!("{:?}", later.warnings) };
        assert!(warning.place.line == 2 && warning.message.contains(cause), "{warning}");
        let [then, later] = [then, later].map(|mapping| simulated(mapping).to_json());
        assert_eq!(then, later);
        assert!(compile(&changed, "points: {slip: {scale: 2}}").is_err());
    }
}

#[test]
fn a_new_common_command_takes_no_guard_off_the_files() {
    let [today, later] = today_and_later("a: {input: 0}\ncommands: {reset_meter: {write: 1, value: 1}}");
    assert_eq!([&today, &later].map(|mapping| mapping.commands[0].class()), [CommandClass::Guarded; 2]);
    let [_, later] = today_and_later("a: {input: 0}\ncommands: {cycle: {write: 1, value: 1}}");
    assert!(later.commands[0].term.is_none(), "it would be offered to NUT's clients");
    let extending = later_release(|later| later.compile("mine.yaml", "{format: 1, extends: newcomer}")).unwrap();
    assert_eq!(extending.commands[0].class(), CommandClass::Routine);
}

#[test]
fn a_file_keeps_its_name_when_a_family_gets_it_and_a_new_family_is_corrected_like_any() {
    let folder = tempfile::tempdir().unwrap();
    let value = |name| {
        let mapping = later_release(|later| later.load(name, folder.path(), &Place::default())).unwrap();
        shown(&mapping.common, "a", &[(0, 5), (1, 7)])
    };
    assert_eq!(value("newcomer"), "10");
    std::fs::write(folder.path().join("mine.yaml"), "{format: 1, extends: newcomer, points: {a: {input: 1}}}").unwrap();
    std::fs::write(folder.path().join("newcomer"), "{format: 1, points: {a: {input: 0}}}").unwrap();
    assert_eq!([value("mine.yaml"), value("newcomer")], ["14", "5"]);
}

#[test]
fn no_series_is_renamed_when_its_key_joins_the_vocabulary() {
    let points = "used_up: {input: 0, unit: Wh}\n  hum_l1: {input: 1, unit: V}\n  input_voltage_l1: {input: 2}";
    let [today, later] = today_and_later(points).map(|mapping| {
        let settings = config(&Arc::new(compile("a: {input: 0}").unwrap()), "");
        crate::outputs::http::metrics::render([(settings, Arc::new(simulated(mapping)))].into()).collect::<String>()
    });
    assert!(today.contains(r#"upsbridge_point_joules{ups="ups",key="used_up"}"#), "{today}");
    assert_eq!(today.lines().find(|line| !later.lines().any(|other| other == *line)), None);
}

#[test]
fn every_released_name_is_still_where_it_was() {
    let vocabulary = &vocabulary::VOCABULARY;
    assert!(vocabulary::RESERVED_KEYS.split_whitespace().all(|key| vocabulary.keys.contains_key(key)));
    assert!(vocabulary::RESERVED_COMMANDS.split_whitespace().all(|name| vocabulary.commands.contains_key(name)));
    let names = |text: &str| {
        let spec: spec::MappingSpec = parse_yaml("family", text).unwrap();
        let mut names: Vec<String> = spec.points.keys().map(|key| format!("point {key}")).collect();
        names.extend(spec.enums.keys().map(|name| format!("enum {name}")));
        for (name, block) in spec.modules.iter().flat_map(|modules| &modules.blocks) {
            names.extend(block.points.keys().map(|key| format!("point {key} of block {name}")));
        }
        names
    };
    assert!(RELEASED.len() >= 4);
    for (family, released) in RELEASED {
        let text = std::fs::read_to_string(format!("{}/mappings/{family}.yaml", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let present = names(&text);
        assert_eq!(names(released).iter().find(|name| !present.contains(name)), None, "{family}");
        from_text(family, released).unwrap();
    }
}
