//! Tracks a coming cut of the UPS's output: a countdown that the bridge has sent, or the UPS's own warning.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::debounce::{Debounce, Sample};
use crate::ups::timeline::{Stamp, Timeline};

/// Servers are told this long before the end of a countdown.
const WARNING_TIME: Duration = Duration::from_secs(300);
/// A cut that is this late has happened unnoticed, or never will. The limit keeps servers from staying down for ever.
const MAX_LATENESS: Duration = Duration::from_secs(60);
/// A UPS's timer may be ahead of ours by this much.
const MAX_EARLINESS: Duration = Duration::from_secs(30);
/// Beyond this many, the second-oldest is forgotten, because a UPS runs either its first countdown or its latest.
const MAX_COUNTDOWNS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct CutInputs {
    /// The UPS's flags "shutdown pending" (a countdown is running) and "shutdown imminent".
    pub pending: Sample<bool>,
    pub imminent: Sample<bool>,
    pub is_output_off: Option<bool>,
}

#[derive(Debug, Default)]
pub struct Cut {
    /// The countdowns that the UPS may be running, oldest first.
    countdowns: Vec<Countdown>,
    warning: Warning,
    imminent: Debounce,
    is_output_off: bool,
}

#[derive(Debug)]
struct Countdown {
    sent_at: Instant,
    ends: Instant,
    /// Set once the UPS has shown "shutdown pending". If that flag then clears, someone has cancelled at the panel.
    pending_cleared: Option<Debounce>,
    /// The state of the output was unknown when the countdown ended.
    ended_while_unknown: bool,
}

/// The state of "shutdown imminent". Only a rising edge counts, because a flag that is always set would stop servers as
/// they boot.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Warning {
    #[default]
    Ignored,
    Down,
    Risen(Instant),
}

/// A [`Countdown`] in the saved state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedCountdown {
    sent_at: Stamp,
    ends: Stamp,
    /// The UPS has shown "shutdown pending" for this countdown.
    was_shown: bool,
    /// Set after a reboot: the countdown resumes only if the UPS shows one.
    pub must_be_shown: bool,
}

/// A [`Warning`] other than `Ignored`, in the saved state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SavedWarning {
    Down,
    Risen(Stamp),
}

impl Cut {
    pub fn save_countdowns(&self, timeline: Timeline) -> impl Iterator<Item = SavedCountdown> {
        self.countdowns.iter().map(move |countdown| SavedCountdown {
            sent_at: timeline.stamp(countdown.sent_at),
            ends: timeline.stamp(countdown.ends),
            was_shown: countdown.pending_cleared.is_some(),
            must_be_shown: false,
        })
    }

    pub fn save_warning(&self, timeline: Timeline) -> Option<SavedWarning> {
        match self.warning {
            Warning::Ignored => None,
            Warning::Down => Some(SavedWarning::Down),
            Warning::Risen(since) => Some(SavedWarning::Risen(timeline.stamp(since))),
        }
    }

    /// Continues a saved countdown, unless it has ended or was cancelled while the bridge was down.
    /// `pending` is the UPS's flag "shutdown pending".
    pub fn resume_countdown(
        &mut self,
        saved: &SavedCountdown,
        pending: Option<bool>,
        timeline: Timeline,
        now: Instant,
    ) {
        let (sent_at, ends) = (timeline.instant(saved.sent_at), timeline.instant(saved.ends));
        let is_cancelled = saved.was_shown && pending == Some(false);
        let is_running = pending == Some(true) || (now < ends && !is_cancelled && !saved.must_be_shown);
        if is_running && self.countdowns.len() < MAX_COUNTDOWNS {
            let pending_cleared = saved.was_shown.then(Debounce::default);
            self.countdowns.push(Countdown { sent_at, ends, pending_cleared, ended_while_unknown: false });
        }
    }

    pub fn resume_warning(&mut self, saved: SavedWarning, timeline: Timeline) {
        if self.warning == Warning::Ignored {
            self.warning = match saved {
                SavedWarning::Down => Warning::Down,
                SavedWarning::Risen(since) => Warning::Risen(timeline.instant(since)),
            };
        }
    }

    /// Adds a countdown. Earlier ones may still be running, unless this one is known to replace them.
    pub fn add_countdown(&mut self, delay: Duration, replaces: bool, now: Instant) {
        if replaces {
            self.countdowns.clear();
        } else if self.countdowns.len() == MAX_COUNTDOWNS {
            self.countdowns.remove(1);
        }
        self.countdowns.push(Countdown {
            sent_at: now,
            ends: now + delay,
            pending_cleared: None,
            ended_while_unknown: false,
        });
    }

    pub fn cancel(&mut self) {
        (self.countdowns, self.warning) = (Vec::new(), Warning::Ignored);
    }

    pub fn update(&mut self, inputs: &CutInputs, now: Instant) {
        let is_off = inputs.is_output_off.unwrap_or(self.is_output_off);
        let has_gone_off = !std::mem::replace(&mut self.is_output_off, is_off) && is_off;
        // An output that went off for another cause, such as a stop, may come back while the UPS still counts.
        let has_immediate_cut = self.countdowns.iter().any(|countdown| countdown.ends == countdown.sent_at);
        let has_happened = |countdown: &Countdown| match inputs.pending.value {
            Some(is_pending) => has_gone_off && !is_pending,
            None => has_gone_off && !has_immediate_cut && now + MAX_EARLINESS >= countdown.ends,
        };
        if self.countdowns.iter().any(has_happened) {
            self.countdowns.clear();
        }
        self.countdowns.retain_mut(|countdown| !countdown.is_over(inputs, is_off, now));
        let has_held = self.imminent.update(inputs.imminent, Duration::ZERO, now);
        self.warning = match self.warning {
            _ if inputs.imminent.value == Some(false) => Warning::Down,
            _ if is_off => Warning::Ignored,
            Warning::Down if has_held => Warning::Risen(now),
            Warning::Risen(since) if now >= since + WARNING_TIME + MAX_LATENESS => Warning::Ignored,
            unchanged => unchanged,
        };
    }

    /// Whether a cut is on its way, however far off.
    pub fn is_counting(&self) -> bool {
        !self.is_output_off && (!self.countdowns.is_empty() || self.has_warning())
    }

    pub fn is_near(&self, now: Instant) -> bool {
        self.is_counting() && (self.time_left(now).is_some_and(|left| left <= WARNING_TIME) || self.has_warning())
    }

    /// The time left of the bridge's nearest countdown.
    pub fn time_left(&self, now: Instant) -> Option<Duration> {
        self.countdowns.iter().map(|countdown| countdown.ends.saturating_duration_since(now)).min()
    }

    /// The end of the nearest countdown. A warning names no time, so its cut may come at any moment after it.
    pub fn due_at(&self) -> Option<Instant> {
        let warned_at = if let Warning::Risen(since) = self.warning { Some(since) } else { None };
        self.countdowns.iter().map(|countdown| countdown.ends).min().or(warned_at).filter(|_| self.is_counting())
    }

    pub fn has_warning(&self) -> bool {
        matches!(self.warning, Warning::Risen(_))
    }

    pub fn awaits_read(&self, inputs: &CutInputs, now: Instant) -> bool {
        self.imminent.awaits_read(inputs.imminent.read_at, Duration::ZERO, now)
    }
}

impl Countdown {
    fn is_over(&mut self, inputs: &CutInputs, is_output_off: bool, now: Instant) -> bool {
        let pending = inputs.pending;
        // On battery, a UPS may fall silent with its output. Hosts that boot when it is back must stay up.
        self.ended_while_unknown |= inputs.is_output_off.is_none() && now >= self.ends;
        if self.ended_while_unknown && inputs.is_output_off.is_some() && pending.value != Some(true) {
            return true;
        }
        if pending.value == Some(true) && pending.read_at > self.sent_at {
            self.pending_cleared.get_or_insert_default();
        }
        let is_cancelled = self
            .pending_cleared
            .as_mut()
            .is_some_and(|cleared| cleared.update(pending.inverted(), Duration::ZERO, now));
        is_cancelled || now >= self.ends + if is_output_off { Duration::ZERO } else { MAX_LATENESS }
    }
}
