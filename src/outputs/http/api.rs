//! One UPS as `/api/ups/<id>` gives it.

use std::iter::once;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::outputs::UpsHandle;
use crate::ups::{Alarm, Event, Link, Snapshot, UpsSettings, format_time};

const MAX_EVENTS: usize = 50;

/// All but `modules`.
#[derive(Serialize)]
struct Head<'a> {
    #[serde(flatten)]
    identity: Identity<'a>,
    time: String,
    availability: &'static str,
    link: &'a Link,
    state: Values<'a>,
    alarms: &'a [Alarm],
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
    pub fn new(settings: &'a UpsSettings, snapshot: &'a Snapshot) -> Self {
        Self {
            id: &settings.id,
            name: &settings.name,
            mapping: &settings.mapping.name,
            manufacturer: &settings.mapping.manufacturer,
            model: Some(snapshot.layout.model.as_str()).filter(|model| snapshot.model_known && !model.is_empty()),
        }
    }
}

/// The UPS's (0) or a module's points by key.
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

/// In pieces, one for each module, so that a client that stalls holds few bytes.
pub fn document(settings: &UpsSettings, snapshot: Arc<Snapshot>) -> impl Iterator<Item = String> + use<> {
    let mut head = to_json(&Head {
        identity: Identity::new(settings, &snapshot),
        time: format_time(snapshot.taken.wall),
        availability: if snapshot.is_online() { "online" } else { "offline" },
        link: &snapshot.link,
        state: Values(&snapshot, 0),
        alarms: &snapshot.alarms,
        events: recent_events(&snapshot),
    });
    let _closing_brace = head.pop();
    let fitted: Vec<u8> = snapshot.fitted_modules().collect();
    let modules = fitted.into_iter().enumerate().map(move |(position, module)| {
        format!(r#"{}"{module}":{}"#, comma(position), to_json(&Values(&snapshot, module)))
    });
    [head, r#","modules":{"#.into()].into_iter().chain(modules).chain(["}}".into()])
}

/// A JSON array of all. Each snapshot is taken when its turn comes.
pub fn documents(upss: Vec<UpsHandle>) -> impl Iterator<Item = String> {
    let items = upss
        .into_iter()
        .enumerate()
        .flat_map(|(position, ups)| once(comma(position).into()).chain(document(&ups.settings, ups.snapshot())));
    once("[".into()).chain(items).chain(["]".into()])
}

fn comma(position: usize) -> &'static str {
    if position == 0 { "" } else { "," }
}

/// On one line. Only a map with odd keys could fail, and there is none.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_else(|_| "null".into())
}
