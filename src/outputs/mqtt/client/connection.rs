//! One connection's bookkeeping: the broker's limits, what it has yet to answer, and whether it is alive.
//!
//! Give it the socket's bytes, and call [`Connection::next_event`] until there is none. Then send, call
//! [`Connection::flush`], and come back by [`Connection::wake_at`].

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use mqtt5_protocol::packet::connack::ConnAckPacket;
use mqtt5_protocol::{PropertyId, PropertyValue, ReasonCode};

use super::inbound::{Inbound, Packet};
use super::negotiation::Terms;
use super::outbound::{KEEP_ALIVE, MESSAGE_OVERHEAD, Outbound};
use super::{Delivery, Failure, Hello, Incoming, Version};
use crate::outputs::mqtt::{Login, Message};

const LOGIN_PATIENCE: Duration = Duration::from_secs(5);
/// Well within the keep-alive, since each answer also shows how old a command can be.
const PING_PERIOD: Duration = Duration::from_secs(3);
/// A broker that has said nothing for this long is behind.
const LATE_AFTER: Duration = Duration::from_millis(500);
/// An answer is lost once the broker has answered what was sent this much later.
const LOST_AFTER: Duration = Duration::from_secs(5);
/// What a byte adds to the wait for its answer: before the broker is behind (256 kbit/s), and given up (32 kbit/s).
const SLOW_BYTE: Duration = Duration::from_nanos(31_250);
const SLOWEST_BYTE: Duration = Duration::from_micros(250);
/// After a pause of our own, answers may be waiting in the socket.
const GRACE: Duration = Duration::from_secs(2);
/// Version 3.1.1 tells no limit, and this is Mosquitto's.
const MAX_IN_FLIGHT: usize = 20;
/// With so many requests open the broker is behind, and with four times as many it is given up.
const MAX_OPEN_REQUESTS: usize = 256;
/// Some hosted brokers take no more in one packet.
const MAX_FILTERS: usize = 8;
/// The protocol's own limit.
const MAX_PACKET_BYTES: usize = (1 << 28) - 1;
const CONNACK: u8 = 0x20;
const PING_BYTES: usize = 2;

/// Names a request. A later one has a greater ticket.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Taken,
    Refused(ReasonCode),
    Lost,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    Accepted,
    Message(Incoming),
    Answered(Ticket, Answer),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Ping,
    Publish(u16),
    Filters(u16),
}

#[derive(Clone, Copy)]
struct Request {
    kind: Kind,
    /// Where it ends in the stream.
    ticket: Ticket,
    sent: Instant,
}

pub struct Connection {
    terms: Terms,
    is_accepted: bool,
    max_packet: usize,
    max_in_flight: usize,
    ping_period: Duration,
    inbound: Inbound,
    outbound: Outbound,
    last_id: u16,
    open: VecDeque<Request>,
    /// The last request that was made, and the latest that was answered.
    latest: Request,
    confirmed: Request,
    heard_at: Instant,
    looked_at: Instant,
    grace_until: Instant,
    slowest_answer: Duration,
}

impl Connection {
    pub fn new(hello: &Hello, login: Option<&Login>, terms: Terms, now: Instant) -> Self {
        let outbound = Outbound::starting(hello, login, terms);
        let start = Request { kind: Kind::Ping, ticket: Ticket(outbound.position), sent: now };
        Self {
            terms,
            is_accepted: false,
            max_packet: MAX_PACKET_BYTES,
            max_in_flight: MAX_IN_FLIGHT,
            ping_period: PING_PERIOD,
            inbound: Inbound::default(),
            outbound,
            last_id: 0,
            open: VecDeque::new(),
            latest: start,
            confirmed: start,
            heard_at: now,
            looked_at: now,
            grace_until: now,
            slowest_answer: Duration::ZERO,
        }
    }

    pub fn version(&self) -> Version {
        self.terms.version
    }

    pub fn may_retain(&self) -> bool {
        self.terms.may_retain
    }

    /// Whether the broker says so when it turns a message down.
    pub fn reports_refusals(&self) -> bool {
        self.terms.version == Version::V5 && self.terms.may_acknowledge
    }

    /// The most that a message's topic and payload may have together.
    pub fn room(&self) -> usize {
        self.max_packet.saturating_sub(MESSAGE_OVERHEAD)
    }

    pub fn unwritten(&self) -> &[u8] {
        self.outbound.unwritten()
    }

    pub fn mark_written(&mut self, count: usize) {
        self.outbound.mark_written(count);
    }

    pub fn receive(&mut self, bytes: &[u8], now: Instant) {
        self.heard_at = now;
        self.inbound.push(bytes);
    }

    /// When we sent the latest request that has been answered. The stream keeps its order, so the broker sent
    /// whatever follows that answer after this time, however long it then waited in a buffer.
    pub fn confirmed_at(&self) -> Instant {
        self.confirmed.sent
    }

    /// Whether the broker has got as far as this request.
    pub fn has_reached(&self, ticket: Ticket) -> bool {
        self.confirmed.ticket >= ticket
    }

    pub fn unconfirmed_bytes(&self) -> u64 {
        self.outbound.position - self.confirmed.ticket.0
    }

    /// Whether more would only pile up in the socket.
    pub fn is_behind(&self, now: Instant) -> bool {
        self.open.len() >= MAX_OPEN_REQUESTS || self.late_at().is_some_and(|late| now >= late)
    }

    /// Whether [`publish_tracked`](Self::publish_tracked) would learn of a refusal.
    pub fn has_free_slot(&self) -> bool {
        self.in_flight() < self.max_in_flight
    }

    /// Half of the slots are left for what is urgent.
    pub fn has_spare_slot(&self) -> bool {
        self.in_flight() < self.max_in_flight.div_ceil(2)
    }

    /// The longest that the broker has taken over a request.
    pub fn slowest_answer(&self) -> Duration {
        self.slowest_answer
    }

    pub fn publish(&mut self, message: Message, delivery: Delivery) {
        self.add_message(message, delivery, None);
    }

    /// At QoS 1 if the broker allows that just now. Otherwise a ping behind it shows that it has arrived.
    pub fn publish_tracked(&mut self, message: Message, delivery: Delivery, now: Instant) -> Ticket {
        let id = (self.terms.may_acknowledge && self.has_free_slot()).then(|| self.next_id());
        self.add_message(message, delivery, id);
        match id {
            Some(id) => self.track(Kind::Publish(id), now),
            None => self.ping(now),
        }
    }

    /// With `as_published`, version 5 flags whatever was published retained, and not only what it had stored.
    /// Many filters take several requests, and the ticket is the last one's.
    pub fn subscribe(&mut self, filters: &[String], as_published: bool, now: Instant) -> Ticket {
        for filters in filters.chunks(MAX_FILTERS) {
            let id = self.next_id();
            self.outbound.subscribe(filters, as_published, id);
            self.track(Kind::Filters(id), now);
        }
        self.latest.ticket
    }

    pub fn unsubscribe(&mut self, filters: &[String], now: Instant) {
        for filters in filters.chunks(MAX_FILTERS) {
            let id = self.next_id();
            self.outbound.unsubscribe(filters.into(), id);
            self.track(Kind::Filters(id), now);
        }
    }

    /// One that has yet to be written serves all who ask at the same moment.
    pub fn ping(&mut self, now: Instant) -> Ticket {
        let is_last = self.latest.ticket.0 == self.outbound.position && self.outbound.unwritten().len() >= PING_BYTES;
        if is_last && self.latest.kind == Kind::Ping && self.latest.sent == now {
            return self.latest.ticket;
        }
        self.outbound.ping();
        self.track(Kind::Ping, now)
    }

    /// The broker then sends no will.
    pub fn disconnect(&mut self) {
        self.outbound.disconnect();
    }

    /// Ends what was sent with a request, so that its answer shows that the broker keeps up.
    pub fn flush(&mut self, now: Instant) {
        if self.is_accepted && (self.latest.ticket.0 < self.outbound.position || now >= self.ping_at()) {
            self.ping(now);
        }
    }

    pub fn wake_at(&self) -> Instant {
        let ping = self.is_accepted.then(|| self.ping_at());
        self.deadline().into_iter().chain(ping).min().unwrap_or(self.looked_at)
    }

    pub fn next_event(&mut self, now: Instant) -> Result<Option<Event>, Failure> {
        if now > std::mem::replace(&mut self.looked_at, now) + LOGIN_PATIENCE + GRACE {
            self.grace_until = now + GRACE;
        }
        if !self.is_accepted && self.inbound.first_byte().is_some_and(|byte| byte != CONNACK) {
            return Err(Failure::Garbled("its first bytes are no answer to a login".into()));
        }
        while let Some(packet) = self.inbound.next(self.terms.version)? {
            if let Some(event) = self.take(packet)? {
                return Ok(Some(event));
            }
        }
        if self.open.len() > 4 * MAX_OPEN_REQUESTS || self.deadline().is_some_and(|deadline| now >= deadline) {
            return Err(Failure::Silent);
        }
        let is_lost =
            |request: &Request| request.kind != Kind::Ping && self.confirmed.sent >= request.sent + LOST_AFTER;
        let lost = self.open.iter().position(is_lost).and_then(|index| self.open.remove(index));
        Ok(lost.map(|request| Event::Answered(request.ticket, Answer::Lost)))
    }

    fn take(&mut self, packet: Packet) -> Result<Option<Event>, Failure> {
        Ok(match packet {
            Packet::ConnAck(answer) if !self.is_accepted => Some(self.accept(&answer)?),
            Packet::ConnAck(_) => None,
            Packet::Disconnect(reason) => return Err(Failure::Dismissed(reason)),
            Packet::Publish(message, id) => {
                id.inspect(|id| self.outbound.acknowledge(*id));
                Some(Event::Message(message))
            }
            Packet::Pong => self.settle(|kind| kind == Kind::Ping, Answer::Taken),
            Packet::Ack(id, refusal) => self.settle(
                |kind| kind == Kind::Publish(id) || kind == Kind::Filters(id),
                refusal.map_or(Answer::Taken, Answer::Refused),
            ),
        })
    }

    fn accept(&mut self, answer: &ConnAckPacket) -> Result<Event, Failure> {
        let is_older = answer.protocol_version < self.terms.version.level();
        match answer.reason_code {
            // It has misread the login, so its verdict is worth nothing.
            ReasonCode::Success | ReasonCode::BadUsernameOrPassword | ReasonCode::NotAuthorized if is_older => {
                return Err(Failure::Refused(ReasonCode::UnsupportedProtocolVersion));
            }
            ReasonCode::Success => self.is_accepted = true,
            refusal => return Err(Failure::Refused(refusal)),
        }
        let limits = &answer.properties;
        self.terms.may_retain &= limits.get(PropertyId::RetainAvailable) != Some(&PropertyValue::Byte(0));
        self.terms.may_acknowledge &= limits.get_maximum_qos() != Some(0);
        self.max_packet =
            self.max_packet.min(limits.get_maximum_packet_size().map_or(usize::MAX, |size| size as usize));
        self.max_in_flight = limits.get_receive_maximum().map_or(MAX_IN_FLIGHT, usize::from).clamp(1, MAX_IN_FLIGHT);
        if let Some(seconds) = limits.get_server_keep_alive().filter(|&seconds| seconds > 0) {
            self.ping_period = PING_PERIOD.min(Duration::from_secs(seconds.into()) / 2);
        }
        Ok(Event::Accepted)
    }

    fn settle(&mut self, fits: impl Fn(Kind) -> bool, answer: Answer) -> Option<Event> {
        let request = self.open.remove(self.open.iter().position(|request| fits(request.kind))?)?;
        self.slowest_answer = self.slowest_answer.max(self.heard_at.saturating_duration_since(request.sent));
        if request.ticket > self.confirmed.ticket {
            self.confirmed = request;
        }
        Some(Event::Answered(request.ticket, answer))
    }

    fn in_flight(&self) -> usize {
        self.open.iter().filter(|request| matches!(request.kind, Kind::Publish(_))).count()
    }

    fn add_message(&mut self, message: Message, delivery: Delivery, id: Option<u16>) {
        let expiry = if let Delivery::RetainedFor(time) = delivery { Some(time) } else { None };
        self.outbound.publish(message, delivery != Delivery::Passing && self.terms.may_retain, expiry, id);
    }

    /// An id comes round again only after 65,535 others, long after its request has been answered or lost.
    fn next_id(&mut self) -> u16 {
        self.last_id = self.last_id.checked_add(1).unwrap_or(1);
        self.last_id
    }

    fn track(&mut self, kind: Kind, now: Instant) -> Ticket {
        self.latest = Request { kind, ticket: Ticket(self.outbound.position), sent: now };
        self.open.push_back(self.latest);
        self.latest.ticket
    }

    /// When the broker should have got to the next request, if it takes `least` and so long for each byte.
    fn due(&self, least: Duration, per_byte: Duration) -> Option<Instant> {
        let next = self.open.iter().find(|request| !self.has_reached(request.ticket))?;
        let bytes = u32::try_from(next.ticket.0 - self.confirmed.ticket.0).unwrap_or(u32::MAX);
        Some(next.sent.max(self.heard_at) + least + per_byte * bytes)
    }

    fn late_at(&self) -> Option<Instant> {
        self.due(LATE_AFTER, SLOW_BYTE)
    }

    fn deadline(&self) -> Option<Instant> {
        let due =
            if self.is_accepted { self.due(KEEP_ALIVE, SLOWEST_BYTE) } else { Some(self.latest.sent + LOGIN_PATIENCE) };
        due.map(|due| due.max(self.grace_until))
    }

    /// A late acknowledgement may just be lost, which a ping behind it shows.
    fn ping_at(&self) -> Instant {
        let regular = self.latest.sent + self.ping_period;
        self.late_at().filter(|_| self.latest.kind != Kind::Ping).map_or(regular, |late| late.min(regular))
    }
}
