//! What goes out next.

use std::time::Instant;

use super::{Announcement, Conversation, REPEAT_AFTER_DISCOVERY, Session};
use crate::outputs::mqtt::Message;
use crate::outputs::mqtt::client::Delivery;
use crate::ups::{Moment, Snapshot};

/// What can wait is sent only while less than this is on its way, so that an alarm finds the link free.
const SPARE_BYTES: u64 = 8 << 10;

impl Conversation {
    /// The most urgent first.
    pub(super) fn send(&mut self, snapshot: &Snapshot, now: Moment) {
        // Home Assistant shows no event of a device that is unavailable.
        if !snapshot.is_online() && !self.session.outbox.has_events_that_waited() {
            self.send_events(snapshot, now);
        }
        if self.session.survey.has_read_leftovers() {
            self.session.mirror.note_leftovers_read();
        }
        let values = self.session.mirror.own_values(snapshot, now);
        self.send_values(values, snapshot, now.instant);
        self.key_topics.send_due(&mut self.connection, now.instant);
        self.pacing.measure(&mut self.connection, now.instant);
        self.session.outbox.send_results(&mut self.connection, &mut self.session.warnings, now);

        let is_discovery_first = self.pacing.puts_discovery_first(snapshot) && !snapshot.is_stopped();
        let awaits_discovery = is_discovery_first && !self.send_discovery(snapshot, now.instant);
        let is_ready = self.intake.is_open() && self.session.mirror.owes_online(snapshot);
        if self.pacing.lets_online_go(is_ready, awaits_discovery, now.instant) {
            let online = self.session.mirror.go_online(snapshot);
            self.send_values(online, snapshot, now.instant);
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
        let is_all_sent = is_discovery_first || (is_link_spare && self.send_discovery(snapshot, now.instant));
        if is_all_sent && self.announcements.is_empty() {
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
            self.send_values(values, snapshot, now.instant);
        }
        false
    }

    fn send_values(&mut self, messages: impl IntoIterator<Item = Message>, snapshot: &Snapshot, now: Instant) {
        let availability = self.session.topics.availability(0);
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
            let is_shutdown_needed = snapshot.shutdown.is_needed() == Some(true);
            self.key_topics.publish(message, is_shutdown_needed, &mut self.connection, now);
        }
    }

    fn send_removals(&mut self, snapshot: &Snapshot, now: Instant) {
        let removals = self.session.mirror.removals(snapshot);
        self.send_values(removals, snapshot, now);
    }

    /// Says whether all is out.
    fn send_discovery(&mut self, snapshot: &Snapshot, now: Instant) -> bool {
        let Session { mirror, survey, discovery_limit, warnings, bulk_turn, .. } = &mut self.session;
        if !(self.pacing.is_quick() || bulk_turn.take(now)) || !survey.advance(&mut self.connection, now) {
            return false;
        }
        let Some(room) = discovery_limit.room(self.connection.room(), now) else {
            self.send_removals(snapshot, now);
            return true;
        };
        while self.connection.unconfirmed_bytes() < SPARE_BYTES && self.connection.has_spare_slot() {
            if self.unannounced.is_empty() {
                self.unannounced = mirror.next_discovery(snapshot, room).into();
            }
            let Some(message) = self.unannounced.pop_front() else {
                self.send_removals(snapshot, now);
                return true;
            };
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
