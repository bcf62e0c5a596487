//! Joins an [`Arbiter`] to its port, its clock and the outputs.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{sleep, sleep_until};
use tracing::debug;

use super::Arbiter;
use super::port::Port;
use crate::config::UpsConfig;
use crate::moment::Moment;
use crate::ups::gate::CommandResult;
use crate::ups::{Cause, Control, Snapshot, Trouble, UpsHandle};

/// Orders are judged as they come, so this only has to cover a burst. Senders wait past it.
const MAX_WAITING_CONTROLS: usize = 8;
/// So many results wait for a stalled broker; further ones are only logged.
const MAX_WAITING_RESULTS: usize = 4096;
/// A snapshot goes out at least this often, which shows that the task is alive.
const HEARTBEAT: Duration = Duration::from_secs(2);
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LAST_RETRY: Duration = Duration::from_secs(3);

/// What the outputs of one UPS get.
pub struct Outputs {
    pub handle: UpsHandle,
    /// Of the commands from every source.
    pub results: mpsc::Receiver<CommandResult>,
}

struct Feed {
    snapshots: watch::Sender<Arc<Snapshot>>,
    results: mpsc::Sender<CommandResult>,
}

pub struct BusTask {
    /// Any of the bus's UPSs: they share device and line.
    config: Arc<UpsConfig>,
    arbiter: Arbiter,
    feeds: Vec<Feed>,
    controls: mpsc::Receiver<(usize, Control)>,
    callers: HashMap<u64, oneshot::Sender<CommandResult>>,
    last_ticket: u64,
}

impl BusTask {
    /// `configs` are the UPSs of one device. `None` if there are none.
    pub fn new(configs: &[Arc<UpsConfig>]) -> Option<(Self, Vec<Outputs>)> {
        let now = Moment::now();
        let mut arbiter = Arbiter::new(configs, now)?;
        let (sender, controls) = mpsc::channel(MAX_WAITING_CONTROLS);
        let (feeds, outputs) = (arbiter.pollers().enumerate())
            .map(|(member, poller)| {
                let (snapshots, receiver) = watch::channel(Arc::new(poller.snapshot(now)));
                let handle = UpsHandle {
                    config: poller.config().clone(),
                    snapshots: receiver,
                    member,
                    controls: sender.clone(),
                };
                let (results, receiver) = mpsc::channel(MAX_WAITING_RESULTS);
                (Feed { snapshots, results }, Outputs { handle, results: receiver })
            })
            .unzip();
        Some((
            Self {
                config: configs.first()?.clone(),
                arbiter,
                feeds,
                controls,
                callers: HashMap::new(),
                last_ticket: 0,
            },
            outputs,
        ))
    }

    /// Polls until `stop`, then takes every UPS offline.
    pub async fn run(mut self, stop: impl Future<Output = ()>) {
        tokio::select! {
            () = self.keep_polling() => {}
            () = stop => {}
        }
        self.arbiter.interrupt(&Trouble::new(Cause::Stopped, "the bridge was stopped"), Moment::now());
        self.publish(Moment::now());
    }

    /// Polls until `is_done`, or until the port fails.
    pub async fn run_until(&mut self, is_done: impl Fn(&mut Arbiter) -> bool) -> Result<&mut Arbiter, String> {
        while !is_done(&mut self.arbiter) {
            let mut port = Port::open(&self.config.device, &self.config.line).await?;
            self.converse(&mut port, &is_done).await?;
        }
        Ok(&mut self.arbiter)
    }

    async fn keep_polling(&mut self) {
        let config = self.config.clone();
        let mut retry = FIRST_RETRY;
        loop {
            let opened_at = Moment::now();
            let ended = match self.while_closed(Port::open(&config.device, &config.line)).await {
                Ok(mut port) => self.converse(&mut port, |_| false).await,
                Err(reason) => Err(reason),
            };
            if ended.is_ok() || opened_at.instant.elapsed() > 2 * LAST_RETRY {
                retry = FIRST_RETRY;
            }
            match ended {
                Ok(()) => debug!("reopening {} after a silence", config.device),
                Err(reason) => self.arbiter.port_failed(&reason, Moment::now()),
            }
            self.while_closed(sleep(retry)).await;
            retry = LAST_RETRY.min(retry * 2);
        }
    }

    /// Keeps answering commands while there is no port.
    async fn while_closed<T>(&mut self, work: impl Future<Output = T>) -> T {
        tokio::pin!(work);
        loop {
            self.arbiter.advance(Moment::now());
            self.publish(Moment::now());
            tokio::select! {
                done = &mut work => return done,
                Some((member, control)) = self.controls.recv() => self.obey(member, control),
            }
        }
    }

    /// Ends without an error if the caller is done, or if the port should be reopened.
    async fn converse(&mut self, port: &mut Port, is_done: impl Fn(&mut Arbiter) -> bool) -> Result<(), String> {
        let mut buffer = [0; 1024];
        loop {
            let now = Moment::now();
            self.arbiter.advance(now);
            self.publish(now);
            if is_done(&mut self.arbiter) || (self.arbiter.take_suspicion() && port.may_be_stale()) {
                return Ok(());
            }
            match self.arbiter.transmit(Moment::now()) {
                Ok(bytes) => port.write(&bytes).await?,
                Err(wake) => tokio::select! {
                    // Bytes first: they may be the reply that the deadline is about to give up on.
                    biased;
                    bytes = port.read(&mut buffer) => self.arbiter.receive(bytes?, Moment::now()),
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
                poller.submit(self.last_ticket, order, Moment::now());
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
                let _already_logged = feed.results.try_send(result);
            }
        }
    }
}
