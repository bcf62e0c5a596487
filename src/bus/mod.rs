//! Owns a port, shares it among its UPSs, and publishes their snapshots.
//!
//! [`Buses`] starts one `task` for each port. Only `buses`, `task`, `port` and `serial` do I/O or read the clock. One
//! request passes through these steps:
//!
//! 1. The [`Arbiter`] asks each UPS's `Poller` for a request, and picks one.
//! 2. The [`Master`] frames it, and the task writes it to the `port`.
//! 3. The master finds the reply in the bytes that come back, or times out.
//! 4. `foreign_replies` repeats the read if the reply may be meant for a second master.
//! 5. The poller takes the reply, and the `publisher` sends the new snapshot to the outputs.
//!
//! `inter_frame_delay`, `reopening` and `backlog` deal with slow UPSs, stuck ports and blocked gateways.
//!
//! # Late replies
//!
//! `poll/ledger.rs` explains how a reply that comes after its timeout is recognized, and `poll/padding.rs` how the next
//! read is made to differ from it. `Master::handle_frame` is where such a reply is dropped. Over Modbus TCP,
//! `Master::match_by_id` recognizes it by its transaction id, which `backlog` has kept.

mod arbiter;
mod backlog;
mod buses;
mod foreign_replies;
mod inter_frame_delay;
mod master;
pub mod port;
mod port_error;
mod publisher;
mod reopening;
mod serial;
mod task;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use arbiter::Arbiter;
pub use buses::Buses;
pub use master::Master;
pub use port_error::PortError;
pub use serial::real_device;
pub use task::{now, read_once, read_own_values};

use crate::mapping::Line;
use crate::ups::{Device, UpsSettings};

/// The settings of one bus.
#[derive(Clone)]
pub struct Settings {
    pub device: Device,
    pub line: Line,
    /// At least one.
    pub upss: Vec<Arc<UpsSettings>>,
}

impl Settings {
    /// A bus with only `ups` on it.
    pub fn of(ups: Arc<UpsSettings>) -> Self {
        Self { device: ups.device.clone(), line: ups.line, upss: vec![ups] }
    }

    /// One bus for each device, in the order of the devices' first UPSs.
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
