//! Picks the changes that one target gets: those that are severe enough, and all that follow from one that it got.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::change::{Change, Role};
use super::condition::{Condition, Subject};
use crate::mapping::Severity;

/// A condition whose start the target has been given, and whose end it is owed. It is part of the store's format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Open {
    pub condition: Condition,
    /// The time and the highest severity of this condition, and of those that it has replaced without a break.
    pub since: Timestamp,
    pub severity: Severity,
    /// The id of the UPS that it was reported for.
    pub ups: Option<Arc<str>>,
}

#[derive(Default)]
pub struct Subscription {
    /// Bounded by the configuration, since a subject that leaves it is removed.
    pub open: BTreeMap<Subject, Open>,
}

impl Subscription {
    pub fn knows(&self, subject: &Subject, condition: &Condition) -> bool {
        self.open.get(subject).is_some_and(|open| open.condition.is_same_as(condition))
    }

    pub fn wants(&self, change: &Change, level: Severity) -> bool {
        // A server that is still missing after a restart causes that event again.
        if change.role == Role::Start(Condition::Missing) && self.knows(&change.subject, &Condition::Missing) {
            return false;
        }
        change.severity >= level || self.open.contains_key(&change.subject)
    }

    /// Records that the target gets `change`. Returns the condition that it ends or replaces.
    pub fn record(&mut self, change: &Change, ups: Option<Arc<str>>) -> Option<Open> {
        let before = self.open.remove(&change.subject);
        if let Role::Start(condition) = &change.role {
            let since = before.as_ref().map_or(change.time, |before| before.since);
            let severity = before.as_ref().map_or(change.severity, |before| before.severity.max(change.severity));
            self.open.insert(change.subject.clone(), Open { condition: condition.clone(), since, severity, ups });
        }
        before
    }
}
