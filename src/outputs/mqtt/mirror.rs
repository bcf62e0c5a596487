//! Works out the retained messages that bring the broker up to a snapshot. It has no I/O.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;

use super::homeassistant::Announcer;
use super::values::Values;
use super::{Deadbands, Message, OFFLINE, ONLINE, Topics};
use crate::mapping::spec::MAX_MODULES;
use crate::mapping::{Layout, Status, Value};
use crate::ups::{Alarm, Counters, Link, Prepared, Snapshot, UpsSettings};

const LINK_COUNTER_PERIOD: Duration = Duration::from_secs(2);
const MAX_LEFTOVERS: usize = 20_000;
const ARMED: &str = "armed";

#[derive(Default)]
struct Owner {
    values: Values,
    is_available: Option<bool>,
}

/// What the present connection has sent.
#[derive(Default)]
struct Sent {
    owners: BTreeMap<u8, Owner>,
    alarms: Option<Arc<[Alarm]>>,
    link: Option<(Link, Instant)>,
    prepared: Option<Prepared>,
    status: Option<Status>,
}

pub struct Mirror {
    settings: Arc<UpsSettings>,
    topics: Topics,
    deadbands: Deadbands,
    announcer: Announcer,
    layout: Arc<Layout>,
    sent: Sent,
    /// Keys that an earlier run left under `state/`, and whether each has been marked unknown.
    leftover_keys: BTreeMap<String, bool>,
    /// Modules that an earlier run left online.
    leftover_modules: BTreeSet<u8>,
}

impl Mirror {
    pub fn new(settings: Arc<UpsSettings>, topics: Topics, deadbands: Deadbands, discovery: bool) -> Self {
        Self {
            announcer: Announcer::new(settings.clone(), topics.clone(), discovery),
            layout: settings.mapping.common.clone(),
            settings,
            topics,
            deadbands,
            sent: Sent::default(),
            leftover_keys: BTreeMap::new(),
            leftover_modules: BTreeSet::new(),
        }
    }

    /// The broker may have lost everything.
    pub fn resend_all(&mut self) {
        self.sent = Sent::default();
        self.announcer.resend_all();
    }

    /// Where an earlier run may have left something that is no longer true.
    pub fn leftover_filters(&self) -> Vec<String> {
        let discovery = self.topics.all_discovery().map(|(_, topic)| topic);
        [self.topics.own("state/+"), self.topics.own("module/+/availability")].into_iter().chain(discovery).collect()
    }

    /// Takes a retained message from under [`leftover_filters`](Self::leftover_filters).
    pub fn note_leftover(&mut self, topic: &str, payload: &[u8]) {
        let levels: Vec<&str> = self.topics.strip(topic).unwrap_or_default().split('/').collect();
        match levels.as_slice() {
            ["state", key] if self.leftover_keys.len() < MAX_LEFTOVERS => {
                self.leftover_keys.insert((*key).into(), false);
            }
            ["module", number, _] if payload == ONLINE.as_bytes() => {
                self.leftover_modules
                    .extend(number.parse::<u8>().ok().filter(|&number| (1..=MAX_MODULES).contains(&number.into())));
            }
            _ => self.announcer.note_leftover(topic, payload),
        }
    }

    /// The UPS's messages and those of at most one module, so that a whole frame of modules never
    /// stands in an outage's way. Call it until it gives none.
    pub fn update(&mut self, snapshot: &Snapshot) -> Vec<Message> {
        if !Arc::ptr_eq(&self.layout, &snapshot.layout) {
            let old = std::mem::replace(&mut self.layout, snapshot.layout.clone());
            self.leftover_keys.extend(old.published(0).map(|(_, point)| (point.key.to_string(), true)));
            self.sent.owners.values_mut().for_each(|owner| owner.values = Values::default());
        }
        if std::mem::replace(&mut self.sent.status, snapshot.status) != snapshot.status {
            self.sent.owners.entry(0).or_default().values.release(snapshot.taken.instant);
        }
        let mut out = Vec::new();
        self.update_owner(snapshot, 0, &mut out);
        let own = out.len();
        let modules: BTreeSet<u8> = snapshot.modules.keys().chain(&self.leftover_modules).copied().collect();
        for module in modules {
            if out.len() == own {
                self.update_owner(snapshot, module, &mut out);
            }
        }
        out.extend(self.announcer.withdraw(snapshot).map(|topic| Message::new(topic, "")));
        out
    }

    /// Values are out before `online`, and `offline` is out before they turn unknown.
    fn update_owner(&mut self, snapshot: &Snapshot, module: u8, out: &mut Vec<Message>) {
        let is_available = if module == 0 {
            snapshot.is_online()
        } else {
            snapshot.modules.get(&module).is_some_and(|module| module.online)
        };
        let owner = self.sent.owners.entry(module).or_default();
        let is_news = owner.is_available.replace(is_available) != Some(is_available);
        if is_news && !is_available {
            out.push(Message::new(self.topics.availability(module), OFFLINE));
        }
        out.extend(
            self.announcer
                .announce(snapshot, module)
                .map(|payload| Message::new(self.topics.discovery(module), payload)),
        );
        owner.values.update(snapshot, module, &self.topics, &self.deadbands, out);
        if module == 0 {
            self.update_alarms_and_link(snapshot, out);
            self.update_prepared(&snapshot.prepared, out);
            self.clear_leftover_keys(snapshot, out);
        }
        if is_news && is_available {
            out.push(Message::new(self.topics.availability(module), ONLINE));
        }
    }

    fn update_alarms_and_link(&mut self, snapshot: &Snapshot, out: &mut Vec<Message>) {
        if self.sent.alarms.replace(snapshot.alarms.clone()).as_ref() != Some(&snapshot.alarms) {
            out.push(Message::new(self.topics.own("alarms"), json!(snapshot.alarms)));
        }
        let (link, now) = (&snapshot.link, snapshot.taken.instant);
        // These two count up on a healthy line too.
        let faults = |link: &Link| Counters { requests: 0, echoes: link.counters.echoes.min(1), ..link.counters };
        let is_news = |(sent, at): &(Link, Instant)| {
            sent.trouble != link.trouble || (faults(sent) != faults(link) && now >= *at + LINK_COUNTER_PERIOD)
        };
        if self.sent.link.as_ref().is_none_or(is_news) {
            self.sent.link = Some((link.clone(), now));
            out.push(Message::new(self.topics.own("link"), json!(link)));
        }
    }

    fn update_prepared(&mut self, prepared: &Prepared, out: &mut Vec<Message>) {
        if self.sent.prepared.as_ref() == Some(prepared) {
            return;
        }
        let before = self.sent.prepared.replace(prepared.clone());
        let messages = |prepared: &Prepared| {
            let mut messages = Vec::new();
            if self.has_arming() {
                messages.push(Message::new(self.topics.value(0, ARMED), prepared.armed().unwrap_or("off")));
            }
            for command in self.settings.guarded_commands() {
                let held = prepared.held(&command.name).cloned().unwrap_or_default();
                let fields = command.fields().iter().zip([held.value, held.restart_after]);
                messages.extend(fields.map(|(field, held)| {
                    Message::new(self.topics.held(&command.name, field), held.unwrap_or(Value::Unknown.to_string()))
                }));
            }
            messages
        };
        let unchanged = before.as_ref().map(messages).unwrap_or_default();
        out.extend(messages(prepared).into_iter().filter(|message| !unchanged.contains(message)));
    }

    fn has_arming(&self) -> bool {
        self.settings.guarded_commands().next().is_some()
    }

    /// A key that is gone is removed. One that the model may yet turn out to have is marked unknown.
    fn clear_leftover_keys(&mut self, snapshot: &Snapshot, out: &mut Vec<Message>) {
        let has_arming = self.has_arming();
        self.leftover_keys.retain(|key, is_marked| {
            let is_published =
                snapshot.layout.ups.find(key).is_some_and(|(_, point)| !point.hidden) || (has_arming && key == ARMED);
            let may_return = !is_published && !snapshot.model_known && snapshot.layout.ups.knows(key);
            if may_return && !std::mem::replace(is_marked, true) {
                out.push(Message::new(self.topics.value(0, key), Value::Unknown));
            } else if !may_return && !is_published {
                out.push(Message::new(self.topics.value(0, key), ""));
            }
            may_return
        });
    }
}
