//! Renders snapshots as topics, and hands command messages to the gate. One session for each UPS.

mod client;
mod deadband;
mod explain;
mod forget;
mod homeassistant;
mod mirror;
mod session;
mod settings;
#[cfg(test)]
mod tests;
mod topics;
mod values;

pub use client::connect;
pub use deadband::{Deadband, Deadbands};
pub use forget::forget;
#[cfg(test)]
pub use mirror::Mirror;
pub use session::Session;
pub use settings::{Broker, Settings};
pub use topics::Topics;

/// A retained message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub topic: String,
    pub payload: String,
}

impl Message {
    fn new(topic: String, payload: impl ToString) -> Self {
        Self { topic, payload: payload.to_string() }
    }
}

const ONLINE: &str = "online";
const OFFLINE: &str = "offline";
