//! A command that a family offers, and the writes that it becomes.

use std::time::Duration;

use super::spec::EffectSpec;
use super::value::{MAX_DECIMALS, decimals_of};
use super::vocabulary::{CommandTerm, published_unit};
use super::{Check, ClockField, CommandClass, Slot, Value};
use crate::modbus::Request;
use crate::text::Range;

/// The Modbus function of a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// Function 05, write single coil.
    Coil,
    /// Function 06, write single register.
    Register,
    /// Function 16, write multiple registers.
    Registers,
}

/// One write request of a command. `address` is as written in the mapping, before the address base is subtracted.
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

/// The position of a value in its register, and the constant that fills the other bits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Packing {
    pub shift: u32,
    pub constant: u16,
}

/// The argument that a command takes. Ranges are in raw register counts.
#[derive(Debug, PartialEq)]
pub enum Input {
    /// No argument: the command always writes this value.
    Fixed(u16),
    /// A number. If there are several ranges, the one that holds the register's current value applies.
    Number(Vec<Range>),
    Choice(Vec<(String, u16)>),
    /// A delay until the shutdown, and a second delay until the restart.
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
    /// The number of registers that the argument fills.
    pub fn length(&self) -> usize {
        match self {
            Self::Restart { .. } => 2,
            Self::Clock { fields, .. } => fields.len(),
            Self::Fixed(_) | Self::Number(_) | Self::Choice(_) => 1,
        }
    }

    /// The raw values that any of the argument's registers can be given.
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
    /// The display name.
    pub title: String,
    pub term: Option<&'static CommandTerm>,
    pub function: Function,
    pub address: u32,
    /// The fixed writes around the one that takes the value.
    pub before: Vec<Write>,
    pub after: Vec<Write>,
    pub input: Input,
    pub unit: Option<String>,
    /// The size of one raw count, in `unit`. `restart_after` is not scaled.
    pub scale: f64,
    pub packing: Packing,
    pub requires: Vec<Check>,
    pub read_back: Option<Slot>,
    pub note: Option<String>,
    pub effect: EffectSpec,
}

impl Command {
    /// The command's class. A command that is not in the vocabulary is always guarded.
    pub fn class(&self) -> CommandClass {
        self.term.map_or(CommandClass::Guarded, |term| term.class)
    }

    /// The commands that this one cancels.
    pub fn cancels(&self) -> &[String] {
        self.term.map_or(&[], |term| &term.cancels)
    }

    /// The command's unit as a duration, if it is a unit of time.
    pub fn time_unit(&self) -> Option<Duration> {
        let (unit, factor) = published_unit(self.unit.as_deref()?)?;
        (unit == "s").then(|| Duration::from_secs_f64(factor))
    }

    /// The duration of one raw count, if the command's unit is a unit of time.
    pub fn time_step(&self) -> Option<Duration> {
        let micros = self.time_unit()?.as_secs_f64() * self.scale * 1e6;
        Some(Duration::from_micros(micros.round() as u64))
    }

    /// The time from sending the command with `counts` until the UPS acts. `None` if the mapping doesn't specify it.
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

    /// All the command's writes, in the order in which they are sent.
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

/// Converts raw register counts to a value in the command's unit.
pub fn amount(counts: u32, scale: f64) -> Value {
    Value::number(f64::from(counts) * scale, decimals_of(scale))
}

/// Converts a value in the command's unit to raw counts. `None` if it is negative or falls between two counts, because
/// rounding would cut the power sooner or later than was asked.
pub fn counts_of(amount: f64, scale: f64) -> Option<u32> {
    let counts = (amount / scale).round();
    // The value may also have been typed as it is displayed, rounded to `MAX_DECIMALS`.
    let accepted = [counts * scale, Value::number(counts * scale, MAX_DECIMALS).as_number()?];
    let is_on_a_count = accepted.iter().any(|value| (value - amount).abs() < 1e-12);
    if is_on_a_count && counts >= 0.0 { Some(counts as u32) } else { None }
}
