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
    /// For each server in a chain, when its power will end. A change of this alone is no reason to save.
    #[serde(default)]
    power_ends: BTreeMap<String, Stamp>,
    #[serde(skip)]
    is_unsaved: bool,
}

impl SavedServers {
    /// Makes the next [`Planner::state_to_save`] give the state even if it is unchanged.
    pub fn mark_as_unsaved(&mut self) {
        self.is_unsaved = !self.servers.is_empty();
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedServer {
    chain: Option<StopCause>,
    stop: Option<SavedStop>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedStop {
    told_at: Stamp,
    #[serde(default)]
    halting_since: Option<Stamp>,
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
                halting_since: Some(self.timeline.stamp(stop.halting_since)),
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
        if servers == last.servers && !is_old && !last.is_unsaved {
            return None;
        }
        let with_real_zero = self.feeds.iter().filter(|feed| feed.is_zero_charge_real == Some(true));
        let real_zero_charges = with_real_zero.map(|feed| feed.id.clone()).collect();
        let power_ends =
            active().filter_map(|it| Some((it.settings.key(), self.timeline.stamp(it.power_ends?)))).collect();
        Some(SavedServers {
            saved_at: self.timeline.stamp(now),
            servers,
            real_zero_charges,
            power_ends,
            is_unsaved: false,
        })
    }

    /// Takes the state that an earlier run saved `gap` ago. After a reboot or a long gap, a server that was told is only
    /// one to be woken. So is one that was still waiting, since it has probably lost its power with the bridge's host.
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
                server.power_ends = saved.power_ends.get(&server.settings.key()).map(|end| self.timeline.instant(*end));
            }
            let cut_off =
                chain.clone().filter(|_| !may_resume && server.settings.can_be_woken()).map(|cause| SavedStop {
                    told_at: saved.saved_at,
                    halting_since: None,
                    cause,
                    is_standing: false,
                    has_run_stop_command: false,
                    has_run_wake_command: false,
                });
            let Some(saved) = stop.as_ref().or(cut_off.as_ref()) else { continue };
            self.stop_count += 1;
            let mut stop =
                Stop::new(self.stop_count, saved.cause.clone(), self.timeline.instant(saved.told_at).min(now));
            stop.halting_since = saved.halting_since.map_or(stop.told_at, |time| self.timeline.instant(time).min(now));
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
