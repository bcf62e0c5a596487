//! How often a UPS drops a request by chance, and so how many misses in a row are more than that.

/// With one request in ten dropped, so many in a row come once in decades.
const MOST_TRIES: u32 = 10;

/// For each of the last 128 reads that were answered, whether it had to be asked again.
#[derive(Clone, Copy, Default)]
pub struct Drops(u128);

impl Drops {
    pub fn note_answer(&mut self, was_repeated: bool) {
        self.0 = self.0 << 1 | u128::from(was_repeated);
    }

    /// Each drop after the first earns one more try than the mapping's, since any line has a single one.
    pub fn tries(self, least: u32) -> u32 {
        (least + self.0.count_ones().saturating_sub(1)).min(MOST_TRIES).max(least)
    }
}
