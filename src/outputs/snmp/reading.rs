//! What a UPS or a server shows at one moment. The flags come from the same code as NUT's.

use std::sync::Arc;
use std::time::Instant;

use crate::mapping::Thresholds;
use crate::servers::ServerStatus;
use crate::ups::{PowerStatus, Snapshot, UpsSettings, fresh_until};

pub struct Reading {
    /// The UPS, or the feed whose values a server shows.
    pub ups: Arc<UpsSettings>,
    /// The latest snapshot of `ups`, which may be offline.
    pub latest: Arc<Snapshot>,
    /// The values to serve. As for NUT, they ride through a short fault of the line.
    pub values: Option<Arc<Snapshot>>,
    /// `None` where NUT's data is stale.
    pub flags: Option<Flags>,
    /// Whether contact with the UPS is lost. That is unknown while its polling starts or stops.
    pub is_lost: Option<bool>,
    pub low: Thresholds,
    pub is_of_server: bool,
}

/// NUT's `OB`, `LB` and `FSD`. SNMP has no `FSD`, so that sets the other two as well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flags {
    pub is_on_battery: bool,
    pub must_stop: bool,
    pub is_forced: bool,
}

impl Flags {
    fn new(is_on_battery: bool, must_stop: bool, is_forced: bool) -> Self {
        Self { is_on_battery: is_on_battery || is_forced, must_stop: must_stop || is_forced, is_forced }
    }
}

/// One UPS, as its bus has last published it.
pub struct UpsState {
    pub settings: Arc<UpsSettings>,
    pub latest: Arc<Snapshot>,
    pub power: PowerStatus,
}

impl UpsState {
    /// With a long `timeout`, the values turn stale before the UPS counts as offline.
    fn is_lost(&self, now: Instant) -> Option<bool> {
        let is_stale = fresh_until(&self.latest, &self.settings).is_some_and(|until| now >= until);
        if self.latest.is_starting() || self.latest.is_stopped() {
            None
        } else {
            Some(!self.latest.is_online() || is_stale)
        }
    }
}

impl Reading {
    /// `has_order` is whether a NUT primary's `FSD` stands on the UPS.
    pub fn of_ups(ups: UpsState, has_order: bool, now: Instant) -> Self {
        let (report, is_forced) = (ups.power.report(now), has_order || ups.power.is_cut_near());
        let flags = report.map(|report| Flags::new(report.is_on_battery, report.must_stop, is_forced));
        // A mapping that can't tell mains from battery has no flags, but its measurements are still worth serving.
        let (is_lost, low) = (ups.is_lost(now), ups.settings.shutdown.battery_low);
        let values = match report {
            Some(report) => report.snapshot.is_online().then(|| report.snapshot.clone()),
            None => (is_lost == Some(false)).then(|| ups.latest.clone()),
        };
        Self { ups: ups.settings, latest: ups.latest, values, flags, is_lost, low, is_of_server: false }
    }

    /// `feed` is the server's leading feed, and `has_order` is whether a NUT primary's `FSD` stands on the server.
    pub fn of_server(server: &ServerStatus, feed: UpsState, has_order: bool, now: Instant) -> Self {
        let is_told = server.is_told();
        let flags =
            server.is_on_battery().map(|is_on_battery| Flags::new(is_on_battery, is_told, is_told || has_order));
        let values = flags.and(feed.power.fresh_values(now)).cloned();
        let policy = server.leading_feed().map_or(feed.settings.shutdown, |feed| feed.policy());
        let (is_lost, low) = (feed.is_lost(now), policy.battery_low);
        Self { ups: feed.settings, latest: feed.latest, values, flags, is_lost, low, is_of_server: true }
    }

    pub fn is_on_battery(&self) -> Option<bool> {
        self.flags.map(|flags| flags.is_on_battery)
    }

    pub fn is_testing(&self) -> Option<bool> {
        self.values.as_deref().map(Snapshot::is_testing)
    }
}
