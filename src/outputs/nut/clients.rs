//! The clients that are logged in to one UPS, and the forced shutdown (`FSD`) that a primary has ordered.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::{Duration, Instant};

/// `FSD` clears after the mains has been present this long, even if clients are still logged in. By then every client
/// that polls once a minute has seen the flag.
const FSD_TIMEOUT: Duration = Duration::from_secs(60);

pub type ConnectionId = u64;

#[derive(Default)]
pub struct Clients {
    logins: BTreeMap<ConnectionId, Login>,
    forced: Option<ForcedShutdown>,
    /// Connections with no login to this UPS that were open when `FSD` was set, and have not read the status since.
    /// Each still sees `FSD` for up to [`FSD_TIMEOUT`] after it has cleared.
    unnotified: BTreeSet<ConnectionId>,
    /// When `FSD` cleared for all but the `unnotified` connections.
    cleared_at: Option<Instant>,
}

pub struct Login {
    pub address: IpAddr,
    /// The name that the client knows the UPS by.
    pub ups: String,
    /// The user and the address, for the history.
    pub client: String,
    /// The last status that the client read tells it to shut down.
    pub is_told: bool,
}

struct ForcedShutdown {
    /// The primary, and the clients that were logged in when it set `FSD`. Each is removed when it disconnects.
    awaited: BTreeSet<ConnectionId>,
    mains_since: Option<Instant>,
    saw_outage: bool,
}

impl ForcedShutdown {
    fn is_outage_over(&self) -> bool {
        self.saw_outage && self.mains_since.is_some()
    }
}

impl Clients {
    pub fn log_in(&mut self, connection: ConnectionId, login: Login) {
        self.logins.insert(connection, login);
    }

    pub fn take_logins(&mut self) -> BTreeMap<ConnectionId, Login> {
        std::mem::take(&mut self.logins)
    }

    /// Gives whether the connection was logged in, or a forced shutdown was waiting for it.
    pub fn remove(&mut self, connection: ConnectionId) -> bool {
        let was_awaited = self.forced.as_mut().is_some_and(|forced| forced.awaited.remove(&connection));
        self.logins.remove(&connection).is_some() || was_awaited
    }

    pub fn addresses(&self) -> impl ExactSizeIterator<Item = &IpAddr> {
        self.logins.values().map(|login| &login.address)
    }

    /// Sets `FSD`. `open` has all of the server's connections.
    pub fn force_shutdown(&mut self, primary: ConnectionId, open: &BTreeSet<ConnectionId>) {
        let awaited = self.logins.keys().copied().chain([primary]).collect();
        (self.unnotified, self.cleared_at) = (open - &awaited, None);
        self.forced = Some(ForcedShutdown { awaited, mains_since: None, saw_outage: false });
    }

    /// Sets the `FSD` that a primary ordered before the bridge restarted. The clients of that time are gone.
    pub fn resume_fsd(&mut self) {
        self.forced.get_or_insert(ForcedShutdown { awaited: BTreeSet::new(), mains_since: None, saw_outage: true });
    }

    /// Clears `FSD` if the mains is present, and the awaited clients have left or timed out. Gives whether it did.
    /// The caller passes `has_mains` as false while a cut of the output is counting down.
    pub fn update_fsd(&mut self, has_mains: bool, now: Instant) -> bool {
        let is_over = |forced: &mut ForcedShutdown| {
            forced.saw_outage |= !has_mains;
            forced.mains_since = has_mains.then(|| forced.mains_since.unwrap_or(now));
            forced.mains_since.is_some_and(|since| forced.awaited.is_empty() || now >= since + FSD_TIMEOUT)
        };
        let has_cleared = self.forced.take_if(is_over).is_some();
        if has_cleared {
            self.cleared_at = Some(now);
        }
        if self.cleared_at.take_if(|cleared| now >= *cleared + FSD_TIMEOUT).is_some() {
            self.unnotified.clear();
        }
        has_cleared
    }

    /// Records that a connection has read the status. Gives its login if this is the read that tells it to stop.
    pub fn note_status_read(&mut self, connection: ConnectionId, says_stop: bool) -> Option<&Login> {
        self.unnotified.remove(&connection);
        let login = self.logins.get_mut(&connection)?;
        let was_told = std::mem::replace(&mut login.is_told, says_stop);
        (says_stop && !was_told).then_some(login)
    }

    /// Whether this connection sees `FSD`. Once the outage is over, a client that logged in after `FSD` was set does
    /// not, because its host may have just booted.
    pub fn is_forced(&self, connection: ConnectionId) -> bool {
        self.unnotified.contains(&connection)
            || self.forced.as_ref().is_some_and(|forced| {
                let is_newcomer = self.logins.contains_key(&connection) && !forced.awaited.contains(&connection);
                !(is_newcomer && forced.is_outage_over())
            })
    }

    /// Whether a client that has only just come would see `FSD`.
    pub fn is_forced_for_all(&self) -> bool {
        self.forced.as_ref().is_some_and(|forced| !forced.is_outage_over())
    }
}
