//! The store: one SQLite file with the saved state, the history, unsent messages and the retained MQTT topics.
//!
//! No caller ever waits for the disk. [`Store::write`] puts records into `pending`, in memory, and the `worker` thread
//! moves them to the `database` when they are due. They leave `pending` only once they are on the disk, so a disk that
//! is full or missing loses nothing until `pending` is full too. A query (`entries`, `plot`) reads both.
//!
//! `folder` picks the file and locks it, `retention` removes old rows, and `boot` reads the host's boot clock.
//! Commands such as `history` use a [`Reader`], which needs no running bridge.

mod boot;
mod database;
mod entries;
mod folder;
mod handle;
mod lists;
mod pending;
mod plot;
mod reader;
mod retention;
mod shared;
#[cfg(test)]
mod tests;
mod worker;

pub use entries::{Cursor, EntryQuery, MAX_PAGE};
pub use folder::{Location, SERVICE_FOLDER, Settings};
pub use handle::{Health, Store, until_read};
pub use lists::List;
pub use plot::Plot;
pub use reader::{Reader, Wanted};
