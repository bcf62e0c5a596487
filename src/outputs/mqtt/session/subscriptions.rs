//! The background subscriptions, which can wait and which the bridge can do without. They are made one at a time. Most
//! are brief, and search for what earlier runs have left retained. That is needed only if the store has no list of it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use super::duplicate_devices::DuplicateDeviceCheck;
use crate::outputs::mqtt::client::{Connection, Delivery, Incoming, Token};
use crate::outputs::mqtt::topics::MAX_FILTERS;
use crate::outputs::mqtt::{Message, Topics};

/// Some brokers close the connection instead of refusing a filter, or when a message for us is too large. A
/// subscription is skipped once it has ended this many connections.
const MAX_DISCONNECTS: u8 = 2;
/// MQTT does not mark the end of the retained messages. A PINGRESP comes behind those that the broker sends at once,
/// but some brokers look them up in the background. So a search's filters stay subscribed this long after the PINGRESP.
const LINGER: Duration = Duration::from_secs(3);
/// The same for a discovery topic. It is short, because our own discovery waits for it.
const DISCOVERY_LINGER: Duration = Duration::from_millis(250);
/// The most filters of all searches together.
const MAX_OPEN_FILTERS: usize = MAX_FILTERS + 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subscription {
    /// The first three last as long as the connection.
    Claims,
    OwnAvailability,
    /// Home Assistant's birth topics, which are only read if discovery is on.
    Birth,
    Leftovers,
    /// One discovery topic that probably has a message. Commands wait behind that message, so each is read alone.
    LikelyDiscovery,
    /// The discovery topics of some modules that have left no other trace.
    UnlikelyDiscovery,
    Duplicates,
}

impl Subscription {
    fn is_of_discovery(self) -> bool {
        matches!(self, Self::LikelyDiscovery | Self::UnlikelyDiscovery)
    }
}

struct Running {
    kind: Subscription,
    filters: Vec<String>,
    token: Token,
    is_subscribed: bool,
}

pub struct Subscriptions {
    topics: Topics,
    queue: VecDeque<Subscription>,
    running: Option<Running>,
    /// The filters of finished searches, each with the time to unsubscribe.
    lingering: BTreeMap<String, Instant>,
    claim: Option<Message>,
    /// Discovery topics that have yet to be read.
    likely: BTreeSet<String>,
    unlikely: BTreeSet<String>,
    /// Discovery topics that have been subscribed to, and have brought no message so far.
    unanswered: BTreeSet<String>,
    has_discovery: bool,
    has_seen_leftovers: bool,
    has_checked_duplicates: bool,
    pub duplicates: DuplicateDeviceCheck,
    disconnects: BTreeMap<Subscription, u8>,
}

impl Subscriptions {
    /// `ids` are the UPSs to look for under other base topics.
    pub fn new(topics: Topics, ids: Vec<String>) -> Self {
        Self {
            duplicates: DuplicateDeviceCheck::new(topics.clone(), ids),
            topics,
            queue: VecDeque::new(),
            running: None,
            lingering: BTreeMap::new(),
            claim: None,
            likely: BTreeSet::new(),
            unlikely: BTreeSet::new(),
            unanswered: BTreeSet::new(),
            has_discovery: false,
            has_seen_leftovers: false,
            has_checked_duplicates: false,
            disconnects: BTreeMap::new(),
        }
    }

    /// Plans a new connection's subscriptions. `claim` asks whether another bridge publishes under this id.
    pub fn begin(&mut self, claim: Message, has_discovery: bool) {
        self.queue = [Subscription::Claims, Subscription::OwnAvailability].into();
        self.queue.extend(has_discovery.then_some(Subscription::Birth));
        (self.claim, self.has_discovery) = (Some(claim), has_discovery);
        if !self.has_seen_leftovers {
            self.queue.push_back(Subscription::Leftovers);
            self.unlikely = self.topics.all_discovery().collect();
            self.likely.extend(self.unlikely.take(&self.topics.discovery(0)));
        }
    }

    /// Applies a reload that keeps the connection.
    pub fn set_discovery(&mut self, has_discovery: bool) {
        if !std::mem::replace(&mut self.has_discovery, has_discovery) && has_discovery {
            self.queue.push_back(Subscription::Birth);
        }
    }

    /// The birth topics, if this acknowledgement is for their subscription.
    pub fn birth_topics_of(&self, token: Token) -> Option<&[String]> {
        let running = self.running.as_ref()?;
        (running.kind == Subscription::Birth && running.token == token).then_some(&running.filters)
    }

    /// Gives up the running subscription at the end of a connection, and returns it.
    pub fn abort(&mut self) -> Option<Subscription> {
        (self.lingering, self.unanswered) = Default::default();
        let running = self.running.take()?;
        if running.kind == Subscription::LikelyDiscovery {
            self.likely.extend(running.filters);
        }
        Some(running.kind)
    }

    /// Records that the broker closed the connection during this subscription.
    pub fn blame(&mut self, kind: Subscription) {
        *self.disconnects.entry(kind).or_default() += 1;
        // With discovery off, a login often has no rights under Home Assistant's prefix, so one try is enough.
        if !self.has_discovery && kind.is_of_discovery() {
            let searches = [Subscription::LikelyDiscovery, Subscription::UnlikelyDiscovery];
            self.disconnects.extend(searches.map(|search| (search, MAX_DISCONNECTS)));
        }
    }

    /// Leaves out the search for leftovers, because the store lists them.
    pub fn skip_search(&mut self) {
        self.has_seen_leftovers = true;
    }

    pub fn has_searched(&self) -> bool {
        self.has_seen_leftovers
    }

    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub fn receives_own_availability(&self) -> bool {
        self.is_done(Subscription::OwnAvailability)
    }

    fn is_done(&self, kind: Subscription) -> bool {
        !self.queue.contains(&kind) && self.running.as_ref().is_none_or(|running| running.kind != kind)
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.lingering.values().copied().min()
    }

    /// Runs the subscriptions in turn. Returns whether all has been read that must precede discovery.
    pub fn advance(&mut self, connection: &mut Connection, now: Instant) -> bool {
        while self.advance_running(connection, now) {
            let room = MAX_OPEN_FILTERS.saturating_sub(self.lingering.len());
            let kind = match self.queue.pop_front() {
                Some(kind) => kind,
                None if !self.likely.is_empty() && room > 0 => Subscription::LikelyDiscovery,
                None if !self.unlikely.is_empty() && room >= MAX_FILTERS => Subscription::UnlikelyDiscovery,
                None => {
                    let awaits_late = self.lingering.keys().any(|topic| self.unanswered.contains(topic));
                    let is_done = !awaits_late && self.likely.is_empty() && self.unlikely.is_empty();
                    self.has_seen_leftovers |= is_done;
                    return is_done;
                }
            };
            self.start(kind, connection, now);
        }
        self.running.as_ref().is_some_and(|running| running.kind == Subscription::Duplicates)
    }

    /// Starts the check for duplicate devices. Call it when there is nothing else to send.
    pub fn check_duplicates(&mut self, connection: &mut Connection, now: Instant) {
        if !self.has_checked_duplicates && self.running.is_none() {
            self.start(Subscription::Duplicates, connection, now);
        }
    }

    pub fn note_retained(&mut self, message: &Incoming, now: Instant) {
        let (topics, topic) = (&self.topics, &message.topic);
        if self.unanswered.remove(topic) {
            self.lingering.entry(topic.clone()).and_modify(|until| *until = now);
            self.likely.extend(topics.next_part(topic));
        }
        let module = topics.parse_module_availability(topic);
        self.likely.extend(module.and_then(|module| self.unlikely.take(&topics.discovery(module))));
        self.likely.extend(self.duplicates.suspect(topic));
        self.duplicates.warn_of(message);
    }

    fn start(&mut self, kind: Subscription, connection: &mut Connection, now: Instant) {
        let filters = match kind {
            Subscription::Claims => self.claim.iter().map(|claim| claim.topic.clone()).collect(),
            Subscription::OwnAvailability => vec![self.topics.availability(0)],
            Subscription::Birth => self.topics.birth_topics(),
            Subscription::Leftovers => self.topics.leftover_filters(),
            Subscription::LikelyDiscovery => self.likely.pop_first().into_iter().collect(),
            Subscription::UnlikelyDiscovery => {
                std::iter::from_fn(|| self.unlikely.pop_first()).take(MAX_FILTERS).collect()
            }
            Subscription::Duplicates => self.duplicates.filters(connection.slowest_ack()),
        };
        if !filters.is_empty() && self.disconnects.get(&kind).is_none_or(|&disconnects| disconnects < MAX_DISCONNECTS) {
            let mut token = connection.subscribe(&filters, false, now);
            if kind.is_of_discovery() {
                self.unanswered.extend(filters.iter().cloned());
            }
            if kind == Subscription::Claims
                && let Some(question) = self.claim.take()
            {
                connection.publish(question, Delivery::NotRetained);
                token = connection.ping(now);
            }
            self.running = Some(Running { kind, filters, token, is_subscribed: false });
        }
    }

    /// Moves the running subscription on, and ends the lingering ones that are due. Returns whether the next one can
    /// start.
    fn advance_running(&mut self, connection: &mut Connection, now: Instant) -> bool {
        match self.running.take_if(|running| connection.has_reached(running.token)) {
            None
            | Some(Running {
                kind: Subscription::Claims | Subscription::OwnAvailability | Subscription::Birth, ..
            }) => {}
            Some(running) if !running.is_subscribed => {
                self.running = Some(Running { token: connection.ping(now), is_subscribed: true, ..running });
            }
            Some(Running { kind, filters, .. }) => {
                self.has_checked_duplicates |= kind == Subscription::Duplicates;
                for filter in filters {
                    let linger = match kind.is_of_discovery() {
                        true if self.unanswered.contains(&filter) => DISCOVERY_LINGER,
                        true => Duration::ZERO,
                        false => LINGER,
                    };
                    self.lingering.insert(filter, now + linger);
                }
            }
        }
        let due: Vec<String> =
            self.lingering.extract_if(.., |_, until| now >= *until).map(|(filter, _)| filter).collect();
        connection.unsubscribe(&due, now);
        self.running.is_none()
    }
}
