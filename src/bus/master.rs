//! One transaction at a time, with no I/O.
//!
//! Call [`Master::begin`] no sooner than [`Master::free_at`], and send its bytes. Then call
//! [`Master::receive`] with what arrives, and [`Master::expire`] at [`Master::deadline`], until one
//! of the two gives the outcome.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use tracing::trace;

use crate::mapping::Line;
use crate::modbus::{Deframer, Found, Frame, Framing, Request, Response, hex};
use crate::poll::{Ledger, Miss, Reply, Settled};
use crate::ups::Counters;

/// The pause that is allowed within a reply: USB adapters and serial servers deliver in batches.
const MIN_PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSE: Duration = Duration::from_secs(1);
/// On a line that is never quiet, we talk anyway after this long.
const MAX_WAIT_FOR_QUIET: Duration = Duration::from_secs(1);
/// An adapter counts as echoing until so many replies in a row came without an echo.
const ECHO_MEMORY: u8 = 32;

struct Transaction {
    unit: u8,
    timeout: Duration,
    deadline: Instant,
    /// Endless noise can't push the deadline past this.
    last_deadline: Instant,
    /// What to report if nothing better comes.
    miss: Miss,
    was_echoed: bool,
}

pub struct Master {
    line: Line,
    framing: Framing,
    deframer: Deframer,
    ledgers: HashMap<u8, Ledger>,
    current: Option<Transaction>,
    transaction_id: u16,
    last_byte: Instant,
    idle_since: Instant,
    echo_memory: u8,
}

impl Master {
    pub fn new(line: Line, framing: Framing, now: Instant) -> Self {
        Self {
            line,
            framing,
            deframer: Deframer::for_responses(framing),
            ledgers: HashMap::new(),
            current: None,
            transaction_id: 0,
            last_byte: now,
            idle_since: now,
            echo_memory: 0,
        }
    }

    pub fn ledger(&mut self, unit: u8) -> &Ledger {
        self.ledgers.entry(unit).or_default()
    }

    /// When the line will have been quiet for `rest`, and at least for the gap between frames.
    pub fn free_at(&self, rest: Duration) -> Instant {
        let gap = if self.framing == Framing::Tcp { Duration::ZERO } else { self.line.frame_gap() };
        let heard = if self.current.is_some() {
            self.last_byte
        } else {
            self.last_byte.min(self.idle_since + MAX_WAIT_FOR_QUIET)
        };
        heard + gap.max(rest)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.current.as_ref().map(|current| current.deadline)
    }

    /// `timeout` runs from the request's last byte to the reply's first.
    pub fn begin(&mut self, unit: u8, request: &Request, timeout: Duration, now: Instant) -> Vec<u8> {
        self.transaction_id = self.transaction_id.wrapping_add(1);
        let bytes = self.framing.encode(&Frame { unit, transaction: self.transaction_id, pdu: request.encode() });
        trace!("sent     {}  ({request})", hex(&bytes));
        self.deframer.clear();
        // The echo of function 06 equals its reply, so only the reads before it can tell which comes first.
        let equals_its_reply = matches!(request, Request::WriteRegister { .. });
        if self.framing != Framing::Tcp && (!equals_its_reply || self.echo_memory > 0) {
            self.deframer.expect_echo(bytes.clone());
        }
        self.ledgers.entry(unit).or_default().add(request.clone(), timeout, now);
        let deadline = now + self.line.wire_time(bytes.len()) + timeout;
        let last_deadline = deadline + self.line.wire_time(2 * self.framing.size(request.response_len())) + MAX_PAUSE;
        self.current =
            Some(Transaction { unit, timeout, deadline, last_deadline, miss: Miss::Silence, was_echoed: false });
        bytes
    }

    /// Also takes the bytes that arrive between transactions.
    pub fn receive(&mut self, bytes: &[u8], counters: &mut Counters, now: Instant) -> Option<Reply> {
        trace!("received {}", hex(bytes));
        self.last_byte = now;
        self.deframer.push(bytes);
        if let Some(current) = &mut self.current {
            let pause = current.timeout.clamp(MIN_PAUSE, MAX_PAUSE);
            current.deadline = current.deadline.max(now + pause).min(current.last_deadline);
        }
        while let Some(found) =
            self.deframer.find(|unit, start| self.ledgers.get(&unit).is_some_and(|ledger| ledger.awaits(start)))
        {
            if let Some(reply) = self.place(found, counters, now) {
                return self.end(reply, counters, now);
            }
        }
        None
    }

    pub fn expire(&mut self, counters: &mut Counters, now: Instant) -> Option<Reply> {
        self.current.as_ref().filter(|current| now >= current.deadline)?;
        while let Some(found) = self.deframer.find_at_end() {
            if let Some(reply) = self.place(found, counters, now) {
                return self.end(reply, counters, now);
            }
        }
        // An undriven line gives a stray byte or two, which is not a UPS trying to talk.
        let is_garbled = self.deframer.clear() > 2;
        let miss = self.current.as_ref().map(|current| if is_garbled { Miss::Garbled } else { current.miss })?;
        self.end(Err(miss), counters, now)
    }

    /// The port has closed. What was owed stays owed: a serial server may still deliver it.
    pub fn abandon(&mut self) {
        self.current = None;
        self.deframer.clear();
    }

    fn place(&mut self, found: Found, counters: &mut Counters, now: Instant) -> Option<Reply> {
        let Found::Frame(frame) = found else {
            counters.echoes += 1;
            self.echo_memory = ECHO_MEMORY;
            let current = self.current.as_mut()?;
            current.was_echoed = true;
            current.miss = if current.miss == Miss::Silence { Miss::EchoOnly } else { current.miss };
            return None;
        };
        let settled = self.ledgers.get_mut(&frame.unit).and_then(|ledger| match self.framing {
            Framing::Tcp if frame.transaction != self.transaction_id => None,
            Framing::Tcp => ledger.settle_latest(&frame.pdu).map(Settled::Answer),
            Framing::Rtu | Framing::Ascii => ledger.settle(&frame.pdu, now),
        });
        let is_asked = self.current.as_ref().is_some_and(|current| current.unit == frame.unit);
        let miss = match settled {
            Some(Settled::Answer(Response::Exception(exception))) if is_asked && exception.is_from_gateway() => {
                return Some(Err(Miss::Silence));
            }
            Some(Settled::Answer(response)) if is_asked => return Some(Ok(response)),
            Some(Settled::Late(Response::Exception(exception))) if is_asked => Miss::UnclearException(exception),
            None if !(is_asked && self.framing == Framing::Tcp) => {
                counters.foreign_frames += 1;
                Miss::OutOfStep
            }
            _ => {
                counters.late_replies += 1;
                Miss::OutOfStep
            }
        };
        self.current.as_mut()?.miss = miss;
        None
    }

    fn end(&mut self, reply: Reply, counters: &mut Counters, now: Instant) -> Option<Reply> {
        let transaction = self.current.take()?;
        self.idle_since = now;
        counters.requests += 1;
        counters.junk_bytes += self.deframer.clear() as u64;
        match reply {
            Ok(Response::Exception(_)) | Err(Miss::UnclearException(_)) => counters.exceptions += 1,
            Ok(_) | Err(Miss::Blank) => {}
            Err(Miss::Garbled) => counters.bad_checksums += 1,
            Err(Miss::Silence | Miss::EchoOnly | Miss::OutOfStep) => counters.timeouts += 1,
        }
        if reply.is_ok() && !transaction.was_echoed {
            self.echo_memory = self.echo_memory.saturating_sub(1);
        }
        Some(reply)
    }
}
