//! An output's way to one UPS: snapshots out, commands in.

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot, watch};

use super::Snapshot;
use super::gate::{CommandResult, Order};
use crate::config::UpsConfig;

/// What outputs send to the task that owns the bus.
pub enum Control {
    Order(Order, Option<oneshot::Sender<CommandResult>>),
    /// Ends arming, because the session in which it happened has ended.
    Disarm,
}

#[derive(Clone)]
pub struct UpsHandle {
    pub config: Arc<UpsConfig>,
    /// Always the latest, so a slow reader holds nothing up. A new one comes at least every 10 s.
    pub snapshots: watch::Receiver<Arc<Snapshot>>,
    /// The UPS's position on its bus.
    pub member: usize,
    pub controls: mpsc::Sender<(usize, Control)>,
}

impl UpsHandle {
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.snapshots.borrow().clone()
    }

    /// Does nothing once the bridge is stopping.
    pub async fn send(&self, control: Control) {
        let _stopping = self.controls.send((self.member, control)).await;
    }

    /// Passes `order` through the gate and waits for its end; `None` if the bridge stops first.
    pub async fn command(&self, order: Order) -> Option<CommandResult> {
        let (reply, result) = oneshot::channel();
        self.send(Control::Order(order, Some(reply))).await;
        result.await.ok()
    }
}
