//! The retained topics of the servers whose first feed is this UPS: each one's verdict, and its discovery.
//!
//! A reload can give a server another first feed. Its topics stay the same, and that UPS's session overwrites them.
//! The two connections have no order between them, so the session that loses a server must leave its topics alone.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::homeassistant::server_discovery;
use super::{Message, Published, Topics};
use crate::mapping::Value;
use crate::servers::{Room, ServerStatus, Supply};
use crate::ups::{Snapshot, UpsSettings};

#[derive(Default)]
struct Server {
    verdict: Option<bool>,
    /// The verdict that this connection last sent, if it has sent one.
    sent: Option<Option<bool>>,
    is_announced: bool,
}

pub struct ServerTopics {
    ups: Arc<UpsSettings>,
    topics: Topics,
    has_discovery: bool,
    room: Arc<Room>,
    /// This UPS's servers, by name.
    own: BTreeMap<Arc<str>, Server>,
    is_any_at_risk: bool,
    /// Whether [`update_list`](Self::update_list) has nothing to do.
    is_listed: bool,
}

/// The topics that a session had listed, and no longer publishes.
#[derive(Default)]
pub struct FormerTopics {
    /// Another UPS's session publishes these now.
    pub moved: Vec<String>,
    /// These must be cleared.
    pub removed: Vec<String>,
}

impl ServerTopics {
    pub fn new(ups: Arc<UpsSettings>, topics: Topics, has_discovery: bool) -> Self {
        let (room, own, is_any_at_risk, is_listed) = Default::default();
        Self { ups, topics, has_discovery, room, own, is_any_at_risk, is_listed }
    }

    pub fn reconfigure(&mut self, ups: Arc<UpsSettings>, has_discovery: bool) {
        if (has_discovery, ups.is_simulated) != (self.has_discovery, self.ups.is_simulated) {
            self.resend_discovery();
        }
        (self.ups, self.has_discovery) = (ups, has_discovery);
    }

    pub fn observe(&mut self, room: &Arc<Room>) {
        if Arc::ptr_eq(room, &self.room) {
            return;
        }
        let is_own = |status: &&ServerStatus| status.settings.feeds.first().is_some_and(|it| *it.ups == self.ups.id);
        let mut before = std::mem::take(&mut self.own);
        self.is_any_at_risk = false;
        for status in room.servers.iter().filter(is_own) {
            let known = before.remove(&status.settings.name);
            self.is_listed &= known.is_some();
            self.is_any_at_risk |= status.is_told() || status.supply == Supply::Battery;
            let server = Server { verdict: status.shutdown_needed(), ..known.unwrap_or_default() };
            self.own.insert(status.settings.name.clone(), server);
        }
        self.is_listed &= before.is_empty();
        self.room = room.clone();
    }

    /// Whether a server depends on a battery or must stop. That can be so while this UPS is on mains, or offline.
    pub fn is_any_at_risk(&self) -> bool {
        self.is_any_at_risk
    }

    pub fn resend_values(&mut self) {
        self.own.values_mut().for_each(|server| server.sent = None);
    }

    /// Announces every server again. Removals are checked again too, since a lost connection may have dropped one.
    pub fn resend_discovery(&mut self) {
        self.own.values_mut().for_each(|server| server.is_announced = false);
        self.is_listed = false;
    }

    /// Adds the changed verdicts to `out`.
    pub fn update_verdicts(&mut self, snapshot: &Snapshot, out: &mut Vec<Message>) {
        for (name, server) in &mut self.own {
            // Publish no verdict at exit, because it would stay retained.
            let verdict = if snapshot.is_stopped() { None } else { server.verdict };
            if server.sent.replace(verdict) != Some(verdict) {
                let payload = verdict.map_or(Value::Unknown, Value::Flag).to_string();
                out.push(Message::new(self.topics.server_verdict(name), payload));
            }
        }
    }

    /// The discovery of one server that has not been announced.
    pub fn next_discovery(&mut self) -> Option<Message> {
        if !self.has_discovery {
            return None;
        }
        let (name, server) = self.own.iter_mut().find(|(_, server)| !server.is_announced)?;
        server.is_announced = true;
        Some(server_discovery(name, &self.ups, &self.topics))
    }

    /// Puts this UPS's servers on the list, and returns the other servers' topics that were on it.
    pub fn update_list(&mut self, published: &mut Published) -> FormerTopics {
        if std::mem::replace(&mut self.is_listed, true) {
            return FormerTopics::default();
        }
        let former = published.add_server_topics(self.topics_of(self.own.keys()));
        if former.is_empty() {
            return FormerTopics::default();
        }
        let in_use = self.topics_of(self.room.servers.iter().map(|status| &status.settings.name));
        let (moved, mut removed): (Vec<_>, Vec<_>) = former.into_iter().partition(|topic| in_use.contains(topic));
        moved.iter().for_each(|topic| published.remove_server_topic(topic));
        // Discovery goes first, or Home Assistant takes the empty payload as a value.
        removed.sort_by_key(|topic| self.topics.is_server_verdict(topic));
        FormerTopics { moved, removed }
    }

    fn topics_of<'a>(&self, names: impl Iterator<Item = &'a Arc<str>>) -> BTreeSet<String> {
        let mut all = BTreeSet::new();
        for name in names {
            all.insert(self.topics.server_verdict(name));
            if self.has_discovery {
                all.insert(self.topics.server_discovery(name));
            }
        }
        all
    }
}
