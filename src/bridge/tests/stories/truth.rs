//! A UPS as it really is. Times are seconds since the story began.

/// The UPS raises its own flag at this charge.
pub const FLAG_CHARGE: f64 = 15.0;
const RECHARGE_PER_SECOND: f64 = 0.01;
/// The runtime per percent of charge, by the UPS's estimate. The battery has aged, and runs empty sooner.
const SECONDS_PER_PERCENT: f64 = 15.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Test {
    Quick { until: f64 },
    Deep,
}

#[derive(Clone, Copy, Debug)]
pub struct Truth {
    pub now: f64,
    pub has_mains: bool,
    pub has_rectifier: bool,
    pub has_output: bool,
    pub test: Option<Test>,
    /// The discharge goes on until then, although the test is over.
    pub tail_until: f64,
    /// The UPS ends a deep test at this charge.
    pub deep_test_end: f64,
    pub charge: f64,
    pub drain_per_second: f64,
    pub cut_at: Option<f64>,
    pub discharging_for: f64,
}

impl Truth {
    pub fn new(charge: f64, drain_per_second: f64) -> Self {
        Self {
            now: 0.0,
            has_mains: true,
            has_rectifier: true,
            has_output: true,
            test: None,
            tail_until: 0.0,
            deep_test_end: 12.0,
            charge,
            drain_per_second,
            cut_at: None,
            discharging_for: 0.0,
        }
    }

    /// The battery feeds the load because nothing else can.
    pub fn is_draining(&self) -> bool {
        self.has_output && !(self.has_mains && self.has_rectifier)
    }

    pub fn is_discharging(&self) -> bool {
        self.is_draining() || (self.has_output && (self.test.is_some() || self.now < self.tail_until))
    }

    pub fn runtime(&self) -> f64 {
        self.charge * SECONDS_PER_PERCENT
    }

    /// `tail` is how long a test's discharge outlasts the test.
    pub fn advance(&mut self, seconds: f64, tail: f64) {
        self.now += seconds;
        let is_test_over = match self.test {
            Some(Test::Quick { until }) => self.now >= until,
            Some(Test::Deep) => self.charge <= self.deep_test_end,
            None => false,
        };
        if is_test_over || (self.test.is_some() && self.is_draining()) {
            (self.test, self.tail_until) = (None, self.now + tail);
        }
        if self.is_discharging() {
            self.charge = (self.charge - self.drain_per_second * seconds).max(0.0);
            self.discharging_for += seconds;
        } else {
            self.charge = (self.charge + RECHARGE_PER_SECOND * seconds).min(100.0);
            self.discharging_for = 0.0;
        }
        let is_cut = self.cut_at.take_if(|at| self.now >= *at).is_some();
        self.has_output &= !is_cut && self.charge > 0.0;
    }
}
