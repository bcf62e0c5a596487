//! Merges points into blocks, within the mapping's limits and the time between two status rounds.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use super::block::{Block, Item, Space, Span};
use super::drops::DropHistory;
use crate::mapping::{Cell, Class, Layout};
use crate::modbus::{Request, Table};
use crate::ups::UpsSettings;

/// A read is never cut to less than this multiple of the time of an empty read, or it would be nearly all overhead.
const SHORTEST_READ: f32 = 1.8;

/// The addresses at which a new block must start, because a read across them timed out.
pub(super) type Splits = BTreeSet<(Table, u32)>;

/// Whether a block may include unused registers between two points.
#[derive(Clone, Copy, PartialEq)]
enum Gaps {
    Allowed,
    Forbidden,
}

#[derive(Clone)]
pub struct Planner {
    pub settings: Arc<UpsSettings>,
    pub layout: Arc<Layout>,
    pub address_base: u32,
    /// The addresses that the device has refused, even if the mapping lists them as readable.
    refused: BTreeSet<(Table, u32)>,
    pub(super) splits: Splits,
    /// The length to read a whole table with, by its start, where that is not its longest.
    whole_lengths: BTreeMap<(Table, u32), u16>,
    /// The bus's inter-frame delay.
    pub delay: Duration,
    pub(super) drops: DropHistory,
}

impl Planner {
    pub fn new(settings: Arc<UpsSettings>, layout: Arc<Layout>, address_base: u32) -> Self {
        Self {
            delay: settings.inter_frame_delay(),
            settings,
            layout,
            address_base,
            refused: BTreeSet::new(),
            splits: BTreeSet::new(),
            whole_lengths: BTreeMap::new(),
            drops: DropHistory::default(),
        }
    }

    /// Returns whether any of the block's addresses had not been refused before.
    pub fn mark_refused(&mut self, block: &Block) -> bool {
        let before = self.refused.len();
        self.refused.extend((block.span.start..block.span.end).map(|address| (block.space.table, address)));
        self.refused.len() > before
    }

    /// Gives the block of a whole table its next length. Returns how many lengths the table has, or 1 for other blocks.
    pub fn try_next_length(&mut self, block: &mut Block) -> usize {
        let Some(whole) = self.settings.mapping.whole_table_at(block.space.table, block.span.start) else { return 1 };
        let length = whole.length_after(block.span.count());
        self.whole_lengths.insert((whole.table, whole.start), length);
        block.span = Span::new(whole.start, length);
        whole.lengths.len()
    }

    pub fn forget_refusals(&mut self) {
        self.refused.clear();
    }

    /// The line time of a read, including the pause after it.
    pub fn cost(&self, table: Table, count: u16) -> Duration {
        let line = &self.settings.line;
        line.exchange_time(&Request::Read { table, start: 0, count }) + line.frame_gap().max(self.delay)
    }

    /// The number of failures in a row that makes a block unknown, or the UPS offline. It rises if requests are
    /// dropped.
    pub fn tries(&self) -> u32 {
        self.drops.tries(self.settings.mapping.tries)
    }

    /// Plans blocks for `cells`. Except for status blocks, each is cut to take at most `slot`, down to
    /// [`SHORTEST_READ`].
    pub fn plan(&self, cells: impl IntoIterator<Item = (Cell, Class)>, slot: Option<Duration>) -> Vec<Block> {
        self.merge(cells, slot, Gaps::Allowed)
    }

    /// Blocks that hold nothing but `cells`, for a device that is not yet identified.
    pub fn plan_exactly(&self, cells: impl IntoIterator<Item = Cell>) -> Vec<Block> {
        self.merge(cells.into_iter().map(|cell| (cell, Class::Status)), None, Gaps::Forbidden)
    }

    fn merge(&self, cells: impl IntoIterator<Item = (Cell, Class)>, slot: Option<Duration>, gaps: Gaps) -> Vec<Block> {
        let mut groups: BTreeMap<(Class, Space), Vec<Item>> = BTreeMap::new();
        let mut whole_tables: BTreeMap<(Space, u32), Block> = BTreeMap::new();
        for (cell, class) in cells {
            let Some(register) = self.layout.point_at(cell).and_then(|point| point.register()) else { continue };
            let space = Space { table: register.table, window: register.window().map(|window| (cell.module, window)) };
            let span = Span::new(register.address_for(cell.module), register.length);
            let Some(whole) = self.settings.mapping.whole_table_at(space.table, span.start) else {
                groups.entry((class, space)).or_default().push(Item { cell, span });
                continue;
            };
            let length = self.whole_lengths.get(&(whole.table, whole.start)).copied().unwrap_or(whole.longest());
            let block = whole_tables.entry((space, whole.start)).or_insert_with(|| Block {
                span: Span::new(whole.start, length),
                is_whole: true,
                ..Block::new(space, class, Vec::new())
            });
            block.class = block.class.min(class);
            block.items.insert(block.items.partition_point(|other| other.span <= span), Item { cell, span });
        }
        let mut blocks: Vec<Block> = Vec::new();
        for ((class, space), mut items) in groups {
            items.sort_by_key(|item| item.span);
            let longest = self.longest(space.table, if class == Class::Status { None } else { slot });
            let faster = blocks.len();
            for item in items {
                // If a more frequent block already covers the point, it is read there at no cost.
                if let Some(host) =
                    blocks[..faster].iter_mut().find(|host| host.space == space && host.span.covers(item.span))
                {
                    let position = host.items.partition_point(|other| other.span <= item.span);
                    host.items.insert(position, item);
                    continue;
                }
                let joins = |open: &&mut Block| {
                    let gap = Span { start: open.span.end, end: item.span.start.max(open.span.end) };
                    let is_either_refused =
                        [open.span, item.span].iter().any(|&span| self.is_refused(space.table, span));
                    let is_split =
                        (open.span.start + 1..=item.span.start).any(|at| self.splits.contains(&(space.table, at)));
                    // A refused register is read alone, so that its neighbours keep their values.
                    let may_join = !(is_either_refused || is_split) || item.span.overlaps(open.span);
                    let joined_count = item.span.end.max(open.span.end) - open.span.start;
                    let may_cross = || gaps == Gaps::Allowed && self.is_worth_crossing(space.table, gap, class);
                    may_join
                        && joined_count <= u32::from(longest.max(open.span.count()))
                        && (gap.start == gap.end || may_cross())
                };
                match blocks[faster..].last_mut().filter(joins) {
                    Some(open) => {
                        open.span.end = open.span.end.max(item.span.end);
                        open.items.push(item);
                    }
                    None => blocks.push(Block::new(space, class, vec![item])),
                }
            }
        }
        blocks.splice(..0, whole_tables.into_values());
        blocks
    }

    /// The most addresses that a read may cover to fit into `slot`.
    fn longest(&self, table: Table, slot: Option<Duration>) -> u16 {
        let limit = self.settings.mapping.longest_read(table);
        let Some(slot) = slot else { return limit };
        let allowed = slot.max(self.cost(table, 0).mul_f32(SHORTEST_READ));
        (1..=limit).rev().find(|&count| self.cost(table, count) <= allowed).unwrap_or(1)
    }

    fn is_refused(&self, table: Table, span: Span) -> bool {
        self.refused.range((table, span.start)..(table, span.end)).next().is_some()
    }

    /// Whether reading `gap` costs less than another request. A status block crosses slightly longer gaps, because two
    /// reads could show half of the status before a change and half after it.
    fn is_worth_crossing(&self, table: Table, gap: Span, class: Class) -> bool {
        let worth = self.cost(table, 0).mul_f32(if class == Class::Status { 2.25 } else { 2.0 });
        self.cost(table, gap.count()) <= worth && self.is_readable(table, gap)
    }

    pub(super) fn is_readable(&self, table: Table, span: Span) -> bool {
        let readable = &self.settings.mapping.readable;
        (span.start..span.end).all(|address| {
            address.checked_sub(self.address_base).is_some_and(|wire| wire <= 0xFFFF)
                && readable.iter().any(|(of, range)| *of == table && range.contains(address))
                && !self.refused.contains(&(table, address))
                && self.settings.mapping.whole_table_at(table, address).is_none()
        })
    }

    pub fn wire_address(&self, address: u32) -> u16 {
        address.saturating_sub(self.address_base) as u16
    }

    /// With a `vendor_function`, the request uses it to read the window of `space`.
    pub fn request(&self, space: Space, span: Span, vendor_function: Option<u8>) -> Request {
        let (start, count) = (self.wire_address(span.start), span.count());
        match vendor_function.zip(space.window) {
            Some((function, (module, _))) => Request::ReadWindow { function, start, count, module: module.into() },
            None => Request::Read { table: space.table, start, count },
        }
    }
}
