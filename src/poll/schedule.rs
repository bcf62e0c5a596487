//! Which block is read next.
//!
//! The status blocks are read as one round, once a period. Other reads go in between if they end in
//! time; if the most urgent one wouldn't, the round starts early to make room for it. One other read
//! always follows a round, so neither side starves on a line that is too slow.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::block::Block;
use super::{MAX_MISSES, Next, Planner};
use crate::mapping::{Cell, Class, Periods};

/// A status round may be late by a fifth of its period, which lets the reads in between be longer.
const SLACK_DIVISOR: u32 = 5;

/// Urgency is a block's age in periods, plus these. They are finite, so that age wins in the end.
const WANTED: f64 = 4.0;
const PULLED: f64 = 2.0;
const UNREAD_MODULE: f64 = 1.5;

pub struct Schedule {
    periods: Periods,
    planned_at: Instant,
    round_started: Option<Instant>,
    /// Nothing has happened since a status read.
    follows_round: bool,
}

/// What a choice rests on, besides the blocks.
pub struct Situation<'a> {
    pub planner: &'a Planner,
    pub wanted: &'a BTreeSet<Cell>,
    pub now: Instant,
}

impl Schedule {
    pub fn new(periods: Periods, now: Instant) -> Self {
        Self { periods, planned_at: now, round_started: None, follows_round: false }
    }

    /// The time between two rounds, if there are any.
    pub fn slot(&self, blocks: &[Block], planner: &Planner) -> Option<Duration> {
        let round = blocks
            .iter()
            .filter(|block| block.class == Class::Status)
            .map(|block| cost(block, planner))
            .reduce(|a, b| a + b)?;
        Some(self.longest_period().saturating_sub(round))
    }

    /// The share of the line's time that the periods ask for.
    pub fn load(&self, blocks: &[Block], planner: &Planner) -> f64 {
        let period = |class| if class == Class::Status { self.longest_period() } else { self.periods.of(class) };
        blocks.iter().map(|block| cost(block, planner).div_duration_f64(period(block.class))).sum()
    }

    fn longest_period(&self) -> Duration {
        let period = self.periods.of(Class::Status);
        period + period / SLACK_DIVISOR
    }

    pub fn note_sent(&mut self, blocks: &[Block], index: usize, now: Instant) {
        self.follows_round = blocks[index].class == Class::Status;
        if self.follows_round && !self.is_left_in_round(&blocks[index], now) {
            self.round_started = Some(now);
        }
    }

    fn is_left_in_round(&self, block: &Block, now: Instant) -> bool {
        is_in_rounds(block, now) && self.round_started.is_some() && block.state.read_at < self.round_started
    }

    /// The blocks to try, the best first. `may_read` leaves out blocks that have to wait for something other than time.
    pub fn choose(
        &mut self,
        blocks: &[Block],
        may_read: impl Fn(usize) -> bool,
        situation: &Situation<'_>,
    ) -> Next<Vec<usize>> {
        let now = situation.now;
        let indices = || (0..blocks.len()).filter(|&index| may_read(index));
        let mut round: Vec<usize> = indices().filter(|&index| is_in_rounds(&blocks[index], now)).collect();
        round.sort_by_key(|&index| blocks[index].state.read_at);
        if round.first().is_some_and(|&index| self.is_left_in_round(&blocks[index], now)) {
            return Next::Now(round);
        }

        let mut due: Vec<(f64, usize)> = indices()
            .filter(|&index| blocks[index].class != Class::Status)
            .filter_map(|index| Some((self.urgency(&blocks[index], situation)?, index)))
            .collect();
        due.sort_by(|a, b| b.0.total_cmp(&a.0));
        let is_anything_due = !due.is_empty();
        let round_due = self.round_started.map_or(now, |started| started + self.periods.of(Class::Status));
        let latest_end = self.round_started.map_or(now, |started| started + self.longest_period());
        let fits = |index: &usize| {
            self.follows_round || round.is_empty() || now + cost(&blocks[*index], situation.planner) <= latest_end
        };
        let fitting: Vec<usize> = due.into_iter().map(|(_, index)| index).filter(fits).collect();
        if !fitting.is_empty() {
            return Next::Now(fitting);
        }
        let is_round_wanted = round.iter().any(|&index| is_wanted(&blocks[index], situation.wanted));
        if !round.is_empty() && (is_anything_due || is_round_wanted || now >= round_due) {
            return Next::Now(round);
        }
        self.follows_round = false;
        let times = indices()
            .map(|index| if is_in_rounds(&blocks[index], now) { round_due } else { self.due_at(&blocks[index]) });
        Next::WaitUntil(times.min().unwrap_or(now + self.periods.of(Class::Status)))
    }

    /// A little early, since the block may have to wait for a round.
    fn due_at(&self, block: &Block) -> Instant {
        let period = self.periods.of(block.class);
        let head_start = (period / 10).min(self.periods.of(Class::Status));
        block.state.retry_at.or(block.state.read_at.map(|read| read + period - head_start)).unwrap_or(self.planned_at)
    }

    /// `None` if it isn't due.
    fn urgency(&self, block: &Block, situation: &Situation<'_>) -> Option<f64> {
        let (state, now) = (block.state, situation.now);
        let period = self.periods.of(block.class);
        let age = |since: Instant| now.saturating_duration_since(since).div_duration_f64(period);
        if state.retry_at.is_some_and(|retry| now < retry) {
            return None;
        }
        if state.misses >= MAX_MISSES {
            return Some(1.0 + age(state.retry_at.unwrap_or(now)));
        }
        let boost = match state.read_at {
            _ if is_wanted(block, situation.wanted) => WANTED,
            _ if state.is_pulled || state.misses > 0 => PULLED,
            None if block.class == Class::Modules && state.is_for_modules => UNREAD_MODULE,
            None => WANTED,
            Some(_) if now >= self.due_at(block) => 0.0,
            Some(_) => return None,
        };
        Some(boost + age(state.read_at.unwrap_or(self.planned_at)))
    }
}

fn cost(block: &Block, planner: &Planner) -> Duration {
    planner.cost(block.space.table, block.span.count())
}

fn is_in_rounds(block: &Block, now: Instant) -> bool {
    block.class == Class::Status && block.state.retry_at.is_none_or(|retry| now >= retry)
}

fn is_wanted(block: &Block, wanted: &BTreeSet<Cell>) -> bool {
    !wanted.is_empty() && block.cells().any(|cell| wanted.contains(&cell))
}
