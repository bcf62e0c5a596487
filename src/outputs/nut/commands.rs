//! Instant commands: which a UPS offers, and the payloads that they send to the gate.

use std::time::Duration;

use serde_json::json;

use crate::mapping::{Command, Input, Value, amount};
use crate::text::Range;
use crate::ups::UpsSettings;

const RETURN: &str = "shutdown.return";
/// It must cover a host's shutdown, and the battery is low by then.
const USUAL_RETURN_DELAY: Duration = Duration::from_secs(120);

/// What the configuration gives for the instant commands that need no argument.
#[derive(Clone, Copy, Default)]
pub struct Times {
    pub restart: Option<RestartTimes>,
    pub return_delay: Option<Duration>,
}

/// An instant command has room for one argument, and a restart has two times.
#[derive(Clone, Copy)]
pub struct RestartTimes {
    pub delay: Duration,
    pub restart_after: Duration,
}

/// A time that a UPS's timer can't count.
#[derive(Debug, thiserror::Error)]
#[error("{what} must be {} to {} seconds, in steps of {}", .timer.seconds(.timer.range.first), .timer.seconds(.timer.range.last), .timer.seconds(1))]
pub struct WrongTime {
    what: &'static str,
    timer: Timer,
}

pub struct Offer {
    pub name: &'static str,
    pub description: String,
    /// The bridge's name for it.
    pub command: String,
    /// What it sends without an argument.
    payload: Option<String>,
    /// For an argument, which is in seconds.
    timer: Option<Timer>,
}

/// The times that a command takes: `range`, in steps that are each worth `scale` in its payload.
#[derive(Clone, Copy, Debug)]
struct Timer {
    range: Range,
    step: Duration,
    scale: f64,
}

impl Timer {
    /// `None` unless the command's unit is one of time.
    fn of(command: &Command, range: Range) -> Option<Self> {
        command.time_step().map(|step| Self { range, step, scale: command.scale })
    }

    fn seconds(self, steps: u32) -> f64 {
        (self.step * steps).as_secs_f64()
    }

    /// Never rounds: that would cut the power sooner or later than was asked.
    fn value(self, what: &'static str, time: Option<Duration>) -> Result<Value, WrongTime> {
        let whole = time.map(|time| time.as_nanos()).filter(|time| time.is_multiple_of(self.step.as_nanos()));
        let steps = whole.and_then(|time| u32::try_from(time.checked_div(self.step.as_nanos())?).ok());
        let steps = steps.filter(|&steps| self.range.contains(steps)).ok_or(WrongTime { what, timer: self })?;
        Ok(amount(steps, self.scale))
    }

    /// The first time from `least` on that it can count, or else its longest.
    fn at_least(self, least: Duration) -> Duration {
        self.step * (least.div_duration_f64(self.step).ceil() as u32).clamp(self.range.first, self.range.last)
    }
}

impl Offer {
    /// The error is for the log.
    pub fn payload(&self, argument: Option<&str>) -> Result<String, String> {
        match (&self.payload, self.timer) {
            (Some(payload), _) if argument.is_none() => Ok(payload.clone()),
            (_, None) => Err("it takes no argument".into()),
            (_, Some(timer)) => {
                let delay = argument.and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs);
                timer.value("its argument", delay).map(|value| value.to_string()).map_err(|wrong| wrong.to_string())
            }
        }
    }

    /// `None` unless `command` can do what NUT's `name` promises.
    fn of(command: &Command, name: &'static str, times: Times) -> Option<Result<Self, WrongTime>> {
        let offer =
            |payload, timer, description| Self { name, description, command: command.name.clone(), payload, timer };
        match (&command.input, name.ends_with(".delay")) {
            (Input::Fixed(_), false) => Some(Ok(offer(Some("PRESS".into()), None, command.title.clone()))),
            (Input::Number(ranges), true) => {
                let timer = Timer::of(command, *ranges.first()?)?;
                Some(Ok(offer(None, Some(timer), format!("{}, after the seconds given", command.title))))
            }
            (Input::Number(ranges), false) if name == RETURN => {
                let timer = Timer::of(command, *ranges.first()?)?;
                let delay = times.return_delay.unwrap_or_else(|| timer.at_least(USUAL_RETURN_DELAY));
                let off = humantime::format_duration(delay);
                let description = format!("Output off in {off} or the seconds given, and on when the mains returns");
                let value = timer.value("`delay`", Some(delay));
                Some(value.map(|value| offer(Some(value.to_string()), Some(timer), description)))
            }
            (&Input::Restart { delay, restart_after }, false) => {
                let times = times.restart?;
                let pause = Timer { range: restart_after, step: command.time_unit()?, scale: 1.0 };
                let payload = times.payload(Timer::of(command, delay)?, pause);
                let [off, on] = [times.delay, times.restart_after].map(humantime::format_duration);
                let description = format!("Output off in {off}, and on again {on} later");
                Some(payload.map(|payload| offer(Some(payload), None, description)))
            }
            _ => None,
        }
    }

    fn of_choices(command: &Command) -> impl Iterator<Item = Self> {
        let has = |word: &str| matches!(&command.input, Input::Choice(all) if all.iter().any(|(own, _)| own == word));
        let named = command.term.into_iter().flat_map(|term| &term.nut_choices).filter(move |(word, _)| has(word));
        named.map(|(word, name)| Self {
            name,
            description: format!("{} {word}", command.title),
            command: command.name.clone(),
            payload: Some(word.clone()),
            timer: None,
        })
    }
}

impl RestartTimes {
    fn payload(self, delay: Timer, restart_after: Timer) -> Result<String, WrongTime> {
        let value = delay.value("`delay`", Some(self.delay))?;
        let restart_after = restart_after.value("`restart_after`", Some(self.restart_after))?;
        Ok(json!({"value": value, "restart_after": restart_after}).to_string())
    }
}

/// The instant commands that a UPS's enabled commands give, sorted by name.
pub fn offers(ups: &UpsSettings, times: Times) -> Result<Vec<Offer>, WrongTime> {
    let mut offers = Vec::new();
    for command in ups.enabled_commands() {
        for name in command.term.iter().flat_map(|term| &term.nut) {
            offers.extend(Offer::of(command, name, times).transpose()?);
        }
        offers.extend(Offer::of_choices(command));
    }
    offers.sort_by_key(|offer| offer.name);
    Ok(offers)
}
