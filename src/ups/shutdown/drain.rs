//! The clocks of one drain of the battery, and the verdict that they have led to.

use std::time::{Duration, Instant};

use super::hold::Hold;
use super::signs::{Blackout, Policy, Signs};
use crate::mapping::ShutdownReason;

/// With the mains present, a discharge this short is the tail of a test or of an outage.
pub const MAINS_PRESENT_DELAY: Duration = Duration::from_secs(30);
pub const NO_DATA_DELAY: Duration = Duration::from_secs(30);
/// A mode may pass through "no output" at a transfer.
const BLACKOUT_HOLD: Duration = Duration::from_secs(3);
const MAX_SUPPLY_AGE: Duration = Duration::from_secs(1);
/// A verdict waits no longer than this for the reads that confirm it.
const CONFIRMATION_TIMEOUT: Duration = Duration::from_secs(10);

/// The latest usable runtime, which is counted down once contact is lost.
#[derive(Clone, Copy, Debug)]
pub struct LastRuntime {
    pub seconds: f64,
    pub read_at: Instant,
    pub is_doubted: bool,
}

#[derive(Clone, Debug)]
pub struct Drain {
    /// The last transfer to battery.
    pub since: Instant,
    /// The first transfer, moved forward by the short breaks since. The next two are moved in the same way.
    first_since: Instant,
    mains_since: Option<Instant>,
    /// Set while nothing can tell a low battery.
    blind_since: Option<Instant>,
    pub runtime: Hold,
    pub last_runtime: Option<LastRuntime>,
    /// Set while a verdict is due and waits for its reads.
    pub confirming_since: Option<Instant>,
    /// With the time when servers were first told. It stands, because a battery recovers as the servers stop.
    pub verdict: Option<(ShutdownReason, Instant)>,
}

impl Drain {
    pub fn new(signs: &Signs) -> Self {
        let since = signs.draining.read_at;
        Self {
            since,
            first_since: since,
            mains_since: signs.follows_test.then_some(since),
            blind_since: None,
            runtime: Hold::default(),
            last_runtime: None,
            confirming_since: None,
            verdict: None,
        }
    }

    /// Goes on at `since` after a short break, which is not counted.
    pub fn resume(&mut self, since: Instant, length_of_break: Duration) {
        (self.since, self.confirming_since, self.verdict) = (since, None, None);
        self.first_since += length_of_break;
        self.mains_since = self.mains_since.map(|time| time + length_of_break);
        self.blind_since = self.blind_since.map(|time| time + length_of_break);
        self.runtime.postpone(length_of_break);
    }

    pub fn follow_mains(&mut self, signs: &Signs) {
        match signs.mains_failure {
            Some(true) => self.mains_since = None,
            Some(false) => self.mains_since = self.mains_since.or(Some(signs.draining.read_at)),
            None => {}
        }
    }

    pub fn follow_data(&mut self, is_blind: bool, now: Instant) {
        self.blind_since = is_blind.then(|| self.blind_since.unwrap_or(now));
    }

    pub fn is_blind(&self) -> bool {
        self.blind_since.is_some()
    }

    pub fn reason(&self) -> Option<ShutdownReason> {
        self.verdict.map(|(reason, _)| reason)
    }

    /// A break restarts the timer, unless the timer is all that protects the servers.
    pub fn is_timer_up(&self, policy: &Policy, now: Instant) -> bool {
        let start = if self.is_blind() { self.first_since } else { self.since };
        policy.shutdown_after.is_some_and(|after| now >= start + after)
    }

    /// The reason that holds at `now`, whether or not it has been confirmed.
    fn due_reason(&self, is_low: bool, policy: &Policy, now: Instant) -> Option<ShutdownReason> {
        let has_no_data = self.blind_since.is_some_and(|since| now >= since + NO_DATA_DELAY);
        if self.mains_since.is_some_and(|since| now < since + MAINS_PRESENT_DELAY) {
            None
        } else if is_low {
            Some(ShutdownReason::BatteryLow)
        } else if self.is_timer_up(policy, now) {
            Some(ShutdownReason::Timer)
        } else if has_no_data && policy.shutdown_after.is_none() {
            Some(ShutdownReason::NoBatteryData)
        } else {
            None
        }
    }

    /// Gives, changes or takes back the verdict. `is_low`: a sign of a low battery has held for long enough.
    pub fn decide(&mut self, is_low: bool, signs: &Signs, policy: &Policy, now: Instant) {
        let is_void = match self.reason() {
            // A reload may have lengthened the timer.
            Some(ShutdownReason::Timer) => !self.is_timer_up(policy, now),
            Some(ShutdownReason::NoBatteryData) => {
                (signs.has_contact() && !self.is_blind()) || policy.shutdown_after.is_some()
            }
            _ => false,
        };
        let due = self.due_reason(is_low, policy, now);
        match (self.verdict, due) {
            (Some((ShutdownReason::BatteryLow, _)), _) => {}
            (Some((_, given_at)), Some(reason)) => self.verdict = Some((reason, given_at)),
            (Some(_), None) if is_void => self.verdict = None,
            (Some(_), None) => {}
            (None, Some(reason)) => self.confirm(reason, signs, now),
            (None, None) => self.confirming_since = None,
        }
    }

    /// For a drain that ended at `since` with neither mains nor output. A host with two power supplies must not
    /// count on this UPS, even if it gave out with no warning.
    pub fn decide_with_dead_output(&mut self, since: Instant, signs: &Signs, now: Instant) {
        let is_open = self.verdict.is_none() && signs.blackout == Blackout::Yes;
        if is_open && signs.was_cut_near {
            (self.verdict, self.confirming_since) = (Some((ShutdownReason::OutputCut, now)), None);
        } else if is_open && now >= since + BLACKOUT_HOLD {
            self.confirm(ShutdownReason::OutputCut, signs, now);
        } else {
            self.confirming_since = None;
        }
    }

    /// The last readings may be older than they seem, as after a pause of the process. So while the UPS answers,
    /// a verdict waits for a read that was sent after it fell due.
    fn confirm(&mut self, reason: ShutdownReason, signs: &Signs, now: Instant) {
        let due_since = *self.confirming_since.get_or_insert(now);
        let has_asked_again = reason != ShutdownReason::NoBatteryData || signs.retried_at >= Some(due_since);
        // A low battery has just been read, so the supply only needs to be about as recent.
        let allowed_age = if reason == ShutdownReason::BatteryLow { MAX_SUPPLY_AGE } else { Duration::ZERO };
        let is_confirmed = signs.supply_read_at + allowed_age >= due_since && has_asked_again;
        if is_confirmed || !signs.has_contact() || now >= due_since + CONFIRMATION_TIMEOUT {
            (self.verdict, self.confirming_since) = (Some((reason, now)), None);
        }
    }
}
