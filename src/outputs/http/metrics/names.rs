//! Which metric a point goes into.
//!
//! Only the vocabulary's reserved keys become names. All others are labels, so no mapping can make a name
//! that collides with another, and no series is renamed when its key joins the vocabulary.

use crate::mapping::vocabulary::{ALARM_COUNT, VOCABULARY};
use crate::mapping::{Kind, Point};
use crate::text::key_in_words;

/// Each published unit, its base unit, and the factor to that.
pub const BASE_UNITS: [(&str, &str, f64); 12] = [
    ("V", "volts", 1.0),
    ("A", "amperes", 1.0),
    ("Hz", "hertz", 1.0),
    ("W", "watts", 1.0),
    ("VA", "voltamperes", 1.0),
    ("var", "vars", 1.0),
    ("%", "ratio", 0.01),
    ("°C", "celsius", 1.0),
    ("s", "seconds", 1.0),
    ("Wh", "joules", 3600.0),
    ("Ah", "coulombs", 3600.0),
    ("mV/°C", "volts_per_celsius", 0.001),
];
const LINE_PAIRS: [&str; 3] = ["l1_l2", "l2_l3", "l3_l1"];
const PHASES: [&str; 3] = ["l1", "l2", "l3"];

pub struct Naming {
    pub name: String,
    pub help: String,
    /// What tells the point from the others in its metric.
    pub label: Option<(&'static str, String)>,
    pub factor: f64,
}

pub fn name(point: &Point, in_module: bool) -> Naming {
    let base = BASE_UNITS.iter().find(|(unit, ..)| Some(*unit) == point.unit);
    let unit = base.map(|(_, unit, _)| *unit);
    let (stem, suffix, help, label) = if point.has_reserved_key() {
        let (stem, phase) = split_phase(&point.key);
        let (suffix, legend) = match point.kind {
            Kind::Text => (Some("info"), ", as a label"),
            Kind::Label(_) => (None, ": 1 for the one that holds, 0 for the others"),
            Kind::Flag => (None, ": 1 if true, 0 if false"),
            Kind::Number { .. } => (unit, ""),
        };
        let help = key_in_words(&stem) + legend;
        (stem, suffix, help, phase.map(|phase| ("phase", phase.into())))
    } else {
        let suffix = match point.kind {
            Kind::Text | Kind::Label(_) => "info",
            Kind::Flag => "flag",
            Kind::Number { .. } => unit.unwrap_or("value"),
        };
        ("point".into(), Some(suffix), "A family's own points, by key".into(), Some(("key", point.key.to_string())))
    };
    let words = [in_module.then_some("module"), Some(&stem), suffix];
    Naming {
        name: words.into_iter().flatten().collect::<Vec<_>>().join("_"),
        help,
        label,
        factor: base.map_or(1.0, |(.., factor)| *factor),
    }
}

/// Totals, phases and pairs of phases each get their own name, so that a sum over one metric makes sense.
fn split_phase(key: &str) -> (String, Option<&'static str>) {
    let split = |phases: [&'static str; 3]| {
        phases.into_iter().find_map(|phase| Some((key.strip_suffix(phase)?.strip_suffix('_')?, phase)))
    };
    match (split(LINE_PAIRS), split(PHASES)) {
        (Some((stem, pair)), _) => (format!("{stem}_line_to_line"), Some(pair)),
        (_, Some((stem, phase))) if VOCABULARY.keys.get(stem).is_some_and(|term| term.is_reserved) => {
            (format!("{stem}_per_phase"), Some(phase))
        }
        (_, Some((stem, phase))) => (stem.into(), Some(phase)),
        // `_count` belongs to histograms.
        _ if key == ALARM_COUNT => ("alarms".into(), None),
        _ => (key.into(), None),
    }
}
