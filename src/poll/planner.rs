//! Merges points into reads, within the family's limits and the time between two status reads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::block::{Block, Item, Space, Span};
use super::drops::Drops;
use super::{Ledger, Risk};
use crate::mapping::{Cell, Class, Layout};
use crate::modbus::{Request, Table};
use crate::ups::UpsSettings;

/// A read may be so many registers, or bytes of bits, longer or shorter to get a shape of its own.
const MAX_PADDING: u32 = 4;
/// A read is not cut shorter than this, in units of what an empty one would take.
const SHORTEST_READ: f32 = 1.8;

/// A read starts anew at each of these addresses, because one across it got no reply.
pub(super) type Splits = BTreeSet<(Table, u32)>;

#[derive(Clone)]
pub struct Planner {
    pub settings: Arc<UpsSettings>,
    pub layout: Arc<Layout>,
    pub address_base: u32,
    /// What the device has refused, whatever the mapping says.
    refused: BTreeSet<(Table, u32)>,
    pub(super) splits: Splits,
    /// What the line keeps after each reply.
    pub rest: Duration,
    pub(super) drops: Drops,
}

impl Planner {
    pub fn new(settings: Arc<UpsSettings>, layout: Arc<Layout>, address_base: u32) -> Self {
        Self {
            rest: settings.rest(),
            settings,
            layout,
            address_base,
            refused: BTreeSet::new(),
            splits: BTreeSet::new(),
            drops: Drops::default(),
        }
    }

    /// Says whether that is news.
    pub fn mark_refused(&mut self, block: &Block) -> bool {
        let before = self.refused.len();
        self.refused.extend((block.span.start..block.span.end).map(|address| (block.space.table, address)));
        self.refused.len() > before
    }

    pub fn forget_refusals(&mut self) {
        self.refused.clear();
    }

    pub fn split_at(&mut self, table: Table, address: u32) {
        self.splits.insert((table, address));
    }

    pub fn is_split_at(&self, table: Table, address: u32) -> bool {
        self.splits.contains(&(table, address))
    }

    pub fn forget_splits(&mut self) {
        self.splits.clear();
    }

    /// How long a read keeps the line from the next one.
    pub fn cost(&self, table: Table, count: u16) -> Duration {
        let line = &self.settings.line;
        line.exchange_time(&Request::Read { table, start: 0, count }) + line.frame_gap().max(self.rest)
    }

    /// The misses in a row that make a value unknown, or the UPS offline. This changes as it goes.
    pub fn tries(&self) -> u32 {
        self.drops.tries(self.settings.mapping.tries)
    }

    pub fn frame_gap(&self) -> Duration {
        self.settings.line.frame_gap()
    }

    /// Blocks for `cells`, each taking at most `slot` where that isn't wasteful.
    pub fn plan(&self, cells: impl IntoIterator<Item = (Cell, Class)>, slot: Option<Duration>) -> Vec<Block> {
        self.merge(cells, slot, true)
    }

    /// Blocks that hold nothing but `cells`, for a device that is not yet identified.
    pub fn plan_exactly(&self, cells: impl IntoIterator<Item = Cell>) -> Vec<Block> {
        self.merge(cells.into_iter().map(|cell| (cell, Class::Status)), None, false)
    }

    fn merge(
        &self,
        cells: impl IntoIterator<Item = (Cell, Class)>,
        slot: Option<Duration>,
        may_span_gaps: bool,
    ) -> Vec<Block> {
        let mut groups: BTreeMap<(Class, Space), Vec<Item>> = BTreeMap::new();
        for (cell, class) in cells {
            let Some(register) = self.layout.point_at(cell).and_then(|point| point.register()) else { continue };
            let space = Space { table: register.table, window: register.window().map(|window| (cell.module, window)) };
            let span = Span::new(register.address_for(cell.module), register.length);
            groups.entry((class, space)).or_default().push(Item { cell, span });
        }
        let mut blocks: Vec<Block> = Vec::new();
        for ((class, space), mut items) in groups {
            items.sort_by_key(|item| item.span);
            let longest = self.longest(space.table, slot.filter(|_| class != Class::Status));
            let faster = blocks.len();
            for item in items {
                // What a more frequent read passes anyway costs nothing there.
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
                    let is_split = (open.span.start + 1..=item.span.start).any(|at| self.is_split_at(space.table, at));
                    // A refused register is asked for alone, so that it costs no other its value.
                    (!(is_either_refused || is_split) || item.span.overlaps(open.span))
                        && item.span.end.max(open.span.end) - open.span.start
                            <= u32::from(longest.max(open.span.count()))
                        && (gap.start == gap.end || (may_span_gaps && self.is_worth_crossing(space.table, gap, class)))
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
        blocks
    }

    /// Never so short that a read is nearly all overhead.
    fn longest(&self, table: Table, slot: Option<Duration>) -> u16 {
        let limit = self.settings.mapping.longest_read(table);
        let Some(slot) = slot else { return limit };
        let allowed = slot.max(self.cost(table, 0).mul_f32(SHORTEST_READ));
        (1..=limit).rev().find(|&count| self.cost(table, count) <= allowed).unwrap_or(1)
    }

    fn is_refused(&self, table: Table, span: Span) -> bool {
        self.refused.range((table, span.start)..(table, span.end)).next().is_some()
    }

    /// The status is worth more, since two reads may show it half before and half after a change.
    fn is_worth_crossing(&self, table: Table, gap: Span, class: Class) -> bool {
        let worth = self.cost(table, 0).mul_f32(if class == Class::Status { 2.25 } else { 2.0 });
        self.cost(table, gap.count()) <= worth && self.is_readable(table, gap)
    }

    fn is_readable(&self, table: Table, span: Span) -> bool {
        let readable = &self.settings.mapping.readable;
        (span.start..span.end).all(|address| {
            address.checked_sub(self.address_base).is_some_and(|wire| wire <= 0xFFFF)
                && readable.iter().any(|(of, range)| *of == table && range.contains(address))
                && !self.refused.contains(&(table, address))
        })
    }

    pub fn wire_address(&self, address: u32) -> u16 {
        address.saturating_sub(self.address_base) as u16
    }

    /// `vendor_function` reads through the block's window.
    pub fn request(&self, space: Space, span: Span, vendor_function: Option<u8>) -> Request {
        let (start, count) = (self.wire_address(span.start), span.count());
        match vendor_function.zip(space.window) {
            Some((function, (module, _))) => Request::ReadWindow { function, start, count, module: module.into() },
            None => Request::Read { table: space.table, start, count },
        }
    }

    /// The read for `block` whose reply is least likely to be mistaken: as planned if that is safe,
    /// else a little longer, else without its last points.
    pub fn safest_read(
        &self,
        block: &Block,
        vendor_function: Option<u8>,
        ledger: &Ledger,
        now: Instant,
    ) -> (Risk, Span, Request) {
        let (table, span) = (block.space.table, block.span);
        let rate = |span| {
            let request = self.request(block.space, span, vendor_function);
            (ledger.risk(&request, now), span, request)
        };
        let planned = rate(span);
        if planned.0 == Risk::None {
            return planned;
        }
        let step = if table.holds_bits() { 8 } else { 1 };
        let paddings = (1..=MAX_PADDING).map(|steps| steps * step);
        let fits =
            |padding: &u32| u32::from(span.count()) + padding <= u32::from(self.settings.mapping.longest_read(table));
        let longer = paddings.clone().filter(fits).flat_map(|padding| {
            let after = Span { start: span.end, end: span.end + padding };
            let before = span.start.checked_sub(padding).map(|start| Span { start, end: span.start });
            let readable = [Some(after), before].into_iter().flatten().filter(|added| self.is_readable(table, *added));
            readable.map(move |added| Span { start: span.start.min(added.start), end: span.end.max(added.end) })
        });
        // A second master stays, so the points that were left out would never be read.
        let may_shorten = planned.0 != Risk::Contested;
        let shorter = paddings.filter(|_| may_shorten).filter_map(|cut| {
            let end = block.items.iter().map(|item| item.span.end).filter(|end| end + cut <= span.end).max()?;
            Some(Span { start: span.start, end })
        });
        longer.chain(shorter).map(rate).fold(planned, |best, other| if other.0 < best.0 { other } else { best })
    }
}
