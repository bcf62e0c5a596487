//! Keeps a late reply from being taken for the reply to a later request.
//!
//! A serial frame has no transaction id. All that ties a reply to a read is its *shape*: the function code and the byte
//! count (`Request::response_head`). But a slave answers in order, so every reply can be matched as long as no two
//! different requests of one shape are outstanding. A timeout leaves a request outstanding.
//!
//! For example, a read of registers 0-9 times out, and registers 100-109 are due next:
//!
//! 1. [`Ledger::risk`] reports a [`Risk::Clash`], so `padding.rs` pads the read to 100-110.
//! 2. If ten registers arrive now, [`Ledger::match_reply`] matches them to the first read. `bus/master.rs` counts a
//!    late reply, drops it, and goes on waiting.
//! 3. Eleven registers arrive. They match the second read, and clear all older requests from the ledger.
//!
//! Three things are not caught:
//! - a reply that is so late that its request has expired and its shape has been used again;
//! - some replies to a second master (see `bus/foreign_replies.rs`);
//! - corruption that passes the checksum, which is likelier with ASCII's 8 bits.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use crate::modbus::{Request, Response};

/// A request expires after this time, and its shape may then be used again.
const EXPIRY: Duration = Duration::from_secs(10);
/// A request lasts for at least this many response timeouts. The slower a slave is, the later its late replies come.
const EXPIRY_IN_TIMEOUTS: u32 = 8;
/// A shape counts as contested for this long after a reply of that shape that we did not ask for.
const CONTESTED_FOR: Duration = Duration::from_secs(30);

#[derive(Debug)]
struct Entry {
    request: Request,
    expires_at: Instant,
}

/// How likely a reply is to be mistaken if a request is sent now, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Risk {
    None,
    /// The same request got no reply, and has expired.
    OldRepeat,
    /// A different request of this shape got no reply, and has expired. The shape is avoided while there is a choice.
    OldClash,
    /// A second master makes requests of this shape.
    Contested,
    /// The same request is outstanding, so the reply may hold older values of the right registers.
    Repeat,
    /// A different request of this shape is outstanding. The request must not be sent.
    Clash,
}

/// A reply that matches an outstanding request.
#[derive(Debug, PartialEq, Eq)]
pub enum Matched {
    /// The reply to the latest request, or to an earlier try of the same read.
    Current(Response),
    /// A reply that may belong to an earlier request. Its values must not be used.
    Late(Response),
}

/// The requests that one unit has not answered.
///
/// An expired request stays until its shape is used again, which protects for longer at no cost. The list is still
/// bounded: it holds at most one expired request of each shape.
#[derive(Debug, Default)]
pub struct Ledger {
    /// The oldest first.
    outstanding: VecDeque<Entry>,
    /// The time until which each shape is contested. There are few possible shapes, so this stays small.
    contested: BTreeMap<Vec<u8>, Instant>,
}

impl Ledger {
    pub fn risk(&self, request: &Request, now: Instant) -> Risk {
        let same_shape =
            self.outstanding.iter().filter(|entry| entry.request.response_head() == request.response_head());
        let risks = same_shape.map(|entry| match (entry.request == *request, now < entry.expires_at) {
            (true, false) => Risk::OldRepeat,
            (false, false) => Risk::OldClash,
            (true, true) => Risk::Repeat,
            (false, true) => Risk::Clash,
        });
        let least = if self.is_contested(request, now) { Risk::Contested } else { Risk::None };
        risks.fold(least, Risk::max)
    }

    pub fn is_contested(&self, request: &Request, now: Instant) -> bool {
        !self.contested.is_empty() && self.contested.get(&request.response_head()).is_some_and(|until| now < *until)
    }

    /// Records a reply that we did not ask for.
    pub fn note_stray(&mut self, pdu: &[u8], now: Instant) {
        self.contested.retain(|_, until| now < *until);
        if let Some(shape) = pdu.get(..2) {
            self.contested.insert(shape.into(), now + CONTESTED_FOR);
        }
    }

    /// Records a request as it is sent. Drops the expired requests of its shape, and expired writes.
    pub fn add(&mut self, request: Request, timeout: Duration, now: Instant) {
        self.outstanding.retain(|entry| {
            now < entry.expires_at
                || !(entry.request.is_write() || entry.request.response_head() == request.response_head())
        });
        self.outstanding.push_back(Entry { request, expires_at: now + EXPIRY.max(timeout * EXPIRY_IN_TIMEOUTS) });
    }

    /// Whether `start` could be the beginning of the reply to an outstanding request.
    pub fn awaits(&self, start: &[u8]) -> bool {
        self.outstanding.iter().any(|entry| entry.request.response_head().iter().zip(start).all(|(a, b)| a == b))
    }

    /// Matches `pdu` to the oldest request of its shape, and removes that request and all older ones, which the slave
    /// has skipped. Returns `None` if nothing matches.
    ///
    /// An exception has no byte count, so it matches the oldest unexpired request with its function code. It is
    /// therefore [`Matched::Current`] only if no later request is outstanding.
    pub fn match_reply(&mut self, pdu: &[u8], now: Instant) -> Option<Matched> {
        let is_exception = pdu.first().is_some_and(|function| function & crate::modbus::EXCEPTION_FLAG != 0);
        let (index, response) = (self.outstanding.iter().enumerate())
            .filter(|(_, entry)| !is_exception || now < entry.expires_at)
            .find_map(|(index, entry)| Some((index, entry.request.decode_response(pdu)?)))?;
        let is_latest = index + 1 == self.outstanding.len();
        // A reply to an earlier try of a read has the right registers. A reply to an earlier try of a write does not
        // prove that the latest write arrived.
        let is_same_read = !is_exception
            && self
                .outstanding
                .back()
                .is_some_and(|latest| latest.request == self.outstanding[index].request && !latest.request.is_write());
        self.outstanding.drain(..=index);
        Some(if is_latest || is_same_read { Matched::Current(response) } else { Matched::Late(response) })
    }

    /// Matches a Modbus TCP reply whose transaction id is that of the latest request.
    pub fn match_latest(&mut self, pdu: &[u8]) -> Option<Response> {
        let response = self.outstanding.back()?.request.decode_response(pdu)?;
        // After a gateway's exception the slave may still answer, and the gateway may forward that under a new id.
        if !matches!(response, Response::Exception(exception) if exception.is_from_gateway()) {
            self.outstanding.clear();
        }
        Some(response)
    }
}
