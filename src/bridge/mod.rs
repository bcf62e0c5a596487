//! Starts the buses and the outputs of a configuration, and stops them in order.

pub mod health;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tracing::{Instrument, error_span, info};

use crate::bus::{BusTask, Channels};
use crate::config::Config;
use crate::outputs::{ListenError, UpsHandle, http, mqtt, nut};
use crate::ups::gate::CommandResult;

/// How long a stalled broker may hold up the exit. Its copy of our will then says `offline`.
const MAX_GOODBYE: Duration = Duration::from_millis(1500);

/// Runs until `stop`. Needs a `LocalSet`. Fails only if a server can't listen.
pub async fn run(config: Config, stop: impl Future<Output = ()>) -> Result<(), ListenError> {
    let (buses, channels): (Vec<_>, Vec<_>) = config.buses().into_iter().map(BusTask::new).unzip();
    let mut channels: Vec<Channels> = channels.into_iter().flatten().collect();
    channels.sort_by_cached_key(|channels| config.upss.iter().position(|ups| ups.id == channels.settings.id));
    let (handles, results): (Vec<_>, Vec<_>) = channels.into_iter().map(for_outputs).unzip();

    // These are dropped at the end; the others get to finish.
    let mut servers = JoinSet::new();
    if let Some(settings) = config.nut {
        servers.spawn_local(nut::listen(settings, handles.clone())?);
    }
    if let Some(settings) = config.http {
        servers.spawn_local(http::listen(settings, handles.clone())?);
    }
    servers.spawn_local(health::serve(handles.clone()));
    servers.spawn_local(health::report_to_systemd(handles.clone()));

    for ups in &config.upss {
        info!("polling `{}`: {} as unit {} on {} at {}", ups.id, ups.mapping.name, ups.unit, ups.device, ups.line);
    }
    let (stopping, is_stopping) = watch::channel(false);
    let mut workers = JoinSet::new();
    for bus in buses {
        let mut is_stopping = is_stopping.clone();
        workers.spawn_local(bus.run(async move { drop(is_stopping.wait_for(|&stop| stop).await) }));
    }
    if let Some(settings) = config.mqtt.map(Arc::new) {
        for (ups, results) in handles.into_iter().zip(results) {
            let log = error_span!("ups", id = %ups.settings.id);
            workers.spawn_local(mqtt::run(settings.clone(), ups, results).instrument(log));
        }
    }

    stop.await;
    info!("stopping");
    stopping.send_replace(true);
    let _broker_is_stalled = tokio::time::timeout(MAX_GOODBYE, workers.join_all()).await;
    Ok(())
}

/// Buses and outputs know nothing of each other, so this joins them.
fn for_outputs(channels: Channels) -> (UpsHandle, mpsc::Receiver<CommandResult>) {
    let Channels { settings, snapshots, member, controls, results } = channels;
    (UpsHandle { settings, snapshots, member, controls }, results)
}
