//! Starts the server, and gives it new settings.

use std::sync::Arc;

use tokio::sync::watch;
use tokio::task::JoinSet;
use tracing::warn;

use super::site::Site;
use super::{Access, Settings, history, server};
use crate::handle::UpsHandle;
use crate::outputs::Output;
use crate::outputs::listen::{Address, Listener, Purpose};

const PURPOSE: Purpose = Purpose {
    send_buffer: 32 << 10,
    describe: |address| format!("the page at http://{address}/"),
    if_taken: "stop the program that has the port",
    key: "http.listen",
};

/// Serves until it is dropped. Needs a `LocalSet`.
pub struct Service {
    site: watch::Sender<Arc<Site>>,
    address: Address,
    _listener: JoinSet<()>,
    recorders: JoinSet<()>,
}

impl Output for Service {
    type Settings = Settings;

    fn start(settings: Settings, upss: &[UpsHandle]) -> Self {
        let (listener, address) = Listener::new(PURPOSE, settings.address);
        let (site, sites) = watch::channel(Arc::new(Site::new(settings, upss, None)));
        let mut task = JoinSet::new();
        task.spawn_local(server::serve(listener, sites));
        let mut service = Self { site, address, _listener: task, recorders: JoinSet::new() };
        service.open_site();
        service
    }

    /// Connections stay. If anything has changed, open pages have to ask again.
    fn reconfigure(&mut self, settings: Settings, upss: &[UpsHandle]) {
        let before = self.site.borrow().clone();
        if !before.is_made_of(&settings, upss) {
            self.address.set(settings.address);
            self.site.send_replace(Arc::new(Site::new(settings, upss, Some(&before))));
            self.open_site();
        }
    }
}

impl Service {
    fn open_site(&mut self) {
        let Site { settings: Settings { address, access, allow, .. }, upss, histories } = &**self.site.borrow();
        if !address.ip().is_loopback() && *access == Access::Open && allow.is_none() {
            warn!(
                "anyone who can reach {address} can read the page; set `password` or `allow` under `http` to limit that"
            );
        }
        self.recorders = JoinSet::new();
        for (ups, history) in upss.iter().zip(histories) {
            self.recorders.spawn_local(history::record(ups.clone(), history.clone()));
        }
    }
}
