//! A [`FakeUps`] with the real bridge on it, as MQTT and NUT clients see them.

use std::cell::{RefCell, RefMut};
use std::collections::HashMap;
use std::net::Ipv4Addr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use super::fake_ups::FakeUps;
use crate::config;
use crate::handle::{Control, UpsKey};
use crate::mapping::{Line, Mapping};
use crate::outputs::mqtt::{Deadbands, RetainedState};
use crate::outputs::nut::{Answer, Connection, Server};
use crate::testing::{self, Ending, NutFeeder, Rig, ms, secs};
use crate::text::parse_yaml;
use crate::ups::{Snapshot, UpsSettings};

/// The seconds that one step simulates.
pub const STEP: f64 = 0.25;
/// The bus task sends a snapshot at least every 2 s.
const STEPS_PER_HEARTBEAT: u32 = 8;
const KEY: UpsKey = UpsKey(1);

pub struct Site {
    pub rig: Rig,
    ups: Rc<RefCell<FakeUps>>,
    outputs: Rc<RefCell<Outputs>>,
    settings: Arc<UpsSettings>,
    nut: String,
    steps: u32,
    /// A script sends a cancel 8 times a second.
    pub is_flooded: bool,
    /// Set while the process is paused: the pause's length in steps, and the steps that are left.
    pause: Option<(u32, u32)>,
    /// Set if the pause is the time between two runs of the bridge.
    ending: Option<Ending>,
}

pub struct Outputs {
    mqtt_state: RetainedState,
    /// By the topic's last level.
    retained: HashMap<String, String>,
    server: Server,
    feeder: NutFeeder,
    /// One NUT client with no login, and one logged in as `nas`.
    clients: [Connection; 2],
    /// A primary has set `FSD`, which MQTT knows nothing of.
    pub is_forced: bool,
    /// The first disagreement between MQTT and NUT.
    pub disagreement: Option<String>,
}

impl Site {
    /// `ups_keys` are further YAML keys of the UPS, and `nas` those of that login.
    pub fn new(ups: FakeUps, mapping: &Arc<Mapping>, ups_keys: &str, nas: &str) -> Self {
        let nut = format!(
            "{{users: [{{name: nas, password: a, {nas}}}, {{name: main, password: a, role: primary, commands: true}}]}}"
        );
        let settings = testing::config(mapping, &format!("id: ups, {ups_keys}"));
        let settings = testing::plan(&format!("nut: {nut}"), &[settings]).unwrap().1.remove(0);
        let ups = Rc::new(RefCell::new(ups));
        let mut rig = new_rig(&settings, &ups);
        let outputs = start_outputs(&mut rig, &settings, &nut);
        Self { rig, ups, outputs, settings, nut, steps: 0, is_flooded: false, pause: None, ending: None }
    }

    /// The clients keep their last values until the bridge has started again, `downtime` seconds later.
    pub fn restart_bridge(&mut self, ending: Ending, downtime: f64) {
        self.pause(downtime.max(STEP));
        // A bridge that is already down can't end again, but its host can still lose power.
        if self.ending.is_none() || matches!(ending, Ending::PowerCut { .. }) {
            self.ending = Some(ending);
        }
    }

    pub fn is_restarting(&self) -> bool {
        self.ending.is_some()
    }

    pub fn ups(&self) -> RefMut<'_, FakeUps> {
        self.ups.borrow_mut()
    }

    pub fn outputs(&self) -> RefMut<'_, Outputs> {
        self.outputs.borrow_mut()
    }

    pub fn pause(&mut self, seconds: f64) {
        let steps = (seconds / STEP).ceil() as u32;
        let (so_far, left) = self.pause.map_or((0, 0), |(length, left)| (length - left, left));
        self.pause = Some((so_far + steps.max(left), steps.max(left)));
    }

    pub fn is_paused(&self) -> bool {
        self.pause.is_some()
    }

    pub fn step(&mut self) {
        self.ups().advance(STEP);
        if let Some((steps, left)) = &mut self.pause {
            *left -= 1;
            if *left == 0 {
                let length = ms((STEP * 1000.0) as u64) * *steps;
                if let Some(ending) = self.ending.take() {
                    self.rig.restart(ending, length);
                    self.outputs = start_outputs(&mut self.rig, &self.settings, &self.nut);
                } else {
                    self.rig.pause(length);
                }
                self.pause = None;
            }
            return;
        }
        if self.is_flooded {
            (0..2).for_each(|_| self.rig.send("cancel_battery_test", ""));
        }
        self.rig.run(ms((STEP * 1000.0) as u64));
        self.rig.requests.clear();
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_HEARTBEAT) {
            let snapshot = self.rig.snapshot();
            self.outputs().observe(&snapshot);
        }
    }

    /// The retained payload under `state/`, or `availability`.
    pub fn mqtt(&self, key: &str) -> String {
        self.outputs().mqtt(key).into()
    }

    /// A variable's value or an error, for the client with no login (0) or for `nas` (1).
    pub fn nut(&self, client: usize, variable: &str) -> String {
        self.outputs().nut(client, variable, self.rig.now.instant)
    }

    /// Sends `lines` on a new connection, disconnects, and returns the last reply.
    pub fn send_nut(&mut self, lines: &[&str]) -> String {
        let (now, server) = (self.rig.now.instant, &mut self.outputs.borrow_mut().server);
        let mut connection = server.connect(Ipv4Addr::LOCALHOST.into());
        let reply = lines.iter().fold(String::new(), |_, line| ask(server, &mut connection, line, now));
        server.disconnect(&mut connection, now);
        for (_, control) in server.take_notes() {
            match control {
                Control::Note(note) => self.rig.arbiter.first_poller().add_note(note),
                Control::Event(event) => self.rig.arbiter.first_poller().add_event(event, self.rig.now),
                _ => unreachable!(),
            }
        }
        reply
    }
}

pub fn new_rig(settings: &Arc<UpsSettings>, ups: &Rc<RefCell<FakeUps>>) -> Rig {
    let mut rig = Rig::new(std::slice::from_ref(settings)).recording();
    rig.slaves.insert(settings.unit, ups.clone());
    // A long reply at a low rate outlasts the timeout, which is for its first bytes.
    let line = rig.line;
    rig.wire = Box::new(move |_, reply| {
        let arrival = |index: usize| Line::TURNAROUND + line.wire_time(reply.len().min((index + 1) * 48));
        reply.chunks(48).enumerate().map(|(index, piece)| (arrival(index), piece.into())).collect()
    });
    rig
}

fn start_outputs(rig: &mut Rig, settings: &Arc<UpsSettings>, nut: &str) -> Rc<RefCell<Outputs>> {
    let (plan, upss) = testing::plan(&format!("nut: {nut}"), std::slice::from_ref(settings)).unwrap();
    let nut =
        config::nut::settings(&parse_yaml("test", nut).unwrap(), &Default::default(), &upss, &plan, &mut Vec::new());
    let mut server = Server::new(nut.unwrap(), &[KEY]);
    let mut clients = [(); 2].map(|()| server.connect(Ipv4Addr::LOCALHOST.into()));
    for line in ["USERNAME nas", "PASSWORD a", "LOGIN ups"] {
        assert_eq!(ask(&mut server, &mut clients[1], line, rig.now.instant), "OK");
    }
    let mqtt_state = RetainedState::new(settings.clone(), &testing::broker("", "enabled: false"), Deadbands::default());
    let outputs = Rc::new(RefCell::new(Outputs {
        mqtt_state,
        retained: HashMap::new(),
        server,
        feeder: NutFeeder::new(plan, &upss, rig.now.instant),
        clients,
        is_forced: false,
        disagreement: None,
    }));
    let shared = outputs.clone();
    rig.watcher = Box::new(move |_, snapshot, _| shared.borrow_mut().observe(snapshot));
    outputs
}

/// Sends one NUT line, and returns the reply's quoted value, or else the whole reply.
pub fn ask(server: &mut Server, connection: &mut Connection, line: &str, now: Instant) -> String {
    let Answer::Text(reply) = server.answer(connection, line.as_bytes(), now) else { panic!("{line}") };
    reply.split('"').nth(1).unwrap_or(reply.trim_end()).into()
}

pub fn has(status: &str, flag: &str) -> bool {
    status.split(' ').any(|word| word == flag)
}

impl Outputs {
    fn mqtt(&self, key: &str) -> &str {
        self.retained.get(key).filter(|payload| !payload.is_empty()).map_or("None", String::as_str)
    }

    fn nut(&mut self, client: usize, variable: &str, now: Instant) -> String {
        ask(&mut self.server, &mut self.clients[client], &format!("GET VAR ups {variable}"), now)
    }

    fn observe(&mut self, snapshot: &Snapshot) {
        for message in
            self.mqtt_state.everything(snapshot).into_iter().filter(|message| !message.topic.contains("/module/"))
        {
            self.retained.insert(message.topic.rsplit('/').next().unwrap().into(), message.payload);
        }
        self.feeder.observe(0, snapshot, &mut self.server, snapshot.taken.instant);
        self.feeder.update(&mut self.server, snapshot.taken.instant);
        let status = self.nut(0, "ups.status", snapshot.taken.instant);
        let [availability, state, reason, needed] =
            ["availability", "status", "shutdown_reason", "shutdown_needed"].map(|key| self.mqtt(key));
        // After a pause, or while a UPS that drops requests gets its many tries, NUT is the first to give up.
        let is_unread = snapshot.read_at.is_some_and(|read_at| snapshot.taken.instant >= read_at + secs(15));
        if availability == "online" && is_unread && status == "ERR DATA-STALE" {
            return;
        }
        let agrees = match reason {
            // NUT rides a fault of the line out with its last values.
            "None" if availability != "online" => needed == "None",
            "None" | "not_needed" => {
                needed != "true" && !has(&status, "LB") && (self.is_forced || !has(&status, "FSD"))
            }
            "output_cut" => needed == "true" && (has(&status, "FSD") || (has(&status, "OB") && has(&status, "LB"))),
            _ => {
                needed == "true" && has(&status, "OB") && has(&status, "LB") && (self.is_forced || !has(&status, "FSD"))
            }
        };
        if !agrees || (state == "on_battery" && !has(&status, "OB")) || (state == "battery_test" && has(&status, "OB"))
        {
            let text = format!("MQTT has {state}, {reason} and {needed}, but NUT has {status}");
            self.disagreement.get_or_insert(text);
        }
    }
}
