//! A caller's values to the registers to write. Nothing is clamped, rounded or wrapped.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::rejection::Rejection;
use crate::mapping::{ClockField, Command, Input};
use crate::text::Range;
use crate::ups::Snapshot;
use crate::ups::prepared::Arguments;

pub struct Context<'a> {
    pub snapshot: &'a Snapshot,
    pub zone: Option<&'a TimeZone>,
    pub now: Timestamp,
}

impl Arguments {
    /// The registers to write, and the value in its usual spelling.
    pub fn encode(&self, command: &Command, context: &Context<'_>) -> Result<(Vec<u16>, String), Rejection> {
        let value = self.value.as_deref();
        let unit = command.unit.as_deref();
        if self.restart_after.is_some() && !matches!(command.input, Input::Restart { .. }) {
            return Err(Rejection::NeedlessRestart(command.name.clone()));
        }
        match &command.input {
            Input::Fixed(word) => match value {
                None => Ok((vec![*word], String::new())),
                Some(given) => Err(Rejection::NeedlessValue { name: command.name.clone(), given: given.into() }),
            },
            Input::Number(ranges) => {
                let number = whole("the value", value, present_range(command, ranges, context.snapshot)?, unit)?;
                Ok((vec![number], number.to_string()))
            }
            Input::Choice(choices) => choice(value, choices).map(|(word, raw)| (vec![*raw], word.clone())),
            Input::Restart { delay, restart_after } => {
                let delay = whole("`value`", value, *delay, unit)?;
                let restart_after = whole("`restart_after`", self.restart_after.as_deref(), *restart_after, unit)?;
                Ok((vec![delay, restart_after], delay.to_string()))
            }
            Input::Clock { fields, years } => clock(value, fields, *years, context),
        }
    }

    /// Checks each value that is there, and gives them in their usual spelling.
    pub fn checked(&self, command: &Command, context: &Context<'_>) -> Result<Self, Rejection> {
        let Input::Restart { delay, restart_after } = &command.input else {
            return Ok(Self { value: Some(self.encode(command, context)?.1), restart_after: None });
        };
        let check = |what, given: &Option<String>, range: &Range| match given {
            None => Ok(None),
            Some(given) => {
                whole(what, Some(given), *range, command.unit.as_deref()).map(|number| Some(number.to_string()))
            }
        };
        Ok(Self {
            value: check("`value`", &self.value, delay)?,
            restart_after: check("`restart_after`", &self.restart_after, restart_after)?,
        })
    }
}

/// Of several ranges, the one that the setting lies in now: the other is for another battery.
pub fn present_range(command: &Command, ranges: &[Range], snapshot: &Snapshot) -> Result<Range, Rejection> {
    if let [only] = ranges {
        return Ok(*only);
    }
    let present = command.read_back.and_then(|slot| snapshot.value_at(0, slot).as_number());
    let present = present.ok_or(Rejection::SettingUnknown)?;
    let holds = |range: &&Range| (f64::from(range.first)..=f64::from(range.last)).contains(&present);
    ranges.iter().find(holds).copied().ok_or(Rejection::SettingUndocumented(present))
}

/// Digits, with nothing after a point but zeros.
fn digits(text: &str) -> Option<u32> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_plain = whole.bytes().all(|byte| byte.is_ascii_digit()) && fraction.bytes().all(|byte| byte == b'0');
    whole.parse().ok().filter(|_| is_plain)
}

fn whole(what: &'static str, given: Option<&str>, range: Range, unit: Option<&str>) -> Result<u16, Rejection> {
    let unit = unit.map(|unit| format!(" ({unit})")).unwrap_or_default();
    let wanted = format!("a whole number from {} to {}{unit}", range.first, range.last);
    let given = given.ok_or_else(|| Rejection::MissingValue { what, wanted: wanted.clone() })?;
    let number = digits(given).filter(|&number| range.contains(number)).and_then(|number| u16::try_from(number).ok());
    number.ok_or_else(|| Rejection::WrongValue { what, given: given.into(), wanted })
}

fn choice<'a>(given: Option<&str>, choices: &'a [(String, u16)]) -> Result<&'a (String, u16), Rejection> {
    let given = given.unwrap_or_default();
    let meant = match given.to_ascii_lowercase().as_str() {
        "true" => "on".into(),
        "false" => "off".into(),
        other => digits(other).map_or_else(|| other.into(), |number| number.to_string()),
    };
    choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&meant)).ok_or_else(|| {
        let words: Vec<&str> = choices.iter().map(|(word, _)| word.as_str()).collect();
        Rejection::WrongValue { what: "the value", given: given.into(), wanted: format!("one of {}", words.join(", ")) }
    })
}

fn clock(
    given: Option<&str>,
    fields: &[ClockField],
    years: Range,
    context: &Context<'_>,
) -> Result<(Vec<u16>, String), Rejection> {
    let zone = context.zone.ok_or(Rejection::NoTimeZone)?;
    let wanted = "nothing for now, or a time like 2030-01-31T12:00:00Z";
    let wrong = |given: &str| Rejection::WrongValue { what: "the value", given: given.into(), wanted: wanted.into() };
    let time = given.map_or(Ok(context.now), |text| text.parse().map_err(|_| wrong(text)))?;
    let local = zone.to_datetime(time);
    if !u32::try_from(local.year()).is_ok_and(|year| years.contains(year)) {
        return Err(Rejection::WrongYear { year: local.year(), years });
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
