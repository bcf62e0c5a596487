//! Turns a UPS's snapshots into records for the store, and hands an earlier run's state back. No I/O.
//!
//! The poller calls [`Recorder::collect`] after each step, and gives the [`Record`]s to the store. The recorder gets
//! samples from `samples`, the battery's record from `discharge`, and the state to save from the tracker and the gate.
//! All but the state passes through `journal`, which corrects the times if the host has booted with a wrong clock.
//!
//! At the start, the store answers with a [`Memory`], which the poller passes to [`Recorder::restore`].

mod discharge;
mod journal;
mod record;
mod recorder;
mod report;
mod samples;
mod saved;
#[cfg(test)]
mod tests;

pub use discharge::MAX_TEST_TAIL;
pub use record::{Entry, EntryKind, Record};
pub use recorder::{Recorder, SAVE_PERIOD};
pub use report::{OutageReport, TIMELINE_COLUMNS};
pub use samples::{Resolution, SERIES, Sample, Spread};
pub use saved::{EarlierRun, Memory, SavedState};
