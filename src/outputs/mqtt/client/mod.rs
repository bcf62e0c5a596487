//! An MQTT client for versions 5 and 3.1.1, which knows nothing of UPSs. The crate `mqtt5-protocol` encodes packets.
//!
//! [`Connector::connect`] opens a [`Socket`] and sends CONNECT, with the version and features that `negotiation` picks.
//! The result is a [`Connection`], which matches acknowledgements to packets, keeps the broker's limits and runs the
//! keep-alive. A connection does no I/O: [`Socket::exchange`] moves its bytes, and the caller passes in the time.
//! [`Client`] wraps both for callers that do one thing after another. [`explain()`] puts a [`Failure`] into words.

mod connection;
mod connector;
mod explain;
mod failure;
mod inbound;
mod negotiation;
mod outbound;
mod simple;
mod socket;
#[cfg(test)]
mod tests;
mod tls;

pub use connection::{Ack, Connection, Event, Token};
pub use connector::Connector;
pub use explain::{explain, explain_loss, reason_text};
pub use failure::Failure;
pub use inbound::Incoming;
#[cfg(any(test, fuzzing))]
pub use negotiation::Features;
#[cfg(test)]
pub use negotiation::Negotiation;
pub use negotiation::Version;
pub use outbound::{ConnectOptions, Delivery, KEEP_ALIVE};
pub use simple::Client;
pub use socket::Socket;
pub use tls::Trust;
