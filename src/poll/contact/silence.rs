//! Splits a read that gets no reply while the UPS answers others.
//!
//! Some UPSs keep silent where they should refuse: at a read that is too long, or that covers a register which they lack.

use tracing::info;

use super::outcome::describe;
use super::{Attempt, Contact};
use crate::poll::Miss;
use crate::poll::block::{Block, BlockState};
use crate::poll::planner::Splits;
use crate::ups::{Loss, Readings};

/// A read of up to so many registers is not too long for any UPS. Each miss costs a timeout, so such a read is split
/// further only next to a part that works.
const SHORT_READ: u16 = 8;
/// A block that has worked gets so many more tries first, so that a noisy line doesn't cut the reads into pieces.
const EXTRA_TRIES: u32 = 2;

impl Contact {
    /// To be called after the miss has been counted for the UPS, and before it is for the block.
    pub(super) fn should_split(&self, attempt: &Attempt, miss: Miss) -> bool {
        let block = &self.blocks[attempt.index];
        let has_answered_the_last_request = self.misses.is_some_and(|(count, _)| count == 1);
        let tries = match block.state {
            BlockState { read_at: Some(_), .. } => self.planner.tries() + EXTRA_TRIES,
            BlockState { splits: 0, .. } => self.planner.tries(),
            _ => 1,
        };
        let registers = if block.space.table.holds_bits() { block.span.count() / 16 } else { block.span.count() };
        let has_several_addresses = block.items.iter().any(|item| item.span.start != block.span.start);
        (miss.is_silence() || miss == Miss::Garbled)
            && has_answered_the_last_request
            && block.state.misses + 1 >= tries
            && block.space.window.is_none()
            && !attempt.is_partial
            && has_several_addresses
            && (registers > SHORT_READ || block.state.splits == 0 || self.is_beside_a_working_part(attempt.index))
    }

    fn is_beside_a_working_part(&self, index: usize) -> bool {
        let block = &self.blocks[index];
        let (before, after) =
            (index.checked_sub(1).and_then(|before| self.blocks.get(before)), self.blocks.get(index + 1));
        let works =
            |other: &Block| other.space == block.space && other.state.shown.is_reply() && other.state.misses == 0;
        let is_split_at = |address| self.planner.is_split_at(block.space.table, address);
        before.is_some_and(|before| works(before) && is_split_at(block.span.start))
            || after.is_some_and(|after| works(after) && is_split_at(after.span.start))
    }

    pub(super) fn split(&mut self, index: usize, readings: &mut Readings) {
        let block = &self.blocks[index];
        let Some(mut halves) = block.halves() else { return };
        if block.state.splits == 0 {
            info!("{} gets no reply while other reads do, so it is read in smaller parts", describe(block));
        }
        // At the start, the UPS's coming online waits for the first two halves, but not for a longer search.
        if block.state.splits > 0 || block.cells().any(|cell| readings.is_settled(cell)) {
            readings.lose(block.cells(), Loss::Missed);
        }
        let (splits, is_for_modules) = (block.state.splits + 1, block.state.is_for_modules);
        for half in &mut halves {
            half.state = BlockState { splits, is_for_modules, ..BlockState::default() };
        }
        self.planner.split_at(block.space.table, halves[1].span.start);
        self.blocks.splice(index..=index, halves);
        self.windows.reset_visit();
    }

    pub(in crate::poll) fn splits(&self) -> &Splits {
        &self.planner.splits
    }

    /// Whether a part of a silent read has yet to be tried.
    pub fn is_splitting(&self) -> bool {
        self.blocks.iter().any(|Block { state, .. }| state.splits > 0 && state.read_at.is_none() && state.misses == 0)
    }
}
