//! The HTTP server as an [`Output`]: starts it, and applies reloads.

use std::sync::Arc;

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::state::ServerState;
use super::{Settings, server};
use crate::handle::UpsHandle;
use crate::outputs::Output;
use crate::outputs::listen::{ListenAddress, ListenOptions, Listener};

const LISTEN_OPTIONS: ListenOptions = ListenOptions {
    send_buffer_bytes: 32 << 10,
    describe: |address| format!("the page at http://{address}/"),
    port_in_use_hint: "stop the program that has the port",
    config_key: "http.listen",
};

/// Dropping the service aborts the tasks in its `JoinSet`s, so it needs no `stop` of its own.
pub struct Service {
    /// Passes the current settings and UPSs to the server's task.
    state: watch::Sender<Arc<ServerState>>,
    address: ListenAddress,
    _listener: JoinSet<()>,
    recorders: JoinSet<()>,
}

impl Output for Service {
    type Settings = Settings;

    fn start(settings: Settings, upss: &[UpsHandle]) -> Self {
        let (listener, address) = Listener::new(LISTEN_OPTIONS, settings.address);
        settings.warn_if_public();
        let (state, receiver) = watch::channel(Arc::new(ServerState::new(settings, upss, None)));
        let mut task = JoinSet::new();
        task.spawn_local(server::serve(listener, receiver));
        let recorders = state.borrow().spawn_recorders();
        Self { state, address, _listener: task, recorders }
    }

    /// Connections stay open. A new state ends the event streams of open pages, which then reconnect.
    fn reconfigure(&mut self, settings: Settings, upss: &[UpsHandle]) {
        let previous = self.state.borrow().clone();
        if previous.has_config(&settings, upss) {
            return;
        }
        self.address.set(settings.address);
        settings.warn_if_public();
        let state = ServerState::new(settings, upss, Some(&previous));
        self.recorders = state.spawn_recorders();
        self.state.send_replace(Arc::new(state));
    }
}
