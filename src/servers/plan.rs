//! The servers' settings, which `config` fills in, and the order that follows from their `after` lists.

use std::collections::BTreeSet;
use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use crate::mapping::Threshold;
use crate::text::{Scalar, excerpt, scalar_serde};
use crate::ups::{OwnRule, Policy};

/// A chain starts with this much more runtime than its servers take, for the rule's timers and the clients' polling.
pub const RUNTIME_MARGIN: Duration = Duration::from_secs(60);
/// By default, a server wakes this many points above its charge threshold, so that it has time to boot.
const WAKE_CHARGE_MARGIN: f64 = 10.0;
/// A battery takes hours for its last points, and an old one never gets there.
const MAX_DEFAULT_WAKE_CHARGE: f64 = 90.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Server,
    /// The hosts that use one NUT login with a rule of its own, on one UPS.
    Login,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ServerSettings {
    pub name: Arc<str>,
    pub kind: Kind,
    pub feeds: Vec<FeedSettings>,
    /// How many of the feeds must carry the server.
    pub needs: usize,
    /// How long the server needs to stop.
    pub takes: Duration,
    /// The positions in the plan of the servers that must have stopped before this one.
    pub after: Vec<usize>,
    /// The address of a NUT client that can't ask for the server's name.
    pub address: Option<IpAddr>,
    pub wake: Wake,
    /// A program and its arguments.
    pub stop_command: Option<Arc<[String]>>,
    pub wake_command: Option<Arc<[String]>>,
    /// Whether a NUT client should be logged in while the server runs.
    pub expects_client: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FeedSettings {
    pub ups: Arc<str>,
    /// The UPS's position in the configuration.
    pub position: usize,
    pub ups_policy: Policy,
    /// The server's own, earlier rule on this feed.
    pub own_rule: Option<OwnRule>,
}

impl FeedSettings {
    /// The limits at which this feed stops the server.
    pub fn policy(&self) -> Policy {
        self.own_rule.as_ref().map_or(self.ups_policy, |rule| rule.policy.or_earlier(self.ups_policy))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Wake {
    pub on_lan: Option<WakeOnLan>,
    /// How long the mains must have been steady.
    pub after: Duration,
    pub charge: Threshold<f64>,
}

impl Default for Wake {
    fn default() -> Self {
        Self { on_lan: None, after: Duration::from_secs(120), charge: Threshold::Default }
    }
}

impl Wake {
    /// The charge that `feed` must have. A user who has turned its charge threshold off doesn't trust that figure.
    pub fn charge_on(&self, feed: &FeedSettings) -> Option<f64> {
        let threshold = feed.policy().battery_low.charge();
        self.charge.value(threshold.map(|charge| (charge + WAKE_CHARGE_MARGIN).min(MAX_DEFAULT_WAKE_CHARGE)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WakeOnLan {
    pub mac: MacAddress,
    pub address: SocketAddr,
}

impl WakeOnLan {
    /// The "magic packet": six bytes of 0xFF, and then the MAC address 16 times.
    pub fn packet(&self) -> Vec<u8> {
        [vec![0xFF; 6], self.mac.0.repeat(16)].concat()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MacAddress(pub [u8; 6]);

impl Scalar for MacAddress {
    fn parse(text: &str) -> Result<Self, String> {
        let byte = |pair: &str| {
            let is_pair = pair.len() == 2 && pair.chars().all(|digit| digit.is_ascii_hexdigit());
            if is_pair { u8::from_str_radix(pair, 16).ok() } else { None }
        };
        let bytes: Option<Vec<u8>> = text.split([':', '-']).map(byte).collect();
        match bytes.and_then(|bytes| <[u8; 6]>::try_from(bytes).ok()) {
            Some(bytes) if bytes != [0; 6] && bytes != [0xFF; 6] => Ok(Self(bytes)),
            _ => Err(format!(
                "`{}` is not the MAC address of a network card; write its six pairs of hex digits with colons or \
                 dashes, as in 02:00:00:00:00:01",
                excerpt(text)
            )),
        }
    }
}
scalar_serde!(MacAddress, {"type": "string", "pattern": "^[0-9a-fA-F]{2}([:-][0-9a-fA-F]{2}){5}$"});

impl fmt::Display for MacAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|byte| format!("{byte:02x}")).join(":"))
    }
}

impl ServerSettings {
    /// Identifies the server across a reload and a restart.
    pub(super) fn key(&self) -> String {
        match (self.kind, self.feeds.first()) {
            (Kind::Login, Some(feed)) => format!("{}@{}", self.name, feed.ups),
            _ => self.name.to_ascii_lowercase(),
        }
    }

    pub fn can_be_woken(&self) -> bool {
        self.wake.on_lan.is_some() || self.wake_command.is_some()
    }
}

/// All servers. A *chain* is a row of servers of which each lists the one before it in `after`.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// In the order of the configuration, followed by the logins.
    pub entries: Vec<Arc<ServerSettings>>,
    /// The positions of all entries, each behind those in its `after`.
    order: Vec<usize>,
}

impl Plan {
    /// The error has the positions of servers whose `after` lists form a circle. Each lists the next.
    pub fn new(entries: Vec<ServerSettings>) -> Result<Self, Vec<usize>> {
        let mut is_placed = vec![false; entries.len()];
        let mut order = Vec::new();
        while let Some(first) = is_placed.iter().position(|is_placed| !is_placed) {
            let awaited = |position: usize| entries[position].after.iter().copied().find(|&other| !is_placed[other]);
            let ready: Vec<usize> = (first..entries.len())
                .filter(|&position| !is_placed[position] && awaited(position).is_none())
                .collect();
            if ready.is_empty() {
                return Err(circle_from(first, awaited));
            }
            ready.iter().for_each(|&position| is_placed[position] = true);
            order.extend(ready);
        }
        Ok(Self { entries: entries.into_iter().map(Arc::new).collect(), order })
    }

    pub fn servers(&self) -> impl Iterator<Item = &Arc<ServerSettings>> {
        self.entries.iter().filter(|entry| entry.kind == Kind::Server)
    }

    /// The position of the server of this name, in any letter case.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.servers().position(|server| server.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn stopping_order(&self) -> &[usize] {
        &self.order
    }

    /// The rules that the UPS at `position` must run beside its own.
    pub fn own_rules(&self, position: usize) -> Arc<[OwnRule]> {
        let feeds = self.entries.iter().flat_map(|entry| &entry.feeds).filter(|feed| feed.position == position);
        feeds.filter_map(|feed| feed.own_rule.clone()).collect()
    }

    /// The positions of the other UPSs that feed a server together with the one at `position`.
    pub fn partners_of(&self, position: usize) -> Vec<usize> {
        let fed = self.servers().filter(|server| server.feeds.iter().any(|feed| feed.position == position));
        let all: BTreeSet<usize> = fed.flat_map(|server| &server.feeds).map(|feed| feed.position).collect();
        all.into_iter().filter(|&other| other != position).collect()
    }

    /// For each entry, how long it waits for others if all are due at once.
    pub fn waits(&self) -> Vec<Duration> {
        let mut waits = vec![Duration::ZERO; self.entries.len()];
        for &position in &self.order {
            let ends = self.entries[position].after.iter().map(|&other| waits[other] + self.entries[other].takes);
            waits[position] = ends.max().unwrap_or_default();
        }
        waits
    }

    /// For each entry, the sum of `takes` over the longest chain that it is part of.
    pub fn chain_lengths(&self) -> Vec<Duration> {
        let mut from_here = vec![Duration::ZERO; self.entries.len()];
        for &position in self.order.iter().rev() {
            from_here[position] += self.entries[position].takes;
            for &other in &self.entries[position].after {
                from_here[other] = from_here[other].max(from_here[position]);
            }
        }
        self.waits().into_iter().zip(from_here).map(|(before, rest)| before + rest).collect()
    }

    /// The server at `position` and all that must stop before it, in the order of stopping.
    pub fn with_earlier(&self, position: usize) -> Vec<usize> {
        let mut is_included = vec![false; self.entries.len()];
        is_included[position] = true;
        for &later in self.order.iter().rev() {
            if is_included[later] {
                self.entries[later].after.iter().for_each(|&earlier| is_included[earlier] = true);
            }
        }
        self.order.iter().copied().filter(|&position| is_included[position]).collect()
    }
}

/// Follows `next` from `start` until it comes back to a position that it has passed.
fn circle_from(start: usize, next: impl Fn(usize) -> Option<usize>) -> Vec<usize> {
    let mut path = vec![start];
    while let Some(position) = path.last().and_then(|&last| next(last)) {
        if let Some(first) = path.iter().position(|&passed| passed == position) {
            return path.split_off(first);
        }
        path.push(position);
    }
    path
}
