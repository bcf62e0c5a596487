//! Answers from a dump, whatever the bounds of the reads that filled it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::subscriber::{NoSubscriber, with_default};

use super::{Dump, Outcome, Spot, addresses};
use crate::modbus::{Exception, Request, Response, Table};
use crate::poll::{Ledger, Next, Poller};
use crate::tools::simulator::Slave;
use crate::ups::{Moment, Snapshot, UpsSettings};

/// Far more than the largest mapping needs.
const MAX_STEPS: u32 = 200_000;
const STEP: Duration = Duration::from_millis(1);

pub struct Replay {
    dump: Dump,
    /// The module that each selector was given last.
    selected: BTreeMap<u16, u8>,
    /// The shortest reads that asked for what the dump knows nothing of.
    lacking: Vec<(Spot, u16)>,
}

impl Replay {
    pub fn new(dump: Dump) -> Self {
        Self { dump, selected: BTreeMap::new(), lacking: Vec::new() }
    }

    /// `named` is the module in a vendor's read.
    fn look_up(&self, table: Table, address: u16, named: Option<u8>) -> Option<Outcome> {
        let window = self.dump.windows.iter().find(|window| window.holds(table, address));
        let module = window.and_then(|window| named.or_else(|| self.selected.get(&window.selector()?).copied()));
        let echo = module.filter(|_| window.is_some_and(|window| window.is_echo(address)));
        let recorded = self.dump.spots.get(&Spot { module: module.unwrap_or(0), table, address }).copied();
        recorded.or(echo.map(|module| Outcome::Value(module.into())))
    }

    fn read(&mut self, table: Table, start: u16, count: u16, named: Option<u8>) -> Option<Response> {
        let first = Spot { module: named.unwrap_or(0), table, address: start };
        // A part of a read that was lacking tells more exactly what is.
        let end = |start: u16, count: u16| u32::from(start) + u32::from(count);
        let is_inside = |whole: Spot, length| whole.address <= start && end(start, count) <= end(whole.address, length);
        self.lacking
            .retain(|&(whole, length)| !(Spot { address: start, ..whole } == first && is_inside(whole, length)));
        let mut words = Vec::new();
        for address in addresses(start, count) {
            match self.look_up(table, address, named) {
                Some(Outcome::Value(word)) => words.push(word),
                Some(Outcome::Refused(exception)) => return Some(Response::Exception(exception)),
                Some(Outcome::Unanswered) => return None,
                None => {
                    self.lacking.push((first, count));
                    return Some(Response::Exception(Exception::ILLEGAL_ADDRESS));
                }
            }
        }
        Some(Response::Values(words))
    }
}

impl Slave for Replay {
    fn answer(&mut self, request: &Request, _: Instant) -> Option<Response> {
        let mut windows = self.dump.windows.iter();
        let module = |number: u16| u8::try_from(number).ok().filter(|&module| module != 0);
        let refusal = match *request {
            Request::Read { table, start, count } => return self.read(table, start, count, None),
            Request::ReadWindow { function, start, count, module: number } => {
                let window = windows.find(|window| window.function == Some(function) && !window.is_function_refused);
                match (window, module(number)) {
                    (Some(window), Some(module)) => return self.read(window.table, start, count, Some(module)),
                    (Some(_), None) => Exception::ILLEGAL_VALUE,
                    (None, _) => Exception::ILLEGAL_FUNCTION,
                }
            }
            Request::WriteRegister { address, value } if windows.any(|window| window.selector() == Some(address)) => {
                if let Some(module) = module(value) {
                    self.selected.insert(address, module);
                    return Some(Response::Written);
                }
                Exception::ILLEGAL_VALUE
            }
            Request::WriteCoil { .. } | Request::WriteRegister { .. } | Request::WriteRegisters { .. } => {
                Exception::ILLEGAL_FUNCTION
            }
        };
        Some(Response::Exception(refusal))
    }
}

pub struct Decoded {
    pub snapshot: Snapshot,
    /// The mapping's reads that the dump has no answer to, as in `holding 5`.
    pub lacking: Vec<String>,
}

/// Runs the real poller over a dump, with a clock that skips every wait.
pub fn decode(dump: &Dump, settings: Arc<UpsSettings>) -> Decoded {
    let mut replay = Replay::new(dump.clone());
    // So the modules can be had whether or not this configuration may write to a selector.
    replay.dump.windows.iter_mut().for_each(|window| window.is_function_refused = false);
    let mut now = Moment { instant: Instant::now(), wall: dump.taken };
    // Its log would blame the UPS for what the dump merely lacks.
    let snapshot = with_default(NoSubscriber::new(), || {
        let mut poller = Poller::new(settings, now);
        for _ in 0..MAX_STEPS {
            match poller.next(&Ledger::default(), now) {
                Next::Now(job) => {
                    // As a refusal, silence costs only its own points, and not the whole UPS.
                    let response = replay.answer(&job.request, now.instant);
                    poller.sent(job, now);
                    now.instant += STEP;
                    poller.finish(Ok(response.unwrap_or(Response::Exception(Exception::ILLEGAL_ADDRESS))), now);
                }
                Next::WaitUntil(time) => now.instant = time.max(now.instant + STEP),
            }
            if poller.has_read_all() {
                break;
            }
        }
        poller.single_reading(now)
    });
    let lacking = replay.lacking.iter().map(|(spot, _)| format!("{} {}", spot.table.name(), spot.address));
    Decoded { snapshot, lacking: lacking.collect() }
}
