//! Alarms and events. Each event gets its severity and its sentence here, once, for the log and every output.
//!
//! To add a kind of event, extend [`EventKind`] and its `TYPES`, and pass it to `Tracker::emit`. That logs it and puts
//! it in the snapshot, so the outputs need no change. List it in `docs/reference/mqtt.md`.

use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Serialize, Serializer};
use tracing::{info, warn};

use super::moment::{format_time, serialize_time};
use super::server_event::ServerEvent;
use super::test_event::TestEvent;
use super::wording::verdict_text;
use crate::mapping::{Severity, ShutdownReason, Status};
use crate::text::one_line;

/// The log target of the lines about a UPS's state. Commands that read a UPS only once turn these lines off.
pub const STATE_LOG: &str = module_path!();

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Alarm {
    pub key: Arc<str>,
    pub name: Arc<str>,
    pub severity: Severity,
    #[serde(serialize_with = "serialize_time")]
    pub first_seen: Timestamp,
    pub module: Option<u8>,
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.module {
            Some(module) => write!(f, "{} (module {module})", self.name),
            None => f.write_str(&self.name),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Event {
    /// Counts up from 1, so that an output can tell which events it has sent.
    pub number: u64,
    pub time: Timestamp,
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event_type", rename_all = "snake_case")]
pub enum EventKind {
    StatusChanged {
        from: Status,
        to: Status,
    },
    ShutdownChanged {
        from: ShutdownReason,
        to: ShutdownReason,
        /// The readings behind the new verdict, in words.
        readings: String,
    },
    /// A NUT primary has set `FSD`, on the UPS or on one of its servers.
    ShutdownForced {
        sender: String,
        #[serde(skip)]
        server: Option<String>,
    },
    AlarmRaised(Alarm),
    AlarmCleared(Alarm),
    LinkLost {
        last_status: Option<Status>,
        /// `last_status` doesn't always show this: a maintenance bypass outranks a drain.
        #[serde(skip)]
        was_on_battery: bool,
    },
    LinkRestored,
    #[serde(untagged)]
    Server(ServerEvent),
    #[serde(untagged)]
    Test(TestEvent),
}

impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a> {
            time: String,
            #[serde(flatten)]
            kind: &'a EventKind,
            #[serde(skip_serializing_if = "Option::is_none")]
            severity: Option<Severity>,
            text: String,
        }
        let severity = match self.kind {
            // The alarm's own fields include it.
            EventKind::AlarmRaised(_) | EventKind::AlarmCleared(_) => None,
            _ => Some(self.kind.severity()),
        };
        Json { time: format_time(self.time), kind: &self.kind, severity, text: self.kind.text() }.serialize(serializer)
    }
}

impl EventKind {
    /// Every `event_type`, for Home Assistant's discovery.
    pub const TYPES: [&str; 14] = [
        "status_changed",
        "alarm_raised",
        "alarm_cleared",
        "link_lost",
        "link_restored",
        "shutdown_changed",
        "shutdown_forced",
        "server_stopping",
        "server_waking",
        "server_missing",
        "server_back",
        "server_command",
        "test_finished",
        "test_skipped",
    ];

    /// Both events of an alarm have that alarm's severity.
    pub fn severity(&self) -> Severity {
        match self {
            Self::StatusChanged { to, .. } => status_severity(*to),
            Self::ShutdownChanged { to: ShutdownReason::NotNeeded, .. } | Self::LinkRestored => Severity::Info,
            Self::ShutdownChanged { .. }
            | Self::ShutdownForced { .. }
            | Self::LinkLost { was_on_battery: true, .. } => Severity::Critical,
            Self::AlarmRaised(alarm) | Self::AlarmCleared(alarm) => alarm.severity,
            Self::LinkLost { .. } => Severity::Warning,
            Self::Server(event) => event.severity(),
            Self::Test(event) => event.severity(),
        }
    }

    /// One sentence on one line, for someone who has never read the manual.
    pub fn text(&self) -> String {
        match self {
            Self::StatusChanged { from, to } => status_text(*from, *to).into(),
            Self::ShutdownChanged { to, readings, .. } => verdict_text("Servers", *to, readings),
            Self::ShutdownForced { sender, server } => {
                let whom = server.as_ref().map_or("every NUT client".into(), |server| format!("the server {server}"));
                one_line(&format!("{sender} has ordered {whom} to shut down."))
            }
            Self::AlarmRaised(alarm) => format!("The UPS reports {}", alarm_text(alarm)),
            Self::AlarmCleared(alarm) => format!("The UPS no longer reports {}", alarm_text(alarm)),
            Self::LinkLost { was_on_battery: true, .. } => {
                "Contact with the UPS was lost while it was on battery.".into()
            }
            Self::LinkLost { .. } => "Contact with the UPS was lost.".into(),
            Self::LinkRestored => "The UPS answers again.".into(),
            Self::Server(event) => event.text(),
            Self::Test(event) => event.text(),
        }
    }

    /// Logs the sentence, followed by fixed words in square brackets that scripts can search for.
    pub fn log(&self) {
        let tag = match self {
            Self::StatusChanged { from, to } => format!("status: {from} to {to}"),
            Self::ShutdownChanged { to: ShutdownReason::NotNeeded, .. } => "shutdown: not_needed".into(),
            Self::ShutdownChanged { to, .. } => format!("shutdown needed: {to}"),
            Self::ShutdownForced { .. } => "shutdown_forced".into(),
            Self::AlarmRaised(alarm) => format!("alarm_raised: {}", alarm.key),
            Self::AlarmCleared(alarm) => format!("alarm_cleared: {}", alarm.key),
            Self::LinkLost { .. } => "link_lost".into(),
            Self::LinkRestored => "link_restored".into(),
            Self::Server(event) => event.log_tag(),
            Self::Test(event) => event.log_tag(),
        };
        if self.severity() == Severity::Info || matches!(self, Self::AlarmCleared(_)) {
            info!(target: STATE_LOG, "{} [{tag}]", self.text());
        } else {
            warn!(target: STATE_LOG, "{} [{tag}]", self.text());
        }
    }
}

pub fn status_severity(status: Status) -> Severity {
    match status {
        Status::Off | Status::Fault => Severity::Critical,
        Status::OnBattery | Status::Bypass | Status::MaintenanceBypass | Status::Starting => Severity::Warning,
        Status::Online | Status::Eco | Status::BatteryTest => Severity::Info,
    }
}

fn status_text(from: Status, to: Status) -> &'static str {
    match (from, to) {
        (Status::BatteryTest, Status::Online) => "The battery test has ended, and the UPS is on mains.",
        (Status::OnBattery, Status::Online) => "The UPS is back on mains.",
        (Status::Bypass | Status::MaintenanceBypass, Status::Online) => {
            "The UPS has left bypass, and protects the load again."
        }
        (_, Status::Online) => "The UPS is on mains, and protects the load.",
        (_, Status::Eco) => "The UPS is on mains, in eco mode.",
        (_, Status::OnBattery) => "The UPS is running on battery.",
        (_, Status::BatteryTest) => "The UPS is testing its battery.",
        (_, Status::Bypass) => "The UPS is on bypass, so the load is not protected.",
        (_, Status::MaintenanceBypass) => "The UPS is on maintenance bypass, so the load is not protected.",
        (_, Status::Starting) => "The UPS is starting, and does not protect the load yet.",
        (_, Status::Fault) => "The UPS has a fault, so the load is not protected.",
        (_, Status::Off) => "The UPS's output is off.",
    }
}

fn alarm_text(alarm: &Alarm) -> String {
    let kind = match alarm.severity {
        Severity::Critical => "a critical alarm",
        Severity::Warning => "an alarm",
        Severity::Info => "a notice",
    };
    format!("{kind}: {}.", one_line(&alarm.to_string()).trim_end_matches(['.', '。']))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::mapping::Value;
    use crate::ups::TestResult;

    fn to_json(kind: EventKind) -> String {
        serde_json::to_string(&Event { number: 1, time: Timestamp::UNIX_EPOCH, kind }).unwrap()
    }

    #[test]
    fn each_event_has_one_severity_and_one_sentence() {
        let (first_seen, severity) = (Timestamp::UNIX_EPOCH, Severity::Critical);
        let alarm = Alarm { key: "fan".into(), name: "Fan fault".into(), severity, first_seen, module: Some(2) };
        let status = |from, to| EventKind::StatusChanged { from, to };
        let verdict =
            |to| EventKind::ShutdownChanged { from: ShutdownReason::Timer, to, readings: "charge 9 %".into() };
        let lost = |was_on_battery| EventKind::LinkLost { last_status: None, was_on_battery };
        for (kind, severity, text) in [
            (status(Status::Online, Status::OnBattery), "warning", "The UPS is running on battery."),
            (status(Status::OnBattery, Status::Online), "info", "The UPS is back on mains."),
            (status(Status::OnBattery, Status::Off), "critical", "The UPS's output is off."),
            (status(Status::Eco, Status::Bypass), "warning", "The UPS is on bypass, so the load is not protected."),
            (
                verdict(ShutdownReason::BatteryLow),
                "critical",
                "Servers must shut down, because the battery is low (charge 9 %).",
            ),
            (verdict(ShutdownReason::NotNeeded), "info", "Servers need not shut down (charge 9 %)."),
            (
                EventKind::AlarmRaised(alarm.clone()),
                "critical",
                "The UPS reports a critical alarm: Fan fault (module 2).",
            ),
            (
                EventKind::AlarmCleared(Alarm { module: None, ..alarm }),
                "critical",
                "The UPS no longer reports a critical alarm: Fan fault.",
            ),
            (lost(true), "critical", "Contact with the UPS was lost while it was on battery."),
            (lost(false), "warning", "Contact with the UPS was lost."),
            (EventKind::LinkRestored, "info", "The UPS answers again."),
            (
                EventKind::Test(TestEvent::Finished {
                    result: TestResult::Failed,
                    duration: 75,
                    load: Value::number(34.0, 0),
                    lowest_voltage: Value::number(401.5, 1),
                }),
                "warning",
                "The battery has failed its test. It lasted 1 min 15 s at 34 % load, and the lowest battery voltage was 401.5 V.",
            ),
        ] {
            let payload = to_json(kind);
            assert!(EventKind::TYPES.iter().any(|name| payload.contains(&format!("\"event_type\":\"{name}\""))));
            assert_eq!(payload.matches("\"severity\"").count(), 1, "{payload}");
            let event: serde_json::Value = serde_json::from_str(&payload).unwrap();
            assert_eq!([&event["severity"], &event["text"]], [&json!(severity), &json!(text)]);
        }
    }
}
