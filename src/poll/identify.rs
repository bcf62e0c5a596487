//! Finds out whether a device fits a mapping, and under which address base and model.
//!
//! It sends nothing but standard reads of the points that the checks name.

use std::sync::Arc;
use std::time::Instant;

use super::{Block, Ledger, MAX_MISSES, Miss, Planner, Reply, Risk, Span};
use crate::mapping::{Cell, Check, Layout, Ref, Scope};
use crate::modbus::{Exception, Request, Response};
use crate::ups::{Readings, UpsSettings};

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
    /// Why the bases before this one failed.
    failure: Option<Progress>,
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
            failure: None,
            progress: Progress::Reading,
        };
        identifier.advance();
        identifier
    }

    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// `None` while every way to ask could be mistaken for a reply that is owed.
    pub fn next(&self, ledger: &Ledger, now: Instant) -> Option<(Span, Request)> {
        let (risk, span, request) = self.planner.safest_read(self.blocks.first()?, None, ledger, now);
        (risk != Risk::Clash).then_some((span, request))
    }

    pub fn finish(&mut self, span: Span, reply: &Reply) {
        let Some(block) = self.blocks.first() else { return };
        let miss = match reply {
            Ok(Response::Values(words)) => {
                self.readings.record(block.decode(&self.planner.layout, span, words));
                (self.misses, self.has_answered) = (0, true);
                return self.advance();
            }
            // The padding may be what it refused.
            Ok(Response::Exception(exception)) if *exception == Exception::BUSY || span != block.span => {
                self.has_answered = true;
                Miss::UnclearException(*exception)
            }
            Ok(Response::Exception(exception)) => {
                let (table, start) = (block.space.table.name(), block.span.start);
                return self.fail(Progress::Differs(format!("it refuses a read of {table} {start} with {exception}")));
            }
            Ok(_) => Miss::OutOfStep,
            Err(miss) => *miss,
        };
        self.misses += 1;
        // One probe is enough for a device that has said nothing: others may be waiting for the line.
        if !self.has_answered || self.misses >= MAX_MISSES {
            self.fail(Progress::Unanswered(miss));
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
            let cells = self.readings.cells(&mapping.common, &mapping.common.registers_under(roots.iter().copied()), 0);
            let blocks = self.planner.plan_exactly(cells.into_iter().filter(|&cell| !self.readings.is_settled(cell)));
            if !blocks.is_empty() {
                self.blocks = blocks;
                return;
            }
            let scope = Scope { layout: &mapping.common, inputs: &self.readings, module: 0 };
            let Some(check) = check else {
                let model = roots
                    .first()
                    .map(|&point| scope.value(point).and_then(|label| mapping.model(label.as_text()?).ok()));
                return match model.unwrap_or(Some(&mapping.common)) {
                    Some(layout) => {
                        self.progress =
                            Progress::Fits { layout: layout.clone(), address_base: self.planner.address_base }
                    }
                    None => self.fail(Progress::Differs("it names a model that the mapping lacks".into())),
                };
            };
            if scope.holds(&check.expr) != Some(true) {
                let seen = format!("it should hold that {}, but it shows {}", check.says, describe(scope, &roots));
                return self.fail(Progress::Differs(seen));
            }
            self.passed += 1;
        }
    }

    fn fail(&mut self, failure: Progress) {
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
        self.failure = Some(failure);
        self.advance();
    }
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
