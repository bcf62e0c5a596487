//! Owns a port: one transaction at a time, timing, staying in step, and reopening.
//!
//! `ledger`, `master` and `arbiter` take bytes and time as arguments; `port` and `task` do the I/O.

mod arbiter;
mod ledger;
mod master;
pub mod port;
mod task;

pub use arbiter::Arbiter;
pub use ledger::{Ledger, Risk};
pub use master::{Master, Miss, Reply};
pub use task::{BusTask, Outputs};
