//! Stands in for the driver, between the rig's UPS and the model broker.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::broker::{Broker, Quirks, Seen};
use super::link::{Network, Pipe};
use crate::outputs::mqtt::client::{Connection, Failure, Negotiation};
use crate::outputs::mqtt::session::warnings::Warning;
use crate::outputs::mqtt::session::{ActiveSession, Session};
use crate::outputs::mqtt::{RetainedState, Settings};
use crate::servers::{Planner, Presences, Room};
use crate::testing::{self, Rig, ms, secs};
use crate::ups::{Cause, OfflineInfo, PowerStatus, Snapshot};

pub const ROOT: &str = "upsbridge/hall/";
pub const DISCOVERY: &str = "homeassistant/device/upsbridge_hall/config";
const TICK: Duration = Duration::from_millis(20);

#[allow(clippy::large_enum_variant, reason = "there is only one")]
enum Phase {
    Waiting(Session, Duration),
    Connecting(Session, Connection),
    Connected(ActiveSession, Instant),
}

/// The planner, and a second UPS `annex` whose own session is left out.
struct Servers {
    planner: Planner,
    annex: Rig,
    power: [PowerStatus; 2],
}

pub struct World {
    pub rig: Rig,
    pub broker: Broker,
    pub network: Network,
    pub is_broker_away: bool,
    /// Nothing passes in either direction.
    pub is_link_stuck: bool,
    /// The broker's time. The rig's stands still while the bridge's machine is suspended.
    pub now: Duration,
    pub connected_at: Duration,
    /// The confirmed commands in the bytes that the bridge was given.
    pub commands_read: usize,
    pub settings: Settings,
    /// The store's list of retained topics, which the next [`restart_session`](Self::restart_session) gets.
    pub stored_list: Option<String>,
    servers: Option<Servers>,
    room: Arc<Room>,
    is_polling_stopped: bool,
    phase: Option<Phase>,
    negotiation: Negotiation,
    up: Pipe,
    down: Pipe,
    has_changed: Rc<Cell<bool>>,
    results_taken: usize,
}

impl World {
    /// An EAST UPS `hall` that may be shut down. `mqtt` and `home_assistant` are keys of those sections.
    pub fn east(quirks: Quirks, mqtt: &str, home_assistant: &str) -> Self {
        let rig = Rig::simulating("east-3phase", "id: hall, commands: [routine, shutdown]", &Default::default());
        Self::new(rig, quirks, mqtt, home_assistant)
    }

    /// Like [`east`](Self::east) without discovery, run until it is online.
    pub fn online(quirks: Quirks) -> Self {
        let mut world = Self::east(quirks, "", "enabled: false");
        world.until_online();
        world
    }

    pub fn of(family: &str, quirks: Quirks) -> Self {
        Self::new(Rig::simulating(family, "id: hall", &Default::default()), quirks, "", "")
    }

    pub fn new(mut rig: Rig, quirks: Quirks, mqtt: &str, home_assistant: &str) -> Self {
        let broker = Arc::new(testing::broker(mqtt, home_assistant));
        let has_changed = Rc::new(Cell::new(false));
        let flag = has_changed.clone();
        rig.watcher = Box::new(move |_, _, _| flag.set(true));
        let mut world = Self {
            settings: Settings {
                broker,
                deadbands: Default::default(),
                ids: vec!["hall".into()],
                discovery_lock: Default::default(),
                bridge: Default::default(),
            },
            rig,
            broker: Broker::default(),
            network: Network::default(),
            is_broker_away: false,
            is_link_stuck: false,
            now: Duration::ZERO,
            connected_at: Duration::ZERO,
            commands_read: 0,
            stored_list: None,
            servers: None,
            room: Arc::default(),
            is_polling_stopped: false,
            phase: None,
            negotiation: Negotiation::default(),
            up: Pipe::default(),
            down: Pipe::default(),
            has_changed,
            results_taken: 0,
        };
        world.broker.quirks = quirks;
        world.restart_session();
        world
    }

    /// Replaces the session, as a restart of the bridge would. The poller keeps its state.
    pub fn restart_session(&mut self) {
        self.broker.close();
        let mut session = Session::new(&self.settings, self.rig.arbiter.first_poller().settings().clone());
        session.set_list(self.stored_list.as_deref().and_then(crate::outputs::mqtt::Published::parse));
        self.phase = Some(Phase::Waiting(session, self.now));
    }

    /// Configures `servers`, which are the entries of that section. Their feeds are `hall` and `annex`.
    pub fn plan_servers(&mut self, servers: &str) {
        let now = self.rig.now.instant;
        let Servers { planner, annex, .. } = self.servers.get_or_insert_with(|| Servers {
            planner: Planner::new(now),
            annex: Rig::simulating("east-3phase", "id: annex", &Default::default()),
            power: Default::default(),
        });
        let upss = [&mut self.rig, annex].map(|rig| rig.arbiter.first_poller().settings().clone());
        let (plan, _) = testing::plan(&format!("servers: [{servers}]"), &upss).unwrap();
        planner.configure(plan, ["hall", "annex"].into_iter(), now);
    }

    pub fn annex(&mut self) -> &mut Rig {
        &mut self.servers.as_mut().unwrap().annex
    }

    pub fn room(&self) -> &Room {
        &self.room
    }

    /// From now on the session gets the snapshot that follows an exit, or the removal of its UPS.
    pub fn stop_polling(&mut self) {
        self.is_polling_stopped = true;
        self.has_changed.set(true);
    }

    fn run_planner(&mut self, duration: Duration) {
        let Some(Servers { planner, annex, power }) = &mut self.servers else { return };
        let now = self.rig.now.instant;
        annex.run(duration);
        for (position, rig) in [&mut self.rig, annex].into_iter().enumerate() {
            let snapshot = Arc::new(rig.snapshot());
            power[position].observe(snapshot.clone(), rig.arbiter.first_poller().settings());
            planner.observe(position, snapshot, power[position].clone(), now);
        }
        planner.update(&Presences::new(), now);
        let room = planner.room(now);
        if *self.room != room {
            self.room = Arc::new(room);
            self.has_changed.set(true);
        }
    }

    /// Closes the connection, and loses the bytes in flight in both directions.
    pub fn cut_link(&mut self) {
        self.broker.close();
        (self.up, self.down, self.broker.output) = Default::default();
    }

    pub fn run(&mut self, duration: Duration) {
        let end = self.now + duration;
        while self.now < end {
            self.step(TICK);
        }
    }

    /// Runs until `holds`, and returns the time that took.
    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl Fn(&mut Self) -> bool) -> Duration {
        let start = self.now;
        while !holds(self) {
            assert!(self.now < start + secs(120), "never saw {what}");
            self.step(TICK);
        }
        self.now - start
    }

    #[track_caller]
    pub fn until_value(&mut self, rest: &str, payload: &str) -> Duration {
        self.until(&format!("{payload} on {rest}"), |world| world.latest(rest) == Some(payload))
    }

    #[track_caller]
    pub fn until_online(&mut self) -> Duration {
        self.until_value("availability", "online")
    }

    /// Runs only the broker. With `is_clock_running` the bridge's process is frozen; without, its machine is suspended.
    pub fn freeze(&mut self, duration: Duration, is_clock_running: bool) {
        self.now += duration;
        self.pass_broker();
        if is_clock_running {
            self.rig.now = self.rig.now.after(duration);
            self.rig.arbiter.advance(self.rig.now);
        } else {
            self.rig.suspend(duration);
        }
    }

    /// Publishes a command, and adds the `time` that `shutdown` and `arm` need.
    pub fn command(&mut self, name: &str, payload: &str) {
        let needs_time = ["shutdown", "arm"].contains(&name);
        let payload = if needs_time { crate::testing::with_time(payload, self.rig.now.wall) } else { payload.into() };
        self.broker.publish(&format!("{ROOT}command/{name}"), &payload, false);
    }

    /// Waits for the next command result.
    #[track_caller]
    pub fn result(&mut self) -> Json {
        let before = self.all("result").len();
        self.until("a result", |world| world.all("result").len() > before);
        self.all_json("result").swap_remove(before)
    }

    pub fn all(&self, rest: &str) -> Vec<&Seen> {
        self.broker.seen.iter().filter(|seen| seen.topic.strip_prefix(ROOT) == Some(rest)).collect()
    }

    pub fn all_json(&self, rest: &str) -> Vec<Json> {
        self.all(rest).iter().map(|seen| serde_json::from_str(&seen.payload).unwrap()).collect()
    }

    pub fn latest(&self, rest: &str) -> Option<&str> {
        let seen = self.broker.seen.iter().rfind(|seen| seen.topic.strip_prefix(ROOT) == Some(rest));
        seen.map(|seen| seen.payload.as_str())
    }

    pub fn session(&self) -> &Session {
        match self.phase.as_ref().unwrap() {
            Phase::Waiting(session, _) | Phase::Connecting(session, _) => session,
            Phase::Connected(active, _) => active.session(),
        }
    }

    pub fn must_yield(&self) -> bool {
        matches!(&self.phase, Some(Phase::Connected(active, _)) if active.must_yield())
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.session().warnings.given.iter().copied().collect()
    }

    /// Asserts that the retained topics match the snapshot, apart from times, counters and the split into parts.
    #[track_caller]
    pub fn assert_mirrored(&mut self) {
        let ups = self.rig.arbiter.first_poller().settings().clone();
        let messages =
            RetainedState::new(ups, &self.settings.broker, Default::default()).everything(&self.rig.snapshot());
        let expected = comparable(messages.iter().map(|message| (&message.topic, &message.payload)));
        let retained = comparable(self.broker.retained.iter());
        let differing: Vec<_> = (expected.keys().chain(retained.keys()))
            .filter(|key| expected.get(*key) != retained.get(*key))
            .map(|key| (key, expected.get(key), retained.get(key)))
            .collect();
        assert!(differing.is_empty(), "{} differ: {:.1500}", differing.len(), format!("{differing:?}"));
    }

    pub fn step(&mut self, duration: Duration) {
        self.now += duration;
        self.rig.run(duration);
        self.run_planner(duration);
        self.pass_broker();
        let bytes = if self.is_link_stuck { Vec::new() } else { self.down.read(self.now) };
        let is_closed = self.broker.has_closed && self.down.is_empty() && !self.is_link_stuck;
        let (phase, mut snapshot) = (self.phase.take().unwrap(), self.rig.snapshot());
        if self.is_polling_stopped {
            snapshot.take_offline(OfflineInfo::new(Cause::Stopped, "the test has stopped it"));
        }
        self.phase = Some(match phase {
            Phase::Waiting(session, until) if self.now >= until => self.connect(session, &snapshot),
            Phase::Connecting(session, connection) => {
                self.await_connack(session, connection, &bytes, is_closed, &snapshot)
            }
            Phase::Connected(active, wake) => self.serve(active, wake, &bytes, is_closed, &snapshot),
            waiting @ Phase::Waiting(..) => waiting,
        });
    }

    fn pass_broker(&mut self) {
        if !self.is_link_stuck {
            self.broker.receive(&self.up.read(self.now));
        }
        self.broker.advance(self.now);
        self.down.write(&std::mem::take(&mut self.broker.output), self.network, self.now);
    }

    fn connect(&mut self, session: Session, snapshot: &Snapshot) -> Phase {
        if self.is_broker_away || self.is_link_stuck {
            return self.fail(session, &Failure::Unreachable(std::io::ErrorKind::ConnectionRefused.into()), snapshot);
        }
        self.cut_link();
        self.broker.open();
        let mut connection =
            Connection::new(&session.connect_options(), None, self.negotiation.features(), self.rig.now.instant);
        self.write(&mut connection);
        Phase::Connecting(session, connection)
    }

    fn fail(&mut self, mut session: Session, failure: &Failure, snapshot: &Snapshot) -> Phase {
        if self.negotiation.failed(failure) {
            return self.connect(session, snapshot);
        }
        session.note_connect_failure(failure);
        self.pause(session, snapshot)
    }

    fn pause(&self, mut session: Session, snapshot: &Snapshot) -> Phase {
        session.observe(&self.room);
        let until = self.now + session.next_pause(snapshot);
        Phase::Waiting(session, until)
    }

    fn await_connack(
        &mut self,
        session: Session,
        mut connection: Connection,
        bytes: &[u8],
        is_closed: bool,
        snapshot: &Snapshot,
    ) -> Phase {
        let now = self.rig.now.instant;
        connection.receive(bytes, now);
        match connection.next_event(now) {
            Ok(Some(_)) if self.negotiation.accepted() => {
                self.connected_at = self.now;
                self.serve(ActiveSession::new(session, connection, snapshot, now), now, &[], false, snapshot)
            }
            Ok(Some(_)) => {
                connection.disconnect();
                self.broker.receive(connection.unwritten());
                self.connect(session, snapshot)
            }
            Ok(None) if is_closed => self.fail(session, &Failure::Closed, snapshot),
            Ok(None) => Phase::Connecting(session, connection),
            Err(failure) => self.fail(session, &failure, snapshot),
        }
    }

    /// Advances the session only when the driver would, so that a timer missing from its wake time fails a test.
    fn serve(
        &mut self,
        mut active: ActiveSession,
        wake: Instant,
        bytes: &[u8],
        is_closed: bool,
        snapshot: &Snapshot,
    ) -> Phase {
        let (now, taken) = (self.rig.now, self.results_taken);
        while active.wants_results()
            && let Some(result) = self.rig.results.get(self.results_taken)
        {
            active.report(result);
            self.results_taken += 1;
        }
        if !bytes.is_empty() {
            active.connection().receive(bytes, now.instant);
            self.commands_read += String::from_utf8_lossy(bytes).matches(r#""confirm": "hall"}"#).count();
        }
        let is_woken =
            self.has_changed.take() || !bytes.is_empty() || taken != self.results_taken || now.instant >= wake;
        active.observe(&self.room);
        let outcome = if is_woken { active.advance(snapshot, now) } else { Ok(wake) };
        self.write(active.connection());
        match outcome.and_then(|wake| if is_closed { Err(Failure::Closed) } else { Ok(wake) }) {
            Ok(wake) => {
                assert!(wake > now.instant, "the driver would spin");
                active.take_requests().into_iter().for_each(|request| self.rig.submit(request));
                self.stored_list = active.take_changed_list().or(self.stored_list.take());
                Phase::Connected(active, wake)
            }
            Err(failure) => {
                let (session, requests) = active.end(&failure, now.instant);
                requests.into_iter().for_each(|request| self.rig.submit(request));
                self.rig.arbiter.first_poller().disarm();
                self.cut_link();
                self.pause(session, snapshot)
            }
        }
    }

    fn write(&mut self, connection: &mut Connection) {
        self.up.write(connection.unwritten(), self.network, self.now);
        connection.mark_written(connection.unwritten().len());
    }
}

pub fn slow(bits_per_second: u32) -> Network {
    Network { delay: ms(40), bits_per_second: Some(bits_per_second) }
}

/// Each entity counts as a topic, and may be announced only once.
fn comparable<'a>(topics: impl Iterator<Item = (&'a String, &'a String)>) -> BTreeMap<String, Json> {
    let mut all = BTreeMap::new();
    for (topic, payload) in
        topics.filter(|(topic, _)| !topic.contains("/command/") && !topic.ends_with("/output_energy"))
    {
        let mut json = serde_json::from_str(payload).unwrap_or_else(|_| Json::from(payload.as_str()));
        if let Some(components) = json["components"].as_object() {
            for entity in components.values().filter(|entity| entity["unique_id"].is_string()) {
                let announced = Json::from([entity.clone(), json["device"].clone(), json["availability"].clone()]);
                assert!(all.insert(entity["unique_id"].to_string(), announced).is_none(), "twice: {entity}");
            }
            continue;
        }
        if let Some(object) = json.as_object_mut() {
            object.retain(|key, _| {
                !["time", "output_energy"].contains(&key.as_str()) && (!topic.ends_with("/link") || key == "online")
            });
        }
        all.insert(topic.clone(), json);
    }
    all
}
