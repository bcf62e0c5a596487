//! Command messages as orders, each with what the connection shows of its age. The gate judges them.

use std::time::{Duration, Instant};

use crate::outputs::mqtt::client::{Connection, Incoming, Ticket};
use crate::ups::gate::{Doubt, Order};

/// Some brokers send a topic's last message, unflagged, soon after each subscription.
const REPLAY_TIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
enum Stage {
    Subscribing(Ticket),
    Replaying {
        until: Instant,
    },
    /// Whatever comes after this ping's answer was sent after the replays, however late it is read.
    Open(Ticket),
}

pub struct Intake {
    stage: Stage,
    ready: Vec<Order>,
}

impl Intake {
    pub fn new(subscription: Ticket) -> Self {
        Self { stage: Stage::Subscribing(subscription), ready: Vec::new() }
    }

    pub fn awaits(&self, ticket: Ticket) -> bool {
        matches!(self.stage, Stage::Subscribing(awaited) if awaited == ticket)
    }

    pub fn note_subscribed(&mut self, now: Instant) {
        self.stage = Stage::Replaying { until: now + REPLAY_TIME };
    }

    /// Whether a command that answers our next message would be taken.
    pub fn is_open(&self) -> bool {
        matches!(self.stage, Stage::Open(_))
    }

    pub fn is_empty(&self) -> bool {
        self.ready.is_empty()
    }

    pub fn wake_at(&self) -> Option<Instant> {
        if let Stage::Replaying { until } = self.stage { Some(until) } else { None }
    }

    pub fn receive(&mut self, command: &str, message: &Incoming, connection: &Connection) {
        let is_early = !matches!(self.stage, Stage::Open(ping) if connection.has_reached(ping));
        let doubt = (message.is_retained.then_some(Doubt::Retained))
            .or(message.full_size.map(Doubt::CaptureError))
            .or(is_early.then_some(Doubt::Early));
        self.ready.push(Order {
            command: command.into(),
            payload: message.payload.clone(),
            doubt,
            sent_after: Some(connection.confirmed_at()),
            confirmed: false,
            source: "MQTT".into(),
        });
    }

    pub fn advance(&mut self, connection: &mut Connection, now: Instant) {
        if self.wake_at().is_some_and(|until| now >= until) {
            self.stage = Stage::Open(connection.ping(now));
        }
    }

    pub fn take_orders(&mut self) -> Vec<Order> {
        std::mem::take(&mut self.ready)
    }
}
