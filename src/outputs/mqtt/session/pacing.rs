//! Decides whether discovery goes before `online` or after it.
//!
//! A client that sees `online` expects the device to be announced. But discovery is ten times the size of the values,
//! and nothing can overtake it, so it goes first only on a quick link with no alarm to report.

use std::time::{Duration, Instant};

use crate::outputs::mqtt::client::{Connection, Token};
use crate::ups::Snapshot;

/// A link is quick if a connection's first values are acknowledged within this time.
const QUICK_ROUND_TRIP: Duration = Duration::from_millis(200);
/// `online` waits no longer than this for discovery.
const MAX_WAIT: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Pacing {
    /// The PINGREQ behind the first values, and when it was sent.
    first_ping: Option<(Token, Instant)>,
    is_quick: Option<bool>,
    online_by: Option<Instant>,
}

impl Pacing {
    /// Times the first values. Call it after values have been sent.
    pub fn measure(&mut self, connection: &mut Connection, now: Instant) {
        let (token, sent) = *self.first_ping.get_or_insert_with(|| (connection.ping(now), now));
        if connection.has_reached(token) {
            self.is_quick.get_or_insert(now <= sent + QUICK_ROUND_TRIP);
        }
    }

    pub fn were_values_acked(&self, connection: &Connection) -> bool {
        self.first_ping.is_some_and(|(token, _)| connection.has_reached(token))
    }

    pub fn is_quick(&self) -> bool {
        self.is_quick == Some(true)
    }

    pub fn puts_discovery_first(&self, snapshot: &Snapshot) -> bool {
        self.is_quick() && !snapshot.is_load_at_risk()
    }

    /// Whether to publish `online` now. `is_ready` says that everything but discovery is ready for it.
    pub fn may_send_online(&mut self, is_ready: bool, awaits_discovery: bool, now: Instant) -> bool {
        self.online_by = is_ready.then(|| self.online_by.unwrap_or(now + MAX_WAIT));
        self.online_by.take_if(|limit| !awaits_discovery || now >= *limit).is_some()
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.online_by
    }
}
