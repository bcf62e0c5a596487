//! What to do about retained messages that the broker did not take.

use std::time::{Duration, Instant};

use crate::backoff::Backoff;

const RESEND_BACKOFF: Backoff = Backoff { first: Duration::from_secs(1), max: Duration::from_secs(300) };
/// A refusal that comes later than this after a resend is a new fault, and starts the back-off again.
const SAME_FAULT_WINDOW: Duration = Duration::from_secs(30);
/// Any broker takes this much, so a smaller message is turned away for another reason.
const LEAST_ROOM: usize = 8 << 10;
const DISCOVERY_PAUSE: Duration = Duration::from_secs(3600);

/// When to send everything again. A refusal may last for ever, so the pauses grow.
#[derive(Default)]
pub struct Repairs {
    due: Option<Instant>,
    last_due: Option<Instant>,
    retries: u32,
}

impl Repairs {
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

/// Learns the size that a broker takes, where it doesn't say.
#[derive(Default)]
pub struct DiscoveryLimit {
    room: Option<usize>,
    /// A connection has ended at a discovery message, and the broker has taken none since.
    is_suspected: bool,
    paused_until: Option<Instant>,
}

impl DiscoveryLimit {
    /// `None` while discovery is paused.
    pub fn room(&self, told: usize, now: Instant) -> Option<usize> {
        self.paused_until.is_none_or(|until| now >= until).then(|| told.min(self.room.unwrap_or(told)))
    }

    pub fn note_taken(&mut self) {
        self.is_suspected = false;
    }

    /// Says whether smaller parts may help.
    pub fn note_too_large(&mut self, size: usize) -> bool {
        let may_help = size > LEAST_ROOM;
        if may_help {
            self.room = Some(self.room.unwrap_or(usize::MAX).min(LEAST_ROOM.max(size / 2)));
        }
        may_help
    }

    /// Once may be chance.
    pub fn note_too_slow(&mut self, size: usize) {
        if size > LEAST_ROOM && std::mem::replace(&mut self.is_suspected, true) {
            self.note_too_large(size);
        }
    }

    /// Once may be chance. Says whether discovery is paused now, so that the rest can work.
    pub fn note_closed(&mut self, size: usize, now: Instant) -> bool {
        let is_hopeless = std::mem::replace(&mut self.is_suspected, true) && !self.note_too_large(size);
        if is_hopeless {
            self.paused_until = Some(now + DISCOVERY_PAUSE);
        }
        is_hopeless
    }
}
