//! All UPSs and servers that the agent answers for. The site reads their handles, and keeps their devices up to date.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::Settings;
use super::device::Device;
use super::mib::Uptime;
use super::reading::{Reading, UpsState};
use super::traps::{Announcer, Trap};
use crate::handle::{BridgeHandle, UpsHandle};
use crate::servers::ServerSettings;

/// Only the agent's thread uses the site. The lock is there because the crate wants a handler that threads can share.
#[derive(Clone)]
pub struct SharedSite(Arc<Mutex<Site>>);

impl SharedSite {
    pub fn new(site: Site) -> Self {
        Self(Arc::new(Mutex::new(site)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Site> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A position among the UPSs or among the servers, in the order of the configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Ups(usize),
    Server(usize),
}

pub struct Site {
    pub settings: Arc<Settings>,
    pub uptime: Uptime,
    bridge: BridgeHandle,
    upss: Vec<Ups>,
    servers: Vec<Device>,
    /// By id or name, in lower case.
    positions: HashMap<String, Position>,
}

struct Ups {
    handle: UpsHandle,
    device: Device,
    announcer: Announcer,
    /// The positions of the servers that it feeds.
    servers: Vec<usize>,
}

impl Site {
    pub fn new(settings: Arc<Settings>, upss: &[UpsHandle], bridge: BridgeHandle, now: Instant) -> Self {
        let (none_yet, servers, positions) = Default::default();
        let mut site =
            Self { settings: settings.clone(), uptime: Uptime(now), bridge, upss: none_yet, servers, positions };
        site.configure(settings, upss, now);
        site
    }

    /// A UPS or server that stays keeps its alarms, its counters and what has been announced of it.
    pub fn configure(&mut self, settings: Arc<Settings>, upss: &[UpsHandle], now: Instant) {
        let mut old_upss: HashMap<_, _> = self.upss.drain(..).map(|ups| (ups.handle.key, ups)).collect();
        for handle in upss {
            let id: Arc<str> = handle.settings.id.as_str().into();
            let (mut device, announcer) = match old_upss.remove(&handle.key) {
                Some(old) => (old.device, old.announcer),
                None => (Device::new(id.clone(), self.uptime), Announcer::default()),
            };
            let is_fed = |server: &ServerSettings| server.feeds.iter().any(|feed| feed.ups == id);
            let servers: Vec<usize> = (0..settings.servers.len()).filter(|at| is_fed(&settings.servers[*at])).collect();
            device.attached = servers.iter().map(|at| &*settings.servers[*at].name).collect::<Vec<_>>().join(", ");
            device.id = id;
            self.upss.push(Ups { handle: handle.clone(), device, announcer, servers });
        }
        let mut old_servers: HashMap<_, _> = self.servers.drain(..).map(|device| (device.id.clone(), device)).collect();
        for ServerSettings { name, .. } in settings.servers.iter().map(Arc::as_ref) {
            let mut device = old_servers.remove(name).unwrap_or_else(|| Device::new(name.clone(), self.uptime));
            device.attached = name.to_string();
            self.servers.push(device);
        }
        self.positions = self.all().map(|position| (self.device(position).id.to_ascii_lowercase(), position)).collect();
        self.settings = settings;
        self.all().for_each(|position| self.update(position, now));
    }

    /// The UPSs, and then the servers.
    pub fn all(&self) -> impl Iterator<Item = Position> + use<> {
        (0..self.upss.len()).map(Position::Ups).chain((0..self.servers.len()).map(Position::Server))
    }

    /// With no name, it finds the first UPS.
    pub fn find(&self, name: &[u8]) -> Option<Position> {
        if name.is_empty() {
            return self.all().next();
        }
        self.positions.get(&str::from_utf8(name).ok()?.to_ascii_lowercase()).copied()
    }

    pub fn device(&self, position: Position) -> &Device {
        match position {
            Position::Ups(at) => &self.upss[at].device,
            Position::Server(at) => &self.servers[at],
        }
    }

    pub fn update(&mut self, position: Position, now: Instant) {
        let has_order = self.bridge.forced.borrow().contains(&self.device(position).id);
        match position {
            Position::Ups(at) => {
                let ups = &mut self.upss[at];
                ups.device.update(Reading::of_ups(state_of(&ups.handle), has_order, now), now);
            }
            Position::Server(at) => {
                if let Some(reading) = self.read_server(at, has_order, now) {
                    self.servers[at].update(reading, now);
                }
            }
        }
    }

    /// Gives `None` for a moment in a reload, when the planner already has the new plan and the site does not.
    fn read_server(&self, at: usize, has_order: bool, now: Instant) -> Option<Reading> {
        let room = self.bridge.servers.room();
        let server = room.servers.get(at).filter(|server| server.settings.name == self.servers[at].id)?;
        let feed = server.leading_feed()?;
        let ups = self.upss.get(feed.position).filter(|ups| ups.device.id == feed.ups)?;
        Some(Reading::of_server(server, state_of(&ups.handle), has_order, now))
    }

    /// Updates the UPS at `at` and the servers that it feeds, and returns the traps that are due. Servers send none.
    pub fn observe(&mut self, at: usize, now: Instant) -> Vec<Trap> {
        self.update(Position::Ups(at), now);
        for server in self.upss[at].servers.clone() {
            self.update(Position::Server(server), now);
        }
        let ups = &mut self.upss[at];
        ups.announcer.take_due(&ups.device, now)
    }

    /// The traps that a new receiver has missed.
    pub fn missed_traps(&self, now: Instant) -> impl Iterator<Item = Trap> {
        self.upss.iter().flat_map(move |ups| ups.announcer.missed(&ups.device, now))
    }
}

fn state_of(ups: &UpsHandle) -> UpsState {
    let (latest, power) = (ups.snapshot(), ups.power.borrow().clone());
    UpsState { settings: ups.settings.clone(), latest, power }
}
