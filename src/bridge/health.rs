//! Whether the bridge is alive: for `upsbridge health`, `/healthz` and systemd's watchdog.

use std::io::{self, Read};
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::time::{Duration, Instant};

use sd_notify::NotifyState;
use tokio::io::AsyncWriteExt;
use tokio::sync::watch;
use tracing::warn;

use crate::handle::{UpsHandle, check_polling};

/// So many bridges can run side by side and be found.
const SLOTS: u8 = 32;
const PATIENCE: Duration = Duration::from_secs(3);
const HEALTHY: &str = "ok";

#[derive(Debug, thiserror::Error)]
pub enum Unhealthy {
    #[error("no bridge is running here; start one with `upsbridge run`")]
    NotRunning,
    #[error("the bridge runs, but does not answer; restart it")]
    Silent,
    /// In the bridge's own words.
    #[error("{0}")]
    Reported(String),
}

/// A name in Linux's abstract namespace needs no disk. With the process namespace in it, containers
/// on the host's network don't answer for each other.
#[cfg(target_os = "linux")]
fn address(slot: u8) -> io::Result<SocketAddr> {
    use std::os::linux::net::SocketAddrExt;
    let namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    SocketAddr::from_abstract_name(format!("upsbridge/{}/{slot}", namespace.display()))
}

#[cfg(not(target_os = "linux"))]
fn address(_: u8) -> io::Result<SocketAddr> {
    Err(io::Error::new(io::ErrorKind::Unsupported, "this needs Linux"))
}

/// Answers `upsbridge health`, for as long as it is polled.
pub async fn serve(upss: watch::Receiver<Vec<UpsHandle>>) {
    let bound = (0..SLOTS).find_map(|slot| UnixListener::bind_addr(&address(slot).ok()?).ok());
    let listener = bound.and_then(|listener| {
        listener.set_nonblocking(true).and_then(|()| tokio::net::UnixListener::from_std(listener)).ok()
    });
    let Some(listener) = listener else {
        return warn!("`upsbridge health` won't find this bridge: it needs Linux, and at most {SLOTS} bridges");
    };
    loop {
        match listener.accept().await {
            Ok((mut stream, _)) => {
                let verdict = check_polling(&upss.borrow(), Instant::now())
                    .map_or_else(|stalled| stalled.to_string(), |()| HEALTHY.into());
                let _caller_has_left = stream.write_all(verdict.as_bytes()).await;
            }
            Err(_) => tokio::time::sleep(Duration::from_secs(1)).await,
        }
    }
}

/// Tells systemd, if that started us, that we are ready and then that we are alive.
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

/// Asks every bridge that runs beside us, and gives their number.
pub fn ask() -> Result<usize, Unhealthy> {
    let bridges: Vec<UnixStream> =
        (0..SLOTS).filter_map(|slot| UnixStream::connect_addr(&address(slot).ok()?).ok()).collect();
    for stream in &bridges {
        let mut verdict = String::new();
        let read =
            stream.set_read_timeout(Some(PATIENCE)).and_then(|()| stream.take(1024).read_to_string(&mut verdict));
        if read.is_err() || verdict.is_empty() {
            return Err(Unhealthy::Silent);
        }
        if verdict != HEALTHY {
            return Err(Unhealthy::Reported(verdict));
        }
    }
    if bridges.is_empty() { Err(Unhealthy::NotRunning) } else { Ok(bridges.len()) }
}
