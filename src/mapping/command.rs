//! A command that a family offers, and the writes that it becomes.

use std::time::Duration;

use super::spec::EffectSpec;
use super::value::{MAX_DECIMALS, decimals_of};
use super::vocabulary::{CommandTerm, published_unit};
use super::{Check, ClockField, CommandClass, Slot, Value};
use crate::modbus::Request;
use crate::text::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// 05.
    Coil,
    /// 06.
    Register,
    /// 16.
    Registers,
}

/// One request of a command. Its address is the mapping's.
#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    pub function: Function,
    pub address: u32,
    pub words: Vec<u16>,
}

impl Write {
    pub fn request(&self, address_base: u32) -> Option<Request> {
        let address = u16::try_from(self.address.checked_sub(address_base)?).ok()?;
        Some(match self.function {
            Function::Coil => Request::WriteCoil { address, value: *self.words.first()? != 0 },
            Function::Register => Request::WriteRegister { address, value: *self.words.first()? },
            Function::Registers => Request::WriteRegisters { start: address, values: self.words.clone() },
        })
    }
}

/// Where in its register a value goes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Packing {
    pub shift: u32,
    pub constant: u16,
}

/// What a command takes from its caller. Its ranges are in counts of the register.
#[derive(Debug, PartialEq)]
pub enum Input {
    /// Nothing; it writes this.
    Fixed(u16),
    /// A number. Of several ranges, the one that holds the present value counts.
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

impl Input {
    /// How many registers it fills.
    pub fn length(&self) -> usize {
        match self {
            Self::Restart { .. } => 2,
            Self::Clock { fields, .. } => fields.len(),
            Self::Fixed(_) | Self::Number(_) | Self::Choice(_) => 1,
        }
    }

    /// The counts that any of those can get.
    pub fn values(&self) -> Vec<Range> {
        let only = |count: u16| Range { first: count.into(), last: count.into() };
        match self {
            Self::Fixed(count) => vec![only(*count)],
            Self::Number(ranges) => ranges.clone(),
            Self::Choice(choices) => choices.iter().map(|(_, count)| only(*count)).collect(),
            Self::Restart { .. } | Self::Clock { .. } => vec![Range { first: 0, last: 0xFFFF }],
        }
    }
}

#[derive(Debug, PartialEq)]
pub struct Command {
    pub name: String,
    /// For people.
    pub title: String,
    pub term: Option<&'static CommandTerm>,
    pub function: Function,
    pub address: u32,
    /// The fixed writes around the one that takes the value.
    pub before: Vec<Write>,
    pub after: Vec<Write>,
    pub input: Input,
    pub unit: Option<String>,
    /// What one count of the value is worth, in `unit`. `restart_after` is always in whole units.
    pub scale: f64,
    pub packing: Packing,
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

    /// Its unit, if that is one of time.
    pub fn time_unit(&self) -> Option<Duration> {
        let (unit, factor) = published_unit(self.unit.as_deref()?)?;
        (unit == "s").then(|| Duration::from_secs_f64(factor))
    }

    /// What one count of its value is worth, if its unit is one of time.
    pub fn time_step(&self) -> Option<Duration> {
        let micros = self.time_unit()?.as_secs_f64() * self.scale * 1e6;
        Some(Duration::from_micros(micros.round() as u64))
    }

    /// How long after it was sent with `counts` the UPS acts; `None` if the mapping doesn't tell.
    pub fn delay(&self, counts: &[u16]) -> Option<Duration> {
        match self.input {
            Input::Fixed(_) => Some(Duration::ZERO),
            Input::Number(_) | Input::Restart { .. } => Some(self.time_step()? * u32::from(*counts.first()?)),
            Input::Choice(_) | Input::Clock { .. } => None,
        }
    }

    /// The registers that carry `counts`.
    pub fn words(&self, counts: &[u16]) -> Vec<u16> {
        counts.iter().map(|count| count << self.packing.shift | self.packing.constant).collect()
    }

    pub fn write_count(&self) -> usize {
        self.before.len() + 1 + self.after.len()
    }

    /// In the order in which they are sent.
    pub fn writes(&self, counts: &[u16]) -> Vec<Write> {
        let own = Write { function: self.function, address: self.address, words: self.words(counts) };
        [&self.before[..], &[own], &self.after].concat()
    }

    /// The keys of the payload that a caller must fill in.
    pub fn fields(&self) -> &'static [&'static str] {
        match self.input {
            Input::Fixed(_) | Input::Clock { .. } => &[],
            Input::Number(_) | Input::Choice(_) => &["value"],
            Input::Restart { .. } => &["value", "restart_after"],
        }
    }
}

/// So many counts in a caller's unit.
pub fn amount(counts: u32, scale: f64) -> Value {
    Value::number(f64::from(counts) * scale, decimals_of(scale))
}

/// The counts that `amount` is, unless it lies between two. Rounding would cut the power sooner or later than was asked.
pub fn counts_of(amount: f64, scale: f64) -> Option<u32> {
    let counts = (amount / scale).round();
    let spellings = [counts * scale, Value::number(counts * scale, MAX_DECIMALS).as_number()?];
    (spellings.iter().any(|nearest| (nearest - amount).abs() < 1e-12) && counts >= 0.0).then_some(counts as u32)
}
