//! Commands, from the order to the bytes on the wire.

mod rules;
mod wire;
