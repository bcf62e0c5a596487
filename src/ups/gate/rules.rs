//! The reasons to refuse a command that need no memory.

use std::sync::Arc;

use jiff::Timestamp;

use super::freshness;
use super::payload::Payload;
use super::rejection::Rejection;
use crate::mapping::{Command, CommandClass, Scope};
use crate::text::suggest;
use crate::ups::{Snapshot, UpsSettings};

pub fn enabled(settings: &UpsSettings, name: &str) -> Result<Arc<Command>, Rejection> {
    let mapping = &settings.mapping;
    if mapping.commands.is_empty() {
        return Err(Rejection::ReadOnlyFamily(mapping.name.clone()));
    }
    let command = mapping.command(name).ok_or_else(|| {
        let nearest = suggest(name, mapping.commands.iter().map(|command| command.name.as_str()));
        Rejection::NoSuchCommand { mapping: mapping.name.clone(), name: name.into(), nearest }
    })?;
    if !settings.is_enabled(command) {
        return Err(Rejection::NotEnabled { name: name.into(), is_guarded: command.class() == CommandClass::Guarded });
    }
    Ok(command.clone())
}

/// That the message is meant for now, and for this UPS.
pub fn addressed(payload: &Payload, settings: &UpsSettings, now: Timestamp) -> Result<(), Rejection> {
    payload.time.map_or(Ok(()), |time| freshness::check_time(time, now))?;
    match payload.confirm.clone() {
        Some(confirm) if confirm != settings.id => Err(Rejection::OtherUps { confirm, id: settings.id.clone() }),
        _ => Ok(()),
    }
}

pub fn online(snapshot: &Snapshot) -> Result<(), Rejection> {
    snapshot.link.trouble.as_ref().map_or(Ok(()), |trouble| Err(Rejection::Offline(trouble.reason.clone())))
}

pub fn requirements(command: &Command, snapshot: &Snapshot) -> Result<(), Rejection> {
    let scope = Scope { layout: &snapshot.layout, inputs: snapshot, module: 0 };
    let status = snapshot.status.map_or("unknown", |status| status.as_str());
    command.requires.iter().try_for_each(|check| match scope.holds(&check.expr) {
        Some(true) => Ok(()),
        Some(false) => Err(Rejection::RequirementUnmet { says: check.says.clone(), status }),
        None => Err(Rejection::RequirementUnknown(check.says.clone())),
    })
}
