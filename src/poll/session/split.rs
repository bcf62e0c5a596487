//! Splits a read that gets no reply while the UPS answers other reads.
//!
//! Some UPSs send no exception for a read that is too long or covers a register that they lack. They just don't reply.

use tracing::info;

use super::outcome::describe;
use super::{Attempt, PollSession};
use crate::poll::RequestError;
use crate::poll::block::{Block, BlockState};
use crate::poll::planner::Splits;
use crate::ups::{Loss, Readings};

/// No UPS finds a read of this many registers too long. Each try costs a timeout, so such a read is split again only if
/// it is next to a part that works.
const SHORT_READ: u16 = 8;
/// A block that has worked gets this many extra tries first, so that a noisy line doesn't cut the reads into pieces.
const EXTRA_TRIES: u32 = 2;

impl PollSession {
    /// Must be called after the failure has been counted for the UPS, and before it is counted for the block.
    pub(super) fn should_split(&self, attempt: &Attempt, error: RequestError) -> bool {
        let block = &self.blocks[attempt.index];
        let answered_the_previous_request = self.unanswered.is_some_and(|run| run.count == 1);
        let is_part = block.state.search.timeout_splits > 0;
        let tries = match block.state.read_at {
            Some(_) => self.planner.tries() + EXTRA_TRIES,
            None if is_part => 1,
            None => self.planner.tries(),
        };
        let registers = if block.space.table.holds_bits() { block.span.count() / 16 } else { block.span.count() };
        let has_several_addresses =
            !block.is_whole && block.items.iter().any(|item| item.span.start != block.span.start);
        (error.is_silence() || error == RequestError::Garbled)
            && answered_the_previous_request
            && block.state.failures + 1 >= tries
            && block.space.window.is_none()
            && !attempt.is_partial
            && has_several_addresses
            && (registers > SHORT_READ || !is_part || self.is_beside_a_working_part(attempt.index))
    }

    fn is_beside_a_working_part(&self, index: usize) -> bool {
        let block = &self.blocks[index];
        let (before, after) =
            (index.checked_sub(1).and_then(|before| self.blocks.get(before)), self.blocks.get(index + 1));
        let works = |other: &Block| other.space == block.space && other.state.last_read_worked();
        let is_split_at = |address| self.planner.splits.contains(&(block.space.table, address));
        before.is_some_and(|before| works(before) && is_split_at(block.span.start))
            || after.is_some_and(|after| works(after) && is_split_at(after.span.start))
    }

    pub(super) fn split(&mut self, index: usize, readings: &mut Readings) {
        let block = &self.blocks[index];
        let Some(mut halves) = block.halves() else { return };
        if block.state.search.timeout_splits == 0 {
            info!("{} gets no reply while other reads do, so it is read in smaller parts", describe(block));
        }
        // At startup, the UPS waits for the first two halves before it goes online, but not for a longer search.
        if block.state.search.timeout_splits > 0 || block.cells().any(|cell| readings.is_settled(cell)) {
            readings.lose(block.cells(), Loss::ReadFailed);
        }
        for half in &mut halves {
            half.state = BlockState::default();
            half.state.search.timeout_splits = block.state.search.timeout_splits + 1;
        }
        self.planner.splits.insert((block.space.table, halves[1].span.start));
        self.blocks.splice(index..=index, halves);
        self.windows.reset_selection();
    }

    pub(in crate::poll) fn splits(&self) -> &Splits {
        &self.planner.splits
    }

    /// Whether some part of a split read has yet to be tried.
    pub fn is_splitting(&self) -> bool {
        self.blocks.iter().any(|Block { state, .. }| {
            state.search.timeout_splits > 0 && state.read_at.is_none() && state.failures == 0
        })
    }
}
