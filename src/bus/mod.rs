//! Owns a port, carries out what `poll` asks, and hands snapshots on.
//!
//! `port`, `serial` and `task` do the I/O. The rest takes bytes and time as arguments.

mod arbiter;
mod backlog;
mod master;
pub mod port;
mod port_error;
mod reopening;
mod rest;
mod serial;
mod task;
#[cfg(test)]
mod tests;
mod vetting;

use std::sync::Arc;

pub use arbiter::Arbiter;
pub use master::Master;
pub use port_error::PortError;
pub use task::{BusTask, Channels, read_once};

use crate::mapping::Line;
use crate::ups::{Device, UpsSettings};

/// What one bus is started with.
#[derive(Clone)]
pub struct Settings {
    pub device: Device,
    pub line: Line,
    /// At least one.
    pub upss: Vec<Arc<UpsSettings>>,
}

impl Settings {
    /// The bus that `ups` is on, with no other on it yet.
    pub fn of(ups: Arc<UpsSettings>) -> Self {
        Self { device: ups.device.clone(), line: ups.line, upss: vec![ups] }
    }

    fn rs485(&self) -> bool {
        self.upss.iter().any(|ups| ups.rs485)
    }
}
