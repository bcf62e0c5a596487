//! A server for Network UPS Tools (NUT) clients, such as upsmon, which shuts hosts down. It takes the place of upsd.
//!
//! [`Service`] starts the `listener`, and passes the state of each UPS and of the planned servers to `Server`.
//! The listener passes each line
//! from a client to `Server::answer`, which parses it (`request`), checks the password if needed (`auth`), finds the
//! UPS (`ups_table`) and gives the reply. An instant command goes back to the listener, which sends it to the gate.
//! Only `service` and `listener` use sockets or the clock.

mod auth;
mod clients;
mod commands;
mod listener;
mod reply;
mod request;
mod server;
mod service;
mod settings;
mod status;
#[cfg(test)]
mod tests;
mod tracking;
mod ups;
mod ups_table;
mod variables;
mod view;

pub use commands::{CommandTimes, InstantCommand, RestartTimes, instant_commands};
#[cfg(any(test, fuzzing))]
pub use request::parse as parse_request;
#[cfg(test)]
pub use server::{Answer, Connection, Server};
pub use service::Service;
pub use settings::{Role, Settings, User};
pub use status::ExtraFlag;
