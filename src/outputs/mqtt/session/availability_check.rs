//! Subscribes to our own `availability`, and compares what the broker delivers with what we last sent there.

use std::time::{Duration, Instant};

use crate::outputs::mqtt::{OFFLINE, ONLINE};

/// The wait for our own message to come back. A broker may send a PINGRESP before it has passed that message on.
const ECHO_TIME: Duration = Duration::from_secs(2);

#[derive(Debug, PartialEq, Eq)]
pub enum Finding {
    /// The last will of an earlier connection, which the broker has only now timed out, has replaced `online`.
    Overwritten,
    /// No message of ours has come back.
    NoEcho,
}

#[derive(Default)]
pub struct AvailabilityCheck {
    sent: String,
    received: Option<Vec<u8>>,
    has_echoed: bool,
    is_subscribed: bool,
    /// The check waits until the broker has acknowledged a packet sent at this time or later.
    due: Option<Instant>,
    has_resent: bool,
}

impl AvailabilityCheck {
    pub fn note_subscribed(&mut self, now: Instant) {
        if !std::mem::replace(&mut self.is_subscribed, true) {
            self.due = Some(now + ECHO_TIME);
        }
    }

    pub fn note_sent(&mut self, payload: &str, now: Instant) {
        (self.sent, self.due) = (payload.into(), Some(now + ECHO_TIME));
    }

    pub fn note_received(&mut self, payload: Vec<u8>, now: Instant) {
        if payload == self.sent.as_bytes() {
            (self.has_echoed, self.has_resent) = (true, false);
        }
        self.received = Some(payload);
        self.due.get_or_insert(now);
    }

    pub fn check(&mut self, acked_at: Instant) -> Option<Finding> {
        self.due.take_if(|due| self.is_subscribed && !self.sent.is_empty() && acked_at >= *due)?;
        let is_overwritten = self.sent == ONLINE && self.received.as_deref() == Some(OFFLINE.as_bytes());
        if is_overwritten && !std::mem::replace(&mut self.has_resent, true) {
            return Some(Finding::Overwritten);
        }
        (!self.has_echoed).then_some(Finding::NoEcho)
    }
}
