//! Instant commands: which a UPS offers, and the payloads that they send to the gate.

use std::sync::Arc;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use crate::config::UpsConfig;
use crate::mapping::vocabulary::published_unit;
use crate::mapping::{Command, Input};
use crate::text::{InputError, Located, Period, Range};

const MONTH_IN_MS: u64 = 30 * 86_400_000;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "NutShutdownRestart")]
pub struct RestartSpec {
    /// Until the output goes off. It must cover the slowest host's shutdown.
    delay: Period<0, MONTH_IN_MS>,
    /// From then until the output comes back.
    restart_after: Period<0, MONTH_IN_MS>,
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
#[derive(Clone, Copy)]
struct Timer {
    range: Range,
    step: u64,
}

impl Timer {
    /// `None` unless the command's unit is one of time.
    fn of(command: &Command, range: Range) -> Option<Self> {
        let (unit, factor) = published_unit(command.unit.as_deref()?)?;
        (unit == "s" && factor >= 1.0).then_some(Self { range, step: factor as u64 })
    }

    /// Never rounds: that would cut the power sooner or later than was asked.
    fn steps(self, time: Option<Duration>) -> Result<u32, String> {
        let whole = time.filter(|time| time.subsec_nanos() == 0 && time.as_secs().is_multiple_of(self.step));
        let steps = whole.and_then(|time| u32::try_from(time.as_secs() / self.step).ok());
        steps.filter(|&steps| self.range.contains(steps)).ok_or_else(|| {
            let [first, last] = [self.range.first, self.range.last].map(|steps| u64::from(steps) * self.step);
            format!("{first} to {last} seconds, in steps of {}", self.step)
        })
    }
}

impl Offer {
    pub fn payload(&self, argument: Option<&str>) -> Result<String, String> {
        match &self.takes {
            Takes::Nothing(payload) if argument.is_none() => Ok(payload.clone()),
            Takes::Nothing(_) => Err("it takes no argument".into()),
            Takes::Delay(timer) => {
                let delay = argument.and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs);
                let steps = timer.steps(delay).map_err(|wanted| format!("its argument must be {wanted}"))?;
                Ok(steps.to_string())
            }
        }
    }
}

/// For each UPS, its enabled commands that do what a name of NUT's promises, sorted by that name.
pub fn offers(upss: &[Arc<UpsConfig>], restart: Option<&Located<RestartSpec>>) -> Result<Vec<Vec<Offer>>, InputError> {
    let restarts =
        |ups: &Arc<UpsConfig>| ups.enabled_commands().any(|command| matches!(command.input, Input::Restart { .. }));
    if let Some(restart) = restart.filter(|_| !upss.iter().any(restarts)) {
        return Err(restart
            .place
            .error("no UPS enables `shutdown_restart`; add it to the `commands` of a UPS that has it"));
    }
    upss.iter().map(|ups| offers_of(ups, restart)).collect()
}

fn offers_of(ups: &UpsConfig, restart: Option<&Located<RestartSpec>>) -> Result<Vec<Offer>, InputError> {
    let mut offers = Vec::new();
    for command in ups.enabled_commands() {
        for name in command.term.iter().flat_map(|term| &term.nut) {
            let title = &command.title;
            let found = match (&command.input, name.ends_with(".delay"), restart) {
                (Input::Fixed(_), false, _) => Some((Takes::Nothing(String::new()), title.clone())),
                (Input::Number(ranges), true, _) => (ranges.first())
                    .and_then(|range| Timer::of(command, *range))
                    .map(|timer| (Takes::Delay(timer), format!("{title}, after the seconds given"))),
                (&Input::Restart { delay, restart_after }, false, Some(times)) => (Timer::of(command, delay))
                    .zip(Timer::of(command, restart_after))
                    .map(|timers| with_times(timers, times, &ups.id))
                    .transpose()?,
                _ => None,
            };
            offers.extend(found.map(|(takes, description)| Offer {
                name,
                description,
                command: command.name.clone(),
                takes,
            }));
        }
    }
    offers.sort_by_key(|offer| offer.name);
    Ok(offers)
}

/// An instant command has room for one argument, so the two times come from the configuration.
fn with_times(timers: (Timer, Timer), times: &Located<RestartSpec>, id: &str) -> Result<(Takes, String), InputError> {
    let steps = |key, timer: Timer, time| {
        timer.steps(Some(time)).map_err(|wanted| times.place.error(format!("for `{id}`, `{key}` must be {wanted}")))
    };
    let (delay, restart_after) = (times.delay.0, times.restart_after.0);
    let payload = json!({
        "value": steps("delay", timers.0, delay)?,
        "restart_after": steps("restart_after", timers.1, restart_after)?,
    });
    let [delay, restart_after] = [delay, restart_after].map(humantime::format_duration);
    Ok((Takes::Nothing(payload.to_string()), format!("Output off in {delay}, and on again {restart_after} later")))
}
