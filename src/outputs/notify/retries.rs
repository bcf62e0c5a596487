//! Decides when a target is tried next, and keeps what is wrong with it.

use std::time::{Duration, Instant};

use crate::backoff::Backoff;

const BACKOFF: Backoff = Backoff { first: Duration::from_secs(1), max: Duration::from_secs(30) };
/// A longer `Retry-After` is cut to this, so that a wrong one can't silence a target for days.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(3600);
/// A refusal is tried only after these delays. A proxy may answer 404 while the service behind it still boots.
const DELAYS_AFTER_REFUSAL: [Duration; 3] =
    [Duration::from_secs(60), Duration::from_secs(600), Duration::from_secs(3600)];
/// A target that can't be reached for this long counts as broken, though it is still tried.
const MAX_TIME_AWAY: Duration = Duration::from_secs(900);

#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub kind: FailureKind,
    /// The cause and its fix. It never holds any part of the URL.
    pub cause: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FailureKind {
    Temporary {
        retry_after: Option<Duration>,
    },
    /// The target takes no message until someone mends it.
    TargetRefuses,
    /// The target does not take this message, but may take the next.
    MessageRefused,
    /// A mail has reached only some recipients. These are the ones for whom the server has asked for another try.
    Partial {
        retry_for: Vec<String>,
    },
}

impl Failure {
    pub fn new(kind: FailureKind, cause: impl Into<String>) -> Self {
        Self { kind, cause: cause.into() }
    }

    pub fn temporary(cause: impl Into<String>) -> Self {
        Self::new(FailureKind::Temporary { retry_after: None }, cause)
    }

    pub fn is_temporary(&self) -> bool {
        match &self.kind {
            FailureKind::Temporary { .. } => true,
            FailureKind::Partial { retry_for } => !retry_for.is_empty(),
            FailureKind::TargetRefuses | FailureKind::MessageRefused => false,
        }
    }
}

#[derive(Clone, Copy, Default)]
enum NextTry {
    #[default]
    Now,
    At(Instant),
    /// Only with the next message, a reload or a restart.
    WhenPrompted,
}

#[derive(Default)]
pub struct Retries {
    next: NextTry,
    /// The end of the target's `Retry-After`.
    not_before: Option<Instant>,
    failures: u32,
    refusals: usize,
    /// The last failure, and since when every try has failed.
    failing: Option<(Failure, Instant)>,
    /// The time of the last failure, even if a try has succeeded since.
    failed_at: Option<Instant>,
    /// The first success since the last failure, or since the start.
    pub working_since: Option<Instant>,
}

impl Retries {
    /// `None` if no try is planned.
    pub fn next_try(&self, now: Instant) -> Option<Instant> {
        let planned = match self.next {
            NextTry::Now => now,
            NextTry::At(time) => time,
            NextTry::WhenPrompted => return None,
        };
        Some(planned.max(self.not_before.unwrap_or(now)))
    }

    /// The time of a heartbeat that is `usual` if all is well. A temporary failure is retried sooner, so that one
    /// lost request raises no alarm.
    pub fn next_heartbeat(&self, usual: Instant) -> Instant {
        let planned = match (self.next, &self.failing) {
            (NextTry::At(retry), Some((failure, _))) if failure.is_temporary() => retry.min(usual),
            _ => usual,
        };
        planned.max(self.not_before.unwrap_or(planned))
    }

    /// Allows a try at once, unless the target has asked for a pause.
    pub fn prompt(&mut self) {
        self.next = NextTry::Now;
    }

    pub fn note(&mut self, outcome: Result<(), Failure>, now: Instant) {
        let Err(failure) = outcome else {
            *self =
                Self { working_since: self.working_since.or(Some(now)), failed_at: self.failed_at, ..Self::default() };
            return;
        };
        (self.failed_at, self.working_since) = (Some(now), None);
        self.next = if failure.kind == FailureKind::TargetRefuses {
            self.refusals = self.refusals.saturating_add(1);
            DELAYS_AFTER_REFUSAL.get(self.refusals - 1).map_or(NextTry::WhenPrompted, |delay| NextTry::At(now + *delay))
        } else if failure.is_temporary() {
            self.failures = self.failures.saturating_add(1);
            NextTry::At(now + BACKOFF.delay(self.failures - 1))
        } else {
            NextTry::Now
        };
        if let FailureKind::Temporary { retry_after: Some(delay) } = failure.kind {
            self.not_before = Some(now + delay.min(MAX_RETRY_AFTER));
        }
        let since = self.failing.take().map_or(now, |(_, since)| since);
        self.failing = Some((failure, since));
    }

    pub fn problem(&self) -> Option<&str> {
        self.failing.as_ref().map(|(failure, _)| failure.cause.as_str())
    }

    fn is_refusing(&self) -> bool {
        self.failing.as_ref().is_some_and(|(failure, _)| !failure.is_temporary())
    }

    /// Whether the target of `other` should hear that this one is broken. While both fail, the network is probably
    /// down, and the news would arrive only when it is no longer true.
    pub fn is_broken_beside(&self, other: &Self, now: Instant) -> bool {
        let is_away = self.failing.as_ref().is_some_and(|(_, since)| now >= *since + MAX_TIME_AWAY);
        let has_failed_alone = other.failed_at.is_none() || self.failed_at > other.working_since;
        other.failing.is_none() && (self.is_refusing() || (is_away && has_failed_alone))
    }
}
