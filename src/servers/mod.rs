//! Decides when each server stops and wakes, from the UPSs' snapshots and the time. No I/O.
//!
//! `config` makes a [`Plan`]. `bridge/servers/` passes each snapshot to [`Planner::observe`], calls
//! [`Planner::update`] after a change and a few times a second, and performs the [`Action`]s that it gets. The outputs
//! only format the resulting [`Room`]. `docs/reference/servers.md` has the rules in words.
//!
//! | File | Job |
//! |---|---|
//! | `feed` | What one UPS offers its servers: its supply, its verdict and the time left |
//! | `due` | Whether a server's own feeds call for it to stop |
//! | `planner` | The order of stopping and of waking |
//! | `stop` | One server's way from being told to being woken, with its commands and packets |
//! | `client` | Whether a server's NUT client is there |
//!
//! A NUT login with a rule of its own is planned as a server too, once for each UPS.
//!
//! The thresholds and timers of a server's own rule run in `ups/shutdown/`, beside the UPS's rule. They need the same
//! filters and confirming reads, which a snapshot can't give.

mod action;
mod client;
mod describe;
mod drill;
mod due;
mod feed;
mod plan;
mod planner;
mod room;
mod saved;
mod server;
mod stop;

pub use action::{Action, CommandRun};
pub use client::Presences;
pub use describe::describe;
pub use feed::Supply;
pub use plan::{FeedSettings, Kind, MacAddress, Plan, RUNTIME_MARGIN, ServerSettings, Wake, WakeOnLan};
pub use planner::Planner;
pub use room::{Room, ServerStatus};
pub use saved::SavedServers;
