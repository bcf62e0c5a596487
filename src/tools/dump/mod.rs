//! What a device replied, kept by register and not by read, so that any mapping can ask for it again.
//!
//! `capture` and `sweep` fill a [`Dump`] through a `recorder`; `parse` and `render` are its file;
//! `replay` answers from it; `panel` compares the result with what the UPS itself showed.

mod capture;
mod job;
pub mod panel;
mod parse;
mod recorder;
mod render;
mod replay;
mod sweep;
#[cfg(test)]
mod tests;
mod window;

use std::collections::BTreeMap;

use indexmap::IndexMap;
use jiff::Timestamp;

use self::window::Window;
use crate::bus::PortError;
use crate::mapping::Line;
use crate::modbus::{Exception, Response, Table};
use crate::poll::Reply;
use crate::text::keyword;

pub use capture::Capture;
pub use replay::{Replay, decode};

const FORMAT: i64 = 1;

keyword! {
    /// How the identity check ended.
    pub enum Identity { Passed = "passed", Failed = "failed", Unchecked = "unchecked" }
}

/// Why a dump is not complete.
#[derive(Debug, thiserror::Error)]
pub enum CutShort {
    #[error(transparent)]
    Port(#[from] PortError),
    #[error("unit {0} has stopped answering; check the cable and try again")]
    Silent(u8),
    #[error("stopped before the dump was complete")]
    Stopped,
}

/// One register or bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Spot {
    /// The module that a window showed; 0 outside windows, and where none was chosen.
    module: u8,
    table: Table,
    /// As on the wire.
    address: u16,
}

impl Spot {
    /// What `reply` says of each spot that a read from here has covered. A garbled one says nothing.
    fn outcomes(self, count: u16, reply: &Reply) -> impl Iterator<Item = (Self, Outcome)> {
        addresses(self.address, count).enumerate().filter_map(move |(index, address)| {
            let outcome = match reply {
                Ok(Response::Values(words)) => Outcome::Value(*words.get(index)?),
                Ok(Response::Exception(exception)) => Outcome::Refused(*exception),
                Err(miss) if miss.is_silence() => Outcome::Unanswered,
                _ => return None,
            };
            Some((Self { address, ..self }, outcome))
        })
    }
}

/// A value, or else what became of the last read that covered the spot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Value(u16),
    Refused(Exception),
    Unanswered,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Dump {
    /// The name of the mapping that it was taken with; never a path.
    pub mapping: String,
    pub unit: u8,
    pub line: Line,
    pub address_base: Option<u32>,
    /// What its owner has added, by key.
    pub panel: IndexMap<String, String>,
    taken: Timestamp,
    identity: Identity,
    /// False if it was cut short.
    pub is_complete: bool,
    windows: Vec<Window>,
    spots: BTreeMap<Spot, Outcome>,
}

impl Dump {
    /// Whether the device has said anything at all.
    pub fn has_replies(&self) -> bool {
        self.spots.values().any(|outcome| *outcome != Outcome::Unanswered)
    }

    /// Only a value replaces a value.
    fn put(&mut self, spot: Spot, outcome: Outcome) {
        if matches!(outcome, Outcome::Value(_)) || !self.has_value(spot) {
            self.spots.insert(spot, outcome);
        }
    }

    fn has_value(&self, spot: Spot) -> bool {
        matches!(self.spots.get(&spot), Some(Outcome::Value(_)))
    }
}

/// The addresses that a read covers.
fn addresses(start: u16, count: u16) -> impl Iterator<Item = u16> + Clone {
    (start..=u16::MAX).take(count.into())
}
