//! Why a connection could not be made, or has ended.

use std::io::{self, ErrorKind};

use mqtt5_protocol::ReasonCode;

#[derive(Debug)]
pub enum Failure {
    /// No connection came about, so nothing is known of the broker.
    Unreachable(io::Error),
    /// Of the socket or of TLS.
    Io(io::Error),
    Closed,
    Silent,
    /// What came is not MQTT.
    Garbled(String),
    /// The broker's answer to the login.
    Refused(ReasonCode),
    /// A broker of version 5 says why it closes.
    Dismissed(ReasonCode),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::ConnectionReset
            | ErrorKind::ConnectionAborted
            | ErrorKind::UnexpectedEof
            | ErrorKind::BrokenPipe => Self::Closed,
            _ => Self::Io(error),
        }
    }
}

impl Failure {
    /// Whether another client may have logged in with the same client id. Only version 5 tells.
    pub fn may_be_takeover(&self) -> bool {
        matches!(self, Self::Closed | Self::Dismissed(ReasonCode::SessionTakenOver))
    }

    /// Whether the broker ended it, rather than the network.
    pub fn is_deliberate(&self) -> bool {
        matches!(self, Self::Closed | Self::Dismissed(_))
    }
}
