//! Which block is read next.
//!
//! The status blocks are read as one round, once a period. Other reads go in between if they end in
//! time. One always may follow a round, so neither side starves on a line that is too slow. On such a
//! line, every second round is only a glance at the mains. What a conclusion waits for goes first.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::block::{Block, Shown};
use super::budget::{BUSY_SHARE, Budget};
use super::{Next, Planner};
use crate::mapping::{Cell, Class, Periods};
use crate::ups::UpsSettings;

/// A status round may be late by a fifth of its period, which lets the reads in between be longer.
const SLACK_DIVISOR: u32 = 5;
/// And by this much for the reads that a conclusion waits for.
const SLACK_FOR_WANTED: Duration = Duration::from_millis(300);
/// After so many of those, another read gets a turn.
const MAX_WANTED_IN_A_ROW: u32 = 16;
/// Until the UPS is online, rounds would only delay that.
const PERIOD_AT_START: Duration = Duration::from_secs(3);
/// With a very short period, glances stand in for the rounds for this long.
const MAX_GLANCING: Duration = Duration::from_millis(200);
/// A read is cut down to some of its points only if it then takes at most this share of the time.
const WORTH_CUTTING: f64 = 0.8;

/// Urgency is a block's age in periods, plus these. They are finite, so that age wins in the end.
const PULLED: f64 = 1.0;
const MISSED: f64 = 2.0;
const UNREAD_MODULE: f64 = 1.5;

/// Why a block is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    StartOfRound,
    RestOfRound,
    Glance,
    Wanted,
    Ordinary,
}

pub struct Choice {
    pub turn: Turn,
    /// The best first.
    pub blocks: Vec<usize>,
}

pub struct Schedule {
    periods: Periods,
    /// Only on a line that is to be spared.
    budget: Option<Budget>,
    /// The registers behind `mains_failure`.
    pub mains: Vec<Cell>,
    /// The line is too slow for the periods, and a glance saves time.
    may_glance: bool,
    planned_at: Instant,
    round_started: Option<Instant>,
    /// Of the last round or glance.
    beat: Option<Instant>,
    /// Nothing has happened since that.
    follows_round: bool,
    wanted_in_a_row: u32,
}

/// What a choice rests on, besides the blocks.
pub struct Situation<'a> {
    pub planner: &'a Planner,
    pub wanted: &'a BTreeSet<Cell>,
    pub is_online: bool,
    pub now: Instant,
}

impl Schedule {
    pub fn new(settings: &UpsSettings, mains: Vec<Cell>, now: Instant) -> Self {
        Self {
            periods: settings.periods,
            budget: settings.spares_line.then(|| Budget::new(now)),
            mains,
            may_glance: false,
            planned_at: now,
            round_started: None,
            beat: None,
            follows_round: false,
            wanted_in_a_row: 0,
        }
    }

    pub fn set_periods(&mut self, settings: &UpsSettings, now: Instant) {
        self.periods = settings.periods;
        self.budget = settings.spares_line.then(|| self.budget.take().unwrap_or_else(|| Budget::new(now)));
    }

    /// The time between two rounds, if there are any.
    pub fn slot(&self, blocks: &[Block], planner: &Planner) -> Option<Duration> {
        let round = Some(round_cost(blocks, planner)).filter(|cost| !cost.is_zero())?;
        Some(with_slack(self.periods.of(Class::Status)).saturating_sub(round))
    }

    /// To be called with each new plan.
    pub fn note_plan(&mut self, blocks: &[Block], planner: &Planner) {
        self.may_glance = false;
        let is_cheap = |glance: Duration| glance <= round_cost(blocks, planner).mul_f64(WORTH_CUTTING);
        self.may_glance =
            self.load(blocks, planner) > BUSY_SHARE && self.glance_cost(blocks, planner).is_some_and(is_cheap);
    }

    /// The share of the line's time that the periods ask for.
    pub fn load(&self, blocks: &[Block], planner: &Planner) -> f64 {
        let round = round_cost(blocks, planner);
        let glance = self.glance_cost(blocks, planner).filter(|_| self.may_glance).unwrap_or(round);
        let others = blocks.iter().filter(|block| !matches!(block.class, Class::Status | Class::Once));
        ((round + glance) / 2).div_duration_f64(with_slack(self.periods.of(Class::Status)))
            + others.map(|block| cost(block, planner).div_duration_f64(self.periods.of(block.class))).sum::<f64>()
    }

    fn glance_cost(&self, blocks: &[Block], planner: &Planner) -> Option<Duration> {
        let block = status_blocks(blocks).find(|block| self.holds_mains(block))?;
        Some(cost(cut(block, |cell| self.mains.contains(&cell), planner).as_ref().unwrap_or(block), planner))
    }

    fn holds_mains(&self, block: &Block) -> bool {
        !self.mains.is_empty() && self.mains.iter().all(|mains| block.cells().any(|cell| cell == *mains))
    }

    pub fn note_sent(&mut self, turn: Turn, now: Instant) {
        if let Turn::StartOfRound | Turn::Glance = turn {
            self.beat = Some(now);
            self.budget.iter_mut().for_each(Budget::note_round);
        }
        match turn {
            Turn::StartOfRound => self.round_started = Some(now),
            Turn::Wanted => self.wanted_in_a_row += 1,
            Turn::Ordinary => self.wanted_in_a_row = 0,
            Turn::RestOfRound | Turn::Glance => {}
        }
        self.follows_round = is_of_round(turn);
    }

    /// The read has been answered, and has kept the line from `sent` for so long.
    pub fn note_answered(&mut self, turn: Turn, sent: Instant, busy: Duration) {
        self.budget.iter_mut().for_each(|budget| budget.spend(sent, busy, is_of_round(turn)));
    }

    /// `may_read` leaves out blocks that have to wait for something other than time.
    pub fn choose(
        &mut self,
        blocks: &[Block],
        may_read: impl Fn(usize) -> bool,
        situation: &Situation<'_>,
    ) -> Next<Choice> {
        let now = situation.now;
        let readable: Vec<usize> = (0..blocks.len()).filter(|&index| may_read(index)).collect();
        let those = |is_meant: &dyn Fn(&Block) -> bool| -> Vec<usize> {
            readable.iter().copied().filter(|&index| is_meant(&blocks[index])).collect()
        };
        let mut round = those(&|block| is_in_rounds(block, now));
        round.sort_by_cached_key(|&index| (!self.holds_mains(&blocks[index]), blocks[index].state.read_at));
        let is_left = |index: &usize| self.round_started.is_some() && blocks[*index].state.read_at < self.round_started;
        let left: Vec<usize> = round.iter().copied().filter(is_left).collect();
        if !left.is_empty() {
            return Next::Now(Choice { turn: Turn::RestOfRound, blocks: left });
        }

        let period = self.period(situation);
        let round_due = self.beat.map_or(now, |beat| beat + period);
        let is_in_time = |index: usize, slack: Duration| {
            self.follows_round || round.is_empty() || now + cost(&blocks[index], situation.planner) <= round_due + slack
        };
        let mut wanted = those(&|block| self.is_awaited(block, situation));
        wanted.sort_by_cached_key(|&index| {
            let block = &blocks[index];
            let is_only_unread = block.class != Class::Status && !has_wanted(block, situation.wanted);
            (is_only_unread, block.class, block.state.read_at)
        });
        let mut due: Vec<(f64, usize)> = (those(&|block| block.class != Class::Status && !is_done(block)).into_iter())
            .filter_map(|index| Some((self.urgency(&blocks[index], now)?, index)))
            .collect();
        due.sort_by(|a, b| b.0.total_cmp(&a.0));
        let due: Vec<usize> = due.into_iter().map(|(_, index)| index).collect();

        let must_yield = self.wanted_in_a_row >= MAX_WANTED_IN_A_ROW && situation.is_online && !due.is_empty();
        if let Some(&first) = wanted.first().filter(|_| !must_yield) {
            let is_first_round = self.beat.is_none() && !round.is_empty();
            let may_go = !is_first_round && is_in_time(first, SLACK_FOR_WANTED);
            return Next::Now(if may_go {
                Choice { turn: Turn::Wanted, blocks: wanted }
            } else {
                self.beat(blocks, round, now)
            });
        }
        let free_at = self.budget.as_ref().filter(|_| situation.is_online && !must_yield).map_or(now, Budget::free_at);
        // Under a budget, short reads that slip in would use up what a long one waits for.
        let considered = if self.budget.is_some() { usize::from(now >= free_at) } else { usize::MAX };
        let fitting: Vec<usize> =
            due.iter().copied().take(considered).filter(|&index| is_in_time(index, period / SLACK_DIVISOR)).collect();
        if !fitting.is_empty() {
            return Next::Now(Choice { turn: Turn::Ordinary, blocks: fitting });
        }
        // With time to spare, the round starts early to make room.
        if !round.is_empty() && (now >= round_due || (!due.is_empty() && self.budget.is_none())) {
            return Next::Now(self.beat(blocks, round, now));
        }
        self.follows_round = false;
        let time = |index: &usize| match &blocks[*index] {
            block if is_in_rounds(block, now) => round_due,
            block if block.class == Class::Status => self.due_at(block),
            block => self.due_at(block).max(free_at),
        };
        Next::WaitUntil(readable.iter().map(time).filter(|&time| time > now).min().unwrap_or(now + period))
    }

    fn period(&self, situation: &Situation<'_>) -> Duration {
        let least =
            if situation.is_online { self.budget.as_ref().map(Budget::shortest_period) } else { Some(PERIOD_AT_START) };
        self.periods.of(Class::Status).max(least.unwrap_or_default())
    }

    /// A glance if it is the turn for one, and else a round.
    fn beat(&self, blocks: &[Block], mut round: Vec<usize>, now: Instant) -> Choice {
        let is_glance = self.may_glance
            && self.round_started.is_some_and(|started| self.beat == Some(started) || now < started + MAX_GLANCING)
            && round.first().is_some_and(|&index| self.holds_mains(&blocks[index]));
        round.truncate(if is_glance { 1 } else { usize::MAX });
        Choice { turn: if is_glance { Turn::Glance } else { Turn::StartOfRound }, blocks: round }
    }

    /// Whether a conclusion, or the UPS's coming online, waits for it.
    fn is_awaited(&self, block: &Block, situation: &Situation<'_>) -> bool {
        let state = block.state;
        let is_unread = state.read_at.is_none() && !(block.class == Class::Modules && state.is_for_modules);
        let is_due_early = block.class == Class::Status && state.is_pulled;
        let is_wanted = has_wanted(block, situation.wanted);
        // Only the shutdown rule asks for points that have been given up, and it can't wait for their back-off.
        if state.given_up.is_some() {
            return is_wanted;
        }
        state.retry_at.is_none_or(|retry| situation.now >= retry) && (is_unread || is_due_early || is_wanted)
    }

    /// A little early, since the block may have to wait for a round.
    fn due_at(&self, block: &Block) -> Instant {
        let period = self.periods.of(block.class);
        let head_start = (period / 10).min(self.periods.of(Class::Status));
        block.state.retry_at.or(block.state.read_at.map(|read| read + period - head_start)).unwrap_or(self.planned_at)
    }

    /// `None` if it isn't due.
    fn urgency(&self, block: &Block, now: Instant) -> Option<f64> {
        let (state, period) = (block.state, self.periods.of(block.class));
        let age = |since: Instant| now.saturating_duration_since(since).div_duration_f64(period);
        if state.retry_at.is_some_and(|retry| now < retry) {
            return None;
        }
        if state.given_up.is_some() {
            return Some(1.0 + age(state.retry_at.unwrap_or(now)));
        }
        let boost = match state.read_at {
            _ if state.misses > 0 => MISSED,
            None => UNREAD_MODULE,
            _ if state.is_pulled => PULLED,
            Some(_) if now >= self.due_at(block) => 0.0,
            Some(_) => return None,
        };
        Some(boost + age(state.read_at.unwrap_or(self.planned_at)))
    }
}

/// The part of `block` that holds the cells which are meant, if reading only that saves time.
pub fn cut(block: &Block, is_meant: impl Fn(Cell) -> bool, planner: &Planner) -> Option<Block> {
    let items: Vec<_> = block.items.iter().copied().filter(|item| is_meant(item.cell)).collect();
    let part = (!items.is_empty()).then(|| Block::new(block.space, block.class, items))?;
    (cost(&part, planner) <= cost(block, planner).mul_f64(WORTH_CUTTING)).then_some(part)
}

fn with_slack(period: Duration) -> Duration {
    period + period / SLACK_DIVISOR
}

fn cost(block: &Block, planner: &Planner) -> Duration {
    planner.cost(block.space.table, block.span.count())
}

fn status_blocks(blocks: &[Block]) -> impl Iterator<Item = &Block> {
    blocks.iter().filter(|block| block.class == Class::Status)
}

fn round_cost(blocks: &[Block], planner: &Planner) -> Duration {
    status_blocks(blocks).map(|block| cost(block, planner)).sum()
}

fn is_in_rounds(block: &Block, now: Instant) -> bool {
    block.class == Class::Status && block.state.retry_at.is_none_or(|retry| now >= retry)
}

/// What is read once is read again if it was blank or partly unknown, as on a board that is still starting.
fn is_done(block: &Block) -> bool {
    let state = block.state;
    let is_whole = state.shown == Shown::Values && !state.has_unknown;
    block.class == Class::Once && is_whole && state.read_at.is_some() && state.misses == 0
}

fn has_wanted(block: &Block, wanted: &BTreeSet<Cell>) -> bool {
    !wanted.is_empty() && block.cells().any(|cell| wanted.contains(&cell))
}

fn is_of_round(turn: Turn) -> bool {
    matches!(turn, Turn::StartOfRound | Turn::RestOfRound | Turn::Glance)
}
