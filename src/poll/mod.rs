//! Identifies a UPS, plans its reads, and picks the next request. Time is an argument.
//!
//! A [`Poller`] runs an [`Identifier`] until the device fits, and then a `Contact` until it is lost.

mod block;
mod budget;
mod contact;
mod diagnosis;
mod drops;
mod identify;
mod ledger;
mod planner;
mod poller;
mod reply;
mod schedule;
#[cfg(test)]
mod tests;
mod window;

use std::time::Instant;

pub use block::{Block, Span};
pub use identify::{Identifier, Progress};
pub use ledger::{Ledger, Risk, Settled};
pub use planner::Planner;
pub use poller::{Job, Poller};
pub use reply::{Miss, Reply, is_an_answer};

/// So many failures in a row are more than chance. For a UPS's silence, [`Planner::tries`] counts instead.
pub const MAX_MISSES: u32 = crate::mapping::DEFAULT_TRIES;

/// What to do now, or else when to ask again.
pub enum Next<T> {
    Now(T),
    WaitUntil(Instant),
}
