//! The reasons to refuse a command that need no memory.

use std::sync::Arc;

use jiff::Timestamp;

use super::payload::Payload;
use crate::mapping::{Command, CommandClass, Scope};
use crate::text::{excerpt, suggest};
use crate::ups::{Snapshot, UpsSettings};

const MAX_CLOCK_DIFFERENCE_SECONDS: f64 = 30.0;

pub const RETAINED: &str = "the message was retained, so it may be old; send commands without the retain flag";

pub fn enabled(settings: &UpsSettings, name: &str) -> Result<Arc<Command>, String> {
    let mapping = &settings.mapping;
    if mapping.commands.is_empty() {
        return Err(format!("`{}` offers no commands: this family documents none, and is read-only", mapping.name));
    }
    let command = mapping.command(name).ok_or_else(|| {
        let nearest = suggest(name, mapping.commands.iter().map(|command| command.name.as_str()));
        format!("`{}` has no command `{}`; {nearest}", mapping.name, excerpt(name))
    })?;
    if !settings.is_enabled(command) {
        let and_id = if command.class() == CommandClass::Guarded { ", and give the UPS an `id`" } else { "" };
        return Err(format!("`{name}` is not enabled; add it to `commands` in the configuration{and_id}"));
    }
    Ok(command.clone())
}

/// That the message is meant for now, and for this UPS.
pub fn addressed(payload: &Payload, settings: &UpsSettings, now: Timestamp) -> Result<(), String> {
    if let Some(off) = payload.time.map(|time| now.duration_since(time).as_secs_f64().abs())
        && off > MAX_CLOCK_DIFFERENCE_SECONDS
    {
        return Err(format!(
            "the message is stale: its `time` is {off:.0} s off the bridge's clock; send it anew, and check both clocks"
        ));
    }
    match &payload.confirm {
        Some(confirm) if *confirm != settings.id => Err(format!(
            "`confirm` is `{}`, but this UPS is `{}`; check that you mean this one",
            excerpt(confirm),
            settings.id
        )),
        _ => Ok(()),
    }
}

pub fn online(snapshot: &Snapshot) -> Result<(), String> {
    snapshot.link.trouble.as_ref().map_or(Ok(()), |trouble| Err(format!("the UPS is offline: {}", trouble.reason)))
}

pub fn requirements(command: &Command, snapshot: &Snapshot) -> Result<(), String> {
    let scope = Scope { layout: &snapshot.layout, inputs: snapshot, module: 0 };
    let status = snapshot.status.map_or("unknown", |status| status.word());
    command.requires.iter().try_for_each(|check| match scope.holds(&check.expr) {
        Some(true) => Ok(()),
        Some(false) => Err(format!("{} (the status is {status})", check.says)),
        None => Err(format!("{}, and that is unknown just now", check.says)),
    })
}
