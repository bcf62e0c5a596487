//! Reads an industrial UPS over Modbus and serves it to MQTT, Home Assistant, NUT and HTTP.
//!
//! The product is the `upsbridge` program. As a library, this crate offers only [`modbus`].

pub mod modbus;

mod bridge;
mod bus;
mod cli;
mod config;
mod dump;
mod health;
mod homeassistant;
mod http;
mod import;
mod line;
mod mapping;
mod moment;
mod mqtt;
mod nut;
mod poll;
#[cfg(test)]
mod rig;
mod scan;
mod simulator;
mod text;
mod ups;
mod value;

#[doc(hidden)]
pub use cli::main;
