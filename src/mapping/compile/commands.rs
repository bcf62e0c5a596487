//! Compiles a mapping's commands.

use super::names::{Usage, check_name};
use super::table::PointTable;
use super::{Compiled, checks};
use crate::mapping::command::Packing;
use crate::mapping::spec::{CommandSpec, WriteSpec};
use crate::mapping::vocabulary::VOCABULARY;
use crate::mapping::{Command, Function, Input, Ref, Slot, Write, counts_of};
use crate::text::{Bounds, Located, Place, Range, Whole, key_in_words};

/// Names that already have a meaning under `commands` or `command/`.
const RESERVED: [&str; 5] = ["arm", "routine", "settings", "guarded", "none"];
/// The limit on a command's writes. Polling waits for a command, so this bounds how long an outage can go undetected.
const MAX_WRITES: usize = 8;
const SCALES: std::ops::RangeInclusive<f64> = 0.001..=3600.0;

pub fn command(name: &str, spec: &Located<CommandSpec>, table: &PointTable) -> Compiled<Command> {
    let error = |cause: String| spec.place.error(format!("command `{name}`: {cause}"));
    check_name(name, "command's name").map_err(error)?;
    if RESERVED.contains(&name) {
        return Err(error("the bridge uses this name itself; choose another".into()));
    }
    let term = match (VOCABULARY.commands.get(name), spec.common.map(|common| common.0)) {
        (None, Some(true)) => {
            return Err(error("the vocabulary has no such command; correct its name, or leave `common` out".into()));
        }
        (_, Some(false)) => None,
        (term, _) => term,
    };
    let title = spec.name.as_deref().or(term.and_then(|term| term.name.as_deref()));
    if spec.before.len() + spec.after.len() >= MAX_WRITES {
        return Err(error(format!("it has more than {MAX_WRITES} writes; split it into two commands")));
    }
    let fixed = |writes: &[WriteSpec]| writes.iter().map(fixed_write).collect::<Result<Vec<_>, _>>().map_err(error);
    let scale = scale(spec).map_err(error)?;
    let input = input(spec, scale).map_err(error)?;
    Ok(Command {
        name: name.into(),
        title: title.map_or_else(|| key_in_words(name), String::from),
        term,
        address: spec.write.0 as u32,
        function: function(spec.function, &input).map_err(error)?,
        before: fixed(&spec.before)?,
        after: fixed(&spec.after)?,
        packing: packing(spec, &input).map_err(error)?,
        input,
        scale,
        unit: spec.unit.as_deref().map(String::from),
        requires: checks(&spec.requires, table, Usage::Requirement)?,
        read_back: spec
            .read_back
            .as_deref()
            .map(|key| read_back(key, &spec.place, table))
            .transpose()
            .map_err(error)?,
        note: spec.note.as_deref().map(String::from),
        effect: spec.simulate.clone().unwrap_or_default(),
    })
}

fn fixed_write(spec: &WriteSpec) -> Result<Write, String> {
    let word = spec.value.0 as u16;
    Ok(Write {
        function: function(spec.function, &Input::Fixed(word))?,
        address: spec.write.0 as u32,
        words: vec![word],
    })
}

fn function(given: Option<Whole<5, 16>>, input: &Input) -> Result<Function, String> {
    let is_single = input.length() == 1;
    let is_on_or_off = input.values().iter().all(|values| values.last <= 1);
    match given.map(|function| function.0) {
        Some(5) if is_single && is_on_or_off => Ok(Function::Coil),
        Some(5) => Err("function 5 writes one coil, whose value is 0 or 1; 1 goes out as 0xFF00".into()),
        Some(6) | None if is_single => Ok(Function::Register),
        Some(6) => Err("function 6 writes one register, and this command has several; leave `function` out".into()),
        Some(16) | None => Ok(Function::Registers),
        Some(other) => Err(format!("`function` is {other}; use 5, 6 or 16, which is 0x10")),
    }
}

fn scale(spec: &CommandSpec) -> Result<f64, String> {
    match spec.scale {
        None => Ok(1.0),
        Some(_) if spec.takes.is_none() || spec.clock.is_some() => {
            Err("only a number from `takes` has a `scale`".into())
        }
        Some(scale) if SCALES.contains(&scale.value) => Ok(scale.value),
        Some(_) => Err(format!("its `scale` must be {} to {}; use 0.1 for tenths", SCALES.start(), SCALES.end())),
    }
}

fn packing(spec: &CommandSpec, input: &Input) -> Result<Packing, String> {
    let constant = spec.constant.map_or(0, |constant| constant.0 as u16);
    let Some(bits) = spec.bits else {
        if spec.constant.is_some() {
            return Err("a `constant` needs `bits` for the value".into());
        }
        return Ok(Packing::default());
    };
    if bits.last > 15 || input.length() > 1 || spec.function.is_some_and(|function| function.0 == 5) {
        return Err("`bits` are those of one register, from 0 to 15".into());
    }
    let most = bits.mask() >> bits.first;
    if input.values().iter().any(|values| values.last > most) {
        return Err(format!("bits {bits} hold at most {most}"));
    }
    if u32::from(constant) & bits.mask() != 0 {
        return Err(format!("the `constant` lies in bits {bits}, which are the value's"));
    }
    Ok(Packing { shift: bits.first, constant })
}

fn in_counts(Bounds([first, last]): Bounds, scale: f64) -> Result<Range, String> {
    let counts = |bound: f64| {
        counts_of(bound, scale).ok_or_else(|| {
            format!("`takes` has {bound}, but the register counts in steps of {scale}; correct it, or `scale`")
        })
    };
    Ok(Range { first: counts(first)?, last: counts(last)? })
}

fn input(spec: &CommandSpec, scale: f64) -> Result<Input, String> {
    let takes = spec.takes.iter().flat_map(|takes| &takes.0).map(|&bounds| in_counts(bounds, scale));
    let takes: &[Range] = &takes.collect::<Result<Vec<_>, _>>()?;
    if takes.iter().chain(&spec.restart_after).any(|range| range.last > 0xFFFF) {
        return Err("a register holds at most 65535".into());
    }
    match (spec.value, takes, &spec.choices, spec.restart_after, &spec.clock) {
        (Some(value), [], None, None, None) => Ok(Input::Fixed(value.0 as u16)),
        (None, [_, _, ..], None, None, None) if spec.read_back.is_none() => {
            Err("several ranges need `read_back`, whose value chooses among them".into())
        }
        (None, [_, ..], None, None, None) => Ok(Input::Number(takes.to_vec())),
        (None, [], Some(choices), None, None) if !choices.is_empty() => {
            Ok(Input::Choice(choices.iter().map(|(word, value)| (word.clone(), value.0 as u16)).collect()))
        }
        (None, &[delay], None, Some(restart_after), None) => Ok(Input::Restart { delay, restart_after }),
        (None, [] | [_], None, None, Some(fields)) if (1..=6).contains(&fields.len()) => {
            let years = takes.first().copied().unwrap_or(Range { first: 2000, last: 2099 });
            Ok(Input::Clock { fields: fields.clone(), years })
        }
        _ => Err("give exactly one of `value`, `takes` (alone, or with `restart_after`), `choices` and `clock`".into()),
    }
}

fn read_back(key: &str, place: &Place, table: &PointTable) -> Result<Slot, String> {
    let is_one_register = |reference: &Ref| {
        let variants = table.entries.get(reference).map_or(&[][..], |entry| &entry.variants);
        variants.iter().all(|(_, point)| point.register().is_some_and(|register| register.length == 1))
    };
    let in_module = false;
    match table.names.find_for(key, in_module, place).filter(is_one_register) {
        Some(Ref::Ups(slot)) => Ok(slot),
        _ => Err(format!("`read_back` must name a point of one register, and `{key}` is not such a point")),
    }
}
