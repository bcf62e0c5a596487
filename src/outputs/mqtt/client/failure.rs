//! Why a connection could not be made, or has ended.

use std::io::{self, ErrorKind};

use mqtt5_protocol::ReasonCode;

#[derive(Debug)]
pub enum Failure {
    /// The TCP connection or the TLS handshake failed, so nothing is known of the broker.
    Unreachable(io::Error),
    /// An error of the socket or of TLS.
    Io(io::Error),
    Closed,
    Timeout,
    /// The bytes received are not MQTT.
    Malformed(String),
    /// The reason code of a CONNACK.
    Refused(ReasonCode),
    /// The reason code of an MQTT 5 broker's DISCONNECT.
    Disconnected(ReasonCode),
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
    /// Whether another client may have connected with the same client id. Only MQTT 5 has a reason code for that.
    pub fn may_be_takeover(&self) -> bool {
        matches!(self, Self::Closed | Self::Disconnected(ReasonCode::SessionTakenOver))
    }

    /// Whether the broker ended the connection, rather than the network.
    pub fn is_by_broker(&self) -> bool {
        matches!(self, Self::Closed | Self::Disconnected(_))
    }
}
