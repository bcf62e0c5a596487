//! What the rule has concluded, and the words for the log and the event.

use std::sync::Arc;
use std::time::Duration;

use tracing::{info, warn};

use super::signs::{Blackout, Signs};
use crate::mapping::ShutdownReason;
use crate::ups::event::{EventKind, STATE_LOG, verdict_text};

/// What every output shows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Verdict {
    /// That of the battery and the timer. `None` is unknown.
    pub(super) of_drain: Option<ShutdownReason>,
    /// The output goes off within minutes.
    pub is_cut_near: bool,
    /// A cut of the output is on its way, though perhaps not yet near.
    pub is_cut_counting: bool,
    /// The logins whose own, earlier rule holds.
    pub(super) logins: Vec<(Arc<str>, ShutdownReason)>,
}

impl Verdict {
    /// A cut comes first, since the mains' return doesn't call it off.
    pub fn reason(&self) -> Option<ShutdownReason> {
        if self.is_cut_near { Some(ShutdownReason::OutputCut) } else { self.of_drain }
    }

    pub fn is_needed(&self) -> Option<bool> {
        self.reason().map(|reason| reason != ShutdownReason::NotNeeded)
    }

    /// Whether any host is told to stop.
    pub fn stops_anyone(&self) -> bool {
        self.is_needed() == Some(true) || !self.logins.is_empty()
    }

    /// Whether the drain has gone far enough: for everyone, or for this login.
    pub fn has_drained(&self, login: Option<&str>) -> bool {
        self.of_drain.is_some_and(|reason| reason != ShutdownReason::NotNeeded)
            || self.logins.iter().any(|(name, _)| Some(&**name) == login)
    }
}

/// The readings behind a verdict.
pub struct Grounds {
    pub signs: Signs,
    pub draining_for: Option<Duration>,
    pub cut_in: Option<Duration>,
    pub has_cut_warning: bool,
}

impl Grounds {
    /// As in "on battery for 5 min 12 s, mains failed, charge 12 %, 3 min left, the UPS warns of a low battery".
    fn in_words(&self) -> String {
        let signs = &self.signs;
        let mut parts = vec![match (self.draining_for, signs.draining.value) {
            (Some(time), _) if !signs.has_contact() => {
                return format!("no contact with the UPS, which went on battery {} ago", duration_in_words(time));
            }
            (Some(time), _) => format!("on battery for {}", duration_in_words(time)),
            (None, _) if signs.blackout != Blackout::No => "output off".into(),
            (None, Some(_)) => "not on battery".into(),
            (None, None) => "unknown whether on battery".into(),
        }];
        if let Some(has_failed) = signs.mains_failure {
            parts.push(if has_failed { "mains failed" } else { "mains present" }.into());
        }
        parts.push(match signs.charge.value {
            Some(charge) => format!("charge {charge} %"),
            None => "charge unknown".into(),
        });
        parts.push(match signs.runtime.value.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()) {
            Some(runtime) if !signs.runtime_trust.is_no_estimate => format!("{} left", duration_in_words(runtime)),
            _ => "time left unknown".into(),
        });
        if signs.flag.value == Some(true) {
            parts.push("the UPS warns of a low battery".into());
        }
        if let Some(left) = self.cut_in {
            parts.push(format!("a command turns the output off in {}", duration_in_words(left)));
        }
        if self.has_cut_warning {
            parts.push("the UPS warns that it is about to shut down".into());
        }
        parts.join(", ")
    }
}

/// Rounds down, because the time left must not promise too much.
fn duration_in_words(duration: Duration) -> String {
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
    pub fn announce(&mut self, verdict: &Verdict, grounds: &Grounds) -> Option<EventKind> {
        let before = self.announced.replace(verdict.clone());
        log_logins(before.as_ref().map_or(&[], |before| &before.logins), &verdict.logins, grounds);
        let previous = before.as_ref().map_or(Some(ShutdownReason::NotNeeded), Verdict::reason);
        let Some(to) = verdict.reason() else {
            if previous.is_some() {
                warn!(target: STATE_LOG, "It is unknown whether servers must shut down ({}).", grounds.in_words());
            }
            return None;
        };
        let from = self.last_known.replace(to).unwrap_or(ShutdownReason::NotNeeded);
        if previous == Some(to) {
            return None;
        }
        let change = EventKind::ShutdownChanged { from, to, readings: grounds.in_words() };
        if before.is_some() && from != to {
            return Some(change);
        }
        change.log();
        None
    }
}

type Logins = [(Arc<str>, ShutdownReason)];

fn log_logins(before: &Logins, now: &Logins, grounds: &Grounds) {
    let text =
        |name: &str, reason| verdict_text(&format!("Hosts with the login `{name}`"), reason, &grounds.in_words());
    for (name, reason) in now.iter().filter(|login| !before.contains(login)) {
        warn!(target: STATE_LOG, "{} [shutdown needed for login `{name}`: {reason}]", text(name, *reason));
    }
    for (name, _) in before.iter().filter(|(name, _)| now.iter().all(|(other, _)| other != name)) {
        info!(target: STATE_LOG, "{} [shutdown for login `{name}`: not_needed]", text(name, ShutdownReason::NotNeeded));
    }
}
