//! The values that the bridge derives for people: the summary, the energy and the last outage. No decision uses them.

use std::time::{Duration, Instant};

use super::energy::{Energy, PowerSample};
use super::outage::{Outage, OutageInputs, OutageTracker};
use super::summary::Summary;
use super::{Moment, Readings, Snapshot};
use crate::mapping::vocabulary::{BATTERY_CHARGE, MAINS_FAILURE, OUTPUT_POWER};
use crate::mapping::{Cell, Status, Value};

/// A change of the energy alone causes a new snapshot at most this often.
const ENERGY_PERIOD: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct DerivedValues {
    pub summary: Summary,
    pub energy: Energy,
    /// The energy is unknown until the total of earlier runs has come. A counter that began at 0 and then jumped to
    /// that total would look like that much new consumption.
    pub awaits_earlier_energy: bool,
    /// The registers behind the power.
    power_cells: Vec<Cell>,
    /// The energy in the last snapshot, and the time of that snapshot.
    shown_energy: Option<(f64, Instant)>,
    pub outages: OutageTracker,
    updated_at: Option<Instant>,
}

impl DerivedValues {
    /// Call this with each snapshot, and at least twice a second. Returns whether a new snapshot is due.
    pub fn update(&mut self, snapshot: &Snapshot, readings: &Readings, now: Moment) -> bool {
        let previous = self.updated_at.replace(now.instant).unwrap_or(now.instant);
        let interval = now.instant.saturating_duration_since(previous);
        let power = snapshot.value(OUTPUT_POWER).as_number().zip(readings.read_at(&self.power_cells));
        self.energy.update(power.map(|(watts, read_at)| PowerSample { watts, read_at }), interval);
        self.outages.update(&outage_inputs(snapshot), interval, now);
        if !snapshot.is_online() {
            self.shown_energy = None;
        }
        let is_outdated = |(shown, since)| shown != self.energy.watt_hours() && now.instant >= since + ENERGY_PERIOD;
        self.shown_energy.is_some_and(is_outdated)
            || self.summary.is_due(now.instant)
            || self.outage() != snapshot.outage.as_deref()
    }

    /// The energy to put into a new snapshot of a UPS that is online.
    pub fn energy(&mut self, snapshot: &Snapshot, readings: &Readings, now: Instant) -> Value {
        let layout = &snapshot.layout;
        self.power_cells = readings.cells(layout, &layout.registers_dating(layout.mapped(OUTPUT_POWER)), 0);
        self.shown_energy = Some((self.energy.watt_hours(), now));
        if self.awaits_earlier_energy { Value::Unknown } else { Value::number(self.energy.watt_hours(), 0) }
    }

    pub fn outage(&self) -> Option<&Outage> {
        self.outages.latest()
    }
}

fn outage_inputs(snapshot: &Snapshot) -> OutageInputs {
    let is_draining = snapshot.on_battery == Some(true);
    // The end of a drain doesn't prove that the mains is back, because the battery may be empty.
    let has_mains = matches!(
        snapshot.status,
        Some(Status::Online | Status::Eco | Status::Bypass | Status::MaintenanceBypass | Status::BatteryTest)
    );
    let by_status = if is_draining || has_mains { Some(is_draining) } else { None };
    let is_out = snapshot.value(MAINS_FAILURE).as_flag().or(by_status);
    OutageInputs { is_out, is_draining, charge: snapshot.value(BATTERY_CHARGE).as_number() }
}
