//! Parses a row's scale and unit, which may be in the scale column, the unit column or the remarks.

use super::cells::{self, TypeClass};
use super::{Entry, Gain, Options, keys};
use crate::text::excerpt;

#[derive(Debug, PartialEq)]
pub struct Scaling {
    pub scale: f64,
    pub unit: Option<&'static str>,
}

/// How the vendor's table writes its scales.
pub struct ScaleParser {
    gain: Gain,
    /// The table's decimal separator, if a cell such as `0,1` shows it. This decides whether `1,000` is 1 or 1000.
    decimal_mark: Option<char>,
    has_scale_column: bool,
    /// Whether any factor is above 1. In such a table, `--gain divide` is not applied to a factor below 1.
    has_factor_above_1: bool,
    may_be_exponents: bool,
}

/// The number in a cell that doesn't show whether to multiply or divide: `10`, or `x10`, but not `/10`.
fn bare_factor(cell: &str) -> Option<&str> {
    let number = cell.trim_start_matches(['x', 'X', '×', '*', ' ']);
    (!number.is_empty() && number.chars().all(|c| c.is_ascii_digit() || ".,Ee-".contains(c)) && number != "-")
        .then_some(number)
}

/// Splits `0.1V` into its number and its unit. A number after the unit counts only if it clearly makes a count smaller
/// than the unit, as in `A/10` and `V*0.1`: vendors write `V*10` for tenths and for tens alike.
fn split_number(text: &str) -> (&str, &str) {
    let after_unit = text.rfind(['/', '÷', '*', '×', 'x']).and_then(|at| {
        let (unit, factor) = text.split_at(at);
        let number = factor.trim_start_matches(['/', '÷', '*', '×', 'x', ' ']);
        let is_divisor = factor.starts_with(['/', '÷']);
        let is_clear = bare_factor(number).is_some() && is_divisor != number.starts_with('0');
        cells::parse_unit(unit.trim()).filter(|_| is_clear)?;
        Some((if is_divisor { factor } else { number }, unit.trim()))
    });
    after_unit.unwrap_or_else(|| cells::split_number(text))
}

/// The scale that the row's number of decimal places stands for. A float has its own decimal point.
fn scale_of_decimals(entry: &Entry) -> Result<Option<f64>, String> {
    let is_float = cells::parse_type(&entry.data_type).is_some_and(|it| it.class == Some(TypeClass::Float));
    if entry.decimals.is_empty() || is_float {
        return Ok(None);
    }
    let places =
        entry.decimals.trim_end_matches(".0").trim_end_matches('位').parse::<u8>().ok().filter(|places| *places <= 9);
    let places = places.ok_or_else(|| format!("`{}` is not a number of decimal places", excerpt(&entry.decimals)))?;
    Ok(Some(1.0 / 10_f64.powi(places.into())))
}

impl ScaleParser {
    /// Fails if a factor above 1 may either multiply or divide, and `--gain` is not given.
    pub fn new(entries: &[Entry], options: &Options) -> Result<Self, String> {
        let mark = |entry: &Entry| entry.scale.strip_prefix('0')?.chars().next().filter(|c| ".,".contains(*c));
        let decimal_mark = entries.iter().find_map(mark);
        let has_scale_column = entries.iter().any(|entry| !entry.scale.is_empty());
        let may_be_exponents = entries.iter().any(|entry| cells::is_one_of(&entry.scale, "-3|-2|-1|2|3"));
        let gain = options.gain.unwrap_or(Gain::Multiply);
        let mut scales = Self { gain, decimal_mark, has_scale_column, has_factor_above_1: false, may_be_exponents };
        let mut factors =
            entries.iter().filter_map(|entry| Some((scales.number(bare_factor(&entry.scale)?).ok()?, entry)));
        let large = factors.find(|(factor, _)| factor.abs() > 1.0).map(|(factor, entry)| (factor, entry.place()));
        scales.has_factor_above_1 = large.is_some();
        let (Some((factor, place)), None) = (large, options.gain) else { return Ok(scales) };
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

    /// Parses a number or a fraction (`1/10`, `/10`) as a multiplier.
    fn factor(&self, cell: &str) -> Result<f64, String> {
        let divisor = cell.strip_prefix("1/").or_else(|| cell.strip_prefix(['/', '÷']));
        divisor.map_or_else(|| self.number(cell), |divisor| Ok(1.0 / self.number(divisor.trim())?))
    }

    /// The multiplier for a cell of the scale column that has no unit in it.
    fn parse_scale_cell(&self, cell: &str, checks: &mut Vec<String>) -> Result<f64, String> {
        let Some(number) = bare_factor(cell).map(|number| self.number(number)).transpose()? else {
            return self.factor(cell);
        };
        if self.may_be_exponents {
            checks.push(format!("the scale `{cell}` may be an exponent, or decimals"));
        }
        if self.gain == Gain::Divide && self.has_factor_above_1 && number < 1.0 {
            checks.push(format!("the gain `{cell}` is taken to multiply"));
            return Ok(number);
        }
        Ok(if self.gain == Gain::Divide { 1.0 / number } else { number })
    }

    /// Combines the row's scale and unit cells with the `resolution` from its remarks, which may be empty. The
    /// error is the reason why the row is doubtful.
    pub fn scaling(&self, entry: &Entry, resolution: &str, checks: &mut Vec<String>) -> Result<Scaling, String> {
        let has_unit = cells::parse_unit(split_number(&entry.scale).1).is_some();
        let mut scale =
            if entry.scale.is_empty() || has_unit { None } else { Some(self.parse_scale_cell(&entry.scale, checks)?) };
        let mut unit = None;
        for cell in [if has_unit { &entry.scale } else { "" }, entry.unit.trim_matches('-'), resolution] {
            let (number, words) = split_number(cell.trim_matches(['(', ')', '[', ']']));
            // `parse_unit` rejects a bare C, which in a name is a phase.
            let word = if words == "C" { "°C" } else { words };
            let in_both_languages = word
                .split_once(' ')
                .and_then(|(a, b)| cells::parse_unit(a).filter(|it| cells::parse_unit(b) == Some(*it)));
            let known = cells::parse_unit(word).or(in_both_languages);
            let per_count = if number.is_empty() { None } else { Some(self.factor(number)?) };
            // A spreadsheet stores `1%` as 0.01, so a fraction in the unit column may be a percentage.
            let may_be_percent = cell == entry.unit && keys::quantity(&entry.name) != Some("factor");
            let may_be_misread = per_count.is_some_and(|number| number > 1.0 || number < 1.0 && may_be_percent);
            if words.contains('/') && words.split('/').all(|part| cells::parse_unit(part).is_some()) {
                return Err(format!("it has two units, {}", excerpt(words)));
            } else if scale.zip(per_count).is_some_and(|(a, b)| a != b) || unit.zip(known).is_some_and(|(a, b)| a != b)
            {
                checks.push(format!("`{cell}` contradicts another cell"));
            } else if known.is_none() && (!words.is_empty() || may_be_misread) {
                checks.push(format!("the unit `{cell}` is not in the vocabulary"));
            }
            // The first scale wins, except that a later one replaces a scale of 1.
            if scale.is_none() || scale == Some(1.0) {
                scale = per_count.or(scale);
            }
            unit = unit.or(known);
        }
        if let Some(by_decimals) = scale_of_decimals(entry)? {
            if scale.is_some_and(|scale| scale != by_decimals) {
                checks.push(format!("the decimal places `{}` contradict the scale", entry.decimals));
            }
            scale = scale.filter(|scale| *scale != 1.0).or(Some(by_decimals));
        }
        let is_a_quantity = entry.bit.is_empty() && entry.remarks.is_empty() && keys::quantity(&entry.name).is_some();
        let expects_scale = if unit.is_some() { self.has_scale_column } else { is_a_quantity };
        if scale.is_none() && expects_scale {
            checks.push("it has no scale, so 1 is taken".into());
        }
        let scale = scale.unwrap_or(1.0) * unit.map_or(1.0, |(_, factor)| factor);
        // Round to 12 digits, so that the draft shows no floating-point error.
        Ok(Scaling { scale: format!("{scale:.11e}").parse().unwrap_or(scale), unit: unit.map(|(unit, _)| unit) })
    }
}
