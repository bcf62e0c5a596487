//! Tries every mapping on a device that has answered.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::time::Duration;

use super::Family;
use crate::bus::PortError;
use crate::mapping::Line;
use crate::modbus::{Request, Response};
use crate::poll::{Identifier, Miss, Progress, Reply, is_an_answer};
use crate::tools::asker::{Asker, Pace, RECHECK};
use crate::tools::wire::Wire;

#[derive(Clone, Debug)]
pub struct Fit {
    /// Its position among the families.
    pub family: usize,
    pub model: String,
    pub address_base: u32,
}

/// A Modbus device, and what the mappings make of it.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub line: Line,
    pub unit: u8,
    pub fits: Vec<Fit>,
    /// The other families, each with its reason.
    pub misfits: Vec<(usize, String)>,
    pub has_answered: bool,
    /// False until every family has been tried.
    pub is_complete: bool,
    /// The longest that an answer took.
    pub slowest: Duration,
}

impl Sighting {
    pub fn new(line: Line, unit: u8) -> Self {
        let (fits, misfits) = (Vec::new(), Vec::new());
        Self { line, unit, fits, misfits, has_answered: false, is_complete: false, slowest: Duration::ZERO }
    }

    /// The mapping, if it is certain.
    pub fn only_fit(&self) -> Option<&Fit> {
        self.fits.first().filter(|_| self.is_complete && self.fits.len() == 1)
    }

    /// `timeout` replaces the families' own.
    pub async fn examine(
        &mut self,
        asker: &mut Asker<impl Wire>,
        families: &[Family],
        timeout: Option<Duration>,
        may_be_fragile: bool,
    ) -> Result<(), PortError> {
        let line = self.line;
        let rest_of = |index: usize| families[index].settings.mapping.rest(line, None);
        let goes_first = |index: usize| may_be_fragile && families[index].is_fragile();
        // A family's rest is kept until it is ruled out, so the longest rests go next.
        let mut order: Vec<usize> = (0..families.len()).collect();
        order.sort_by_key(|&index| Reverse((goes_first(index), rest_of(index))));
        let mut open: VecDeque<(usize, u32)> = order.into_iter().map(|index| (index, 0)).collect();
        while let Some((index, misses)) = open.pop_front() {
            let family = &families[index];
            let untried = open.iter().filter(|(_, misses)| *misses == 0).map(|(other, _)| rest_of(*other));
            let rest = self
                .fits
                .first()
                .map_or_else(|| untried.fold(rest_of(index), Duration::max), |fit| rest_of(fit.family));
            let own_timeout = if goes_first(index) { family.settings.timeout } else { family.timeout(families) };
            let pace = Pace { timeout: timeout.unwrap_or(own_timeout), rest };
            if misses > 0 && !self.fits.is_empty() {
                self.misfits.push((index, in_words(Miss::Silence)));
                continue;
            }
            match self.identify(asker, family, pace).await? {
                Progress::Fits { layout, address_base } => {
                    self.fits.push(Fit { family: index, model: layout.model.clone(), address_base });
                    if family.is_fragile() {
                        break;
                    }
                }
                Progress::Differs(seen) => self.misfits.push((index, seen)),
                // One lost reply must not rule a mapping out, so it is tried again unless another fits.
                Progress::Unanswered(_) if misses < family.settings.mapping.probes() => {
                    open.insert(if goes_first(index) { 0 } else { open.len() }, (index, misses + 1));
                }
                Progress::Unanswered(miss) => self.misfits.push((index, in_words(miss))),
                Progress::Reading => {}
            }
        }
        self.is_complete = true;
        Ok(())
    }

    async fn identify(
        &mut self,
        asker: &mut Asker<impl Wire>,
        family: &Family,
        pace: Pace,
    ) -> Result<Progress, PortError> {
        if let Some(read) = family.plain_read().filter(|_| family.settings.mapping.identity.is_empty()) {
            match self.ask(asker, &read, pace).await? {
                Ok(Response::Exception(code)) => {
                    return Ok(Progress::Differs(format!("it refuses to {read} with {code}")));
                }
                Ok(_) => {}
                Err(miss) => return Ok(Progress::Unanswered(miss)),
            }
        }
        let mut identifier = Identifier::new(family.settings.clone(), None).in_haste();
        while let Progress::Reading = identifier.progress() {
            let now = asker.wire.now();
            match identifier.next(asker.ledger(self.unit), now) {
                Some((span, request)) => identifier.finish(span, &self.ask(asker, &request, pace).await?),
                None => asker.idle(RECHECK).await?,
            }
        }
        Ok(identifier.progress().clone())
    }

    async fn ask(&mut self, asker: &mut Asker<impl Wire>, request: &Request, pace: Pace) -> Result<Reply, PortError> {
        let reply = asker.ask(self.unit, request, pace).await?;
        self.has_answered |= is_an_answer(&reply);
        if reply.is_ok() {
            self.slowest = self.slowest.max(asker.last_wait);
        }
        Ok(reply)
    }
}

fn in_words(miss: Miss) -> String {
    match miss {
        Miss::Silence | Miss::EchoOnly => "it doesn't answer this mapping's reads".into(),
        Miss::Garbled => "its replies had bad checksums; check the cable and scan again".into(),
        Miss::OutOfStep => "its replies came too late; scan again with a longer --timeout".into(),
        Miss::Gateway(_) => "the gateway can't reach it".into(),
        Miss::Contested => "its replies can't be told from those to a second master; take that off the line".into(),
        Miss::Blank => "its replies are blank".into(),
        Miss::UnclearException(exception) => format!("it answers with {exception}"),
    }
}
