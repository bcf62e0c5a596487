//! The notifier as an [`Output`]: feeds it, saves its state, and runs each delivery on a thread of its own.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Notify;
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::{sleep, sleep_until, timeout};

use super::notifier::Notifier;
use super::retries::Failure;
use super::route::Parcel;
use super::send::deliver;
use super::settings::Settings;
use crate::handle::{BridgeHandle, UpsHandle};
use crate::outputs::{Output, StopCause};
use crate::store::{Store, until_read};
use crate::ups::{Moment, Snapshot};

/// The owner of a target's list in the store is this, followed by its key.
const OWNER_PREFIX: &str = "outbox/";
/// The exit waits this long for messages to leave. The rest are sent after the next start.
const FLUSH_TIMEOUT: Duration = Duration::from_millis(1500);
const FLUSH_PERIOD: Duration = Duration::from_millis(10);

pub struct Service {
    shared: Rc<Shared>,
    _tasks: JoinSet<()>,
    observers: JoinSet<()>,
}

struct Shared {
    notifier: RefCell<Notifier>,
    upss: RefCell<Vec<UpsHandle>>,
    store: Store,
    bridge: BridgeHandle,
    /// At most one for each target, so one that hangs delays no other.
    deliveries: RefCell<JoinSet<()>>,
    /// Makes the notifier run without waiting for its timer.
    changed: Notify,
    is_exiting: Cell<bool>,
}

impl Output for Service {
    type Settings = Settings;

    fn start(settings: Settings, upss: &[UpsHandle], bridge: &BridgeHandle) -> Self {
        let shared = Rc::new(Shared {
            notifier: RefCell::new(Notifier::new(Instant::now())),
            upss: RefCell::default(),
            store: upss.first().map(|ups| ups.store.clone()).unwrap_or_default(),
            bridge: bridge.clone(),
            deliveries: RefCell::default(),
            changed: Notify::new(),
            is_exiting: Cell::new(false),
        });
        let mut tasks = JoinSet::new();
        tasks.spawn_local(recall(shared.clone()));
        tasks.spawn_local(keep_notifying(shared.clone()));
        let mut service = Self { shared, _tasks: tasks, observers: JoinSet::new() };
        service.reconfigure(settings, upss);
        service
    }

    fn reconfigure(&mut self, settings: Settings, upss: &[UpsHandle]) {
        let watched = upss.iter().map(|ups| (ups.key, ups.settings.clone(), ups.snapshot())).collect();
        self.shared.notifier.borrow_mut().configure(&settings, watched, Instant::now());
        self.shared.upss.replace(upss.into());
        self.observers = JoinSet::new();
        for ups in upss {
            self.observers.spawn_local(observe(self.shared.clone(), ups.clone()));
        }
        self.shared.changed.notify_one();
    }

    async fn stop(mut self, cause: StopCause) {
        match cause {
            // With no target left, the notifier removes what it has saved.
            StopCause::Removed => self.reconfigure(Settings { targets: Vec::new(), can_stop_servers: false }, &[]),
            StopCause::Exit => self.shared.is_exiting.set(true),
        }
        self.shared.update();
        let flush = async {
            while self.shared.notifier.borrow().is_sending() {
                sleep(FLUSH_PERIOD).await;
            }
        };
        let _the_rest_is_saved = timeout(FLUSH_TIMEOUT, flush).await;
        self.shared.deliveries.borrow_mut().abort_all();
    }
}

impl Shared {
    fn update(self: &Rc<Self>) {
        let snapshots = self.upss.borrow().iter().map(UpsHandle::snapshot).collect();
        let mut notifier = self.notifier.borrow_mut();
        let parcels = notifier.update(snapshots, self.bridge.servers.room(), self.is_exiting.get(), now());
        for (key, list) in notifier.take_saved() {
            self.store.set_list(format!("{OWNER_PREFIX}{key}"), list);
        }
        self.bridge.targets.send_replace(notifier.health().into());

        let mut deliveries = self.deliveries.borrow_mut();
        while deliveries.try_join_next().is_some() {}
        for parcel in parcels {
            deliveries.spawn_local(send(self.clone(), parcel));
        }
    }
}

fn now() -> Moment {
    Moment { instant: Instant::now(), wall: jiff::Timestamp::now() }
}

async fn send(shared: Rc<Shared>, parcel: Parcel) {
    let key = parcel.target.key.clone();
    let outcome = spawn_blocking(move || deliver(&parcel).map(drop)).await;
    let outcome = outcome.unwrap_or_else(|_| Err(Failure::temporary("the delivery was interrupted")));
    shared.notifier.borrow_mut().finish(&key, outcome, Instant::now());
    shared.update();
    shared.changed.notify_one();
}

async fn keep_notifying(shared: Rc<Shared>) {
    loop {
        let wake_at = shared.notifier.borrow().wake_at(Instant::now());
        tokio::select! {
            () = sleep_until(wake_at.into()) => {}
            () = shared.changed.notified() => {}
        }
        shared.update();
    }
}

/// Wakes the notifier when a UPS has news. Most snapshots differ only in their measurements.
async fn observe(shared: Rc<Shared>, mut ups: UpsHandle) {
    let news_of = |snapshot: &Snapshot| {
        let last_event = snapshot.events.back().map(|event| event.number);
        (last_event, snapshot.is_online(), snapshot.shutdown.reason(), snapshot.alarms.len())
    };
    let mut known = news_of(&ups.snapshot());
    while ups.snapshots.changed().await.is_ok() {
        let news = news_of(&ups.snapshot());
        if std::mem::replace(&mut known, news) != news {
            shared.changed.notify_one();
        }
    }
}

/// Reads what an earlier run has saved, as soon as the disk allows.
async fn recall(shared: Rc<Shared>) {
    let lists = until_read(|| shared.store.lists(OWNER_PREFIX.into())).await;
    let by_key =
        lists.into_iter().filter_map(|(owner, list)| Some((Arc::from(owner.strip_prefix(OWNER_PREFIX)?), list)));
    shared.notifier.borrow_mut().restore(by_key, now());
    shared.changed.notify_one();
}
