//! The last hour of load, input voltage and charge, for the page's plot.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::handle::UpsHandle;
use crate::mapping::vocabulary::BATTERY_CHARGE;
use crate::ups::Snapshot;

const STEP: Duration = Duration::from_secs(5);
pub const MAX_ROWS: usize = 720;

const PHASE_VOLTAGES: [&str; 3] = ["input_voltage_l1", "input_voltage_l2", "input_voltage_l3"];
const LINE_VOLTAGES: [&str; 3] = ["input_voltage_l1_l2", "input_voltage_l2_l3", "input_voltage_l3_l1"];

/// The lowest and highest load, voltage and charge within one step, so that a short dip shows.
/// NaN is unknown, and `null` in JSON.
type Row = [[f32; 2]; 3];
const UNKNOWN: Row = [[f32::NAN; 2]; 3];

/// The bridge has one thread, but axum requires shared state to be `Sync`.
pub type SharedHistory = Arc<Mutex<History>>;

pub struct History {
    /// The start of step 0. It is monotonic, so a change of the wall clock does not distort the plots.
    origin: Instant,
    /// The step of the first row.
    first: u64,
    rows: VecDeque<Row>,
}

#[derive(Serialize)]
pub struct HistorySlice {
    step_seconds: u64,
    max_rows: usize,
    /// The step of the first row.
    first: u64,
    rows: Vec<Row>,
}

impl HistorySlice {
    pub fn last_step(&self) -> u64 {
        self.first + self.rows.len().saturating_sub(1) as u64
    }
}

impl History {
    pub fn new(origin: Instant) -> Self {
        Self { origin, first: 0, rows: VecDeque::new() }
    }

    pub fn record(&mut self, snapshot: &Snapshot) {
        let step = snapshot.taken.instant.saturating_duration_since(self.origin).as_secs() / STEP.as_secs();
        while self.first + self.rows.len() as u64 <= step {
            if self.rows.len() == MAX_ROWS {
                self.rows.pop_front();
                self.first += 1;
            }
            self.rows.push_back(UNKNOWN);
        }
        let has_neutral = PHASE_VOLTAGES.iter().any(|key| snapshot.layout.ups.find(key).is_some());
        let series: [&[&str]; 3] =
            [&["output_load"], if has_neutral { &PHASE_VOLTAGES } else { &LINE_VOLTAGES }, &[BATTERY_CHARGE]];
        for ([low, high], keys) in self.rows.back_mut().into_iter().flatten().zip(series) {
            for value in keys.iter().filter_map(|key| snapshot.value(key).as_number()) {
                (*low, *high) = (low.min(value as f32), high.max(value as f32));
            }
        }
    }

    /// The rows from `step` on, or from the oldest row if `step` is no longer kept.
    pub fn since(&self, step: u64) -> HistorySlice {
        let first = step.max(self.first);
        let rows = self.rows.iter().skip((first - self.first) as usize).copied().collect();
        HistorySlice { step_seconds: STEP.as_secs(), max_rows: MAX_ROWS, first, rows }
    }
}

/// Keeps one UPS's history, whether or not a page is open.
pub async fn record(mut ups: UpsHandle, history: SharedHistory) {
    while ups.snapshots.changed().await.is_ok() {
        lock(&history).record(&ups.snapshot());
    }
}

pub fn lock(history: &Mutex<History>) -> MutexGuard<'_, History> {
    history.lock().unwrap_or_else(PoisonError::into_inner)
}
