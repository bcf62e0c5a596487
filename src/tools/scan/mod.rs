//! Finds a UPS's line settings, unit and mapping, by standard reads alone.
//!
//! `plan` orders the probes, `search` sends them, and `examine` tries each mapping on whatever
//! answers. All their bytes and time pass through a `Wire`; only `ports` looks at the machine.

mod configuration;
mod examine;
mod plan;
pub mod ports;
pub mod report;
mod search;
#[cfg(test)]
mod tests;

pub use configuration::configuration;
pub use plan::{Family, Limits};
pub use search::{Event, Findings, Search};
