//! Every bus of a bridge, and what a new configuration changes about them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use tokio::sync::mpsc;
use tokio::task::{AbortHandle, spawn_local};
use tracing::{info, warn};

use super::channels::{Channels, Feed};
use super::task::{Bus, now, poll_until};
use super::{Settings, real_device};
use crate::poll::Poller;
use crate::ups::gate::CommandResult;
use crate::ups::{Cause, Device, Trouble, UpsSettings};

/// A port's real name, and a unit on it.
type Address = (Device, u8);

#[derive(Default)]
pub struct Buses(Vec<Running>);

struct Running {
    bus: Rc<RefCell<Bus>>,
    task: AbortHandle,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// A UPS between two lines.
struct Leaver {
    address: Address,
    poller: Poller,
    feed: Feed,
}

impl Buses {
    /// Needs a `LocalSet`. A port stays open if it can, and each UPS is looked for by its address and then by its id.
    pub fn configure(&mut self, wanted: Vec<Settings>) {
        let devices: Vec<Device> = wanted.iter().map(|settings| real_device(&settings.device)).collect();
        let (mut kept, mut leavers) = (HashMap::new(), Vec::new());
        // First, since a serial port has to be closed before it can be opened anew.
        for running in std::mem::take(&mut self.0) {
            let before = running.bus.borrow().settings.clone();
            let device = real_device(&before.device);
            let position = devices.iter().position(|other| *other == device);
            let position =
                position.filter(|position| wanted[*position].is_opened_like(&before) && !kept.contains_key(position));
            leavers.extend(follow(&mut running.bus.borrow_mut(), &device, position.map(|position| &wanted[position])));
            kept.extend(position.map(|position| (position, running)));
        }
        let mut newcomers = Vec::new();
        for (position, (device, settings)) in devices.into_iter().zip(wanted).enumerate() {
            let running = kept.remove(&position).unwrap_or_else(|| start(settings.clone()));
            let units: Vec<u8> =
                running.bus.borrow_mut().arbiter.pollers().map(|poller| poller.settings().unit).collect();
            for ups in settings.upss.into_iter().filter(|ups| !units.contains(&ups.unit)) {
                let address = (device.clone(), ups.unit);
                newcomers.push((running.bus.clone(), take(&mut leavers, |leaver| leaver.address == address), ups));
            }
            self.0.push(running);
        }
        for (bus, at_same_address, ups) in newcomers {
            // Where a UPS still answers at the old address, the new one is probably another's.
            let has_moved = |Leaver { poller, .. }: &Leaver| poller.settings().id == ups.id && !poller.is_online();
            let before = at_same_address.or_else(|| take(&mut leavers, has_moved));
            add(&mut bus.borrow_mut(), ups, before);
        }
        for leaver in leavers {
            let UpsSettings { id, unit, device, .. } = &**leaver.poller.settings();
            info!("no longer polling `{id}` as unit {unit} on {device}");
            if leaver.poller.snapshot(now()).shutdown.is_cut_counting {
                warn!(
                    "unit {unit} on {device} is counting down to a cut of its output, and no server will be told; cancel it at the UPS"
                );
            }
            dismiss(leaver, "it is no longer in the configuration");
        }
        self.0.iter().for_each(|running| running.bus.borrow_mut().advance());
    }

    /// Takes every UPS offline.
    pub fn stop(&mut self) {
        for running in self.0.drain(..) {
            let bus = &mut *running.bus.borrow_mut();
            let leavers = follow(bus, &bus.settings.device.clone(), None);
            leavers.into_iter().for_each(|leaver| dismiss(leaver, "the bridge was stopped"));
        }
    }

    pub fn channels(&self, id: &str) -> Option<Channels> {
        self.with_feed(id, |feed, settings| feed.channels(settings.clone()))
    }

    /// Of the UPS's commands from every source. An earlier receiver gets no more.
    pub fn follow_results(&self, id: &str) -> Option<mpsc::Receiver<CommandResult>> {
        self.with_feed(id, |feed, _| feed.follow_results())
    }

    fn with_feed<T>(&self, id: &str, act: impl Fn(&mut Feed, &Arc<UpsSettings>) -> T) -> Option<T> {
        self.0.iter().find_map(|running| {
            let Bus { arbiter, feeds, .. } = &mut *running.bus.borrow_mut();
            let (poller, feed) = arbiter.pollers().zip(feeds).find(|(poller, _)| poller.settings().id == id)?;
            Some(act(feed, poller.settings()))
        })
    }
}

/// Its task begins only once the caller waits, and has added its UPSs by then.
fn start(settings: Settings) -> Running {
    let bus = Rc::new(RefCell::new(Bus::empty(settings)));
    let shared = bus.clone();
    Running { bus, task: spawn_local(async move { poll_until(&shared, |_| false).await }).abort_handle() }
}

/// Gives the UPSs that `settings` has no place for.
fn follow(bus: &mut Bus, device: &Device, settings: Option<&Settings>) -> Vec<Leaver> {
    let members: Vec<Arc<UpsSettings>> = bus.arbiter.pollers().map(|poller| poller.settings().clone()).collect();
    let mut leavers = Vec::new();
    for (member, before) in members.iter().enumerate().rev() {
        match settings.and_then(|settings| settings.upss.iter().find(|ups| ups.unit == before.unit)) {
            Some(ups) if Arc::ptr_eq(ups, before) => {}
            Some(ups) => {
                info!("`{}` has new settings", ups.id);
                bus.arbiter.reconfigure(member, ups.clone(), now());
            }
            None => leavers.push(Leaver {
                address: (device.clone(), before.unit),
                poller: bus.arbiter.remove(member, now()),
                feed: bus.feeds.remove(member),
            }),
        }
    }
    if let Some(settings) = settings {
        bus.arbiter.set_line(settings);
        bus.settings = settings.clone();
    }
    leavers
}

fn take(leavers: &mut Vec<Leaver>, fits: impl Fn(&Leaver) -> bool) -> Option<Leaver> {
    Some(leavers.remove(leavers.iter().position(fits)?))
}

fn add(bus: &mut Bus, ups: Arc<UpsSettings>, before: Option<Leaver>) {
    info!("polling `{}`: {} as unit {} on {} at {}", ups.id, ups.mapping.name, ups.unit, ups.device, ups.line);
    let (poller, feed) = match before {
        Some(Leaver { mut poller, feed, .. }) => {
            poller.reconfigure(ups, true, now());
            (poller, feed)
        }
        None => {
            let poller = Poller::new(ups, now());
            let feed = Feed::new(&poller, now());
            (poller, feed)
        }
    };
    bus.arbiter.add(poller, now());
    bus.feeds.push(feed);
}

fn dismiss(Leaver { mut poller, mut feed, .. }: Leaver, reason: &str) {
    poller.interrupt(Trouble::new(Cause::Stopped, reason), now());
    feed.publish(&mut poller, now());
}
