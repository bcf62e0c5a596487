//! Events and command results. These are not retained, so each stays here until the broker acknowledges it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mqtt5_protocol::ReasonCode;
use serde_json::json;
use tracing::warn;

use super::warnings::Warnings;
use crate::outputs::mqtt::client::{Ack, Connection, Delivery, Token};
use crate::outputs::mqtt::{Message, Topics};
use crate::ups::gate::CommandResult;
use crate::ups::{Event, Moment, Snapshot};

/// An event that has waited longer than this for the broker is marked late.
const LATE_AFTER: jiff::SignedDuration = jiff::SignedDuration::from_secs(2);
/// The limit on queued results, and on messages in flight. The rest wait in the bus's channel and in the snapshot.
const WINDOW: usize = 20;
/// A message that the broker will never accept must not hold up the rest, nor end each new connection.
const MAX_TRIES: u8 = 10;
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_secs(2);

enum Content {
    Event(Arc<Event>),
    Result(String),
}

struct Report {
    content: Content,
    failed_tries: u8,
}

pub struct Outbox {
    event_topic: String,
    result_topic: String,
    results: VecDeque<Report>,
    /// The events to resend. New ones come from the snapshot.
    events: VecDeque<Report>,
    last_event_taken: u64,
    /// The number of the last event from before this connection.
    backlog_end: u64,
    in_flight: VecDeque<(Token, Report)>,
    resume_at: Option<Instant>,
}

impl Outbox {
    pub fn new(topics: &Topics) -> Self {
        Self {
            event_topic: topics.own("event"),
            result_topic: topics.own("result"),
            results: VecDeque::new(),
            events: VecDeque::new(),
            last_event_taken: 0,
            backlog_end: 0,
            in_flight: VecDeque::new(),
            resume_at: None,
        }
    }

    /// Sends all queued and later messages to these topics.
    pub fn redirect(&mut self, topics: &Topics) {
        (self.event_topic, self.result_topic) = (topics.own("event"), topics.own("result"));
    }

    /// Drops all events so far.
    pub fn skip_events(&mut self, snapshot: &Snapshot) {
        self.last_event_taken = snapshot.events.back().map_or(0, |event| event.number);
    }

    pub fn begin(&mut self, snapshot: &Snapshot) {
        self.backlog_end = snapshot.events.back().map_or(0, |event| event.number);
    }

    /// Counts a failed try for the oldest message in flight, which may be why the broker closed the connection.
    pub fn blame_oldest(&mut self) {
        if let Some((_, report)) = self.in_flight.front_mut() {
            report.failed_tries += 1;
        }
    }

    pub fn requeue_in_flight(&mut self) {
        while let Some((_, report)) = self.in_flight.pop_back() {
            self.requeue(report);
        }
    }

    pub fn wants_results(&self) -> bool {
        self.results.len() < WINDOW
    }

    pub fn add_result(&mut self, result: &CommandResult) {
        self.results.push_back(Report { content: Content::Result(json!(result).to_string()), failed_tries: 0 });
    }

    pub fn has_backlog(&self) -> bool {
        !self.events.is_empty() || self.last_event_taken < self.backlog_end
    }

    pub fn is_empty(&self, snapshot: &Snapshot) -> bool {
        let has_taken_all = snapshot.events.back().is_none_or(|event| event.number <= self.last_event_taken);
        has_taken_all && self.results.is_empty() && self.events.is_empty() && self.in_flight.is_empty()
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.resume_at
    }

    pub fn send_results(&mut self, connection: &mut Connection, warnings: &mut Warnings, now: Moment) {
        while self.can_send(connection, now.instant)
            && let Some(report) = self.results.pop_front()
        {
            self.send(report, connection, warnings, now);
        }
    }

    pub fn send_events(
        &mut self,
        snapshot: &Snapshot,
        connection: &mut Connection,
        warnings: &mut Warnings,
        now: Moment,
    ) {
        while self.can_send(connection, now.instant)
            && let Some(report) = self.events.pop_front().or_else(|| self.take_event(snapshot))
        {
            self.send(report, connection, warnings, now);
        }
    }

    pub fn note_ack(&mut self, token: Token, ack: Ack, warnings: &mut Warnings, now: Instant) {
        let index = self.in_flight.iter().position(|(awaited, _)| *awaited == token);
        let Some((_, mut report)) = index.and_then(|index| self.in_flight.remove(index)) else { return };
        match ack {
            Ack::Accepted => return,
            Ack::Lost => {}
            Ack::Refused(reason) => {
                warnings.refused(self.topic_of(&report), reason);
                if matches!(reason, ReasonCode::NotAuthorized | ReasonCode::PacketTooLarge) {
                    return;
                }
                self.resume_at = Some(now + PAUSE_AFTER_REFUSAL);
            }
        }
        report.failed_tries += 1;
        self.requeue(report);
    }

    fn can_send(&self, connection: &Connection, now: Instant) -> bool {
        self.in_flight.len() < WINDOW && connection.has_free_slot() && self.resume_at.is_none_or(|time| now >= time)
    }

    fn take_event(&mut self, snapshot: &Snapshot) -> Option<Report> {
        let event =
            snapshot.events.get(snapshot.events.partition_point(|event| event.number <= self.last_event_taken))?;
        let dropped = event.number - std::mem::replace(&mut self.last_event_taken, event.number) - 1;
        if dropped > 0 {
            warn!("{dropped} old events were dropped while the broker was away");
        }
        Some(Report { content: Content::Event(event.clone()), failed_tries: 0 })
    }

    fn send(&mut self, report: Report, connection: &mut Connection, warnings: &mut Warnings, now: Moment) {
        let payload = match &report.content {
            Content::Result(payload) => payload.clone(),
            Content::Event(event) => {
                let mut payload = json!(event);
                if event.number <= self.backlog_end || now.wall.duration_since(event.time) > LATE_AFTER {
                    payload["late"] = true.into();
                }
                payload.to_string()
            }
        };
        let message = Message::new(self.topic_of(&report).into(), payload);
        if message.size() > connection.max_message_size() {
            return warnings.too_large(&message.topic, message.size());
        }
        self.in_flight.push_back((connection.publish_tracked(message, Delivery::NotRetained, now.instant), report));
    }

    fn requeue(&mut self, report: Report) {
        match &report.content {
            _ if report.failed_tries >= MAX_TRIES => {
                warn!(
                    "a message on {} is dropped, since the broker did not take it in {MAX_TRIES} tries; see the broker's log",
                    self.topic_of(&report)
                );
            }
            Content::Result(_) => self.results.push_front(report),
            Content::Event(event) => {
                let is_older =
                    |other: &Report| matches!(&other.content, Content::Event(other) if other.number < event.number);
                self.events.insert(self.events.partition_point(is_older), report);
            }
        }
    }

    fn topic_of(&self, report: &Report) -> &str {
        match report.content {
            Content::Event(_) => &self.event_topic,
            Content::Result(_) => &self.result_topic,
        }
    }
}
