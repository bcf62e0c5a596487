//! Finds out whether a device fits a mapping, and under which address base and model.
//!
//! Only standard reads are sent, and only for the points that the identity checks name.

use std::sync::Arc;
use std::time::Instant;

use super::{Block, Ledger, Planner, Reply, RequestError, Risk, Span};
use crate::mapping::{Cell, Check, Layout, Ref, Scope, Value};
use crate::modbus::{Exception, Request, Response};
use crate::ups::{Loss, Readings, UpsSettings};

/// The state of one attempt to identify a device.
#[derive(Clone, Debug)]
pub enum Progress {
    Reading,
    Fits {
        layout: Arc<Layout>,
        address_base: u32,
    },
    /// The device answered, but does not fit the mapping. The text says how it differs.
    Differs(String),
    Unanswered(RequestError),
}

/// One attempt, over each address base in turn. Alternate [`next`](Self::next) and
/// [`finish`](Self::finish) while [`progress`](Self::progress) is `Reading`.
pub struct Identifier {
    settings: Arc<UpsSettings>,
    /// The address bases that are left to try, the next one last.
    bases: Vec<u32>,
    planner: Planner,
    readings: Readings,
    /// The blocks that the present check still needs.
    blocks: Vec<Block>,
    /// The number of checks that have passed.
    passed: usize,
    failures: u32,
    has_answered: bool,
    has_given_values: bool,
    fails_fast: bool,
    /// A description of the first refused read of the current check.
    refusal: Option<String>,
    /// Why the bases before this one failed.
    failure: Option<Progress>,
    /// The first base, if it got no reply. It is tried again if the device answers under another.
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
            failures: 0,
            has_answered: false,
            has_given_values: false,
            fails_fast: false,
            refusal: None,
            failure: None,
            unanswered_base: None,
            progress: Progress::Reading,
        };
        identifier.advance();
        identifier
    }

    /// Gives up as soon as the first read is refused or times out. This saves many reads when `scan` tries each
    /// mapping.
    pub fn fail_fast(self) -> Self {
        Self { fails_fast: true, ..self }
    }

    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// The next read. `None` while every form of it could be confused with an outstanding request.
    pub fn next(&self, ledger: &Ledger, now: Instant) -> Option<(Span, Request)> {
        let (risk, span, request) = self.planner.least_risky_read(self.blocks.first()?, None, ledger, now);
        (risk != Risk::Clash).then_some((span, request))
    }

    /// For when [`next`](Self::next) returns `None`: a read of another shape, whose reply clears the ledger.
    pub fn resync_read(&self, ledger: &Ledger, now: Instant) -> Option<Request> {
        let (wanted, layout) = (self.blocks.first()?, &self.planner.layout);
        let blocked = self.planner.request(wanted.space, wanted.span, None).response_head();
        let registers = layout.registers_needed_for(self.checks().iter().flat_map(|check| check.expr.references()));
        let blocks = self.planner.plan_exactly(self.readings.cells(layout, &registers, 0));
        let reads = blocks.iter().map(|block| self.planner.least_risky_read(block, None, ledger, now));
        let usable = reads.filter(|(risk, _, request)| *risk != Risk::Clash && request.response_head() != blocked);
        usable.min_by_key(|(risk, ..)| *risk).map(|(.., request)| request)
    }

    pub fn exact_registers(&self, span: Span) -> Vec<bool> {
        self.blocks.first().map(|block| block.exact_registers(&self.planner.layout, span)).unwrap_or_default()
    }

    pub fn finish_resync(&mut self, reply: &Reply) {
        match reply {
            Ok(_) => self.has_answered = true,
            Err(error) => self.count_failure(*error),
        }
    }

    pub fn finish(&mut self, span: Span, reply: &Reply) {
        let Some(block) = self.blocks.first() else { return };
        let error = match reply {
            Ok(Response::Values(words)) => {
                self.readings.record(block.decode(&self.planner.layout, span, words));
                self.readings.lose(block.cells_beyond(), Loss::Refused);
                (self.failures, self.has_answered, self.has_given_values) = (0, true, true);
                return self.advance();
            }
            // If the read was padded, the exception may be about the padding.
            Ok(Response::Exception(exception)) if self.may_be_temporary(*exception) || span != block.span => {
                self.has_answered = true;
                RequestError::UnclearException(*exception)
            }
            Ok(Response::Exception(exception)) => return self.refused(*exception, block.clone()),
            Ok(_) => RequestError::Unmatched,
            Err(error) => *error,
        };
        if let RequestError::UnclearException(Exception::ILLEGAL_ADDRESS | Exception::ILLEGAL_VALUE) = error
            && !self.fails_fast
        {
            self.try_another_read();
        }
        // Some devices ignore a read that is too long for them, so the last try is for half of it.
        let is_last_try = self.failures + 2 == self.tries();
        if error.is_silence()
            && is_last_try
            && let Some(halves) = self.blocks.first().and_then(Block::halves)
        {
            self.blocks.splice(..1, halves);
        }
        self.has_answered |= error == RequestError::Contested;
        self.count_failure(error);
    }

    /// Whether to retry after `exception`. One unusual exception does not prove that this is another device.
    fn may_be_temporary(&self, exception: Exception) -> bool {
        exception == Exception::BUSY || !(is_about_address(exception) || self.fails_fast || self.failures > 0)
    }

    /// A device that has not answered yet gets few tries, because other UPSs may be waiting for the line.
    fn tries(&self) -> u32 {
        match (self.has_answered, self.fails_fast) {
            (true, _) => self.settings.mapping.tries,
            (false, true) => 1,
            (false, false) => self.settings.mapping.probe_tries(),
        }
    }

    fn count_failure(&mut self, error: RequestError) {
        self.failures += 1;
        if self.failures < self.tries() {
            return;
        }
        // A card may ignore the registers of phases that it lacks. That must not keep its status from being read.
        let is_for_model = self.passed == self.checks().len() && self.settings.mapping.computes_model();
        match self.blocks.first() {
            Some(block) if is_for_model && self.has_given_values && error.is_silence() => {
                self.readings.lose(block.cells(), Loss::ReadFailed);
                self.failures = 0;
                self.advance();
            }
            _ => self.fail(Progress::Unanswered(error)),
        }
    }

    /// While a request is outstanding, any exception may be its late reply. Only a successful read clears the ledger,
    /// so this moves on to a read that may succeed.
    fn try_another_read(&mut self) {
        self.has_answered = true;
        match self.blocks.first().and_then(Block::halves) {
            Some(halves) => drop(self.blocks.splice(..1, halves)),
            None => self.blocks.rotate_left(1),
        }
    }

    /// Some editions of a UPS lack a register that a check can do without, so refused points only become unknown.
    fn refused(&mut self, exception: Exception, block: Block) {
        let mut shorter = block.clone();
        self.planner.try_next_length(&mut shorter);
        if is_about_address(exception) && shorter.span.count() < block.span.count() {
            self.blocks.splice(..1, [shorter]);
            return;
        }
        let (table, start) = (block.space.table.name(), block.span.start);
        let refusal = format!("it refuses to read `{table}: {start}` with {exception}");
        if !is_about_address(exception) || (self.fails_fast && !self.has_given_values) {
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

    /// Evaluates each check whose points have been read, and plans the reads for the next one.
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
                let seen = || format!("the check is that {}, but it shows {}", check.says, describe(scope, &roots));
                let seen = self.refusal.clone().unwrap_or_else(seen);
                return self.fail(Progress::Differs(seen));
            }
            self.refusal = None;
            self.passed += 1;
        }
    }

    /// `model` is the model that the device reports, if the mapping has models.
    fn choose_layout(&mut self, model: Option<Value>) {
        let mapping = self.settings.mapping.clone();
        let listed = model.map_or(Some(&mapping.common), |model| mapping.model(model.as_text()?).ok());
        let layout = match (listed, self.refusal.take()) {
            (Some(layout), _) => layout,
            (None, _) if mapping.computes_model() => &mapping.unlisted,
            (None, Some(refusal)) => return self.fail(Progress::Differs(refusal)),
            (None, None) if !self.settings.identity_check => &mapping.unlisted,
            (None, None) => return self.fail(Progress::Differs("it names a model that the mapping lacks".into())),
        };
        self.progress = Progress::Fits { layout: layout.clone(), address_base: self.planner.address_base };
    }

    /// Moves on to the next address base, or ends the attempt if none is left.
    fn fail(&mut self, failure: Progress) {
        // If the device answers under this base, the timeout under an earlier base may have been a lost request.
        match failure {
            Progress::Unanswered(_) if self.failure.is_none() => self.unanswered_base = Some(self.planner.address_base),
            Progress::Differs(_) if !self.fails_fast => self.bases.extend(self.unanswered_base.take()),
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
        (self.readings, self.passed, self.failures, self.has_answered) = (Readings::default(), 0, 0, false);
        (self.has_given_values, self.refusal) = (false, None);
        self.failure = Some(failure);
        self.advance();
    }
}

fn is_about_address(exception: Exception) -> bool {
    matches!(exception, Exception::ILLEGAL_ADDRESS | Exception::ILLEGAL_VALUE)
}

fn describe(scope: Scope<'_>, references: &[Ref]) -> String {
    let distinct: indexmap::IndexSet<Cell> = references.iter().map(|reference| reference.cell(0)).collect();
    let describe = |cell: &Cell| {
        let value = scope.value(cell.reference())?;
        let shown = if value.is_known() { value.to_string() } else { "no valid value".into() };
        Some(format!("{} = {shown}", scope.layout.point_at(*cell)?.key))
    };
    distinct.iter().filter_map(describe).take(8).collect::<Vec<_>>().join(", ")
}
