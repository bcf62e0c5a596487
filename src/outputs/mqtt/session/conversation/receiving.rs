//! What each of the broker's messages and answers means.

use std::collections::VecDeque;
use std::time::Instant;

use mqtt5_protocol::ReasonCode;

use super::{Conversation, Session};
use crate::outputs::mqtt::ONLINE;
use crate::outputs::mqtt::client::{Answer, Delivery, Failure, Incoming, Ticket};

impl Conversation {
    pub(super) fn take_message(&mut self, message: Incoming, now: Instant) {
        let Session { topics, mirror, survey, .. } = &mut self.session;
        if let Some(name) = topics.strip(&message.topic).and_then(|rest| rest.strip_prefix("command/")) {
            self.intake.receive(name, &message, &self.connection);
        } else if message.topic == self.claim.topic() {
            let reaction = self.claim.react(&message.payload);
            self.must_yield |= reaction.must_yield;
            if let Some(reply) = reaction.reply {
                self.connection.publish(reply, Delivery::Passing);
            }
            if reaction.must_republish {
                self.repairs.note_fault(now);
            }
        } else if message.topic == topics.availability(0) {
            self.presence.note_heard(message.payload, now);
        } else if topics.is_home_assistant_status(&message.topic) {
            // Until the intake opens, it may be the stored one. All is being sent then anyway.
            if message.payload == ONLINE.as_bytes() && (!message.is_retained || self.intake.is_open()) {
                mirror.resend_all();
            }
        } else if message.is_retained {
            survey.note_retained(&message);
            mirror.note_leftover(&message.topic, &message.payload);
        }
    }

    pub(super) fn take_answer(&mut self, ticket: Ticket, answer: Answer, now: Instant) -> Result<(), Failure> {
        let Session { mirror, outbox, discovery_limit, warnings, .. } = &mut self.session;
        outbox.note_answer(ticket, answer, warnings, now);
        if self.intake.awaits(ticket) {
            match answer {
                Answer::Taken => {}
                Answer::Refused(_) => warnings.subscription_refused(),
                Answer::Lost => return Err(Failure::Silent),
            }
            self.intake.note_subscribed(now);
        }
        let announcement = take_first(&mut self.announcements, |announcement| announcement.ticket == ticket);
        let key_topic = self.key_topics.note_answer(ticket, answer, now);
        match (answer, announcement) {
            (Answer::Taken, Some(_)) => discovery_limit.note_taken(),
            (Answer::Refused(ReasonCode::PacketTooLarge), Some(sent)) if discovery_limit.note_too_large(sent.size) => {
                self.unannounced.clear();
                mirror.resend_discovery();
            }
            (Answer::Refused(_) | Answer::Lost, announcement) => {
                if let Some(topic) = announcement.map(|sent| sent.topic).or(key_topic) {
                    if let Answer::Refused(reason) = answer {
                        warnings.refused(&topic, reason);
                    }
                    self.repairs.note_fault(now);
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn take_first<T>(queue: &mut VecDeque<T>, fits: impl Fn(&T) -> bool) -> Option<T> {
    queue.remove(queue.iter().position(fits)?)
}
