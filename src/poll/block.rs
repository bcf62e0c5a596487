//! The points that one read brings.

use std::time::Instant;

use crate::mapping::{Cell, Class, Kind, Layout, Point, Value, Window};
use crate::modbus::Table;

/// More alarms than this are not believed in a reply in which no bit at all is 0.
const MAX_CREDIBLE_ALARMS: usize = 12;

/// Addresses, as the mapping numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    /// One past the last.
    pub end: u32,
}

impl Span {
    pub fn new(start: u32, count: u16) -> Self {
        Self { start, end: start + u32::from(count) }
    }

    pub fn count(self) -> u16 {
        (self.end - self.start) as u16
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    pub fn covers(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub cell: Cell,
    pub span: Span,
}

/// Addresses that one request can reach: a table, seen through a module's window or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Space {
    /// The module comes first, so that sorting keeps its blocks together.
    pub window: Option<(u8, Window)>,
    pub table: Table,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub space: Space,
    pub span: Span,
    pub class: Class,
    /// By address.
    pub items: Vec<Item>,
    pub(super) state: BlockState,
}

/// What a block's last reply held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Shown {
    /// Whatever comes next is believed.
    #[default]
    Nothing,
    Values,
    Zeros,
    /// Every bit is set.
    Ones,
    /// The refusal that it always gives.
    Refusal,
    /// Something that was set aside.
    Doubted,
}

impl Shown {
    pub fn of(table: Table, words: &[u16]) -> Self {
        let is_all = |value| words.iter().all(|&word| word == value);
        match (is_all(0), is_all(if table.holds_bits() { 1 } else { u16::MAX })) {
            (true, _) => Self::Zeros,
            (_, true) => Self::Ones,
            _ => Self::Values,
        }
    }

    /// The block has been read, and what it showed was believed.
    pub fn is_reply(self) -> bool {
        matches!(self, Self::Values | Self::Zeros | Self::Ones)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BlockState {
    pub shown: Shown,
    /// When its last good read was sent.
    pub read_at: Option<Instant>,
    /// That read left some point unknown.
    pub has_unknown: bool,
    pub misses: u32,
    /// Set while its points are unknown, to how often it has failed since they became so.
    pub given_up: Option<u32>,
    /// Set while it is backed off.
    pub retry_at: Option<Instant>,
    /// Something has happened that probably changed it.
    pub is_pulled: bool,
    pub is_refused: bool,
    /// Its last read was refused, whether or not that was believed.
    pub was_turned_down: bool,
    /// A read of part of it has shown something that only the whole can settle.
    pub needs_whole_read: bool,
    /// Of a status block: the address nearest to the mains' that was not 0, and so shows that the unit has its wits.
    pub anchor: Option<u32>,
    /// It is part of a block that was refused at this time, and has yet to be read.
    pub untried_since: Option<Instant>,
    /// How often a silent read was halved to get this block.
    pub splits: u8,
    /// It holds points of fitted modules, and is planned anew when those change.
    pub is_for_modules: bool,
}

impl BlockState {
    /// It is given up once it has had `tries` misses in a row.
    pub fn note_miss(&mut self, tries: u32) {
        self.misses = self.misses.saturating_add(1);
        self.given_up = self.given_up.map(|since| since.saturating_add(1)).or((self.misses >= tries).then_some(0));
    }
}

impl Block {
    /// `items` are sorted by address, and not empty.
    pub(super) fn new(space: Space, class: Class, items: Vec<Item>) -> Self {
        let start = items.iter().map(|item| item.span.start).min().unwrap_or(0);
        let end = items.iter().map(|item| item.span.end).max().unwrap_or(0);
        Self { space, span: Span { start, end }, class, items, state: BlockState::default() }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.items.iter().map(|item| item.cell)
    }

    /// The values of the points that lie wholly within a reply for `read`.
    pub fn decode(&self, layout: &Layout, read: Span, words: &[u16]) -> Vec<(Cell, Value)> {
        let is_blank = self.is_all_raised(layout, words);
        let decode = |item: &Item| {
            let offset = item.span.start.checked_sub(read.start)? as usize;
            let words = words.get(offset..offset + usize::from(item.span.count()))?;
            let register = layout.point_at(item.cell)?.register()?;
            Some((item.cell, if is_blank { Value::Unknown } else { register.decode(words) }))
        };
        self.items.iter().filter_map(decode).collect()
    }

    /// For each register of `read`: whether it holds a point that is no measurement.
    pub(super) fn exact_words(&self, layout: &Layout, read: Span) -> Vec<bool> {
        let is_measured = |point: &Point| point.unit.is_some() || matches!(point.kind, Kind::Number { decimals: 1.. });
        let exact: Vec<&Item> =
            self.items.iter().filter(|item| !layout.point_at(item.cell).is_some_and(is_measured)).collect();
        (read.start..read.end).map(|address| exact.iter().any(|item| item.span.covers(Span::new(address, 1)))).collect()
    }

    /// A long run of bits with every alarm raised is their form of 0xFFFF, and says nothing.
    fn is_all_raised(&self, layout: &Layout, bits: &[u16]) -> bool {
        let raises = |point: &&Point| {
            point.alarm.is_some() && point.register().is_some_and(|bit| point.raises(&bit.decode(&[1])) == Some(true))
        };
        self.space.table.holds_bits()
            && Shown::of(self.space.table, bits) == Shown::Ones
            && self.cells().filter_map(|cell| layout.point_at(cell)).filter(raises).count() > MAX_CREDIBLE_ALARMS
    }

    /// Two blocks with half the addresses each, unless all its points start at one address.
    pub(super) fn halves(&self) -> Option<[Self; 2]> {
        let mut starts: Vec<u32> = self.items.iter().map(|item| item.span.start).collect();
        starts.dedup();
        let middle = *starts.get(starts.len() / 2).filter(|_| starts.len() > 1)?;
        let (low, high) = self.items.iter().partition(|item| item.span.start < middle);
        let state = BlockState { is_pulled: true, misses: 0, retry_at: None, ..self.state };
        Some([low, high].map(|items| Self { state, ..Self::new(self.space, self.class, items) }))
    }
}
