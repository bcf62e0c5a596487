//! A simulated UPS: a Modbus slave that is driven by a mapping's `simulator` section.
//!
//! `serve::Server` takes requests from a pty or a TCP port and passes each to a [`Slave`]. [`SimulatedUps`] is the
//! usual one. Its state is a scene, which is a named set of values from the mapping, such as `outage`. Modbus commands
//! change the scene, and so do directives, the lines of text that `console` reads from standard input. After each
//! change, a `SceneWriter` encodes the values into the [`Registers`], which answer the reads.
//!
//! Only `serve` and `console` do I/O.

pub mod console;
mod outage;
mod registers;
mod scene_writer;
pub mod serve;
#[cfg(test)]
mod tests;
mod ups;

use std::time::Instant;

pub use registers::Registers;
pub use ups::{NORMAL, Options, SimulatedUps};

use crate::modbus::{Request, Response};

pub trait Slave {
    /// Returns `None` to leave the request unanswered.
    fn answer(&mut self, request: &Request, now: Instant) -> Option<Response>;
}
