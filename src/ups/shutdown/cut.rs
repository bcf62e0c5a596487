//! A cut of the output that is on its way: by a command of ours, or by the UPS's own sign.

use std::time::{Duration, Instant};

use super::hold::{Hold, Seen};

/// Servers are told this long before the end of a countdown.
const WARNING: Duration = Duration::from_secs(300);
/// A cut that is this late has happened unseen, or won't. It must not keep servers down for ever.
const MAX_LATENESS: Duration = Duration::from_secs(60);
/// A UPS's timer may be ahead of ours by this much.
const MAX_EARLINESS: Duration = Duration::from_secs(30);
/// Past this, the second-oldest is forgotten: a UPS keeps either its first order or its latest.
const MAX_COUNTDOWNS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct CutSigns {
    /// The UPS shows that it counts down.
    pub pending: Seen<bool>,
    pub imminent: Seen<bool>,
    pub is_output_off: Option<bool>,
}

#[derive(Debug, Default)]
pub struct Cut {
    /// Each that the UPS may be running, the oldest first.
    countdowns: Vec<Countdown>,
    warning: Warning,
    imminent: Hold,
    is_output_off: bool,
}

#[derive(Debug)]
struct Countdown {
    ordered: Instant,
    ends: Instant,
    /// Set once the UPS has shown it. If that sign falls, someone has cancelled it at the panel.
    hidden: Option<Hold>,
    /// Nothing was known of the output when it ended.
    has_ended_unseen: bool,
}

/// Only a sign that was seen to rise counts, since one that always stands would stop servers as they boot.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Warning {
    #[default]
    Ignored,
    Down,
    Risen(Instant),
}

impl Cut {
    /// Unless it is known to replace them, earlier countdowns may still run.
    pub fn order(&mut self, delay: Duration, replaces: bool, now: Instant) {
        if replaces {
            self.countdowns.clear();
        } else if self.countdowns.len() == MAX_COUNTDOWNS {
            self.countdowns.remove(1);
        }
        self.countdowns.push(Countdown { ordered: now, ends: now + delay, hidden: None, has_ended_unseen: false });
    }

    pub fn cancel(&mut self) {
        (self.countdowns, self.warning) = (Vec::new(), Warning::Ignored);
    }

    pub fn follow(&mut self, signs: &CutSigns, now: Instant) {
        let is_off = signs.is_output_off.unwrap_or(self.is_output_off);
        let has_gone_off = !std::mem::replace(&mut self.is_output_off, is_off) && is_off;
        // An output that went off for another cause, such as a stop, may come back while the UPS still counts.
        let is_stopped = self.countdowns.iter().any(|countdown| countdown.ends == countdown.ordered);
        let has_happened = |countdown: &Countdown| match signs.pending.value {
            Some(is_pending) => has_gone_off && !is_pending,
            None => has_gone_off && !is_stopped && now + MAX_EARLINESS >= countdown.ends,
        };
        if self.countdowns.iter().any(has_happened) {
            self.countdowns.clear();
        }
        self.countdowns.retain_mut(|countdown| !countdown.is_over(signs, is_off, now));
        let has_held = self.imminent.follow(signs.imminent, Duration::ZERO, now);
        self.warning = match self.warning {
            _ if signs.imminent.value == Some(false) => Warning::Down,
            _ if is_off => Warning::Ignored,
            Warning::Down if has_held => Warning::Risen(now),
            Warning::Risen(since) if now >= since + WARNING + MAX_LATENESS => Warning::Ignored,
            unchanged => unchanged,
        };
    }

    /// Whether a cut is on its way, however far off.
    pub fn is_counting(&self) -> bool {
        !self.is_output_off && (!self.countdowns.is_empty() || self.has_warning())
    }

    pub fn is_near(&self, now: Instant) -> bool {
        self.is_counting() && (self.time_left(now).is_some_and(|left| left <= WARNING) || self.has_warning())
    }

    /// Of our nearest countdown.
    pub fn time_left(&self, now: Instant) -> Option<Duration> {
        self.countdowns.iter().map(|countdown| countdown.ends.saturating_duration_since(now)).min()
    }

    pub fn has_warning(&self) -> bool {
        matches!(self.warning, Warning::Risen(_))
    }

    pub fn awaits_read(&self, signs: &CutSigns, now: Instant) -> bool {
        self.imminent.awaits_read(signs.imminent.read_at, Duration::ZERO, now)
    }
}

impl Countdown {
    fn is_over(&mut self, signs: &CutSigns, is_output_off: bool, now: Instant) -> bool {
        let pending = signs.pending;
        // On battery, a UPS may fall silent with its output. Hosts that boot when it is back must stay up.
        self.has_ended_unseen |= signs.is_output_off.is_none() && now >= self.ends;
        if self.has_ended_unseen && signs.is_output_off.is_some() && pending.value != Some(true) {
            return true;
        }
        if pending.value == Some(true) && pending.read_at > self.ordered {
            self.hidden.get_or_insert_default();
        }
        let is_cancelled =
            self.hidden.as_mut().is_some_and(|hold| hold.follow(pending.inverted(), Duration::ZERO, now));
        is_cancelled || now >= self.ends + if is_output_off { Duration::ZERO } else { MAX_LATENESS }
    }
}
