//! Decides when to reopen the port, and whether a closed port takes its UPSs offline.
//!
//! Gateways close connections routinely: when they are idle, or after every reply. A serial port can also get stuck,
//! and a connection can be half open.

use std::time::{Duration, Instant};

use super::PortError;
use crate::backoff::Backoff;
use crate::poll::MAX_FAILURES;

const REOPEN_BACKOFF: Backoff = Backoff { first: Duration::from_millis(250), max: Duration::from_secs(3) };
/// A gateway may need a moment to free the connection that it has closed.
const QUICK_RETRY: Duration = Duration::from_millis(50);
/// The UPSs stay online for this long while a closed connection is reopened.
const RECONNECT_GRACE: Duration = Duration::from_millis(1200);
/// A connection that is closed this soon, with no reply, counts as rejected.
const REJECTED_WITHIN: Duration = Duration::from_secs(1);
/// Some network cards ignore requests for up to this long after each connect.
const WARM_UP: Duration = Duration::from_secs(3);
/// A gateway that closes after each reply does so within this time.
const CLOSE_DELAY: Duration = Duration::from_millis(250);
/// After this long without a frame, repeated timeouts make us reopen the port.
const MAX_SILENCE: Duration = Duration::from_secs(5);

/// How the end of a connection affects the UPSs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disconnect {
    /// The UPSs stay online. A read that was in flight is repeated.
    Routine,
    /// The UPSs stay online, but the request in flight may be the cause, so it counts as timed out.
    Suspect,
    /// The UPSs go offline.
    Failure,
}

pub struct Reopening {
    is_remote: bool,
    /// When the port was opened, or the last frame arrived.
    alive_at: Instant,
    /// Frames since the port was opened.
    frames: u32,
    /// Timeouts in a row.
    timeouts: u32,
    /// Rejected connections in a row.
    rejections: u32,
    closes_after_reply: bool,
    /// Whether the next connection gets [`WARM_UP`]: the first one does, and one that follows a working connection.
    needs_warm_up: bool,
    warm_up_until: Option<Instant>,
    /// When the far end closed the connection, as long as the UPSs are still online.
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
            timeouts: 0,
            rejections: 0,
            closes_after_reply: false,
            needs_warm_up: is_remote,
            warm_up_until: None,
            broken_at: None,
            failures: 0,
        }
    }

    pub fn note_opened(&mut self, now: Instant) {
        (self.alive_at, self.frames, self.timeouts, self.broken_at) = (now, 0, 0, None);
        self.warm_up_until = std::mem::take(&mut self.needs_warm_up).then(|| now + WARM_UP);
    }

    /// Any whole frame shows that the port works.
    pub fn note_frames(&mut self, count: u32, now: Instant) {
        if count > 0 {
            self.frames = self.frames.saturating_add(count);
            (self.alive_at, self.timeouts, self.warm_up_until) = (now, 0, None);
            (self.rejections, self.failures) = (0, 0);
        }
    }

    /// Returns whether the timeout counts against the UPS. It does not during [`WARM_UP`].
    pub fn note_timeout(&mut self, now: Instant) -> bool {
        self.timeouts = self.timeouts.saturating_add(1);
        self.warm_up_until.is_none_or(|until| now >= until)
    }

    /// No request may be sent before this time, because the gateway is about to close. A lost write can't be repeated.
    pub fn hold_until(&self) -> Option<Instant> {
        (self.closes_after_reply && self.frames == 1).then(|| self.alive_at + CLOSE_DELAY)
    }

    /// Whether to reopen the port. A TCP connection that has worked is reopened without waiting, which costs nothing.
    pub fn is_due(&self, now: Instant) -> bool {
        self.timeouts >= MAX_FAILURES && ((self.is_remote && self.frames > 0) || now >= self.alive_at + MAX_SILENCE)
    }

    /// Records that the port has closed or can't be opened. With no `error`, we closed it because reopening was due.
    /// Returns how the UPSs are affected, and how long to wait before the port is opened again.
    pub fn note_closed(&mut self, error: Option<&PortError>, now: Instant) -> (Disconnect, Duration) {
        let frames = std::mem::take(&mut self.frames);
        let (disconnect, pause) = match error {
            None => (Disconnect::Routine, QUICK_RETRY),
            Some(PortError::HungUp(_)) if frames > 0 => {
                (self.closes_after_reply, self.needs_warm_up) = (frames == 1, frames > 1);
                (Disconnect::Routine, Duration::ZERO)
            }
            Some(PortError::HungUp(_)) => {
                self.rejections =
                    if now < self.alive_at + REJECTED_WITHIN { self.rejections.saturating_add(1) } else { 0 };
                (
                    if self.rejections < MAX_FAILURES { Disconnect::Suspect } else { Disconnect::Failure },
                    RECONNECT_GRACE / 2,
                )
            }
            Some(PortError::Unreachable(..)) if self.broken_at.is_some() => (Disconnect::Routine, QUICK_RETRY),
            Some(_) => (Disconnect::Failure, Duration::ZERO),
        };
        if disconnect != Disconnect::Failure {
            if error.is_some() {
                self.broken_at.get_or_insert(now);
            }
            return (disconnect, pause);
        }
        let pause = REOPEN_BACKOFF.delay(self.failures);
        (self.broken_at, self.failures) = (None, self.failures.saturating_add(1));
        (disconnect, pause)
    }

    /// Returns true once if a closed connection has not been reopened within [`RECONNECT_GRACE`].
    pub fn take_overdue(&mut self, now: Instant) -> bool {
        self.broken_at.take_if(|at| now >= *at + RECONNECT_GRACE).is_some()
    }
}
