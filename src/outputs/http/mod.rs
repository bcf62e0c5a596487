//! The status page, the JSON API and the metrics. Nothing here can reach the command gate.

mod api;
mod assets;
mod feed;
mod guard;
mod history;
mod hosts;
pub mod metrics;
mod routes;
mod server;
mod service;
mod settings;
mod site;
#[cfg(test)]
mod tests;

pub use self::hosts::Host;
pub use self::service::Service;
pub use self::settings::{Access, Network, Settings};
