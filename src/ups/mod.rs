//! One UPS with no I/O: its values, alarms and events, and the gate that commands pass.

mod alarms;
mod confirmed;
pub mod gate;
mod handle;
mod link;
mod readings;
mod snapshot;
mod summary;
mod tracker;

pub use handle::{Control, UpsHandle};
pub use link::{Cause, Counters, Link, Trouble};
pub use readings::{Loss, Readings};
pub use snapshot::{Alarm, Event, EventKind, Module, Snapshot};
pub use tracker::Tracker;
