//! Keeps the line idle for a quarter of the time, because a UPS's monitor board is slow and has other work.
//!
//! The budget uses measured times, so a slow UPS is asked less often. It applies from 9600 baud up, unless the user has
//! shortened a period.

use std::time::{Duration, Instant};

pub const BUSY_SHARE: f64 = 0.75;
/// The largest share for the status rounds, however slow the UPS is, so that time is left for the other reads.
const ROUNDS_SHARE: f64 = 0.42;
/// The limit on idle time that is saved up, and on idle time that is still due.
const MAX_BALANCE: Duration = Duration::from_millis(500);

pub struct Budget {
    /// When the line will have been idle for its share.
    free_at: Instant,
    /// The line time of the current round, and of the four before it.
    rounds: [Duration; 5],
}

impl Budget {
    pub fn new(now: Instant) -> Self {
        Self { free_at: now, rounds: Default::default() }
    }

    /// The earliest time for a read that is not urgent.
    pub fn free_at(&self) -> Instant {
        self.free_at
    }

    pub fn note_round(&mut self) {
        self.rounds.rotate_right(1);
        self.rounds[0] = Duration::ZERO;
    }

    /// Records a read that occupied the line for `busy`, starting at `sent`.
    pub fn spend(&mut self, sent: Instant, busy: Duration, is_of_round: bool) {
        let from = sent.checked_sub(MAX_BALANCE).map_or(self.free_at, |earliest| earliest.max(self.free_at));
        self.free_at = (from + busy.div_f64(BUSY_SHARE)).min(sent + busy + MAX_BALANCE);
        if is_of_round {
            self.rounds[0] += busy;
        }
    }

    /// The shortest status period that keeps the rounds within their share. Full rounds and mains-only reads may
    /// alternate, so this averages the two. It takes the quicker of two samples of each, to ignore one slow reply.
    pub fn shortest_period(&self) -> Duration {
        let [_, a, b, earlier_a, earlier_b] = self.rounds;
        ((a.min(earlier_a) + b.min(earlier_b)) / 2).div_f64(ROUNDS_SHARE)
    }
}
