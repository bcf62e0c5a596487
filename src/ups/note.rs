//! Notes: the lines of a UPS's history that are not published as events, such as a command and its sender.
//!
//! A note has the same fields in JSON as an event. To add one, extend [`Note`], and list it in
//! `docs/reference/history.md`.

use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value as Json, json};

use super::moment::format_time;
use super::wording::verdict_text;
use crate::mapping::{Severity, ShutdownReason};
use crate::text::{keyword, one_line};

keyword! {
    /// How the bridge's previous run ended.
    pub enum LastRun { Stopped = "stopped", Died = "died", HostRestarted = "host_restarted" }
}

keyword! {
    /// How a command has ended.
    pub enum Outcome { Ok = "ok", Rejected = "rejected", Failed = "failed", Unconfirmed = "unconfirmed" }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event_type", rename_all = "snake_case")]
pub enum Note {
    BridgeStarted {
        last_run: Option<LastRun>,
    },
    BridgeStopped {
        reason: String,
    },
    /// The state at the start causes no events, so the history has this instead.
    FirstReading {
        summary: Arc<str>,
        #[serde(skip)]
        severity: Severity,
    },
    /// A verdict that already held when the UPS was first read.
    ShutdownNeeded {
        reason: ShutdownReason,
        readings: String,
    },
    /// A NUT client that is logged in has read a status on which it shuts down.
    ClientTold {
        client: String,
    },
    Command {
        command: String,
        value: Option<String>,
        sender: String,
        outcome: Outcome,
        reason: String,
    },
}

impl Note {
    pub fn to_json(&self, time: Timestamp) -> Json {
        #[derive(Serialize)]
        struct Fields<'a> {
            time: String,
            #[serde(flatten)]
            note: &'a Note,
            severity: Severity,
            text: String,
        }
        json!(Fields { time: format_time(time), note: self, severity: self.severity(), text: self.text() })
    }

    fn severity(&self) -> Severity {
        match self {
            Self::ShutdownNeeded { .. } | Self::ClientTold { .. } => Severity::Critical,
            Self::FirstReading { severity, .. } => *severity,
            Self::Command { outcome: Outcome::Ok, .. } => Severity::Info,
            Self::Command { .. } | Self::BridgeStarted { last_run: Some(LastRun::Died | LastRun::HostRestarted) } => {
                Severity::Warning
            }
            Self::BridgeStarted { .. } | Self::BridgeStopped { .. } => Severity::Info,
        }
    }

    /// Plain sentences on one line.
    pub fn text(&self) -> String {
        one_line(&match self {
            Self::BridgeStarted { last_run } => match last_run {
                None | Some(LastRun::Stopped) => "The bridge has started.",
                Some(LastRun::Died) => "The bridge has started again, after it had ended unexpectedly.",
                Some(LastRun::HostRestarted) => {
                    "The bridge has started again, after its host had lost power or crashed."
                }
            }
            .into(),
            Self::BridgeStopped { reason } => format!("The UPS is no longer watched, because {reason}."),
            Self::FirstReading { summary, .. } => format!("First reading: {}.", summary.trim_end_matches(['.', '。'])),
            Self::ShutdownNeeded { reason, readings } => verdict_text("Servers", *reason, readings),
            Self::ClientTold { client } => format!("{client} was told to shut down."),
            Self::Command { command, value, sender, outcome, reason } => {
                let value = value.as_ref().map(|value| format!(" ({value})")).unwrap_or_default();
                let ending = match outcome {
                    Outcome::Ok => "succeeded",
                    Outcome::Rejected => "was rejected",
                    Outcome::Failed => "failed",
                    Outcome::Unconfirmed => "is unconfirmed",
                };
                format!("The command `{command}`{value} from {sender} {ending}: {}.", reason.trim_end_matches('.'))
            }
        })
    }
}
