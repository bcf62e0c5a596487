//! The readings that the rule rests on, each with its registers.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::time::Instant;

use super::hold::Seen;
use super::supply::Claims;
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_DISCHARGING, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE};
use crate::mapping::{Cell, Class, Expr, Inputs, Layout, Ref, Scope, Value};
use crate::ups::Readings;

#[derive(Debug, Default)]
pub struct Evidence {
    pub claims: Claims,
    pub supply: Registers,
    /// Those of `supply` that the claims rest on just now. No other can change them.
    pub deciding: Vec<Cell>,
    /// Those of `deciding` that are read with the status, or else all. They are the first to show that a drain has ended.
    pub confirming: Vec<Cell>,
    pub flag: Source,
    pub charge: Source,
    pub runtime: Source,
    /// The runtime's `valid_if`, and whether that is false just now.
    runtime_condition: Option<Expr>,
    pub is_runtime_ruled_out: bool,
    pub pending: Source,
    pub imminent: Source,
}

#[derive(Debug, Default)]
pub struct Registers {
    references: BTreeSet<Ref>,
    /// The same, in the modules that are fitted.
    pub cells: Vec<Cell>,
}

/// One sign. It is unknown if the mapping lacks it.
#[derive(Debug, Default)]
pub struct Source {
    expr: Option<Expr>,
    pub registers: Registers,
    value: Value,
}

impl Evidence {
    pub fn new(layout: &Layout) -> Self {
        let source = |expr: Option<Expr>| Source {
            registers: Registers::under(layout, expr.iter().flat_map(Expr::references)),
            expr,
            value: Value::Unknown,
        };
        let of_key = |key| source(layout.mapped(key).map(Expr::Point));
        let flags = [MAINS_FAILURE, BATTERY_DISCHARGING].into_iter().filter_map(|key| layout.mapped(key));
        Self {
            claims: Claims::default(),
            deciding: Vec::new(),
            confirming: Vec::new(),
            supply: Registers::under(layout, layout.rules.supply_references().chain(flags)),
            flag: of_key(BATTERY_LOW),
            charge: of_key(BATTERY_CHARGE),
            runtime: of_key(BATTERY_RUNTIME),
            runtime_condition: layout.ups.find(BATTERY_RUNTIME).and_then(|(_, point)| point.valid_if.clone()),
            is_runtime_ruled_out: false,
            pending: source(layout.rules.cut_pending.clone()),
            imminent: source(layout.rules.cut_imminent.clone()),
        }
    }

    pub fn has_conditional_runtime(&self) -> bool {
        self.runtime_condition.is_some()
    }

    /// All that a verdict can rest on.
    pub fn cells(&self) -> Vec<Cell> {
        let sources = [&self.flag, &self.charge, &self.runtime, &self.pending, &self.imminent];
        sources.iter().flat_map(|source| &source.registers.cells).chain(&self.supply.cells).copied().collect()
    }

    /// To be called whenever a reading has changed.
    pub fn work_out(&mut self, layout: &Layout, readings: &Readings) {
        let scope = Scope { layout, inputs: readings, module: 0 };
        let watched = Watched { readings, used: RefCell::default() };
        self.claims = Claims::of(Scope { inputs: &watched, ..scope });
        self.supply.cells = readings.cells(layout, &self.supply.references, 0);
        self.deciding = self.supply.cells.iter().copied().filter(|cell| watched.used.borrow().contains(cell)).collect();
        let is_status = |cell: &Cell| layout.polled.contains(&(cell.reference(), Class::Status));
        let has_status = self.deciding.iter().any(is_status);
        self.confirming = self.deciding.iter().copied().filter(|cell| is_status(cell) || !has_status).collect();
        let is_runtime_valid = self.runtime_condition.as_ref().and_then(|condition| scope.eval(condition));
        self.is_runtime_ruled_out = is_runtime_valid == Some(Value::Flag(false));
        for source in [&mut self.flag, &mut self.charge, &mut self.runtime, &mut self.pending, &mut self.imminent] {
            source.value = source.expr.as_ref().and_then(|expr| scope.eval(expr)).unwrap_or_default();
            source.registers.cells = readings.cells(layout, &source.registers.references, 0);
        }
    }
}

/// Notes which readings are looked at.
struct Watched<'a> {
    readings: &'a Readings,
    used: RefCell<BTreeSet<Cell>>,
}

impl Inputs for Watched<'_> {
    fn input(&self, cell: Cell) -> Value {
        self.used.borrow_mut().insert(cell);
        self.readings.input(cell)
    }

    fn has_module(&self, module: u8) -> Option<bool> {
        self.readings.has_module(module)
    }
}

impl Registers {
    fn under(layout: &Layout, roots: impl IntoIterator<Item = Ref>) -> Self {
        Self { references: layout.registers_needed_for(roots), cells: Vec::new() }
    }

    /// With nothing that can be read, there is nothing to wait for.
    pub fn seen<T>(&self, value: Option<T>, readings: &Readings, now: Instant) -> Seen<T> {
        Seen { value, read_at: readings.read_at(&self.cells).unwrap_or(now) }
    }

    pub fn read_again(&self, readings: &mut Readings) {
        if !readings.awaits(&self.cells) {
            readings.want_again(&self.cells);
        }
    }
}

impl Source {
    pub fn is_mapped(&self) -> bool {
        self.expr.is_some()
    }

    pub fn flag(&self, readings: &Readings, now: Instant) -> Seen<bool> {
        self.registers.seen(self.value.as_flag(), readings, now)
    }

    pub fn number(&self, readings: &Readings, now: Instant) -> Seen<f64> {
        self.registers.seen(self.value.as_number(), readings, now)
    }
}
