//! All that `run` doesn't need.
//!
//! `scan` and `dump` ask one thing at a time, through an `asker` on a `wire`.

mod asker;
pub mod demo;
pub mod dump;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
pub mod import;
pub mod scan;
pub mod simulator;
pub mod wire;
