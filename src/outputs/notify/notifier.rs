//! The state machine of all targets. It takes snapshots, the time and the outcome of each delivery, and does no I/O.
//!
//! Call [`Notifier::update`] when a UPS has news, after [`Notifier::finish`], and at [`Notifier::wake_at`].

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::warn;

use super::change::{Change, Role};
use super::condition::{Condition, Subject, Topic};
use super::retries::Failure;
use super::route::{Parcel, Route};
use super::settings::Settings;
use super::site::{SERVER_EVENT_DELAY, Site};
use super::subscription::Open;
use super::watcher::Watcher;
use crate::handle::{TargetHealth, UpsKey};
use crate::mapping::Severity;
use crate::servers::Room;
use crate::store::List;
use crate::ups::{Moment, Snapshot, UpsSettings};

const PERIOD: Duration = Duration::from_secs(1);
/// Nothing is sent for this long at the start, unless the store has said what an earlier run has left to send.
const MAX_WAIT_FOR_STORE: Duration = Duration::from_secs(2);
/// A bus publishes every 2 s, so a UPS with an older snapshot is not being read.
const MAX_SNAPSHOT_AGE: Duration = Duration::from_secs(5);

pub struct Notifier {
    site: Site,
    routes: Vec<Route>,
    started_at: Instant,
    is_restored: bool,
    /// The keys of the targets whose saved state must be removed.
    removed: Vec<Arc<str>>,
    /// Each server's last event, since one with several feeds is an event of each.
    last_server_events: HashMap<Subject, (Change, Arc<str>, Instant)>,
}

impl Notifier {
    pub fn new(now: Instant) -> Self {
        let (routes, removed, last_server_events) = Default::default();
        Self { site: Site::new(now), routes, started_at: now, is_restored: false, removed, last_server_events }
    }

    /// Applies a configuration. A target keeps its state by its key.
    pub fn configure(
        &mut self,
        settings: &Settings,
        upss: Vec<(UpsKey, Arc<UpsSettings>, Arc<Snapshot>)>,
        now: Instant,
    ) {
        let mut old: HashMap<UpsKey, Watcher> = self.site.upss.drain(..).collect();
        for (key, settings, snapshot) in upss {
            let mut watcher = old.remove(&key).unwrap_or_else(|| Watcher::new(settings.clone(), snapshot, now));
            watcher.settings = settings;
            self.site.upss.push((key, watcher));
        }
        self.site.can_stop_servers = settings.can_stop_servers;

        let mut old: HashMap<Arc<str>, Route> = self.routes.drain(..).map(|it| (it.target.key.clone(), it)).collect();
        for target in settings.targets.iter().cloned() {
            let mut route = old.remove(&target.key).unwrap_or_else(|| Route::new(target.clone()));
            route.set_target(target);
            self.routes.push(route);
        }
        for route in old.into_values() {
            if let TargetHealth { waiting: waiting @ 1.., label, .. } = route.health() {
                warn!("events for the {label} are dropped, because it was changed or removed: {waiting}");
            }
            self.removed.push(route.target.key.clone());
        }
    }

    /// Takes the lists that an earlier run has saved, by the target's key.
    pub fn restore(&mut self, saved: impl IntoIterator<Item = (Arc<str>, List)>, now: Moment) {
        self.is_restored = true;
        for (key, list) in saved {
            match self.routes.iter_mut().find(|route| route.target.key == key) {
                Some(route) => route.restore(list, now),
                None => self.removed.push(key),
            }
        }
    }

    /// `snapshots` are in the order of the configuration. If `is_exiting`, no notice waits any longer to be joined.
    pub fn update(
        &mut self,
        snapshots: Vec<Arc<Snapshot>>,
        room: Arc<Room>,
        is_exiting: bool,
        now: Moment,
    ) -> Vec<Parcel> {
        self.site.begin_update(room, now.instant);
        self.last_server_events.retain(|_, (.., time)| now.instant < *time + SERVER_EVENT_DELAY);
        for (position, snapshot) in snapshots.into_iter().enumerate() {
            self.take_events(position, snapshot, now);
        }
        if !self.is_restored && now.instant < self.started_at + MAX_WAIT_FOR_STORE && !is_exiting {
            return Vec::new();
        }
        if !is_exiting {
            self.report_standing(now);
            self.report_broken_targets(now);
            self.report_ended(now);
        }
        let is_read =
            |snapshot: &Snapshot| snapshot.is_online() && now.instant <= snapshot.taken.instant + MAX_SNAPSHOT_AGE;
        let are_all_read = !is_exiting && self.site.upss.iter().all(|(_, watcher)| is_read(&watcher.snapshot));
        let mut parcels = Vec::new();
        for route in &mut self.routes {
            // At the exit the UPSs are no longer read, so a notice's own situation says more than the present one.
            let situation_of =
                |id: &str| Some(self.site.origin(self.site.position_of(id).filter(|_| !is_exiting)?, now)?.situation);
            route.join(situation_of, is_exiting, now.instant);
            parcels.extend(route.take_parcel(are_all_read, now.instant));
        }
        parcels
    }

    fn take_events(&mut self, position: usize, snapshot: Arc<Snapshot>, now: Moment) {
        let Some((_, watcher)) = self.site.upss.get_mut(position) else { return };
        let id: Arc<str> = watcher.settings.id.as_str().into();
        for change in watcher.observe(snapshot, now.instant) {
            if change.subject.topic == Topic::Server {
                let last =
                    self.last_server_events.insert(change.subject.clone(), (change.clone(), id.clone(), now.instant));
                if last.is_some_and(|(last, ups, _)| last.sentence == change.sentence && ups != id) {
                    continue;
                }
            }
            for route in &mut self.routes {
                self.site.offer(route, &change, Some(position), now);
            }
        }
    }

    /// Tells each target of the conditions that it has had no event for.
    fn report_standing(&mut self, now: Moment) {
        for position in 0..self.site.upss.len() {
            for (subject, condition) in self.site.upss[position].1.standing(now.instant) {
                let mut unaware =
                    self.routes.iter_mut().filter(|it| !it.subscription.knows(&subject, &condition)).peekable();
                if unaware.peek().is_some()
                    && let Some(start) = self.site.upss[position].1.start_of(&subject, &condition, now)
                {
                    unaware.for_each(|route| self.site.offer(route, &start, Some(position), now));
                }
            }
        }
    }

    fn report_broken_targets(&mut self, now: Moment) {
        for index in 0..self.routes.len() {
            let is_news = |broken: &&Route| broken.retries.is_broken_beside(&self.routes[index].retries, now.instant);
            let starts: Vec<_> =
                self.routes.iter().filter(is_news).map(|broken| start_of_broken(broken, now)).collect();
            for (start, condition) in starts {
                if !self.routes[index].subscription.knows(&start.subject, &condition) {
                    self.site.offer(&mut self.routes[index], &start, None, now);
                }
            }
        }
    }

    /// Gives each target the ends that it is owed, and that no event has brought.
    fn report_ended(&mut self, now: Moment) {
        for index in 0..self.routes.len() {
            for (subject, open) in self.routes[index].subscription.open.clone() {
                let position = open.ups.as_deref().and_then(|id| self.site.position_of(id));
                let end = match (subject.topic, position) {
                    (Topic::Target, _) => self.end_of_broken(&subject, &open, now),
                    (Topic::Server, _) if self.site.server(&subject.owner).is_some() => {
                        self.site.end_of_server(&subject, &open, now)
                    }
                    (Topic::Server, _) | (_, None) => {
                        self.routes[index].forget(&subject);
                        None
                    }
                    (_, Some(position)) => {
                        self.site.upss[position].1.end_of(&subject, &open.condition, open.since, &self.site.room, now)
                    }
                };
                if let Some(end) = end {
                    self.site.offer(&mut self.routes[index], &end, position, now);
                }
            }
        }
    }

    fn end_of_broken(&self, subject: &Subject, open: &Open, now: Moment) -> Option<Change> {
        let Condition::Broken { label } = &open.condition else { return None };
        let state = match self.routes.iter().find(|route| route.target.key == subject.owner) {
            Some(route) if route.retries.working_since.is_none() => return None,
            Some(_) => "works again",
            None => "was changed or removed",
        };
        let (headline, sentence) = (format!("the {label} {state}"), format!("The {label}, which was broken, {state}."));
        let end = Change::without_event(
            subject.clone(),
            Role::End,
            Severity::Info,
            now.wall,
            ["target_restored", &headline, &sentence],
        );
        Some(end.with_field("target", label.as_str().into()))
    }

    pub fn finish(&mut self, key: &str, outcome: Result<(), Failure>, now: Instant) {
        if let Some(route) = self.routes.iter_mut().find(|route| &*route.target.key == key) {
            route.finish(outcome, now);
        }
    }

    pub fn wake_at(&self, now: Instant) -> Instant {
        self.routes.iter().filter_map(|route| route.wake_at(now)).fold(now + PERIOD, Instant::min)
    }

    pub fn is_sending(&self) -> bool {
        self.routes.iter().any(Route::is_sending)
    }

    pub fn health(&self) -> Vec<TargetHealth> {
        self.routes.iter().map(Route::health).collect()
    }

    /// The lists that the store must be given, by the target's key. An earlier run's must not be replaced unread.
    pub fn take_saved(&mut self) -> Vec<(Arc<str>, List)> {
        if !self.is_restored {
            self.removed.clear();
            return Vec::new();
        }
        let changed = self.routes.iter_mut().filter_map(|route| Some((route.target.key.clone(), route.take_saved()?)));
        self.removed.drain(..).map(|key| (key, List::new())).chain(changed).collect()
    }
}

fn start_of_broken(route: &Route, now: Moment) -> (Change, Condition) {
    let (label, cause) = (route.target.label(), route.retries.problem().unwrap_or_default());
    let (headline, sentence) =
        (format!("the {label} is broken"), format!("The bridge can't send to the {label}: {cause}."));
    let (subject, condition) =
        (Subject::new(Topic::Target, &route.target.key), Condition::Broken { label: label.clone() });
    let start = Change::without_event(
        subject,
        Role::Start(condition.clone()),
        Severity::Warning,
        now.wall,
        ["target_broken", &headline, &sentence],
    );
    (start.with_field("target", label.into()), condition)
}
