//! Joins an [`Arbiter`] to its port, its clock and the outputs.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{sleep, sleep_until};
use tracing::{debug, warn};

use super::arbiter::TICK;
use super::port::Port;
use super::{Arbiter, PortError, Settings};
use crate::poll::Next;
use crate::text::excerpt;
use crate::ups::gate::{self, CommandResult};
use crate::ups::{Cause, Moment, Snapshot, Trouble, UpsSettings};

/// Orders are judged as they come, so this only has to cover a burst. Senders wait past it.
const MAX_WAITING_CONTROLS: usize = 8;
/// So many results wait for a stalled broker; further ones are only logged.
const MAX_WAITING_RESULTS: usize = 4096;
/// A snapshot goes out at least this often, which shows that the task is alive.
const HEARTBEAT: Duration = Duration::from_secs(2);

type Control = gate::Control<oneshot::Sender<CommandResult>>;

/// The far ends of one UPS's channels.
pub struct Channels {
    pub settings: Arc<UpsSettings>,
    pub snapshots: watch::Receiver<Arc<Snapshot>>,
    /// The UPS's position on its bus, which goes with each control.
    pub member: usize,
    pub controls: mpsc::Sender<(usize, Control)>,
    /// Of the commands from every source.
    pub results: mpsc::Receiver<CommandResult>,
}

struct Feed {
    snapshots: watch::Sender<Arc<Snapshot>>,
    results: mpsc::Sender<CommandResult>,
}

pub struct BusTask {
    settings: Settings,
    arbiter: Arbiter,
    feeds: Vec<Feed>,
    controls: mpsc::Receiver<(usize, Control)>,
    callers: HashMap<u64, oneshot::Sender<CommandResult>>,
    last_ticket: u64,
}

fn now() -> Moment {
    Moment { instant: Instant::now(), wall: Timestamp::now() }
}

/// Polls until each point has been tried, or the UPS is offline for a reason.
pub async fn read_once(ups: Arc<UpsSettings>) -> Snapshot {
    let (mut bus, _channels) = BusTask::new(Settings::of(ups));
    bus.poll_until(|arbiter| arbiter.first_poller().has_read_all()).await;
    bus.arbiter.first_poller().single_reading(now())
}

impl BusTask {
    pub fn new(settings: Settings) -> (Self, Vec<Channels>) {
        let now = now();
        let mut arbiter = Arbiter::new(&settings, now);
        let (sender, controls) = mpsc::channel(MAX_WAITING_CONTROLS);
        let (mut feeds, mut channels) = (Vec::new(), Vec::new());
        for (member, poller) in arbiter.pollers().enumerate() {
            let (snapshot_sender, snapshots) = watch::channel(Arc::new(poller.snapshot(now)));
            let (result_sender, results) = mpsc::channel(MAX_WAITING_RESULTS);
            feeds.push(Feed { snapshots: snapshot_sender, results: result_sender });
            let settings = poller.settings().clone();
            channels.push(Channels { settings, snapshots, member, controls: sender.clone(), results });
        }
        (Self { settings, arbiter, feeds, controls, callers: HashMap::new(), last_ticket: 0 }, channels)
    }

    /// Polls until `stop`, then takes every UPS offline.
    pub async fn run(mut self, stop: impl Future<Output = ()>) {
        tokio::select! {
            () = self.poll_until(|_| false) => {}
            () = stop => {}
        }
        self.arbiter.interrupt(&Trouble::new(Cause::Stopped, "the bridge was stopped"), now());
        self.publish(now());
    }

    async fn poll_until(&mut self, is_done: impl Fn(&mut Arbiter) -> bool) {
        let settings = self.settings.clone();
        loop {
            let ended = match self.while_closed(Port::open(&settings.device, &settings.line, settings.rs485())).await {
                Ok(mut port) => self.converse(&mut port, &is_done).await,
                Err(error) => Err(error),
            };
            let pause = self.arbiter.port_closed(ended.as_ref().err(), now());
            if is_done(&mut self.arbiter) {
                return;
            }
            debug!(
                "reopening {}: {}",
                settings.device,
                ended.map_or_else(|error| error.to_string(), |()| "it is silent".into())
            );
            self.while_closed(sleep(pause)).await;
        }
    }

    /// Keeps answering commands while there is no port.
    async fn while_closed<T>(&mut self, work: impl Future<Output = T>) -> T {
        tokio::pin!(work);
        loop {
            self.arbiter.advance(now());
            self.publish(now());
            tokio::select! {
                done = &mut work => return done,
                () = sleep(TICK) => {}
                Some((member, control)) = self.controls.recv() => self.obey(member, control),
            }
        }
    }

    /// Ends without an error if the caller is done, or if the port should be reopened.
    async fn converse(&mut self, port: &mut Port, is_done: impl Fn(&mut Arbiter) -> bool) -> Result<(), PortError> {
        let mut buffer = [0; 1024];
        self.arbiter.port_opened(now());
        loop {
            self.arbiter.advance(now());
            self.publish(now());
            if is_done(&mut self.arbiter) || self.arbiter.wants_reopening(now()) {
                return Ok(());
            }
            match self.arbiter.transmit(now()) {
                Next::Now(bytes) => port.write(&bytes).await?,
                Next::WaitUntil(wake) => tokio::select! {
                    // Bytes first: they may be the reply that the deadline is about to give up on.
                    biased;
                    bytes = port.read(&mut buffer) => self.arbiter.receive(bytes?, now()),
                    Some((member, control)) = self.controls.recv() => self.obey(member, control),
                    () = sleep_until(wake.into()) => {}
                },
            }
        }
    }

    fn obey(&mut self, member: usize, control: Control) {
        let Some(poller) = self.arbiter.poller(member) else { return };
        match control {
            Control::Disarm => poller.disarm(),
            Control::Order(order, caller) => {
                self.last_ticket += 1;
                self.callers.extend(caller.map(|caller| (self.last_ticket, caller)));
                poller.submit(self.last_ticket, order, now());
            }
        }
    }

    fn publish(&mut self, now: Moment) {
        for (poller, feed) in self.arbiter.pollers().zip(&self.feeds) {
            let is_due = now.instant >= feed.snapshots.borrow().taken.instant + HEARTBEAT;
            if poller.take_changed() || is_due {
                feed.snapshots.send_replace(Arc::new(poller.snapshot(now)));
            }
            for (ticket, result) in poller.take_results() {
                if let Some(caller) = self.callers.remove(&ticket) {
                    let _caller_has_left = caller.send(result.clone());
                }
                if let Err(mpsc::error::TrySendError::Full(result)) = feed.results.try_send(result) {
                    let command = excerpt(&result.command);
                    warn!(
                        "the result of `{command}` is not published: {MAX_WAITING_RESULTS} others wait for the broker"
                    );
                }
            }
        }
    }
}
