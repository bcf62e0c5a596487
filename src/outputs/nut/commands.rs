//! NUT's instant commands (`INSTCMD`): which ones a UPS has, and the payloads that they send to the gate.

use std::time::Duration;

use serde_json::json;

use crate::mapping::{Command, Input, Value, amount};
use crate::text::Range;
use crate::ups::UpsSettings;

const RETURN: &str = "shutdown.return";
/// The delay must be long enough for a host to shut down, and short enough for a battery that is already low.
const DEFAULT_RETURN_DELAY: Duration = Duration::from_secs(120);

/// The configured times for instant commands that are sent without an argument.
#[derive(Clone, Copy, Default)]
pub struct CommandTimes {
    pub restart: Option<RestartTimes>,
    pub return_delay: Option<Duration>,
}

/// A restart needs two times and `INSTCMD` has only one argument, so both come from the configuration.
#[derive(Clone, Copy)]
pub struct RestartTimes {
    pub delay: Duration,
    pub restart_after: Duration,
}

/// A time that a UPS's timer can't count.
#[derive(Debug, thiserror::Error)]
#[error("{field} must be {} to {} seconds, in steps of {}", .timer.seconds(.timer.range.first), .timer.seconds(.timer.range.last), .timer.seconds(1))]
pub struct InvalidTime {
    field: &'static str,
    timer: Timer,
}

/// One of the bridge's commands under a name that NUT defines, such as `load.off.delay`.
pub struct InstantCommand {
    pub name: &'static str,
    pub description: String,
    /// The bridge's name for the command.
    pub command: String,
    /// The payload if the client gives no argument. `None` if an argument is required.
    payload: Option<String>,
    /// Converts the client's argument, which is in seconds. `None` if the command takes no argument.
    timer: Option<Timer>,
}

/// The durations that a command accepts. `range` counts steps of `step`, and one step is `scale` in the payload.
#[derive(Clone, Copy, Debug)]
struct Timer {
    range: Range,
    step: Duration,
    scale: f64,
}

impl Timer {
    /// `None` unless the command's value is a time.
    fn of(command: &Command, range: Range) -> Option<Self> {
        command.time_step().map(|step| Self { range, step, scale: command.scale })
    }

    fn seconds(self, steps: u32) -> f64 {
        (self.step * steps).as_secs_f64()
    }

    /// The payload's value for `time`. It is never rounded, which would cut the power sooner or later than requested.
    fn value(self, field: &'static str, time: Option<Duration>) -> Result<Value, InvalidTime> {
        let whole = time.map(|time| time.as_nanos()).filter(|time| time.is_multiple_of(self.step.as_nanos()));
        let steps = whole.and_then(|time| u32::try_from(time.checked_div(self.step.as_nanos())?).ok());
        let steps = steps.filter(|&steps| self.range.contains(steps)).ok_or(InvalidTime { field, timer: self })?;
        Ok(amount(steps, self.scale))
    }

    /// The shortest valid duration that is at least `least`, or the longest if there is none.
    fn at_least(self, least: Duration) -> Duration {
        self.step * (least.div_duration_f64(self.step).ceil() as u32).clamp(self.range.first, self.range.last)
    }
}

impl InstantCommand {
    /// The payload for the gate, or the reason why `argument` is invalid.
    pub fn payload(&self, argument: Option<&str>) -> Result<String, String> {
        match (&self.payload, self.timer) {
            (Some(payload), _) if argument.is_none() => Ok(payload.clone()),
            (_, None) => Err("it takes no argument".into()),
            (_, Some(timer)) => {
                let delay = argument.and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs);
                timer.value("its argument", delay).map(|value| value.to_string()).map_err(|error| error.to_string())
            }
        }
    }

    /// `None` unless `command` can do what NUT defines for `name`.
    fn of(command: &Command, name: &'static str, times: CommandTimes) -> Option<Result<Self, InvalidTime>> {
        let new =
            |payload, timer, description| Self { name, description, command: command.name.clone(), payload, timer };
        match (&command.input, name.ends_with(".delay")) {
            (Input::Fixed(_), false) => Some(Ok(new(Some("PRESS".into()), None, command.title.clone()))),
            (Input::Number(ranges), true) => {
                let timer = Timer::of(command, *ranges.first()?)?;
                Some(Ok(new(None, Some(timer), format!("{}, after the seconds given", command.title))))
            }
            (Input::Number(ranges), false) if name == RETURN => {
                let timer = Timer::of(command, *ranges.first()?)?;
                let delay = times.return_delay.unwrap_or_else(|| timer.at_least(DEFAULT_RETURN_DELAY));
                let off = humantime::format_duration(delay);
                let description = format!("Output off in {off} or the seconds given, and on when the mains returns");
                let value = timer.value("`delay`", Some(delay));
                Some(value.map(|value| new(Some(value.to_string()), Some(timer), description)))
            }
            (&Input::Restart { delay, restart_after }, false) => {
                let times = times.restart?;
                let pause = Timer { range: restart_after, step: command.time_unit()?, scale: 1.0 };
                let payload = times.payload(Timer::of(command, delay)?, pause);
                let [off, on] = [times.delay, times.restart_after].map(humantime::format_duration);
                let description = format!("Output off in {off}, and on again {on} later");
                Some(payload.map(|payload| new(Some(payload), None, description)))
            }
            _ => None,
        }
    }

    /// One instant command for each of `command`'s choices that has a NUT name.
    fn for_choices(command: &Command) -> impl Iterator<Item = Self> {
        let has =
            |choice: &str| matches!(&command.input, Input::Choice(all) if all.iter().any(|(own, _)| own == choice));
        let named = command.term.into_iter().flat_map(|term| &term.nut_choices).filter(move |(choice, _)| has(choice));
        named.map(|(choice, name)| Self {
            name,
            description: format!("{} {choice}", command.title),
            command: command.name.clone(),
            payload: Some(choice.clone()),
            timer: None,
        })
    }
}

impl RestartTimes {
    fn payload(self, delay: Timer, restart_after: Timer) -> Result<String, InvalidTime> {
        let value = delay.value("`delay`", Some(self.delay))?;
        let restart_after = restart_after.value("`restart_after`", Some(self.restart_after))?;
        Ok(json!({"value": value, "restart_after": restart_after}).to_string())
    }
}

/// The instant commands for a UPS's enabled commands, sorted by name.
pub fn instant_commands(ups: &UpsSettings, times: CommandTimes) -> Result<Vec<InstantCommand>, InvalidTime> {
    let mut all = Vec::new();
    for command in ups.enabled_commands() {
        for name in command.term.iter().flat_map(|term| &term.nut) {
            all.extend(InstantCommand::of(command, name, times).transpose()?);
        }
        all.extend(InstantCommand::for_choices(command));
    }
    all.sort_by_key(|command| command.name);
    Ok(all)
}
