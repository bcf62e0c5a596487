//! Recovers from retained messages that the broker has refused or lost: resends them, or splits discovery up.

use std::time::{Duration, Instant};

use crate::backoff::Backoff;

const RESEND_BACKOFF: Backoff = Backoff { first: Duration::from_secs(1), max: Duration::from_secs(300) };
/// A refusal that comes later than this after a resend is a new fault, and starts the back-off again.
const SAME_FAULT_WINDOW: Duration = Duration::from_secs(30);
/// Any broker accepts this size, so a smaller message is refused for another reason.
const MIN_LIMIT: usize = 8 << 10;
const DISCOVERY_PAUSE: Duration = Duration::from_secs(3600);

/// Schedules a resend of all retained topics. A refusal may be permanent, so the resends back off.
#[derive(Default)]
pub struct ResendTimer {
    due: Option<Instant>,
    last_due: Option<Instant>,
    retries: u32,
}

impl ResendTimer {
    pub fn note_fault(&mut self, now: Instant) {
        if self.due.is_none() {
            let is_same_fault = self.last_due.is_some_and(|due| now < due + SAME_FAULT_WINDOW);
            // Each resend repeats every retained topic, so the back-off advances two steps at a time.
            self.retries = if is_same_fault { self.retries.saturating_add(2) } else { 0 };
            self.due = Some(now + RESEND_BACKOFF.delay(self.retries));
            self.last_due = self.due;
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.due
    }

    pub fn take_due(&mut self, now: Instant) -> bool {
        self.due.take_if(|due| now >= *due).is_some()
    }
}

/// Learns the largest discovery message that a broker accepts, if its CONNACK does not say.
#[derive(Default)]
pub struct DiscoveryLimit {
    limit: Option<usize>,
    /// Whether a connection has ended at a discovery message, and the broker has accepted none since.
    is_suspected: bool,
    paused_until: Option<Instant>,
}

impl DiscoveryLimit {
    /// The size limit for discovery, given the one from CONNACK. `None` while discovery is paused.
    pub fn max_size(&self, advertised: usize, now: Instant) -> Option<usize> {
        let is_paused = self.paused_until.is_some_and(|until| now < until);
        if is_paused { None } else { Some(advertised.min(self.limit.unwrap_or(usize::MAX))) }
    }

    pub fn note_accepted(&mut self) {
        self.is_suspected = false;
    }

    /// Lowers the limit to half of `size`. Returns whether smaller parts may help.
    pub fn note_too_large(&mut self, size: usize) -> bool {
        let may_help = size > MIN_LIMIT;
        if may_help {
            self.limit = Some(self.limit.unwrap_or(usize::MAX).min(MIN_LIMIT.max(size / 2)));
        }
        may_help
    }

    /// Records that a discovery message outlasted the keep-alive. From the second time in a row, this lowers the limit.
    pub fn note_too_slow(&mut self, size: usize) {
        if size > MIN_LIMIT && std::mem::replace(&mut self.is_suspected, true) {
            self.note_too_large(size);
        }
    }

    /// Records that the broker closed the connection at a discovery message. From the second time in a row, this lowers
    /// the limit or, failing that, pauses discovery so that the rest can work. Returns whether it has paused.
    pub fn note_closed(&mut self, size: usize, now: Instant) -> bool {
        let must_pause = std::mem::replace(&mut self.is_suspected, true) && !self.note_too_large(size);
        if must_pause {
            self.paused_until = Some(now + DISCOVERY_PAUSE);
        }
        must_pause
    }
}
