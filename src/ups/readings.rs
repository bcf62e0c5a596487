//! The last value of each polled point, with the time of its read, and the set of points to be read again soon.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::mapping::{Cell, Inputs, Layout, Ref, Value};

/// Why a point has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// Reads of the point keep failing.
    ReadFailed,
    /// The UPS refuses the point's registers.
    Refused,
}

#[derive(Debug)]
struct Reading {
    value: Result<Value, Loss>,
    /// When its request was sent, in nanoseconds since the first one. An `Instant` takes twice the memory.
    asked_at: u64,
}

#[derive(Debug, Default)]
pub struct Readings {
    /// By module, then by slot. A hash table would take twice the memory.
    cells: Vec<Vec<Option<Reading>>>,
    first_reply: Option<Instant>,
    /// The latest reply's `asked_at`.
    latest: u64,
    wanted: BTreeSet<Cell>,
    /// The cells of `wanted` that are read first, because a change of the status waits for them.
    wanted_first: BTreeSet<Cell>,
    changed: Vec<Cell>,
    /// The modules that are polled.
    pub(super) fitted: BTreeSet<u8>,
    /// Whether each slot holds a module, from slot 1.
    pub(super) slots: Vec<Option<bool>>,
}

impl Readings {
    /// Sets the time of the values that are recorded next. The request's time is used, because the reply may have
    /// waited in a buffer.
    pub fn note_reply(&mut self, sent_at: Instant) {
        self.latest = sent_at.saturating_duration_since(*self.first_reply.get_or_insert(sent_at)).as_nanos() as u64;
    }

    /// Records the values of one reply. Returns the cells that had a different value before.
    pub fn record(&mut self, values: impl IntoIterator<Item = (Cell, Value)>) -> Vec<Cell> {
        let mut changed = Vec::new();
        for (cell, value) in values {
            if matches!(self.put(cell, Ok(value)), Some(Ok(_))) {
                changed.push(cell);
            }
        }
        changed
    }

    pub fn lose(&mut self, cells: impl IntoIterator<Item = Cell>, loss: Loss) {
        for cell in cells {
            self.put(cell, Err(loss));
        }
    }

    fn get(&self, cell: Cell) -> Option<&Reading> {
        self.cells.get(usize::from(cell.module))?.get(usize::from(cell.slot))?.as_ref()
    }

    /// Returns the old value if the new one differs.
    fn put(&mut self, cell: Cell, value: Result<Value, Loss>) -> Option<Result<Value, Loss>> {
        self.wanted.remove(&cell);
        self.wanted_first.remove(&cell);
        let new = Reading { value: value.clone(), asked_at: self.latest };
        let old =
            grown_to(grown_to(&mut self.cells, cell.module.into()), cell.slot.into()).replace(new).map(|old| old.value);
        if old.as_ref() == Some(&value) {
            return None;
        }
        self.changed.push(cell);
        old
    }

    /// Whether the cell has been read, or marked as lost.
    pub fn is_settled(&self, cell: Cell) -> bool {
        self.get(cell).is_some()
    }

    /// Whether the cell has been tried, and the UPS has not refused it.
    pub(super) fn is_offered(&self, cell: Cell) -> bool {
        self.get(cell).is_some_and(|reading| reading.value != Err(Loss::Refused))
    }

    /// When the oldest of `cells` was read. Cells with no value don't count.
    pub(super) fn read_at(&self, cells: &[Cell]) -> Option<Instant> {
        let read = cells.iter().filter_map(|&cell| self.get(cell)).filter(|reading| reading.value.is_ok());
        Some(self.first_reply? + Duration::from_nanos(read.map(|reading| reading.asked_at).min()?))
    }

    pub fn latest_reply(&self) -> Option<Instant> {
        Some(self.first_reply? + Duration::from_nanos(self.latest))
    }

    /// Asks the poller for those of `cells` that are older than the latest reply.
    pub(super) fn want_current(&mut self, cells: &[Cell]) {
        self.want_before(cells, self.latest);
    }

    /// Asks the poller for those of `cells` that are older than `reply`, ahead of all other cells.
    pub(super) fn want_since(&mut self, cells: &[Cell], reply: Option<Instant>) {
        let since_first = reply.zip(self.first_reply).map(|(reply, first)| reply.saturating_duration_since(first));
        self.want_before(cells, since_first.unwrap_or_default().as_nanos() as u64);
        self.wanted_first = cells.iter().copied().filter(|cell| self.wanted.contains(cell)).collect();
    }

    /// Asks the poller for `cells`, however fresh they are.
    pub fn want_again(&mut self, cells: &[Cell]) {
        self.want_before(cells, u64::MAX);
    }

    /// Asks the poller for those of `cells` that are lost, whatever their back-off. Module cells are left out, because
    /// there may be no way to read them.
    pub(super) fn want_lost(&mut self, cells: &[Cell]) {
        let lost: Vec<Cell> = cells.iter().copied().filter(|&cell| cell.module == 0 && self.is_lost(cell)).collect();
        self.wanted.extend(lost);
    }

    pub(super) fn awaits_lost(&self) -> bool {
        self.wanted.iter().any(|&cell| self.is_lost(cell))
    }

    fn is_lost(&self, cell: Cell) -> bool {
        self.get(cell).is_some_and(|reading| reading.value.is_err())
    }

    fn want_before(&mut self, cells: &[Cell], time: u64) {
        let is_old =
            |cell: &&Cell| self.get(**cell).is_none_or(|reading| reading.value.is_ok() && reading.asked_at < time);
        let old: Vec<Cell> = cells.iter().filter(is_old).copied().collect();
        self.wanted.extend(old);
    }

    /// The cells to read next. Empty only if nothing is wanted.
    pub fn wanted(&self) -> &BTreeSet<Cell> {
        if self.wanted_first.is_empty() { &self.wanted } else { &self.wanted_first }
    }

    pub fn awaits(&self, cells: &[Cell]) -> bool {
        !self.wanted.is_empty() && cells.iter().any(|cell| self.wanted.contains(cell))
    }

    pub fn fitted(&self) -> &BTreeSet<u8> {
        &self.fitted
    }

    /// The cells behind `references`: for `module`, or for the UPS (0) in every fitted module.
    pub fn cells(&self, layout: &Layout, references: &BTreeSet<Ref>, module: u8) -> Vec<Cell> {
        let mut cells = Vec::new();
        for &reference in references {
            match reference {
                Ref::Module(_) if module == 0 => cells.extend(self.fitted.iter().map(|&module| reference.cell(module))),
                _ => cells.push(reference.cell(module)),
            }
        }
        cells.retain(|&cell| layout.point_at(cell).is_some());
        cells
    }

    pub(super) fn take_changed(&mut self) -> Vec<Cell> {
        std::mem::take(&mut self.changed)
    }

    pub(super) fn forget(&mut self, is_gone: impl Fn(Cell) -> bool) {
        for (module, readings) in (0..).zip(&mut self.cells) {
            for (slot, reading) in (0..).zip(readings) {
                if is_gone(Cell { module, slot }) {
                    *reading = None;
                }
            }
        }
        self.wanted.retain(|&cell| !is_gone(cell));
        self.wanted_first.retain(|&cell| !is_gone(cell));
    }
}

/// The item at `index`. Grows `items` in steps of 32 instead of doubling it, to save memory.
fn grown_to<T: Default>(items: &mut Vec<T>, index: usize) -> &mut T {
    if index >= items.len() {
        let length = (index + 1).next_multiple_of(32);
        items.reserve_exact(length - items.len());
        items.resize_with(length, T::default);
    }
    &mut items[index]
}

impl Inputs for Readings {
    fn input(&self, cell: Cell) -> Value {
        self.get(cell).and_then(|reading| reading.value.clone().ok()).unwrap_or_default()
    }

    fn has_module(&self, module: u8) -> Option<bool> {
        *self.slots.get(usize::from(module).checked_sub(1)?)?
    }
}
