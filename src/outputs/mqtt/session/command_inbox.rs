//! Turns command messages into requests for the gate, each with what the connection shows of its age.

use std::time::{Duration, Instant};

use crate::outputs::mqtt::client::{Connection, Incoming, Token};
use crate::ups::gate::{CommandRequest, DeliveryIssue};

/// Some brokers replay a topic's last message, without the retain flag, within this time after a subscription.
const REPLAY_TIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
enum InboxState {
    Subscribing(Token),
    Replaying {
        until: Instant,
    },
    /// A message that follows this PINGRESP was sent after the replays, however late it is read.
    Open(Token),
}

pub struct CommandInbox {
    state: InboxState,
    ready: Vec<CommandRequest>,
}

impl CommandInbox {
    pub fn new(subscription: Token) -> Self {
        Self { state: InboxState::Subscribing(subscription), ready: Vec::new() }
    }

    pub fn awaits(&self, token: Token) -> bool {
        matches!(self.state, InboxState::Subscribing(awaited) if awaited == token)
    }

    pub fn note_subscribed(&mut self, now: Instant) {
        self.state = InboxState::Replaying { until: now + REPLAY_TIME };
    }

    /// Whether a command sent in reaction to our next message would be accepted.
    pub fn is_open(&self) -> bool {
        matches!(self.state, InboxState::Open(_))
    }

    pub fn is_empty(&self) -> bool {
        self.ready.is_empty()
    }

    pub fn wake_at(&self) -> Option<Instant> {
        if let InboxState::Replaying { until } = self.state { Some(until) } else { None }
    }

    pub fn receive(&mut self, command: &str, message: &Incoming, connection: &Connection) {
        let is_early = !matches!(self.state, InboxState::Open(ping) if connection.has_reached(ping));
        let delivery_issue = match message.full_size {
            _ if message.is_retained => Some(DeliveryIssue::Retained),
            Some(size) => Some(DeliveryIssue::Truncated(size)),
            None => is_early.then_some(DeliveryIssue::Early),
        };
        self.ready.push(CommandRequest {
            command: command.into(),
            payload: message.payload.clone(),
            delivery_issue,
            sent_after: Some(connection.acked_at()),
            confirmed: false,
            source: "MQTT".into(),
        });
    }

    pub fn advance(&mut self, connection: &mut Connection, now: Instant) {
        if self.wake_at().is_some_and(|until| now >= until) {
            self.state = InboxState::Open(connection.ping(now));
        }
    }

    pub fn take_requests(&mut self) -> Vec<CommandRequest> {
        std::mem::take(&mut self.ready)
    }
}
