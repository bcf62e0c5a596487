//! A UPS's state in plain sentences: its readings, what the bridge will do next, and which servers were told.

use indexmap::{IndexMap, IndexSet};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_RUNTIME, MAINS_FAILURE, OUTPUT_LOAD};
use crate::mapping::{Severity, Status};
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
    /// What a verdict of this UPS means, in a few words for the title. `None` if other UPSs carry all its servers.
    pub consequence: Option<String>,
    /// Some of its servers were told to stop, and the bridge can't wake them.
    pub has_servers_left_off: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LastOutage {
    pub text: String,
    /// In seconds, if it is over and all of it was seen.
    pub length: Option<u32>,
    pub start: Timestamp,
    /// Its end, or the present time.
    pub last_time: Timestamp,
}

pub struct Scene<'a> {
    pub ups: &'a UpsSettings,
    pub snapshot: &'a Snapshot,
    pub last_online: Option<&'a Snapshot>,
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
            lines: [self.state(&zone), self.plans(&zone)].concat(),
            is_on_battery,
            has_mains: snapshot.value(MAINS_FAILURE).as_flag() == Some(false),
            minutes_left: runtime_minutes(snapshot).filter(|_| is_on_battery),
            outage: report.zip(snapshot.outage.as_ref()).map(|(report, outage)| LastOutage {
                text: report.text(&zone, snapshot.is_online()),
                length: report.exact_length(),
                start: outage.start,
                last_time: outage.end().unwrap_or(self.now.wall),
            }),
            consequence: self.consequence().map(String::from),
            has_servers_left_off: self.own_servers().any(|server| {
                ["told_to_stop", "stopped"].contains(&server.state_name())
                    && !server.settings.can_be_woken()
                    && !server.has_failed_to_stop()
            }),
        }
    }

    /// The servers that this UPS feeds, or whose stop it has caused.
    fn own_servers(&self) -> impl Iterator<Item = &ServerStatus> {
        self.room.servers.iter().filter(|server| {
            server.feeds.iter().map(|feed| &feed.ups).chain(server.causing_upss()).any(|id| **id == self.ups.id)
        })
    }

    fn consequence(&self) -> Option<&'static str> {
        let is_carried = |server: &ServerStatus| {
            server.feeds.iter().filter(|feed| feed.carries && *feed.ups != self.ups.id).count() >= server.settings.needs
        };
        if !self.can_stop_servers {
            Some("shut servers down by hand")
        } else if !self.room.servers.is_empty() && self.own_servers().all(is_carried) {
            None
        } else {
            Some("servers must shut down")
        }
    }

    fn state(&self, zone: &TimeZone) -> Vec<String> {
        let line = |label: &str, time: Timestamp, snapshot: &Snapshot| {
            let clock = time.to_zoned_datetime(zone.clone()).strftime("%H:%M:%S").to_string();
            format!("{label} at {clock}: {}. {}", state_in_words(snapshot), readings(snapshot))
        };
        let mut lines = vec![line("State", self.now.wall, self.snapshot)];
        if self.snapshot.is_online() {
            let critical = self.snapshot.alarms.iter().filter(|alarm| alarm.severity == Severity::Critical);
            let names: IndexSet<&str> = critical.map(|alarm| &*alarm.name).collect();
            if !names.is_empty() {
                lines.push(format!("Critical alarms that are active: {}.", names_in_words(&Vec::from_iter(names))));
            }
        } else if let Some(last) = self.last_online.filter(|_| self.snapshot.is_lost_on_battery) {
            lines.push(line("Last read", last.taken.wall, last));
        }
        lines
    }

    fn plans(&self, zone: &TimeZone) -> Vec<String> {
        let (ups, snapshot) = (self.ups, self.snapshot);
        if !self.can_stop_servers {
            let line = "The bridge is not set up to shut any server down, so they run until the power ends.";
            let is_power_ending = snapshot.shutdown.draining_since.is_some() || snapshot.shutdown.is_cut_near;
            return if is_power_ending && snapshot.status != Some(Status::Off) {
                vec![line.into()]
            } else {
                Vec::new()
            };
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
        for server in self.own_servers() {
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
        Some(match server.state_name() {
            _ if server.has_failed_to_stop() => {
                (0, "probably still running, because the stop command has failed".into())
            }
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

/// Some UPSs report 0 for a battery that is not in use.
fn estimate(snapshot: &Snapshot, key: &str) -> Option<f64> {
    let is_in_use = snapshot.on_battery == Some(true) || snapshot.status == Some(Status::BatteryTest);
    snapshot.value(key).as_number().filter(|number| is_in_use || *number > 0.0)
}

fn runtime_minutes(snapshot: &Snapshot) -> Option<u32> {
    estimate(snapshot, BATTERY_RUNTIME).map(|seconds| (seconds / 60.0) as u32)
}

/// The main values, or why there are none.
fn readings(snapshot: &Snapshot) -> String {
    let percent = |number: Option<f64>| number.map_or("unknown".into(), |number| format!("{number:.0} %"));
    match &snapshot.link.offline {
        // The usual advice is about the wiring and the settings, which were right until the outage.
        Some(_) if snapshot.is_lost_on_battery => "The UPS, a gateway or a switch may have lost its power.".into(),
        Some(offline) => format!("The cause: {}.", offline.reason.trim_end_matches('.')),
        None => format!(
            "Charge {}, runtime {}, load {}.",
            percent(estimate(snapshot, BATTERY_CHARGE)),
            runtime_minutes(snapshot).map_or("unknown".into(), minutes_in_words),
            percent(snapshot.value(OUTPUT_LOAD).as_number())
        ),
    }
}

pub fn names_in_words(names: &[impl AsRef<str>]) -> String {
    let mut shown: Vec<String> = names.iter().take(MAX_NAMES).map(|name| name.as_ref().into()).collect();
    if names.len() > MAX_NAMES {
        shown.push(format!("{} more", names.len() - MAX_NAMES));
    }
    list_in_words(&shown)
}
