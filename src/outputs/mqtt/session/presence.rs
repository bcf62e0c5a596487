//! Compares `availability` on the broker with what we last sent there.

use std::time::{Duration, Instant};

use crate::outputs::mqtt::{OFFLINE, ONLINE};

/// A broker may answer a ping before it has passed an earlier message on.
const ECHO_TIME: Duration = Duration::from_secs(2);

#[derive(Debug, PartialEq, Eq)]
pub enum Finding {
    /// By the will of an earlier connection, which the broker has only now given up.
    Overwritten,
    Unheard,
}

#[derive(Default)]
pub struct Presence {
    said: String,
    heard: Option<Vec<u8>>,
    has_echoed: bool,
    is_listening: bool,
    /// Nothing is concluded before the broker has confirmed this time.
    due: Option<Instant>,
    has_repeated: bool,
}

impl Presence {
    pub fn note_listening(&mut self, now: Instant) {
        if !std::mem::replace(&mut self.is_listening, true) {
            self.due = Some(now + ECHO_TIME);
        }
    }

    pub fn note_said(&mut self, payload: &str, now: Instant) {
        (self.said, self.due) = (payload.into(), Some(now + ECHO_TIME));
    }

    pub fn note_heard(&mut self, payload: Vec<u8>, now: Instant) {
        if payload == self.said.as_bytes() {
            (self.has_echoed, self.has_repeated) = (true, false);
        }
        self.heard = Some(payload);
        self.due.get_or_insert(now);
    }

    pub fn check(&mut self, confirmed_at: Instant) -> Option<Finding> {
        self.due.take_if(|due| self.is_listening && !self.said.is_empty() && confirmed_at >= *due)?;
        let is_overwritten = self.said == ONLINE && self.heard.as_deref() == Some(OFFLINE.as_bytes());
        if is_overwritten && !std::mem::replace(&mut self.has_repeated, true) {
            return Some(Finding::Overwritten);
        }
        (!self.has_echoed).then_some(Finding::Unheard)
    }
}
