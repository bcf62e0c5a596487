//! Finds out whether another bridge publishes under the same id, whose verdict would then mix with ours.
//!
//! A retained message can't tell a live bridge from one that has crashed, so a bridge asks on the topic `claim`, and
//! one that publishes under that id answers. Only an answer that repeats the question's number counts, because some
//! brokers replay old messages.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::settings::BridgeId;
use super::{Message, Topics};

#[derive(Serialize, Deserialize)]
struct Payload {
    bridge: BridgeId,
    /// Whether the sender already publishes under the id, as opposed to asking for it.
    publishing: bool,
    question: u32,
    answers: Option<u32>,
}

/// How this bridge must react to another bridge's message.
#[derive(Debug, Default)]
pub struct Reaction {
    pub reply: Option<Message>,
    /// The other bridge is alive, and has the better right to the id.
    pub must_yield: bool,
    /// The other bridge may have overwritten our retained values.
    pub must_republish: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Claimant {
    Publishing,
    Asking,
}

/// One connection's side of the exchange.
pub struct Claim {
    topic: String,
    bridge: BridgeId,
    is_publishing: bool,
    question: u32,
}

impl Claim {
    pub fn new(topics: &Topics, bridge: BridgeId, claimant: Claimant) -> Self {
        let is_publishing = claimant == Claimant::Publishing;
        Self { topic: topics.own("claim"), bridge, is_publishing, question: fastrand::u32(..) }
    }

    pub fn topic(&self) -> &str {
        &self.topic
    }

    pub fn question(&self) -> Message {
        self.message(None)
    }

    /// Handles a message on [`topic`](Self::topic). Of two bridges that both publish, the older keeps the id.
    pub fn react(&self, payload: &[u8]) -> Reaction {
        let other = serde_json::from_slice::<Payload>(payload).ok().filter(|other| other.bridge != self.bridge);
        let Some(other) = other else { return Reaction::default() };
        let answers_us = other.answers == Some(self.question);
        let must_yield = answers_us && (!self.is_publishing || other.bridge < self.bridge);
        let must_reply = self.is_publishing && !must_yield && (answers_us || other.answers.is_none());
        Reaction {
            reply: must_reply.then(|| self.message(Some(other.question))),
            must_yield,
            must_republish: must_reply && other.publishing,
        }
    }

    fn message(&self, answers: Option<u32>) -> Message {
        let payload = Payload { bridge: self.bridge, publishing: self.is_publishing, question: self.question, answers };
        Message::new(self.topic.clone(), json!(payload).to_string())
    }
}
