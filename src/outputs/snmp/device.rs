//! One UPS or server over time: all that the MIB wants to know and that a single reading doesn't have.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::alarms::AlarmTable;
use super::battery_tests::BatteryTests;
use super::mib::Uptime;
use super::reading::Reading;
use crate::mapping::vocabulary::MAINS_FAILURE;

pub struct Device {
    /// The UPS's id, or the server's name.
    pub id: Arc<str>,
    /// The names of the servers that it powers.
    pub attached: String,
    pub uptime: Uptime,
    /// `None` until the first update.
    pub reading: Option<Reading>,
    pub alarms: AlarmTable,
    pub tests: BatteryTests,
    on_battery_since: Option<Instant>,
    /// The last known state of the mains.
    has_mains_failed: Option<bool>,
    mains_failures: u32,
}

impl Device {
    pub fn new(id: Arc<str>, uptime: Uptime) -> Self {
        let (attached, reading, alarms, tests, on_battery_since, has_mains_failed, mains_failures) = Default::default();
        Self { id, attached, uptime, reading, alarms, tests, on_battery_since, has_mains_failed, mains_failures }
    }

    pub fn update(&mut self, reading: Reading, now: Instant) {
        self.alarms.update(&reading, self.uptime.ticks_at(now));
        self.tests.update(&reading, now);
        match reading.is_on_battery() {
            // The drain is older than the flag if it began before a restart. A server may have had another feed since.
            Some(true) => {
                let drain = reading.latest.shutdown.draining_since.filter(|_| !reading.is_of_server);
                self.on_battery_since = drain.or(self.on_battery_since).or(Some(now));
            }
            Some(false) => self.on_battery_since = None,
            None => {}
        }
        if let Some(has_failed) = reading.values.as_ref().and_then(|values| values.value(MAINS_FAILURE).as_flag())
            && self.has_mains_failed.replace(has_failed) == Some(false)
            && has_failed
        {
            self.mains_failures = self.mains_failures.wrapping_add(1);
        }
        self.reading = Some(reading);
    }

    /// The name for people.
    pub fn name(&self) -> &str {
        self.reading.as_ref().filter(|reading| !reading.is_of_server).map_or(&self.id, |reading| &reading.ups.name)
    }

    /// Zero on mains.
    pub fn time_on_battery(&self, now: Instant) -> Duration {
        self.on_battery_since.map_or(Duration::ZERO, |since| now.saturating_duration_since(since))
    }

    /// How often the mains has failed since the agent's start. `None` if the UPS has never shown the mains' state.
    pub fn mains_failures(&self) -> Option<u32> {
        self.has_mains_failed.map(|_| self.mains_failures)
    }
}
