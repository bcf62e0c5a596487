//! Compares the charge and the runtime with their thresholds.
//!
//! Many UPSs report 0 for a figure that they have not worked out, so a 0 counts only where it can be told from that.

use std::time::{Duration, Instant};

use super::hold::{Hold, Seen};
use super::signs::Signs;
use crate::mapping::{Threshold, Thresholds};

/// For this long after the transfer, an unchanged figure may be left over from the mains.
const MAX_LAG: Duration = Duration::from_secs(5);
/// On mains too the runtime moves with the load and the charge, by up to this share between two reads.
const MAX_DRIFT: f64 = 0.1;

/// Where one figure stands against its threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// The threshold is turned off.
    Off,
    Unknown,
    /// The figure reads 0 only because the UPS has not worked it out.
    NoEstimate,
    Above,
    /// At or below the threshold.
    Low,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Levels {
    pub charge: Level,
    pub runtime: Level,
}

impl Levels {
    pub fn any(self, level: Level) -> bool {
        self.charge == level || self.runtime == level
    }
}

/// What a charge of 0 means on this UPS just now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum ZeroCharge {
    /// The bridge has started in a drain, and has seen no other charge.
    #[default]
    Undecided,
    /// The charge has read 0 on mains too, but it was low before that, so the battery may well be empty.
    AfterLowCharge,
    /// The charge has read 0 on mains, and not been above 0 since.
    NoEstimate,
    EmptyBattery,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimates {
    /// Since the last transfer to battery. `None` on mains.
    draining_since: Option<Instant>,
    charge_on_mains: Option<f64>,
    runtime_on_mains: Option<f64>,
    zero_charge: ZeroCharge,
    zero_charge_on_mains: Hold,
    /// The last charge above 0 was a low one.
    was_charge_low: bool,
    /// The runtime has been above 0 since the last transfer.
    has_runtime_estimate: bool,
}

impl Estimates {
    pub fn follow(&mut self, signs: &Signs, draining_since: Option<Instant>, now: Instant) {
        if std::mem::replace(&mut self.draining_since, draining_since) != draining_since {
            self.has_runtime_estimate = false;
        }
        if draining_since.is_none() {
            (self.charge_on_mains, self.runtime_on_mains) = (signs.charge.value, signs.runtime.value);
        } else if signs.runtime.value.is_some_and(|runtime| runtime > 0.0) && !self.may_runtime_be_left_over(signs) {
            self.has_runtime_estimate = true;
        }

        // A charge that falls to 0 with the mains may be read before the outage is, so a second read must repeat it.
        let is_zero_on_mains = signs.charge.value.map(|charge| charge <= 0.0 && signs.draining.value == Some(false));
        let sign = Seen { value: is_zero_on_mains, read_at: signs.charge.read_at };
        let is_repeated = self.zero_charge_on_mains.follow(sign, Duration::ZERO, now);
        if let Some(charge) = signs.charge.value.filter(|charge| *charge > 0.0) {
            (self.zero_charge, self.was_charge_low) = (ZeroCharge::EmptyBattery, charge <= Thresholds::DEFAULT_CHARGE);
        } else if is_repeated && self.was_charge_low {
            self.zero_charge = ZeroCharge::AfterLowCharge;
        } else if is_repeated || (is_zero_on_mains == Some(true) && self.zero_charge == ZeroCharge::Undecided) {
            self.zero_charge = ZeroCharge::NoEstimate;
        }
    }

    pub fn may_charge_be_left_over(&self, signs: &Signs) -> bool {
        self.may_be_left_over(signs.charge.read_at, signs.charge.value == self.charge_on_mains)
    }

    pub fn may_runtime_be_left_over(&self, signs: &Signs) -> bool {
        let is_alike = |(runtime, on_mains): (f64, f64)| (runtime - on_mains).abs() <= on_mains * MAX_DRIFT;
        let may_be_unchanged = signs.runtime.value.zip(self.runtime_on_mains).is_some_and(is_alike)
            || (signs.is_runtime_conditional && self.runtime_on_mains.is_none());
        self.may_be_left_over(signs.runtime.read_at, may_be_unchanged)
    }

    fn may_be_left_over(&self, read_at: Instant, is_unchanged: bool) -> bool {
        let lag = if is_unchanged { MAX_LAG } else { Duration::ZERO };
        self.draining_since.is_some_and(|since| read_at < since + lag)
    }

    /// Whether the charge reads 0 only because the UPS has not worked it out.
    pub fn lacks_charge(&self, signs: &Signs) -> bool {
        let is_empty = match self.zero_charge {
            _ if self.draining_since.is_none() => false,
            ZeroCharge::Undecided | ZeroCharge::AfterLowCharge => {
                signs.runtime.value.is_none_or(|runtime| runtime <= 0.0)
            }
            ZeroCharge::NoEstimate => false,
            ZeroCharge::EmptyBattery => true,
        };
        signs.charge.value.is_some_and(|charge| charge <= 0.0) && !is_empty
    }

    /// Whether the runtime reads 0 only because the UPS has not worked it out.
    pub fn lacks_runtime(&self, signs: &Signs) -> bool {
        signs.runtime.value.is_some_and(|runtime| runtime <= 0.0) && !self.has_runtime_estimate
    }

    /// Whether the mapping keeps the default runtime threshold from counting at the present charge.
    pub fn doubts_runtime(&self, signs: &Signs, thresholds: Thresholds) -> bool {
        let is_charge_high =
            signs.charge.value.zip(signs.doubt_runtime_above).is_some_and(|(charge, limit)| charge > limit);
        is_charge_high && thresholds.runtime == Threshold::Default
    }

    pub fn levels(&self, signs: &Signs, thresholds: Thresholds) -> Levels {
        let charge = level(signs.charge.value, thresholds.charge(), self.lacks_charge(signs));
        let seconds = thresholds.runtime().map(|runtime| runtime.as_secs_f64());
        let runtime = match level(signs.runtime.value, seconds, self.lacks_runtime(signs)) {
            Level::Low if self.doubts_runtime(signs, thresholds) => Level::Above,
            runtime => runtime,
        };
        Levels { charge, runtime }
    }
}

fn level(value: Option<f64>, threshold: Option<f64>, lacks_estimate: bool) -> Level {
    match (value, threshold) {
        (_, None) => Level::Off,
        (None, _) => Level::Unknown,
        _ if lacks_estimate => Level::NoEstimate,
        (Some(value), Some(threshold)) if value <= threshold => Level::Low,
        _ => Level::Above,
    }
}
