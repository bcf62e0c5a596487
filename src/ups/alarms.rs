//! Keeps the list of active alarms.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;

use super::{Alarm, EventKind, Readings};
use crate::mapping::{Cell, Expr, Layout, Point, Scope, Value};

#[derive(Debug, Default)]
pub struct Alarms {
    active: BTreeMap<Cell, Alarm>,
    /// Summary alarms, each waiting for a fresh look at the details that would stand in for it.
    waiting: BTreeMap<Cell, Vec<Cell>>,
    /// The UPS (0) and the modules with an alarm point that is offered but unknown.
    uncertain: BTreeSet<u8>,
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
    pub fn list(&self) -> Arc<[Alarm]> {
        let mut list: Vec<Alarm> = self.active.values().cloned().collect();
        list.sort_by_key(|alarm| std::cmp::Reverse(alarm.severity));
        list.into()
    }

    /// Of one module, or of the UPS (0) with all its modules.
    pub fn count(&self, module: u8) -> Value {
        let counts = |other: u8| module == 0 || other == module;
        if self.uncertain.iter().any(|&other| counts(other)) {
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
        for (slot, point) in update.layout.published(update.module) {
            let (Some(rule), Some(value)) = (&point.alarm, update.values.get(usize::from(slot))) else { continue };
            let cell = Cell { module: update.module, slot };
            let was_waiting = self.waiting.remove(&cell);
            let is_listed = match (point.raises(value), &rule.unless) {
                (None, _) => {
                    if self.active.contains_key(&cell) || is_offered(update.layout, cell, point, readings) {
                        self.uncertain.insert(update.module);
                    }
                    continue;
                }
                (Some(true), Some(unless)) => self.stands_alone(cell, unless, was_waiting, update, readings),
                (Some(raised), _) => raised,
            };
            let name = is_listed.then(|| match value {
                Value::Text(label) => format!("{}: {}", point.name, label.replace('_', " ")).into(),
                _ => point.name.clone(),
            });
            if self.active.get(&cell).map(|alarm| &alarm.name) != name.as_ref() {
                events.extend(self.active.remove(&cell).map(EventKind::AlarmCleared));
                if let Some(name) = name {
                    let module = Some(cell.module).filter(|&module| module > 0);
                    let alarm =
                        Alarm { key: point.key.clone(), name, severity: rule.severity, first_seen: update.now, module };
                    events.push(EventKind::AlarmRaised(alarm.clone()));
                    self.active.insert(cell, alarm);
                }
            }
        }
        events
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
        if (Scope { layout, inputs: readings, module: cell.module }).holds(unless) == Some(true) {
            return false;
        }
        if update.is_fresh || self.active.contains_key(&cell) {
            return true;
        }
        let inputs = was_waiting.unwrap_or_else(|| {
            let registers = layout.registers_under(unless.references().chain([cell.reference()]));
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

    /// Ends the alarms of a module that was pulled, or of a model that was replaced.
    pub fn remove(&mut self, is_gone: impl Fn(u8) -> bool) -> Vec<EventKind> {
        self.waiting.retain(|cell, _| !is_gone(cell.module));
        self.uncertain.retain(|&module| !is_gone(module));
        self.active
            .extract_if(.., |cell, _| is_gone(cell.module))
            .map(|(_, alarm)| EventKind::AlarmCleared(alarm))
            .collect()
    }
}

/// A point that this firmware lacks, or a module's that is yet to be read, leaves the count known.
fn is_offered(layout: &Layout, cell: Cell, point: &Point, readings: &Readings) -> bool {
    if point.register().is_some() {
        return readings.is_offered(cell);
    }
    let inputs = readings.cells(layout, &layout.registers_under([cell.reference()]), cell.module);
    inputs.into_iter().all(|input| readings.is_offered(input))
}
