//! Finds out whether a device fits a mapping, and under which address base and model.
//!
//! It sends nothing but standard reads of the points that the checks name.

use std::sync::Arc;
use std::time::Instant;

use super::{Block, Ledger, Miss, Planner, Reply, Risk, Span};
use crate::mapping::{Cell, Check, Layout, Ref, Scope, Value};
use crate::modbus::{Exception, Request, Response};
use crate::ups::{Loss, Readings, UpsSettings};

/// Where one attempt stands.
#[derive(Clone, Debug)]
pub enum Progress {
    Reading,
    Fits {
        layout: Arc<Layout>,
        address_base: u32,
    },
    /// The device answered, and is something else. This is what it showed.
    Differs(String),
    Unanswered(Miss),
}

/// One attempt, over each address base in turn. Alternate [`next`](Self::next) and
/// [`finish`](Self::finish) while [`progress`](Self::progress) is `Reading`.
pub struct Identifier {
    settings: Arc<UpsSettings>,
    /// Those yet to be tried, the next one last.
    bases: Vec<u32>,
    planner: Planner,
    readings: Readings,
    /// The blocks that the present check still needs.
    blocks: Vec<Block>,
    passed: usize,
    misses: u32,
    has_answered: bool,
    has_given_values: bool,
    is_in_haste: bool,
    /// The first read of the present check that was refused, in words.
    refusal: Option<String>,
    /// Why the bases before this one failed.
    failure: Option<Progress>,
    unanswered_base: Option<u32>,
    progress: Progress,
}

impl Identifier {
    /// `likely_base` is tried first.
    pub fn new(settings: Arc<UpsSettings>, likely_base: Option<u32>) -> Self {
        let mut bases = settings.address_bases().to_vec();
        bases.sort_by_key(|&base| Some(base) != likely_base);
        bases.reverse();
        let planner = Planner::new(settings.clone(), settings.mapping.common.clone(), bases.pop().unwrap_or(0));
        let mut identifier = Self {
            settings,
            bases,
            planner,
            readings: Readings::default(),
            blocks: Vec::new(),
            passed: 0,
            misses: 0,
            has_answered: false,
            has_given_values: false,
            is_in_haste: false,
            refusal: None,
            failure: None,
            unanswered_base: None,
            progress: Progress::Reading,
        };
        identifier.advance();
        identifier
    }

    /// Gives up if the very first read is refused or missed, which spares a search among many mappings many reads.
    pub fn in_haste(self) -> Self {
        Self { is_in_haste: true, ..self }
    }

    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// `None` while every way to ask could be mistaken for a reply that is owed.
    pub fn next(&self, ledger: &Ledger, now: Instant) -> Option<(Span, Request)> {
        let (risk, span, request) = self.planner.safest_read(self.blocks.first()?, None, ledger, now);
        (risk != Risk::Clash).then_some((span, request))
    }

    /// For when [`next`](Self::next) gives none: a read of another shape, whose reply settles what is in the way.
    pub fn read_to_get_in_step(&self, ledger: &Ledger, now: Instant) -> Option<Request> {
        let (wanted, layout) = (self.blocks.first()?, &self.planner.layout);
        let blocked = self.planner.request(wanted.space, wanted.span, None).response_head();
        let registers = layout.registers_needed_for(self.checks().iter().flat_map(|check| check.expr.references()));
        let blocks = self.planner.plan_exactly(self.readings.cells(layout, &registers, 0));
        let reads = blocks.iter().map(|block| self.planner.safest_read(block, None, ledger, now));
        let usable = reads.filter(|(risk, _, request)| *risk != Risk::Clash && request.response_head() != blocked);
        usable.min_by_key(|(risk, ..)| *risk).map(|(.., request)| request)
    }

    pub fn exact_words(&self, span: Span) -> Vec<bool> {
        self.blocks.first().map(|block| block.exact_words(&self.planner.layout, span)).unwrap_or_default()
    }

    pub fn finish_getting_in_step(&mut self, reply: &Reply) {
        match reply {
            Ok(_) => self.has_answered = true,
            Err(miss) => self.count_miss(*miss),
        }
    }

    pub fn finish(&mut self, span: Span, reply: &Reply) {
        let Some(block) = self.blocks.first() else { return };
        let miss = match reply {
            Ok(Response::Values(words)) => {
                self.readings.record(block.decode(&self.planner.layout, span, words));
                (self.misses, self.has_answered, self.has_given_values) = (0, true, true);
                return self.advance();
            }
            // The padding may be what it refused.
            Ok(Response::Exception(exception)) if self.may_pass(*exception) || span != block.span => {
                self.has_answered = true;
                Miss::UnclearException(*exception)
            }
            Ok(Response::Exception(exception)) => return self.refused(*exception, block.clone()),
            Ok(_) => Miss::OutOfStep,
            Err(miss) => *miss,
        };
        if let Miss::UnclearException(Exception::ILLEGAL_ADDRESS | Exception::ILLEGAL_VALUE) = miss
            && !self.is_in_haste
        {
            self.ask_for_something_else();
        }
        // Some devices ignore a read that is too long for them, so the last try is for half of it.
        let is_last_try = self.misses + 2 == self.tries();
        if let Some(halves) = self.blocks.first().and_then(Block::halves).filter(|_| miss.is_silence() && is_last_try) {
            self.blocks.splice(..1, halves);
        }
        self.has_answered |= miss == Miss::Contested;
        self.count_miss(miss);
    }

    /// One odd refusal does not make it another device.
    fn may_pass(&self, exception: Exception) -> bool {
        exception == Exception::BUSY || !(is_of_address(exception) || self.is_in_haste || self.misses > 0)
    }

    /// A device that has said nothing gets few tries: others may be waiting for the line.
    fn tries(&self) -> u32 {
        match (self.has_answered, self.is_in_haste) {
            (true, _) => self.settings.mapping.tries,
            (false, true) => 1,
            (false, false) => self.settings.mapping.probe_tries(),
        }
    }

    fn count_miss(&mut self, miss: Miss) {
        self.misses += 1;
        if self.misses >= self.tries() {
            self.fail(Progress::Unanswered(miss));
        }
    }

    /// While a reply is owed, every refusal may be that one. Only a read that succeeds gets us back in step.
    fn ask_for_something_else(&mut self) {
        self.has_answered = true;
        match self.blocks.first().and_then(Block::halves) {
            Some(halves) => drop(self.blocks.splice(..1, halves)),
            None => self.blocks.rotate_left(1),
        }
    }

    /// An edition may reserve a register that a check can do without, so the refused points are just unknown.
    fn refused(&mut self, exception: Exception, block: Block) {
        let (table, start) = (block.space.table.name(), block.span.start);
        let refusal = format!("it refuses a read of {table} {start} with {exception}");
        if !is_of_address(exception) || (self.is_in_haste && !self.has_given_values) {
            return self.fail(Progress::Differs(refusal));
        }
        self.refusal.get_or_insert(refusal);
        match block.halves() {
            Some(halves) => drop(self.blocks.splice(..1, halves)),
            None => {
                self.readings.lose(block.cells(), Loss::Refused);
                self.advance();
            }
        }
    }

    fn checks(&self) -> &[Check] {
        if self.settings.identity_check { &self.settings.mapping.identity } else { &[] }
    }

    /// Passes the checks whose points are in, and plans the reads for the next.
    fn advance(&mut self) {
        let mapping = self.settings.mapping.clone();
        loop {
            let check = self.checks().get(self.passed);
            let roots: Vec<Ref> = match check {
                Some(check) => check.expr.references().collect(),
                None => mapping.model_point.map(Ref::Ups).into_iter().collect(),
            };
            let cells =
                self.readings.cells(&mapping.common, &mapping.common.registers_needed_for(roots.iter().copied()), 0);
            let blocks = self.planner.plan_exactly(cells.into_iter().filter(|&cell| !self.readings.is_settled(cell)));
            if !blocks.is_empty() {
                self.blocks = blocks;
                return;
            }
            let scope = Scope { layout: &mapping.common, inputs: &self.readings, module: 0 };
            let Some(check) = check else {
                let model = roots.first().map(|&point| scope.value(point).unwrap_or_default());
                return self.choose_layout(model);
            };
            // A device that refuses everything has passed nothing.
            if scope.holds(&check.expr) != Some(true) || (self.refusal.is_some() && !self.has_given_values) {
                let seen = || format!("it should hold that {}, but it shows {}", check.says, describe(scope, &roots));
                let seen = self.refusal.clone().unwrap_or_else(seen);
                return self.fail(Progress::Differs(seen));
            }
            self.refusal = None;
            self.passed += 1;
        }
    }

    /// `model` is what the unit calls itself, if the mapping has models.
    fn choose_layout(&mut self, model: Option<Value>) {
        let mapping = self.settings.mapping.clone();
        let listed = model.map_or(Some(&mapping.common), |model| mapping.model(model.as_text()?).ok());
        let layout = match (listed, self.refusal.take()) {
            (Some(layout), _) => layout,
            (None, Some(refusal)) => return self.fail(Progress::Differs(refusal)),
            (None, None) if !self.settings.identity_check => &mapping.unlisted,
            (None, None) => return self.fail(Progress::Differs("it names a model that the mapping lacks".into())),
        };
        self.progress = Progress::Fits { layout: layout.clone(), address_base: self.planner.address_base };
    }

    fn fail(&mut self, failure: Progress) {
        // If the device answers under this base, the request that it missed under another may just have been lost.
        match failure {
            Progress::Unanswered(_) if self.failure.is_none() => self.unanswered_base = Some(self.planner.address_base),
            Progress::Differs(_) if !self.is_in_haste => self.bases.extend(self.unanswered_base.take()),
            _ => {}
        }
        // A base that got no clear answer may yet be the right one.
        let failure = match (self.failure.take(), failure) {
            (Some(Progress::Differs(_)), unanswered @ Progress::Unanswered(_)) if self.has_answered => unanswered,
            (Some(Progress::Unanswered(_)), differs @ Progress::Differs(_)) => differs,
            (earlier, later) => earlier.unwrap_or(later),
        };
        self.blocks.clear();
        let Some(base) = self.bases.pop() else {
            self.progress = failure;
            return;
        };
        self.planner.address_base = base;
        (self.readings, self.passed, self.misses, self.has_answered) = (Readings::default(), 0, 0, false);
        (self.has_given_values, self.refusal) = (false, None);
        self.failure = Some(failure);
        self.advance();
    }
}

fn is_of_address(exception: Exception) -> bool {
    matches!(exception, Exception::ILLEGAL_ADDRESS | Exception::ILLEGAL_VALUE)
}

fn describe(scope: Scope<'_>, references: &[Ref]) -> String {
    let distinct: indexmap::IndexSet<Cell> = references.iter().map(|reference| reference.cell(0)).collect();
    let describe = |cell: &Cell| {
        let value = scope.value(cell.reference())?;
        let shown = if value.is_known() { value.to_string() } else { "an undefined value".into() };
        Some(format!("{} = {shown}", scope.layout.point_at(*cell)?.key))
    };
    distinct.iter().filter_map(describe).take(8).collect::<Vec<_>>().join(", ")
}
