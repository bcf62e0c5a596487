//! Whether a server's NUT client is there.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Long enough for a server to reboot.
const MISSING_DELAY: Duration = Duration::from_secs(300);

/// By the server's name.
pub type Presences = HashMap<Arc<str>, Presence>;

/// What the NUT server reports of one server's clients.
#[derive(Clone, Debug, Default)]
pub struct Presence {
    /// The clients that are logged in.
    addresses: Vec<IpAddr>,
    /// Counts the logins since the bridge started. A new one shows that the server has booted.
    logins: u64,
}

impl Presence {
    pub fn update(&mut self, addresses: Vec<IpAddr>, is_login: bool) {
        self.addresses = addresses;
        self.logins += u64::from(is_login);
    }
}

#[derive(Default)]
pub struct ClientMonitor {
    presence: Presence,
    away_since: Option<Instant>,
    is_missing: bool,
}

impl ClientMonitor {
    /// Returns whether a client has logged in since the last call.
    pub fn observe(&mut self, presence: Option<&Presence>) -> bool {
        let Some(presence) = presence else { return false };
        let is_new = presence.logins != self.presence.logins;
        if is_new || !presence.addresses.is_empty() {
            (self.away_since, self.is_missing) = (None, false);
        }
        self.presence.addresses.clone_from(&presence.addresses);
        self.presence.logins = presence.logins;
        is_new
    }

    pub fn addresses(&self) -> &[IpAddr] {
        &self.presence.addresses
    }

    pub fn has_ever_logged_in(&self) -> bool {
        self.presence.logins > 0
    }

    /// Returns whether the client has just gone missing. `is_expected` is whether it should be logged in now.
    pub fn update(&mut self, is_expected: bool, now: Instant) -> bool {
        let is_away = is_expected && self.presence.addresses.is_empty();
        self.away_since = if is_away { self.away_since.or(Some(now)) } else { None };
        let is_news = !self.is_missing && self.away_since.is_some_and(|since| now >= since + MISSING_DELAY);
        self.is_missing |= is_news;
        is_news
    }
}
