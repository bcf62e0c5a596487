//! The requests that a Modbus TCP gateway may still be working on, though we have given them up.
//!
//! A gateway waits for a dead unit as long as its own timeout says, and meanwhile serves no other.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The longest that a gateway is taken to wait for a unit.
const GATEWAY_PATIENCE: Duration = Duration::from_secs(5);
const MAX_REQUESTS: usize = 64;

#[derive(Default)]
pub struct Backlog {
    /// Transaction ids, each with its unit, the oldest first.
    requests: VecDeque<(u16, u8)>,
    /// When the gateway turned to the first of them.
    since: Option<Instant>,
}

impl Backlog {
    pub fn add(&mut self, transaction: u16, unit: u8, sent: Instant) {
        if self.requests.len() == MAX_REQUESTS {
            self.requests.pop_front();
        }
        self.requests.push_back((transaction, unit));
        self.since.get_or_insert(sent);
    }

    /// Gives the unit that a late reply is about, and how long the gateway was busy with it.
    pub fn settle(&mut self, transaction: u16, now: Instant) -> Option<(u8, Duration)> {
        let index = self.requests.iter().position(|(id, _)| *id == transaction)?;
        self.requests.drain(..index);
        let settled = self.first(now);
        self.requests.pop_front();
        self.since = (!self.requests.is_empty()).then_some(now);
        settled
    }

    /// The unit of the oldest request, and how long the gateway has been busy with it.
    pub fn first(&self, now: Instant) -> Option<(u8, Duration)> {
        Some((self.requests.front()?.1, now.saturating_duration_since(self.since?).min(GATEWAY_PATIENCE)))
    }

    /// Until when the gateway may be busy with a unit that `is_meant`.
    pub fn busy_until(&self, is_meant: impl Fn(u8) -> bool) -> Option<Instant> {
        self.since
            .filter(|_| self.requests.iter().any(|(_, unit)| is_meant(*unit)))
            .map(|since| since + GATEWAY_PATIENCE)
    }
}
