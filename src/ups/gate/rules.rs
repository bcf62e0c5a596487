//! The checks of a command that need no state of the gate.

use std::sync::Arc;

use jiff::Timestamp;

use super::freshness;
use super::payload::Payload;
use super::rejection::Rejection;
use crate::mapping::{Command, CommandClass, Mapping, Scope};
use crate::text::suggest;
use crate::ups::{Snapshot, UpsSettings};

pub fn find_command(mapping: &Mapping, name: &str) -> Result<Arc<Command>, Rejection> {
    if mapping.commands.is_empty() {
        return Err(Rejection::ReadOnlyFamily(mapping.name.clone()));
    }
    mapping.command(name).cloned().ok_or_else(|| {
        let nearest = suggest(name, mapping.commands.iter().map(|command| command.name.as_str()));
        Rejection::NoSuchCommand { mapping: mapping.name.clone(), name: name.into(), nearest }
    })
}

pub fn check_enabled(command: &Command, settings: &UpsSettings) -> Result<(), Rejection> {
    if settings.is_enabled(command) {
        return Ok(());
    }
    Err(Rejection::NotEnabled { name: command.name.clone(), is_guarded: command.class() == CommandClass::Guarded })
}

/// Checks that the payload's `time` is now and its `confirm` names this UPS, if it has those fields.
pub fn check_time_and_confirm(payload: &Payload, settings: &UpsSettings, now: Timestamp) -> Result<(), Rejection> {
    payload.time.map_or(Ok(()), |time| freshness::check_time(time, now))?;
    match payload.confirm.clone() {
        Some(confirm) if confirm != settings.id => Err(Rejection::OtherUps { confirm, id: settings.id.clone() }),
        _ => Ok(()),
    }
}

pub fn check_online(snapshot: &Snapshot) -> Result<(), Rejection> {
    snapshot.link.offline.as_ref().map_or(Ok(()), |offline| Err(Rejection::Offline(offline.reason.clone())))
}

pub fn check_requirements(command: &Command, snapshot: &Snapshot) -> Result<(), Rejection> {
    let scope = Scope { layout: &snapshot.layout, inputs: snapshot, module: 0 };
    let status = snapshot.status.map_or("unknown", |status| status.as_str());
    command.requires.iter().try_for_each(|check| match scope.holds(&check.expr) {
        Some(true) => Ok(()),
        Some(false) => Err(Rejection::RequirementUnmet { says: check.says.clone(), status }),
        None => Err(Rejection::RequirementUnknown(check.says.clone())),
    })
}
