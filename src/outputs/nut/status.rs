//! The flags of `ups.status`. A wrong one switches servers off.

use std::time::Duration;

use crate::mapping::vocabulary::{BATTERY_LOW, MAINS_FAILURE, SHUTDOWN_NEEDED};
use crate::mapping::{Severity, Status};
use crate::text::keyword;
use crate::ups::Snapshot;

const BATTERY_DISCHARGING: &str = "battery_discharging";
/// How long a low battery in an outage waits for a `shutdown_needed` that may never be known.
const MAX_UNCONFIRMED: Duration = Duration::from_secs(10);

keyword! {
    /// After each of these, upsmon shuts down at the first poll that fails.
    pub enum ExtraFlag { Bypass = "BYPASS", Off = "OFF", Calibrating = "CAL", Alarm = "ALARM" }
}

fn holds(snapshot: &Snapshot, key: &str) -> bool {
    snapshot.value(key).as_flag() == Some(true)
}

/// `OB` or `OL`; `None` if the snapshot doesn't tell.
pub fn is_on_battery(snapshot: &Snapshot) -> Option<bool> {
    let has_mains_failed = holds(snapshot, MAINS_FAILURE);
    match (snapshot.on_battery, snapshot.status) {
        // An outage ends a test at once, though the status waits for more reads. And with no output
        // and no mains, `OL` would announce that the power is back.
        (_, Some(Status::BatteryTest | Status::Starting | Status::Fault | Status::Off)) => Some(has_mains_failed),
        _ if is_outage_unconfirmed(snapshot) => Some(true),
        (known, _) => known,
    }
}

/// The mains has failed, and the status either waits for more reads or doesn't say what feeds the load.
fn is_outage_unconfirmed(snapshot: &Snapshot) -> bool {
    let lags = snapshot.status == Some(Status::Online) && holds(snapshot, BATTERY_DISCHARGING);
    holds(snapshot, MAINS_FAILURE) && (lags || snapshot.on_battery.is_none())
}

pub fn has_mains(snapshot: &Snapshot) -> bool {
    is_on_battery(snapshot) == Some(false) && !holds(snapshot, MAINS_FAILURE)
}

pub fn is_testing(snapshot: &Snapshot) -> bool {
    snapshot.status == Some(Status::BatteryTest) && has_mains(snapshot)
}

pub fn is_low_unconfirmed(snapshot: &Snapshot) -> bool {
    is_outage_unconfirmed(snapshot) && holds(snapshot, BATTERY_LOW)
}

/// All but `FSD`. `unconfirmed_for` is how long [`is_low_unconfirmed`] has held.
pub fn flags(snapshot: &Snapshot, unconfirmed_for: Duration, extra: &[ExtraFlag]) -> String {
    let on_battery = is_on_battery(snapshot) == Some(true);
    // `OB LB` stops servers, so it rests on reads made since the outage began.
    let is_low = if on_battery {
        holds(snapshot, SHUTDOWN_NEEDED) || unconfirmed_for >= MAX_UNCONFIRMED
    } else {
        holds(snapshot, BATTERY_LOW)
    };
    let is_discharging = holds(snapshot, BATTERY_DISCHARGING);
    let usual = [
        (if on_battery { "OB" } else { "OL" }, true),
        ("LB", is_low),
        ("CHRG", holds(snapshot, "battery_charging") && !on_battery && !is_discharging),
        ("DISCHRG", is_discharging),
        ("OVER", holds(snapshot, "overload")),
        ("RB", holds(snapshot, "battery_replace")),
    ];
    let asked_for = ExtraFlag::ALL.iter().filter(|flag| extra.contains(flag));
    let all = usual.into_iter().chain(asked_for.map(|flag| (flag.word(), flag.holds(snapshot))));
    all.filter_map(|(flag, holds)| holds.then_some(flag)).collect::<Vec<_>>().join(" ")
}

impl ExtraFlag {
    fn holds(self, snapshot: &Snapshot) -> bool {
        match self {
            Self::Bypass => matches!(snapshot.status, Some(Status::Bypass | Status::MaintenanceBypass)),
            Self::Off => snapshot.status == Some(Status::Off),
            Self::Calibrating => is_testing(snapshot),
            Self::Alarm => snapshot.alarms.iter().any(|alarm| alarm.severity >= Severity::Warning),
        }
    }
}
