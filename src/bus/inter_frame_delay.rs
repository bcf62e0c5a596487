//! Learns the inter-frame delay of a unit that ignores any request which comes too soon after a reply.
//!
//! A noisy line also loses some early requests, so the delay is raised only if most of them are ignored.

use std::time::{Duration, Instant};

use tracing::info;

const STEPS: [Duration; 5] = [millis(25), millis(60), millis(125), millis(250), millis(500)];
/// The delay is raised when ignored requests outnumber answered ones by this many. The reverse confirms the delay.
const MAJORITY: i8 = 3;
/// The most that answered requests count for, so that a long good run does not hide a new problem.
const MAX_CREDIT: i8 = 20;
/// Two pauses that differ by less than this count as equal.
const JITTER: Duration = millis(8);

const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// How long the line was quiet before a request.
#[derive(Clone, Copy)]
struct Pause {
    since_own_reply: Duration,
    since_any_reply: Duration,
}

#[derive(Default)]
pub struct InterFrameDelay {
    needed: Duration,
    /// Whether learning is off, because the user has set the delay or the longest step has not helped.
    is_fixed: bool,
    /// Ignored requests minus answered ones, counting only those that came after a short pause.
    balance: i8,
    /// The pause before the last ignored request.
    too_short: Duration,
    /// Set if the unit has answered its last request.
    replied_at: Option<Instant>,
    /// The pause before the current request, if that request can teach us anything.
    pause: Option<Pause>,
    /// Whether the delay has been raised, but not yet confirmed and logged.
    is_unconfirmed: bool,
    /// Reply lengths in bytes: the one now expected, the longest that came, and the shortest that did not.
    expected_len: usize,
    longest_answered: usize,
    shortest_ignored: Option<usize>,
}

impl InterFrameDelay {
    pub fn fixed(gap: Duration) -> Self {
        Self { needed: gap, is_fixed: true, ..Self::default() }
    }

    pub fn needed(&self) -> Duration {
        self.needed
    }

    /// `last_reply` is the time of the last reply from any unit on the line.
    pub fn note_request(&mut self, response_len: usize, last_reply: Instant, now: Instant) {
        self.expected_len = response_len;
        let since = |time| now.saturating_duration_since(time);
        let pause = |own| Pause { since_own_reply: since(own), since_any_reply: since(last_reply) };
        self.pause = if self.is_fixed { None } else { self.replied_at.take().map(pause) };
    }

    /// `least` is the pause that the bus already keeps before every request.
    pub fn note_answer(&mut self, unit: u8, least: Duration, now: Instant) {
        self.replied_at = Some(now);
        self.longest_answered = self.longest_answered.max(self.expected_len);
        if self.pause.is_some_and(|pause| pause.since_own_reply <= self.too_short.max(least) + JITTER) {
            self.balance = (self.balance - 1).max(-MAX_CREDIT);
        }
        // Some units ignore long reads. If only long reads were lost, splitting them has helped, and not the delay.
        if self.shortest_ignored.is_some_and(|shortest| shortest > self.longest_answered) {
            if self.balance == -MAX_CREDIT && std::mem::take(&mut self.is_unconfirmed) {
                self.needed = Duration::ZERO;
            }
        } else if self.balance <= -MAJORITY && std::mem::take(&mut self.is_unconfirmed) {
            let delay = self.needed.as_millis();
            info!(
                "unit {unit} ignores a request that comes right after a reply, so the line now rests for {delay} ms after each; `gap: {delay}ms` sets that from the start"
            );
        }
    }

    pub fn note_silence(&mut self) {
        let longest = STEPS[STEPS.len() - 1];
        let Some(pause) = self.pause.filter(|pause| pause.since_any_reply < longest + JITTER) else { return };
        (self.balance, self.too_short) = (self.balance + 1, pause.since_any_reply);
        self.shortest_ignored = Some(self.expected_len.min(self.shortest_ignored.unwrap_or(usize::MAX)));
        if self.balance >= MAJORITY {
            let longer = STEPS.into_iter().find(|step| *step > self.needed.max(self.too_short));
            (self.is_fixed, self.is_unconfirmed) = (longer.is_none(), longer.is_some());
            // The unit is known to need a delay, so one more ignored request is enough for the next step.
            (self.needed, self.balance) = (longer.unwrap_or_default(), MAJORITY - 1);
        }
    }
}
