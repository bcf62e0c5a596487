//! A session while it has a connection.
//!
//! After each change, call [`ActiveSession::advance`], and then take the command requests and the connection's bytes.
//! `advance` handles the broker's packets (`receiving`), and then sends the most urgent messages first, and those that
//! can wait only while the link is free (`sending`). `ending` hands the [`Session`] back.

mod ending;
mod receiving;
mod sending;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::info;

use super::Session;
use super::availability_check::{AvailabilityCheck, Finding};
use super::command_inbox::CommandInbox;
use super::key_topics::KeyTopics;
use super::pacing::Pacing;
use super::recovery::ResendTimer;
use super::throttle::Throttle;
use crate::outputs::mqtt::claim::{Claim, Claimant};
use crate::outputs::mqtt::client::{Connection, Event, Failure, Token, Version};
use crate::outputs::mqtt::{Message, Settings};
use crate::servers::Room;
use crate::ups::gate::{CommandRequest, CommandResult};
use crate::ups::{Moment, Snapshot, UpsSettings};

/// With a broker that retains nothing, the values are repeated: soon after discovery, and then regularly.
const REPEAT_AFTER_DISCOVERY: Duration = Duration::from_secs(3);
const REPEAT_PERIOD: Duration = Duration::from_secs(30);

/// A discovery message that the broker has yet to acknowledge.
struct SentDiscovery {
    token: Token,
    topic: String,
    size: usize,
    sent: Instant,
    /// The message, if the broker has a rate limit and so may refuse it for now.
    copy: Option<Message>,
}

pub struct ActiveSession {
    session: Session,
    connection: Connection,
    began: Instant,
    inbox: CommandInbox,
    pacing: Pacing,
    availability_check: AvailabilityCheck,
    resend_timer: ResendTimer,
    /// The unsent parts of one device's discovery.
    discovery_queue: VecDeque<Message>,
    discovery_in_flight: VecDeque<SentDiscovery>,
    /// The discovery topics that are on their second try.
    retried_discovery: BTreeSet<String>,
    key_topics: KeyTopics,
    throttle: Throttle,
    claim: Claim,
    must_yield: bool,
    repeat_at: Option<Instant>,
    is_stop_published: bool,
}

impl ActiveSession {
    /// Starts on a connection whose CONNECT the broker has accepted.
    pub fn new(mut session: Session, mut connection: Connection, snapshot: &Snapshot, now: Instant) -> Self {
        let Session { broker, topics, reconnects, warnings, .. } = &mut session;
        if !reconnects.is_flapping() {
            let version = connection.version();
            info!("connected to the broker at {broker} with MQTT {version}; publishing under {}", topics.own("#"));
        }
        if !connection.may_retain() {
            warnings.no_retain();
        }
        let subscription = connection.subscribe(&[topics.command("#")], true, now);
        session.retained.resend_all();
        session.outbox.begin(snapshot);
        let claim = Claim::new(&session.topics, session.bridge, Claimant::Publishing);
        session.subscriptions.begin(claim.question(), session.broker.discovery);
        Self {
            repeat_at: (!connection.may_retain()).then(|| now + REPEAT_PERIOD),
            key_topics: KeyTopics::new(&session.topics),
            throttle: Throttle::new(session.rate_cap, now),
            claim,
            must_yield: false,
            session,
            connection,
            began: now,
            inbox: CommandInbox::new(subscription),
            pacing: Pacing::default(),
            availability_check: AvailabilityCheck::default(),
            resend_timer: ResendTimer::default(),
            discovery_queue: VecDeque::new(),
            discovery_in_flight: VecDeque::new(),
            retried_discovery: BTreeSet::new(),
            is_stop_published: false,
        }
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    /// Applies a reload under which the session [stays in place](Session::stays_in_place).
    pub fn adjust(&mut self, settings: &Settings, ups: Arc<UpsSettings>) {
        self.session.adjust(settings, ups);
    }

    /// Takes the servers' latest state. Call it before [`advance`](Self::advance).
    pub fn observe(&mut self, room: &Arc<Room>) {
        self.session.observe(room);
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

    /// The list of retained topics for the store, if it has changed.
    pub fn take_changed_list(&mut self) -> Option<String> {
        self.session.take_changed_list()
    }

    pub fn take_requests(&mut self) -> Vec<CommandRequest> {
        self.inbox.take_requests()
    }

    /// Whether the connection could end with no message lost or sent twice.
    pub fn is_settled(&self, snapshot: &Snapshot) -> bool {
        self.inbox.is_empty() && self.session.outbox.is_empty(snapshot)
    }

    /// Whether the snapshot is a stopped one, and the broker has acknowledged all messages that follow from it.
    pub fn is_stop_published(&self) -> bool {
        self.is_stop_published
    }

    /// Whether an older bridge publishes under the same id. This connection must then end without its last will.
    pub fn must_yield(&self) -> bool {
        self.must_yield
    }

    /// Handles received packets and sends what is due. Returns when to call again if nothing else happens.
    pub fn advance(&mut self, snapshot: &Snapshot, now: Moment) -> Result<Instant, Failure> {
        while let Some(event) = self.connection.next_event(now.instant)? {
            match event {
                Event::Message(message) => self.handle_message(message, now.instant),
                Event::Ack(token, ack) => self.handle_ack(token, ack, now.instant)?,
                Event::Connected => {}
            }
        }
        if self.is_all_taken() {
            self.session.published.confirm_clearing(&self.session.topics);
        }
        self.inbox.advance(&mut self.connection, now.instant);
        self.plan_resends(now.instant);
        if !self.connection.is_behind(now.instant) && !self.must_yield {
            self.send(snapshot, now);
            self.throttle.send_due(&mut self.connection, now.instant);
        }
        self.connection.flush(now.instant);
        let Session { retained, outbox, subscriptions, discovery_lock, .. } = &mut self.session;
        if self.discovery_in_flight.is_empty() && self.discovery_queue.is_empty() && !subscriptions.is_running() {
            discovery_lock.unlock();
        }
        let timers = [
            discovery_lock.wake_at(),
            self.inbox.wake_at(),
            self.pacing.wake_at(),
            self.resend_timer.wake_at(),
            self.key_topics.wake_at(),
            Some(self.throttle.wake_at()),
            subscriptions.wake_at(),
            outbox.wake_at(),
            self.repeat_at,
        ];
        // A timer that has already passed is waiting for the broker, whose acknowledgement wakes us.
        let future = timers.into_iter().flatten().chain(retained.republish_times()).filter(|&time| time > now.instant);
        Ok(future.fold(self.connection.wake_at(), Instant::min))
    }

    /// Whether the broker has acknowledged all that has been published.
    fn is_all_taken(&self) -> bool {
        self.connection.unacked_bytes() == 0 && self.throttle.is_empty()
    }

    fn plan_resends(&mut self, now: Instant) {
        let Session { retained, subscriptions, warnings, .. } = &mut self.session;
        if self.resend_timer.take_due(now) {
            retained.resend_all();
        }
        if self.repeat_at.is_some_and(|due| now >= due) {
            self.repeat_at = Some(now + REPEAT_PERIOD);
            retained.resend_values();
        }
        if subscriptions.receives_own_availability() {
            self.availability_check.note_subscribed(now);
        }
        match self.availability_check.check(self.connection.acked_at()) {
            Some(Finding::Overwritten) => retained.resend_availability(),
            // MQTT 5 reports a refusal itself, and a login may be allowed to write a topic that it can't read.
            Some(Finding::NoEcho) if self.connection.version() == Version::V311 && self.connection.may_retain() => {
                warnings.no_echo();
                self.resend_timer.note_fault(now);
            }
            _ => {}
        }
    }
}
