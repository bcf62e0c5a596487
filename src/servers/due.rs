//! What a server's feeds say when they are taken together: whether it is due to stop, and whether it may wake.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::feed::{Feed, Supply};
use super::plan::{FeedSettings, Kind, ServerSettings};
use crate::ups::StopCause;

/// Why a server that has stopped may not wake yet.
#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    /// Its `takes` has not passed, or too few feeds have had steady mains for long enough.
    Mains,
    /// In percent.
    Charge(f64),
    /// A server that lists it in `after` must be up first.
    Server(Arc<str>),
}

/// The feeds of one server.
#[derive(Clone, Copy)]
pub struct Feeds<'a> {
    pub server: &'a ServerSettings,
    /// All UPSs, in the order of the configuration.
    pub all: &'a [Feed],
}

impl<'a> Feeds<'a> {
    pub fn iter(self) -> impl Iterator<Item = (&'a FeedSettings, &'a Feed)> {
        self.server.feeds.iter().filter_map(move |settings| Some((settings, self.all.get(settings.position)?)))
    }

    /// Whether `holds` is true of as many feeds as the server needs.
    pub fn are_enough(self, holds: impl Fn(&FeedSettings, &Feed) -> bool) -> bool {
        self.iter().filter(|(settings, feed)| holds(settings, feed)).count() >= self.server.needs
    }

    /// A server is due when a feed has a verdict, and too few are known to carry it.
    pub fn cause(self) -> Option<StopCause> {
        let reason_of = |settings, feed: &Feed| match self.server.kind {
            Kind::Server => feed.reason(settings),
            // A login's hosts read the UPS's own verdict directly.
            Kind::Login => feed.own_reason(settings),
        };
        let calling = || self.iter().filter_map(|(settings, feed)| Some((feed, reason_of(settings, feed)?)));
        // A feed that is already dead says less about this stop than one that is running down.
        let (_, reason) = calling().min_by_key(|(feed, _)| feed.supply() == Supply::Off)?;
        let may_carry = |settings: &FeedSettings, feed: &Feed| {
            feed.carries(settings) || (feed.is_awaited() && feed.reason(settings).is_none())
        };
        if self.are_enough(may_carry) {
            return None;
        }
        let upss = calling().map(|(feed, _)| feed.id.clone()).collect();
        Some(StopCause { reason: Some(reason), upss, ahead_of: None })
    }

    pub fn are_on_mains_for(self, time: Duration, now: Instant) -> bool {
        self.are_enough(|_, feed| feed.is_on_mains_for(time, now))
    }

    /// When the server's power will end, if that is known.
    pub fn power_ends(self, now: Instant) -> Option<Instant> {
        if self.iter().all(|(_, feed)| feed.supply() == Supply::Off) {
            return Some(now);
        }
        let mut times: Vec<Duration> =
            self.iter().filter_map(|(settings, feed)| feed.time_left(settings, now)).collect();
        times.sort_by(|a, b| b.cmp(a));
        times.truncate(self.server.needs);
        now.checked_add(*times.last()?)
    }

    pub fn wake_obstacle(self, now: Instant) -> Option<Obstacle> {
        let is_steady = |feed: &Feed| feed.is_safe_for(self.server.wake.after, now);
        if !self.are_enough(|_, feed| is_steady(feed)) {
            return Some(Obstacle::Mains);
        }
        self.lacking_charge(is_steady, now).map(Obstacle::Charge)
    }

    /// The charge that the server waits for, unless enough of the feeds that `count` have it.
    pub fn lacking_charge(self, counts: impl Fn(&Feed) -> bool, now: Instant) -> Option<f64> {
        let lacking = |settings: &FeedSettings, feed: &Feed| {
            self.server.wake.charge_on(settings).filter(|&it| !feed.is_charged_to(it, now))
        };
        if self.are_enough(|settings, feed| counts(feed) && lacking(settings, feed).is_none()) {
            return None;
        }
        self.iter().filter(|(_, feed)| counts(feed)).find_map(|(settings, feed)| lacking(settings, feed))
    }

    /// What the server depends on: `Mains`, `Battery` or `Unknown`.
    ///
    /// A battery outranks an unknown feed, because NUT's clients stop, out of order, when "on battery" turns stale.
    pub fn supply(self) -> Supply {
        let any = |holds: fn(&Feed) -> bool| self.iter().any(|(_, feed)| holds(feed));
        if self.are_enough(|_, feed| feed.supply() == Supply::Mains) {
            Supply::Mains
        } else if any(|feed| feed.supply() == Supply::Battery) {
            Supply::Battery
        } else if any(|feed| feed.has_values() && !feed.has_mains_failure()) {
            Supply::Mains
        } else if any(Feed::has_values) {
            Supply::Battery
        } else {
            Supply::Unknown
        }
    }

    /// The feed whose values stand for the server: of those with its `supply`, the one that will last the longest.
    pub fn leading(self, supply: Supply, now: Instant) -> usize {
        let rank = |(settings, feed): (&FeedSettings, &Feed)| {
            let is_alike = feed.supply() == supply;
            std::cmp::Reverse((is_alike, feed.has_values(), feed.carries(settings), feed.time_left(settings, now)))
        };
        self.iter().enumerate().min_by_key(|(_, feed)| rank(*feed)).map_or(0, |(position, _)| position)
    }
}
