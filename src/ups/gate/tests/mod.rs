//! Tests of commands, from the client's request to the bytes on the wire.

mod cancels;
mod freshness;
mod rules;
mod sequences;
mod wire;
