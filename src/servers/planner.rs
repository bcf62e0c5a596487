//! Tells servers to stop in their order, and wakes them in the reverse order.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use tracing::{error_span, info};

use super::action::{Action, CommandRun};
use super::client::Presences;
use super::due::Obstacle;
use super::feed::Feed;
use super::plan::{Kind, Plan};
use super::server::{Due, Server};
use super::stop::{Stage, Stop};
use crate::ups::{PowerStatus, STATE_LOG, ServerEvent, ServerTask, Snapshot, StopCause, Timeline};

pub struct Planner {
    pub(super) plan: Arc<Plan>,
    /// One for each UPS, in the order of the configuration.
    pub(super) feeds: Vec<Feed>,
    /// One for each entry of the plan.
    pub(super) servers: Vec<Server>,
    pub(super) timeline: Timeline,
    pub(super) stop_count: u64,
}

impl Planner {
    pub fn new(now: Instant) -> Self {
        let timeline = Timeline::new(now);
        Self { plan: Arc::default(), feeds: Vec::new(), servers: Vec::new(), timeline, stop_count: 0 }
    }

    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// Applies a configuration. A server keeps its state by its name, and a feed by its id.
    pub fn configure<'a>(&mut self, plan: Arc<Plan>, ups_ids: impl Iterator<Item = &'a str>, now: Instant) {
        let mut old: HashMap<Arc<str>, Feed> = self.feeds.drain(..).map(|feed| (feed.id.clone(), feed)).collect();
        if !plan.entries.is_empty() {
            self.feeds = ups_ids.map(|id| old.remove(id).unwrap_or_else(|| Feed::new(id.into(), now))).collect();
        }
        let mut old: HashMap<String, Server> = self.servers.drain(..).map(|it| (it.settings.key(), it)).collect();
        for settings in plan.entries.iter().cloned() {
            self.servers.push(match old.remove(&settings.key()) {
                Some(known) => Server { settings, ..known },
                None => Server::new(settings),
            });
        }
        self.plan = plan;
        self.end_grown_drills();
    }

    /// Takes the latest state of the UPS at `position`. Returns whether [`update`](Self::update) must run at once.
    pub fn observe(&mut self, position: usize, snapshot: Arc<Snapshot>, power: PowerStatus, now: Instant) -> bool {
        self.feeds.get_mut(position).is_some_and(|feed| feed.observe(snapshot, power, now))
    }

    /// Whether every server is running and none is due, so that no timer needs to be exact.
    pub fn is_idle(&self) -> bool {
        self.servers.iter().all(|server| server.due.is_none() && server.stop.is_none())
    }

    /// Call this at least once a second.
    pub fn update(&mut self, presences: &Presences, now: Instant) -> Vec<Action> {
        let mut actions = Vec::new();
        self.feeds.iter_mut().for_each(|feed| feed.update(now));
        for server in self.servers.iter_mut().filter(|server| server.settings.kind == Kind::Server) {
            server.watch_client(presences.get(&server.settings.name), &mut actions, now);
        }
        // Until the UPSs have answered, it is unknown whether the outage from before a restart is over.
        let is_starting = self.feeds.iter().any(Feed::is_awaited);
        let is_last_call = self.find_due(is_starting, now);
        let plan = self.plan.clone();
        for &position in plan.stopping_order() {
            self.tell_if_due(position, is_last_call[position], &mut actions, now);
            self.update_told(position, is_starting, &mut actions, now);
        }
        self.wake(&mut actions, now);
        actions
    }

    /// Sets each server's `due`. Returns, for each, whether there is no time left to wait for others.
    fn find_due(&mut self, is_starting: bool, now: Instant) -> Vec<bool> {
        for server in &mut self.servers {
            server.due = server.own_due(&self.feeds, is_starting, now);
        }
        let mut is_last_call = vec![false; self.servers.len()];
        for &position in self.plan.stopping_order().iter().rev() {
            let server = &self.servers[position];
            let Some(Due { cause, is_paused }) = server.due.clone() else { continue };
            let is_waiting = !is_paused && server.standing_stop().is_none();
            is_last_call[position] |= is_waiting && server.is_last_call(&self.feeds, now);
            let cause = StopCause { ahead_of: Some(server.settings.name.clone()), ..cause };
            for &earlier in &self.plan.entries[position].after {
                // Even with no time left, a server is never told before those in its `after`.
                is_last_call[earlier] |= is_last_call[position];
                let due = &mut self.servers[earlier].due;
                if due.as_ref().is_none_or(|due| due.is_paused && !is_paused) {
                    *due = Some(Due { cause: cause.clone(), is_paused });
                }
            }
        }
        is_last_call
    }

    /// The servers that the one at `position` still has to wait for.
    pub(super) fn awaited_by(&self, position: usize, now: Instant) -> Vec<Arc<str>> {
        let earlier = self.plan.entries[position].after.iter().map(|&earlier| &self.servers[earlier]);
        earlier.filter(|server| !server.has_stopped(now)).map(|server| server.settings.name.clone()).collect()
    }

    fn tell_if_due(&mut self, position: usize, is_last_call: bool, actions: &mut Vec<Action>, now: Instant) {
        let server = &self.servers[position];
        let Some(due) = server.due.as_ref().filter(|due| !due.is_paused && server.standing_stop().is_none()) else {
            return;
        };
        let not_awaited = self.awaited_by(position, now);
        if !not_awaited.is_empty() && !is_last_call {
            return;
        }
        let (name, cause) = (server.settings.name.clone(), due.cause.clone());
        let event = match (server.settings.kind, cause.reason, server.feeds(&self.feeds).iter().next()) {
            (Kind::Login, Some(reason), Some((_, feed))) => {
                ServerEvent::LoginStopping { login: name, reason, readings: feed.summary() }
            }
            _ => ServerEvent::stopping(name, &cause, not_awaited),
        };
        self.stop_count += 1;
        let stop = Stop::new(self.stop_count, cause, now);
        actions.push(stop.announce(event));
        self.servers[position].stop = Some(stop);
    }

    /// A server stays told until it has had its `takes` and is no longer due.
    fn update_told(&mut self, position: usize, is_starting: bool, actions: &mut Vec<Action>, now: Instant) {
        let Server { settings, due, stop, is_told, .. } = &mut self.servers[position];
        let Some(standing) = stop.as_mut().filter(|stop| stop.stage == Stage::Told) else { return };
        *is_told = due.is_some() || !standing.has_had_time(settings, now);
        if due.as_ref().is_some_and(|due| !due.is_paused) {
            actions.extend(standing.run_stop_command(settings, now));
        }
        if !*is_told && settings.kind == Kind::Login {
            let (_span, login) = (error_span!("ups", id = %standing.cause.upss.concat()).entered(), &settings.name);
            let tag = format!("shutdown for login `{login}`: not_needed");
            info!(target: STATE_LOG, "Hosts with the login `{login}` are no longer told to shut down. [{tag}]");
            *stop = None;
        } else if !*is_told && !is_starting {
            standing.stage = Stage::Stopped(Obstacle::Mains);
        }
    }

    fn wake(&mut self, actions: &mut Vec<Action>, now: Instant) {
        // For each server, one that must be up before it.
        let mut held_back_by: Vec<Option<Arc<str>>> = vec![None; self.servers.len()];
        for &position in self.plan.stopping_order().iter().rev() {
            let server = &mut self.servers[position];
            let Some(mut stop) = server.stop.take() else { continue };
            let settings = &server.settings;
            if stop.stage != Stage::Told {
                let obstacle = if server.due.is_some() || !stop.has_halted(settings, now) {
                    Some(Obstacle::Mains)
                } else {
                    server.feeds(&self.feeds).wake_obstacle(now)
                };
                if let Some(obstacle) = obstacle.or(held_back_by[position].take().map(Obstacle::Server)) {
                    stop.stage = Stage::Stopped(obstacle);
                } else if stop.wake(settings, actions, now) {
                    server.awaited_on = Some(stop.cause.upss);
                    continue;
                }
            }
            if stop.holds_others_back(now) {
                settings.after.iter().for_each(|&earlier| held_back_by[earlier] = Some(settings.name.clone()));
            }
            server.stop = Some(stop);
        }
    }

    /// `failure` continues "the command ...", as in "ended with status 1". Returns the event, if there is news.
    pub fn finish_command(&mut self, run: &CommandRun, failure: Option<String>, now: Instant) -> Option<Action> {
        self.finish(&run.server, run.task, Some(run.stop_number), failure, now)
    }

    pub fn note_packet_failure(&mut self, server: &Arc<str>, failure: String, now: Instant) -> Option<Action> {
        self.finish(server, ServerTask::WakePacket, None, Some(failure), now)
    }

    fn finish(
        &mut self,
        name: &Arc<str>,
        task: ServerTask,
        stop_number: Option<u64>,
        failure: Option<String>,
        now: Instant,
    ) -> Option<Action> {
        let server = &mut self.servers[self.plan.find(name)?];
        let mut upss = server.first_feed();
        if let Some(stop) = server.stop.as_mut().filter(|stop| stop_number.is_none_or(|number| number == stop.number)) {
            if !stop.finish(task, failure.as_deref(), now) {
                return None;
            }
            upss.clone_from(&stop.cause.upss);
        }
        Some(Action::Announce { upss, event: ServerEvent::command(name.clone(), task, failure) })
    }
}
