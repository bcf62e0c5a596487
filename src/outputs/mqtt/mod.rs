//! Renders snapshots as topics, and hands command messages to the gate. One session for each UPS.
//!
//! `mirror` knows what the broker should hold, `session` when to send it, and `client` how. `driver` runs them, and
//! `service` a driver for each UPS.

mod bulk;
mod claim;
pub mod client;
mod deadband;
mod driver;
mod forget;
mod homeassistant;
mod id_check;
mod message;
mod mirror;
mod new_login;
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
#[cfg(test)]
pub use mirror::Mirror;
pub use service::Service;
pub use settings::{Broker, ClientId, Credentials, Login, Settings};
pub use topics::Topics;
