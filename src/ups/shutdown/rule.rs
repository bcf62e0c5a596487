//! When a draining battery stops the servers. `docs/shutdown.md` has the same rule in words.

use std::time::{Duration, Instant};

use super::hold::{Hold, Seen};
use crate::mapping::{ShutdownReason, Thresholds};

/// Estimates swing wildly just after a transfer.
const THRESHOLD_HOLD: Duration = Duration::from_secs(10);
/// The UPS has filtered its own flag, so a second read is enough.
const FLAG_HOLD: Duration = Duration::ZERO;
/// With the mains present, a discharge this short is the tail of a test or of an outage.
const MAINS_PATIENCE: Duration = Duration::from_secs(30);
const BLIND_PATIENCE: Duration = Duration::from_secs(30);
/// After so long with no word of the supply, the battery may have been recharged.
const MEMORY: Duration = Duration::from_secs(300);
/// For so long after the transfer, an unchanged runtime may be left over from the mains.
const MAX_LAG: Duration = Duration::from_secs(5);
/// In a drain, the battery is read at least this often, whatever the poll periods.
const MAX_AGE: Duration = Duration::from_secs(5);

/// What the operator has chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Policy {
    pub battery_low: Thresholds,
    pub shutdown_after: Option<Duration>,
}

/// All that the rule knows of the UPS.
#[derive(Clone, Copy, Debug)]
pub struct Signs {
    /// Its time is that of the first read that showed it.
    pub draining: Seen<bool>,
    pub mains_failure: Option<bool>,
    /// A battery test has just ended, so the mains was there.
    pub follows_test: bool,
    /// The UPS's own warning.
    pub flag: Seen<bool>,
    pub is_flag_late: bool,
    pub charge: Seen<f64>,
    /// In seconds.
    pub runtime: Seen<f64>,
    /// It is not always valid, so what its register held on mains may be unknown.
    pub is_runtime_conditional: bool,
}

/// Which signs must be read again now.
#[derive(Debug, Default, PartialEq)]
pub struct Due {
    pub flag: bool,
    pub charge: bool,
    pub runtime: bool,
}

/// What one policy remembers between two looks at the signs.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    drain: Option<Drain>,
    /// These two run on mains as well, so that a generator that comes and goes can't reset them.
    flag: Hold,
    charge: Hold,
    runtime_on_mains: Option<f64>,
    unknown_since: Option<Instant>,
}

#[derive(Clone, Debug)]
struct Drain {
    since: Instant,
    mains_since: Option<Instant>,
    blind_since: Option<Instant>,
    /// The runtime has been above 0.
    has_estimate: bool,
    runtime: Hold,
    /// It stands, since a battery recovers as the servers stop.
    verdict: Option<ShutdownReason>,
}

impl Policy {
    /// This one, brought forward to wherever `other` is earlier.
    pub fn or_earlier(self, other: Self) -> Self {
        let (ours, theirs) = (self.battery_low, other.battery_low);
        Self {
            battery_low: Thresholds {
                charge: ours.charge.into_iter().chain(theirs.charge).reduce(f64::max),
                runtime: ours.runtime.max(theirs.runtime),
            },
            shutdown_after: self.shutdown_after.into_iter().chain(other.shutdown_after).min(),
        }
    }

    pub(super) fn thresholds(&self, has_timely_flag: bool) -> Thresholds {
        let needs_defaults = self.battery_low == Thresholds::default() && !has_timely_flag;
        if needs_defaults { Thresholds::WITHOUT_A_FLAG } else { self.battery_low }
    }
}

impl Signs {
    fn has_timely_flag(&self) -> bool {
        self.flag.value.is_some() && !self.is_flag_late
    }
}

impl Rule {
    /// `None` is unknown.
    pub fn judge(&mut self, signs: &Signs, policy: &Policy, now: Instant) -> Option<ShutdownReason> {
        self.follow_supply(signs, now);
        let [charge, runtime] = self.thresholds_reached(signs, policy);
        // A runtime from before the drain is for another state of things.
        let runtime = runtime.filter(|_| self.drain.as_ref().is_none_or(|drain| signs.runtime.read_at >= drain.since));
        // Some units give no charge on mains, and the first read on battery may lag.
        let charge = charge.filter(|_| self.drain.is_some() || signs.charge.value != Some(0.0));
        let is_blind = !signs.has_timely_flag() && charge.flatten().or(runtime.flatten()).is_none();
        let [charge, runtime] = [(charge, signs.charge.read_at), (runtime, signs.runtime.read_at)]
            .map(|(is_reached, read_at)| Seen { value: is_reached.unwrap_or(Some(false)), read_at });
        let has_flag_held = self.flag.follow(signs.flag, FLAG_HOLD, now);
        let has_charge_held = self.charge.follow(charge, THRESHOLD_HOLD, now);
        let Some(drain) = &mut self.drain else {
            let may_be_low = is_blind || [signs.flag.value, charge.value, runtime.value].contains(&Some(true));
            return (signs.draining.value.is_some() || !may_be_low).then_some(ShutdownReason::NotNeeded);
        };

        let has_runtime_held = drain.runtime.follow(runtime, THRESHOLD_HOLD, now);
        let is_low = has_runtime_held
            || (has_flag_held && signs.flag.read_at >= drain.since)
            || (has_charge_held && charge.read_at >= drain.since);
        let is_unguided = is_blind && policy.shutdown_after.is_none();
        drain.blind_since = is_unguided.then(|| drain.blind_since.unwrap_or(now));
        let is_overdue = policy.shutdown_after.is_some_and(|after| now >= drain.since + after);
        // A reload may have lengthened the timer.
        drain.verdict.take_if(|verdict| *verdict == ShutdownReason::Timer && !is_overdue);
        let is_in_earnest = drain.mains_since.is_none_or(|since| now >= since + MAINS_PATIENCE);
        if is_in_earnest && is_low {
            drain.verdict = Some(ShutdownReason::BatteryLow);
        } else if is_in_earnest && is_overdue {
            drain.verdict.get_or_insert(ShutdownReason::Timer);
        }
        drain.verdict.or_else(|| match drain.blind_since {
            Some(since) => (is_in_earnest && now >= since + BLIND_PATIENCE).then_some(ShutdownReason::NoBatteryData),
            None => Some(ShutdownReason::NotNeeded),
        })
    }

    /// The verdict if these signs had lasted.
    pub fn judge_once(signs: &Signs, policy: &Policy, now: Instant) -> Option<ShutdownReason> {
        let mut rule = Self::default();
        let longest = policy.shutdown_after.unwrap_or_default().max(MAINS_PATIENCE.max(BLIND_PATIENCE));
        [now, now + longest].into_iter().fold(None, |_, now| {
            let mut signs = *signs;
            (signs.draining.read_at, signs.flag.read_at, signs.charge.read_at, signs.runtime.read_at) =
                (now, now, now, now);
            rule.judge(&signs, policy, now)
        })
    }

    /// Whether the charge and the runtime are low just now; the outer `None` if no threshold applies.
    pub fn thresholds_reached(&self, signs: &Signs, policy: &Policy) -> [Option<Option<bool>>; 2] {
        let Thresholds { charge, runtime } = policy.thresholds(signs.has_timely_flag());
        let runtime = runtime.filter(|_| !self.lacks_estimate(signs)).map(|runtime| runtime.as_secs_f64());
        [(signs.charge, charge), (signs.runtime, runtime)]
            .map(|(seen, threshold)| threshold.map(|threshold| seen.value.map(|value| value <= threshold)))
    }

    /// Whether the runtime reads 0 only because the UPS has not worked it out.
    pub fn lacks_estimate(&self, signs: &Signs) -> bool {
        signs.runtime.value.is_some_and(|runtime| runtime <= 0.0)
            && !self.drain.as_ref().is_some_and(|drain| drain.has_estimate)
    }

    pub fn draining_since(&self) -> Option<Instant> {
        self.drain.as_ref().map(|drain| drain.since)
    }

    pub fn due(&self, signs: &Signs, now: Instant) -> Due {
        let Some(drain) = &self.drain else { return Due::default() };
        let is_due = |read_at: Instant, hold: Hold, time| {
            read_at < drain.since || now >= read_at + MAX_AGE || hold.awaits_read(read_at, time, now)
        };
        Due {
            flag: is_due(signs.flag.read_at, self.flag, FLAG_HOLD),
            charge: is_due(signs.charge.read_at, self.charge, THRESHOLD_HOLD),
            runtime: is_due(signs.runtime.read_at, drain.runtime, THRESHOLD_HOLD),
        }
    }

    /// A gap in what we know is no break in a drain.
    pub fn lose_contact(&mut self, now: Instant) {
        self.unknown_since.get_or_insert(now);
    }

    fn follow_supply(&mut self, signs: &Signs, now: Instant) {
        if self.unknown_since.is_some_and(|since| now >= since + MEMORY) {
            *self = Self::default();
        }
        match signs.draining.value {
            None if signs.mains_failure != Some(false) => self.lose_contact(now),
            None | Some(false) => (self.drain, self.unknown_since) = (None, None),
            Some(true) => {
                self.unknown_since = None;
                self.drain.get_or_insert(Drain {
                    since: signs.draining.read_at,
                    mains_since: signs.follows_test.then_some(signs.draining.read_at),
                    blind_since: None,
                    has_estimate: false,
                    runtime: Hold::default(),
                    verdict: None,
                });
            }
        }
        let Some(drain) = &mut self.drain else {
            self.runtime_on_mains = signs.runtime.value;
            return;
        };
        match signs.mains_failure {
            Some(true) => drain.mains_since = None,
            Some(false) => drain.mains_since = drain.mains_since.or(Some(signs.draining.read_at)),
            None => {}
        }
        let may_be_left_over = signs.runtime.value == self.runtime_on_mains
            || signs.is_runtime_conditional && self.runtime_on_mains.is_none();
        let lag = if may_be_left_over { MAX_LAG } else { Duration::ZERO };
        drain.has_estimate |=
            signs.runtime.read_at >= drain.since + lag && signs.runtime.value.is_some_and(|runtime| runtime > 0.0);
    }
}
