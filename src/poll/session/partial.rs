//! Cuts a mains-only read or a wanted read down to the registers that are needed now.
//!
//! A few registers may really be all zeros, so a partial reply can't be told from that of a restarting monitor board.
//! If a blank reply would change a value, the whole block is read instead.

use std::time::Instant;

use super::{Attempt, PollSession};
use crate::mapping::vocabulary::MAINS_FAILURE;
use crate::mapping::{Cell, Class, Inputs, Scope};
use crate::modbus::{Request, Response};
use crate::poll::block::{Block, Content, Item, Refresh, Span};
use crate::poll::schedule::{Reason, cut};
use crate::poll::{Ledger, Reply, Risk};
use crate::ups::Readings;

impl PollSession {
    pub(super) fn partial_read(
        &self,
        index: usize,
        reason: Reason,
        ledger: &Ledger,
        readings: &Readings,
        now: Instant,
    ) -> Option<(Attempt, Request)> {
        let block = &self.blocks[index];
        let state = &block.state;
        let is_eligible =
            block.space.window.is_none() && !block.is_whole && state.last_read_worked() && state.read_at.is_some();
        if !is_eligible || state.refresh == Refresh::EarlyAndWhole || self.suspicion.is_some() {
            return None;
        }
        let part = match reason {
            Reason::MainsOnlyRead if self.has_mains(readings) => {
                cut(block, |cell| self.schedule.mains.contains(&cell), &self.planner)
            }
            // In an outage, a zero may mean that the mains is back. The non-zero register shows that it is real.
            Reason::MainsOnlyRead => state.last.nonzero_register.and_then(|nonzero| {
                let is_needed = |item: &Item| item.span.start == nonzero || self.schedule.mains.contains(&item.cell);
                let part =
                    Block::new(block.space, block.class, block.items.iter().copied().filter(is_needed).collect());
                (part.span != block.span).then_some(part)
            }),
            Reason::Wanted if block.class != Class::Status || state.refresh == Refresh::OnSchedule => {
                cut(block, |cell| readings.wanted().contains(&cell), &self.planner)
            }
            _ => None,
        }?;
        let request = self.planner.request(part.space, part.span, None);
        let (_, whole, _) = self.attempt(index, ledger, now);
        let attempt = Attempt { span: part.span, is_partial: true, ..whole };
        if ledger.risk(&request, now) == Risk::None { Some((attempt, request)) } else { None }
    }

    /// Returns true if a partial read brought an exception, or a blank reply that would change a value. The reply is
    /// then dropped, and the whole block is read next.
    pub(super) fn rejects_partial(&mut self, attempt: &Attempt, reply: &Reply, readings: &Readings) -> bool {
        let block = &self.blocks[attempt.index];
        let is_doubtful = match reply {
            Ok(Response::Values(words)) => {
                let changes = |(cell, value): (Cell, _)| readings.input(cell) != value;
                Content::of(block.space.table, words) != Content::Values
                    && block.decode(&self.planner.layout, attempt.span, words).into_iter().any(changes)
            }
            other => other.is_ok(),
        };
        if is_doubtful {
            self.blocks[attempt.index].state.refresh = Refresh::EarlyAndWhole;
        }
        is_doubtful
    }

    fn has_mains(&self, readings: &Readings) -> bool {
        let scope = Scope { layout: &self.planner.layout, inputs: readings, module: 0 };
        scope.layout.mapped(MAINS_FAILURE).and_then(|point| scope.value(point)?.as_flag()) == Some(false)
    }
}

/// The address of the non-zero point that is nearest to `mains_failure`, in a status block's reply for `read`.
pub(super) fn nonzero_register(block: &Block, mains: &[Cell], read: Span, words: &[u16]) -> Option<u32> {
    let own = block.items.iter().find(|item| block.class == Class::Status && mains.contains(&item.cell))?.span.start;
    let is_set = |address: &u32| words.get((address - read.start) as usize).is_some_and(|&word| word != 0);
    let others = block.items.iter().map(|item| item.span.start).filter(|&address| address != own);
    others.filter(is_set).min_by_key(|address| address.abs_diff(own))
}
