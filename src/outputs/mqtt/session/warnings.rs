//! Warnings about a broker that accepts the connection and then refuses or limits something. Each is logged once.

use std::collections::BTreeSet;

use mqtt5_protocol::ReasonCode;
use tracing::warn;

use crate::outputs::mqtt::Topics;
use crate::outputs::mqtt::client::reason_text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Warning {
    NoRetain,
    SubscriptionRefused,
    Forbidden,
    ServersForbidden,
    Refused,
    RateLimit,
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
        self.warn_once(Warning::NoRetain, "the broker keeps no retained messages, so a new subscriber has to wait until the values are sent again, within 30 s; allow them (in Mosquitto, `retain_available true`)");
    }

    pub fn subscription_refused(&mut self, filters: &str) {
        self.warn_once(
            Warning::SubscriptionRefused,
            &format!("the broker refuses a subscription; let this login read {filters}"),
        );
    }

    pub fn refused(&mut self, topic: &str, reason: ReasonCode) {
        let text = format!("the broker refuses what is published on {topic} ({})", reason_text(reason));
        match reason {
            ReasonCode::NotAuthorized if self.topics.is_server_verdict(topic) => {
                let advice = format!("in its ACL, let this login write {}", self.topics.servers("#"));
                self.warn_once(Warning::ServersForbidden, &format!("{text}; {advice}"));
            }
            ReasonCode::NotAuthorized => self.warn_once(Warning::Forbidden, &format!("{text}; {}", self.acl_advice())),
            ReasonCode::PacketTooLarge => {
                self.warn_once(Warning::TooLarge, &format!("{text}; raise its limit on a message's size"))
            }
            _ => self.warn_once(Warning::Refused, &format!("{text}; see the broker's log")),
        }
    }

    pub fn rate_limit(&mut self) {
        self.warn_once(Warning::RateLimit, "the broker refuses messages for its rate limit or quota, so the bridge sends them more slowly, the most urgent first; raise that limit if values come too late");
    }

    /// Our own message has not come back, which is the only sign of a refusal on MQTT 3.1.1.
    pub fn no_echo(&mut self) {
        let (topic, advice) = (self.topics.availability(0), self.acl_advice());
        self.warn_once(Warning::Forbidden, &format!("what is published on {topic} does not come back, so the broker probably discards it as not authorized; {advice}"));
    }

    pub fn too_large(&mut self, topic: &str, size: usize) {
        self.warn_once(Warning::TooLarge, &format!("{topic} is left out, since its {size} bytes are more than the broker takes; raise that limit (in Mosquitto, `max_packet_size`)"));
    }

    pub fn discovery_drops_the_connection(&mut self) {
        let (topic, advice) = (self.topics.discovery(0), self.acl_advice());
        self.warn_once(Warning::DiscoveryDropsTheConnection, &format!("the broker closes the connection at each message on {topic}, so discovery is tried only once an hour; {advice}, or set `homeassistant: false`"));
    }

    pub fn acl_advice(&self) -> String {
        format!(
            "in its ACL, let this login read and write {} and {}",
            self.topics.own("#"),
            self.topics.home_assistant("#")
        )
    }

    fn warn_once(&mut self, warning: Warning, text: &str) {
        if self.given.insert(warning) {
            warn!("{text}");
        }
    }
}
