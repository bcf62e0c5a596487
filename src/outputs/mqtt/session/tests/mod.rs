//! Tests the session between a simulated UPS and a model broker, under a fake clock.

mod broker;
mod commands;
mod delivery;
mod discovery;
mod leftovers;
mod link;
mod rate_limit;
mod seeded;
mod servers;
mod verdict;
mod world;
