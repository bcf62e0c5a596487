//! Encodes our packets, and buffers the bytes until the socket has taken them.

use std::time::Duration;

use mqtt5_protocol::packet::MqttPacket;
use mqtt5_protocol::packet::connect::ConnectPacket;
use mqtt5_protocol::packet::disconnect::DisconnectPacket;
use mqtt5_protocol::packet::pingreq::PingReqPacket;
use mqtt5_protocol::packet::puback::PubAckPacket;
use mqtt5_protocol::packet::publish::PublishPacket;
use mqtt5_protocol::packet::subscribe::{SubscribePacket, SubscriptionOptions, TopicFilter};
use mqtt5_protocol::packet::unsubscribe::UnsubscribePacket;
use mqtt5_protocol::{FixedHeader, Properties, QoS, WillMessage};

use super::negotiation::{Features, Version};
use crate::outputs::mqtt::{Login, Message};

/// MQTT's keep-alive. The connection also counts as lost if the broker takes this long to acknowledge a packet.
pub const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// The most that a packet adds to a message's topic and payload.
pub const MESSAGE_OVERHEAD: usize = 15;
const IDLE_CAPACITY: usize = 4 << 10;

/// The fields of CONNECT that the caller chooses.
pub struct ConnectOptions {
    pub client_id: String,
    /// The last will. It is retained if the broker allows that.
    pub will: Option<Message>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Retained,
    /// Retained with a Message Expiry Interval, which only MQTT 5 has.
    RetainedFor(Duration),
    NotRetained,
}

pub struct Outbound {
    version: Version,
    bytes: Vec<u8>,
    written: usize,
    /// The number of bytes encoded since the connection began.
    pub position: u64,
}

impl Outbound {
    pub fn starting(options: &ConnectOptions, login: Option<&Login>, features: Features) -> Self {
        let will = options.will.as_ref().map(|will| {
            let qos = if features.may_use_qos1 { QoS::AtLeastOnce } else { QoS::AtMostOnce };
            WillMessage::new(&will.topic, will.payload.as_bytes()).with_qos(qos).with_retain(features.may_retain)
        });
        let mut outbound = Self { version: features.version, bytes: Vec::new(), written: 0, position: 0 };
        outbound.add(&ConnectPacket {
            protocol_version: features.version.level(),
            // No message that the broker has queued for us may arrive later, least of all a command.
            clean_start: true,
            keep_alive: KEEP_ALIVE.as_secs() as u16,
            client_id: options.client_id.clone(),
            username: login.map(|login| login.username.clone()),
            password: login
                .map(|login| login.password.expose().into())
                .filter(|password: &Vec<u8>| !password.is_empty()),
            will,
            properties: Properties::default(),
            will_properties: Properties::default(),
        });
        outbound
    }

    pub fn unwritten(&self) -> &[u8] {
        &self.bytes[self.written..]
    }

    pub fn mark_written(&mut self, count: usize) {
        self.written += count;
        if self.written >= self.bytes.len() {
            self.written = 0;
            self.bytes.clear();
            self.bytes.shrink_to(IDLE_CAPACITY);
        }
    }

    /// A message with a packet id goes at QoS 1.
    pub fn publish(&mut self, message: Message, retain: bool, expiry: Option<Duration>, id: Option<u16>) {
        let qos = if id.is_some() { QoS::AtLeastOnce } else { QoS::AtMostOnce };
        let mut packet = PublishPacket {
            packet_id: id,
            retain,
            protocol_version: self.version.level(),
            ..PublishPacket::new(message.topic, message.payload, qos)
        };
        if let Some(expiry) = expiry {
            packet.properties.set_message_expiry_interval(expiry.as_secs() as u32);
        }
        // Encoding the header and the body separately saves a copy of a large discovery message.
        let header = FixedHeader::new(packet.packet_type(), packet.flags(), packet.body_encoded_size() as u32);
        self.encode(|bytes| header.encode(bytes).and_then(|()| packet.encode_body_direct(bytes)));
    }

    /// Subscribes at QoS 0, so that the broker never delivers a message twice.
    pub fn subscribe(&mut self, filters: &[String], retain_as_published: bool, id: u16) {
        let options = SubscriptionOptions { retain_as_published, ..SubscriptionOptions::new(QoS::AtMostOnce) };
        let filters = filters.iter().map(|filter| TopicFilter::with_options(filter, options)).collect();
        self.add(&SubscribePacket { filters, protocol_version: self.version.level(), ..SubscribePacket::new(id) });
    }

    pub fn unsubscribe(&mut self, filters: Vec<String>, id: u16) {
        self.add(&UnsubscribePacket { filters, protocol_version: self.version.level(), ..UnsubscribePacket::new(id) });
    }

    pub fn acknowledge(&mut self, id: u16) {
        self.add(&PubAckPacket::new(id));
    }

    pub fn ping(&mut self) {
        self.add(&PingReqPacket::default());
    }

    pub fn disconnect(&mut self) {
        self.add(&DisconnectPacket::normal());
    }

    fn add(&mut self, packet: &impl MqttPacket) {
        self.encode(|bytes| packet.encode(bytes));
    }

    /// Drops a packet that can't be encoded. The configuration rules out the causes: a NUL, or over 64 KiB of text.
    fn encode(&mut self, write: impl FnOnce(&mut Vec<u8>) -> mqtt5_protocol::Result<()>) {
        let before = self.bytes.len();
        if write(&mut self.bytes).is_err() {
            self.bytes.truncate(before);
        }
        self.position += (self.bytes.len() - before) as u64;
    }
}
