//! Delays the change of a value that depends on several reads until all of them have been repeated.
//!
//! For example, the fast read may show a discharge while the slow read doesn't yet show the battery test.

use std::time::Instant;

use super::Readings;
use crate::mapping::Cell;

/// A candidate that keeps changing restarts its reads at most this often, or it would never be confirmed.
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

    /// `candidate` is the value that `inputs` give at present. Asks for the reads that would confirm it.
    pub fn offer(&mut self, candidate: T, inputs: &[Cell], readings: &mut Readings) {
        self.offer_refined(candidate, T::eq, inputs, readings);
    }

    /// Like [`offer`](Self::offer), but the reads do not start over for a candidate that `refines` the pending one.
    pub fn offer_refined(
        &mut self,
        candidate: T,
        refines: fn(&T, &T) -> bool,
        inputs: &[Cell],
        readings: &mut Readings,
    ) {
        if candidate == self.value {
            self.pending = None;
            return;
        }
        let restarts = match self.pending {
            None => Some(0),
            Some(Pending { value, restarts, .. }) if !refines(&candidate, &value) && restarts < MAX_RESTARTS => {
                Some(restarts + 1)
            }
            Some(_) => None,
        };
        if let Some(restarts) = restarts {
            self.pending = Some(Pending { value: candidate, since: readings.latest_reply(), restarts });
        }
        // Ask on every call, because a read may show that the same value now depends on other inputs.
        readings.want_since(inputs, self.pending.and_then(|pending| pending.since));
        if !readings.awaits(inputs)
            && let Some(pending) = self.pending.take()
        {
            (self.value, self.since) = (candidate, pending.since);
        }
    }
}
