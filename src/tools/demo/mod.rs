//! What `demo` adds to the simulator and the bridge.

#[cfg(feature = "embedded-broker")]
pub mod broker;
pub mod story;
