//! Checks each mapping against `tests/data/scenes/`, whose registers come from the vendors' documents.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value as Json;

use crate::mapping::Status;
use crate::mapping::spec::ReadableSpec;
use crate::modbus::Table;
use crate::testing::{Rig, built_in, config};
use crate::text::parse_yaml;
use crate::tools::simulator::Registers;
use crate::ups::Snapshot;

type Words = BTreeMap<u32, u16>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Raw {
    discrete: Words,
    holding: Words,
    input: Words,
    windows: BTreeMap<u8, Raw>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Scene {
    #[serde(default)]
    registers: Raw,
    /// The addresses that this model lacks.
    #[serde(default)]
    refuses: ReadableSpec,
    /// The cause for which the UPS must be offline.
    offline: Option<String>,
    expect: BTreeMap<String, Json>,
    alarms: Option<BTreeSet<String>>,
    /// The severity of the worst alarm, or `none`.
    worst_alarm: Option<String>,
    #[serde(default)]
    absent: Vec<String>,
    modules: Option<BTreeMap<u8, BTreeMap<String, Json>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenes {
    mapping: String,
    registers: Raw,
    scenes: BTreeMap<String, Scene>,
}

impl Raw {
    fn store(&self, registers: &mut Registers, module: u8) {
        for (table, words) in
            [(Table::Discrete, &self.discrete), (Table::Holding, &self.holding), (Table::Input, &self.input)]
        {
            words.iter().for_each(|(&address, &word)| registers.set(table, module, address, word, u16::MAX));
        }
        self.windows.iter().for_each(|(&module, raw)| raw.store(registers, module));
    }
}

impl Scenes {
    pub fn of(mapping: &str) -> Self {
        let path = format!("{}/tests/data/scenes/{mapping}.yaml", env!("CARGO_MANIFEST_DIR"));
        parse_yaml(&path, &std::fs::read_to_string(&path).unwrap()).unwrap()
    }

    /// Whether the family's documents have no such value, by the scene `normal`.
    pub fn lacks(&self, key: &str) -> bool {
        self.scenes["normal"].absent.iter().any(|absent| absent == key)
    }

    /// Each scene's name and registers.
    pub fn devices(&self) -> impl Iterator<Item = (&str, Registers)> {
        let empty = Registers::new(&built_in(&self.mapping));
        self.scenes.iter().map(move |(name, scene)| {
            let mut registers = empty.clone();
            self.registers.store(&mut registers, 0);
            scene.registers.store(&mut registers, 0);
            for (table, range) in scene.refuses.ranges() {
                (range.first..=range.last).for_each(|address| registers.remove(table, address));
            }
            (name.as_str(), registers)
        })
    }
}

impl Scene {
    fn faults(&self, snapshot: &Snapshot) -> Vec<String> {
        let offline = snapshot.link.offline.as_ref();
        if offline.map(|offline| offline.cause.as_str()) != self.offline.as_deref() {
            return vec![offline.map_or("it is online".into(), |offline| offline.reason.clone())];
        }
        let read = snapshot.to_json();
        let mut faults = Vec::new();
        let mut compare = |owner: &Json, prefix: &str, expected: &BTreeMap<String, Json>| {
            for (key, expected) in expected {
                let is_same = |found: &&Json| {
                    *found == expected || found.as_f64().is_some_and(|found| Some(found) == expected.as_f64())
                };
                if owner.get(key).filter(is_same).is_none() {
                    faults.push(format!("{prefix}{key} is {:?}, not {expected}", owner.get(key)));
                }
            }
        };
        compare(&read["state"], "", &self.expect);
        for (module, expected) in self.modules.iter().flatten() {
            compare(&read["modules"][module.to_string()], &format!("{module}/"), expected);
        }
        faults.extend(
            self.absent.iter().filter(|key| read["state"].get(key).is_some()).map(|key| format!("{key} exists")),
        );
        if self.modules.as_ref().is_some_and(|modules| !modules.keys().copied().eq(snapshot.fitted_modules())) {
            faults.push(format!("the modules are {:?}", snapshot.fitted_modules().collect::<Vec<_>>()));
        }
        let alarms = snapshot
            .alarms
            .iter()
            .map(|alarm| alarm.module.map_or(alarm.key.to_string(), |module| format!("{module}/{}", alarm.key)));
        let alarms: BTreeSet<String> = alarms.collect();
        if self.alarms.as_ref().is_some_and(|expected| *expected != alarms) {
            faults.push(format!("the alarms are {alarms:?}"));
        }
        let worst = snapshot.alarms.first().map_or("none", |alarm| alarm.severity.as_str());
        if self.worst_alarm.as_ref().is_some_and(|expected| expected != worst) {
            faults.push(format!("the worst alarm is {worst}, of {alarms:?}"));
        }
        faults
    }
}

/// Some UPSs have no maintenance bypass, or no register for it.
pub fn can_show(family: &str, scene: &str) -> bool {
    let rules = &built_in(family).common.rules;
    scene != "maintenance_bypass" || rules.status.iter().any(|(status, _)| *status == Status::MaintenanceBypass)
}

#[test]
fn every_family_shows_each_scene_as_its_document_says() {
    const REQUIRED: &str = "normal outage low_battery recharging battery_test outage_during_test bypass maintenance_bypass overload output_off";
    let mut faults = Vec::new();
    for name in crate::mapping::built_in_names() {
        let file = Scenes::of(name);
        for scene in REQUIRED.split(' ').filter(|scene| can_show(name, scene)) {
            let keys = ["status", "mains_failure", "battery_low", "shutdown_needed"];
            assert!(
                keys.iter().all(|key| file.scenes[scene].expect.contains_key(*key)),
                "{name}: {scene} expects too little"
            );
        }
        for (scene, registers) in file.devices() {
            let mut rig = Rig::with_slave(config(&built_in(name), ""), registers);
            faults.extend(
                file.scenes[scene].faults(&rig.read_all()).iter().map(|fault| format!("{name}, {scene}: {fault}")),
            );
            assert!(rig.writes().is_empty(), "{name}, {scene}");
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
