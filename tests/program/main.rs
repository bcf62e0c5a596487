//! The program as its users run it, with nothing but Rust installed. One binary, since linking is slow.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a test's helpers may panic")]

mod bridge;
mod broker;
mod dumps;
mod files;
mod http;
mod import;
mod layers;
mod manual;
mod nut;
mod released;
mod reload;
mod scan;
mod servers;
mod slips;
mod store;
mod support;
