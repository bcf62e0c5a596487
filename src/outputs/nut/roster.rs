//! The UPSs under their names, and what each takes over at a reload.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use tracing::warn;

use super::Settings;
use super::clients::{Clients, ConnectionId, Login};
use super::feed::Feed;
use super::queries::Ups;

#[derive(Default)]
pub struct Roster {
    /// In the order of the configuration.
    pub all: Vec<Ups>,
    pub names: IndexMap<String, usize>,
    /// The logins whose name is gone. The next reload may bring it back.
    pub strays: BTreeMap<ConnectionId, Login>,
}

/// Takes an old position and a new one.
type Likeness<'a> = &'a dyn Fn(usize, usize) -> bool;

impl Roster {
    /// The last values belong to a UPS, and an `FSD` to the hosts that know it by its id. Each login goes by its name.
    pub fn reconfigure(&mut self, settings: Settings, is_same_ups: impl Fn(usize, usize) -> bool) {
        let Settings { names, extra_flags, upss, .. } = settings;
        let ups = |(ups, offers)| Ups { feed: Feed::new(ups, &extra_flags), clients: Clients::default(), offers };
        let mut new: Vec<Ups> = upss.into_iter().map(ups).collect();
        let (counts, old) = ((self.all.len(), new.len()), &mut self.all);
        let has_same_id = |before: usize, now: usize| old[before].feed.settings.id == new[now].feed.settings.id;
        let of_values = pairs(counts, [&is_same_ups, &has_same_id]);
        let of_orders = pairs(counts, [&has_same_id, &is_same_ups]);

        let mut logins = std::mem::take(&mut self.strays);
        logins.extend(old.iter_mut().flat_map(|ups| ups.clients.take_logins()));
        of_values.into_iter().for_each(|(before, now)| new[now].feed.take_over(&old[before].feed));
        of_orders.into_iter().for_each(|(before, now)| new[now].clients = std::mem::take(&mut old[before].clients));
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

/// Gives each old position at most one new one, by the first likeness that finds one.
fn pairs((old_count, new_count): (usize, usize), likenesses: [Likeness<'_>; 2]) -> BTreeMap<usize, usize> {
    let (mut pairs, mut unpaired) = (BTreeMap::new(), Vec::from_iter(0..new_count));
    for is_like in likenesses {
        unpaired.retain(|&now| {
            let before = (0..old_count).find(|&before| is_like(before, now) && !pairs.contains_key(&before));
            pairs.extend(before.map(|before| (before, now)));
            before.is_none()
        });
    }
    pairs
}
