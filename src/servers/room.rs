//! The planner's result, for the outputs to format.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;

use super::due::Obstacle;
use super::feed::{Feed, Supply};
use super::plan::{FeedSettings, Kind, ServerSettings};
use super::planner::Planner;
use super::server::Server;
use super::stop::Stage;
use crate::mapping::ShutdownReason;
use crate::text::{duration_in_words, list_in_words};
use crate::ups::{Policy, ServerTask, Snapshot, StopCause, UpsSettings};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Room {
    /// In the order of the configuration.
    pub servers: Vec<ServerStatus>,
    /// The logins whose own rule tells their hosts to stop.
    told_logins: Vec<ToldLogin>,
}

#[derive(Clone, Debug, PartialEq)]
struct ToldLogin {
    login: Arc<str>,
    ups: Arc<str>,
    reason: ShutdownReason,
    policy: Policy,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ServerStatus {
    pub settings: Arc<ServerSettings>,
    state: State,
    /// What the server depends on: `Mains`, `Battery` or `Unknown`.
    pub supply: Supply,
    /// In the order of the server's `feeds`.
    pub feeds: Vec<FeedStatus>,
    /// The position in `feeds` of the one whose values stand for the server.
    leading_feed: usize,
    /// The NUT clients that are logged in.
    pub clients: Vec<IpAddr>,
    /// A command that keeps failing.
    failure: Option<(ServerTask, String)>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct FeedStatus {
    pub ups: Arc<str>,
    pub supply: Supply,
    pub carries: bool,
    /// Why this feed calls for the server to stop.
    pub shutdown_reason: Option<ShutdownReason>,
}

#[derive(Clone, Debug, PartialEq)]
enum State {
    Protected,
    NotConnected,
    /// Too few feeds are known to carry the server and not to be on bypass, and none has a verdict.
    Unprotected,
    /// Due, and waiting for these servers. With none, the chain is paused.
    Waiting(Vec<Arc<str>>),
    ToldToStop(StopCause),
    /// The bridge has no way to wake the server.
    LeftOff,
    Stopped(Obstacle),
    Waking,
}

impl Room {
    pub fn is_login_told(&self, login: &str, ups: &str) -> bool {
        self.told_logins.iter().any(|told| &*told.login == login && &*told.ups == ups)
    }

    /// Whom this UPS is telling to stop, why, and at which limit. `None` if nobody.
    pub fn stop_notice(&self, ups: &UpsSettings, snapshot: &Snapshot) -> Option<String> {
        let hosts = if self.servers.is_empty() { "Servers" } else { "Servers that depend on this UPS" };
        snapshot.stop_notice(hosts, ups).or_else(|| {
            let notice = |told: &ToldLogin| {
                snapshot.notice_of(&format!("Hosts with the login `{}`", told.login), told.reason, told.policy)
            };
            let notices: Vec<String> = self.told_logins.iter().filter(|told| *told.ups == ups.id).map(notice).collect();
            if notices.is_empty() { None } else { Some(notices.join(" ")) }
        })
    }
}

impl ServerStatus {
    pub fn is_told(&self) -> bool {
        matches!(self.state, State::ToldToStop(_))
    }

    /// Whether its `stop_command` has yet to succeed, after a try that has failed.
    pub fn has_failed_to_stop(&self) -> bool {
        matches!(self.failure, Some((ServerTask::StopCommand, _)))
    }

    /// Whether the server is due, but its chain is paused and may be called off.
    pub fn is_paused(&self) -> bool {
        matches!(&self.state, State::Waiting(others) if others.is_empty())
    }

    /// While the server is told, the ids of the UPSs that its stop belongs to.
    pub fn causing_upss(&self) -> &[Arc<str>] {
        if let State::ToldToStop(cause) = &self.state { &cause.upss } else { &[] }
    }

    /// Whether the server must stop now. It is unknown while none of its feeds can be read.
    pub fn shutdown_needed(&self) -> Option<bool> {
        if self.is_told() || self.supply != Supply::Unknown { Some(self.is_told()) } else { None }
    }

    /// NUT's `OB` for this server, which is also set once it is told. It is unknown while none of its feeds can be read.
    pub fn is_on_battery(&self) -> Option<bool> {
        self.shutdown_needed().map(|is_told| is_told || self.supply == Supply::Battery)
    }

    pub fn leading_feed(&self) -> Option<&FeedSettings> {
        self.settings.feeds.get(self.leading_feed)
    }

    pub fn state_name(&self) -> &'static str {
        match self.state {
            State::Protected => "protected",
            State::NotConnected => "not_connected",
            State::Unprotected => "unprotected",
            State::Waiting(_) => "waiting",
            State::ToldToStop(_) => "told_to_stop",
            State::LeftOff | State::Stopped(_) => "stopped",
            State::Waking => "waking",
        }
    }

    /// The state in plain sentences.
    pub fn text(&self) -> String {
        let settings = &self.settings;
        let state = match &self.state {
            State::Protected if self.clients.is_empty() => "The bridge will run its stop command in time.".into(),
            State::Protected => "Its NUT client will be told to shut down in time.".into(),
            State::NotConnected if settings.expects_client => {
                "No NUT client is logged in, so nothing may shut it down. Check its upsmon.".into()
            }
            State::NotConnected => {
                "It has no NUT client and no stop command, so only MQTT or SNMP can tell it to stop.".into()
            }
            State::Unprotected => {
                "Too few of its UPSs are known to protect their load, so it may get no warning.".into()
            }
            State::Waiting(others) if others.is_empty() && self.supply == Supply::Mains => {
                "It will not be stopped if the mains stays.".into()
            }
            State::Waiting(others) if others.is_empty() => {
                "Its shutdown is paused until the UPSs have had time to answer.".into()
            }
            State::Waiting(others) => format!("It must shut down, and waits for {} to stop.", list_in_words(others)),
            State::ToldToStop(cause) => format!("It is told to shut down{}.", cause.text()),
            State::LeftOff => "It was told to shut down, and has no `wake` setting. Switch it on yourself.".into(),
            State::Stopped(Obstacle::Charge(charge)) => format!("It will be woken at {charge} % charge."),
            State::Stopped(Obstacle::Server(other)) => format!("It will be woken once {other} is up."),
            State::Stopped(Obstacle::Mains) => {
                let mut text =
                    format!("It will be woken after {} of steady mains.", duration_in_words(settings.wake.after));
                for FeedStatus { ups, supply, .. } in &self.feeds {
                    match supply {
                        Supply::Unknown => text += &format!(" The state of the UPS {ups} is unknown."),
                        Supply::Off => text += &format!(" The output of the UPS {ups} is off."),
                        Supply::Mains | Supply::Battery => {}
                    }
                }
                text
            }
            State::Waking => "It is being woken.".into(),
        };
        match &self.failure {
            Some((task, failure)) => format!("{state} Its {} {failure}.", task.in_words()),
            None => state,
        }
    }

    /// As `/api/servers` gives it.
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "name": self.settings.name,
            "state": self.state_name(),
            "text": self.text(),
            "shutdown_needed": self.shutdown_needed(),
            "supply": self.supply,
            "needs": self.settings.needs,
            "feeds": self.feeds,
            "waiting_for": match &self.state {
                State::Waiting(others) => others.as_slice(),
                State::Stopped(Obstacle::Server(other)) => std::slice::from_ref(other),
                _ => &[],
            },
            "clients": self.clients,
        })
    }
}

impl Planner {
    /// The result of the last [`update`](Self::update), which had the same `now`.
    pub fn room(&self, now: Instant) -> Room {
        let mut room = Room::default();
        for (position, server) in self.servers.iter().enumerate() {
            match server.settings.kind {
                Kind::Server => room.servers.push(self.status(position, now)),
                Kind::Login => room.told_logins.extend(told_login(server)),
            }
        }
        room
    }

    fn status(&self, position: usize, now: Instant) -> ServerStatus {
        let server = &self.servers[position];
        let feeds = server.feeds(&self.feeds);
        let supply = match feeds.supply() {
            // After a restart in a chain, the UPS may stay silent. Stale data would stop its clients out of order.
            Supply::Unknown if server.chain.is_some() => Supply::Battery,
            supply => supply,
        };
        let statuses = feeds.iter().map(|(settings, feed)| FeedStatus {
            ups: feed.id.clone(),
            supply: feed.supply(),
            carries: feed.carries(settings),
            shutdown_reason: feed.reason(settings),
        });
        ServerStatus {
            settings: server.settings.clone(),
            state: self.state(position, now),
            supply,
            feeds: statuses.collect(),
            leading_feed: feeds.leading(supply, now),
            clients: server.client.addresses().into(),
            failure: server.stop.as_ref().and_then(|stop| stop.failure()),
        }
    }

    fn state(&self, position: usize, now: Instant) -> State {
        let server = &self.servers[position];
        let protects = |settings: &FeedSettings, feed: &Feed| feed.carries(settings) && !feed.is_on_bypass();
        match (&server.stop, &server.due) {
            (Some(stop), _) if server.is_told => State::ToldToStop(stop.cause.clone()),
            (_, Some(due)) if due.is_paused => State::Waiting(Vec::new()),
            (_, Some(_)) => State::Waiting(self.awaited_by(position, now)),
            (Some(_), None) if !server.settings.can_be_woken() => State::LeftOff,
            (Some(stop), None) => match &stop.stage {
                Stage::Told => State::Stopped(Obstacle::Mains),
                Stage::Stopped(obstacle) => State::Stopped(obstacle.clone()),
                Stage::Waking { .. } => State::Waking,
            },
            (None, None) if !server.is_reachable() => State::NotConnected,
            (None, None) if server.feeds(&self.feeds).are_enough(protects) => State::Protected,
            (None, None) => State::Unprotected,
        }
    }
}

fn told_login(server: &Server) -> Option<ToldLogin> {
    let reason = server.due.as_ref()?.cause.reason.filter(|_| server.is_told)?;
    let feed = server.settings.feeds.first()?;
    Some(ToldLogin { login: server.settings.name.clone(), ups: feed.ups.clone(), reason, policy: feed.policy() })
}
