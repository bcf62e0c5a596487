//! A simulated outage, which continues while the output is cut, and a battery that runs empty during it.
//!
//! Both are built from a mapping's scenes `outage`, `low_battery` and `output_off`.

use std::time::{Duration, Instant};

use crate::mapping::spec::{Settings, SimulatorSpec};
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_RUNTIME};

pub const OUTAGE: &str = "outage";
pub const LOW_BATTERY: &str = "low_battery";
pub const OUTPUT_OFF: &str = "output_off";
/// This scene is derived from the others, so a mapping need not define it.
pub const EMPTY_BATTERY: &str = "empty_battery";

pub fn can_run_empty(spec: &SimulatorSpec) -> bool {
    spec.scenes.contains_key(OUTAGE) && spec.scenes.contains_key(OUTPUT_OFF)
}

/// The state of a UPS that has no mains.
pub struct Outage {
    /// The scene to show while the output is on.
    scene: &'static str,
    /// Set if the battery runs down by itself.
    drain: Option<Drain>,
}

struct Drain {
    length: Duration,
    elapsed: Duration,
    updated_at: Option<Instant>,
}

impl Outage {
    /// The outage that `scene` begins, or `None` if the scene has mains.
    pub fn for_scene(scene: &str) -> Option<Self> {
        if scene == EMPTY_BATTERY {
            return Some(Self::draining(Duration::ZERO));
        }
        [OUTAGE, LOW_BATTERY].into_iter().find(|known| *known == scene).map(|scene| Self { scene, drain: None })
    }

    /// An outage in which the battery is empty after `length`.
    pub fn draining(length: Duration) -> Self {
        Self { scene: OUTAGE, drain: Some(Drain { length, elapsed: Duration::ZERO, updated_at: None }) }
    }

    /// The whole percent left of the charge and runtime in the scene `outage`. `None` if the battery isn't draining.
    fn percent_left(&self) -> Option<u128> {
        let Drain { length, elapsed, .. } = self.drain.as_ref()?;
        Some((length.saturating_sub(*elapsed).as_millis() * 100).div_ceil(length.as_millis().max(1)))
    }

    pub fn is_empty(&self) -> bool {
        self.percent_left() == Some(0)
    }

    /// Drains the battery up to `now`, but only while it feeds the load. Returns whether its values have changed.
    pub fn advance(&mut self, has_output: bool, now: Instant) -> bool {
        let before = self.percent_left();
        if let Some(drain) = &mut self.drain
            && let Some(last) = drain.updated_at.replace(now)
            && has_output
        {
            drain.elapsed += now.saturating_duration_since(last);
        }
        self.percent_left() != before
    }

    /// The scene to show while the output is on.
    pub fn scene(&self, spec: &SimulatorSpec) -> &'static str {
        let low_charge = spec.scenes.get(LOW_BATTERY).and_then(|scene| number(scene, BATTERY_CHARGE));
        let charge = self.battery_values(spec).into_iter().find(|(key, _)| *key == BATTERY_CHARGE);
        let is_low = charge.zip(low_charge).is_some_and(|((_, charge), low)| charge <= low);
        if is_low { LOW_BATTERY } else { self.scene }
    }

    /// The remaining charge and runtime, by key. A runtime may take several points, such as hours and minutes.
    pub fn battery_values<'a>(&self, spec: &'a SimulatorSpec) -> Vec<(&'a str, f64)> {
        let Some((percent, full)) = self.percent_left().zip(spec.scenes.get(OUTAGE)) else { return Vec::new() };
        let keys = full.keys().filter(|key| *key == BATTERY_CHARGE || key.starts_with(BATTERY_RUNTIME));
        keys.filter_map(|key| Some((key.as_str(), number(full, key)? * percent as f64 / 100.0))).collect()
    }
}

fn number(scene: &Settings, key: &str) -> Option<f64> {
    scene.get(key)?.parse().ok()
}
