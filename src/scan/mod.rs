//! Finds a UPS's line settings, unit and mapping, by standard reads alone.
//!
//! `plan` orders the probes, `search` sends them, and `examine` tries each mapping on whatever
//! answers. All their bytes and time pass through a [`Wire`]; only `wire` and `ports` do I/O.

mod asker;
mod configuration;
mod examine;
#[cfg(test)]
pub mod fake;
mod plan;
pub mod ports;
pub mod report;
mod search;
#[cfg(test)]
mod tests;
mod wire;

pub use asker::{Asker, Pace};
pub use configuration::configuration;
pub use plan::{Family, Limits};
pub use search::{Event, Findings, Search};
pub use wire::{PortWire, Wire};
