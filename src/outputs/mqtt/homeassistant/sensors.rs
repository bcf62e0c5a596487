//! The entities that show something.

use serde_json::json;

use super::device::{Device, Entity};
use crate::mapping::{Kind, Point, Show};
use crate::ups::EventKind;

/// A state may have 255 characters. `%FILTER%` picks the alarms, and `%NAME%` writes one.
const ALARMS_TEMPLATE: &str = "{% set ns = namespace(names=[]) %}\
    {% for alarm in value_json %FILTER% %}{% set ns.names = ns.names + [%NAME%] %}{% endfor %}\
    {{ (ns.names | join(', ') or 'No alarms') | truncate(250, leeway=0) }}";

pub fn entities(device: &Device<'_>) -> impl Iterator<Item = Entity> {
    // Thirty modules' single alarms would be thousands of entities; "Active alarms" names them.
    let is_wanted = |point: &Point| device.module == 0 || !point.is_single_alarm() || point.show != Show::Disabled;
    let points = device.layout.published(device.module).filter(move |(_, point)| is_wanted(point));
    points
        .map(|(_, point)| sensor(device, point))
        .chain([active_alarms(device)])
        .chain((device.module == 0).then(|| event(device)))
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
    options["name"] = json!(point.name);
    options["state_topic"] = device.topics.value(device.module, &point.key).into();
    options["icon"] = json!(point.term.and_then(|term| term.icon.as_deref()));
    options["entity_category"] = json!((point.show != Show::Main).then_some("diagnostic"));
    options["enabled_by_default"] = json!((point.show == Show::Disabled).then_some(false));
    Entity { key: point.key.to_string(), object: point.key.to_string(), platform, options }
}

fn active_alarms(device: &Device<'_>) -> Entity {
    let (filter, name) = match device.module {
        0 => (String::new(), "alarm.name ~ (' (module ' ~ alarm.module ~ ')' if alarm.module else '')"),
        module => (format!("if alarm.module == {module}"), "alarm.name"),
    };
    let template = ALARMS_TEMPLATE.replace("%FILTER%", &filter).replace("%NAME%", name);
    let options = json!({"name": "Active alarms", "state_topic": device.topics.own("alarms"), "value_template": template, "icon": "mdi:alert-outline"});
    Entity::extra("bridge", "active_alarms", "sensor", options)
}
