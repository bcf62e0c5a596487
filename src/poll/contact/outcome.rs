//! What a reply, or the lack of one, does to a block.

use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::partial::anchor_in;
use super::{Attempt, BUSY_PAUSE, Contact, FIRST_RETRY};
use crate::backoff::Backoff;
use crate::mapping::{Cell, Class, Value};
use crate::modbus::{Exception, Response};
use crate::poll::block::{Block, BlockState, Shown};
use crate::poll::schedule::Turn;
use crate::poll::window::{Method, Step, Windows};
use crate::poll::{Miss, Reply, diagnosis, is_an_answer};
use crate::ups::{Loss, Readings};

const MAX_SEARCH: Duration = Duration::from_secs(3);
const FAILED_BACKOFF: Backoff = Backoff { first: FIRST_RETRY, max: Duration::from_secs(8) };
/// For the parts of a split block. Many of them may be silent, and each try costs a timeout.
const SPLIT_BACKOFF: Backoff = Backoff { first: FIRST_RETRY, max: Duration::from_secs(60) };
const REFUSED_BACKOFF: Backoff = Backoff { first: Duration::from_secs(4), max: Duration::from_secs(60) };
/// Replaces the others for a status block, because an outage goes unseen until that block is read.
const STATUS_BACKOFF: Backoff = Backoff { first: Duration::from_millis(250), max: Duration::from_secs(2) };

impl Contact {
    /// Counts any request's fate towards the UPS being there.
    pub fn count_miss(&mut self, reply: &Reply) {
        let count = self.misses.map_or(1, |(count, _)| count + 1);
        let miss = reply.as_ref().err().filter(|_| !is_an_answer(reply));
        self.misses = miss.map(|miss| (count, diagnosis::more_telling(self.misses.map(|(_, before)| before), *miss)));
    }

    pub fn finish(&mut self, attempt: &Attempt, reply: Reply, readings: &mut Readings, now: Instant) {
        self.count_miss(&reply);
        if matches!(reply, Ok(Response::Values(_))) {
            let busy = now.saturating_duration_since(attempt.sent_at) + self.planner.frame_gap();
            self.schedule.note_answered(attempt.turn, attempt.sent_at, busy);
        }
        match (attempt.method, self.blocks[attempt.index].space.window) {
            (Some(Method::Selector { echo, .. }), _) => self.finish_step(attempt, echo, reply, readings, now),
            (Some(Method::Vendor(_)), Some((_, window))) if self.windows.judge_vendor_read(window, &reply) => {
                if self.windows.method(window) == Method::Unavailable {
                    self.plan_modules(readings);
                }
            }
            _ => self.finish_read(attempt, reply, readings, now),
        }
        self.expire_untried(readings, now);
        let is_searching =
            |class| self.blocks.iter().any(|block| block.class == class && block.state.untried_since.is_some());
        // Each piece of the status read delays all other reads, so the sound ones are joined again.
        if self.fragmented.take_if(|class| !is_searching(*class)).is_some() {
            self.plan_own();
        }
        if !self.newly_refused.is_empty() && self.blocks.iter().all(|block| block.state.untried_since.is_none()) {
            self.report_refusals();
        }
    }

    /// The search for the refused registers can take long, and what the others last showed is getting old.
    fn expire_untried(&self, readings: &mut Readings, now: Instant) {
        let is_overdue = |block: &&Block| block.state.untried_since.is_some_and(|since| now >= since + MAX_SEARCH);
        let overdue = self.blocks.iter().filter(is_overdue).flat_map(Block::cells);
        let old: Vec<Cell> = overdue.filter(|&cell| readings.is_settled(cell)).collect();
        readings.lose(old, Loss::Missed);
    }

    fn report_refusals(&mut self) {
        const SHOWN: usize = 6;
        let mut blocks = std::mem::take(&mut self.newly_refused);
        blocks.sort_by_key(|block| (block.space, block.span));
        let places: Vec<String> = blocks.iter().map(describe).take(SHOWN).collect();
        let cells: Vec<Cell> = blocks.iter().flat_map(Block::cells).collect();
        let keys: Vec<&str> =
            cells.iter().filter_map(|&cell| Some(&*self.planner.layout.point_at(cell)?.key)).take(SHOWN).collect();
        let more = |count: usize| if count > SHOWN { format!(" and {} more", count - SHOWN) } else { String::new() };
        let (places, keys) = (places.join(", ") + &more(blocks.len()), keys.join(", ") + &more(cells.len()));
        warn!(
            "the UPS refuses {places} as an illegal address or function, so these stay unknown: {keys}; a mapping that extends this one can hide them"
        );
    }

    fn finish_step(&mut self, attempt: &Attempt, echo: u32, reply: Reply, readings: &mut Readings, now: Instant) {
        let index = attempt.index;
        let Some((module, window)) = self.blocks[index].space.window else { return };
        let step = self.windows.step(window, module);
        let shown = match (&reply, echo.checked_sub(attempt.span.start)) {
            (Ok(Response::Values(words)), Some(offset)) => {
                words.get(offset as usize).map(|&shown| shown == u16::from(module))
            }
            _ => None,
        };
        self.windows.reset_visit();
        let next = match (step, reply, shown) {
            (Step::Select, Ok(Response::Written), _) => Some(Step::Check { tries: 0 }),
            (Step::Check { .. }, _, Some(true)) => Some(Step::Read),
            (Step::Check { tries }, _, Some(false)) => Windows::check_again(tries),
            (Step::Read, Ok(Response::Values(words)), None) => Some(Step::Recheck { read: attempt.span, words }),
            (Step::Read, refusal @ Ok(Response::Exception(_)), _) => {
                return self.finish_read(attempt, refusal, readings, now);
            }
            (Step::Read, Ok(Response::Values(words)), Some(true)) => {
                self.windows.shown = Some((window, module));
                return self.accept(attempt, &words, readings);
            }
            (Step::Recheck { read, words }, _, Some(true)) => {
                self.windows.shown = Some((window, module));
                return self.accept(&Attempt { span: read, ..attempt.clone() }, &words, readings);
            }
            _ => None,
        };
        match next {
            Some(step) => self.windows.visit = Some((index, step)),
            None => self.block_failed(index, Miss::OutOfStep, readings, now),
        }
    }

    fn finish_read(&mut self, attempt: &Attempt, reply: Reply, readings: &mut Readings, now: Instant) {
        let index = attempt.index;
        if attempt.is_partial && self.sets_partial_aside(attempt, &reply, readings) {
            return;
        }
        let is_doubted = !attempt.is_partial && self.doubts(index, &reply, readings, now);
        match reply {
            Ok(Response::Values(_)) if is_doubted => {
                let state = &mut self.blocks[index].state;
                (state.read_at, state.is_pulled) = (Some(attempt.sent_at), false);
            }
            Ok(Response::Values(words)) => self.accept(attempt, &words, readings),
            Ok(Response::Exception(
                exception @ (Exception::ILLEGAL_FUNCTION | Exception::ILLEGAL_ADDRESS | Exception::ILLEGAL_VALUE),
            )) => {
                let block = &mut self.blocks[index];
                let is_first = !std::mem::replace(&mut block.state.was_turned_down, true);
                if is_doubted {
                    (block.state.read_at, block.state.is_pulled) = (Some(attempt.sent_at), false);
                } else if attempt.span != block.span {
                    // The padding may be what it refused.
                    self.block_failed(index, Miss::UnclearException(exception), readings, now);
                } else if !(is_first && block.class == Class::Status) {
                    self.refused(index, exception, readings, now);
                }
            }
            Ok(Response::Exception(exception)) => {
                self.block_failed(index, Miss::UnclearException(exception), readings, now);
                self.blocks[index].state.retry_at.get_or_insert(now + BUSY_PAUSE);
            }
            Ok(_) => self.block_failed(index, Miss::OutOfStep, readings, now),
            Err(miss) if self.should_split(attempt, miss) => self.split(index, readings),
            Err(miss) => self.block_failed(index, miss, readings, now),
        }
    }

    fn accept(&mut self, attempt: &Attempt, words: &[u16], readings: &mut Readings) {
        let layout = self.planner.layout.clone();
        let block = &mut self.blocks[attempt.index];
        let values = block.decode(&layout, attempt.span, words);
        let has_unknown = values.iter().any(|(_, value)| matches!(value, Value::Unknown));
        readings.note_reply(attempt.sent_at);
        let moved = readings.record(values);
        let is_status = |cell: &Cell| layout.polled.contains(&(cell.reference(), Class::Status));
        let has_status_moved = block.class == Class::Status && moved.iter().any(is_status);
        let was = block.state;
        if attempt.span.covers(block.span) {
            let shown = Shown::of(block.space.table, words);
            let (read_at, is_for_modules) = (Some(attempt.sent_at), was.is_for_modules);
            let anchor = anchor_in(block, &self.schedule.mains, attempt.span, words);
            block.state = BlockState { shown, read_at, has_unknown, is_for_modules, anchor, ..Default::default() };
            if was.given_up.is_some() {
                info!("{} can be read again", describe(block));
            }
            self.planner.drops.note_answer(was.misses > 0 && was.given_up.is_none());
            // The refusal was passing, so the pieces that it left can be joined again.
            if was.is_refused {
                self.planner.forget_refusals();
            }
            // The same goes for a silence.
            let was_silent = was.splits > 0 && was.given_up.is_some() && !was.is_refused;
            if was_silent {
                self.planner.forget_splits();
            }
            if was.is_refused || was_silent {
                self.plan_own();
                self.plan_modules(readings);
            }
        }
        if has_status_moved {
            self.pull_forward();
            // A glance has left the rest of the status unread.
            let is_older =
                |block: &&mut Block| block.class == Class::Status && block.state.read_at < Some(attempt.sent_at);
            let unread = self.blocks.iter_mut().filter(is_older).filter(|_| attempt.turn == Turn::Glance);
            unread.for_each(|block| block.state.is_pulled = true);
        }
    }

    fn refused(&mut self, index: usize, exception: Exception, readings: &mut Readings, now: Instant) {
        self.last_failure = Miss::UnclearException(exception);
        self.blocks[index].state.untried_since.get_or_insert(now);
        if let Some(halves) = self.blocks[index].halves().filter(|_| exception != Exception::ILLEGAL_FUNCTION) {
            self.blocks.splice(index..=index, halves);
            return self.windows.reset_visit();
        }
        let block = &mut self.blocks[index];
        if self.planner.mark_refused(block) {
            self.newly_refused.push(block.clone());
            self.fragmented =
                self.fragmented.into_iter().chain((!block.state.is_for_modules).then_some(block.class)).min();
        }
        (block.state.is_refused, block.state.untried_since, block.state.shown) = (true, None, Shown::Refusal);
        block.state.note_miss(1);
        block.state.retry_at = Some(now + retry_delay(block, REFUSED_BACKOFF));
        readings.lose(block.cells(), Loss::Refused);
    }

    pub(super) fn block_failed(&mut self, index: usize, miss: Miss, readings: &mut Readings, now: Instant) {
        self.last_failure = miss;
        let is_answering = self.misses.is_none_or(|(count, _)| count < 2);
        let (block, tries) = (&mut self.blocks[index], self.planner.tries());
        block.state.untried_since = None;
        block.state.note_miss(tries);
        let backoff = if block.state.splits > 0 { SPLIT_BACKOFF } else { FAILED_BACKOFF };
        block.state.retry_at = block.state.given_up.map(|_| now + retry_delay(block, backoff));
        if block.state.given_up.is_some() {
            readings.lose(block.cells(), if block.state.is_refused { Loss::Refused } else { Loss::Missed });
        }
        if block.state.given_up == Some(0) && is_answering {
            warn!(
                "{} failed {tries} times in a row, so its points are unknown; `--log trace` shows each frame",
                describe(block)
            );
        }
    }
}

fn retry_delay(block: &Block, backoff: Backoff) -> Duration {
    let backoff = if block.class == Class::Status { STATUS_BACKOFF } else { backoff };
    backoff.delay(block.state.given_up.unwrap_or(0))
}

pub(super) fn describe(block: &Block) -> String {
    let addresses = crate::text::Range { first: block.span.start, last: block.span.end - 1 };
    let module = block.space.window.map(|(module, _)| format!(" of module {module}")).unwrap_or_default();
    format!("{} {addresses}{module}", block.space.table.name())
}
