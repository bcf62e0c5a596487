//! Notices that the process was paused, as in a suspended virtual machine.
//!
//! A UPS that was out of reach before the pause may long be back, so its drain's clocks must not decide at once.

use std::time::{Duration, Instant};

/// The rule runs at least twice a second.
const MAX_GAP: Duration = Duration::from_secs(3);
/// Enough to identify a UPS that answers again, and to read its status.
const TIME_TO_RECONNECT: Duration = Duration::from_secs(8);

#[derive(Debug, Default)]
pub struct Pauses {
    last_run: Option<Instant>,
    woke_at: Option<Instant>,
}

impl Pauses {
    /// To be called at each run of the rule.
    pub fn follow(&mut self, now: Instant) {
        let is_waking = self.woke_at.is_some_and(|woke| now < woke + TIME_TO_RECONNECT);
        let was_paused = self.last_run.replace(now).is_some_and(|last| now > last + MAX_GAP);
        // A host that keeps stalling must still come to a verdict, so one wait doesn't follow another.
        self.woke_at = match (is_waking, was_paused && self.woke_at.is_none()) {
            (true, _) => self.woke_at,
            (false, true) => Some(now),
            (false, false) => None,
        };
    }

    /// Whether a pause has only just ended.
    pub fn is_waking(&self) -> bool {
        self.woke_at.is_some()
    }
}
