//! Answers Modbus requests from a dump. The requests need not match the reads that filled it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::subscriber::{NoSubscriber, with_default};

use super::{Dump, Location, ReadOutcome, addresses};
use crate::modbus::{Exception, Request, Response, Table};
use crate::poll::{Ledger, Next, Poller};
use crate::tools::simulator::Slave;
use crate::ups::{Moment, Snapshot, UpsSettings};

/// A limit on the poller's steps in [`decode`], far above what the largest mapping needs.
const MAX_STEPS: u32 = 200_000;
const STEP: Duration = Duration::from_millis(1);

pub struct Replay {
    dump: Dump,
    /// The module that was last written to each selector register, by the selector's address.
    selected: BTreeMap<u16, u8>,
    /// The start and length of each read that covered an address which the dump lacks. Only the shortest are kept.
    missing_reads: Vec<(Location, u16)>,
}

impl Replay {
    pub fn new(dump: Dump) -> Self {
        Self { dump, selected: BTreeMap::new(), missing_reads: Vec::new() }
    }

    /// `requested_module` is set for a vendor-specific read, which names its module.
    fn look_up(&self, table: Table, address: u16, requested_module: Option<u8>) -> Option<ReadOutcome> {
        let window = self.dump.windows.iter().find(|window| window.contains(table, address));
        let module =
            window.and_then(|window| requested_module.or_else(|| self.selected.get(&window.selector()?).copied()));
        if let Some(&recorded) = self.dump.outcomes.get(&Location { module: module.unwrap_or(0), table, address }) {
            return Some(recorded);
        }
        // An echo register that was not recorded reports the selected module.
        match (window, module) {
            (Some(window), Some(module)) if window.is_echo(address) => Some(ReadOutcome::Value(module.into())),
            _ => None,
        }
    }

    fn read(&mut self, table: Table, start: u16, count: u16, requested_module: Option<u8>) -> Option<Response> {
        let first = Location { module: requested_module.unwrap_or(0), table, address: start };
        // Forget any failed read that contains this one: the shorter read locates the missing addresses more exactly.
        let end = |start: u16, count: u16| u32::from(start) + u32::from(count);
        let is_inside =
            |whole: Location, length| whole.address <= start && end(start, count) <= end(whole.address, length);
        self.missing_reads
            .retain(|&(whole, length)| !(Location { address: start, ..whole } == first && is_inside(whole, length)));
        let mut values = Vec::new();
        for address in addresses(start, count) {
            match self.look_up(table, address, requested_module) {
                Some(ReadOutcome::Value(value)) => values.push(value),
                Some(ReadOutcome::Refused(exception)) => return Some(Response::Exception(exception)),
                Some(ReadOutcome::Unanswered) => return None,
                None => {
                    self.missing_reads.push((first, count));
                    return Some(Response::Exception(Exception::ILLEGAL_ADDRESS));
                }
            }
        }
        Some(Response::Values(values))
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
    /// The start of each of the mapping's reads that the dump can't answer, as in `holding 5`.
    pub missing_reads: Vec<String>,
}

/// Runs the real poller over a dump, with a clock that skips every wait.
pub fn decode(dump: &Dump, settings: Arc<UpsSettings>) -> Decoded {
    let mut replay = Replay::new(dump.clone());
    // Accept vendor-specific reads, so that the modules are decoded even if `settings` forbid writing to a selector.
    replay.dump.windows.iter_mut().for_each(|window| window.is_function_refused = false);
    let mut now = Moment { instant: Instant::now(), wall: dump.taken };
    // Silence the poller's log, which would blame the UPS for registers that only the dump lacks.
    let snapshot = with_default(NoSubscriber::new(), || {
        let mut poller = Poller::new(settings, now);
        for _ in 0..MAX_STEPS {
            match poller.next(&Ledger::default(), now) {
                Next::Now(job) => {
                    // An unanswered read is passed on as an exception, so that only its own points become unknown and
                    // the UPS doesn't go offline.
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
    let missing_reads =
        replay.missing_reads.iter().map(|(location, _)| format!("{} {}", location.table.name(), location.address));
    Decoded { snapshot, missing_reads: missing_reads.collect() }
}
