//! Tests that compile mappings from text, and check their errors and values.

mod catalogue;
mod corrections;
mod flag_words;
mod forms;
mod refusals;
mod scenes;
mod values;

use super::*;
use crate::mapping::Value;
use crate::text::InputError;

/// Compiles a mapping whose `points` start at line 3. A line with no indent starts another section.
fn compile(points: &str) -> Result<Mapping, InputError> {
    from_text("mine.yaml", &format!("format: 1\npoints:\n  {points}\n"))
}

/// Registers by address, the same in every table. All others are unknown.
struct Registers<'a>(&'a Layout, &'a [(u32, u16)]);

impl Inputs for Registers<'_> {
    fn input(&self, cell: Cell) -> Value {
        let Some(register) = self.0.point_at(cell).and_then(Point::register) else { return Value::Unknown };
        let word = |address| self.1.iter().find(|(known, _)| *known == address).map(|(_, word)| *word);
        let words: Option<Vec<u16>> =
            (register.address_for(cell.module)..).take(register.length.into()).map(word).collect();
        words.map_or(Value::Unknown, |words| register.decode(&words))
    }
}

/// The value as published on the key's topic, or `absent` if the model lacks the key.
fn shown(layout: &Layout, key: &str, registers: &[(u32, u16)]) -> String {
    let scope = Scope { layout, inputs: &Registers(layout, registers), module: 0 };
    let value = layout.ups.find(key).and_then(|(slot, _)| scope.value(Ref::Ups(slot)));
    value.map_or("absent".into(), |value| value.to_string())
}
