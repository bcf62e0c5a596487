//! Runs the planner of `servers/`: feeds it snapshots and the time, performs its actions, and publishes its result.

mod command;
mod wake_packet;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Notify, mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::sleep;
use tracing::warn;

use crate::handle::{Control, ServersHandle, UpsHandle};
use crate::servers::{Action, Plan, Planner, Presences, Room, SavedServers};
use crate::store::{Store, until_read};
use crate::ups::{EventKind, ServerEvent};

const IDLE_PERIOD: Duration = Duration::from_secs(1);
/// While servers stop or wake, this is how late a timer may be.
const BUSY_PERIOD: Duration = Duration::from_millis(200);
/// Several events for each of the most servers that there can be. Further ones are only logged.
const MAX_WAITING_EVENTS: usize = 8192;

/// Dropping this stops the planner, and kills the commands that still run.
pub struct Servers {
    shared: Rc<Shared>,
    handle: ServersHandle,
    _tasks: JoinSet<()>,
    observers: JoinSet<()>,
}

pub struct Shared {
    pub planner: RefCell<Planner>,
    upss: RefCell<Vec<UpsHandle>>,
    store: Store,
    /// The last state that the store was given. `None` until the earlier run's has been read, which must come first.
    saved: RefCell<Option<SavedServers>>,
    room: watch::Sender<Arc<Room>>,
    presences: watch::Receiver<Presences>,
    events: mpsc::Sender<(UpsHandle, ServerEvent)>,
    commands: RefCell<JoinSet<()>>,
    /// Makes the planner run without waiting for its period.
    changed: Notify,
}

impl Servers {
    pub fn start(store: Store) -> Self {
        let (handle, room, presences) = ServersHandle::new();
        let (events, waiting_events) = mpsc::channel(MAX_WAITING_EVENTS);
        let planner = RefCell::new(Planner::new(Instant::now()));
        let (upss, saved, commands, changed) = Default::default();
        let shared = Rc::new(Shared { planner, upss, store, saved, room, presences, events, commands, changed });
        let mut tasks = JoinSet::new();
        tasks.spawn_local(recall(shared.clone()));
        tasks.spawn_local(keep_planning(shared.clone()));
        tasks.spawn_local(deliver(waiting_events));
        Self { shared, handle, _tasks: tasks, observers: JoinSet::new() }
    }

    pub fn handle(&self) -> &ServersHandle {
        &self.handle
    }

    pub fn shared(&self) -> Rc<Shared> {
        self.shared.clone()
    }

    /// Publishes the new plan's state before it returns, so that the outputs can be configured with it.
    pub fn configure(&mut self, plan: Arc<Plan>, upss: &[UpsHandle]) {
        let watched = if plan.entries.is_empty() { &[] } else { upss };
        let ids = upss.iter().map(|ups| ups.settings.id.as_str());
        self.shared.planner.borrow_mut().configure(plan, ids, Instant::now());
        self.shared.upss.replace(upss.into());
        // A reload may have moved the store to a new file, which must get the state again.
        if let Some(last) = self.shared.saved.borrow_mut().as_mut() {
            last.mark_as_unsaved();
        }
        self.observers = JoinSet::new();
        for (position, mut ups) in watched.iter().cloned().enumerate() {
            let shared = self.shared.clone();
            shared.observe(position, &mut ups);
            self.observers.spawn_local(async move {
                while ups.snapshots.changed().await.is_ok() {
                    shared.observe(position, &mut ups);
                }
            });
        }
        self.shared.update();
        self.shared.changed.notify_one();
    }
}

impl Drop for Servers {
    fn drop(&mut self) {
        self.shared.commands.borrow_mut().abort_all();
    }
}

impl Shared {
    fn observe(&self, position: usize, ups: &mut UpsHandle) {
        let (snapshot, power) = (ups.snapshots.borrow_and_update().clone(), ups.power.borrow().clone());
        if self.planner.borrow_mut().observe(position, snapshot, power, Instant::now()) {
            self.changed.notify_one();
        }
    }

    pub fn room(&self) -> Arc<Room> {
        self.room.borrow().clone()
    }

    pub fn update(self: &Rc<Self>) {
        let (now, mut planner) = (Instant::now(), self.planner.borrow_mut());
        let actions = planner.update(&self.presences.borrow(), now);
        // The state goes first, so that no client acts on something that the store has not been given.
        if let Some(last) = &mut *self.saved.borrow_mut()
            && let Some(state) = planner.state_to_save(last, now)
        {
            self.store.set_servers(&state);
            *last = state;
        }
        let room = planner.room(now);
        drop(planner);
        if **self.room.borrow() != room {
            self.room.send_replace(Arc::new(room));
        }
        actions.into_iter().for_each(|action| self.perform(action));
    }

    fn perform(self: &Rc<Self>, action: Action) {
        match action {
            Action::Announce { upss, event } => self.announce(&upss, &event),
            Action::SendPacket { server, target } => {
                if let Err(failure) = wake_packet::send(&target) {
                    let news = self.planner.borrow_mut().note_packet_failure(&server, failure, Instant::now());
                    news.into_iter().for_each(|event| self.perform(event));
                }
            }
            Action::Run(run) => {
                let (shared, mut commands) = (self.clone(), self.commands.borrow_mut());
                while commands.try_join_next().is_some() {}
                commands.spawn_local(async move {
                    let failure = command::run(&run).await.err();
                    let news = shared.planner.borrow_mut().finish_command(&run, failure, Instant::now());
                    news.into_iter().for_each(|event| shared.perform(event));
                    shared.changed.notify_one();
                });
            }
        }
    }

    fn announce(&self, ids: &[Arc<str>], event: &ServerEvent) {
        let upss = self.upss.borrow();
        let mut concerned: Vec<_> = upss.iter().filter(|ups| ids.iter().any(|id| **id == ups.settings.id)).collect();
        // A reload may have removed or renamed the UPS that caused the stop.
        if concerned.is_empty() {
            concerned.extend(upss.first());
        }
        for ups in concerned {
            if self.events.try_send((ups.clone(), event.clone())).is_err() {
                warn!("{} This event is not recorded: {MAX_WAITING_EVENTS} others are still waiting", event.text());
            }
        }
    }
}

async fn keep_planning(shared: Rc<Shared>) {
    let mut presences = shared.presences.clone();
    loop {
        let (has_plan, is_idle) = {
            let planner = shared.planner.borrow();
            (!planner.plan().entries.is_empty(), planner.is_idle())
        };
        tokio::select! {
            () = sleep(if is_idle { IDLE_PERIOD } else { BUSY_PERIOD }), if has_plan => {}
            () = shared.changed.notified() => {}
            Ok(()) = presences.changed() => {}
        }
        shared.update();
    }
}

/// Reads what an earlier run has saved, as soon as the disk allows.
async fn recall(shared: Rc<Shared>) {
    let mut last = SavedServers::default();
    if let Some((state, gap)) = until_read(|| shared.store.servers()).await {
        shared.planner.borrow_mut().restore(&state, gap, Instant::now());
        last = state;
    }
    shared.saved.replace(Some(last));
    shared.update();
}

/// A task of its own, so that the planner never waits for a bus.
async fn deliver(mut events: mpsc::Receiver<(UpsHandle, ServerEvent)>) {
    while let Some((ups, event)) = events.recv().await {
        ups.send(Control::Event(EventKind::Server(event))).await;
    }
}
