//! A server's discovery: a device with one binary sensor.
//!
//! The sensor is not part of a UPS's device. It therefore keeps its id when the server gets another first feed, and it
//! can be announced although that UPS has never answered.

use serde_json::json;

use super::payload::{origin, simulated_suffix, words_of};
use super::sensors::verdict_availability;
use crate::mapping::vocabulary::SHUTDOWN_NEEDED;
use crate::outputs::mqtt::{Message, Topics};
use crate::ups::UpsSettings;

/// `ups` and `topics` are those of the server's first feed.
pub fn server_discovery(name: &str, ups: &UpsSettings, topics: &Topics) -> Message {
    let (node, verdict) = (topics.server_node(name), topics.server_verdict(name));
    let object = words_of(&format!("server_{}_{SHUTDOWN_NEEDED}", name.to_ascii_lowercase()));
    let payload = json!({
        "device": {"identifiers": [node], "name": name, "model": format!("Server{}", simulated_suffix(ups))},
        "origin": origin(),
        "name": "Shutdown needed",
        "unique_id": format!("{node}.{SHUTDOWN_NEEDED}"),
        "default_entity_id": format!("binary_sensor.{object}"),
        "object_id": object,
        "device_class": "problem",
        "state_topic": verdict,
        "payload_on": "true",
        "payload_off": "false",
        "availability_mode": "latest",
        "availability": verdict_availability(topics, &verdict),
    });
    Message::new(topics.server_discovery(name), payload.to_string())
}
