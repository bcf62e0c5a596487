//! Turns readings into snapshots and events.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use tracing::{info, warn};

use super::alarms::{Alarms, Update};
use super::digest::Digest;
use super::shutdown::{Findings, PublishedRuntime, Watch};
use super::{
    Cause, Counters, Event, EventKind, Link, Module, Moment, Outage, Readings, STATE_LOG, Snapshot, Trouble,
    UpsSettings, Verdict,
};
use crate::mapping::vocabulary::{
    ALARM_COUNT, BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, OUTPUT_ENERGY, SHUTDOWN_NEEDED, SHUTDOWN_REASON, STATUS,
    SUMMARY,
};
use crate::mapping::{
    Cell, Command, Inputs, Layout, Point, Points, Ref, Scope, ShutdownReason, Slot, Source, Status, Value,
};

/// So many events wait for an absent broker; older ones are dropped.
pub const MAX_EVENTS: usize = 1000;
/// More than there are causes of being offline.
const MAX_TOLD: usize = 32;

/// The poller fills `readings`, then calls [`refresh`](Self::refresh).
pub struct Tracker {
    settings: Arc<UpsSettings>,
    pub readings: Readings,
    snapshot: Snapshot,
    is_dirty: bool,
    watch: Watch,
    alarms: Alarms,
    digest: Digest,
    /// The points that ask every module are costly, so they are kept until their inputs change.
    is_spanning_current: bool,
    was_ever_online: bool,
    /// What the log has said since the UPS was last online.
    told: Vec<Trouble>,
    last_status: Option<Status>,
}

impl Tracker {
    pub fn new(settings: Arc<UpsSettings>, now: Moment) -> Self {
        let snapshot = Snapshot {
            taken: now,
            read_at: None,
            link: Link {
                trouble: Some(Trouble::new(Cause::Starting, "the UPS has not answered yet")),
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
            prepared: Default::default(),
            summary: Arc::default(),
            outage: None,
            has_recalled_outage: false,
        };
        let mut tracker = Self {
            watch: Watch::new(settings.shutdown, &settings.login_policies),
            settings,
            readings: Readings::default(),
            snapshot,
            is_dirty: true,
            alarms: Alarms::default(),
            digest: Digest::default(),
            is_spanning_current: false,
            was_ever_online: false,
            told: Vec::new(),
            last_status: None,
        };
        tracker.add_digest(now);
        tracker
    }

    /// The shutdown rule keeps its memory. After a change of the mapping, call [`go_offline`](Self::go_offline).
    pub fn reconfigure(&mut self, settings: Arc<UpsSettings>) {
        self.watch.set_policies(settings.shutdown, &settings.login_policies);
        if !settings.has_mapping_of(&self.settings) {
            let Snapshot { link, events, taken, has_recalled_outage, .. } = self.snapshot.clone();
            self.snapshot =
                Snapshot { link, events, has_recalled_outage, ..Self::new(settings.clone(), taken).snapshot };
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
        self.watch.begin(&layout);
        self.is_spanning_current = false;
        (self.snapshot.layout, self.snapshot.model_known) = (layout, true);
        self.add_digest(now);
        self.update_fitted();
        self.watch.note_change(&self.snapshot.layout, &self.readings);
        self.readings.want_again(&self.watch.verdict_cells());
    }

    /// Whether the battery is draining, and all that the verdict rests on has been read.
    pub fn has_urgent_news(&self) -> bool {
        self.watch.findings().draining == Some(true)
            && self.watch.verdict_cells().into_iter().all(|cell| self.readings.is_settled(cell))
    }

    /// Whether `status` is sure to be what the UPS last said.
    pub fn is_status_current(&self) -> bool {
        self.watch.is_status_current(&self.readings)
    }

    /// Whether the first values may go out. A restart on a low battery must not begin with "no shutdown needed".
    pub fn is_presentable(&self, now: Moment) -> bool {
        self.is_status_current() && !self.watch.is_confirming(&self.readings, now.instant)
    }

    /// Whether a unit that is read as an unlisted model has turned out to be a listed one.
    pub fn names_another_model(&self) -> bool {
        let scope = Scope { layout: &self.snapshot.layout, inputs: &self.readings, module: 0 };
        let is_named = |slot| scope.value(Ref::Ups(slot)).is_some_and(|model| model.is_known());
        self.is_unlisted() && self.settings.mapping.model_point.is_some_and(is_named)
    }

    fn is_unlisted(&self) -> bool {
        self.settings.mapping.is_unlisted(&self.snapshot.layout)
    }

    pub fn supply_cells(&self) -> Vec<Cell> {
        self.watch.supply_cells().into()
    }

    /// Asks for the registers behind the status and a command's requirements. Those of modules would take too long.
    pub(super) fn read_requirements(&mut self, command: &Command) -> Vec<Cell> {
        let layout = &self.snapshot.layout;
        let registers = layout.registers_needed_for(command.requires.iter().flat_map(|check| check.expr.references()));
        let mut cells = [self.readings.cells(layout, &registers, 0), self.supply_cells()].concat();
        cells.retain(|cell| cell.module == 0);
        self.readings.want_again(&cells);
        cells
    }

    /// The UPS has taken a command with `counts`, or may have.
    pub(super) fn note_command(&mut self, command: &Command, counts: &[u16], is_confirmed: bool, now: Instant) {
        self.watch.note_command(&self.settings.mapping, command, counts, is_confirmed, now);
    }

    /// Says whether the bridge must now cancel a battery test that it has started.
    pub(super) fn take_test_cancel(&mut self, now: Instant) -> bool {
        self.watch.take_test_cancel(&self.readings, now)
    }

    /// To be called after each reply, and every so often without one, since the verdict also moves with time.
    pub fn refresh(&mut self, now: Moment) {
        let changed = self.readings.take_changed();
        let mut modules: BTreeSet<u8> =
            changed.iter().map(|cell| cell.module).chain(self.alarms.waiting_modules()).collect();
        if !changed.is_empty() {
            let layout = self.snapshot.layout.clone();
            let touches = |registers: &BTreeSet<Ref>| changed.iter().any(|cell| registers.contains(&cell.reference()));
            self.is_spanning_current &= !touches(&layout.dependencies.spanning);
            if (touches(&layout.dependencies.fitted) && self.update_fitted()) || touches(&layout.dependencies.shared) {
                modules.extend(&self.readings.fitted);
            }
            self.watch.note_change(&layout, &self.readings);
        }
        let has_news = self.watch.update(&mut self.readings, now.instant) || !modules.is_empty();
        if has_news && self.snapshot.is_online() {
            self.publish(&modules, false, now);
        } else if self.digest.follow(&self.snapshot, &self.readings, now) {
            self.add_digest(now);
        }
    }

    /// Takes the outage that an earlier run has left with the broker.
    pub fn recall(&mut self, earlier: Outage, now: Moment) {
        self.digest.recall(earlier);
        self.snapshot.has_recalled_outage = true;
        self.add_digest(now);
    }

    /// Gives a single reading the verdict that it would have if it had lasted. It has no energy.
    pub fn assume_it_lasted(&mut self, now: Moment) {
        if self.snapshot.is_online() {
            self.watch.assume_it_lasted(&self.readings, now.instant);
            self.publish_own(true, now, Vec::new());
            self.set_own(OUTPUT_ENERGY, Value::Unknown);
        }
    }

    /// With `has_all_values`, nothing that an alarm rests on is still unread.
    pub fn go_online(&mut self, has_all_values: bool, now: Moment) {
        (self.snapshot.link.trouble, self.told) = Default::default();
        let is_restored = std::mem::replace(&mut self.was_ever_online, true);
        self.emit(is_restored.then_some(EventKind::LinkRestored), now);
        self.publish(&self.readings.fitted.clone(), has_all_values, now);
        let status = self.snapshot.value(STATUS);
        info!("online: {} {}, status {status}", self.settings.mapping.manufacturer, self.snapshot.model());
        if self.is_unlisted() {
            warn!("the UPS names a model that the mapping lacks, so only the points that all models share are read");
        }
    }

    pub fn go_offline(&mut self, trouble: Trouble, now: Moment) {
        let before = self.snapshot.link.trouble.take();
        let was_on_battery = self.snapshot.on_battery.unwrap_or(self.last_status == Some(Status::OnBattery));
        self.snapshot.take_offline(trouble.clone());
        self.is_dirty = true;
        self.log_once(&trouble);
        if before.is_none() && trouble.cause != Cause::Stopped {
            self.emit([EventKind::LinkLost { last_status: self.last_status, was_on_battery }], now);
        }
        self.readings = Readings::default();
        self.watch.lose_contact();
        // A bridge that stops publishes no verdict, because it could not take it back later.
        if trouble.cause != Cause::Stopped {
            self.add_digest(now);
            self.follow_offline_verdict(now);
        }
    }

    fn log_once(&mut self, trouble: &Trouble) {
        // A wrong device's values change from try to try; its cause doesn't.
        let has_kinds = matches!(trouble.cause, Cause::Port | Cause::NoReply);
        let is_same = |told: &Trouble| told.cause == trouble.cause && (!has_kinds || told == trouble);
        if trouble.cause != Cause::Stopped && self.told.len() < MAX_TOLD && !self.told.iter().any(is_same) {
            warn!(target: STATE_LOG, "offline: {}", trouble.reason);
            self.told.push(trouble.clone());
        }
    }

    /// To be called every so often. A drain or a countdown can stop servers even while the UPS is offline.
    pub fn follow_offline_verdict(&mut self, now: Moment) {
        if self.snapshot.is_online() {
            return;
        }
        let verdict = self.watch.while_offline(&mut self.readings, now.instant);
        if verdict == self.snapshot.shutdown {
            return;
        }
        let mut values = vec![Value::Unknown; self.snapshot.layout.ups.slot_count()];
        set_verdict(&mut values, &self.snapshot.layout.ups, &verdict);
        let change = self.watch.announce(&self.readings, now.instant);
        self.emit(change, now);
        (self.snapshot.values, self.snapshot.shutdown, self.is_dirty) = (values.into(), verdict, true);
        self.add_digest(now);
    }

    /// A slot whose state is unknown stays as it was. Says whether the fitted ones changed.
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

    fn publish(&mut self, modules: &BTreeSet<u8>, is_fresh: bool, now: Moment) {
        let mut events = Vec::new();
        if let Some(to) = self.watch.findings().status
            && let Some(from) = self.last_status.replace(to).filter(|&from| from != to)
        {
            events.push(EventKind::StatusChanged { from, to });
        }
        events.extend(self.watch.announce(&self.readings, now.instant));
        for number in
            (1..=self.snapshot.layout.module_count).filter(|&number| self.readings.has_module(number) == Some(false))
        {
            events.extend(self.alarms.note_empty(number));
            self.snapshot.modules.entry(number).and_modify(|module| *module = Module::default());
        }
        for number in modules & &self.readings.fitted {
            let values = self.work_out(number, is_fresh, now, &mut events);
            let is_read =
                |(slot, point): (_, &Point)| point.register().is_some() && values[usize::from(slot)].is_known();
            let online = self.snapshot.layout.module.all().any(is_read);
            self.snapshot.modules.insert(number, Module { fitted: true, online, values });
        }
        self.publish_own(is_fresh, now, events);
    }

    fn publish_own(&mut self, is_fresh: bool, now: Moment, mut events: Vec<EventKind>) {
        self.snapshot.values = self.work_out(0, is_fresh, now, &mut events);
        let findings = self.watch.findings();
        (self.snapshot.status, self.snapshot.on_battery) = (findings.status, findings.draining);
        self.snapshot.shutdown = findings.verdict.clone();
        self.emit(events, now);
        self.add_digest(now);
    }

    /// Last, since it rests on all else in the snapshot.
    fn add_digest(&mut self, now: Moment) {
        self.digest.follow(&self.snapshot, &self.readings, now);
        if self.snapshot.is_online() {
            let energy = self.digest.energy(&self.snapshot, &self.readings, now.instant);
            self.set_own(OUTPUT_ENERGY, energy);
        }
        self.snapshot.outage = self.digest.outage().cloned().map(Arc::new);
        self.snapshot.summary = self.digest.summary.words(&self.snapshot, now.instant).into();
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
    fn work_out(&mut self, module: u8, is_fresh: bool, now: Moment, events: &mut Vec<EventKind>) -> Arc<[Value]> {
        let layout = &*self.snapshot.layout;
        let points = layout.points_of(module);
        let scope = Scope { layout, inputs: &self.readings, module };
        let may_keep = module == 0 && std::mem::replace(&mut self.is_spanning_current, true);
        let work_out = |slot: Slot| {
            if may_keep && layout.dependencies.spanning_slots.contains(&slot) {
                return self.snapshot.value_at(0, slot).clone();
            }
            scope.value(Cell { module, slot }.reference()).unwrap_or_default()
        };
        let mut values: Vec<Value> = (0..points.slot_count() as Slot).map(work_out).collect();
        if module == 0 {
            let Findings { status, battery_low, lacks_charge, runtime, verdict, .. } = self.watch.findings();
            set(&mut values, points, STATUS, label(status.map(Status::as_str)));
            set(&mut values, points, BATTERY_LOW, (*battery_low).into());
            set_verdict(&mut values, points, verdict);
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
        let update = Update { layout, module, values: &values, now: now.wall, is_fresh };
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

/// A mapping's own point of such a key stays as it is, but for the three that the shutdown rule refines.
fn set(values: &mut [Value], points: &Points, key: &str, value: Value) {
    let is_ours = |point: &Point| {
        matches!(point.source, Source::Bridge) || [BATTERY_LOW, BATTERY_CHARGE, BATTERY_RUNTIME].contains(&key)
    };
    if let Some((slot, _)) = points.find(key).filter(|(_, point)| is_ours(point)) {
        values[usize::from(slot)] = value;
    }
}

fn set_verdict(values: &mut [Value], points: &Points, verdict: &Verdict) {
    set(values, points, SHUTDOWN_NEEDED, verdict.is_needed().into());
    set(values, points, SHUTDOWN_REASON, label(verdict.reason().map(ShutdownReason::as_str)));
}

fn label(word: Option<&str>) -> Value {
    word.map_or(Value::Unknown, |word| Value::Text(word.into()))
}
