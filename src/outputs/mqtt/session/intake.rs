//! Command messages as orders, each with what the connection shows of its age. The gate judges them.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::outputs::mqtt::client::{Connection, Incoming, Ticket};
use crate::ups::gate::{Doubt, Order};

/// Some brokers send a topic's last message, unflagged, soon after each subscription.
const REPLAY_TIME: Duration = Duration::from_secs(1);
/// Orders wait for one round trip at most, so only a flood reaches these.
const MAX_WAITING: usize = 256;
const MAX_WAITING_BYTES: usize = 1 << 20;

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
    /// In order. A guarded one has the ping that must be answered first.
    waiting: VecDeque<(Order, Option<Ticket>)>,
    ready: Vec<Order>,
}

impl Intake {
    pub fn new(subscription: Ticket) -> Self {
        Self { stage: Stage::Subscribing(subscription), waiting: VecDeque::new(), ready: Vec::new() }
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
        self.waiting.is_empty() && self.ready.is_empty()
    }

    pub fn wake_at(&self) -> Option<Instant> {
        if let Stage::Replaying { until } = self.stage { Some(until) } else { None }
    }

    pub fn receive(
        &mut self,
        command: &str,
        message: &Incoming,
        is_guarded: bool,
        connection: &mut Connection,
        now: Instant,
    ) {
        let is_early = !matches!(self.stage, Stage::Open(ping) if connection.has_reached(ping));
        let doubt = (message.is_retained.then_some(Doubt::Retained))
            .or(message.full_size.map(Doubt::CutShort))
            .or(is_early.then_some(Doubt::Early));
        let order = Order {
            command: command.into(),
            payload: message.payload.clone(),
            doubt,
            sent_after: Some(connection.confirmed_at()),
            confirmed: false,
            source: "MQTT".into(),
        };
        // A suspended machine's clock stands still, and shows no age. But its broker has long given it up.
        let proof = (is_guarded && doubt.is_none()).then(|| connection.ping(now));
        self.waiting.push_back((order, proof));
        self.release(connection);
        let bytes: usize = self.waiting.iter().map(|(order, _)| order.command.len() + order.payload.len()).sum();
        if self.waiting.len() > MAX_WAITING || bytes > MAX_WAITING_BYTES {
            self.give_up();
        }
    }

    pub fn advance(&mut self, connection: &mut Connection, now: Instant) {
        if self.wake_at().is_some_and(|until| now >= until) {
            self.stage = Stage::Open(connection.ping(now));
        }
        self.release(connection);
    }

    /// Hands on all that waits. Those that lack their proof will be rejected, and a cancel behind one still runs.
    pub fn give_up(&mut self) {
        let unproven = |(order, proof): (Order, Option<Ticket>)| Order {
            doubt: order.doubt.or(proof.map(|_| Doubt::Unvouched)),
            ..order
        };
        self.ready.extend(self.waiting.drain(..).map(unproven));
    }

    pub fn take_orders(&mut self) -> Vec<Order> {
        std::mem::take(&mut self.ready)
    }

    fn release(&mut self, connection: &Connection) {
        while let Some((order, _)) =
            self.waiting.pop_front_if(|(_, proof)| proof.is_none_or(|ping| connection.has_reached(ping)))
        {
            self.ready.push(order);
        }
    }
}
