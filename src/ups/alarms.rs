//! Keeps the list of active alarms.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;

use super::{Alarm, EventKind, Readings};
use crate::mapping::{Cell, Expr, Inputs, Layout, Point, Ref, Scope, Severity, Value};

#[derive(Debug, Default)]
pub struct Alarms {
    active: BTreeMap<Cell, Alarm>,
    /// Summary alarms, each waiting for a fresh look at the details that would stand in for it.
    waiting: BTreeMap<Cell, Vec<Cell>>,
    /// The UPS (0) and the modules with an alarm point that is offered but unknown.
    uncertain: BTreeSet<u8>,
    /// The UPS (0), and the slots that have been seen with a module or empty.
    met: BTreeSet<u8>,
    /// Alarm points of what was there at the start, until it is clear how they stood. That is no event.
    unseen: BTreeSet<Cell>,
    has_changed: bool,
}

/// The values of the UPS (module 0) or of one module.
pub struct Update<'a> {
    pub layout: &'a Layout,
    pub module: u8,
    pub values: &'a [Value],
    pub now: Timestamp,
    /// All points were read just now, so nothing needs a second look.
    pub is_fresh: bool,
}

impl Alarms {
    /// The list, if it has changed since the last call.
    pub fn take_list(&mut self) -> Option<Arc<[Alarm]>> {
        std::mem::take(&mut self.has_changed).then_some(())?;
        let mut list: Vec<Alarm> = self.active.values().cloned().collect();
        list.sort_by_key(|alarm| std::cmp::Reverse(alarm.severity));
        Some(list.into())
    }

    /// Of one module, or of the UPS (0) with all its modules.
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
        let is_first_look = self.met.insert(update.module);
        for (slot, point) in update.layout.published(update.module) {
            let (Some(rule), Some(value)) = (&point.alarm, update.values.get(usize::from(slot))) else { continue };
            let cell = Cell { module: update.module, slot };
            let (was_waiting, was_unseen) = (self.waiting.remove(&cell), self.unseen.remove(&cell) || is_first_look);
            let Some(is_raised) = point.raises(value) else {
                if self.active.contains_key(&cell) || is_offered(update.layout, cell, point, readings) {
                    self.uncertain.insert(update.module);
                }
                self.unseen.extend((was_unseen && is_unread(update, [cell.reference()], readings)).then_some(cell));
                continue;
            };
            let unless = rule.unless.as_ref().filter(|_| is_raised);
            let is_listed =
                unless.map_or(is_raised, |unless| self.stands_alone(cell, unless, was_waiting, update, readings));
            let alarm = is_listed.then(|| new_alarm(point, rule.severity, value, update));
            let changes = self.replace(cell, alarm);
            if !(was_unseen && is_raised) {
                events.extend(changes);
                continue;
            }
            // An alarm that was already active at the start is no event, but the log must still show it.
            changes.iter().for_each(EventKind::log);
            if unless.is_some_and(|unless| {
                self.waiting.contains_key(&cell) || is_unread(update, unless.references(), readings)
            }) {
                self.unseen.insert(cell);
            }
        }
        events
    }

    /// An alarm that keeps its name stays as it is, with its time.
    fn replace(&mut self, cell: Cell, alarm: Option<Alarm>) -> Vec<EventKind> {
        if self.active.get(&cell).map(|alarm| &alarm.name) == alarm.as_ref().map(|alarm| &alarm.name) {
            return Vec::new();
        }
        self.has_changed = true;
        let cleared = self.active.remove(&cell).map(EventKind::AlarmCleared);
        self.active.extend(alarm.clone().map(|alarm| (cell, alarm)));
        cleared.into_iter().chain(alarm.map(EventKind::AlarmRaised)).collect()
    }

    /// Whether a raised summary alarm is listed, for want of a detail.
    fn stands_alone(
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
        if update.is_fresh || self.active.contains_key(&cell) {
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

    /// Ends the alarms of a slot that is empty. What a module brings to it later is news.
    pub fn note_empty(&mut self, module: u8) -> Vec<EventKind> {
        self.met.insert(module);
        self.remove(|other| other == module)
    }

    pub fn remove(&mut self, is_gone: impl Fn(u8) -> bool) -> Vec<EventKind> {
        self.waiting.retain(|cell, _| !is_gone(cell.module));
        self.unseen.retain(|cell| !is_gone(cell.module));
        self.uncertain.retain(|&module| !is_gone(module));
        let gone: Vec<Cell> = self.active.keys().copied().filter(|cell| is_gone(cell.module)).collect();
        gone.into_iter().flat_map(|cell| self.replace(cell, None)).collect()
    }
}

/// The readings, as they may explain a summary alarm. A detail that is never listed explains nothing.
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

/// A point that this firmware lacks, or a module's that is yet to be read, leaves the count known.
fn is_offered(layout: &Layout, cell: Cell, point: &Point, readings: &Readings) -> bool {
    if point.register().is_some() {
        return readings.is_offered(cell);
    }
    let inputs = readings.cells(layout, &layout.registers_needed_for([cell.reference()]), cell.module);
    inputs.into_iter().all(|input| readings.is_offered(input))
}
