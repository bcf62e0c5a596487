//! The second phase of a capture: reads every address that the mapping documents and the first poll has left out.
//!
//! The sweep never writes, and uses a vendor-specific function only if that function worked during the first poll.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use super::planned_read::{Piece, PlannedRead, VendorRead, join, pieces, whole_reads};
use super::{CaptureError, Dump, Location, decode};
use crate::modbus::{Exception, Request, Response, Table};
use crate::poll::{Reply, Risk, is_an_answer};
use crate::tools::requester::{RequestTiming, Requester};
use crate::tools::wire::Wire;
use crate::ups::{Cause, UpsSettings};

const MAX_READ_TRIES: u32 = 3;
/// The wait after a "busy" exception, and between checks for whether a timed-out request has expired.
const RETRY_PAUSE: Duration = Duration::from_millis(200);

/// A read that the UPS has answered, with values or with an exception.
struct AnsweredRead {
    request: Request,
    was_refused: bool,
}

impl AnsweredRead {
    fn new(request: Request, response: &Response) -> Self {
        Self { request, was_refused: matches!(response, Response::Exception(_)) }
    }
}

pub struct Sweep<'a> {
    settings: &'a UpsSettings,
    dump: &'a mut Dump,
    timing: RequestTiming,
    queue: VecDeque<PlannedRead>,
    /// After a failed read, repeating one of these shows whether the UPS only ignores that read or has gone silent.
    answered_reads: Vec<AnsweredRead>,
}

impl<'a> Sweep<'a> {
    pub fn new(
        settings: &'a UpsSettings,
        dump: &'a mut Dump,
        working_functions: &BTreeSet<u8>,
        timing: RequestTiming,
    ) -> Self {
        let bases = if dump.address_base.is_some() { dump.address_base.as_slice() } else { settings.address_bases() };
        let pieces: Vec<(Table, Piece)> = bases.iter().flat_map(|&base| pieces(settings, base)).collect();
        let mut queue = join(settings, None, pieces.iter().copied());
        queue.extend(bases.iter().flat_map(|&base| whole_reads(settings, base)));
        for window in &dump.windows {
            let Some(function) = window.function.filter(|function| working_functions.contains(function)) else {
                continue;
            };
            let shown = dump
                .outcomes
                .keys()
                .filter(|location| location.module != 0 && window.contains(location.table, location.address));
            for module in shown.map(|location| location.module).collect::<BTreeSet<u8>>() {
                let shared = pieces.iter().copied().filter(|(table, piece)| window.contains(*table, piece.start));
                queue.extend(join(settings, Some(VendorRead { function, module }), shared));
            }
        }
        Self { settings, dump, timing, queue: queue.into(), answered_reads: Vec::new() }
    }

    pub async fn run(
        mut self,
        requester: &mut Requester<impl Wire>,
        mut progress: impl FnMut(usize),
    ) -> Result<(), CaptureError> {
        if !self.find_answered_read(requester).await? {
            return Ok(());
        }
        // Narrowing down a refused range is slow, so do it for the UPS's own points first, and then only for the
        // modules that turn out to be fitted.
        let mut owners = BTreeSet::from([0]);
        let deferred = self.run_queue(requester, &owners, &mut progress).await?;
        if !deferred.is_empty() {
            owners.extend(self.fitted_modules());
            self.queue.extend(deferred.into_iter().filter(|read| read.has_point_of(&owners)));
            self.run_queue(requester, &owners, &mut progress).await?;
        }
        Ok(())
    }

    /// Sends every queued read, and queues the parts of each that fails. Parts that have no point of `owners` are
    /// returned instead of queued, except for gaps within a read that has one.
    async fn run_queue(
        &mut self,
        requester: &mut Requester<impl Wire>,
        owners: &BTreeSet<u8>,
        progress: &mut impl FnMut(usize),
    ) -> Result<Vec<PlannedRead>, CaptureError> {
        let mut deferred = Vec::new();
        while let Some(mut read) = self.queue.pop_front() {
            progress(self.queue.len());
            self.trim(&mut read);
            if !read.pieces.is_empty() && self.read_with_retries(requester, &read).await? {
                let is_wanted =
                    |part: &PlannedRead| part.has_point_of(owners) || (part.is_gap() && read.has_point_of(owners));
                let (wanted, others): (Vec<_>, Vec<_>) = read.split().into_iter().partition(is_wanted);
                self.queue.extend(wanted);
                deferred.extend(others);
            }
        }
        Ok(deferred)
    }

    /// The modules that the dump so far shows as fitted, or all if the mapping doesn't know this model.
    fn fitted_modules(&self) -> Vec<u8> {
        let settings = UpsSettings { identity_check: false, ..self.settings.clone() };
        let snapshot = decode(self.dump, Arc::new(settings)).snapshot;
        let is_unlisted = self.settings.mapping.is_unlisted(&snapshot.layout);
        let is_unknown_model =
            snapshot.link.offline.as_ref().map_or(is_unlisted, |offline| offline.cause == Cause::WrongDevice);
        let is_unclear = is_unknown_model && self.answered_reads.iter().any(|answered| !answered.was_refused);
        if is_unclear {
            (1..=self.settings.mapping.common.module_count).collect()
        } else {
            snapshot.fitted_modules().collect()
        }
    }

    /// Drops the pieces at either end that the dump already has.
    fn trim(&self, read: &mut PlannedRead) {
        let is_missing = |piece: &Piece| !self.dump.has_value(read.location(piece.start));
        let (first, last) = (read.pieces.iter().position(is_missing), read.pieces.iter().rposition(is_missing));
        read.pieces = match (first, last) {
            (Some(first), Some(last)) => read.pieces[first..=last].to_vec(),
            _ => Vec::new(),
        };
    }

    /// Tries reads until one is answered, since a UPS may ignore every read of an address that it lacks. Returns
    /// whether the UPS has answered anything, here or during the first poll.
    async fn find_answered_read(&mut self, requester: &mut Requester<impl Wire>) -> Result<bool, CaptureError> {
        let base = self.dump.address_base.unwrap_or_default();
        let may_read_alone = |location: &Location| {
            let whole = self.settings.mapping.whole_table_at(location.table, base + u32::from(location.address));
            location.module == 0 && self.dump.has_value(*location) && whole.is_none()
        };
        let known = self.dump.outcomes.keys().copied().find(may_read_alone).into_iter();
        let known = known.map(|location| Request::Read { table: location.table, start: location.address, count: 1 });
        let standard = self.queue.iter().filter(|read| read.vendor_read.is_none()).map(PlannedRead::request);
        for request in known.chain(standard).collect::<Vec<_>>() {
            if requester.risk(self.settings.unit, &request) != Risk::Clash
                && let Ok(response) = requester.request(self.settings.unit, &request, self.timing).await?
            {
                self.answered_reads.push(AnsweredRead::new(request, &response));
                return Ok(true);
            }
        }
        Ok(self.dump.has_replies())
    }

    /// Sends a read and stores its outcome. Returns whether it failed in a way that shorter reads might avoid.
    async fn read_with_retries(
        &mut self,
        requester: &mut Requester<impl Wire>,
        read: &PlannedRead,
    ) -> Result<bool, CaptureError> {
        let request = read.request();
        let mut reply = self.request(requester, &request).await?;
        for attempt in 2..=MAX_READ_TRIES {
            let should_retry = match reply {
                Ok(Response::Exception(Exception::BUSY)) => {
                    requester.idle(RETRY_PAUSE).await?;
                    true
                }
                // Some devices refuse by not answering, so a timeout gets one retry at most. A read of several pieces
                // gets none, because its parts are requested anyway.
                Err(error) if error.is_silence() => read.pieces.len() == 1 && attempt == 2,
                _ => reply.is_err(),
            };
            if should_retry {
                reply = self.request(requester, &request).await?;
            }
        }
        // Keep the first poll's values, so that the dump decodes to the values that `upsbridge read` has printed.
        for (location, outcome) in read.location(read.pieces[0].start).outcomes_of_read(read.count(), &reply) {
            if !self.dump.has_value(location) {
                self.dump.put(location, outcome);
            }
        }
        Ok(!matches!(reply, Ok(Response::Values(_) | Response::Exception(Exception::ILLEGAL_FUNCTION))))
    }

    async fn request(
        &mut self,
        requester: &mut Requester<impl Wire>,
        request: &Request,
    ) -> Result<Reply, CaptureError> {
        let reply = requester.request(self.settings.unit, request, self.timing).await?;
        match &reply {
            Ok(response) => self.answered_reads.push(AnsweredRead::new(request.clone(), response)),
            Err(_) => self.resynchronise(requester, request).await?,
        }
        Ok(reply)
    }

    /// Makes sure that no late reply to `failed` can be taken for the reply to a later request. A slave answers in
    /// order, so an answer to a read that is known to work settles `failed`. Failing that, waits until it expires.
    async fn resynchronise(&self, requester: &mut Requester<impl Wire>, failed: &Request) -> Result<(), CaptureError> {
        let unit = self.settings.unit;
        let mut failures = 0;
        while let Some(AnsweredRead { request, .. }) = self
            .answered_reads
            .iter()
            .min_by_key(|read| (read.was_refused, requester.risk(unit, &read.request), read.request.response_len()))
            && !is_an_answer(&requester.request(unit, request, self.timing).await?)
        {
            failures += 1;
            if failures == MAX_READ_TRIES {
                return Err(CaptureError::Silent(unit));
            }
        }
        while requester.risk(unit, failed) >= Risk::Repeat {
            requester.idle(RETRY_PAUSE).await?;
        }
        Ok(())
    }
}
