//! Finds this bridge's UPSs under another base topic, where Home Assistant has them a second time.

use std::time::Duration;

use tracing::warn;

use crate::outputs::mqtt::Topics;
use crate::outputs::mqtt::client::Incoming;
use crate::outputs::mqtt::homeassistant::is_our_discovery;
use crate::text::{excerpt, shell_word};

/// A link on which no answer took longer, even to our discovery, can carry that of every other device.
const FAST: Duration = Duration::from_millis(250);
/// Of a base topic that is found on a slower one.
const MAX_LEVELS: usize = 6;
const MAX_NAMESAKES: usize = 20;

pub struct Namesakes {
    topics: Topics,
    ids: Vec<String>,
    /// Discovery topics.
    suspected: Vec<String>,
    named: Vec<String>,
}

impl Namesakes {
    pub fn new(topics: Topics, ids: Vec<String>) -> Self {
        Self { topics, ids, suspected: Vec::new(), named: Vec::new() }
    }

    /// All discovery can be megabytes, and commands would wait behind it. `availability` is a small hint at one.
    pub fn filters(&self, slowest_answer: Duration) -> Vec<String> {
        match slowest_answer {
            _ if self.ids.is_empty() => Vec::new(),
            time if time <= FAST => vec![self.topics.home_assistant("device/+/config")],
            _ => (1..=MAX_LEVELS).map(|levels| format!("{}+/availability", "+/".repeat(levels))).collect(),
        }
    }

    /// The discovery topic to read, if this is the `availability` of a namesake.
    pub fn suspect(&mut self, topic: &str) -> Option<String> {
        let (base, id) = topic.strip_suffix("/availability")?.rsplit_once('/')?;
        let discovery = self.topics.discovery_elsewhere(base, id);
        let is_new = self.new_namesake(&discovery, &self.suspected).is_some();
        self.suspected.extend(is_new.then(|| discovery.clone()));
        is_new.then_some(discovery)
    }

    pub fn warn_of(&mut self, message: &Incoming) {
        if let Some((base, id)) = self.new_namesake(&message.topic, &self.named)
            && is_our_discovery(&message.payload)
        {
            self.named.push(message.topic.clone());
            warn!(
                "Home Assistant also has a UPS `{id}` under the base topic `{}`, so each entity exists twice, one as `_2`; if that is this UPS's old base topic, remove it with `upsbridge forget {id} --base-topic {}`, giving the broker as for `run`",
                excerpt(&base),
                shell_word(&base)
            );
        }
    }

    #[cfg(test)]
    pub fn named(&self) -> &[String] {
        &self.named
    }

    /// Gives the base topic and the id.
    fn new_namesake<'a>(&self, discovery: &'a str, known: &[String]) -> Option<(String, &'a str)> {
        let is_known = known.len() >= MAX_NAMESAKES || known.iter().any(|topic| topic == discovery);
        self.topics.namesake(discovery).filter(|(_, id)| !is_known && self.ids.iter().any(|own| own == id))
    }
}
