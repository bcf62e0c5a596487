//! The bus on a line with faults, under a fake clock.

mod bad_line;
mod soak;
