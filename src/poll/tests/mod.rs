//! Tests of which reads are made and when, under a fake clock.

mod blanks;
mod lossy;
mod modules;
mod polling;
mod speed;
mod start;
