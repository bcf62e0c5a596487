//! What the log says, once each, about a broker that lets us in and then hinders us.

use std::collections::BTreeSet;

use mqtt5_protocol::ReasonCode;
use tracing::warn;

use crate::outputs::mqtt::Topics;
use crate::outputs::mqtt::client::reason_in_words;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Warning {
    NoRetain,
    SubscriptionRefused,
    Forbidden,
    Refused,
    TooLarge,
    DiscoveryDropsTheConnection,
}

pub struct Warnings {
    topics: Topics,
    pub given: BTreeSet<Warning>,
}

impl Warnings {
    pub fn new(topics: Topics) -> Self {
        Self { topics, given: BTreeSet::new() }
    }

    pub fn no_retain(&mut self) {
        self.give(Warning::NoRetain, "the broker keeps no retained messages, so a new subscriber has to wait until the values are sent again, within 30 s; allow them (in Mosquitto, `retain_available true`)");
    }

    pub fn subscription_refused(&mut self) {
        let (commands, birth) = (self.topics.command("#"), self.topics.home_assistant_status());
        self.give(
            Warning::SubscriptionRefused,
            &format!("the broker refuses a subscription; let this login read {commands} and {birth}"),
        );
    }

    pub fn refused(&mut self, topic: &str, reason: ReasonCode) {
        let words = format!("the broker refuses what is published on {topic} ({})", reason_in_words(reason));
        match reason {
            ReasonCode::NotAuthorized => self.give(Warning::Forbidden, &format!("{words}; {}", self.acl_advice())),
            ReasonCode::PacketTooLarge => {
                self.give(Warning::TooLarge, &format!("{words}; raise its limit on a message's size"))
            }
            _ => self.give(Warning::Refused, &format!("{words}; see the broker's log")),
        }
    }

    /// All that version 3.1.1 shows of a refusal.
    pub fn unheard(&mut self) {
        let (topic, advice) = (self.topics.availability(0), self.acl_advice());
        self.give(Warning::Forbidden, &format!("what is published on {topic} does not come back, so the broker probably discards it as not authorized; {advice}"));
    }

    pub fn too_large(&mut self, topic: &str, size: usize) {
        self.give(Warning::TooLarge, &format!("{topic} is left out, since its {size} bytes are more than the broker takes; raise that limit (in Mosquitto, `max_packet_size`)"));
    }

    pub fn discovery_drops_the_connection(&mut self) {
        let (topic, advice) = (self.topics.discovery(0), self.acl_advice());
        self.give(Warning::DiscoveryDropsTheConnection, &format!("the broker closes the connection at each message on {topic}, so discovery is tried only once an hour; {advice}, or set `homeassistant: false`"));
    }

    pub fn acl_advice(&self) -> String {
        format!(
            "in its ACL, let this login read and write {} and {}",
            self.topics.own("#"),
            self.topics.home_assistant("#")
        )
    }

    fn give(&mut self, warning: Warning, words: &str) {
        if self.given.insert(warning) {
            warn!("{words}");
        }
    }
}
