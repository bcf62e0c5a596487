//! What the bridge can have seen of the truth so far. The judge goes by this.

use super::families::Tests;
use super::site::STEP;
use super::unit::{Fit, Unit};

/// The longest that news may take: a lagging value, the last values of a board that restarts, and the reads.
pub const SLACK: f64 = 12.0;

/// The status read shows within this time that a discharge has ended.
const TIME_TO_SEE_AN_END: f64 = 3.0;

/// Counts the seconds for which something has been so.
#[derive(Clone, Copy, Default)]
pub struct Stopwatch(pub f64);

impl Stopwatch {
    pub fn follow(&mut self, is_so: bool) -> f64 {
        self.0 = if is_so { self.0 + STEP } else { 0.0 };
        self.0
    }
}

/// How things stood when the UPS fell silent in a drain that the bridge had seen.
#[derive(Clone, Copy)]
pub struct Lost {
    pub drained_for: f64,
    /// The highest that the bridge can have read last, if it is sure to have one.
    pub runtime: Option<f64>,
    pub may_have_had_runtime: bool,
    /// What a drain with the mains present has to wait.
    pub mains_delay: f64,
}

/// All times are in seconds.
#[derive(Default)]
pub struct Sight {
    /// The length of the present drain: at most, as the bridge may count it, and at least.
    pub drain_at_most: f64,
    pub drain_at_least: Stopwatch,
    pub drain_with_mains: Stopwatch,
    /// Each counts only while the bridge could see it: the time since the drain ended, since the mains came back,
    /// since the UPS had neither mains nor output, and since a cut was on its way.
    pub seen_over: f64,
    pub seen_with_mains: f64,
    pub seen_with_power: f64,
    pub seen_without_cut: f64,
    pub on_mains: Stopwatch,
    not_discharging: Stopwatch,
    /// With neither mains nor output.
    pub dead: Stopwatch,
    pub unseen_while_dead: f64,
    pub has_seen_last_drain: bool,
    pub lowest_charge: f64,
    /// As the UPS gives it, and as it is counted down without contact.
    pub lowest_runtime: f64,
    runtime: f64,
    runtime_shown: Stopwatch,
    has_shown_runtime: bool,
    pub unseen: Stopwatch,
    pub longest_unseen: f64,
    pub lost_in_drain: Option<Lost>,
    pub had_runtime_when_lost: bool,
    /// The mains was back at some time when the bridge could not see it.
    pub has_missed_a_return: bool,
    pub fit_ended: f64,
}

impl Sight {
    pub fn new() -> Self {
        Self {
            seen_over: SLACK,
            seen_with_mains: SLACK,
            seen_with_power: SLACK,
            seen_without_cut: SLACK,
            lowest_charge: 100.0,
            lowest_runtime: f64::INFINITY,
            runtime: f64::INFINITY,
            ..Self::default()
        }
    }

    /// Whether even the slowest read must have shown that the battery feeds nothing.
    pub fn is_drain_long_over(&self, unit: &Unit) -> bool {
        self.not_discharging.0 > TIME_TO_SEE_AN_END && unit.truth.has_output && unit.truth.now > self.fit_ended + SLACK
    }

    /// To be called after each step.
    pub fn follow(&mut self, unit: &Unit, can_see: bool, is_paused: bool) {
        if unit.fit.is_some() {
            self.fit_ended = unit.truth.now;
        }
        self.follow_contact(unit, can_see);
        self.follow_battery(unit, can_see);
        self.follow_supply(unit, can_see);
        if is_paused {
            self.fit_ended = self.fit_ended.max(f64::MIN_POSITIVE);
        }
    }

    fn follow_contact(&mut self, unit: &Unit, can_see: bool) {
        let is_silent = matches!(unit.fit, Some((Fit::Silence, _)));
        if !can_see && self.unseen.0 == 0.0 {
            self.had_runtime_when_lost = self.runtime_shown.0 > SLACK && self.drain_at_least.0 > SLACK;
            self.lost_in_drain = (is_silent && self.drain_at_least.0 > SLACK).then(|| Lost {
                drained_for: self.drain_at_least.0,
                runtime: self.had_runtime_when_lost.then_some(self.runtime + 4.5 * SLACK),
                may_have_had_runtime: self.has_shown_runtime,
                mains_delay: if unit.truth.has_mains { 30.0 } else { 0.0 },
            });
        }
        self.lost_in_drain.take_if(|_| !is_silent);
        self.longest_unseen = self.longest_unseen.max(self.unseen.follow(!can_see));
    }

    fn follow_battery(&mut self, unit: &Unit, can_see: bool) {
        self.lowest_charge = self.lowest_charge.min(unit.truth.charge);
        self.runtime_shown.follow(unit.shows_runtime());
        self.has_shown_runtime |= unit.shows_runtime();
        if can_see && unit.shows_runtime() {
            self.runtime = unit.view.runtime;
        } else {
            self.runtime -= STEP;
        }
        let scale = if unit.quirks.has_tenth_of_runtime { 0.1 } else { 1.0 };
        self.lowest_runtime = self.lowest_runtime.min(self.runtime - SLACK).min(unit.truth.runtime() * scale);
    }

    fn follow_supply(&mut self, unit: &Unit, can_see: bool) {
        let (truth, seen) = (&unit.truth, if can_see { STEP } else { 0.0 });
        let is_dead = !truth.has_output && (!truth.has_mains || unit.family.is_off_only_without_mains);
        let looks_like_drain = truth.is_draining() || (truth.is_discharging() && unit.family.tests == Tests::Unmarked);
        self.seen_over = if looks_like_drain || is_dead { 0.0 } else { self.seen_over + seen };
        // A test's tail looks like a drain, so its end must be seen too.
        if truth.is_discharging() && truth.test.is_none() {
            self.seen_over = self.seen_over.min(SLACK - TIME_TO_SEE_AN_END);
        }
        self.seen_with_mains = if truth.has_mains { self.seen_with_mains + seen } else { 0.0 };
        self.seen_with_power = if is_dead { 0.0 } else { self.seen_with_power + seen };
        // A test's first seconds and its tail look like a drain, and a real one may follow without a break.
        // So does a test with a low flag, where that tells that the test has overrun.
        let could_be_read = truth.discharging_for.min(truth.now - self.fit_ended.max(unit.glitched_at)) >= SLACK;
        let is_known_as_test = (unit.view.quick_test || unit.view.deep_test) && could_be_read;
        let may_count = self.seen_over < SLACK || (truth.is_discharging() && !is_known_as_test);
        self.drain_at_most = if may_count { self.drain_at_most + STEP } else { 0.0 };
        self.drain_at_least.follow(truth.is_draining() && can_see);
        self.drain_with_mains.follow(truth.is_draining() && truth.has_mains && can_see);
        self.on_mains.follow(!truth.is_draining());
        self.not_discharging.follow(!truth.is_discharging());
        self.has_missed_a_return |= !can_see && truth.now > SLACK && !truth.is_discharging();

        if truth.has_output {
            self.has_seen_last_drain = self.drain_at_least.0 > SLACK && !truth.has_mains;
        }
        self.dead.follow(is_dead && can_see);
        self.unseen_while_dead += if is_dead && !can_see { STEP } else { 0.0 };
        let has_cut = unit.view.cut_imminent || unit.ordered_cut.is_some_and(|at| truth.now < at + 60.0);
        self.seen_without_cut = if has_cut { 0.0 } else { self.seen_without_cut + seen };
    }
}
