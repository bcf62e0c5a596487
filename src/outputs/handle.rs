//! An output's way to one UPS: snapshots out, commands in.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot, watch};

use crate::ups::gate::{self, CommandResult, Order};
use crate::ups::{Snapshot, UpsSettings};

/// A bus publishes a snapshot every few seconds, whatever its UPS does.
const MAX_SNAPSHOT_AGE: Duration = Duration::from_secs(20);

pub type Control = gate::Control<oneshot::Sender<CommandResult>>;

#[derive(Clone)]
pub struct UpsHandle {
    pub settings: Arc<UpsSettings>,
    /// Always the latest, so a slow reader holds nothing up. A new one comes at least every 10 s.
    pub snapshots: watch::Receiver<Arc<Snapshot>>,
    pub controls: mpsc::Sender<Control>,
}

impl UpsHandle {
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.snapshots.borrow().clone()
    }

    /// Whether it leads to the same UPS, whatever a reload has done to its settings.
    pub fn is_same_ups(&self, other: &Self) -> bool {
        self.snapshots.same_channel(&other.snapshots)
    }

    /// Does nothing once the bridge is stopping.
    pub async fn send(&self, control: Control) {
        let _stopping = self.controls.send(control).await;
    }

    /// Passes `order` through the gate and waits for its end; `None` if the bridge stops first.
    pub async fn command(&self, order: Order) -> Option<CommandResult> {
        let (reply, result) = oneshot::channel();
        self.send(Control::Order(order, Some(reply))).await;
        result.await.ok()
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the polling of `{0}` has stalled")]
pub struct Stalled(String);

/// A UPS that doesn't answer is no reason to restart the bridge, so it doesn't count here.
pub fn check_polling(upss: &[UpsHandle], now: Instant) -> Result<(), Stalled> {
    let stalled = upss.iter().find(|ups| now > ups.snapshot().taken.instant + MAX_SNAPSHOT_AGE);
    stalled.map_or(Ok(()), |ups| Err(Stalled(ups.settings.id.clone())))
}
