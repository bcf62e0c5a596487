//! When to open the port anew, and whether the UPSs need to know.
//!
//! Gateways close connections as a matter of course: when they are quiet, or after every reply. A port can also be
//! wedged, and a connection half open.

use std::time::{Duration, Instant};

use super::PortError;
use crate::backoff::Backoff;
use crate::poll::MAX_MISSES;

const REOPEN_BACKOFF: Backoff = Backoff { first: Duration::from_millis(250), max: Duration::from_secs(3) };
/// A gateway may need a moment to free the connection that it has closed.
const QUICK_RETRY: Duration = Duration::from_millis(50);
/// So long the last values stand while a connection is made anew.
const MAX_BREAK: Duration = Duration::from_millis(1200);
/// A connection that is closed this soon, with no reply, was turned away.
const SHORT_LIFE: Duration = Duration::from_secs(1);
/// Some network cards are deaf for a moment after each connect.
const WAKING: Duration = Duration::from_secs(3);
/// A gateway that closes after each reply does so within this time.
const CLOSING: Duration = Duration::from_millis(250);
const MAX_SILENCE: Duration = Duration::from_secs(5);

/// How the end of a connection is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// Nobody is told. A read that was under way is made again.
    Passing,
    /// The same, but that read may be the cause, so it counts as missed.
    Suspect,
    Failure,
}

pub struct Reopening {
    is_remote: bool,
    /// The opening, or the last frame since.
    alive_at: Instant,
    frames: u32,
    misses: u32,
    turned_away: u32,
    closes_after_reply: bool,
    /// Until the first opening, and after a connection that has worked.
    may_be_deaf: bool,
    waking_until: Option<Instant>,
    /// When the far end closed the connection, while the UPSs have not been told.
    broken_at: Option<Instant>,
    /// Failures of the port since the last frame.
    failures: u32,
}

impl Reopening {
    pub fn new(is_remote: bool, now: Instant) -> Self {
        Self {
            is_remote,
            alive_at: now,
            frames: 0,
            misses: 0,
            turned_away: 0,
            closes_after_reply: false,
            may_be_deaf: is_remote,
            waking_until: None,
            broken_at: None,
            failures: 0,
        }
    }

    pub fn note_opened(&mut self, now: Instant) {
        (self.alive_at, self.frames, self.misses, self.broken_at) = (now, 0, 0, None);
        self.waking_until = std::mem::take(&mut self.may_be_deaf).then(|| now + WAKING);
    }

    /// Any whole frame shows that the port works.
    pub fn note_frames(&mut self, count: u32, now: Instant) {
        if count > 0 {
            self.frames = self.frames.saturating_add(count);
            (self.alive_at, self.misses, self.waking_until) = (now, 0, None);
            (self.turned_away, self.failures) = (0, 0);
        }
    }

    /// Says whether it counts against the UPS.
    pub fn note_miss(&mut self, now: Instant) -> bool {
        self.misses = self.misses.saturating_add(1);
        self.waking_until.is_none_or(|until| now >= until)
    }

    /// A request that crosses the gateway's closing would be lost, and a write can't be made again.
    pub fn hold_until(&self) -> Option<Instant> {
        (self.closes_after_reply && self.frames == 1).then(|| self.alive_at + CLOSING)
    }

    /// A connection that has worked is made anew at once, which costs nothing.
    pub fn is_due(&self, now: Instant) -> bool {
        self.misses >= MAX_MISSES && ((self.is_remote && self.frames > 0) || now >= self.alive_at + MAX_SILENCE)
    }

    /// The port has closed or can't be opened; with no `error`, it was due. Also gives the pause until the next try.
    pub fn note_closed(&mut self, error: Option<&PortError>, now: Instant) -> (Loss, Duration) {
        let frames = std::mem::take(&mut self.frames);
        let (loss, pause) = match error {
            None => (Loss::Passing, QUICK_RETRY),
            Some(PortError::HungUp(_)) if frames > 0 => {
                (self.closes_after_reply, self.may_be_deaf) = (frames == 1, frames > 1);
                (Loss::Passing, Duration::ZERO)
            }
            Some(PortError::HungUp(_)) => {
                self.turned_away =
                    if now < self.alive_at + SHORT_LIFE { self.turned_away.saturating_add(1) } else { 0 };
                (if self.turned_away < MAX_MISSES { Loss::Suspect } else { Loss::Failure }, MAX_BREAK / 2)
            }
            Some(PortError::Unreachable(..)) if self.broken_at.is_some() => (Loss::Passing, QUICK_RETRY),
            Some(_) => (Loss::Failure, Duration::ZERO),
        };
        if loss != Loss::Failure {
            self.broken_at = self.broken_at.or(error.map(|_| now));
            return (loss, pause);
        }
        let pause = REOPEN_BACKOFF.delay(self.failures);
        (self.broken_at, self.failures) = (None, self.failures.saturating_add(1));
        (loss, pause)
    }

    /// Says once that a connection which was closed has not been made anew in time.
    pub fn take_overdue(&mut self, now: Instant) -> bool {
        self.broken_at.take_if(|at| now >= *at + MAX_BREAK).is_some()
    }
}
