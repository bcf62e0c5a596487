//! The status page, the JSON API and the metrics. Nothing here can reach the command gate.

mod api;
mod assets;
mod feed;
mod history;
pub mod metrics;
mod routes;
mod server;
mod settings;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex};

use futures_util::future::join_all;
use tracing::{info, warn};

use self::history::History;
use super::UpsHandle;
use super::listen::{ListenError, bind};

pub use self::settings::{Network, Settings};

const SEND_BUFFER_BYTES: u32 = 32 << 10;

/// Binds, and gives the server to run.
pub fn listen(settings: Settings, upss: Vec<UpsHandle>) -> Result<impl Future<Output = ()>, ListenError> {
    let (listener, address) =
        bind(settings.address, SEND_BUFFER_BYTES).map_err(|error| ListenError::Http(settings.address, error))?;
    info!("serving the page at http://{address}/");
    if !address.ip().is_loopback() && settings.password.is_none() && settings.allow.is_none() {
        warn!("anyone who can reach {address} can read the page; set `password` or `allow` under `http` to limit that");
    }
    let histories: Arc<[_]> = upss.iter().map(|ups| Mutex::new(History::new(ups.snapshot().taken.instant))).collect();
    let router = routes::router(upss.clone(), histories.clone(), settings.password);
    Ok(async move {
        let recorders = upss.into_iter().zip(&*histories).map(|(ups, history)| history::record(ups, history));
        tokio::join!(server::serve(listener, router, settings.allow), join_all(recorders));
    })
}
