//! Chooses the messages to send next.

use std::time::Instant;

use super::{ActiveSession, REPEAT_AFTER_DISCOVERY, SentDiscovery, Session};
use crate::outputs::mqtt::Message;
use crate::outputs::mqtt::client::Delivery;
use crate::ups::{Moment, Snapshot};

/// Messages that can wait are sent only while fewer bytes than this are in flight, so an alarm finds the link free.
const SPARE_BYTES: u64 = 8 << 10;

impl ActiveSession {
    /// Sends what is due, the most urgent first.
    pub(super) fn send(&mut self, snapshot: &Snapshot, now: Moment) {
        // Home Assistant ignores the events of an unavailable device, so new events go ahead of `offline`, and a
        // backlog waits for `online`.
        if !snapshot.is_online() && !self.session.outbox.has_backlog() {
            self.send_events(snapshot, now);
        }
        let values = self.session.retained.own_values(snapshot, now);
        self.send_values(values, snapshot, now.instant);
        self.drop_former_servers(snapshot, now.instant);
        self.key_topics.send_due(&mut self.connection, now.instant);
        self.pacing.measure(&mut self.connection, now.instant);
        self.session.outbox.send_results(&mut self.connection, &mut self.session.warnings, now);

        let is_discovery_first = self.pacing.puts_discovery_first(snapshot) && !snapshot.is_stopped();
        let awaits_discovery = is_discovery_first && !self.send_discovery(snapshot, now.instant);
        let is_ready = self.inbox.is_open() && self.session.retained.is_online_due(snapshot);
        if self.pacing.may_send_online(is_ready, awaits_discovery, now.instant) {
            let online = self.session.retained.go_online(snapshot);
            self.send_values(online, snapshot, now.instant);
        }
        if self.session.retained.is_online_due(snapshot) {
            return;
        }
        self.send_events(snapshot, now);
        if awaits_discovery || !self.send_modules(snapshot, now) {
            return;
        }
        if snapshot.is_stopped() {
            self.is_stop_published = self.session.outbox.is_empty(snapshot) && self.is_all_taken();
            return;
        }
        // Discovery must not occupy the link just before a starting UPS has its first values.
        let is_link_spare = self.inbox.is_open() && !snapshot.is_starting();
        let is_all_sent = is_discovery_first || (is_link_spare && self.send_discovery(snapshot, now.instant));
        if is_all_sent && self.discovery_in_flight.is_empty() {
            self.session.subscriptions.check_duplicates(&mut self.connection, now.instant);
        }
    }

    /// Unlike the other removals, this can't wait for discovery: the reload may have removed the UPS too.
    fn drop_former_servers(&mut self, snapshot: &Snapshot, now: Instant) {
        let former = self.session.retained.servers.update_list(&mut self.session.published);
        for topic in &former.removed {
            self.send_values([Message::new(topic.clone(), "")], snapshot, now);
        }
        former.moved.iter().chain(&former.removed).for_each(|topic| self.key_topics.remove_server(topic));
    }

    fn send_events(&mut self, snapshot: &Snapshot, now: Moment) {
        self.session.outbox.send_events(snapshot, &mut self.connection, &mut self.session.warnings, now);
    }

    /// Returns whether all modules' values have been sent.
    fn send_modules(&mut self, snapshot: &Snapshot, now: Moment) -> bool {
        while self.connection.unacked_bytes() < SPARE_BYTES {
            let values = self.session.retained.next_module(snapshot, now);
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
            if message.size() > self.connection.max_message_size() {
                self.session.warnings.too_large(&message.topic, message.size());
                // Clear the topic, so that an older value that did fit does not stay retained.
                message.payload.clear();
            }
            self.session.published.note_sent(&self.session.topics, &message);
            if message.topic == availability {
                self.availability_check.note_sent(&message.payload, now);
            }
            let is_shutdown_needed = snapshot.shutdown.is_needed() == Some(true);
            if let Some(other) = self.key_topics.publish(message, is_shutdown_needed, &mut self.connection, now) {
                self.throttle.publish(other, &mut self.connection);
            }
        }
    }

    fn send_removals(&mut self, snapshot: &Snapshot, now: Instant) {
        let removals = self.session.retained.removals(snapshot);
        self.send_values(removals, snapshot, now);
    }

    /// Returns whether all discovery has been sent, or is paused.
    fn send_discovery(&mut self, snapshot: &Snapshot, now: Instant) -> bool {
        let Session { topics, retained, published, subscriptions, discovery_limit, warnings, discovery_lock, .. } =
            &mut self.session;
        let may_use_link = self.pacing.is_quick() || discovery_lock.try_lock(now);
        if !may_use_link || !subscriptions.advance(&mut self.connection, now) {
            return false;
        }
        let Some(max_size) = discovery_limit.max_size(self.connection.max_message_size(), now) else {
            self.send_removals(snapshot, now);
            return true;
        };
        while self.connection.unacked_bytes() < SPARE_BYTES
            && self.connection.has_spare_slot()
            && !self.throttle.is_paused(now)
        {
            if self.discovery_queue.is_empty() {
                self.discovery_queue = retained.next_discovery(snapshot, max_size).into();
            }
            let Some(message) = self.discovery_queue.pop_front() else {
                self.send_removals(snapshot, now);
                return true;
            };
            let (topic, size) = (message.topic.clone(), message.size());
            if size > self.connection.max_message_size() {
                warnings.too_large(&topic, size);
                continue;
            }
            published.note_sent(topics, &message);
            let copy = self.throttle.is_on().then(|| message.clone());
            let token = self.connection.publish_tracked(message, Delivery::Retained, now);
            self.throttle.count(now);
            self.discovery_in_flight.push_back(SentDiscovery { token, topic, size, sent: now, copy });
            self.repeat_at = self.repeat_at.map(|_| now + REPEAT_AFTER_DISCOVERY);
        }
        false
    }
}
