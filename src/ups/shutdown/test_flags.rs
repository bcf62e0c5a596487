//! Tells a battery test from a flag that was left standing, which would hide a real discharge.

use std::time::{Duration, Instant};

use super::hold::{Hold, Seen};

/// A test that has not begun to discharge by then is not going to.
const MAX_WAIT: Duration = Duration::from_secs(60);
/// No test outlives an outage that is more than a flicker.
const MAX_OUTAGE: Duration = Duration::from_secs(10);
/// What a test may take beyond its stated length. A short one states none, and takes 10 to 20 s.
const MAX_OVERRUN: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub struct TestFlags {
    /// A flag that rises by itself is stale from the start.
    pub own_tests_only: bool,
    flags: Vec<TestFlag>,
    /// Of a test of ours, until that has ended.
    ordered_at: Option<Instant>,
    /// Of our last test, unless it runs until the battery is low.
    length: Option<Duration>,
}

#[derive(Clone, Copy, Debug, Default)]
struct TestFlag {
    up_since: Option<Instant>,
    has_discharged: bool,
    idle: Hold,
    outage: Hold,
    is_stale: bool,
}

impl TestFlags {
    /// Whether any of `flags` is up and not stale.
    pub fn follow(&mut self, flags: &[Option<bool>], discharge: Seen<bool>, outage: Seen<bool>, now: Instant) -> bool {
        self.flags.resize_with(flags.len(), TestFlag::default);
        let is_expected = !self.own_tests_only || self.ordered_at.is_some_and(|ordered| now < ordered + MAX_WAIT);
        // Without the UPS's word, nothing else tells a test from a discharge that began in its place.
        let longest = self.length.filter(|_| self.own_tests_only).map(|length| length + MAX_OVERRUN);
        let mut is_testing = false;
        for (flag, &is_up) in self.flags.iter_mut().zip(flags) {
            match is_up {
                Some(true) => {
                    flag.is_stale |= flag.up_since.is_none() && !is_expected;
                    let since = *flag.up_since.get_or_insert(now);
                    flag.is_stale |= longest.is_some_and(|longest| now >= since + longest);
                    is_testing |= flag.follow(discharge, outage, now);
                }
                // Such a flag rests on the input, and a flicker of that doesn't end the test.
                Some(false) if self.own_tests_only && flag.up_since.is_some() && discharge.value == Some(true) => {
                    flag.follow(discharge, outage, now);
                }
                Some(false) if std::mem::take(flag).has_discharged => self.ordered_at = None,
                Some(false) | None => {}
            }
        }
        is_testing
    }

    /// Servers have been told to stop, and no flag that stands now may take that back.
    pub fn spoil(&mut self) {
        self.flags.iter_mut().for_each(|flag| flag.is_stale = true);
    }

    /// A test of ours that has not begun no longer will.
    pub fn call_off(&mut self) {
        self.ordered_at = None;
    }

    /// We have started a test, so a flag that stands means what it says again.
    pub fn renew(&mut self, length: Option<Duration>, now: Instant) {
        // The UPS may run the earlier test instead, if that has not begun or not ended.
        let may_yet_begin = self.ordered_at.is_some_and(|ordered| now < ordered + MAX_WAIT);
        let is_running = self.flags.iter().any(|flag| flag.up_since.is_some() && !flag.is_stale);
        self.length = if may_yet_begin || is_running { self.length.zip(length).map(|(a, b)| a.max(b)) } else { length };
        self.flags.clear();
        self.ordered_at = Some(now);
    }
}

impl TestFlag {
    fn follow(&mut self, discharge: Seen<bool>, outage: Seen<bool>, now: Instant) -> bool {
        self.has_discharged |= discharge.value == Some(true);
        let patience = if self.has_discharged { Duration::ZERO } else { MAX_WAIT };
        self.is_stale |= self.idle.follow(discharge.inverted(), patience, now);
        self.is_stale |= self.outage.follow(outage, MAX_OUTAGE, now);
        !self.is_stale
    }
}
