//! One UPS's life: identify it, poll it, lose it, and try again. Commands go first.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{Span as LogSpan, info};

use super::contact::{Attempt, Contact, Doubt};
use super::diagnosis::{diagnose, more_telling};
use super::planner::Splits;
use super::{Identifier, Ledger, MAX_MISSES, Miss, Next, Planner, Progress, Reply, Span, is_an_answer};
use crate::backoff::Backoff;
use crate::modbus::Request;
use crate::ups::gate::{CommandResult, Gate, Order};
use crate::ups::{Cause, Counters, Moment, Outage, Prepared, Snapshot, Tracker, Trouble, UpsSettings};

const IDENTIFY_BACKOFF: Backoff = Backoff { first: Duration::from_millis(100), max: Duration::from_secs(3) };
/// In an outage, the status waits no longer than this for the values that it does not rest on.
const MAX_WAIT_IN_OUTAGE: Duration = Duration::from_secs(1);

pub struct Job {
    pub request: Request,
    /// It is a command's write, or a read that a command has caused.
    pub is_for_command: bool,
    purpose: Purpose,
}

impl Job {
    pub fn is_command(&self) -> bool {
        matches!(self.purpose, Purpose::Command)
    }
}

enum Purpose {
    Identify(Span),
    /// Only so that the reply settles what is owed.
    GetInStep,
    Poll(Attempt),
    Command,
}

enum Phase {
    Waiting(Instant),
    Identifying(Box<Identifier>),
    Polling(Box<Contact>),
}

/// [`next`](Self::next) proposes a request. If it goes out, call [`sent`](Self::sent), and later
/// [`finish`](Self::finish) or [`interrupt`](Self::interrupt).
pub struct Poller {
    settings: Arc<UpsSettings>,
    log: LogSpan,
    tracker: Tracker,
    gate: Gate,
    phase: Phase,
    /// Of the present attempt to get it online.
    began: Instant,
    on_wire: Option<Purpose>,
    /// Attempts since it was last online, and the most telling miss since that was last reported.
    failures: u32,
    miss: Option<Miss>,
    /// What the last contact left open.
    doubt: Option<Doubt>,
    /// Those of the last contact. Finding them again would cost many timeouts, perhaps in an outage.
    splits: Splits,
    address_base: Option<u32>,
    published: Prepared,
    has_warned_of_load: bool,
    /// What the line keeps after each reply.
    rest: Duration,
    /// False while commands have had their share of the line.
    pub may_start_command: bool,
}

impl Poller {
    pub fn new(settings: Arc<UpsSettings>, now: Moment) -> Self {
        Self {
            log: settings.log_span(),
            tracker: Tracker::new(settings.clone(), now),
            gate: Gate::new(settings.clone()),
            rest: settings.rest(),
            settings,
            phase: Phase::Waiting(now.instant),
            began: now.instant,
            on_wire: None,
            failures: 0,
            miss: None,
            doubt: None,
            splits: Splits::new(),
            address_base: None,
            published: Prepared::default(),
            has_warned_of_load: false,
            may_start_command: true,
        }
    }

    /// The UPS stays online, unless it has to be identified anew. `has_moved`: it is on another line now.
    pub fn reconfigure(&mut self, settings: Arc<UpsSettings>, has_moved: bool, now: Moment) {
        let before = std::mem::replace(&mut self.settings, settings.clone());
        self.log = settings.log_span();
        let _log = self.log.clone().entered();
        self.gate.reconfigure(settings.clone());
        self.tracker.reconfigure(settings.clone());
        let has_lost_its_base = settings.address_base != before.address_base
            && self
                .address_base
                .filter(|_| self.is_online())
                .is_none_or(|base| !settings.address_bases().contains(&base));
        let is_stricter = settings.checks_identity() && !before.checks_identity();
        if has_moved || !settings.has_mapping_of(&before) || has_lost_its_base || is_stricter {
            (self.address_base, self.doubt, self.splits, self.has_warned_of_load) = Default::default();
            self.interrupt(
                Trouble::new(Cause::Starting, "its line or mapping has changed, so it is identified anew"),
                now,
            );
        }
    }

    pub fn settings(&self) -> &Arc<UpsSettings> {
        &self.settings
    }

    /// That of the last identity check that passed.
    pub fn address_base(&self) -> Option<u32> {
        self.address_base
    }

    pub fn is_online(&self) -> bool {
        self.tracker.snapshot().is_online()
    }

    /// Takes what the line has learned, for the planning of reads.
    pub fn note_rest(&mut self, rest: Duration) {
        let rest = rest.max(self.settings.rest());
        if std::mem::replace(&mut self.rest, rest) != rest
            && let Phase::Polling(contact) = &mut self.phase
        {
            contact.set_rest(rest, &mut self.tracker.readings);
        }
    }

    pub fn counters(&mut self) -> &mut Counters {
        self.tracker.counters()
    }

    pub fn snapshot(&self, now: Moment) -> Snapshot {
        let (read_at, prepared) = (self.tracker.readings.latest_reply(), self.gate.prepared().clone());
        Snapshot { taken: now, read_at, prepared, ..self.tracker.snapshot().clone() }
    }

    /// The snapshot for whoever reads only once, and so has no history for the shutdown rule.
    pub fn single_reading(&mut self, now: Moment) -> Snapshot {
        self.tracker.assume_it_lasted(now);
        self.snapshot(now)
    }

    /// Whether the snapshot differs, in more than its counters, from that at the last call.
    pub fn take_changed(&mut self) -> bool {
        let is_prepared_anew = self.published != *self.gate.prepared();
        if is_prepared_anew {
            self.published = self.gate.prepared().clone();
        }
        self.tracker.take_dirty() || is_prepared_anew
    }

    /// Whether one full reading has ended: with every point tried, or with the UPS offline for a reason.
    pub fn has_read_all(&self) -> bool {
        match (&self.tracker.snapshot().link.trouble, &self.phase) {
            (None, Phase::Polling(contact)) => {
                contact.has_all_values(&self.tracker.readings)
                    && !contact.is_splitting()
                    && self.tracker.readings.wanted().is_empty()
            }
            (trouble, _) => trouble.as_ref().is_some_and(|trouble| trouble.cause != Cause::Starting),
        }
    }

    pub fn submit(&mut self, ticket: u64, order: Order, now: Moment) {
        let _log = self.log.clone().entered();
        self.gate.submit(ticket, order, self.tracker.snapshot(), now);
    }

    pub fn recall(&mut self, earlier: Outage, now: Moment) {
        self.tracker.recall(earlier, now);
    }

    pub fn is_midway_through_command(&self) -> bool {
        self.gate.is_midway()
    }

    pub fn disarm(&mut self) {
        self.gate.disarm();
    }

    pub fn take_results(&mut self) -> Vec<(u64, CommandResult)> {
        self.gate.take_results()
    }

    pub fn tick(&mut self, now: Moment) {
        let _log = self.log.enter();
        if matches!(self.phase, Phase::Polling(_)) {
            self.tracker.refresh(now);
        }
        self.tracker.follow_offline_verdict(now);
        self.gate.tick(&mut self.tracker, now.instant);
    }

    pub fn next(&mut self, ledger: &Ledger, now: Moment) -> Next<Job> {
        let _log = self.log.clone().entered();
        if matches!(self.phase, Phase::Waiting(until) if now.instant >= until) {
            self.began = now.instant;
            self.phase = Phase::Identifying(Box::new(Identifier::new(self.settings.clone(), self.address_base)));
            self.follow_identifier(now);
        }
        let job = |purpose, request| Next::Now(Job { request, is_for_command: false, purpose });
        let wake = match &mut self.phase {
            Phase::Waiting(until) => *until,
            Phase::Identifying(identifier) => match identifier.next(ledger, now.instant) {
                Some((span, request)) => return job(Purpose::Identify(span), request),
                None => match identifier.read_to_get_in_step(ledger, now.instant) {
                    Some(request) => return job(Purpose::GetInStep, request),
                    None => now.instant + IDENTIFY_BACKOFF.first,
                },
            },
            Phase::Polling(contact) => {
                contact.follow_settings(&self.settings, &mut self.tracker.readings, now.instant);
                if (self.may_start_command || self.gate.is_midway())
                    && let Some(request) = self.gate.peek(&mut self.tracker, contact.address_base(), now)
                {
                    return Next::Now(Job { request, is_for_command: true, purpose: Purpose::Command });
                }
                let is_online = self.tracker.snapshot().is_online();
                match contact.next(ledger, &mut self.tracker.readings, is_online, now.instant) {
                    Next::Now((attempt, request)) => {
                        let is_for_command = self.gate.is_causing_reads();
                        return Next::Now(Job { request, is_for_command, purpose: Purpose::Poll(attempt) });
                    }
                    Next::WaitUntil(time) => time,
                }
            }
        };
        // With nothing left to ask, it may have given its last block up.
        self.follow_contact(now);
        Next::WaitUntil(wake)
    }

    /// For each register of a job that [`next`](Self::next) has just given: whether it holds more than a measurement.
    pub fn exact_words(&self, job: &Job) -> Vec<bool> {
        match (&job.purpose, &self.phase) {
            (Purpose::Identify(span), Phase::Identifying(identifier)) => identifier.exact_words(*span),
            (Purpose::Poll(attempt), Phase::Polling(contact)) => contact.exact_words(attempt),
            _ => Vec::new(),
        }
    }

    pub fn sent(&mut self, job: Job, now: Moment) {
        match (&job.purpose, &mut self.phase) {
            (Purpose::Command, _) => self.gate.sent(now.instant),
            (Purpose::Poll(attempt), Phase::Polling(contact)) => contact.sent(attempt),
            _ => {}
        }
        self.on_wire = Some(job.purpose);
    }

    pub fn finish(&mut self, reply: Reply, now: Moment) {
        let _log = self.log.clone().entered();
        match (self.on_wire.take(), &mut self.phase) {
            (Some(Purpose::Identify(span)), Phase::Identifying(identifier)) => {
                identifier.finish(span, &reply);
                self.follow_identifier(now);
            }
            (Some(Purpose::GetInStep), Phase::Identifying(identifier)) => {
                identifier.finish_getting_in_step(&reply);
                self.follow_identifier(now);
            }
            (Some(Purpose::Poll(attempt)), Phase::Polling(contact)) => {
                contact.finish(&attempt, reply, &mut self.tracker.readings, now.instant)
            }
            (Some(Purpose::Command), Phase::Polling(contact)) => {
                self.gate.finish(reply.as_ref().ok(), &mut self.tracker, now.instant);
                // Only a read shows that the values are still good, so a command's reply makes up for no miss.
                if !is_an_answer(&reply) {
                    contact.count_miss(&reply);
                }
                contact.pull_forward();
            }
            _ => {}
        }
        self.follow_contact(now);
        self.gate.tick(&mut self.tracker, now.instant);
    }

    /// The request may not have reached the UPS, through no fault of its. A read is made again; a write never is.
    pub fn retract(&mut self, now: Moment) {
        let _log = self.log.clone().entered();
        if matches!(self.on_wire.take(), Some(Purpose::Command)) {
            self.gate.finish(None, &mut self.tracker, now.instant);
            self.gate.tick(&mut self.tracker, now.instant);
        }
    }

    /// The UPS is known to be out of reach, with no need for further misses.
    pub fn give_up(&mut self, miss: Miss, now: Moment) {
        self.retract(now);
        let _log = self.log.clone().entered();
        self.retry(Some(diagnose(miss, &self.settings)), now);
        self.gate.tick(&mut self.tracker, now.instant);
    }

    /// The port is gone, or the bridge stops. Whatever is on the port later is identified anew.
    pub fn interrupt(&mut self, trouble: Trouble, now: Moment) {
        self.retract(now);
        let _log = self.log.clone().entered();
        self.tracker.go_offline(trouble, now);
        (self.phase, self.failures, self.miss) = (Phase::Waiting(now.instant), 0, None);
        self.gate.tick(&mut self.tracker, now.instant);
    }

    fn follow_identifier(&mut self, now: Moment) {
        let Phase::Identifying(identifier) = &self.phase else { return };
        match identifier.progress() {
            Progress::Reading => {}
            Progress::Fits { layout, address_base } => {
                self.address_base = Some(*address_base);
                self.tracker.begin(layout.clone(), now);
                let mut planner = Planner::new(self.settings.clone(), layout.clone(), *address_base);
                (planner.rest, planner.splits) = (self.rest, self.splits.clone());
                let mut contact = Contact::new(&self.settings, planner, &mut self.tracker.readings, now.instant);
                contact.inherit(self.doubt, now.instant);
                self.phase = Phase::Polling(Box::new(contact));
            }
            Progress::Differs(seen) => {
                let (unit, device, mapping) = (self.settings.unit, &self.settings.device, &self.settings.mapping.name);
                let reason = format!(
                    "unit {unit} on {device} fails the identity check of `{mapping}`: {seen}; `upsbridge scan` finds the right mapping"
                );
                self.failures = self.failures.max(MAX_MISSES);
                self.retry(Some(Trouble::new(Cause::WrongDevice, reason)), now);
            }
            Progress::Unanswered(miss) => {
                let miss = more_telling(self.miss, *miss);
                // One lost reply is no diagnosis, and a cause that flickers would flood the log.
                let is_due = (self.failures + 1).is_multiple_of(MAX_MISSES);
                self.miss = Some(miss).filter(|_| !is_due);
                self.retry(is_due.then(|| diagnose(miss, &self.settings)), now);
            }
        }
    }

    fn follow_contact(&mut self, now: Moment) {
        let Phase::Polling(contact) = &mut self.phase else { return };
        self.doubt = contact.doubt();
        self.splits.clone_from(contact.splits());
        if let Some(miss) = contact.failure(now.instant) {
            return self.retry(Some(diagnose(miss, &self.settings)), now);
        }
        self.tracker.refresh(now);
        // It may have been identified while its board was still starting.
        if self.tracker.names_another_model() {
            let trouble = Trouble::new(Cause::Starting, "the UPS names its model now, and is identified anew");
            return self.retry(Some(trouble), now);
        }
        contact.follow_modules(&mut self.tracker.readings);
        if self.tracker.snapshot().is_online() || !self.tracker.is_presentable(now) {
            return;
        }
        let has_all_values = contact.has_own_values(&self.tracker.readings);
        if has_all_values || (now.instant >= self.began + MAX_WAIT_IN_OUTAGE && self.tracker.has_urgent_news()) {
            (self.failures, self.miss) = (0, None);
            self.tracker.go_online(has_all_values, now);
            let load = contact.load();
            if load > 1.0 && !std::mem::replace(&mut self.has_warned_of_load, true) {
                info!(
                    "the poll periods ask for {:.0}% of the line's time, so the slower classes stretch; raise the baud rate or the periods to avoid that",
                    load * 100.0
                );
            }
        }
    }

    fn retry(&mut self, trouble: Option<Trouble>, now: Moment) {
        if let Some(trouble) = trouble {
            self.tracker.go_offline(trouble, now);
        }
        self.phase = Phase::Waiting(now.instant + IDENTIFY_BACKOFF.delay(self.failures));
        self.failures = self.failures.saturating_add(1);
    }
}
