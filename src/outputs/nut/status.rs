//! The flags of `ups.status`: the snapshot's verdict in NUT's words. A wrong one switches servers off.

use crate::mapping::vocabulary::{BATTERY_DISCHARGING, BATTERY_LOW, MAINS_FAILURE};
use crate::mapping::{Severity, Status};
use crate::text::keyword;
use crate::ups::Snapshot;

keyword! {
    /// After each of the first four, upsmon shuts down at the first poll that fails. `LB` is for `OL LB`,
    /// which powers some hosts off as they boot.
    pub enum ExtraFlag { Bypass = "BYPASS", Off = "OFF", Calibrating = "CAL", Alarm = "ALARM", LowOnMains = "LB" }
}

fn holds(snapshot: &Snapshot, key: &str) -> bool {
    snapshot.value(key).as_flag() == Some(true)
}

/// `OB` or `OL`; `None` if the snapshot doesn't tell.
pub fn is_on_battery(snapshot: &Snapshot) -> Option<bool> {
    // With no output and no mains, `OL` would announce that the power is back.
    let has_no_output = matches!(snapshot.status, Some(Status::Starting | Status::Fault | Status::Off));
    if has_no_output && holds(snapshot, MAINS_FAILURE) { Some(true) } else { snapshot.on_battery }
}

pub fn has_mains(snapshot: &Snapshot) -> bool {
    snapshot.on_battery != Some(true) && !holds(snapshot, MAINS_FAILURE)
}

pub fn is_testing(snapshot: &Snapshot) -> bool {
    snapshot.status == Some(Status::BatteryTest) && has_mains(snapshot)
}

/// All but `FSD`, for a client with or without a `login`.
pub fn flags(snapshot: &Snapshot, login: Option<&str>, extra: &[ExtraFlag]) -> String {
    // `LB` stops a host only beside `OB`.
    let on_battery = is_on_battery(snapshot) == Some(true) || snapshot.shutdown.has_drained(login);
    let is_low_on_mains = !on_battery && holds(snapshot, BATTERY_LOW) && extra.contains(&ExtraFlag::LowOnMains);
    let is_discharging = holds(snapshot, BATTERY_DISCHARGING);
    let if_asked = |flag: ExtraFlag, holds: bool| (flag.word(), holds && extra.contains(&flag));
    let all = [
        (if on_battery { "OB" } else { "OL" }, true),
        ("LB", snapshot.shutdown.has_drained(login) || is_low_on_mains),
        ("CHRG", holds(snapshot, "battery_charging") && !on_battery && !is_discharging),
        ("DISCHRG", is_discharging),
        ("OVER", holds(snapshot, "overload")),
        ("RB", holds(snapshot, "battery_replace")),
        if_asked(ExtraFlag::Bypass, matches!(snapshot.status, Some(Status::Bypass | Status::MaintenanceBypass))),
        if_asked(ExtraFlag::Off, snapshot.status == Some(Status::Off)),
        if_asked(ExtraFlag::Calibrating, is_testing(snapshot)),
        if_asked(ExtraFlag::Alarm, snapshot.alarms.iter().any(|alarm| alarm.severity >= Severity::Warning)),
    ];
    all.into_iter().filter_map(|(flag, holds)| holds.then_some(flag)).collect::<Vec<_>>().join(" ")
}
