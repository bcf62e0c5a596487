//! Follows the wall clock through one UPS's schedule.
//!
//! A time counts only if the bridge sees the clock reach it, so a test is never made up. The times at which a test
//! was started are saved, so that none runs twice after the clock has gone back.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ZonedDateTime};
use serde::{Deserialize, Serialize};

use crate::ups::TestSchedule;

/// A time that is first seen this long after it has come was missed.
const MAX_LATENESS: SignedDuration = SignedDuration::from_secs(30);
/// A started test also rules out the times this far before it, so that a dense schedule needs no long list.
const COVERED_TIME: SignedDuration = SignedDuration::from_hours(23);
const MAX_STARTED: usize = 64;

/// The store keeps this as JSON, which is part of its format: a new field needs `#[serde(default)]`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedCalendar {
    schedule: String,
    /// The first scheduled time that has been neither started nor reported as skipped.
    next: Option<Timestamp>,
    /// In local time, because the end of daylight saving time repeats an hour. The latest is last.
    started: Vec<DateTime>,
}

pub enum Arrival {
    OnTime,
    Late,
}

pub struct Calendar {
    schedule: TestSchedule,
    zone: TimeZone,
    state: SavedCalendar,
    seen_at: Timestamp,
    /// When this run began to follow the schedule.
    followed_since: Timestamp,
}

impl Calendar {
    pub fn new(schedule: TestSchedule, zone: TimeZone, now: Timestamp) -> Self {
        let state = SavedCalendar { schedule: schedule.as_str().into(), ..SavedCalendar::default() };
        let mut calendar = Self { schedule, zone, state, seen_at: now, followed_since: now };
        calendar.skip_to(now);
        calendar
    }

    /// Applies a reload.
    pub fn set_schedule(&mut self, schedule: TestSchedule, zone: TimeZone, now: Timestamp) {
        if (&schedule, &zone) != (&self.schedule, &self.zone) {
            let started = std::mem::take(&mut self.state.started);
            *self = Self::new(schedule, zone, now);
            self.state.started = started;
        }
    }

    pub fn saved(&self) -> &SavedCalendar {
        &self.state
    }

    /// Takes an earlier run's state. Returns the first scheduled time that has passed while no bridge was running.
    pub fn restore(&mut self, saved: SavedCalendar) -> Option<ZonedDateTime> {
        self.state.started = saved.started;
        let missed = saved.next.filter(|next| saved.schedule == self.state.schedule && *next <= self.followed_since);
        missed.map(|time| time.to_zoned_datetime(self.zone.clone())).filter(|time| !self.was_started(time))
    }

    pub fn next(&self) -> Option<ZonedDateTime> {
        self.state.next.map(|time| time.to_zoned_datetime(self.zone.clone()))
    }

    /// Whether [`next`](Self::next) has come. If so, the caller must go on to `note_started` or `skip_to`.
    pub fn advance(&mut self, now: Timestamp) -> Option<Arrival> {
        if now < std::mem::replace(&mut self.seen_at, now) {
            self.skip_to(now);
        }
        let next = self.next().filter(|next| next.timestamp() <= now)?;
        if self.was_started(&next) {
            self.skip_to(now);
            return None;
        }
        Some(if now.duration_since(next.timestamp()) > MAX_LATENESS { Arrival::Late } else { Arrival::OnTime })
    }

    pub fn note_started(&mut self, now: Timestamp) {
        self.state.started.extend(self.next().map(|time| time.datetime()));
        let excess = self.state.started.len().saturating_sub(MAX_STARTED);
        self.state.started.drain(..excess);
        self.skip_to(now);
    }

    pub fn skip_to(&mut self, now: Timestamp) {
        self.state.next = self.schedule.next_after(now, &self.zone).map(|next| next.timestamp());
    }

    fn was_started(&self, time: &ZonedDateTime) -> bool {
        let covers = |started: &DateTime| {
            (SignedDuration::ZERO..COVERED_TIME).contains(&started.duration_since(time.datetime()))
        };
        self.state.started.iter().any(covers)
    }
}
