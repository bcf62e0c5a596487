//! Commands, from the order to the bytes on the wire.

mod cancels;
mod freshness;
mod rules;
mod sequences;
mod wire;
