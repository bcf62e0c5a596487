//! The entities that send commands. None of them publishes a retained message.

use serde_json::{Value as Json, json};

use super::device::{Device, Entity};
use crate::mapping::{Command, CommandClass, Input, amount};
use crate::text::{Range, key_in_words};
use crate::ups::gate::ARM;

/// Home Assistant takes an option `none` for "unknown".
const NONE_OPTION: &str = "(none)";
/// A guarded command and an arming must say when they were sent.
const TIME: &str = r#""time": {{ now().timestamp() }}"#;
/// Truncated, because a state in Home Assistant may have at most 255 characters.
const RESULT_TEMPLATE: &str = "{{ (value_json.command ~ ': ' ~ value_json.outcome \
    ~ (', ' ~ value_json.reason if value_json.outcome != 'ok' else '')) | truncate(250, leeway=0) }}";

pub fn entities(device: &Device<'_>) -> Vec<Entity> {
    let mut entities = Vec::new();
    let guarded: Vec<&str> = device.settings.guarded_commands().map(|command| command.name.as_str()).collect();
    if !guarded.is_empty() {
        let options = json!({
            "name": "Arm for 30 s",
            "icon": "mdi:shield-key-outline",
            "command_topic": device.topics.command(ARM),
            "command_template": format!(r#"{{"value": {{{{ value | tojson }}}}, {TIME}}}"#),
            "state_topic": device.topics.value(0, "armed"),
            "options": ([&["off"], guarded.as_slice()].concat()),
        });
        entities.push(Entity::extra("command", ARM, "select", options));
    }
    for (command, range) in device.settings.enabled_commands().zip(&device.details.ranges) {
        entities.extend(for_command(device, command, *range));
    }
    if !entities.is_empty() {
        entities.push(last_command(device));
    }
    entities
}

/// A sensor for the last result. A button shows none, so a rejected command would otherwise go unseen.
fn last_command(device: &Device<'_>) -> Entity {
    let options = json!({
        "name": "Last command",
        "icon": "mdi:message-reply-text-outline",
        "entity_category": "diagnostic",
        "state_topic": device.topics.own("result"),
        "value_template": RESULT_TEMPLATE,
        "json_attributes_topic": device.topics.own("result"),
    });
    Entity::extra("bridge", "last_command", "sensor", options)
}

fn for_command(device: &Device<'_>, command: &Command, range: Option<Range>) -> Vec<Entity> {
    let is_guarded = command.class() == CommandClass::Guarded;
    let entity = |object: &str, name: &str, (platform, mut options): (&'static str, Json)| {
        let is_configuration = command.class() == CommandClass::Settings || command.term.is_some_and(|term| term.setup);
        options["name"] = name.into();
        options["command_topic"] = device.topics.command(&command.name).into();
        options["icon"] = json!(command.term.and_then(|term| term.icon.as_deref()));
        options["entity_category"] = json!(is_configuration.then_some("config"));
        Entity::extra("command", object, platform, options)
    };
    if command.fields().is_empty() {
        let template = is_guarded.then(|| format!("{{{TIME}}}"));
        return vec![entity(&command.name, &command.title, ("button", json!({"command_template": template})))];
    }
    if !is_guarded {
        return vec![entity(&command.name, &command.title, setting(device, command, range))];
    }
    // A number box sends at each click of its arrows, so it only sets the value that the button sends.
    let held = command.fields().iter().map(|field| {
        let (platform, mut options) = input(command, field, range);
        let value = if platform == "select" { "value | trim('()') | tojson" } else { "value" };
        options["command_template"] = format!(r#"{{"{field}": {{{{ {value} }}}}, "hold": true, {TIME}}}"#).into();
        options["state_topic"] = device.topics.held(&command.name, field).into();
        let label = if *field == "value" && command.unit.as_deref() == Some("min") { "minutes" } else { field };
        let name = format!("{}: {}", command.title, key_in_words(label).to_lowercase());
        entity(&format!("{}_{label}", command.name), &name, (platform, options))
    });
    let button = json!({"command_template": format!(r#"{{"held": true, {TIME}}}"#)});
    held.chain([entity(&command.name, &command.title, ("button", button))]).collect()
}

/// The platform and options of a number box or a list for one of the command's fields.
fn input(command: &Command, field: &str, present_range: Option<Range>) -> (&'static str, Json) {
    let range = match &command.input {
        Input::Choice(choices) => {
            let options: Vec<&str> = choices
                .iter()
                .map(|(choice, _)| if choice.eq_ignore_ascii_case("none") { NONE_OPTION } else { choice })
                .collect();
            return (
                "select",
                json!({"options": options, "value_template": format!("{{{{ '{NONE_OPTION}' if value == 'none' else value }}}}")}),
            );
        }
        Input::Restart { delay, .. } if field == "value" => Some(*delay),
        Input::Restart { restart_after, .. } => Some(*restart_after),
        Input::Number(ranges) => present_range
            .or(ranges.iter().copied().reduce(|a, b| Range { first: a.first.min(b.first), last: a.last.max(b.last) })),
        Input::Fixed(_) | Input::Clock { .. } => None,
    };
    let scale = if field == "value" { command.scale } else { 1.0 };
    let (min, max) = range.map(|range| (amount(range.first, scale), amount(range.last, scale))).unzip();
    (
        "number",
        json!({"min": min, "max": max, "step": amount(1, scale), "mode": "box", "unit_of_measurement": command.unit}),
    )
}

/// The platform and options for an unguarded command with a value. The entity shows what the UPS reads back.
fn setting(device: &Device<'_>, command: &Command, range: Option<Range>) -> (&'static str, Json) {
    let shown = command.read_back.and_then(|slot| device.layout.ups.get(slot)).filter(|point| !point.hidden);
    let state_of = |choice: &str| {
        let Input::Choice(choices) = &command.input else { return None };
        if choices.len() != 2 {
            return None;
        }
        let (_, raw) = choices.iter().find(|(known, _)| known == choice)?;
        let register = shown.and_then(|point| point.register());
        Some(register.map(|register| register.decode(&command.words(&[*raw])).to_string()))
    };
    let (platform, mut options) = match state_of("on").zip(state_of("off")) {
        Some((on, off)) => {
            ("switch", json!({"payload_on": "on", "payload_off": "off", "state_on": on, "state_off": off}))
        }
        None => input(command, "value", range),
    };
    if platform == "select" {
        options["command_template"] = "{{ value | trim('()') }}".into();
    } else {
        options["state_topic"] = json!(shown.map(|point| device.topics.value(0, &point.key)));
    }
    if let Some((min, max)) = options["min"].as_f64().zip(options["max"].as_f64()) {
        // Home Assistant logs an error for a state outside the range; the sensor still shows it.
        options["value_template"] =
            format!("{{{{ value if {min} <= value | float(-1) <= {max} else 'None' }}}}").into();
    }
    (platform, options)
}
