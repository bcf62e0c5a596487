//! Turns a snapshot's values into the objects that the vocabulary names for their keys.

use std::sync::LazyLock;

use async_snmp::{Value, VarBind};

use super::mib::{self, LineTable, MEASUREMENTS, Measurement, Syntax};
use crate::mapping;
use crate::mapping::vocabulary::VOCABULARY;
use crate::ups::Snapshot;

/// A key of the vocabulary that has an object.
pub struct Key {
    pub name: &'static str,
    pub object: &'static Measurement,
    /// The key's phase, from 1 to 3.
    pub line: Option<u32>,
}

pub static KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| {
    let keys = VOCABULARY.keys.iter().filter_map(|(name, term)| {
        let object = MEASUREMENTS.iter().find(|object| Some(object.name) == term.snmp.as_deref())?;
        let line = term.phase.as_deref().and_then(|phase| phase.strip_prefix('l')?.parse().ok());
        Some(Key { name, object, line })
    });
    keys.collect()
});

/// Leaves out each value that is unknown.
pub fn of(snapshot: &Snapshot) -> Vec<VarBind> {
    let present: Vec<(&Key, &mapping::Value)> =
        KEYS.iter().filter_map(|key| Some((key, snapshot.common_value(0, key.name)?))).collect();
    let mut objects = Vec::new();
    for (key, value) in present.iter().filter(|(key, _)| key.object.table.is_none()) {
        objects.extend(convert(value, key.object.syntax).map(|value| key.object.node.with(value)));
    }
    for table in LineTable::ALL {
        let columns = || present.iter().filter(|(key, _)| key.object.table == Some(table));
        let Some(line_count) = columns().map(|(key, _)| key.line.unwrap_or(1)).max() else { continue };
        objects.push(table.line_count().with(mib::integer(line_count)));
        for (key, value) in columns() {
            let has_own_lines =
                || columns().any(|(other, _)| other.object.node == key.object.node && other.line.is_some());
            let lines = match key.line {
                Some(line) => line..=line,
                None if key.object.syntax == Syntax::Frequency => 1..=line_count,
                None if line_count == 1 && !has_own_lines() => 1..=1,
                // The MIB has no place for the total of several lines.
                None => continue,
            };
            let Some(value) = convert(value, key.object.syntax) else { continue };
            objects.extend(lines.map(|line| key.object.node.in_row(line, value.clone())));
        }
    }
    objects
}

pub fn convert(value: &mapping::Value, syntax: Syntax) -> Option<Value> {
    let number = value.as_number();
    let converted = match syntax {
        Syntax::Text(max_bytes) => return value.as_text().map(|text| mib::text(text, max_bytes)),
        Syntax::Magnitude(factor) => number?.abs() * factor,
        Syntax::Signed(factor) => number? * factor,
        Syntax::Frequency => number?.abs() * 10.0,
        Syntax::Percent(limit) => number.filter(|percent| *percent >= 0.0)?.min(limit),
        // Many UPSs give a runtime of 0 when they have no estimate. The rest is rounded down, to not promise too much.
        Syntax::Minutes => (number.filter(|seconds| *seconds > 0.0)? / 60.0).floor().max(1.0),
    };
    Some(Value::Integer(converted.round() as i32))
}
