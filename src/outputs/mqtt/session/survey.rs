//! The subscriptions that can wait, and that the bridge can do without. Most are brief: they show what earlier
//! runs have left retained.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Instant;

use super::namesakes::Namesakes;
use crate::outputs::mqtt::client::{Connection, Delivery, Incoming, Ticket};
use crate::outputs::mqtt::{Message, Topics};

/// Some brokers close the connection where others refuse, or at a large message for us.
/// An errand that has cost so many is left out.
const MAX_STRIKES: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Errand {
    /// These three last as long as the connection.
    Claims,
    OwnAvailability,
    UsualBirth,
    Leftovers,
    /// One message that is probably there. Commands and acknowledgements wait behind it, so each is read alone.
    LikelyDiscovery,
    /// That of all the modules that have left no other trace.
    UnlikelyDiscovery,
    Namesakes,
}

struct Running {
    errand: Errand,
    filters: Vec<String>,
    ticket: Ticket,
    is_subscribed: bool,
}

pub struct Survey {
    topics: Topics,
    errands: VecDeque<Errand>,
    running: Option<Running>,
    claim: Option<Message>,
    /// Discovery topics that have yet to be read.
    likely: BTreeSet<String>,
    unlikely: BTreeSet<String>,
    has_seen_leftovers: bool,
    has_seen_namesakes: bool,
    pub namesakes: Namesakes,
    strikes: BTreeMap<Errand, u8>,
}

impl Survey {
    /// `ids`: the UPSs whose devices may also be there under another base topic.
    pub fn new(topics: Topics, ids: Vec<String>) -> Self {
        Self {
            namesakes: Namesakes::new(topics.clone(), ids),
            topics,
            errands: VecDeque::new(),
            running: None,
            claim: None,
            likely: BTreeSet::new(),
            unlikely: BTreeSet::new(),
            has_seen_leftovers: false,
            has_seen_namesakes: false,
            strikes: BTreeMap::new(),
        }
    }

    /// `claim` asks whether another bridge publishes under this id.
    pub fn begin(&mut self, claim: Message) {
        self.errands = [Errand::Claims, Errand::OwnAvailability, Errand::UsualBirth].into();
        self.claim = Some(claim);
        if !self.has_seen_leftovers {
            self.errands.push_back(Errand::Leftovers);
            self.unlikely = self.topics.all_discovery().collect();
            self.likely.extend(self.unlikely.take(&self.topics.discovery(0)));
        }
    }

    /// Says whether a subscription of this survey may be why the connection has ended.
    pub fn end(&mut self, was_closed_by_broker: bool) -> bool {
        let Some(running) = self.running.take() else { return false };
        if running.errand == Errand::LikelyDiscovery {
            self.likely.extend(running.filters);
        }
        *self.strikes.entry(running.errand).or_default() += u8::from(was_closed_by_broker);
        was_closed_by_broker
    }

    /// A leftover's removal may have been lost.
    pub fn look_again(&mut self) {
        self.has_seen_leftovers = false;
    }

    pub fn has_read_leftovers(&self) -> bool {
        let mut ahead = self.errands.iter().chain(self.running.iter().map(|running| &running.errand));
        !ahead.any(|errand| *errand == Errand::Leftovers)
    }

    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub fn hears_own_availability(&self) -> bool {
        let is_ahead = |errand: &Errand| *errand == Errand::OwnAvailability;
        !self.errands.iter().chain(self.running.iter().map(|running| &running.errand)).any(is_ahead)
    }

    /// Says whether all is known that discovery needs.
    pub fn advance(&mut self, connection: &mut Connection, now: Instant) -> bool {
        while self.follow(connection, now) {
            let likely = (!self.likely.is_empty()).then_some(Errand::LikelyDiscovery);
            let unlikely = (!self.unlikely.is_empty()).then_some(Errand::UnlikelyDiscovery);
            let Some(errand) = self.errands.pop_front().or(likely).or(unlikely) else {
                self.has_seen_leftovers = true;
                return true;
            };
            self.start(errand, connection, now);
        }
        self.running.as_ref().is_some_and(|running| running.errand == Errand::Namesakes)
    }

    /// For when there is nothing else to send.
    pub fn look_around(&mut self, connection: &mut Connection, now: Instant) {
        if !self.has_seen_namesakes && self.running.is_none() {
            self.start(Errand::Namesakes, connection, now);
        }
    }

    pub fn note_retained(&mut self, message: &Incoming) {
        let (topics, topic) = (&self.topics, &message.topic);
        let is_looking = self.running.as_ref().is_some_and(|running| running.filters.contains(topic));
        self.likely.extend(topics.next_part(topic).filter(|_| is_looking));
        let module = topics.parse_module_availability(topic);
        self.likely.extend(module.and_then(|module| self.unlikely.take(&topics.discovery(module))));
        self.likely.extend(self.namesakes.suspect(topic));
        self.namesakes.warn_of(message);
    }

    fn start(&mut self, errand: Errand, connection: &mut Connection, now: Instant) {
        let filters = match errand {
            Errand::Claims => self.claim.iter().map(|claim| claim.topic.clone()).collect(),
            Errand::OwnAvailability => vec![self.topics.availability(0)],
            Errand::UsualBirth => self.topics.usual_home_assistant_status().into_iter().collect(),
            Errand::Leftovers => self.topics.leftover_filters(),
            Errand::LikelyDiscovery => self.likely.pop_first().into_iter().collect(),
            Errand::UnlikelyDiscovery => std::mem::take(&mut self.unlikely).into_iter().collect(),
            Errand::Namesakes => self.namesakes.filters(connection.slowest_answer()),
        };
        if !filters.is_empty() && self.strikes.get(&errand).is_none_or(|&strikes| strikes < MAX_STRIKES) {
            let mut ticket = connection.subscribe(&filters, false, now);
            if let Some(question) = self.claim.take_if(|_| errand == Errand::Claims) {
                connection.publish(question, Delivery::Passing);
                ticket = connection.ping(now);
            }
            self.running = Some(Running { errand, filters, ticket, is_subscribed: false });
        }
    }

    /// Says whether the next errand can start.
    fn follow(&mut self, connection: &mut Connection, now: Instant) -> bool {
        let Some(running) = self.running.take_if(|running| connection.has_reached(running.ticket)) else {
            return self.running.is_none();
        };
        match running.errand {
            Errand::Claims | Errand::OwnAvailability | Errand::UsualBirth => {}
            // MQTT has no "that was all", but a ping's answer comes behind what the subscription brought.
            _ if !running.is_subscribed => {
                self.running = Some(Running { ticket: connection.ping(now), is_subscribed: true, ..running });
            }
            errand => {
                self.has_seen_namesakes |= errand == Errand::Namesakes;
                connection.unsubscribe(&running.filters, now);
            }
        }
        self.running.is_none()
    }
}
