//! The NUT server as an [`Output`]: starts it, applies reloads, and passes it each UPS's state.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::task::JoinSet;
use tokio::time::sleep;
use tracing::{info, warn};

use super::Settings;
use super::listener::{Shared, serve};
use super::server::Server;
use crate::handle::{BridgeHandle, UpsHandle, UpsKey};
use crate::outputs::listen::{ListenAddress, ListenOptions, Listener};
use crate::outputs::{Output, StopCause};
use crate::servers::Room;
use crate::ups::PowerStatus;

const LISTEN_OPTIONS: ListenOptions = ListenOptions {
    send_buffer_bytes: 16 << 10,
    describe: |address| format!("NUT's clients on {address}"),
    port_in_use_hint: "stop NUT's own upsd if it runs here",
    config_key: "nut.listen",
};

const FSD_CHECK_PERIOD: Duration = Duration::from_secs(1);

/// Dropping the service aborts the tasks in its `JoinSet`s, which stops the server.
pub struct Service {
    shared: Rc<Shared>,
    address: ListenAddress,
    _tasks: JoinSet<()>,
    observers: JoinSet<()>,
}

impl Output for Service {
    type Settings = Settings;

    fn start(settings: Settings, upss: &[UpsHandle], bridge: &BridgeHandle) -> Self {
        let (listener, address) = Listener::new(LISTEN_OPTIONS, settings.listen);
        if settings.users.is_empty() {
            info!("NUT's clients can read, but upsmon can't log in; add a login under `nut.users` to shut hosts down");
        }
        let server = RefCell::new(Server::new(settings, &keys(upss)));
        let shared = Rc::new(Shared { server, upss: RefCell::default(), bridge: bridge.clone() });
        let mut tasks = JoinSet::new();
        tasks.spawn_local(serve(listener, shared.clone()));
        tasks.spawn_local(keep_fsd_current(shared.clone()));
        let mut service = Self { shared, address, _tasks: tasks, observers: JoinSet::new() };
        service.observe(upss);
        service
    }

    /// Clients stay connected and logged in.
    fn reconfigure(&mut self, settings: Settings, upss: &[UpsHandle]) {
        self.address.set(settings.listen);
        self.shared.server.borrow_mut().reconfigure(settings, &keys(upss));
        self.observe(upss);
        self.shared.report_changes();
    }

    async fn stop(self, cause: StopCause) {
        self.shared.bridge.servers.report_no_clients();
        self.shared.bridge.set_forced(BTreeSet::new());
        let count = self.shared.server.borrow().login_count();
        if cause == StopCause::Removed && count > 0 {
            warn!(
                "the configuration has no `nut` any more, so the hosts that were logged in ({count}) lose contact; on battery they stop"
            );
        }
    }
}

impl Service {
    /// Gives the server the state of each UPS and of the servers at once, and again whenever it changes.
    fn observe(&mut self, upss: &[UpsHandle]) {
        self.shared.upss.replace(upss.iter().map(|ups| (ups.key, ups.clone())).collect());
        self.observers = JoinSet::new();
        for ups in upss {
            let (shared, key, mut power) = (self.shared.clone(), ups.key, ups.power.clone());
            let observe = move |power: PowerStatus| shared.server.borrow_mut().observe(key, power, Instant::now());
            observe(power.borrow_and_update().clone());
            self.observers.spawn_local(async move {
                while power.changed().await.is_ok() {
                    observe(power.borrow_and_update().clone());
                }
            });
        }
        let (shared, mut room) = (self.shared.clone(), self.shared.bridge.servers.room.clone());
        let observe = move |room: Arc<Room>| shared.server.borrow_mut().observe_room(room, Instant::now());
        observe(room.borrow_and_update().clone());
        self.observers.spawn_local(async move {
            while room.changed().await.is_ok() {
                observe(room.borrow_and_update().clone());
            }
        });
    }
}

/// Other outputs show a primary's `FSD` too, so it must end even if no NUT client asks.
async fn keep_fsd_current(shared: Rc<Shared>) {
    loop {
        shared.server.borrow_mut().update_fsd_of_servers(Instant::now());
        shared.report_changes();
        sleep(FSD_CHECK_PERIOD).await;
    }
}

fn keys(upss: &[UpsHandle]) -> Vec<UpsKey> {
    upss.iter().map(|ups| ups.key).collect()
}
