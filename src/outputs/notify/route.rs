//! Everything that the bridge keeps for one target: what it was told, what waits for it, and how its delivery goes.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Instant;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::change::Change;
use super::condition::Subject;
use super::joiner::Joiner;
use super::message::{MAX_MAIL_TEXT_BYTES, MAX_SHORT_TEXT_BYTES, Message};
use super::notice::{Notice, Origin};
use super::outbox::Outbox;
use super::retries::{Failure, FailureKind, Retries};
use super::settings::{Kind, Target};
use super::situation::Situation;
use super::subscription::{Open, Subscription};
use crate::handle::TargetHealth;
use crate::store::List;
use crate::ups::Moment;

/// A person gets a longer backlog as one summary.
const MAX_SEPARATE_MESSAGES: usize = 4;
/// The number of the [`Head`] in the saved list. All others are the outbox's.
const HEAD: i64 = i64::MIN;
pub const UNREAD_FILE: &str = "its token, password or CA file can't be read; a warning in the log names the file";

/// The store keeps this as JSON, which is part of its format: a new field needs `#[serde(default)]`.
#[derive(Default, Serialize, Deserialize)]
struct Head {
    open: Vec<(Subject, Open)>,
    unreported_drops: u64,
}

/// One try at a delivery.
pub struct Parcel {
    pub target: Arc<Target>,
    /// `None` is a heartbeat.
    pub message: Option<Message>,
    /// Set if a mail has already reached its other recipients.
    pub only_for: Option<Vec<String>>,
}

struct InFlight {
    /// `None` is a heartbeat.
    numbers: Option<RangeInclusive<i64>>,
    reported_drops: u64,
}

pub struct Route {
    pub target: Arc<Target>,
    pub subscription: Subscription,
    pub retries: Retries,
    joiner: Joiner,
    outbox: Outbox,
    in_flight: Option<InFlight>,
    /// A mail that only some recipients have got, and the others.
    partly_sent: Option<(RangeInclusive<i64>, Vec<String>)>,
    last_heartbeat: Option<Instant>,
    sent: u64,
    dropped: u64,
    unreported_drops: u64,
    /// The store has yet to be given a change.
    is_dirty: bool,
}

impl Route {
    pub fn new(target: Arc<Target>) -> Self {
        let (subscription, retries, joiner, outbox, in_flight, partly_sent, last_heartbeat) = Default::default();
        let (sent, dropped, unreported_drops, is_dirty) = Default::default();
        Self {
            target,
            subscription,
            retries,
            joiner,
            outbox,
            in_flight,
            partly_sent,
            last_heartbeat,
            sent,
            dropped,
            unreported_drops,
            is_dirty,
        }
    }

    /// Applies a reload, which may have mended the target, or moved the store to a new file.
    pub fn set_target(&mut self, target: Arc<Target>) {
        self.target = target;
        self.is_dirty |= self.outbox.len() > 0 || !self.subscription.open.is_empty();
        self.retries.prompt();
    }

    pub fn wants(&self, change: &Change) -> bool {
        self.target.kind != Kind::Heartbeat && self.subscription.wants(change, self.target.level)
    }

    /// Queues a change that the target [`wants`](Self::wants).
    pub fn add(&mut self, change: Change, ups: Option<Origin>, zone: TimeZone, now: Instant) {
        let before = self.subscription.record(&change, ups.as_ref().map(|ups| ups.id.clone()));
        let modules = change.modules;
        let notice = Notice::new(change, before, ups, zone);
        if self.target.kind != Kind::Webhook {
            self.joiner.add(&notice, modules, now);
        }
        let dropped = self.outbox.add(notice, now);
        self.count_dropped(dropped, "its outbox is full");
        if self.target.kind == Kind::Webhook {
            self.outbox.join(|_| None, now);
            self.retries.prompt();
        }
        self.is_dirty = true;
    }

    /// Stops owing the end of a condition whose subject has left the configuration.
    pub fn forget(&mut self, subject: &Subject) {
        self.is_dirty |= self.subscription.open.remove(subject).is_some();
    }

    /// Makes a message of the waiting notices if it is time, or if `is_exiting`.
    pub fn join(&mut self, situation_of: impl FnMut(&str) -> Option<Arc<Situation>>, is_exiting: bool, now: Instant) {
        if self.joiner.due_at().is_some_and(|time| now >= time || is_exiting) {
            self.joiner.note_message(now);
            self.outbox.join(situation_of, now);
            self.retries.prompt();
            self.is_dirty = true;
        }
    }

    /// The next delivery, if one is due. Its outcome must be passed to [`finish`](Self::finish).
    pub fn take_parcel(&mut self, are_all_upss_read: bool, now: Instant) -> Option<Parcel> {
        if self.in_flight.is_some() {
            return None;
        }
        let target = self.target.clone();
        if target.kind == Kind::Heartbeat {
            if !are_all_upss_read || self.next_heartbeat().is_some_and(|time| now < time) {
                return None;
            }
            (self.last_heartbeat, self.in_flight) = (Some(now), Some(InFlight { numbers: None, reported_drops: 0 }));
            return Some(Parcel { target, message: None, only_for: None });
        }
        let expired = self.outbox.remove_expired(now);
        self.count_dropped(expired, "they are 7 days old");
        // One recipient's full mailbox must not hold back the next message to the others.
        if let Some((numbers, _)) =
            self.partly_sent.take_if(|(numbers, _)| self.outbox.has_message_after(*numbers.end()))
        {
            self.outbox.remove(&numbers);
            self.is_dirty = true;
        }
        self.retries.next_try(now).filter(|time| now >= *time)?;

        let max_separate = if target.kind == Kind::Webhook { usize::MAX } else { MAX_SEPARATE_MESSAGES };
        let max_bytes = if target.kind == Kind::Mail { MAX_MAIL_TEXT_BYTES } else { MAX_SHORT_TEXT_BYTES };
        let batch = self.outbox.next(max_separate, now)?;
        let message = Message::of(&batch, self.unreported_drops, max_bytes)?;
        let only_for = self.partly_sent.clone().filter(|(numbers, _)| *numbers == batch.numbers).map(|(_, rest)| rest);
        self.in_flight = Some(InFlight { numbers: Some(batch.numbers), reported_drops: self.unreported_drops });
        Some(Parcel { target, message: Some(message), only_for })
    }

    pub fn finish(&mut self, outcome: Result<(), Failure>, now: Instant) {
        let Some(InFlight { numbers, reported_drops }) = self.in_flight.take() else { return };
        let label = self.target.label();
        match (outcome.as_ref().err(), self.retries.problem()) {
            (Some(failure), known) if known != Some(&failure.cause) => {
                warn!("can't send to the {label}: {}", failure.cause)
            }
            (None, Some(_)) => info!("sending to the {label} works again"),
            _ => {}
        }
        let kind = outcome.as_ref().err().map(|failure| failure.kind.clone());
        self.retries.note(outcome, now);
        if matches!(kind, None | Some(FailureKind::Partial { .. })) && self.partly_sent.is_none() {
            self.sent += 1;
            self.unreported_drops = self.unreported_drops.saturating_sub(reported_drops);
        }
        let Some(numbers) = numbers else { return };
        match kind {
            Some(FailureKind::Temporary { .. }) => return,
            Some(FailureKind::TargetRefuses) if self.partly_sent.is_none() => return,
            Some(FailureKind::Partial { retry_for }) if !retry_for.is_empty() => {
                self.partly_sent = Some((numbers, retry_for));
                return;
            }
            Some(FailureKind::MessageRefused) => {
                let count = self.outbox.remove(&numbers);
                self.count_dropped(count, "it has refused their message");
            }
            _ => drop(self.outbox.remove(&numbers)),
        }
        (self.partly_sent, self.is_dirty) = (None, true);
    }

    fn count_dropped(&mut self, count: usize, cause: &str) {
        if count > 0 {
            warn!("events for the {} are dropped, because {cause}: {count}", self.target.label());
            (self.dropped, self.unreported_drops) = (self.dropped + count as u64, self.unreported_drops + count as u64);
            self.is_dirty = true;
        }
    }

    fn next_heartbeat(&self) -> Option<Instant> {
        Some(self.retries.next_heartbeat(self.last_heartbeat? + self.target.every))
    }

    /// The next time at which something is due, if that is after `now`.
    pub fn wake_at(&self, now: Instant) -> Option<Instant> {
        let times = [self.joiner.due_at(), self.retries.next_try(now), self.next_heartbeat()];
        times.into_iter().flatten().filter(|time| *time > now).min()
    }

    pub fn is_sending(&self) -> bool {
        self.in_flight.as_ref().is_some_and(|in_flight| in_flight.numbers.is_some())
    }

    pub fn health(&self) -> TargetHealth {
        let unread = self.target.transport.is_none().then_some(UNREAD_FILE);
        TargetHealth {
            number: self.target.number,
            kind: self.target.kind.to_string(),
            label: self.target.label(),
            problem: unread.or(self.retries.problem()).map(String::from),
            waiting: self.outbox.len(),
            sent: self.sent,
            dropped: self.dropped,
        }
    }

    /// The list for the store, if it has changed since the last call.
    pub fn take_saved(&mut self) -> Option<List> {
        if !std::mem::take(&mut self.is_dirty) {
            return None;
        }
        let open = self.subscription.open.iter().map(|(subject, open)| (subject.clone(), open.clone())).collect();
        let head = serde_json::to_string(&Head { open, unreported_drops: self.unreported_drops }).unwrap_or_default();
        let mut list = self.outbox.save();
        list.insert(HEAD, head.into());
        Some(list)
    }

    /// Takes what an earlier run has saved. If the store was slow, what this run has told the target is newer.
    pub fn restore(&mut self, mut saved: List, now: Moment) {
        let head: Head = saved.remove(&HEAD).and_then(|json| serde_json::from_str(&json).ok()).unwrap_or_default();
        for (subject, open) in head.open {
            self.subscription.open.entry(subject).or_insert(open);
        }
        self.unreported_drops += head.unreported_drops;
        let dropped = self.outbox.restore(&saved, now);
        self.count_dropped(dropped, "they don't fit its outbox, or can't be read");
        self.is_dirty |= !saved.is_empty();
    }
}
