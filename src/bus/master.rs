//! One transaction at a time, with no I/O.
//!
//! Call [`Master::begin`] no sooner than [`Master::free_at`], and send its bytes. Then call
//! [`Master::receive`] with what arrives, and [`Master::expire`] at [`Master::deadline`], until one
//! of the two gives the outcome.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use tracing::trace;

use super::backlog::Backlog;
use super::rest::Rest;
use crate::mapping::Line;
use crate::modbus::{Deframer, EXCEPTION_FLAG, Exception, Found, Frame, Framing, Request, Response, hex};
use crate::poll::{Ledger, Miss, Reply, Settled};
use crate::ups::{Counters, Device};

/// The pause that is allowed within a reply: USB adapters and serial servers deliver in batches.
const MIN_PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSE: Duration = Duration::from_secs(1);
/// On a line that is never quiet, we talk anyway after this long.
const MAX_WAIT_FOR_QUIET: Duration = Duration::from_secs(1);
/// An adapter counts as echoing until so many replies in a row came without an echo.
const ECHO_MEMORY: u8 = 32;
/// Behind a gateway, a reply gets its time at this rate even if `baud` says more, which is often left out there.
const SLOW_BAUD: u32 = 2400;
/// What a device that is itself a Modbus TCP server may call itself, whichever unit was asked.
const SERVER_UNITS: [u8; 2] = [0, 255];
const STANDARD_READS: [u8; 4] = [1, 2, 3, 4];
const MAX_NEWS: usize = 64;

struct Transaction {
    unit: u8,
    sent: Instant,
    timeout: Duration,
    /// For the reply's first byte, once the gateway is free.
    wait: Duration,
    deadline: Instant,
    /// Endless noise can't push the deadline past this.
    last_deadline: Instant,
    /// What to report if nothing better comes.
    miss: Miss,
    was_echoed: bool,
}

#[derive(Default)]
struct Peer {
    ledger: Ledger,
    rest: Rest,
    /// What a gateway has said of it since it last answered.
    unreachable: Option<Exception>,
}

/// What has come besides the outcomes.
#[derive(Debug, Default)]
pub struct News {
    pub frames: u32,
    /// Replies to reads that we did not make.
    pub strays: Vec<Frame>,
    /// A gateway has given this unit up after we had, and after so long.
    pub given_up: Option<(u8, Miss, Duration)>,
}

pub struct Master {
    line: Line,
    framing: Framing,
    is_remote: bool,
    deframer: Deframer,
    peers: HashMap<u8, Peer>,
    /// After each reply: the longest that any unit needs.
    rest: Duration,
    backlog: Backlog,
    news: News,
    current: Option<Transaction>,
    transaction_id: u16,
    last_byte: Instant,
    last_reply: Instant,
    idle_since: Instant,
    echo_memory: u8,
}

impl Master {
    pub fn new(line: Line, device: &Device, now: Instant) -> Self {
        let framing = device.framing(&line);
        Self {
            line,
            framing,
            is_remote: device.is_remote(),
            deframer: Deframer::for_responses(framing),
            peers: HashMap::new(),
            rest: Duration::ZERO,
            backlog: Backlog::default(),
            news: News::default(),
            current: None,
            transaction_id: 0,
            last_byte: now,
            last_reply: now,
            idle_since: now,
            echo_memory: 0,
        }
    }

    /// For the timing alone: the framing stays.
    pub fn set_line(&mut self, line: Line) {
        self.line = line;
    }

    /// The line then keeps that rest. Without one, it learns this unit's anew.
    pub fn set_gap(&mut self, unit: u8, gap: Option<Duration>) {
        self.peers.entry(unit).or_default().rest = gap.map(Rest::fixed).unwrap_or_default();
        self.follow_rests();
    }

    fn follow_rests(&mut self) {
        self.rest = self.peers.values().map(|peer| peer.rest.needed()).max().unwrap_or_default();
    }

    pub fn rest(&self) -> Duration {
        self.rest
    }

    pub fn ledger(&mut self, unit: u8) -> &Ledger {
        &self.peers.entry(unit).or_default().ledger
    }

    pub fn take_news(&mut self) -> News {
        std::mem::take(&mut self.news)
    }

    /// Until when a gateway may be waiting for this unit.
    pub fn awaited_until(&self, unit: u8) -> Option<Instant> {
        self.backlog.busy_until(|other| other == unit)
    }

    pub fn is_unreachable(&self, unit: u8) -> bool {
        self.peers.get(&unit).is_some_and(|peer| peer.unreachable.is_some())
    }

    /// When the line will have been quiet for `rest`, and at least for what it keeps after every frame.
    pub fn free_at(&self, rest: Duration) -> Instant {
        let heard = if self.current.is_some() {
            self.last_byte
        } else {
            self.last_byte.min(self.idle_since + MAX_WAIT_FOR_QUIET)
        };
        heard + self.least_quiet().max(rest)
    }

    fn least_quiet(&self) -> Duration {
        self.rest.max(if self.framing == Framing::Tcp { Duration::ZERO } else { self.line.frame_gap() })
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
        // The echo of function 05 or 06 equals its reply, so only the reads before it can tell which comes first.
        let equals_its_reply = matches!(request, Request::WriteCoil { .. } | Request::WriteRegister { .. });
        if self.framing != Framing::Tcp && (!equals_its_reply || self.echo_memory > 0) {
            self.deframer.expect_echo(bytes.clone());
        }
        let peer = self.peers.entry(unit).or_default();
        peer.ledger.add(request.clone(), timeout, now);
        peer.rest.note_request(request.response_len(), self.last_reply, now);
        let wait = self.wait_for(request, bytes.len(), timeout);
        let deadline = self.turn_of(unit, now) + wait;
        let last_deadline = deadline + self.line.wire_time(2 * self.framing.size(request.response_len())) + MAX_PAUSE;
        let (miss, was_echoed) = (Miss::Silence, false);
        self.current = Some(Transaction { unit, sent: now, timeout, wait, deadline, last_deadline, miss, was_echoed });
        bytes
    }

    /// A gateway passes a reply on only once it has all of it.
    fn wait_for(&self, request: &Request, size: usize, timeout: Duration) -> Duration {
        if !self.is_remote {
            return self.line.wire_time(size) + timeout;
        }
        let slow = Line { baud: SLOW_BAUD, ..self.line };
        (self.line.exchange_time(request) - Line::TURNAROUND + timeout).max(slow.exchange_time(request) + timeout / 2)
    }

    /// When a gateway will get to a request for `unit`, at the latest.
    fn turn_of(&self, unit: u8, now: Instant) -> Instant {
        self.backlog.busy_until(|other| other != unit).map_or(now, |until| until.max(now))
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
        let mut outcome = None;
        while let Some(found) = self.deframer.find(|unit, start| {
            self.framing == Framing::Tcp || self.peers.get(&unit).is_some_and(|peer| peer.ledger.awaits(start))
        }) {
            // What comes behind the answer is placed too, since it may show a second master.
            let reply = self.place(found, counters, now);
            outcome = outcome.or_else(|| self.end(reply?, counters, now));
        }
        outcome.inspect(|_| counters.junk_bytes += self.deframer.clear() as u64)
    }

    pub fn expire(&mut self, counters: &mut Counters, now: Instant) -> Option<Reply> {
        self.current.as_ref().filter(|current| now >= current.deadline)?;
        while let Some(found) = self.deframer.find_at_end() {
            if let Some(reply) = self.place(found, counters, now) {
                counters.junk_bytes += self.deframer.clear() as u64;
                return self.end(reply, counters, now);
            }
        }
        // An undriven line gives a stray byte or two, which is not a UPS trying to talk.
        let is_garbled = self.deframer.clear() > 2;
        let current = self.current.as_ref()?;
        let unreachable = self.peers.get(&current.unit).and_then(|peer| peer.unreachable).map(Miss::Gateway);
        let miss = if is_garbled { Miss::Garbled } else { unreachable.unwrap_or(current.miss) };
        if self.framing == Framing::Tcp {
            self.backlog.add(self.transaction_id, current.unit, current.sent);
        }
        self.end(Err(miss), counters, now)
    }

    /// The port has closed. What was owed stays owed: a serial server may still deliver it.
    pub fn abandon(&mut self) {
        self.current = None;
        self.deframer.clear();
    }

    fn place(&mut self, found: Found, counters: &mut Counters, now: Instant) -> Option<Reply> {
        let Found::Frame(mut frame) = found else {
            counters.echoes += 1;
            self.echo_memory = ECHO_MEMORY;
            let current = self.current.as_mut()?;
            current.was_echoed = true;
            current.miss = if current.miss == Miss::Silence { Miss::EchoOnly } else { current.miss };
            return None;
        };
        self.news.frames = self.news.frames.saturating_add(1);
        let settled = if self.framing == Framing::Tcp {
            self.settle_by_id(&mut frame, now)
        } else {
            self.settle_by_shape(&frame, now)
        };
        let is_asked = self.current.as_ref().is_some_and(|current| current.unit == frame.unit);
        let unreachable = gateway_exception(&frame);
        self.peers.entry(frame.unit).and_modify(|peer| peer.unreachable = unreachable);
        let miss = match settled {
            Some(Settled::Answer(response)) if is_asked => {
                return Some(unreachable.map(Miss::Gateway).map_or(Ok(response), Err));
            }
            Some(Settled::Late(Response::Exception(exception))) if is_asked => Miss::UnclearException(exception),
            None if !(self.framing == Framing::Tcp && self.peers.contains_key(&frame.unit)) => {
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

    /// Also puts the unit that was asked into `frame`, if the id proves it.
    fn settle_by_id(&mut self, frame: &mut Frame, now: Instant) -> Option<Settled> {
        if let Some((unit, took)) = self.backlog.settle(frame.transaction, now) {
            frame.unit = unit;
            self.news.given_up = gateway_exception(frame).map(|exception| (unit, Miss::Gateway(exception), took));
            let turn = self.turn_of(self.current.as_ref()?.unit, now);
            // The gateway gets to the present request only now.
            let current = self.current.as_mut().filter(|current| current.unit != unit)?;
            (current.deadline, current.sent) = (turn + current.wait, now);
            current.last_deadline = current.deadline + MAX_PAUSE;
            return None;
        }
        let current = self.current.as_ref().filter(|_| frame.transaction == self.transaction_id)?;
        let asked = current.unit;
        if frame.unit != asked && !SERVER_UNITS.contains(&frame.unit) {
            return None;
        }
        // Some gateways give a unit up without a word, which shows only in how they have held another one up.
        let was_held_up = now > current.sent + current.wait || self.backlog.busy_until(|unit| unit == asked).is_some();
        if let Some((unit, took)) = self.backlog.first(now).filter(|(unit, _)| was_held_up && *unit != asked) {
            self.news.given_up = Some((unit, Miss::Silence, took));
        }
        (frame.unit, self.backlog) = (asked, Backlog::default());
        self.peers.get_mut(&asked)?.ledger.settle_latest(&frame.pdu).map(Settled::Answer)
    }

    fn settle_by_shape(&mut self, frame: &Frame, now: Instant) -> Option<Settled> {
        let mut ledger = self.peers.get_mut(&frame.unit).map(|peer| &mut peer.ledger);
        let settled = ledger.as_mut().and_then(|ledger| ledger.settle(&frame.pdu, now));
        if settled.is_none() && frame.pdu.first().is_some_and(|function| STANDARD_READS.contains(function)) {
            ledger.into_iter().for_each(|ledger| ledger.note_stray(&frame.pdu, now));
            self.news.strays.extend((self.news.strays.len() < MAX_NEWS).then(|| frame.clone()));
        }
        settled
    }

    fn end(&mut self, reply: Reply, counters: &mut Counters, now: Instant) -> Option<Reply> {
        let transaction = self.current.take()?;
        self.idle_since = now;
        counters.requests += 1;
        match reply {
            Ok(Response::Exception(_)) | Err(Miss::UnclearException(_)) => counters.exceptions += 1,
            Ok(_) | Err(Miss::Blank | Miss::Contested) => {}
            Err(Miss::Garbled) => counters.bad_checksums += 1,
            Err(Miss::Silence | Miss::EchoOnly | Miss::OutOfStep | Miss::Gateway(_)) => counters.timeouts += 1,
        }
        if reply.is_ok() && !transaction.was_echoed {
            self.echo_memory = self.echo_memory.saturating_sub(1);
        }
        self.learn_rest(transaction.unit, &reply, now);
        Some(reply)
    }

    fn learn_rest(&mut self, unit: u8, reply: &Reply, now: Instant) {
        let least = self.least_quiet();
        let rest = &mut self.peers.entry(unit).or_default().rest;
        match reply {
            Ok(_) => {
                rest.note_answer(unit, least, now);
                self.last_reply = now;
            }
            Err(miss) if miss.is_silence() => rest.note_silence(),
            Err(_) => {}
        }
        self.follow_rests();
    }
}

fn gateway_exception(frame: &Frame) -> Option<Exception> {
    let &[function, code] = frame.pdu.as_slice() else { return None };
    Some(Exception(code)).filter(|exception| function & EXCEPTION_FLAG != 0 && exception.is_from_gateway())
}
