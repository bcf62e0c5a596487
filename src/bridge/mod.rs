//! Joins the buses to the outputs, applies reloads, and stops everything in order.
//!
//! Call [`Bridge::start`], then [`Bridge::configure`] at each reload, and [`Bridge::stop`] at the end. The `registry`
//! has one record for each UPS, and `outputs` holds the running outputs. [`health`] and [`watchdog`] check that the
//! polling has not stalled, and [`status`] and [`drill`] answer the commands of those names.
//! `servers` runs the planner, and `scheduled_tests` the scheduler.

pub mod drill;
pub mod health;
pub mod local_socket;
mod outputs;
mod registry;
mod scheduled_tests;
mod servers;
pub mod status;
#[cfg(test)]
mod tests;
pub mod watchdog;

use std::sync::Arc;

use tokio::sync::watch;
use tokio::task::JoinSet;
use tracing::info;

use self::outputs::Outputs;
use self::registry::Registry;
use self::scheduled_tests::ScheduledTests;
use self::servers::Servers;
use crate::bus::{self, Buses};
use crate::config::Config;
use crate::handle::{BridgeHandle, ServersHandle, UpsHandle};
use crate::outputs::{http, mqtt, notify, nut, snmp};
use crate::store::{self, Store};
use crate::ups::UpsSettings;

/// Runs in the `LocalSet` that it was started in.
pub struct Bridge {
    store: Store,
    registry: Registry,
    buses: Buses,
    servers: Servers,
    tests: ScheduledTests,
    outputs: Outputs,
    /// A copy of the registry's list, for the health checks.
    upss: watch::Sender<Vec<UpsHandle>>,
    /// A copy of the store's settings, for `upsbridge status`.
    store_settings: watch::Sender<store::Settings>,
    health_tasks: JoinSet<()>,
}

impl Bridge {
    pub fn start(config: Config) -> Self {
        let store = Store::start();
        let servers = Servers::start(store.clone());
        let handle = BridgeHandle::new(servers.handle().clone());
        let (tests, outputs) = (ScheduledTests::default(), Outputs::new(handle.clone()));
        let (registry, buses, upss, store_settings, health_tasks) = Default::default();
        let mut bridge = Self { store, registry, buses, servers, tests, outputs, upss, store_settings, health_tasks };
        bridge.configure(config);
        bridge.health_tasks.spawn_local(health::serve(bridge.upss()));
        bridge.health_tasks.spawn_local(health::report_to_systemd(bridge.upss()));
        let settings = bridge.store_settings.subscribe();
        bridge.health_tasks.spawn_local(status::serve(bridge.upss(), handle, settings.clone()));
        bridge.health_tasks.spawn_local(drill::serve(bridge.servers.shared(), settings));
        bridge
    }

    /// Applies a whole configuration. This function never awaits, so no task sees half of a change.
    pub fn configure(&mut self, config: Config) {
        self.store.configure(&config.store, &config.upss);
        self.store_settings.send_replace(config.store);
        let added = self.registry.update(&config.upss, &self.store, bus::now());
        let upss = self.registry.upss();
        self.buses.configure(upss, added);
        self.tests.configure(&config.plan, upss);
        self.servers.configure(config.plan, upss);
        self.outputs.configure::<nut::Service>(config.nut, upss);
        self.outputs.configure::<http::Service>(config.http, upss);
        self.outputs.configure::<mqtt::Service>(config.mqtt, upss);
        self.outputs.configure::<notify::Service>(config.notify, upss);
        self.outputs.configure::<snmp::Service>(config.snmp, upss);
        self.upss.send_replace(upss.into());
    }

    /// The current list of UPSs. The channel closes when the bridge stops.
    pub fn upss(&self) -> watch::Receiver<Vec<UpsHandle>> {
        self.upss.subscribe()
    }

    pub fn servers(&self) -> &ServersHandle {
        self.servers.handle()
    }

    pub fn settings(&self) -> Vec<Arc<UpsSettings>> {
        self.registry.upss().iter().map(|ups| ups.settings.clone()).collect()
    }

    /// The planner stops first, because a stopped UPS has no verdict, and that must not end a shutdown. The buses come
    /// next, so that the outputs can still report each UPS as offline. The store is last, since it must learn which
    /// messages have left.
    pub async fn stop(mut self) {
        info!("stopping");
        drop((self.health_tasks, self.servers, self.tests));
        self.buses.stop();
        drop(self.upss);
        self.outputs.stop().await;
        self.store.close().await;
    }
}
