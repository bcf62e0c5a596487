//! Limits the share of a line that commands take, so that a script in a loop can't keep an outage from being read.
//!
//! The reads before and after a write count as the command's. All UPSs of the line draw on one allowance.

use std::time::{Duration, Instant};

/// Commands get at most half of the line's time.
const SHARE_DIVISOR: u32 = 2;
/// After a quiet time, commands may have the line to themselves for this long.
const BURST: Duration = Duration::from_secs(2);
/// The longest wait for a command. It is well below the time after which the gate drops a command, so that one slow
/// command does not make a later cancel expire.
const MAX_WAIT: Duration = Duration::from_secs(2);

pub struct CommandShare {
    /// When polling will have had its share again.
    free_at: Instant,
    is_command_in_flight: bool,
}

impl CommandShare {
    pub fn new(now: Instant) -> Self {
        Self { free_at: now.checked_sub(BURST).unwrap_or(now), is_command_in_flight: false }
    }

    pub fn allows_command(&self, now: Instant) -> bool {
        now >= self.free_at
    }

    pub fn note_request(&mut self, is_for_command: bool) {
        self.is_command_in_flight = is_for_command;
    }

    /// Records that the last request occupied the line from `start` to `end`.
    pub fn note_end(&mut self, start: Instant, end: Instant) {
        if self.is_command_in_flight {
            let from = start.checked_sub(BURST).map_or(self.free_at, |earliest| earliest.max(self.free_at));
            self.free_at = (from + end.saturating_duration_since(start) * SHARE_DIVISOR).min(end + MAX_WAIT);
        }
    }
}
