//! Asks for all that the mapping documents and the first reading has left out.
//!
//! It never writes, and uses a vendor's function only if that has just worked.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use super::job::{Job, Piece, join, pieces};
use super::{CutShort, Dump, decode};
use crate::modbus::{Exception, Request, Response, Table};
use crate::poll::{Reply, Risk, is_an_answer};
use crate::tools::asker::{Asker, Pace};
use crate::tools::wire::Wire;
use crate::ups::{Cause, UpsSettings};

const ATTEMPTS: u32 = 3;
const PAUSE: Duration = Duration::from_millis(200);

pub struct Sweep<'a> {
    settings: &'a UpsSettings,
    dump: &'a mut Dump,
    pace: Pace,
    jobs: VecDeque<Job>,
    /// Reads that were answered, with whether that was a refusal. Repeating one tells a read that is ignored
    /// from a device that has gone.
    anchors: Vec<(bool, Request)>,
}

impl<'a> Sweep<'a> {
    pub fn new(settings: &'a UpsSettings, dump: &'a mut Dump, working_functions: &BTreeSet<u8>, pace: Pace) -> Self {
        let bases = if dump.address_base.is_some() { dump.address_base.as_slice() } else { settings.address_bases() };
        let pieces: Vec<(Table, Piece)> = bases.iter().flat_map(|&base| pieces(settings, base)).collect();
        let mut jobs = join(settings, None, pieces.iter().copied());
        for window in &dump.windows {
            let Some(function) = window.function.filter(|function| working_functions.contains(function)) else {
                continue;
            };
            let shown = dump.spots.keys().filter(|spot| spot.module != 0 && window.holds(spot.table, spot.address));
            for module in shown.map(|spot| spot.module).collect::<BTreeSet<u8>>() {
                let shared = pieces.iter().copied().filter(|(table, piece)| window.holds(*table, piece.start));
                jobs.extend(join(settings, Some((function, module)), shared));
            }
        }
        Self { settings, dump, pace, jobs: jobs.into(), anchors: Vec::new() }
    }

    pub async fn run(mut self, asker: &mut Asker<impl Wire>, mut progress: impl FnMut(usize)) -> Result<(), CutShort> {
        if !self.find_anchor(asker).await? {
            return Ok(());
        }
        // Finding the edges of a refused range is slow, so for modules it waits until we know which are fitted.
        let mut owners = BTreeSet::from([0]);
        let set_aside = self.work_off(asker, &owners, &mut progress).await?;
        if !set_aside.is_empty() {
            owners.extend(self.fitted_modules());
            self.jobs.extend(set_aside.into_iter().filter(|job| job.serves(&owners)));
            self.work_off(asker, &owners, &mut progress).await?;
        }
        Ok(())
    }

    /// Reads all jobs, and the parts of those that fail. Gives the parts that serve none of `owners`.
    async fn work_off(
        &mut self,
        asker: &mut Asker<impl Wire>,
        owners: &BTreeSet<u8>,
        progress: &mut impl FnMut(usize),
    ) -> Result<Vec<Job>, CutShort> {
        let mut set_aside = Vec::new();
        while let Some(mut job) = self.jobs.pop_front() {
            progress(self.jobs.len());
            self.trim(&mut job);
            if !job.pieces.is_empty() && self.read(asker, &job).await? {
                let is_wanted = |part: &Job| part.serves(owners) || (part.is_gap() && job.serves(owners));
                let (wanted, others): (Vec<_>, Vec<_>) = job.parts().into_iter().partition(is_wanted);
                self.jobs.extend(wanted);
                set_aside.extend(others);
            }
        }
        Ok(set_aside)
    }

    /// As the mapping sees them; all, if it knows too little of this model to tell.
    fn fitted_modules(&self) -> Vec<u8> {
        let settings = UpsSettings { identity_check: false, ..self.settings.clone() };
        let snapshot = decode(self.dump, Arc::new(settings)).snapshot;
        let is_unlisted = self.settings.mapping.is_unlisted(&snapshot.layout);
        let is_stranger =
            snapshot.link.trouble.as_ref().map_or(is_unlisted, |trouble| trouble.cause == Cause::WrongDevice);
        let is_unclear = is_stranger && self.anchors.iter().any(|(is_refused, _)| !is_refused);
        if is_unclear {
            (1..=self.settings.mapping.common.module_count).collect()
        } else {
            snapshot.fitted_modules().collect()
        }
    }

    /// Drops the pieces at either end that the dump already has.
    fn trim(&self, job: &mut Job) {
        let is_missing = |piece: &Piece| !self.dump.has_value(job.spot(piece.start));
        let (first, last) = (job.pieces.iter().position(is_missing), job.pieces.iter().rposition(is_missing));
        job.pieces = first.zip(last).map(|(first, last)| job.pieces[first..=last].to_vec()).unwrap_or_default();
    }

    /// Whether the device answers anything. It may ignore all that it lacks.
    async fn find_anchor(&mut self, asker: &mut Asker<impl Wire>) -> Result<bool, CutShort> {
        let known =
            self.dump.spots.keys().copied().filter(|&spot| spot.module == 0 && self.dump.has_value(spot)).take(1);
        let known = known.map(|spot| Request::Read { table: spot.table, start: spot.address, count: 1 });
        let standard = self.jobs.iter().filter(|job| job.through.is_none()).map(Job::request);
        for request in known.chain(standard).collect::<Vec<_>>() {
            if asker.risk(self.settings.unit, &request) != Risk::Clash
                && let Ok(response) = asker.ask(self.settings.unit, &request, self.pace).await?
            {
                self.anchors.push((matches!(response, Response::Exception(_)), request));
                return Ok(true);
            }
        }
        Ok(self.dump.has_replies())
    }

    /// Says whether it has failed in a way that smaller reads may not.
    async fn read(&mut self, asker: &mut Asker<impl Wire>, job: &Job) -> Result<bool, CutShort> {
        let request = job.request();
        let mut reply = self.ask(asker, &request).await?;
        for attempt in 2..=ATTEMPTS {
            let is_worth_repeating = match reply {
                Ok(Response::Exception(Exception::BUSY)) => asker.idle(PAUSE).await.map(|()| true)?,
                // Its parts will be asked for anyway, and silence is how some devices refuse.
                Err(miss) if miss.is_silence() => job.pieces.len() == 1 && attempt == 2,
                _ => reply.is_err(),
            };
            if is_worth_repeating {
                reply = self.ask(asker, &request).await?;
            }
        }
        // What the first reading got is kept, so that the dump decodes to what `read` has shown.
        for (spot, outcome) in job.spot(job.pieces[0].start).outcomes(job.count(), &reply) {
            if !self.dump.has_value(spot) {
                self.dump.put(spot, outcome);
            }
        }
        Ok(!matches!(reply, Ok(Response::Values(_) | Response::Exception(Exception::ILLEGAL_FUNCTION))))
    }

    async fn ask(&mut self, asker: &mut Asker<impl Wire>, request: &Request) -> Result<Reply, CutShort> {
        let reply = asker.ask(self.settings.unit, request, self.pace).await?;
        match &reply {
            Ok(response) => self.anchors.push((matches!(response, Response::Exception(_)), request.clone())),
            Err(_) => self.get_in_step(asker, request).await?,
        }
        Ok(reply)
    }

    /// An answer settles all that is owed, `missed` included. Otherwise that has to be waited out.
    async fn get_in_step(&self, asker: &mut Asker<impl Wire>, missed: &Request) -> Result<(), CutShort> {
        let unit = self.settings.unit;
        let mut misses = 0;
        while let Some((_, anchor)) = self
            .anchors
            .iter()
            .min_by_key(|(is_refused, read)| (*is_refused, asker.risk(unit, read), read.response_len()))
            && !is_an_answer(&asker.ask(unit, anchor, self.pace).await?)
        {
            misses += 1;
            if misses == ATTEMPTS {
                return Err(CutShort::Silent(unit));
            }
        }
        while asker.risk(unit, missed) >= Risk::Repeat {
            asker.idle(PAUSE).await?;
        }
        Ok(())
    }
}
