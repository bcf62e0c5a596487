//! Finds this bridge's UPSs under another base topic, which makes Home Assistant show them twice.

use std::time::Duration;

use tracing::warn;

use crate::outputs::mqtt::Topics;
use crate::outputs::mqtt::client::Incoming;
use crate::outputs::mqtt::homeassistant::is_our_discovery;
use crate::text::{excerpt, shell_word};

/// If no acknowledgement took longer, even for our discovery, the link can carry every other device's discovery.
const FAST_ACK: Duration = Duration::from_millis(250);
/// The most levels that a base topic may have to be found on a slower link.
const MAX_LEVELS: usize = 6;
const MAX_DUPLICATES: usize = 20;

pub struct DuplicateDeviceCheck {
    topics: Topics,
    ids: Vec<String>,
    /// The discovery topics that have been queued for reading.
    suspected: Vec<String>,
    /// The discovery topics that have been warned of.
    reported: Vec<String>,
}

impl DuplicateDeviceCheck {
    pub fn new(topics: Topics, ids: Vec<String>) -> Self {
        Self { topics, ids, suspected: Vec::new(), reported: Vec::new() }
    }

    /// The filters to search with. All discovery can be megabytes, which commands would wait behind, so a slow link is
    /// searched for the small `availability` messages instead.
    pub fn filters(&self, slowest_ack: Duration) -> Vec<String> {
        match slowest_ack {
            _ if self.ids.is_empty() => Vec::new(),
            time if time <= FAST_ACK => vec![self.topics.home_assistant("device/+/config")],
            _ => (1..=MAX_LEVELS).map(|levels| format!("{}+/availability", "+/".repeat(levels))).collect(),
        }
    }

    /// The discovery topic to read, if `topic` is the `availability` of a possible duplicate.
    pub fn suspect(&mut self, topic: &str) -> Option<String> {
        let (base, id) = topic.strip_suffix("/availability")?.rsplit_once('/')?;
        let discovery = self.topics.discovery_elsewhere(base, id);
        self.new_duplicate(&discovery, &self.suspected)?;
        self.suspected.push(discovery.clone());
        Some(discovery)
    }

    pub fn warn_of(&mut self, message: &Incoming) {
        if let Some((base, id)) = self.new_duplicate(&message.topic, &self.reported)
            && is_our_discovery(&message.payload)
        {
            self.reported.push(message.topic.clone());
            warn!(
                "Home Assistant also has a UPS `{id}` under the base topic `{}`, so each entity exists twice, one as `_2`; if that is this UPS's old base topic, remove it with `upsbridge forget {id} --base-topic {}`, giving the broker as for `run`",
                excerpt(&base),
                shell_word(&base)
            );
        }
    }

    #[cfg(test)]
    pub fn reported(&self) -> &[String] {
        &self.reported
    }

    /// The base topic and the id, if `discovery` is a duplicate's topic and is not in `known`.
    fn new_duplicate<'a>(&self, discovery: &'a str, known: &[String]) -> Option<(String, &'a str)> {
        let is_known = known.len() >= MAX_DUPLICATES || known.iter().any(|topic| topic == discovery);
        self.topics
            .parse_foreign_discovery(discovery)
            .filter(|(_, id)| !is_known && self.ids.iter().any(|own| own == id))
    }
}
