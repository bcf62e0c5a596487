//! How a request ends.

use crate::modbus::{Exception, Response};

pub type Reply = Result<Response, Miss>;

/// What came in place of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    Silence,
    EchoOnly,
    /// Bytes, but no frame.
    Garbled,
    /// Only frames that were not this request's.
    OutOfStep,
    /// An exception that may belong to an earlier request.
    UnclearException(Exception),
    /// Replies with nothing but zeros, or nothing but ones, from a unit that had values.
    Blank,
    /// A gateway says, in the unit's place, that it can't reach it.
    Gateway(Exception),
    /// Replies came, but ours can't be told from those to a second master.
    Contested,
}

impl Miss {
    /// Whether nothing at all came from the unit.
    pub fn is_silence(self) -> bool {
        matches!(self, Self::Silence | Self::EchoOnly | Self::Gateway(_))
    }
}

/// Whether the unit has shown that it is there, even by a refusal.
pub fn is_an_answer(reply: &Reply) -> bool {
    matches!(reply, Ok(_) | Err(Miss::UnclearException(_) | Miss::Contested))
}
