//! The polling of one identified UPS, from first contact until it is lost.

mod doubt;
mod outcome;
mod partial;
mod silence;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use self::doubt::Doubt;
use super::block::{Block, BlockState, Item, Shown, Span};
use super::schedule::{Choice, Schedule, Situation, Turn};
use super::window::{Method, Step, Windows};
use super::{Ledger, Miss, Next, Planner, Risk};
use crate::mapping::vocabulary::MAINS_FAILURE;
use crate::mapping::{Cell, Class, Ref};
use crate::modbus::Request;
use crate::ups::{Loss, Readings, UpsSettings};

const BUSY_PAUSE: Duration = Duration::from_millis(200);
/// A failing block costs a timeout each time, so it waits this long, and then longer and longer.
const FIRST_RETRY: Duration = Duration::from_secs(1);

/// A request for one block.
#[derive(Clone, Debug)]
pub struct Attempt {
    index: usize,
    /// What the request covers, which may differ from the block.
    span: Span,
    method: Option<Method>,
    sent_at: Instant,
    turn: Turn,
    /// It is cut down to the points that matter just now.
    is_partial: bool,
}

pub struct Contact {
    planner: Planner,
    schedule: Schedule,
    windows: Windows,
    blocks: Vec<Block>,
    /// The modules that `blocks` were planned for.
    modules: BTreeSet<u8>,
    /// The misses in a row, and the most telling of them.
    misses: Option<(u32, Miss)>,
    last_failure: Miss,
    /// It has passed an identity check.
    is_identified: bool,
    doubt: Option<Doubt>,
    /// What splitting has found so far, to be logged in one line when it ends.
    newly_refused: Vec<Block>,
    /// The most urgent class of our own blocks that a search has left in more pieces than it need be.
    fragmented: Option<Class>,
}

impl Contact {
    pub fn new(settings: &UpsSettings, planner: Planner, readings: &mut Readings, now: Instant) -> Self {
        let layout = &planner.layout;
        let mains = readings.cells(layout, &layout.registers_needed_for(layout.mapped(MAINS_FAILURE)), 0);
        let mut contact = Self {
            planner,
            schedule: Schedule::new(settings, mains, now),
            windows: Windows::new(settings.may_select_modules()),
            blocks: Vec::new(),
            modules: BTreeSet::new(),
            misses: None,
            last_failure: Miss::Silence,
            is_identified: settings.checks_identity(),
            doubt: None,
            newly_refused: Vec::new(),
            fragmented: None,
        };
        contact.plan_own();
        contact.follow_modules(readings);
        contact
    }

    pub fn address_base(&self) -> u32 {
        self.planner.address_base
    }

    pub fn set_rest(&mut self, rest: Duration, readings: &mut Readings) {
        self.planner.rest = rest;
        self.plan_own();
        self.plan_modules(readings);
    }

    /// Plans anew if `settings` are new, so no request may be on its way.
    pub fn follow_settings(&mut self, settings: &Arc<UpsSettings>, readings: &mut Readings, now: Instant) {
        if !Arc::ptr_eq(settings, &self.planner.settings) {
            self.planner.settings = settings.clone();
            self.schedule.set_periods(settings, now);
            self.windows.may_select = settings.may_select_modules();
            self.set_rest(self.planner.rest, readings);
        }
    }

    pub fn load(&self) -> f64 {
        self.schedule.load(&self.blocks, &self.planner)
    }

    /// Why the UPS counts as gone, if it does.
    pub fn failure(&self, now: Instant) -> Option<Miss> {
        let is_all_failing = !self.blocks.is_empty() && self.blocks.iter().all(|block| block.state.given_up.is_some());
        self.misses
            .filter(|(count, _)| *count >= self.planner.tries())
            .map(|(_, miss)| miss)
            .or(is_all_failing.then_some(self.last_failure))
            .or_else(|| self.doubt?.failure(now))
    }

    /// Whether each point that the UPS's own keys rest on has been read or given up.
    pub fn has_own_values(&self, readings: &Readings) -> bool {
        let layout = &self.planner.layout;
        let cells = readings.cells(layout, &layout.dependencies.own, 0);
        self.blocks.iter().any(|block| block.state.shown.is_reply())
            && cells.into_iter().all(|cell| readings.is_settled(cell))
    }

    pub fn has_all_values(&self, readings: &Readings) -> bool {
        self.blocks.iter().flat_map(Block::cells).all(|cell| readings.is_settled(cell))
    }

    pub fn pull_forward(&mut self) {
        for block in self.blocks.iter_mut().filter(|block| matches!(block.class, Class::Alarms | Class::Measurements)) {
            block.state.is_pulled = true;
        }
    }

    /// The UPS's own points, and those that tell for each slot whether it holds a module.
    fn plan_own(&mut self) {
        let layout = self.planner.layout.clone();
        let fitted = &layout.dependencies.fitted;
        let cells: Vec<(Cell, Class)> = (layout.polled.iter())
            .flat_map(|&(reference, class)| {
                let modules = match reference {
                    Ref::Ups(_) => 0..1,
                    Ref::Module(_) if fitted.contains(&reference) => 1..layout.module_count + 1,
                    Ref::Module(_) => 0..0,
                };
                modules.map(move |module| (reference.cell(module), class))
            })
            .collect();
        let slot = self.schedule.slot(&self.planner.plan(cells.iter().copied(), None), &self.planner);
        self.replace(false, self.planner.plan(cells, slot));
    }

    /// Plans anew if a module was added or pulled.
    pub fn follow_modules(&mut self, readings: &mut Readings) {
        if self.modules != *readings.fitted() {
            self.modules = readings.fitted().clone();
            self.plan_modules(readings);
        }
    }

    fn plan_modules(&mut self, readings: &mut Readings) {
        let layout = &self.planner.layout;
        let fitted = &layout.dependencies.fitted;
        let polled = layout
            .polled
            .iter()
            .filter(|(reference, _)| matches!(reference, Ref::Module(_)) && !fitted.contains(reference));
        let cells = polled
            .flat_map(|&(reference, class)| self.modules.iter().map(move |&module| (reference.cell(module), class)));
        let mut blocks = self.planner.plan(cells, self.schedule.slot(&self.blocks, &self.planner));
        blocks.retain(|block| {
            let is_available = self.method(block) != Some(Method::Unavailable);
            if !is_available {
                readings.lose(block.cells(), Loss::Refused);
            }
            is_available
        });
        self.replace(true, blocks);
        // A block that is unchanged has kept its place in the queue, which a new module can't wait for.
        for block in &mut self.blocks {
            if !block.cells().all(|cell| readings.is_settled(cell)) {
                block.state.read_at = None;
            }
        }
    }

    fn replace(&mut self, is_for_modules: bool, mut new: Vec<Block>) {
        for block in &mut new {
            let same = self.blocks.iter().find(|old| (old.space, old.span) == (block.space, block.span));
            let old = same.map(|old| old.state).unwrap_or_default();
            let had_values = |old: &Block| {
                old.space == block.space && old.span.overlaps(block.span) && old.state.shown == Shown::Values
            };
            let shown = if self.blocks.iter().any(had_values) { Shown::Values } else { old.shown };
            let kept = BlockState { read_at: old.read_at, shown, ..BlockState::default() };
            block.state = BlockState { is_for_modules, ..if old.is_refused { old } else { kept } };
        }
        self.blocks.retain(|block| block.state.is_for_modules != is_for_modules);
        self.blocks.append(&mut new);
        self.schedule.note_plan(&self.blocks, &self.planner);
        self.windows.reset_visit();
    }

    fn method(&self, block: &Block) -> Option<Method> {
        block.space.window.map(|(_, window)| self.windows.method(window))
    }

    pub fn next(
        &mut self,
        ledger: &Ledger,
        readings: &mut Readings,
        is_online: bool,
        now: Instant,
    ) -> Next<(Attempt, Request)> {
        // After a miss, a block that worked tells best whether the UPS or just one block is gone.
        let Choice { turn, blocks: due } =
            match self.misses.is_none().then(|| self.due_blocks(readings, is_online, now)) {
                Some(Next::Now(choice)) => choice,
                Some(Next::WaitUntil(time)) => return Next::WaitUntil(time),
                None => Choice { turn: Turn::Ordinary, blocks: Vec::new() },
            };
        let first = due.first().copied();
        let partial = first.and_then(|index| self.partial_read(index, turn, ledger, readings, now));
        if let Some((attempt, request)) = partial.or_else(|| self.safe_read(first, ledger, now)) {
            let turn = if first == Some(attempt.index) { turn } else { Turn::Ordinary };
            return Next::Now((Attempt { turn, ..attempt }, request));
        }
        // Nothing can be asked until a request is forgotten, so what is due goes stale.
        for index in due {
            self.block_failed(index, Miss::OutOfStep, readings, now);
            self.blocks[index].state.retry_at.get_or_insert(now + FIRST_RETRY);
        }
        Next::WaitUntil(now + BUSY_PAUSE)
    }

    /// While one block is on its way through the selector, those of other windows wait.
    fn due_blocks(&mut self, readings: &Readings, is_online: bool, now: Instant) -> Next<Choice> {
        if let Some(witness) = self.witness() {
            return Next::Now(Choice { turn: Turn::Ordinary, blocks: vec![witness] });
        }
        let visited = self.windows.visit.as_ref().map(|(index, _)| *index);
        let may_read =
            |index: usize| self.blocks[index].space.window.is_none() || visited.is_none_or(|visited| visited == index);
        let situation = Situation { planner: &self.planner, wanted: readings.wanted(), is_online, now };
        self.schedule.choose(&self.blocks, may_read, &situation)
    }

    /// A read of the `wanted` block if its reply can't be mistaken, or else of one that gets us back in step.
    fn safe_read(&self, wanted: Option<usize>, ledger: &Ledger, now: Instant) -> Option<(Attempt, Request)> {
        let rate = |index| self.attempt(index, ledger, now);
        let blocked = match wanted.map(rate) {
            Some((Risk::None | Risk::OldRepeat | Risk::Contested, attempt, request)) => {
                return Some((attempt, request));
            }
            other => other.map(|(.., request)| request.response_head()),
        };
        // Any reply of a free shape settles all that is owed, so it need not be one that is due.
        let mut probes: Vec<usize> =
            (0..self.blocks.len()).filter(|&index| self.blocks[index].space.window.is_none()).collect();
        // Of the blocks that have never been read, a short one is the least likely to be ignored.
        probes.sort_by_key(|&index| {
            let Block { state, span, class, .. } = &self.blocks[index];
            (state.misses, state.read_at.is_none().then(|| span.count()), *class)
        });
        // The repeat of another shape settles all that is owed but itself.
        let may_repeat = |request: &Request| self.blocks.len() == 1 || blocked != Some(request.response_head());
        let is_safe =
            |(risk, _, request): &(_, _, _)| *risk < Risk::Repeat || (*risk == Risk::Repeat && may_repeat(request));
        let (_, attempt, request) =
            wanted.into_iter().chain(probes).map(rate).filter(is_safe).min_by_key(|(risk, ..)| *risk)?;
        Some((attempt, request))
    }

    fn attempt(&self, index: usize, ledger: &Ledger, now: Instant) -> (Risk, Attempt, Request) {
        let block = &self.blocks[index];
        let method = self.method(block);
        let (risk, span, request) = match (method, block.space.window) {
            (Some(Method::Vendor(function)), _) => self.planner.safest_read(block, Some(function), ledger, now),
            (Some(Method::Selector { selector, echo }), Some((module, window))) => match self
                .windows
                .step(window, module)
            {
                Step::Select => {
                    let request =
                        Request::WriteRegister { address: self.planner.wire_address(selector), value: module.into() };
                    (ledger.risk(&request, now), block.span, request)
                }
                Step::Read => self.planner.safest_read(block, None, ledger, now),
                Step::Check { .. } | Step::Recheck { .. } => {
                    let item = Item { cell: Cell { module, slot: 0 }, span: Span::new(echo, 1) };
                    self.planner.safest_read(&Block::new(block.space, block.class, vec![item]), None, ledger, now)
                }
            },
            _ => self.planner.safest_read(block, None, ledger, now),
        };
        (risk, Attempt { index, span, method, sent_at: now, turn: Turn::Ordinary, is_partial: false }, request)
    }

    /// Through a selector, the read may be of its echo, which is no point of the block.
    pub fn exact_words(&self, attempt: &Attempt) -> Vec<bool> {
        let block = &self.blocks[attempt.index];
        if block.span.overlaps(attempt.span) {
            block.exact_words(&self.planner.layout, attempt.span)
        } else {
            Vec::new()
        }
    }

    pub fn sent(&mut self, attempt: &Attempt) {
        self.schedule.note_sent(attempt.turn, attempt.sent_at);
    }
}
