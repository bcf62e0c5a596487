//! The outcome of a request: a response, or the reason why there is none.

use crate::modbus::{Exception, Response};

pub type Reply = Result<Response, RequestError>;

/// Why a request got no usable response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestError {
    /// Nothing arrived within the response timeout.
    Timeout,
    /// Only the adapter's echo of the request arrived.
    EchoOnly,
    /// Bytes arrived, but no valid frame.
    Garbled,
    /// Only late or foreign frames arrived, or the request was held back because its reply could be mistaken.
    Unmatched,
    /// An exception that does not prove these registers bad: it may be temporary, or belong to an earlier request.
    UnclearException(Exception),
    /// Replies with nothing but zeros, or nothing but ones, from a unit that had values.
    Blank,
    /// A gateway's exception, which says that it can't reach the unit.
    Gateway(Exception),
    /// Replies came, but ours can't be told from those to a second master.
    Contested,
}

impl RequestError {
    /// Whether nothing at all came from the unit.
    pub fn is_silence(self) -> bool {
        matches!(self, Self::Timeout | Self::EchoOnly | Self::Gateway(_))
    }
}

/// Whether the unit has shown that it is there, even by a refusal.
pub fn is_an_answer(reply: &Reply) -> bool {
    matches!(reply, Ok(_) | Err(RequestError::UnclearException(_) | RequestError::Contested))
}
