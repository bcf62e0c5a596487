//! Decides how far the UPS's runtime estimate can be trusted. This filter runs ahead of the shutdown rule.
//!
//! UPSs report wrong runtimes in four known ways:
//! 1. The register reads 0 until the UPS has worked out an estimate.
//! 2. For a few seconds after a transfer to battery, the register still holds its value from the mains.
//! 3. On a model whose scale is in doubt, the register may read far too low.
//! 4. When the mains returns, the register drops to 0 or to junk before the status shows the mains.
//!
//! [`RuntimeFilter::trust`] tells the rule of the first three. [`RuntimeFilter::published`] keeps the first and the
//! last from clients, some of which shut down on a low runtime by themselves.

use std::time::{Duration, Instant};

use super::debounce::{Debounce, Sample};
use super::inputs::{MAX_TRANSFER_LAG, RuleInputs, RuntimeTrust};
use super::sources::InputSources;
use super::supply::Supply;
use crate::mapping::Status;
use crate::ups::Readings;
use crate::ups::confirmed::Confirmed;

/// On mains, the runtime moves with the load and the charge by up to this fraction between two reads.
const MAX_DRIFT: f64 = 0.1;
/// The register may drop to 0 this long before the status shows that the mains is back.
const ZERO_DEBOUNCE: Duration = Duration::from_secs(3);
/// After this long without contact, a drain may be another outage, which has no estimate yet.
const MEMORY: Duration = Duration::from_secs(300);

/// How `battery_runtime` is published.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PublishedRuntime {
    #[default]
    AsRead,
    /// The register reads 0 in a drain, but that may not mean an empty battery.
    Unknown,
    /// The supply is changing, and with it the meaning of the register. The last published value stays.
    Unchanged,
}

/// Call [`update`](Self::update) before each run of the rule.
#[derive(Debug, Default)]
pub struct RuntimeFilter {
    /// From the mapping: the runtime has a `valid_if`, so its value on mains may be unknown.
    pub is_conditional: bool,
    /// From the mapping: above this charge, the runtime may read too low.
    pub doubt_above_charge: Option<f64>,
    /// The last transfer to battery. `None` on mains.
    draining_since: Option<Instant>,
    /// Set while nothing is known of the supply.
    unknown_since: Option<Instant>,
    last_on_mains: Option<f64>,
    /// The runtime has been above 0 since the last transfer, so a later 0 is real.
    has_estimate: bool,
    /// A conditional runtime, whose falls wait for a second read.
    confirmed: Confirmed<Option<f64>>,
    zero_repeated: Debounce,
    zero_confirmed: Debounce,
}

impl RuntimeFilter {
    /// A filter for the same model, with no memory.
    pub fn without_history(&self) -> Self {
        Self { is_conditional: self.is_conditional, doubt_above_charge: self.doubt_above_charge, ..Self::default() }
    }

    /// Learns from `inputs`, and returns them with their `runtime_trust` brought up to date.
    pub fn update(&mut self, inputs: &RuleInputs, now: Instant) -> RuleInputs {
        if self.unknown_since.is_some_and(|since| now >= since + MEMORY) {
            (self.draining_since, self.last_on_mains) = (None, None);
        }
        self.unknown_since = if inputs.is_draining().is_none() { self.unknown_since.or(Some(now)) } else { None };
        match inputs.is_draining() {
            Some(true) => self.draining_since = self.draining_since.or(Some(inputs.draining.read_at)),
            Some(false) => self.draining_since = None,
            None => {}
        }
        if self.draining_since.is_none() {
            (self.last_on_mains, self.has_estimate) = (inputs.runtime.value, false);
        } else if inputs.runtime.value.is_some_and(|seconds| seconds > 0.0) && !self.may_be_from_mains(inputs.runtime) {
            self.has_estimate = true;
        }
        RuleInputs { runtime_trust: self.trust(inputs.runtime, inputs.charge.value), ..*inputs }
    }

    pub fn trust(&self, runtime: Sample<f64>, charge: Option<f64>) -> RuntimeTrust {
        RuntimeTrust {
            is_no_estimate: runtime.value.is_some_and(|seconds| seconds <= 0.0) && !self.has_estimate,
            may_be_from_mains: self.may_be_from_mains(runtime),
            may_read_too_low: charge.zip(self.doubt_above_charge).is_some_and(|(charge, limit)| charge > limit),
        }
    }

    fn may_be_from_mains(&self, runtime: Sample<f64>) -> bool {
        let may_be_unchanged = match (runtime.value, self.last_on_mains) {
            (Some(seconds), Some(on_mains)) => (seconds - on_mains).abs() <= on_mains * MAX_DRIFT,
            (None, Some(_)) => false,
            (_, None) => self.is_conditional,
        };
        let lag = if may_be_unchanged { MAX_TRANSFER_LAG } else { Duration::ZERO };
        self.draining_since.is_some_and(|since| runtime.read_at < since + lag)
    }

    /// Asks for a second read when a conditional runtime falls on battery, because its register may be the first to
    /// show that the mains is back.
    pub fn confirm_fall(
        &mut self,
        sources: &InputSources,
        status: Option<Status>,
        readings: &mut Readings,
        now: Instant,
    ) {
        let seconds = sources.runtime.number(readings, now).value;
        let is_on_battery = matches!(status, Some(Status::OnBattery | Status::BatteryTest));
        if is_on_battery && self.is_conditional && seconds.is_some() && seconds < self.confirmed.get() {
            self.confirmed.offer(seconds, &sources.runtime.registers.cells, readings);
        } else {
            self.confirmed = Confirmed::of(seconds);
        }
    }

    /// Whether the register's meaning is changing just now, so that nothing may be concluded from it.
    pub fn is_unsettled(&self, supply: &Confirmed<Supply>) -> bool {
        self.is_conditional && (supply.is_pending() || self.confirmed.is_pending())
    }

    /// `status_read_at` is the time of the last read of the supply's registers.
    pub fn published(
        &mut self,
        inputs: &RuleInputs,
        supply: &Confirmed<Supply>,
        status_read_at: Instant,
        now: Instant,
    ) -> PublishedRuntime {
        let is_zero = self.draining_since.is_some() && inputs.runtime.value.is_some_and(|seconds| seconds <= 0.0);
        let zero = Sample { value: Some(is_zero), read_at: inputs.runtime.read_at };
        let is_repeated = self.zero_repeated.update(zero, ZERO_DEBOUNCE, now);
        // The status is read once more after that, in case the mains has come back just then.
        let repeated = Sample { value: Some(is_repeated), read_at: status_read_at };
        let is_confirmed = self.zero_confirmed.update(repeated, Duration::ZERO, now);
        if is_zero && (!is_confirmed || supply.is_pending() || !self.has_estimate) {
            PublishedRuntime::Unknown
        } else if self.is_unsettled(supply) {
            PublishedRuntime::Unchanged
        } else {
            PublishedRuntime::AsRead
        }
    }
}
