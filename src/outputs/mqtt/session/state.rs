//! The state of a session that outlasts a connection.

use std::sync::Arc;
use std::time::Duration;

use super::outbox::Outbox;
use super::reconnect::Reconnects;
use super::recovery::DiscoveryLimit;
use super::subscriptions::Subscriptions;
use super::warnings::Warnings;
use crate::outputs::mqtt::client::{ConnectOptions, Failure, explain};
use crate::outputs::mqtt::discovery_lock::LockHandle;
use crate::outputs::mqtt::retained::RetainedState;
use crate::outputs::mqtt::settings::BridgeId;
use crate::outputs::mqtt::{Broker, Message, OFFLINE, Published, Settings, Topics};
use crate::servers::Room;
use crate::ups::{Snapshot, UpsSettings};

pub struct Session {
    pub(super) bridge: BridgeId,
    pub(super) broker: Arc<Broker>,
    pub(super) ups: Arc<UpsSettings>,
    /// The bridge has this many connections to the broker, one for each UPS.
    pub(super) connections: usize,
    pub(super) topics: Topics,
    pub(super) retained: RetainedState,
    pub(super) published: Published,
    /// Whether the store has been asked for its list, and has answered or been given up on.
    has_asked_store: bool,
    pub(super) outbox: Outbox,
    pub(super) subscriptions: Subscriptions,
    pub(super) discovery_limit: DiscoveryLimit,
    pub(super) discovery_lock: LockHandle,
    /// The most values to send in a second, if the broker closes the connection over its rate limit.
    pub(super) rate_cap: Option<usize>,
    pub(super) reconnects: Reconnects,
    pub(super) warnings: Warnings,
}

impl Session {
    pub fn new(settings: &Settings, ups: Arc<UpsSettings>) -> Self {
        let broker = settings.broker.clone();
        let topics = Topics::new(&broker, &ups.id);
        // The check for duplicates reads every device's discovery, so the first session does it for all.
        let checks_duplicates = broker.discovery && settings.ids.first() == Some(&ups.id);
        Self {
            retained: RetainedState::new(ups.clone(), &broker, settings.deadbands_of(&ups)),
            published: Published::default(),
            has_asked_store: false,
            outbox: Outbox::new(&topics),
            subscriptions: Subscriptions::new(
                topics.clone(),
                if checks_duplicates { settings.ids.clone() } else { Vec::new() },
            ),
            discovery_limit: DiscoveryLimit::default(),
            discovery_lock: settings.discovery_lock.handle(),
            rate_cap: None,
            reconnects: Reconnects::default(),
            warnings: Warnings::new(topics.clone()),
            bridge: settings.bridge,
            connections: settings.ids.len(),
            broker,
            ups,
            topics,
        }
    }

    pub fn topics(&self) -> &Topics {
        &self.topics
    }

    /// The name of this session's list of retained topics in the store.
    pub fn place(&self) -> String {
        Published::place(&self.broker, &self.ups.id)
    }

    pub fn wants_list(&self) -> bool {
        !self.has_asked_store
    }

    /// Takes the store's list of retained topics, before the first connection. Without one, the broker is searched.
    pub fn set_list(&mut self, list: Option<Published>) {
        self.has_asked_store = true;
        if let Some(list) = list {
            self.retained.note_leftovers(&list);
            self.subscriptions.skip_search();
            self.published = list;
        }
    }

    /// The list to save, if it has changed. It is not saved before it is complete.
    pub(super) fn take_changed_list(&mut self) -> Option<String> {
        if self.subscriptions.has_searched() { self.published.take_changed() } else { None }
    }

    /// Takes the servers' latest state.
    pub fn observe(&mut self, room: &Arc<Room>) {
        self.retained.servers.observe(room);
    }

    /// Drops the events from before the output started, when the UPS was polled with no broker configured.
    pub fn skip_events(&mut self, snapshot: &Snapshot) {
        self.outbox.skip_events(snapshot);
    }

    /// Whether these settings keep the broker, the topics and the mapping, so that what was published stays valid.
    pub fn stays_in_place(&self, broker: &Broker, ups: &UpsSettings) -> bool {
        broker.has_address_of(&self.broker)
            && (&broker.base_topic, &ups.id) == (&self.broker.base_topic, &self.ups.id)
            && ups.has_mapping_of(&self.ups)
    }

    /// Whether these settings keep the client id and the subscriptions.
    pub fn has_same_topics(&self, broker: &Broker) -> bool {
        Topics::new(broker, &self.ups.id) == self.topics
    }

    /// Applies a reload under which the session stays in place, except for a new client id or discovery prefix.
    pub(super) fn adjust(&mut self, settings: &Settings, ups: Arc<UpsSettings>) {
        self.retained.reconfigure(ups.clone(), &settings.broker, settings.deadbands_of(&ups));
        self.connections = settings.ids.len();
        self.subscriptions.set_discovery(settings.broker.discovery);
        (self.broker, self.ups) = (settings.broker.clone(), ups);
    }

    /// Applies any reload, between two connections. Unsent events and results are always kept.
    pub fn reconfigured(mut self, settings: &Settings, ups: Arc<UpsSettings>) -> Self {
        if self.stays_in_place(&settings.broker, &ups) && self.has_same_topics(&settings.broker) {
            self.adjust(settings, ups);
            return self;
        }
        let new = Self::new(settings, ups);
        self.outbox.redirect(&new.topics);
        Self { outbox: self.outbox, ..new }
    }

    pub fn connect_options(&self) -> ConnectOptions {
        ConnectOptions {
            client_id: self.topics.client_id().into(),
            will: Some(Message::new(self.topics.availability(0), OFFLINE)),
        }
    }

    /// Records a failed attempt to connect.
    pub fn note_connect_failure(&mut self, failure: &Failure) {
        self.reconnects.note_connect_failure(explain(failure, &self.broker));
    }

    /// The back-off before the next attempt to connect.
    pub fn next_pause(&mut self, snapshot: &Snapshot) -> Duration {
        self.reconnects.next_pause(snapshot.is_load_at_risk() || self.retained.servers.is_any_at_risk())
    }
}
