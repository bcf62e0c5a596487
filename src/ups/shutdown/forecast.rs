//! Estimates when a drain will end in a verdict. This is only for people: no decision depends on it.

use std::time::Duration;

use super::capabilities::ShutdownCapabilities;
use super::drain::NO_DATA_DELAY;
use super::inputs::Policy;
use super::verdict::limits;
use crate::mapping::{Layout, ShutdownReason};

#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    /// Continues "at ...", as in "20 % charge, or 5 min left".
    pub limits: String,
    /// The time until the first limit is reached, if the readings allow an estimate.
    pub time_left: Option<Duration>,
}

impl Forecast {
    /// `charge` is in percent, and `runtime` in seconds.
    pub(in crate::ups) fn new(
        policy: &Policy,
        layout: &Layout,
        on_battery_for: Duration,
        charge: Option<f64>,
        runtime: Option<f64>,
    ) -> Self {
        let capabilities = ShutdownCapabilities::of(layout);
        let thresholds = capabilities.thresholds(policy);
        let (timer, timer_reason) = if capabilities.lacks_battery_data(policy) {
            (Some(NO_DATA_DELAY), ShutdownReason::NoBatteryData)
        } else {
            (policy.shutdown_after, ShutdownReason::Timer)
        };
        let is_doubted = charge.zip(layout.rules.doubt_runtime_above).is_some_and(|(charge, limit)| charge > limit);
        let runtime = runtime.filter(|_| !is_doubted || thresholds.runtime.is_set());

        let by_timer = timer.map(|timer| timer.as_secs_f64() - on_battery_for.as_secs_f64());
        let by_runtime = runtime.zip(thresholds.runtime()).map(|(runtime, limit)| runtime - limit.as_secs_f64());
        // The charge is taken to fall evenly until the runtime is over.
        let by_charge = runtime.zip(charge.filter(|charge| *charge > 0.0)).zip(thresholds.charge());
        let by_charge = by_charge.map(|((runtime, charge), limit)| runtime * (charge - limit) / charge);
        let seconds = [by_timer, by_runtime, by_charge].into_iter().flatten().reduce(f64::min);

        let limits = [timer_reason, ShutdownReason::BatteryLow].map(|reason| limits(reason, policy, capabilities));
        Self {
            limits: limits.concat().join(", or "),
            time_left: seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok()),
        }
    }
}
