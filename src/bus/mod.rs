//! Owns a port, carries out what `poll` asks, and hands snapshots on.
//!
//! `buses` starts a `task` for each line, `port` and `serial` do its I/O, and `channels` lead to the outputs.
//! The rest takes bytes and time as arguments.

mod arbiter;
mod backlog;
mod buses;
mod channels;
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
pub use buses::Buses;
pub use channels::Channels;
pub use master::Master;
pub use port_error::PortError;
pub use serial::real_device;
pub use task::read_once;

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

    /// Whether a port that was opened for `other` serves this one too, if it is the same device.
    fn is_opened_like(&self, other: &Self) -> bool {
        match self.device {
            Device::Serial(_) => (self.line, self.rs485()) == (other.line, other.rs485()),
            Device::Tcp(_) | Device::Raw(_) => self.device.framing(&self.line) == other.device.framing(&other.line),
        }
    }

    fn rs485(&self) -> bool {
        self.upss.iter().any(|ups| ups.rs485)
    }
}
