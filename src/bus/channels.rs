//! What joins one UPS to the outputs. It stays with that UPS through a reload, also on another line.

use std::collections::HashMap;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tracing::warn;

use crate::poll::Poller;
use crate::text::excerpt;
use crate::ups::gate::{self, CommandResult};
use crate::ups::{Moment, Snapshot, UpsSettings};

/// Orders are judged as they come, so this only has to cover a burst. Senders wait past it.
const MAX_WAITING_CONTROLS: usize = 8;
/// So many results wait for a stalled broker; further ones are only logged.
const MAX_WAITING_RESULTS: usize = 4096;
/// A snapshot goes out at least this often, which shows that the task is alive.
const HEARTBEAT: Duration = Duration::from_secs(2);

type Control = gate::Control<oneshot::Sender<CommandResult>>;

/// The outputs' ends.
pub struct Channels {
    pub settings: Arc<UpsSettings>,
    pub snapshots: watch::Receiver<Arc<Snapshot>>,
    pub controls: mpsc::Sender<Control>,
}

/// The bus's ends.
pub struct Feed {
    snapshots: watch::Sender<Arc<Snapshot>>,
    results: Option<mpsc::Sender<CommandResult>>,
    controls: (mpsc::Sender<Control>, mpsc::Receiver<Control>),
    callers: HashMap<u64, oneshot::Sender<CommandResult>>,
    last_ticket: u64,
}

impl Feed {
    pub fn new(poller: &Poller, now: Moment) -> Self {
        Self {
            snapshots: watch::Sender::new(Arc::new(poller.snapshot(now))),
            results: None,
            controls: mpsc::channel(MAX_WAITING_CONTROLS),
            callers: HashMap::new(),
            last_ticket: 0,
        }
    }

    pub fn channels(&self, settings: Arc<UpsSettings>) -> Channels {
        Channels { settings, snapshots: self.snapshots.subscribe(), controls: self.controls.0.clone() }
    }

    /// Of the commands from every source. An earlier receiver gets no more.
    pub fn follow_results(&mut self) -> mpsc::Receiver<CommandResult> {
        let (sender, results) = mpsc::channel(MAX_WAITING_RESULTS);
        self.results = Some(sender);
        results
    }

    /// Says whether there was a control to hand on.
    pub fn obey(&mut self, poller: &mut Poller, context: &mut Context<'_>, now: impl Fn() -> Moment) -> bool {
        let Poll::Ready(Some(control)) = self.controls.1.poll_recv(context) else { return false };
        match control {
            Control::Disarm => poller.disarm(),
            Control::Recall(outage) => poller.recall(outage, now()),
            Control::Order(order, caller) => {
                self.last_ticket += 1;
                self.callers.extend(caller.map(|caller| (self.last_ticket, caller)));
                poller.submit(self.last_ticket, order, now());
            }
        }
        true
    }

    pub fn publish(&mut self, poller: &mut Poller, now: Moment) {
        let is_due = now.instant >= self.snapshots.borrow().taken.instant + HEARTBEAT;
        if poller.take_changed() || is_due {
            self.snapshots.send_replace(Arc::new(poller.snapshot(now)));
        }
        for (ticket, result) in poller.take_results() {
            if let Some(caller) = self.callers.remove(&ticket) {
                let _caller_has_left = caller.send(result.clone());
            }
            if let Some(results) = &self.results
                && let Err(mpsc::error::TrySendError::Full(result)) = results.try_send(result)
            {
                let command = excerpt(&result.command);
                warn!("the result of `{command}` is not published: {MAX_WAITING_RESULTS} others wait for the broker");
            }
        }
    }
}
