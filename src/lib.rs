//! Reads an industrial UPS over Modbus and serves it to MQTT, Home Assistant, NUT, SNMP and HTTP.
//!
//! The product is the `upsbridge` program. As a library, this crate offers only [`modbus`].
//!
//! Each module is a layer, and imports only from those after it: `cli`, `tools`, `bridge`, `config`, `outputs`,
//! `bus`, `handle`, `store`, `dialer`, `schedule`, `servers`, `poll`, `ups`, `mapping`, `text`, `modbus`, `backoff`.
//! `docs/architecture.md` explains them.

pub mod modbus;

mod backoff;
mod bridge;
mod bus;
mod cli;
mod config;
mod dialer;
mod handle;
mod mapping;
mod outputs;
mod poll;
mod schedule;
mod servers;
mod store;
#[cfg(test)]
mod testing;
mod text;
mod tools;
mod ups;

#[doc(hidden)]
pub use cli::main;
#[cfg(fuzzing)]
#[doc(hidden)]
pub use tools::fuzzing;
