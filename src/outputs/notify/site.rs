//! The UPSs and the servers that the messages are about, as of the present update.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;

use super::change::{Change, Role};
use super::condition::{Condition, Subject};
use super::notice::Origin;
use super::route::Route;
use super::situation::{Scene, Situation};
use super::subscription::Open;
use super::watcher::Watcher;
use crate::handle::UpsKey;
use crate::mapping::Severity;
use crate::servers::{Room, ServerStatus};
use crate::ups::{EventKind, Moment, ServerEvent};

/// A server's event reaches each UPS that it concerns within this time, and so does the planner's state.
pub const SERVER_EVENT_DELAY: Duration = Duration::from_secs(2);
/// At the start, the planner needs this long to read its state and its feeds.
const PLANNER_START_TIME: Duration = Duration::from_secs(20);

pub struct Site {
    /// In the order of the configuration.
    pub upss: Vec<(UpsKey, Watcher)>,
    pub room: Arc<Room>,
    /// From then on, the events of the room's last change have arrived.
    room_settles_at: Instant,
    pub can_stop_servers: bool,
    /// The situations of this update, by id.
    situations: HashMap<String, Arc<Situation>>,
}

impl Site {
    pub fn new(now: Instant) -> Self {
        let (upss, room, situations) = Default::default();
        Self { upss, room, room_settles_at: now + PLANNER_START_TIME, can_stop_servers: false, situations }
    }

    pub fn begin_update(&mut self, room: Arc<Room>, now: Instant) {
        self.situations.clear();
        if !Arc::ptr_eq(&room, &self.room) {
            self.room_settles_at = self.room_settles_at.max(now + SERVER_EVENT_DELAY);
        }
        self.room = room;
    }

    pub fn position_of(&self, id: &str) -> Option<usize> {
        self.upss.iter().position(|(_, watcher)| watcher.settings.id == id)
    }

    pub fn server(&self, name: &str) -> Option<&ServerStatus> {
        self.room.servers.iter().find(|server| &*server.settings.name == name)
    }

    pub fn origin(&mut self, position: usize, now: Moment) -> Option<Origin> {
        let Watcher { settings: ups, snapshot, last_online, .. } = &self.upss.get(position)?.1;
        let scene = Scene {
            ups,
            snapshot,
            last_online: last_online.as_deref(),
            room: &self.room,
            can_stop_servers: self.can_stop_servers,
            now,
        };
        let situation = self.situations.entry(ups.id.clone()).or_insert_with(|| Arc::new(scene.situation())).clone();
        Some(Origin { id: ups.id.as_str().into(), name: ups.name.as_str().into(), situation })
    }

    /// `position` is that of the UPS that the change belongs to.
    pub fn offer(&mut self, route: &mut Route, change: &Change, position: Option<usize>, now: Moment) {
        if route.wants(change) {
            let zone = self.upss.get(position.unwrap_or(0)).map_or(TimeZone::UTC, |(_, it)| it.settings.local_zone());
            let modules = position.filter(|_| change.subject.module.is_some()).and_then(|it| self.upss.get(it));
            let change = Change { modules: modules.map(|(_, watcher)| watcher.modules()), ..change.clone() };
            route.add(change, position.and_then(|position| self.origin(position, now)), zone, now.instant);
        }
    }

    /// The end of a server's stop or absence where the planner has no event for it.
    pub fn end_of_server(&self, subject: &Subject, open: &Open, now: Moment) -> Option<Change> {
        let server =
            self.server(&subject.owner).filter(|_| now.instant >= self.room_settles_at && subject.detail.is_empty())?;
        let (name, state) = (server.settings.name.clone(), server.state_name());
        if ["protected", "unprotected"].contains(&state) && !server.clients.is_empty() {
            let back = EventKind::Server(ServerEvent::Back { server: name });
            return Some(Change::of_event("", now.wall, &back).noticed_late());
        }
        let will_be_woken = server.settings.can_be_woken() && ["stopped", "waking"].contains(&state);
        if open.condition != Condition::Stopped || will_be_woken || ["told_to_stop", "waiting"].contains(&state) {
            return None;
        }
        let sentence = format!("The server {name} is no longer told to shut down. {}", server.text());
        let words = ["server_stop_ended", "no longer shutting down", &sentence];
        Some(
            Change::without_event(subject.clone(), Role::End, Severity::Info, now.wall, words)
                .with_field("server", (*name).into()),
        )
    }
}
