//! Plans reads and picks the next one. Time is an argument.

mod block;
mod diagnosis;
mod identify;
mod planner;
mod poller;
mod schedule;
mod session;
mod window;

pub use block::{Block, Span};
pub use identify::{Identifier, Progress};
pub use planner::Planner;
pub use poller::{Next, Poller};

/// So many failures in a row make a block unknown, or a UPS offline.
const MAX_MISSES: u32 = 3;
