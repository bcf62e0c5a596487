//! One line that answers "is it all right, and how long do I have?"

use std::time::{Duration, Instant};

use super::{Cause, Snapshot};
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE};
use crate::mapping::{Severity, ShutdownReason, Status};
use crate::text::{minutes_in_words, one_line};

/// Home Assistant takes a state of at most 255 characters.
const MAX_ALARM_CHARACTERS: usize = 100;
/// A value that has been steady for this long is shown, however small the change.
const SETTLE_TIME: Duration = Duration::from_secs(60);

/// Remembers the numbers that it has shown, so that jitter in an estimate doesn't change the line.
#[derive(Debug, Default)]
pub struct Summary {
    state: &'static str,
    minutes: Hysteresis,
    charge: Hysteresis,
    was_on_battery: bool,
}

#[derive(Debug, Default)]
struct Hysteresis {
    shown: Option<u32>,
    /// A small change that is held back, and since when the value has been steady.
    held: Option<(u32, Instant)>,
}

impl Hysteresis {
    /// Returns the number to show. `min_steps` gives the smallest fall and rise from a number that show at once.
    fn update(&mut self, value: Option<u32>, min_steps: impl Fn(u32) -> [u32; 2], now: Instant) -> Option<u32> {
        let was_held = self.held.take();
        if let (Some(shown), Some(value)) = (self.shown, value) {
            let [down, up] = min_steps(shown);
            let min_step = if value > shown { up } else { down };
            if (1..min_step).contains(&shown.abs_diff(value)) {
                self.held = Some(was_held.filter(|(held, _)| *held == value).unwrap_or((value, now)));
            }
        }
        if self.held.is_none() || self.is_due(now) {
            (self.shown, self.held) = (value, None);
        }
        self.shown
    }

    fn is_due(&self, now: Instant) -> bool {
        self.held.is_some_and(|(_, since)| now >= since + SETTLE_TIME)
    }
}

impl Summary {
    /// Whether the last reading that showed the supply showed a drain.
    pub fn was_on_battery(&self) -> bool {
        self.was_on_battery
    }

    /// Takes that from an earlier run.
    pub fn restore(&mut self, was_on_battery: bool) {
        self.was_on_battery = was_on_battery;
    }

    /// Whether the line would change even without a new reading.
    pub fn is_due(&self, now: Instant) -> bool {
        self.minutes.is_due(now) || self.charge.is_due(now)
    }

    pub fn text(&mut self, snapshot: &Snapshot, now: Instant) -> String {
        let state = state_in_words(snapshot);
        if state != self.state {
            let was_on_battery = snapshot.on_battery.unwrap_or(self.was_on_battery);
            *self = Self { state, was_on_battery, ..Self::default() };
        }
        let mut line = String::from(state);
        if snapshot.is_online() {
            if snapshot.is_true("overload") {
                line += ", overloaded";
            }
            line += &self.battery(snapshot, now);
        } else if self.was_on_battery {
            line += ", last seen on battery";
        }
        if let Some(sentence) = shutdown_sentence(snapshot) {
            line += &format!(". {sentence}");
        }
        if snapshot.is_online()
            && let Some(alarm) = snapshot.alarms.first()
        {
            let name: String = one_line(&alarm.to_string()).chars().take(MAX_ALARM_CHARACTERS).collect();
            line += &format!(". {}: {name}", if alarm.severity == Severity::Info { "Notice" } else { "Alarm" });
        }
        line
    }

    /// On battery every step down is shown, since the time left must not promise too much.
    fn battery(&mut self, snapshot: &Snapshot, now: Instant) -> String {
        let is_in_use = snapshot.on_battery == Some(true) || snapshot.status == Some(Status::BatteryTest);
        let is_ready = matches!(snapshot.status, Some(Status::Online | Status::Eco));
        let number = |key| snapshot.value(key).as_number().filter(|number| is_in_use || *number > 0.0);
        let seconds = if is_in_use || is_ready { number(BATTERY_RUNTIME) } else { None };
        let min_steps = |shown: u32| [if is_in_use { 1 } else { (shown / 10).max(2) }, (shown / 5).max(2)];
        let minutes = self.minutes.update(seconds.map(|seconds| (seconds / 60.0) as u32), min_steps, now);
        let charge = number(BATTERY_CHARGE).map(|percent| percent.round() as u32);
        let charge = self.charge.update(charge, |_| [if is_in_use { 1 } else { 3 }, 3], now);
        let is_low = snapshot.is_true(BATTERY_LOW) && snapshot.shutdown.reason() != Some(ShutdownReason::BatteryLow);
        let text = match (minutes.map(minutes_in_words), charge, is_in_use) {
            (Some(time), _, true) => format!(", {time} left{}", in_brackets(charge)),
            (Some(time), _, false) => format!(", {time} backup{}", in_brackets(charge)),
            (None, _, true) => format!(", time left unknown{}", in_brackets(charge)),
            (None, Some(charge), false) => format!(", battery at {charge} %"),
            (None, None, false) => String::new(),
        };
        if is_low { text + ". The battery is low" } else { text }
    }
}

/// The state in a few words, as in "On battery".
pub fn state_in_words(snapshot: &Snapshot) -> &'static str {
    if let Some(offline) = &snapshot.link.offline {
        return if offline.cause == Cause::Starting { "Waiting for the UPS" } else { "No contact with the UPS" };
    }
    match (snapshot.status, snapshot.value(MAINS_FAILURE).as_flag()) {
        (_, Some(false)) if snapshot.on_battery == Some(true) => "On battery although the mains is there",
        _ if snapshot.on_battery == Some(true) => "On battery",
        (Some(Status::Off), Some(true)) => "Mains failed, output off",
        (Some(Status::Off), _) => "Output off",
        (Some(Status::Fault), _) => "Fault, load not protected",
        (Some(Status::Starting), _) => "Starting, load not protected",
        (Some(Status::MaintenanceBypass), _) => "On maintenance bypass, load not protected",
        (Some(Status::Bypass), _) => "On bypass, load not protected",
        (Some(Status::OnBattery), _) => "On battery",
        // `status` follows a moment later.
        (_, Some(true)) => "Mains failed",
        (Some(Status::BatteryTest), _) => "Battery test",
        (Some(Status::Eco), _) => "On mains in eco mode",
        (Some(Status::Online), _) => "On mains",
        (None, _) => "Status unknown",
    }
}

fn shutdown_sentence(snapshot: &Snapshot) -> Option<&'static str> {
    Some(match snapshot.shutdown.reason()? {
        ShutdownReason::NotNeeded => return None,
        ShutdownReason::BatteryLow => "Shut down now: the battery is low",
        ShutdownReason::Timer => "Shut down now: the time on battery is up",
        ShutdownReason::NoBatteryData => "Shut down now: the battery's state is unknown",
        ShutdownReason::OutputCut if !snapshot.shutdown.is_cut_near => "Shut down now: the output has gone off",
        ShutdownReason::OutputCut => "Shut down now: the output is about to go off",
    })
}

fn in_brackets(charge: Option<u32>) -> String {
    charge.map(|charge| format!(" ({charge} %)")).unwrap_or_default()
}
