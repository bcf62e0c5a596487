//! The decision whether servers must stop, and the log lines and events that announce its changes.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::warn;

use super::capabilities::ShutdownCapabilities;
use super::drain::NO_DATA_DELAY;
use super::inputs::{Blackout, Policy, RuleInputs};
use crate::mapping::{Layout, ShutdownReason};
use crate::ups::Note;
use crate::ups::event::{EventKind, STATE_LOG};
use crate::ups::wording::cause_text;

/// Whether servers must stop, and why. Every output shows this same value.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Verdict {
    /// The reason that follows from the drain, leaving a coming cut aside. `None` is unknown.
    pub(super) drain_reason: Option<ShutdownReason>,
    /// The output goes off within minutes.
    pub is_cut_near: bool,
    /// A cut of the output is on its way, though perhaps not yet near.
    pub is_cut_counting: bool,
    /// When that cut is due. If only the UPS's own warning announces it, this is the time of the warning.
    pub cut_at: Option<Instant>,
    /// Set while the battery is draining. Without contact, the rule assumes that until its verdict has ended.
    pub draining_since: Option<Instant>,
    /// The own rules of servers and logins that hold, by name.
    pub(super) own_reasons: BTreeMap<Arc<str>, ShutdownReason>,
    /// Set from a NUT primary's `FSD` until the mains is present with no cut on its way. It is no part of `reason`.
    pub forced: Option<Forced>,
}

/// When a NUT primary has ordered its clients to shut down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Forced {
    InThisRun,
    /// The NUT server has not seen the order, and must take it up again.
    BeforeRestart,
}

impl Verdict {
    /// A coming cut outranks the drain's reason, because the return of the mains doesn't cancel it.
    pub fn reason(&self) -> Option<ShutdownReason> {
        if self.is_cut_near { Some(ShutdownReason::OutputCut) } else { self.drain_reason }
    }

    pub fn is_needed(&self) -> Option<bool> {
        self.reason().map(|reason| reason != ShutdownReason::NotNeeded)
    }

    /// Whether the UPS's rule, or any server's or login's own, calls for a shutdown.
    pub fn stops_anyone(&self) -> bool {
        self.is_needed() == Some(true) || !self.own_reasons.is_empty()
    }

    /// Whether the drain's reason stops every host.
    pub fn drain_stops(&self) -> bool {
        self.drain_reason.is_some_and(|reason| reason != ShutdownReason::NotNeeded)
    }

    /// Why the `OwnRule` of this name calls for a shutdown, if it does.
    pub fn own_reason(&self, rule: &str) -> Option<ShutdownReason> {
        self.own_reasons.get(rule).copied()
    }
}

/// Says that `hosts` must stop, why, and at which limit. It does not say that they are told: there may be no output.
pub fn notice(hosts: &str, reason: ShutdownReason, policy: &Policy, layout: &Layout) -> String {
    let limit = limits(reason, policy, ShutdownCapabilities::of(layout)).join(", or ");
    let limit = if limit.is_empty() { limit } else { format!(" The limit is {limit}.") };
    format!("{hosts} must shut down, because {}.{limit}", cause_text(reason))
}

/// The limits that lead to a verdict of this reason, in words.
pub(super) fn limits(reason: ShutdownReason, policy: &Policy, capabilities: ShutdownCapabilities) -> Vec<String> {
    match reason {
        ShutdownReason::BatteryLow => {
            let thresholds = capabilities.thresholds(policy);
            let limits = [
                thresholds.charge().map(|charge| format!("{charge} % charge")),
                thresholds.runtime().map(|runtime| format!("{} left", format_duration(runtime))),
                capabilities.has_flag.then(|| "the UPS's own warning".into()),
            ];
            limits.into_iter().flatten().collect()
        }
        ShutdownReason::Timer => {
            policy.shutdown_after.iter().map(|after| format!("{} on battery", format_duration(*after))).collect()
        }
        ShutdownReason::NoBatteryData => vec![format!("{} on battery without data", format_duration(NO_DATA_DELAY))],
        ShutdownReason::OutputCut | ShutdownReason::NotNeeded => Vec::new(),
    }
}

/// The readings behind a verdict, for its log line and event.
pub struct VerdictContext {
    pub inputs: RuleInputs,
    pub draining_for: Option<Duration>,
    pub cut_in: Option<Duration>,
    pub has_cut_warning: bool,
}

impl VerdictContext {
    /// As in "on battery for 5 min 12 s, mains failed, charge 12 %, 3 min left, the UPS warns of a low battery".
    fn describe(&self) -> String {
        let inputs = &self.inputs;
        let mut parts = vec![match (self.draining_for, inputs.draining.value) {
            (Some(time), _) if !inputs.has_contact() => {
                return format!("no contact with the UPS, which went on battery {} ago", format_duration(time));
            }
            (Some(time), _) => format!("on battery for {}", format_duration(time)),
            (None, _) if inputs.blackout != Blackout::No => "output off".into(),
            (None, Some(_)) => "not on battery".into(),
            (None, None) => "unknown whether on battery".into(),
        }];
        if let Some(has_failed) = inputs.mains_failure {
            parts.push(if has_failed { "mains failed" } else { "mains present" }.into());
        }
        parts.push(match inputs.charge.value {
            Some(charge) => format!("charge {charge} %"),
            None => "charge unknown".into(),
        });
        parts.push(match inputs.runtime.value.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()) {
            Some(runtime) if !inputs.runtime_trust.is_no_estimate => format!("{} left", format_duration(runtime)),
            _ => "time left unknown".into(),
        });
        // When the mains returns, the flag may not have been read again yet.
        if inputs.flag.value == Some(true) && inputs.draining.value != Some(false) {
            parts.push("the UPS warns of a low battery".into());
        }
        if let Some(left) = self.cut_in {
            parts.push(format!("a command turns the output off in {}", format_duration(left)));
        }
        if self.has_cut_warning {
            parts.push("the UPS warns that it is about to shut down".into());
        }
        parts.join(", ")
    }
}

/// Rounds down, because the time left must not promise too much.
fn format_duration(duration: Duration) -> String {
    match (duration.as_secs() / 60, duration.as_secs() % 60) {
        (0, seconds) => format!("{seconds} s"),
        (minutes @ ..10, seconds @ 1..) => format!("{minutes} min {seconds} s"),
        (minutes, _) => format!("{minutes} min"),
    }
}

/// Remembers what has been announced of the verdict, so that each change is announced once.
#[derive(Debug, Default)]
pub struct Announcer {
    announced: Option<Verdict>,
    last_known: Option<ShutdownReason>,
}

impl Announcer {
    /// As with the status, only a change between two known verdicts is an event. Other changes are logged here.
    pub fn announce(
        &mut self,
        verdict: &Verdict,
        context: &VerdictContext,
        notes: &mut Vec<Note>,
    ) -> Option<EventKind> {
        let before = self.announced.replace(verdict.clone());
        let previous = before.as_ref().map_or(Some(ShutdownReason::NotNeeded), Verdict::reason);
        let Some(to) = verdict.reason() else {
            if previous.is_some() {
                warn!(target: STATE_LOG, "It is unknown whether servers must shut down ({}).", context.describe());
            }
            return None;
        };
        let from = self.last_known.replace(to).unwrap_or(ShutdownReason::NotNeeded);
        if previous == Some(to) {
            return None;
        }
        let change = EventKind::ShutdownChanged { from, to, readings: context.describe() };
        if before.is_some() && from != to {
            return Some(change);
        }
        change.log();
        if to != ShutdownReason::NotNeeded {
            notes.push(Note::ShutdownNeeded { reason: to, readings: context.describe() });
        }
        None
    }
}
