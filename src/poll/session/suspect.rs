//! Tells a restarting monitor board from a block that has really changed.
//!
//! A restarting board may answer every read with zeros, which would decode as "the mains is back", or with ones, or
//! with an exception. So when a block that had values does this, its reply is held back as suspect. It is accepted only
//! if another block answers normally and the first then does it again. If no block answers normally, the UPS goes
//! offline.

use std::time::{Duration, Instant};

use super::PollSession;
use crate::mapping::Scope;
use crate::mapping::vocabulary::NONZERO_KEYS;
use crate::modbus::{Exception, Response};
use crate::poll::block::{Block, Content};
use crate::poll::{MAX_FAILURES, Reply, RequestError};
use crate::ups::Readings;

/// The last values are kept for this long, which covers a board's restart.
const BLANK_TIMEOUT: Duration = Duration::from_secs(5);
const REFUSAL_TIMEOUT: Duration = Duration::from_secs(3);

/// The run of suspect replies since the last normal one.
#[derive(Clone, Copy, Debug)]
pub struct Suspicion {
    since: Instant,
    replies: u32,
    symptom: Symptom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Symptom {
    /// Zeros or ones.
    Blank(Content),
    Refusal(Exception),
}

impl Suspicion {
    /// Why the UPS counts as gone, once the run has lasted long enough.
    pub fn failure(self, now: Instant) -> Option<RequestError> {
        let (timeout, error) = match self.symptom {
            Symptom::Blank(_) => (BLANK_TIMEOUT, RequestError::Blank),
            Symptom::Refusal(exception) => (REFUSAL_TIMEOUT, RequestError::UnclearException(exception)),
        };
        (self.replies >= MAX_FAILURES && now >= self.since + timeout).then_some(error)
    }
}

impl PollSession {
    /// Continues the last session's run of blank replies, unless an identity check has shown that the UPS is back.
    pub fn inherit(&mut self, suspicion: Option<Suspicion>, now: Instant) {
        let is_open = |run: &Suspicion| matches!(run.symptom, Symptom::Blank(_)) && !self.is_identified;
        self.suspicion = suspicion.filter(is_open).map(|run| Suspicion { since: now, replies: 0, ..run });
    }

    pub fn suspicion(&self) -> Option<Suspicion> {
        self.suspicion
    }

    /// Returns whether `reply` is suspect and must be held back.
    pub(super) fn check_suspect(&mut self, index: usize, reply: &Reply, readings: &Readings, now: Instant) -> bool {
        let (table, before) = (self.blocks[index].space.table, self.blocks[index].state.last.content);
        let (symptom, is_suspect) = match reply {
            Ok(Response::Exception(exception)) => {
                (Symptom::Refusal(*exception), !matches!(before, Content::Nothing | Content::Refusal))
            }
            Ok(Response::Values(words)) => {
                let content = Content::of(table, words);
                let is_unexpected =
                    || before != content && before != Content::Nothing && self.has_nonzero_keys(readings);
                let continues_run = self.suspicion.is_some_and(|run| run.symptom == Symptom::Blank(content));
                if content == Content::Values || !(continues_run || is_unexpected()) {
                    self.end_suspicion();
                    return false;
                }
                (Symptom::Blank(content), true)
            }
            _ => return false,
        };
        if is_suspect || self.suspicion.is_some() {
            let suspicion = self.suspicion.get_or_insert(Suspicion { since: now, replies: 0, symptom });
            suspicion.replies += 1;
            // A register that is always refused must not make a blank reply look like a recovery.
            if let Symptom::Blank(_) = symptom {
                suspicion.symptom = symptom;
            }
        }
        if is_suspect {
            self.blocks[index].state.last.content = Content::Suspect;
        }
        is_suspect
    }

    /// The block to read next during a run of suspect replies: one whose last reply was normal.
    pub(super) fn cross_check_block(&self) -> Option<usize> {
        let symptom = self.suspicion?.symptom;
        let was_normal = |index: &usize| {
            let Block { state, space, .. } = &self.blocks[*index];
            state.last_read_worked() && symptom != Symptom::Blank(state.last.content) && space.window.is_none()
        };
        (0..self.blocks.len()).filter(was_normal).min_by_key(|&index| self.blocks[index].class)
    }

    fn end_suspicion(&mut self) {
        if self.suspicion.take().is_some() {
            for block in self.blocks.iter_mut().filter(|block| block.state.last.content == Content::Suspect) {
                // Marked as never read, the block is read next, and its reply is accepted.
                (block.state.last.content, block.state.read_at) = (Content::Nothing, None);
            }
        }
    }

    /// Whether the UPS has shown a value that is never 0 while it works. Without one, as in a mapping of a few flags,
    /// zeros everywhere may be true.
    fn has_nonzero_keys(&self, readings: &Readings) -> bool {
        let layout = &*self.planner.layout;
        let scope = Scope { layout, inputs: readings, module: 0 };
        let value = |key| scope.value(layout.mapped(key)?);
        // If such a value is unknown, it is safe to suspect a reply only if an identity check will decide the matter.
        let may_guess =
            || self.is_identified && self.blocks.iter().any(|block| block.state.last.content == Content::Values);
        NONZERO_KEYS
            .into_iter()
            .filter_map(value)
            .any(|value| value.as_number().map_or_else(may_guess, |number| number > 0.0))
    }
}
