//! The list of one UPS's retained topics, which the store keeps. With it, the next run and `forget` know what to clear
//! without searching the broker.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::homeassistant::{Components, components_in};
use super::{Broker, Message, ONLINE, Topics};

/// Far more than any mapping has. Only topics that were found on the broker could exceed it.
const MAX_TOPICS: usize = 20_000;

/// The JSON form is part of the store's format. Modules share their lists, since 30 of them have thousands of topics.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Published {
    /// The topics under the UPS's own, such as `state/status`.
    own: BTreeSet<String>,
    /// Each module, and whether it is marked online.
    modules: BTreeMap<u8, bool>,
    /// The topics that any module has under its own.
    of_modules: BTreeSet<String>,
    discovery: Vec<DiscoveryGroup>,
    /// The whole topics of the servers whose first feed is this UPS, their discovery included.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    servers: BTreeSet<String>,
    #[serde(skip)]
    has_changed: bool,
    /// The topics that have been cleared. They stay listed until the broker is known to have got that.
    #[serde(skip)]
    clearing: BTreeSet<String>,
}

/// Discovery topics whose messages have the same components.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct DiscoveryGroup {
    topics: BTreeSet<String>,
    components: Components,
}

impl Published {
    /// The name of a UPS's list in the store. It has no login in it.
    pub fn place(broker: &Broker, id: &str) -> String {
        format!("{broker}/{}/{id}", broker.base_topic)
    }

    pub fn parse(json: &str) -> Option<Self> {
        serde_json::from_str(json).ok()
    }

    /// The list as JSON, if it has changed since the last call.
    pub fn take_changed(&mut self) -> Option<String> {
        if std::mem::take(&mut self.has_changed) { serde_json::to_string(self).ok() } else { None }
    }

    /// Records a retained message that was sent, or found on the broker.
    pub fn note(&mut self, topics: &Topics, topic: &str, payload: &[u8]) {
        if payload.is_empty() {
            self.clearing.insert(topic.into());
            return;
        }
        self.clearing.remove(topic);
        if topics.parse_discovery(topic).is_some() {
            return self.note_discovery(topic, components_in(payload).unwrap_or_default());
        }
        let Some(rest) = topics.strip(topic) else { return };
        let (list, rest) = match module_topic(rest) {
            Some((module, rest)) => {
                let was_online = self.modules.get(&module).copied();
                let is_online =
                    if rest == "availability" { payload == ONLINE.as_bytes() } else { was_online == Some(true) };
                self.has_changed |= self.modules.insert(module, is_online) != Some(is_online);
                (&mut self.of_modules, rest)
            }
            None => (&mut self.own, rest),
        };
        if !list.contains(rest) && list.len() < MAX_TOPICS {
            self.has_changed |= list.insert(rest.into());
        }
    }

    pub fn note_sent(&mut self, topics: &Topics, message: &Message) {
        self.note(topics, &message.topic, message.payload.as_bytes());
    }

    fn note_discovery(&mut self, topic: &str, components: Components) {
        if self.discovery.iter().any(|group| group.topics.contains(topic) && group.components == components) {
            return;
        }
        self.remove_discovery(topic);
        match self.discovery.iter_mut().find(|group| group.components == components) {
            Some(group) => _ = group.topics.insert(topic.into()),
            None => self.discovery.push(DiscoveryGroup { topics: [topic.into()].into(), components }),
        }
        self.has_changed = true;
    }

    fn remove_discovery(&mut self, topic: &str) {
        self.discovery.iter_mut().for_each(|group| self.has_changed |= group.topics.remove(topic));
        self.discovery.retain(|group| !group.topics.is_empty());
    }

    /// Lists `topics`, and returns the servers' topics that are listed besides.
    pub fn add_server_topics(&mut self, mut topics: BTreeSet<String>) -> Vec<String> {
        let others = self.servers.difference(&topics).cloned().collect();
        self.clearing.retain(|topic| !topics.contains(topic));
        self.has_changed |= !topics.is_subset(&self.servers);
        self.servers.append(&mut topics);
        others
    }

    pub fn remove_server_topic(&mut self, topic: &str) {
        self.has_changed |= self.servers.remove(topic);
    }

    /// Takes the cleared topics off the list. Call it when the broker has acknowledged all that was sent.
    pub fn confirm_clearing(&mut self, topics: &Topics) {
        for topic in std::mem::take(&mut self.clearing) {
            self.remove_discovery(&topic);
            self.remove_server_topic(&topic);
            self.has_changed |= topics.strip(&topic).is_some_and(|rest| self.own.remove(rest));
        }
    }

    /// Keeps the cleared topics listed, because the connection has ended and their clearing may have been lost.
    /// Returns whether there are any.
    pub fn abort_clearing(&mut self) -> bool {
        !std::mem::take(&mut self.clearing).is_empty()
    }

    /// The topics under the UPS's own.
    pub fn own(&self) -> impl Iterator<Item = &str> {
        self.own.iter().map(String::as_str)
    }

    pub fn online_modules(&self) -> impl Iterator<Item = u8> {
        self.modules.iter().filter(|(_, is_online)| **is_online).map(|(module, _)| *module)
    }

    /// Each discovery topic with its components. That includes the topics under an earlier discovery prefix.
    pub fn discovery(&self) -> impl Iterator<Item = (&str, &Components)> {
        self.discovery.iter().flat_map(|group| group.topics.iter().map(|topic| (topic.as_str(), &group.components)))
    }

    /// Every topic that may be retained.
    pub fn topics<'a>(&'a self, topics: &'a Topics) -> impl Iterator<Item = String> {
        let of_module = move |module: &'a u8| self.of_modules.iter().map(move |rest| topics.of(*module, rest));
        let values = self.own().map(|rest| topics.own(rest)).chain(self.modules.keys().flat_map(of_module));
        values.chain(self.discovery().map(|(topic, _)| topic.into())).chain(self.servers.iter().cloned())
    }
}

/// Splits `module/3/state` into 3 and `state`.
fn module_topic(rest: &str) -> Option<(u8, &str)> {
    let (number, rest) = rest.strip_prefix("module/")?.split_once('/')?;
    Some((number.parse().ok().filter(|number| *number > 0)?, rest))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Reader;

    #[test]
    fn a_released_list_is_read_whole() {
        let folder = tempfile::tempdir().unwrap();
        let reader = Reader::open(&crate::testing::released_store(folder.path()), false).unwrap().unwrap();
        let json = reader.published("mqtt://127.0.0.1:20413/upsbridge/hall").unwrap().unwrap();
        let list = Published::parse(&json).unwrap();
        assert!(list.own().any(|topic| topic == "state/status"));
        let [(topic, components)] = list.discovery().collect::<Vec<_>>()[..] else { panic!("{list:?}") };
        assert!(topic.starts_with("homeassistant/device/") && components.len() > 100, "{list:?}");
    }
}
