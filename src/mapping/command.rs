//! A write that a family offers.

use std::time::Duration;

use super::spec::EffectSpec;
use super::vocabulary::{CommandTerm, published_unit};
use super::{Check, ClockField, CommandClass, Slot};
use crate::text::Range;

/// What a command takes from its caller.
#[derive(Debug, PartialEq)]
pub enum Input {
    /// Nothing; it writes this.
    Fixed(u16),
    /// A whole number. Of several ranges, the one that holds the present value counts.
    Number(Vec<Range>),
    Choice(Vec<(String, u16)>),
    /// A delay, and a second one until the restart.
    Restart {
        delay: Range,
        restart_after: Range,
    },
    Clock {
        fields: Vec<ClockField>,
        years: Range,
    },
}

#[derive(Debug, PartialEq)]
pub struct Command {
    pub name: String,
    /// For people.
    pub title: String,
    pub term: Option<&'static CommandTerm>,
    pub address: u32,
    pub input: Input,
    pub unit: Option<String>,
    pub requires: Vec<Check>,
    pub read_back: Option<Slot>,
    pub note: Option<String>,
    pub effect: EffectSpec,
}

impl Command {
    /// Only the vocabulary can make a command less than guarded.
    pub fn class(&self) -> CommandClass {
        self.term.map_or(CommandClass::Guarded, |term| term.class)
    }

    /// The commands that this one calls off.
    pub fn cancels(&self) -> &[String] {
        self.term.map_or(&[], |term| &term.cancels)
    }

    /// What one count of its value is worth, if its unit is one of time.
    pub fn seconds_per_step(&self) -> Option<u64> {
        let (unit, factor) = published_unit(self.unit.as_deref()?)?;
        (unit == "s" && factor >= 1.0).then_some(factor as u64)
    }

    /// How long after a write of `words` the UPS acts; `None` if the mapping doesn't tell.
    pub fn delay(&self, words: &[u16]) -> Option<Duration> {
        match self.input {
            Input::Fixed(_) => Some(Duration::ZERO),
            Input::Number(_) | Input::Restart { .. } => {
                Some(Duration::from_secs(u64::from(*words.first()?) * self.seconds_per_step()?))
            }
            Input::Choice(_) | Input::Clock { .. } => None,
        }
    }

    /// The keys of the payload that a caller must fill in.
    pub fn fields(&self) -> &'static [&'static str] {
        match self.input {
            Input::Fixed(_) | Input::Clock { .. } => &[],
            Input::Number(_) | Input::Choice(_) => &["value"],
            Input::Restart { .. } => &["value", "restart_after"],
        }
    }

    /// How many registers it writes.
    pub fn length(&self) -> usize {
        match &self.input {
            Input::Restart { .. } => 2,
            Input::Clock { fields, .. } => fields.len(),
            Input::Fixed(_) | Input::Number(_) | Input::Choice(_) => 1,
        }
    }
}
