//! Who is logged in to one UPS, and the forced shutdown (`FSD`) that a primary has ordered.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::{Duration, Instant};

/// With the mains present, a client that stays holds `FSD` no longer than this. Every client has
/// seen the flag by then, or has been dropped as idle.
const MAX_HOLD: Duration = Duration::from_secs(60);

pub type ConnectionId = u64;

#[derive(Default)]
pub struct Clients {
    logins: BTreeMap<ConnectionId, Login>,
    forced: Option<Forced>,
    /// The connections that were open at the order, and have not read `FSD` yet. A client need not log in to read.
    unaware: BTreeSet<ConnectionId>,
    /// When `FSD` cleared for all others.
    cleared_at: Option<Instant>,
}

pub struct Login {
    pub address: IpAddr,
    /// The name that the client knows the UPS by.
    pub ups: String,
}

struct Forced {
    /// The primary and those that were logged in when it gave the order, until they go.
    awaited: BTreeSet<ConnectionId>,
    mains_since: Option<Instant>,
    saw_outage: bool,
}

impl Clients {
    pub fn log_in(&mut self, connection: ConnectionId, login: Login) {
        self.logins.insert(connection, login);
    }

    pub fn take_logins(&mut self) -> BTreeMap<ConnectionId, Login> {
        std::mem::take(&mut self.logins)
    }

    /// Says whether it was logged in, or awaited.
    pub fn remove(&mut self, connection: ConnectionId) -> bool {
        let was_awaited = self.forced.as_mut().is_some_and(|forced| forced.awaited.remove(&connection));
        self.logins.remove(&connection).is_some() || was_awaited
    }

    pub fn addresses(&self) -> impl ExactSizeIterator<Item = &IpAddr> {
        self.logins.values().map(|login| &login.address)
    }

    /// `open` are all of the server's connections.
    pub fn force_shutdown(&mut self, primary: ConnectionId, open: &BTreeSet<ConnectionId>) {
        let awaited = self.logins.keys().copied().chain([primary]).collect();
        (self.unaware, self.cleared_at) = (open - &awaited, None);
        self.forced = Some(Forced { awaited, mains_since: None, saw_outage: false });
    }

    /// Says whether this cleared `FSD`. The mains doesn't count while a cut is on its way.
    pub fn follow_mains(&mut self, has_mains: bool, now: Instant) -> bool {
        let is_over = |forced: &mut Forced| {
            forced.saw_outage |= !has_mains;
            forced.mains_since = has_mains.then(|| forced.mains_since.unwrap_or(now));
            forced.mains_since.is_some_and(|since| forced.awaited.is_empty() || now >= since + MAX_HOLD)
        };
        let has_cleared = self.forced.take_if(is_over).is_some();
        if has_cleared {
            self.cleared_at = Some(now);
        }
        if self.cleared_at.take_if(|cleared| now >= *cleared + MAX_HOLD).is_some() {
            self.unaware.clear();
        }
        has_cleared
    }

    pub fn note_status_read(&mut self, connection: ConnectionId) {
        self.unaware.remove(&connection);
    }

    /// A server that has booted since the order is spared once the outage is over, whoever lingers.
    pub fn is_forced(&self, connection: ConnectionId) -> bool {
        self.unaware.contains(&connection)
            || self.forced.as_ref().is_some_and(|forced| {
                let is_newcomer = self.logins.contains_key(&connection) && !forced.awaited.contains(&connection);
                !(is_newcomer && forced.saw_outage && forced.mains_since.is_some())
            })
    }
}
