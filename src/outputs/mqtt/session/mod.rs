//! One UPS's MQTT session, as a state machine with no I/O and no clock.
//!
//! A [`Session`] holds the state that outlasts a connection: the retained state, the `outbox` of events and results,
//! the background `subscriptions`, and the `reconnect` back-off. Once the broker accepts a CONNECT, the driver wraps it
//! in an [`ActiveSession`], calls [`ActiveSession::advance`] after each change, and gets it back when the connection
//! ends.
//!
//! The active session adds the state of one connection: the `command_inbox`, the `key_topics` that go at QoS 1, the
//! `pacing` of discovery, the `availability_check`, `recovery` from refused messages, and the `throttle` for a broker
//! with a rate limit.

mod active;
mod availability_check;
mod command_inbox;
mod duplicate_devices;
mod key_topics;
mod outbox;
mod pacing;
mod reconnect;
mod recovery;
mod state;
mod subscriptions;
#[cfg(test)]
mod tests;
mod throttle;
mod warnings;

pub use active::ActiveSession;
pub use state::Session;
pub(super) use throttle::{is_rate_limit, lower_cap};
