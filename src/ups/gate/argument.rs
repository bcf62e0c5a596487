//! Validates a client's values and encodes them as register counts. Nothing is clamped, rounded or wrapped.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::rejection::Rejection;
use crate::mapping::{ClockField, Command, Input, amount, counts_of};
use crate::text::Range;
use crate::ups::Snapshot;
use crate::ups::arming::Arguments;

pub struct Context<'a> {
    pub snapshot: &'a Snapshot,
    pub zone: Option<&'a TimeZone>,
    pub now: Timestamp,
}

impl Arguments {
    /// Returns the counts to write, and the value as normalised text.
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
                let range = present_range(command, ranges, context.snapshot)?;
                number("the value", value, range, command.scale, unit).map(|(counts, text)| (vec![counts], text))
            }
            Input::Choice(choices) => choice(value, choices).map(|(word, raw)| (vec![*raw], word.clone())),
            Input::Restart { delay, restart_after } => {
                let (delay, text) = number("`value`", value, *delay, command.scale, unit)?;
                let (pause, _) = number("`restart_after`", self.restart_after.as_deref(), *restart_after, 1.0, unit)?;
                Ok((vec![delay, pause], text))
            }
            Input::Clock { fields, years } => clock(value, fields, *years, context),
        }
    }

    /// Validates the values that are given, and returns them as normalised text.
    pub fn checked(&self, command: &Command, context: &Context<'_>) -> Result<Self, Rejection> {
        let Input::Restart { delay, restart_after } = &command.input else {
            return Ok(Self { value: Some(self.encode(command, context)?.1), restart_after: None });
        };
        let check = |what, given: &Option<String>, range: &Range, scale| match given {
            None => Ok(None),
            Some(given) => {
                number(what, Some(given), *range, scale, command.unit.as_deref()).map(|(_, text)| Some(text))
            }
        };
        Ok(Self {
            value: check("`value`", &self.value, delay, command.scale)?,
            restart_after: check("`restart_after`", &self.restart_after, restart_after, 1.0)?,
        })
    }
}

/// The allowed range. Of several, the one that holds the present setting applies: the rest are for other batteries.
pub fn present_range(command: &Command, ranges: &[Range], snapshot: &Snapshot) -> Result<Range, Rejection> {
    if let [only] = ranges {
        return Ok(*only);
    }
    let present = command.read_back.and_then(|slot| snapshot.value_at(0, slot).as_number());
    let present = present.ok_or(Rejection::SettingUnknown)?;
    let bound = |counts| amount(counts, command.scale).as_number();
    let holds = |range: &&Range| (bound(range.first)..=bound(range.last)).contains(&Some(present));
    ranges.iter().find(holds).copied().ok_or(Rejection::SettingUndocumented(present))
}

/// Parses a whole number: digits, with only zeros after a decimal point.
fn parse_whole(text: &str) -> Option<u32> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_plain = whole.bytes().all(|byte| byte.is_ascii_digit()) && fraction.bytes().all(|byte| byte == b'0');
    if is_plain { whole.parse().ok() } else { None }
}

/// Returns the counts of a plain decimal number, and the number as normalised text.
fn number(
    what: &'static str,
    given: Option<&str>,
    range: Range,
    scale: f64,
    unit: Option<&str>,
) -> Result<(u16, String), Rejection> {
    let unit = unit.map(|unit| format!(" ({unit})")).unwrap_or_default();
    let [first, last, step] = [range.first, range.last, 1].map(|counts| amount(counts, scale));
    let wanted = if scale == 1.0 {
        format!("a whole number from {first} to {last}{unit}")
    } else {
        format!("a number from {first} to {last}{unit}, in steps of {step}")
    };
    let given = given.ok_or_else(|| Rejection::MissingValue { what, wanted: wanted.clone() })?;
    let is_plain = given.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let counts =
        if scale == 1.0 { parse_whole(given) } else { given.parse().ok().and_then(|given| counts_of(given, scale)) };
    let counts =
        counts.filter(|&counts| is_plain && range.contains(counts)).and_then(|counts| u16::try_from(counts).ok());
    let counts = counts.ok_or_else(|| Rejection::WrongValue { what, given: given.into(), wanted })?;
    Ok((counts, amount(counts.into(), scale).to_string()))
}

fn choice<'a>(given: Option<&str>, choices: &'a [(String, u16)]) -> Result<&'a (String, u16), Rejection> {
    let given = given.unwrap_or_default();
    let normalised = match given.to_ascii_lowercase().as_str() {
        "true" => "on".into(),
        "false" => "off".into(),
        other => parse_whole(other).map_or_else(|| other.into(), |number| number.to_string()),
    };
    choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&normalised)).ok_or_else(|| {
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
