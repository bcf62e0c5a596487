//! The bridge from the wire to its clients, under the fake clock.

mod stories;
