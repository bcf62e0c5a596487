//! What is read, and when, under a fake clock.

mod modules;
mod polling;
mod start;
