//! Simulated UPSs, the real planner and notifier, and receivers that answer as a test tells them to.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use crate::handle::UpsKey;
use crate::mapping::Severity;
use crate::outputs::notify::message::Message;
use crate::outputs::notify::notifier::Notifier;
use crate::outputs::notify::retries::{Failure, FailureKind};
use crate::outputs::notify::route::Parcel;
use crate::outputs::notify::settings::Settings;
use crate::servers::{Action, Plan, Planner, Presences, Room};
use crate::store::List;
use crate::testing::{self, Ending, Rig, built_in};
use crate::text::parse_yaml;
use crate::ups::{EventKind, Moment, PowerStatus, UpsSettings};

pub const STEP: f64 = 0.25;
pub const EAST: &str = "east-3phase";
pub const REBOOT: Ending = Ending::PowerCut { uptime: Duration::from_secs(1) };
/// How long a receiver that never answers holds a delivery up.
const TIMEOUT: f64 = 15.0;

#[derive(Clone, Debug, Default)]
pub enum Answer {
    #[default]
    Accept,
    Fail(FailureKind),
    Hang,
}

pub const AWAY: Answer = Answer::Fail(FailureKind::Temporary { retry_after: None });

#[derive(Default)]
pub struct Receiver {
    pub answer: Answer,
    /// The messages that it has accepted, each with the time.
    pub got: Vec<(f64, Message)>,
    /// The time of each try, and the recipients that it was limited to.
    pub tries: Vec<(f64, Option<Vec<String>>)>,
    hangs_until: Option<f64>,
}

pub struct World {
    /// Seconds since the world began.
    pub now: f64,
    pub rigs: Vec<Rig>,
    /// In the order of `notify`.
    pub receivers: Vec<Receiver>,
    pub notifier: Notifier,
    pub disk: HashMap<Arc<str>, List>,
    /// Otherwise a server's command never ends.
    pub do_commands_fail: bool,
    settings: Settings,
    upss: Vec<(Arc<UpsSettings>, PowerStatus)>,
    plan: Arc<Plan>,
    planner: Planner,
    room: Arc<Room>,
}

/// Each of `targets` has a target's keys, as in `type: ntfy, level: info`. It gets a URL by its position.
pub fn settings(targets: &[&str]) -> Settings {
    let entry = |(position, keys): (usize, &&str)| {
        let mail = format!("url: 'smtp://mail.example.org', from: a@example.org, to: b{position}@example.org");
        let rest = if keys.contains("mail") { mail } else { format!("url: 'https://example.org/secret{position}'") };
        parse_yaml("test", &format!("{{{keys}, {rest}}}")).unwrap()
    };
    let specs: Vec<_> = targets.iter().enumerate().map(entry).collect();
    let targets = crate::config::notify::targets(&specs, &Default::default(), &mut Vec::new()).unwrap();
    Settings { targets, can_stop_servers: true }
}

impl World {
    /// One EAST, which is online. It is 14:00:10 in its time zone.
    pub fn new(targets: &[&str]) -> Self {
        Self::with(&[(EAST, "id: hall, name: Server room UPS")], "", targets).started()
    }

    /// Each UPS is a family and its keys. `sections` are further ones of the configuration, as in `servers: [...]`.
    pub fn with(upss: &[(&str, &str)], sections: &str, targets: &[&str]) -> Self {
        let configure = |(family, keys): &(&str, &str)| {
            testing::config(&built_in(family), &format!("timezone: Europe/Berlin, {keys}"))
        };
        let (plan, upss) = testing::plan(sections, &upss.iter().map(configure).collect::<Vec<_>>()).unwrap();
        let rigs = testing::rigs_side_by_side(&upss);
        let start = rigs[0].now;
        let mut world = Self {
            now: 0.0,
            rigs,
            receivers: targets.iter().map(|_| Receiver::default()).collect(),
            notifier: Notifier::new(start.instant),
            disk: HashMap::new(),
            do_commands_fail: false,
            settings: settings(targets),
            upss: upss.into_iter().map(|ups| (ups, PowerStatus::default())).collect(),
            plan,
            planner: Planner::new(start.instant),
            room: Arc::default(),
        };
        world.start_bridge();
        world
    }

    pub fn started(mut self) -> Self {
        self.run(10.0);
        self
    }

    pub fn moment(&self) -> Moment {
        self.rigs[0].now
    }

    fn start_bridge(&mut self) {
        let now = self.moment();
        (self.notifier, self.planner) = (Notifier::new(now.instant), Planner::new(now.instant));
        self.planner.configure(self.plan.clone(), self.upss.iter().map(|(ups, _)| ups.id.as_str()), now.instant);
        self.upss.iter_mut().for_each(|(_, power)| *power = PowerStatus::default());
        self.receivers.iter_mut().for_each(|receiver| receiver.hangs_until = None);
        self.configure();
        self.notifier.restore(self.disk.clone(), now);
    }

    fn configure(&mut self) {
        let watched = |(key, (rig, (ups, _))): (u64, (&mut Rig, &(Arc<UpsSettings>, _)))| {
            (UpsKey(key), ups.clone(), Arc::new(rig.snapshot()))
        };
        let upss = (1..).zip(self.rigs.iter_mut().zip(&self.upss)).map(watched).collect();
        self.notifier.configure(&self.settings, upss, self.rigs[0].now.instant);
    }

    pub fn reload(&mut self, targets: &[&str]) -> &mut Self {
        self.settings = settings(targets);
        self.receivers.resize_with(targets.len(), Receiver::default);
        self.configure();
        self
    }

    pub fn restart(&mut self, ending: Ending, downtime: f64) -> &mut Self {
        if ending == Ending::Stop {
            self.notify(true);
        }
        self.rigs.iter_mut().for_each(|rig| rig.restart(ending, Duration::from_secs_f64(downtime)));
        self.now += downtime;
        self.start_bridge();
        self
    }

    /// Directs every simulator. Directives are separated by semicolons.
    pub fn tell(&mut self, directives: &str) -> &mut Self {
        for rig in &mut self.rigs {
            directives.split(';').for_each(|directive| rig.apply_directive(directive));
        }
        self
    }

    pub fn answer(&mut self, receiver: usize, answer: Answer) -> &mut Self {
        self.receivers[receiver].answer = answer;
        self
    }

    pub fn answer_all(&mut self, answer: &Answer) {
        self.receivers.iter_mut().for_each(|receiver| receiver.answer = answer.clone());
    }

    pub fn run(&mut self, seconds: f64) -> &mut Self {
        (0..(seconds / STEP) as u32).for_each(|_| self.step());
        self
    }

    pub fn step(&mut self) {
        self.now += STEP;
        for (position, (rig, (ups, power))) in self.rigs.iter_mut().zip(&mut self.upss).enumerate() {
            rig.run(Duration::from_secs_f64(STEP));
            rig.requests.clear();
            rig.disk.received.clear();
            let snapshot = Arc::new(rig.snapshot());
            power.observe(snapshot.clone(), ups);
            self.planner.observe(position, snapshot, power.clone(), rig.now.instant);
        }
        let now = self.moment();
        for action in self.planner.update(&Presences::new(), now.instant) {
            let action = match action {
                Action::Run(run) if self.do_commands_fail => {
                    self.planner.finish_command(&run, Some("failed".into()), now.instant)
                }
                action => Some(action),
            };
            let Some(Action::Announce { upss, event }) = action else { continue };
            for (rig, _) in
                self.rigs.iter_mut().zip(&self.upss).filter(|(_, (ups, _))| upss.iter().any(|id| **id == ups.id))
            {
                rig.arbiter.first_poller().add_event(EventKind::Server(event.clone()), now);
            }
        }
        let room = self.planner.room(now.instant);
        if *self.room != room {
            self.room = Arc::new(room);
        }
        for (receiver, target) in self.receivers.iter_mut().zip(&self.settings.targets) {
            if receiver.hangs_until.take_if(|until| self.now >= *until).is_some() {
                self.notifier.finish(&target.key, Err(Failure::temporary("it does not answer")), now.instant);
            }
        }
        self.notify(false);
    }

    fn notify(&mut self, is_exiting: bool) {
        let now = self.moment();
        loop {
            let snapshots = self.rigs.iter_mut().map(|rig| Arc::new(rig.snapshot())).collect();
            let parcels = self.notifier.update(snapshots, self.room.clone(), is_exiting, now);
            self.disk.extend(self.notifier.take_saved());
            self.disk.retain(|_, list| !list.is_empty());
            if parcels.is_empty() {
                return;
            }
            parcels.into_iter().for_each(|parcel| self.deliver(parcel));
        }
    }

    fn deliver(&mut self, Parcel { target, message, only_for }: Parcel) {
        let receiver = &mut self.receivers[target.number - 1];
        receiver.tries.push((self.now, only_for));
        let outcome = match receiver.answer.clone() {
            Answer::Accept => Ok(()),
            Answer::Fail(kind) => Err(Failure::new(kind, "it answered with an error")),
            Answer::Hang => return receiver.hangs_until = Some(self.now + TIMEOUT),
        };
        receiver.got.extend(message.filter(|_| outcome.is_ok()).map(|message| (self.now, message)));
        self.notifier.finish(&target.key, outcome, self.rigs[0].now.instant);
    }

    /// The messages that a receiver has got since the last call.
    pub fn take(&mut self, receiver: usize) -> Vec<Message> {
        self.receivers[receiver].got.drain(..).map(|(_, message)| message).collect()
    }

    pub fn titles(&mut self, receiver: usize) -> Vec<String> {
        self.take(receiver).into_iter().map(|message| message.title).collect()
    }

    #[track_caller]
    pub fn only(&mut self, receiver: usize) -> Message {
        let messages = self.take(receiver);
        let [message] = messages.try_into().unwrap_or_else(|all| panic!("not one message: {all:#?}"));
        message
    }

    /// The `event_type` and the severity of each event that a webhook has got since the last call, but for alarms.
    pub fn events(&mut self, receiver: usize) -> Vec<(String, Severity)> {
        let name = |message: &Message| message.json["event_type"].as_str().unwrap().to_string();
        let events = self.take(receiver).into_iter().map(|message| (name(&message), message.severity));
        events.filter(|(name, _)| !name.starts_with("alarm")).collect()
    }
}
