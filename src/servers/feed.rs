//! One UPS as the servers that it powers see it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::plan::FeedSettings;
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_RUNTIME, MAINS_FAILURE};
use crate::mapping::{ShutdownReason, Status};
use crate::text::keyword;
use crate::ups::{PowerStatus, Snapshot, Verdict};

/// At the start, and after the process was paused, a feed gets this long to answer before it counts as silent.
const ANSWER_TIME: Duration = Duration::from_secs(15);
/// The planner runs every second, so a longer gap means that the process was paused.
const MAX_UPDATE_GAP: Duration = Duration::from_secs(3);
/// A charge that stays unknown for this long is no condition for waking. A shorter gap may be a read that is yet to come.
const UNKNOWN_CHARGE_DELAY: Duration = Duration::from_secs(10);
/// For this long after the mains returns, the charge may be left over from the outage.
const CHARGE_SETTLING_TIME: Duration = Duration::from_secs(60);
/// A battery that is being charged shows more than 0 % by then.
const ZERO_CHARGE_DELAY: Duration = Duration::from_secs(1800);

keyword! {
    /// Where the power at a UPS's output comes from.
    pub enum Supply { Mains = "mains", Battery = "battery", Off = "off", Unknown = "unknown" }
}

pub struct Feed {
    pub id: Arc<str>,
    power: PowerStatus,
    latest: Option<Arc<Snapshot>>,
    /// The last values, until the UPS has been silent for 15 s.
    values: Option<Arc<Snapshot>>,
    supply: Supply,
    updated_at: Instant,
    /// Set while the UPS has no values, but still has time to answer.
    awaited_until: Option<Instant>,
    /// Set while the UPS is on mains with no verdict.
    on_mains_since: Option<Instant>,
    /// As `on_mains_since`, but also with no mains failure and no cut on its way.
    safe_since: Option<Instant>,
    runtime: Option<Runtime>,
    /// Set while the UPS answers, but gives no charge.
    charge_unknown_since: Option<Instant>,
    /// Whether a charge of 0 on mains is an empty battery. Some UPSs give an estimate only on battery, or never.
    pub is_zero_charge_real: Option<bool>,
}

#[derive(Clone, Copy)]
struct Runtime {
    ends: Instant,
    may_read_too_low: bool,
}

impl Feed {
    pub fn new(id: Arc<str>, now: Instant) -> Self {
        Self {
            id,
            power: PowerStatus::default(),
            latest: None,
            values: None,
            supply: Supply::Unknown,
            updated_at: now,
            awaited_until: Some(now + ANSWER_TIME),
            on_mains_since: None,
            safe_since: None,
            runtime: None,
            charge_unknown_since: None,
            is_zero_charge_real: None,
        }
    }

    /// Returns whether the supply or the verdict has changed.
    pub fn observe(&mut self, snapshot: Arc<Snapshot>, power: PowerStatus, now: Instant) -> bool {
        let before = (self.supply, self.verdict().cloned());
        (self.latest, self.power) = (Some(snapshot.clone()), power);
        self.update(now);
        if snapshot.is_online() {
            self.read_battery(&snapshot, now);
        }
        (self.supply, self.verdict()) != (before.0, before.1.as_ref())
    }

    pub fn update(&mut self, now: Instant) {
        let was_paused = now > std::mem::replace(&mut self.updated_at, now) + MAX_UPDATE_GAP;
        if was_paused && (self.values.is_some() || self.is_awaited()) {
            self.awaited_until = Some(now + ANSWER_TIME);
        }
        self.values = self.power.fresh_values(now).cloned();
        self.awaited_until.take_if(|until| self.values.is_some() || now >= *until);
        self.supply = match (&self.values, &self.latest) {
            (Some(values), _) => supply_of(values),
            (None, Some(latest)) if latest.shutdown.draining_since.is_some() => Supply::Battery,
            (None, _) => Supply::Unknown,
        };
        if self.supply != Supply::Battery {
            self.runtime = None;
        }
        let is_on_mains = self.supply == Supply::Mains && !self.has_verdict();
        let is_safe = is_on_mains && self.power.is_safe(now);
        self.on_mains_since = if is_on_mains { self.on_mains_since.or(Some(now)) } else { None };
        self.safe_since = if is_safe { self.safe_since.or(Some(now)) } else { None };
    }

    fn read_battery(&mut self, snapshot: &Snapshot, now: Instant) {
        let charge = snapshot.value(BATTERY_CHARGE).as_number();
        self.charge_unknown_since = if charge.is_none() { self.charge_unknown_since.or(Some(now)) } else { None };
        if let Some(charge) = charge {
            let is_shown_on_mains = charge > 0.0 && self.is_on_mains_for(CHARGE_SETTLING_TIME, now);
            self.is_zero_charge_real = Some(is_shown_on_mains || self.is_zero_charge_real.unwrap_or(charge > 0.0));
        }

        // The published runtime is unknown while a 0 may be no estimate. The last one then counts down.
        let seconds = snapshot.value(BATTERY_RUNTIME).as_number();
        let left = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        if let Some(ends) = left.and_then(|left| now.checked_add(left))
            && snapshot.on_battery == Some(true)
        {
            let limit = snapshot.layout.rules.doubt_runtime_above;
            let may_read_too_low = charge.zip(limit).is_some_and(|(charge, limit)| charge > limit);
            self.runtime = Some(Runtime { ends, may_read_too_low });
        }
    }

    /// A reload that replaces the device gives an empty snapshot, so the last values keep their verdict for their 15 s.
    fn verdict(&self) -> Option<&Verdict> {
        let latest = self.latest.as_ref().filter(|latest| latest.is_online() || latest.shutdown.stops_anyone());
        latest.or(self.values.as_ref()).map(|snapshot| &snapshot.shutdown)
    }

    /// Whether the UPS's own rule calls for a shutdown.
    pub fn has_verdict(&self) -> bool {
        self.verdict().is_some_and(|verdict| verdict.is_needed() == Some(true))
    }

    /// Why this UPS calls for a server to stop, by the UPS's rule or by the server's own.
    pub fn reason(&self, settings: &FeedSettings) -> Option<ShutdownReason> {
        if self.has_verdict() { self.verdict()?.reason() } else { self.own_reason(settings) }
    }

    pub fn own_reason(&self, settings: &FeedSettings) -> Option<ShutdownReason> {
        self.verdict()?.own_reason(&settings.own_rule.as_ref()?.name)
    }

    pub fn supply(&self) -> Supply {
        self.supply
    }

    pub fn has_values(&self) -> bool {
        self.values.is_some()
    }

    pub fn is_awaited(&self) -> bool {
        self.awaited_until.is_some()
    }

    /// Whether the UPS is known to power the server, and to go on doing so.
    pub fn carries(&self, settings: &FeedSettings) -> bool {
        self.has_values() && matches!(self.supply, Supply::Mains | Supply::Battery) && self.reason(settings).is_none()
    }

    /// On bypass, the load loses its power as soon as the mains fails.
    pub fn is_on_bypass(&self) -> bool {
        self.values.as_ref().is_some_and(|it| matches!(it.status, Some(Status::Bypass | Status::MaintenanceBypass)))
    }

    pub fn has_mains_failure(&self) -> bool {
        self.values.as_ref().is_some_and(|values| values.is_true(MAINS_FAILURE))
    }

    pub fn is_on_mains_for(&self, time: Duration, now: Instant) -> bool {
        self.on_mains_since.is_some_and(|since| now >= since + time)
    }

    /// Whether the UPS answers right now, and has had steady mains for `time`.
    pub fn is_safe_for(&self, time: Duration, now: Instant) -> bool {
        self.latest.as_ref().is_some_and(|latest| latest.is_online())
            && self.safe_since.is_some_and(|since| now >= since + time)
    }

    /// Also true if the UPS gives no usable charge.
    pub fn is_charged_to(&self, wanted: f64, now: Instant) -> bool {
        match self.latest.as_ref().and_then(|latest| latest.value(BATTERY_CHARGE).as_number()) {
            Some(charge) if charge >= wanted => true,
            Some(charge) if charge > 0.0 => false,
            Some(_) => self.is_zero_charge_real != Some(true) || self.is_safe_for(ZERO_CHARGE_DELAY, now),
            None => self.charge_unknown_since.is_some_and(|since| now >= since + UNKNOWN_CHARGE_DELAY),
        }
    }

    /// How long the output will last. It is `Duration::MAX` with no known end, and `None` with no known output.
    pub fn time_left(&self, settings: &FeedSettings, now: Instant) -> Option<Duration> {
        let is_trusted =
            |runtime: &Runtime| !runtime.may_read_too_low || settings.policy().battery_low.runtime.is_set();
        let battery_ends = self.runtime.filter(is_trusted).map(|runtime| runtime.ends);
        let ends = battery_ends.into_iter().chain(self.verdict().and_then(|verdict| verdict.cut_at)).min();
        match (ends, self.supply) {
            (Some(ends), _) => Some(ends.saturating_duration_since(now)),
            (None, Supply::Mains | Supply::Battery) => Some(Duration::MAX),
            (None, Supply::Off | Supply::Unknown) => None,
        }
    }

    /// The UPS's state in one line.
    pub fn summary(&self) -> Arc<str> {
        self.latest.as_ref().map(|latest| latest.summary.clone()).unwrap_or_default()
    }
}

fn supply_of(snapshot: &Snapshot) -> Supply {
    let mains_failure = snapshot.value(MAINS_FAILURE).as_flag();
    match (snapshot.on_battery, snapshot.status) {
        (Some(true), _) => Supply::Battery,
        (_, Some(Status::Starting | Status::Fault | Status::Off)) => Supply::Off,
        // The maintenance bypass may have a source of its own, but nothing shows that.
        (_, Some(Status::MaintenanceBypass)) if mains_failure == Some(true) => Supply::Unknown,
        (Some(false), _) => Supply::Mains,
        (None, _) if mains_failure == Some(false) => Supply::Mains,
        (None, _) => Supply::Unknown,
    }
}
