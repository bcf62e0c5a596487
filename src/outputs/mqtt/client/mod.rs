//! An MQTT client for versions 5 and 3.1.1, which knows nothing of UPSs.
//!
//! `connector` and `socket` do the I/O. The rest takes bytes and the time as arguments.

mod connection;
mod connector;
mod explain;
mod failure;
mod inbound;
mod negotiation;
mod outbound;
mod plain;
mod socket;
#[cfg(test)]
mod tests;
mod tls;

pub use connection::{Answer, Connection, Event, Ticket};
pub use connector::Connector;
pub use explain::{explain, explain_loss, reason_in_words};
pub use failure::Failure;
pub use inbound::Incoming;
#[cfg(test)]
pub use negotiation::Negotiation;
#[cfg(any(test, fuzzing))]
pub use negotiation::Terms;
pub use negotiation::Version;
pub use outbound::{Delivery, Hello, KEEP_ALIVE};
pub use plain::Client;
pub use socket::Socket;
pub use tls::Trust;
