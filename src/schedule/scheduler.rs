//! Starts each scheduled test if it is safe, or else says why it did not run.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::{Timestamp, ZonedDateTime};

use super::calendar::{Arrival, Calendar, SavedCalendar};
use super::readiness::{BatteryUse, unfit_as_partner};
use crate::servers::Plan;
use crate::ups::{Moment, SkipReason, Snapshot, TestEvent, UpsSettings};

/// A test waits this long for a UPS that is still being identified, or for the saved state.
const MAX_WAIT_AT_START: Duration = Duration::from_secs(30);
const MAX_WAIT_FOR_TURN: Duration = Duration::from_secs(3600);
/// Some UPSs take a minute to start a test.
const MAX_START_DELAY: Duration = Duration::from_secs(120);

/// Each names a UPS by its position in the configuration.
#[derive(Debug, PartialEq)]
pub enum Action {
    /// Comes before the `Start` that it records.
    Save(usize, SavedCalendar),
    /// Send the routine test through the gate, and pass a refusal to [`Scheduler::note_refusal`].
    Start(usize),
    Announce(usize, TestEvent),
}

#[derive(Default)]
pub struct Scheduler {
    /// In the order of the configuration.
    upss: Vec<Ups>,
}

struct Ups {
    settings: Arc<UpsSettings>,
    /// The positions of the UPSs that feed one of its servers too.
    partners: Vec<usize>,
    battery: BatteryUse,
    calendar: Option<Calendar>,
    /// The last state that the store was given. `None` until the earlier run's has been read.
    saved: Option<SavedCalendar>,
    /// Set from when a scheduled time has come until its test is started or skipped.
    due_since: Option<Instant>,
    /// The scheduled time of a test that was sent and that the UPS has yet to show, and when it was sent.
    sent: Option<(ZonedDateTime, Instant)>,
}

enum Decision {
    Start,
    Wait,
    Refuse(String),
}

impl Scheduler {
    /// Applies a configuration. A UPS keeps its state by its id.
    pub fn configure(&mut self, upss: &[Arc<UpsSettings>], plan: &Plan, now: Timestamp) {
        let mut old: HashMap<String, Ups> = self.upss.drain(..).map(|ups| (ups.settings.id.clone(), ups)).collect();
        for (position, settings) in upss.iter().cloned().enumerate() {
            let mut ups = old.remove(&settings.id).unwrap_or_else(|| Ups::new(settings.clone()));
            match (settings.test_schedule.clone(), &mut ups.calendar) {
                (Some(schedule), Some(calendar)) => calendar.set_schedule(schedule, settings.local_zone(), now),
                (Some(schedule), None) => ups.calendar = Some(Calendar::new(schedule, settings.local_zone(), now)),
                (None, _) => (ups.calendar, ups.saved) = (None, None),
            }
            // A reload may have moved the store to a new file, which must get the state again.
            ups.saved = ups.saved.map(|_| SavedCalendar::default());
            if settings.test_schedule != ups.settings.test_schedule || settings.timezone != ups.settings.timezone {
                ups.due_since = None;
            }
            self.upss.push(Ups { settings, partners: plan.partners_of(position), ..ups });
        }
    }

    /// Whether the UPS at `position` has a schedule, and still needs [`restore`](Self::restore).
    pub fn awaits_saved_state(&self, position: usize) -> bool {
        self.upss.get(position).is_some_and(|ups| ups.calendar.is_some() && ups.saved.is_none())
    }

    /// Takes an earlier run's state, and the end of the last real discharge in the history.
    pub fn restore(&mut self, position: usize, saved: SavedCalendar, discharge: Option<Timestamp>) -> Option<Action> {
        let ups = self.upss.get_mut(position)?;
        (ups.saved, ups.battery.recorded_discharge) = (Some(saved.clone()), discharge);
        let missed = ups.calendar.as_mut()?.restore(saved)?;
        Some(skipped(position, &missed, SkipReason::Missed, "the bridge was not running when it was due"))
    }

    /// Call this every second. `snapshots` are in the order of the configuration.
    pub fn update(&mut self, snapshots: &[Arc<Snapshot>], is_store_working: bool, now: Moment) -> Vec<Action> {
        let mut actions = Vec::new();
        for (position, (ups, snapshot)) in self.upss.iter_mut().zip(snapshots).enumerate() {
            ups.battery.observe(snapshot, now.instant);
            actions.extend(ups.check_start(position, now.instant));
            actions.extend(ups.advance(position, now));
        }
        // The UPS that has waited the longest gets its turn first.
        let mut due: Vec<(Instant, usize)> =
            self.upss.iter().enumerate().filter_map(|(position, ups)| Some((ups.due_since?, position))).collect();
        due.sort();
        let mut starts = Vec::new();
        for (since, position) in due {
            let waited = now.instant.saturating_duration_since(since);
            let decision = self.decide(position, snapshots, is_store_working, waited, now);
            let ups = &mut self.upss[position];
            let Some((time, calendar)) = ups.calendar.as_mut().and_then(|it| Some((it.next()?, it))) else { continue };
            match decision {
                Decision::Wait => continue,
                Decision::Start => {
                    calendar.note_started(now.wall);
                    ups.sent = Some((time, now.instant));
                    starts.push(Action::Start(position));
                }
                Decision::Refuse(cause) => {
                    calendar.skip_to(now.wall);
                    actions.push(skipped(position, &time, SkipReason::Refused, &cause));
                }
            }
            ups.due_since = None;
        }
        actions.extend(self.upss.iter_mut().enumerate().filter_map(|(position, ups)| ups.save(position)));
        actions.extend(starts);
        actions
    }

    /// Call this if the gate or the UPS has refused a test. Returns the event.
    pub fn note_refusal(&mut self, id: &str, reason: &str) -> Option<Action> {
        let position = self.upss.iter().position(|ups| ups.settings.id == id)?;
        let (time, _) = self.upss[position].sent.take()?;
        Some(skipped(position, &time, SkipReason::Refused, &format!("the command was refused: {reason}")))
    }

    fn decide(
        &self,
        position: usize,
        snapshots: &[Arc<Snapshot>],
        is_store_working: bool,
        waited: Duration,
        now: Moment,
    ) -> Decision {
        let (ups, snapshot) = (&self.upss[position], &snapshots[position]);
        let partners = || ups.partners.iter().filter_map(|&other| self.upss.get(other).zip(snapshots.get(other)));
        let is_starting =
            ups.saved.is_none() || snapshot.is_starting() || partners().any(|(_, snapshot)| snapshot.is_starting());
        if is_starting && waited < MAX_WAIT_AT_START {
            return Decision::Wait;
        }
        if ups.settings.routine_test().is_none() {
            return Decision::Refuse(format!("the mapping `{}` has no battery test", ups.settings.mapping.name));
        }
        if ups.saved.is_none() || !is_store_working {
            return Decision::Refuse("the history can't be saved, so a restart could repeat the test".into());
        }
        if ups.is_being_tested(now.instant) {
            return Decision::Refuse("the UPS was already testing its battery".into());
        }
        if let Some(obstacle) = ups.battery.obstacle(snapshot, now) {
            return Decision::Refuse(obstacle);
        }
        let is_waiting = partners().any(|(partner, _)| partner.is_being_tested(now.instant));
        if is_waiting && waited < MAX_WAIT_FOR_TURN {
            return Decision::Wait;
        }
        for (partner, snapshot) in partners() {
            let state = partner.is_being_tested(now.instant).then_some("was still being tested after an hour");
            if let Some(state) = state.or(unfit_as_partner(snapshot)) {
                return Decision::Refuse(format!(
                    "the UPS {}, which feeds the same server, {state}",
                    partner.settings.id
                ));
            }
        }
        Decision::Start
    }
}

impl Ups {
    fn new(settings: Arc<UpsSettings>) -> Self {
        let (partners, battery, calendar, saved, due_since, sent) = Default::default();
        Self { settings, partners, battery, calendar, saved, due_since, sent }
    }

    fn is_being_tested(&self, now: Instant) -> bool {
        self.sent.is_some() || self.battery.is_being_tested(now)
    }

    /// Returns the event for a test that was sent, but has never shown.
    fn check_start(&mut self, position: usize, now: Instant) -> Option<Action> {
        self.sent.take_if(|_| self.battery.is_being_tested(now));
        let (time, _) = self.sent.take_if(|(_, sent_at)| now >= *sent_at + MAX_START_DELAY)?;
        Some(skipped(
            position,
            &time,
            SkipReason::Refused,
            "the UPS did not show a test within 2 minutes of the command",
        ))
    }

    /// Returns the event for a time that was missed.
    fn advance(&mut self, position: usize, now: Moment) -> Option<Action> {
        let calendar = self.calendar.as_mut()?;
        match calendar.advance(now.wall) {
            // The clock may have gone back while the test was waiting.
            None => self.due_since = None,
            Some(Arrival::Late) if self.due_since.is_none() => {
                let missed = calendar.next()?;
                calendar.skip_to(now.wall);
                let cause = "the clock has jumped over that time, or the bridge was paused";
                return Some(skipped(position, &missed, SkipReason::Missed, cause));
            }
            Some(_) => self.due_since = self.due_since.or(Some(now.instant)),
        }
        None
    }

    fn save(&mut self, position: usize) -> Option<Action> {
        let (state, saved) = (self.calendar.as_ref()?.saved(), self.saved.as_mut()?);
        if state == saved {
            return None;
        }
        saved.clone_from(state);
        Some(Action::Save(position, state.clone()))
    }
}

fn skipped(position: usize, time: &ZonedDateTime, reason: SkipReason, cause: &str) -> Action {
    let (scheduled_for, local_time) = (time.timestamp(), time.strftime("%Y-%m-%d %H:%M %Z").to_string());
    Action::Announce(position, TestEvent::Skipped { scheduled_for, reason, local_time, cause: cause.into() })
}
