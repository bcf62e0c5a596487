//! Tells a unit that has lost its wits from a block that has really changed.
//!
//! A monitor board that restarts may answer everything with zeros, which reads as "the mains is back", or
//! with ones, or refuse everything. So when a block that had values does one of these, another block must show
//! that the unit is well, and then the first must do it again, before that is believed.

use std::time::{Duration, Instant};

use super::Contact;
use crate::mapping::Scope;
use crate::mapping::vocabulary::NONZERO_KEYS;
use crate::modbus::{Exception, Response};
use crate::poll::block::{Block, Shown};
use crate::poll::{MAX_MISSES, Miss, Reply};
use crate::ups::Readings;

/// The last values stand this long, which covers a board's restart.
const PATIENCE_WITH_BLANKS: Duration = Duration::from_secs(5);
const PATIENCE_WITH_REFUSALS: Duration = Duration::from_secs(3);

/// The replies since the unit last showed that it is well.
#[derive(Clone, Copy, Debug)]
pub struct Doubt {
    since: Instant,
    replies: u32,
    symptom: Symptom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Symptom {
    /// Zeros or ones.
    Blank(Shown),
    Refusal(Exception),
}

impl Doubt {
    /// Why the unit counts as gone, once the doubt has lasted.
    pub fn failure(self, now: Instant) -> Option<Miss> {
        let (patience, miss) = match self.symptom {
            Symptom::Blank(_) => (PATIENCE_WITH_BLANKS, Miss::Blank),
            Symptom::Refusal(exception) => (PATIENCE_WITH_REFUSALS, Miss::UnclearException(exception)),
        };
        (self.replies >= MAX_MISSES && now >= self.since + patience).then_some(miss)
    }
}

impl Contact {
    /// The zeros or ones that ended the last contact. With no identity check to keep them out, the doubt goes on.
    pub fn inherit(&mut self, doubt: Option<Doubt>, now: Instant) {
        let is_open = |doubt: &Doubt| matches!(doubt.symptom, Symptom::Blank(_)) && !self.is_identified;
        self.doubt = doubt.filter(is_open).map(|doubt| Doubt { since: now, replies: 0, ..doubt });
    }

    pub fn doubt(&self) -> Option<Doubt> {
        self.doubt
    }

    /// Says whether `reply` must be set aside for now.
    pub(super) fn doubts(&mut self, index: usize, reply: &Reply, readings: &Readings, now: Instant) -> bool {
        let (table, before) = (self.blocks[index].space.table, self.blocks[index].state.shown);
        let (symptom, is_set_aside) = match reply {
            Ok(Response::Exception(exception)) => {
                (Symptom::Refusal(*exception), !matches!(before, Shown::Nothing | Shown::Refusal))
            }
            Ok(Response::Values(words)) => {
                let shown = Shown::of(table, words);
                let is_surprise = || before != shown && before != Shown::Nothing && self.has_signs_of_life(readings);
                let is_more_of_it = self.doubt.is_some_and(|doubt| doubt.symptom == Symptom::Blank(shown));
                if shown == Shown::Values || !(is_more_of_it || is_surprise()) {
                    self.end_doubt();
                    return false;
                }
                (Symptom::Blank(shown), true)
            }
            _ => return false,
        };
        if is_set_aside || self.doubt.is_some() {
            let doubt = self.doubt.get_or_insert(Doubt { since: now, replies: 0, symptom });
            doubt.replies += 1;
            // A register that is always refused must not make a blank reply look like a recovery.
            if let Symptom::Blank(_) = symptom {
                doubt.symptom = symptom;
            }
        }
        if is_set_aside {
            self.blocks[index].state.shown = Shown::Doubted;
        }
        is_set_aside
    }

    /// While in doubt, the block to ask next: one that was well, and has not been asked since.
    pub(super) fn witness(&self) -> Option<usize> {
        let symptom = self.doubt?.symptom;
        let can_testify = |index: &usize| {
            let Block { state, space, .. } = &self.blocks[*index];
            state.shown.is_reply()
                && symptom != Symptom::Blank(state.shown)
                && state.misses == 0
                && space.window.is_none()
        };
        (0..self.blocks.len()).filter(can_testify).min_by_key(|&index| self.blocks[index].class)
    }

    fn end_doubt(&mut self) {
        if self.doubt.take().is_some() {
            for block in self.blocks.iter_mut().filter(|block| block.state.shown == Shown::Doubted) {
                // As one that was never read, it goes next.
                (block.state.shown, block.state.read_at) = (Shown::Nothing, None);
            }
        }
    }

    /// Without these, as in a mapping of a few flags, zeros everywhere may be the truth.
    fn has_signs_of_life(&self, readings: &Readings) -> bool {
        let layout = &*self.planner.layout;
        let scope = Scope { layout, inputs: readings, module: 0 };
        let value = |key| scope.value(layout.mapped(key)?);
        // If those values are unknown, a doubt is safe only where the identity check will settle it.
        let may_guess = || self.is_identified && self.blocks.iter().any(|block| block.state.shown == Shown::Values);
        NONZERO_KEYS
            .into_iter()
            .filter_map(value)
            .any(|value| value.as_number().map_or_else(may_guess, |number| number > 0.0))
    }
}
