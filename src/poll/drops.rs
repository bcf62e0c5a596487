//! Tracks how often a UPS drops a request by chance, and allows such a UPS more failures in a row.

/// With one request in ten dropped, this many failures in a row happen once in decades.
const MAX_TRIES: u32 = 10;

/// One bit for each of the last 128 answered reads: whether it needed a retry.
#[derive(Clone, Copy, Default)]
pub struct DropHistory(u128);

impl DropHistory {
    pub fn note_answer(&mut self, was_repeated: bool) {
        self.0 = self.0 << 1 | u128::from(was_repeated);
    }

    /// Adds one try to `least` for each drop. The first drop is not counted, because any line loses a request now and
    /// then.
    pub fn tries(self, least: u32) -> u32 {
        (least + self.0.count_ones().saturating_sub(1)).min(MAX_TRIES).max(least)
    }
}
