//! The SNMP agent as an [`Output`]: starts its thread, applies reloads, and follows each UPS's state.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::task::{JoinSet, LocalSet};
use tokio::time::timeout;
use tracing::warn;

use super::Settings;
use super::agent::{self, AgentSettings};
use super::engine::{self, Engine};
use super::handler::Handler;
use super::site::{SharedSite, Site};
use super::trap_sender::{Route, TrapSender};
use super::traps::Trap;
use crate::handle::{BridgeHandle, UpsHandle};
use crate::outputs::Output;

/// Values turn stale and traps fall due without a new snapshot, so each UPS is looked at this often at least.
const CHECK_PERIOD: Duration = Duration::from_secs(1);

type Configuration = (Arc<Settings>, Vec<UpsHandle>);
type TrapSenders = Rc<RefCell<Vec<TrapSender>>>;

/// Dropping the service closes the channel, which ends the thread.
pub struct Service {
    configuration: watch::Sender<Configuration>,
}

impl Output for Service {
    type Settings = Settings;

    fn start(settings: Settings, upss: &[UpsHandle], bridge: &BridgeHandle) -> Self {
        let (configuration, receiver) = watch::channel((settings.into(), upss.into()));
        if let Err(error) = start_thread(receiver, bridge.clone()) {
            warn!("SNMP is off until the bridge is restarted, because its thread did not start: {error}");
        }
        Self { configuration }
    }

    fn reconfigure(&mut self, settings: Settings, upss: &[UpsHandle]) {
        self.configuration.send_replace((settings.into(), upss.into()));
    }
}

fn start_thread(configuration: watch::Receiver<Configuration>, bridge: BridgeHandle) -> io::Result<()> {
    let thread = move || {
        allow_low_ports();
        match tokio::runtime::Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => LocalSet::new().block_on(&runtime, run(configuration, bridge)),
            Err(error) => warn!("SNMP is off until the bridge is restarted, because it could not start: {error}"),
        }
    };
    std::thread::Builder::new().name("snmp".into()).spawn(thread).map(drop)
}

/// Takes up the right to bind port 161 for this thread, if the program's file permits it, as the image's does.
///
/// A file could also grant the right outright, but a container that drops all rights would then refuse to start it.
fn allow_low_ports() {
    #[cfg(target_os = "linux")]
    {
        use rustix::thread::{CapabilitySet, capabilities, set_capabilities};
        if let Ok(mut rights) = capabilities(None)
            && (rights.permitted - rights.effective).contains(CapabilitySet::NET_BIND_SERVICE)
        {
            rights.effective |= CapabilitySet::NET_BIND_SERVICE;
            let _binding_reports_it = set_capabilities(None, rights);
        }
    }
}

async fn run(mut configuration: watch::Receiver<Configuration>, bridge: BridgeHandle) {
    let (settings, upss) = configuration.borrow_and_update().clone();
    let site = SharedSite::new(Site::new(settings, &upss, bridge, Instant::now()));
    let (engine_sender, mut engine) = watch::channel(None);
    let (agent_settings, senders) = (watch::Sender::new(None), TrapSenders::default());
    let mut cold_start = {
        let site = site.lock();
        site.all().next().map(|first| Trap::cold_start(site.device(first)))
    };

    let mut tasks = JoinSet::new();
    let store = upss.first().map(|ups| ups.store.clone()).unwrap_or_default();
    tasks.spawn_local(engine::recall(store, engine_sender));
    tasks.spawn_local(agent::serve(agent_settings.subscribe(), Arc::new(Handler::new(site.clone(), engine.clone()))));
    let mut observers = observe_all(&upss, &site, &senders);
    loop {
        let wanted = AgentSettings::new(&site.lock(), engine.borrow_and_update().as_ref());
        if *agent_settings.borrow() != wanted {
            agent_settings.send_replace(wanted);
        }
        update_senders(&mut senders.borrow_mut(), &site.lock(), &engine, cold_start.as_ref());
        // At the start, the traps' login may still be waiting for its file.
        cold_start.take_if(|_| !senders.borrow().is_empty());
        tokio::select! {
            Ok(()) = engine.changed() => {}
            changed = configuration.changed() => {
                // The observers know their UPSs by position.
                observers.abort_all();
                if changed.is_err() {
                    return;
                }
                let (settings, upss) = configuration.borrow_and_update().clone();
                site.lock().configure(settings, &upss, Instant::now());
                observers = observe_all(&upss, &site, &senders);
            }
        }
    }
}

/// Keeps each sender whose route is unchanged, with its queue and the address that it has resolved.
fn update_senders(
    senders: &mut Vec<TrapSender>,
    site: &Site,
    engine: &watch::Receiver<Option<Engine>>,
    cold_start: Option<&Trap>,
) {
    let Settings { trap_receivers, trap_login, listen, .. } = &*site.settings;
    let route_to = |receiver: &_| {
        Some(Route { receiver: Clone::clone(receiver), login: trap_login.clone()?, own_address: listen.ip() })
    };
    let routes: Vec<Route> = trap_receivers.iter().filter_map(route_to).collect();
    senders.retain(|sender| routes.contains(&sender.route));
    for route in routes {
        if senders.iter().all(|sender| sender.route != route) {
            let mut sender = TrapSender::start(route, site.uptime, engine.clone());
            cold_start.cloned().into_iter().chain(site.missed_traps(Instant::now())).for_each(|trap| sender.send(trap));
            senders.push(sender);
        }
    }
}

fn observe_all(upss: &[UpsHandle], site: &SharedSite, senders: &TrapSenders) -> JoinSet<()> {
    let mut observers = JoinSet::new();
    for (at, ups) in upss.iter().enumerate() {
        let (mut snapshots, site, senders) = (ups.snapshots.clone(), site.clone(), senders.clone());
        observers.spawn_local(async move {
            loop {
                let traps = site.lock().observe(at, Instant::now());
                for trap in traps {
                    senders.borrow_mut().iter_mut().for_each(|sender| sender.send(trap.clone()));
                }
                if let Ok(Err(_no_longer_polled)) = timeout(CHECK_PERIOD, snapshots.changed()).await {
                    return;
                }
            }
        });
    }
    observers
}
