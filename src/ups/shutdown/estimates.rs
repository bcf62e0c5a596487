//! Compares the charge and the runtime with their thresholds.
//!
//! Many UPSs report 0 for a figure that they have not worked out, so a 0 counts only where it can be told from that.
//! This file decides that for the charge, and `runtime.rs` for the runtime.

use std::time::{Duration, Instant};

use super::hold::{Hold, Seen};
use super::signs::{MAX_TRANSFER_LAG, Signs};
use crate::mapping::Thresholds;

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
    zero_charge: ZeroCharge,
    zero_charge_on_mains: Hold,
    /// The last charge above 0 was a low one.
    was_charge_low: bool,
}

impl Estimates {
    pub fn follow(&mut self, signs: &Signs, draining_since: Option<Instant>, now: Instant) {
        self.draining_since = draining_since;
        if draining_since.is_none() {
            self.charge_on_mains = signs.charge.value;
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
        let lag = if signs.charge.value == self.charge_on_mains { MAX_TRANSFER_LAG } else { Duration::ZERO };
        self.draining_since.is_some_and(|since| signs.charge.read_at < since + lag)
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

    pub fn levels(&self, signs: &Signs, thresholds: Thresholds) -> Levels {
        let charge = level(signs.charge.value, thresholds.charge(), self.lacks_charge(signs));
        let seconds = thresholds.runtime().map(|runtime| runtime.as_secs_f64());
        let runtime = match level(signs.runtime.value, seconds, signs.runtime_trust.is_no_estimate) {
            Level::Low if signs.runtime_trust.is_doubted(thresholds) => Level::Above,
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
