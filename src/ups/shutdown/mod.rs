//! Decides when servers must stop. The result is one [`Verdict`], which every output only formats.
//!
//! A *drain* is the battery discharging outside a battery test, "the flag" is the UPS's own low-battery flag, and the
//! *supply* is whatever feeds the load. `docs/reference/shutdown-rule.md` describes the rule for users.
//!
//! The tracker calls [`ShutdownMonitor::update`] after each reply, and at least twice a second. The steps are:
//! 1. `sources` evaluates the mapping's expressions, and dates each value by its read.
//! 2. `test_flags` and `supply` tell whether a battery test is real, and from that `status` and whether there is a
//!    drain.
//! 3. `runtime` and `estimates` tell a real 0 from a missing estimate, and compare charge and runtime with their
//!    thresholds.
//! 4. `rule` and `drain` turn these inputs, the time and a [`Policy`] into a reason, and name the reads that are
//!    missing. They run once for the UPS and once for each [`OwnRule`], also while the UPS is offline.
//! 5. `cut` tracks a coming cut of the output, from a command that the gate has sent or from the UPS's own warning.
//!
//! `verdict` then logs each change and makes its event. `pauses` delays a verdict after the process was paused, and
//! `own_test` tracks a test that the bridge has started, so that the gate can cancel it in time. `resume` carries all
//! of this over a restart of the bridge. `forecast` estimates for people when the verdict will come.

mod capabilities;
mod cut;
mod debounce;
mod drain;
mod estimates;
mod forecast;
mod inputs;
mod own_test;
mod pauses;
mod resume;
mod rule;
mod runtime;
mod sources;
mod supply;
mod test_flags;
#[cfg(test)]
mod tests;
mod verdict;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use capabilities::ShutdownCapabilities;
pub use forecast::Forecast;
pub use inputs::{OwnRule, Policy};
pub use resume::{RECHARGE, SavedMonitor};
pub use runtime::PublishedRuntime;
pub use verdict::{Forced, Verdict, notice};

use self::cut::{Cut, CutInputs};
use self::debounce::Sample;
use self::estimates::Level;
use self::inputs::RuleInputs;
use self::own_test::OwnTest;
use self::pauses::PauseDetector;
use self::resume::Unchecked;
use self::rule::Rule;
use self::runtime::RuntimeFilter;
use self::sources::InputSources;
use self::supply::Supply;
use self::test_flags::TestFlags;
use self::verdict::{Announcer, VerdictContext};
use super::confirmed::Confirmed;
use super::{EventKind, Note, Readings};
use crate::mapping::vocabulary::CommandEffect;
use crate::mapping::{Cell, Command, CommandClass, Layout, Mapping, Rules, ShutdownReason, Status, Thresholds, value};

/// In a drain, the rule's registers that have no value are retried this often, whatever their back-off.
const RETRY_PERIOD: Duration = Duration::from_secs(10);

/// The values that the monitor computes or corrects, so that they mean the same on every family.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MonitorResult {
    pub status: Option<Status>,
    pub draining: Option<bool>,
    /// For display. The verdict doesn't use it.
    pub battery_low: Option<bool>,
    pub runtime: PublishedRuntime,
    /// The charge reads 0 in a drain, but may be a missing estimate. Clients that shut down on a 0 must not see it.
    pub lacks_charge: bool,
    /// `mains_failure` rests on several reads, and one of them is yet to be repeated, so its last value stands.
    pub is_mains_unconfirmed: bool,
    pub verdict: Verdict,
}

/// Runs the shutdown rule for one UPS. Its timers survive a loss of contact.
#[derive(Debug, Default)]
pub struct ShutdownMonitor {
    policy: Policy,
    rule: Rule,
    own_rules: Vec<(OwnRule, Rule)>,
    test_flags: TestFlags,
    cut: Cut,
    runtime_filter: RuntimeFilter,
    own_test: Option<OwnTest>,
    pauses: PauseDetector,
    /// The mapping's expressions. `None` without contact.
    rules: Option<Arc<Rules>>,
    /// Whether the mapping can detect a drain. If not, the drain's reason is always unknown, never `not_needed`.
    sees_drain: bool,
    /// When the rule's registers that have no value were last retried.
    retried_at: Option<Instant>,
    sources: InputSources,
    supply: Confirmed<Supply>,
    result: MonitorResult,
    announcer: Announcer,
    forced: Option<Forced>,
    /// The last known charge of the present drain.
    charge_in_drain: Option<f64>,
    has_sent_command: bool,
    unchecked: Option<Unchecked>,
}

impl ShutdownMonitor {
    pub fn new(policy: Policy, own_rules: &[OwnRule]) -> Self {
        let own_rules = own_rules.iter().map(|own| (own.clone(), Rule::default())).collect();
        Self { policy, own_rules, ..Self::default() }
    }

    /// Applies a reload. The timers keep running, and those of a new rule count from the start of the drain.
    pub fn set_policies(&mut self, policy: Policy, own_rules: &[OwnRule]) {
        let rule_of = |own: &OwnRule| {
            let known = self.own_rules.iter().find(|(known, _)| known.name == own.name);
            known.map_or(&self.rule, |(_, rule)| rule).clone()
        };
        (self.policy, self.own_rules) = (policy, own_rules.iter().map(|own| (own.clone(), rule_of(own))).collect());
    }

    /// Starts on the empty readings of a UPS that has just been identified.
    pub fn begin(&mut self, layout: &Layout) {
        (self.sources, self.supply) = (InputSources::new(layout), Confirmed::default());
        (self.rules, self.sees_drain) = (Some(layout.rules.clone()), ShutdownCapabilities::of(layout).sees_drain);
        self.test_flags.own_tests_only = layout.rules.own_tests_only;
        self.runtime_filter.is_conditional = self.sources.has_conditional_runtime();
        self.runtime_filter.doubt_above_charge = layout.rules.doubt_runtime_above;
    }

    pub fn lose_contact(&mut self) {
        (self.sources, self.supply, self.rules) = Default::default();
    }

    pub fn result(&self) -> &MonitorResult {
        &self.result
    }

    pub fn supply_cells(&self) -> &[Cell] {
        &self.sources.supply.cells
    }

    pub fn verdict_cells(&self) -> Vec<Cell> {
        self.sources.cells()
    }

    /// Whether `status` is up to date: no change and no read of its registers is pending.
    pub fn is_status_current(&self, readings: &Readings) -> bool {
        !self.supply.is_pending() && !readings.awaits(self.supply_cells())
    }

    /// Whether a verdict to stop is only waiting for the read that confirms it.
    pub fn is_confirming(&self, readings: &Readings, now: Instant) -> bool {
        let inputs = self.inputs(readings, now);
        let awaits_flag = inputs.flag.value == Some(true) && self.rule.due(&inputs, now).flag;
        !self.result.verdict.drain_stops() && (awaits_flag || self.rule.confirming_since().is_some())
    }

    /// Whether the bridge must cancel its own battery test now, because the test would stop servers. Counts the try.
    pub fn take_test_cancel(&mut self, readings: &Readings, now: Instant) -> bool {
        if self.own_test.is_none() {
            return false;
        }
        let inputs = self.inputs(readings, now);
        // With `own_tests_only`, the mapping reports a test only while some charge is left, and a drain after that.
        let reserve = self.policy.battery_low.or_earlier(Thresholds::default());
        let is_in_reserve =
            self.test_flags.own_tests_only && self.rule.estimates().levels(&inputs, reserve).charge == Level::Low;
        let is_own_rule_near =
            |(own, rule): &(OwnRule, Rule)| rule.is_nearing_verdict(&inputs, &own.policy.or_earlier(self.policy), now);
        let would_stop_servers = is_in_reserve
            || self.rule.is_nearing_verdict(&inputs, &self.policy, now)
            || self.own_rules.iter().any(is_own_rule_near);
        let has_mains = inputs.mains_failure != Some(true) && inputs.has_contact();
        would_stop_servers && has_mains && self.own_test.as_mut().is_some_and(|test| test.take_cancel(now))
    }

    /// Records a command that the UPS has accepted (`is_confirmed`), or may have.
    pub fn note_command(
        &mut self,
        mapping: &Mapping,
        command: &Command,
        counts: &[u16],
        is_confirmed: bool,
        now: Instant,
    ) {
        let effect = |command: &Command| command.term.and_then(|term| term.does);
        self.has_sent_command |= effect(command).is_some();
        // A UPS that can't cancel a countdown may not let a new one replace it either.
        let can_cancel = mapping.commands.iter().any(|command| effect(command) == Some(CommandEffect::CancelCut));
        match (effect(command), command.delay(counts)) {
            (Some(CommandEffect::Cut), Some(delay)) => self.cut.add_countdown(delay, is_confirmed && can_cancel, now),
            (Some(CommandEffect::CancelCut), _) if is_confirmed => self.cut.cancel(),
            // A length of 0 means that the mapping states none. Such a test is known to be short only if it is routine.
            (Some(CommandEffect::Test), length) => {
                let is_bounded = |length: &Duration| !length.is_zero() || command.class() == CommandClass::Routine;
                self.test_flags.note_test_started(length.filter(is_bounded), now);
                self.own_test = Some(OwnTest::new(now));
            }
            (Some(CommandEffect::CancelTest), _) if is_confirmed => {
                self.test_flags.note_test_cancelled();
                self.own_test = None;
            }
            _ => {}
        }
    }

    /// Records that a NUT primary has set `FSD`, so that it is saved with the drain or the countdown.
    pub fn note_forced_shutdown(&mut self) {
        self.forced = Some(Forced::InThisRun);
    }

    /// `FSD` is an order to the hosts that know the UPS by its id, so it must not follow the UPS to another id.
    pub fn forget_forced_shutdown(&mut self) {
        self.forced = None;
    }

    /// Call this before [`update`](Self::update) whenever a reading has changed.
    pub fn note_change(&mut self, layout: &Layout, readings: &Readings) {
        self.sources.evaluate(layout, readings);
    }

    /// Advances to `now`, and asks for the reads that the rule needs. Returns whether the result has changed.
    pub fn update(&mut self, readings: &mut Readings, now: Instant) -> bool {
        self.pauses.update(now);
        let was_testing = self.supply.get().status == Some(Status::BatteryTest);
        self.runtime_filter.confirm_fall(&self.sources, self.supply.get().status, readings, now);
        self.update_supply(readings, now);
        let supply = self.supply.get();
        let mut inputs = RuleInputs { follows_test: was_testing, ..self.inputs(readings, now) };
        let mut verdict = self.result.verdict.clone();
        // The rule waits while a change of the supply is unconfirmed, because the mains may already be back.
        if !self.supply.is_pending() {
            inputs = self.runtime_filter.update(&inputs, now);
            self.resume_if_read(&inputs, readings, now);
            self.evaluate(&mut verdict, &inputs, now);
            self.request_due_reads(&inputs, readings, now);
            self.retry_missing(readings, now);
        }
        self.update_cut(&mut verdict, readings, now);
        let has_mains = inputs.is_draining() == Some(false) && inputs.mains_failure != Some(true);
        if has_mains && !self.rule.is_output_dead() && !verdict.is_cut_counting {
            self.forced = None;
        }
        verdict.forced = self.forced;
        if self.rule.draining_since().is_some() && !self.rule.estimates().lacks_charge(&inputs) {
            self.charge_in_drain = inputs.charge.value.or(self.charge_in_drain);
        } else if !self.rule.is_output_dead() {
            self.charge_in_drain = None;
        }
        let stops_anyone = verdict.drain_stops() || !verdict.own_reasons.is_empty();
        let is_drain_certain = stops_anyone && !self.rule.is_output_dead();
        let status_read_at = readings.read_at(self.supply_cells()).unwrap_or(now);
        let battery_low = match verdict.drain_reason {
            Some(ShutdownReason::BatteryLow) if self.rule.is_output_dead() => Some(true),
            _ if self.runtime_filter.is_unsettled(&self.supply) => self.result.battery_low,
            _ => self.battery_low(&inputs),
        };
        let draining = if self.sees_drain { supply.draining } else { None };
        let result = MonitorResult {
            status: supply.status,
            draining: if is_drain_certain { Some(true) } else { draining },
            battery_low,
            runtime: self.runtime_filter.published(&inputs, &self.supply, status_read_at, now),
            lacks_charge: self.rule.draining_since().is_some() && self.rule.estimates().lacks_charge(&inputs),
            is_mains_unconfirmed: self.supply.is_pending() && readings.awaits(&self.sources.mains),
            verdict,
        };
        std::mem::replace(&mut self.result, result) != self.result
    }

    /// The verdict while the UPS is offline. A drain's timers and a countdown keep running, and the reason is never
    /// `not_needed`, because nothing rules a shutdown out.
    pub fn update_offline(&mut self, readings: &mut Readings, now: Instant) -> Verdict {
        let mut verdict = self.result.verdict.clone();
        // `rules` is set for an identified UPS that is about to go online. `update` then maintains the verdict instead.
        if self.rules.is_none() {
            self.pauses.update(now);
            self.resume_without_contact(now);
            let inputs = self.runtime_filter.update(&self.inputs(readings, now), now);
            self.evaluate(&mut verdict, &inputs, now);
            self.update_cut(&mut verdict, readings, now);
            self.result.verdict = verdict.clone();
        }
        verdict.drain_reason.take_if(|reason| *reason == ShutdownReason::NotNeeded);
        verdict
    }

    /// Sets the verdict that would follow if the present readings lasted. For one-off reads, which have no history.
    pub fn assume_steady_state(&mut self, readings: &Readings, now: Instant) {
        if self.sees_drain {
            self.result.verdict.drain_reason =
                Rule::evaluate_once(&self.inputs(readings, now), &self.runtime_filter, &self.policy, now);
        }
    }

    /// The event for a change of the verdict since the last call. A change that is no event is logged here, and added
    /// to `notes` if it tells someone to stop.
    pub fn announce(&mut self, readings: &Readings, notes: &mut Vec<Note>, now: Instant) -> Option<EventKind> {
        let context = VerdictContext {
            inputs: self.inputs(readings, now),
            draining_for: self.rule.draining_since().map(|since| now.saturating_duration_since(since)),
            cut_in: self.cut.time_left(now),
            has_cut_warning: self.cut.has_warning(),
        };
        self.announcer.announce(&self.result.verdict, &context, notes)
    }

    fn update_supply(&mut self, readings: &mut Readings, now: Instant) {
        let InputSources { conditions, supply, deciding, runtime, .. } = &self.sources;
        let [discharge, outage] =
            [conditions.discharge(), conditions.mains_failure].map(|flag| supply.sample(flag, readings, now));
        self.own_test.take_if(|test| test.update(discharge.value, now));
        let candidate = conditions.supply(self.test_flags.update(&conditions.test_flags, discharge, outage, now));
        // Some clients act on the runtime that comes with "on battery", so it must be read after the transfer.
        let starts_drain = candidate.draining == Some(true) && self.supply.get().draining != Some(true);
        let for_runtime =
            if starts_drain || self.sources.has_conditional_runtime() { &runtime.registers.cells[..] } else { &[] };
        // The input's voltage is often read later than the status, and then only bears the new status out.
        let refines = |new: &Supply, old: &Supply| (new.status, new.draining) == (old.status, old.draining);
        self.supply.offer_refined(candidate, refines, &[deciding, for_runtime].concat(), readings);
    }

    fn inputs(&self, readings: &Readings, now: Instant) -> RuleInputs {
        let supply = self.supply.get();
        let (charge, runtime) = (self.sources.charge.number(readings, now), self.sources.runtime.number(readings, now));
        RuleInputs {
            draining: Sample { value: supply.draining, read_at: self.supply.since().unwrap_or(now) },
            supply_read_at: readings.read_at(&self.sources.confirming).unwrap_or(now),
            mains_failure: supply.mains_failure,
            blackout: supply.blackout,
            was_cut_near: self.result.verdict.is_cut_near,
            follows_test: false,
            is_input_unknown: self.sources.conditions.is_input_unknown,
            flag: self.sources.flag.flag(readings, now),
            is_flag_late: self.rules.as_ref().is_some_and(|rules| rules.is_flag_late),
            charge,
            runtime,
            runtime_trust: self.runtime_filter.trust(runtime, charge.value),
            retried_at: if readings.awaits_lost() { None } else { self.retried_at },
        }
    }

    fn evaluate(&mut self, verdict: &mut Verdict, inputs: &RuleInputs, now: Instant) {
        if self.pauses.is_waking() && inputs.draining.value.is_none() {
            return;
        }
        let was_stopping = verdict.drain_stops();
        let reason = self.rule.evaluate(inputs, &self.policy, now);
        verdict.drain_reason = if self.sees_drain { reason } else { None };
        if verdict.drain_stops() && !was_stopping {
            self.test_flags.mark_all_stale();
        }
        verdict.draining_since = self.rule.draining_since();
        verdict.own_reasons.clear();
        for (own, rule) in &mut self.own_rules {
            // Other reasons, such as `no_battery_data`, are left to the UPS's own rule.
            let reason = rule.evaluate(inputs, &own.policy.or_earlier(self.policy), now);
            if let Some(reason @ (ShutdownReason::BatteryLow | ShutdownReason::Timer)) = reason {
                verdict.own_reasons.insert(own.name.clone(), reason);
            }
        }
    }

    fn request_due_reads(&self, inputs: &RuleInputs, readings: &mut Readings, now: Instant) {
        let InputSources { flag, charge, runtime, .. } = &self.sources;
        for rule in self.own_rules.iter().map(|(_, rule)| rule).chain([&self.rule]) {
            let due = rule.due(inputs, now);
            for (source, is_due) in [(flag, due.flag), (charge, due.charge), (runtime, due.runtime)] {
                if is_due {
                    source.registers.read_again(readings);
                }
            }
            if let Some(since) = rule.confirming_since() {
                readings.want_since(&self.sources.confirming, Some(since));
            }
        }
    }

    /// Retries the rule's registers in a drain. The poller would leave a refused one alone for up to a minute.
    fn retry_missing(&mut self, readings: &mut Readings, now: Instant) {
        let Some(draining_since) = self.rule.draining_since() else { return };
        let needed_since = if self.result.verdict.drain_reason.is_none() { self.rule.confirming_since() } else { None };
        let is_outdated = |time: Instant| time < needed_since.unwrap_or(draining_since) || now >= time + RETRY_PERIOD;
        if self.retried_at.is_none_or(is_outdated) {
            readings.want_lost(&self.sources.cells());
            self.retried_at = Some(now);
        }
    }

    fn update_cut(&mut self, verdict: &mut Verdict, readings: &mut Readings, now: Instant) {
        let inputs = CutInputs {
            pending: self.sources.pending.flag(readings, now),
            imminent: self.sources.imminent.flag(readings, now),
            is_output_off: self.supply.get().status.map(|status| matches!(status, Status::Off | Status::Starting)),
        };
        self.cut.update(&inputs, now);
        if self.cut.awaits_read(&inputs, now) {
            self.sources.imminent.registers.read_again(readings);
        }
        (verdict.is_cut_near, verdict.is_cut_counting) = (self.cut.is_near(now), self.cut.is_counting());
        verdict.cut_at = self.cut.due_at();
    }

    /// The published `battery_low`. An input that the mapping lacks is ignored, but one that is mapped and unknown
    /// makes the result unknown, unless another input is low.
    fn battery_low(&self, inputs: &RuleInputs) -> Option<bool> {
        let InputSources { flag, charge, runtime, .. } = &self.sources;
        let (levels, thresholds) = (self.rule.levels(inputs, &self.policy), self.policy.battery_low);
        // A runtime that is only valid on battery is not missing on mains.
        let is_runtime_expected = !(self.sources.is_runtime_ruled_out && inputs.draining.value == Some(false));
        let estimates = [
            (levels.charge, charge.is_mapped(), thresholds.charge.is_set()),
            (levels.runtime, runtime.is_mapped() && is_runtime_expected, thresholds.runtime.is_set()),
        ];
        // A default threshold is only a backup for the flag, so the flag alone is enough for an answer.
        let is_flag_enough = inputs.has_timely_flag() && !self.rule.was_estimate_low();
        let mut answers = if flag.is_mapped() { vec![inputs.flag.value] } else { Vec::new() };
        for (level, is_expected, is_set_by_user) in estimates {
            match level {
                Level::Low | Level::Above => answers.push(Some(level == Level::Low)),
                Level::Unknown if is_expected && (is_set_by_user || !is_flag_enough) => answers.push(None),
                Level::Unknown | Level::NoEstimate | Level::Off => {}
            }
        }
        if answers.is_empty() { None } else { value::any(answers) }
    }
}
