//! Learns how long a unit stays deaf after a reply.
//!
//! Such a unit ignores every request that comes too soon. A noisy line loses some of them too, so only a
//! majority counts.

use std::time::{Duration, Instant};

use tracing::info;

const STEPS: [Duration; 5] = [millis(25), millis(60), millis(125), millis(250), millis(500)];
/// So many more ignored requests than answered ones raise the rest. As many answered ones prove it.
const MAJORITY: i8 = 3;
/// The most that a good past counts for.
const MAX_CREDIT: i8 = 20;
/// Two pauses that differ by less are the same.
const JITTER: Duration = millis(8);

const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// The quiet ahead of a request.
#[derive(Clone, Copy)]
struct Pause {
    since_own_reply: Duration,
    since_any_reply: Duration,
}

#[derive(Default)]
pub struct Rest {
    needed: Duration,
    /// The user has set the rest, or none has helped.
    is_fixed: bool,
    /// Ignored requests less answered ones, of those that came in haste.
    balance: i8,
    /// The pause ahead of the last ignored request.
    too_short: Duration,
    /// Set if the unit has answered its last request.
    replied_at: Option<Instant>,
    pause: Option<Pause>,
    is_untold: bool,
    /// The lengths of replies: of the one that is awaited, the longest that came, and the shortest that didn't.
    awaited: usize,
    longest_answered: usize,
    shortest_ignored: Option<usize>,
}

impl Rest {
    pub fn fixed(gap: Duration) -> Self {
        Self { needed: gap, is_fixed: true, ..Self::default() }
    }

    pub fn needed(&self) -> Duration {
        self.needed
    }

    /// `last_reply` is that of any unit on the line.
    pub fn note_request(&mut self, response_len: usize, last_reply: Instant, now: Instant) {
        self.awaited = response_len;
        let since = |time| now.saturating_duration_since(time);
        let pause = |own| Pause { since_own_reply: since(own), since_any_reply: since(last_reply) };
        self.pause = self.replied_at.take().filter(|_| !self.is_fixed).map(pause);
    }

    /// `least` is what the line keeps anyway.
    pub fn note_answer(&mut self, unit: u8, least: Duration, now: Instant) {
        self.replied_at = Some(now);
        self.longest_answered = self.longest_answered.max(self.awaited);
        if self.pause.is_some_and(|pause| pause.since_own_reply <= self.too_short.max(least) + JITTER) {
            self.balance = (self.balance - 1).max(-MAX_CREDIT);
        }
        // Some units ignore long reads. If only those were lost, it is the poller's splitting that has helped.
        if self.shortest_ignored.is_some_and(|shortest| shortest > self.longest_answered) {
            if self.balance == -MAX_CREDIT && std::mem::take(&mut self.is_untold) {
                self.needed = Duration::ZERO;
            }
        } else if self.balance <= -MAJORITY && std::mem::take(&mut self.is_untold) {
            let rest = self.needed.as_millis();
            info!(
                "unit {unit} ignores a request that comes right after a reply, so the line now rests for {rest} ms after each; `gap: {rest}ms` sets that from the start"
            );
        }
    }

    pub fn note_silence(&mut self) {
        let longest = STEPS[STEPS.len() - 1];
        let Some(pause) = self.pause.filter(|pause| pause.since_any_reply < longest + JITTER) else { return };
        (self.balance, self.too_short) = (self.balance + 1, pause.since_any_reply);
        self.shortest_ignored = Some(self.awaited.min(self.shortest_ignored.unwrap_or(usize::MAX)));
        if self.balance >= MAJORITY {
            let longer = STEPS.into_iter().find(|step| *step > self.needed.max(self.too_short));
            (self.is_fixed, self.is_untold) = (longer.is_none(), longer.is_some());
            // The need has been shown, so one more ignored request is enough for the next step.
            (self.needed, self.balance) = (longer.unwrap_or_default(), MAJORITY - 1);
        }
    }
}
