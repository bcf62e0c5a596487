//! A caller's values to the registers to write. Nothing is clamped, rounded or wrapped.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::mapping::{ClockField, Command, Input};
use crate::text::{Range, excerpt};
use crate::ups::Snapshot;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arguments {
    pub value: Option<String>,
    pub restart_after: Option<String>,
}

pub struct Context<'a> {
    pub snapshot: &'a Snapshot,
    pub zone: Option<&'a TimeZone>,
    pub now: Timestamp,
}

impl Arguments {
    /// The registers to write, and the value in its usual spelling.
    pub fn encode(&self, command: &Command, context: &Context<'_>) -> Result<(Vec<u16>, String), String> {
        let value = self.value.as_deref();
        let unit = command.unit.as_deref();
        if self.restart_after.is_some() && !matches!(command.input, Input::Restart { .. }) {
            return Err(format!("`{}` takes no `restart_after`", command.name));
        }
        match &command.input {
            Input::Fixed(word) => match value {
                None => Ok((vec![*word], String::new())),
                Some(value) => Err(format!(
                    "`{}` takes no value, but got `{}`; send an empty payload or PRESS",
                    command.name,
                    excerpt(value)
                )),
            },
            Input::Number(ranges) => {
                let number = whole("the value", value, present_range(command, ranges, context.snapshot)?, unit)?;
                Ok((vec![number], number.to_string()))
            }
            Input::Choice(choices) => choice(value, choices).map(|(word, raw)| (vec![*raw], word.clone())),
            Input::Restart { delay, restart_after } => {
                let delay = whole("`value`", value, *delay, unit)?;
                Ok((
                    vec![delay, whole("`restart_after`", self.restart_after.as_deref(), *restart_after, unit)?],
                    delay.to_string(),
                ))
            }
            Input::Clock { fields, years } => clock(value, fields, *years, context),
        }
    }

    /// Checks each value that is there, and gives them in their usual spelling.
    pub fn checked(&self, command: &Command, context: &Context<'_>) -> Result<Self, String> {
        let Input::Restart { delay, restart_after } = &command.input else {
            return Ok(Self { value: Some(self.encode(command, context)?.1), restart_after: None });
        };
        let check = |what, given: &Option<String>, range: &Range| {
            given
                .as_deref()
                .map(|given| Ok::<_, String>(whole(what, Some(given), *range, command.unit.as_deref())?.to_string()))
                .transpose()
        };
        Ok(Self {
            value: check("`value`", &self.value, delay)?,
            restart_after: check("`restart_after`", &self.restart_after, restart_after)?,
        })
    }
}

/// Of several ranges, the one that the setting lies in now: the other is for another battery.
pub fn present_range(command: &Command, ranges: &[Range], snapshot: &Snapshot) -> Result<Range, String> {
    if let [only] = ranges {
        return Ok(*only);
    }
    let present = command.read_back.and_then(|slot| snapshot.value_at(0, slot).as_number());
    let present =
        present.ok_or("the present setting is unknown, so the allowed range is too; check it on the UPS's panel")?;
    let holds = |range: &&Range| (f64::from(range.first)..=f64::from(range.last)).contains(&present);
    ranges.iter().find(holds).copied().ok_or_else(|| {
        format!("the present setting, {present}, is in no documented range; change it on the UPS's panel")
    })
}

/// Digits, with nothing after a point but zeros.
fn digits(text: &str) -> Option<u32> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_plain = whole.bytes().all(|byte| byte.is_ascii_digit()) && fraction.bytes().all(|byte| byte == b'0');
    whole.parse().ok().filter(|_| is_plain)
}

fn whole(what: &str, given: Option<&str>, range: Range, unit: Option<&str>) -> Result<u16, String> {
    let unit = unit.map(|unit| format!(" ({unit})")).unwrap_or_default();
    let wanted = format!("a whole number from {} to {}{unit}", range.first, range.last);
    let given = given.ok_or_else(|| format!("{what} is missing, and has no default; send {wanted}"))?;
    let number = digits(given).filter(|&number| range.contains(number)).and_then(|number| u16::try_from(number).ok());
    number.ok_or_else(|| format!("{what} is `{}`; send {wanted}", excerpt(given)))
}

fn choice<'a>(given: Option<&str>, choices: &'a [(String, u16)]) -> Result<&'a (String, u16), String> {
    let given = given.unwrap_or_default();
    let meant = match given.to_ascii_lowercase().as_str() {
        "true" => "on".into(),
        "false" => "off".into(),
        other => digits(other).map_or_else(|| other.into(), |number| number.to_string()),
    };
    choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&meant)).ok_or_else(|| {
        let words: Vec<&str> = choices.iter().map(|(word, _)| word.as_str()).collect();
        format!("the value is `{}`; send one of {}", excerpt(given), words.join(", "))
    })
}

fn clock(
    given: Option<&str>,
    fields: &[ClockField],
    years: Range,
    context: &Context<'_>,
) -> Result<(Vec<u16>, String), String> {
    let zone = context
        .zone
        .ok_or("the UPS's time zone is not known; set `timezone` in the configuration, as in Europe/Berlin")?;
    let time = given.map_or(Ok(context.now), |text| {
        text.parse().map_err(|_| {
            format!("the value is `{}`; send nothing for now, or a time like 2030-01-31T12:00:00Z", excerpt(text))
        })
    })?;
    let local = zone.to_datetime(time);
    if !u32::try_from(local.year()).is_ok_and(|year| years.contains(year)) {
        return Err(format!("the year is {}, but the UPS takes {years}; check the time", local.year()));
    }
    let word = |field: &ClockField| match field {
        ClockField::Year => local.year() as u16,
        ClockField::Month => local.month() as u16,
        ClockField::Day => local.day() as u16,
        ClockField::Hour => local.hour() as u16,
        ClockField::Minute => local.minute() as u16,
        ClockField::Second => local.second() as u16,
    };
    Ok((fields.iter().map(word).collect(), format!("{local:.0}")))
}
