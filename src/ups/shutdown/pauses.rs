//! Notices that the process was paused, as in a suspended virtual machine.
//!
//! A UPS that was offline before the pause may have been back for a long time, so the timers of its drain must not give
//! a verdict until the UPS has been tried again.

use std::time::{Duration, Instant};

/// The rule runs at least twice a second, so a longer gap is a pause.
const MAX_GAP: Duration = Duration::from_secs(3);
/// Enough to identify a UPS that answers again, and to read its status.
const TIME_TO_RECONNECT: Duration = Duration::from_secs(8);

#[derive(Debug, Default)]
pub struct PauseDetector {
    last_run: Option<Instant>,
    woke_at: Option<Instant>,
}

impl PauseDetector {
    /// Call this at each run of the rule.
    pub fn update(&mut self, now: Instant) {
        let is_waking = self.woke_at.is_some_and(|woke| now < woke + TIME_TO_RECONNECT);
        let was_paused = self.last_run.replace(now).is_some_and(|last| now > last + MAX_GAP);
        // A host that keeps stalling must still come to a verdict, so one wait doesn't follow another.
        if !is_waking {
            self.woke_at = if was_paused && self.woke_at.is_none() { Some(now) } else { None };
        }
    }

    /// Whether a pause has only just ended.
    pub fn is_waking(&self) -> bool {
        self.woke_at.is_some()
    }
}
