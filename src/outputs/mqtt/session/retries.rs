//! When to connect again, and what the log says meanwhile.

use std::time::Duration;

use tracing::warn;

use crate::backoff::Backoff;

const RECONNECT_BACKOFF: Backoff = Backoff { first: Duration::from_millis(250), max: Duration::from_secs(4) };
/// In an outage, someone is waiting for the news.
const URGENT_PAUSE: Duration = Duration::from_millis(500);
/// A connection that ends sooner than this was probably thrown out.
const SHORT_LIFE: Duration = Duration::from_secs(15);

#[derive(Default)]
pub struct Retries {
    /// Pauses since a connection last stood for a while.
    pauses: u32,
    /// Connections in a row that the broker closed soon after it had accepted them.
    short_lives: u32,
    last_complaint: String,
}

impl Retries {
    pub fn is_flapping(&self) -> bool {
        self.short_lives >= 2
    }

    pub fn note_refusal(&mut self, complaint: String) {
        self.short_lives = 0;
        self.complain(complaint);
    }

    pub fn note_life(&mut self, life: Duration, was_closed_by_broker: bool) {
        if life >= SHORT_LIFE {
            self.pauses = 0;
        }
        self.short_lives =
            if life < SHORT_LIFE && was_closed_by_broker { self.short_lives.saturating_add(1) } else { 0 };
    }

    /// The same words are said once for each time that the broker is lost.
    pub fn complain(&mut self, complaint: String) {
        if complaint != self.last_complaint || self.pauses == 0 {
            warn!("{complaint}");
            self.last_complaint = complaint;
        }
    }

    pub fn next_pause(&mut self, is_urgent: bool) -> Duration {
        let pause = RECONNECT_BACKOFF.delay(self.pauses);
        self.pauses = self.pauses.saturating_add(1);
        // Two bridges with one client id would otherwise throw each other out before either is online.
        if is_urgent && !self.is_flapping() { pause.min(URGENT_PAUSE) } else { pause }
    }
}
