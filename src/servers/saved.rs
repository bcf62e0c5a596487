//! Carries the servers that were told over a restart or a reboot, so that they are still woken.
//!
//! The store keeps this as JSON, which is part of its format: a new field needs `#[serde(default)]`.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::due::Obstacle;
use super::plan::Kind;
use super::planner::Planner;
use super::server::Server;
use super::stop::{Stage, Stop};
use crate::ups::{Gap, Stamp, StopCause, Timeline};

/// After a longer gap, an outage that the bridge finds may be another one, and its servers may have booted.
const MAX_GAP: Duration = Duration::from_secs(300);
/// While servers are stopping, the state is saved this often, so that the next run can tell how long the gap was.
const REFRESH_PERIOD: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SavedServers {
    saved_at: Stamp,
    /// By name in lower case. A server that is simply running is left out.
    servers: BTreeMap<String, SavedServer>,
    /// The UPSs on which a charge of 0 means an empty battery.
    real_zero_charges: Vec<Arc<str>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedServer {
    chain: Option<StopCause>,
    stop: Option<SavedStop>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedStop {
    told_at: Stamp,
    cause: StopCause,
    is_standing: bool,
    has_run_stop_command: bool,
    has_run_wake_command: bool,
}

impl Planner {
    /// The state to save, unless the `last` one that was saved is still good.
    pub fn state_to_save(&self, last: &SavedServers, now: Instant) -> Option<SavedServers> {
        let save = |server: &Server| SavedServer {
            chain: server.chain.clone(),
            stop: server.stop.as_ref().map(|stop| SavedStop {
                told_at: self.timeline.stamp(stop.told_at),
                cause: stop.cause.clone(),
                is_standing: stop.stage == Stage::Told,
                has_run_stop_command: stop.stop_command.has_succeeded,
                has_run_wake_command: stop.wake_command.has_succeeded,
            }),
        };
        let is_worth_saving = |server: &&Server| {
            server.settings.kind == Kind::Server && (server.chain.is_some() || server.stop.is_some())
        };
        let active = || self.servers.iter().filter(is_worth_saving);
        let servers: BTreeMap<_, _> = active().map(|server| (server.settings.key(), save(server))).collect();
        let is_stopping = active().any(|server| server.chain.is_some() || server.standing_stop().is_some());
        let is_old = is_stopping && now >= self.timeline.instant(last.saved_at) + REFRESH_PERIOD;
        if servers == last.servers && !is_old {
            return None;
        }
        let with_real_zero = self.feeds.iter().filter(|feed| feed.is_zero_charge_real == Some(true));
        let real_zero_charges = with_real_zero.map(|feed| feed.id.clone()).collect();
        Some(SavedServers { saved_at: self.timeline.stamp(now), servers, real_zero_charges })
    }

    /// Takes the state that an earlier run saved `gap` ago. After a reboot or a long gap, a server that was told is only
    /// one to be woken.
    pub fn restore(&mut self, saved: &SavedServers, gap: Gap, now: Instant) {
        self.timeline = Timeline::continued(saved.saved_at, gap.at_least(), now);
        let may_resume = matches!(gap, Gap::SameBoot(length) if length < MAX_GAP);
        for server in &mut self.servers {
            let Some(SavedServer { chain, stop }) = saved.servers.get(&server.settings.key()) else { continue };
            // If the store was slow to answer, what this run has done or seen is newer.
            if server.stop.is_some() {
                continue;
            }
            if may_resume && server.chain.is_none() {
                server.chain.clone_from(chain);
            }
            let Some(saved) = stop else { continue };
            self.stop_count += 1;
            let mut stop =
                Stop::new(self.stop_count, saved.cause.clone(), self.timeline.instant(saved.told_at).min(now));
            stop.stop_command.has_succeeded = saved.has_run_stop_command;
            stop.wake_command.has_succeeded = saved.has_run_wake_command;
            if !(saved.is_standing && may_resume) {
                stop.stage = Stage::Stopped(Obstacle::Mains);
            }
            let is_stopping = stop.stage == Stage::Told && !stop.has_had_time(&server.settings, now);
            if is_stopping || !server.client.has_ever_logged_in() {
                (server.stop, server.is_told) = (Some(stop), is_stopping);
            }
        }
        if !saved.servers.is_empty() {
            for feed in self.feeds.iter_mut().filter(|feed| saved.real_zero_charges.contains(&feed.id)) {
                feed.is_zero_charge_real = Some(true);
            }
        }
    }
}
