//! Starts the buses and the outputs of a configuration, and stops them in order.

use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinSet;
use tracing::{Instrument, error_span, info};

use crate::bus::BusTask;
use crate::config::Config;
use crate::mqtt::Session;
use crate::{health, http, nut};

/// How long a stalled broker may hold up the exit. Its copy of our will then says `offline`.
const MAX_GOODBYE: Duration = Duration::from_millis(1500);

/// Runs until `stop`. Needs a `LocalSet`. Fails only if a server can't listen.
pub async fn run(config: Config, stop: impl Future<Output = ()>) -> Result<(), String> {
    let (buses, outputs): (Vec<_>, Vec<_>) = config.buses().iter().filter_map(|upss| BusTask::new(upss)).unzip();
    let mut outputs: Vec<_> = outputs.into_iter().flatten().collect();
    outputs.sort_by_cached_key(|output| config.upss.iter().position(|ups| ups.id == output.handle.config.id));
    let handles: Vec<_> = outputs.iter().map(|output| output.handle.clone()).collect();

    // These are dropped at the end; the others get to finish.
    let mut servers = JoinSet::new();
    if let Some(settings) = config.nut {
        servers.spawn_local(nut::listen(settings, handles.clone()).await?);
    }
    if let Some(settings) = config.http {
        servers.spawn_local(http::listen(settings, handles.clone()).await?);
    }
    servers.spawn_local(health::serve(handles.clone()));
    servers.spawn_local(health::report_to_systemd(handles));

    for ups in &config.upss {
        info!("polling `{}`: {} as unit {} on {} at {}", ups.id, ups.mapping.name, ups.unit, ups.device, ups.line);
    }
    let (stopping, is_stopping) = watch::channel(false);
    let mut workers = JoinSet::new();
    for bus in buses {
        let mut is_stopping = is_stopping.clone();
        workers.spawn_local(bus.run(async move { drop(is_stopping.wait_for(|&stop| stop).await) }));
    }
    for (output, broker) in outputs.into_iter().zip(config.mqtt.iter().cycle()) {
        let log = error_span!("ups", id = %output.handle.config.id);
        workers.spawn_local(Session::run(broker.clone(), output).instrument(log));
    }

    stop.await;
    info!("stopping");
    stopping.send_replace(true);
    let _broker_is_stalled = tokio::time::timeout(MAX_GOODBYE, workers.join_all()).await;
    Ok(())
}
