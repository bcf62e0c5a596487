//! Evaluates the mapping's expressions that the shutdown rule depends on, and knows the registers behind each.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::time::Instant;

use super::debounce::Sample;
use super::supply::SupplyConditions;
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_DISCHARGING, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE};
use crate::mapping::{Cell, Class, Expr, Inputs, Layout, Ref, Scope, Value};
use crate::ups::Readings;

#[derive(Debug, Default)]
pub struct InputSources {
    pub conditions: SupplyConditions,
    pub supply: Registers,
    /// The cells of `supply` that decide `conditions` at present, given that `and` and `or` short-circuit.
    pub deciding: Vec<Cell>,
    /// The cells of `deciding` in the fast status read, or all of them if it has none. These are the first to show that
    /// a drain has ended.
    pub confirming: Vec<Cell>,
    /// The cells that decide `mains_failure` at present.
    pub mains: Vec<Cell>,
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
    /// The cells of `references`, in the UPS and its fitted modules.
    pub cells: Vec<Cell>,
}

/// One input of the rule. Its value is unknown if the mapping lacks it.
#[derive(Debug, Default)]
pub struct Source {
    expr: Option<Expr>,
    pub registers: Registers,
    value: Value,
}

impl InputSources {
    pub fn new(layout: &Layout) -> Self {
        let source = |expr: Option<Expr>| Source {
            registers: Registers::needed_for(layout, expr.iter().flat_map(Expr::references)),
            expr,
            value: Value::Unknown,
        };
        let of_key = |key| source(layout.mapped(key).map(Expr::Point));
        let flags = [MAINS_FAILURE, BATTERY_DISCHARGING].into_iter().filter_map(|key| layout.mapped(key));
        Self {
            conditions: SupplyConditions::default(),
            deciding: Vec::new(),
            confirming: Vec::new(),
            mains: Vec::new(),
            supply: Registers::needed_for(layout, layout.rules.supply_references().chain(flags)),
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

    /// All the cells that a verdict can depend on.
    pub fn cells(&self) -> Vec<Cell> {
        let sources = [&self.flag, &self.charge, &self.runtime, &self.pending, &self.imminent];
        sources.iter().flat_map(|source| &source.registers.cells).chain(&self.supply.cells).copied().collect()
    }

    /// Call this whenever a reading has changed.
    pub fn evaluate(&mut self, layout: &Layout, readings: &Readings) {
        let scope = Scope { layout, inputs: readings, module: 0 };
        let recorder = RecordingInputs { readings, used: RefCell::default() };
        let recorded = Scope { inputs: &recorder, ..scope };
        layout.mapped(MAINS_FAILURE).and_then(|point| recorded.value(point));
        self.mains = recorder.used.borrow().iter().copied().collect();
        self.conditions = SupplyConditions::of(recorded, scope);
        // A change of the supply may be due to a card that has lost its UPS, so it waits for a read of that too.
        layout.rules.no_link.iter().for_each(|no_link| _ = recorded.holds(no_link));
        self.supply.cells = readings.cells(layout, &self.supply.references, 0);
        self.deciding =
            self.supply.cells.iter().copied().filter(|cell| recorder.used.borrow().contains(cell)).collect();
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

/// Records which readings an expression uses.
struct RecordingInputs<'a> {
    readings: &'a Readings,
    used: RefCell<BTreeSet<Cell>>,
}

impl Inputs for RecordingInputs<'_> {
    fn input(&self, cell: Cell) -> Value {
        self.used.borrow_mut().insert(cell);
        self.readings.input(cell)
    }

    fn has_module(&self, module: u8) -> Option<bool> {
        self.readings.has_module(module)
    }
}

impl Registers {
    fn needed_for(layout: &Layout, roots: impl IntoIterator<Item = Ref>) -> Self {
        Self { references: layout.registers_dating(roots), cells: Vec::new() }
    }

    /// Dates `value` by the oldest read of these registers, or by `now` if none has a value, so that nothing waits.
    pub fn sample<T>(&self, value: Option<T>, readings: &Readings, now: Instant) -> Sample<T> {
        Sample { value, read_at: readings.read_at(&self.cells).unwrap_or(now) }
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

    pub fn flag(&self, readings: &Readings, now: Instant) -> Sample<bool> {
        self.registers.sample(self.value.as_flag(), readings, now)
    }

    pub fn number(&self, readings: &Readings, now: Instant) -> Sample<f64> {
        self.registers.sample(self.value.as_number(), readings, now)
    }
}
