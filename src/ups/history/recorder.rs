//! Decides what is recorded of one UPS and when, and hands the saved state back to its owners.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

use super::discharge::{Discharge, DischargeTracker};
use super::journal::{Item, Journal};
use super::record::Record;
use super::samples::Sampler;
use super::saved::{EarlierRun, Memory, SavedState};
use crate::mapping::Severity;
use crate::ups::event::status_severity;
use crate::ups::gate::Gate;
use crate::ups::note::LastRun;
use crate::ups::shutdown::SavedMonitor;
use crate::ups::timeline::{Gap, Timeline};
use crate::ups::{EventKind, Moment, Note, Outage, Snapshot, Tracker};

/// The longest that the store holds samples and the energy back, to spare an SD card.
pub const SAVE_PERIOD: Duration = Duration::from_secs(300);
/// How often the store is given the state and the unfinished samples. In a discharge it writes them at once.
const UPDATE_PERIOD: Duration = Duration::from_secs(5);
/// The first values wait this long for the saved state, so that a verdict is not taken back for a moment. Most UPSs
/// take longer to give their first values.
const MAX_WAIT_FOR_VALUES: Duration = Duration::from_millis(500);
/// After this long without an answer from the store, the energy starts from 0.
const MAX_WAIT_FOR_ENERGY: Duration = Duration::from_secs(10);
/// For this long after a reboot, a clock that jumps forward is taken to have been behind.
const CLOCK_SETTLING_TIME: Duration = Duration::from_secs(3600);
const MIN_CLOCK_STEP: SignedDuration = SignedDuration::from_secs(5);

/// The parts of the state whose change must reach the disk at once.
#[derive(PartialEq)]
struct Decisions {
    monitor: SavedMonitor,
    used_payloads: Arc<Vec<(u64, Timestamp)>>,
    is_discharging: bool,
}

pub struct Recorder {
    started: Moment,
    /// The time of the last call.
    last: Moment,
    timeline: Timeline,
    journal: Journal,
    sampler: Sampler,
    discharges: DischargeTracker,
    /// The key of the note of the start. Later entries count up from it.
    first_key: i64,
    last_key: i64,
    last_event: u64,
    recorded_outage: Option<Outage>,
    saved: Option<Decisions>,
    power_ceiling: f64,
    next_update: Instant,
    has_memory: bool,
    was_online: bool,
    /// Until when a jump of the clock corrects this run's records. `None` once the clock is trusted.
    doubts_clock_until: Option<Instant>,
}

impl Recorder {
    pub fn new(tracker: &mut Tracker, now: Moment) -> Self {
        tracker.derived.awaits_earlier_energy = true;
        let first_key = now.wall.as_nanosecond() as i64;
        let mut journal = Journal::new();
        journal.add(Item::Note { key: first_key, time: now.wall, note: Note::BridgeStarted { last_run: None } });
        Self {
            started: now,
            last: now,
            timeline: Timeline::new(now.instant),
            journal,
            sampler: Sampler::default(),
            discharges: DischargeTracker::default(),
            first_key,
            last_key: first_key,
            last_event: 0,
            recorded_outage: None,
            saved: None,
            power_ceiling: 0.0,
            next_update: now.instant,
            has_memory: false,
            was_online: false,
            doubts_clock_until: Some(now.instant + CLOCK_SETTLING_TIME),
        }
    }

    /// Whether the UPS's first values should still wait for the saved state.
    pub fn holds_values_back(&self, now: Instant) -> bool {
        !self.has_memory && now < self.started.instant + MAX_WAIT_FOR_VALUES
    }

    /// Takes the store's answer. If the disk is not there at first, an empty one comes, and the real one later.
    pub fn restore(&mut self, memory: Memory, tracker: &mut Tracker, gate: &mut Gate, now: Moment) {
        self.has_memory = true;
        tracker.set_earlier_events(memory.events);
        let is_after_reboot = matches!(memory.earlier_run, Some(EarlierRun { gap: Gap::Reboot { .. }, .. }));
        if !is_after_reboot {
            self.trust_clock();
        }
        if let Some(earlier) = memory.earlier_run {
            self.restore_state(earlier, tracker, gate, now);
        }
        tracker.derived.awaits_earlier_energy &= memory.is_incomplete;
        tracker.update_derived(now);
        self.saved = None;
    }

    fn restore_state(&mut self, earlier: EarlierRun, tracker: &mut Tracker, gate: &mut Gate, now: Moment) {
        let EarlierRun { state, gap, measured_at, is_same_ups, may_be_stale } = earlier;
        let gap = gap.plus(now.instant.saturating_duration_since(measured_at));
        let exact_gap = if let Gap::SameBoot(gap) = gap { Some(gap) } else { None };
        let last_run = match exact_gap {
            _ if state.is_final => LastRun::Stopped,
            Some(_) => LastRun::Died,
            None => LastRun::HostRestarted,
        };
        let note = Note::BridgeStarted { last_run: Some(last_run) };
        self.journal.add(Item::Note { key: self.first_key, time: self.started.wall, note });

        // A stale state may have a countdown that was cancelled, or an outage that has ended. As after a reboot, it is
        // unknown what has happened since.
        let gap = if may_be_stale { Gap::Reboot { uptime: gap.at_least() } } else { gap };
        gate.restore_used_payloads(&state.used_payloads);
        if is_same_ups {
            self.timeline = Timeline::continued(state.saved_at, gap.at_least(), now.instant);
            tracker.monitor.restore(state.monitor, state.saved_at, gap, self.timeline, now.instant);
        }
        let derived = &mut tracker.derived;
        if is_same_ups && !self.was_online {
            derived.summary.restore(state.was_on_battery);
        }
        if let Some(outage) = state.outage {
            derived.outages.restore(outage, state.outage_progress, gap, is_same_ups, now);
        }
        if derived.awaits_earlier_energy {
            // A bridge that died has published more than it saved. Add the most that this can be, because Prometheus
            // takes a counter that falls for one that has started again from 0.
            let longest = UPDATE_PERIOD + if state.was_on_battery { UPDATE_PERIOD } else { SAVE_PERIOD };
            let unsaved = if state.is_final { Duration::ZERO } else { exact_gap.unwrap_or(longest).min(longest) };
            derived.energy.add(state.joules + state.watts * unsaved.as_secs_f64());
        }
        let gap = exact_gap.filter(|_| is_same_ups && !may_be_stale);
        if let Some(unfinished) = self.discharges.restore(state.discharges, gap, now.instant) {
            announce_test(&unfinished, tracker, now);
            self.journal.add_record(Item::Discharge(unfinished).record());
        }
    }

    /// Call this before the tracker sees a new time. Corrects this run's times if the clock has just been set right.
    pub fn watch_clock(&mut self, tracker: &mut Tracker, now: Moment) {
        let before = std::mem::replace(&mut self.last, now);
        let Some(until) = self.doubts_clock_until else { return };
        let interval = SignedDuration::try_from(now.instant.saturating_duration_since(before.instant));
        let step = now.wall.duration_since(before.wall) - interval.unwrap_or_default();
        if now.instant >= until {
            self.trust_clock();
        } else if step >= MIN_CLOCK_STEP && self.has_memory {
            self.sampler.finish().into_iter().for_each(|sample| self.journal.add(Item::Sample(sample)));
            self.journal.correct_clock(step);
            self.discharges.correct_clock(step);
            tracker.correct_clock(step, now);
        }
    }

    fn trust_clock(&mut self) {
        self.doubts_clock_until = None;
        self.journal.trust_clock();
    }

    /// Call this after each step of the poller. Returns what the store must take.
    pub fn collect(&mut self, tracker: &mut Tracker, gate: &mut Gate, now: Moment) -> Vec<Record> {
        if tracker.derived.awaits_earlier_energy && now.instant >= self.started.instant + MAX_WAIT_FOR_ENERGY {
            tracker.derived.awaits_earlier_energy = false;
            tracker.update_derived(now);
        }
        let is_final = tracker.snapshot().is_stopped();
        let is_first_reading = !self.was_online && tracker.snapshot().is_online();
        self.was_online |= is_first_reading;
        if is_first_reading {
            self.add_note(first_reading(tracker.snapshot()), now.wall);
        }
        self.add_discharges(tracker, now);
        self.add_events(tracker, gate, now);
        self.add_outages(tracker);
        if is_final && let Some(offline) = &tracker.snapshot().link.offline {
            self.add_note(Note::BridgeStopped { reason: offline.reason.clone() }, now.wall);
        }
        for sample in self.sampler.observe(tracker.snapshot(), self.discharges.is_discharging(), now) {
            self.journal.add(Item::Sample(sample));
        }

        let decisions = Decisions {
            monitor: tracker.monitor.save(self.timeline),
            used_payloads: gate.used_payloads(),
            is_discharging: self.discharges.is_discharging(),
        };
        let power_ceiling = tracker.derived.energy.power_ceiling();
        let has_power_risen = power_ceiling > std::mem::replace(&mut self.power_ceiling, power_ceiling);
        let has_changed = self.saved.as_ref() != Some(&decisions) || has_power_risen || is_first_reading || is_final;
        if has_changed || self.journal.has_entries() || now.instant >= self.next_update {
            self.next_update = now.instant + UPDATE_PERIOD;
            self.sampler.unfinished().for_each(|sample| self.journal.add(Item::Sample(sample)));
            // The state of an earlier run must not be replaced before it has been read.
            if self.has_memory {
                let is_urgent = has_changed || decisions.is_discharging || decisions.monitor.is_running();
                let state = Box::new(self.state(&decisions, tracker, now.instant));
                self.journal.add_record(Record::State { state, is_urgent });
            }
            self.saved = Some(decisions);
        }
        self.journal.take_records()
    }

    fn add_events(&mut self, tracker: &mut Tracker, gate: &mut Gate, now: Moment) {
        let events = &tracker.snapshot().events;
        for event in events.range(events.partition_point(|event| event.number <= self.last_event)..) {
            self.last_event = event.number;
            let key = self.next_key();
            self.journal.add(Item::Event { key, event: (**event).clone() });
        }
        for note in tracker.take_notes().into_iter().chain(gate.take_notes(now.instant)) {
            self.add_note(note, now.wall);
        }
    }

    fn add_outages(&mut self, tracker: &mut Tracker) {
        let outages = &mut tracker.derived.outages;
        outages.take_superseded().into_iter().for_each(|outage| self.journal.add(Item::Outage(outage)));
        if outages.latest() != self.recorded_outage.as_ref() {
            self.recorded_outage = outages.latest().cloned();
            self.recorded_outage.iter().for_each(|outage| self.journal.add(Item::Outage(outage.clone())));
        }
    }

    fn add_discharges(&mut self, tracker: &mut Tracker, now: Moment) {
        if tracker.take_test_cancelled() {
            self.discharges.note_cancel();
        }
        let (snapshot, readings) = tracker.snapshot_and_readings();
        let mut complete: Vec<Discharge> = self.discharges.observe(snapshot, readings, now);
        if snapshot.is_stopped() {
            complete.extend(self.discharges.take_waiting_test());
        }
        for discharge in complete {
            announce_test(&discharge, tracker, now);
            self.journal.add(Item::Discharge(discharge));
        }
        tracker.set_test_result(self.discharges.last_result());
    }

    fn add_note(&mut self, note: Note, time: Timestamp) {
        let key = self.next_key();
        self.journal.add(Item::Note { key, time, note });
    }

    fn next_key(&mut self) -> i64 {
        self.last_key = self.last_key.wrapping_add(1);
        self.last_key
    }

    fn state(&self, decisions: &Decisions, tracker: &Tracker, now: Instant) -> SavedState {
        let derived = &tracker.derived;
        SavedState {
            saved_at: self.timeline.stamp(now),
            is_final: tracker.snapshot().is_stopped(),
            monitor: decisions.monitor.clone(),
            used_payloads: decisions.used_payloads.clone(),
            outage: derived.outages.latest().cloned(),
            outage_progress: derived.outages.save(now),
            was_on_battery: derived.summary.was_on_battery(),
            discharges: self.discharges.save(),
            joules: derived.energy.joules(),
            watts: derived.energy.power_ceiling(),
        }
    }
}

fn announce_test(discharge: &Discharge, tracker: &mut Tracker, now: Moment) {
    if let Some(event) = discharge.test_event() {
        tracker.add_event(EventKind::Test(event), now);
    }
}

fn first_reading(snapshot: &Snapshot) -> Note {
    let of_status = snapshot.status.map_or(Severity::Info, status_severity);
    let severity = snapshot.alarms.first().map_or(of_status, |alarm| alarm.severity.max(of_status));
    Note::FirstReading { summary: snapshot.summary.clone(), severity }
}
