//! Applies a reply, or a failure, to its block. Below, "three" stands for `Planner::tries`.
//!
//! - After three unanswered requests in a row, the UPS is offline.
//! - After three failures of one block, its points are unknown, and it is retried with a back-off. If it times out
//!   while other blocks answer, `split.rs` halves it first.
//! - After "illegal address" or "illegal value", the block is halved until the refused registers are found. The rest is
//!   joined again, and the refused registers are retried with a back-off.
//! - A table that must be read whole is never halved. If models differ in its length, the next length is tried.
//! - "Busy" counts as a failure of the block, which is retried after a short pause.

use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::partial::nonzero_register;
use super::{Attempt, BUSY_PAUSE, FIRST_RETRY, PollSession, Unanswered};
use crate::backoff::Backoff;
use crate::mapping::{Cell, Class, Value};
use crate::modbus::{Exception, Response};
use crate::poll::block::{Block, BlockState, Content, Health, LastReply, Owner, Refresh};
use crate::poll::schedule::Reason;
use crate::poll::window::{Method, Step};
use crate::poll::{MAX_FAILURES, Reply, RequestError, diagnosis, is_an_answer};
use crate::ups::{Loss, Readings};

/// The parts of a refused block keep their last values for this long while they wait to be tried.
const MAX_SEARCH: Duration = Duration::from_secs(3);
const FAILED_BACKOFF: Backoff = Backoff { first: FIRST_RETRY, max: Duration::from_secs(8) };
/// For the parts of a split block. Many of them may get no reply, and each try costs a timeout.
const SPLIT_BACKOFF: Backoff = Backoff { first: FIRST_RETRY, max: Duration::from_secs(60) };
const REFUSED_BACKOFF: Backoff = Backoff { first: Duration::from_secs(4), max: Duration::from_secs(60) };
/// Replaces the other back-offs for a status block, because an outage goes unseen until that block is read.
const STATUS_BACKOFF: Backoff = Backoff { first: Duration::from_millis(250), max: Duration::from_secs(2) };

impl PollSession {
    /// Extends or ends the run of unanswered requests.
    pub fn count_unanswered(&mut self, reply: &Reply) {
        self.unanswered = match reply {
            Err(error) if !is_an_answer(reply) => Some(Unanswered {
                count: self.unanswered.map_or(1, |run| run.count + 1),
                error: diagnosis::more_informative(self.unanswered.map(|run| run.error), *error),
            }),
            _ => None,
        };
    }

    pub fn finish(&mut self, attempt: &Attempt, reply: Reply, readings: &mut Readings, now: Instant) {
        self.count_unanswered(&reply);
        if matches!(reply, Ok(Response::Values(_))) {
            let busy = now.saturating_duration_since(attempt.sent_at) + self.planner.settings.line.frame_gap();
            self.schedule.note_answered(attempt.reason, attempt.sent_at, busy);
        }
        match (attempt.method, self.blocks[attempt.index].space.window) {
            (Some(Method::Selector { echo, .. }), _) => self.finish_step(attempt, echo, reply, readings, now),
            (Some(Method::Vendor(_)), Some((_, window))) if self.windows.note_vendor_reply(window, &reply) => {
                if self.windows.method(window) == Method::Unavailable {
                    self.plan_modules(readings);
                }
            }
            _ => self.finish_read(attempt, reply, readings, now),
        }
        self.expire_untried(readings, now);
        let is_searching =
            |class| self.blocks.iter().any(|block| block.class == class && block.state.search.untried_since.is_some());
        // Each piece of the status read delays all other reads, so the working pieces are joined again.
        if self.fragmented.take_if(|class| !is_searching(*class)).is_some() {
            self.plan_own();
        }
        if !self.newly_refused.is_empty() && self.blocks.iter().all(|block| block.state.search.untried_since.is_none())
        {
            self.report_refusals();
        }
    }

    /// Makes the untried parts of a refused block unknown if the search takes so long that their values are stale.
    fn expire_untried(&self, readings: &mut Readings, now: Instant) {
        let is_overdue =
            |block: &&Block| block.state.search.untried_since.is_some_and(|since| now >= since + MAX_SEARCH);
        let overdue = self.blocks.iter().filter(is_overdue).flat_map(Block::cells);
        let old: Vec<Cell> = overdue.filter(|&cell| readings.is_settled(cell)).collect();
        readings.lose(old, Loss::ReadFailed);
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
            "the UPS refuses {places} as an illegal address or function, so these stay unknown: {keys}; in your own mapping, check their addresses and `address_base`; if this UPS lacks them, set `hidden: true` on them"
        );
    }

    /// Handles the reply to one step of a read through the selector.
    fn finish_step(&mut self, attempt: &Attempt, echo: u32, reply: Reply, readings: &mut Readings, now: Instant) {
        let index = attempt.index;
        let Some((module, window)) = self.blocks[index].space.window else { return };
        let step = self.windows.step(window, module);
        // `None` if the reply does not include the echo register.
        let is_selected = match (&reply, echo.checked_sub(attempt.span.start)) {
            (Ok(Response::Values(words)), Some(offset)) => {
                words.get(offset as usize).map(|&word| word == u16::from(module))
            }
            _ => None,
        };
        self.windows.reset_selection();
        let next = match (step, reply, is_selected) {
            (Step::Select, Ok(Response::Written), _) => Some(Step::Check { tries: 0 }),
            (Step::Check { .. }, _, Some(true)) => Some(Step::Read),
            (Step::Check { tries }, _, Some(false)) if tries + 1 < MAX_FAILURES => {
                Some(Step::Check { tries: tries + 1 })
            }
            (Step::Read, Ok(Response::Values(words)), None) => Some(Step::Recheck { read: attempt.span, words }),
            (Step::Read, refusal @ Ok(Response::Exception(_)), _) => {
                return self.finish_read(attempt, refusal, readings, now);
            }
            (Step::Read, Ok(Response::Values(words)), Some(true)) => {
                self.windows.selected = Some((window, module));
                return self.accept(attempt, &words, readings);
            }
            (Step::Recheck { read, words }, _, Some(true)) => {
                self.windows.selected = Some((window, module));
                return self.accept(&Attempt { span: read, ..attempt.clone() }, &words, readings);
            }
            _ => None,
        };
        match next {
            Some(step) => self.windows.in_progress = Some((index, step)),
            None => self.block_failed(index, RequestError::Unmatched, readings, now),
        }
    }

    fn finish_read(&mut self, attempt: &Attempt, reply: Reply, readings: &mut Readings, now: Instant) {
        let index = attempt.index;
        if attempt.is_partial && self.rejects_partial(attempt, &reply, readings) {
            return;
        }
        let is_suspect = !attempt.is_partial && self.check_suspect(index, &reply, readings, now);
        let block = &mut self.blocks[index];
        let state = &mut block.state;
        match reply {
            Ok(Response::Values(_)) if is_suspect => {
                (state.read_at, state.refresh) = (Some(attempt.sent_at), Refresh::OnSchedule);
            }
            Ok(Response::Values(words)) => self.accept(attempt, &words, readings),
            Ok(Response::Exception(
                exception @ (Exception::ILLEGAL_FUNCTION | Exception::ILLEGAL_ADDRESS | Exception::ILLEGAL_VALUE),
            )) => {
                let is_first = !std::mem::replace(&mut state.search.has_seen_refusal, true);
                if is_suspect {
                    (state.read_at, state.refresh) = (Some(attempt.sent_at), Refresh::OnSchedule);
                } else if attempt.span != block.span {
                    // The exception may be about the padding.
                    self.block_failed(index, RequestError::UnclearException(exception), readings, now);
                } else if !(is_first && block.class == Class::Status) {
                    self.refused(index, exception, readings, now);
                }
            }
            Ok(Response::Exception(exception)) => {
                self.block_failed(index, RequestError::UnclearException(exception), readings, now);
                self.blocks[index].state.retry_at.get_or_insert(now + BUSY_PAUSE);
            }
            Ok(_) => self.block_failed(index, RequestError::Unmatched, readings, now),
            Err(error) if self.should_split(attempt, error) => self.split(index, readings),
            Err(error) => self.block_failed(index, error, readings, now),
        }
    }

    fn accept(&mut self, attempt: &Attempt, words: &[u16], readings: &mut Readings) {
        let layout = self.planner.layout.clone();
        let block = &mut self.blocks[attempt.index];
        let values = block.decode(&layout, attempt.span, words);
        let has_unknown = values.iter().any(|(_, value)| matches!(value, Value::Unknown));
        readings.note_reply(attempt.sent_at);
        self.first_values_due = None;
        let changed = readings.record(values);
        readings.lose(block.cells_beyond(), Loss::Refused);
        let is_status = |cell: &Cell| layout.polled.contains(&(cell.reference(), Class::Status));
        let has_status_changed = block.class == Class::Status && changed.iter().any(is_status);
        if attempt.span.covers(block.span) {
            let was = block.state;
            let content = Content::of(block.space.table, words);
            let nonzero_register = nonzero_register(block, &self.schedule.mains, attempt.span, words);
            let last = LastReply { content, has_unknown, nonzero_register };
            block.state = BlockState { read_at: Some(attempt.sent_at), last, ..BlockState::default() };
            let was_working = matches!(was.health, Health::Working);
            if !was_working {
                info!("{} can be read again", describe(block));
            }
            self.planner.drops.note_answer(was_working && was.failures > 0);
            // If refusals or timeouts turn out to be temporary, the pieces that they caused are joined again.
            match was.health {
                Health::Refused { .. } => {
                    self.planner.forget_refusals();
                    self.plan_all(readings);
                }
                Health::GivenUp { .. } if was.search.timeout_splits > 0 => {
                    self.planner.splits.clear();
                    self.plan_all(readings);
                }
                _ => {}
            }
        }
        if has_status_changed {
            self.refresh_details();
            // A mains-only read has left the rest of the status unread.
            if attempt.reason == Reason::MainsOnlyRead {
                let is_older =
                    |block: &&mut Block| block.class == Class::Status && block.state.read_at < Some(attempt.sent_at);
                self.blocks.iter_mut().filter(is_older).for_each(|block| block.state.refresh_early());
            }
        }
    }

    /// Halves a refused block, or marks it as refused if halving can't help.
    fn refused(&mut self, index: usize, exception: Exception, readings: &mut Readings, now: Instant) {
        self.last_failure = RequestError::UnclearException(exception);
        let block = &mut self.blocks[index];
        block.state.search.untried_since.get_or_insert(now);
        if exception != Exception::ILLEGAL_FUNCTION
            && let Some(halves) = block.halves()
        {
            self.blocks.splice(index..=index, halves);
            return self.windows.reset_selection();
        }
        if usize::from(block.state.search.other_lengths) + 1 < self.planner.try_next_length(block) {
            block.state.search.other_lengths += 1;
            block.state.last.content = Content::Refusal;
            return block.state.refresh_early();
        }
        if block.is_whole {
            // Some models lack a table, and its mapping then does without it.
            if block.state.health.retries().is_none() {
                info!(
                    "the UPS has no table at {} {}, so its points stay unknown",
                    block.space.table.name(),
                    block.span.start
                );
            }
        } else if self.planner.mark_refused(block) {
            self.newly_refused.push(block.clone());
            if block.owner == Owner::Ups {
                self.fragmented = Some(self.fragmented.map_or(block.class, |class| class.min(block.class)));
            }
        }
        let state = &mut block.state;
        state.note_failure(1);
        let retries = state.health.retries().unwrap_or(0);
        (state.health, state.search.untried_since, state.last.content) =
            (Health::Refused { retries }, None, Content::Refusal);
        state.retry_at = Some(now + retry_delay(block.class, REFUSED_BACKOFF, retries));
        readings.lose(block.cells(), Loss::Refused);
    }

    pub(super) fn block_failed(&mut self, index: usize, error: RequestError, readings: &mut Readings, now: Instant) {
        self.last_failure = error;
        let is_answering = self.unanswered.is_none_or(|run| run.count < 2);
        let (block, tries) = (&mut self.blocks[index], self.planner.tries());
        let state = &mut block.state;
        state.search.untried_since = None;
        state.note_failure(tries);
        let backoff = if state.search.timeout_splits > 0 { SPLIT_BACKOFF } else { FAILED_BACKOFF };
        state.retry_at = state.health.retries().map(|retries| now + retry_delay(block.class, backoff, retries));
        match state.health {
            Health::Working => {}
            Health::GivenUp { .. } => readings.lose(block.cells(), Loss::ReadFailed),
            Health::Refused { .. } => readings.lose(block.cells(), Loss::Refused),
        }
        // A UPS may ignore a read of the wrong length instead of refusing it.
        if error.is_silence() && block.state.health.retries().is_some() {
            self.planner.try_next_length(block);
        }
        if block.state.health.retries() == Some(0) && is_answering {
            warn!(
                "{} failed {tries} times in a row, so its points are unknown; `--log trace` shows each frame",
                describe(block)
            );
        }
    }
}

fn retry_delay(class: Class, backoff: Backoff, retries: u32) -> Duration {
    if class == Class::Status { STATUS_BACKOFF.delay(retries) } else { backoff.delay(retries) }
}

pub(super) fn describe(block: &Block) -> String {
    let addresses = crate::text::Range { first: block.span.start, last: block.span.end - 1 };
    let module = block.space.window.map(|(module, _)| format!(" of module {module}")).unwrap_or_default();
    format!("{} {addresses}{module}", block.space.table.name())
}
