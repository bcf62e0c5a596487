//! The MQTT output as the bridge sees it: one driver task, with its own connection, for each UPS.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use jiff::Timestamp;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::Settings;
use super::discovery_lock::DiscoveryLock;
use super::driver::{self, Assignment, OFFLINE_TIMEOUT};
use super::settings::BridgeId;
use crate::handle::{BridgeHandle, ServersHandle, UpsHandle, UpsKey};
use crate::outputs::{Output, StopCause};

/// One id for the whole process, so that an output that is stopped and started again doesn't compete with itself.
static BRIDGE_ID: LazyLock<BridgeId> = LazyLock::new(|| BridgeId::new(Timestamp::now()));

pub struct Service {
    /// Dropping a sender makes its driver publish `offline` and end.
    assignments: HashMap<UpsKey, watch::Sender<Assignment>>,
    drivers: JoinSet<()>,
    /// Kept here because the drivers that share it outlast a reload.
    discovery_lock: DiscoveryLock,
    servers: ServersHandle,
}

impl Output for Service {
    type Settings = Settings;

    fn start(settings: Settings, upss: &[UpsHandle], BridgeHandle { servers, .. }: &BridgeHandle) -> Self {
        let (assignments, drivers, discovery_lock) = Default::default();
        let mut service = Self { assignments, drivers, discovery_lock, servers: servers.clone() };
        service.reconfigure(settings, upss);
        service
    }

    fn reconfigure(&mut self, settings: Settings, upss: &[UpsHandle]) {
        while self.drivers.try_join_next().is_some() {}
        self.assignments.retain(|key, _| upss.iter().any(|ups| ups.key == *key));
        let settings =
            Arc::new(Settings { discovery_lock: self.discovery_lock.clone(), bridge: *BRIDGE_ID, ..settings });
        for ups in upss {
            let assignment = Assignment { settings: settings.clone(), ups: ups.clone() };
            if let Some(sender) = self.assignments.get(&ups.key) {
                sender.send_replace(assignment);
            } else {
                let (sender, receiver) = watch::channel(assignment);
                self.drivers.spawn_local(driver::run(receiver, self.servers.room.clone()));
                self.assignments.insert(ups.key, sender);
            }
        }
    }

    async fn stop(self, _cause: StopCause) {
        drop(self.assignments);
        let _ = timeout(OFFLINE_TIMEOUT, self.drivers.join_all()).await;
    }
}
