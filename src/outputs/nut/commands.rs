//! Instant commands: which a UPS offers, and the payloads that they send to the gate.

use std::time::Duration;

use serde_json::json;

use crate::mapping::{Command, Input};
use crate::text::Range;
use crate::ups::UpsSettings;

/// An instant command has room for one argument, so a restart's two times come from the configuration.
#[derive(Clone, Copy)]
pub struct RestartTimes {
    pub delay: Duration,
    pub restart_after: Duration,
}

/// A time that a UPS's timer can't count.
#[derive(Debug, thiserror::Error)]
#[error("{what} must be {} to {} seconds, in steps of {}", .timer.seconds(.timer.range.first), .timer.seconds(.timer.range.last), .timer.step)]
pub struct WrongTime {
    what: &'static str,
    timer: Timer,
}

pub struct Offer {
    pub name: &'static str,
    pub description: String,
    /// The bridge's name for it.
    pub command: String,
    takes: Takes,
}

enum Takes {
    /// No argument; it sends this payload.
    Nothing(String),
    /// NUT's argument is in seconds.
    Delay(Timer),
}

/// The times that a command takes: `range`, in steps of so many seconds.
#[derive(Clone, Copy, Debug)]
struct Timer {
    range: Range,
    step: u64,
}

impl Timer {
    /// `None` unless the command's unit is one of time.
    fn of(command: &Command, range: Range) -> Option<Self> {
        command.seconds_per_step().map(|step| Self { range, step })
    }

    fn seconds(self, steps: u32) -> u64 {
        u64::from(steps) * self.step
    }

    /// Never rounds: that would cut the power sooner or later than was asked.
    fn steps(self, what: &'static str, time: Option<Duration>) -> Result<u32, WrongTime> {
        let whole = time.filter(|time| time.subsec_nanos() == 0 && time.as_secs().is_multiple_of(self.step));
        let steps = whole.and_then(|time| u32::try_from(time.as_secs() / self.step).ok());
        steps.filter(|&steps| self.range.contains(steps)).ok_or(WrongTime { what, timer: self })
    }
}

impl Offer {
    /// The error is for the log.
    pub fn payload(&self, argument: Option<&str>) -> Result<String, String> {
        match &self.takes {
            Takes::Nothing(payload) if argument.is_none() => Ok(payload.clone()),
            Takes::Nothing(_) => Err("it takes no argument".into()),
            Takes::Delay(timer) => {
                let delay = argument.and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs);
                timer.steps("its argument", delay).map(|steps| steps.to_string()).map_err(|wrong| wrong.to_string())
            }
        }
    }

    /// `None` unless `command` can do what NUT's `name` promises.
    fn of(command: &Command, name: &'static str, restart: Option<RestartTimes>) -> Option<Result<Self, WrongTime>> {
        let offer = |takes, description| Self { name, description, command: command.name.clone(), takes };
        match (&command.input, name.ends_with(".delay")) {
            (Input::Fixed(_), false) => Some(Ok(offer(Takes::Nothing(String::new()), command.title.clone()))),
            (Input::Number(ranges), true) => {
                let timer = Timer::of(command, *ranges.first()?)?;
                Some(Ok(offer(Takes::Delay(timer), format!("{}, after the seconds given", command.title))))
            }
            (&Input::Restart { delay, restart_after }, false) => {
                let times = restart?;
                let payload = times.payload(Timer::of(command, delay)?, Timer::of(command, restart_after)?);
                let [off, on] = [times.delay, times.restart_after].map(humantime::format_duration);
                let description = format!("Output off in {off}, and on again {on} later");
                Some(payload.map(|payload| offer(Takes::Nothing(payload), description)))
            }
            _ => None,
        }
    }
}

impl RestartTimes {
    fn payload(self, delay: Timer, restart_after: Timer) -> Result<String, WrongTime> {
        let value = delay.steps("`delay`", Some(self.delay))?;
        let restart_after = restart_after.steps("`restart_after`", Some(self.restart_after))?;
        Ok(json!({"value": value, "restart_after": restart_after}).to_string())
    }
}

/// The instant commands that a UPS's enabled commands give, sorted by name.
pub fn offers(ups: &UpsSettings, restart: Option<RestartTimes>) -> Result<Vec<Offer>, WrongTime> {
    let mut offers = Vec::new();
    for command in ups.enabled_commands() {
        for name in command.term.iter().flat_map(|term| &term.nut) {
            offers.extend(Offer::of(command, name, restart).transpose()?);
        }
    }
    offers.sort_by_key(|offer| offer.name);
    Ok(offers)
}
