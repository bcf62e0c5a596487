//! The replies that one slave still owes.
//!
//! A serial frame has no transaction id, so a late reply looks like the reply to any other request
//! of its shape: its function and length. But a slave answers in order. So long as no two different
//! requests of one shape are owed, every reply can be placed.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use crate::modbus::{Request, Response};

const FORGET_AFTER: Duration = Duration::from_secs(10);
/// A slave that needs a long timeout can also be late by longer.
const FORGET_AFTER_TIMEOUTS: u32 = 8;
/// A second master counts as using a shape for this long after a reply to it.
const CONTESTED_FOR: Duration = Duration::from_secs(30);

#[derive(Debug)]
struct Owed {
    request: Request,
    forget_at: Instant,
}

/// What could go wrong with a request just now, the least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Risk {
    None,
    /// It went unanswered long ago.
    OldRepeat,
    /// A different request of its shape went unanswered long ago.
    OldClash,
    /// A second master makes requests of its shape.
    Contested,
    /// It is owed itself, so the reply may be an older one.
    Repeat,
    /// It must not be sent.
    Clash,
}

/// A reply that was owed.
#[derive(Debug, PartialEq, Eq)]
pub enum Settled {
    /// It is, or is as good as, the reply to the latest request.
    Answer(Response),
    /// It is, or may be, the reply to an earlier one.
    Late(Response),
}

/// A forgotten request stays until its shape is needed, which costs nothing and guards longer.
/// That leaves at most one for each shape, besides those of the last 10 s.
#[derive(Debug, Default)]
pub struct Ledger {
    owed: VecDeque<Owed>,
    /// Each shape with the time until which it is contested. A function and a length allow few.
    contested: BTreeMap<Vec<u8>, Instant>,
}

impl Ledger {
    pub fn risk(&self, request: &Request, now: Instant) -> Risk {
        let alike = self.owed.iter().filter(|owed| owed.request.response_head() == request.response_head());
        let risks = alike.map(|owed| match (owed.request == *request, now < owed.forget_at) {
            (true, false) => Risk::OldRepeat,
            (false, false) => Risk::OldClash,
            (true, true) => Risk::Repeat,
            (false, true) => Risk::Clash,
        });
        risks.chain(self.is_contested(request, now).then_some(Risk::Contested)).max().unwrap_or(Risk::None)
    }

    pub fn is_contested(&self, request: &Request, now: Instant) -> bool {
        !self.contested.is_empty() && self.contested.get(&request.response_head()).is_some_and(|until| now < *until)
    }

    /// Takes a reply that we did not ask for.
    pub fn note_stray(&mut self, pdu: &[u8], now: Instant) {
        self.contested.retain(|_, until| now < *until);
        self.contested.extend(pdu.get(..2).map(|shape| (shape.into(), now + CONTESTED_FOR)));
    }

    pub fn add(&mut self, request: Request, timeout: Duration, now: Instant) {
        self.owed.retain(|owed| {
            now < owed.forget_at
                || !(owed.request.is_write() || owed.request.response_head() == request.response_head())
        });
        self.owed.push_back(Owed { request, forget_at: now + FORGET_AFTER.max(timeout * FORGET_AFTER_TIMEOUTS) });
    }

    /// Whether `start` could be the beginning of a reply that is owed.
    pub fn awaits(&self, start: &[u8]) -> bool {
        self.owed.iter().any(|owed| owed.request.response_head().iter().zip(start).all(|(a, b)| a == b))
    }

    /// Settles the oldest request that `pdu` can answer, and all before it.
    pub fn settle(&mut self, pdu: &[u8], now: Instant) -> Option<Settled> {
        let is_exception = pdu.first().is_some_and(|function| function & crate::modbus::EXCEPTION_FLAG != 0);
        let (index, response) = (self.owed.iter().enumerate())
            .filter(|(_, owed)| !is_exception || now < owed.forget_at)
            .find_map(|(index, owed)| Some((index, owed.request.decode_response(pdu)?)))?;
        let is_latest = index + 1 == self.owed.len();
        // An older reply to the same read has the right registers. One to the same write proves nothing.
        let is_same_read = !is_exception
            && self
                .owed
                .back()
                .is_some_and(|latest| latest.request == self.owed[index].request && !latest.request.is_write());
        self.owed.drain(..=index);
        Some(if is_latest || is_same_read { Settled::Answer(response) } else { Settled::Late(response) })
    }

    /// For a reply whose transaction id shows it to be the latest request's.
    pub fn settle_latest(&mut self, pdu: &[u8]) -> Option<Response> {
        let response = self.owed.back()?.request.decode_response(pdu)?;
        // The slave behind a gateway may yet answer, and the gateway pass that on under a new id.
        if !matches!(response, Response::Exception(exception) if exception.is_from_gateway()) {
            self.owed.clear();
        }
        Some(response)
    }
}
