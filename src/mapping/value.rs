//! The value of a point, and three-valued logic in which `None` is unknown.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

pub const MAX_DECIMALS: u8 = 6;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    #[default]
    Unknown,
    Flag(bool),
    /// Already rounded to `decimals`; make one with [`Value::number`].
    Number {
        value: f64,
        decimals: u8,
    },
    /// Text, or an enum's label.
    Text(Arc<str>),
}

impl Value {
    pub fn number(value: f64, decimals: u8) -> Self {
        let decimals = decimals.min(MAX_DECIMALS);
        let factor = 10f64.powi(decimals.into());
        // Adding zero turns -0.0 into 0.0.
        let value = (value * factor).round() / factor + 0.0;
        if value.is_finite() { Self::Number { value, decimals } } else { Self::Unknown }
    }

    pub fn is_known(&self) -> bool {
        *self != Self::Unknown
    }

    pub fn as_flag(&self) -> Option<bool> {
        if let Self::Flag(flag) = self { Some(*flag) } else { None }
    }

    pub fn as_number(&self) -> Option<f64> {
        if let Self::Number { value, .. } = self { Some(*value) } else { None }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

/// The decimals that it takes to write `number`: 2 for 0.25.
pub fn decimals_of(number: f64) -> u8 {
    let is_whole = |scaled: f64| (scaled - scaled.round()).abs() < 1e-9 * scaled.abs().max(1e-3);
    (0..MAX_DECIMALS).find(|&decimals| is_whole(number * 10f64.powi(decimals.into()))).unwrap_or(MAX_DECIMALS)
}

/// Three-valued OR: one true flag makes the result true, even if others are unknown.
pub fn any(flags: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(false);
    for flag in flags {
        match flag {
            Some(true) => return Some(true),
            Some(false) => {}
            None => result = None,
        }
    }
    result
}

/// Three-valued AND: one false flag makes the result false, even if others are unknown.
pub fn all(flags: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    not(any(flags.into_iter().map(not)))
}

pub fn not(flag: Option<bool>) -> Option<bool> {
    flag.map(|flag| !flag)
}

impl From<Option<bool>> for Value {
    fn from(flag: Option<bool>) -> Self {
        flag.map_or(Self::Unknown, Self::Flag)
    }
}

/// Formats the value as it is published on a `state/<key>` topic.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown => f.write_str("None"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Number { value, decimals } => write!(f, "{value:.*}", usize::from(*decimals)),
            Self::Text(text) => f.write_str(text),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Unknown => serializer.serialize_none(),
            Self::Flag(flag) => serializer.serialize_bool(*flag),
            Self::Number { value, decimals: 0 } if value.abs() < 1e15 => serializer.serialize_i64(*value as i64),
            Self::Number { value, .. } => serializer.serialize_f64(*value),
            Self::Text(text) => serializer.serialize_str(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_carry_the_registers_precision_and_no_more() {
        for (value, text, json) in [
            (Value::number(2301.0 * 0.1, 1), "230.1", "230.1"),
            (Value::number(-0.04, 1), "0.0", "0.0"),
            (Value::number(8200.0, 0), "8200", "8200"),
            (Value::number(f64::NAN, 1), "None", "null"),
        ] {
            assert_eq!((value.to_string(), serde_json::to_string(&value).unwrap()), (text.into(), json.into()));
        }
        assert_eq!([0.1, 0.01, 100.0, 0.1 * 60.0, 0.25, 0.0].map(decimals_of), [1, 2, 0, 0, 2, 0]);
    }
}
