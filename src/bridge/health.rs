//! Reports whether the bridge is still polling: to `upsbridge health` over a Unix socket, and to systemd's watchdog.

use std::time::Instant;

use sd_notify::NotifyState;
use tokio::sync::watch;
use tracing::warn;

use super::local_socket;
use crate::handle::{UpsHandle, check_polling};

const COMMAND: &str = "health";
const HEALTHY: &str = "ok";

#[derive(Debug, thiserror::Error)]
pub enum Unhealthy {
    #[error("no bridge is running here; start one with `upsbridge run`")]
    NotRunning,
    #[error("the bridge runs, but does not answer; restart it")]
    NoResponse,
    /// The fault that the bridge has reported.
    #[error("{0}")]
    Reported(String),
}

/// Answers `upsbridge health` until the task is aborted.
pub async fn serve(upss: watch::Receiver<Vec<UpsHandle>>) {
    let check = || check_polling(&upss.borrow(), Instant::now());
    local_socket::serve(COMMAND, async |_| check().map_or_else(|stalled| stalled.to_string(), |()| HEALTHY.into()))
        .await;
}

/// Under systemd, reports that the bridge is ready, and then pings the watchdog whenever the polling has not stalled.
pub async fn report_to_systemd(upss: watch::Receiver<Vec<UpsHandle>>) {
    let notify = |state| sd_notify::notify(&[state]).unwrap_or_else(|error| warn!("can't notify systemd: {error}"));
    notify(NotifyState::Ready);
    while let Some(period) = sd_notify::watchdog_enabled() {
        if check_polling(&upss.borrow(), Instant::now()).is_ok() {
            notify(NotifyState::Watchdog);
        }
        tokio::time::sleep(period / 3).await;
    }
}

/// Checks every bridge in this PID namespace, and gives their number if all are healthy.
pub fn check_all() -> Result<usize, Unhealthy> {
    let mut count = 0;
    for response in local_socket::ask_all(COMMAND, 1024) {
        match response {
            None => return Err(Unhealthy::NoResponse),
            Some(response) if response == HEALTHY => count += 1,
            Some(fault) => return Err(Unhealthy::Reported(fault)),
        }
    }
    if count == 0 { Err(Unhealthy::NotRunning) } else { Ok(count) }
}
