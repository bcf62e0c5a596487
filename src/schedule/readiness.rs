//! Whether a UPS may be tested with nobody watching. Each obstacle continues "the test did not run, because ...".

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

use crate::mapping::vocabulary::{BATTERY_CHARGE, MAINS_FAILURE};
use crate::mapping::{Severity, Status};
use crate::ups::history::MAX_TEST_TAIL;
use crate::ups::{Moment, Snapshot};

/// In percent.
pub const MIN_CHARGE: f64 = 80.0;
/// A battery needs this long to recover from a real discharge, whatever charge its UPS reports.
const RECOVERY_TIME: Duration = Duration::from_secs(24 * 3600);
/// After a test, the UPS gets this long to settle before one that feeds the same server is tested.
const SETTLING_TIME: Duration = Duration::from_secs(15);

/// What one UPS's battery has lately been used for.
#[derive(Default)]
pub struct BatteryUse {
    /// The end of the last real discharge in the history.
    pub recorded_discharge: Option<Timestamp>,
    discharged_at: Option<Instant>,
    tested_at: Option<Instant>,
    /// As `tested_at`, but with the discharge that may outlast a test.
    busy_at: Option<Instant>,
}

impl BatteryUse {
    pub fn observe(&mut self, snapshot: &Snapshot, now: Instant) {
        let is_tail_of_test =
            !snapshot.is_true(MAINS_FAILURE) && self.tested_at.is_some_and(|time| now <= time + MAX_TEST_TAIL);
        if snapshot.status == Some(Status::BatteryTest) {
            (self.tested_at, self.busy_at) = (Some(now), Some(now));
        } else if snapshot.on_battery == Some(true) && is_tail_of_test {
            self.busy_at = Some(now);
        } else if snapshot.on_battery == Some(true) {
            self.discharged_at = Some(now);
        }
    }

    pub fn is_being_tested(&self, now: Instant) -> bool {
        self.busy_at.is_some_and(|time| now < time + SETTLING_TIME)
    }

    pub fn obstacle(&self, snapshot: &Snapshot, now: Moment) -> Option<String> {
        if let Some(state) = unsafe_state(snapshot) {
            return Some(format!("the UPS {state}"));
        }
        let is_recent = |end: Timestamp| {
            now.wall.duration_since(end).abs() < SignedDuration::from_secs(RECOVERY_TIME.as_secs() as i64)
        };
        let outage_end = snapshot.outage.as_ref().and_then(|outage| outage.latest_end());
        if self.discharged_at.is_some_and(|time| now.instant < time + RECOVERY_TIME)
            || self.recorded_discharge.into_iter().chain(outage_end).any(is_recent)
        {
            return Some("the battery has fed the load within the last 24 hours".into());
        }
        match snapshot.value(BATTERY_CHARGE).as_number() {
            Some(charge) if charge >= MIN_CHARGE => None,
            Some(charge) => Some(format!("the battery was at {charge} %, and a test needs {MIN_CHARGE} %")),
            None => Some("the battery's charge was unknown".into()),
        }
    }
}

/// Continues "the UPS ...", unless the UPS could carry its servers alone if the test of their other feed went wrong.
pub fn unfit_as_partner(snapshot: &Snapshot) -> Option<&'static str> {
    // Some UPSs report 0 for a battery that is not in use.
    let is_low = snapshot.value(BATTERY_CHARGE).as_number().is_some_and(|charge| charge > 0.0 && charge < MIN_CHARGE);
    unsafe_state(snapshot).or(is_low.then_some("had too little charge"))
}

/// Continues "the UPS ...", unless the UPS is known to protect its load on mains.
fn unsafe_state(snapshot: &Snapshot) -> Option<&'static str> {
    let has_critical_alarm = snapshot.alarms.iter().any(|alarm| alarm.severity == Severity::Critical);
    Some(match snapshot.status {
        _ if !snapshot.is_online() => "did not answer",
        _ if !snapshot.has_mains() => "was on battery",
        _ if snapshot.shutdown.is_cut_counting || snapshot.shutdown.stops_anyone() => "was about to shut down",
        Some(Status::Online | Status::Eco) if snapshot.is_true("overload") => "was overloaded",
        Some(Status::Online | Status::Eco) if has_critical_alarm => "had a critical alarm",
        Some(Status::Online | Status::Eco) => return None,
        Some(Status::OnBattery) => "was on battery",
        Some(Status::BatteryTest) => "was already testing its battery",
        Some(Status::Bypass | Status::MaintenanceBypass) => "was on bypass",
        Some(Status::Starting | Status::Fault | Status::Off) => "did not protect the load",
        None => "did not show its status",
    })
}
