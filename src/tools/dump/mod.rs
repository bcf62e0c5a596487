//! Records a UPS's replies in a file, and replays them.
//!
//! A [`Dump`] stores the replies by register and not by request, so that any mapping can be decoded from it, whatever
//! blocks that mapping reads.
//!
//! To take a dump, [`Capture`] polls the UPS once and passes each reply to a `Recorder`. A `Sweep` then reads the
//! registers that are still missing, and `render` writes the file. To use a dump, `parse` loads the file and [`Replay`]
//! answers requests from it. [`decode`] runs the real poller against a `Replay`, and `panel` compares the resulting
//! snapshot with the values that the owner has copied from the UPS's panel.

mod capture;
pub mod panel;
mod parse;
mod planned_read;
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
    /// The result of the identity check.
    pub enum Identity { Passed = "passed", Failed = "failed", Unchecked = "unchecked" }
}

/// Why a dump is not complete.
#[derive(Debug, thiserror::Error)]
pub enum CaptureError {
    #[error(transparent)]
    Port(#[from] PortError),
    #[error("unit {0} has stopped answering; check the cable and try again")]
    Silent(u8),
    #[error("stopped before the dump was complete")]
    Stopped,
}

/// The location of one register or bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Location {
    /// The module that the window showed. 0 outside windows, and where no module was selected.
    module: u8,
    table: Table,
    /// The address on the wire, without the mapping's address base.
    address: u16,
}

impl Location {
    /// The outcome for each of the `count` locations from this one. Empty if the reply was garbled or ambiguous.
    fn outcomes_of_read(self, count: u16, reply: &Reply) -> impl Iterator<Item = (Self, ReadOutcome)> {
        addresses(self.address, count).enumerate().filter_map(move |(index, address)| {
            let outcome = match reply {
                Ok(Response::Values(values)) => ReadOutcome::Value(*values.get(index)?),
                Ok(Response::Exception(exception)) => ReadOutcome::Refused(*exception),
                Err(error) if error.is_silence() => ReadOutcome::Unanswered,
                _ => return None,
            };
            Some((Self { address, ..self }, outcome))
        })
    }
}

/// A location's value, or else how the last read that covered the location failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ReadOutcome {
    Value(u16),
    Refused(Exception),
    Unanswered,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Dump {
    /// The name of the mapping that the dump was taken with. Never a path.
    pub mapping: String,
    pub unit: u8,
    pub line: Line,
    pub address_base: Option<u32>,
    /// The values that the owner has copied from the UPS's panel into the file, by key.
    pub panel: IndexMap<String, String>,
    taken: Timestamp,
    identity: Identity,
    /// False if the capture ended early.
    pub is_complete: bool,
    windows: Vec<Window>,
    outcomes: BTreeMap<Location, ReadOutcome>,
}

impl Dump {
    /// Whether the UPS has replied to any request, even with an exception.
    pub fn has_replies(&self) -> bool {
        self.outcomes.values().any(|outcome| *outcome != ReadOutcome::Unanswered)
    }

    /// Stores an outcome, except that a failure never replaces a value.
    fn put(&mut self, location: Location, outcome: ReadOutcome) {
        if matches!(outcome, ReadOutcome::Value(_)) || !self.has_value(location) {
            self.outcomes.insert(location, outcome);
        }
    }

    fn has_value(&self, location: Location) -> bool {
        matches!(self.outcomes.get(&location), Some(ReadOutcome::Value(_)))
    }
}

/// The addresses that a read covers.
fn addresses(start: u16, count: u16) -> impl Iterator<Item = u16> + Clone {
    (start..=u16::MAX).take(count.into())
}
