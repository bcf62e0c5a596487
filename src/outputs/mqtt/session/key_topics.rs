//! The few topics that go at QoS 1: those that servers act on, and samples that show whether the broker takes the rest.
//!
//! Each is retried on its own until the broker acknowledges it. A verdict to stop is also repeated, and must not stay
//! retained after the bridge has gone, because it would stop a host that boots later.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use mqtt5_protocol::ReasonCode;
use serde_json::Value as Json;

use crate::mapping::Value;
use crate::mapping::vocabulary::{SHUTDOWN_NEEDED, SHUTDOWN_REASON};
use crate::outputs::mqtt::client::{Ack, Connection, Delivery, Token, Version};
use crate::outputs::mqtt::{Message, OFFLINE, Topics};

/// The Message Expiry Interval of a verdict to stop. Brokers count whole seconds, so this leaves a margin to the 30 s
/// that the manual promises.
const VERDICT_EXPIRY: Duration = Duration::from_secs(25);
const VERDICT_PERIOD: Duration = Duration::from_secs(5);
/// Longer than the second over which brokers limit a rate, so that the burst which was refused is over.
const RETRY_DELAY: Duration = Duration::from_millis(1500);
/// A repeat of a verdict to stop that is this overdue is put off, because the verdict may be stale.
const MAX_LATENESS: Duration = Duration::from_secs(2);
/// An MQTT 3.1.1 broker acknowledges even what it discards, so each change is repeated this many times there.
const BLIND_REPEATS: u8 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Availability,
    /// The topic holds the verdict and nothing else.
    Verdict,
    /// The verdict of one server.
    Server,
    Status,
    /// The JSON object with all values, the verdict among them.
    State,
    Sample,
}

/// The key topics, in the order in which they are resent.
const TOPICS: [(&str, Role); 7] = [
    ("availability", Role::Availability),
    ("state/shutdown_reason", Role::Verdict),
    ("state/shutdown_needed", Role::Verdict),
    ("state/status", Role::Status),
    ("state/mains_failure", Role::Status),
    ("state", Role::State),
    ("alarms", Role::Sample),
];

struct KeyTopic {
    topic: String,
    role: Role,
    /// The latest payload, if there has been one.
    payload: Option<String>,
    /// Whether the payload tells servers to stop.
    stops_servers: bool,
    token: Option<Token>,
    resend_at: Option<Instant>,
    blind_repeats_left: u8,
    /// No in-flight slot was free, so the message went at QoS 0. There it can be lost or overtake an earlier one, so it
    /// is resent once a slot is free.
    awaits_slot: bool,
    /// MQTT 3.1.1 has no expiry, so a verdict to stop is not retained there. "Unknown" is retained instead.
    has_placeholder: bool,
    placeholder: Option<Token>,
}

pub struct KeyTopics {
    topics: Topics,
    own: [KeyTopic; TOPICS.len()],
    /// The servers' verdicts and the modules' `state`, by topic.
    others: BTreeMap<String, KeyTopic>,
}

impl KeyTopics {
    pub fn new(topics: &Topics) -> Self {
        let own = TOPICS.map(|(rest, role)| KeyTopic::new(topics.own(rest), role));
        Self { topics: topics.clone(), own, others: BTreeMap::new() }
    }

    /// Ends the repeats and retries on a server's topic.
    pub fn remove_server(&mut self, topic: &str) {
        self.others.remove(topic);
    }

    fn all(&mut self) -> impl Iterator<Item = &mut KeyTopic> {
        self.own.iter_mut().chain(self.others.values_mut())
    }

    fn find(&mut self, topic: &str) -> Option<&mut KeyTopic> {
        let role = match self.topics.strip(topic) {
            _ if self.topics.is_server_verdict(topic) => Role::Server,
            Some(rest) if rest.starts_with("module/") && rest.split('/').skip(2).eq(["state"]) => Role::Sample,
            _ => return self.own.iter_mut().find(|key| key.topic == topic),
        };
        Some(self.others.entry(topic.into()).or_insert_with(|| KeyTopic::new(topic.into(), role)))
    }

    /// Publishes a retained value if its topic is a key topic, and otherwise hands it back. `is_shutdown_needed` is the
    /// verdict of the snapshot that the value is from.
    pub fn publish(
        &mut self,
        message: Message,
        is_shutdown_needed: bool,
        connection: &mut Connection,
        now: Instant,
    ) -> Option<Message> {
        let Some(key) = self.find(&message.topic) else { return Some(message) };
        let goes_offline = key.role == Role::Availability && message.payload == OFFLINE;
        let stops_servers = match key.role {
            Role::Verdict | Role::State => is_shutdown_needed,
            Role::Server => message.payload == Value::Flag(true).to_string(),
            Role::Availability | Role::Status | Role::Sample => false,
        };
        let has_changed = match key.role {
            Role::Verdict | Role::Server | Role::Status => {
                key.payload.as_ref().is_some_and(|before| *before != message.payload)
            }
            Role::State => key.stops_servers != stops_servers,
            Role::Availability | Role::Sample => false,
        };
        (key.payload, key.stops_servers) = (Some(message.payload), stops_servers);
        if has_changed && !connection.reports_refusals() {
            key.blind_repeats_left = BLIND_REPEATS;
        }
        key.send(connection, now);
        // Clients take a verdict that follows `offline` as proof that the bridge itself is still there.
        if goes_offline {
            self.all().filter(|key| key.stops_servers).for_each(|key| key.resend_at = Some(now));
        }
        None
    }

    /// Sends the retries and repeats that are due. Call it after the new values have been published.
    pub fn send_due(&mut self, connection: &mut Connection, now: Instant) {
        for key in self.all() {
            // The process may have been paused, and the mains may be back, so wait for a new poll.
            if key.stops_servers && key.resend_at.is_some_and(|due| now >= due + MAX_LATENESS) {
                key.resend_at = Some(now + RETRY_DELAY);
            }
            if key.resend_at.is_some_and(|due| now >= due) || (key.awaits_slot && key.has_slot(connection)) {
                key.send(connection, now);
            }
        }
    }

    /// Returns the topic, if the acknowledgement is for a key topic.
    pub fn note_ack(&mut self, token: Token, ack: Ack, now: Instant) -> Option<String> {
        let key = self.all().find(|key| key.token == Some(token) || key.placeholder == Some(token))?;
        let may_retry = match ack {
            Ack::Accepted | Ack::Refused(ReasonCode::NotAuthorized | ReasonCode::PacketTooLarge) => false,
            Ack::Lost | Ack::Refused(_) => true,
        };
        if may_retry {
            key.has_placeholder &= key.placeholder != Some(token);
            let retry_at = now + RETRY_DELAY;
            key.resend_at = Some(key.resend_at.map_or(retry_at, |due| due.min(retry_at)));
        }
        Some(key.topic.clone())
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.own.iter().chain(self.others.values()).filter_map(|key| key.resend_at).min()
    }
}

impl KeyTopic {
    fn new(topic: String, role: Role) -> Self {
        Self {
            topic,
            role,
            payload: None,
            stops_servers: false,
            token: None,
            resend_at: None,
            blind_repeats_left: 0,
            awaits_slot: false,
            has_placeholder: false,
            placeholder: None,
        }
    }

    fn has_slot(&self, connection: &Connection) -> bool {
        match self.role {
            Role::Verdict | Role::Status => connection.has_free_slot(),
            // Hundreds of servers must leave slots for the UPS's own verdict and for events.
            Role::Server | Role::Availability | Role::State | Role::Sample => connection.has_spare_slot(),
        }
    }

    fn send(&mut self, connection: &mut Connection, now: Instant) {
        let Some(payload) = self.payload.clone() else { return };
        let delivery = match (self.stops_servers, connection.version()) {
            (false, _) => Delivery::Retained,
            (true, Version::V5) => Delivery::RetainedFor(VERDICT_EXPIRY),
            (true, Version::V311) => Delivery::NotRetained,
        };
        if delivery != Delivery::NotRetained {
            (self.has_placeholder, self.placeholder) = (false, None);
        } else if !self.has_placeholder && connection.may_retain() {
            // The retained "no shutdown needed" from before must go too.
            let unknown = Message::new(self.topic.clone(), self.without_verdict(&payload));
            self.has_placeholder = true;
            // With no slot, tracking takes a PINGREQ. With hundreds unanswered, the connection stops sending.
            if self.role == Role::Server && !self.has_slot(connection) {
                connection.publish(unknown, Delivery::Retained);
            } else {
                self.placeholder = Some(connection.publish_tracked(unknown, Delivery::Retained, now));
            }
        }
        self.resend_at = self.stops_servers.then(|| now + VERDICT_PERIOD);
        if self.blind_repeats_left > 0 {
            self.blind_repeats_left -= 1;
            self.resend_at = Some(now + RETRY_DELAY);
        }
        self.awaits_slot = !self.has_slot(connection);
        let message = Message::new(self.topic.clone(), payload);
        if self.awaits_slot {
            self.token = None;
            connection.publish(message, delivery);
        } else {
            self.token = Some(connection.publish_tracked(message, delivery, now));
        }
    }

    fn without_verdict(&self, payload: &str) -> String {
        match serde_json::from_str(payload) {
            Ok(Json::Object(mut state)) if self.role == Role::State => {
                state.extend([SHUTDOWN_REASON, SHUTDOWN_NEEDED].map(|key| (key.into(), Json::Null)));
                Json::Object(state).to_string()
            }
            _ => Value::Unknown.to_string(),
        }
    }
}
