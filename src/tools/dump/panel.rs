//! Compares decoded values with the values that an owner has copied from the UPS's panel.

use indexmap::IndexMap;

use crate::mapping::vocabulary::published_unit;
use crate::mapping::{Point, Value};
use crate::text::{Flag, Scalar, excerpt, suggest};
use crate::ups::Snapshot;

/// The relative difference that is allowed, because measurements drift between taking the dump and reading the panel.
/// A wrong scale is off by far more.
const DRIFT_TOLERANCE: f64 = 0.02;

/// A message for each value that differs.
pub fn differences(panel: &IndexMap<String, String>, snapshot: &Snapshot) -> Vec<String> {
    let differs = |(key, shown): (&String, &String)| {
        let cause = find(key, snapshot).and_then(|(point, value)| compare(shown, point, value)).err()?;
        Some(format!("{}: {cause}", excerpt(key)))
    };
    panel.iter().filter_map(differs).collect()
}

/// Looks up a key of the UPS, or a module's key in the form `module/2/key`.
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
            let (number, last_digit) = parse_measurement(shown, point)?;
            // A panel may round or truncate a measurement, but a number with no unit is a count and must be exact.
            let tolerance =
                if point.unit.is_some() { last_digit.max(number.abs() * DRIFT_TOLERANCE) } else { last_digit / 2.0 };
            (value - number).abs() < tolerance
        }
    };
    if is_same {
        return Ok(());
    }
    let unit = match point.unit {
        Some(unit) if value.is_known() => format!(" {unit}"),
        _ => String::new(),
    };
    Err(format!("the panel showed {}, but the mapping reads {value}{unit}", excerpt(shown)))
}

/// Parses text such as `8.2 kW`. Returns the number and the worth of its last digit, both in the point's unit.
fn parse_measurement(shown: &str, point: &Point) -> Result<(f64, f64), String> {
    let (digits, unit) =
        shown.split_at(shown.find(|c: char| !c.is_ascii_digit() && !"+-.,".contains(c)).unwrap_or(shown.len()));
    let number: f64 = digits
        .parse()
        .map_err(|_| format!("`{}` is not a number; write it as 1234.5, with no comma", excerpt(shown)))?;
    let factor = match unit.trim() {
        "" => 1.0,
        unit => match published_unit(unit) {
            Some((published, factor)) if Some(published) == point.unit => factor,
            _ => return Err(format!("`{}` is not its unit; use {}", excerpt(unit), point.unit.unwrap_or("none"))),
        },
    };
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    Ok((number * factor, factor / 10f64.powi(decimals as i32)))
}
