//! What the server shows, and to whom. A reload replaces it as a whole.

use std::sync::{Arc, Mutex};

use tokio::sync::watch;

use super::Settings;
use super::history::History;
use crate::handle::UpsHandle;

pub struct Site {
    pub settings: Settings,
    pub upss: Vec<UpsHandle>,
    /// In the order of `upss`.
    pub histories: Vec<Arc<Mutex<History>>>,
}

/// Each request takes the latest, also on a connection from before a reload.
pub type Sites = watch::Receiver<Arc<Site>>;

impl Site {
    /// A UPS that was on the site `before` keeps its history.
    pub fn new(settings: Settings, upss: &[UpsHandle], before: Option<&Self>) -> Self {
        let history_of = |ups: &UpsHandle| {
            let mut known = before.into_iter().flat_map(|site| site.upss.iter().zip(&site.histories));
            let kept = known.find(|(other, _)| other.key == ups.key).map(|(_, history)| history.clone());
            kept.unwrap_or_else(|| Arc::new(Mutex::new(History::new(ups.snapshot().taken.instant))))
        };
        Self { settings, upss: upss.into(), histories: upss.iter().map(history_of).collect() }
    }

    pub fn is_made_of(&self, settings: &Settings, upss: &[UpsHandle]) -> bool {
        let [ours, theirs] = [&self.upss, upss].map(|upss| upss.iter().map(|ups| Arc::as_ptr(&ups.settings)));
        self.settings == *settings && ours.eq(theirs)
    }
}
