//! Holds what the clients are told against the truth. It shares no code with the rule.

use super::families::Tests;
use super::plot::{Act, Choice, Story};
use super::site::{STEP, Site, has};
use super::truth::{FLAG_CHARGE, Truth};
use super::unit::Unit;

/// The longest that news may take: a lagging value, the last values of a board that restarts, and the reads.
const SLACK: f64 = 12.0;
/// The longest that a unit which answers may stay offline, with refused registers to find at 2400 baud.
const MAX_OFFLINE: f64 = 40.0;
/// A sign that has shown for this long of a drain must have stopped the servers before the battery is empty.
const FAIR_WARNING: f64 = 55.0;

/// Counts the seconds for which something has been so.
#[derive(Clone, Copy, Default)]
struct Stopwatch(f64);

impl Stopwatch {
    fn follow(&mut self, is_so: bool) -> f64 {
        self.0 = if is_so { self.0 + STEP } else { 0.0 };
        self.0
    }
}

/// The seconds of the present drain: at most, as the bridge may count them, and at least.
#[derive(Default)]
struct Drain {
    at_most: f64,
    at_least: Stopwatch,
    with_mains: Stopwatch,
    /// Since it ended, while the bridge could see that.
    seen_over: f64,
    seen_with_mains: f64,
}

/// One rule's signs, and how long each has been in the bridge's sight.
#[derive(Default)]
struct Signs {
    flag: Stopwatch,
    threshold: Stopwatch,
    blind: Stopwatch,
    /// Of the whole story, with breaks.
    warned_for: f64,
    was_told: bool,
}

pub struct Judge<'a> {
    story: &'a Story,
    drain: Drain,
    signs: [Signs; 2],
    lowest_charge: f64,
    offline: Stopwatch,
    outage: Stopwatch,
    cut_ordered: Stopwatch,
    cut_imminent: Stopwatch,
    has_seen_no_cut: bool,
    seen_without_cut: f64,
    fit_ended: f64,
}

impl<'a> Judge<'a> {
    pub fn new(story: &'a Story) -> Self {
        Self {
            story,
            drain: Drain { seen_over: SLACK, seen_with_mains: SLACK, ..Drain::default() },
            signs: Default::default(),
            lowest_charge: 100.0,
            offline: Stopwatch::default(),
            outage: Stopwatch::default(),
            cut_ordered: Stopwatch::default(),
            cut_imminent: Stopwatch::default(),
            has_seen_no_cut: false,
            seen_without_cut: SLACK,
            fit_ended: 0.0,
        }
    }

    /// A new bridge knows nothing of a countdown, nor how the signs stood.
    pub fn note_restart(&mut self, unit: &mut Unit) {
        (unit.ordered_cut, self.has_seen_no_cut, self.offline) = (None, false, Stopwatch::default());
    }

    /// To be called after each step. Gives `shutdown_reason`, or the fault.
    pub fn look(&mut self, site: &Site) -> Result<String, String> {
        site.outputs().disagreement.take().map_or(Ok(()), Err)?;
        let (reason, is_online) = (site.mqtt("shutdown_reason"), site.mqtt("availability") == "online");
        let nas = site.nut(1, "ups.status");
        let unit = site.unit();
        if unit.fit.is_some() {
            self.fit_ended = unit.truth.now;
        }
        let can_see = is_online && unit.fit.is_none();
        self.follow_truth(&unit, can_see);
        let stays_offline = self.offline.follow(!is_online && unit.fit.is_none()) > MAX_OFFLINE;
        let is_mains_made_up =
            self.outage.follow(!unit.truth.has_mains) > SLACK && site.mqtt("mains_failure") == "false";
        let has_false_0 = has(&nas, "OB") && self.has_runtime(&unit) && site.nut(1, "battery.runtime") == "0";
        let checks = [
            (stays_offline, "it stays offline"),
            (is_mains_made_up, "it says that the mains is back"),
            (is_online && has_false_0, "NUT has OB with a runtime of 0"),
            (is_online && !self.is_excused(&reason, &unit, &self.story.ups), "the verdict is false"),
            (is_online && has(&nas, "LB") && !self.is_login_excused(&unit), "the login's verdict is false"),
            (self.is_cut_due(&unit, can_see) && reason != "output_cut", "the cut is missed"),
        ];
        if let Some((_, fault)) = checks.iter().find(|(is_fault, _)| *is_fault) {
            return Err(format!("{fault}: {reason}, {nas}"));
        }
        let is_needed = !["None", "not_needed"].contains(&reason.as_str());
        self.require_verdict(0, self.story.ups, is_needed, &unit, can_see)?;
        self.require_verdict(1, self.story.nas, has(&nas, "LB"), &unit, can_see)?;
        Ok(reason)
    }

    fn follow_truth(&mut self, unit: &Unit, can_see: bool) {
        let (truth, drain) = (&unit.truth, &mut self.drain);
        let seen = if can_see { STEP } else { 0.0 };
        self.lowest_charge = self.lowest_charge.min(truth.charge);
        let looks_like_drain = truth.is_draining() || (truth.is_discharging() && unit.family.tests == Tests::Unmarked);
        drain.seen_over = if looks_like_drain { 0.0 } else { drain.seen_over + seen };
        drain.seen_with_mains = if truth.has_mains { drain.seen_with_mains + seen } else { 0.0 };
        // A test's first seconds and its tail look like a drain, and a real one may follow without a break.
        // So does a test with a low flag, where that tells that the test has overrun.
        let could_be_read = truth.discharging_for.min(truth.now - self.fit_ended.max(unit.glitched_at)) >= SLACK;
        let is_known_as_test = (unit.view.quick_test || unit.view.deep_test) && could_be_read;
        let may_count = drain.seen_over < SLACK || (truth.is_discharging() && !is_known_as_test);
        drain.at_most = if may_count { drain.at_most + STEP } else { 0.0 };
        drain.at_least.follow(truth.is_draining() && can_see);
        drain.with_mains.follow(truth.is_draining() && truth.has_mains && can_see);
        let has_cut = unit.view.cut_imminent || unit.ordered_cut.is_some_and(|at| truth.now < at + 60.0);
        self.seen_without_cut = if has_cut { 0.0 } else { self.seen_without_cut + seen };
    }

    fn is_login_excused(&self, unit: &Unit) -> bool {
        let is_excused =
            |reason| [self.story.ups, self.story.nas].iter().any(|choice| self.is_excused(reason, unit, choice));
        ["battery_low", "timer", "no_battery_data"].into_iter().any(is_excused)
    }

    /// Whether a 0 must not be shown. One that follows an estimate is, also if that only lagged.
    fn has_runtime(&self, unit: &Unit) -> bool {
        let is_first_drain = self.drain.at_most <= unit.truth.discharging_for + STEP;
        let was_never_shown = unit.quirks.lag == 0.0 && (is_first_drain || unit.quirks.runtime_settles == 0.0);
        unit.truth.runtime() >= 2.0 * self.story.family.runtime_step && was_never_shown
    }

    /// Whether the truth allows this verdict, within the rule's times.
    fn is_excused(&self, reason: &str, unit: &Unit, choice: &Choice) -> bool {
        let drain = &self.drain;
        let is_in_earnest = drain.seen_over < SLACK && (drain.seen_with_mains < SLACK || drain.at_most >= 30.0);
        match reason {
            "battery_low" => {
                let (charge, runtime) = self.thresholds(unit, choice, unit.truth.now < self.fit_ended + SLACK);
                let lowest = Truth { charge: self.lowest_charge, ..unit.truth };
                is_in_earnest
                    && (self.has_hidden_transfer()
                        || lowest.charge < charge.unwrap_or(0.0).max(FLAG_CHARGE) + 1.0
                        || runtime.is_some_and(|runtime| lowest.runtime() < runtime + self.story.family.runtime_step))
            }
            "timer" => is_in_earnest && choice.after.is_some_and(|after| drain.at_most >= after),
            "no_battery_data" => is_in_earnest && drain.at_most >= 30.0 && self.is_blind(unit, choice),
            "output_cut" => self.seen_without_cut < SLACK,
            _ => true,
        }
    }

    /// The mains came back between two status reads, and the runtime then reads 0 for over 10 s. No reading
    /// tells that from a battery that has collapsed.
    fn has_hidden_transfer(&self) -> bool {
        let is_blip = |pair: &[(f64, Act)]| matches!(pair, [(back, Act::Mains(true)), (gone, Act::Mains(false))] if gone - back < 1.25);
        let settles = self.story.quirks.runtime_settles;
        settles.is_finite() && settles > 10.0 && self.story.acts.windows(2).any(is_blip)
    }

    fn has_flag(&self, unit: &Unit) -> bool {
        unit.family.flag.is_some_and(|flag| unit.shows(&flag)) && !unit.family.is_flag_late
    }

    fn thresholds(&self, unit: &Unit, choice: &Choice, may_lack_flag: bool) -> (Option<f64>, Option<f64>) {
        let has_none = choice.charge.or(choice.runtime).is_none();
        let uses_defaults = unit.family.has_thresholds || (has_none && (may_lack_flag || !self.has_flag(unit)));
        let default = |value| uses_defaults.then_some(value);
        (choice.charge.or(default(20.0)), choice.runtime.or(default(300.0)))
    }

    /// The charge and the runtime, where they show and have a threshold: whether each is at it.
    fn values_low(&self, unit: &Unit, choice: &Choice) -> [Option<bool>; 2] {
        let (charge, runtime) = self.thresholds(unit, choice, false);
        let has_runtime = unit.family.runtime.iter().all(|address| unit.shows(address))
            && unit.view.runtime >= unit.family.runtime_step;
        [
            charge.filter(|_| unit.shows(&unit.family.charge)).map(|threshold| unit.view.charge <= threshold),
            runtime.filter(|_| has_runtime).map(|threshold| unit.view.runtime <= threshold),
        ]
    }

    fn is_blind(&self, unit: &Unit, choice: &Choice) -> bool {
        choice.after.is_none() && !self.has_flag(unit) && self.values_low(unit, choice) == [None; 2]
    }

    fn require_verdict(
        &mut self,
        rule: usize,
        choice: Choice,
        is_told: bool,
        unit: &Unit,
        can_see: bool,
    ) -> Result<(), String> {
        let is_low = self.values_low(unit, &choice).contains(&Some(true));
        let (is_flag_up, is_blind) =
            (self.has_flag(unit) && unit.view.low_flag, rule == 0 && self.is_blind(unit, &choice));
        let (signs, drain) = (&mut self.signs[rule], &self.drain);
        let is_seen = unit.truth.is_draining() && can_see;
        let waits = [
            (signs.flag.follow(is_seen && is_flag_up), 0.0),
            (signs.threshold.follow(is_seen && is_low), 10.0),
            (signs.blind.follow(is_seen && is_blind), 30.0),
            (drain.at_least.0, choice.after.unwrap_or(f64::INFINITY)),
        ];
        let is_in_earnest = !unit.truth.has_mains || drain.with_mains.0 > 30.0 + SLACK;
        if is_in_earnest && !is_told && waits.iter().any(|(waited, time)| *waited > time + SLACK) {
            return Err(format!("the verdict of rule {rule} is late: {waits:?}"));
        }
        signs.was_told |= is_told;
        signs.warned_for += if is_seen && (is_flag_up || is_low) { STEP } else { 0.0 };
        let is_missed = unit.truth.charge == 0.0 && signs.warned_for >= FAIR_WARNING && !signs.was_told;
        if is_missed { Err(format!("the battery is empty, and rule {rule} never gave a verdict")) } else { Ok(()) }
    }

    fn is_cut_due(&mut self, unit: &Unit, can_see: bool) -> bool {
        self.has_seen_no_cut |= can_see && !unit.view.cut_imminent && unit.truth.now > self.fit_ended + SLACK;
        let is_coming = can_see && unit.truth.cut_at.is_some();
        let waited = [
            self.cut_ordered.follow(is_coming && unit.ordered_cut.is_some()),
            self.cut_imminent.follow(is_coming && unit.view.cut_imminent && self.has_seen_no_cut),
        ];
        waited.into_iter().any(|seconds| seconds > SLACK)
    }
}
