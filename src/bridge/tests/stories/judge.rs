//! Holds what the clients are told against the truth. It shares no code with the rule.

use super::plot::{Act, Choice, OFF, Story};
use super::sight::{SLACK, Sight, Stopwatch};
use super::site::{STEP, Site, has};
use super::truth::{FLAG_CHARGE, Truth};
use super::unit::Unit;

/// The longest that a unit which answers may stay offline, with refused registers to find at 2400 baud.
const MAX_OFFLINE: f64 = 40.0;
/// A sign that has shown for this long of a drain must have stopped the servers before the battery is empty.
const FAIR_WARNING: f64 = 55.0;
/// A verdict ends once it has stood for this long without contact.
const MAX_UNSEEN_VERDICT: f64 = 300.0;
/// Of each stretch between two short breaks, the bridge may need this long to see the drain and read the battery.
const TIME_TO_NOTICE: f64 = 4.0;

/// One rule's signs, and how long each has been in the bridge's sight.
#[derive(Default)]
struct Signs {
    flag: Stopwatch,
    threshold: Stopwatch,
    blind: Stopwatch,
    /// The same as `threshold`, but short breaks only pause it. A verdict resets it.
    threshold_with_breaks: f64,
    /// Of the whole story, with breaks.
    warned_for: f64,
    was_told: bool,
    /// In this loss of contact.
    was_told_unseen: bool,
}

pub struct Judge<'a> {
    story: &'a Story,
    sight: Sight,
    signs: [Signs; 2],
    was_needed: bool,
    /// The UPS's verdict stood when its output died.
    was_needed_at_the_end: bool,
    unseen_verdict: Stopwatch,
    offline: Stopwatch,
    outage: Stopwatch,
    cut_ordered: Stopwatch,
    cut_imminent: Stopwatch,
    has_seen_no_cut: bool,
    has_restarted: bool,
}

impl<'a> Judge<'a> {
    pub fn new(story: &'a Story) -> Self {
        Self {
            story,
            sight: Sight::new(),
            signs: Default::default(),
            was_needed: false,
            was_needed_at_the_end: false,
            unseen_verdict: Stopwatch::default(),
            offline: Stopwatch::default(),
            outage: Stopwatch::default(),
            cut_ordered: Stopwatch::default(),
            cut_imminent: Stopwatch::default(),
            has_seen_no_cut: false,
            has_restarted: false,
        }
    }

    /// A new bridge knows nothing of a countdown, a test or a drain, nor how the signs stood.
    pub fn note_restart(&mut self, unit: &mut Unit) {
        (unit.ordered_cut, self.has_seen_no_cut, self.offline) = (None, false, Stopwatch::default());
        (self.has_restarted, self.was_needed_at_the_end, self.sight.has_seen_last_drain) = (true, false, false);
    }

    /// To be called after each step. Gives `shutdown_reason`, or the fault.
    pub fn look(&mut self, site: &Site) -> Result<String, String> {
        site.outputs().disagreement.take().map_or(Ok(()), Err)?;
        let (reason, is_online) = (site.mqtt("shutdown_reason"), site.mqtt("availability") == "online");
        let (status, nas) = (site.nut(0, "ups.status"), site.nut(1, "ups.status"));
        let unit = site.unit();
        let can_see = is_online && unit.fit.is_none() && !site.is_paused();
        self.sight.follow(&unit, can_see, site.is_paused());

        let is_needed = !["None", "not_needed"].contains(&reason.as_str());
        let is_new = !std::mem::replace(&mut self.was_needed, is_needed) && is_needed && reason != "output_cut";
        if unit.truth.is_draining() {
            self.was_needed_at_the_end = is_needed && can_see;
        }
        let has_false_0 = has(&nas, "OB") && self.has_runtime(&unit) && site.nut(1, "battery.runtime") == "0";
        let says_mains = site.mqtt("mains_failure") == "false";
        let is_unseen_verdict = !is_online && unit.fit.is_some() && is_needed && reason != "output_cut";
        let checks = [
            (
                self.offline.follow(!is_online && unit.fit.is_none() && !site.is_paused()) > MAX_OFFLINE,
                "it stays offline",
            ),
            (
                self.outage.follow(!unit.truth.has_mains && !site.is_paused()) > SLACK && says_mains,
                "it says that the mains is back",
            ),
            (is_online && has_false_0, "NUT has OB with a runtime of 0"),
            (!self.is_excused(&reason, &unit, &self.story.ups), "the verdict is false"),
            (has(&nas, "LB") && !self.is_login_excused(&unit), "the login's verdict is false"),
            (is_new && can_see && self.sight.is_drain_long_over(&unit), "a verdict begins after its drain has ended"),
            (is_needed && self.story.has_own_test() && self.can_cancel_test(&unit), "our own test stops the servers"),
            (
                self.unseen_verdict.follow(is_unseen_verdict) > MAX_UNSEEN_VERDICT + 1.0,
                "a verdict outlasts 5 minutes without contact",
            ),
            (self.is_dead_ups_due(&unit) && !(has(&status, "OB") && has(&status, "LB")), "a dead UPS counts as good"),
            (self.is_cut_due(&unit, can_see) && reason != "output_cut", "the cut is missed"),
        ];
        if let Some((_, fault)) = checks.iter().find(|(is_fault, _)| *is_fault) {
            return Err(format!("{fault}: {reason}, {nas}"));
        }
        self.require_verdict(0, self.story.ups, is_needed, &unit, can_see)?;
        self.require_verdict(1, self.story.nas, has(&nas, "LB"), &unit, can_see)?;
        Ok(reason)
    }

    /// No cancel reaches a UPS that doesn't listen.
    fn can_cancel_test(&self, unit: &Unit) -> bool {
        !self.has_restarted && self.sight.fit_ended == 0.0 && unit.fit.is_none()
    }

    /// With the maintenance contact closed, the load may have another supply, so only a verdict that stood goes on.
    fn is_dead_ups_due(&self, unit: &Unit) -> bool {
        let has_died_in_sight = self.sight.has_seen_last_drain && !unit.quirks.maintenance_contact;
        self.sight.dead.0 > SLACK
            && self.sight.unseen_while_dead < 100.0
            && (has_died_in_sight || self.was_needed_at_the_end)
    }

    fn is_login_excused(&self, unit: &Unit) -> bool {
        let is_excused =
            |reason| [self.story.ups, self.story.nas].iter().any(|choice| self.is_excused(reason, unit, choice));
        ["battery_low", "timer", "no_battery_data"].into_iter().any(is_excused) || self.sight.seen_with_power < SLACK
    }

    /// Whether a 0 must not be shown. One that follows an estimate is, also if that only lagged.
    fn has_runtime(&self, unit: &Unit) -> bool {
        let is_first_drain = self.sight.drain_at_most <= unit.truth.discharging_for + STEP;
        let was_never_shown = unit.quirks.lag == 0.0 && (is_first_drain || unit.quirks.runtime_settles == 0.0);
        let shown = unit.truth.runtime() / if unit.quirks.has_tenth_of_runtime { 10.0 } else { 1.0 };
        unit.truth.has_output && shown >= 2.0 * self.story.family.runtime_step && was_never_shown
    }

    /// Whether the truth allows this verdict, within the rule's times.
    fn is_excused(&self, reason: &str, unit: &Unit, choice: &Choice) -> bool {
        let sight = &self.sight;
        let is_in_earnest = sight.seen_over < SLACK && (sight.seen_with_mains < SLACK || sight.drain_at_most >= 30.0);
        match reason {
            "battery_low" => is_in_earnest && (self.has_hidden_transfer() || self.has_been_low(unit, choice)),
            "timer" => is_in_earnest && choice.after.is_some_and(|after| sight.drain_at_most >= after),
            "no_battery_data" => {
                let had_runtime = sight.had_runtime_when_lost && thresholds(choice).1.is_some();
                let is_lost = sight.longest_unseen >= 30.0 && !had_runtime && choice.after.is_none();
                let may_be_blind =
                    self.is_blind(unit, choice) || (unit.truth.has_output && self.was_blind(unit, choice));
                is_in_earnest && sight.drain_at_most >= 30.0 && (is_lost || may_be_blind || !unit.truth.has_output)
            }
            "output_cut" => sight.seen_without_cut < SLACK || sight.seen_with_power < SLACK,
            _ => true,
        }
    }

    /// A UPS that has just booted, or worked out its runtime, may not have been read again yet.
    fn was_blind(&self, unit: &Unit, choice: &Choice) -> bool {
        let has_just_settled = unit.truth.discharging_for < unit.quirks.runtime_settles + SLACK;
        let has_only_runtime = !self.has_flag(unit) && self.values_low(unit, choice)[0].is_none();
        let was_lost_after_boot = unit.quirks.boots_until > 0.0 && self.sight.unseen.0 > 0.0;
        choice.after.is_none()
            && (was_lost_after_boot || (has_only_runtime && (has_just_settled || self.sight.seen_over > 0.0)))
    }

    fn has_been_low(&self, unit: &Unit, choice: &Choice) -> bool {
        let (charge, runtime) = thresholds(choice);
        let lowest = Truth { charge: self.sight.lowest_charge, ..unit.truth };
        let is_doubted = unit.family.is_runtime_doubted
            && choice.runtime.is_none()
            && lowest.charge > 51.0
            && self.has_charge(unit)
            && unit.quirks.boots_until == 0.0
            && self.sight.longest_unseen < 30.0;
        let is_runtime_low =
            runtime.is_some_and(|runtime| self.sight.lowest_runtime < runtime + unit.family.runtime_step);
        lowest.charge < charge.unwrap_or(0.0).max(FLAG_CHARGE) + 1.0
            || (is_runtime_low && !is_doubted)
            || self.is_dip_convincing(unit)
            || self.is_zero_charge_convincing(unit)
    }

    /// A flag that is up in two reads counts if no figure contradicts it.
    fn is_dip_convincing(&self, unit: &Unit) -> bool {
        let lacks_charge = !self.has_charge(unit) || unit.quirks.has_no_charge_on_mains;
        let may_lack_runtime = !unit.family.runtime.iter().all(|address| unit.shows(address))
            || unit.quirks.runtime_settles > 0.0
            || unit.quirks.has_no_runtime_on_mains;
        let may_lack_figures = (lacks_charge && may_lack_runtime) || unit.quirks.boots_until > 0.0;
        // Flickers of the mains can run several dips into one.
        let has_flickers = self
            .story
            .acts
            .windows(2)
            .any(|pair| matches!(pair, [(a, Act::Mains(_)), (b, Act::Mains(_))] if b - a < 3.0));
        unit.quirks.flag_dip > 0.0
            && (may_lack_figures || has_flickers || self.sight.fit_ended > 0.0 || unit.glitched_at > 0.0)
    }

    /// A bridge that starts in a drain takes a charge of 0 for an empty battery if there is no runtime.
    fn is_zero_charge_convincing(&self, unit: &Unit) -> bool {
        let has_missed_the_mains = self.has_restarted || unit.quirks.boots_until > 0.0;
        let may_lack_runtime =
            unit.quirks.runtime_settles > 0.0 || !unit.family.runtime.iter().all(|address| unit.shows(address));
        unit.quirks.has_no_charge && has_missed_the_mains && may_lack_runtime
    }

    /// The mains came back between two status reads, and the runtime then reads 0 for over 10 s. No reading
    /// tells that from a battery that has collapsed.
    fn has_hidden_transfer(&self) -> bool {
        let is_blip = |pair: &[(f64, Act)]| match pair {
            [(back, Act::Mains(true) | Act::RectifierWorks), (gone, Act::Mains(false) | Act::RectifierFails)] => {
                gone - back < 1.25
            }
            _ => false,
        };
        let settles = self.story.quirks.runtime_settles;
        settles.is_finite()
            && settles > 10.0
            && (self.story.acts.windows(2).any(is_blip) || self.sight.has_missed_a_return)
    }

    fn has_flag(&self, unit: &Unit) -> bool {
        unit.family.flag.is_some_and(|flag| unit.shows(&flag)) && !unit.family.is_flag_late
    }

    fn has_charge(&self, unit: &Unit) -> bool {
        unit.shows(&unit.family.charge) && !unit.quirks.has_no_charge
    }

    /// The charge and the runtime, where they show and have a threshold: whether each is at it.
    fn values_low(&self, unit: &Unit, choice: &Choice) -> [Option<bool>; 2] {
        let (charge, runtime) = thresholds(choice);
        let has_charge = self.has_charge(unit) && unit.view.charge >= 1.0;
        let is_doubted =
            unit.family.is_runtime_doubted && choice.runtime.is_none() && has_charge && unit.view.charge > 50.0;
        [
            charge.filter(|_| has_charge).map(|threshold| unit.view.charge <= threshold),
            runtime.filter(|_| unit.shows_runtime()).map(|threshold| unit.view.runtime <= threshold && !is_doubted),
        ]
    }

    fn is_blind(&self, unit: &Unit, choice: &Choice) -> bool {
        choice.after.is_none() && !self.has_flag(unit) && self.values_low(unit, choice) == [None; 2]
    }

    /// How long after the loss of contact the verdict is due, if the bridge saw the drain until then.
    fn due_without_contact(&self, rule: usize, choice: &Choice) -> Option<f64> {
        let lost = self.sight.lost_in_drain?;
        let timer = choice.after.map(|after| after - lost.drained_for);
        let by_runtime = match lost.runtime.zip(thresholds(choice).1) {
            Some((runtime, threshold)) => Some((runtime - threshold).max(30.0)),
            None if lost.may_have_had_runtime && thresholds(choice).1.is_some() => None,
            None => choice.after.is_none().then_some(30.0),
        };
        // The login's thresholds are no earlier than the UPS's, but for the charge.
        timer.into_iter().chain(by_runtime.filter(|_| rule == 0)).reduce(f64::min).map(|due| due.max(lost.mains_delay))
    }

    fn require_verdict(
        &mut self,
        rule: usize,
        choice: Choice,
        is_told: bool,
        unit: &Unit,
        can_see: bool,
    ) -> Result<(), String> {
        // A login has no defaults of its own.
        let own = if rule == 0 {
            choice
        } else {
            Choice { charge: choice.charge.or(Some(OFF)), runtime: Some(OFF), ..choice }
        };
        let is_low = self.values_low(unit, &own).contains(&Some(true));
        let (is_flag_up, is_blind) =
            (self.has_flag(unit) && unit.view.low_flag, rule == 0 && self.is_blind(unit, &choice));
        let due_without_contact = self.due_without_contact(rule, &own);
        let (signs, sight) = (&mut self.signs[rule], &self.sight);
        let is_seen = unit.truth.is_draining() && can_see;
        let waits = [
            (signs.flag.follow(is_seen && is_flag_up), 3.0),
            (signs.threshold.follow(is_seen && is_low), 10.0),
            (signs.blind.follow(is_seen && is_blind), 30.0),
            (sight.drain_at_least.0, choice.after.unwrap_or(f64::INFINITY)),
        ];
        let is_in_earnest = !unit.truth.has_mains || sight.drain_with_mains.0 > 30.0 + SLACK;
        if is_in_earnest && !is_told && waits.iter().any(|(waited, time)| *waited > time + SLACK) {
            return Err(format!("the verdict of rule {rule} is late: {waits:?}"));
        }

        if is_told || !can_see || sight.on_mains.0 > 7.0 {
            signs.threshold_with_breaks = 0.0;
        } else if signs.threshold.0 > TIME_TO_NOTICE {
            signs.threshold_with_breaks += STEP;
        }
        if signs.threshold_with_breaks > SLACK + if unit.truth.has_mains { 30.0 } else { 10.0 } {
            return Err(format!("short breaks hold the verdict of rule {rule} off"));
        }

        signs.was_told_unseen = sight.lost_in_drain.is_some() && (signs.was_told_unseen || is_told);
        if due_without_contact.is_some_and(|due| sight.unseen.0 > due + SLACK) && !signs.was_told_unseen {
            return Err(format!("without contact, the verdict of rule {rule} is late: {due_without_contact:?}"));
        }

        signs.was_told |= is_told;
        signs.warned_for += if is_seen && (is_flag_up || is_low) { STEP } else { 0.0 };
        let is_missed = unit.truth.charge == 0.0 && signs.warned_for >= FAIR_WARNING && !signs.was_told;
        if is_missed { Err(format!("the battery is empty, and rule {rule} never gave a verdict")) } else { Ok(()) }
    }

    fn is_cut_due(&mut self, unit: &Unit, can_see: bool) -> bool {
        self.has_seen_no_cut |= can_see && !unit.view.cut_imminent && unit.truth.now > self.sight.fit_ended + SLACK;
        let is_coming = can_see && unit.truth.cut_at.is_some() && unit.truth.has_output;
        let waited = [
            self.cut_ordered.follow(is_coming && unit.ordered_cut.is_some()),
            self.cut_imminent.follow(is_coming && unit.view.cut_imminent && self.has_seen_no_cut),
        ];
        waited.into_iter().any(|seconds| seconds > SLACK)
    }
}

/// Of the charge and the runtime.
fn thresholds(choice: &Choice) -> (Option<f64>, Option<f64>) {
    let or_default = |given: Option<f64>, default| Some(given.unwrap_or(default)).filter(|value| *value != OFF);
    (or_default(choice.charge, 20.0), or_default(choice.runtime, 300.0))
}
