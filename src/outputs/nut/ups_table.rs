//! The UPSs and servers by name. At a reload, the table carries logins and forced shutdowns over to the new ones.

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexMap;
use tracing::{info, warn};

use super::Settings;
use super::clients::{Clients, ConnectionId, Login};
use super::ups::{Reading, Source, Ups};
use super::view::View;
use crate::handle::UpsKey;
use crate::servers::{Room, ServerStatus, Supply};

/// The UPS names that NAS systems insist on.
const FIXED_NAMES: [&str; 2] = ["ups", "qnapups"];

#[derive(Default)]
pub struct UpsTable {
    /// The UPSs and then the servers, each in the order of the configuration.
    pub all: Vec<Ups>,
    /// One for each real UPS.
    pub views: Vec<View>,
    pub room: Arc<Room>,
    /// Each id, server's name and alias, in lower case, with its position in `all`.
    pub names: IndexMap<String, usize>,
    /// The position in `all` of each server that has an `address`.
    addresses: HashMap<IpAddr, usize>,
    /// Logins to a UPS name that a reload has removed. A later reload may bring the name back.
    pub orphaned_logins: BTreeMap<ConnectionId, Login>,
}

impl UpsTable {
    /// `keys` has the key of each UPS in `settings`. Each login moves to the UPS that has the name it logged in to.
    pub fn reconfigure(&mut self, settings: Settings, keys: &[UpsKey]) {
        let Settings { names, extra_flags, upss, servers, .. } = settings;
        let (mut old, old_views) = (std::mem::take(&mut self.all), std::mem::take(&mut self.views));
        (self.names, self.addresses, self.room) = (names, HashMap::new(), Arc::default());
        for (position, ((settings, commands), &key)) in upss.into_iter().zip(keys).enumerate() {
            let (id, description) = (settings.id.as_str().into(), settings.name.clone());
            self.all.push(Ups {
                id,
                description,
                source: Source::Ups(position),
                clients: Clients::default(),
                commands,
            });
            self.views.push(View::new(key, settings, &extra_flags));
        }
        for (position, server) in servers.iter().enumerate() {
            self.addresses.extend(server.address.map(|address| (address, self.all.len())));
            let (id, description) = (server.name.clone(), format!("The power of the server {}", server.name));
            let (clients, commands) = Default::default();
            self.all.push(Ups { id, description, source: Source::Server(position), clients, commands });
        }

        let mut logins = std::mem::take(&mut self.orphaned_logins);
        logins.extend(old.iter_mut().flat_map(|ups| ups.clients.take_logins()));
        // A primary's `FSD` is an order to the hosts that know the UPS by its id, so it stays with that id.
        // If the id is gone and the UPS has a new one, the UPS was renamed and keeps its `FSD`.
        let old_ids: Vec<Arc<str>> = old.iter().map(|ups| ups.id.clone()).collect();
        for (position, before) in old.into_iter().enumerate() {
            let same_id = self.all.iter().position(|ups| ups.id == before.id);
            let key = old_views.get(position).map(|view| view.key);
            let is_renamed = |(view, ups): (&View, &Ups)| Some(view.key) == key && !old_ids.contains(&ups.id);
            if let Some(position) = same_id.or_else(|| self.views.iter().zip(&self.all).position(is_renamed)) {
                self.all[position].clients = before.clients;
            }
        }
        for (connection, login) in logins {
            if let Some(position) = self.find(&login.ups, login.address) {
                self.all[position].clients.log_in(connection, login);
                continue;
            }
            warn!(
                "NUT: {} is logged in to `{}`, which is gone, so that host is not protected; change its MONITOR line, or keep a renamed UPS's old id under `nut.aliases`",
                login.address, login.ups
            );
            self.orphaned_logins.insert(connection, login);
        }
    }

    /// The position in `all` of what the client at `address` means by `name`.
    pub fn find(&self, name: &str, address: IpAddr) -> Option<usize> {
        let name = name.to_ascii_lowercase();
        let named = self.names.get(&name).copied();
        let is_alias = named.is_some_and(|position| !self.all[position].id.eq_ignore_ascii_case(&name));
        match self.addresses.get(&address) {
            Some(&server) if is_alias || FIXED_NAMES.contains(&name.as_str()) => Some(server),
            _ => named,
        }
    }

    fn server(&self, position: usize) -> Option<&ServerStatus> {
        let Source::Server(among_servers) = self.all[position].source else { return None };
        self.room.servers.get(among_servers)
    }

    /// The view of the UPS at `position`. For a server, it is that of the feed whose values it shows.
    fn view(&self, position: usize) -> Option<&View> {
        match self.all[position].source {
            Source::Ups(position) => self.views.get(position),
            Source::Server(_) => self.views.get(self.server(position)?.leading_feed()?.position),
        }
    }

    /// The UPSs whose history gets a note when a client of `position` is told to stop.
    pub fn keys_for_notes(&self, position: usize) -> Vec<UpsKey> {
        let causes = self.server(position).map(ServerStatus::causing_upss).unwrap_or_default();
        if causes.is_empty() {
            return self.view(position).map(|view| view.key).into_iter().collect();
        }
        self.views.iter().filter(|view| causes.iter().any(|id| **id == view.settings.id)).map(|view| view.key).collect()
    }

    /// `login` selects the shutdown rule behind a UPS's flags and thresholds. A server has only the plan's rule.
    pub fn read(&mut self, position: usize, login: Option<&str>, now: Instant) -> Reading {
        let Source::Ups(position) = self.all[position].source else {
            let of_server = || {
                let server = self.server(position)?;
                let low = server.leading_feed()?.policy().battery_low;
                Some(self.view(position)?.read_as_server(server, low, now))
            };
            return of_server().unwrap_or(Reading { variables: None, is_forced: false, must_stop: false });
        };
        let view = &mut self.views[position];
        let Some(own) = view.settings.own_rules.iter().find(|rule| Some(&*rule.name) == login) else {
            return view.read(now);
        };
        let low = own.policy.or_earlier(view.settings.shutdown).battery_low;
        view.read_as_login(low, self.room.is_login_told(&own.name, &view.settings.id), now)
    }

    /// Whether this login's own rule stops its host, while the UPS's rule stops none.
    pub fn stops_only(&self, position: usize, login: &str) -> bool {
        let view = self.views.get(position);
        view.is_some_and(|view| self.room.is_login_told(login, &view.settings.id) && !view.power.is_shutdown_needed())
    }

    /// Clears a primary's `FSD` if it is over. Call this after anything that may end a forced shutdown.
    pub fn update_fsd(&mut self, position: usize, now: Instant) {
        let (is_safe, was_forced_before_restart) = match self.views.get(position) {
            Some(view) => (view.power.is_safe(now), view.power.was_forced_before_restart()),
            None => (self.server(position).is_some_and(|it| it.supply == Supply::Mains && !it.is_told()), false),
        };
        let ups = &mut self.all[position];
        if was_forced_before_restart && !is_safe {
            ups.clients.resume_fsd();
        }
        if ups.clients.update_fsd(is_safe, now) {
            info!("NUT: the forced shutdown of `{}` is over, and the mains is present", ups.id);
        }
    }
}
