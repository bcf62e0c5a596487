//! A Modbus slave driven by a mapping. Only `serve` and `console` do I/O.

pub mod console;
mod outage;
mod registers;
mod scenes;
pub mod serve;
#[cfg(test)]
mod tests;
mod ups;

use std::time::Instant;

pub use registers::Registers;
pub use ups::{NORMAL, Options, SimulatedUps};

use crate::modbus::{Request, Response};

pub trait Slave {
    /// `None` is silence.
    fn answer(&mut self, request: &Request, now: Instant) -> Option<Response>;
}
