//! A session while it has a connection.
//!
//! After each change, call [`Conversation::advance`], and take the orders and the connection's bytes.

mod ending;
mod receiving;
mod sending;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::info;

use super::Session;
use super::intake::Intake;
use super::key_topics::KeyTopics;
use super::pacing::Pacing;
use super::presence::{Finding, Presence};
use super::repairs::Repairs;
use crate::outputs::mqtt::claim::Claim;
use crate::outputs::mqtt::client::{Connection, Event, Failure, Ticket, Version};
use crate::outputs::mqtt::{Message, Settings};
use crate::ups::gate::{CommandResult, Order};
use crate::ups::{Moment, Outage, Snapshot, UpsSettings};

/// With a broker that retains nothing, the values are repeated: soon after discovery, and then regularly.
const REPEAT_AFTER_DISCOVERY: Duration = Duration::from_secs(3);
const REPEAT_PERIOD: Duration = Duration::from_secs(30);

/// A discovery message that the broker has yet to answer.
struct Announcement {
    ticket: Ticket,
    topic: String,
    size: usize,
    sent: Instant,
}

pub struct Conversation {
    session: Session,
    connection: Connection,
    began: Instant,
    intake: Intake,
    pacing: Pacing,
    presence: Presence,
    repairs: Repairs,
    /// One device's discovery, in parts.
    unannounced: VecDeque<Message>,
    announcements: VecDeque<Announcement>,
    key_topics: KeyTopics,
    claim: Claim,
    must_yield: bool,
    is_clearing: bool,
    repeat_at: Option<Instant>,
    has_said_goodbye: bool,
}

impl Conversation {
    /// The broker has accepted `connection`.
    pub fn new(mut session: Session, mut connection: Connection, snapshot: &Snapshot, now: Instant) -> Self {
        let Session { broker, topics, retries, warnings, .. } = &mut session;
        if !retries.is_flapping() {
            let version = connection.version();
            info!("connected to the broker at {broker} with MQTT {version}; publishing under {}", topics.own("#"));
        }
        if !connection.may_retain() {
            warnings.no_retain();
        }
        let subscription = connection.subscribe(&[topics.command("#"), topics.home_assistant_status()], true, now);
        session.mirror.resend_all();
        session.outbox.begin(snapshot);
        let claim = Claim::new(&session.topics, session.bridge, true);
        session.survey.begin(claim.question());
        Self {
            repeat_at: (!connection.may_retain()).then(|| now + REPEAT_PERIOD),
            key_topics: KeyTopics::new(&session.topics),
            claim,
            must_yield: false,
            session,
            connection,
            began: now,
            intake: Intake::new(subscription),
            pacing: Pacing::default(),
            presence: Presence::default(),
            repairs: Repairs::default(),
            unannounced: VecDeque::new(),
            announcements: VecDeque::new(),
            is_clearing: false,
            has_said_goodbye: false,
        }
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    /// For settings under which the session [stays in place](Session::stays_in_place).
    pub fn adjust(&mut self, settings: &Settings, ups: Arc<UpsSettings>) {
        self.session.adjust(settings, ups);
    }

    pub fn connection(&mut self) -> &mut Connection {
        &mut self.connection
    }

    pub fn wants_results(&self) -> bool {
        self.session.outbox.wants_results()
    }

    pub fn report(&mut self, result: &CommandResult) {
        self.session.outbox.add_result(result);
    }

    pub fn take_earlier_outage(&mut self) -> Option<Outage> {
        self.session.mirror.take_earlier_outage()
    }

    pub fn take_orders(&mut self) -> Vec<Order> {
        self.intake.take_orders()
    }

    /// Whether the connection could end with no message lost or sent twice.
    pub fn is_settled(&self, snapshot: &Snapshot) -> bool {
        self.intake.is_empty() && self.session.outbox.is_empty(snapshot)
    }

    /// The bridge has stopped, and the broker has all that follows from that.
    pub fn has_said_goodbye(&self) -> bool {
        self.has_said_goodbye
    }

    /// An older bridge publishes under the same id, so this connection must end, and leave no will.
    pub fn must_yield(&self) -> bool {
        self.must_yield
    }

    /// Says when to come back if nothing happens.
    pub fn advance(&mut self, snapshot: &Snapshot, now: Moment) -> Result<Instant, Failure> {
        while let Some(event) = self.connection.next_event(now.instant)? {
            match event {
                Event::Message(message) => self.take_message(message, now.instant),
                Event::Answered(ticket, answer) => self.take_answer(ticket, answer, now.instant)?,
                Event::Accepted => {}
            }
        }
        self.is_clearing &= self.connection.unconfirmed_bytes() > 0;
        self.intake.advance(&mut self.connection, now.instant);
        self.plan_repeats(now.instant);
        if !self.connection.is_behind(now.instant) && !self.must_yield {
            self.send(snapshot, now);
        }
        self.connection.flush(now.instant);
        if self.announcements.is_empty() && self.unannounced.is_empty() && !self.session.survey.is_running() {
            self.session.bulk_turn.release();
        }
        let Session { mirror, outbox, bulk_turn, .. } = &self.session;
        let timers = [
            bulk_turn.wake_at(),
            self.intake.wake_at(),
            self.pacing.wake_at(),
            self.repairs.wake_at(),
            self.key_topics.wake_at(),
            outbox.wake_at(),
            self.repeat_at,
        ];
        // One that has passed waits for the broker, whose answer wakes us.
        let ahead = timers.into_iter().flatten().chain(mirror.republish_times()).filter(|&time| time > now.instant);
        Ok(ahead.fold(self.connection.wake_at(), Instant::min))
    }

    fn plan_repeats(&mut self, now: Instant) {
        let Session { mirror, survey, warnings, .. } = &mut self.session;
        if self.repairs.take_due(now) {
            mirror.resend_all();
        }
        if self.repeat_at.is_some_and(|due| now >= due) {
            self.repeat_at = Some(now + REPEAT_PERIOD);
            mirror.resend_values();
        }
        if survey.hears_own_availability() {
            self.presence.note_listening(now);
        }
        match self.presence.check(self.connection.confirmed_at()) {
            Some(Finding::Overwritten) => mirror.resend_availability(),
            // Version 5 says so itself, and a login may well write what it can't read.
            Some(Finding::Unheard) if self.connection.version() == Version::V311 && self.connection.may_retain() => {
                warnings.unheard();
                self.repairs.note_fault(now);
            }
            _ => {}
        }
    }
}
