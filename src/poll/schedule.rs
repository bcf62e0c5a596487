//! Picks the block to read next.
//!
//! The status blocks are read together as a *round*, once in each status period. The other blocks are read in between
//! if they end in time, starting with the one that is oldest relative to its period. One of them may always follow a
//! round, so on a line that is too slow all classes stretch evenly and none starves.
//!
//! If the periods need over three quarters of the line, every second round is replaced by a *mains-only read* of the
//! registers behind `mains_failure`. With a status period under 100 ms, more rounds are replaced.
//!
//! *Wanted* blocks go ahead of the others. `mains_failure` is published at once if one read decides it. `status`, a drain
//! and a summary alarm depend on several reads, and change only after those have been repeated. Without that, a battery test would
//! briefly show as an outage. `Readings::wanted` lists the points that are waited for. For
//! `status` these are the points that its rules evaluate just then: `and` and `or` stop at the operand that decides.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::block::{Block, Content, Owner, Refresh};
use super::budget::{BUSY_SHARE, Budget};
use super::{Next, Planner};
use crate::mapping::{Cell, Class, Periods};
use crate::ups::UpsSettings;

/// A status round may be late by a fifth of its period, which lets the reads in between be longer.
const SLACK_DIVISOR: u32 = 5;
/// A status round may be late by this much for wanted reads.
const SLACK_FOR_WANTED: Duration = Duration::from_millis(300);
/// After this many wanted reads in a row, an ordinary read gets a turn.
const MAX_WANTED_IN_A_ROW: u32 = 16;
/// The status period until the UPS is online. More frequent rounds would delay the first full reading.
const PERIOD_AT_START: Duration = Duration::from_secs(3);
/// With a very short period, mains-only reads replace the rounds for this long after each full round.
const MAX_MAINS_ONLY_TIME: Duration = Duration::from_millis(200);
/// A read is cut down to some of its points only if it then takes at most this share of the time.
const MAX_PARTIAL_COST: f64 = 0.8;

/// A block's urgency is its age in periods plus one of these boosts. They are finite, so the oldest block wins in the
/// end.
const BOOST_EARLY: f64 = 1.0;
const BOOST_FAILED: f64 = 2.0;
const BOOST_UNREAD: f64 = 1.5;

/// Why a block is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    StartOfRound,
    RestOfRound,
    MainsOnlyRead,
    Wanted,
    Ordinary,
}

pub struct Choice {
    pub reason: Reason,
    /// The indices of the candidates, the best first.
    pub blocks: Vec<usize>,
}

pub struct Schedule {
    periods: Periods,
    /// `None` if the line may be busy all the time.
    budget: Option<Budget>,
    /// The registers behind `mains_failure`.
    pub mains: Vec<Cell>,
    /// Whether the line is too slow for the periods, and a mains-only read saves time.
    uses_mains_only: bool,
    planned_at: Instant,
    round_started: Option<Instant>,
    /// When the last round or mains-only read started.
    last_start: Option<Instant>,
    /// Whether the last read belonged to a round or was mains-only, and the line has not been idle since.
    follows_round: bool,
    wanted_in_a_row: u32,
}

/// The inputs of [`Schedule::choose`], besides the blocks.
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
            budget: settings.limits_bus_load.then(|| Budget::new(now)),
            mains,
            uses_mains_only: false,
            planned_at: now,
            round_started: None,
            last_start: None,
            follows_round: false,
            wanted_in_a_row: 0,
        }
    }

    pub fn set_periods(&mut self, settings: &UpsSettings, now: Instant) {
        self.periods = settings.periods;
        self.budget = settings.limits_bus_load.then(|| self.budget.take().unwrap_or_else(|| Budget::new(now)));
    }

    /// The free time between two rounds. `None` if there are no status blocks.
    pub fn slot(&self, blocks: &[Block], planner: &Planner) -> Option<Duration> {
        let round = Some(round_cost(blocks, planner)).filter(|cost| !cost.is_zero())?;
        Some(with_slack(self.periods.of(Class::Status)).saturating_sub(round))
    }

    /// Must be called with each new plan.
    pub fn note_plan(&mut self, blocks: &[Block], planner: &Planner) {
        self.uses_mains_only = false;
        let is_cheap = |cost: Duration| cost <= round_cost(blocks, planner).mul_f64(MAX_PARTIAL_COST);
        self.uses_mains_only =
            self.load(blocks, planner) > BUSY_SHARE && self.mains_only_cost(blocks, planner).is_some_and(is_cheap);
    }

    /// The share of the line's time that the periods ask for.
    pub fn load(&self, blocks: &[Block], planner: &Planner) -> f64 {
        let round = round_cost(blocks, planner);
        let second = if self.uses_mains_only { self.mains_only_cost(blocks, planner).unwrap_or(round) } else { round };
        let others = blocks.iter().filter(|block| !matches!(block.class, Class::Status | Class::Once));
        ((round + second) / 2).div_duration_f64(with_slack(self.periods.of(Class::Status)))
            + others.map(|block| cost(block, planner).div_duration_f64(self.periods.of(block.class))).sum::<f64>()
    }

    fn mains_only_cost(&self, blocks: &[Block], planner: &Planner) -> Option<Duration> {
        let block = status_blocks(blocks).find(|block| self.holds_mains(block))?;
        Some(cost(cut(block, |cell| self.mains.contains(&cell), planner).as_ref().unwrap_or(block), planner))
    }

    fn holds_mains(&self, block: &Block) -> bool {
        !self.mains.is_empty() && self.mains.iter().all(|mains| block.cells().any(|cell| cell == *mains))
    }

    pub fn note_sent(&mut self, reason: Reason, now: Instant) {
        if let Reason::StartOfRound | Reason::MainsOnlyRead = reason {
            self.last_start = Some(now);
            self.budget.iter_mut().for_each(Budget::note_round);
        }
        match reason {
            Reason::StartOfRound => self.round_started = Some(now),
            Reason::Wanted => self.wanted_in_a_row += 1,
            Reason::Ordinary => self.wanted_in_a_row = 0,
            Reason::RestOfRound | Reason::MainsOnlyRead => {}
        }
        self.follows_round = is_of_round(reason);
    }

    /// Records an answered read that occupied the line for `busy`, starting at `sent`.
    pub fn note_answered(&mut self, reason: Reason, sent: Instant, busy: Duration) {
        self.budget.iter_mut().for_each(|budget| budget.spend(sent, busy, is_of_round(reason)));
    }

    /// `may_read` excludes the blocks that are waiting for something other than time.
    pub fn choose(
        &mut self,
        blocks: &[Block],
        may_read: impl Fn(usize) -> bool,
        situation: &Situation<'_>,
    ) -> Next<Choice> {
        let now = situation.now;
        let readable: Vec<usize> = (0..blocks.len()).filter(|&index| may_read(index)).collect();
        let select = |is_needed: &dyn Fn(&Block) -> bool| -> Vec<usize> {
            readable.iter().copied().filter(|&index| is_needed(&blocks[index])).collect()
        };
        // A round that has started is finished first.
        let mut round = select(&|block| is_in_rounds(block, now));
        round.sort_by_cached_key(|&index| (!self.holds_mains(&blocks[index]), blocks[index].state.read_at));
        let is_left = |index: &usize| {
            let state = &blocks[*index].state;
            // A block that is given up gets one try in a round. Several would otherwise keep the round from ever ending.
            let has_had_its_try = state.health.retries().is_some() && state.retry_at > self.round_started;
            self.round_started.is_some() && state.read_at < self.round_started && !has_had_its_try
        };
        let left: Vec<usize> = round.iter().copied().filter(is_left).collect();
        if !left.is_empty() {
            return Next::Now(Choice { reason: Reason::RestOfRound, blocks: left });
        }

        let period = self.period(situation);
        let round_due = self.last_start.map_or(now, |last_start| last_start + period);
        let is_in_time = |index: usize, slack: Duration| {
            self.follows_round || round.is_empty() || now + cost(&blocks[index], situation.planner) <= round_due + slack
        };
        let mut wanted = select(&|block| self.is_awaited(block, situation));
        wanted.sort_by_cached_key(|&index| {
            let block = &blocks[index];
            let is_only_unread = block.class != Class::Status && !has_wanted(block, situation.wanted);
            (is_only_unread, block.class, block.state.read_at)
        });
        let mut due: Vec<(f64, usize)> = (select(&|block| block.class != Class::Status && !is_done(block)).into_iter())
            .filter_map(|index| Some((self.urgency(&blocks[index], now)?, index)))
            .collect();
        due.sort_by(|a, b| b.0.total_cmp(&a.0));
        let due: Vec<usize> = due.into_iter().map(|(_, index)| index).collect();

        let must_yield = self.wanted_in_a_row >= MAX_WANTED_IN_A_ROW && situation.is_online && !due.is_empty();
        if !must_yield && let Some(&first) = wanted.first() {
            let is_first_round = self.last_start.is_none() && !round.is_empty();
            let may_go = !is_first_round && is_in_time(first, SLACK_FOR_WANTED);
            return Next::Now(if may_go {
                Choice { reason: Reason::Wanted, blocks: wanted }
            } else {
                self.start_round(blocks, round, now)
            });
        }
        let free_at = match &self.budget {
            Some(budget) if situation.is_online && !must_yield => budget.free_at(),
            _ => now,
        };
        // Under a budget only the most urgent block counts. Shorter reads would use up the time that it waits for.
        let considered = if self.budget.is_some() { usize::from(now >= free_at) } else { usize::MAX };
        let fitting: Vec<usize> =
            due.iter().copied().take(considered).filter(|&index| is_in_time(index, period / SLACK_DIVISOR)).collect();
        if !fitting.is_empty() {
            return Next::Now(Choice { reason: Reason::Ordinary, blocks: fitting });
        }
        // Without a budget, the round starts early if a due block does not fit before it, since one may follow it.
        if !round.is_empty() && (now >= round_due || (!due.is_empty() && self.budget.is_none())) {
            return Next::Now(self.start_round(blocks, round, now));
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

    /// Starts a round, or a mains-only read in its place.
    fn start_round(&self, blocks: &[Block], mut round: Vec<usize>, now: Instant) -> Choice {
        let is_mains_only = self.uses_mains_only
            && self
                .round_started
                .is_some_and(|started| self.last_start == Some(started) || now < started + MAX_MAINS_ONLY_TIME)
            && round.first().is_some_and(|&index| self.holds_mains(&blocks[index]));
        if is_mains_only {
            round.truncate(1);
        }
        Choice { reason: if is_mains_only { Reason::MainsOnlyRead } else { Reason::StartOfRound }, blocks: round }
    }

    /// Whether `block` is wanted, or must be read before the UPS can go online.
    fn is_awaited(&self, block: &Block, situation: &Situation<'_>) -> bool {
        let state = block.state;
        let is_unread = state.read_at.is_none() && !(block.class == Class::Modules && block.owner == Owner::Modules);
        let is_due_early = block.class == Class::Status && state.refresh != Refresh::OnSchedule;
        let is_wanted = has_wanted(block, situation.wanted);
        // Only the shutdown rule asks for points that have been given up, and it can't wait for their back-off.
        if state.health.retries().is_some() {
            return is_wanted;
        }
        state.retry_at.is_none_or(|retry| situation.now >= retry) && (is_unread || is_due_early || is_wanted)
    }

    /// A block falls due a little before its period ends, because it may have to wait for a round.
    fn due_at(&self, block: &Block) -> Instant {
        let period = self.periods.of(block.class);
        let head_start = (period / 10).min(self.periods.of(Class::Status));
        block.state.retry_at.or(block.state.read_at.map(|read| read + period - head_start)).unwrap_or(self.planned_at)
    }

    /// `None` if the block isn't due.
    fn urgency(&self, block: &Block, now: Instant) -> Option<f64> {
        let (state, period) = (block.state, self.periods.of(block.class));
        let age = |since: Instant| now.saturating_duration_since(since).div_duration_f64(period);
        if state.retry_at.is_some_and(|retry| now < retry) {
            return None;
        }
        if state.health.retries().is_some() {
            return Some(1.0 + age(state.retry_at.unwrap_or(now)));
        }
        let boost = match state.read_at {
            _ if state.failures > 0 => BOOST_FAILED,
            None => BOOST_UNREAD,
            _ if state.refresh != Refresh::OnSchedule => BOOST_EARLY,
            Some(_) if now >= self.due_at(block) => 0.0,
            Some(_) => return None,
        };
        Some(boost + age(state.read_at.unwrap_or(self.planned_at)))
    }
}

/// The part of `block` that holds the needed cells, if reading only that part saves enough time.
pub fn cut(block: &Block, is_needed: impl Fn(Cell) -> bool, planner: &Planner) -> Option<Block> {
    let items: Vec<_> = block.items.iter().copied().filter(|item| is_needed(item.cell)).collect();
    if items.is_empty() || block.is_whole {
        return None;
    }
    let part = Block::new(block.space, block.class, items);
    (cost(&part, planner) <= cost(block, planner).mul_f64(MAX_PARTIAL_COST)).then_some(part)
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

/// Whether a `poll: once` block needs no further read. A blank or partly unknown reply does not count, because the
/// monitor board may still be starting.
fn is_done(block: &Block) -> bool {
    let state = block.state;
    let is_whole = state.last.content == Content::Values && !state.last.has_unknown;
    block.class == Class::Once && is_whole && state.read_at.is_some() && state.failures == 0
}

fn has_wanted(block: &Block, wanted: &BTreeSet<Cell>) -> bool {
    !wanted.is_empty() && block.cells().any(|cell| wanted.contains(&cell))
}

fn is_of_round(reason: Reason) -> bool {
    matches!(reason, Reason::StartOfRound | Reason::RestOfRound | Reason::MainsOnlyRead)
}
