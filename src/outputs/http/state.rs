//! The state that the request handlers share. A reload replaces it as a whole.

use std::sync::{Arc, Mutex};

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::Settings;
use super::history::{self, History, SharedHistory};
use crate::handle::UpsHandle;

pub struct ServerState {
    pub settings: Settings,
    pub upss: Vec<UpsHandle>,
    /// One history for each UPS, in the order of `upss`.
    pub histories: Vec<SharedHistory>,
}

/// Each request takes the latest state from here, even if its connection was opened before a reload.
pub type StateReceiver = watch::Receiver<Arc<ServerState>>;

impl ServerState {
    /// A UPS that is also in `previous` keeps its history.
    pub fn new(settings: Settings, upss: &[UpsHandle], previous: Option<&Self>) -> Self {
        let history_of = |ups: &UpsHandle| {
            let mut known = previous.into_iter().flat_map(|state| state.upss.iter().zip(&state.histories));
            let kept = known.find(|(other, _)| other.key == ups.key).map(|(_, history)| history.clone());
            kept.unwrap_or_else(|| Arc::new(Mutex::new(History::new(ups.snapshot().taken.instant))))
        };
        Self { settings, upss: upss.into(), histories: upss.iter().map(history_of).collect() }
    }

    /// Starts one task for each UPS, which records its history.
    pub fn spawn_recorders(&self) -> JoinSet<()> {
        let mut tasks = JoinSet::new();
        for (ups, history) in self.upss.iter().zip(&self.histories) {
            tasks.spawn_local(history::record(ups.clone(), history.clone()));
        }
        tasks
    }

    /// Whether a reload to `settings` and `upss` changes nothing. A UPS's unchanged settings stay the same `Arc`.
    pub fn has_config(&self, settings: &Settings, upss: &[UpsHandle]) -> bool {
        let [ours, theirs] = [&self.upss, upss].map(|upss| upss.iter().map(|ups| Arc::as_ptr(&ups.settings)));
        self.settings == *settings && ours.eq(theirs)
    }
}
