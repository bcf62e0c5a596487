//! Compiles a mapping's commands.

use super::names::{Usage, check_word};
use super::table::PointTable;
use super::{Compiled, Context, checks};
use crate::mapping::spec::CommandSpec;
use crate::mapping::{Command, Input, Ref, Slot};
use crate::text::{Located, Range, key_in_words};

/// These already mean something under `commands` or `command/`.
const TAKEN: [&str; 5] = ["arm", "routine", "settings", "guarded", "none"];

pub fn command(name: &str, spec: &Located<CommandSpec>, table: &PointTable, context: &Context) -> Compiled<Command> {
    let fault = |cause: String| spec.place.error(format!("command `{name}`: {cause}"));
    check_word(name, "command's name").map_err(fault)?;
    if TAKEN.contains(&name) {
        return Err(fault("the bridge uses this name itself; choose another".into()));
    }
    // A name that joins the vocabulary must not unguard a user's older command, or offer it to NUT as ours.
    let is_ours = context.is_built_in || spec.place.file != context.file.file;
    let term = context.vocabulary.commands.get(name);
    let term = term.filter(|term| is_ours || term.is_reserved);
    let title = spec.name.as_deref().or(term.and_then(|term| term.name.as_deref()));
    Ok(Command {
        name: name.into(),
        title: title.map_or_else(|| key_in_words(name), String::from),
        term,
        address: spec.write.0 as u32,
        input: input(spec).map_err(fault)?,
        unit: spec.unit.as_deref().map(String::from),
        requires: checks(&spec.requires, table, Usage::Requirement)?,
        read_back: spec.read_back.as_deref().map(|key| read_back(key, table)).transpose().map_err(fault)?,
        note: spec.note.as_deref().map(String::from),
        effect: spec.simulate.clone().unwrap_or_default(),
    })
}

fn input(spec: &CommandSpec) -> Result<Input, String> {
    let takes: &[Range] = spec.takes.as_ref().map_or(&[], |takes| &takes.0);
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

fn read_back(key: &str, table: &PointTable) -> Result<Slot, String> {
    let is_one_register = |reference: &Ref| {
        let forms = table.entries.get(reference).map_or(&[][..], |entry| &entry.forms);
        forms.iter().all(|(_, point)| point.register().is_some_and(|register| register.length == 1))
    };
    match table.names.find(key, false).filter(is_one_register) {
        Some(Ref::Ups(slot)) => Ok(slot),
        _ => Err(format!("`read_back` must name a point of one register, and `{key}` is none")),
    }
}
