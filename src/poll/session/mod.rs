//! Polls one identified UPS until it is lost.
//!
//! The poller calls [`PollSession::next`], `sent` and `finish` for each read, and then `failure` to see if the UPS is
//! gone. This file plans the blocks and picks each read, which `partial` may cut down. `outcome` handles the reply,
//! with `suspect` for replies that may be false and `split` for reads that keep timing out.

mod outcome;
mod partial;
mod split;
mod suspect;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use self::suspect::Suspicion;
use super::block::{Block, BlockState, Content, Health, Item, Owner, Span};
use super::schedule::{Choice, Reason, Schedule, Situation};
use super::window::{Method, Step, Windows};
use super::{Ledger, Next, Planner, RequestError, Risk};
use crate::mapping::vocabulary::MAINS_FAILURE;
use crate::mapping::{Cell, Class, Ref};
use crate::modbus::Request;
use crate::ups::{Loss, Readings, UpsSettings};

/// The wait before a retry after "busy" or a similar exception, and while no read can be sent safely.
const BUSY_PAUSE: Duration = Duration::from_millis(200);
/// The first back-off of a block that was given up. Each further try may cost a timeout.
const FIRST_RETRY: Duration = Duration::from_secs(1);
/// Without this limit, halving every refused read of a large mapping would go on for many minutes.
const FIRST_VALUES_TIMEOUT: Duration = Duration::from_secs(30);

/// A request for one block.
#[derive(Clone, Debug)]
pub struct Attempt {
    index: usize,
    /// The addresses that the request covers. A padded or partial read differs from the block.
    span: Span,
    method: Option<Method>,
    sent_at: Instant,
    reason: Reason,
    /// Whether the read is cut down to the points that are needed now.
    is_partial: bool,
}

/// Requests in a row, for any block, that the UPS has not answered.
#[derive(Clone, Copy)]
struct Unanswered {
    count: u32,
    /// The most informative of their errors.
    error: RequestError,
}

pub struct PollSession {
    planner: Planner,
    schedule: Schedule,
    windows: Windows,
    blocks: Vec<Block>,
    /// The modules that `blocks` were planned for.
    modules: BTreeSet<u8>,
    unanswered: Option<Unanswered>,
    last_failure: RequestError,
    /// Set until the first read succeeds. A device that has only refused reads by then is the wrong one.
    first_values_due: Option<Instant>,
    /// Whether the UPS has passed an identity check.
    is_identified: bool,
    suspicion: Option<Suspicion>,
    /// The refused blocks that the current search has found. They are logged in one line when it ends.
    newly_refused: Vec<Block>,
    /// The most urgent class of the UPS's own blocks that a search has left in more pieces than necessary.
    fragmented: Option<Class>,
}

impl PollSession {
    pub fn new(settings: &UpsSettings, planner: Planner, readings: &mut Readings, now: Instant) -> Self {
        let layout = &planner.layout;
        let mains = readings.cells(layout, &layout.registers_needed_for(layout.mapped(MAINS_FAILURE)), 0);
        let mut session = Self {
            planner,
            schedule: Schedule::new(settings, mains, now),
            windows: Windows::new(settings.may_select_modules()),
            blocks: Vec::new(),
            modules: BTreeSet::new(),
            unanswered: None,
            last_failure: RequestError::Timeout,
            first_values_due: Some(now + FIRST_VALUES_TIMEOUT),
            is_identified: settings.checks_identity(),
            suspicion: None,
            newly_refused: Vec::new(),
            fragmented: None,
        };
        session.plan_own();
        session.update_modules(readings);
        session
    }

    pub fn address_base(&self) -> u32 {
        self.planner.address_base
    }

    pub fn set_delay(&mut self, delay: Duration, readings: &mut Readings) {
        self.planner.delay = delay;
        self.plan_all(readings);
    }

    fn plan_all(&mut self, readings: &mut Readings) {
        self.plan_own();
        self.plan_modules(readings);
    }

    /// Plans again if `settings` have changed. No request may be in flight, because the blocks' indices change.
    pub fn update_settings(&mut self, settings: &Arc<UpsSettings>, readings: &mut Readings, now: Instant) {
        if !Arc::ptr_eq(settings, &self.planner.settings) {
            self.planner.settings = settings.clone();
            self.schedule.set_periods(settings, now);
            self.windows.may_select = settings.may_select_modules();
            self.plan_all(readings);
        }
    }

    pub fn load(&self) -> f64 {
        self.schedule.load(&self.blocks, &self.planner)
    }

    /// Why the UPS counts as gone, if it does.
    pub fn failure(&self, now: Instant) -> Option<RequestError> {
        let is_given_up = |block: &Block| block.state.health.retries().is_some();
        let only_refuses = self.first_values_due.is_some_and(|due| now >= due)
            && matches!(self.last_failure, RequestError::UnclearException(_));
        match self.unanswered {
            Some(Unanswered { count, error }) if count >= self.planner.tries() => Some(error),
            _ if only_refuses => Some(self.last_failure),
            _ if !self.blocks.is_empty() && self.blocks.iter().all(is_given_up) => Some(self.last_failure),
            _ => self.suspicion?.failure(now),
        }
    }

    /// Whether each point that the UPS's own keys depend on has been read or given up.
    pub fn has_own_values(&self, readings: &Readings) -> bool {
        let layout = &self.planner.layout;
        let cells = readings.cells(layout, &layout.dependencies.own, 0);
        self.blocks.iter().any(|block| block.state.has_data())
            && cells.into_iter().all(|cell| readings.is_settled(cell))
    }

    pub fn has_all_values(&self, readings: &Readings) -> bool {
        self.blocks.iter().flat_map(Block::cells).all(|cell| readings.is_settled(cell))
    }

    /// Makes the alarms and measurements due now, after a status change or a command.
    pub fn refresh_details(&mut self) {
        for block in self.blocks.iter_mut().filter(|block| matches!(block.class, Class::Alarms | Class::Measurements)) {
            block.state.refresh_early();
        }
    }

    /// Plans the UPS's own points, and the points that show which slots hold a module.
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
        self.replace(Owner::Ups, self.planner.plan(cells, slot));
    }

    /// Plans again if a module was added or removed.
    pub fn update_modules(&mut self, readings: &mut Readings) {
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
        self.replace(Owner::Modules, blocks);
        // An unchanged block keeps its last read time. If it now covers a new module's points, it must be read soon.
        for block in &mut self.blocks {
            if !block.cells().all(|cell| readings.is_settled(cell)) {
                block.state.read_at = None;
            }
        }
    }

    /// Replaces the blocks of `owner`. A new block inherits from the old blocks at its addresses.
    fn replace(&mut self, owner: Owner, mut new: Vec<Block>) {
        for block in &mut new {
            block.owner = owner;
            let same = self.blocks.iter().find(|old| (old.space, old.span) == (block.space, block.span));
            let old = same.map(|old| old.state).unwrap_or_default();
            if let Health::Refused { .. } = old.health {
                block.state = old;
                continue;
            }
            let had_values = |old: &Block| {
                old.space == block.space && old.span.overlaps(block.span) && old.state.last.content == Content::Values
            };
            let content = if self.blocks.iter().any(had_values) { Content::Values } else { old.last.content };
            block.state = BlockState { read_at: old.read_at, ..BlockState::default() };
            block.state.last.content = content;
        }
        self.blocks.retain(|block| block.owner != owner);
        self.blocks.append(&mut new);
        self.schedule.note_plan(&self.blocks, &self.planner);
        self.windows.reset_selection();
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
        let Choice { reason, blocks: due } = match self.due_blocks(readings, is_online, now) {
            Next::Now(choice) => choice,
            Next::WaitUntil(time) => return Next::WaitUntil(time),
        };
        let first = due.first().copied();
        let partial = first.and_then(|index| self.partial_read(index, reason, ledger, readings, now));
        if let Some((attempt, request)) = partial.or_else(|| self.pick_safe_read(first, ledger, now)) {
            let reason = if first == Some(attempt.index) { reason } else { Reason::Ordinary };
            return Next::Now((Attempt { reason, ..attempt }, request));
        }
        // No read is safe until an outstanding request expires, so the due blocks count as failed.
        for index in due {
            self.block_failed(index, RequestError::Unmatched, readings, now);
            self.blocks[index].state.retry_at.get_or_insert(now + FIRST_RETRY);
        }
        Next::WaitUntil(now + BUSY_PAUSE)
    }

    fn due_blocks(&mut self, readings: &Readings, is_online: bool, now: Instant) -> Next<Choice> {
        // After a timeout, the schedule is ignored. With no due block, `pick_safe_read` takes the least risky read, and
        // prefers blocks that work. That tells a dead UPS from a dead block.
        if self.unanswered.is_some() {
            return Next::Now(Choice { reason: Reason::Ordinary, blocks: Vec::new() });
        }
        if let Some(index) = self.cross_check_block() {
            return Next::Now(Choice { reason: Reason::Ordinary, blocks: vec![index] });
        }
        // While one block is being read through the selector, the other windows wait.
        let selecting = self.windows.in_progress.as_ref().map(|(index, _)| *index);
        let may_read = |index: usize| {
            self.blocks[index].space.window.is_none() || selecting.is_none_or(|selecting| selecting == index)
        };
        let situation = Situation { planner: &self.planner, wanted: readings.wanted(), is_online, now };
        self.schedule.choose(&self.blocks, may_read, &situation)
    }

    /// A read of the `preferred` block, padded if necessary, if its reply can't be mistaken for a late one. Failing
    /// that, the least risky read of any block. `None` if every read is unsafe.
    fn pick_safe_read(&self, preferred: Option<usize>, ledger: &Ledger, now: Instant) -> Option<(Attempt, Request)> {
        let rate = |index| self.attempt(index, ledger, now);
        let preferred_shape = match preferred.map(rate) {
            Some((Risk::None | Risk::OldRepeat | Risk::Contested, attempt, request)) => {
                return Some((attempt, request));
            }
            other => other.map(|(.., request)| request.response_head()),
        };
        // A reply of an unused shape clears the whole ledger, so the block need not be due.
        let mut probes: Vec<usize> =
            (0..self.blocks.len()).filter(|&index| self.blocks[index].space.window.is_none()).collect();
        // Prefer blocks that work. Of those that have never been read, a short one is the least likely to be ignored.
        probes.sort_by_key(|&index| {
            let Block { state, span, class, .. } = &self.blocks[index];
            (state.failures, state.read_at.is_none().then(|| span.count()), *class)
        });
        // Repeating an outstanding read leaves its shape in the ledger, so it can't free `preferred_shape`.
        let may_repeat = |request: &Request| self.blocks.len() == 1 || preferred_shape != Some(request.response_head());
        let is_safe =
            |(risk, _, request): &(_, _, _)| *risk < Risk::Repeat || (*risk == Risk::Repeat && may_repeat(request));
        let (_, attempt, request) =
            preferred.into_iter().chain(probes).map(rate).filter(is_safe).min_by_key(|(risk, ..)| *risk)?;
        Some((attempt, request))
    }

    fn attempt(&self, index: usize, ledger: &Ledger, now: Instant) -> (Risk, Attempt, Request) {
        let block = &self.blocks[index];
        let method = self.method(block);
        let (risk, span, request) = match (method, block.space.window) {
            (Some(Method::Vendor(function)), _) => self.planner.least_risky_read(block, Some(function), ledger, now),
            (Some(Method::Selector { selector, echo }), Some((module, window))) => match self
                .windows
                .step(window, module)
            {
                Step::Select => {
                    let request =
                        Request::WriteRegister { address: self.planner.wire_address(selector), value: module.into() };
                    (ledger.risk(&request, now), block.span, request)
                }
                Step::Read => self.planner.least_risky_read(block, None, ledger, now),
                Step::Check { .. } | Step::Recheck { .. } => {
                    let item = Item { cell: Cell { module, slot: 0 }, span: Span::new(echo, 1) };
                    self.planner.least_risky_read(&Block::new(block.space, block.class, vec![item]), None, ledger, now)
                }
            },
            _ => self.planner.least_risky_read(block, None, ledger, now),
        };
        (risk, Attempt { index, span, method, sent_at: now, reason: Reason::Ordinary, is_partial: false }, request)
    }

    /// Empty for a read of a selector's echo, which is not part of the block.
    pub fn exact_registers(&self, attempt: &Attempt) -> Vec<bool> {
        let block = &self.blocks[attempt.index];
        if block.span.overlaps(attempt.span) {
            block.exact_registers(&self.planner.layout, attempt.span)
        } else {
            Vec::new()
        }
    }

    pub fn sent(&mut self, attempt: &Attempt) {
        self.schedule.note_sent(attempt.reason, attempt.sent_at);
    }
}
