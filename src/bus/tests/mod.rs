//! The bus on a line with faults, under a fake clock.

mod bad_line;
mod gateways;
mod real_line;
mod reload;
mod second_master;
mod soak;
