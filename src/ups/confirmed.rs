//! A conclusion that rests on several reads changes only once all of them are current.
//!
//! The fast read may show a discharge while the slow one doesn't yet show the battery test.

use std::time::Instant;

use super::Readings;
use crate::mapping::Cell;

/// A conclusion that keeps changing stops asking anew after so many times, or it would never show.
const MAX_RESTARTS: u8 = 3;

#[derive(Debug, Default)]
pub struct Confirmed<T> {
    value: T,
    since: Option<Instant>,
    pending: Option<Pending<T>>,
}

#[derive(Clone, Copy, Debug)]
struct Pending<T> {
    value: T,
    since: Option<Instant>,
    restarts: u8,
}

impl<T: Copy + PartialEq> Confirmed<T> {
    pub fn of(value: T) -> Self {
        Self { value, since: None, pending: None }
    }

    pub fn get(&self) -> T {
        self.value
    }

    pub fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    /// The time of the reply that first showed the value. All its inputs have been read since.
    pub fn since(&self) -> Option<Instant> {
        self.since
    }

    /// `candidate` is what `inputs` say just now.
    pub fn offer(&mut self, candidate: T, inputs: &[Cell], readings: &mut Readings) {
        if candidate == self.value {
            self.pending = None;
            return;
        }
        let restarts = match self.pending {
            None => Some(0),
            Some(Pending { value, restarts, .. }) => {
                (value != candidate && restarts < MAX_RESTARTS).then_some(restarts + 1)
            }
        };
        if let Some(restarts) = restarts {
            self.pending = Some(Pending { value: candidate, since: readings.latest_reply(), restarts });
        }
        // Each time, since a read may show that the same value now rests on other inputs.
        readings.want_since(inputs, self.pending.and_then(|pending| pending.since));
        if let Some(pending) = self.pending.take_if(|_| !readings.awaits(inputs)) {
            (self.value, self.since) = (candidate, pending.since);
        }
    }
}
