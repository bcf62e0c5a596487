//! Finds a UPS's line settings, unit id and mapping, using only standard Modbus reads.
//!
//! [`Search::run`] gets a list of probes from `plan`, likeliest first, and sends them until a device answers. `examine`
//! then runs each [`Family`]'s identity check on that device, and the results collect in [`Findings`]. Finally
//! [`configuration()`] writes a configuration for the UPSs that were found, or `report` explains why there is none.
//!
//! All I/O and time go through a `Wire`, except in `ports`, which lists the machine's serial ports.

mod configuration;
mod examine;
mod plan;
pub mod ports;
pub mod report;
mod search;
#[cfg(test)]
mod tests;

pub use configuration::{Entry, configuration, entries, ups_section};
pub use plan::{Family, Limits};
pub use search::{Findings, ScanEvent, Search};
