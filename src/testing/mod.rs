//! Helpers that tests share. Nothing here waits, because the clock is fake.
//!
//! A [`Rig`] runs the real arbiter and pollers on a simulated line: build one, give it slaves or faults, call `run` or
//! `until`, and look at its snapshot. `numbered` is a device for it that exposes misplaced values. `port` is the fake
//! port for `scan` and `dump`, and `disk` stands in for the store.
//! This file builds mappings and settings from short pieces of YAML.

mod disk;
pub mod numbered;
mod nut_feeder;
pub mod port;
mod rig;
mod seeds;

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

pub use disk::{Disk, Ending};
pub use nut_feeder::NutFeeder;
pub use rig::{Answering, HANG_UP, Pieces, Rig, SeenRequest, clean, rigs_side_by_side, with_time};
pub use seeds::run_seeds;

use crate::config::servers;
use crate::config::spec::UpsSpec;
use crate::mapping::{self, Mapping};
use crate::modbus::{Request, Response, Table};
use crate::outputs::mqtt::Broker;
use crate::servers::Plan;
use crate::text::{InputError, Located, Place, parse_yaml};
use crate::ups::UpsSettings;

/// A built-in mapping, compiled once for all tests.
pub fn built_in(name: &str) -> Arc<Mapping> {
    static ALL: LazyLock<HashMap<&str, Arc<Mapping>>> = LazyLock::new(|| {
        let load = |name| Arc::new(mapping::load(name, Path::new(""), &Place::default()).unwrap());
        mapping::built_in_names().map(|name| (name, load(name))).collect()
    });
    ALL[name].clone()
}

/// The families in which the bridge can recognize a battery test that it did not start.
pub fn families_that_mark_tests() -> impl Iterator<Item = &'static str> {
    mapping::built_in_names().filter(|name| !built_in(name).common.rules.own_tests_only)
}

pub fn has_alarms(family: &str) -> bool {
    built_in(family).common.all().any(|(_, point)| point.alarm.is_some())
}

pub fn can_read_in_parts_of(family: &str, registers: u16) -> bool {
    built_in(family).whole_tables.iter().all(|table| table.longest() <= registers)
}

/// What NUT's status gets for a charge under 100 % on mains. Other families have a bit of their own for it, or none.
pub fn charging_flag(family: &str) -> &'static str {
    let layout = &built_in(family).common;
    let registers = |key| layout.registers_needed_for(layout.mapped(key));
    if registers("battery_charging").is_superset(&registers("battery_charge")) { " CHRG" } else { "" }
}

/// Whether the family's simulator has `scene`, and the bridge can recognize it.
pub fn has_scene(family: &str, scene: &str) -> bool {
    let is_unmarked = scene == "battery_test" && built_in(family).common.rules.own_tests_only;
    !is_unmarked && (scene == "normal" || built_in(family).simulator.scenes.contains_key(scene))
}

pub fn mapping(yaml: &str) -> Arc<Mapping> {
    Arc::new(mapping::from_text("test.yaml", yaml).unwrap())
}

/// `keys` are those of an entry under `ups`, as in `id: hall, unit: 2`.
pub fn config(mapping: &Arc<Mapping>, keys: &str) -> Arc<UpsSettings> {
    let mut spec: Located<UpsSpec> = parse_yaml("test", &format!("{{{keys}}}")).unwrap();
    spec.value.device.get_or_insert("/dev/test".parse().unwrap());
    Arc::new(crate::config::ups_settings(&spec, mapping.clone()).unwrap())
}

/// The plan for `upss`, and those UPSs with its rules. `sections` are those of a configuration, as in `nut: {...}`.
pub fn plan(sections: &str, upss: &[Arc<UpsSettings>]) -> Result<(Arc<Plan>, Vec<Arc<UpsSettings>>), InputError> {
    let plan = servers::plan(&parse_yaml("test", &format!("{{{sections}}}"))?, upss, Path::new("/"))?;
    let upss = servers::with_own_rules(upss.into(), &plan, &[]);
    Ok((Arc::new(plan), upss))
}

/// `mqtt` and `home_assistant` are further keys of those sections.
pub fn broker(mqtt: &str, home_assistant: &str) -> Broker {
    let spec = parse_yaml("test", &format!("{{url: localhost, {mqtt}}}")).unwrap();
    let home_assistant = parse_yaml("test", &format!("{{{home_assistant}}}")).unwrap();
    crate::config::mqtt::broker(&spec, &home_assistant, 1, &Default::default()).unwrap()
}

/// Overwrites registers in `answer`. `words` pairs a wire address with its value, and applies if `request` covers it.
pub fn patched(
    request: &Request,
    mut answer: Option<Response>,
    table: Table,
    words: &[(u16, u16)],
) -> Option<Response> {
    if let (Request::Read { start, .. }, Some(Response::Values(values))) = (request, &mut answer) {
        for &(address, word) in words.iter().filter(|(address, _)| numbered::covers(request, table, *address)) {
            values[usize::from(address - start)] = word;
        }
    }
    answer
}

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// Copies the store that a release has written into `folder`, since opening a store changes it.
pub fn released_store(folder: &std::path::Path) -> std::path::PathBuf {
    let copy = folder.join("upsbridge.db");
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/released/store-1.db"), &copy).unwrap();
    copy
}
