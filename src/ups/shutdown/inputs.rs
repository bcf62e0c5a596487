//! The inputs of the shutdown rule: the operator's policy, and the values that the UPS reports.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::debounce::Sample;
use crate::mapping::Thresholds;

/// For this long after a transfer to battery, an unchanged charge or runtime may be left over from the mains.
pub const MAX_TRANSFER_LAG: Duration = Duration::from_secs(5);

/// The operator's limits for a drain.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Policy {
    pub battery_low: Thresholds,
    pub shutdown_after: Option<Duration>,
}

impl Policy {
    /// Combines two policies, taking whichever limit stops servers earlier.
    pub fn or_earlier(self, other: Self) -> Self {
        Self {
            battery_low: self.battery_low.or_earlier(other.battery_low),
            shutdown_after: self.shutdown_after.into_iter().chain(other.shutdown_after).min(),
        }
    }
}

/// The rule of a server or a NUT login that is to stop earlier than the UPS's rule says.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnRule {
    /// Unique among one UPS's rules. The timers follow this name across a reload and a restart.
    pub name: Arc<str>,
    pub policy: Policy,
}

/// Whether the load has lost its power in an outage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Blackout {
    #[default]
    No,
    /// There is neither mains nor output, but the maintenance bypass is closed and may feed the load.
    Possible,
    /// There is neither mains nor output.
    Yes,
}

/// The runtime filter's findings about the latest runtime.
#[derive(Clone, Copy, Debug, Default)]
pub struct RuntimeTrust {
    /// The runtime reads 0 only because the UPS has not worked it out.
    pub is_no_estimate: bool,
    pub may_be_from_mains: bool,
    pub may_read_too_low: bool,
}

impl RuntimeTrust {
    /// Whether a low runtime is to be ignored. A threshold that the user has set always counts.
    pub fn is_doubted(self, thresholds: Thresholds) -> bool {
        self.may_read_too_low && thresholds.runtime.is_default()
    }
}

/// All that the rule knows of the UPS. Without contact, every value is unknown.
#[derive(Clone, Copy, Debug)]
pub struct RuleInputs {
    /// Dated by the first read that showed the present value.
    pub draining: Sample<bool>,
    /// When the last read of the status registers behind `draining` was sent.
    pub supply_read_at: Instant,
    pub mains_failure: Option<bool>,
    /// `mains_failure` may be true only because the input's registers have not been read.
    pub is_input_unknown: bool,
    pub blackout: Blackout,
    /// A cut of the output was near at the previous update.
    pub was_cut_near: bool,
    /// A battery test has just ended, so the mains was there.
    pub follows_test: bool,
    /// The UPS's own low-battery flag.
    pub flag: Sample<bool>,
    /// The flag rises too late to stop a server.
    pub is_flag_late: bool,
    pub charge: Sample<f64>,
    /// In seconds.
    pub runtime: Sample<f64>,
    pub runtime_trust: RuntimeTrust,
    /// When the registers that have no value were last retried. `None` while a retry is under way.
    pub retried_at: Option<Instant>,
}

impl RuleInputs {
    /// With the mains present, an unknown supply counts as no drain.
    pub fn is_draining(&self) -> Option<bool> {
        match (self.draining.value, self.mains_failure) {
            (None, Some(false)) => Some(false),
            (draining, _) => draining,
        }
    }

    pub fn has_timely_flag(&self) -> bool {
        self.flag.value.is_some() && !self.is_flag_late
    }

    /// A UPS that answers, but gives none of these values, is no better than a silent one.
    pub fn has_contact(&self) -> bool {
        self.draining.value.is_some()
            || self.flag.value.is_some()
            || self.charge.value.is_some()
            || self.runtime.value.is_some()
    }
}
