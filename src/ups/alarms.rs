//! Keeps the list of active alarms, and makes the events for its changes.
//!
//! A *summary alarm* has an `unless` expression, and is listed only if no more detailed alarm explains it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;

use super::{Alarm, EventKind, Readings};
use crate::mapping::{Cell, Expr, Inputs, Layout, Point, Ref, Scope, Severity, Value};

#[derive(Debug, Default)]
pub struct Alarms {
    active: BTreeMap<Cell, Alarm>,
    /// Raised summary alarms, each with the cells that must be read again before it is listed.
    waiting: BTreeMap<Cell, Vec<Cell>>,
    /// The UPS (0) and the modules with an alarm point that is offered but unknown.
    uncertain: BTreeSet<u8>,
    /// The UPS (0) and the module slots that have been seen at least once, fitted or empty.
    seen_modules: BTreeSet<u8>,
    /// Alarm points whose state at startup is not yet known. An alarm that was active at startup makes no event.
    initial: BTreeSet<Cell>,
    has_changed: bool,
}

/// The values of the UPS (module 0) or of one module.
pub struct Update<'a> {
    pub layout: &'a Layout,
    pub module: u8,
    pub values: &'a [Value],
    pub now: Timestamp,
    /// All points were read just now, so no summary alarm has to wait for further reads.
    pub has_all_values: bool,
}

impl Alarms {
    /// The list, if it has changed since the last call.
    pub fn take_list(&mut self) -> Option<Arc<[Alarm]>> {
        if !std::mem::take(&mut self.has_changed) {
            return None;
        }
        let mut list: Vec<Alarm> = self.active.values().cloned().collect();
        list.sort_by_key(|alarm| std::cmp::Reverse(alarm.severity));
        Some(list.into())
    }

    /// The number of active alarms of one module, or of the UPS (0) with all its modules.
    pub fn count(&self, layout: &Layout, module: u8) -> Value {
        let counts = |other: u8| module == 0 || other == module;
        if !layout.has_alarms(module) || self.uncertain.iter().any(|&other| counts(other)) {
            return Value::Unknown;
        }
        Value::number(self.active.keys().filter(|cell| counts(cell.module)).count() as f64, 0)
    }

    pub fn waiting_modules(&self) -> impl Iterator<Item = u8> {
        self.waiting.keys().map(|cell| cell.module)
    }

    pub fn update(&mut self, update: &Update<'_>, readings: &mut Readings) -> Vec<EventKind> {
        let mut events = Vec::new();
        self.uncertain.remove(&update.module);
        let is_first_update = self.seen_modules.insert(update.module);
        for (slot, point) in update.layout.published(update.module) {
            let (Some(rule), Some(value)) = (&point.alarm, update.values.get(usize::from(slot))) else { continue };
            let cell = Cell { module: update.module, slot };
            let (was_waiting, is_initial) = (self.waiting.remove(&cell), self.initial.remove(&cell) || is_first_update);
            let Some(is_raised) = point.raises(value) else {
                if self.active.contains_key(&cell) || is_offered(update.layout, cell, point, readings) {
                    self.uncertain.insert(update.module);
                }
                if is_initial && is_unread(update, [cell.reference()], readings) {
                    self.initial.insert(cell);
                }
                continue;
            };
            let unless = rule.unless.as_ref();
            let is_listed = is_raised
                && unless.is_none_or(|unless| self.is_unexplained(cell, unless, was_waiting, update, readings));
            let alarm = is_listed.then(|| new_alarm(point, rule.severity, value, update));
            let changes = self.replace(cell, alarm);
            if !(is_initial && is_raised) {
                events.extend(changes);
                continue;
            }
            // An alarm that was already active at the start is no event, but the log must still show it.
            changes.iter().for_each(EventKind::log);
            if unless.is_some_and(|unless| {
                self.waiting.contains_key(&cell) || is_unread(update, unless.references(), readings)
            }) {
                self.initial.insert(cell);
            }
        }
        events
    }

    /// Sets or clears one alarm, and returns the events. An alarm whose name is unchanged keeps its `first_seen`.
    fn replace(&mut self, cell: Cell, alarm: Option<Alarm>) -> Vec<EventKind> {
        if self.active.get(&cell).map(|alarm| &alarm.name) == alarm.as_ref().map(|alarm| &alarm.name) {
            return Vec::new();
        }
        self.has_changed = true;
        let cleared = self.active.remove(&cell).map(EventKind::AlarmCleared);
        self.active.extend(alarm.clone().map(|alarm| (cell, alarm)));
        cleared.into_iter().chain(alarm.map(EventKind::AlarmRaised)).collect()
    }

    /// Whether a raised summary alarm must be listed, because no detailed alarm explains it even after a fresh read.
    fn is_unexplained(
        &mut self,
        cell: Cell,
        unless: &Expr,
        was_waiting: Option<Vec<Cell>>,
        update: &Update<'_>,
        readings: &mut Readings,
    ) -> bool {
        let layout = update.layout;
        if (Scope { layout, inputs: &Details { layout, readings }, module: cell.module }).holds(unless) == Some(true) {
            return false;
        }
        if update.has_all_values || self.active.contains_key(&cell) {
            return true;
        }
        let inputs = was_waiting.unwrap_or_else(|| {
            let registers = layout.registers_needed_for(unless.references().chain([cell.reference()]));
            let inputs = readings.cells(layout, &registers, cell.module);
            readings.want_current(&inputs);
            inputs
        });
        let must_wait = readings.awaits(&inputs);
        if must_wait {
            self.waiting.insert(cell, inputs);
        }
        !must_wait
    }

    /// Clears the alarms of an empty slot. The alarms of a module that is fitted there later make events.
    pub fn note_empty(&mut self, module: u8) -> Vec<EventKind> {
        self.seen_modules.insert(module);
        self.remove(|other| other == module)
    }

    pub fn remove(&mut self, is_gone: impl Fn(u8) -> bool) -> Vec<EventKind> {
        self.waiting.retain(|cell, _| !is_gone(cell.module));
        self.initial.retain(|cell| !is_gone(cell.module));
        self.uncertain.retain(|&module| !is_gone(module));
        let gone: Vec<Cell> = self.active.keys().copied().filter(|cell| is_gone(cell.module)).collect();
        gone.into_iter().flat_map(|cell| self.replace(cell, None)).collect()
    }
}

/// The readings for evaluating `unless`. A detailed alarm that is never listed can't explain a summary alarm.
struct Details<'a> {
    layout: &'a Layout,
    readings: &'a Readings,
}

impl Inputs for Details<'_> {
    fn input(&self, cell: Cell) -> Value {
        self.readings.input(cell)
    }

    fn final_value(&self, cell: Cell) -> Option<Value> {
        self.layout.point_at(cell)?.is_replaced_alarm().then_some(Value::Unknown)
    }

    fn has_module(&self, module: u8) -> Option<bool> {
        self.readings.has_module(module)
    }
}

fn new_alarm(point: &Point, severity: Severity, value: &Value, update: &Update<'_>) -> Alarm {
    let name = match value {
        Value::Text(label) => format!("{}: {}", point.name, label.replace('_', " ")).into(),
        _ => point.name.clone(),
    };
    let module = Some(update.module).filter(|&module| module > 0);
    Alarm { key: point.key.clone(), name, severity, first_seen: update.now, module }
}

/// Whether a register under `roots` has been neither read nor given up.
fn is_unread(update: &Update<'_>, roots: impl IntoIterator<Item = Ref>, readings: &Readings) -> bool {
    let cells = readings.cells(update.layout, &update.layout.registers_needed_for(roots), update.module);
    !cells.into_iter().all(|cell| readings.is_settled(cell))
}

/// Whether the UPS has this point. One that its firmware lacks, or a module's that is still unread, must not make the
/// alarm count unknown.
fn is_offered(layout: &Layout, cell: Cell, point: &Point, readings: &Readings) -> bool {
    if point.register().is_some() {
        return readings.is_offered(cell);
    }
    let inputs = readings.cells(layout, &layout.registers_needed_for([cell.reference()]), cell.module);
    inputs.into_iter().all(|input| readings.is_offered(input))
}
