//! The UPSs under their names, and what each takes over at a reload.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use tracing::warn;

use super::Settings;
use super::clients::{Clients, ConnectionId, Login};
use super::queries::Ups;
use super::view::View;
use crate::handle::UpsKey;

#[derive(Default)]
pub struct Roster {
    /// In the order of the configuration.
    pub all: Vec<Ups>,
    pub names: IndexMap<String, usize>,
    /// The logins whose name is gone. The next reload may bring it back.
    pub strays: BTreeMap<ConnectionId, Login>,
}

impl Roster {
    /// `keys` are those of the UPSs in `settings`. Each login follows the name that its client has used.
    pub fn reconfigure(&mut self, settings: Settings, keys: &[UpsKey]) {
        let Settings { names, extra_flags, upss, .. } = settings;
        let mut new: Vec<Ups> = Vec::new();
        for ((settings, offers), &key) in upss.into_iter().zip(keys) {
            new.push(Ups { key, view: View::new(settings, &extra_flags), clients: Clients::default(), offers });
        }
        let mut logins = std::mem::take(&mut self.strays);
        let mut old: Vec<Ups> = std::mem::take(&mut self.all);
        logins.extend(old.iter_mut().flat_map(|ups| ups.clients.take_logins()));
        // A primary's `FSD` is an order to the hosts that know the UPS by its id, so it stays with that id.
        // If the id is gone, the UPS was renamed, and takes the order along.
        let old_ids: Vec<String> = old.iter().map(|ups| ups.view.settings.id.clone()).collect();
        for before in old {
            let same_id = new.iter().position(|ups| ups.view.settings.id == before.view.settings.id);
            let renamed = new.iter().position(|ups| ups.key == before.key && !old_ids.contains(&ups.view.settings.id));
            if let Some(position) = same_id.or(renamed) {
                new[position].clients = before.clients;
            }
        }
        for (connection, login) in logins {
            if let Some(&position) = names.get(&login.ups) {
                new[position].clients.log_in(connection, login);
                continue;
            }
            warn!(
                "NUT: {} is logged in to `{}`, which is gone, so that host is not looked after; change its MONITOR line, or keep a renamed UPS's old id under `nut.aliases`",
                login.address, login.ups
            );
            self.strays.insert(connection, login);
        }
        (self.all, self.names) = (new, names);
    }
}
