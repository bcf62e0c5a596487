//! Renders snapshots as topics, and hands command messages to the gate. One session for each UPS.

mod client;
mod explain;
mod forget;
mod mirror;
mod session;
#[cfg(test)]
mod tests;
pub mod tls;
mod topics;
mod values;

pub use client::connect;
pub use forget::forget;
pub use session::Session;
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
