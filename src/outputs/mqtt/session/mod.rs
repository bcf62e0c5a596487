//! One UPS's dealings with the broker, as a state machine with no I/O and no clock.
//!
//! A [`Session`] holds what outlasts a connection. With one, it is a [`Conversation`].

mod conversation;
mod intake;
mod key_topics;
mod namesakes;
mod outbox;
mod pacing;
mod presence;
mod repairs;
mod retries;
mod state;
mod survey;
#[cfg(test)]
mod tests;
mod warnings;

pub use conversation::Conversation;
pub use state::Session;
