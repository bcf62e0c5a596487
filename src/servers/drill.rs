//! A drill stops one server and those in its `after` as an outage would, and then wakes them. It writes to no UPS.

use std::time::{Duration, Instant};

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
        if let Some(&last) = self.check_drill(name, now)?.last() {
            self.servers[last].is_drilled = true;
        }
        Ok(())
    }
}
