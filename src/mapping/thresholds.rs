//! The charge and the runtime at which a battery counts as low.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::text::{Period, Scalar, Whole, is_off, scalar_serde};

/// The battery is low at or below either threshold. Each keeps its default until it is set.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ThresholdsSpec {
    /// In percent, or `off`.
    pub charge: Option<ChargeThreshold>,
    /// A duration, or `off`.
    pub runtime: Option<RuntimeThreshold>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChargeThreshold(pub Threshold<f64>);

impl Scalar for ChargeThreshold {
    fn parse(text: &str) -> Result<Self, String> {
        Threshold::parse(text, |percent: Whole<0, 100>| percent.0 as f64).map(Self)
    }
}
scalar_serde!(ChargeThreshold, {"type": ["integer", "string", "boolean"], "minimum": 0, "maximum": 100, "examples": [20, "off"]});

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RuntimeThreshold(pub Threshold<Duration>);

impl Scalar for RuntimeThreshold {
    fn parse(text: &str) -> Result<Self, String> {
        Threshold::parse(text, |period: Period<0, 86_400_000>| period.0).map(Self)
    }
}
scalar_serde!(RuntimeThreshold, {"type": ["string", "boolean"], "examples": ["5m", "off"]});

/// A default is kept apart from the same value set by the user, because a mapping may limit where the default applies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Threshold<T> {
    #[default]
    Default,
    /// The default, raised so that a chain of servers has the time to stop.
    Raised(T),
    Off,
    At(T),
}

impl<T> Threshold<T> {
    fn parse<S: Scalar>(text: &str, convert: impl Fn(S) -> T) -> Result<Self, String> {
        if is_off(text) {
            return Ok(Self::Off);
        }
        let value = S::parse(text).map_err(|cause| format!("{cause}, or `off`"))?;
        Ok(Self::At(convert(value)))
    }

    pub fn value(self, default: Option<T>) -> Option<T> {
        match self {
            Self::Default => default,
            Self::Off => None,
            Self::Raised(value) | Self::At(value) => Some(value),
        }
    }

    pub fn is_default(&self) -> bool {
        matches!(self, Self::Default | Self::Raised(_))
    }

    pub fn is_set(&self) -> bool {
        matches!(self, Self::At(_))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Thresholds {
    pub charge: Threshold<f64>,
    pub runtime: Threshold<Duration>,
}

impl Thresholds {
    pub const DEFAULT_CHARGE: f64 = 20.0;
    pub const DEFAULT_RUNTIME: Duration = Duration::from_secs(300);
    pub const OFF: Self = Self { charge: Threshold::Off, runtime: Threshold::Off };

    /// The charge threshold in percent, or `None` if it is off.
    pub fn charge(self) -> Option<f64> {
        self.charge.value(Some(Self::DEFAULT_CHARGE))
    }

    /// The runtime threshold, or `None` if it is off.
    pub fn runtime(self) -> Option<Duration> {
        self.runtime.value(Some(Self::DEFAULT_RUNTIME))
    }

    /// Each key of `given` replaces only its own threshold.
    pub fn with(self, given: &ThresholdsSpec) -> Self {
        Self {
            charge: given.charge.map_or(self.charge, |charge| charge.0),
            runtime: given.runtime.map_or(self.runtime, |runtime| runtime.0),
        }
    }

    /// For each threshold, the one that a draining battery reaches first.
    pub fn or_earlier(self, other: Self) -> Self {
        Self {
            charge: if other.charge() > self.charge() { other.charge } else { self.charge },
            runtime: if other.runtime() > self.runtime() { other.runtime } else { self.runtime },
        }
    }

    /// Replaces each threshold that is off with its default.
    pub fn or_defaults(self) -> Self {
        Self {
            charge: if self.charge == Threshold::Off { Threshold::Default } else { self.charge },
            runtime: if self.runtime == Threshold::Off { Threshold::Default } else { self.runtime },
        }
    }
}
