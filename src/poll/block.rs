//! A block: the registers of one Modbus read, the points in them, and how its recent reads went.

use std::time::Instant;

use crate::mapping::{Cell, Class, Kind, Layout, Point, Value, Window};
use crate::modbus::Table;

/// A reply of all ones that would raise more alarms than this is treated as "no data".
const MAX_CREDIBLE_ALARMS: usize = 12;

/// A range of addresses, as the mapping numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    /// Exclusive.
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

/// One point of a block.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub cell: Cell,
    pub span: Span,
}

/// The addresses that one request can reach: a table, and the module's window if the read goes through one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Space {
    /// The module's number and its window. This field is first, so that sorting keeps a module's blocks together.
    pub window: Option<(u8, Window)>,
    pub table: Table,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub space: Space,
    pub span: Span,
    pub class: Class,
    /// Sorted by address.
    pub items: Vec<Item>,
    /// The block is a table that must be read whole, so it is never halved, cut down or padded. On a model with a
    /// shorter table, its last items lie beyond `span`.
    pub is_whole: bool,
    pub(super) owner: Owner,
    pub(super) state: BlockState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    Ups,
    /// The block holds points of fitted modules, and is planned again when a module is added or removed.
    Modules,
}

/// A good read of the whole block resets all of this but `read_at` and `last`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BlockState {
    pub health: Health,
    /// Failed reads in a row.
    pub failures: u32,
    /// The end of the back-off, if there is one.
    pub retry_at: Option<Instant>,
    /// When the last read was sent whose reply was accepted or held back as suspect.
    pub read_at: Option<Instant>,
    pub refresh: Refresh,
    pub last: LastReply,
    pub search: Search,
}

/// `retries` counts the failures since the block's points became unknown, and sets the back-off.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Health {
    /// The points keep their values, even if the last few reads have failed.
    #[default]
    Working,
    /// Too many reads in a row have failed, so the points are unknown.
    GivenUp { retries: u32 },
    /// The UPS refuses these registers with an exception, so the points are unknown.
    Refused { retries: u32 },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Refresh {
    #[default]
    OnSchedule,
    /// A status change or a command has probably changed the block's values.
    Early,
    /// A partial read gave a doubtful reply, which only a read of the whole block can confirm.
    EarlyAndWhole,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LastReply {
    pub content: Content,
    /// Whether some point decoded as unknown.
    pub has_unknown: bool,
    /// The non-zero register nearest to `mains_failure`. A mains-only read includes it to detect an all-zero reply.
    pub nonzero_register: Option<u32>,
}

/// The progress of halving a failing read until the bad registers are found.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Search {
    /// Whether a read has been refused. A status block is halved only at its second refusal.
    pub has_seen_refusal: bool,
    /// When the block that this one is part of was refused, until this part has been tried.
    pub untried_since: Option<Instant>,
    /// How many other lengths of a whole table have been tried since it was last read.
    pub other_lengths: u8,
    /// How often a read that timed out was halved to get this block.
    pub timeout_splits: u8,
}

/// The kind of a block's last reply. `session/suspect.rs` compares the next reply with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Content {
    /// There is no reply to compare with.
    #[default]
    Nothing,
    Values,
    Zeros,
    /// Every bit is set.
    Ones,
    /// An exception that has been accepted as this block's usual reply.
    Refusal,
    /// A reply that was held back.
    Suspect,
}

impl Content {
    pub fn of(table: Table, words: &[u16]) -> Self {
        let is_all = |value| words.iter().all(|&word| word == value);
        match (is_all(0), is_all(if table.holds_bits() { 1 } else { u16::MAX })) {
            (true, _) => Self::Zeros,
            (_, true) => Self::Ones,
            _ => Self::Values,
        }
    }
}

impl Health {
    /// `None` while the block is working.
    pub fn retries(self) -> Option<u32> {
        match self {
            Self::Working => None,
            Self::GivenUp { retries } | Self::Refused { retries } => Some(retries),
        }
    }
}

impl BlockState {
    /// Gives the block up at `tries` failures in a row.
    pub fn note_failure(&mut self, tries: u32) {
        self.failures = self.failures.saturating_add(1);
        match &mut self.health {
            Health::Working if self.failures >= tries => self.health = Health::GivenUp { retries: 0 },
            Health::Working => {}
            Health::GivenUp { retries } | Health::Refused { retries } => *retries = retries.saturating_add(1),
        }
    }

    pub fn has_data(&self) -> bool {
        matches!(self.last.content, Content::Values | Content::Zeros | Content::Ones)
    }

    /// Whether the last reply was accepted, and no read has failed since.
    pub fn last_read_worked(&self) -> bool {
        self.has_data() && self.failures == 0
    }

    pub fn refresh_early(&mut self) {
        self.refresh = self.refresh.max(Refresh::Early);
    }
}

impl Block {
    /// `items` are sorted by address, and not empty.
    pub(super) fn new(space: Space, class: Class, items: Vec<Item>) -> Self {
        let start = items.iter().map(|item| item.span.start).min().unwrap_or(0);
        let end = items.iter().map(|item| item.span.end).max().unwrap_or(0);
        Self {
            space,
            span: Span { start, end },
            class,
            items,
            is_whole: false,
            owner: Owner::Ups,
            state: BlockState::default(),
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.items.iter().map(|item| item.cell)
    }

    /// The points that this model's table is too short for.
    pub fn cells_beyond(&self) -> impl Iterator<Item = Cell> {
        self.items.iter().filter(|item| item.span.end > self.span.end).map(|item| item.cell)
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

    /// For each register of `read`: whether it holds a flag, a code or a count, in which any change matters.
    pub(super) fn exact_registers(&self, layout: &Layout, read: Span) -> Vec<bool> {
        let is_measured = |point: &Point| point.unit.is_some() || matches!(point.kind, Kind::Number { decimals: 1.. });
        let exact: Vec<&Item> =
            self.items.iter().filter(|item| !layout.point_at(item.cell).is_some_and(is_measured)).collect();
        (read.start..read.end).map(|address| exact.iter().any(|item| item.span.covers(Span::new(address, 1)))).collect()
    }

    /// Whether a read of bits has every alarm raised. Like 0xFFFF in a register, that means "no data".
    fn is_all_raised(&self, layout: &Layout, bits: &[u16]) -> bool {
        let raises = |point: &&Point| {
            point.alarm.is_some() && point.register().is_some_and(|bit| point.raises(&bit.decode(&[1])) == Some(true))
        };
        self.space.table.holds_bits()
            && Content::of(self.space.table, bits) == Content::Ones
            && self.cells().filter_map(|cell| layout.point_at(cell)).filter(raises).count() > MAX_CREDIBLE_ALARMS
    }

    /// Two blocks with half the addresses each. `None` if all points start at one address, or the block is a whole table.
    pub(super) fn halves(&self) -> Option<[Self; 2]> {
        let mut starts: Vec<u32> = self.items.iter().map(|item| item.span.start).collect();
        starts.dedup();
        if starts.len() < 2 || self.is_whole {
            return None;
        }
        let middle = starts[starts.len() / 2];
        let (low, high) = self.items.iter().partition(|item| item.span.start < middle);
        let mut state = BlockState { failures: 0, retry_at: None, ..self.state };
        state.refresh_early();
        Some([low, high].map(|items| Self { owner: self.owner, state, ..Self::new(self.space, self.class, items) }))
    }
}
