//! Exponential back-off: the one way in which the delay between retries grows.

use std::time::Duration;

/// A delay that doubles after each failure, up to a limit.
#[derive(Clone, Copy, Debug)]
pub struct Backoff {
    pub first: Duration,
    pub max: Duration,
}

impl Backoff {
    /// The delay before the next try. `retries` is the number of retries made so far, so 0 gives `first`.
    pub fn delay(self, retries: u32) -> Duration {
        self.first.saturating_mul(2_u32.saturating_pow(retries)).min(self.max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delay_doubles_up_to_its_limit_and_never_overflows() {
        let backoff = Backoff { first: Duration::from_millis(250), max: Duration::from_secs(3) };
        let delays = [0, 1, 2, 3, 4, 40, u32::MAX].map(|retries| backoff.delay(retries).as_millis());
        assert_eq!(delays, [250, 500, 1000, 2000, 3000, 3000, 3000]);
    }
}
