//! Keeps one driver running for each UPS.

use std::sync::Arc;

use jiff::Timestamp;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::Settings;
use super::bulk::BulkLink;
use super::driver::{self, Assignment, MAX_GOODBYE};
use super::settings::BridgeId;
use crate::outputs::UpsHandle;
use crate::ups::gate::CommandResult;

#[derive(Default)]
pub struct Service {
    assignments: Vec<watch::Sender<Assignment>>,
    drivers: JoinSet<()>,
    /// It outlasts each reload's settings, as the sessions that share it do.
    bulk_link: BulkLink,
    bridge: Option<BridgeId>,
}

impl Service {
    /// Needs a `LocalSet`. With no `settings`, every UPS says goodbye to its broker.
    pub fn configure(
        &mut self,
        settings: Option<Settings>,
        upss: &[UpsHandle],
        results_of: impl Fn(&UpsHandle) -> Option<mpsc::Receiver<CommandResult>>,
    ) {
        while self.drivers.try_join_next().is_some() {}
        let mut before = std::mem::take(&mut self.assignments);
        let Some(settings) = settings else { return };
        let bridge = *self.bridge.get_or_insert_with(|| BridgeId::new(Timestamp::now()));
        let settings = Arc::new(Settings { bulk_link: self.bulk_link.clone(), bridge, ..settings });
        for ups in upss {
            let assignment = Assignment { settings: settings.clone(), ups: ups.clone() };
            if let Some(position) = before.iter().position(|sender| sender.borrow().ups.is_same_ups(ups)) {
                before[position].send_replace(assignment);
                self.assignments.push(before.remove(position));
            } else if let Some(results) = results_of(ups) {
                let (sender, assignments) = watch::channel(assignment);
                self.drivers.spawn_local(driver::run(assignments, results));
                self.assignments.push(sender);
            }
        }
    }

    /// To be called once the buses have stopped.
    pub async fn finish(self) {
        drop(self.assignments);
        let _broker_is_stalled = timeout(MAX_GOODBYE, self.drivers.join_all()).await;
    }
}
