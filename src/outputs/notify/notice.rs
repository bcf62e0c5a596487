//! A change on its way to one target, with all that its message will need even after a restart.
//!
//! The store keeps this as JSON, which is part of its format: a new field needs `#[serde(default)]`.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::change::{Change, Role};
use super::condition::{Condition, Subject};
use super::situation::Situation;
use super::subscription::Open;
use crate::mapping::Severity;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Notice {
    pub subject: Subject,
    /// The condition that it starts.
    pub condition: Option<Condition>,
    /// The condition that it ends or replaces.
    pub before: Option<Open>,
    pub severity: Severity,
    pub time: LocalTime,
    /// `None` for a notice about another target.
    pub ups: Option<Origin>,
    pub headline: String,
    pub sentence: String,
    pub event: Json,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Origin {
    pub id: Arc<str>,
    pub name: Arc<str>,
    pub situation: Arc<Situation>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LocalTime {
    pub at: Timestamp,
    pub date: String,
    pub clock: String,
    pub zone: String,
}

impl LocalTime {
    pub fn new(at: Timestamp, zone: TimeZone) -> Self {
        let local = at.to_zoned_datetime(zone);
        let [date, clock, zone] = ["%Y-%m-%d", "%H:%M:%S", "%Z"].map(|format| local.strftime(format).to_string());
        Self { at, date, clock, zone }
    }

    pub fn in_full(&self) -> String {
        format!("{} {} {}", self.date, self.clock, self.zone)
    }
}

impl Notice {
    pub fn new(change: Change, before: Option<Open>, ups: Option<Origin>, zone: TimeZone) -> Self {
        let Change { subject, role, time, severity, headline, sentence, json: event, modules: _ } = change;
        let condition = if let Role::Start(condition) = role { Some(condition) } else { None };
        Self { subject, condition, before, severity, time: LocalTime::new(time, zone), ups, headline, sentence, event }
    }

    /// How much it matters that this notice arrives. An end matters as much as its start did.
    pub fn importance(&self) -> Severity {
        self.before.as_ref().map_or(self.severity, |before| before.severity.max(self.severity))
    }

    pub fn ups_id(&self) -> Option<&str> {
        self.ups.as_ref().map(|ups| &*ups.id)
    }
}
