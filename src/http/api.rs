//! One UPS as `/api/ups/<id>` gives it.

use indexmap::IndexMap;
use serde::{Serialize, Serializer};

use crate::config::UpsConfig;
use crate::moment::format_time;
use crate::ups::{Alarm, Event, Link, Snapshot};

const MAX_EVENTS: usize = 50;

#[derive(Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    identity: Identity<'a>,
    time: String,
    availability: &'static str,
    link: &'a Link,
    state: Values<'a>,
    alarms: &'a [Alarm],
    modules: IndexMap<u8, Values<'a>>,
    events: Vec<&'a Event>,
}

#[derive(Serialize)]
pub struct Identity<'a> {
    pub id: &'a str,
    pub name: &'a str,
    pub mapping: &'a str,
    pub manufacturer: &'a str,
    pub model: Option<&'a str>,
}

impl<'a> Identity<'a> {
    pub fn new(config: &'a UpsConfig, snapshot: &'a Snapshot) -> Self {
        Self {
            id: &config.id,
            name: &config.name,
            mapping: &config.mapping.name,
            manufacturer: &config.mapping.manufacturer,
            model: Some(snapshot.layout.model.as_str()).filter(|model| snapshot.model_known && !model.is_empty()),
        }
    }
}

/// The UPS's (0) or a module's points by key. As a tree of JSON values, 30 modules would take a megabyte.
struct Values<'a>(&'a Snapshot, u8);

impl Serialize for Values<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.points(self.1).map(|(point, value)| (&point.key, value)))
    }
}

/// Oldest first.
pub fn recent_events(snapshot: &Snapshot) -> Vec<&Event> {
    snapshot.events.iter().skip(snapshot.events.len().saturating_sub(MAX_EVENTS)).map(AsRef::as_ref).collect()
}

pub fn document(config: &UpsConfig, snapshot: &Snapshot) -> String {
    to_json(&Document {
        identity: Identity::new(config, snapshot),
        time: format_time(snapshot.taken.wall),
        availability: if snapshot.is_online() { "online" } else { "offline" },
        link: &snapshot.link,
        state: Values(snapshot, 0),
        alarms: &snapshot.alarms,
        modules: snapshot.fitted_modules().map(|module| (module, Values(snapshot, module))).collect(),
        events: recent_events(snapshot),
    })
}

/// On one line. Only a map with odd keys could fail, and there is none.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_else(|_| "null".into())
}
