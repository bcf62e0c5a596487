//! A *condition* is something that starts and later ends, such as an outage or an alarm. Its *subject* is what it is
//! about. A subject has at most one condition at a time.
//!
//! The store keeps these as JSON, which is part of its format: rename nothing.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::mapping::{Severity, ShutdownReason, Status};
use crate::text::keyword;
use crate::ups::{Alarm, status_severity};

keyword! {
    /// What a notice is about. If two notices are equally severe, the topic listed first here makes the title.
    pub enum Topic {
        Power = "power",
        Verdict = "verdict",
        /// A NUT primary's order to shut down.
        Forced = "forced",
        Contact = "contact",
        Server = "server",
        Login = "login",
        Test = "test",
        Alarm = "alarm",
        Target = "target",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Subject {
    pub topic: Topic,
    /// A server's name or a target's key for those topics, and otherwise a UPS's id.
    pub owner: Arc<str>,
    /// An alarm's key, a login's name, or the kind of a server's command. Otherwise it is empty.
    pub detail: Arc<str>,
    pub module: Option<u8>,
}

impl Subject {
    pub fn new(topic: Topic, owner: &str) -> Self {
        Self::with_detail(topic, owner, "")
    }

    pub fn with_detail(topic: Topic, owner: &str, detail: &str) -> Self {
        Self { topic, owner: owner.into(), detail: detail.into(), module: None }
    }

    pub fn of_alarm(ups: &str, alarm: &Alarm) -> Self {
        Self { module: alarm.module, ..Self::with_detail(Topic::Alarm, ups, &alarm.key) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    Status(Status),
    Verdict(ShutdownReason),
    /// Contact was lost on mains, less than a minute ago.
    BrieflyLost,
    Lost {
        was_on_battery: bool,
    },
    Alarm {
        name: Arc<str>,
        severity: Severity,
    },
    /// A server or a login was told to stop.
    Stopped,
    Waking,
    Missing,
    CommandFailed,
    Broken {
        label: String,
    },
}

impl Condition {
    /// The condition that a status is, unless it is a normal one.
    pub fn of_status(status: Status) -> Option<Self> {
        (status_severity(status) > Severity::Info).then_some(Self::Status(status))
    }

    pub fn of_alarm(alarm: &Alarm) -> Self {
        Self::Alarm { name: alarm.name.clone(), severity: alarm.severity }
    }

    /// Whether someone who was told of `other` needs no message about this one.
    pub fn is_same_as(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Lost { .. }, Self::Lost { .. }) | (Self::Broken { .. }, Self::Broken { .. }))
            || self == other
    }
}
