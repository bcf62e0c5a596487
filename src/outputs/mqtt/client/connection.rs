//! The state of one connection: the broker's limits, the packets that await an acknowledgement, and the keep-alive.
//!
//! Pass in the socket's bytes, and call [`Connection::next_event`] until there is none. Then send, call
//! [`Connection::flush`], and come back by [`Connection::wake_at`].
//!
//! A PINGRESP counts as an acknowledgement, like a PUBACK, SUBACK or UNSUBACK. The latest acknowledged packet shows how
//! far the broker has read. That paces the sending, detects lost acknowledgements, and bounds a command's age.

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use mqtt5_protocol::packet::connack::ConnAckPacket;
use mqtt5_protocol::{PropertyId, PropertyValue, ReasonCode};

use super::inbound::{Inbound, Packet};
use super::negotiation::Features;
use super::outbound::{KEEP_ALIVE, MESSAGE_OVERHEAD, Outbound};
use super::{ConnectOptions, Delivery, Failure, Incoming, Version};
use crate::outputs::mqtt::{Login, Message};

const CONNACK_TIMEOUT: Duration = Duration::from_secs(5);
/// Much shorter than the keep-alive, because each PINGRESP also bounds the age of later commands.
const PING_PERIOD: Duration = Duration::from_secs(3);
/// The broker is behind if it owes an acknowledgement and has sent nothing for this long.
const LATE_AFTER: Duration = Duration::from_millis(500);
/// An acknowledgement is lost once the broker has acknowledged a packet that was sent this much later.
const LOST_AFTER: Duration = Duration::from_secs(5);
/// The extra wait for each byte in flight, before the broker is behind (256 kbit/s) or has timed out (32 kbit/s).
const SLOW_BYTE: Duration = Duration::from_nanos(31_250);
const SLOWEST_BYTE: Duration = Duration::from_micros(250);
/// Timeouts are put off this long after the process was paused, because acknowledgements may be waiting in the socket.
const RESUME_GRACE: Duration = Duration::from_secs(2);
/// The most QoS 1 messages in flight. MQTT 3.1.1 has no Receive Maximum, so this is Mosquitto's default.
const MAX_IN_FLIGHT: usize = 20;
/// With this many packets unacknowledged the broker is behind, and with four times as many it has timed out.
const MAX_UNACKED: usize = 256;
/// Some hosted brokers accept no more filters in one SUBSCRIBE.
const MAX_FILTERS: usize = 8;
/// The protocol's own limit.
const MAX_PACKET_BYTES: usize = (1 << 28) - 1;
const CONNACK: u8 = 0x20;
const PING_BYTES: usize = 2;

/// Identifies a packet that awaits an acknowledgement, by the stream offset at which it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Token(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ack {
    Accepted,
    Refused(ReasonCode),
    Lost,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    /// The broker has accepted the CONNECT.
    Connected,
    Message(Incoming),
    Ack(Token, Ack),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Ping,
    Publish(u16),
    Filters(u16),
}

#[derive(Clone, Copy)]
struct Tracked {
    kind: Kind,
    token: Token,
    sent: Instant,
}

pub struct Connection {
    features: Features,
    is_connected: bool,
    max_packet: usize,
    max_in_flight: usize,
    /// The broker's Receive Maximum, if it has announced one.
    receive_maximum: Option<usize>,
    /// The messages whose PUBACK we no longer wait for. The broker may still count them against its Receive Maximum.
    given_up: BTreeSet<u16>,
    ping_period: Duration,
    inbound: Inbound,
    outbound: Outbound,
    last_id: u16,
    unacked: VecDeque<Tracked>,
    /// The last tracked packet that was sent, and the furthest that was acknowledged.
    last_sent: Tracked,
    last_acked: Tracked,
    received_at: Instant,
    polled_at: Instant,
    grace_until: Instant,
    slowest_ack: Duration,
}

impl Connection {
    pub fn new(options: &ConnectOptions, login: Option<&Login>, features: Features, now: Instant) -> Self {
        let outbound = Outbound::starting(options, login, features);
        let start = Tracked { kind: Kind::Ping, token: Token(outbound.position), sent: now };
        Self {
            features,
            is_connected: false,
            max_packet: MAX_PACKET_BYTES,
            max_in_flight: MAX_IN_FLIGHT,
            receive_maximum: None,
            given_up: BTreeSet::new(),
            ping_period: PING_PERIOD,
            inbound: Inbound::default(),
            outbound,
            last_id: 0,
            unacked: VecDeque::new(),
            last_sent: start,
            last_acked: start,
            received_at: now,
            polled_at: now,
            grace_until: now,
            slowest_ack: Duration::ZERO,
        }
    }

    pub fn version(&self) -> Version {
        self.features.version
    }

    pub fn may_retain(&self) -> bool {
        self.features.may_retain
    }

    /// Whether a PUBACK carries a reason code when the broker refuses a message.
    pub fn reports_refusals(&self) -> bool {
        self.features.version == Version::V5 && self.features.may_use_qos1
    }

    /// The most bytes that a message's topic and payload may have together.
    pub fn max_message_size(&self) -> usize {
        self.max_packet.saturating_sub(MESSAGE_OVERHEAD)
    }

    pub fn unwritten(&self) -> &[u8] {
        self.outbound.unwritten()
    }

    pub fn mark_written(&mut self, count: usize) {
        self.outbound.mark_written(count);
    }

    pub fn receive(&mut self, bytes: &[u8], now: Instant) {
        self.received_at = now;
        self.inbound.push(bytes);
    }

    /// When we sent the furthest packet that has been acknowledged. The stream keeps its order, so the broker sent
    /// whatever follows that acknowledgement after this time, however long it then waited in a buffer.
    pub fn acked_at(&self) -> Instant {
        self.last_acked.sent
    }

    /// Whether the broker has acknowledged this packet or a later one.
    pub fn has_reached(&self, token: Token) -> bool {
        self.last_acked.token >= token
    }

    pub fn unacked_bytes(&self) -> u64 {
        self.outbound.position - self.last_acked.token.0
    }

    /// Whether further packets would only pile up in the socket.
    pub fn is_behind(&self, now: Instant) -> bool {
        self.unacked.len() >= MAX_UNACKED || self.late_at().is_some_and(|late| now >= late)
    }

    /// Whether another QoS 1 message may be in flight.
    pub fn has_free_slot(&self) -> bool {
        self.in_flight() < self.max_in_flight
    }

    /// Whether a message that is not urgent may go at QoS 1. Half of the in-flight slots are kept for urgent ones.
    pub fn has_spare_slot(&self) -> bool {
        self.in_flight() < self.max_in_flight.div_ceil(2)
    }

    /// The longest that an acknowledgement has taken.
    pub fn slowest_ack(&self) -> Duration {
        self.slowest_ack
    }

    pub fn publish(&mut self, message: Message, delivery: Delivery) {
        self.add_message(message, delivery, None);
    }

    /// Publishes at QoS 1 if the broker allows it and a slot is free, and otherwise at QoS 0 followed by a PINGREQ.
    pub fn publish_tracked(&mut self, message: Message, delivery: Delivery, now: Instant) -> Token {
        let has_quota = self.receive_maximum.is_none_or(|most| self.in_flight() + self.given_up.len() < most);
        let id = (self.features.may_use_qos1 && self.has_free_slot() && has_quota).then(|| self.next_id());
        self.add_message(message, delivery, id);
        match id {
            Some(id) => self.track(Kind::Publish(id), now),
            None => self.ping(now),
        }
    }

    /// `as_published` is MQTT 5's Retain As Published: live messages keep their retain flag, as stored ones do. Many
    /// filters take several packets, and the token is the last one's.
    pub fn subscribe(&mut self, filters: &[String], as_published: bool, now: Instant) -> Token {
        for filters in filters.chunks(MAX_FILTERS) {
            let id = self.next_id();
            self.outbound.subscribe(filters, as_published, id);
            self.track(Kind::Filters(id), now);
        }
        self.last_sent.token
    }

    pub fn unsubscribe(&mut self, filters: &[String], now: Instant) {
        for filters in filters.chunks(MAX_FILTERS) {
            let id = self.next_id();
            self.outbound.unsubscribe(filters.into(), id);
            self.track(Kind::Filters(id), now);
        }
    }

    /// Sends a PINGREQ. Calls at the same instant share one, if it is still unwritten and nothing follows it.
    pub fn ping(&mut self, now: Instant) -> Token {
        let is_last = self.last_sent.token.0 == self.outbound.position && self.outbound.unwritten().len() >= PING_BYTES;
        if is_last && self.last_sent.kind == Kind::Ping && self.last_sent.sent == now {
            return self.last_sent.token;
        }
        self.outbound.ping();
        self.track(Kind::Ping, now)
    }

    /// Sends DISCONNECT, which makes the broker discard the last will.
    pub fn disconnect(&mut self) {
        self.outbound.disconnect();
    }

    /// Sends a PINGREQ if one is due, or if the last packet is untracked, to learn whether the broker keeps up.
    pub fn flush(&mut self, now: Instant) {
        if self.is_connected && (self.last_sent.token.0 < self.outbound.position || now >= self.ping_at()) {
            self.ping(now);
        }
    }

    pub fn wake_at(&self) -> Instant {
        let ping = self.is_connected.then(|| self.ping_at());
        self.deadline().into_iter().chain(ping).min().unwrap_or(self.polled_at)
    }

    pub fn next_event(&mut self, now: Instant) -> Result<Option<Event>, Failure> {
        if now > std::mem::replace(&mut self.polled_at, now) + CONNACK_TIMEOUT + RESUME_GRACE {
            self.grace_until = now + RESUME_GRACE;
        }
        if !self.is_connected && self.inbound.first_byte().is_some_and(|byte| byte != CONNACK) {
            return Err(Failure::Malformed("its first packet is not a CONNACK".into()));
        }
        while let Some(packet) = self.inbound.next(self.features.version)? {
            if let Some(event) = self.handle_packet(packet)? {
                return Ok(Some(event));
            }
        }
        if self.unacked.len() > 4 * MAX_UNACKED || self.deadline().is_some_and(|deadline| now >= deadline) {
            return Err(Failure::Timeout);
        }
        let is_lost = |packet: &Tracked| packet.kind != Kind::Ping && self.last_acked.sent >= packet.sent + LOST_AFTER;
        let lost = self.unacked.iter().position(is_lost).and_then(|index| self.unacked.remove(index));
        if let Some(Tracked { kind: Kind::Publish(id), .. }) = lost {
            self.given_up.insert(id);
        }
        Ok(lost.map(|packet| Event::Ack(packet.token, Ack::Lost)))
    }

    fn handle_packet(&mut self, packet: Packet) -> Result<Option<Event>, Failure> {
        Ok(match packet {
            Packet::ConnAck(connack) if !self.is_connected => Some(self.handle_connack(&connack)?),
            Packet::ConnAck(_) => None,
            Packet::Disconnect(reason) => return Err(Failure::Disconnected(reason)),
            Packet::Publish(message, id) => {
                if let Some(id) = id {
                    self.outbound.acknowledge(id);
                }
                Some(Event::Message(message))
            }
            Packet::PingResp => self.handle_ack(|kind| kind == Kind::Ping, Ack::Accepted),
            Packet::Ack(id, refusal) => {
                self.given_up.remove(&id);
                let ack = refusal.map_or(Ack::Accepted, Ack::Refused);
                self.handle_ack(|kind| kind == Kind::Publish(id) || kind == Kind::Filters(id), ack)
            }
        })
    }

    fn handle_connack(&mut self, connack: &ConnAckPacket) -> Result<Event, Failure> {
        let is_older = connack.protocol_version < self.features.version.level();
        match connack.reason_code {
            // A 3.1.1 broker has misread our MQTT 5 CONNECT, so its reason code means nothing.
            ReasonCode::Success | ReasonCode::BadUsernameOrPassword | ReasonCode::NotAuthorized if is_older => {
                return Err(Failure::Refused(ReasonCode::UnsupportedProtocolVersion));
            }
            ReasonCode::Success => self.is_connected = true,
            refusal => return Err(Failure::Refused(refusal)),
        }
        let limits = &connack.properties;
        self.features.may_retain &= limits.get(PropertyId::RetainAvailable) != Some(&PropertyValue::Byte(0));
        self.features.may_use_qos1 &= limits.get_maximum_qos() != Some(0);
        self.max_packet =
            self.max_packet.min(limits.get_maximum_packet_size().map_or(usize::MAX, |size| size as usize));
        self.receive_maximum = limits.get_receive_maximum().map(usize::from);
        self.max_in_flight = self.receive_maximum.unwrap_or(MAX_IN_FLIGHT).clamp(1, MAX_IN_FLIGHT);
        if let Some(seconds) = limits.get_server_keep_alive().filter(|&seconds| seconds > 0) {
            self.ping_period = PING_PERIOD.min(Duration::from_secs(seconds.into()) / 2);
        }
        Ok(Event::Connected)
    }

    fn handle_ack(&mut self, matches_kind: impl Fn(Kind) -> bool, ack: Ack) -> Option<Event> {
        let packet = self.unacked.remove(self.unacked.iter().position(|packet| matches_kind(packet.kind))?)?;
        self.slowest_ack = self.slowest_ack.max(self.received_at.saturating_duration_since(packet.sent));
        if packet.token > self.last_acked.token {
            self.last_acked = packet;
        }
        Some(Event::Ack(packet.token, ack))
    }

    fn in_flight(&self) -> usize {
        self.unacked.iter().filter(|packet| matches!(packet.kind, Kind::Publish(_))).count()
    }

    fn add_message(&mut self, message: Message, delivery: Delivery, id: Option<u16>) {
        let expiry = if let Delivery::RetainedFor(time) = delivery { Some(time) } else { None };
        self.outbound.publish(message, delivery != Delivery::NotRetained && self.features.may_retain, expiry, id);
    }

    /// A packet id is reused only after 65,535 others, long after its packet was acknowledged or lost.
    fn next_id(&mut self) -> u16 {
        self.last_id = self.last_id.checked_add(1).unwrap_or(1);
        self.last_id
    }

    fn track(&mut self, kind: Kind, now: Instant) -> Token {
        self.last_sent = Tracked { kind, token: Token(self.outbound.position), sent: now };
        self.unacked.push_back(self.last_sent);
        self.last_sent.token
    }

    /// When the next acknowledgement is due, if it takes `least` plus `per_byte` for each byte up to its packet's end.
    fn due(&self, least: Duration, per_byte: Duration) -> Option<Instant> {
        let next = self.unacked.iter().find(|packet| !self.has_reached(packet.token))?;
        let bytes = u32::try_from(next.token.0 - self.last_acked.token.0).unwrap_or(u32::MAX);
        Some(next.sent.max(self.received_at) + least + per_byte * bytes)
    }

    fn late_at(&self) -> Option<Instant> {
        self.due(LATE_AFTER, SLOW_BYTE)
    }

    fn deadline(&self) -> Option<Instant> {
        let connack_due = self.last_sent.sent + CONNACK_TIMEOUT;
        let due = if self.is_connected { self.due(KEEP_ALIVE, SLOWEST_BYTE)? } else { connack_due };
        Some(due.max(self.grace_until))
    }

    /// When the next PINGREQ is due. A late acknowledgement brings it forward: the PINGRESP shows if it is lost.
    fn ping_at(&self) -> Instant {
        let regular = self.last_sent.sent + self.ping_period;
        match self.late_at() {
            Some(late) if self.last_sent.kind != Kind::Ping => late.min(regular),
            _ => regular,
        }
    }
}
