//! Starts the buses and the outputs of a configuration, takes them to the next one, and stops them in order.

pub mod health;
#[cfg(test)]
mod tests;
pub mod watchdog;

use std::sync::Arc;

use tokio::sync::watch;
use tokio::task::JoinSet;
use tracing::info;

use crate::bus::{Buses, Channels};
use crate::config::Config;
use crate::outputs::{UpsHandle, http, mqtt, nut};
use crate::ups::UpsSettings;

/// Runs in the `LocalSet` that it was started in.
#[derive(Default)]
pub struct Bridge {
    buses: Buses,
    /// In the order of the configuration.
    upss: watch::Sender<Vec<UpsHandle>>,
    mqtt: mqtt::Service,
    nut: Option<nut::Service>,
    http: Option<http::Service>,
    health: JoinSet<()>,
}

impl Bridge {
    pub fn start(config: Config) -> Self {
        let mut bridge = Self::default();
        bridge.configure(config);
        bridge.health.spawn_local(health::serve(bridge.upss()));
        bridge.health.spawn_local(health::report_to_systemd(bridge.upss()));
        bridge
    }

    /// It never waits, so no part sees half of a change. Each part keeps all that the change allows.
    pub fn configure(&mut self, config: Config) {
        self.buses.configure(config.buses());
        let upss: Vec<UpsHandle> =
            config.upss.iter().filter_map(|ups| self.buses.channels(&ups.id)).map(for_outputs).collect();
        match (&mut self.nut, config.nut) {
            (Some(service), Some(settings)) => service.reconfigure(settings, &upss),
            (service, Some(settings)) => *service = Some(nut::Service::start(settings, &upss)),
            (service, None) => service.take().into_iter().for_each(nut::Service::turn_off),
        }
        match (&mut self.http, config.http) {
            (Some(service), Some(settings)) => service.reconfigure(settings, &upss),
            (service, settings) => *service = settings.map(|settings| http::Service::start(settings, &upss)),
        }
        self.mqtt.configure(config.mqtt, &upss, |ups| self.buses.follow_results(&ups.settings.id));
        self.upss.send_replace(upss);
    }

    /// Closed once the bridge stops.
    pub fn upss(&self) -> watch::Receiver<Vec<UpsHandle>> {
        self.upss.subscribe()
    }

    pub fn settings(&self) -> Vec<Arc<UpsSettings>> {
        self.upss.borrow().iter().map(|ups| ups.settings.clone()).collect()
    }

    pub async fn stop(mut self) {
        info!("stopping");
        self.buses.stop();
        drop(self.upss);
        self.mqtt.finish().await;
    }
}

/// Buses and outputs know nothing of each other, so this joins them.
fn for_outputs(Channels { settings, snapshots, controls }: Channels) -> UpsHandle {
    UpsHandle { settings, snapshots, controls }
}
