//! Connects one UPS's poller to the outputs and the store: publishes its snapshots, results and records, and passes
//! commands and the saved state in.

use std::collections::HashMap;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tracing::warn;

use crate::handle::{BusEnd, Control, MAX_WAITING_RESULTS, UpsKey};
use crate::poll::Poller;
use crate::text::excerpt;
use crate::ups::Moment;
use crate::ups::gate::CommandResult;
use crate::ups::history::Memory;

/// A snapshot is published at least this often, which shows that the bus's task is alive.
const HEARTBEAT: Duration = Duration::from_secs(2);

pub struct Publisher {
    channels: BusEnd,
    result_subscribers: Vec<mpsc::Sender<CommandResult>>,
    /// The callers that wait for a result, by their command's ticket.
    callers: HashMap<u64, oneshot::Sender<CommandResult>>,
    last_ticket: u64,
    /// The answers of the store, once it has been asked.
    memories: Option<mpsc::Receiver<Memory>>,
}

impl Publisher {
    pub fn new(channels: BusEnd) -> Self {
        Self { channels, result_subscribers: Vec::new(), callers: HashMap::new(), last_ticket: 0, memories: None }
    }

    pub fn key(&self) -> UpsKey {
        self.channels.key
    }

    /// Passes one waiting control to `poller`. Returns whether there was one.
    pub fn poll_control(&mut self, poller: &mut Poller, context: &mut Context<'_>, now: impl Fn() -> Moment) -> bool {
        let Poll::Ready(Some(control)) = self.channels.controls.poll_recv(context) else { return false };
        match control {
            Control::Command(request, caller) => {
                self.last_ticket += 1;
                if let Some(caller) = caller {
                    self.callers.insert(self.last_ticket, caller);
                }
                poller.submit(self.last_ticket, request, now());
            }
            Control::Disarm => poller.disarm(),
            Control::Note(note) => poller.add_note(note),
            Control::Event(event) => poller.add_event(event, now()),
            Control::SubscribeToResults(subscriber) => {
                self.result_subscribers.retain(|subscriber| !subscriber.is_closed());
                self.result_subscribers.push(subscriber);
            }
        }
        true
    }

    pub fn publish(&mut self, poller: &mut Poller, now: Moment) {
        let store = &self.channels.store;
        let memories = self.memories.get_or_insert_with(|| {
            poller.start_recording(now);
            store.recall(poller.settings().clone())
        });
        if let Ok(memory) = memories.try_recv() {
            poller.restore(memory, now);
        }
        // Records go first, so that a client never acts on something that the store has not been given.
        let records = poller.take_records(now);
        store.write(poller.settings(), records);

        let is_heartbeat_due = now.instant >= self.channels.last_published() + HEARTBEAT;
        if poller.take_changed() || is_heartbeat_due {
            self.channels.publish(poller.snapshot(now), poller.settings());
        }
        for (ticket, result) in poller.take_results() {
            if let Some(caller) = self.callers.remove(&ticket) {
                let _caller_has_left = caller.send(result.clone());
            }
            for subscriber in &self.result_subscribers {
                if let Err(mpsc::error::TrySendError::Full(_)) = subscriber.try_send(result.clone()) {
                    let command = excerpt(&result.command);
                    warn!("the result of `{command}` is not published: {MAX_WAITING_RESULTS} others are still waiting");
                }
            }
        }
    }
}
