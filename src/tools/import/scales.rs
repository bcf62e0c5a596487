//! What one count of a register is worth.

use super::cells::{self, split_number};
use super::{Entry, Gain, Options, keys};
use crate::text::excerpt;

#[derive(Debug, PartialEq)]
pub struct Measure {
    pub scale: f64,
    pub unit: Option<&'static str>,
}

pub struct Scales {
    gain: Gain,
    /// Where a cell such as `0,1` shows it.
    decimal_mark: Option<char>,
    has_column: bool,
    /// Some factor is above 1, so one below 1 may not follow `gain`.
    is_mixed: bool,
    may_be_exponents: bool,
}

/// A factor that doesn't say which way it works, without the `x` of `x10`.
fn bare(cell: &str) -> Option<&str> {
    let number = cell.trim_start_matches(['x', 'X', '×', '*', ' ']);
    (!number.is_empty() && number.chars().all(|c| c.is_ascii_digit() || ".,Ee-".contains(c)) && number != "-")
        .then_some(number)
}

impl Scales {
    /// The error asks for a flag.
    pub fn new(entries: &[Entry], options: &Options) -> Result<Self, String> {
        let mark = |entry: &Entry| entry.scale.strip_prefix('0')?.chars().next().filter(|c| ".,".contains(*c));
        let decimal_mark = entries.iter().find_map(mark);
        let has_column = entries.iter().any(|entry| !entry.scale.is_empty());
        let may_be_exponents = entries.iter().any(|entry| cells::is_among(&entry.scale, "-3|-2|-1|2|3"));
        let gain = options.gain.unwrap_or(Gain::Multiply);
        let mut scales = Self { gain, decimal_mark, has_column, is_mixed: false, may_be_exponents };
        let mut factors = entries.iter().filter_map(|entry| Some((scales.number(bare(&entry.scale)?).ok()?, entry)));
        let large = factors.find(|(factor, _)| factor.abs() > 1.0).map(|(factor, entry)| (factor, entry.place()));
        scales.is_mixed = large.is_some();
        let Some((factor, place)) = large.filter(|_| options.gain.is_none()) else { return Ok(scales) };
        let (divided, multiplied) = (2300.0 / factor, 2300.0 * factor);
        Err(format!(
            "the gain's direction is ambiguous: with {factor} ({place}), a register that holds 2300 may mean {divided} \
             or {multiplied}; give --gain divide or --gain multiply"
        ))
    }

    fn number(&self, text: &str) -> Result<f64, String> {
        let mut plain = text.replace(',', ".");
        if let Some(digits) = plain.strip_suffix(".000").filter(|digits| !digits.starts_with('0')) {
            let mark =
                self.decimal_mark.ok_or_else(|| format!("`{}` may be {digits} or {digits}000", excerpt(text)))?;
            plain = if text.contains(mark) { digits.into() } else { format!("{digits}000") };
        }
        let number = plain.parse().ok().filter(|number: &f64| (1e-9..=1e9).contains(&number.abs()));
        number.ok_or_else(|| format!("`{}` is not one scale", excerpt(text)))
    }

    fn factor(&self, cell: &str) -> Result<f64, String> {
        let divisor = cell.strip_prefix("1/").or_else(|| cell.strip_prefix(['/', '÷']));
        divisor.map_or_else(|| self.number(cell), |divisor| Ok(1.0 / self.number(divisor.trim())?))
    }

    /// What the scale's column says, unless the cell has a unit too.
    fn gain(&self, cell: &str, checks: &mut Vec<String>) -> Result<f64, String> {
        let Some(number) = bare(cell).map(|number| self.number(number)).transpose()? else { return self.factor(cell) };
        checks.extend(self.may_be_exponents.then(|| format!("the scale `{cell}` may be an exponent, or decimals")));
        if self.gain == Gain::Divide && self.is_mixed && number < 1.0 {
            checks.push(format!("the gain `{cell}` is taken to multiply"));
            return Ok(number);
        }
        Ok(if self.gain == Gain::Divide { 1.0 / number } else { number })
    }

    /// `remark` is a resolution from the remarks. The error says why the row is doubtful.
    pub fn measure(&self, entry: &Entry, remark: &str, checks: &mut Vec<String>) -> Result<Measure, String> {
        let has_unit = cells::unit(split_number(&entry.scale).1).is_some();
        let scale_cell = Some(entry.scale.as_str()).filter(|cell| !cell.is_empty() && !has_unit);
        let (mut scale, mut unit) = (scale_cell.map(|cell| self.gain(cell, checks)).transpose()?, None);
        for cell in [if has_unit { &entry.scale } else { "" }, entry.unit.trim_matches('-'), remark] {
            let (number, words) = split_number(cell.trim_matches(['(', ')', '[', ']']));
            // A bare C is a phase anywhere but here.
            let word = if words == "C" { "°C" } else { words };
            let in_both_languages =
                word.split_once(' ').and_then(|(a, b)| cells::unit(a).filter(|it| cells::unit(b) == Some(*it)));
            let known = cells::unit(word).or(in_both_languages);
            let per_count = (!number.is_empty()).then(|| self.factor(number)).transpose()?;
            // A spreadsheet keeps `1%` as 0.01.
            let may_be_percent = cell == entry.unit && keys::quantity(&entry.name) != Some("factor");
            let is_bare = per_count.is_some_and(|number| number > 1.0 || number < 1.0 && may_be_percent);
            if words.contains('/') && words.split('/').all(|part| cells::unit(part).is_some()) {
                return Err(format!("it has two units, {}", excerpt(words)));
            } else if scale.zip(per_count).is_some_and(|(a, b)| a != b) || unit.zip(known).is_some_and(|(a, b)| a != b)
            {
                checks.push(format!("`{cell}` contradicts another cell"));
            } else if known.is_none() && (!words.is_empty() || is_bare) {
                checks.push(format!("the unit `{cell}` is not in the vocabulary"));
            }
            (scale, unit) = (scale.filter(|&scale| scale != 1.0).or(per_count).or(scale), unit.or(known));
        }
        let is_a_quantity = entry.bit.is_empty() && entry.remarks.is_empty() && keys::quantity(&entry.name).is_some();
        if scale.is_none() && if unit.is_some() { self.has_column } else { is_a_quantity } {
            checks.push("it has no scale, so 1 is taken".into());
        }
        let scale = scale.unwrap_or(1.0) * unit.map_or(1.0, |(_, factor)| factor);
        Ok(Measure { scale: format!("{scale:.11e}").parse().unwrap_or(scale), unit: unit.map(|(unit, _)| unit) })
    }
}
