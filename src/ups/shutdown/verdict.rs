//! What the rule has concluded, and the words for the log and the event.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use tracing::{info, warn};

use super::signs::{Blackout, Signs};
use crate::mapping::ShutdownReason;

/// The target of the lines that announce a verdict.
pub const VERDICT_LOG: &str = module_path!();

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

/// An event.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Change {
    from: ShutdownReason,
    to: ShutdownReason,
    readings: String,
}

/// The readings behind a verdict.
pub struct Grounds {
    pub signs: Signs,
    pub draining_for: Option<Duration>,
    pub cut_in: Option<Duration>,
    pub has_cut_warning: bool,
}

impl Grounds {
    fn words(&self) -> String {
        let either = |flag: Option<bool>, yes, no| flag.map_or("unknown", |flag| if flag { yes } else { no });
        let number = |value: Option<f64>, unit| value.map_or("unknown".into(), |value| format!("{value} {unit}"));
        let supply = match (self.draining_for, self.signs.draining.value) {
            (Some(time), _) if !self.signs.has_contact() => {
                return format!("no contact with the UPS, whose battery began to drain {} s ago", time.as_secs());
            }
            (None, _) if self.signs.blackout != Blackout::No => "output off".into(),
            (Some(time), _) => format!("draining for {} s", time.as_secs()),
            (None, Some(_)) => "not draining".into(),
            (None, None) => "supply unknown".into(),
        };
        let cut = self.cut_in.map(|left| format!(", output off in {:.0} s by a command", left.as_secs_f64()));
        format!(
            "{supply}, mains {}, low-battery flag {}, charge {}, runtime {}{}{}",
            either(self.signs.mains_failure, "failed", "present"),
            either(self.signs.flag.value, "up", "down"),
            number(self.signs.charge.value, "%"),
            number(self.signs.runtime.value, "s"),
            cut.unwrap_or_default(),
            if self.has_cut_warning { ", the UPS says that its shutdown is imminent" } else { "" },
        )
    }
}

/// What has been said of the verdict so far.
#[derive(Debug, Default)]
pub struct Announcer {
    said: Option<Verdict>,
    last_known: Option<ShutdownReason>,
}

impl Announcer {
    /// Logs each change. As for the status, an event is between two known verdicts, and the first is none.
    pub fn announce(&mut self, verdict: &Verdict, grounds: &Grounds) -> Option<Change> {
        let before = self.said.replace(verdict.clone());
        let logins_before = before.as_ref().map_or(&[][..], |before| &before.logins);
        for (name, reason) in verdict.logins.iter().filter(|login| !logins_before.contains(login)) {
            warn!("shutdown needed for login `{name}`: {reason} ({})", grounds.words());
        }
        for (name, _) in logins_before.iter().filter(|(name, _)| verdict.logins.iter().all(|(other, _)| other != name))
        {
            info!("shutdown for login `{name}`: not_needed ({})", grounds.words());
        }
        match verdict.reason() {
            same if same == before.as_ref().map_or(Some(ShutdownReason::NotNeeded), Verdict::reason) => {}
            None => warn!("it is unknown whether a shutdown is needed ({})", grounds.words()),
            Some(ShutdownReason::NotNeeded) => info!("shutdown: not_needed ({})", grounds.words()),
            Some(reason) => warn!("shutdown needed: {reason} ({})", grounds.words()),
        }
        let to = verdict.reason()?;
        let from = self.last_known.replace(to).or(before.map(|_| ShutdownReason::NotNeeded))?;
        (from != to).then(|| Change { from, to, readings: grounds.words() })
    }
}
