//! `upsAlarmTable`: one row for each well-known alarm that is active.

use std::collections::{BTreeMap, BTreeSet};

use super::reading::Reading;
use crate::mapping::vocabulary::VOCABULARY;
use crate::mapping::{Severity, Status, WellKnownAlarm as Alarm};
use crate::ups::{Snapshot, TestResult};

/// These are only shown while they are known to hold, because clients may stop their host on them.
const HIDDEN_WHILE_UNKNOWN: [Alarm; 5] =
    [Alarm::OnBattery, Alarm::LowBattery, Alarm::ShutdownPending, Alarm::ShutdownImminent, Alarm::TestInProgress];

#[derive(Default)]
pub struct AlarmTable {
    rows: BTreeMap<Alarm, Row>,
    last_id: u32,
    has_had_values: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub id: u32,
    /// `sysUpTime` when the alarm was raised.
    pub time: u32,
    is_known: bool,
}

impl AlarmTable {
    /// An alarm whose state is unknown keeps its row, so that a lost cable never looks like the end of an alarm.
    pub fn update(&mut self, reading: &Reading, ticks: u32) {
        let reported = reading.values.as_deref().map(reported_alarms);
        // The MIB gives the time 0 to an alarm that was there before the agent.
        let is_first = reported.is_some() && !std::mem::replace(&mut self.has_had_values, true);
        let time = if is_first { 0 } else { ticks };
        for &alarm in Alarm::ALL {
            let is_active = is_active(alarm, reported.as_ref().map(|reported| reported.contains(&alarm)), reading);
            match (is_active, self.rows.get_mut(&alarm)) {
                (Some(false), _) => drop(self.rows.remove(&alarm)),
                (_, Some(row)) => row.is_known = is_active.is_some(),
                (Some(true), None) => {
                    self.last_id = self.last_id % i32::MAX as u32 + 1;
                    self.rows.insert(alarm, Row { id: self.last_id, time, is_known: true });
                }
                (None, None) => {}
            }
        }
    }

    /// The alarm's row, even while that is hidden.
    pub fn id_of(&self, alarm: Alarm) -> Option<u32> {
        self.rows.get(&alarm).map(|row| row.id)
    }

    pub fn shown(&self) -> impl Iterator<Item = (Alarm, Row)> {
        let rows = self.rows.iter().map(|(alarm, row)| (*alarm, *row));
        rows.filter(|(alarm, row)| row.is_known || !HIDDEN_WHILE_UNKNOWN.contains(alarm))
    }
}

/// `is_reported` is whether the UPS's values raise the alarm. `None` is unknown, here and in the result.
fn is_active(alarm: Alarm, is_reported: Option<bool>, reading: &Reading) -> Option<bool> {
    let reported = is_reported == Some(true);
    match (alarm, reading.flags) {
        (Alarm::CommunicationsLost, _) => reading.is_lost.map(|is_lost| is_lost || reported),
        // A UPS also reports these two in a battery test, where they must not stop a host.
        (Alarm::OnBattery, _) => reading.is_on_battery(),
        (Alarm::LowBattery, Some(flags)) if flags.must_stop => Some(true),
        // While the battery is in use, only the shutdown rule may call it low. Until then, the alarm has not ended either.
        (Alarm::LowBattery, Some(flags)) if reported && (flags.is_on_battery || reading.is_testing() == Some(true)) => {
            None
        }
        (Alarm::LowBattery, Some(_)) => Some(reported),
        // A server has its own turn, which may come later than the UPS's warning.
        (Alarm::ShutdownPending, Some(flags)) if reading.is_of_server => Some(flags.is_forced),
        (Alarm::ShutdownPending, Some(flags)) => Some(flags.is_forced || reported),
        _ => is_reported,
    }
}

/// The alarms that follow from the UPS's values alone.
fn reported_alarms(snapshot: &Snapshot) -> BTreeSet<Alarm> {
    let of_flags = VOCABULARY.keys.iter().filter_map(|(key, term)| {
        term.snmp_alarm.filter(|_| snapshot.common_value(0, key).is_some_and(|value| value.as_flag() == Some(true)))
    });
    let of_mapping = snapshot.alarms.iter().filter_map(|alarm| {
        let point = snapshot.layout.points_of(alarm.module.unwrap_or(0)).find(&alarm.key);
        let well_known = point.and_then(|(_, point)| point.alarm.as_ref()?.well_known);
        well_known.or((alarm.severity >= Severity::Warning).then_some(Alarm::GeneralFault))
    });
    let of_state = [
        (Alarm::OnBypass, matches!(snapshot.status, Some(Status::Bypass | Status::MaintenanceBypass))),
        (Alarm::UpsOutputOff, matches!(snapshot.status, Some(Status::Off | Status::Fault))),
        (Alarm::GeneralFault, snapshot.status == Some(Status::Fault)),
        (Alarm::DiagnosticTestFailed, snapshot.test_result == Some(TestResult::Failed)),
        (Alarm::ShutdownPending, snapshot.shutdown.is_cut_counting),
        (Alarm::TestInProgress, snapshot.is_testing()),
    ];
    let of_state = of_state.into_iter().filter(|(_, is_active)| *is_active).map(|(alarm, _)| alarm);
    of_flags.chain(of_mapping).chain(of_state).collect()
}
