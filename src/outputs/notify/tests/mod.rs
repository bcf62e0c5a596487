//! The notifier against simulated UPSs and receivers, under the fake clock.

mod delivery;
mod stories;
mod words;
mod world;
