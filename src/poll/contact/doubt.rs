//! Tells a unit that has lost its wits from a block that has really changed.
//!
//! A monitor board that restarts may answer everything with zeros, which reads as "the mains is back", or
//! refuse everything. So when a block that had values does either, another block must show that the unit is
//! well, and then the first must do it again, before that is believed.

use std::time::{Duration, Instant};

use super::Contact;
use crate::mapping::Scope;
use crate::mapping::vocabulary::SIGNS_OF_LIFE;
use crate::modbus::Response;
use crate::poll::block::Shown;
use crate::poll::{MAX_MISSES, Miss, Reply};
use crate::ups::Readings;

/// The last values stand this long, which covers a board's restart.
const PATIENCE_WITH_ZEROS: Duration = Duration::from_secs(5);
const PATIENCE_WITH_REFUSALS: Duration = Duration::from_secs(3);

/// The replies since the unit last showed that it is well.
#[derive(Clone, Copy, Debug)]
pub struct Doubt {
    since: Instant,
    replies: u32,
    kind: Miss,
}

impl Doubt {
    /// Why the unit counts as gone, once the doubt has lasted.
    pub fn failure(self, now: Instant) -> Option<Miss> {
        let patience = if self.kind == Miss::Zeros { PATIENCE_WITH_ZEROS } else { PATIENCE_WITH_REFUSALS };
        (self.replies >= MAX_MISSES && now >= self.since + patience).then_some(self.kind)
    }
}

impl Contact {
    /// Says whether `reply` must be set aside for now.
    pub(super) fn doubts(&mut self, index: usize, reply: &Reply, readings: &Readings, now: Instant) -> bool {
        let (shown, is_in_doubt) = (self.blocks[index].state.shown, self.doubt.is_some());
        let (kind, is_surprise) = match reply {
            Ok(Response::Exception(exception)) => {
                (Miss::UnclearException(*exception), matches!(shown, Shown::Values | Shown::Zeros | Shown::Doubted))
            }
            Ok(Response::Values(words)) if words.iter().all(|&word| word == 0) => {
                let are_zeros_in_doubt = self.doubt.is_some_and(|doubt| doubt.kind == Miss::Zeros);
                let is_surprise = are_zeros_in_doubt || (shown == Shown::Values && self.has_signs_of_life(readings));
                if !is_surprise {
                    return self.end_doubt();
                }
                (Miss::Zeros, true)
            }
            Ok(Response::Values(_)) => return self.end_doubt(),
            _ => return false,
        };
        if is_surprise || is_in_doubt {
            let doubt = self.doubt.get_or_insert(Doubt { since: now, replies: 0, kind });
            doubt.replies += 1;
            doubt.kind = if kind == Miss::Zeros { kind } else { doubt.kind };
        }
        if is_surprise && shown != Shown::Nothing {
            self.blocks[index].state.shown = Shown::Doubted;
        }
        is_surprise
    }

    /// While in doubt, the block to ask next: one that was well, and has not been asked since.
    pub(super) fn witness(&self) -> Option<usize> {
        let needs_values = self.doubt?.kind == Miss::Zeros;
        let can_testify = |index: &usize| {
            let block = &self.blocks[*index];
            let was_well = block.state.shown == Shown::Values || (block.state.shown == Shown::Zeros && !needs_values);
            was_well && block.state.misses == 0 && block.space.window.is_none()
        };
        (0..self.blocks.len()).filter(can_testify).min_by_key(|&index| self.blocks[index].class)
    }

    fn end_doubt(&mut self) -> bool {
        if self.doubt.take().is_some() {
            for block in self.blocks.iter_mut().filter(|block| block.state.shown == Shown::Doubted) {
                (block.state.shown, block.state.is_pulled) = (Shown::Nothing, true);
            }
        }
        false
    }

    /// Without these, as in a mapping of a few flags, zeros everywhere may be the truth.
    fn has_signs_of_life(&self, readings: &Readings) -> bool {
        let layout = &*self.planner.layout;
        let scope = Scope { layout, inputs: readings, module: 0 };
        let value = |key| scope.value(layout.mapped(key)?)?.as_number();
        SIGNS_OF_LIFE.into_iter().filter_map(value).any(|value| value > 0.0)
    }
}
