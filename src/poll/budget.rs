//! Keeps a quarter of the line's time free, since a UPS's monitor board is slow and has other work.

use std::time::{Duration, Instant};

pub const BUSY_SHARE: f64 = 0.75;
/// The rounds get no more, however slow the UPS is, so that some is left for the other reads.
const ROUNDS_SHARE: f64 = 0.42;
/// How much idle time can be saved up, and how much can be owed.
const MAX_BALANCE: Duration = Duration::from_millis(500);

pub struct Budget {
    /// When the line will have been idle for its share.
    even_at: Instant,
    /// How long the present round has kept the line, and the four before it.
    rounds: [Duration; 5],
}

impl Budget {
    pub fn new(now: Instant) -> Self {
        Self { even_at: now, rounds: Default::default() }
    }

    /// When a read that can wait may go.
    pub fn free_at(&self) -> Instant {
        self.even_at
    }

    pub fn note_round(&mut self) {
        self.rounds.rotate_right(1);
        self.rounds[0] = Duration::ZERO;
    }

    /// A read has kept the line from `sent` for so long.
    pub fn spend(&mut self, sent: Instant, busy: Duration, is_of_round: bool) {
        let from = sent.checked_sub(MAX_BALANCE).map_or(self.even_at, |earliest| earliest.max(self.even_at));
        self.even_at = (from + busy.div_f64(BUSY_SHARE)).min(sent + busy + MAX_BALANCE);
        self.rounds[0] += if is_of_round { busy } else { Duration::ZERO };
    }

    /// Rounds and glances may alternate. Of each it takes the quicker, so that one late reply delays no other.
    pub fn shortest_period(&self) -> Duration {
        let [_, a, b, earlier_a, earlier_b] = self.rounds;
        ((a.min(earlier_a) + b.min(earlier_b)) / 2).div_f64(ROUNDS_SHARE)
    }
}
