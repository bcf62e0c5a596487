//! The MQTT output: publishes snapshots as topics, and passes command messages to the gate.
//!
//! [`Service`] runs one `driver` task, with its own connection, for each UPS. A driver repeats these steps:
//!
//! 1. `id_check` waits until no other bridge publishes under the UPS's id, using the exchange in `claim`.
//! 2. `client` connects to the broker.
//! 3. `session` decides what to send and when. It asks `retained` for the messages that differ from what this
//!    connection has sent, so values never queue and never go out stale. `homeassistant` builds the discovery messages.
//!    `published` lists what is retained, so that the next run can clear what it no longer has.
//!    `servers` adds the topics of the servers whose first feed is this UPS.
//!
//! Only `driver`, `id_check`, `new_login`, the separate command [`forget()`] and parts of `client` touch a socket or a
//! timer. The rest is given the time as an argument, and is tested under a fake clock.

mod claim;
pub mod client;
mod deadband;
mod discovery_lock;
mod driver;
mod forget;
mod homeassistant;
mod id_check;
mod message;
mod new_login;
mod published;
mod retained;
mod servers;
mod service;
mod session;
mod settings;
#[cfg(test)]
mod tests;
mod topics;
mod values;

pub use deadband::{Deadband, Deadbands};
pub use forget::forget;
use message::{Message, OFFLINE, ONLINE};
pub use published::Published;
#[cfg(test)]
pub use retained::RetainedState;
pub use service::Service;
pub use settings::{Broker, ClientId, Credentials, Login, Settings};
pub use topics::Topics;
