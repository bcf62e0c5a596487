//! The real arbiter and pollers on a simulated line, under a fake clock.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use super::{Disk, Ending, built_in, config, secs};
use crate::bus::{self, Arbiter, PortError};
use crate::mapping::Line;
use crate::modbus::{Deframer, Found, Frame, Framing, Request, Response};
use crate::poll::Next;
use crate::tools::simulator::{Options, SimulatedUps, Slave};
use crate::ups::gate::{ARM, CommandRequest, CommandResult};
use crate::ups::history::Memory;
use crate::ups::{Cause, Moment, OfflineInfo, Snapshot, UpsSettings};

/// A request that the master put on the line.
#[derive(Clone, Debug)]
pub struct SeenRequest {
    /// The time since the rig started.
    pub at: Duration,
    /// The time since the last byte that reached the master.
    pub after_quiet: Duration,
    /// When the port was last opened.
    pub opened_at: Duration,
    pub unit: u8,
    pub request: Request,
    pub bytes: Vec<u8>,
}

/// Turns a reply (empty if the slave is silent) into the pieces that arrive, each with its delay after the request.
pub type Wire = Box<dyn FnMut(&SeenRequest, Vec<u8>) -> Pieces>;
pub type Pieces = Vec<(Duration, Vec<u8>)>;
/// A piece with these bytes closes the connection.
pub const HANG_UP: &[u8] = b"hang up";
/// Sees each snapshot that would be published, with its UPS's position and the time.
pub type Watcher = Box<dyn FnMut(usize, &Snapshot, Duration)>;

/// A slave made of a closure.
pub struct Answering<F>(pub F);

impl<F: FnMut(&Request) -> Option<Response>> Slave for Answering<F> {
    fn answer(&mut self, request: &Request, _: std::time::Instant) -> Option<Response> {
        self.0(request)
    }
}

/// Delivers `reply` whole and on time.
pub fn clean(line: &Line, reply: Vec<u8>) -> Pieces {
    vec![(Line::TURNAROUND + line.wire_time(reply.len()), reply)]
}

pub struct Rig {
    pub arbiter: Arbiter,
    pub slaves: BTreeMap<u8, Rc<RefCell<dyn Slave>>>,
    pub wire: Wire,
    pub line: Line,
    pub now: Moment,
    pub requests: Vec<SeenRequest>,
    pub results: Vec<CommandResult>,
    pub watcher: Watcher,
    /// The records of the first UPS, after [`recording`](Self::recording).
    pub disk: Disk,
    simulated: Option<Rc<RefCell<SimulatedUps>>>,
    framing: Framing,
    started: Moment,
    last_byte: Duration,
    /// In the future while the port is closed.
    opened_at: Duration,
    is_open: bool,
    arriving: VecDeque<(Duration, Vec<u8>)>,
}

impl Rig {
    /// A rig with no slaves yet. The wall clock starts at 12:00 UTC on 1 July 2027.
    pub fn new(configs: &[Arc<UpsSettings>]) -> Self {
        let now = Moment { wall: "2027-07-01T12:00:00Z".parse().unwrap(), instant: std::time::Instant::now() };
        let line = configs[0].line;
        Self {
            arbiter: Arbiter::new(
                &bus::Settings { upss: configs.into(), ..bus::Settings::of(configs[0].clone()) },
                now,
            ),
            slaves: BTreeMap::new(),
            wire: Box::new(move |_, reply| clean(&line, reply)),
            line,
            now,
            requests: Vec::new(),
            results: Vec::new(),
            watcher: Box::new(|_, _, _| {}),
            disk: Disk::default(),
            simulated: None,
            framing: configs[0].device.framing(&line),
            started: now,
            last_byte: Duration::ZERO,
            opened_at: Duration::ZERO,
            is_open: false,
            arriving: VecDeque::new(),
        }
    }

    pub fn with_slave(config: Arc<UpsSettings>, slave: impl Slave + 'static) -> Self {
        let mut rig = Self::new(std::slice::from_ref(&config));
        rig.slaves.insert(config.unit, Rc::new(RefCell::new(slave)));
        rig
    }

    /// A built-in mapping against its own simulator, not yet started.
    pub fn simulating(name: &str, keys: &str, options: &Options) -> Self {
        Self::simulating_own(&built_in(name), keys, options)
    }

    pub fn simulating_own(mapping: &Arc<crate::mapping::Mapping>, keys: &str, options: &Options) -> Self {
        Self::simulating_with(config(mapping, keys), options)
    }

    fn simulating_with(config: Arc<UpsSettings>, options: &Options) -> Self {
        let simulated = Rc::new(RefCell::new(SimulatedUps::new(config.mapping.clone(), options).unwrap()));
        let mut rig = Self::new(std::slice::from_ref(&config));
        rig.slaves.insert(config.unit, simulated.clone());
        Self { simulated: Some(simulated), ..rig }
    }

    /// A built-in mapping against its own simulator, run until the UPS is online.
    pub fn online(name: &str, keys: &str) -> Self {
        let mut rig = Self::simulating(name, keys, &Options::default());
        rig.until("online", Snapshot::is_online);
        rig
    }

    /// Makes the first UPS keep a history, starting with none.
    pub fn recording(mut self) -> Self {
        self.arbiter.first_poller().start_recording(self.now);
        self.restore(Memory::default());
        self
    }

    /// Ends the bridge, and starts it again `downtime` later with what it has saved.
    pub fn restart(&mut self, ending: Ending, downtime: Duration) {
        let memory = self.restart_with_slow_store(ending, downtime);
        self.restore(memory);
    }

    /// Like [`restart`](Self::restart), but returns the store's answer for the caller to [`restore`](Self::restore).
    pub fn restart_with_slow_store(&mut self, ending: Ending, downtime: Duration) -> Memory {
        let settings = self.arbiter.first_poller().settings().clone();
        if ending == Ending::Stop {
            self.arbiter.interrupt(&OfflineInfo::new(Cause::Stopped, "the bridge was stopped"), self.now);
            self.collect();
        }
        self.now = self.now.after(downtime);
        self.arbiter = Arbiter::new(&bus::Settings::of(settings), self.now);
        self.arbiter.first_poller().start_recording(self.now);
        (self.is_open, self.opened_at) = (false, self.elapsed());
        self.arriving.clear();
        self.disk.recall(ending, self.now.instant)
    }

    pub fn restore(&mut self, memory: Memory) {
        self.arbiter.first_poller().restore(memory, self.now);
    }

    /// Sets the wall clock forward or back.
    pub fn step_clock(&mut self, seconds: i64) {
        self.started.wall += SignedDuration::from_secs(seconds);
        self.now.wall += SignedDuration::from_secs(seconds);
    }

    /// Directs the simulator.
    pub fn apply_directive(&mut self, line: &str) {
        self.simulated.as_ref().unwrap().borrow_mut().apply_directive(line).unwrap();
    }

    /// Lets `change` replace the answer of unit 1.
    pub fn intercept(&mut self, change: impl FnMut(&Request, Option<Response>) -> Option<Response> + 'static) {
        struct Intercepted<F>(Rc<RefCell<dyn Slave>>, F);
        impl<F: FnMut(&Request, Option<Response>) -> Option<Response>> Slave for Intercepted<F> {
            fn answer(&mut self, request: &Request, now: std::time::Instant) -> Option<Response> {
                let answer = self.0.borrow_mut().answer(request, now);
                self.1(request, answer)
            }
        }
        let inner = self.slaves[&1].clone();
        self.slaves.insert(1, Rc::new(RefCell::new(Intercepted(inner, change))));
    }

    /// Simulates a suspend of the host: the wall clock moves on, but the monotonic clock does not.
    pub fn suspend(&mut self, duration: Duration) {
        self.started.wall += duration;
        self.now.wall += duration;
    }

    pub fn elapsed(&self) -> Duration {
        self.now.instant - self.started.instant
    }

    pub fn snapshot_of(&mut self, member: usize) -> Snapshot {
        self.arbiter.poller(member).unwrap().snapshot(self.now)
    }

    pub fn snapshot(&mut self) -> Snapshot {
        self.snapshot_of(0)
    }

    /// The value of `key`, as its `state/` topic would show it.
    pub fn value(&mut self, key: &str) -> String {
        self.snapshot().value(key).to_string()
    }

    pub fn writes(&self) -> Vec<&SeenRequest> {
        self.requests.iter().filter(|sent| sent.request.is_write()).collect()
    }

    pub fn submit(&mut self, request: CommandRequest) {
        self.arbiter.poller(0).unwrap().submit(0, request, self.now);
        self.collect();
    }

    /// Sends a command without waiting for its result. A guarded command or `arm` gets a `time`, and "" means `PRESS`.
    pub fn send(&mut self, command: &str, payload: &str) {
        let settings = self.arbiter.first_poller().settings().clone();
        let needs_time = command == ARM || settings.guarded_commands().any(|guarded| guarded.name == command);
        let payload = if payload.is_empty() { "PRESS" } else { payload };
        let payload = if needs_time { with_time(payload, self.now.wall) } else { payload.into() };
        self.submit(CommandRequest { command: command.into(), payload: payload.into(), ..CommandRequest::default() });
    }

    pub fn command(&mut self, command: &str, payload: &str) -> CommandResult {
        let before = self.results.len();
        self.send(command, payload);
        self.run_until("a result", secs(30), |rig| rig.results.len() > before);
        self.results[before].clone()
    }

    pub fn run(&mut self, duration: Duration) {
        let end = self.elapsed() + duration;
        while self.elapsed() < end {
            self.step(end);
        }
    }

    /// Returns the time that it took.
    #[track_caller]
    pub fn run_until(&mut self, what: &str, limit: Duration, mut is_done: impl FnMut(&mut Self) -> bool) -> Duration {
        let start = self.elapsed();
        while !is_done(self) {
            assert!(self.elapsed() < start + limit, "never saw {what}; link: {:?}", self.snapshot().link);
            self.step(start + limit);
        }
        self.elapsed() - start
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl Fn(&Snapshot) -> bool) -> Duration {
        self.run_until(what, secs(180), |rig| holds(&rig.snapshot()))
    }

    #[track_caller]
    pub fn until_value(&mut self, key: &str, value: &str) -> Duration {
        self.until(&format!("{key} = {value}"), |snapshot| snapshot.value(key).to_string() == value)
    }

    /// Runs until every point has been tried, or the UPS is offline for a reason.
    #[track_caller]
    pub fn read_all(&mut self) -> Snapshot {
        self.run_until("a full reading", secs(600), |rig| rig.arbiter.poller(0).unwrap().has_read_all());
        self.arbiter.first_poller().single_reading(self.now)
    }

    /// Does what the bus task does between two wake-ups.
    pub fn step(&mut self, end: Duration) {
        if !self.is_open {
            self.now = self.started.after(self.opened_at.min(end).max(self.elapsed()));
            self.is_open = self.elapsed() >= self.opened_at;
            if self.is_open {
                self.arbiter.port_opened(self.now);
            }
        } else if self.arbiter.wants_reopening(self.now) {
            self.close(None);
        } else {
            self.exchange(end);
        }
        self.arbiter.advance(self.now);
        self.collect();
    }

    /// Simulates a stopped process. A reply that comes meanwhile waits in the port's buffer.
    pub fn pause(&mut self, duration: Duration) {
        self.now = self.now.after(duration);
        let elapsed = self.elapsed();
        while let Some((_, bytes)) = self.arriving.pop_front_if(|(at, _)| *at <= elapsed) {
            self.arbiter.receive(&bytes, self.now);
            self.collect();
        }
        self.arbiter.advance(self.now);
        self.collect();
    }

    /// The far end closes the connection.
    pub fn hang_up(&mut self) {
        let device = self.arbiter.first_poller().settings().device.clone();
        self.close(Some(PortError::HungUp(device)));
    }

    /// Puts bytes on the line that no request has called for.
    pub fn inject(&mut self, at: Duration, bytes: Vec<u8>) {
        self.arriving.insert(self.arriving.partition_point(|(other, _)| *other <= at), (at, bytes));
    }

    fn close(&mut self, error: Option<PortError>) {
        self.opened_at = self.elapsed() + self.arbiter.port_closed(error.as_ref(), self.now);
        self.is_open = false;
        // A serial line goes on, and so does a transparent server.
        self.arriving.retain(|(at, bytes)| self.framing != Framing::Tcp && *at >= self.opened_at && bytes != HANG_UP);
    }

    fn exchange(&mut self, end: Duration) {
        match self.arbiter.transmit(self.now) {
            Next::Now(bytes) => self.answer_request(bytes),
            Next::WaitUntil(wake) => {
                assert!(wake > self.now.instant, "the bus would spin");
                let arrival = self.arriving.front().map_or(end, |(at, _)| *at);
                self.now = self.started.after((wake - self.started.instant).min(arrival).min(end).max(self.elapsed()));
                let elapsed = self.elapsed();
                match self.arriving.pop_front_if(|(at, _)| *at <= elapsed) {
                    Some((_, bytes)) if bytes == HANG_UP => self.hang_up(),
                    Some((_, bytes)) => {
                        self.last_byte = elapsed;
                        self.arbiter.receive(&bytes, self.now);
                    }
                    None => {}
                }
            }
        }
    }

    fn answer_request(&mut self, bytes: Vec<u8>) {
        let mut deframer = Deframer::for_requests(self.framing);
        deframer.push(&bytes);
        let Some(Found::Frame(frame)) = deframer.find_at_end() else { panic!("a malformed frame: {bytes:02X?}") };
        let request = Request::decode(&frame.pdu).unwrap();
        let answer =
            self.slaves.get(&frame.unit).and_then(|slave| slave.borrow_mut().answer(&request, self.now.instant));
        let reply =
            answer.map(|answer| self.framing.encode(&Frame { pdu: request.encode_response(&answer), ..frame.clone() }));
        let request_end = self.elapsed() + self.line.wire_time(bytes.len());
        let sent = SeenRequest {
            at: self.elapsed(),
            after_quiet: self.elapsed() - self.last_byte,
            opened_at: self.opened_at,
            unit: frame.unit,
            request,
            bytes,
        };
        for (delay, piece) in
            (self.wire)(&sent, reply.unwrap_or_default()).into_iter().filter(|(_, piece)| !piece.is_empty())
        {
            self.inject(request_end + delay, piece);
        }
        self.requests.push(sent);
    }

    fn collect(&mut self) {
        let elapsed = self.elapsed();
        for (member, poller) in self.arbiter.pollers().enumerate() {
            self.results.extend(poller.take_results().into_iter().map(|(_, result)| result));
            if member == 0 {
                self.disk.write(poller.take_records(self.now), self.now.instant);
            }
            if poller.take_changed() {
                (self.watcher)(member, &poller.snapshot(self.now), elapsed);
            }
        }
    }
}

/// A recording rig for each UPS, against its own simulator. All have the same clock.
pub fn rigs_side_by_side(upss: &[Arc<UpsSettings>]) -> Vec<Rig> {
    let start = Rig::new(upss).now;
    let rig = |ups: &Arc<UpsSettings>| {
        let arbiter = Arbiter::new(&bus::Settings::of(ups.clone()), start);
        Rig { arbiter, now: start, started: start, ..Rig::simulating_with(ups.clone(), &Options::default()) }
            .recording()
    };
    upss.iter().map(rig).collect()
}

/// Adds a `time` unless the payload has one. Each time is unique, even while the clock stands still.
pub fn with_time(payload: &str, now: Timestamp) -> String {
    thread_local! { static COUNT: std::cell::Cell<i64> = const { std::cell::Cell::new(0) }; }
    let time = now + jiff::SignedDuration::from_nanos(COUNT.replace(COUNT.get() + 1));
    let bare = payload.trim_start_matches('\u{FEFF}').trim();
    match bare.strip_prefix('{').map(str::trim_start) {
        Some(_) if payload.contains(r#""time""#) => payload.into(),
        Some("}") => format!(r#"{{"time": "{time}"}}"#),
        Some(_) => payload.replacen('{', &format!(r#"{{"time": "{time}", "#), 1),
        None => {
            let value = serde_json::from_str::<String>(bare).unwrap_or_else(|_| bare.into());
            serde_json::json!({"value": value, "time": time.to_string()}).to_string()
        }
    }
}
