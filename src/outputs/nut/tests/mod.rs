//! Tests of the NUT server, on real snapshots from the simulator, under a fake clock.

mod connections;
mod protocol;
mod reload;
mod servers;
mod shutdown;
mod status;

use std::cell::RefCell;
use std::net::Ipv4Addr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use super::Settings;
use super::request::split;
use super::server::{Answer, Connection, Server};
use crate::handle::UpsKey;
use crate::testing::{self, NutFeeder, Rig, ms, secs};
use crate::text::{InputError, parse_yaml};
use crate::tools::simulator::Options;
use crate::ups::{Snapshot, UpsSettings};

const EAST: &str = "east-3phase";
/// The key of the simulated UPS.
const HALL: UpsKey = UpsKey(1);
const USERS: &str = "users: [{name: first, password: one, role: primary}, {name: second, password: two}, \
                     {name: operator, password: three, commands: true}], aliases: {ups: hall, qnapups: hall}";

fn settings(keys: &str, upss: &[Arc<UpsSettings>]) -> Result<Settings, InputError> {
    let (plan, upss) = testing::plan(&format!("nut: {{{keys}}}"), upss)?;
    let spec = parse_yaml("test", &format!("{{{keys}}}"))?;
    crate::config::nut::settings(&spec, &Default::default(), &upss, &plan, &mut Vec::new())
}

/// A UPS called `hall`, and a server that sees each of its snapshots.
struct Bench {
    rig: Rig,
    server: Rc<RefCell<Server>>,
    feeder: Rc<RefCell<NutFeeder>>,
    /// `ups.status` after each snapshot, without repeats.
    history: Rc<RefCell<Vec<String>>>,
}

impl Bench {
    /// `ups` and `nut` are further keys of those sections.
    fn starting(family: &str, ups: &str, nut: &str, options: &Options) -> Self {
        let keys = format!("id: hall, {ups}");
        let config = testing::config(&testing::built_in(family), &keys);
        let settings = settings(&format!("{USERS}, {nut}"), std::slice::from_ref(&config)).unwrap();
        let server = Rc::new(RefCell::new(Server::new(settings, &[HALL])));
        let rig = Rig::simulating(family, &keys, options);
        let feeder = Rc::new(RefCell::new(NutFeeder::new(Arc::default(), &[config], rig.now.instant)));
        let mut bench = Self { rig, server, feeder, history: Rc::default() };
        let (server, feeder, history) = (bench.server.clone(), bench.feeder.clone(), bench.history.clone());
        let mut observer = bench.connect();
        bench.rig.watcher = Box::new(move |_, snapshot, _| {
            let mut server = server.borrow_mut();
            feeder.borrow_mut().observe(0, snapshot, &mut server, snapshot.taken.instant);
            feeder.borrow_mut().update(&mut server, snapshot.taken.instant);
            let answer = server.answer(&mut observer, b"GET VAR hall ups.status", snapshot.taken.instant);
            let Answer::Text(line) = answer else { panic!("no text") };
            history.borrow_mut().push(last_word(&line));
            history.borrow_mut().dedup();
        });
        bench
    }

    fn online(family: &str, ups: &str, nut: &str) -> Self {
        let mut bench = Self::starting(family, ups, nut, &Options::default());
        bench.rig.until("online", Snapshot::is_online);
        bench.take_history();
        bench
    }

    /// Reloads with these keys of `nut`, and this list of `servers`.
    fn reload_plan(&mut self, nut: &str, servers: &str) {
        let ups = self.rig.arbiter.first_poller().settings().clone();
        let (plan, upss) = testing::plan(&format!("nut: {{{nut}}}, servers: [{servers}]"), &[ups]).unwrap();
        let spec = parse_yaml("test", &format!("{{{nut}}}")).unwrap();
        let settings = crate::config::nut::settings(&spec, &Default::default(), &upss, &plan, &mut Vec::new());
        self.rig.arbiter.reconfigure(0, upss[0].clone(), self.rig.now);
        self.feeder.borrow_mut().planner.configure(plan, ["hall"].into_iter(), self.rig.now.instant);
        self.server.borrow_mut().reconfigure(settings.unwrap(), &[HALL]);
        self.run(secs(2));
    }

    fn take_history(&self) -> Vec<String> {
        self.history.take()
    }

    /// Runs the simulation, and passes a snapshot on at least every 2 s, as the bus's task does.
    fn run(&mut self, duration: Duration) {
        let end = self.rig.elapsed() + duration;
        while self.rig.elapsed() < end {
            self.rig.run(secs(2).min(end - self.rig.elapsed()));
            let (snapshot, elapsed) = (self.rig.snapshot(), self.rig.elapsed());
            (self.rig.watcher)(0, &snapshot, elapsed);
        }
    }

    /// Directs the simulator, and lets every class be read.
    fn apply_directive(&mut self, line: &str) {
        self.rig.apply_directive(line);
        self.run(secs(10));
    }

    fn connect(&self) -> Connection {
        self.server.borrow_mut().connect(Ipv4Addr::LOCALHOST.into())
    }

    fn identify(&mut self, name: &str, password: &str) -> Connection {
        let mut connection = self.connect();
        self.expect(&mut connection, &[(&format!("USERNAME {name}"), "OK"), (&format!("PASSWORD {password}"), "OK")]);
        connection
    }

    fn log_in(&mut self, name: &str, password: &str, ups: &str) -> Connection {
        let mut connection = self.identify(name, password);
        self.expect(&mut connection, &[(&format!("LOGIN {ups}"), "OK")]);
        connection
    }

    /// The reply without its last line end. A command is run, and gives its outcome, or its id if it is tracked.
    fn send(&mut self, connection: &mut Connection, line: &str) -> String {
        let answer = self.server.borrow_mut().answer(connection, line.as_bytes(), self.rig.now.instant);
        match answer {
            Answer::Text(text) | Answer::Close(text) => text.strip_suffix('\n').unwrap().into(),
            Answer::Command(command) => {
                self.rig.results.clear();
                self.rig.submit(command.request);
                self.rig.run_until("a result", secs(30), |rig| !rig.results.is_empty());
                let outcome = self.rig.results[0].outcome;
                self.server.borrow_mut().tracking.finish(&command.id, outcome);
                if command.is_tracked { command.id } else { outcome.to_string() }
            }
        }
    }

    fn ask(&mut self, line: &str) -> String {
        self.send(&mut self.connect(), line)
    }

    #[track_caller]
    fn expect(&mut self, connection: &mut Connection, dialogue: &[(&str, &str)]) {
        for (request, reply) in dialogue {
            assert_eq!(self.send(connection, request), *reply, "{request}");
        }
    }

    /// The value, or the error's name.
    fn get(&mut self, variable: &str) -> String {
        last_word(&self.ask(&format!("GET VAR hall {variable}")))
    }

    fn status_for(&mut self, connection: &mut Connection) -> String {
        last_word(&self.send(connection, "GET VAR ups ups.status"))
    }

    /// The third word of each row.
    fn names_in(&mut self, list: &str) -> Vec<String> {
        let reply = self.ask(&format!("LIST {list} hall"));
        let rows = reply.lines().filter(|line| line.starts_with(list));
        rows.map(|row| split(row).unwrap().remove(2)).collect()
    }
}

fn last_word(line: &str) -> String {
    split(line).unwrap().pop().unwrap()
}

fn has(status: &str, flag: &str) -> bool {
    status.split(' ').any(|word| word == flag)
}
