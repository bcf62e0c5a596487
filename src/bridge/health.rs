//! Reports whether the bridge is still polling: to `upsbridge health` over a Unix socket, and to systemd's watchdog.

use std::io::{self, Read};
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::time::{Duration, Instant};

use sd_notify::NotifyState;
use tokio::io::AsyncWriteExt;
use tokio::sync::watch;
use tracing::warn;

use crate::handle::{UpsHandle, check_polling};

/// Each running bridge binds the first free one of this many socket names, and `upsbridge health` tries them all.
const MAX_BRIDGES: u8 = 32;
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(3);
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

/// A socket name in Linux's abstract namespace, which needs no file. The name includes the PID namespace, so that
/// containers on the host's network don't answer for each other.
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

/// Answers `upsbridge health` until the task is aborted.
pub async fn serve(upss: watch::Receiver<Vec<UpsHandle>>) {
    let bound = (0..MAX_BRIDGES).find_map(|slot| UnixListener::bind_addr(&address(slot).ok()?).ok());
    let listener = bound.and_then(|listener| {
        listener.set_nonblocking(true).and_then(|()| tokio::net::UnixListener::from_std(listener)).ok()
    });
    let Some(listener) = listener else {
        return warn!("`upsbridge health` won't find this bridge: it needs Linux, and at most {MAX_BRIDGES} bridges");
    };
    loop {
        match listener.accept().await {
            Ok((mut stream, _)) => {
                let response = check_polling(&upss.borrow(), Instant::now())
                    .map_or_else(|stalled| stalled.to_string(), |()| HEALTHY.into());
                let _caller_has_left = stream.write_all(response.as_bytes()).await;
            }
            Err(_) => tokio::time::sleep(Duration::from_secs(1)).await,
        }
    }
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
    let bridges: Vec<UnixStream> =
        (0..MAX_BRIDGES).filter_map(|slot| UnixStream::connect_addr(&address(slot).ok()?).ok()).collect();
    for stream in &bridges {
        let mut response = String::new();
        let read = stream
            .set_read_timeout(Some(RESPONSE_TIMEOUT))
            .and_then(|()| stream.take(1024).read_to_string(&mut response));
        if read.is_err() || response.is_empty() {
            return Err(Unhealthy::NoResponse);
        }
        if response != HEALTHY {
            return Err(Unhealthy::Reported(response));
        }
    }
    if bridges.is_empty() { Err(Unhealthy::NotRunning) } else { Ok(bridges.len()) }
}
