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
use crate::outputs::mqtt::settings::BridgeId;
use crate::outputs::mqtt::{Broker, Message, OFFLINE, Settings, Topics};
use crate::ups::{Snapshot, UpsSettings};

pub struct Session {
    pub(super) bridge: BridgeId,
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
        let topics = Topics::new(&broker, &ups.id);
        // It means reading every device's discovery, so one session does it for all.
        let looks_around = broker.discovery && settings.ids.first() == Some(&ups.id);
        Self {
            mirror: Mirror::new(ups.clone(), &broker, settings.deadbands_of(&ups)),
            outbox: Outbox::new(&topics),
            survey: Survey::new(topics.clone(), if looks_around { settings.ids.clone() } else { Vec::new() }),
            discovery_limit: DiscoveryLimit::default(),
            bulk_turn: settings.bulk_link.join(),
            retries: Retries::default(),
            warnings: Warnings::new(topics.clone()),
            bridge: settings.bridge,
            broker,
            ups,
            topics,
        }
    }

    pub fn topics(&self) -> &Topics {
        &self.topics
    }

    /// For a UPS that has been polled with no broker.
    pub fn skip_events(&mut self, snapshot: &Snapshot) {
        self.outbox.skip_events(snapshot);
    }

    /// Whether what it has published stays where it is under these settings.
    pub fn stays_in_place(&self, broker: &Broker, ups: &UpsSettings) -> bool {
        broker.has_address_of(&self.broker)
            && (&broker.base_topic, &ups.id) == (&self.broker.base_topic, &self.ups.id)
            && ups.has_mapping_of(&self.ups)
    }

    /// Whether its client id and its subscriptions stay as they are.
    pub fn keeps_its_names(&self, broker: &Broker) -> bool {
        Topics::new(broker, &self.ups.id) == self.topics
    }

    /// Takes all but new names, and only if it [stays in place](Self::stays_in_place).
    pub(super) fn adjust(&mut self, settings: &Settings, ups: Arc<UpsSettings>) {
        self.mirror.reconfigure(ups.clone(), &settings.broker, settings.deadbands_of(&ups));
        (self.broker, self.ups) = (settings.broker.clone(), ups);
    }

    /// Between two connections. Events and results that wait are kept in any case.
    pub fn reconfigured(mut self, settings: &Settings, ups: Arc<UpsSettings>) -> Self {
        if self.stays_in_place(&settings.broker, &ups) && self.keeps_its_names(&settings.broker) {
            self.adjust(settings, ups);
            return self;
        }
        let new = Self::new(settings, ups);
        self.outbox.redirect(&new.topics);
        Self { outbox: self.outbox, ..new }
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
