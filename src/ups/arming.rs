//! The state that a client sets up before a guarded command: the arming, and values held for a button press.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

pub const ARMED_FOR: Duration = Duration::from_secs(30);
const HELD_FOR: Duration = Duration::from_secs(600);

/// A command's values, as the caller wrote them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arguments {
    pub value: Option<String>,
    pub restart_after: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ArmingState {
    armed: Option<(String, Instant)>,
    held: BTreeMap<String, (Arguments, Instant)>,
}

impl ArmingState {
    pub fn armed(&self) -> Option<&str> {
        self.armed.as_ref().map(|(command, _)| command.as_str())
    }

    pub fn held(&self, command: &str) -> Option<&Arguments> {
        self.held.get(command).map(|(arguments, _)| arguments)
    }

    pub(super) fn arm(&mut self, command: Option<&str>, now: Instant) {
        self.armed = command.map(|command| (command.into(), now + ARMED_FOR));
    }

    /// Returns whether `command` was armed, and disarms it. An arming covers one try, whatever the outcome.
    pub(super) fn use_arming(&mut self, command: &str) -> bool {
        self.armed.take_if(|(armed, _)| armed == command).is_some()
    }

    pub(super) fn hold(&mut self, command: &str, new: Arguments, now: Instant) {
        let old = self.release(command).unwrap_or_default();
        let merged =
            Arguments { value: new.value.or(old.value), restart_after: new.restart_after.or(old.restart_after) };
        self.held.insert(command.into(), (merged, now + HELD_FOR));
    }

    pub(super) fn release(&mut self, command: &str) -> Option<Arguments> {
        self.held.remove(command).map(|(arguments, _)| arguments)
    }

    pub(super) fn expire(&mut self, now: Instant) {
        self.armed.take_if(|(_, until)| *until <= now);
        self.held.retain(|_, (_, until)| *until > now);
    }
}
