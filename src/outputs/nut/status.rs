//! Converts a [`PowerReport`] to the flags of `ups.status`.

use crate::mapping::vocabulary::{BATTERY_DISCHARGING, BATTERY_LOW};
use crate::mapping::{Severity, Status};
use crate::text::keyword;
use crate::ups::{PowerReport, Snapshot};

keyword! {
    /// A flag that is sent only if `extra_flags` names it. After any of the first four, upsmon shuts its host down at
    /// the first poll that fails. `LB` allows `OL LB`, which powers some hosts off as they boot.
    pub enum ExtraFlag { Bypass = "BYPASS", Off = "OFF", Calibrating = "CAL", Alarm = "ALARM", LowOnMains = "LB" }
}

pub fn is_testing(snapshot: &Snapshot) -> bool {
    snapshot.status == Some(Status::BatteryTest) && snapshot.has_mains()
}

/// All flags but `FSD`, which depends on the connection.
pub fn flags(report: PowerReport<'_>, extra: &[ExtraFlag]) -> String {
    let PowerReport { snapshot, is_on_battery, must_stop } = report;
    let is_low_on_mains = !is_on_battery && snapshot.is_true(BATTERY_LOW) && extra.contains(&ExtraFlag::LowOnMains);
    let is_discharging = snapshot.is_true(BATTERY_DISCHARGING);
    let if_enabled = |flag: ExtraFlag, is_set: bool| (flag.as_str(), is_set && extra.contains(&flag));
    let all = [
        (if is_on_battery { "OB" } else { "OL" }, true),
        ("LB", must_stop || is_low_on_mains),
        ("CHRG", snapshot.is_true("battery_charging") && !is_on_battery && !is_discharging),
        ("DISCHRG", is_discharging),
        ("OVER", snapshot.is_true("overload")),
        ("RB", snapshot.is_true("battery_replace")),
        if_enabled(ExtraFlag::Bypass, matches!(snapshot.status, Some(Status::Bypass | Status::MaintenanceBypass))),
        if_enabled(ExtraFlag::Off, snapshot.status == Some(Status::Off)),
        if_enabled(ExtraFlag::Calibrating, is_testing(snapshot)),
        if_enabled(ExtraFlag::Alarm, snapshot.alarms.iter().any(|alarm| alarm.severity >= Severity::Warning)),
    ];
    all.into_iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| flag).collect::<Vec<_>>().join(" ")
}
