//! Turns readings into snapshots and events.

use std::collections::BTreeSet;
use std::sync::Arc;

use tracing::{info, warn};

use super::alarms::{Alarms, Update};
use super::summary::Summary;
use super::{Cause, Counters, Event, EventKind, Link, Module, Moment, Readings, Snapshot, Trouble, UpsSettings};
use crate::mapping::vocabulary::{ALARM_COUNT, BATTERY_LOW, SHUTDOWN_NEEDED, STATUS};
use crate::mapping::{Cell, Inputs, Layout, Point, Ref, Scope, Slot, Source, Status, Value};

/// So many events wait for an absent broker; older ones are dropped.
pub const MAX_EVENTS: usize = 1000;

/// The poller fills `readings`, then calls [`refresh`](Self::refresh).
pub struct Tracker {
    settings: Arc<UpsSettings>,
    pub readings: Readings,
    snapshot: Snapshot,
    is_dirty: bool,
    summary: Summary,
    alarms: Alarms,
    /// The points that ask every module are costly, so they are kept until their inputs change.
    is_spanning_current: bool,
    was_ever_online: bool,
    last_status: Option<Status>,
}

impl Tracker {
    pub fn new(settings: Arc<UpsSettings>, now: Moment) -> Self {
        let snapshot = Snapshot {
            taken: now,
            link: Link {
                trouble: Some(Trouble::new(Cause::Starting, "the UPS has not answered yet")),
                counters: Counters::default(),
            },
            layout: settings.mapping.common.clone(),
            model_known: settings.mapping.models.is_empty(),
            values: Arc::default(),
            status: None,
            on_battery: None,
            modules: Default::default(),
            alarms: Arc::default(),
            events: Arc::default(),
            prepared: Default::default(),
        };
        Self {
            settings,
            readings: Readings::default(),
            snapshot,
            is_dirty: true,
            summary: Summary::default(),
            alarms: Alarms::default(),
            is_spanning_current: false,
            was_ever_online: false,
            last_status: None,
        }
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
        self.summary = Summary::new(&layout, self.settings.battery_low);
        self.is_spanning_current = false;
        (self.snapshot.layout, self.snapshot.model_known) = (layout, true);
        self.update_fitted();
    }

    /// Whether `status` is sure to be what the UPS last said.
    pub fn is_status_current(&self) -> bool {
        !self.summary.is_pending() && !self.readings.awaits(&self.supply_cells())
    }

    pub fn supply_cells(&self) -> Vec<Cell> {
        self.summary.supply_cells(&self.snapshot.layout, &self.readings)
    }

    pub fn refresh(&mut self, now: Moment) {
        let changed = self.readings.take_changed();
        let mut modules: BTreeSet<u8> =
            changed.iter().map(|cell| cell.module).chain(self.alarms.waiting_modules()).collect();
        if modules.is_empty() && !self.summary.is_pending() {
            return;
        }
        let layout = self.snapshot.layout.clone();
        let touches = |registers: &BTreeSet<Ref>| changed.iter().any(|cell| registers.contains(&cell.reference()));
        self.is_spanning_current &= !touches(&layout.needs.spanning);
        if (touches(&layout.needs.fitted) && self.update_fitted()) || touches(&layout.needs.shared) {
            modules.extend(&self.readings.fitted);
        }
        self.summary.update(&layout, &mut self.readings);
        if self.snapshot.is_online() {
            self.publish(&modules, false, now);
        }
    }

    pub fn go_online(&mut self, now: Moment) {
        self.snapshot.link.trouble = None;
        let is_restored = std::mem::replace(&mut self.was_ever_online, true);
        self.emit(is_restored.then_some(EventKind::LinkRestored), now);
        self.publish(&self.readings.fitted.clone(), true, now);
        let status = self.snapshot.value(STATUS);
        info!("online: {} {}, status {status}", self.settings.mapping.manufacturer, self.snapshot.layout.model);
    }

    pub fn go_offline(&mut self, trouble: Trouble, now: Moment) {
        let before = self.snapshot.link.trouble.replace(trouble.clone());
        self.is_dirty |= before.as_ref() != Some(&trouble);
        // A wrong device's values change from try to try; its cause doesn't.
        let is_news =
            |before: &Trouble| before.cause != trouble.cause || (trouble.cause == Cause::Port && *before != trouble);
        if trouble.cause != Cause::Stopped && before.as_ref().is_none_or(is_news) {
            warn!("offline: {}", trouble.reason);
        }
        if before.is_none() && trouble.cause != Cause::Stopped {
            self.emit([EventKind::LinkLost { last_status: self.last_status }], now);
        }
        (self.snapshot.values, self.snapshot.status, self.snapshot.on_battery) = (Arc::default(), None, None);
        for module in self.snapshot.modules.values_mut() {
            *module = Module { fitted: module.fitted, ..Module::default() };
        }
        self.readings = Readings::default();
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
                self.readings.forget(|cell| cell.module == module && !layout.needs.fitted.contains(&cell.reference()));
                has_changed = true;
            }
        }
        has_changed
    }

    fn publish(&mut self, modules: &BTreeSet<u8>, is_fresh: bool, now: Moment) {
        let supply = self.summary.supply();
        let mut events = Vec::new();
        if let Some(to) = supply.status
            && let Some(from) = self.last_status.replace(to).filter(|&from| from != to)
        {
            info!("status: {from} to {to}");
            events.push(EventKind::StatusChanged { from, to });
        }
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
        self.snapshot.values = self.work_out(0, is_fresh, now, &mut events);
        (self.snapshot.status, self.snapshot.on_battery) = (supply.status, supply.on_battery);
        self.is_dirty = true;
        self.emit(events, now);
    }

    /// All values of the UPS (module 0) or of one module, with its alarms brought up to date.
    fn work_out(&mut self, module: u8, is_fresh: bool, now: Moment, events: &mut Vec<EventKind>) -> Arc<[Value]> {
        let layout = &*self.snapshot.layout;
        let points = layout.points_of(module);
        let scope = Scope { layout, inputs: &self.readings, module };
        let may_keep = module == 0 && std::mem::replace(&mut self.is_spanning_current, true);
        let work_out = |slot: Slot| {
            if may_keep && layout.needs.spanning_slots.contains(&slot) {
                return self.snapshot.value_at(0, slot).clone();
            }
            scope.value(Cell { module, slot }.reference()).unwrap_or_default()
        };
        let mut values: Vec<Value> = (0..points.slot_count() as Slot).map(work_out).collect();
        // A mapping's own point of such a key stays as it is, but for `battery_low`, which gains the thresholds.
        let set = |values: &mut [Value], key, value| {
            let is_ours = |point: &Point| matches!(point.source, Source::Bridge) || key == BATTERY_LOW;
            if let Some((slot, _)) = points.find(key).filter(|(_, point)| is_ours(point)) {
                values[usize::from(slot)] = value;
            }
        };
        if module == 0 {
            let status = self.summary.supply().status;
            set(&mut values, STATUS, status.map_or(Value::Unknown, |status| Value::Text(status.word().into())));
            set(&mut values, BATTERY_LOW, self.summary.battery_low.into());
            set(&mut values, SHUTDOWN_NEEDED, self.summary.shutdown_needed().into());
        }
        let update = Update { layout, module, values: &values, now: now.wall, is_fresh };
        events.extend(self.alarms.update(&update, &mut self.readings));
        set(&mut values, ALARM_COUNT, self.alarms.count(module));
        values.into()
    }

    fn emit(&mut self, kinds: impl IntoIterator<Item = EventKind>, now: Moment) {
        if let Some(alarms) = self.alarms.take_list() {
            self.snapshot.alarms = alarms;
        }
        for kind in kinds {
            let events = Arc::make_mut(&mut self.snapshot.events);
            let number = events.back().map_or(1, |last| last.number + 1);
            if events.len() == MAX_EVENTS {
                events.pop_front();
            }
            events.push_back(Arc::new(Event { number, time: now.wall, kind }));
        }
    }
}
