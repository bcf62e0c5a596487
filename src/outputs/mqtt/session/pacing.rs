//! Whether discovery goes before `online` or after it.
//!
//! Whoever sees `online` expects the device to be announced. But discovery is ten times the size of the values,
//! and nothing can overtake it. So it goes first only where it holds nothing up.

use std::time::{Duration, Instant};

use crate::outputs::mqtt::client::{Connection, Ticket};
use crate::ups::Snapshot;

/// A link that takes a connection's first values in this time is quick.
const QUICK: Duration = Duration::from_millis(200);
/// `online` waits no longer than this for discovery.
const MAX_WAIT: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Pacing {
    /// The ping behind the first values, and when it was sent.
    trial: Option<(Ticket, Instant)>,
    is_quick: Option<bool>,
    online_by: Option<Instant>,
}

impl Pacing {
    /// To be called after the values have been sent.
    pub fn measure(&mut self, connection: &mut Connection, now: Instant) {
        let (ticket, sent) = *self.trial.get_or_insert_with(|| (connection.ping(now), now));
        if connection.has_reached(ticket) {
            self.is_quick.get_or_insert(now <= sent + QUICK);
        }
    }

    pub fn were_values_taken(&self, connection: &Connection) -> bool {
        self.trial.is_some_and(|(ticket, _)| connection.has_reached(ticket))
    }

    pub fn is_quick(&self) -> bool {
        self.is_quick == Some(true)
    }

    pub fn puts_discovery_first(&self, snapshot: &Snapshot) -> bool {
        self.is_quick() && !snapshot.is_alarming()
    }

    /// `is_ready`: all but discovery is ready for `online`.
    pub fn lets_online_go(&mut self, is_ready: bool, awaits_discovery: bool, now: Instant) -> bool {
        self.online_by = is_ready.then(|| self.online_by.unwrap_or(now + MAX_WAIT));
        self.online_by.take_if(|limit| !awaits_discovery || now >= *limit).is_some()
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.online_by
    }
}
