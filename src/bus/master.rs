//! The Modbus master: runs one transaction at a time, with no I/O.
//!
//! Call [`Master::begin`] no sooner than [`Master::free_at`], and send its bytes. Then call [`Master::receive`] with
//! what arrives, and [`Master::expire`] at [`Master::deadline`], until one of the two returns the reply.
//!
//! Frames are found by length and checksum, not by silence, because USB adapters deliver bytes in batches. Junk and the
//! adapter's echo are skipped. A frame ends the transaction only if it answers the current request. Modbus TCP shows
//! that by the transaction id, and serial framing by the unit's [`Ledger`]. Late and foreign frames are counted and
//! dropped, and the wait goes on. On a serial line, a late reply to an identical read counts as the answer.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use tracing::trace;

use super::backlog::Backlog;
use super::inter_frame_delay::InterFrameDelay;
use crate::mapping::Line;
use crate::modbus::{Deframer, EXCEPTION_FLAG, Exception, Found, Frame, Framing, Request, Response, Table, hex};
use crate::poll::{Ledger, Matched, Reply, RequestError};
use crate::ups::{Counters, Device};

/// The limits on the pause that is allowed within a reply. USB adapters and serial servers deliver in batches.
const MIN_PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSE: Duration = Duration::from_secs(1);
/// Modbus ASCII allows a second between two characters, whatever the timeout. A reply may take a few such pauses.
const ASCII_PAUSE: Duration = Duration::from_millis(1100);
const ASCII_EXTRA_TIME: Duration = Duration::from_secs(3);
/// For this long after a late reply, a timeout is put down to a slow unit and not to the wiring.
const LATENESS_MEMORY: Duration = Duration::from_secs(20);
/// On a line that is never quiet, a request is sent anyway after this long.
const MAX_WAIT_FOR_QUIET: Duration = Duration::from_secs(1);
/// An adapter counts as echoing until this many replies in a row have come without an echo.
const ECHO_MEMORY: u8 = 32;
/// Behind a gateway, the timeout allows for this baud rate even if `baud` is higher, because users often leave it out.
const SLOW_BAUD: u32 = 2400;
/// The unit ids that a native Modbus TCP device may reply with, whichever unit was asked.
const SERVER_UNITS: [u8; 2] = [0, 255];
const MAX_STRAYS: usize = 64;

struct Transaction {
    unit: u8,
    sent: Instant,
    timeout: Duration,
    /// The time allowed until the reply's first byte, counted from when the line or gateway is free.
    wait: Duration,
    deadline: Instant,
    /// Endless noise can't push the deadline past this.
    last_deadline: Instant,
    error_if_no_reply: RequestError,
    was_echoed: bool,
}

/// Which request a frame answers.
enum Origin {
    Current(Response),
    /// A request that has timed out. On a serial line, an exception could also be the answer to the current request,
    /// so it is kept.
    Late(Option<Exception>),
    /// No request of ours.
    Foreign,
}

#[derive(Default)]
struct Peer {
    ledger: Ledger,
    delay: InterFrameDelay,
    /// The gateway's exception, if the last frame about this unit was one.
    unreachable: Option<Exception>,
    /// When its last reply came, if that was late.
    late_at: Option<Instant>,
}

/// The frames and gateway timeouts that the master has seen, besides the replies that it returns.
#[derive(Debug, Default)]
pub struct Observations {
    pub frames: u32,
    /// Replies to reads that we did not make.
    pub strays: Vec<Frame>,
    pub gateway_timeout: Option<GatewayTimeout>,
}

/// A gateway has stopped waiting for a unit, later than our own timeout.
#[derive(Debug)]
pub struct GatewayTimeout {
    pub unit: u8,
    pub error: RequestError,
    pub waited: Duration,
}

pub struct Master {
    line: Line,
    framing: Framing,
    is_remote: bool,
    deframer: Deframer,
    peers: HashMap<u8, Peer>,
    /// The inter-frame delay of the bus: the longest that any unit needs.
    delay: Duration,
    backlog: Backlog,
    observed: Observations,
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
            delay: Duration::ZERO,
            backlog: Backlog::default(),
            observed: Observations::default(),
            current: None,
            transaction_id: 0,
            last_byte: now,
            last_reply: now,
            idle_since: now,
            echo_memory: 0,
        }
    }

    /// Changes the timing only. The framing stays as it is.
    pub fn set_line(&mut self, line: Line) {
        self.line = line;
    }

    /// Sets a unit's inter-frame delay. With `None`, the delay is learned from scratch.
    pub fn set_gap(&mut self, unit: u8, gap: Option<Duration>) {
        self.peers.entry(unit).or_default().delay = gap.map(InterFrameDelay::fixed).unwrap_or_default();
        self.update_delay();
    }

    fn update_delay(&mut self) {
        self.delay = self.peers.values().map(|peer| peer.delay.needed()).max().unwrap_or_default();
    }

    pub fn delay(&self) -> Duration {
        self.delay
    }

    pub fn ledger(&mut self, unit: u8) -> &Ledger {
        &self.peers.entry(unit).or_default().ledger
    }

    pub fn take_observations(&mut self) -> Observations {
        std::mem::take(&mut self.observed)
    }

    /// Until when a gateway may be waiting for this unit.
    pub fn awaited_until(&self, unit: u8) -> Option<Instant> {
        self.backlog.busy_until(|other| other == unit)
    }

    pub fn is_unreachable(&self, unit: u8) -> bool {
        self.peers.get(&unit).is_some_and(|peer| peer.unreachable.is_some())
    }

    /// When the line will have been quiet for `delay`, and at least for the frame gap and the bus's own delay.
    pub fn free_at(&self, delay: Duration) -> Instant {
        let quiet_since = if self.current.is_some() {
            self.last_byte
        } else {
            self.last_byte.min(self.idle_since + MAX_WAIT_FOR_QUIET)
        };
        quiet_since + self.least_quiet().max(delay)
    }

    fn least_quiet(&self) -> Duration {
        self.delay.max(if self.framing == Framing::Tcp { Duration::ZERO } else { self.line.frame_gap() })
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
        // The echo of function 05 or 06 equals its reply, so only earlier reads can show whether to expect an echo.
        let equals_its_reply = matches!(request, Request::WriteCoil { .. } | Request::WriteRegister { .. });
        if self.framing != Framing::Tcp && (!equals_its_reply || self.echo_memory > 0) {
            self.deframer.expect_echo(bytes.clone());
        }
        let peer = self.peers.entry(unit).or_default();
        peer.ledger.add(request.clone(), timeout, now);
        peer.delay.note_request(request.response_len(), self.last_reply, now);
        let is_slow = peer.late_at.is_some_and(|late| now < late + LATENESS_MEMORY);
        let error_if_no_reply = if is_slow { RequestError::Unmatched } else { RequestError::Timeout };
        let wait = self.first_byte_timeout(request, bytes.len(), timeout);
        let deadline = self.gateway_free_at(unit, now) + wait;
        let last_deadline = deadline + self.line.wire_time(2 * self.framing.size(request.response_len())) + MAX_PAUSE;
        self.current = Some(Transaction {
            unit,
            sent: now,
            timeout,
            wait,
            deadline,
            last_deadline,
            error_if_no_reply,
            was_echoed: false,
        });
        bytes
    }

    /// The time allowed until the first byte. A gateway forwards a reply only once it has all of it.
    fn first_byte_timeout(&self, request: &Request, size: usize, timeout: Duration) -> Duration {
        if !self.is_remote {
            return self.line.wire_time(size) + timeout;
        }
        let slow = Line { baud: SLOW_BAUD, ..self.line };
        (self.line.exchange_time(request) - Line::TURNAROUND + timeout).max(slow.exchange_time(request) + timeout / 2)
    }

    /// When a gateway will get to a request for `unit`, at the latest.
    fn gateway_free_at(&self, unit: u8, now: Instant) -> Instant {
        self.backlog.busy_until(|other| other != unit).map_or(now, |until| until.max(now))
    }

    /// Returns the reply if `bytes` complete it. Bytes that arrive between transactions must be passed in too.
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
            // Frames after the reply are handled too, because they may reveal a second master.
            let reply = self.handle_frame(found, counters, now);
            outcome = outcome.or_else(|| self.end(reply?, counters, now));
        }
        if let Some(current) = self.current.as_mut().filter(|_| self.deframer.is_within_ascii_frame()) {
            current.deadline = current.deadline.max(now + ASCII_PAUSE).min(current.last_deadline + ASCII_EXTRA_TIME);
        }
        outcome.inspect(|_| counters.junk_bytes += self.deframer.clear() as u64)
    }

    /// Ends the transaction if its deadline has passed. The request stays in the ledger, since its reply may be late.
    pub fn expire(&mut self, counters: &mut Counters, now: Instant) -> Option<Reply> {
        if now < self.deadline()? {
            return None;
        }
        while let Some(found) = self.deframer.find_at_end() {
            if let Some(reply) = self.handle_frame(found, counters, now) {
                counters.junk_bytes += self.deframer.clear() as u64;
                return self.end(reply, counters, now);
            }
        }
        // An undriven line produces a stray byte or two, which is not a garbled reply.
        let is_garbled = self.deframer.clear() > 2;
        let current = self.current.as_ref()?;
        let unreachable = self.peers.get(&current.unit).and_then(|peer| peer.unreachable).map(RequestError::Gateway);
        let error = if is_garbled { RequestError::Garbled } else { unreachable.unwrap_or(current.error_if_no_reply) };
        if self.framing == Framing::Tcp {
            self.backlog.add(self.transaction_id, current.unit, current.sent);
        }
        self.end(Err(error), counters, now)
    }

    /// Drops the transaction. Its request stays in the ledger, because a serial server may still deliver the reply.
    pub fn abandon(&mut self) {
        self.current = None;
        self.deframer.clear();
    }

    /// Returns the reply if `found` answers the current request. Anything else is counted and dropped.
    fn handle_frame(&mut self, found: Found, counters: &mut Counters, now: Instant) -> Option<Reply> {
        let Found::Frame(mut frame) = found else {
            counters.echoes += 1;
            self.echo_memory = ECHO_MEMORY;
            let current = self.current.as_mut()?;
            current.was_echoed = true;
            if current.error_if_no_reply == RequestError::Timeout {
                current.error_if_no_reply = RequestError::EchoOnly;
            }
            return None;
        };
        self.observed.frames = self.observed.frames.saturating_add(1);
        let origin = if self.framing == Framing::Tcp {
            self.match_by_id(&mut frame, now)
        } else {
            self.match_by_shape(&frame, now)
        };
        let is_asked = self.current.as_ref().is_some_and(|current| current.unit == frame.unit);
        let unreachable = gateway_exception(&frame);
        let is_in_time = is_asked && matches!(origin, Origin::Current(_));
        let is_late = !is_in_time && !matches!(origin, Origin::Foreign) && unreachable.is_none();
        if let Some(peer) = self.peers.get_mut(&frame.unit) {
            (peer.unreachable, peer.late_at) = (unreachable, is_late.then_some(now));
        }
        let error = match origin {
            Origin::Current(response) if is_asked => {
                return Some(match unreachable {
                    Some(exception) => Err(RequestError::Gateway(exception)),
                    None => Ok(response),
                });
            }
            Origin::Late(Some(exception)) if is_asked => RequestError::UnclearException(exception),
            // A reply to another unit's latest request is late too, since the bus has moved on.
            Origin::Late(_) | Origin::Current(_) => {
                counters.late_replies += 1;
                RequestError::Unmatched
            }
            Origin::Foreign => {
                counters.foreign_frames += 1;
                RequestError::Unmatched
            }
        };
        self.current.as_mut()?.error_if_no_reply = error;
        None
    }

    /// Matches a Modbus TCP frame by its transaction id, and sets `frame.unit` to the unit that this id was sent to.
    fn match_by_id(&mut self, frame: &mut Frame, now: Instant) -> Origin {
        if let Some((unit, waited)) = self.backlog.remove(frame.transaction, now) {
            frame.unit = unit;
            let error = gateway_exception(frame).map(RequestError::Gateway);
            self.observed.gateway_timeout = error.map(|error| GatewayTimeout { unit, error, waited });
            self.restart_timeout_behind(unit, now);
            return Origin::Late(None);
        }
        match self.match_current_id(frame, now) {
            Some(response) => Origin::Current(response),
            // The backlog forgets old ids. No other master shares this connection, so a unit that we poll is just late.
            None if self.peers.contains_key(&frame.unit) => Origin::Late(None),
            None => Origin::Foreign,
        }
    }

    /// Restarts the timeout of a request that has waited in the gateway behind a request for `late_unit`.
    fn restart_timeout_behind(&mut self, late_unit: u8, now: Instant) {
        let free_at = self.current.as_ref().map_or(now, |current| self.gateway_free_at(current.unit, now));
        if let Some(current) = &mut self.current
            && current.unit != late_unit
        {
            (current.deadline, current.sent) = (free_at + current.wait, now);
            current.last_deadline = current.deadline + MAX_PAUSE;
        }
    }

    /// Returns the response if `frame` has the current request's transaction id, unit and shape.
    fn match_current_id(&mut self, frame: &mut Frame, now: Instant) -> Option<Response> {
        let current = self.current.as_ref()?;
        let asked = current.unit;
        if frame.transaction != self.transaction_id || (frame.unit != asked && !SERVER_UNITS.contains(&frame.unit)) {
            return None;
        }
        // Some gateways send no exception for a dead unit. Their timeout shows only as a delay for another unit.
        let was_held_up = now > current.sent + current.wait || self.backlog.busy_until(|unit| unit == asked).is_some();
        if was_held_up
            && let Some((unit, waited)) = self.backlog.first(now)
            && unit != asked
        {
            self.observed.gateway_timeout = Some(GatewayTimeout { unit, error: RequestError::Timeout, waited });
        }
        (frame.unit, self.backlog) = (asked, Backlog::default());
        self.peers.get_mut(&asked)?.ledger.match_latest(&frame.pdu)
    }

    /// Matches a serial frame against its unit's ledger. An unmatched reply to a read suggests a second master.
    fn match_by_shape(&mut self, frame: &Frame, now: Instant) -> Origin {
        let mut ledger = self.peers.get_mut(&frame.unit).map(|peer| &mut peer.ledger);
        match ledger.as_mut().and_then(|ledger| ledger.match_reply(&frame.pdu, now)) {
            Some(Matched::Current(response)) => return Origin::Current(response),
            Some(Matched::Late(Response::Exception(exception))) => return Origin::Late(Some(exception)),
            Some(Matched::Late(_)) => return Origin::Late(None),
            None => {}
        }
        let is_read = Table::ALL.iter().any(|table| frame.pdu.first() == Some(&table.function()));
        if is_read {
            if let Some(ledger) = ledger {
                ledger.note_stray(&frame.pdu, now);
            }
            if self.observed.strays.len() < MAX_STRAYS {
                self.observed.strays.push(frame.clone());
            }
        }
        Origin::Foreign
    }

    fn end(&mut self, reply: Reply, counters: &mut Counters, now: Instant) -> Option<Reply> {
        let transaction = self.current.take()?;
        self.idle_since = now;
        counters.requests += 1;
        match reply {
            Ok(Response::Exception(_)) | Err(RequestError::UnclearException(_)) => counters.exceptions += 1,
            Ok(_) | Err(RequestError::Blank | RequestError::Contested) => {}
            Err(RequestError::Garbled) => counters.bad_checksums += 1,
            Err(
                RequestError::Timeout | RequestError::EchoOnly | RequestError::Unmatched | RequestError::Gateway(_),
            ) => counters.timeouts += 1,
        }
        if reply.is_ok() && !transaction.was_echoed {
            self.echo_memory = self.echo_memory.saturating_sub(1);
        }
        self.learn_delay(transaction.unit, &reply, now);
        Some(reply)
    }

    fn learn_delay(&mut self, unit: u8, reply: &Reply, now: Instant) {
        let least = self.least_quiet();
        let delay = &mut self.peers.entry(unit).or_default().delay;
        match reply {
            Ok(_) => {
                delay.note_answer(unit, least, now);
                self.last_reply = now;
            }
            Err(error) if error.is_silence() => delay.note_silence(),
            Err(_) => {}
        }
        self.update_delay();
    }
}

fn gateway_exception(frame: &Frame) -> Option<Exception> {
    let &[function, code] = frame.pdu.as_slice() else { return None };
    Some(Exception(code)).filter(|exception| function & EXCEPTION_FLAG != 0 && exception.is_from_gateway())
}
