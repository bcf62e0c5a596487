//! Converts a snapshot to NUT variables.

use std::sync::Arc;

use super::reply::{MAX_VALUE_BYTES, quote};
use crate::mapping::vocabulary::SERIAL_NUMBER;
use crate::mapping::{Kind, Layout, Point, Thresholds, Value};
use crate::ups::{Alarm, Snapshot, TestResult, UpsSettings};

pub const STATUS: &str = "ups.status";
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The reply to `VER`. Some clients give up unless it contains `upsd VERSION -`.
pub const SERVER_INFO: &str = concat!(
    env!("CARGO_PKG_NAME"),
    " ",
    env!("CARGO_PKG_VERSION"),
    " as upsd ",
    env!("CARGO_PKG_VERSION"),
    " - a server for Network UPS Tools"
);

/// The value of a `server.*` variable. As in upsd, these can be read under any UPS name.
pub fn server_variable(name: &str) -> Option<&'static str> {
    [("server.info", SERVER_INFO), ("server.version", VERSION)]
        .into_iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
        .map(|(_, value)| value)
}

/// A variable's name, description and value.
type Row<'a> = (&'static str, &'a str, Value);

pub struct Variable {
    pub name: &'static str,
    pub description: Arc<str>,
    pub is_number: bool,
    quoted: String,
}

/// One UPS's variables, sorted by name. NUT can't express an unknown value, so such a variable is left out.
pub struct Variables {
    pub all: Vec<Variable>,
    forced_status: String,
}

impl Variables {
    /// Without `values`, there are only the flags and the variables that the settings give.
    pub fn new(settings: &UpsSettings, values: Option<&Snapshot>, flags: &str, low: Thresholds) -> Self {
        let model = values.map_or(&*settings.mapping.common.model, Snapshot::model);
        let mut rows = basic(settings, model, flags, low);
        if let Some(snapshot) = values {
            for (point, value) in snapshot.points(0) {
                rows.extend(name_of(point, &snapshot.layout).map(|name| (name, &*point.name, value.clone())));
            }
            rows.extend(means(snapshot).chain(derived(snapshot)));
        }
        let variable = |(name, description, value): Row<'_>| {
            let (is_number, quoted) = (value.as_number().is_some(), quote(&value.to_string()));
            value.is_known().then(|| Variable { name, description: description.into(), is_number, quoted })
        };
        let mut all: Vec<Variable> = rows.into_iter().filter_map(variable).collect();
        all.sort_by_key(|variable| variable.name);
        Self { all, forced_status: quote(&format!("FSD {flags}")) }
    }

    pub fn find(&self, name: &str) -> Option<&Variable> {
        self.all.iter().find(|variable| variable.name.eq_ignore_ascii_case(name))
    }

    /// The quoted value. If `is_forced`, `ups.status` starts with `FSD`.
    pub fn value<'a>(&'a self, variable: &'a Variable, is_forced: bool) -> &'a str {
        if is_forced && variable.name == STATUS { &self.forced_status } else { &variable.quoted }
    }
}

/// A point's NUT name. A point of one phase gets the per-phase name only if the model has several phases.
fn name_of(point: &Point, layout: &Layout) -> Option<&'static str> {
    let term = point.term?;
    let has_phases =
        || point.key.rsplit_once("_l").is_some_and(|(stem, _)| layout.ups.find(&format!("{stem}_l2")).is_some());
    if term.nut_phase.is_some() && has_phases() { term.nut_phase.as_deref() } else { term.nut.as_deref() }
}

/// The mean of the phases under each plain name, such as `input.voltage`, because dashboards read only those names.
/// A mean is left out if any phase is unknown.
fn means<'a>(snapshot: &Snapshot) -> impl Iterator<Item = Row<'a>> {
    snapshot.points(0).filter_map(|(first, _)| {
        let name = first.term?.nut.as_deref().filter(|name| name_of(first, &snapshot.layout) != Some(name))?;
        let stem = first.key.strip_suffix("_l1")?;
        let phases = snapshot
            .points(0)
            .filter(|(point, _)| ["_l1", "_l2", "_l3"].iter().any(|phase| point.key.strip_prefix(stem) == Some(phase)));
        let numbers: Vec<f64> = phases.map(|(_, value)| value.as_number()).collect::<Option<_>>()?;
        let Kind::Number { decimals } = first.kind else { return None };
        Some((name, "Mean of the phases", Value::number(numbers.iter().sum::<f64>() / numbers.len() as f64, decimals)))
    })
}

fn text(text: &str) -> Value {
    Value::Text(text.into())
}

/// The variables that need no reading.
fn basic<'a>(settings: &UpsSettings, model: &str, flags: &str, low: Thresholds) -> Vec<Row<'a>> {
    let whole = |number: Option<f64>| number.map_or(Value::Unknown, |number| Value::number(number, 0));
    let low_runtime = low.runtime().map(|time| time.as_secs_f64());
    vec![
        (STATUS, "Status flags", text(flags)),
        ("ups.mfr", "Manufacturer", text(&settings.mapping.manufacturer)),
        ("ups.model", "Model", text(model)),
        ("device.mfr", "Manufacturer", text(&settings.mapping.manufacturer)),
        ("device.model", "Model", text(model)),
        ("device.type", "Kind of device", text("ups")),
        ("device.description", "Name in the configuration", text(&settings.name)),
        ("driver.name", "Program that reads the UPS", text(env!("CARGO_PKG_NAME"))),
        ("driver.version", "Version of that program", text(VERSION)),
        ("server.info", "The server", text(SERVER_INFO)),
        ("server.version", "Its version", text(VERSION)),
        ("battery.charge.low", "Charge at which the battery is low", whole(low.charge())),
        ("battery.runtime.low", "Runtime at which the battery is low", whole(low_runtime)),
    ]
}

/// The variables that come from the readings, but not from a single point.
fn derived<'a>(snapshot: &Snapshot) -> Vec<Row<'a>> {
    let layout = &snapshot.layout;
    let phases = |side: &str| {
        let count = (1..=3).filter(|phase| layout.ups.find(&format!("{side}_voltage_l{phase}")).is_some()).count();
        if count > 0 { Value::number(count as f64, 0) } else { Value::Unknown }
    };
    let alarms = if layout.has_alarms(0) { text(&alarm_text(&snapshot.alarms)) } else { Value::Unknown };
    let has_tests = layout.rules.shows_tests();
    // NUT's own drivers use these words.
    let test = match snapshot.test_result {
        _ if snapshot.is_testing() => "In progress",
        Some(TestResult::Passed) => "Done and passed",
        Some(TestResult::Failed) => "Done and error",
        Some(TestResult::Aborted) => "Aborted",
        Some(TestResult::Unknown) => "Done",
        None => "No test running",
    };
    vec![
        ("ups.alarm", "Active alarms, the gravest first", alarms),
        ("ups.test.result", "Result of the last battery test", if has_tests { text(test) } else { Value::Unknown }),
        ("device.serial", "Serial number", snapshot.common_text(0, SERIAL_NUMBER).map_or(Value::Unknown, text)),
        ("input.phases", "Input phases", phases("input")),
        ("input.bypass.phases", "Bypass phases", phases("bypass")),
        ("output.phases", "Output phases", phases("output")),
    ]
}

/// Lists as many alarms as fit into one value, and then the number of the rest.
fn alarm_text(alarms: &[Alarm]) -> String {
    const ROOM: usize = MAX_VALUE_BYTES - "; 99999 more".len();
    let mut text = String::new();
    for (shown, alarm) in alarms.iter().enumerate() {
        let next = format!("{}{alarm}", if shown == 0 { "" } else { "; " });
        if shown > 0 && text.len() + next.len() > ROOM {
            return format!("{text}; {} more", alarms.len() - shown);
        }
        text += &next;
    }
    text
}
