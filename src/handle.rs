//! The channels between one UPS's bus and the outputs: snapshots one way, commands the other.
//!
//! `bridge` calls [`channels`] once for each UPS. It gives the [`BusEnd`] to the bus, and clones of the [`UpsHandle`]
//! to the outputs. The channels last as long as the UPS stays in the configuration, so a reload loses nothing.
//! The [`BridgeHandle`] has the channels that belong to no single UPS.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, oneshot, watch};

use crate::servers::{Presences, Room};
use crate::store::Store;
use crate::ups::gate::{CommandRequest, CommandResult};
use crate::ups::{EventKind, Note, PowerStatus, Snapshot, UpsSettings};

/// A bus publishes a snapshot every few seconds whatever its UPS does, so an older one means that polling has stalled.
const MAX_SNAPSHOT_AGE: Duration = Duration::from_secs(20);
/// The bus takes each control as it comes, so this only has to cover a burst. Further senders wait.
const MAX_WAITING_CONTROLS: usize = 8;
/// The number of results that can wait for a stalled output. Further ones are only logged.
pub const MAX_WAITING_RESULTS: usize = 4096;

/// Identifies a UPS for as long as the bridge runs, even if a reload changes its id, its port or its place in the list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct UpsKey(pub u64);

/// A message from an output to the bus that polls a UPS.
pub enum Control {
    /// A command, and the way back to a caller that waits for its result.
    Command(CommandRequest, Option<oneshot::Sender<CommandResult>>),
    /// Ends any arming, because the connection over which it was armed has ended.
    Disarm,
    /// A line for the UPS's history.
    Note(Note),
    /// An event from the servers' planner or the tests' scheduler, which joins the UPS's own.
    Event(EventKind),
    SubscribeToResults(mpsc::Sender<CommandResult>),
}

/// An output's access to one UPS.
#[derive(Clone)]
pub struct UpsHandle {
    pub key: UpsKey,
    pub settings: Arc<UpsSettings>,
    /// Holds only the latest snapshot, so a slow reader never holds the bus up.
    pub snapshots: watch::Receiver<Arc<Snapshot>>,
    /// "On battery" and "low battery" for clients that shut a host down. See [`PowerStatus::report`].
    pub power: watch::Receiver<PowerStatus>,
    /// The store that all UPSs share.
    pub store: Store,
    controls: mpsc::Sender<Control>,
}

/// The bus's ends of the same channels.
pub struct BusEnd {
    pub key: UpsKey,
    pub controls: mpsc::Receiver<Control>,
    pub store: Store,
    snapshots: watch::Sender<Arc<Snapshot>>,
    power: watch::Sender<PowerStatus>,
}

/// `first` and `power` are what the outputs see until the bus publishes.
pub fn channels(
    key: UpsKey,
    settings: Arc<UpsSettings>,
    first: Snapshot,
    power: PowerStatus,
    store: Store,
) -> (UpsHandle, BusEnd) {
    let (snapshot_sender, snapshots) = watch::channel(Arc::new(first));
    let (power_sender, power) = watch::channel(power);
    let (controls, control_receiver) = mpsc::channel(MAX_WAITING_CONTROLS);
    let bus_end = BusEnd {
        key,
        controls: control_receiver,
        store: store.clone(),
        snapshots: snapshot_sender,
        power: power_sender,
    };
    (UpsHandle { key, settings, snapshots, power, store, controls }, bus_end)
}

impl BusEnd {
    pub fn publish(&self, snapshot: Snapshot, settings: &UpsSettings) {
        let snapshot = Arc::new(snapshot);
        self.power.send_modify(|power| power.observe(snapshot.clone(), settings));
        self.snapshots.send_replace(snapshot);
    }

    pub fn last_published(&self) -> Instant {
        self.snapshots.borrow().taken.instant
    }
}

impl UpsHandle {
    pub fn with_settings(self, settings: Arc<UpsSettings>) -> Self {
        Self { settings, ..self }
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.snapshots.borrow().clone()
    }

    /// Does nothing if the UPS is no longer polled.
    pub async fn send(&self, control: Control) {
        let _no_longer_polled = self.controls.send(control).await;
    }

    /// Passes a command to the gate and waits for its result. Gives `None` if the bridge stops first.
    pub async fn command(&self, request: CommandRequest) -> Option<CommandResult> {
        let (reply, result) = oneshot::channel();
        self.send(Control::Command(request, Some(reply))).await;
        result.await.ok()
    }

    /// The results of all later commands to this UPS, whichever output they come from.
    pub async fn subscribe_to_results(&self) -> mpsc::Receiver<CommandResult> {
        let (sender, results) = mpsc::channel(MAX_WAITING_RESULTS);
        self.send(Control::SubscribeToResults(sender)).await;
        results
    }
}

/// An output's access to what all UPSs share. It stays valid across reloads.
#[derive(Clone)]
pub struct BridgeHandle {
    pub servers: ServersHandle,
    /// The output that sends messages writes this, and others show it.
    pub targets: watch::Sender<Arc<[TargetHealth]>>,
    /// The UPSs and servers whose hosts a NUT primary has ordered to shut down. The NUT server writes this.
    pub forced: watch::Sender<BTreeSet<Arc<str>>>,
}

impl BridgeHandle {
    pub fn new(servers: ServersHandle) -> Self {
        Self { servers, targets: watch::Sender::default(), forced: watch::Sender::default() }
    }

    pub fn set_forced(&self, names: BTreeSet<Arc<str>>) {
        if *self.forced.borrow() != names {
            self.forced.send_replace(names);
        }
    }

    pub fn targets(&self) -> Arc<[TargetHealth]> {
        self.targets.borrow().clone()
    }
}

/// How the delivery to one entry of `notify` is going.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TargetHealth {
    /// The target's position in the `notify` list, counted from 1.
    pub number: usize,
    #[serde(rename = "type")]
    pub kind: String,
    /// Names it for people, without its URL.
    pub label: String,
    /// Why the last try has failed.
    pub problem: Option<String>,
    /// The events that have yet to be delivered.
    pub waiting: usize,
    /// The messages that were delivered, and the events that were given up, since the bridge started.
    pub sent: u64,
    pub dropped: u64,
}

/// An output's access to the planner.
#[derive(Clone)]
pub struct ServersHandle {
    /// Holds only the latest state, and changes only when that does.
    pub room: watch::Receiver<Arc<Room>>,
    presences: watch::Sender<Presences>,
}

impl ServersHandle {
    /// Returns the handle, and the planner's ends of its channels: one sends the room, one receives the NUT clients.
    pub fn new() -> (Self, watch::Sender<Arc<Room>>, watch::Receiver<Presences>) {
        let (room_sender, room) = watch::channel(Arc::default());
        let (presences, presence_receiver) = watch::channel(Presences::new());
        (Self { room, presences }, room_sender, presence_receiver)
    }

    pub fn room(&self) -> Arc<Room> {
        self.room.borrow().clone()
    }

    /// `addresses` are all clients that are logged in to `server`. `is_login` is whether one has just done so.
    pub fn report_clients(&self, server: Arc<str>, addresses: Vec<IpAddr>, is_login: bool) {
        self.presences.send_modify(|all| all.entry(server).or_default().update(addresses, is_login));
    }

    pub fn report_no_clients(&self) {
        self.presences.send_modify(|all| all.values_mut().for_each(|presence| presence.update(Vec::new(), false)));
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the polling of `{0}` has stalled")]
pub struct Stalled(String);

/// Checks that each bus still publishes. A UPS that doesn't answer passes, because a restart would not help it.
pub fn check_polling(upss: &[UpsHandle], now: Instant) -> Result<(), Stalled> {
    match upss.iter().find(|ups| now > ups.snapshot().taken.instant + MAX_SNAPSHOT_AGE) {
        Some(ups) => Err(Stalled(ups.settings.id.clone())),
        None => Ok(()),
    }
}
