//! Handles the broker's messages and acknowledgements.

use std::time::Instant;

use mqtt5_protocol::ReasonCode;

use super::{ActiveSession, SentDiscovery, Session};
use crate::outputs::mqtt::ONLINE;
use crate::outputs::mqtt::client::{Ack, Delivery, Failure, Incoming, Token};
use crate::outputs::mqtt::session::throttle::is_rate_limit;

impl ActiveSession {
    pub(super) fn handle_message(&mut self, message: Incoming, now: Instant) {
        let Session { topics, retained, published, subscriptions, .. } = &mut self.session;
        if let Some(name) = topics.strip(&message.topic).and_then(|rest| rest.strip_prefix("command/")) {
            self.inbox.receive(name, &message, &self.connection);
        } else if message.topic == self.claim.topic() {
            let reaction = self.claim.react(&message.payload);
            self.must_yield |= reaction.must_yield;
            if let Some(reply) = reaction.reply {
                self.connection.publish(reply, Delivery::NotRetained);
            }
            if reaction.must_republish {
                self.resend_timer.note_fault(now);
            }
        } else if message.topic == topics.availability(0) {
            self.availability_check.note_received(message.payload, now);
        } else if topics.birth_topics().contains(&message.topic) {
            // A stored birth message is from before this connection, which sends everything anyway.
            if message.payload == ONLINE.as_bytes() && !message.is_retained {
                retained.resend_all();
            }
        } else if message.is_retained {
            subscriptions.note_retained(&message, now);
            retained.note_leftover(&message.topic, &message.payload);
            published.note(topics, &message.topic, &message.payload);
        }
    }

    pub(super) fn handle_ack(&mut self, token: Token, ack: Ack, now: Instant) -> Result<(), Failure> {
        let Session { topics, retained, outbox, subscriptions, discovery_limit, warnings, .. } = &mut self.session;
        outbox.note_ack(token, ack, warnings, now);
        if let (Ack::Refused(_), Some(filters)) = (ack, subscriptions.birth_topics_of(token)) {
            warnings.subscription_refused(&filters.join(" and "));
        }
        if self.inbox.awaits(token) {
            match ack {
                Ack::Accepted => {}
                Ack::Refused(_) => warnings.subscription_refused(&topics.command("#")),
                Ack::Lost => return Err(Failure::Timeout),
            }
            self.inbox.note_subscribed(now);
        }
        let index = self.discovery_in_flight.iter().position(|sent| sent.token == token);
        let discovery = index.and_then(|index| self.discovery_in_flight.remove(index));
        let key_topic = self.key_topics.note_ack(token, ack, now);
        if self.throttle.note_ack(token, ack, now) {
            warnings.rate_limit();
            self.resend_timer.note_fault(now);
        }
        match (ack, discovery) {
            (Ack::Accepted, Some(sent)) => {
                discovery_limit.note_accepted();
                self.retried_discovery.remove(&sent.topic);
            }
            // A key topic is retried on its own, and the throttle retries its values.
            (Ack::Refused(reason), None) if is_rate_limit(reason) => {}
            // A second refusal is for a quota that a pause does not cure, so then the resends back off.
            (Ack::Refused(reason), Some(SentDiscovery { copy: Some(message), .. }))
                if is_rate_limit(reason) && self.retried_discovery.insert(message.topic.clone()) =>
            {
                self.discovery_queue.push_front(message);
            }
            (Ack::Refused(reason), Some(SentDiscovery { copy: None, .. })) if is_rate_limit(reason) => {
                self.resend_timer.note_fault(now);
            }
            (Ack::Refused(ReasonCode::PacketTooLarge), Some(sent)) if discovery_limit.note_too_large(sent.size) => {
                self.discovery_queue.clear();
                retained.resend_discovery();
            }
            (Ack::Refused(_) | Ack::Lost, discovery) => {
                if let Some(topic) = discovery.map(|sent| sent.topic).or(key_topic) {
                    if let Ack::Refused(reason) = ack {
                        warnings.refused(&topic, reason);
                    }
                    self.resend_timer.note_fault(now);
                }
            }
            _ => {}
        }
        Ok(())
    }
}
