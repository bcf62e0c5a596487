//! Lets only one UPS at a time send or read discovery over a slow link, which all UPSs share. An alarm then waits
//! behind one large message at most.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const RETRY_DELAY: Duration = Duration::from_millis(250);

#[derive(Clone, Default)]
pub struct DiscoveryLock(Arc<AtomicBool>);

/// One session's handle on the [`DiscoveryLock`].
pub struct LockHandle {
    is_locked: Arc<AtomicBool>,
    is_ours: bool,
    retry_at: Option<Instant>,
}

impl DiscoveryLock {
    pub fn handle(&self) -> LockHandle {
        LockHandle { is_locked: self.0.clone(), is_ours: false, retry_at: None }
    }
}

impl LockHandle {
    /// Returns whether this session holds the lock. If not, [`wake_at`](Self::wake_at) says when to try again.
    pub fn try_lock(&mut self, now: Instant) -> bool {
        self.is_ours = self.is_ours || !self.is_locked.swap(true, Ordering::Relaxed);
        self.retry_at = (!self.is_ours).then(|| now + RETRY_DELAY);
        self.is_ours
    }

    pub fn unlock(&mut self) {
        if std::mem::take(&mut self.is_ours) {
            self.is_locked.store(false, Ordering::Relaxed);
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.retry_at
    }
}

impl Drop for LockHandle {
    fn drop(&mut self) {
        self.unlock();
    }
}
