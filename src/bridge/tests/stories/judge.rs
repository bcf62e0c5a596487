//! Checks what the clients are told against the truth. The judge shares no code with the shutdown rule.

use super::fake_ups::FakeUps;
use super::families::View;
use super::observed::{Observed, SLACK, Stopwatch};
use super::plot::{Act, OFF, Story, StoryPolicy};
use super::site::{STEP, Site, has};
use super::truth::{FLAG_CHARGE, Truth};
use crate::testing::Ending;

/// The longest that a UPS which answers may stay offline, with refused registers to find at 2400 baud.
const MAX_OFFLINE: f64 = 40.0;
/// A low battery that was reported for this long in a drain must have stopped the servers before it is empty.
const MIN_WARNING: f64 = 55.0;
/// A verdict ends once it has stood for this long without contact.
const MAX_UNSEEN_VERDICT: f64 = 300.0;
/// A drain resumes after a shorter restart. The state may be 5 s old, and the UPS must be read first.
const MAX_RESUMED_GAP: f64 = 300.0;
/// In each stretch between two short breaks, the bridge may need this long to see the drain and read the battery.
const TIME_TO_NOTICE: f64 = 4.0;

/// How long the bridge has been able to see each of one rule's reasons to stop.
#[derive(Default)]
struct RuleTimers {
    flag: Stopwatch,
    threshold: Stopwatch,
    no_data: Stopwatch,
    /// The same as `threshold`, but short breaks only pause it. A verdict resets it.
    threshold_with_breaks: f64,
    /// The total time with a low battery in a drain, over the whole story.
    warned_for: f64,
    was_told: bool,
    /// The servers were told to stop during the present loss of contact.
    was_told_unseen: bool,
}

#[derive(Clone, Copy)]
struct Restart {
    is_reboot: bool,
    downtime: f64,
    /// Servers were being told to stop because of a drain, which has not ended since.
    was_needed: bool,
}

pub struct Judge<'a> {
    story: &'a Story,
    observed: Observed,
    timers: [RuleTimers; 2],
    was_needed: bool,
    was_needed_for_drain: bool,
    /// The UPS's verdict stood when its output died.
    was_needed_at_the_end: bool,
    unseen_verdict: Stopwatch,
    offline: Stopwatch,
    outage: Stopwatch,
    cut_commanded: Stopwatch,
    cut_imminent: Stopwatch,
    has_seen_no_cut: bool,
    has_rebooted: bool,
    /// Set from the end of a run until the next run is online.
    restart: Option<Restart>,
    /// How long the present drain has been known to the bridge, whether or not it was restarted meanwhile.
    known_drain: Stopwatch,
}

impl<'a> Judge<'a> {
    pub fn new(story: &'a Story) -> Self {
        Self {
            story,
            observed: Observed::new(),
            timers: Default::default(),
            was_needed: false,
            was_needed_for_drain: false,
            was_needed_at_the_end: false,
            unseen_verdict: Stopwatch::default(),
            offline: Stopwatch::default(),
            outage: Stopwatch::default(),
            cut_commanded: Stopwatch::default(),
            cut_imminent: Stopwatch::default(),
            has_seen_no_cut: false,
            has_rebooted: false,
            restart: None,
            known_drain: Stopwatch::default(),
        }
    }

    /// Call this when the bridge ends.
    pub fn note_restart(&mut self, ending: Ending, downtime: f64) {
        let earlier = self.restart.take();
        self.restart = Some(Restart {
            is_reboot: matches!(ending, Ending::PowerCut { .. }) || earlier.is_some_and(|it| it.is_reboot),
            downtime: downtime.max(earlier.map_or(0.0, |it| it.downtime)),
            was_needed: earlier.map_or(self.was_needed_for_drain, |it| it.was_needed),
        });
    }

    /// Call this when the bridge starts again. A quick restart must change nothing. After a long gap or a reboot, what
    /// happened before must not stop a server.
    pub fn note_start(&mut self, ups: &mut FakeUps) {
        let Some(restart) = &mut self.restart else { return };
        // A saved drain waits for the UPS's first answer.
        (self.offline, self.observed.lost_in_drain, self.observed.had_runtime_when_lost) = Default::default();
        if restart.is_reboot || restart.downtime > MAX_RESUMED_GAP - MAX_OFFLINE || ups.fault.is_some() {
            (restart.was_needed, self.known_drain) = Default::default();
            (self.was_needed_at_the_end, self.observed.has_seen_last_drain) = (false, false);
        }
        if restart.is_reboot || restart.downtime > MAX_RESUMED_GAP {
            self.observed.forget_drain(ups);
        }
        if restart.is_reboot {
            (self.has_rebooted, self.has_seen_no_cut) = (true, false);
            // A countdown resumes after a reboot only if the UPS shows one.
            let view = View { cut_pending: !ups.view.cut_pending, ..ups.view };
            if ups.family.words(&view, |_| true) == ups.family.words(&ups.view, |_| true) {
                ups.commanded_cut = None;
            }
        }
    }

    /// Call this after each step. Returns `shutdown_reason`, or a description of the fault.
    pub fn check(&mut self, site: &Site) -> Result<String, String> {
        site.outputs().disagreement.take().map_or(Ok(()), Err)?;
        let (reason, is_online) = (site.mqtt("shutdown_reason"), site.mqtt("availability") == "online");
        let (status, nas) = (site.nut(0, "ups.status"), site.nut(1, "ups.status"));
        let ups = site.ups();
        let can_see = is_online && ups.fault.is_none() && !site.is_paused();
        self.observed.update(&ups, can_see, site.is_paused());

        let is_needed = !["None", "not_needed"].contains(&reason.as_str());
        let is_new = !std::mem::replace(&mut self.was_needed, is_needed) && is_needed && reason != "output_cut";
        if ups.truth.is_draining() {
            self.was_needed_at_the_end = is_needed && can_see;
        }
        let is_known = can_see || (self.restart.is_some() && self.known_drain.0 > SLACK && ups.fault.is_none());
        self.known_drain.update(ups.truth.is_draining() && is_known);
        self.was_needed_for_drain = is_needed && reason != "output_cut" && self.known_drain.0 > 0.0;
        let restart = self.restart.take_if(|_| is_online && !site.is_restarting());
        // A drain resumes neither after a reboot, nor if the first reading falls into one of its breaks.
        if restart.is_some_and(|restart| restart.is_reboot || !ups.truth.is_draining()) {
            self.timers.iter_mut().for_each(|timers| timers.warned_for = 0.0);
        }
        let is_taken_back =
            restart.is_some_and(|restart| restart.was_needed) && self.known_drain.0 > SLACK && !is_needed;
        let has_false_0 = has(&nas, "OB") && self.has_runtime(&ups) && site.nut(1, "battery.runtime") == "0";
        let says_mains = site.mqtt("mains_failure") == "false";
        let is_unseen_verdict =
            !is_online && ups.fault.is_some() && !site.is_restarting() && is_needed && reason != "output_cut";
        let checks = [
            (
                self.offline.update(!is_online && ups.fault.is_none() && !site.is_paused()) > MAX_OFFLINE,
                "it stays offline",
            ),
            (
                self.outage.update(!ups.truth.has_mains && !site.is_paused()) > SLACK && says_mains,
                "it says that the mains is back",
            ),
            (is_taken_back, "a restart takes the verdict back"),
            (is_online && has_false_0, "NUT has OB with a runtime of 0"),
            (!self.is_allowed(&reason, &ups, &self.story.ups), "the verdict is false"),
            (has(&nas, "LB") && !self.is_login_allowed(&ups), "the login's verdict is false"),
            (is_new && can_see && self.observed.is_drain_long_over(&ups), "a verdict begins after its drain has ended"),
            (is_needed && self.story.has_own_test() && self.can_cancel_test(&ups), "our own test stops the servers"),
            (
                self.unseen_verdict.update(is_unseen_verdict) > MAX_UNSEEN_VERDICT + 1.0,
                "a verdict outlasts 5 minutes without contact",
            ),
            (self.is_dead_ups_due(&ups) && !(has(&status, "OB") && has(&status, "LB")), "a dead UPS counts as good"),
            (self.is_cut_due(&ups, can_see) && reason != "output_cut", "the cut is missed"),
        ];
        if let Some((_, fault)) = checks.iter().find(|(is_fault, _)| *is_fault) {
            return Err(format!("{fault}: {reason}, {nas}"));
        }
        self.require_verdict(0, self.story.ups, is_needed, &ups, can_see)?;
        self.require_verdict(1, self.story.nas, has(&nas, "LB"), &ups, can_see)?;
        Ok(reason)
    }

    /// No cancel reaches a UPS that doesn't listen.
    fn can_cancel_test(&self, ups: &FakeUps) -> bool {
        !self.has_rebooted && self.observed.fault_ended == 0.0 && ups.fault.is_none()
    }

    /// With the maintenance contact closed, the load may have another supply, so only a verdict that stood goes on.
    fn is_dead_ups_due(&self, ups: &FakeUps) -> bool {
        let has_died_in_sight = self.observed.has_seen_last_drain && !ups.quirks.maintenance_contact;
        self.observed.dead.0 > SLACK
            && self.observed.unseen_while_dead < 100.0
            && (has_died_in_sight || self.was_needed_at_the_end)
    }

    fn is_login_allowed(&self, ups: &FakeUps) -> bool {
        let is_allowed =
            |reason| [self.story.ups, self.story.nas].iter().any(|policy| self.is_allowed(reason, ups, policy));
        ["battery_low", "timer", "no_battery_data"].into_iter().any(is_allowed) || self.observed.seen_with_power < SLACK
    }

    /// Whether a runtime of 0 must be hidden. A 0 that follows an estimate is shown, even if that estimate only lagged.
    fn has_runtime(&self, ups: &FakeUps) -> bool {
        let is_first_drain = self.observed.drain_at_most <= ups.truth.discharging_for + STEP;
        let was_never_shown = ups.quirks.lag == 0.0 && (is_first_drain || ups.quirks.runtime_settles == 0.0);
        let shown = ups.truth.runtime() / if ups.quirks.has_tenth_of_runtime { 10.0 } else { 1.0 };
        ups.truth.has_output && shown >= 2.0 * self.story.family.runtime_step && was_never_shown
    }

    /// Whether the truth allows this verdict, within the rule's times.
    fn is_allowed(&self, reason: &str, ups: &FakeUps, policy: &StoryPolicy) -> bool {
        let observed = &self.observed;
        let grace_elapsed =
            observed.seen_over < SLACK && (observed.seen_with_mains < SLACK || observed.drain_at_most >= 30.0);
        match reason {
            "battery_low" => grace_elapsed && (self.has_hidden_transfer() || self.has_been_low(ups, policy)),
            "timer" => grace_elapsed && policy.after.is_some_and(|after| observed.drain_at_most >= after),
            "no_battery_data" => {
                let had_runtime = observed.had_runtime_when_lost && thresholds(policy).1.is_some();
                let is_lost = observed.longest_unseen >= 30.0 && !had_runtime && policy.after.is_none();
                let may_lack_data =
                    self.lacks_data(ups, policy) || (ups.truth.has_output && self.lacked_data(ups, policy));
                grace_elapsed && observed.drain_at_most >= 30.0 && (is_lost || may_lack_data || !ups.truth.has_output)
            }
            "output_cut" => observed.seen_without_cut < SLACK || observed.seen_with_power < SLACK,
            _ => true,
        }
    }

    /// A UPS that has just booted, or worked out its runtime, may not have been read again yet.
    fn lacked_data(&self, ups: &FakeUps, policy: &StoryPolicy) -> bool {
        let has_just_settled = ups.truth.discharging_for < ups.quirks.runtime_settles + SLACK;
        let has_only_runtime = !self.has_flag(ups) && self.values_low(ups, policy)[0].is_none();
        let was_lost_after_boot = ups.quirks.boots_until > 0.0 && self.observed.unseen.0 > 0.0;
        policy.after.is_none()
            && (was_lost_after_boot || (has_only_runtime && (has_just_settled || self.observed.seen_over > 0.0)))
    }

    fn has_been_low(&self, ups: &FakeUps, policy: &StoryPolicy) -> bool {
        let (charge, runtime) = thresholds(policy);
        let lowest = Truth { charge: self.observed.lowest_charge, ..ups.truth };
        let is_doubted = ups.family.is_runtime_doubted
            && policy.runtime.is_none()
            && lowest.charge > 51.0
            && self.has_charge(ups)
            && ups.quirks.boots_until == 0.0
            && self.observed.longest_unseen < 30.0;
        let is_runtime_low =
            runtime.is_some_and(|runtime| self.observed.lowest_runtime < runtime + ups.family.runtime_step);
        lowest.charge < charge.unwrap_or(0.0).max(FLAG_CHARGE) + 1.0
            || (is_runtime_low && !is_doubted)
            || self.is_dip_convincing(ups)
            || self.is_zero_charge_convincing(ups)
    }

    /// A flag that is set in two reads counts if neither charge nor runtime contradicts it.
    fn is_dip_convincing(&self, ups: &FakeUps) -> bool {
        let lacks_charge = !self.has_charge(ups) || ups.quirks.has_no_charge_on_mains;
        let may_lack_runtime = !ups.family.runtime.iter().all(|address| ups.shows(address))
            || ups.quirks.runtime_settles > 0.0
            || ups.quirks.has_no_runtime_on_mains;
        let may_lack_estimates = (lacks_charge && may_lack_runtime) || ups.quirks.boots_until > 0.0;
        // Flickers of the mains can run several dips into one.
        let has_flickers = self
            .story
            .acts
            .windows(2)
            .any(|pair| matches!(pair, [(a, Act::Mains(_)), (b, Act::Mains(_))] if b - a < 3.0));
        ups.quirks.flag_dip > 0.0
            && (may_lack_estimates || has_flickers || self.observed.fault_ended > 0.0 || ups.glitched_at > 0.0)
    }

    /// A bridge that starts in a drain takes a charge of 0 for an empty battery if there is no runtime.
    fn is_zero_charge_convincing(&self, ups: &FakeUps) -> bool {
        let has_missed_the_mains = self.has_rebooted || ups.quirks.boots_until > 0.0;
        let may_lack_runtime =
            ups.quirks.runtime_settles > 0.0 || !ups.family.runtime.iter().all(|address| ups.shows(address));
        ups.quirks.has_no_charge && has_missed_the_mains && may_lack_runtime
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
            && (self.story.acts.windows(2).any(is_blip) || self.observed.has_missed_a_return)
    }

    fn has_flag(&self, ups: &FakeUps) -> bool {
        ups.family.flag.is_some_and(|flag| ups.shows(&flag)) && !ups.family.is_flag_late
    }

    fn has_charge(&self, ups: &FakeUps) -> bool {
        ups.shows(&ups.family.charge) && !ups.quirks.has_no_charge
    }

    /// Whether the charge and the runtime are at their thresholds. `None` if one is not reported or has no threshold.
    fn values_low(&self, ups: &FakeUps, policy: &StoryPolicy) -> [Option<bool>; 2] {
        let (charge, runtime) = thresholds(policy);
        let has_charge = self.has_charge(ups) && ups.view.charge >= 1.0;
        let is_doubted =
            ups.family.is_runtime_doubted && policy.runtime.is_none() && has_charge && ups.view.charge > 50.0;
        [
            if has_charge { charge.map(|threshold| ups.view.charge <= threshold) } else { None },
            if ups.shows_runtime() { runtime.map(|limit| ups.view.runtime <= limit && !is_doubted) } else { None },
        ]
    }

    fn lacks_data(&self, ups: &FakeUps, policy: &StoryPolicy) -> bool {
        policy.after.is_none() && !self.has_flag(ups) && self.values_low(ups, policy) == [None; 2]
    }

    /// How long after the loss of contact the verdict is due, if the bridge saw the drain until then.
    fn due_without_contact(&self, rule: usize, policy: &StoryPolicy) -> Option<f64> {
        // A bridge that is down gives no verdict.
        let lost = self.observed.lost_in_drain.filter(|_| self.restart.is_none())?;
        let timer = policy.after.map(|after| after - lost.drained_for);
        let by_runtime = match lost.runtime.zip(thresholds(policy).1) {
            // The login's thresholds are no earlier than the UPS's, except for the charge.
            _ if rule != 0 => None,
            Some((runtime, threshold)) => Some((runtime - threshold).max(30.0)),
            None if lost.may_have_had_runtime && thresholds(policy).1.is_some() => None,
            None => policy.after.is_none().then_some(30.0),
        };
        timer.into_iter().chain(by_runtime).reduce(f64::min).map(|due| due.max(lost.mains_delay))
    }

    fn require_verdict(
        &mut self,
        rule: usize,
        policy: StoryPolicy,
        is_told: bool,
        ups: &FakeUps,
        can_see: bool,
    ) -> Result<(), String> {
        // A login has no defaults of its own.
        let own = if rule == 0 {
            policy
        } else {
            StoryPolicy { charge: policy.charge.or(Some(OFF)), runtime: Some(OFF), ..policy }
        };
        let is_low = self.values_low(ups, &own).contains(&Some(true));
        let (is_flag_up, lacks_data) =
            (self.has_flag(ups) && ups.view.low_flag, rule == 0 && self.lacks_data(ups, &policy));
        let due_without_contact = self.due_without_contact(rule, &own);
        let (timers, observed) = (&mut self.timers[rule], &self.observed);
        let is_seen = ups.truth.is_draining() && can_see;
        let waits = [
            (timers.flag.update(is_seen && is_flag_up), 3.0),
            (timers.threshold.update(is_seen && is_low), 10.0),
            (timers.no_data.update(is_seen && lacks_data), 30.0),
            (if is_seen { self.known_drain.0 } else { 0.0 }, policy.after.unwrap_or(f64::INFINITY)),
        ];
        let grace_elapsed = !ups.truth.has_mains || observed.drain_with_mains.0 > 30.0 + SLACK;
        if grace_elapsed && !is_told && waits.iter().any(|(waited, time)| *waited > time + SLACK) {
            return Err(format!("the verdict of rule {rule} is late: {waits:?}"));
        }

        if is_told || !can_see || observed.on_mains.0 > 7.0 {
            timers.threshold_with_breaks = 0.0;
        } else if timers.threshold.0 > TIME_TO_NOTICE {
            timers.threshold_with_breaks += STEP;
        }
        if timers.threshold_with_breaks > SLACK + if ups.truth.has_mains { 30.0 } else { 10.0 } {
            return Err(format!("short breaks hold the verdict of rule {rule} off"));
        }

        timers.was_told_unseen = observed.lost_in_drain.is_some() && (timers.was_told_unseen || is_told);
        if due_without_contact.is_some_and(|due| observed.unseen.0 > due + SLACK) && !timers.was_told_unseen {
            return Err(format!("without contact, the verdict of rule {rule} is late: {due_without_contact:?}"));
        }

        timers.was_told |= is_told;
        timers.warned_for += if is_seen && (is_flag_up || is_low) { STEP } else { 0.0 };
        let is_missed = ups.truth.charge == 0.0 && timers.warned_for >= MIN_WARNING && !timers.was_told;
        if is_missed { Err(format!("the battery is empty, and rule {rule} never gave a verdict")) } else { Ok(()) }
    }

    fn is_cut_due(&mut self, ups: &FakeUps, can_see: bool) -> bool {
        self.has_seen_no_cut |= can_see && !ups.view.cut_imminent && ups.truth.now > self.observed.fault_ended + SLACK;
        let is_coming = can_see && ups.truth.cut_at.is_some() && ups.truth.has_output;
        let waited = [
            self.cut_commanded.update(is_coming && ups.commanded_cut.is_some()),
            self.cut_imminent.update(is_coming && ups.view.cut_imminent && self.has_seen_no_cut),
        ];
        waited.into_iter().any(|seconds| seconds > SLACK)
    }
}

/// The thresholds of the charge and the runtime.
fn thresholds(policy: &StoryPolicy) -> (Option<f64>, Option<f64>) {
    let or_default = |given: Option<f64>, default| Some(given.unwrap_or(default)).filter(|value| *value != OFF);
    (or_default(policy.charge, 20.0), or_default(policy.runtime, 300.0))
}
