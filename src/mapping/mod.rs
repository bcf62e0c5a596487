//! Mappings: the YAML files that describe a family of UPSs, and the decoding of registers into values.
//!
//! [`load`] parses a file into a [`spec::MappingSpec`], merges that with the built-in mapping that it `extends`
//! (`extend.rs`, `merge.rs`), and compiles the result into a [`Mapping`] (`compile/`). A mapping has the family's
//! [`Command`]s and one [`Layout`] for each model. A layout holds the model's [`Point`]s, and a key has the same
//! [`Slot`] in every layout.
//!
//! At run time, [`Register::decode`] turns the registers of a reply into a [`Value`]. A [`Scope`] then evaluates
//! computed points and rules, which are [`Expr`]s, from those values.

mod catalogue;
mod cell;
mod command;
mod compile;
mod equality;
mod expr;
mod extend;
mod keywords;
mod kind;
mod layout;
mod line;
mod merge;
mod point;
mod register;
mod relabel;
mod scope;
pub mod spec;
#[cfg(test)]
mod tests;
mod thresholds;
pub mod value;
pub mod vocabulary;
mod whole_table;

use std::sync::Arc;
use std::time::Duration;

use crate::modbus::{MAX_BITS, Table};
use crate::text::{InputError, Range, excerpt, suggest};

pub use catalogue::{MAX_FILE_BYTES, built_in_names, example_name, from_text, is_built_in, load};
pub use cell::{Cell, Ref, Slot};
pub use command::{Command, Function, Input, Write, amount, counts_of};
pub use compile::is_valid_key;
pub use expr::Expr;
pub use keywords::{Class, ClockField, CommandClass, Format, Severity, Show, ShutdownReason, Status, WellKnownAlarm};
pub use kind::Kind;
pub use layout::{Layout, Points, Rules};
pub use line::{Baud, DataBits, Line, Mode, Parity, StopBits};
pub use point::{Point, Source};
pub use register::{Addressing, Register, Window};
pub use scope::{Inputs, Scope};
pub use thresholds::{ChargeThreshold, RuntimeThreshold, Threshold, Thresholds, ThresholdsSpec};
pub use value::Value;
pub use whole_table::WholeTable;

/// The default for [`Mapping::tries`].
pub const DEFAULT_TRIES: u32 = 3;

/// A validated mapping.
#[derive(Debug)]
pub struct Mapping {
    pub name: String,
    pub description: String,
    /// Whether the mapping rests on documents alone, with no program that has read such a UPS to compare it with.
    pub is_experimental: bool,
    pub manufacturer: String,
    pub line: Line,
    pub unit: u8,
    pub supported: Supported,
    pub timeout: Duration,
    pub periods: Periods,
    pub max_registers: u16,
    pub gap: Duration,
    pub gap_bytes: usize,
    /// The number of failed requests in a row after which a block is unknown, or the UPS is offline.
    pub tries: u32,
    /// Whether a request meant for another family may harm a UPS of this one.
    pub is_fragile: bool,
    /// The ranges that a read may cover, the whole tables included.
    pub readable: Vec<(Table, Range)>,
    pub whole_tables: Vec<WholeTable>,
    /// The numbers that the mapping may use for wire address 0, the likeliest first. Never empty.
    pub address_bases: Vec<u32>,
    pub battery_low: Thresholds,
    pub identity: Vec<Check>,
    pub commands: Vec<Arc<Command>>,
    /// The point whose label picks one of `models`.
    pub model_point: Option<Slot>,
    pub models: Vec<Arc<Layout>>,
    /// The points that all models share. In a mapping with no models, this is the only layout.
    pub common: Arc<Layout>,
    /// The layout for a UPS whose model is not in `models`: only the points that are right for any model.
    pub unlisted: Arc<Layout>,
    pub simulator: spec::SimulatorSpec,
    /// Warnings about settings that are valid, but probably not what the file's author meant.
    pub warnings: Vec<InputError>,
}

impl Mapping {
    pub fn model(&self, label: &str) -> Result<&Arc<Layout>, NoSuchModel> {
        let nearest = || suggest(label, self.models.iter().map(|layout| layout.label.as_str()));
        let found = self.models.iter().find(|layout| layout.label == label);
        found.ok_or_else(|| NoSuchModel { mapping: self.name.clone(), label: excerpt(label), nearest: nearest() })
    }

    pub fn is_unlisted(&self, layout: &Arc<Layout>) -> bool {
        !self.models.is_empty() && Arc::ptr_eq(layout, &self.unlisted)
    }

    /// The layout of each model, or the only layout if the mapping has no models.
    pub fn layouts(&self) -> &[Arc<Layout>] {
        if self.models.is_empty() { std::slice::from_ref(&self.common) } else { &self.models }
    }

    /// The [`Point::locations`] of all points of all models.
    pub fn registers(&self) -> impl Iterator<Item = (&Register, u8, std::ops::Range<u32>)> {
        self.layouts().iter().flat_map(|layout| layout.all()).flat_map(|(_, point)| point.locations())
    }

    pub fn readable_addresses(&self) -> impl Iterator<Item = (Table, u32)> {
        self.readable.iter().flat_map(|(table, range)| (range.first..=range.last).map(|address| (*table, address)))
    }

    pub fn whole_table_at(&self, table: Table, address: u32) -> Option<&WholeTable> {
        self.whole_tables.iter().find(|whole| whole.contains(table, address))
    }

    /// Whether the model follows from the readings, and so may be unknown for a while on the right device.
    pub fn computes_model(&self) -> bool {
        self.model_point.and_then(|slot| self.common.ups.get(slot)).is_some_and(|point| point.register().is_none())
    }

    /// What follows the mapping's name wherever people read it.
    pub fn mark(&self) -> &'static str {
        if self.is_experimental { " (experimental)" } else { "" }
    }

    pub fn marked_name(&self) -> String {
        format!("`{}`{}", self.name, self.mark())
    }

    /// The most registers or bits that one read may cover.
    pub fn longest_read(&self, table: Table) -> u16 {
        if table.holds_bits() { MAX_BITS.min(self.max_registers * 16) } else { self.max_registers }
    }

    /// The idle time that the family needs after each reply. `gap` is the user's setting, which replaces the mapping's.
    pub fn inter_frame_delay(&self, line: Line, gap: Option<Duration>) -> Duration {
        line.wire_time(self.gap_bytes).max(gap.unwrap_or(self.gap))
    }

    /// The number of tries for a device that has not answered yet. A family that needs more `tries` gets more, so that
    /// it is as likely to be found as another family is with one try.
    pub fn probe_tries(&self) -> u32 {
        self.tries / DEFAULT_TRIES
    }

    pub fn command(&self, name: &str) -> Option<&Arc<Command>> {
        self.commands.iter().find(|command| command.name == name)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("`{mapping}` has no model `{label}`; {nearest}")]
pub struct NoSuchModel {
    mapping: String,
    label: String,
    nearest: String,
}

/// The line settings that a family can be set to, its default first.
#[derive(Debug, PartialEq)]
pub struct Supported {
    pub bauds: Vec<u32>,
    pub modes: Vec<Mode>,
    pub parities: Vec<Parity>,
}

/// A condition that must hold, and its description for messages.
#[derive(Debug, PartialEq)]
pub struct Check {
    pub expr: Expr,
    pub says: String,
}

/// How often each [`Class`] is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Periods([Duration; 4]);

impl Default for Periods {
    fn default() -> Self {
        Self([200, 1000, 2000, 30_000].map(Duration::from_millis))
    }
}

impl Periods {
    /// The polling period of `class`. [`Class::Once`] is retried at the period of [`Class::Modules`] until it has
    /// values.
    pub fn of(&self, class: Class) -> Duration {
        self.0[class.min(Class::Modules) as usize]
    }

    pub fn is_any_shorter_than(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).any(|(own, other)| *own < other)
    }

    pub fn with(mut self, given: &spec::PollSpec) -> Self {
        for (period, given) in self.0.iter_mut().zip([given.status, given.alarms, given.measurements, given.modules]) {
            *period = given.map_or(*period, |given| given.0);
        }
        self
    }
}
