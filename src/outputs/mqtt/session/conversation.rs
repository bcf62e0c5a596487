//! A session while it has a connection: what each packet means, and what goes out next.
//!
//! After each change, call [`Conversation::advance`], and take the orders and the connection's bytes.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use mqtt5_protocol::ReasonCode;
use tracing::info;

use super::Session;
use super::intake::Intake;
use super::pacing::Pacing;
use super::presence::{Finding, Presence};
use super::repairs::Repairs;
use crate::outputs::mqtt::client::{
    Answer, Connection, Delivery, Event, Failure, Incoming, Ticket, Version, explain_loss,
};
use crate::outputs::mqtt::{Message, ONLINE};
use crate::ups::gate::{CommandResult, Order};
use crate::ups::{Moment, Snapshot};

/// What can wait is sent only while less than this is on its way, so that an alarm finds the link free.
const SPARE_BYTES: u64 = 8 << 10;
/// With a broker that retains nothing, the values are repeated: soon after discovery, and then regularly.
const REPEAT_AFTER_DISCOVERY: Duration = Duration::from_secs(3);
const REPEAT_PERIOD: Duration = Duration::from_secs(30);
/// A broker that objects to a message closes the connection within this time.
const OBJECTION_TIME: Duration = Duration::from_secs(2);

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
    /// Of `state`, which follows every change, and so shows whether the broker takes the values.
    summaries: VecDeque<Ticket>,
    is_clearing: bool,
    repeat_at: Option<Instant>,
    has_said_goodbye: bool,
}

impl Conversation {
    /// The broker has accepted `connection`.
    pub fn new(mut session: Session, mut connection: Connection, snapshot: &Snapshot, now: Instant) -> Self {
        let Session { broker, ups, topics, retries, warnings, .. } = &mut session;
        if !retries.is_flapping() {
            let version = connection.version();
            info!("connected to the broker at {broker} with MQTT {version}; publishing under {}", topics.own("#"));
        }
        if connection.version() == Version::V311 && ups.guarded_commands().next().is_some() {
            warnings.old_version();
        }
        if !connection.may_retain() {
            warnings.no_retain();
        }
        let subscription = connection.subscribe(&[topics.command("#"), topics.home_assistant_status()], true, now);
        session.mirror.resend_all();
        session.outbox.begin(snapshot);
        session.survey.begin();
        Self {
            repeat_at: (!connection.may_retain()).then(|| now + REPEAT_PERIOD),
            session,
            connection,
            began: now,
            intake: Intake::new(subscription),
            pacing: Pacing::default(),
            presence: Presence::default(),
            repairs: Repairs::default(),
            unannounced: VecDeque::new(),
            announcements: VecDeque::new(),
            summaries: VecDeque::new(),
            is_clearing: false,
            has_said_goodbye: false,
        }
    }

    #[cfg(test)]
    pub fn session(&self) -> &Session {
        &self.session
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

    pub fn take_orders(&mut self) -> Vec<Order> {
        self.intake.take_orders()
    }

    /// The bridge has stopped, and the broker has all that follows from that.
    pub fn has_said_goodbye(&self) -> bool {
        self.has_said_goodbye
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
        if !self.connection.is_behind(now.instant) {
            self.send(snapshot, now);
        }
        self.connection.flush(now.instant);
        let Session { mirror, outbox, .. } = &self.session;
        let timers =
            [self.intake.wake_at(), self.pacing.wake_at(), self.repairs.wake_at(), outbox.wake_at(), self.repeat_at];
        // One that has passed waits for the broker, whose answer wakes us.
        let ahead = timers.into_iter().flatten().chain(mirror.republish_times()).filter(|&time| time > now.instant);
        Ok(ahead.fold(self.connection.wake_at(), Instant::min))
    }

    /// Gives the orders that were still waiting, since each is owed a result.
    pub fn end(mut self, failure: &Failure, now: Instant) -> (Session, Vec<Order>) {
        self.intake.advance(&mut self.connection, now);
        self.intake.give_up();
        let (session, is_deliberate) = (&mut self.session, failure.is_deliberate());
        let were_values_taken = self.pacing.were_values_taken(&self.connection);
        let suspect = self.announcements.front().filter(|oldest| is_deliberate && now <= oldest.sent + OBJECTION_TIME);
        if suspect.is_some_and(|suspect| session.discovery_limit.note_closed(suspect.size, now)) {
            session.warnings.discovery_drops_the_connection();
        }
        let is_explained = session.survey.end(is_deliberate) || suspect.is_some();
        session.outbox.end(is_deliberate && were_values_taken && !is_explained);
        if self.is_clearing || !self.unannounced.is_empty() {
            session.survey.look_again();
        }
        session.retries.note_life(now - self.began, is_deliberate && !is_explained);
        let (id, client) = (&session.ups.id, session.topics.client_id());
        let may_be_taken_over = matches!(failure, Failure::Closed | Failure::Dismissed(ReasonCode::SessionTakenOver));
        let complaint = match (session.retries.is_flapping() && may_be_taken_over, were_values_taken) {
            (false, _) => explain_loss(failure, &session.broker),
            (true, true) => format!(
                "the broker keeps closing the connection that it has just accepted: probably another bridge uses the same id `{id}` (client id {client}); give each UPS its own `id`, and each bridge its own `client_id`"
            ),
            (true, false) => format!(
                "the broker keeps closing the connection at the first messages; {}, and check that it allows retained messages of 16 kB",
                session.warnings.acl_advice()
            ),
        };
        session.retries.complain(complaint);
        (self.session, self.intake.take_orders())
    }

    fn take_message(&mut self, message: Incoming, now: Instant) {
        let Session { ups, topics, mirror, survey, .. } = &mut self.session;
        if let Some(name) = topics.strip(&message.topic).and_then(|rest| rest.strip_prefix("command/")) {
            let is_guarded = ups.guarded_commands().any(|command| command.name == name);
            self.intake.receive(name, &message, is_guarded, &mut self.connection, now);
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

    fn take_answer(&mut self, ticket: Ticket, answer: Answer, now: Instant) -> Result<(), Failure> {
        let Session { topics, mirror, outbox, discovery_limit, warnings, .. } = &mut self.session;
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
        let summary = take_first(&mut self.summaries, |summary| *summary == ticket);
        match (answer, announcement) {
            (Answer::Taken, Some(_)) => discovery_limit.note_taken(),
            (Answer::Refused(ReasonCode::PacketTooLarge), Some(sent)) if discovery_limit.note_too_large(sent.size) => {
                self.unannounced.clear();
                mirror.resend_discovery();
            }
            (Answer::Refused(_) | Answer::Lost, announcement) if announcement.is_some() || summary.is_some() => {
                if let Answer::Refused(reason) = answer {
                    warnings.refused(&announcement.map_or_else(|| topics.own("state"), |sent| sent.topic), reason);
                }
                self.repairs.note_fault(now);
            }
            _ => {}
        }
        Ok(())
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

    /// The most urgent first.
    fn send(&mut self, snapshot: &Snapshot, now: Moment) {
        // Home Assistant shows no event of a device that is unavailable.
        if !snapshot.is_online() && !self.session.outbox.has_events_that_waited() {
            self.send_events(snapshot, now);
        }
        let values = self.session.mirror.own_values(snapshot, now);
        self.send_values(values, now.instant);
        self.pacing.measure(&mut self.connection, now.instant);
        self.session.outbox.send_results(&mut self.connection, &mut self.session.warnings, now);

        let is_discovery_first = self.pacing.puts_discovery_first(snapshot) && !snapshot.is_stopped();
        let awaits_discovery = is_discovery_first && !self.send_discovery(snapshot, now.instant);
        let is_ready = self.intake.is_open() && self.session.mirror.owes_online(snapshot);
        if self.pacing.lets_online_go(is_ready, awaits_discovery, now.instant) {
            let online = self.session.mirror.go_online(snapshot);
            self.send_values(online, now.instant);
        }
        if self.session.mirror.owes_online(snapshot) {
            return;
        }
        self.send_events(snapshot, now);
        if awaits_discovery || !self.send_modules(snapshot, now) {
            return;
        }
        if snapshot.is_stopped() {
            self.has_said_goodbye = self.session.outbox.is_empty(snapshot) && self.connection.unconfirmed_bytes() == 0;
            return;
        }
        // The first values of a UPS that is about to answer must not find the link taken.
        let is_link_spare = self.intake.is_open() && !snapshot.is_starting();
        if is_discovery_first || (is_link_spare && self.send_discovery(snapshot, now.instant)) {
            self.session.survey.look_around(&mut self.connection, now.instant);
        }
    }

    fn send_events(&mut self, snapshot: &Snapshot, now: Moment) {
        self.session.outbox.send_events(snapshot, &mut self.connection, &mut self.session.warnings, now);
    }

    /// Says whether all are out.
    fn send_modules(&mut self, snapshot: &Snapshot, now: Moment) -> bool {
        while self.connection.unconfirmed_bytes() < SPARE_BYTES {
            let values = self.session.mirror.next_module(snapshot, now);
            if values.is_empty() {
                return true;
            }
            self.send_values(values, now.instant);
        }
        false
    }

    fn send_values(&mut self, messages: impl IntoIterator<Item = Message>, now: Instant) {
        let (summary, availability) = (self.session.topics.own("state"), self.session.topics.availability(0));
        for mut message in messages {
            if message.size() > self.connection.room() {
                self.session.warnings.too_large(&message.topic, message.size());
                // An older one that fitted must not stay.
                message.payload.clear();
            }
            self.is_clearing |= message.payload.is_empty();
            if message.topic == availability {
                self.presence.note_said(&message.payload, now);
            }
            if message.topic == summary {
                self.summaries.push_back(self.connection.publish_tracked(message, Delivery::Retained, now));
            } else {
                self.connection.publish(message, Delivery::Retained);
            }
        }
    }

    /// Says whether all is out.
    fn send_discovery(&mut self, snapshot: &Snapshot, now: Instant) -> bool {
        let Session { mirror, survey, discovery_limit, warnings, .. } = &mut self.session;
        if !survey.advance(&mut self.connection, now) {
            return false;
        }
        let Some(room) = discovery_limit.room(self.connection.room(), now) else { return true };
        while self.connection.unconfirmed_bytes() < SPARE_BYTES && self.connection.has_free_slot() {
            if self.unannounced.is_empty() {
                self.unannounced = mirror.next_discovery(snapshot, room).into();
            }
            let Some(message) = self.unannounced.pop_front() else { return true };
            let (topic, size) = (message.topic.clone(), message.size());
            if size > self.connection.room() {
                warnings.too_large(&topic, size);
                continue;
            }
            self.is_clearing |= message.payload.is_empty();
            let ticket = self.connection.publish_tracked(message, Delivery::Retained, now);
            self.announcements.push_back(Announcement { ticket, topic, size, sent: now });
            self.repeat_at = self.repeat_at.map(|_| now + REPEAT_AFTER_DISCOVERY);
        }
        false
    }
}

fn take_first<T>(queue: &mut VecDeque<T>, fits: impl Fn(&T) -> bool) -> Option<T> {
    queue.remove(queue.iter().position(fits)?)
}
