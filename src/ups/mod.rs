//! One UPS with no I/O: its values, alarms and events, the shutdown rule, and the gate that commands pass.

mod alarms;
mod confirmed;
mod device;
mod digest;
mod energy;
mod event;
pub mod gate;
mod link;
mod moment;
mod outage;
mod power;
mod prepared;
mod readings;
mod settings;
mod shutdown;
mod snapshot;
mod summary;
#[cfg(test)]
mod tests;
mod tracker;

pub use device::Device;
pub use event::{Alarm, Event, EventKind, STATE_LOG};
pub use link::{Cause, Counters, Link, Trouble};
pub use moment::{Moment, format_time};
pub use outage::Outage;
pub use power::{PowerReport, PowerStatus};
pub use prepared::Prepared;
pub use readings::{Loss, Readings};
pub use settings::UpsSettings;
pub use shutdown::{LoginPolicy, Policy, Reach, Verdict};
pub use snapshot::{Module, Snapshot};
pub use tracker::Tracker;
