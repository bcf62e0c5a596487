//! The requests that have timed out for us, but that a Modbus TCP gateway may still be working on.
//!
//! A gateway waits for a dead unit until its own timeout, and serves no other unit meanwhile.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The longest that a gateway is assumed to wait for a unit.
const GATEWAY_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_REQUESTS: usize = 64;

#[derive(Default)]
pub struct Backlog {
    /// Transaction ids, each with its unit, the oldest first.
    requests: VecDeque<(u16, u8)>,
    /// When the gateway started on the first request.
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

    /// Removes a request that got a late reply, and all older ones. Returns its unit, and how long the gateway spent on
    /// it.
    pub fn remove(&mut self, transaction: u16, now: Instant) -> Option<(u8, Duration)> {
        let index = self.requests.iter().position(|(id, _)| *id == transaction)?;
        self.requests.drain(..index);
        let removed = self.first(now);
        self.requests.pop_front();
        self.since = (!self.requests.is_empty()).then_some(now);
        removed
    }

    /// The unit of the oldest request, and how long the gateway has been busy with it.
    pub fn first(&self, now: Instant) -> Option<(u8, Duration)> {
        Some((self.requests.front()?.1, now.saturating_duration_since(self.since?).min(GATEWAY_TIMEOUT)))
    }

    /// Until when the gateway may be busy, if it has a request for a unit that `matches`.
    pub fn busy_until(&self, matches: impl Fn(u8) -> bool) -> Option<Instant> {
        if self.requests.iter().any(|(_, unit)| matches(*unit)) { Some(self.since? + GATEWAY_TIMEOUT) } else { None }
    }
}
