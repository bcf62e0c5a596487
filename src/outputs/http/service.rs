//! The HTTP server as an [`Output`]: starts it, and applies reloads.

use std::sync::Arc;

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::state::ServerState;
use super::{Settings, server};
use crate::handle::{BridgeHandle, UpsHandle};
use crate::outputs::Output;
use crate::outputs::listen::{ListenAddress, ListenOptions, Listener};

const LISTEN_OPTIONS: ListenOptions = ListenOptions {
    send_buffer_bytes: 32 << 10,
    describe: |address| format!("the page at http://{address}/"),
    port_in_use_hint: "stop the program that has the port",
    config_key: "http.listen",
};

/// Dropping the service aborts the task in its `JoinSet`, so it needs no `stop` of its own.
pub struct Service {
    /// Passes the current settings and UPSs to the server's task.
    state: watch::Sender<Arc<ServerState>>,
    address: ListenAddress,
    _listener: JoinSet<()>,
}

impl Output for Service {
    type Settings = Settings;

    fn start(settings: Settings, upss: &[UpsHandle], bridge: &BridgeHandle) -> Self {
        let (listener, address) = Listener::new(LISTEN_OPTIONS, settings.address);
        settings.warn_if_public();
        let (state, receiver) =
            watch::channel(Arc::new(ServerState { settings, upss: upss.into(), bridge: bridge.clone() }));
        let mut task = JoinSet::new();
        task.spawn_local(server::serve(listener, receiver));
        Self { state, address, _listener: task }
    }

    /// Connections stay open.
    fn reconfigure(&mut self, settings: Settings, upss: &[UpsHandle]) {
        if settings != self.state.borrow().settings {
            self.address.set(settings.address);
            settings.warn_if_public();
        }
        let bridge = self.state.borrow().bridge.clone();
        self.state.send_replace(Arc::new(ServerState { settings, upss: upss.into(), bridge }));
    }
}
