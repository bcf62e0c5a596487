//! The state of one UPS: its values, alarms and events, the shutdown rule, and the gate that commands pass. No I/O.
//!
//! The poller records each reply in [`Readings`], and then calls [`Tracker::refresh`]. The tracker runs the shutdown
//! rule (`shutdown`), computes the values and `alarms`, adds the summary, the energy and the last outage (`derived`),
//! and keeps the result as a [`Snapshot`] for the outputs. A step that needs a fresher value asks for it through
//! [`Readings`], and the poller reads that next. Commands travel the other way, through [`gate`].
//!
//! `event` words each change for people, and `power` turns snapshots into the flags that NUT clients act on.
//! [`history`] makes the records for the store, and brings the state of an earlier run back.

mod alarms;
mod arming;
mod confirmed;
mod derived;
mod device;
mod energy;
mod event;
pub mod gate;
pub mod history;
mod link;
mod moment;
mod note;
mod outage;
mod power;
mod readings;
mod server_event;
mod settings;
mod shutdown;
mod snapshot;
mod summary;
mod test_event;
mod test_schedule;
#[cfg(test)]
mod tests;
mod timeline;
mod tracker;
mod wording;

pub use arming::ArmingState;
pub use device::Device;
pub use event::{Alarm, Event, EventKind, STATE_LOG, status_severity};
pub use link::{Cause, Counters, LinkStatus, OfflineInfo};
pub use moment::{Moment, format_time, shifted};
pub use note::Note;
pub use outage::Outage;
pub use power::{PowerStatus, fresh_until};
pub use readings::{Loss, Readings};
pub use server_event::{ServerEvent, ServerTask, StopCause};
pub use settings::UpsSettings;
pub use shutdown::{Forced, Forecast, OwnRule, Policy, ShutdownCapabilities, Verdict};
pub use snapshot::{Module, RECENT_EVENTS, Snapshot};
pub use summary::state_in_words;
pub use test_event::{SkipReason, TestEvent, TestResult};
pub use test_schedule::{ScheduleOrOff, TestSchedule};
pub use timeline::{Gap, Stamp, Timeline};
pub use tracker::Tracker;
