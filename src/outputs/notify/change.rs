//! Something that has happened, with its headline. Most changes are a UPS's events; the rest are found by comparing
//! what a target was told with what is so now.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::condition::{Condition, Subject, Topic};
use crate::mapping::{Severity, ShutdownReason, Status};
use crate::ups::{Alarm, Event, EventKind, ServerEvent, ServerTask, TestEvent, TestResult, format_time};

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    /// A condition starts, or replaces another of the same subject.
    Start(Condition),
    End,
    /// Nothing lasts, as with a test's result.
    Single,
}

#[derive(Clone, Debug)]
pub struct Change {
    pub subject: Subject,
    pub role: Role,
    pub time: Timestamp,
    /// An end is `Info`, however severe its start was.
    pub severity: Severity,
    /// A few words for the title. `message` adds figures, and the names of servers and modules.
    pub headline: String,
    /// The line for the message's text. It names no module, so that one alarm on several modules can share a line.
    pub sentence: String,
    /// The event, for a webhook.
    pub json: Json,
    /// Set for an alarm of a module.
    pub modules: Option<Modules>,
}

/// How many modules the UPS has, and how often each is read.
#[derive(Clone, Copy, Debug)]
pub struct Modules {
    pub count: usize,
    pub period: Duration,
}

impl Change {
    pub fn of_event(ups: &str, time: Timestamp, kind: &EventKind) -> Self {
        let (subject, role, headline) = match kind {
            EventKind::StatusChanged { from, to } => {
                let role = Condition::of_status(*to).map_or(Role::End, Role::Start);
                (Subject::new(Topic::Power, ups), role, status_headline(*from, *to).into())
            }
            EventKind::ShutdownChanged { to, .. } => {
                let role =
                    if *to == ShutdownReason::NotNeeded { Role::End } else { Role::Start(Condition::Verdict(*to)) };
                (Subject::new(Topic::Verdict, ups), role, verdict_headline(*to).into())
            }
            EventKind::ShutdownForced { server, .. } => {
                let whom = server.as_ref().map_or("all its clients".into(), |server| format!("the server {server}"));
                (Subject::new(Topic::Forced, ups), Role::Single, format!("NUT's primary is shutting down {whom}"))
            }
            EventKind::AlarmRaised(alarm) => {
                let headline = format!("{}: {}", alarm_noun(alarm), alarm.name);
                (Subject::of_alarm(ups, alarm), Role::Start(Condition::of_alarm(alarm)), headline)
            }
            EventKind::AlarmCleared(alarm) => {
                (Subject::of_alarm(ups, alarm), Role::End, format!("{} is over: {}", alarm_noun(alarm), alarm.name))
            }
            EventKind::LinkLost { was_on_battery, .. } => {
                let headline = if *was_on_battery { "contact lost while on battery" } else { "contact lost" };
                let role = Role::Start(Condition::Lost { was_on_battery: *was_on_battery });
                (Subject::new(Topic::Contact, ups), role, headline.into())
            }
            EventKind::LinkRestored => (Subject::new(Topic::Contact, ups), Role::End, "contact is back".into()),
            EventKind::Server(event) => of_server_event(ups, event),
            EventKind::Test(event) => (Subject::new(Topic::Test, ups), Role::Single, test_headline(event).into()),
        };
        let sentence = match kind {
            EventKind::AlarmRaised(alarm) => EventKind::AlarmRaised(Alarm { module: None, ..alarm.clone() }).text(),
            EventKind::AlarmCleared(alarm) => EventKind::AlarmCleared(Alarm { module: None, ..alarm.clone() }).text(),
            _ => kind.text(),
        };
        let severity = if role == Role::End { Severity::Info } else { kind.severity() };
        let json = json!(Event { number: 0, time, kind: kind.clone() });
        Self { subject, role, time, severity, headline, sentence, json, modules: None }
    }

    /// A change for which a UPS has no event. `words` are its `event_type`, its headline and its sentence.
    pub fn without_event(subject: Subject, role: Role, severity: Severity, time: Timestamp, words: [&str; 3]) -> Self {
        let [event_type, headline, sentence] = words;
        let json = json!({"time": format_time(time), "event_type": event_type, "severity": severity});
        Self {
            subject,
            role,
            time,
            severity,
            headline: headline.into(),
            sentence: sentence.into(),
            json,
            modules: None,
        }
    }

    pub fn with_field(mut self, name: &str, value: Json) -> Self {
        self.json[name] = value;
        self
    }

    /// Marks a change whose time is only when the bridge noticed it.
    pub fn noticed_late(mut self) -> Self {
        self.sentence += " It is unknown since when.";
        self.with_field("noticed_late", true.into())
    }
}

fn status_headline(from: Status, to: Status) -> &'static str {
    match (from, to) {
        (_, Status::OnBattery) => "power failed",
        (_, Status::Bypass) => "on bypass, load not protected",
        (_, Status::MaintenanceBypass) => "on maintenance bypass, load not protected",
        (_, Status::Starting) => "starting, load not yet protected",
        (_, Status::Fault) => "fault, load not protected",
        (_, Status::Off) => "output is off",
        (_, Status::BatteryTest) => "battery test is running",
        (Status::OnBattery, _) => "power is back",
        (Status::Off, _) => "output is back on",
        (Status::BatteryTest, _) => "battery test is over",
        (Status::Online, _) => "in eco mode",
        (Status::Eco, _) => "out of eco mode",
        _ => "load is protected again",
    }
}

/// `message` adds what that means for the servers.
fn verdict_headline(reason: ShutdownReason) -> &'static str {
    match reason {
        ShutdownReason::NotNeeded => "servers no longer need to shut down",
        ShutdownReason::BatteryLow => "battery low",
        ShutdownReason::Timer => "time on battery is up",
        ShutdownReason::NoBatteryData => "battery state unknown",
        ShutdownReason::OutputCut => "output going off",
    }
}

fn alarm_noun(alarm: &Alarm) -> &'static str {
    match alarm.severity {
        Severity::Critical => "critical alarm",
        Severity::Warning => "alarm",
        Severity::Info => "notice",
    }
}

fn test_headline(event: &TestEvent) -> &'static str {
    match event {
        TestEvent::Finished { result: TestResult::Passed, .. } => "battery test passed",
        TestEvent::Finished { result: TestResult::Failed, .. } => "battery test failed",
        TestEvent::Finished { result: TestResult::Aborted, .. } => "battery test was cut short",
        TestEvent::Finished { result: TestResult::Unknown, .. } => "battery test ended with no result",
        TestEvent::Skipped { .. } => "scheduled battery test did not run",
    }
}

/// A server's headline is continued by "the server NAME".
fn of_server_event(ups: &str, event: &ServerEvent) -> (Subject, Role, String) {
    let of = |server: &str, role, headline: &str| (Subject::new(Topic::Server, server), role, headline.into());
    match event {
        ServerEvent::Stopping { server, reason: "drill", .. } => {
            of(server, Role::Start(Condition::Stopped), "drill: shutting down")
        }
        ServerEvent::Stopping { server, .. } => of(server, Role::Start(Condition::Stopped), "shutting down"),
        ServerEvent::Waking { server } => of(server, Role::Start(Condition::Waking), "waking"),
        ServerEvent::Missing { server } => of(server, Role::Start(Condition::Missing), "no contact with"),
        ServerEvent::Back { server } => of(server, Role::End, "back in contact with"),
        ServerEvent::LoginStopping { login, .. } => {
            let headline = format!("shutting down the hosts with the login {login}");
            (Subject::with_detail(Topic::Login, ups, login), Role::Start(Condition::Stopped), headline)
        }
        ServerEvent::Command { server, command, failure, .. } => {
            let (role, headline) = match (command, failure) {
                (ServerTask::StopCommand, Some(_)) => (Role::Start(Condition::CommandFailed), "could not shut down"),
                (ServerTask::StopCommand, None) => (Role::End, "ran the stop command of"),
                (_, Some(_)) => (Role::Start(Condition::CommandFailed), "could not wake"),
                (_, None) => (Role::End, "ran the wake command of"),
            };
            (Subject::with_detail(Topic::Server, server, command.as_str()), role, headline.into())
        }
    }
}
