//! The one gate between every source of commands and the wire. It has no I/O.
//!
//! [`Gate::submit`] takes an order. The poller asks [`Gate::peek`] for a write, and then calls
//! [`Gate::sent`] and [`Gate::finish`]. [`Gate::tick`] moves time on. Each order ends in exactly one
//! result from [`Gate::take_results`].

mod admission;
mod argument;
mod freshness;
mod payload;
mod rejection;
mod rules;
#[cfg(test)]
mod tests;
mod writes;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;
use tracing::{info, warn};

use self::admission::Verdict;
use self::argument::Context;
use self::freshness::Used;
use super::prepared::{Arguments, Prepared};
use super::{Moment, Snapshot, Tracker, UpsSettings};
use crate::mapping::vocabulary::CommandEffect;
use crate::mapping::{Cell, Command, CommandClass, Inputs, Value};
use crate::modbus::Request;
use crate::text::{excerpt, keyword};

pub use argument::present_range;

pub const ARM: &str = "arm";
/// Of a command that the bridge sends by itself. Callers' tickets start at 1.
const NO_TICKET: u64 = 0;
const MAX_PAYLOAD_BYTES: usize = 4096;
/// In each `RATE_WINDOW`. A command of several writes counts once.
const MAX_WRITES: usize = 10;
const RATE_WINDOW: Duration = Duration::from_secs(10);
const MAX_WAIT: Duration = Duration::from_secs(5);
const TOO_LATE: &str = "it did not reach the wire in 5 s and was dropped; check the line, then send it again";
/// For a command whose turn has come, since each lost read of what it requires costs a timeout.
const MAX_WAIT_FOR_READS: Duration = Duration::from_secs(10);
const NOT_READ: &str =
    "what it requires could not be read in 10 s, so it was dropped; check the line, then send it again";
/// A UPS may take a moment to show a new setting.
const READ_BACK_PATIENCE: Duration = Duration::from_millis(1500);
const READ_BACK_DEADLINE: Duration = Duration::from_secs(10);

/// A command as it arrived.
#[derive(Clone, Debug, Default)]
pub struct Order {
    pub command: String,
    pub payload: Vec<u8>,
    pub doubt: Option<Doubt>,
    /// The earliest that it can have been sent, if it may have waited on its way.
    pub sent_after: Option<Instant>,
    /// The order comes straight from a caller who has logged in, so it needs no `confirm` and no `time`.
    pub confirmed: bool,
    /// Who sent it, for the log.
    pub source: String,
}

/// What the way that an order came by has against it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    Retained,
    /// It came so soon after a subscription that it may be a replay.
    Early,
    /// Only the start of so many bytes was kept.
    CaptureError(usize),
}

keyword! {
    pub enum Outcome { Ok = "ok", Rejected = "rejected", Failed = "failed", Unconfirmed = "unconfirmed" }
}

#[derive(Clone, Debug, Serialize)]
pub struct CommandResult {
    pub command: String,
    pub id: serde_json::Value,
    pub outcome: Outcome,
    pub reason: String,
}

/// Who waits for a result.
struct Caller {
    ticket: u64,
    command: String,
    id: serde_json::Value,
    source: String,
}

struct Job {
    caller: Caller,
    command: Arc<Command>,
    arguments: Arguments,
    /// The registers behind its requirements, once its turn has come and they have been asked for.
    required: Option<Vec<Cell>>,
    /// When it was accepted, and later when its last write was sent or confirmed.
    since: Instant,
    /// The value in counts and in words. Both are worked out as it is sent, since a clock moves on.
    counts: Vec<u16>,
    shown: String,
    /// How many of its writes the UPS has confirmed.
    confirmed: usize,
}

pub struct Gate {
    settings: Arc<UpsSettings>,
    prepared: Prepared,
    used: Used,
    queue: VecDeque<Job>,
    on_wire: Option<Job>,
    /// Between two of its writes. Nothing comes between them, and nothing calls it off.
    under_way: Option<Job>,
    reading_back: Option<Job>,
    written_at: VecDeque<Instant>,
    /// The registers that are being read again because of the last write.
    refreshing: Vec<Cell>,
    results: Vec<(u64, CommandResult)>,
}

impl Gate {
    pub fn new(settings: Arc<UpsSettings>) -> Self {
        Self {
            settings,
            prepared: Prepared::default(),
            used: Used::default(),
            queue: VecDeque::new(),
            on_wire: None,
            under_way: None,
            reading_back: None,
            written_at: VecDeque::new(),
            refreshing: Vec::new(),
            results: Vec::new(),
        }
    }

    /// It goes on knowing which commands have come, so that none runs twice.
    pub fn reconfigure(&mut self, settings: Arc<UpsSettings>) {
        if (&settings.id, &settings.commands) != (&self.settings.id, &self.settings.commands) {
            self.disarm();
        }
        self.discard(|job| !settings.is_enabled(&job.command), "it was not sent, since a reload has disabled it");
        self.settings = settings;
    }

    pub fn prepared(&self) -> &Prepared {
        &self.prepared
    }

    pub fn disarm(&mut self) {
        self.prepared = Prepared::default();
    }

    /// Each with the ticket that its order came with.
    pub fn take_results(&mut self) -> Vec<(u64, CommandResult)> {
        std::mem::take(&mut self.results)
    }

    pub fn submit(&mut self, ticket: u64, order: Order, snapshot: &Snapshot, now: Moment) {
        self.prepared.expire(now.instant);
        let verdict = self.judge(&order, snapshot, now);
        let command = order.command.chars().take(256).collect();
        let caller = Caller { ticket, command, id: payload::caller_id(&order.payload), source: order.source };
        match verdict {
            Ok(Verdict::Write(command, arguments)) => self.enqueue(caller, command, arguments, now.instant),
            Ok(Verdict::Done(reason)) => self.answer(caller, Outcome::Ok, reason),
            Err(rejection) => self.answer(caller, Outcome::Rejected, rejection.to_string()),
        }
    }

    fn enqueue(&mut self, caller: Caller, command: Arc<Command>, arguments: Arguments, since: Instant) {
        let (required, counts, shown, confirmed) = Default::default();
        self.queue.push_back(Job { caller, command, arguments, required, since, counts, shown, confirmed });
    }

    /// A reload may have disabled the test meanwhile, so only a UPS that is now read-only gets no cancel.
    fn cancel_own_test(&mut self, now: Instant) {
        let is_cancel =
            |command: &&Arc<Command>| command.term.is_some_and(|term| term.does == Some(CommandEffect::CancelTest));
        let cancel = self.settings.mapping.commands.iter().find(is_cancel).cloned();
        let Some(cancel) = cancel.filter(|_| !self.settings.commands.is_empty()) else { return };
        warn!("cancelling the battery test that the bridge has started, before it stops servers");
        let (command, source) = (cancel.name.clone(), "the bridge".into());
        let caller = Caller { ticket: NO_TICKET, command, id: serde_json::Value::Null, source };
        self.enqueue(caller, cancel, Arguments::default(), now);
    }

    /// The write that is next, with `address_base` taken off its address.
    pub fn peek(&mut self, tracker: &mut Tracker, address_base: u32, now: Moment) -> Option<Request> {
        if let Some(job) = &self.under_way {
            return job.next_request(address_base);
        }
        loop {
            let job =
                self.queue.front_mut().filter(|job| job.command.read_back.is_none() || self.reading_back.is_none())?;
            // An earlier write may have changed what this one requires.
            if !job.command.requires.is_empty() && (job.awaits_reads(tracker) || !tracker.is_status_current()) {
                return None;
            }
            let (job, snapshot) = (self.queue.front()?, tracker.snapshot());
            let checked = rules::requirements(&job.command, snapshot)
                .and_then(|()| job.arguments.encode(&job.command, &self.context(snapshot, now)));
            match checked {
                Ok(encoded) => {
                    let job = self.queue.front_mut()?;
                    (job.counts, job.shown) = encoded;
                    return job.next_request(address_base);
                }
                Err(rejection) => {
                    let job = self.queue.pop_front()?;
                    self.answer(job.caller, Outcome::Rejected, rejection.to_string());
                }
            }
        }
    }

    /// Whether a command is between its first read or write and its last write.
    pub fn is_midway(&self) -> bool {
        self.under_way.is_some() || self.queue.front().is_some_and(|job| job.required.is_some())
    }

    /// Whether the next reads are made for a command: before its write, or after it.
    pub fn is_causing_reads(&self) -> bool {
        self.is_midway() || !self.refreshing.is_empty()
    }

    pub fn tick(&mut self, tracker: &mut Tracker, now: Instant) {
        self.prepared.expire(now);
        self.refreshing.retain(|&cell| tracker.readings.awaits(&[cell]));
        if tracker.take_test_cancel(now) {
            self.cancel_own_test(now);
        }
        if let Err(offline) = rules::online(tracker.snapshot()) {
            self.disarm();
            self.discard(|_| true, &format!("it was not sent, since {offline}"));
            if let Some(job) = self.under_way.take() {
                self.stop(job, Outcome::Failed, &format!("it was not sent, since {offline}"), tracker);
            }
        }
        if let Some(job) = self.under_way.take_if(|job| now >= job.since + MAX_WAIT) {
            self.stop(job, Outcome::Failed, TOO_LATE, tracker);
        }
        self.discard(|job| job.required.is_none() && now >= job.since + MAX_WAIT, TOO_LATE);
        self.discard(|job| now >= job.since + MAX_WAIT_FOR_READS, NOT_READ);
        if let Some(job) = self.reading_back.take() {
            self.read_back(job, tracker, now);
        }
    }

    fn read_back(&mut self, job: Job, tracker: &mut Tracker, now: Instant) {
        let cells: Vec<Cell> = job.read_back_cell().into_iter().collect();
        let is_awaited = tracker.readings.awaits(&cells);
        if is_awaited && now < job.since + READ_BACK_DEADLINE {
            self.reading_back = Some(job);
            return;
        }
        let shown = cells.first().filter(|_| !is_awaited).map_or(Value::Unknown, |&cell| tracker.readings.input(cell));
        let register = cells.first().and_then(|&cell| tracker.snapshot().layout.point_at(cell)?.register());
        if !shown.is_known() {
            self.conclude(
                job,
                Outcome::Unconfirmed,
                "the UPS took the write, but the setting could not be read back; check it on the panel",
            );
        } else if register.is_some_and(|register| register.decode(&job.command.words(&job.counts)) == shown) {
            self.conclude(job, Outcome::Ok, "the UPS took the setting, and shows it");
        } else if now < job.since + READ_BACK_PATIENCE {
            tracker.readings.want_again(&cells);
            self.reading_back = Some(job);
        } else {
            self.answer(
                job.caller,
                Outcome::Failed,
                format!("the UPS took the write, but still shows {shown}; the setting may be locked on its panel"),
            );
        }
    }

    fn context<'a>(&'a self, snapshot: &'a Snapshot, now: Moment) -> Context<'a> {
        Context { snapshot, zone: self.settings.timezone.as_ref(), now: now.wall }
    }

    fn discard(&mut self, is_dropped: impl Fn(&Job) -> bool, reason: &str) {
        for job in std::mem::take(&mut self.queue) {
            if is_dropped(&job) {
                self.answer(job.caller, Outcome::Failed, reason.into())
            } else {
                self.queue.push_back(job)
            }
        }
    }

    /// Ends a command that the UPS has, or may have, carried out.
    fn conclude(&mut self, job: Job, outcome: Outcome, reason: &str) {
        let note = job.command.note.as_ref().map(|note| format!(". {}", note.replace("{value}", &job.shown)));
        self.answer(job.caller, outcome, format!("{reason}{}", note.unwrap_or_default()));
    }

    fn answer(&mut self, caller: Caller, outcome: Outcome, reason: String) {
        let line = format!("command `{}` from {}: {outcome}: {reason}", excerpt(&caller.command), caller.source);
        if outcome == Outcome::Ok {
            info!("{line}")
        } else {
            warn!("{line}")
        }
        self.results.push((caller.ticket, CommandResult { command: caller.command, id: caller.id, outcome, reason }));
    }
}

impl Job {
    /// The mains may have failed since the last read, and a write that is safe on mains can drop the load on battery.
    fn awaits_reads(&mut self, tracker: &mut Tracker) -> bool {
        if self.command.class() == CommandClass::Guarded && self.required.is_none() {
            self.required = Some(tracker.read_requirements(&self.command));
        }
        self.required.as_ref().is_some_and(|cells| tracker.readings.awaits(cells))
    }

    fn read_back_cell(&self) -> Option<Cell> {
        self.command.read_back.map(|slot| Cell { module: 0, slot })
    }
}
