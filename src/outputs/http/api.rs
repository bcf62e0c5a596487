//! The JSON documents of `/api/ups`, `/api/ups/<id>` and `/api/servers`.

use std::iter::once;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::handle::UpsHandle;
use crate::mapping::Value;
use crate::servers::{Room, ServerStatus};
use crate::ups::{Alarm, LinkStatus, Outage, RECENT_EVENTS, Snapshot, UpsSettings, format_time};

/// A UPS's document without its `modules`.
#[derive(Serialize)]
struct Head<'a> {
    #[serde(flatten)]
    identity: Identity<'a>,
    time: String,
    availability: &'static str,
    link: &'a LinkStatus,
    state: IndexMap<&'a str, &'a Value>,
    alarms: &'a [Alarm],
    outage: Option<serde_json::Value>,
    events: Vec<Box<RawValue>>,
}

#[derive(Hash, Serialize)]
pub struct Identity<'a> {
    pub id: &'a str,
    pub name: &'a str,
    pub mapping: &'a str,
    /// Only present if the mapping is experimental.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub experimental: bool,
    pub manufacturer: &'a str,
    pub model: Option<&'a str>,
}

impl<'a> Identity<'a> {
    pub fn new(settings: &'a UpsSettings, snapshot: &'a Snapshot) -> Self {
        Self {
            id: &settings.id,
            name: &settings.name,
            mapping: &settings.mapping.name,
            experimental: settings.mapping.is_experimental,
            manufacturer: &settings.mapping.manufacturer,
            model: Some(snapshot.model()).filter(|model| snapshot.model_known && !model.is_empty()),
        }
    }
}

/// The latest events of this run and earlier ones, the oldest of them first.
pub fn recent_events(snapshot: &Snapshot) -> Vec<Box<RawValue>> {
    let own = snapshot.events.iter().rev().map(to_raw_value);
    let earlier = snapshot.earlier_events.iter().rev().map(|json| RawValue::from_string(json.to_string()));
    let mut events: Vec<_> = own.chain(earlier).flatten().take(RECENT_EVENTS).collect();
    events.reverse();
    events
}

/// One UPS's document, with a chunk for each module, so that a stalled client ties up little memory.
pub fn document(settings: &UpsSettings, snapshot: Arc<Snapshot>) -> impl Iterator<Item = String> + use<> {
    let mut head = to_json(&Head {
        identity: Identity::new(settings, &snapshot),
        time: format_time(snapshot.taken.wall),
        availability: if snapshot.is_online() { "online" } else { "offline" },
        link: &snapshot.link,
        state: snapshot.by_key(0),
        alarms: &snapshot.alarms,
        outage: snapshot.outage.as_deref().map(Outage::to_json),
        events: recent_events(&snapshot),
    });
    let _closing_brace = head.pop();
    let fitted: Vec<u8> = snapshot.fitted_modules().collect();
    let modules = fitted.into_iter().enumerate().map(move |(position, module)| {
        format!(r#"{}"{module}":{}"#, comma(position), to_json(&snapshot.by_key(module)))
    });
    [head, r#","modules":{"#.into()].into_iter().chain(modules).chain(["}}".into()])
}

/// A JSON array of every UPS's document. Each snapshot is taken only when the iterator reaches its UPS.
pub fn documents(upss: Vec<UpsHandle>) -> impl Iterator<Item = String> {
    let item =
        |(position, ups): (_, UpsHandle)| once(comma(position).into()).chain(document(&ups.settings, ups.snapshot()));
    once("[".into()).chain(upss.into_iter().enumerate().flat_map(item)).chain(["]".into()])
}

pub fn servers(room: &Room) -> Vec<serde_json::Value> {
    room.servers.iter().map(ServerStatus::to_json).collect()
}

fn comma(position: usize) -> &'static str {
    if position == 0 { "" } else { "," }
}

/// Serializes `value` on one line. Only a map with keys that JSON can't hold would fail, and no caller has one.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_else(|_| "null".into())
}
