//! A server room: fake UPSs, the real pollers, planner and NUT server, and hosts that act as upsmon does.

use std::cell::{RefCell, RefMut};
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::super::fake_ups::{FakeUps, Fault, Quirks};
use super::super::families::Family;
use super::super::site::new_rig;
use super::super::truth::Truth;
use super::host::Host;
use crate::handle::{Control, UpsKey};
use crate::outputs::nut::Server;
use crate::servers::{Action, CommandRun, Plan, SavedServers, ServerStatus};
use crate::testing::{self, Ending, NutFeeder, Rig, built_in};
use crate::text::parse_yaml;
use crate::ups::{Gap, Snapshot, UpsSettings};

pub const STEP: f64 = 0.5;
/// In points a second. At this rate, a UPS's estimate of its runtime is right.
pub const DRAIN_RATE: f64 = 1.0 / 15.0;
const RECHARGE_RATE: f64 = 0.2;
/// The bus task sends a snapshot at least every 2 s.
const STEPS_PER_HEARTBEAT: u32 = 4;
pub const IDS: [&str; 3] = ["a", "b", "c"];
const NUT: &str = "{users: [{name: host, password: a}]}";

pub struct Feed {
    pub rig: Rig,
    ups: Rc<RefCell<FakeUps>>,
    snapshots: Rc<RefCell<VecDeque<Snapshot>>>,
    /// Someone has turned the output off at the panel.
    pub is_switched_off: bool,
    pub is_charging: bool,
}

struct Bridge {
    feeder: NutFeeder,
    nut: Server,
    last_saved: SavedServers,
}

pub struct Room {
    /// Seconds since the story began.
    pub now: f64,
    pub feeds: Vec<Feed>,
    pub hosts: Vec<Host>,
    pub plan: Arc<Plan>,
    /// Each server event as its JSON, with its time and its UPSs added as `at` and `upss`.
    pub events: Vec<Json>,
    /// The time of each wake packet, and the position of its server.
    pub packets: Vec<(f64, usize)>,
    /// The commands that have been started, and that no test has finished yet.
    pub runs: Vec<CommandRun>,
    upss: Vec<Arc<UpsSettings>>,
    /// `None` while the bridge is down.
    bridge: Option<Bridge>,
    /// While the bridge is down: how it has ended, when, and when it starts again.
    downtime: Option<(Ending, f64, f64)>,
    /// The servers' saved state as JSON, and when it was saved. The time is `None` after a reboot.
    disk: Option<(String, Option<f64>)>,
    steps: u32,
}

impl Room {
    /// Each UPS is a family, its quirks, its charge and further YAML keys. `servers` is the YAML list's content.
    pub fn new(upss: &[(&'static Family, Quirks, f64, &str)], servers: &str) -> Self {
        let settings = |(id, (family, _, _, keys)): (&&str, &(&Family, _, _, &str))| {
            let poll = "poll: {status: 1s, alarms: 4s, measurements: 8s}";
            testing::config(&built_in(family.name), &format!("id: {id}, {poll}, {keys}"))
        };
        let settings: Vec<_> = IDS.iter().zip(upss).map(settings).collect();
        let (plan, settings) = testing::plan(&format!("nut: {NUT}, servers: [{servers}]"), &settings).unwrap();
        let feed = |(settings, (family, quirks, charge, _)): (_, &(&'static Family, Quirks, _, _))| {
            let ups = Rc::new(RefCell::new(FakeUps::new(family, quirks.clone(), Truth::new(*charge, DRAIN_RATE))));
            let (mut rig, snapshots) = (new_rig(settings, &ups), Rc::<RefCell<VecDeque<Snapshot>>>::default());
            let queue = snapshots.clone();
            rig.watcher = Box::new(move |_, snapshot, _| queue.borrow_mut().push_back(snapshot.clone()));
            Feed { rig, ups, snapshots, is_switched_off: false, is_charging: true }
        };
        let feeds = settings.iter().zip(upss).map(feed).collect();
        let hosts = plan.servers().map(|server| Host::new(server.clone())).collect();
        let (events, packets, runs, bridge, downtime, disk) = Default::default();
        let mut room = Self {
            now: 0.0,
            feeds,
            hosts,
            plan,
            events,
            packets,
            runs,
            upss: settings,
            bridge,
            downtime,
            disk,
            steps: 0,
        };
        room.start_bridge(Duration::ZERO);
        room
    }

    pub fn instant(&self) -> Instant {
        self.feeds[0].rig.now.instant
    }

    pub fn ups(&self, position: usize) -> RefMut<'_, FakeUps> {
        self.feeds[position].ups.borrow_mut()
    }

    pub fn set_cable(&mut self, position: usize, is_plugged_in: bool) {
        self.ups(position).fault = if is_plugged_in { None } else { Some((Fault::Silence, f64::MAX)) };
    }

    pub fn is_bridge_up(&self) -> bool {
        self.bridge.is_some()
    }

    pub fn restart_bridge(&mut self, ending: Ending, downtime: f64) {
        if self.bridge.take().is_some() {
            self.downtime = Some((ending, self.now, self.now + downtime));
            self.hosts.iter_mut().for_each(Host::lose_connection);
        }
    }

    /// Stops the bridge's process for a while, as a suspended host does. The world stands still too.
    pub fn pause(&mut self, length: Duration) {
        self.feeds.iter_mut().for_each(|feed| feed.rig.pause(length));
        self.plan_step();
    }

    pub fn planner(&mut self) -> &mut crate::servers::Planner {
        &mut self.bridge.as_mut().unwrap().feeder.planner
    }

    /// Who has read an order to stop since the last call, by the key of the UPS whose history says so.
    pub fn take_notes(&mut self) -> Vec<(UpsKey, String)> {
        self.bridge
            .as_mut()
            .unwrap()
            .nut
            .take_notes()
            .into_iter()
            .filter_map(
                |(key, control)| if let Control::Note(note) = control { Some((key, note.text())) } else { None },
            )
            .collect()
    }

    pub fn status(&mut self, position: usize) -> ServerStatus {
        let now = self.instant();
        self.planner().room(now).servers.remove(position)
    }

    /// Ends the oldest command that is running.
    pub fn finish_command(&mut self, failure: Option<&str>) -> CommandRun {
        let (run, now) = (self.runs.remove(0), self.instant());
        let news = self.planner().finish_command(&run, failure.map(String::from), now);
        self.record(news);
        run
    }

    pub fn step(&mut self) {
        (self.now, self.steps) = (self.now + STEP, self.steps + 1);
        self.feeds.iter_mut().for_each(Feed::advance);
        if let Some((ending, since, _)) = self.downtime.take_if(|(_, _, until)| self.now >= *until) {
            let length = Duration::from_secs_f64(self.now - since - STEP);
            for feed in &mut self.feeds {
                feed.rig.restart(ending, length);
                feed.snapshots.borrow_mut().clear();
            }
            let uptime = if let Ending::PowerCut { uptime } = ending { Some(uptime) } else { None };
            if let (Some(_), Some((_, saved_at))) = (uptime, &mut self.disk) {
                *saved_at = None;
            }
            self.start_bridge(uptime.unwrap_or_default());
        }
        if self.is_bridge_up() {
            for feed in &mut self.feeds {
                feed.rig.run(Duration::from_secs_f64(STEP));
                feed.rig.requests.clear();
                feed.rig.disk.received.clear();
                if self.steps.is_multiple_of(STEPS_PER_HEARTBEAT) {
                    feed.snapshots.borrow_mut().push_back(feed.rig.snapshot());
                }
            }
            self.plan_step();
        }
        let (instant, outputs) = (self.instant(), Vec::from_iter(self.feeds.iter().map(Feed::has_output)));
        for host in &mut self.hosts {
            host.step(self.bridge.as_mut().map(|bridge| &mut bridge.nut), &outputs, self.now, instant);
        }
    }

    fn start_bridge(&mut self, uptime: Duration) {
        let spec = parse_yaml("test", NUT).unwrap();
        let settings =
            crate::config::nut::settings(&spec, &Default::default(), &self.upss, &self.plan, &mut Vec::new());
        let nut = Server::new(settings.unwrap(), &[UpsKey(1), UpsKey(2), UpsKey(3)]);
        let mut feeder = NutFeeder::new(self.plan.clone(), &self.upss, self.instant());
        let mut last_saved = SavedServers::default();
        if let Some((json, saved_at)) = &self.disk {
            let same_boot = |time: f64| Gap::SameBoot(Duration::from_secs_f64((self.now - STEP - time).max(0.0)));
            last_saved = serde_json::from_str(json).unwrap();
            feeder.planner.restore(&last_saved, saved_at.map_or(Gap::Reboot { uptime }, same_boot), self.instant());
        }
        self.bridge = Some(Bridge { feeder, nut, last_saved });
    }

    fn plan_step(&mut self) {
        let now = self.instant();
        let Some(Bridge { feeder, nut, last_saved }) = &mut self.bridge else { return };
        for (position, feed) in self.feeds.iter().enumerate() {
            feed.snapshots.borrow_mut().drain(..).for_each(|snapshot| feeder.observe(position, &snapshot, nut, now));
        }
        let actions = feeder.update(nut, now);
        if let Some(state) = feeder.planner.state_to_save(last_saved, now) {
            self.disk = Some((serde_json::to_string(&state).unwrap(), Some(self.now)));
            *last_saved = state;
        }
        self.record(actions);
    }

    fn record(&mut self, actions: impl IntoIterator<Item = Action>) {
        for action in actions {
            match action {
                Action::Announce { upss, event } => {
                    let mut json = serde_json::json!(event);
                    (json["at"], json["text"]) = (self.now.into(), event.text().into());
                    json["upss"] = upss.join(" ").into();
                    self.events.push(json);
                }
                Action::Run(run) => self.runs.push(run),
                Action::SendPacket { server, .. } => {
                    let position = self.plan.find(&server).unwrap();
                    self.packets.push((self.now, position));
                    self.hosts[position].receive_packet(self.now);
                }
            }
        }
    }
}

impl Feed {
    fn has_output(&self) -> bool {
        self.ups.borrow().truth.has_output
    }

    fn advance(&mut self) {
        let mut ups = self.ups.borrow_mut();
        let truth = &mut ups.truth;
        if truth.has_mains && self.is_charging {
            truth.charge = (truth.charge + RECHARGE_RATE * STEP).min(100.0);
        }
        truth.has_output = !self.is_switched_off && (truth.has_output || (truth.has_mains && truth.charge > 0.0));
        ups.advance(STEP);
    }
}
