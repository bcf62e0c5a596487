//! A sign that is believed only once a later read repeats it.

use std::time::{Duration, Instant};

/// A value that may be unknown, and when it was read.
#[derive(Clone, Copy, Debug)]
pub struct Seen<T> {
    pub value: Option<T>,
    pub read_at: Instant,
}

impl Seen<bool> {
    pub fn inverted(self) -> Self {
        Self { value: self.value.map(|is_up| !is_up), ..self }
    }
}

/// Since when a sign has been up. An unknown read neither breaks that nor confirms it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hold {
    since: Option<Instant>,
    /// The sign was seen to be down before that.
    was_down: bool,
}

impl Hold {
    /// Whether the sign is still up in a read made over `time` after it rose.
    pub fn follow(&mut self, sign: Seen<bool>, time: Duration, now: Instant) -> bool {
        if sign.value == Some(false) {
            *self = Self { since: None, was_down: true };
        }
        sign.value == Some(true) && sign.read_at > *self.since.get_or_insert(now) + time
    }

    pub fn is_running(self) -> bool {
        self.since.is_some()
    }

    /// Whether `time` has passed, for when no read can confirm the sign.
    pub fn has_lasted(self, time: Duration, now: Instant) -> bool {
        self.since.is_some_and(|since| now >= since + time)
    }

    /// Leaves a pause of this length out of the count.
    pub fn postpone(&mut self, pause: Duration) {
        self.since = self.since.map(|since| since + pause);
    }

    /// Forgets a sign that was seen to rise after `time`. Says whether it did.
    pub fn forget_rise_after(&mut self, time: Instant) -> bool {
        let has_risen = self.was_down && self.since.is_some_and(|since| since > time);
        if has_risen {
            *self = Self::default();
        }
        has_risen
    }

    /// Whether the time is over, and only the deciding read is missing.
    pub fn awaits_read(self, read_at: Instant, time: Duration, now: Instant) -> bool {
        self.since.is_some_and(|since| (read_at..=now).contains(&(since + time)))
    }
}
