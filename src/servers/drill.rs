//! A drill stops one server and those in its `after` as an outage would, and then wakes them. It writes to no UPS.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::warn;

use super::feed::{Feed, Supply};
use super::planner::Planner;
use crate::text::{excerpt, suggest};

impl Planner {
    /// The positions of the servers that a drill of `name` would stop, in their order. The error says why there can be
    /// no drill now.
    pub fn check_drill(&self, name: &str, now: Instant) -> Result<Vec<usize>, String> {
        let position = self.plan.find(name).ok_or_else(|| {
            let nearest = suggest(name, self.plan.servers().map(|server| &*server.name));
            format!("no server is named `{}`; {nearest}", excerpt(name))
        })?;
        let is_in_outage =
            |feed: &&Feed| feed.supply() == Supply::Battery || feed.has_mains_failure() || feed.has_verdict();
        if let Some(feed) = self.feeds.iter().find(is_in_outage) {
            return Err(format!(
                "no drill can start during an outage, as on the UPS `{}`; wait until it is over",
                feed.id
            ));
        }
        let involved = self.plan.with_earlier(position);
        for server in involved.iter().map(|&position| &self.servers[position]) {
            let name = &server.settings.name;
            if server.due.is_some() || server.is_told {
                return Err(format!("`{name}` is already being stopped; wait until that is over"));
            }
            if !server.feeds(&self.feeds).are_enough(|_, feed| feed.is_safe_for(Duration::ZERO, now)) {
                return Err(format!(
                    "`{name}` could not be woken, since too few of its feeds are known to be on mains; see `upsbridge status`"
                ));
            }
        }
        Ok(involved)
    }

    pub fn start_drill(&mut self, name: &str, now: Instant) -> Result<(), String> {
        let involved = self.check_drill(name, now)?;
        let names = involved.iter().map(|&position| self.plan.entries[position].name.clone()).collect();
        if let Some(&last) = involved.last() {
            self.servers[last].drill = Some(names);
        }
        Ok(())
    }

    /// Ends each drill that, after a reload, would stop a server that the user has not agreed to.
    pub(super) fn end_grown_drills(&mut self) {
        for (position, server) in self.servers.iter_mut().enumerate() {
            let has_grown = |agreed: &mut Vec<Arc<str>>| {
                self.plan.with_earlier(position).iter().any(|&other| !agreed.contains(&self.plan.entries[other].name))
            };
            if server.drill.take_if(has_grown).is_some() {
                let name = &server.settings.name;
                warn!("the drill of {name} tells no further server, because a reload has added servers to its chain");
            }
        }
    }

    /// What the user should know before a drill stops the server at `position`, in sentences.
    pub fn drill_warnings(&self, position: usize, now: Instant) -> Vec<String> {
        let server = &self.servers[position];
        let name = &server.settings.name;
        let mut warnings = Vec::new();
        if !server.is_reachable() {
            warnings.push(format!(
                "{name} has no NUT client logged in and no stop command, so it may keep running while the others stop."
            ));
        }
        if let Some(charge) =
            server.feeds(&self.feeds).lacking_charge(|_| true, now).filter(|_| server.settings.can_be_woken())
        {
            warnings
                .push(format!("{name} will stay off until the battery is back at {charge} %, which can take hours."));
        }
        warnings
    }
}
