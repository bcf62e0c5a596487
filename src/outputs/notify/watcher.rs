//! Follows one UPS: turns its new events into changes, and says which conditions stand or have ended.
//!
//! Events alone are not enough. What is so at the start causes none, and a condition may end while no bridge runs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use serde_json::Value as Json;

use super::change::{Change, Modules, Role};
use super::condition::{Condition, Subject, Topic};
use crate::mapping::{Class, Severity, ShutdownReason, Status};
use crate::servers::Room;
use crate::ups::{Alarm, EventKind, Moment, Snapshot, UpsSettings, shifted, state_in_words};

/// Contact that is lost on mains is a warning only after this long.
const BRIEF_LOSS: Duration = Duration::from_secs(60);
/// After a restart in an outage, the shutdown rule may take this long to reach its verdict again.
const VERDICT_SETTLING_TIME: Duration = Duration::from_secs(60);
/// By then every module has been read, so an alarm that is not listed is over.
const ALARM_SETTLING_TIME: Duration = Duration::from_secs(300);

pub struct Watcher {
    pub settings: Arc<UpsSettings>,
    pub snapshot: Arc<Snapshot>,
    /// The last snapshot of this run in which the UPS was online.
    pub last_online: Option<Arc<Snapshot>>,
    last_event: u64,
    /// Since when the UPS has been online, or offline.
    link_since: Instant,
    last_status: Option<Status>,
}

impl Watcher {
    /// The events that `snapshot` already has are not news.
    pub fn new(settings: Arc<UpsSettings>, snapshot: Arc<Snapshot>, now: Instant) -> Self {
        let last_event = snapshot.events.back().map_or(0, |event| event.number);
        Self { settings, snapshot, last_online: None, last_event, link_since: now, last_status: None }
    }

    /// Returns the changes of the events since the last call.
    pub fn observe(&mut self, snapshot: Arc<Snapshot>, now: Instant) -> Vec<Change> {
        let events = &snapshot.events;
        let mut changes = Vec::new();
        for event in events.range(events.partition_point(|event| event.number <= self.last_event)..) {
            self.last_event = event.number;
            let mut change = Change::of_event(&self.settings.id, event.time, &event.kind);
            if let EventKind::LinkLost { was_on_battery, .. } = event.kind {
                self.link_since = now;
                // A reload that reconnects is no loss, unless it lasts.
                if snapshot.is_starting() {
                    continue;
                }
                if !was_on_battery {
                    (change.role, change.severity) = (Role::Start(Condition::BrieflyLost), Severity::Info);
                    change = change.with_field("severity", Severity::Info.as_str().into());
                }
            }
            changes.push(change);
        }
        if snapshot.is_online() != self.snapshot.is_online() {
            self.link_since = now;
        }
        if snapshot.is_online() {
            self.last_online = Some(snapshot.clone());
        }
        self.last_status = snapshot.status.or(self.last_status);
        self.snapshot = snapshot;
        changes
    }

    /// The conditions that are known to stand.
    pub fn standing(&self, now: Instant) -> Vec<(Subject, Condition)> {
        let (snapshot, id) = (&self.snapshot, &self.settings.id);
        let is_lost = !snapshot.is_online() && !snapshot.is_stopped() && now >= self.link_since + BRIEF_LOSS;
        let reason = snapshot.shutdown.reason().filter(|reason| *reason != ShutdownReason::NotNeeded);
        let by_topic = [
            (Topic::Power, self.status().and_then(Condition::of_status)),
            (Topic::Contact, is_lost.then_some(Condition::Lost { was_on_battery: snapshot.is_lost_on_battery })),
            (Topic::Verdict, reason.map(Condition::Verdict)),
        ];
        let main = by_topic.into_iter().filter_map(|(topic, condition)| Some((Subject::new(topic, id), condition?)));
        let alarms = snapshot.alarms.iter().filter(|_| snapshot.is_online());
        main.chain(alarms.map(|alarm| (Subject::of_alarm(id, alarm), Condition::of_alarm(alarm)))).collect()
    }

    /// The start of one of the [`standing`](Self::standing) conditions.
    pub fn start_of(&self, subject: &Subject, condition: &Condition, now: Moment) -> Option<Change> {
        let of_event = |time, kind| Change::of_event(&self.settings.id, time, &kind);
        let without_from = |kind| of_event(now.wall, kind).with_field("from", Json::Null).noticed_late();
        Some(match *condition {
            Condition::Status(to) => without_from(EventKind::StatusChanged { from: to, to }),
            Condition::Verdict(to) => {
                without_from(EventKind::ShutdownChanged { from: to, to, readings: self.readings() })
            }
            Condition::Lost { was_on_battery } => {
                let length = SignedDuration::try_from(now.instant.saturating_duration_since(self.link_since)).ok()?;
                of_event(
                    shifted(now.wall, -length),
                    EventKind::LinkLost { last_status: self.last_status, was_on_battery },
                )
            }
            _ => {
                let alarm = self.listed_alarm(subject)?;
                of_event(alarm.first_seen, EventKind::AlarmRaised(alarm.clone())).noticed_late()
            }
        })
    }

    /// The end of a condition that began at `since`, if it is known to be over.
    pub fn end_of(
        &self,
        subject: &Subject,
        condition: &Condition,
        since: Timestamp,
        room: &Room,
        now: Moment,
    ) -> Option<Change> {
        let snapshot = &self.snapshot;
        if !snapshot.is_online() {
            return None;
        }
        let is_settled = snapshot.on_battery == Some(false) || now.instant >= self.link_since + VERDICT_SETTLING_TIME;
        let kind = match condition {
            &Condition::Status(from) => {
                EventKind::StatusChanged { from, to: self.status().filter(|&to| Condition::of_status(to).is_none())? }
            }
            &Condition::Verdict(from) if is_settled && snapshot.shutdown.is_needed() == Some(false) => {
                EventKind::ShutdownChanged { from, to: ShutdownReason::NotNeeded, readings: self.readings() }
            }
            Condition::BrieflyLost | Condition::Lost { .. } => {
                return Some(Change::of_event(&self.settings.id, now.wall, &EventKind::LinkRestored));
            }
            Condition::Alarm { name, severity } if self.is_alarm_over(subject, now.instant) => {
                let (key, name, module) = (subject.detail.clone(), name.clone(), subject.module);
                EventKind::AlarmCleared(Alarm { key, name, severity: *severity, first_seen: since, module })
            }
            Condition::Stopped if is_settled && !room.is_login_told(&subject.detail, &subject.owner) => {
                let login = &subject.detail;
                let headline = format!("no longer shutting down the hosts with the login {login}");
                let sentence = format!("Hosts with the login `{login}` are no longer told to shut down.");
                return Some(
                    Change::without_event(
                        subject.clone(),
                        Role::End,
                        Severity::Info,
                        now.wall,
                        ["server_stop_ended", &headline, &sentence],
                    )
                    .with_field("login", (**login).into()),
                );
            }
            _ => return None,
        };
        Some(Change::of_event(&self.settings.id, now.wall, &kind).noticed_late())
    }

    pub fn modules(&self) -> Modules {
        Modules { count: self.snapshot.fitted_modules().count(), period: self.settings.periods.of(Class::Modules) }
    }

    /// A drain is an outage even while the status is unknown.
    fn status(&self) -> Option<Status> {
        self.snapshot.status.or((self.snapshot.on_battery == Some(true)).then_some(Status::OnBattery))
    }

    fn readings(&self) -> String {
        state_in_words(&self.snapshot).replacen("On ", "on ", 1)
    }

    fn listed_alarm(&self, subject: &Subject) -> Option<&Alarm> {
        self.snapshot.alarms.iter().find(|alarm| alarm.key == subject.detail && alarm.module == subject.module)
    }

    /// After a start, an alarm may be missing from the list only because its register is yet to be read.
    fn is_alarm_over(&self, subject: &Subject, now: Instant) -> bool {
        let module = subject.module.unwrap_or(0);
        let point = self.snapshot.layout.points_of(module).find(&subject.detail);
        let is_raised = point.and_then(|(slot, point)| point.raises(self.snapshot.value_at(module, slot)));
        self.listed_alarm(subject).is_none()
            && (is_raised == Some(false) || now >= self.link_since + ALARM_SETTLING_TIME)
    }
}
