//! Chooses the metric name, the label and the unit for a point.
//!
//! Only the vocabulary gives names. Any other key becomes a label, so that no mapping can make two names collide.

use crate::mapping::{Kind, Point};
use crate::text::key_in_words;

/// Each published unit, Prometheus's base unit for it, and the factor that converts to the base unit.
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

pub struct MetricName {
    pub name: String,
    pub help: String,
    /// The name and value of the label that distinguishes the point from the others in its metric.
    pub label: Option<(&'static str, String)>,
    pub factor: f64,
}

pub fn name(point: &Point, in_module: bool) -> MetricName {
    let base = BASE_UNITS.iter().find(|(unit, ..)| Some(*unit) == point.unit);
    let unit = base.map(|(_, unit, _)| *unit);
    let (stem, suffix, help, label) = if let Some(stem) = point.metric() {
        let phase = point.term.and_then(|term| term.phase.clone());
        let (suffix, legend) = match point.kind {
            Kind::Text => (Some("info"), ", as a label"),
            Kind::Label(_) => (None, ": 1 for the one that holds, 0 for the others"),
            Kind::Flag => (None, ": 1 if true, 0 if false"),
            Kind::Number { .. } => (unit, ""),
        };
        let help = key_in_words(stem) + legend;
        (stem, suffix, help, phase.map(|phase| ("phase", phase)))
    } else {
        let suffix = match point.kind {
            Kind::Text | Kind::Label(_) => "info",
            Kind::Flag => "flag",
            Kind::Number { .. } => unit.unwrap_or("value"),
        };
        ("point", Some(suffix), "A family's own points, by key".into(), Some(("key", point.key.to_string())))
    };
    let words = [in_module.then_some("module"), Some(stem), suffix];
    MetricName {
        name: words.into_iter().flatten().collect::<Vec<_>>().join("_"),
        help,
        label,
        factor: base.map_or(1.0, |(.., factor)| *factor),
    }
}
