//! The read-only entities: sensors, binary sensors and the event entity.

use serde_json::{Value as Json, json};

use super::device::{Device, Entity};
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_RUNTIME, SHUTDOWN_NEEDED, SHUTDOWN_REASON, SUMMARY};
use crate::mapping::{Kind, Point, Show};
use crate::outputs::mqtt::Topics;
use crate::ups::EventKind;

/// `%FILTER%` picks the alarms, and `%NAME%` writes one. A state in Home Assistant may have at most 255 characters.
const ALARMS_TEMPLATE: &str = "{% set ns = namespace(names=[]) %}\
    {% for alarm in value_json %FILTER% %}{% set ns.names = ns.names + [%NAME%] %}{% endfor %}\
    {{ (ns.names | join(', ') or '%EMPTY%') | truncate(250, leeway=0) }}";

pub fn entities(device: &Device<'_>) -> impl Iterator<Item = Entity> {
    // Thirty modules' single alarms would be thousands of entities; "Active alarms" names them.
    let is_wanted = |point: &Point| device.module == 0 || !point.is_alarm_only() || point.show != Show::Disabled;
    let points = device.layout.published(device.module).filter(move |(_, point)| is_wanted(point));
    let mut extras = vec![active_alarms(device)];
    if device.module == 0 {
        extras.push(event(device));
        extras.extend(runtime_in_minutes(device));
        extras.extend(last_outage(device));
    }
    points.map(|(_, point)| sensor(device, point)).chain(extras)
}

/// The runtime in minutes. The sensor in seconds stays, because users rely on its id and its unit.
fn runtime_in_minutes(device: &Device<'_>) -> Option<Entity> {
    let (_, point) = device.layout.ups.find(BATTERY_RUNTIME).filter(|(_, point)| !point.hidden)?;
    let options = json!({
        "name": "Battery time left",
        "state_topic": device.topics.value(0, &point.key),
        "value_template": "{{ (value | float // 60) | int if value | is_number else 'None' }}",
        "device_class": "duration",
        "unit_of_measurement": "min",
        "state_class": "measurement",
        "suggested_display_precision": 0,
        "icon": "mdi:battery-clock",
    });
    Some(Entity::extra("bridge", "battery_runtime_minutes", "sensor", options))
}

fn last_outage(device: &Device<'_>) -> Vec<Entity> {
    let topic = device.topics.own("outage");
    let sensor = |object: &str, name: &str, value: &str, mut options: Json| {
        (options["name"], options["state_topic"]) = (name.into(), topic.as_str().into());
        // The payload is empty once `forget` or a user has cleared the topic.
        options["value_template"] = format!("{{{{ {value} if value_json is defined else 'None' }}}}").into();
        Entity::extra("bridge", object, "sensor", options)
    };
    let start = json!({"device_class": "timestamp", "icon": "mdi:transmission-tower-off", "json_attributes_topic": topic, "json_attributes_template": "{{ value or '{}' }}"});
    // Rounded up, since the frontend cuts the minutes' decimals down to whole seconds.
    let duration = json!({"device_class": "duration", "unit_of_measurement": "min", "suggested_display_precision": 2});
    let minutes = "(value_json.duration / 60) | round(2, 'ceil')";
    let mut entities = vec![
        sensor("last_outage", "Last outage", "value_json.start", start),
        sensor("last_outage_duration", "Last outage duration", minutes, duration),
    ];
    if device.layout.mapped(BATTERY_CHARGE).is_some() {
        let charge = json!({"unit_of_measurement": "%", "suggested_display_precision": 0, "icon": "mdi:battery-arrow-down", "entity_category": "diagnostic"});
        let value = "value_json.lowest_charge";
        entities.push(sensor("last_outage_lowest_charge", "Last outage lowest charge", value, charge));
    }
    entities
}

fn event(device: &Device<'_>) -> Entity {
    let options = json!({
        "name": "Event",
        "state_topic": device.topics.own("event"),
        "event_types": EventKind::TYPES,
        "icon": "mdi:bell-outline",
    });
    Entity::extra("bridge", "event", "event", options)
}

fn sensor(device: &Device<'_>, point: &Point) -> Entity {
    let class = point.term.and_then(|term| term.class.as_deref()).or_else(|| point.unit_entry()?.class.as_deref());
    let (platform, mut options) = match &point.kind {
        Kind::Flag => {
            let class = class.or(point.alarm.as_ref().map(|_| "problem"));
            ("binary_sensor", json!({"device_class": class, "payload_on": "true", "payload_off": "false"}))
        }
        Kind::Number { decimals } => {
            let state_class = if class == Some("energy") { "total_increasing" } else { "measurement" };
            (
                "sensor",
                json!({"device_class": class, "unit_of_measurement": point.unit, "state_class": state_class, "suggested_display_precision": decimals}),
            )
        }
        Kind::Label(labels) => ("sensor", json!({"device_class": "enum", "options": labels})),
        Kind::Text => ("sensor", json!({})),
    };
    // The summary has no name, so it takes the device's name and comes first on the device's page.
    let is_summary = point.is(SUMMARY) && point.is_derived_value();
    options["name"] = json!((!is_summary).then_some(&point.name));
    options["state_topic"] = device.topics.value(device.module, &point.key).into();
    options["icon"] = json!(point.term.and_then(|term| term.icon.as_deref()));
    options["entity_category"] = json!((point.show != Show::Main).then_some("diagnostic"));
    options["enabled_by_default"] = json!((point.show == Show::Disabled).then_some(false));
    if device.module == 0 && (point.is(SHUTDOWN_NEEDED) || point.is(SHUTDOWN_REASON)) {
        options["availability_mode"] = "latest".into();
        options["availability"] = verdict_availability(device.topics, &device.topics.value(0, SHUTDOWN_NEEDED));
    }
    Entity { key: point.key.to_string(), object: point.key.to_string(), platform, options }
}

/// A verdict to stop can hold while the UPS is offline. It is repeated after `offline`, so in the mode `latest` only
/// the bridge's last will makes an entity with this availability unavailable for good.
pub fn verdict_availability(topics: &Topics, verdict_topic: &str) -> Json {
    json!([{"topic": topics.availability(0)}, {"topic": verdict_topic, "payload_available": "true"}])
}

fn active_alarms(device: &Device<'_>) -> Entity {
    let (filter, name) = match device.module {
        0 => (String::new(), "alarm.name ~ (' (module ' ~ alarm.module ~ ')' if alarm.module else '')"),
        module => (format!("if alarm.module == {module}"), "alarm.name"),
    };
    let if_empty = if device.layout.has_alarms(device.module) { "No alarms" } else { "None" };
    let template = ALARMS_TEMPLATE.replace("%FILTER%", &filter).replace("%NAME%", name).replace("%EMPTY%", if_empty);
    let options = json!({"name": "Active alarms", "state_topic": device.topics.own("alarms"), "value_template": template, "icon": "mdi:alert-outline"});
    Entity::extra("bridge", "active_alarms", "sensor", options)
}
