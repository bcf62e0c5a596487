//! What one count of a register is worth.

use super::cells::{self, split_number};
use super::{Entry, Gain, Options};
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
        let decimal_mark = entries
            .iter()
            .find_map(|entry| entry.scale.strip_prefix('0')?.chars().next().filter(|c| ".,".contains(*c)));
        let has_column = entries.iter().any(|entry| !entry.scale.is_empty());
        let scales = Self { gain: options.gain.unwrap_or(Gain::Multiply), decimal_mark, has_column };
        let factors = || entries.iter().filter_map(|entry| Some((scales.number(bare(&entry.scale)?).ok()?, entry)));
        // Nobody divides by 0.1, so one such row shows that the whole column multiplies.
        let is_open = options.gain.is_none() && factors().all(|(factor, _)| factor.abs() >= 1.0);
        let large =
            factors().find(|(factor, _)| is_open && *factor > 1.0).map(|(factor, entry)| (factor, entry.place()));
        large.map_or(Ok(scales), |(factor, place)| {
            Err(format!(
                "the gain's direction is ambiguous: with {factor} ({place}), a register that holds 2300 may mean {} or {}; \
                 give --gain divide or --gain multiply",
                2300.0 / factor,
                2300.0 * factor
            ))
        })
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
        let divisor = cell.strip_prefix("1/").or_else(|| cell.strip_prefix(['/', '÷'])).map(str::trim);
        match (divisor, bare(cell)) {
            (Some("-"), _) => Ok(1.0),
            (Some(divisor), _) => Ok(1.0 / self.number(divisor)?),
            (None, Some(number)) if self.gain == Gain::Divide => Ok(1.0 / self.number(number)?),
            (None, number) => self.number(number.unwrap_or(cell)),
        }
    }

    /// The error says why the row is doubtful; `checks` gets what is only worth a look.
    pub fn measure(&self, entry: &Entry, checks: &mut Vec<String>) -> Result<Measure, String> {
        let given = |cell: &'_ str| !cell.is_empty() && cell != "-";
        let with_unit = |cell: &str| cells::unit(split_number(cell).1).is_some();
        let in_remarks = cells::resolution_in(&entry.remarks).filter(|_| !given(&entry.scale) && !given(&entry.unit));
        let (scale_cell, unit_cell) = match &in_remarks {
            Some(resolution) => ("", resolution.as_str()),
            None if with_unit(&entry.scale) => ("", entry.scale.as_str()),
            None => (entry.scale.as_str(), entry.unit.as_str()),
        };
        let (per_count, words) = split_number(unit_cell);
        let mut scale = match (given(scale_cell), per_count) {
            (false, "") => 1.0,
            (false, _) => self.number(per_count)?,
            (true, "") => self.factor(scale_cell)?,
            (true, _) if self.number(per_count)? == self.factor(scale_cell)? => self.number(per_count)?,
            (true, _) => return Err(format!("it has two scales, {} and {per_count}", excerpt(scale_cell))),
        };
        let words = words.trim_matches(['(', ')', '[', ']']);
        // A bare C is a phase anywhere but here.
        let known = cells::unit(if words == "C" { "°C" } else { words })
            .or_else(|| words.split(' ').rev().find_map(cells::unit));
        if let Some((_, factor)) = known {
            scale *= factor;
            if self.has_column && scale_cell.is_empty() && per_count.is_empty() {
                checks.push("it has no scale, so 1 is taken".into());
            }
        } else if words.contains('/') && words.split('/').all(|part| cells::unit(part).is_some()) {
            return Err(format!("it has two units, {}", excerpt(words)));
        } else if given(words) {
            checks.push(format!("the unit `{}` is not in the vocabulary", excerpt(words)));
        }
        Ok(Measure { scale: format!("{scale:.11e}").parse().unwrap_or(scale), unit: known.map(|(unit, _)| unit) })
    }
}
