//! Decides what to ask one UPS next, and what each reply means. There is no I/O here, and time is an argument.
//!
//! The bus drives one [`Poller`] for each UPS: `next` proposes a request, `sent` confirms that it went out, and
//! `finish` takes the [`Reply`]. The poller goes through these steps, and starts over when the UPS is lost:
//!
//! 1. An [`Identifier`] checks that the device fits the mapping.
//! 2. A [`Planner`] merges the mapping's points into [`Block`]s, one for each Modbus read.
//! 3. A `PollSession` reads the blocks in the order that `schedule` picks, and records their values.
//!
//! # Late replies
//!
//! A serial reply does not name its request, so one that comes after its timeout could be decoded as other registers.
//! Start at `ledger.rs`, which explains how that is prevented. `padding.rs` changes the length of a read,
//! `PollSession::pick_safe_read` picks another read if that fails, and `bus/master.rs` matches each frame.
//! The same is done over Modbus TCP, because a gateway may forward an old reply under a new transaction id.

mod block;
mod budget;
mod diagnosis;
mod drops;
mod identify;
mod ledger;
mod padding;
mod planner;
mod poller;
mod reply;
mod schedule;
mod session;
#[cfg(test)]
mod tests;
mod window;

use std::time::Instant;

pub use block::{Block, Span};
pub use identify::{Identifier, Progress};
pub use ledger::{Ledger, Matched, Risk};
pub use planner::Planner;
pub use poller::{Poller, Proposal};
pub use reply::{Reply, RequestError, is_an_answer};

/// The number of failures in a row that can no longer be chance. A UPS's timeouts use [`Planner::tries`] instead.
pub const MAX_FAILURES: u32 = crate::mapping::DEFAULT_TRIES;

/// Something to do now, or the time to ask again.
pub enum Next<T> {
    Now(T),
    WaitUntil(Instant),
}
