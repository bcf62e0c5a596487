//! Converts a power state to the flags of `ups.status`.

use crate::mapping::vocabulary::{BATTERY_DISCHARGING, BATTERY_LOW};
use crate::mapping::{Severity, Status};
use crate::text::keyword;
use crate::ups::Snapshot;

keyword! {
    /// A flag that is sent only if `extra_flags` names it. After any of the first four, upsmon shuts its host down at
    /// the first poll that fails. `LB` allows `OL LB`, which powers some hosts off as they boot.
    pub enum ExtraFlag { Bypass = "BYPASS", Off = "OFF", Calibrating = "CAL", Alarm = "ALARM", LowOnMains = "LB" }
}

/// All flags but `FSD`, which depends on the connection. Without `values`, there is only `OL`, `OB` or `OB LB`.
pub fn flags(values: Option<&Snapshot>, is_on_battery: bool, must_stop: bool, extra: &[ExtraFlag]) -> String {
    let is_true = |key| values.is_some_and(|snapshot| snapshot.is_true(key));
    let (status, alarms) = values.map_or((None, &[][..]), |snapshot| (snapshot.status, &snapshot.alarms));
    let is_low_on_mains = !is_on_battery && is_true(BATTERY_LOW) && extra.contains(&ExtraFlag::LowOnMains);
    let is_discharging = is_true(BATTERY_DISCHARGING);
    let if_enabled = |flag: ExtraFlag, is_set: bool| (flag.as_str(), is_set && extra.contains(&flag));
    let all = [
        (if is_on_battery { "OB" } else { "OL" }, true),
        ("LB", must_stop || is_low_on_mains),
        ("CHRG", is_true("battery_charging") && !is_on_battery && !is_discharging),
        ("DISCHRG", is_discharging),
        ("OVER", is_true("overload")),
        ("RB", is_true("battery_replace")),
        if_enabled(ExtraFlag::Bypass, matches!(status, Some(Status::Bypass | Status::MaintenanceBypass))),
        if_enabled(ExtraFlag::Off, status == Some(Status::Off)),
        if_enabled(ExtraFlag::Calibrating, values.is_some_and(Snapshot::is_testing)),
        if_enabled(ExtraFlag::Alarm, alarms.iter().any(|alarm| alarm.severity >= Severity::Warning)),
    ];
    all.into_iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| flag).collect::<Vec<_>>().join(" ")
}
