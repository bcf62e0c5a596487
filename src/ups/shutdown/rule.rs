//! When a draining battery stops the servers. `docs/reference/shutdown-rule.md` has the same rule in words.

use std::time::{Duration, Instant};

use super::drain::{Drain, LastRuntime, MAINS_PRESENT_DELAY, NO_DATA_DELAY};
use super::estimates::{Estimates, Level, Levels};
use super::hold::{Hold, Seen};
use super::runtime::RuntimeFilter;
use super::signs::{Blackout, Policy, Signs};
use crate::mapping::ShutdownReason;

/// Estimates swing wildly just after a transfer.
const THRESHOLD_HOLD: Duration = Duration::from_secs(10);
/// The voltage of a full battery can dip at the transfer, and raise the flag for a moment. A flag that the figures
/// don't contradict needs only a second read.
const CONTRADICTED_FLAG_HOLD: Duration = Duration::from_secs(3);
/// A shorter break, as when a generator or a rectifier keeps dropping out, only pauses the drain's clocks.
const SHORT_BREAK: Duration = Duration::from_secs(10);
/// The longest that the status takes to show a change which another register has shown.
const MAX_STATUS_DELAY: Duration = Duration::from_secs(2);
/// After this long without contact, a doubted runtime or a contradicted flag is the best guide that is left.
const DOUBT_TIMEOUT: Duration = Duration::from_secs(30);
/// A verdict ends once it has stood this long without contact, so that a loose cable can't keep hosts down.
const MAX_UNSEEN_VERDICT: Duration = Duration::from_secs(300);
/// In a drain, the battery is read at least this often, whatever the poll periods.
const MAX_AGE: Duration = Duration::from_secs(5);
/// How far ahead [`Rule::is_nearing_verdict`] looks. It is more than a test's flag lags behind its discharge.
const LOOK_AHEAD: Duration = Duration::from_secs(15);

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
    phase: Phase,
    estimates: Estimates,
    /// The flag and the charge are timed on mains as well, so a battery that is still low decides at once.
    flag: Hold,
    charge: Hold,
    /// How long the flag must hold, given the latest figures.
    flag_hold: Duration,
    /// Set while nothing is known of the supply.
    unseen_since: Option<Instant>,
}

#[derive(Clone, Debug, Default)]
enum Phase {
    #[default]
    NoDrain,
    Draining(Drain),
    /// The battery has stopped draining, for less than a [`SHORT_BREAK`] so far.
    Break {
        drain: Drain,
        since: Instant,
    },
    /// The drain has ended with neither mains nor output.
    OutputDead {
        drain: Drain,
        since: Instant,
    },
}

impl Rule {
    /// `None` is unknown.
    pub fn judge(&mut self, signs: &Signs, policy: &Policy, now: Instant) -> Option<ShutdownReason> {
        self.forget_if_long_unseen(now);
        self.follow_supply(signs, now);
        self.estimates.follow(signs, self.draining_since(), now);
        let levels = self.levels(signs, policy);
        let has_flag_held = self.follow_flag(signs, policy, now);
        match &mut self.phase {
            Phase::Draining(_) => self.judge_drain(has_flag_held, signs, policy, now),
            Phase::OutputDead { drain, since } => {
                drain.decide_with_dead_output(*since, signs, now);
                drain.reason().or(Some(ShutdownReason::NotNeeded))
            }
            Phase::Break { .. } => judge_without_drain(signs, levels),
            Phase::NoDrain => {
                let is_low = (levels.charge != Level::Unknown).then_some(levels.charge == Level::Low);
                self.charge.follow(Seen { value: is_low, read_at: signs.charge.read_at }, THRESHOLD_HOLD, now);
                judge_without_drain(signs, levels)
            }
        }
    }

    /// The verdict if these signs had lasted.
    pub fn judge_once(signs: &Signs, filter: &RuntimeFilter, policy: &Policy, now: Instant) -> Option<ShutdownReason> {
        let (mut rule, mut filter) = (Self::default(), filter.without_history());
        let longest = policy.shutdown_after.unwrap_or_default().max(MAINS_PRESENT_DELAY.max(NO_DATA_DELAY));
        [now, now + longest].into_iter().fold(None, |_, now| {
            let mut signs = Signs { supply_read_at: now, retried_at: Some(now), ..*signs };
            (signs.draining.read_at, signs.flag.read_at, signs.charge.read_at, signs.runtime.read_at) =
                (now, now, now, now);
            rule.judge(&filter.follow(&signs, now), policy, now)
        })
    }

    pub fn estimates(&self) -> &Estimates {
        &self.estimates
    }

    pub fn levels(&self, signs: &Signs, policy: &Policy) -> Levels {
        self.estimates.levels(signs, policy.battery_low)
    }

    pub fn draining_since(&self) -> Option<Instant> {
        self.drain().map(|drain| drain.since)
    }

    /// Whether the charge or the runtime was low when it was last read in this drain.
    pub fn was_figure_low(&self) -> bool {
        self.drain().is_some_and(|drain| drain.runtime.is_running() || self.charge.is_running())
    }

    pub fn is_output_dead(&self) -> bool {
        matches!(self.phase, Phase::OutputDead { .. })
    }

    /// Set while a verdict waits for reads that are sent after this time.
    pub fn confirming_since(&self) -> Option<Instant> {
        match &self.phase {
            Phase::Draining(drain) | Phase::OutputDead { drain, .. } => drain.confirming_since,
            _ => None,
        }
    }

    /// Whether this drain will soon stop servers if it goes on.
    pub fn is_nearing_verdict(&self, signs: &Signs, policy: &Policy, now: Instant) -> bool {
        let Some(drain) = self.drain() else { return false };
        let is_low = signs.flag.value == Some(true) || self.levels(signs, policy).any(Level::Low);
        let has_no_guide = drain.is_blind() && policy.shutdown_after.is_none();
        let is_running_out = has_no_guide || drain.is_timer_up(policy, now + LOOK_AHEAD);
        is_low || (is_running_out && now >= drain.since + LOOK_AHEAD)
    }

    pub fn due(&self, signs: &Signs, now: Instant) -> Due {
        let Some(drain) = self.drain() else { return Due::default() };
        let is_due = |read_at: Instant, hold: Hold, time| {
            read_at < drain.since || now >= read_at + MAX_AGE || hold.awaits_read(read_at, time, now)
        };
        Due {
            flag: is_due(signs.flag.read_at, self.flag, self.flag_hold),
            charge: is_due(signs.charge.read_at, self.charge, THRESHOLD_HOLD),
            runtime: is_due(signs.runtime.read_at, drain.runtime, THRESHOLD_HOLD),
        }
    }

    fn drain(&self) -> Option<&Drain> {
        if let Phase::Draining(drain) = &self.phase { Some(drain) } else { None }
    }

    /// A drain with no verdict yet is kept however long contact is lost, because its clocks run on.
    fn forget_if_long_unseen(&mut self, now: Instant) {
        let Some(unseen_since) = self.unseen_since else { return };
        let since = match &self.phase {
            Phase::Draining(Drain { verdict: None, .. }) => return,
            Phase::Draining(Drain { verdict: Some((_, given_at)), .. }) => unseen_since.max(*given_at),
            _ => unseen_since,
        };
        if now >= since + MAX_UNSEEN_VERDICT {
            *self = Self::default();
        }
    }

    fn follow_supply(&mut self, signs: &Signs, now: Instant) {
        let is_draining = signs.is_draining();
        self.unseen_since = is_draining.is_none().then(|| self.unseen_since.unwrap_or(now));
        let changed_at = signs.draining.read_at;
        self.phase = match (std::mem::take(&mut self.phase), is_draining) {
            (Phase::Draining(drain), Some(true)) => Phase::Draining(drain),
            (Phase::Break { mut drain, since } | Phase::OutputDead { mut drain, since }, Some(true))
                if changed_at < since + SHORT_BREAK =>
            {
                // Some UPSs give 0 or junk on mains, which may be read a moment before the mains is.
                let just_before = since.checked_sub(MAX_STATUS_DELAY).unwrap_or(since);
                self.charge.forget_rise_after(just_before);
                if drain.runtime.forget_rise_after(just_before) {
                    drain.last_runtime = None;
                }
                let length = changed_at.saturating_duration_since(since);
                drain.resume(changed_at, length);
                self.charge.postpone(length);
                Phase::Draining(drain)
            }
            (_, Some(true)) => Phase::Draining(Drain::new(signs)),
            (Phase::Draining(drain) | Phase::Break { drain, .. }, Some(false)) if signs.blackout != Blackout::No => {
                Phase::OutputDead { drain, since: changed_at }
            }
            (Phase::Draining(drain), Some(false)) => Phase::Break { drain, since: changed_at },
            (Phase::OutputDead { drain, since }, Some(false)) if signs.blackout == Blackout::No => {
                Phase::Break { drain, since }
            }
            (Phase::Break { since, .. }, _) if now >= since + SHORT_BREAK => Phase::NoDrain,
            (unchanged, _) => unchanged,
        };
        if let Phase::Draining(drain) = &mut self.phase {
            drain.follow_mains(signs);
        }
    }

    /// Says whether the UPS's own flag has held for long enough.
    fn follow_flag(&mut self, signs: &Signs, policy: &Policy, now: Instant) -> bool {
        // A figure whose threshold is turned off can contradict the flag, but not back it up.
        let is_any_above = self.estimates.levels(signs, policy.battery_low.or_defaults()).any(Level::Above);
        let is_contradicted = is_any_above && !self.levels(signs, policy).any(Level::Low);
        self.flag_hold = if is_contradicted { CONTRADICTED_FLAG_HOLD } else { Duration::ZERO };
        self.flag.follow(signs.flag, self.flag_hold, now)
    }

    fn judge_drain(
        &mut self,
        has_flag_held: bool,
        signs: &Signs,
        policy: &Policy,
        now: Instant,
    ) -> Option<ShutdownReason> {
        let is_read_low = signs.has_contact() && self.follow_battery(has_flag_held, signs, policy, now);
        let levels = self.levels(signs, policy);
        let has_no_figure =
            [levels.charge, levels.runtime].iter().all(|level| matches!(level, Level::Unknown | Level::Off));
        let is_low = is_read_low || (has_no_figure && self.has_run_down(policy, now));
        let Phase::Draining(drain) = &mut self.phase else { return None };
        if !signs.has_contact() {
            drain.follow_data(drain.last_runtime.is_none() || policy.battery_low.runtime().is_none(), now);
        }
        drain.decide(is_low, signs, policy, now);
        let is_unknown = !signs.has_contact() || (drain.is_blind() && policy.shutdown_after.is_none());
        drain.reason().or((!is_unknown).then_some(ShutdownReason::NotNeeded))
    }

    /// Says whether a sign of a low battery has held for long enough, by a read since the transfer.
    fn follow_battery(&mut self, has_flag_held: bool, signs: &Signs, policy: &Policy, now: Instant) -> bool {
        let (mut levels, estimates) = (self.levels(signs, policy), &self.estimates);
        let Phase::Draining(drain) = &mut self.phase else { return false };
        if signs.runtime.read_at < drain.since {
            levels.runtime = Level::Unknown;
        } else if let Some(seconds) = signs.runtime.value
            && !signs.runtime_trust.is_no_estimate
        {
            let is_doubted = signs.runtime_trust.is_doubted(policy.battery_low);
            drain.last_runtime = Some(LastRuntime { seconds, read_at: signs.runtime.read_at, is_doubted });
        }
        drain.follow_data(!(signs.has_timely_flag() || levels.any(Level::Above) || levels.any(Level::Low)), now);

        let has_held = |hold: &mut Hold, level: Level, read_at: Instant, may_be_left_over: bool| {
            let is_low = match level {
                Level::Low => Some(true),
                // After a short break, neither a figure from the mains nor a missing estimate undoes a low one.
                Level::Above if may_be_left_over => None,
                Level::NoEstimate => Some(hold.is_running()),
                Level::Above | Level::Off => Some(false),
                Level::Unknown => None,
            };
            hold.follow(Seen { value: is_low, read_at }, THRESHOLD_HOLD, now) && read_at >= drain.since
        };
        let is_charge_low =
            has_held(&mut self.charge, levels.charge, signs.charge.read_at, estimates.may_charge_be_left_over(signs));
        let is_runtime_low =
            has_held(&mut drain.runtime, levels.runtime, signs.runtime.read_at, signs.runtime_trust.may_be_from_mains);
        is_charge_low || is_runtime_low || (has_flag_held && signs.flag.read_at >= drain.since)
    }

    /// For when the figures can no longer be read: whether the last ones have run down to a threshold.
    fn has_run_down(&self, policy: &Policy, now: Instant) -> bool {
        let Some(drain) = self.drain() else { return false };
        let is_runtime_low = drain.last_runtime.zip(policy.battery_low.runtime()).is_some_and(|(last, threshold)| {
            let left = last.seconds - now.saturating_duration_since(last.read_at).as_secs_f64();
            let is_believed = !last.is_doubted || now >= self.unseen_since.unwrap_or(last.read_at) + DOUBT_TIMEOUT;
            left <= threshold.as_secs_f64() && is_believed
        });
        // A runtime that was already low may have been a swing, and still gets its full time.
        let is_too_recent = drain.runtime.is_running() && !drain.runtime.has_lasted(THRESHOLD_HOLD, now);
        let is_flag_left_up =
            self.flag.is_running() && self.unseen_since.is_some_and(|since| now >= since + DOUBT_TIMEOUT);
        (is_runtime_low && !is_too_recent) || self.charge.has_lasted(THRESHOLD_HOLD, now) || is_flag_left_up
    }
}

/// With the supply unknown, only a battery that is known to be good rules a shutdown out.
fn judge_without_drain(signs: &Signs, levels: Levels) -> Option<ShutdownReason> {
    let is_low = signs.flag.value == Some(true) || levels.any(Level::Low);
    let is_good = !is_low && (signs.has_timely_flag() || levels.any(Level::Above));
    (signs.draining.value.is_some() || is_good).then_some(ShutdownReason::NotNeeded)
}
