//! The change in a measurement that is too small to send at once.

use indexmap::IndexMap;

use crate::mapping::Point;
use crate::mapping::vocabulary::{BATTERY_CHARGE, Quantity};
use crate::text::{Number, Scalar, excerpt, scalar_serde};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Deadband {
    /// In the published unit.
    Absolute(f64),
    /// A share of the value that was sent last.
    Relative(f64),
}

impl Scalar for Deadband {
    fn parse(text: &str) -> Result<Self, String> {
        let percent = text.strip_suffix('%');
        match (Number::parse(percent.unwrap_or(text).trim()), percent) {
            (Ok(Number(size)), None) if size >= 0.0 => Ok(Self::Absolute(size)),
            (Ok(Number(size)), Some(_)) if size >= 0.0 => Ok(Self::Relative(size / 100.0)),
            _ => Err(format!("`{}` is not a deadband; write 0.5 for so many units, or 2% of the value", excerpt(text))),
        }
    }
}
scalar_serde!(Deadband, {"type": ["number", "string"], "minimum": 0, "examples": [0.5, "2%"]});

/// The deadbands that differ from the defaults.
#[derive(Clone, Debug, Default)]
pub struct Deadbands(pub IndexMap<Quantity, Deadband>);

impl Deadbands {
    /// Whether the step from `sent` to `now` is only noise.
    pub fn covers(&self, point: &Point, sent: f64, now: f64) -> bool {
        let Some(quantity) = point.unit_entry().and_then(|unit| unit.kind) else { return false };
        let size = match self.0.get(&quantity).copied().unwrap_or(default_for(quantity)) {
            Deadband::Absolute(size) => size,
            Deadband::Relative(share) => share * sent.abs(),
        };
        // Zero and a change of sign are changes of state, and users set thresholds on the charge: never hold those.
        sent * now > 0.0 && &*point.key != BATTERY_CHARGE && (now - sent).abs() <= size + 1e-9
    }
}

fn default_for(quantity: Quantity) -> Deadband {
    match quantity {
        Quantity::Voltage | Quantity::Percent => Deadband::Absolute(0.5),
        Quantity::Current | Quantity::Temperature => Deadband::Absolute(0.2),
        Quantity::Frequency => Deadband::Absolute(0.1),
        Quantity::Power | Quantity::Duration => Deadband::Relative(0.02),
    }
}
