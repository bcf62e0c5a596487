//! The outputs: one folder for each protocol. An output formats what it is given, and decides nothing about a UPS.
//!
//! Each folder has a `Settings` type, which `config` fills in, and a `Service` that implements [`Output`]. A service
//! reads its UPSs through [`UpsHandle`]s. No output imports another.
//!
//! To add an output:
//! 1. Make its folder, with `Settings` and `Service`. `http/service.rs` is a short example.
//! 2. Add its section to `config/spec.rs`, and its settings to `config::Config`.
//! 3. Add one line to `Bridge::configure`.

pub mod http;
mod listen;
pub mod mqtt;
pub mod nut;

use crate::handle::UpsHandle;

/// The bridge calls `start` once, `reconfigure` at each reload, and `stop` at the end.
///
/// All outputs share one thread with the polling, so none may block. `start` and `reconfigure` spawn local tasks for
/// anything that waits. They can't fail: an output that can't work yet logs why, and keeps trying.
pub trait Output: Sized + 'static {
    type Settings;

    /// `upss` are in the order of the configuration.
    fn start(settings: Self::Settings, upss: &[UpsHandle]) -> Self;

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
