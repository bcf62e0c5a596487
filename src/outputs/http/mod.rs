//! The HTTP output: the status page, the JSON API and the Prometheus metrics. Nothing here can send a command.
//!
//! [`Service`] publishes a `ServerState` and starts `server::serve`, which accepts connections. Each request passes
//! the middleware in `access`, and `routes` then hands it to `assets` (the files in `page/`), `feed` (the page's live
//! values), `api`, `history` (the store's part of the API) or `metrics`.

mod access;
mod api;
mod assets;
mod feed;
mod history;
mod hosts;
pub mod metrics;
mod query;
mod routes;
mod server;
mod service;
mod settings;
mod state;
#[cfg(test)]
mod tests;

pub use self::hosts::Host;
pub use self::service::Service;
pub use self::settings::{Access, Settings};
