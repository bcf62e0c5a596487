//! The state that the bridge's thread and the store's worker share. Neither holds its lock while it uses the disk.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::{mpsc, oneshot};

use super::database::{Database, Error};
use super::folder::{Location, Owner};
use super::pending::Pending;
use crate::ups::UpsSettings;
use crate::ups::history::Memory;

/// Runs on the worker's thread, and sends its own answer. The worker only needs to know of a damaged file.
pub type Query = Box<dyn FnOnce(Option<&Database>, &Shared) -> Result<(), Error> + Send>;

/// A UPS that waits for its [`Memory`].
pub struct Recall {
    pub ups: Arc<UpsSettings>,
    pub answers: mpsc::Sender<Memory>,
    /// An empty answer has been sent, because there was no file. The real one follows if the file turns up.
    pub has_first_answer: bool,
}

#[derive(Default)]
pub struct State {
    pub pending: Pending,
    /// Something in `pending` must go to the disk at once.
    pub is_urgent: bool,
    /// A new configuration, which the worker applies before it writes anything.
    pub configuration: Option<(Location, Owner)>,
    pub recalls: Vec<Recall>,
    pub queries: VecDeque<Query>,
    /// The check of the whole file has found this damage.
    pub damage: Option<String>,
    /// Asks the worker to write everything and end.
    pub closing: Option<oneshot::Sender<()>>,
    /// The worker has something to do.
    pub is_woken: bool,

    /// Set while the worker is using the disk.
    pub busy_since: Option<Instant>,
    pub location: Location,
    pub file: Option<PathBuf>,
    /// When the file was opened, its saved states were marked as possibly out of date.
    pub was_stale: bool,
    pub problem: Option<String>,
    pub set_aside: Option<PathBuf>,
}

#[derive(Default)]
pub struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Applies `change`, and wakes the worker.
    pub fn wake_with(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.lock();
        change(&mut state);
        state.is_woken = true;
        self.changed.notify_one();
    }

    /// Waits until the worker is woken, or until `deadline`.
    pub fn wait(&self, deadline: Instant) {
        let mut state = self.lock();
        state.busy_since = None;
        let limit = deadline.saturating_duration_since(Instant::now());
        let waited = self.changed.wait_timeout_while(state, limit, |state| !state.is_woken && state.queries.is_empty());
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        (state.is_woken, state.busy_since) = (false, Some(Instant::now()));
    }
}
