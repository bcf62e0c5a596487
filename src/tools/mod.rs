//! The tools behind the subcommands other than `run`. The bridge itself uses none of this code.
//!
//! - `scan` finds a UPS's line settings, unit id and mapping.
//! - `dump` records a UPS's replies in a file, and replays them.
//! - `import` drafts a mapping from a vendor's register table.
//! - `simulator` is a Modbus slave that is driven by a mapping.
//! - `demo` plays a script on the simulator, and prints what the bridge publishes.
//!
//! `scan` and `dump` send one request at a time through a `Requester`, which does all its I/O through a `Wire`.

pub mod demo;
pub mod dump;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
pub mod import;
mod requester;
pub mod scan;
pub mod simulator;
pub mod wire;
