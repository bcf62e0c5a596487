//! The reconnect back-off, and the warnings that are logged meanwhile.

use std::time::Duration;

use tracing::warn;

use crate::backoff::Backoff;

const RECONNECT_BACKOFF: Backoff = Backoff { first: Duration::from_millis(250), max: Duration::from_secs(4) };
/// The longest back-off while the UPS is on battery or servers must stop.
const URGENT_PAUSE: Duration = Duration::from_millis(500);
/// A connection that ends sooner than this was probably rejected or taken over.
const MIN_UPTIME: Duration = Duration::from_secs(15);

#[derive(Default)]
pub struct Reconnects {
    /// The number of back-offs since a connection last outlived [`MIN_UPTIME`].
    pauses: u32,
    /// Connections in a row that the broker closed soon after it had accepted them.
    short_connections: u32,
    last_warning: String,
}

impl Reconnects {
    pub fn is_flapping(&self) -> bool {
        self.short_connections >= 2
    }

    pub fn note_connect_failure(&mut self, warning: String) {
        self.short_connections = 0;
        self.log(warning);
    }

    pub fn note_disconnect(&mut self, uptime: Duration, was_closed_by_broker: bool) {
        if uptime >= MIN_UPTIME {
            self.pauses = 0;
        }
        self.short_connections =
            if uptime < MIN_UPTIME && was_closed_by_broker { self.short_connections.saturating_add(1) } else { 0 };
    }

    /// Logs a warning, unless it repeats the last one since the broker was lost.
    pub fn log(&mut self, warning: String) {
        if warning != self.last_warning || self.pauses == 0 {
            warn!("{warning}");
            self.last_warning = warning;
        }
    }

    pub fn next_pause(&mut self, is_urgent: bool) -> Duration {
        let pause = RECONNECT_BACKOFF.delay(self.pauses);
        self.pauses = self.pauses.saturating_add(1);
        // When flapping, back off fully, or two bridges with one client id displace each other before `online`.
        if is_urgent && !self.is_flapping() { pause.min(URGENT_PAUSE) } else { pause }
    }
}
