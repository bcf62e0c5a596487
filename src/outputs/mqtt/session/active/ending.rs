//! Ends a connection: works out why the broker closed it, and hands the session back for the next one.

use std::time::{Duration, Instant};

use super::{ActiveSession, SentDiscovery, Session};
use crate::outputs::mqtt::client::{Failure, KEEP_ALIVE, explain_loss};
use crate::outputs::mqtt::session::throttle::{is_rate_limit, lower_cap};
use crate::ups::gate::CommandRequest;

/// A broker that objects to a message closes the connection within this time.
const REJECTION_WINDOW: Duration = Duration::from_secs(2);

impl ActiveSession {
    /// Ends a connection that we close. Returns the command requests still waiting, since each needs a result.
    pub fn close(mut self) -> (Session, Vec<CommandRequest>) {
        self.clean_up();
        self.session.subscriptions.abort();
        self.session.outbox.requeue_in_flight();
        (self.session, self.inbox.take_requests())
    }

    /// Like [`close`](Self::close), for a connection that the broker or the network has ended.
    pub fn end(mut self, failure: &Failure, now: Instant) -> (Session, Vec<CommandRequest>) {
        self.clean_up();
        let session = &mut self.session;
        let was_too_fast = matches!(failure, Failure::Disconnected(reason) if is_rate_limit(*reason));
        if was_too_fast {
            session.warnings.rate_limit();
            session.rate_cap = Some(lower_cap(session.rate_cap));
        }
        // Whether the broker has closed the connection for a cause that is yet to be found.
        let is_by_broker = failure.is_by_broker() && !was_too_fast;
        let were_values_acked = self.pacing.were_values_acked(&self.connection);
        let suspect =
            self.discovery_in_flight.front().filter(|oldest| is_by_broker && now <= oldest.sent + REJECTION_WINDOW);
        if suspect.is_some_and(|suspect| session.discovery_limit.note_closed(suspect.size, now)) {
            session.warnings.discovery_drops_the_connection();
        }
        // Some brokers time the keep-alive by whole packets, so on a slow link a large one never gets through.
        let has_outlasted = |oldest: &&SentDiscovery| now >= oldest.sent + KEEP_ALIVE;
        if let Some(oldest) = self.discovery_in_flight.front().filter(has_outlasted) {
            session.discovery_limit.note_too_slow(oldest.size);
        }
        let mut is_explained = suspect.is_some();
        if let Some(subscription) = session.subscriptions.abort()
            && is_by_broker
        {
            session.subscriptions.blame(subscription);
            is_explained = true;
        }
        if is_by_broker && were_values_acked && !is_explained {
            session.outbox.blame_oldest();
        }
        session.outbox.requeue_in_flight();
        session.reconnects.note_disconnect(now - self.began, is_by_broker && !is_explained);
        let (id, client) = (&session.ups.id, session.topics.client_id());
        let warning = match (session.reconnects.is_flapping() && failure.may_be_takeover(), were_values_acked) {
            (false, _) => explain_loss(failure, &session.broker),
            // Another bridge with the same id would have answered the check before this connection.
            (true, _) if session.connections > 1 && session.broker.credentials.login.is_some() => format!(
                "the broker keeps closing the connection that it has just accepted: probably it allows one connection for each login, and this bridge needs {}, one for each UPS; lift that limit (in Mosquitto, `use_username_as_clientid false`), or run one bridge with a login of its own for each UPS; if it has no such limit, then {}",
                session.connections,
                session.warnings.acl_advice()
            ),
            (true, true) => format!(
                "the broker keeps closing the connection that it has just accepted: probably another bridge uses the same id `{id}` (client id {client}); give each UPS its own `id`, and each bridge its own `client_id`"
            ),
            (true, false) => format!(
                "the broker keeps closing the connection at the first messages; {}, and check that it allows QoS 1 and retained messages of 16 kB",
                session.warnings.acl_advice()
            ),
        };
        session.reconnects.log(warning);
        (self.session, self.inbox.take_requests())
    }

    fn clean_up(&mut self) {
        self.session.discovery_lock.unlock();
        // The removal of a leftover may have been lost, so the next connection starts from the list again.
        if self.session.published.abort_clearing() || !self.discovery_queue.is_empty() {
            self.session.retained.note_leftovers(&self.session.published);
        }
    }
}
