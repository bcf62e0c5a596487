//! A server for the clients of Network UPS Tools, such as upsmon, which shuts hosts down.
//!
//! Only `listener` has I/O. It hands lines, snapshots and the time to a `Server`.

mod clients;
mod commands;
mod listener;
mod logins;
mod queries;
mod reply;
mod request;
mod roster;
mod server;
mod settings;
mod status;
#[cfg(test)]
mod tests;
mod tracking;
mod variables;
mod view;

pub use commands::{Offer, RestartTimes, Times, offers};
pub use listener::Service;
#[cfg(any(test, fuzzing))]
pub use request::parse as parse_request;
#[cfg(test)]
pub use server::{Answer, Connection, Server};
pub use settings::{Role, Settings, User};
pub use status::ExtraFlag;
