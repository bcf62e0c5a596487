//! Turns readings into snapshots and events.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::SignedDuration;
use tracing::{info, warn};

use super::alarms::{Alarms, Update};
use super::derived::DerivedValues;
use super::moment::shifted;
use super::shutdown::{MonitorResult, PublishedRuntime, ShutdownMonitor};
use super::{
    Cause, Counters, Event, EventKind, LinkStatus, Module, Moment, Note, OfflineInfo, Readings, STATE_LOG, Snapshot,
    TestResult, UpsSettings, Verdict,
};
use crate::mapping::vocabulary::{
    ALARM_COUNT, BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, CommandEffect, MAINS_FAILURE, OUTPUT_ENERGY,
    SHUTDOWN_NEEDED, SHUTDOWN_REASON, STATUS, SUMMARY,
};
use crate::mapping::{
    Cell, Command, Inputs, Layout, Point, Points, Ref, Scope, ShutdownReason, Slot, Source, Status, Value,
};

/// How many events are kept, for example while the broker is away. Older ones are dropped.
pub const MAX_EVENTS: usize = 1000;
/// Bounds `logged_offline`. Larger than the number of offline causes.
const MAX_LOGGED: usize = 32;
/// A snapshot takes time for each point, here and in the outputs, and more points also mean more replies. So changes
/// that the bridge does not act on are joined for this long, which keeps the load linear in the number of points.
const JOIN_TIME: Duration = Duration::from_millis(500);
/// A mapping with fewer points than this publishes each change at once.
const FEWEST_JOINED_POINTS: usize = 1000;

/// The poller fills `readings`, then calls [`refresh`](Self::refresh).
pub struct Tracker {
    settings: Arc<UpsSettings>,
    pub readings: Readings,
    snapshot: Snapshot,
    is_dirty: bool,
    pub(super) monitor: ShutdownMonitor,
    alarms: Alarms,
    pub(super) derived: DerivedValues,
    /// Whether the cached values of the points that span all modules are valid. Those are costly to compute.
    is_spanning_current: bool,
    /// Whether `readings` has changes that the snapshot lacks, and the earliest time to publish those alone.
    has_joined_changes: bool,
    join_until: Instant,
    was_ever_online: bool,
    /// The reasons for being offline that have been logged since the UPS was last online.
    logged_offline: Vec<OfflineInfo>,
    last_status: Option<Status>,
    /// For the history, which takes both after each step.
    notes: Vec<Note>,
    is_test_cancelled: bool,
}

impl Tracker {
    pub fn new(settings: Arc<UpsSettings>, now: Moment) -> Self {
        let snapshot = Snapshot {
            taken: now,
            read_at: None,
            link: LinkStatus {
                offline: Some(OfflineInfo::new(Cause::Starting, "the UPS has not answered yet")),
                counters: Counters::default(),
            },
            layout: settings.mapping.common.clone(),
            model_known: settings.mapping.models.is_empty(),
            values: Arc::default(),
            status: None,
            on_battery: None,
            shutdown: Verdict::default(),
            modules: Default::default(),
            alarms: Arc::default(),
            events: Arc::default(),
            arming: Default::default(),
            summary: Arc::default(),
            outage: None,
            is_lost_on_battery: false,
            test_result: None,
            earlier_events: Arc::default(),
        };
        let mut tracker = Self {
            monitor: ShutdownMonitor::new(settings.shutdown, &settings.own_rules),
            settings,
            readings: Readings::default(),
            snapshot,
            is_dirty: true,
            alarms: Alarms::default(),
            derived: DerivedValues::default(),
            is_spanning_current: false,
            has_joined_changes: false,
            join_until: now.instant,
            was_ever_online: false,
            logged_offline: Vec::new(),
            last_status: None,
            notes: Vec::new(),
            is_test_cancelled: false,
        };
        tracker.update_derived(now);
        tracker
    }

    /// Applies a reload. The shutdown rule keeps its state. If the mapping changed, call
    /// [`go_offline`](Self::go_offline).
    pub fn reconfigure(&mut self, settings: Arc<UpsSettings>) {
        self.monitor.set_policies(settings.shutdown, &settings.own_rules);
        if settings.id != self.settings.id {
            self.monitor.forget_forced_shutdown();
        }
        if !settings.has_mapping_of(&self.settings) {
            let Snapshot { link, events, taken, earlier_events, .. } = self.snapshot.clone();
            self.snapshot = Snapshot { link, events, earlier_events, ..Self::new(settings.clone(), taken).snapshot };
            self.alarms = Alarms::default();
        }
        (self.settings, self.is_dirty) = (settings, true);
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// Whether anything but a counter has changed since the last call.
    pub fn take_dirty(&mut self) -> bool {
        std::mem::take(&mut self.is_dirty)
    }

    pub fn counters(&mut self) -> &mut Counters {
        &mut self.snapshot.link.counters
    }

    /// Starts afresh with an identified UPS.
    pub fn begin(&mut self, layout: Arc<Layout>, now: Moment) {
        if !Arc::ptr_eq(&layout, &self.snapshot.layout) {
            let events = self.alarms.remove(|_| true);
            self.emit(events, now);
        }
        self.readings = Readings::default();
        self.monitor.begin(&layout);
        self.is_spanning_current = false;
        (self.snapshot.layout, self.snapshot.model_known) = (layout, true);
        self.update_derived(now);
        self.update_fitted();
        self.monitor.note_change(&self.snapshot.layout, &self.readings);
        self.readings.want_again(&self.monitor.verdict_cells());
    }

    /// Whether the battery is draining, and every input of the verdict has been read or has failed.
    pub fn can_assess_drain(&self) -> bool {
        self.monitor.result().draining == Some(true)
            && self.monitor.verdict_cells().into_iter().all(|cell| self.readings.is_settled(cell))
    }

    /// Whether `status` is up to date: no change and no read of its registers is pending.
    pub fn is_status_current(&self) -> bool {
        self.monitor.is_status_current(&self.readings)
    }

    /// Whether the first values may go out. A restart on a low battery must not begin with "no shutdown needed".
    pub fn is_ready_to_publish(&self, now: Moment) -> bool {
        self.is_status_current() && !self.monitor.is_confirming(&self.readings, now.instant)
    }

    /// Whether a UPS that is polled as an unlisted model now reports a model that the mapping lists. A computed
    /// model means nothing until its registers are read. It only adds phases, and the change interrupts the polling, so
    /// it also waits for the end of a drain.
    pub fn reports_listed_model(&self) -> bool {
        let mapping = &self.settings.mapping;
        let is_listed = |name: &str| mapping.model(name).is_ok();
        let is_named = |slot| self.scope().value(Ref::Ups(slot)).is_some_and(|it| it.as_text().is_some_and(is_listed));
        self.is_unlisted()
            && (!mapping.computes_model() || (self.snapshot.is_online() && !self.snapshot.is_load_at_risk()))
            && mapping.model_point.is_some_and(is_named)
    }

    /// Whether the mapping's `no_link` holds.
    pub fn has_lost_link(&self) -> bool {
        self.snapshot.layout.rules.no_link.as_ref().is_some_and(|no_link| self.scope().holds(no_link) == Some(true))
    }

    fn scope(&self) -> Scope<'_> {
        Scope { layout: &self.snapshot.layout, inputs: &self.readings, module: 0 }
    }

    fn is_unlisted(&self) -> bool {
        self.settings.mapping.is_unlisted(&self.snapshot.layout)
    }

    pub fn supply_cells(&self) -> Vec<Cell> {
        self.monitor.supply_cells().into()
    }

    /// Asks for the registers behind the status and a command's requirements. Module registers would take too long.
    pub(super) fn read_requirements(&mut self, command: &Command) -> Vec<Cell> {
        let layout = &self.snapshot.layout;
        let registers = layout.registers_needed_for(command.requires.iter().flat_map(|check| check.expr.references()));
        let mut cells = [self.readings.cells(layout, &registers, 0), self.supply_cells()].concat();
        cells.retain(|cell| cell.module == 0);
        self.readings.want_again(&cells);
        cells
    }

    /// Records a command that the UPS has accepted (`is_confirmed`), or may have.
    pub(super) fn note_command(&mut self, command: &Command, counts: &[u16], is_confirmed: bool, now: Instant) {
        self.monitor.note_command(&self.settings.mapping, command, counts, is_confirmed, now);
        let effect = command.term.and_then(|term| term.does);
        self.is_test_cancelled |= is_confirmed && effect == Some(CommandEffect::CancelTest);
    }

    /// Whether the bridge must cancel its own battery test now. Counts the try.
    pub(super) fn take_test_cancel(&mut self, now: Instant) -> bool {
        self.monitor.take_test_cancel(&self.readings, now)
    }

    /// Call this after each reply, and periodically without one, because the verdict also changes with time.
    pub fn refresh(&mut self, now: Moment) {
        let changed = self.readings.take_changed();
        self.has_joined_changes |= !changed.is_empty();
        let acted_on = &self.snapshot.layout.dependencies.acted_on;
        let mut modules: BTreeSet<u8> = (changed.iter().filter(|cell| acted_on.contains(&cell.reference())))
            .map(|cell| cell.module)
            .chain(self.alarms.waiting_modules())
            .collect();
        if !changed.is_empty() {
            let layout = self.snapshot.layout.clone();
            let touches = |registers: &BTreeSet<Ref>| changed.iter().any(|cell| registers.contains(&cell.reference()));
            self.is_spanning_current &= !touches(&layout.dependencies.spanning);
            if (touches(&layout.dependencies.fitted) && self.update_fitted()) || touches(&layout.dependencies.shared) {
                modules.extend(&self.readings.fitted);
            }
            self.monitor.note_change(&layout, &self.readings);
        }
        let has_changed = self.monitor.update(&mut self.readings, now.instant)
            || !modules.is_empty()
            || (self.has_joined_changes && now.instant >= self.join_until);
        if has_changed && self.snapshot.is_online() {
            self.update_snapshot(&modules, false, now);
        } else if self.derived.update(&self.snapshot, &self.readings, now) {
            self.update_derived(now);
        }
    }

    /// Takes an output's note for the history.
    pub fn add_note(&mut self, note: Note) {
        self.notes.push(note);
    }

    /// Takes an event that does not follow from the readings alone, such as one about a server.
    pub fn add_event(&mut self, event: EventKind, now: Moment) {
        if matches!(event, EventKind::ShutdownForced { server: None, .. }) {
            self.monitor.note_forced_shutdown();
        }
        self.emit([event], now);
        self.is_dirty = true;
    }

    pub(super) fn take_notes(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.notes)
    }

    /// Whether the UPS has accepted a cancel of its battery test since the last call.
    pub(super) fn take_test_cancelled(&mut self) -> bool {
        std::mem::take(&mut self.is_test_cancelled)
    }

    pub(super) fn snapshot_and_readings(&mut self) -> (&Snapshot, &mut Readings) {
        (&self.snapshot, &mut self.readings)
    }

    pub(super) fn set_test_result(&mut self, result: Option<TestResult>) {
        self.is_dirty |= std::mem::replace(&mut self.snapshot.test_result, result) != result;
    }

    pub(super) fn set_earlier_events(&mut self, events: Vec<Arc<str>>) {
        self.snapshot.earlier_events = events.into();
    }

    /// Moves the times of this run's events and of the outage, because the clock was behind by `step`.
    pub(super) fn correct_clock(&mut self, step: SignedDuration, now: Moment) {
        for event in Arc::make_mut(&mut self.snapshot.events) {
            Arc::make_mut(event).time = shifted(event.time, step);
        }
        self.derived.outages.correct_clock(step);
        self.update_derived(now);
    }

    /// For a one-off read: sets the verdict that would follow if the readings lasted, and makes the energy unknown.
    pub fn assume_steady_state(&mut self, now: Moment) {
        if self.snapshot.is_online() {
            self.monitor.assume_steady_state(&self.readings, now.instant);
            self.update_ups_values(true, now, Vec::new());
            self.set_own(OUTPUT_ENERGY, Value::Unknown);
        }
    }

    /// `has_all_values` is whether every input of the alarms has been read.
    pub fn go_online(&mut self, has_all_values: bool, now: Moment) {
        (self.snapshot.link.offline, self.logged_offline) = Default::default();
        let is_return = std::mem::replace(&mut self.was_ever_online, true);
        self.emit(is_return.then_some(EventKind::LinkRestored), now);
        self.update_snapshot(&self.readings.fitted.clone(), has_all_values, now);
        let status = self.snapshot.value(STATUS);
        info!("online: {} {}, status {status}", self.settings.mapping.manufacturer, self.snapshot.model());
        if self.is_unlisted() && self.settings.mapping.computes_model() {
            info!("the readings don't show the model yet, so only the points that all models share are read");
        } else if self.is_unlisted() {
            warn!("the UPS names a model that the mapping lacks, so only the points that all models share are read");
        }
    }

    pub fn go_offline(&mut self, offline: OfflineInfo, now: Moment) {
        let before = self.snapshot.link.offline.take();
        let was_on_battery = self.snapshot.on_battery.unwrap_or(self.last_status == Some(Status::OnBattery));
        self.snapshot.take_offline(offline.clone());
        self.is_dirty = true;
        self.log_once(&offline);
        if before.is_none() && offline.cause != Cause::Stopped {
            self.emit([EventKind::LinkLost { last_status: self.last_status, was_on_battery }], now);
        }
        self.readings = Readings::default();
        self.monitor.lose_contact();
        // Publish no verdict at exit, because it would stay retained.
        if offline.cause != Cause::Stopped {
            self.update_derived(now);
            self.update_offline_verdict(now);
        }
    }

    fn log_once(&mut self, offline: &OfflineInfo) {
        // Only these two causes are logged again for a new text. A wrong device's text changes from try to try.
        let compares_text = matches!(offline.cause, Cause::Port | Cause::NoReply);
        let is_same = |logged: &OfflineInfo| logged.cause == offline.cause && (!compares_text || logged == offline);
        if offline.cause != Cause::Stopped
            && self.logged_offline.len() < MAX_LOGGED
            && !self.logged_offline.iter().any(is_same)
        {
            warn!(target: STATE_LOG, "offline: {}", offline.reason);
            self.logged_offline.push(offline.clone());
        }
    }

    /// Call this periodically. A drain or a countdown can stop servers even while the UPS is offline.
    pub fn update_offline_verdict(&mut self, now: Moment) {
        if self.snapshot.is_online() {
            return;
        }
        let verdict = self.monitor.update_offline(&mut self.readings, now.instant);
        if verdict == self.snapshot.shutdown {
            return;
        }
        let mut values = vec![Value::Unknown; self.snapshot.layout.ups.slot_count()];
        set_verdict(&mut values, &self.snapshot.layout.ups, &verdict);
        if verdict.reason() != self.snapshot.shutdown.reason() {
            let change = self.monitor.announce(&self.readings, &mut self.notes, now.instant);
            self.emit(change, now);
        }
        (self.snapshot.values, self.snapshot.shutdown, self.is_dirty) = (values.into(), verdict, true);
        self.update_derived(now);
    }

    /// Returns whether the set of fitted modules has changed. A slot whose state is unknown stays as it was.
    fn update_fitted(&mut self) -> bool {
        let layout = &*self.snapshot.layout;
        let scope = Scope { layout, inputs: &self.readings, module: 0 };
        let slots: Vec<Option<bool>> = (1..=layout.module_count).map(|module| scope.is_fitted(module)).collect();
        self.readings.slots.clone_from(&slots);
        let mut has_changed = false;
        for (module, fitted) in (1..).zip(slots) {
            if fitted == Some(true) {
                has_changed |= self.readings.fitted.insert(module);
            } else if fitted == Some(false) && self.readings.fitted.remove(&module) {
                self.readings
                    .forget(|cell| cell.module == module && !layout.dependencies.fitted.contains(&cell.reference()));
                has_changed = true;
            }
        }
        has_changed
    }

    /// Recomputes the snapshot for the UPS and for `modules`, and emits the events that follow from the changes.
    fn update_snapshot(&mut self, modules: &BTreeSet<u8>, has_all_values: bool, now: Moment) {
        let mut events = Vec::new();
        if let Some(to) = self.monitor.result().status
            && let Some(from) = self.last_status.replace(to).filter(|&from| from != to)
        {
            events.push(EventKind::StatusChanged { from, to });
        }
        events.extend(self.monitor.announce(&self.readings, &mut self.notes, now.instant));
        for number in
            (1..=self.snapshot.layout.module_count).filter(|&number| self.readings.has_module(number) == Some(false))
        {
            events.extend(self.alarms.note_empty(number));
            self.snapshot.modules.entry(number).and_modify(|module| *module = Module::default());
        }
        for number in modules & &self.readings.fitted {
            let values = self.compute_values(number, has_all_values, now, &mut events);
            let is_read =
                |(slot, point): (_, &Point)| point.register().is_some() && values[usize::from(slot)].is_known();
            let online = self.snapshot.layout.module.all().any(is_read);
            self.snapshot.modules.insert(number, Module { fitted: true, online, values });
        }
        self.update_ups_values(has_all_values, now, events);
    }

    /// Recomputes the values that belong to the UPS rather than to a module, and emits `events`.
    fn update_ups_values(&mut self, has_all_values: bool, now: Moment, mut events: Vec<EventKind>) {
        self.snapshot.values = self.compute_values(0, has_all_values, now, &mut events);
        self.has_joined_changes = false;
        self.join_until =
            now.instant + if self.snapshot.values.len() < FEWEST_JOINED_POINTS { Duration::ZERO } else { JOIN_TIME };
        let result = self.monitor.result();
        (self.snapshot.status, self.snapshot.on_battery) = (result.status, result.draining);
        self.snapshot.shutdown = result.verdict.clone();
        self.emit(events, now);
        self.update_derived(now);
    }

    /// Call this last, because the derived values depend on everything else in the snapshot.
    pub(super) fn update_derived(&mut self, now: Moment) {
        self.derived.update(&self.snapshot, &self.readings, now);
        if self.snapshot.is_online() {
            let energy = self.derived.energy(&self.snapshot, &self.readings, now.instant);
            self.set_own(OUTPUT_ENERGY, energy);
        }
        self.snapshot.outage = self.derived.outage().cloned().map(Arc::new);
        self.snapshot.summary = self.derived.summary.text(&self.snapshot, now.instant).into();
        self.snapshot.is_lost_on_battery = !self.snapshot.is_online() && self.derived.summary.was_on_battery();
        self.set_own(SUMMARY, Value::Text(self.snapshot.summary.clone()));
        self.is_dirty = true;
    }

    fn set_own(&mut self, key: &str, value: Value) {
        let (points, values) = (&self.snapshot.layout.ups, &mut self.snapshot.values);
        if values.len() != points.slot_count() {
            *values = vec![Value::Unknown; points.slot_count()].into();
        }
        set(Arc::make_mut(values), points, key, value);
    }

    /// All values of the UPS (module 0) or of one module, with its alarms brought up to date.
    fn compute_values(
        &mut self,
        module: u8,
        has_all_values: bool,
        now: Moment,
        events: &mut Vec<EventKind>,
    ) -> Arc<[Value]> {
        let layout = &*self.snapshot.layout;
        let points = layout.points_of(module);
        let scope = Scope { layout, inputs: &self.readings, module };
        let use_cache = module == 0 && std::mem::replace(&mut self.is_spanning_current, true);
        let value_of = |slot: Slot| {
            if use_cache && layout.dependencies.spanning_slots.contains(&slot) {
                return self.snapshot.value_at(0, slot).clone();
            }
            scope.value(Cell { module, slot }.reference()).unwrap_or_default()
        };
        let mut values: Vec<Value> = (0..points.slot_count() as Slot).map(value_of).collect();
        if module == 0 {
            let MonitorResult { status, battery_low, lacks_charge, is_mains_unconfirmed, runtime, verdict, .. } =
                self.monitor.result();
            set(&mut values, points, STATUS, label(status.map(Status::as_str)));
            set(&mut values, points, BATTERY_LOW, (*battery_low).into());
            set_verdict(&mut values, points, verdict);
            if *is_mains_unconfirmed {
                set(&mut values, points, MAINS_FAILURE, self.snapshot.value(MAINS_FAILURE).clone());
            }
            if *lacks_charge {
                set(&mut values, points, BATTERY_CHARGE, Value::Unknown);
            }
            match runtime {
                PublishedRuntime::AsRead => {}
                PublishedRuntime::Unknown => set(&mut values, points, BATTERY_RUNTIME, Value::Unknown),
                PublishedRuntime::Unchanged => {
                    set(&mut values, points, BATTERY_RUNTIME, self.snapshot.value(BATTERY_RUNTIME).clone());
                }
            }
        }
        let update = Update { layout, module, values: &values, now: now.wall, has_all_values };
        events.extend(self.alarms.update(&update, &mut self.readings));
        let count = self.alarms.count(update.layout, module);
        set(&mut values, points, ALARM_COUNT, count);
        values.into()
    }

    fn emit(&mut self, kinds: impl IntoIterator<Item = EventKind>, now: Moment) {
        if let Some(alarms) = self.alarms.take_list() {
            self.snapshot.alarms = alarms;
        }
        for kind in kinds {
            kind.log();
            let events = Arc::make_mut(&mut self.snapshot.events);
            let number = events.back().map_or(1, |last| last.number + 1);
            if events.len() == MAX_EVENTS {
                events.pop_front();
            }
            events.push_back(Arc::new(Event { number, time: now.wall, kind }));
        }
    }
}

/// Sets a value that the bridge computes. A point of the same key in the mapping wins, except for the values
/// that the shutdown rule corrects.
fn set(values: &mut [Value], points: &Points, key: &str, value: Value) {
    let is_ours = |point: &Point| {
        matches!(point.source, Source::Bridge)
            || [MAINS_FAILURE, BATTERY_LOW, BATTERY_CHARGE, BATTERY_RUNTIME].contains(&key)
    };
    if let Some((slot, _)) = points.find(key).filter(|(_, point)| is_ours(point)) {
        values[usize::from(slot)] = value;
    }
}

fn set_verdict(values: &mut [Value], points: &Points, verdict: &Verdict) {
    set(values, points, SHUTDOWN_NEEDED, verdict.is_needed().into());
    set(values, points, SHUTDOWN_REASON, label(verdict.reason().map(ShutdownReason::as_str)));
}

fn label(text: Option<&str>) -> Value {
    text.map_or(Value::Unknown, |text| Value::Text(text.into()))
}
