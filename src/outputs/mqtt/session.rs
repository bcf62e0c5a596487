//! One UPS's connection to the broker, made again whenever it fails.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rumqttc::{
    AsyncClient, ClientError, Event, EventLoop, LastWill, Outgoing, Packet, Publish, QoS, SubscribeFilter,
    SubscribeReasonCode,
};
use serde_json::json;
use tokio::sync::{Notify, mpsc};
use tokio::time::sleep;
use tracing::{info, warn};

use super::explain::explain;
use super::mirror::Mirror;
use super::{Broker, OFFLINE, ONLINE, Settings, Topics, connect};
use crate::outputs::{Control, UpsHandle};
use crate::ups::gate::{CommandResult, Order};
use crate::ups::{Cause, Snapshot};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LAST_RETRY: Duration = Duration::from_secs(4);
/// A connection that is closed sooner than this was probably taken over.
const SHORT_LIFE: Duration = Duration::from_secs(15);
/// An event that has waited longer than this for the broker is marked late.
const LATE_AFTER: jiff::SignedDuration = jiff::SignedDuration::from_secs(2);
/// Nothing more is sent while an acknowledgement is this late, so that no backlog builds up in the socket.
const STALLED_AFTER: Duration = Duration::from_millis(500);

/// A message that the broker has yet to acknowledge.
struct Pending {
    sent: Instant,
    /// Its number, if it is an event.
    event: Option<u64>,
}

/// What the receiving and the sending half share. No borrow lasts over an `await`.
struct Shared {
    mirror: Mirror,
    unacknowledged: VecDeque<Pending>,
    last_delivered_event: u64,
    has_seen_leftovers: bool,
}

pub struct Session {
    broker: Arc<Broker>,
    topics: Topics,
    ups: UpsHandle,
    shared: RefCell<Shared>,
    wake: Notify,
}

impl Session {
    /// Runs until the UPS's bus has stopped and that is published.
    pub async fn run(settings: Arc<Settings>, ups: UpsHandle, mut results: mpsc::Receiver<CommandResult>) {
        let broker = settings.broker.clone();
        let deadbands = settings.deadbands.get(&ups.settings.id).cloned().unwrap_or_default();
        let topics = Topics::new(&broker, &ups.settings.id);
        let mirror = Mirror::new(ups.settings.clone(), topics.clone(), deadbands, broker.discovery);
        let shared =
            Shared { mirror, unacknowledged: VecDeque::new(), last_delivered_event: 0, has_seen_leftovers: false };
        Self { broker, topics, ups, shared: RefCell::new(shared), wake: Notify::new() }
            .keep_connected(&mut results)
            .await;
    }

    async fn keep_connected(&self, results: &mut mpsc::Receiver<CommandResult>) {
        let mut retry = FIRST_RETRY;
        let mut last_complaint = String::new();
        let mut short_lives = 0u32;
        loop {
            let will = LastWill::new(self.topics.availability(0), OFFLINE, QoS::AtLeastOnce, true);
            let client_id = self.topics.node(0);
            let connected = tokio::select! {
                connected = connect(&self.broker, &client_id, Some(will)) => connected,
                () = self.stopped() => return,
            };
            let complaint = match connected {
                Ok((client, events)) => {
                    if short_lives < 2 {
                        info!("connected to the broker at {}; publishing under {}", self.broker, self.topics.own("#"));
                    }
                    let since = Instant::now();
                    let Err(cause) = self.converse(&client, events, results).await else { return };
                    self.ups.send(Control::Disarm).await;
                    (short_lives, retry) =
                        if since.elapsed() < SHORT_LIFE { (short_lives + 1, retry) } else { (0, FIRST_RETRY) };
                    self.explain_loss(short_lives, &cause)
                }
                Err(complaint) => {
                    short_lives = 0;
                    complaint
                }
            };
            if complaint != last_complaint || retry == FIRST_RETRY {
                warn!("{complaint}");
                last_complaint = complaint;
            }
            tokio::select! {
                () = sleep(retry) => retry = LAST_RETRY.min(retry * 2),
                () = self.stopped() => return,
            }
        }
    }

    fn explain_loss(&self, short_lives: u32, cause: &str) -> String {
        if short_lives < 2 {
            return format!("lost the broker at {}: {cause}", self.broker);
        }
        let (id, client) = (&self.ups.settings.id, self.topics.node(0));
        format!(
            "the broker keeps closing the connection that it has just accepted: probably another bridge uses the same id `{id}` (client id {client}); give each UPS its own `id`"
        )
    }

    async fn stopped(&self) {
        drop(self.ups.snapshots.clone().wait_for(|snapshot| is_stopped(snapshot)).await);
    }

    /// Ends without an error once the stop is published.
    async fn converse(
        &self,
        client: &AsyncClient,
        mut events: EventLoop,
        results: &mut mpsc::Receiver<CommandResult>,
    ) -> Result<(), String> {
        self.shared.borrow_mut().mirror.resend_all();
        self.shared.borrow_mut().unacknowledged.clear();
        let send = async {
            // It fails only if the connection has, and the other half says why.
            let _ended = self.send_all(client, results).await;
            std::future::pending().await
        };
        tokio::select! {
            ended = self.receive_all(&mut events) => ended,
            ended = send => ended,
        }
    }

    async fn receive_all(&self, events: &mut EventLoop) -> Result<(), String> {
        loop {
            match events.poll().await {
                Ok(Event::Incoming(Packet::Publish(message))) => self.receive(message).await,
                Ok(Event::Incoming(Packet::PubAck(_))) => {
                    let shared = &mut *self.shared.borrow_mut();
                    let event = shared.unacknowledged.pop_front().and_then(|pending| pending.event);
                    shared.last_delivered_event = event.unwrap_or(shared.last_delivered_event);
                    self.wake.notify_one();
                }
                Ok(Event::Incoming(Packet::SubAck(answer)))
                    if answer.pkid == 1 && answer.return_codes.contains(&SubscribeReasonCode::Failure) =>
                {
                    warn!(
                        "the broker refuses a subscription; let this login read {} and {}",
                        self.topics.command("#"),
                        self.topics.home_assistant_status()
                    );
                }
                Ok(Event::Incoming(Packet::UnsubAck(_))) => self.shared.borrow_mut().has_seen_leftovers = true,
                Ok(Event::Outgoing(Outgoing::Disconnect)) => return Ok(()),
                Ok(_) => {}
                Err(rumqttc::ConnectionError::MqttState(rumqttc::StateError::ConnectionAborted)) => {
                    return Err("it closed the connection".into());
                }
                Err(error) => return Err(explain(&error, &self.broker)),
            }
        }
    }

    async fn receive(&self, message: Publish) {
        if let Some(command) = self.topics.strip(&message.topic).and_then(|rest| rest.strip_prefix("command/")) {
            let order = Order {
                command: command.into(),
                payload: message.payload.into(),
                doubt: message.retain.then_some(crate::ups::gate::Doubt::Retained),
                sent_after: None,
                confirmed: false,
                source: "MQTT".into(),
            };
            return self.ups.send(Control::Order(order, None)).await;
        }
        let mirror = &mut self.shared.borrow_mut().mirror;
        match (message.topic == self.topics.home_assistant_status(), message.retain) {
            (true, false) if message.payload == ONLINE => mirror.resend_all(),
            (false, true) => mirror.note_leftover(&message.topic, &message.payload),
            _ => return,
        }
        self.wake.notify_one();
    }

    async fn subscribe(&self, client: &AsyncClient) -> Result<(), ClientError> {
        let filters =
            |topics: Vec<String>| topics.into_iter().map(|topic| SubscribeFilter::new(topic, QoS::AtMostOnce));
        client.subscribe_many(filters(vec![self.topics.command("#"), self.topics.home_assistant_status()])).await?;
        if !self.shared.borrow().has_seen_leftovers {
            // The broker hands over what is retained there before it gets anything new from us.
            let topics = self.shared.borrow().mirror.leftover_filters();
            client.subscribe_many(filters(topics.clone())).await?;
            for topic in topics {
                client.unsubscribe(topic).await?;
            }
        }
        Ok(())
    }

    async fn send_all(
        &self,
        client: &AsyncClient,
        results: &mut mpsc::Receiver<CommandResult>,
    ) -> Result<(), ClientError> {
        self.subscribe(client).await?;
        let mut snapshots = self.ups.snapshots.clone();
        let waited_up_to = snapshots.borrow().events.back().map_or(0, |event| event.number);
        let mut last_event = self.shared.borrow().last_delivered_event;
        let summary = self.topics.own("state");
        loop {
            while self.is_stalled() {
                self.wake.notified().await;
            }
            let snapshot = snapshots.borrow_and_update().clone();
            // Home Assistant shows no event of a device that is already unavailable.
            if !snapshot.is_online() && last_event >= waited_up_to {
                self.send_events(client, &snapshot, &mut last_event, waited_up_to).await?;
            }
            let messages = self.shared.borrow_mut().mirror.update(&snapshot);
            let is_up_to_date = messages.is_empty();
            for message in messages {
                // The summary follows every change, so its acknowledgement shows that the broker keeps up.
                let qos = if message.topic == summary { self.expect_acknowledgement(None) } else { QoS::AtMostOnce };
                client.publish(message.topic, qos, true, message.payload).await?;
            }
            self.send_events(client, &snapshot, &mut last_event, waited_up_to).await?;
            while let Ok(result) = results.try_recv() {
                self.send_acknowledged(client, "result", json!(result), None).await?;
            }
            if is_up_to_date && is_stopped(&snapshot) {
                return self.say_goodbye(client).await;
            }
            if is_up_to_date {
                tokio::select! {
                    biased;
                    _ = snapshots.changed() => {}
                    () = self.wake.notified() => {}
                    Some(result) = results.recv() => self.send_acknowledged(client, "result", json!(result), None).await?,
                }
            }
        }
    }

    /// Closing a socket with unread bytes can discard what it has yet to send, so wait for the broker.
    async fn say_goodbye(&self, client: &AsyncClient) -> Result<(), ClientError> {
        let link = json!(self.ups.snapshot().link).to_string();
        client.publish(self.topics.own("link"), self.expect_acknowledgement(None), true, link).await?;
        while !self.shared.borrow().unacknowledged.is_empty() {
            self.wake.notified().await;
        }
        client.disconnect().await
    }

    async fn send_events(
        &self,
        client: &AsyncClient,
        snapshot: &Snapshot,
        last: &mut u64,
        waited_up_to: u64,
    ) -> Result<(), ClientError> {
        let first_new = snapshot.events.partition_point(|event| event.number <= *last);
        for event in snapshot.events.range(first_new..) {
            let dropped = event.number - std::mem::replace(last, event.number) - 1;
            if dropped > 0 {
                warn!("{dropped} old events were dropped while the broker was away");
            }
            let mut payload = json!(event);
            if event.number <= waited_up_to || jiff::Timestamp::now().duration_since(event.time) > LATE_AFTER {
                payload["late"] = true.into();
            }
            self.send_acknowledged(client, "event", payload, Some(event.number)).await?;
        }
        Ok(())
    }

    async fn send_acknowledged(
        &self,
        client: &AsyncClient,
        topic: &str,
        payload: serde_json::Value,
        event: Option<u64>,
    ) -> Result<(), ClientError> {
        client.publish(self.topics.own(topic), self.expect_acknowledgement(event), false, payload.to_string()).await
    }

    /// Gives the QoS for the message that must follow at once.
    fn expect_acknowledgement(&self, event: Option<u64>) -> QoS {
        self.shared.borrow_mut().unacknowledged.push_back(Pending { sent: Instant::now(), event });
        QoS::AtLeastOnce
    }

    fn is_stalled(&self) -> bool {
        self.shared.borrow().unacknowledged.front().is_some_and(|oldest| oldest.sent.elapsed() > STALLED_AFTER)
    }
}

fn is_stopped(snapshot: &Snapshot) -> bool {
    snapshot.link.trouble.as_ref().is_some_and(|trouble| trouble.cause == Cause::Stopped)
}
