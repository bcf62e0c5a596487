//! Compares decoded values with what an owner has read off the UPS's panel.

use indexmap::IndexMap;

use crate::mapping::vocabulary::published_unit;
use crate::mapping::{Point, Value};
use crate::text::{Flag, Scalar, excerpt, suggest};
use crate::ups::Snapshot;

/// Measurements drift between the dump and the look at the panel. A wrong scale is off by far more.
const DRIFT: f64 = 0.02;

/// A sentence for each value that differs.
pub fn differences(panel: &IndexMap<String, String>, snapshot: &Snapshot) -> Vec<String> {
    let differs = |(key, shown): (&String, &String)| {
        let cause = find(key, snapshot).and_then(|(point, value)| compare(shown, point, value)).err()?;
        Some(format!("{}: {cause}", excerpt(key)))
    };
    panel.iter().filter_map(differs).collect()
}

/// `key` is the UPS's, or as in `module/2/key`.
fn find<'a>(key: &str, snapshot: &'a Snapshot) -> Result<(&'a Point, &'a Value), String> {
    let key = key.trim().to_lowercase();
    let (module, key) = match key.strip_prefix("module/").and_then(|rest| rest.split_once('/')) {
        Some((number, key)) => {
            let module = snapshot.fitted_modules().find(|module| number.parse() == Ok(*module));
            (module.ok_or("the mapping sees no such module")?, key)
        }
        None => (0, key.as_str()),
    };
    snapshot.points(module).find(|(point, _)| &*point.key == key).ok_or_else(|| {
        format!("the mapping has no such key; {}", suggest(key, snapshot.points(module).map(|(point, _)| &*point.key)))
    })
}

fn compare(shown: &str, point: &Point, value: &Value) -> Result<(), String> {
    let as_label = |text: &str| text.to_lowercase().replace(' ', "_");
    let is_same = match value {
        Value::Unknown => ["none", "unknown"].contains(&as_label(shown).as_str()),
        Value::Flag(flag) => Flag::parse(shown)?.0 == *flag,
        Value::Text(text) => as_label(text) == as_label(shown),
        Value::Number { value, .. } => {
            let (number, last_digit) = measurement(shown, point)?;
            // A count is exact. A panel may round a measurement, or cut it off.
            let slack = if point.unit.is_some() { last_digit.max(number.abs() * DRIFT) } else { last_digit / 2.0 };
            (value - number).abs() < slack
        }
    };
    let unit = point.unit.filter(|_| value.is_known()).map(|unit| format!(" {unit}")).unwrap_or_default();
    is_same
        .then_some(())
        .ok_or_else(|| format!("the panel showed {}, but the mapping reads {value}{unit}", excerpt(shown)))
}

/// `8.2 kW` in the point's unit, and what its last digit is worth.
fn measurement(shown: &str, point: &Point) -> Result<(f64, f64), String> {
    let (digits, unit) =
        shown.split_at(shown.find(|c: char| !c.is_ascii_digit() && !"+-.,".contains(c)).unwrap_or(shown.len()));
    let number: f64 = digits
        .parse()
        .map_err(|_| format!("`{}` is not a number; write it as 1234.5, with no comma", excerpt(shown)))?;
    let factor = match unit.trim() {
        "" => 1.0,
        unit => {
            let fitting = published_unit(unit).filter(|(published, _)| Some(*published) == point.unit);
            fitting
                .ok_or_else(|| format!("`{}` is not its unit; use {}", excerpt(unit), point.unit.unwrap_or("none")))?
                .1
        }
    };
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    Ok((number * factor, factor / 10f64.powi(decimals as i32)))
}
