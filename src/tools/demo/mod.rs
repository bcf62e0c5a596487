//! The parts that the `demo` subcommand adds to the simulator and the bridge.
//!
//! `cli/demo.rs` calls `broker::start` unless the user names a broker, starts the simulator and the bridge, and then
//! runs the `script` and the simulated `servers` until the user stops it.

#[cfg(feature = "embedded-broker")]
pub mod broker;
pub mod script;
pub mod servers;
