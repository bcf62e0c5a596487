//! Tests of which reads are made and when, under a fake clock.

mod blanks;
mod cards;
mod lossy;
mod modules;
mod polling;
mod speed;
mod start;
mod whole_tables;
