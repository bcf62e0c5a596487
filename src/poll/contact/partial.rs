//! Reads of only those points of a block that matter just now.
//!
//! A few registers may well be all zeros, so such a reply can't show that the unit has kept its wits. If it is
//! blank and would change a value, the whole block is read instead.

use std::time::Instant;

use super::{Attempt, Contact};
use crate::mapping::vocabulary::MAINS_FAILURE;
use crate::mapping::{Cell, Class, Inputs, Scope};
use crate::modbus::{Request, Response};
use crate::poll::block::{Block, Item, Shown, Span};
use crate::poll::schedule::{Turn, cut};
use crate::poll::{Ledger, Reply, Risk};
use crate::ups::Readings;

impl Contact {
    pub(super) fn partial_read(
        &self,
        index: usize,
        turn: Turn,
        ledger: &Ledger,
        readings: &Readings,
        now: Instant,
    ) -> Option<(Attempt, Request)> {
        let block = &self.blocks[index];
        let is_plain = block.space.window.is_none() && block.state.shown.is_reply() && block.state.misses == 0;
        if !is_plain || block.state.needs_whole_read || block.state.read_at.is_none() || self.doubt.is_some() {
            return None;
        }
        let part = match turn {
            Turn::Glance if self.has_mains(readings) => {
                cut(block, |cell| self.schedule.mains.contains(&cell), &self.planner)
            }
            // In an outage the news to come may be a zero, which is believed only beside something else.
            Turn::Glance => block.state.anchor.and_then(|anchor| {
                let is_meant = |item: &Item| item.span.start == anchor || self.schedule.mains.contains(&item.cell);
                let part = Block::new(block.space, block.class, block.items.iter().copied().filter(is_meant).collect());
                (part.span != block.span).then_some(part)
            }),
            Turn::Wanted if !self.is_pulled_status(index) => {
                cut(block, |cell| readings.wanted().contains(&cell), &self.planner)
            }
            _ => None,
        }?;
        let request = self.planner.request(part.space, part.span, None);
        let (_, whole, _) = self.attempt(index, ledger, now);
        (ledger.risk(&request, now) == Risk::None)
            .then_some((Attempt { span: part.span, is_partial: true, ..whole }, request))
    }

    /// Says whether the reply is dealt with, and must not go the way of a whole read's.
    pub(super) fn sets_partial_aside(&mut self, attempt: &Attempt, reply: &Reply, readings: &Readings) -> bool {
        let block = &self.blocks[attempt.index];
        let is_odd = match reply {
            Ok(Response::Values(words)) => {
                let changes = |(cell, value): (Cell, _)| readings.input(cell) != value;
                Shown::of(block.space.table, words) != Shown::Values
                    && block.decode(&self.planner.layout, attempt.span, words).into_iter().any(changes)
            }
            other => other.is_ok(),
        };
        let state = &mut self.blocks[attempt.index].state;
        state.needs_whole_read |= is_odd;
        state.is_pulled |= is_odd;
        is_odd
    }

    fn is_pulled_status(&self, index: usize) -> bool {
        self.blocks[index].class == Class::Status && self.blocks[index].state.is_pulled
    }

    fn has_mains(&self, readings: &Readings) -> bool {
        let scope = Scope { layout: &self.planner.layout, inputs: readings, module: 0 };
        scope.layout.mapped(MAINS_FAILURE).and_then(|point| scope.value(point)?.as_flag()) == Some(false)
    }
}

/// The [`anchor`](crate::poll::block::BlockState::anchor) that a reply for `read` gives.
pub(super) fn anchor_in(block: &Block, mains: &[Cell], read: Span, words: &[u16]) -> Option<u32> {
    let own = block.items.iter().find(|item| block.class == Class::Status && mains.contains(&item.cell))?.span.start;
    let is_set = |address: &u32| words.get((address - read.start) as usize).is_some_and(|&word| word != 0);
    let others = block.items.iter().map(|item| item.span.start).filter(|&address| address != own);
    others.filter(is_set).min_by_key(|address| address.abs_diff(own))
}
