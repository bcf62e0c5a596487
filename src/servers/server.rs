//! The state of one server. The planner adds what depends on other servers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::action::Action;
use super::client::{ClientMonitor, Presence};
use super::due::Feeds;
use super::feed::{Feed, Supply};
use super::plan::ServerSettings;
use super::stop::{Stage, Stop};
use crate::ups::{ServerEvent, StopCause};

/// A chain that has begun is called off once the mains has been back for this long.
const CALL_OFF_DELAY: Duration = Duration::from_secs(10);
/// In a drill, a server is told for at least this long, which is two of upsmon's polls.
const MIN_DRILL_TIME: Duration = Duration::from_secs(10);
/// A server stops waiting for others when the power will last only this much longer than its own `takes`.
const LAST_CALL_MARGIN: Duration = Duration::from_secs(30);

/// A server is due to stop.
#[derive(Clone, Debug)]
pub struct Due {
    pub cause: StopCause,
    /// The mains may be back, though the chain is not called off yet. No further server is told meanwhile.
    pub is_paused: bool,
}

pub struct Server {
    pub settings: Arc<ServerSettings>,
    pub client: ClientMonitor,
    /// The result of the last update.
    pub due: Option<Due>,
    /// Set from when the server's own feeds make it due until it has stopped. It outlasts their verdict.
    pub chain: Option<StopCause>,
    /// During that chain, when its power will end. It outlasts a restart at which no feed answers.
    pub power_ends: Option<Instant>,
    /// A drill is to stop this server, after these others. The user has agreed to no more than those.
    pub drill: Option<Vec<Arc<str>>>,
    /// Set from when the server is told until it is back.
    pub stop: Option<Stop>,
    /// Set from the end of a waking with no login, or from `server_missing`, until a login. These UPSs get the events.
    pub awaited_on: Option<Vec<Arc<str>>>,
    /// Whether the server's clients are being told to stop, as of the last update.
    pub is_told: bool,
}

impl Server {
    pub fn new(settings: Arc<ServerSettings>) -> Self {
        let client = ClientMonitor::default();
        Self {
            settings,
            client,
            due: None,
            chain: None,
            power_ends: None,
            drill: None,
            stop: None,
            awaited_on: None,
            is_told: false,
        }
    }

    pub fn feeds<'a>(&'a self, all: &'a [Feed]) -> Feeds<'a> {
        Feeds { server: &self.settings, all }
    }

    /// Whether the bridge knows of a way to tell the server. It can't know who subscribes over MQTT.
    pub fn is_reachable(&self) -> bool {
        !self.client.addresses().is_empty() || self.settings.stop_command.is_some()
    }

    /// The present stop, unless the server has gone on to wait for its waking.
    pub fn standing_stop(&self) -> Option<&Stop> {
        self.stop.as_ref().filter(|stop| stop.stage == Stage::Told)
    }

    /// Whether the server has been told, and has had its `takes` since.
    pub fn has_stopped(&self, now: Instant) -> bool {
        self.standing_stop().is_some_and(|stop| stop.has_had_time(&self.settings, now))
    }

    /// Whether the server is due on its own account, leaving aside those that list it in `after`.
    pub fn own_due(&mut self, all: &[Feed], is_starting: bool, now: Instant) -> Option<Due> {
        let feeds = Feeds { server: &self.settings, all };
        let cause = feeds.cause();
        if self.has_stopped(now) || (cause.is_none() && feeds.are_on_mains_for(CALL_OFF_DELAY, now)) {
            self.chain = None;
        } else if cause.is_some() {
            self.chain.clone_from(&cause);
        }
        if self.chain.is_none() || feeds.supply() != Supply::Unknown {
            self.power_ends = feeds.power_ends(now).filter(|_| self.chain.is_some());
        }
        if self.has_stopped(now) && self.stop.as_ref().is_some_and(|stop| now >= stop.told_at + MIN_DRILL_TIME) {
            self.drill = None;
        }
        if let Some(cause) = cause {
            // After a pause of the process, a verdict is an old one until its UPS has answered again.
            let is_paused = feeds.iter().any(|(settings, feed)| feed.is_awaited() && feed.reason(settings).is_some());
            Some(Due { cause, is_paused })
        } else if self.drill.is_some() {
            Some(Due { cause: StopCause { reason: None, upss: self.first_feed(), ahead_of: None }, is_paused: false })
        } else {
            let is_paused = is_starting || feeds.are_on_mains_for(Duration::ZERO, now);
            self.chain.clone().map(|cause| Due { cause, is_paused })
        }
    }

    /// Whether the server must stop now to finish before its power ends.
    pub fn is_last_call(&self, all: &[Feed], now: Instant) -> bool {
        let power_ends = self.feeds(all).power_ends(now).or(self.power_ends);
        power_ends.is_some_and(|end| end <= now + self.settings.takes + LAST_CALL_MARGIN)
    }

    /// A login ends a stop, unless it comes while the server is told: that client will stop again.
    pub fn watch_client(&mut self, presence: Option<&Presence>, actions: &mut Vec<Action>, now: Instant) {
        let is_login = self.client.observe(presence);
        if let Some(stop) = self.stop.as_mut().filter(|_| is_login && self.is_told) {
            stop.halting_since = now;
        } else if is_login {
            let of_stop = self.stop.take().map(|stop| stop.cause.upss);
            if let Some(upss) = of_stop.or(self.awaited_on.take()) {
                actions
                    .push(Action::Announce { upss, event: ServerEvent::Back { server: self.settings.name.clone() } });
            }
        }
        if self.client.update(self.settings.expects_client && self.stop.is_none(), now) {
            let upss = self.awaited_on.take().unwrap_or_else(|| self.first_feed());
            self.awaited_on = Some(upss.clone());
            actions.push(Action::Announce { upss, event: ServerEvent::Missing { server: self.settings.name.clone() } });
        }
    }

    /// Where the events go that no UPS has caused.
    pub fn first_feed(&self) -> Vec<Arc<str>> {
        self.settings.feeds.iter().take(1).map(|feed| feed.ups.clone()).collect()
    }
}
