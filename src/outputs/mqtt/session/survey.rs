//! The subscriptions that can wait, and that the bridge can do without. Most are brief: they show what earlier
//! runs have left retained.

use std::collections::{BTreeMap, VecDeque};
use std::time::Instant;

use tracing::warn;

use crate::outputs::mqtt::Topics;
use crate::outputs::mqtt::client::{Connection, Incoming, Ticket};
use crate::outputs::mqtt::homeassistant::is_our_discovery;
use crate::text::{excerpt, shell_word};

/// Some brokers close the connection where others refuse. An errand that has cost so many is left out.
const MAX_STRIKES: u8 = 2;
/// Of warnings about other base topics.
const MAX_NAMESAKES: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Errand {
    /// These two last as long as the connection.
    OwnAvailability,
    UsualBirth,
    Leftovers,
    FurtherParts,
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
    /// The UPSs whose devices may also be there under another base topic.
    ids: Vec<String>,
    errands: VecDeque<Errand>,
    running: Option<Running>,
    further_parts: Vec<String>,
    has_seen_leftovers: bool,
    has_seen_namesakes: bool,
    namesakes: Vec<String>,
    strikes: BTreeMap<Errand, u8>,
}

impl Survey {
    pub fn new(topics: Topics, ids: Vec<String>) -> Self {
        Self {
            has_seen_namesakes: ids.is_empty(),
            topics,
            ids,
            errands: VecDeque::new(),
            running: None,
            further_parts: Vec::new(),
            has_seen_leftovers: false,
            namesakes: Vec::new(),
            strikes: BTreeMap::new(),
        }
    }

    pub fn begin(&mut self) {
        self.errands = [Errand::OwnAvailability, Errand::UsualBirth].into();
        self.errands.extend((!self.has_seen_leftovers).then_some(Errand::Leftovers));
        self.further_parts.clear();
    }

    /// Says whether a subscription of this survey may be why the connection has ended.
    pub fn end(&mut self, was_closed_by_broker: bool) -> bool {
        let suspect = self.running.take().filter(|running| was_closed_by_broker && !running.is_subscribed);
        suspect.inspect(|running| *self.strikes.entry(running.errand).or_default() += 1).is_some()
    }

    /// A leftover's removal may have been lost.
    pub fn look_again(&mut self) {
        self.has_seen_leftovers = false;
    }

    pub fn hears_own_availability(&self) -> bool {
        let is_ahead = |errand: &Errand| *errand == Errand::OwnAvailability;
        !self.errands.iter().chain(self.running.iter().map(|running| &running.errand)).any(is_ahead)
    }

    /// Says whether all is known that discovery needs.
    pub fn advance(&mut self, connection: &mut Connection, now: Instant) -> bool {
        while self.follow(connection, now) {
            let further = (!self.further_parts.is_empty()).then_some(Errand::FurtherParts);
            let Some(errand) = self.errands.pop_front().or(further) else {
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
        let is_looking = self.running.as_ref().is_some_and(|running| running.filters.contains(&message.topic));
        self.further_parts.extend(self.topics.next_part(&message.topic).filter(|_| is_looking));
        if let Some((base, id)) = self.topics.namesake(&message.topic)
            && self.ids.iter().any(|own| own == id)
            && self.namesakes.len() < MAX_NAMESAKES
            && !self.namesakes.contains(&message.topic)
            && is_our_discovery(&message.payload)
        {
            self.namesakes.push(message.topic.clone());
            warn!(
                "Home Assistant also has a UPS `{id}` under the base topic `{}`, so each entity exists twice, one as `_2`; if that is this UPS's old base topic, remove it with `upsbridge forget {id} --base-topic {}`, giving the broker as for `run`",
                excerpt(&base),
                shell_word(&base)
            );
        }
    }

    fn start(&mut self, errand: Errand, connection: &mut Connection, now: Instant) {
        let filters = match errand {
            Errand::OwnAvailability => vec![self.topics.availability(0)],
            Errand::UsualBirth => self.topics.usual_home_assistant_status().into_iter().collect(),
            Errand::Leftovers => self.topics.leftover_filters(),
            Errand::FurtherParts => std::mem::take(&mut self.further_parts),
            Errand::Namesakes => vec![self.topics.home_assistant("device/+/config")],
        };
        if !filters.is_empty() && self.strikes.get(&errand).is_none_or(|&strikes| strikes < MAX_STRIKES) {
            let ticket = connection.subscribe(&filters, false, now);
            self.running = Some(Running { errand, filters, ticket, is_subscribed: false });
        }
    }

    /// Says whether the next errand can start.
    fn follow(&mut self, connection: &mut Connection, now: Instant) -> bool {
        let Some(running) = self.running.take_if(|running| connection.has_reached(running.ticket)) else {
            return self.running.is_none();
        };
        match running.errand {
            Errand::OwnAvailability | Errand::UsualBirth => {}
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
