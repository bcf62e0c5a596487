//! Adds the output's power up to its energy.

use std::time::{Duration, Instant};

/// It is followed twice a second, so a longer gap means that the process stood still.
const MAX_STEP: Duration = Duration::from_secs(10);

/// Since the bridge started.
#[derive(Debug, Default)]
pub struct Energy {
    joules: f64,
    /// Since the power was last read. It counts only once the next read shows that the contact has lasted.
    unproven: f64,
    last: Option<Sample>,
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub watts: f64,
    pub read_at: Instant,
    pub now: Instant,
}

impl Energy {
    /// `None` while the power is unknown.
    pub fn follow(&mut self, sample: Option<Sample>) {
        let step = std::mem::replace(&mut self.last, sample).zip(sample);
        let Some((last, sample)) = step.filter(|(last, sample)| sample.now <= last.now + MAX_STEP) else {
            self.unproven = 0.0;
            return;
        };
        self.unproven += last.watts.max(0.0) * sample.now.saturating_duration_since(last.now).as_secs_f64();
        if sample.read_at > last.read_at {
            self.joules += std::mem::take(&mut self.unproven);
        }
    }

    pub fn watt_hours(&self) -> f64 {
        (self.joules / 3600.0).floor()
    }
}
