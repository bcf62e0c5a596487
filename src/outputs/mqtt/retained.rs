//! Works out the retained messages that bring the broker up to date with a snapshot. Does no I/O.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;

use super::homeassistant::{Announcer, components_in};
use super::servers::ServerTopics;
use super::values::{Rules, Values};
use super::{Broker, Deadbands, Message, OFFLINE, ONLINE, Published, Topics};
use crate::mapping::vocabulary::{
    BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE, SHUTDOWN_NEEDED, SHUTDOWN_REASON, STATUS, SUMMARY,
};
use crate::mapping::{Layout, Status, Value};
use crate::ups::{Alarm, ArmingState, Counters, LinkStatus, Moment, Outage, Snapshot, UpsSettings};

const LINK_COUNTER_PERIOD: Duration = Duration::from_secs(2);
const MAX_LEFTOVERS: usize = 20_000;
const ARMED: &str = "armed";
const OUTAGE: &str = "outage";
/// The last levels of the topics that servers and people act on. They go first, in this order, because on a slow link
/// hundreds of values take seconds, and a broker may take only the first few.
const URGENT: [&str; 10] = [
    "availability",
    SHUTDOWN_REASON,
    SHUTDOWN_NEEDED,
    STATUS,
    MAINS_FAILURE,
    "state",
    BATTERY_LOW,
    BATTERY_CHARGE,
    BATTERY_RUNTIME,
    SUMMARY,
];

/// The sent state of the UPS (module 0) or of one module.
#[derive(Default)]
struct SentDevice {
    values: Values,
    is_available: Option<bool>,
}

/// The retained messages that the current connection has sent.
#[derive(Default)]
struct Sent {
    devices: BTreeMap<u8, SentDevice>,
    alarms: Option<Arc<[Alarm]>>,
    link: Option<(LinkStatus, Instant)>,
    arming: Option<ArmingState>,
    status: Option<Status>,
    outage: Option<Arc<Outage>>,
}

pub struct RetainedState {
    settings: Arc<UpsSettings>,
    rules: Rules,
    announcer: Announcer,
    pub servers: ServerTopics,
    layout: Arc<Layout>,
    sent: Sent,
    /// Keys that an earlier run left under `state/`, and whether each has been marked unknown.
    leftover_keys: BTreeMap<String, bool>,
    /// Modules that an earlier run left online.
    leftover_modules: BTreeSet<u8>,
    /// The topics of the guarded commands that are no longer enabled.
    leftover_topics: BTreeSet<String>,
    /// An outage is retained under this id. It may be another UPS's, if the two have swapped their ids.
    has_leftover_outage: bool,
}

impl RetainedState {
    pub fn new(settings: Arc<UpsSettings>, broker: &Broker, deadbands: Deadbands) -> Self {
        let topics = Topics::new(broker, &settings.id);
        Self {
            announcer: Announcer::new(settings.clone(), topics.clone(), broker.discovery),
            servers: ServerTopics::new(settings.clone(), topics.clone(), broker.discovery),
            layout: settings.mapping.common.clone(),
            rules: Rules { topics, deadbands, republish: broker.republish, is_simulated: settings.is_simulated },
            settings,
            sent: Sent::default(),
            leftover_keys: BTreeMap::new(),
            leftover_modules: BTreeSet::new(),
            leftover_topics: BTreeSet::new(),
            has_leftover_outage: false,
        }
    }

    /// Applies a reload that keeps the topics and the mapping.
    pub fn reconfigure(&mut self, settings: Arc<UpsSettings>, broker: &Broker, deadbands: Deadbands) {
        self.announcer.reconfigure(settings.clone(), broker.discovery);
        self.servers.reconfigure(settings.clone(), broker.discovery);
        (self.rules.deadbands, self.rules.republish) = (deadbands, broker.republish);
        if settings.commands != self.settings.commands {
            self.sent.arming = None;
        }
        let before = self.prepared_messages(&ArmingState::default());
        self.settings = settings;
        self.leftover_topics.extend(before.into_iter().map(|message| message.topic));
        self.keep_prepared_topics();
    }

    /// Marks everything as unsent, for when the broker may have lost it.
    pub fn resend_all(&mut self) {
        self.resend_values();
        self.resend_discovery();
    }

    pub fn resend_values(&mut self) {
        self.sent = Sent::default();
        self.servers.resend_values();
    }

    pub fn resend_discovery(&mut self) {
        self.announcer.resend_all();
        self.servers.resend_discovery();
    }

    pub fn resend_availability(&mut self) {
        self.sent.devices.entry(0).or_default().is_available = None;
    }

    /// When each `state` is due again even if nothing changes.
    pub fn republish_times(&self) -> impl Iterator<Item = Instant> {
        self.sent.devices.values().filter_map(|device| device.values.republish_at(&self.rules))
    }

    /// Records a retained message that was found on the broker: a value, a module's availability or discovery.
    pub fn note_leftover(&mut self, topic: &str, payload: &[u8]) {
        if let Some(key) = self.rules.topics.strip(topic).and_then(|rest| rest.strip_prefix("state/")) {
            self.note_leftover_key(key);
        } else if payload == ONLINE.as_bytes() {
            self.leftover_modules.extend(self.rules.topics.parse_module_availability(topic));
        } else if let Some(components) = components_in(payload) {
            self.announcer.note_leftover(topic, components);
        }
    }

    /// Records all that the store lists as retained.
    pub fn note_leftovers(&mut self, published: &Published) {
        for rest in published.own() {
            if let Some(key) = rest.strip_prefix("state/") {
                self.note_leftover_key(key);
            } else if rest.starts_with("held/") {
                self.leftover_topics.insert(self.rules.topics.own(rest));
            }
            self.has_leftover_outage |= rest == OUTAGE;
        }
        self.keep_prepared_topics();
        self.leftover_modules.extend(published.online_modules());
        published.discovery().for_each(|(topic, components)| self.announcer.note_leftover(topic, components.clone()));
    }

    fn note_leftover_key(&mut self, key: &str) {
        if self.leftover_keys.len() < MAX_LEFTOVERS && !key.contains('/') {
            self.leftover_keys.insert(key.into(), false);
        }
    }

    fn keep_prepared_topics(&mut self) {
        for message in self.prepared_messages(&ArmingState::default()) {
            self.leftover_topics.remove(&message.topic);
        }
    }

    /// The changed topics of the UPS and its servers, except `online`. For each snapshot, call this before the methods
    /// below.
    pub fn own_values(&mut self, snapshot: &Snapshot, now: Moment) -> Vec<Message> {
        if !Arc::ptr_eq(&self.layout, &snapshot.layout) {
            let old = std::mem::replace(&mut self.layout, snapshot.layout.clone());
            self.leftover_keys.extend(old.published(0).map(|(_, point)| (point.key.to_string(), true)));
            self.sent.devices.values_mut().for_each(|device| device.values = Values::default());
        }
        if std::mem::replace(&mut self.sent.status, snapshot.status) != snapshot.status {
            self.sent.devices.entry(0).or_default().values.release(snapshot.taken.instant);
        }
        let mut out = self.values_of(snapshot, 0, snapshot.is_online(), now);
        self.servers.update_verdicts(snapshot, &mut out);
        self.update_outage(snapshot, &mut out);
        out.sort_by_cached_key(|message| {
            // The large `state` normally follows the values that it repeats, but some clients act on it alone.
            let key =
                message.topic.rsplit('/').next().filter(|key| *key != "state" || snapshot.shutdown.stops_anyone());
            URGENT.iter().position(|urgent| key == Some(urgent)).unwrap_or(URGENT.len())
        });
        self.update_link(snapshot, &mut out);
        self.update_prepared(&snapshot.arming, &mut out);
        self.mark_leftover_keys(snapshot, &mut out);
        // This goes at QoS 1, so at the end it shows whether the broker has taken all before it.
        if self.sent.alarms.replace(snapshot.alarms.clone()).as_ref() != Some(&snapshot.alarms) {
            out.push(Message::new(self.rules.topics.own("alarms"), json!(snapshot.alarms).to_string()));
        }
        out
    }

    pub fn is_online_due(&self, snapshot: &Snapshot) -> bool {
        snapshot.is_online() && self.sent.devices.get(&0).is_none_or(|device| device.is_available != Some(true))
    }

    pub fn go_online(&mut self, snapshot: &Snapshot) -> Option<Message> {
        if snapshot.is_online() { self.set_available(0, true) } else { None }
    }

    /// The changed topics of one module. Call it until it returns none. Modules go one at a time, so that the news of
    /// an outage never waits behind all of them.
    pub fn next_module(&mut self, snapshot: &Snapshot, now: Moment) -> Vec<Message> {
        let modules: BTreeSet<u8> = snapshot.modules.keys().chain(&self.leftover_modules).copied().collect();
        let mut batches = modules.into_iter().map(|number| {
            let is_available = snapshot.modules.get(&number).is_some_and(|module| module.online);
            let mut out = self.values_of(snapshot, number, is_available, now);
            out.extend(self.set_available(number, is_available));
            out
        });
        batches.find(|batch| !batch.is_empty()).unwrap_or_default()
    }

    /// One device's changed discovery, in messages of at most `max_size` bytes. Call it until it returns none.
    pub fn next_discovery(&mut self, snapshot: &Snapshot, max_size: usize) -> Vec<Message> {
        let devices = std::iter::once(0).chain(snapshot.modules.keys().copied());
        let next =
            devices.map(|module| self.announcer.announce(snapshot, module, max_size)).find(|parts| !parts.is_empty());
        let next = next.or_else(|| Some(vec![self.servers.next_discovery()?]));
        next.unwrap_or_else(|| self.announcer.withdraw(snapshot))
    }

    /// Removes the keys that are gone. Call it after discovery, or Home Assistant takes the empty payload as a value.
    pub fn removals(&mut self, snapshot: &Snapshot) -> Vec<Message> {
        if snapshot.is_online() && std::mem::take(&mut self.has_leftover_outage) && snapshot.outage.is_none() {
            self.leftover_topics.insert(self.rules.topics.own(OUTAGE));
        }
        let may_return = |key: &str| !snapshot.model_known && snapshot.layout.ups.knows(key);
        let gone = self.leftover_keys.extract_if(.., |key, is_marked| *is_marked && !may_return(key));
        let topics =
            gone.map(|(key, _)| self.rules.topics.value(0, &key)).chain(std::mem::take(&mut self.leftover_topics));
        topics.map(|topic| Message::new(topic, "")).collect()
    }

    /// All that is due, as if neither the broker nor the network had limits.
    #[cfg(test)]
    pub fn everything(&mut self, snapshot: &Snapshot) -> Vec<Message> {
        let mut all = self.own_values(snapshot, snapshot.taken);
        let rest = |batch: Vec<Message>| (!batch.is_empty()).then_some(batch);
        all.extend(std::iter::from_fn(|| rest(self.next_discovery(snapshot, usize::MAX))).flatten());
        all.extend(self.removals(snapshot));
        all.extend(self.go_online(snapshot));
        all.extend(std::iter::from_fn(|| rest(self.next_module(snapshot, snapshot.taken))).flatten());
        all
    }

    /// Puts `offline` ahead of the values that turn unknown. `online` must follow the values, so the caller adds it.
    fn values_of(&mut self, snapshot: &Snapshot, module: u8, is_available: bool, now: Moment) -> Vec<Message> {
        let mut out = Vec::from_iter(if is_available { None } else { self.set_available(module, false) });
        self.sent.devices.entry(module).or_default().values.update(snapshot, module, &self.rules, now, &mut out);
        out
    }

    fn set_available(&mut self, module: u8, is_available: bool) -> Option<Message> {
        let before = self.sent.devices.entry(module).or_default().is_available.replace(is_available);
        let payload = if is_available { ONLINE } else { OFFLINE };
        (before != Some(is_available)).then(|| Message::new(self.rules.topics.availability(module), payload))
    }

    fn update_outage(&mut self, snapshot: &Snapshot, out: &mut Vec<Message>) {
        if self.sent.outage != snapshot.outage {
            self.sent.outage.clone_from(&snapshot.outage);
            if let Some(outage) = &snapshot.outage {
                out.push(Message::new(self.rules.topics.own(OUTAGE), outage.to_json().to_string()));
            }
        }
    }

    fn update_link(&mut self, snapshot: &Snapshot, out: &mut Vec<Message>) {
        let (link, now) = (&snapshot.link, snapshot.taken.instant);
        // Requests and echoes count up on a healthy line too, so they are no reason to publish.
        let faults = |link: &LinkStatus| Counters { requests: 0, echoes: link.counters.echoes.min(1), ..link.counters };
        let is_due = |(sent, at): &(LinkStatus, Instant)| {
            sent.offline != link.offline || (faults(sent) != faults(link) && now >= *at + LINK_COUNTER_PERIOD)
        };
        if self.sent.link.as_ref().is_none_or(is_due) {
            self.sent.link = Some((link.clone(), now));
            out.push(Message::new(self.rules.topics.own("link"), json!(link).to_string()));
        }
    }

    fn update_prepared(&mut self, arming: &ArmingState, out: &mut Vec<Message>) {
        if self.sent.arming.as_ref() == Some(arming) {
            return;
        }
        let before = self.sent.arming.replace(arming.clone());
        let unchanged = before.map(|before| self.prepared_messages(&before)).unwrap_or_default();
        out.extend(self.prepared_messages(arming).into_iter().filter(|message| !unchanged.contains(message)));
    }

    fn prepared_messages(&self, arming: &ArmingState) -> Vec<Message> {
        let mut messages = Vec::new();
        if self.has_arming() {
            messages.push(Message::new(self.rules.topics.value(0, ARMED), arming.armed().unwrap_or("off")));
        }
        for command in self.settings.guarded_commands() {
            let held = arming.held(&command.name).cloned().unwrap_or_default();
            let fields = command.fields().iter().zip([held.value, held.restart_after]);
            messages.extend(fields.map(|(field, held)| {
                Message::new(self.rules.topics.held(&command.name, field), held.unwrap_or(Value::Unknown.to_string()))
            }));
        }
        messages
    }

    fn has_arming(&self) -> bool {
        self.settings.guarded_commands().next().is_some()
    }

    /// Marks each leftover key that we don't publish as unknown, until it is removed or the model turns out to have it.
    fn mark_leftover_keys(&mut self, snapshot: &Snapshot, out: &mut Vec<Message>) {
        let has_arming = self.has_arming();
        self.leftover_keys.retain(|key, is_marked| {
            let is_published =
                snapshot.layout.ups.find(key).is_some_and(|(_, point)| !point.hidden) || (has_arming && key == ARMED);
            if !is_published && !std::mem::replace(is_marked, true) {
                out.push(Message::new(self.rules.topics.value(0, key), Value::Unknown.to_string()));
            }
            !is_published
        });
    }
}
