//! Lets one UPS at a time move discovery over a slow link, which they all share. An alarm then waits behind one
//! large message at most.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const RECHECK: Duration = Duration::from_millis(250);

#[derive(Clone, Default)]
pub struct BulkLink(Arc<AtomicBool>);

/// One session's place at the [`BulkLink`].
pub struct BulkTurn {
    is_taken: Arc<AtomicBool>,
    is_ours: bool,
    recheck_at: Option<Instant>,
}

impl BulkLink {
    pub fn join(&self) -> BulkTurn {
        BulkTurn { is_taken: self.0.clone(), is_ours: false, recheck_at: None }
    }
}

impl BulkTurn {
    /// Says whether it is our turn.
    pub fn take(&mut self, now: Instant) -> bool {
        self.is_ours = self.is_ours || !self.is_taken.swap(true, Ordering::Relaxed);
        self.recheck_at = (!self.is_ours).then(|| now + RECHECK);
        self.is_ours
    }

    pub fn release(&mut self) {
        if std::mem::take(&mut self.is_ours) {
            self.is_taken.store(false, Ordering::Relaxed);
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.recheck_at
    }
}

impl Drop for BulkTurn {
    fn drop(&mut self) {
        self.release();
    }
}
