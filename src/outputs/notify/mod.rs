//! Messages for people and for other programs: ntfy, mail, webhooks and a heartbeat.
//!
//! Only `service` and `send` do I/O. The rest is one state machine, the `notifier`, which is told the time:
//! 1. The `site` has a `watcher` for each UPS. That turns its events into `change`s, and says which `condition`s stand.
//! 2. Each target has a `route`. Its `subscription` picks the changes that the target gets.
//! 3. A change becomes a `notice`, with the UPS's `situation` at that time, and waits in the `outbox`.
//! 4. The `joiner` says when the waiting notices become one message, and `retries` when that is sent.
//! 5. `message` words it, and `send` delivers it on another thread.

mod change;
mod condition;
mod joiner;
mod message;
mod notice;
mod notifier;
mod outbox;
mod retries;
mod route;
mod send;
mod service;
mod settings;
mod site;
mod situation;
mod subscription;
#[cfg(test)]
mod tests;
mod watcher;

pub use send::send_test;
pub use service::Service;
pub use settings::{Authorities, Endpoint, Kind, MailServer, Settings, Target, Transport};
