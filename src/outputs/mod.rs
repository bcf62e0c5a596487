//! Each output words snapshots in its protocol, and decides nothing about the UPS. None imports another.

mod handle;
pub mod http;
mod listen;
pub mod mqtt;
pub mod nut;

pub use handle::{Control, Stalled, UpsHandle, check_polling};
