//! What the bridge adds for people: the summary, the energy and the last outage. None of it decides anything.

use std::time::{Duration, Instant};

use super::energy::{Energy, Sample};
use super::outage::{Outage, Outages, Signs};
use super::summary::Summary;
use super::{Moment, Readings, Snapshot};
use crate::mapping::vocabulary::{BATTERY_CHARGE, MAINS_FAILURE, OUTPUT_POWER};
use crate::mapping::{Cell, Status, Value};

/// The energy is worth a snapshot of its own this often.
const ENERGY_PERIOD: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct Digest {
    pub summary: Summary,
    energy: Energy,
    /// The registers behind the power.
    power_cells: Vec<Cell>,
    /// What the last snapshot has, and since when.
    shown_energy: Option<(f64, Instant)>,
    outages: Outages,
}

impl Digest {
    /// To be called with each snapshot, and at least twice a second. Says whether a new one is due.
    pub fn follow(&mut self, snapshot: &Snapshot, readings: &Readings, now: Moment) -> bool {
        let power = snapshot.value(OUTPUT_POWER).as_number().zip(readings.read_at(&self.power_cells));
        self.energy.follow(power.map(|(watts, read_at)| Sample { watts, read_at, now: now.instant }));
        self.outages.follow(&signs(snapshot), now);
        self.shown_energy.take_if(|_| !snapshot.is_online());
        let is_outdated = |(shown, since)| shown != self.energy.watt_hours() && now.instant >= since + ENERGY_PERIOD;
        self.shown_energy.is_some_and(is_outdated)
            || self.summary.is_due(now.instant)
            || self.outage() != snapshot.outage.as_deref()
    }

    /// For a new snapshot of a UPS that is online.
    pub fn energy(&mut self, snapshot: &Snapshot, readings: &Readings, now: Instant) -> Value {
        let layout = &snapshot.layout;
        self.power_cells = readings.cells(layout, &layout.registers_needed_for(layout.mapped(OUTPUT_POWER)), 0);
        self.shown_energy = Some((self.energy.watt_hours(), now));
        Value::number(self.energy.watt_hours(), 0)
    }

    pub fn outage(&self) -> Option<&Outage> {
        self.outages.latest()
    }

    pub fn recall(&mut self, earlier: Outage) {
        self.outages.recall(earlier);
    }
}

fn signs(snapshot: &Snapshot) -> Signs {
    let is_draining = snapshot.on_battery == Some(true);
    // An empty battery has stopped draining too.
    let has_mains = matches!(
        snapshot.status,
        Some(Status::Online | Status::Eco | Status::Bypass | Status::MaintenanceBypass | Status::BatteryTest)
    );
    let by_status = (is_draining || has_mains).then_some(is_draining);
    let is_out = snapshot.value(MAINS_FAILURE).as_flag().or(by_status);
    Signs { is_out, is_draining, charge: snapshot.value(BATTERY_CHARGE).as_number() }
}
