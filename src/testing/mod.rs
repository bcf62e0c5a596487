//! What tests share: a simulated line under a fake clock, and devices to put on it.

pub mod numbered;
pub mod port;
mod rig;

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

pub use rig::{Answering, HANG_UP, Heard, Pieces, Rig, clean, with_time};

use crate::config::spec::UpsSpec;
use crate::mapping::{self, Mapping};
use crate::modbus::{Request, Response, Table};
use crate::outputs::mqtt::Broker;
use crate::text::{Located, Place, parse_yaml};
use crate::ups::UpsSettings;

/// A built-in mapping, compiled once for all tests.
pub fn built_in(name: &str) -> Arc<Mapping> {
    static ALL: LazyLock<HashMap<&str, Arc<Mapping>>> = LazyLock::new(|| {
        let load = |name| Arc::new(mapping::load(name, Path::new(""), &Place::default()).unwrap());
        mapping::built_in_names().map(|name| (name, load(name))).collect()
    });
    ALL[name].clone()
}

/// Those in which the bridge can tell a battery test that it has not started.
pub fn families_that_mark_tests() -> impl Iterator<Item = &'static str> {
    mapping::built_in_names().filter(|name| !built_in(name).common.rules.own_tests_only)
}

pub fn has_alarms(family: &str) -> bool {
    built_in(family).common.all().any(|(_, point)| point.alarm.is_some())
}

/// Whether its simulator has the scene, and the bridge shows it as that.
pub fn stages(family: &str, scene: &str) -> bool {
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

/// `mqtt` and `home_assistant` are further keys of those sections.
pub fn broker(mqtt: &str, home_assistant: &str) -> Broker {
    let spec = parse_yaml("test", &format!("{{url: localhost, {mqtt}}}")).unwrap();
    let home_assistant = parse_yaml("test", &format!("{{{home_assistant}}}")).unwrap();
    crate::config::mqtt::broker(&spec, &home_assistant, 1, &Default::default()).unwrap()
}

/// `answer`, with these words wherever `request` covers their wire addresses.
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
