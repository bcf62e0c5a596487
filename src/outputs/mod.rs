//! The outputs: one folder for each protocol. An output formats what it is given, and decides nothing about a UPS.
//!
//! Each folder has a `Settings` type, which `config` fills in, and a `Service` that implements [`Output`]. A service
//! reads its UPSs through [`UpsHandle`]s, and the servers through the [`BridgeHandle`].
//! No output imports another.
//!
//! To add an output:
//! 1. Make its folder, with `Settings` and `Service`. `nut/service.rs` shows how to follow a UPS's state.
//! 2. Add its section to `ConfigSpec` in `config/spec.rs`, and validate it in a new `config/NAME.rs`.
//! 3. Call that from `RawConfig::with_outputs`, and keep the settings in `config::Config`.
//! 4. Add one line to `Bridge::configure`.
//! 5. Follow the rows of `CONTRIBUTING.md` for a new key and a new output.

pub mod http;
mod listen;
pub mod mqtt;
mod network;
pub mod notify;
pub mod nut;
pub mod open_files;
pub mod snmp;

pub use self::network::Network;
use crate::handle::{BridgeHandle, UpsHandle};

/// The bridge calls `start` once, `reconfigure` at each reload, and `stop` at the end.
///
/// These calls share one thread with the polling, so none may block. `start` and `reconfigure` spawn local tasks for
/// anything that waits. Use `spawn_blocking` for files, since a disk may hang; the exit doesn't wait for such a call.
///
/// The methods can't fail. An output that can't work yet logs why, and keeps trying.
pub trait Output: Sized + 'static {
    type Settings;

    /// `upss` are in the order of the configuration.
    fn start(settings: Self::Settings, upss: &[UpsHandle], bridge: &BridgeHandle) -> Self;

    /// Called even if nothing has changed. A UPS with the same [`key`](UpsHandle::key) as before is the same UPS.
    fn reconfigure(&mut self, settings: Self::Settings, upss: &[UpsHandle]);

    /// Must finish within about 2 s, because the exit waits for it. By default it only drops the output.
    async fn stop(self, _cause: StopCause) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopCause {
    /// A reload has removed the output's section from the configuration.
    Removed,
    /// The bridge is exiting. Each UPS's last snapshot shows it offline.
    Exit,
}
