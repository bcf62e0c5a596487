//! Sends retained values as fast as a broker with a rate limit takes them.
//!
//! Most values go at QoS 0, where a broker drops what is over its limit without a word. So once it has refused any
//! message for its quota, the values wait here. They go a few at a time at QoS 1, and each refusal makes a pause.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use mqtt5_protocol::ReasonCode;

use crate::outputs::mqtt::Message;
use crate::outputs::mqtt::client::{Ack, Connection, Delivery, Token};

/// Brokers count messages over this time.
const PERIOD: Duration = Duration::from_secs(1);
/// The pause after a more urgent message was refused. That message is retried within this time, and finds room.
const PAUSE_FOR_URGENT: Duration = Duration::from_secs(2);
/// The most values in flight. That leaves some of the spare slots to the key topics.
const WINDOW: usize = 8;
/// The messages in a period, after a broker has closed the connection for its rate limit: the first time, and at least.
const FIRST_CAP: usize = 64;
const LOWEST_CAP: usize = 2;

pub fn is_rate_limit(reason: ReasonCode) -> bool {
    matches!(reason, ReasonCode::QuotaExceeded | ReasonCode::MessageRateTooHigh)
}

/// The cap for the next connection, after the broker has closed one that had `cap`.
pub fn lower_cap(cap: Option<usize>) -> usize {
    cap.map_or(FIRST_CAP, |cap| (cap / 2).max(LOWEST_CAP))
}

pub struct Throttle {
    is_on: bool,
    /// The waiting topics in order, and the latest payload of each. So there is at most one entry for each topic.
    order: VecDeque<String>,
    payloads: BTreeMap<String, String>,
    in_flight: Vec<(Token, Message)>,
    resume_at: Instant,
    cap: Option<usize>,
    period_start: Instant,
    sent_in_period: usize,
}

impl Throttle {
    /// With a `cap`, the throttle is on from the start, and lets only so many messages through in a second.
    pub fn new(cap: Option<usize>, now: Instant) -> Self {
        Self {
            is_on: cap.is_some(),
            order: VecDeque::new(),
            payloads: BTreeMap::new(),
            in_flight: Vec::new(),
            resume_at: now,
            cap,
            period_start: now,
            sent_in_period: 0,
        }
    }

    pub fn is_on(&self) -> bool {
        self.is_on
    }

    /// Whether the broker has taken every value.
    pub fn is_empty(&self) -> bool {
        self.order.is_empty() && self.in_flight.is_empty()
    }

    pub fn is_paused(&self, now: Instant) -> bool {
        now < self.resume_at
    }

    pub fn wake_at(&self) -> Instant {
        self.resume_at
    }

    /// Publishes a retained value, or queues it if the throttle is on.
    pub fn publish(&mut self, message: Message, connection: &mut Connection) {
        if !self.is_on {
            return connection.publish(message, Delivery::Retained);
        }
        // An older payload must not be retried after this one.
        self.in_flight.retain(|(_, sent)| sent.topic != message.topic);
        self.enqueue(message);
    }

    fn enqueue(&mut self, Message { topic, payload }: Message) {
        if self.payloads.insert(topic.clone(), payload).is_none() {
            self.order.push_back(topic);
        }
    }

    pub fn send_due(&mut self, connection: &mut Connection, now: Instant) {
        while !self.is_paused(now)
            && self.in_flight.len() < WINDOW
            && connection.has_spare_slot()
            && let Some((topic, payload)) = self.order.pop_front().and_then(|topic| self.payloads.remove_entry(&topic))
        {
            let message = Message::new(topic, payload);
            self.in_flight.push((connection.publish_tracked(message.clone(), Delivery::Retained, now), message));
            self.count(now);
        }
    }

    /// Counts a sent message against the cap.
    pub fn count(&mut self, now: Instant) {
        if now >= self.period_start + PERIOD {
            (self.period_start, self.sent_in_period) = (now, 0);
        }
        self.sent_in_period += 1;
        if self.cap.is_some_and(|cap| self.sent_in_period >= cap) {
            self.resume_at = now + PERIOD;
        }
    }

    /// Takes the acknowledgement of any message. Returns whether it has turned the throttle on: then some of the values
    /// that went before are lost.
    pub fn note_ack(&mut self, token: Token, ack: Ack, now: Instant) -> bool {
        let index = self.in_flight.iter().position(|(awaited, _)| *awaited == token);
        let own = index.map(|index| self.in_flight.remove(index).1);
        let is_over_limit = matches!(ack, Ack::Refused(reason) if is_rate_limit(reason));
        if is_over_limit {
            self.resume_at = self.resume_at.max(now + if own.is_some() { PERIOD } else { PAUSE_FOR_URGENT });
        }
        if let Some(message) = own.filter(|_| is_over_limit || ack == Ack::Lost) {
            self.enqueue(message);
        }
        is_over_limit && !std::mem::replace(&mut self.is_on, true)
    }
}
