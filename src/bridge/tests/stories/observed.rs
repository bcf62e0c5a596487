//! Tracks how much of the truth the bridge can have observed so far. The judge goes by this.

use super::fake_ups::{FakeUps, Fault};
use super::families::Tests;
use super::site::STEP;

/// The longest that a change may take to show: a lagging value, the last values of a restarting board, and the reads.
pub const SLACK: f64 = 12.0;

/// The status read shows within this time that a discharge has ended.
const TIME_TO_SEE_AN_END: f64 = 3.0;

/// Counts the seconds for which a condition has been true.
#[derive(Clone, Copy, Default)]
pub struct Stopwatch(pub f64);

impl Stopwatch {
    pub fn update(&mut self, condition: bool) -> f64 {
        self.0 = if condition { self.0 + STEP } else { 0.0 };
        self.0
    }
}

/// The state when the UPS stopped answering in a drain that the bridge had seen.
#[derive(Clone, Copy)]
pub struct LostContact {
    pub drained_for: f64,
    /// The highest runtime that the bridge can have read last, if it is sure to have read one.
    pub runtime: Option<f64>,
    pub may_have_had_runtime: bool,
    /// The extra delay of a drain with the mains present.
    pub mains_delay: f64,
}

/// All times are in seconds.
#[derive(Default)]
pub struct Observed {
    /// The length of the present drain: at most, as the bridge may count it, and at least.
    pub drain_at_most: f64,
    pub drain_at_least: Stopwatch,
    pub drain_with_mains: Stopwatch,
    /// The time since the drain ended, since the mains came back, since the UPS had neither mains nor output, and since
    /// a cut was on its way. Each counts only while the bridge could read the UPS.
    pub seen_over: f64,
    pub seen_with_mains: f64,
    pub seen_with_power: f64,
    pub seen_without_cut: f64,
    pub on_mains: Stopwatch,
    not_discharging: Stopwatch,
    /// The time with neither mains nor output.
    pub dead: Stopwatch,
    pub unseen_while_dead: f64,
    pub has_seen_last_drain: bool,
    pub lowest_charge: f64,
    /// The lowest runtime, as reported by the UPS or counted down without contact.
    pub lowest_runtime: f64,
    runtime: f64,
    runtime_shown: Stopwatch,
    has_shown_runtime: bool,
    pub unseen: Stopwatch,
    pub longest_unseen: f64,
    pub lost_in_drain: Option<LostContact>,
    pub had_runtime_when_lost: bool,
    /// The mains was back at some time when the bridge could not see it.
    pub has_missed_a_return: bool,
    pub fault_ended: f64,
}

impl Observed {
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
    pub fn is_drain_long_over(&self, ups: &FakeUps) -> bool {
        self.not_discharging.0 > TIME_TO_SEE_AN_END && ups.truth.has_output && ups.truth.now > self.fault_ended + SLACK
    }

    /// From now on, only what the bridge reads anew may stop servers.
    pub fn forget_drain(&mut self, ups: &FakeUps) {
        (self.drain_at_most, self.lowest_charge) = (0.0, ups.truth.charge);
        (self.lowest_runtime, self.runtime, self.seen_with_mains) = (f64::INFINITY, f64::INFINITY, 0.0);
    }

    /// Call this after each step.
    pub fn update(&mut self, ups: &FakeUps, can_see: bool, is_paused: bool) {
        if ups.fault.is_some() {
            self.fault_ended = ups.truth.now;
        }
        self.update_contact(ups, can_see);
        self.update_battery(ups, can_see);
        self.update_supply(ups, can_see);
        if is_paused {
            self.fault_ended = self.fault_ended.max(f64::MIN_POSITIVE);
        }
    }

    fn update_contact(&mut self, ups: &FakeUps, can_see: bool) {
        let is_silent = matches!(ups.fault, Some((Fault::Silence | Fault::NoLink, _)));
        if !can_see && self.unseen.0 == 0.0 {
            self.had_runtime_when_lost = self.runtime_shown.0 > SLACK && self.drain_at_least.0 > SLACK;
            self.lost_in_drain = (is_silent && self.drain_at_least.0 > SLACK).then(|| LostContact {
                drained_for: self.drain_at_least.0,
                runtime: self.had_runtime_when_lost.then_some(self.runtime + 4.5 * SLACK),
                may_have_had_runtime: self.has_shown_runtime,
                mains_delay: if ups.truth.has_mains { 30.0 } else { 0.0 },
            });
        }
        if !is_silent {
            self.lost_in_drain = None;
        }
        self.longest_unseen = self.longest_unseen.max(self.unseen.update(!can_see));
    }

    fn update_battery(&mut self, ups: &FakeUps, can_see: bool) {
        self.lowest_charge = self.lowest_charge.min(ups.truth.charge);
        self.runtime_shown.update(ups.shows_runtime());
        self.has_shown_runtime |= ups.shows_runtime();
        if can_see && ups.shows_runtime() {
            self.runtime = ups.view.runtime;
        } else {
            self.runtime -= STEP;
        }
        let scale = if ups.quirks.has_tenth_of_runtime { 0.1 } else { 1.0 };
        self.lowest_runtime = self.lowest_runtime.min(self.runtime - SLACK).min(ups.truth.runtime() * scale);
    }

    fn update_supply(&mut self, ups: &FakeUps, can_see: bool) {
        let (truth, seen) = (&ups.truth, if can_see { STEP } else { 0.0 });
        let is_dead = !truth.has_output && (!truth.has_mains || ups.family.is_off_only_without_mains);
        let looks_like_drain = truth.is_draining() || (truth.is_discharging() && ups.family.tests == Tests::Unmarked);
        self.seen_over = if looks_like_drain || is_dead { 0.0 } else { self.seen_over + seen };
        // A test's tail looks like a drain, so its end must be seen too.
        if truth.is_discharging() && truth.test.is_none() {
            self.seen_over = self.seen_over.min(SLACK - TIME_TO_SEE_AN_END);
        }
        self.seen_with_mains = if truth.has_mains { self.seen_with_mains + seen } else { 0.0 };
        self.seen_with_power = if is_dead { 0.0 } else { self.seen_with_power + seen };
        // A test's first seconds and its tail look like a drain, and a real drain may follow without a break. A test
        // with the low-battery flag set also looks like one, on a family where that flag shows an overrun.
        let could_be_read = truth.discharging_for.min(truth.now - self.fault_ended.max(ups.glitched_at)) >= SLACK;
        let is_known_as_test = (ups.view.quick_test || ups.view.deep_test) && could_be_read;
        let may_count = self.seen_over < SLACK || (truth.is_discharging() && !is_known_as_test);
        self.drain_at_most = if may_count { self.drain_at_most + STEP } else { 0.0 };
        self.drain_at_least.update(truth.is_draining() && can_see);
        self.drain_with_mains.update(truth.is_draining() && truth.has_mains && can_see);
        self.on_mains.update(!truth.is_draining());
        self.not_discharging.update(!truth.is_discharging());
        self.has_missed_a_return |= !can_see && truth.now > SLACK && !truth.is_discharging();

        if truth.has_output {
            self.has_seen_last_drain = self.drain_at_least.0 > SLACK && !truth.has_mains;
        }
        self.dead.update(is_dead && can_see);
        self.unseen_while_dead += if is_dead && !can_see { STEP } else { 0.0 };
        let has_cut = ups.view.cut_imminent || ups.commanded_cut.is_some_and(|at| truth.now < at + 60.0);
        self.seen_without_cut = if has_cut { 0.0 } else { self.seen_without_cut + seen };
    }
}
