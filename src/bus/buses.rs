//! Starts and stops the buses, and moves UPSs between them at a reload.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use tokio::task::{AbortHandle, spawn_local};
use tracing::{info, warn};

use super::Settings;
use super::publisher::Publisher;
use super::task::{Bus, now, poll_until};
use crate::handle::{BusEnd, UpsHandle, UpsKey};
use crate::poll::Poller;
use crate::ups::{Cause, OfflineInfo, UpsSettings};

#[derive(Default)]
pub struct Buses(Vec<RunningBus>);

struct RunningBus {
    bus: Rc<RefCell<Bus>>,
    task: AbortHandle,
}

impl RunningBus {
    /// The task first runs when the caller next awaits. The caller must have added the bus's UPSs by then.
    fn start(settings: Settings) -> Self {
        let bus = Rc::new(RefCell::new(Bus::empty(settings)));
        let shared = bus.clone();
        Self { bus, task: spawn_local(async move { poll_until(&shared, |_| false).await }).abort_handle() }
    }
}

impl Drop for RunningBus {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// The UPSs that have been taken off their bus, to be moved or dismissed.
type Detached = HashMap<UpsKey, (Poller, Publisher)>;

impl Buses {
    /// Polls exactly `upss` from now on. `added` has the channels of those that are new. Needs a `LocalSet`.
    pub fn configure(&mut self, upss: &[UpsHandle], mut added: Vec<BusEnd>) {
        let mut wanted = Settings::by_device(upss.iter().map(|ups| &ups.settings));
        let mut detached = Detached::new();
        // Old buses end first, because a serial port must be closed before it can be opened with other settings.
        self.0.retain(|running| {
            let bus = &mut *running.bus.borrow_mut();
            let Some(position) = wanted.iter().position(|settings| settings.can_use_port_of(&bus.settings)) else {
                update_members(bus, &[], &mut detached);
                return false;
            };
            bus.settings = wanted.remove(position);
            update_members(bus, upss, &mut detached);
            bus.arbiter.set_line(&bus.settings);
            true
        });
        self.0.extend(wanted.into_iter().map(RunningBus::start));

        for running in &self.0 {
            let bus = &mut *running.bus.borrow_mut();
            let device = bus.settings.device.clone();
            for UpsHandle { key, settings, .. } in upss.iter().filter(|ups| ups.settings.device == device) {
                if let Some((mut poller, publisher)) = detached.remove(key) {
                    poller.restart(settings.clone(), now());
                    add_member(bus, poller, publisher);
                } else if let Some(position) = added.iter().position(|channels| channels.key == *key) {
                    add_member(bus, Poller::new(settings.clone(), now()), Publisher::new(added.remove(position)));
                }
            }
        }
        for (poller, _) in detached.values() {
            log_removal(poller);
        }
        dismiss(detached, "it is no longer in the configuration");
        // This asks the store for the state of each new UPS, which may be that of one that was just dismissed.
        self.0.iter().for_each(|running| running.bus.borrow_mut().advance());
    }

    /// Takes every UPS offline, and closes the ports.
    pub fn stop(&mut self) {
        let mut detached = Detached::new();
        for running in self.0.drain(..) {
            update_members(&mut running.bus.borrow_mut(), &[], &mut detached);
        }
        dismiss(detached, "the bridge was stopped");
    }
}

/// Gives each UPS that keeps its place on `bus` its new settings, and detaches the others.
fn update_members(bus: &mut Bus, upss: &[UpsHandle], detached: &mut Detached) {
    let members: Vec<Arc<UpsSettings>> = bus.arbiter.pollers().map(|poller| poller.settings().clone()).collect();
    for (member, before) in members.iter().enumerate().rev() {
        let key = bus.publishers[member].key();
        match upss.iter().find(|ups| ups.key == key).map(|ups| &ups.settings) {
            Some(ups) if ups.device == bus.settings.device && ups.unit == before.unit => {
                if !Arc::ptr_eq(ups, before) {
                    info!("`{}` has new settings", ups.id);
                    bus.arbiter.reconfigure(member, ups.clone(), now());
                }
            }
            _ => {
                detached.insert(key, (bus.arbiter.remove(member, now()), bus.publishers.remove(member)));
            }
        }
    }
}

fn add_member(bus: &mut Bus, poller: Poller, publisher: Publisher) {
    let ups = poller.settings();
    let (mapping, mark) = (&ups.mapping.name, ups.mapping.mark());
    info!("polling `{}`: {mapping}{mark} as unit {} on {} at {}", ups.id, ups.unit, ups.device, ups.line);
    bus.arbiter.add(poller, now());
    bus.publishers.push(publisher);
}

fn log_removal(poller: &Poller) {
    let UpsSettings { id, unit, device, .. } = &**poller.settings();
    info!("no longer polling `{id}` as unit {unit} on {device}");
    if poller.snapshot(now()).shutdown.is_cut_counting {
        warn!(
            "unit {unit} on {device} is counting down to a cut of its output, and no server will be told; cancel it at the UPS"
        );
    }
}

/// Publishes each UPS's last snapshot, which shows it offline.
fn dismiss(detached: Detached, reason: &str) {
    for (mut poller, mut publisher) in detached.into_values() {
        poller.interrupt(OfflineInfo::new(Cause::Stopped, reason), now());
        publisher.publish(&mut poller, now());
    }
}
