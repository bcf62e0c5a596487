//! Owns a port, carries out what `poll` asks, and hands snapshots on.
//!
//! `buses` starts a `task` for each line, `port` and `serial` do its I/O, and a `publisher` leads to the outputs.
//! The rest takes bytes and time as arguments.

mod arbiter;
mod backlog;
mod buses;
mod master;
pub mod port;
mod port_error;
mod publisher;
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
pub use master::Master;
pub use port_error::PortError;
pub use serial::real_device;
pub use task::{now, read_once};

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

    /// One for each device, in the order of the devices' first UPSs.
    pub fn by_device<'a>(upss: impl IntoIterator<Item = &'a Arc<UpsSettings>>) -> Vec<Self> {
        let mut buses: Vec<Self> = Vec::new();
        for ups in upss {
            match buses.iter_mut().find(|bus| bus.device == ups.device) {
                Some(bus) => bus.upss.push(ups.clone()),
                None => buses.push(Self::of(ups.clone())),
            }
        }
        buses
    }

    /// Whether the port that is open for `other` can stay open for this bus.
    fn can_use_port_of(&self, other: &Self) -> bool {
        if real_device(&self.device) != real_device(&other.device) {
            return false;
        }
        match self.device {
            Device::Serial(_) => (self.line, self.rs485()) == (other.line, other.rs485()),
            Device::Tcp(_) | Device::Raw(_) => self.device.framing(&self.line) == other.device.framing(&other.line),
        }
    }

    fn rs485(&self) -> bool {
        self.upss.iter().any(|ups| ups.rs485)
    }
}
