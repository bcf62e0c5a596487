//! What outlasts a connection.

use std::sync::Arc;
use std::time::Duration;

use super::outbox::Outbox;
use super::repairs::DiscoveryLimit;
use super::retries::Retries;
use super::survey::Survey;
use super::warnings::Warnings;
use crate::outputs::mqtt::bulk::BulkTurn;
use crate::outputs::mqtt::client::{Failure, Hello, explain};
use crate::outputs::mqtt::mirror::Mirror;
use crate::outputs::mqtt::{Broker, Message, OFFLINE, Settings, Topics};
use crate::ups::{Snapshot, UpsSettings};

pub struct Session {
    pub(super) broker: Arc<Broker>,
    pub(super) ups: Arc<UpsSettings>,
    pub(super) topics: Topics,
    pub(super) mirror: Mirror,
    pub(super) outbox: Outbox,
    pub(super) survey: Survey,
    pub(super) discovery_limit: DiscoveryLimit,
    pub(super) bulk_turn: BulkTurn,
    pub(super) retries: Retries,
    pub(super) warnings: Warnings,
}

impl Session {
    pub fn new(settings: &Settings, ups: Arc<UpsSettings>) -> Self {
        let broker = settings.broker.clone();
        let deadbands = settings.deadbands.get(&ups.id).cloned().unwrap_or_default();
        let topics = Topics::new(&broker, &ups.id);
        // It means reading every device's discovery, so one session does it for all.
        let looks_around = broker.discovery && settings.ids.first() == Some(&ups.id);
        Self {
            mirror: Mirror::new(ups.clone(), &broker, deadbands),
            outbox: Outbox::new(&topics),
            survey: Survey::new(topics.clone(), if looks_around { settings.ids.clone() } else { Vec::new() }),
            discovery_limit: DiscoveryLimit::default(),
            bulk_turn: settings.bulk_link.join(),
            retries: Retries::default(),
            warnings: Warnings::new(topics.clone()),
            broker,
            ups,
            topics,
        }
    }

    pub fn hello(&self) -> Hello {
        Hello {
            client_id: self.topics.client_id().into(),
            will: Some(Message::new(self.topics.availability(0), OFFLINE)),
        }
    }

    /// No connection came about.
    pub fn note_refusal(&mut self, failure: &Failure) {
        self.retries.note_refusal(explain(failure, &self.broker));
    }

    /// Until the next attempt.
    pub fn next_pause(&mut self, snapshot: &Snapshot) -> Duration {
        self.retries.next_pause(snapshot.is_alarming())
    }
}
