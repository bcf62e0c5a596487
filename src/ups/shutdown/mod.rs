//! When servers must stop. One verdict, which every output shows.
//!
//! `evidence` picks the readings, `supply` and `test_flags` tell whether the battery is draining, and `estimates`
//! whether it is low. `rule` (with `drain`) and `cut` decide. A [`Watch`] joins them, and keeps their memory through a loss of contact.

mod cut;
mod drain;
mod estimates;
mod evidence;
mod hold;
mod own_test;
mod pauses;
mod reach;
mod rule;
mod runtime;
mod signs;
mod supply;
mod test_flags;
#[cfg(test)]
mod tests;
mod verdict;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use reach::Reach;
pub use runtime::PublishedRuntime;
pub use signs::Policy;
pub use verdict::Verdict;

use self::cut::{Cut, CutSigns};
use self::estimates::Level;
use self::evidence::Evidence;
use self::hold::Seen;
use self::own_test::OwnTest;
use self::pauses::Pauses;
use self::rule::Rule;
use self::runtime::RuntimeFilter;
use self::signs::Signs;
use self::supply::Supply;
use self::test_flags::TestFlags;
use self::verdict::{Announcer, Grounds};
use super::confirmed::Confirmed;
use super::{EventKind, Readings};
use crate::mapping::vocabulary::CommandEffect;
use crate::mapping::{Cell, Command, CommandClass, Layout, Mapping, Rules, ShutdownReason, Status, Thresholds, value};

/// In a drain, the registers that the rule lacks are asked for this often, whatever their back-off.
const RETRY_PERIOD: Duration = Duration::from_secs(10);

/// The rule of one login, whose host is to stop before the others.
#[derive(Clone, Debug, PartialEq)]
pub struct LoginPolicy {
    pub name: Arc<str>,
    pub policy: Policy,
}

/// The keys that mean the same on every family.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    pub status: Option<Status>,
    pub draining: Option<bool>,
    pub battery_low: Option<bool>,
    pub runtime: PublishedRuntime,
    /// The charge reads 0 in a drain but may not mean it, and must not reach a client that acts on that.
    pub lacks_charge: bool,
    pub verdict: Verdict,
}

#[derive(Debug)]
pub struct Watch {
    policy: Policy,
    rule: Rule,
    logins: Vec<(LoginPolicy, Rule)>,
    test_flags: TestFlags,
    cut: Cut,
    runtime_filter: RuntimeFilter,
    own_test: Option<OwnTest>,
    pauses: Pauses,
    /// `None` without contact.
    rules: Option<Arc<Rules>>,
    /// The mapping can tell that the battery drains. Without that there is no verdict of a drain, not even "no".
    sees_drain: bool,
    /// When the registers that the rule lacks were last asked for again.
    retried_at: Option<Instant>,
    evidence: Evidence,
    supply: Confirmed<Supply>,
    findings: Findings,
    announcer: Announcer,
}

impl Watch {
    pub fn new(policy: Policy, logins: &[LoginPolicy]) -> Self {
        Self {
            policy,
            rule: Rule::default(),
            logins: logins.iter().map(|login| (login.clone(), Rule::default())).collect(),
            test_flags: TestFlags::default(),
            cut: Cut::default(),
            runtime_filter: RuntimeFilter::default(),
            own_test: None,
            pauses: Pauses::default(),
            rules: None,
            sees_drain: false,
            retried_at: None,
            evidence: Evidence::default(),
            supply: Confirmed::default(),
            findings: Findings::default(),
            announcer: Announcer::default(),
        }
    }

    /// The timers go on, and those of a new login count from the start of the drain.
    pub fn set_policies(&mut self, policy: Policy, logins: &[LoginPolicy]) {
        let rule_of = |login: &LoginPolicy| {
            let known = self.logins.iter().find(|(known, _)| known.name == login.name);
            known.map_or(&self.rule, |(_, rule)| rule).clone()
        };
        (self.policy, self.logins) = (policy, logins.iter().map(|login| (login.clone(), rule_of(login))).collect());
    }

    /// Starts on the empty readings of a UPS that has just been identified.
    pub fn begin(&mut self, layout: &Layout) {
        (self.evidence, self.supply) = (Evidence::new(layout), Confirmed::default());
        (self.rules, self.sees_drain) = (Some(layout.rules.clone()), Reach::of(layout).sees_drain);
        self.test_flags.own_tests_only = layout.rules.own_tests_only;
        self.runtime_filter.is_conditional = self.evidence.has_conditional_runtime();
        self.runtime_filter.doubt_above_charge = layout.rules.doubt_runtime_above;
    }

    pub fn lose_contact(&mut self) {
        (self.evidence, self.supply, self.rules) = Default::default();
    }

    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    pub fn supply_cells(&self) -> &[Cell] {
        &self.evidence.supply.cells
    }

    pub fn verdict_cells(&self) -> Vec<Cell> {
        self.evidence.cells()
    }

    /// Whether `status` is sure to be what the UPS last said.
    pub fn is_status_current(&self, readings: &Readings) -> bool {
        !self.supply.is_pending() && !readings.awaits(self.supply_cells())
    }

    /// Whether only a further read stands between the readings and a verdict.
    pub fn is_confirming(&self, readings: &Readings, now: Instant) -> bool {
        let signs = self.signs(readings, now);
        let awaits_flag = signs.flag.value == Some(true) && self.rule.due(&signs, now).flag;
        !self.findings.verdict.has_drained(None) && (awaits_flag || self.rule.confirming_since().is_some())
    }

    /// Says whether the bridge must now cancel a test that it has started, because the test would stop servers.
    pub fn take_test_cancel(&mut self, readings: &Readings, now: Instant) -> bool {
        if self.own_test.is_none() {
            return false;
        }
        let signs = self.signs(readings, now);
        // Where a test looks like an outage, the mapping believes in it only while some charge is left.
        let reserve = self.policy.battery_low.or_earlier(Thresholds::default());
        let is_in_reserve =
            self.test_flags.own_tests_only && self.rule.estimates().levels(&signs, reserve).charge == Level::Low;
        let stops_login = |(login, rule): &(LoginPolicy, Rule)| {
            rule.is_nearing_verdict(&signs, &login.policy.or_earlier(self.policy), now)
        };
        let would_stop_servers = is_in_reserve
            || self.rule.is_nearing_verdict(&signs, &self.policy, now)
            || self.logins.iter().any(stops_login);
        let has_mains = signs.mains_failure != Some(true) && signs.has_contact();
        would_stop_servers && has_mains && self.own_test.as_mut().is_some_and(|test| test.take_cancel(now))
    }

    /// The UPS has taken a command, or may have.
    pub fn note_command(
        &mut self,
        mapping: &Mapping,
        command: &Command,
        counts: &[u16],
        is_confirmed: bool,
        now: Instant,
    ) {
        let deed = |command: &Command| command.term.and_then(|term| term.does);
        // A countdown that can't be cancelled may not give way to another either.
        let can_cancel = mapping.commands.iter().any(|command| deed(command) == Some(CommandEffect::CancelCut));
        match (deed(command), command.delay(counts)) {
            (Some(CommandEffect::Cut), Some(delay)) => self.cut.order(delay, is_confirmed && can_cancel, now),
            (Some(CommandEffect::CancelCut), _) if is_confirmed => self.cut.cancel(),
            // Of those that state no length, only the short one is routine.
            (Some(CommandEffect::Test), length) => {
                let is_bounded = |length: &Duration| !length.is_zero() || command.class() == CommandClass::Routine;
                self.test_flags.renew(length.filter(is_bounded), now);
                self.own_test = Some(OwnTest::new(now));
            }
            (Some(CommandEffect::CancelTest), _) if is_confirmed => {
                self.test_flags.call_off();
                self.own_test = None;
            }
            _ => {}
        }
    }

    /// To be called before [`update`](Self::update) whenever a reading has changed.
    pub fn note_change(&mut self, layout: &Layout, readings: &Readings) {
        self.evidence.work_out(layout, readings);
    }

    /// Moves on to `now`, and asks for the reads that it needs. Says whether the findings have changed.
    pub fn update(&mut self, readings: &mut Readings, now: Instant) -> bool {
        self.pauses.follow(now);
        let was_testing = self.supply.get().status == Some(Status::BatteryTest);
        self.runtime_filter.confirm_fall(&self.evidence, self.supply.get().status, readings, now);
        self.follow_supply(readings, now);
        let supply = self.supply.get();
        let mut signs = Signs { follows_test: was_testing, ..self.signs(readings, now) };
        let mut verdict = self.findings.verdict.clone();
        // While a change of the supply waits for its reads, the mains may already be back.
        if !self.supply.is_pending() {
            signs = self.runtime_filter.follow(&signs, now);
            self.judge(&mut verdict, &signs, now);
            self.ask_for_due(&signs, readings, now);
            self.ask_for_missing(readings, now);
        }
        self.follow_cut(&mut verdict, readings, now);
        let is_anyone_due = verdict.has_drained(None) || !verdict.logins.is_empty();
        let is_drain_certain = is_anyone_due && !self.rule.is_output_dead();
        let status_read_at = readings.read_at(self.supply_cells()).unwrap_or(now);
        let battery_low = match verdict.of_drain {
            Some(ShutdownReason::BatteryLow) if self.rule.is_output_dead() => Some(true),
            _ if self.runtime_filter.is_unsettled(&self.supply) => self.findings.battery_low,
            _ => self.battery_low(&signs),
        };
        let findings = Findings {
            status: supply.status,
            draining: if is_drain_certain { Some(true) } else { supply.draining.filter(|_| self.sees_drain) },
            battery_low,
            runtime: self.runtime_filter.published(&signs, &self.supply, status_read_at, now),
            lacks_charge: self.rule.draining_since().is_some() && self.rule.estimates().lacks_charge(&signs),
            verdict,
        };
        findings != std::mem::replace(&mut self.findings, findings.clone())
    }

    /// The verdict while the UPS is offline. A drain's clocks and a countdown run on, but nothing rules a shutdown out.
    pub fn while_offline(&mut self, readings: &mut Readings, now: Instant) -> Verdict {
        let mut verdict = self.findings.verdict.clone();
        // With contact, the UPS is on its way to being online, and `update` keeps the verdict.
        if self.rules.is_none() {
            self.pauses.follow(now);
            let signs = self.runtime_filter.follow(&self.signs(readings, now), now);
            self.judge(&mut verdict, &signs, now);
            self.follow_cut(&mut verdict, readings, now);
            self.findings.verdict = verdict.clone();
        }
        verdict.of_drain.take_if(|reason| *reason == ShutdownReason::NotNeeded);
        verdict
    }

    /// For a single reading, which has no history.
    pub fn assume_it_lasted(&mut self, readings: &Readings, now: Instant) {
        if self.sees_drain {
            self.findings.verdict.of_drain =
                Rule::judge_once(&self.signs(readings, now), &self.runtime_filter, &self.policy, now);
        }
    }

    /// The event for a change of the verdict since the last call. A change that is no event is logged here.
    pub fn announce(&mut self, readings: &Readings, now: Instant) -> Option<EventKind> {
        let grounds = Grounds {
            signs: self.signs(readings, now),
            draining_for: self.rule.draining_since().map(|since| now.saturating_duration_since(since)),
            cut_in: self.cut.time_left(now),
            has_cut_warning: self.cut.has_warning(),
        };
        self.announcer.announce(&self.findings.verdict, &grounds)
    }

    fn follow_supply(&mut self, readings: &mut Readings, now: Instant) {
        let Evidence { claims, supply, deciding, runtime, .. } = &self.evidence;
        let [discharge, outage] =
            [claims.discharge(), claims.mains_failure].map(|flag| supply.seen(flag, readings, now));
        self.own_test.take_if(|test| test.follow(discharge.value, now));
        let candidate = claims.supply(self.test_flags.follow(&claims.test_flags, discharge, outage, now));
        // Some clients act on the runtime that comes with "on battery", so it must be one read since.
        let starts_drain = candidate.draining == Some(true) && self.supply.get().draining != Some(true);
        if starts_drain || self.evidence.has_conditional_runtime() {
            self.supply.offer(candidate, &[&deciding[..], &runtime.registers.cells].concat(), readings);
        } else {
            self.supply.offer(candidate, deciding, readings);
        }
    }

    fn signs(&self, readings: &Readings, now: Instant) -> Signs {
        let supply = self.supply.get();
        let (charge, runtime) =
            (self.evidence.charge.number(readings, now), self.evidence.runtime.number(readings, now));
        Signs {
            draining: Seen { value: supply.draining, read_at: self.supply.since().unwrap_or(now) },
            supply_read_at: readings.read_at(&self.evidence.confirming).unwrap_or(now),
            mains_failure: supply.mains_failure,
            blackout: supply.blackout,
            was_cut_near: self.findings.verdict.is_cut_near,
            follows_test: false,
            flag: self.evidence.flag.flag(readings, now),
            is_flag_late: self.rules.as_ref().is_some_and(|rules| rules.is_flag_late),
            charge,
            runtime,
            runtime_trust: self.runtime_filter.trust(runtime, charge.value),
            retried_at: self.retried_at.filter(|_| !readings.awaits_lost()),
        }
    }

    fn judge(&mut self, verdict: &mut Verdict, signs: &Signs, now: Instant) {
        if self.pauses.is_waking() && signs.draining.value.is_none() {
            return;
        }
        let had_drained = verdict.has_drained(None);
        verdict.of_drain = self.rule.judge(signs, &self.policy, now).filter(|_| self.sees_drain);
        if verdict.has_drained(None) && !had_drained {
            self.test_flags.spoil();
        }
        verdict.logins.clear();
        for (login, rule) in &mut self.logins {
            // Whether the battery can be judged at all is the UPS's rule's to say.
            let reason = rule.judge(signs, &login.policy.or_earlier(self.policy), now);
            let reason = reason.filter(|reason| matches!(reason, ShutdownReason::BatteryLow | ShutdownReason::Timer));
            verdict.logins.extend(reason.map(|reason| (login.name.clone(), reason)));
        }
    }

    fn ask_for_due(&self, signs: &Signs, readings: &mut Readings, now: Instant) {
        let Evidence { flag, charge, runtime, .. } = &self.evidence;
        for rule in self.logins.iter().map(|(_, rule)| rule).chain([&self.rule]) {
            let due = rule.due(signs, now);
            for (source, is_due) in [(flag, due.flag), (charge, due.charge), (runtime, due.runtime)] {
                if is_due {
                    source.registers.read_again(readings);
                }
            }
            if let Some(since) = rule.confirming_since() {
                readings.want_since(&self.evidence.confirming, Some(since));
            }
        }
    }

    /// A register that the UPS has refused is otherwise left alone for up to a minute, and may long be back.
    fn ask_for_missing(&mut self, readings: &mut Readings, now: Instant) {
        let Some(draining_since) = self.rule.draining_since() else { return };
        let needed_since = self.rule.confirming_since().filter(|_| self.findings.verdict.of_drain.is_none());
        let is_outdated = |time: Instant| time < needed_since.unwrap_or(draining_since) || now >= time + RETRY_PERIOD;
        if self.retried_at.is_none_or(is_outdated) {
            readings.want_lost(&self.evidence.cells());
            self.retried_at = Some(now);
        }
    }

    fn follow_cut(&mut self, verdict: &mut Verdict, readings: &mut Readings, now: Instant) {
        let signs = CutSigns {
            pending: self.evidence.pending.flag(readings, now),
            imminent: self.evidence.imminent.flag(readings, now),
            is_output_off: self.supply.get().status.map(|status| matches!(status, Status::Off | Status::Starting)),
        };
        self.cut.follow(&signs, now);
        if self.cut.awaits_read(&signs, now) {
            self.evidence.imminent.registers.read_again(readings);
        }
        (verdict.is_cut_near, verdict.is_cut_counting) = (self.cut.is_near(now), self.cut.is_counting());
    }

    /// A sign that the mapping lacks is left out, where an unknown one makes the result unknown.
    fn battery_low(&self, signs: &Signs) -> Option<bool> {
        let Evidence { flag, charge, runtime, .. } = &self.evidence;
        let (levels, thresholds) = (self.rule.levels(signs, &self.policy), self.policy.battery_low);
        // A runtime that is only valid on battery is not missing on mains.
        let is_runtime_expected = !(self.evidence.is_runtime_ruled_out && signs.draining.value == Some(false));
        let figures = [
            (levels.charge, charge.is_mapped(), thresholds.charge.is_set()),
            (levels.runtime, runtime.is_mapped() && is_runtime_expected, thresholds.runtime.is_set()),
        ];
        // A default threshold only backs the flag up, so the flag alone still gives an answer.
        let is_flag_enough = signs.has_timely_flag() && !self.rule.was_figure_low();
        let mut answers = Vec::from_iter(flag.is_mapped().then_some(signs.flag.value));
        for (level, is_expected, is_set_by_user) in figures {
            match level {
                Level::Low | Level::Above => answers.push(Some(level == Level::Low)),
                Level::Unknown if is_expected && (is_set_by_user || !is_flag_enough) => answers.push(None),
                Level::Unknown | Level::NoEstimate | Level::Off => {}
            }
        }
        if answers.is_empty() { None } else { value::any(answers) }
    }
}
