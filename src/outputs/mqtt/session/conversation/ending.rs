//! What the end of a connection tells, and what the next one takes over.

use std::time::{Duration, Instant};

use super::{Announcement, Conversation, Session};
use crate::outputs::mqtt::client::{Failure, KEEP_ALIVE, explain_loss};
use crate::ups::gate::Order;

/// A broker that objects to a message closes the connection within this time.
const OBJECTION_TIME: Duration = Duration::from_secs(2);

impl Conversation {
    /// We end it. Gives the orders that were still waiting, since each is owed a result.
    pub fn leave(mut self) -> (Session, Vec<Order>) {
        self.wind_up();
        self.session.survey.end(false);
        self.session.outbox.end(false);
        (self.session, self.intake.take_orders())
    }

    /// The same, if the broker or the link has ended it.
    pub fn end(mut self, failure: &Failure, now: Instant) -> (Session, Vec<Order>) {
        self.wind_up();
        let (session, is_deliberate) = (&mut self.session, failure.is_deliberate());
        let were_values_taken = self.pacing.were_values_taken(&self.connection);
        let suspect = self.announcements.front().filter(|oldest| is_deliberate && now <= oldest.sent + OBJECTION_TIME);
        if suspect.is_some_and(|suspect| session.discovery_limit.note_closed(suspect.size, now)) {
            session.warnings.discovery_drops_the_connection();
        }
        // Some brokers time the keep-alive by whole packets, so on a slow link a large one never gets through.
        let has_outlasted = |oldest: &&Announcement| now >= oldest.sent + KEEP_ALIVE;
        if let Some(oldest) = self.announcements.front().filter(has_outlasted) {
            session.discovery_limit.note_too_slow(oldest.size);
        }
        let is_explained = session.survey.end(is_deliberate) || suspect.is_some();
        session.outbox.end(is_deliberate && were_values_taken && !is_explained);
        session.retries.note_life(now - self.began, is_deliberate && !is_explained);
        let (id, client) = (&session.ups.id, session.topics.client_id());
        let complaint = match (session.retries.is_flapping() && failure.may_be_takeover(), were_values_taken) {
            (false, _) => explain_loss(failure, &session.broker),
            (true, true) => format!(
                "the broker keeps closing the connection that it has just accepted: probably another bridge uses the same id `{id}` (client id {client}); give each UPS its own `id`, and each bridge its own `client_id`"
            ),
            (true, false) => format!(
                "the broker keeps closing the connection at the first messages; {}, and check that it allows QoS 1 and retained messages of 16 kB",
                session.warnings.acl_advice()
            ),
        };
        session.retries.complain(complaint);
        (self.session, self.intake.take_orders())
    }

    fn wind_up(&mut self) {
        self.session.bulk_turn.release();
        if self.is_clearing || !self.unannounced.is_empty() {
            self.session.survey.look_again();
        }
    }
}
