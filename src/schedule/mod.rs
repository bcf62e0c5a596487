//! Decides when scheduled battery tests start, from snapshots and the time. No I/O.
//!
//! For each UPS, a `calendar` says when a scheduled time has come, and `readiness` whether a test is safe then. The
//! [`Scheduler`] makes UPSs that feed the same server take turns. `bridge/scheduled_tests.rs` performs its [`Action`]s.

mod calendar;
mod readiness;
mod scheduler;
#[cfg(test)]
mod tests;

pub use calendar::SavedCalendar;
pub use readiness::MIN_CHARGE;
pub use scheduler::{Action, Scheduler};
