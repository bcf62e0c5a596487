//! The events about servers. The planner in `servers/` makes them, and they join the events of the UPSs concerned.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::note::Outcome;
use super::wording::{cause_text, verdict_text};
use crate::mapping::{Severity, ShutdownReason};
use crate::text::{keyword, list_in_words, one_line};

/// Why a server is told to stop. It is part of the saved state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StopCause {
    /// `None` is a drill.
    pub reason: Option<ShutdownReason>,
    /// The ids of the UPSs whose verdict it is.
    pub upss: Vec<Arc<str>>,
    /// Set if the server must stop only because this one lists it in `after`.
    pub ahead_of: Option<Arc<str>>,
}

impl StopCause {
    pub fn keyword(&self) -> &'static str {
        self.reason.map_or("drill", ShutdownReason::as_str)
    }

    /// Continues "... is told to shut down".
    pub fn text(&self) -> String {
        let order = self.ahead_of.as_ref().map(|other| format!(" ahead of {other}")).unwrap_or_default();
        match self.reason {
            Some(reason) => format!("{order}, because {} (UPS {})", cause_text(reason), list_in_words(&self.upss)),
            None => format!("{order}, for a drill"),
        }
    }
}

keyword! {
    /// Something that the bridge does to a server, and that can fail.
    pub enum ServerTask { StopCommand = "stop_command", WakeCommand = "wake_command", WakePacket = "wake_packet" }
}

impl ServerTask {
    pub fn in_words(self) -> String {
        self.as_str().replace('_', " ")
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event_type")]
pub enum ServerEvent {
    #[serde(rename = "server_stopping")]
    Stopping {
        server: Arc<str>,
        reason: &'static str,
        /// The servers in its `after` that it could not wait for.
        not_awaited: Vec<Arc<str>>,
        #[serde(skip)]
        cause: StopCause,
    },
    #[serde(rename = "server_stopping")]
    LoginStopping {
        login: Arc<str>,
        reason: ShutdownReason,
        #[serde(skip)]
        readings: Arc<str>,
    },
    #[serde(rename = "server_waking")]
    Waking { server: Arc<str> },
    #[serde(rename = "server_missing")]
    Missing { server: Arc<str> },
    /// A client has logged in after the server was stopped or missing.
    #[serde(rename = "server_back")]
    Back { server: Arc<str> },
    #[serde(rename = "server_command")]
    Command {
        server: Arc<str>,
        command: ServerTask,
        outcome: Outcome,
        /// As in "ended with status 1".
        #[serde(skip)]
        failure: Option<String>,
    },
}

impl ServerEvent {
    pub fn stopping(server: Arc<str>, cause: &StopCause, not_awaited: Vec<Arc<str>>) -> Self {
        Self::Stopping { server, reason: cause.keyword(), not_awaited, cause: cause.clone() }
    }

    pub fn command(server: Arc<str>, command: ServerTask, failure: Option<String>) -> Self {
        let outcome = if failure.is_some() { Outcome::Failed } else { Outcome::Ok };
        Self::Command { server, command, outcome, failure }
    }

    pub(super) fn severity(&self) -> Severity {
        match self {
            Self::Stopping { .. } | Self::LoginStopping { .. } => Severity::Critical,
            Self::Command { command: ServerTask::StopCommand, failure: Some(_), .. } => Severity::Critical,
            Self::Missing { .. } | Self::Command { failure: Some(_), .. } => Severity::Warning,
            Self::Waking { .. } | Self::Back { .. } | Self::Command { .. } => Severity::Info,
        }
    }

    pub fn text(&self) -> String {
        one_line(&match self {
            Self::Stopping { server, cause, not_awaited, .. } => {
                let mut text = format!("The server {server} is told to shut down{}.", cause.text());
                if !not_awaited.is_empty() {
                    text += &format!(" There is no time left to wait for {}.", list_in_words(not_awaited));
                }
                text
            }
            Self::LoginStopping { login, reason, readings } => {
                verdict_text(&format!("Hosts with the login `{login}`"), *reason, readings)
            }
            Self::Waking { server } => format!("The server {server} is being woken."),
            Self::Missing { server } => {
                format!("The server {server} has not been connected for 5 minutes, so it can't be told to shut down.")
            }
            Self::Back { server } => format!("The server {server} is connected again."),
            Self::Command { server, command, failure, .. } => {
                format!(
                    "The {} of the server {server} {}.",
                    command.in_words(),
                    failure.as_deref().unwrap_or("succeeded")
                )
            }
        })
    }

    /// The fixed words at the end of the log line.
    pub(super) fn log_tag(&self) -> String {
        match self {
            Self::Stopping { server, .. } => format!("server_stopping: {server}"),
            Self::LoginStopping { login, reason, .. } => format!("shutdown needed for login `{login}`: {reason}"),
            Self::Waking { server } => format!("server_waking: {server}"),
            Self::Missing { server } => format!("server_missing: {server}"),
            Self::Back { server } => format!("server_back: {server}"),
            Self::Command { server, .. } => format!("server_command: {server}"),
        }
    }
}
