//! The state machine of one UPS: identify it, poll it, and start over with a back-off when it is lost.
//!
//! A command goes ahead of all reads, but the gate first has the requirements of a guarded command read again.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{Span as LogSpan, info};

use super::diagnosis::{diagnose, more_informative, no_link};
use super::planner::Splits;
use super::session::{Attempt, PollSession, Suspicion};
use super::{Identifier, Ledger, MAX_FAILURES, Next, Planner, Progress, Reply, RequestError, Span, is_an_answer};
use crate::backoff::Backoff;
use crate::modbus::Request;
use crate::ups::gate::{CommandRequest, CommandResult, Gate};
use crate::ups::history::{Memory, Record, Recorder};
use crate::ups::{ArmingState, Cause, Counters, EventKind, Moment, Note, OfflineInfo, Snapshot, Tracker, UpsSettings};

const IDENTIFY_BACKOFF: Backoff = Backoff { first: Duration::from_millis(100), max: Duration::from_secs(3) };
/// A UPS goes online once all its own values are read. In an outage, it waits only this long for the values that the
/// verdict does not depend on.
const MAX_WAIT_IN_OUTAGE: Duration = Duration::from_secs(1);

/// A request that a poller wants to send.
pub struct Proposal {
    pub request: Request,
    /// Whether this is a command's write, or a read that a command has caused.
    pub is_for_command: bool,
    purpose: Purpose,
}

impl Proposal {
    pub fn is_command(&self) -> bool {
        matches!(self.purpose, Purpose::Command)
    }
}

enum Purpose {
    Identify(Span),
    /// A read whose only purpose is that its reply clears the ledger.
    Resync,
    Poll(Attempt),
    Command,
}

enum Phase {
    Waiting(Instant),
    Identifying(Box<Identifier>),
    Polling(Box<PollSession>),
}

/// [`next`](Self::next) proposes a request. If it goes out, call [`sent`](Self::sent), and later
/// [`finish`](Self::finish) or [`interrupt`](Self::interrupt).
pub struct Poller {
    settings: Arc<UpsSettings>,
    log: LogSpan,
    tracker: Tracker,
    gate: Gate,
    /// `None` for a one-off read, which leaves no history.
    recorder: Option<Box<Recorder>>,
    phase: Phase,
    /// When the current attempt to get the UPS online began.
    began: Instant,
    in_flight: Option<Purpose>,
    /// Failed attempts since the UPS was last online.
    failed_attempts: u32,
    /// The most informative error since one was last reported.
    error: Option<RequestError>,
    /// The suspect replies that the last session ended with.
    suspicion: Option<Suspicion>,
    /// The splits of the last session. Finding them again would cost many timeouts, perhaps in an outage.
    splits: Splits,
    address_base: Option<u32>,
    /// The gate's state at the last [`take_changed`](Self::take_changed).
    published: ArmingState,
    has_warned_of_load: bool,
    /// The bus's inter-frame delay.
    delay: Duration,
    /// False while commands have had their share of the line.
    pub may_start_command: bool,
}

impl Poller {
    pub fn new(settings: Arc<UpsSettings>, now: Moment) -> Self {
        Self {
            log: settings.log_span(),
            tracker: Tracker::new(settings.clone(), now),
            gate: Gate::new(settings.clone()),
            recorder: None,
            delay: settings.inter_frame_delay(),
            settings,
            phase: Phase::Waiting(now.instant),
            began: now.instant,
            in_flight: None,
            failed_attempts: 0,
            error: None,
            suspicion: None,
            splits: Splits::new(),
            address_base: None,
            published: ArmingState::default(),
            has_warned_of_load: false,
            may_start_command: true,
        }
    }

    /// The UPS stays online, unless the new settings require it to be identified again.
    pub fn reconfigure(&mut self, settings: Arc<UpsSettings>, now: Moment) {
        let is_base_still_valid = settings.address_base == self.settings.address_base
            || (self.is_online() && self.address_base.is_some_and(|base| settings.address_bases().contains(&base)));
        let is_stricter = settings.checks_identity() && !self.settings.checks_identity();
        if settings.has_mapping_of(&self.settings) && is_base_still_valid && !is_stricter {
            self.set_settings(settings);
        } else {
            self.restart(settings, now);
        }
    }

    /// Takes new settings, forgets what was learned about the device, and identifies it again.
    pub fn restart(&mut self, settings: Arc<UpsSettings>, now: Moment) {
        self.set_settings(settings);
        (self.address_base, self.suspicion, self.splits, self.has_warned_of_load) = Default::default();
        self.interrupt(
            OfflineInfo::new(Cause::Starting, "its settings have changed, so the bridge is reconnecting"),
            now,
        );
    }

    fn set_settings(&mut self, settings: Arc<UpsSettings>) {
        self.log = settings.log_span();
        let _log = self.log.enter();
        self.gate.reconfigure(settings.clone());
        self.tracker.reconfigure(settings.clone());
        self.settings = settings;
    }

    pub fn settings(&self) -> &Arc<UpsSettings> {
        &self.settings
    }

    /// The address base of the last identity check that passed.
    pub fn address_base(&self) -> Option<u32> {
        self.address_base
    }

    pub fn is_online(&self) -> bool {
        self.tracker.snapshot().is_online()
    }

    /// Takes the inter-frame delay that the bus has learned, which affects how reads are planned.
    pub fn set_delay(&mut self, delay: Duration) {
        let delay = delay.max(self.settings.inter_frame_delay());
        if std::mem::replace(&mut self.delay, delay) != delay
            && let Phase::Polling(session) = &mut self.phase
        {
            session.set_delay(delay, &mut self.tracker.readings);
        }
    }

    pub fn counters(&mut self) -> &mut Counters {
        self.tracker.counters()
    }

    pub fn snapshot(&self, now: Moment) -> Snapshot {
        let (read_at, arming) = (self.tracker.readings.latest_reply(), self.gate.arming().clone());
        Snapshot { taken: now, read_at, arming, ..self.tracker.snapshot().clone() }
    }

    /// The snapshot for a caller that reads only once, and so has no history for the shutdown rule.
    pub fn single_reading(&mut self, now: Moment) -> Snapshot {
        self.tracker.assume_steady_state(now);
        self.snapshot(now)
    }

    /// Whether anything but the counters has changed in the snapshot since the last call.
    pub fn take_changed(&mut self) -> bool {
        let has_gate_changed = self.published != *self.gate.arming();
        if has_gate_changed {
            self.published = self.gate.arming().clone();
        }
        self.tracker.take_dirty() || has_gate_changed
    }

    /// Whether one full reading has ended: with every point tried, or with the UPS offline for a reason.
    pub fn has_read_all(&self) -> bool {
        match (&self.tracker.snapshot().link.offline, &self.phase) {
            (None, Phase::Polling(session)) => {
                session.has_all_values(&self.tracker.readings)
                    && !session.is_splitting()
                    && self.tracker.readings.wanted().is_empty()
            }
            (offline, _) => offline.as_ref().is_some_and(|offline| offline.cause != Cause::Starting),
        }
    }

    pub fn submit(&mut self, ticket: u64, request: CommandRequest, now: Moment) {
        let _log = self.log.clone().entered();
        self.gate.submit(ticket, request, self.tracker.snapshot(), now);
    }

    /// Starts the history. The caller must then pass the store's answer to [`restore`](Self::restore), and call
    /// [`take_records`](Self::take_records) after each step.
    pub fn start_recording(&mut self, now: Moment) {
        self.recorder = Some(Box::new(Recorder::new(&mut self.tracker, now)));
    }

    pub fn restore(&mut self, memory: Memory, now: Moment) {
        let _log = self.log.enter();
        if let Some(recorder) = &mut self.recorder {
            recorder.restore(memory, &mut self.tracker, &mut self.gate, now);
        }
    }

    pub fn take_records(&mut self, now: Moment) -> Vec<Record> {
        self.watch_clock(now);
        let _log = self.log.enter();
        let Some(recorder) = &mut self.recorder else { return Vec::new() };
        recorder.collect(&mut self.tracker, &mut self.gate, now)
    }

    pub fn add_note(&mut self, note: Note) {
        self.tracker.add_note(note);
    }

    pub fn add_event(&mut self, event: EventKind, now: Moment) {
        let _log = self.log.enter();
        self.tracker.add_event(event, now);
    }

    fn watch_clock(&mut self, now: Moment) {
        if let Some(recorder) = &mut self.recorder {
            recorder.watch_clock(&mut self.tracker, now);
        }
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
        self.watch_clock(now);
        let _log = self.log.enter();
        if matches!(self.phase, Phase::Polling(_)) {
            self.tracker.refresh(now);
        }
        self.tracker.update_offline_verdict(now);
        self.gate.tick(&mut self.tracker, now.instant);
    }

    pub fn next(&mut self, ledger: &Ledger, now: Moment) -> Next<Proposal> {
        let _log = self.log.clone().entered();
        if matches!(self.phase, Phase::Waiting(until) if now.instant >= until) {
            self.began = now.instant;
            self.phase = Phase::Identifying(Box::new(Identifier::new(self.settings.clone(), self.address_base)));
            self.advance_identification(now);
        }
        let proposal = |purpose, request| Next::Now(Proposal { request, is_for_command: false, purpose });
        let wake = match &mut self.phase {
            Phase::Waiting(until) => *until,
            Phase::Identifying(identifier) => match identifier.next(ledger, now.instant) {
                Some((span, request)) => return proposal(Purpose::Identify(span), request),
                None => match identifier.resync_read(ledger, now.instant) {
                    Some(request) => return proposal(Purpose::Resync, request),
                    None => now.instant + IDENTIFY_BACKOFF.first,
                },
            },
            Phase::Polling(session) => {
                session.update_settings(&self.settings, &mut self.tracker.readings, now.instant);
                if (self.may_start_command || self.gate.is_midway())
                    && let Some(request) = self.gate.peek(&mut self.tracker, session.address_base(), now)
                {
                    return Next::Now(Proposal { request, is_for_command: true, purpose: Purpose::Command });
                }
                let is_online = self.tracker.snapshot().is_online();
                match session.next(ledger, &mut self.tracker.readings, is_online, now.instant) {
                    Next::Now((attempt, request)) => {
                        let is_for_command = self.gate.is_causing_reads();
                        return Next::Now(Proposal { request, is_for_command, purpose: Purpose::Poll(attempt) });
                    }
                    Next::WaitUntil(time) => time,
                }
            }
        };
        // Even without a request, the session may just have given up its last block.
        self.advance_session(now);
        Next::WaitUntil(wake)
    }

    /// `Block::exact_registers` for the proposal that [`next`](Self::next) has just returned.
    pub fn exact_registers(&self, proposal: &Proposal) -> Vec<bool> {
        match (&proposal.purpose, &self.phase) {
            (Purpose::Identify(span), Phase::Identifying(identifier)) => identifier.exact_registers(*span),
            (Purpose::Poll(attempt), Phase::Polling(session)) => session.exact_registers(attempt),
            _ => Vec::new(),
        }
    }

    pub fn sent(&mut self, proposal: Proposal, now: Moment) {
        match (&proposal.purpose, &mut self.phase) {
            (Purpose::Command, _) => self.gate.sent(now.instant),
            (Purpose::Poll(attempt), Phase::Polling(session)) => session.sent(attempt),
            _ => {}
        }
        self.in_flight = Some(proposal.purpose);
    }

    pub fn finish(&mut self, reply: Reply, now: Moment) {
        self.watch_clock(now);
        let _log = self.log.clone().entered();
        match (self.in_flight.take(), &mut self.phase) {
            (Some(Purpose::Identify(span)), Phase::Identifying(identifier)) => {
                identifier.finish(span, &reply);
                self.advance_identification(now);
            }
            (Some(Purpose::Resync), Phase::Identifying(identifier)) => {
                identifier.finish_resync(&reply);
                self.advance_identification(now);
            }
            (Some(Purpose::Poll(attempt)), Phase::Polling(session)) => {
                session.finish(&attempt, reply, &mut self.tracker.readings, now.instant)
            }
            (Some(Purpose::Command), Phase::Polling(session)) => {
                self.gate.finish(reply.as_ref().ok(), &mut self.tracker, now.instant);
                // Only a read shows that the values are still good, so a command's reply does not reset the count.
                if !is_an_answer(&reply) {
                    session.count_unanswered(&reply);
                }
                session.refresh_details();
            }
            _ => {}
        }
        self.advance_session(now);
        self.gate.tick(&mut self.tracker, now.instant);
    }

    /// Withdraws a request that was lost through no fault of the UPS. A read is repeated later; a write never is.
    pub fn retract(&mut self, now: Moment) {
        let _log = self.log.clone().entered();
        if matches!(self.in_flight.take(), Some(Purpose::Command)) {
            self.gate.finish(None, &mut self.tracker, now.instant);
            self.gate.tick(&mut self.tracker, now.instant);
        }
    }

    /// Takes the UPS offline at once, when it is known to be unreachable.
    pub fn give_up(&mut self, error: RequestError, now: Moment) {
        self.retract(now);
        let _log = self.log.clone().entered();
        self.retry(Some(diagnose(error, &self.settings)), now);
        self.gate.tick(&mut self.tracker, now.instant);
    }

    /// Takes the UPS offline because the port is gone or the bridge stops. The device is identified again afterwards.
    pub fn interrupt(&mut self, offline: OfflineInfo, now: Moment) {
        self.retract(now);
        let _log = self.log.clone().entered();
        self.tracker.go_offline(offline, now);
        (self.phase, self.failed_attempts, self.error) = (Phase::Waiting(now.instant), 0, None);
        self.gate.tick(&mut self.tracker, now.instant);
    }

    fn offline_cause(&self) -> Option<Cause> {
        self.tracker.snapshot().link.offline.as_ref().map(|offline| offline.cause)
    }

    fn advance_identification(&mut self, now: Moment) {
        let Phase::Identifying(identifier) = &self.phase else { return };
        match identifier.progress() {
            Progress::Reading => {}
            Progress::Fits { layout, address_base } => {
                self.address_base = Some(*address_base);
                self.tracker.begin(layout.clone(), now);
                let mut planner = Planner::new(self.settings.clone(), layout.clone(), *address_base);
                (planner.delay, planner.splits) = (self.delay, self.splits.clone());
                let mut session = PollSession::new(&self.settings, planner, &mut self.tracker.readings, now.instant);
                session.inherit(self.suspicion, now.instant);
                self.phase = Phase::Polling(Box::new(session));
            }
            // A card that has lost its UPS may have blanked the registers that identify it.
            Progress::Differs(_) if self.offline_cause() == Some(Cause::NoLink) => self.retry(None, now),
            Progress::Differs(seen) => {
                let (unit, device, mapping) = (self.settings.unit, &self.settings.device, &self.settings.mapping.name);
                // Without the check, the read of the model can still fail.
                let fails =
                    if self.settings.checks_identity() { "fails the identity check of" } else { "can't be read with" };
                let reason = format!(
                    "unit {unit} on {device} {fails} `{mapping}`: {seen}; `upsbridge scan` finds the right mapping"
                );
                self.failed_attempts = self.failed_attempts.max(MAX_FAILURES);
                self.retry(Some(OfflineInfo::new(Cause::WrongDevice, reason)), now);
            }
            Progress::Unanswered(error) => {
                let error = more_informative(self.error, *error);
                // Report a cause only every few attempts. One lost reply proves nothing, and a changing cause would
                // flood the log.
                let is_due = (self.failed_attempts + 1).is_multiple_of(MAX_FAILURES);
                self.error = if is_due { None } else { Some(error) };
                self.retry(is_due.then(|| diagnose(error, &self.settings)), now);
            }
        }
    }

    /// Passes the session's new readings to the tracker, and takes the UPS online or offline if it is time.
    fn advance_session(&mut self, now: Moment) {
        let Phase::Polling(session) = &mut self.phase else { return };
        self.suspicion = session.suspicion();
        self.splits.clone_from(session.splits());
        if let Some(error) = session.failure(now.instant) {
            return self.retry(Some(diagnose(error, &self.settings)), now);
        }
        // This comes first, so that no value from the same reply is published.
        if self.tracker.has_lost_link() {
            return self.retry(Some(no_link(&self.settings)), now);
        }
        self.tracker.refresh(now);
        // The UPS may have been identified while its monitor board was still starting, and named no model yet.
        if self.tracker.reports_listed_model() {
            let offline =
                OfflineInfo::new(Cause::Starting, "the UPS has now reported its model, so the bridge is reconnecting");
            return self.retry(Some(offline), now);
        }
        session.update_modules(&mut self.tracker.readings);
        let awaits_store = self.recorder.as_ref().is_some_and(|recorder| recorder.holds_values_back(now.instant));
        if self.tracker.snapshot().is_online() || awaits_store || !self.tracker.is_ready_to_publish(now) {
            return;
        }
        let has_all_values = session.has_own_values(&self.tracker.readings);
        if has_all_values || (now.instant >= self.began + MAX_WAIT_IN_OUTAGE && self.tracker.can_assess_drain()) {
            (self.failed_attempts, self.error) = (0, None);
            self.tracker.go_online(has_all_values, now);
            let load = session.load();
            if load > 1.0 && !std::mem::replace(&mut self.has_warned_of_load, true) {
                info!(
                    "the poll periods ask for {:.0}% of the line's time, so the slower classes stretch; raise the baud rate or the periods to avoid that",
                    load * 100.0
                );
            }
        }
    }

    fn retry(&mut self, offline: Option<OfflineInfo>, now: Moment) {
        if let Some(offline) = offline {
            self.tracker.go_offline(offline, now);
        }
        self.phase = Phase::Waiting(now.instant + IDENTIFY_BACKOFF.delay(self.failed_attempts));
        self.failed_attempts = self.failed_attempts.saturating_add(1);
    }
}
