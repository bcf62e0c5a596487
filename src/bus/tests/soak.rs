//! Seeded faults against a slave whose every register differs.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use crate::mapping::Line;
use crate::modbus::{Exception, Frame, Framing, Request, Response, Table};
use crate::testing::{HANG_UP, Pieces, SeenRequest, ms, numbered, secs};

const TRANSACTIONS_PER_SEED: usize = 1000;
/// Just short of the time after which a request expires from the ledger.
const LONGEST_HOLD: Duration = Duration::from_millis(9500);

/// A reply that is held back until the next request of its shape, which is the worst moment for it.
struct Held {
    since: Duration,
    shape: Vec<u8>,
    replies: VecDeque<Vec<u8>>,
}

const ROUTES: [&str; 5] = [
    "mode: rtu",
    "mode: ascii",
    "device: 'raw://server:1'",
    "device: 'raw://server:1', mode: ascii",
    "device: 'tcp://gateway'",
];

/// The lasting quirks of a line, as opposed to its random faults.
#[derive(Clone, Copy, Debug, Default)]
struct Quirks {
    /// The slave ignores a request that comes this soon after a reply.
    needs_delay: Duration,
    /// The slave ignores a request that comes this soon after a connect.
    deaf_for: Duration,
    closes_after_reply: bool,
    replies_as_unit_0: bool,
    has_second_master: bool,
}

/// A bad line to a slave that answers in order, however late.
struct BadLine {
    rng: fastrand::Rng,
    line: Line,
    framing: Framing,
    is_remote: bool,
    quirks: Quirks,
    /// The port is stuck until it is opened after this time.
    wedged_at: Option<Duration>,
    /// Whether the slave queues the requests that come while it is busy, or drops them.
    queues: bool,
    echoes: bool,
    busy_until: Duration,
    held: Option<Held>,
    is_faulty: Rc<Cell<bool>>,
    faults: Rc<Cell<usize>>,
}

impl BadLine {
    fn carry(&mut self, sent: &SeenRequest, mut reply: Vec<u8>) -> Pieces {
        let is_deaf = sent.after_quiet < self.quirks.needs_delay || sent.at < sent.opened_at + self.quirks.deaf_for;
        if is_deaf || self.wedged_at.is_some_and(|wedged| sent.opened_at <= wedged) {
            return Vec::new();
        }
        if self.quirks.replies_as_unit_0 {
            reply[6] = 0;
        }
        let mut pieces = self.pass(sent, reply);
        if self.quirks.closes_after_reply
            && let Some(end) = pieces.iter().map(|(delay, _)| *delay).max()
        {
            pieces.push((end + ms(1), HANG_UP.into()));
        }
        pieces
    }

    fn pass(&mut self, sent: &SeenRequest, reply: Vec<u8>) -> Pieces {
        let now = sent.at + self.line.wire_time(sent.bytes.len());
        let mut pieces = if self.echoes { vec![(Duration::ZERO, sent.bytes.clone())] } else { Vec::new() };
        if let Some(mut held) = self.held.take().filter(|held| now < held.since + LONGEST_HOLD) {
            if self.queues {
                held.replies.push_back(reply);
            }
            if held.shape == sent.request.response_head() {
                pieces.extend(held.replies.into_iter().map(|reply| self.send(now, Duration::ZERO, reply)));
            } else {
                self.held = Some(held);
            }
        } else if now < self.busy_until {
            if self.queues {
                pieces.push(self.send(now, Duration::ZERO, reply));
            }
        } else if self.is_faulty.get() && self.rng.u8(..10) == 0 {
            self.faults.set(self.faults.get() + 1);
            pieces.extend(self.inject_fault(sent, now, reply));
        } else {
            pieces.push(self.send(now, Duration::ZERO, reply));
        }
        pieces
    }

    fn send(&mut self, now: Duration, delay: Duration, bytes: Vec<u8>) -> (Duration, Vec<u8>) {
        self.busy_until = self.busy_until.max(now + delay) + Line::TURNAROUND + self.line.wire_time(bytes.len());
        (self.busy_until - now, bytes)
    }

    fn inject_fault(&mut self, sent: &SeenRequest, now: Duration, mut reply: Vec<u8>) -> Pieces {
        let junk: Vec<u8> = (0..self.rng.usize(1..20)).map(|_| self.rng.u8(..)).collect();
        let at = self.rng.usize(1..reply.len());
        let (framing, transaction) = (self.framing, u16::from_be_bytes([sent.bytes[0], sent.bytes[1]]));
        let frame = |unit, response: &Response| {
            framing.encode(&Frame { unit, transaction, pdu: sent.request.encode_response(response) })
        };
        let refusal = |exception| frame(1, &Response::Exception(exception));
        let parts = match self.rng.u8(..16) {
            // Modbus TCP has no checksum and relies on TCP for integrity, so these faults become a lost reply.
            2..=5 | 8 if framing == Framing::Tcp => Vec::new(),
            11 => vec![(ms(0), refusal(Exception::ILLEGAL_FUNCTION))],
            12 if self.is_remote => vec![(ms(self.rng.u64(..3000)), refusal(Exception::GATEWAY_TARGET_SILENT))],
            13 if self.is_remote => return vec![(ms(self.rng.u64(..20)), HANG_UP.into())],
            14 if self.rng.u8(..4) == 0 => {
                self.wedged_at = Some(sent.at);
                Vec::new()
            }
            15 if self.quirks.has_second_master => {
                let other = Request::Read { table: Table::Input, start: 500 + self.rng.u16(..3), count: 1 };
                let pdu = other.encode_response(&numbered::answer(1, &other));
                vec![(ms(0), framing.encode(&Frame::new(1, pdu))), (ms(0), reply)]
            }
            0 => Vec::new(),
            1 => vec![(ms(self.rng.u64(450..3100)), reply)],
            2 => {
                reply[at] ^= 1 << self.rng.u8(..8);
                vec![(ms(0), reply)]
            }
            3 => vec![(ms(0), reply[..at].to_vec())],
            4 => vec![(ms(0), reply[..at].to_vec()), (ms(self.rng.u64(16..900)), reply[at..].to_vec())],
            5 => vec![(ms(0), sent.bytes.clone()), (ms(0), reply)],
            6 => vec![(ms(0), frame(2, &numbered::answer(2, &sent.request))), (ms(0), reply)],
            7 => vec![(ms(0), frame(2, &numbered::answer(2, &sent.request)))],
            8 => vec![(ms(0), [junk.as_slice(), &reply, &junk].concat())],
            9 => vec![(ms(self.rng.u64(..900)), refusal(Exception::BUSY))],
            _ => {
                self.held = Some(Held { since: now, shape: sent.request.response_head(), replies: [reply].into() });
                Vec::new()
            }
        };
        parts.into_iter().map(|(delay, bytes)| self.send(now, delay, bytes)).collect()
    }
}

/// The benchmark sets `SOAK_TRANSACTIONS` to a million.
#[test]
fn no_fault_gives_a_wrong_value_or_a_write_and_polling_recovers() {
    let wanted = std::env::var("SOAK_TRANSACTIONS").map_or(30_000, |count| count.parse().unwrap());
    let faults = Rc::new(Cell::new(0));
    let mut transactions = 0;
    for seed in 0..wanted / TRANSACTIONS_PER_SEED {
        let route = ROUTES[seed % ROUTES.len()];
        let mut rig = numbered::rig(1, route);
        let (device, mut rng) =
            (rig.arbiter.first_poller().settings().device.clone(), fastrand::Rng::with_seed(seed as u64));
        let (framing, is_remote) = (device.framing(&rig.line), device.is_remote());
        let mut quirks = Quirks { has_second_master: route.contains("raw"), ..Quirks::default() };
        match rng.u8(..8) {
            0 | 1 => quirks.needs_delay = ms(rng.u64(5..100)),
            2 if is_remote => quirks.deaf_for = secs(2),
            3 => quirks.closes_after_reply = is_remote,
            4 => quirks.replies_as_unit_0 = framing == Framing::Tcp,
            _ => {}
        }
        let is_faulty = Rc::new(Cell::new(true));
        let mut line = BadLine {
            rng,
            line: rig.line,
            framing,
            is_remote,
            quirks,
            wedged_at: None,
            queues: seed / 2 % 2 == 0,
            echoes: seed / 4 % 3 == 0 && framing != Framing::Tcp,
            busy_until: Duration::ZERO,
            held: None,
            is_faulty: is_faulty.clone(),
            faults: faults.clone(),
        };
        println!("seed {seed}: {route}, {quirks:?}");
        rig.wire = Box::new(move |sent, reply| line.carry(sent, reply));
        rig.run_until("all transactions", secs(3600), |rig| rig.requests.len() >= TRANSACTIONS_PER_SEED);
        is_faulty.set(false);
        rig.run(LONGEST_HOLD);
        rig.run_until(&format!("seed {seed} recover"), secs(20), |rig| numbered::is_whole(&rig.snapshot()));
        assert!(rig.requests.iter().all(|sent| matches!(sent.request, Request::Read { .. })), "seed {seed} wrote");
        transactions += rig.requests.len();
    }
    assert!(faults.get() * 15 > transactions, "only {} faults in {transactions} transactions", faults.get());
    println!("soak: {transactions} transactions, {} faults, no wrong value, no write", faults.get());
}
