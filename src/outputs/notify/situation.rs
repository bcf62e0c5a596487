//! A UPS's state in plain sentences: its readings, what the bridge will do next, and which servers were told.

use indexmap::IndexMap;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::mapping::Status;
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_RUNTIME, MAINS_FAILURE, OUTPUT_LOAD};
use crate::servers::{Room, ServerStatus, Supply};
use crate::text::{duration_in_words, length_in_words, list_in_words, minutes_in_words};
use crate::ups::history::OutageReport;
use crate::ups::{Forecast, Moment, Policy, Snapshot, UpsSettings, shifted, state_in_words};

/// A longer list of names ends in "and N more".
const MAX_NAMES: usize = 12;
/// Servers with the same fate share a line.
const MAX_LINES_ABOUT_SERVERS: usize = 8;

/// It is part of the store's format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Situation {
    pub lines: Vec<String>,
    pub is_on_battery: bool,
    /// The UPS is known to have mains at its input.
    pub has_mains: bool,
    pub minutes_left: Option<u32>,
    pub outage: Option<LastOutage>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LastOutage {
    pub text: String,
    /// In seconds, if it is over and all of it was seen.
    pub length: Option<u32>,
    pub last_time: Timestamp,
}

pub struct Scene<'a> {
    pub ups: &'a UpsSettings,
    pub snapshot: &'a Snapshot,
    pub room: &'a Room,
    pub can_stop_servers: bool,
    pub now: Moment,
}

impl Scene<'_> {
    pub fn situation(&self) -> Situation {
        let (snapshot, zone) = (self.snapshot, self.ups.local_zone());
        let report = snapshot.outage.as_ref().and_then(|it| serde_json::from_value::<OutageReport>(it.to_json()).ok());
        let is_on_battery = snapshot.on_battery == Some(true);
        Situation {
            lines: [vec![self.readings(&zone)], self.plans(&zone)].concat(),
            is_on_battery,
            has_mains: snapshot.value(MAINS_FAILURE).as_flag() == Some(false),
            minutes_left: self.runtime_minutes().filter(|_| is_on_battery),
            outage: report.map(|report| LastOutage {
                text: report.text(&zone, snapshot.is_online()),
                length: report.exact_length(),
                last_time: report.last_time(),
            }),
        }
    }

    /// Some UPSs report 0 for a battery that is not in use.
    fn estimate(&self, key: &str) -> Option<f64> {
        let is_in_use = self.snapshot.on_battery == Some(true) || self.snapshot.status == Some(Status::BatteryTest);
        self.snapshot.value(key).as_number().filter(|number| is_in_use || *number > 0.0)
    }

    fn runtime_minutes(&self) -> Option<u32> {
        self.estimate(BATTERY_RUNTIME).map(|seconds| (seconds / 60.0) as u32)
    }

    fn readings(&self, zone: &TimeZone) -> String {
        let clock = self.now.wall.to_zoned_datetime(zone.clone()).strftime("%H:%M:%S").to_string();
        let state = format!("State at {clock}: {}.", state_in_words(self.snapshot));
        if let Some(offline) = &self.snapshot.link.offline {
            return format!("{state} The cause: {}.", offline.reason.trim_end_matches('.'));
        }
        let percent = |number: Option<f64>| number.map_or("unknown".into(), |number| format!("{number:.0} %"));
        format!(
            "{state} Charge {}, runtime {}, load {}.",
            percent(self.estimate(BATTERY_CHARGE)),
            self.runtime_minutes().map_or("unknown".into(), minutes_in_words),
            percent(self.snapshot.value(OUTPUT_LOAD).as_number())
        )
    }

    fn plans(&self, zone: &TimeZone) -> Vec<String> {
        let (ups, snapshot) = (self.ups, self.snapshot);
        if !self.can_stop_servers && (snapshot.is_load_at_risk() || snapshot.shutdown.draining_since.is_some()) {
            return vec!["The bridge is not set up to shut any server down, so they run until the power ends.".into()];
        }
        if !self.room.servers.is_empty() {
            return self.fates_of_servers(zone);
        }
        let mut lines = Vec::from_iter(self.room.stop_notice(ups, snapshot));
        if snapshot.shutdown.is_needed() != Some(true) {
            let logins = ups.own_rules.iter().filter(|rule| !self.room.is_login_told(&rule.name, &ups.id));
            let logins = logins
                .map(|rule| (format!("Hosts with the login `{}`", rule.name), rule.policy.or_earlier(ups.shutdown)));
            for (hosts, policy) in logins.take(MAX_LINES_ABOUT_SERVERS).chain([("Servers".into(), ups.shutdown)]) {
                lines.extend(
                    self.forecast(&policy, zone).map(|when| format!("{hosts} will be told to shut down {when}.")),
                );
            }
        }
        lines
    }

    /// Continues "... will be told to shut down". `None` outside a drain.
    fn forecast(&self, policy: &Policy, zone: &TimeZone) -> Option<String> {
        let Forecast { limits, time_left } = self.snapshot.forecast(policy, self.now.instant)?;
        let Some(time_left) = time_left else { return Some(format!("at {limits}")) };
        let seconds = time_left.as_secs_f64().round() as u32;
        let length = length_in_words(if seconds < 120 { seconds } else { seconds / 60 * 60 });
        let time = shifted(self.now.wall, SignedDuration::from_secs(seconds.into())).to_zoned_datetime(zone.clone());
        let when = if seconds == 0 {
            "any moment now".into()
        } else {
            format!("in about {length}, at {}", time.strftime("%H:%M"))
        };
        Some(format!("{when} (the limit is {limits})"))
    }

    fn fates_of_servers(&self, zone: &TimeZone) -> Vec<String> {
        let mut groups: IndexMap<(u8, String), Vec<&str>> = IndexMap::new();
        for server in &self.room.servers {
            if let Some(fate) = self.fate(server, zone) {
                groups.entry(fate).or_default().push(&server.settings.name);
            }
        }
        groups.sort_by(|(a, _), _, (b, _), _| a.cmp(b));
        let line = |((_, fate), names): (&(u8, String), &Vec<&str>)| format!("{}: {fate}.", names_in_words(names));
        let mut lines: Vec<String> = groups.iter().take(MAX_LINES_ABOUT_SERVERS).map(line).collect();
        if groups.len() > MAX_LINES_ABOUT_SERVERS {
            lines.push("The status page shows the other servers.".into());
        }
        lines
    }

    /// What is happening to a server of this UPS, if anything, and that line's place in the message.
    fn fate(&self, server: &ServerStatus, zone: &TimeZone) -> Option<(u8, String)> {
        let settings = &server.settings;
        let feed = settings.feeds.iter().find(|feed| *feed.ups == self.ups.id);
        if feed.is_none() && !server.causing_upss().iter().any(|id| **id == self.ups.id) {
            return None;
        }
        Some(match server.state_name() {
            "told_to_stop" => (0, "told to shut down".into()),
            "stopped" if settings.can_be_woken() => {
                let after = duration_in_words(settings.wake.after);
                (1, format!("told to shut down, and to be woken after {after} of steady mains, with enough charge"))
            }
            "stopped" => (1, "told to shut down, and to be switched on by hand".into()),
            "waking" => (1, "being woken".into()),
            "waiting" if server.is_paused() => (2, "not to be shut down if the mains stays".into()),
            "waiting" => (2, "next in turn to shut down".into()),
            state => {
                let when = self.forecast(&feed?.policy(), zone)?;
                if state == "not_connected" && settings.expects_client {
                    (3, "not connected, so an order to shut down would not arrive".into())
                } else if server.supply == Supply::Mains {
                    (5, "still on mains through another UPS".into())
                } else if settings.feeds.len() > settings.needs {
                    (4, format!("to be shut down {when}, or later if another UPS holds out"))
                } else {
                    (4, format!("to be shut down {when}"))
                }
            }
        })
    }
}

pub fn names_in_words(names: &[impl AsRef<str>]) -> String {
    let mut shown: Vec<String> = names.iter().take(MAX_NAMES).map(|name| name.as_ref().into()).collect();
    if names.len() > MAX_NAMES {
        shown.push(format!("{} more", names.len() - MAX_NAMES));
    }
    list_in_words(&shown)
}
