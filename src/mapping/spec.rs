//! A mapping file as it is written. The comments here become the JSON Schema's descriptions.

use std::borrow::Cow;
use std::fmt;

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer};

use super::{
    Baud, Class, ClockField, DataBits, Format, Mode, Parity, Severity, Show, StopBits, ThresholdsSpec, WellKnownAlarm,
};
use crate::modbus::Table;
use crate::text::{Bounds, Factor, Flag, Located, Number, OneOrMany, Period, Range, Text, Whole};

pub const MAX_MODULES: i64 = 64;

pub type Address = Whole<0, 999_999>;
pub type UnitId = Whole<1, 255>;
/// A unit id that may be 0. Some Modbus TCP devices need 0, which on a serial line is a broadcast and gets no reply.
pub type AnyUnitId = Whole<0, 255>;
pub type Timeout = Period<10, 30_000>;
pub type Gap = Period<0, 5000>;
pub type PollPeriod = Period<10, 3_600_000>;
pub type Raw = Whole<-2_147_483_648, 4_294_967_295>;
pub type Word = Whole<0, 65535>;
pub type DoubleWord = Whole<0, 4_294_967_295>;
pub type PointSpecs = IndexMap<String, Located<PointSpec>>;
pub type Settings = IndexMap<String, Located<Text>>;

/// An upsbridge mapping: all that sets one family of UPSs apart.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Mapping")]
pub struct MappingSpec {
    /// Always 1.
    #[expect(dead_code, reason = "parsing it is the check")]
    format: Whole<1, 1>,
    /// The built-in mapping that this file corrects.
    pub extends: Option<Located<Text>>,
    pub name: Option<Text>,
    pub description: Option<Text>,
    /// No program that has read such a UPS confirms the mapping. The bridge says so wherever it names the mapping.
    pub experimental: Option<Flag>,
    pub manufacturer: Option<Text>,
    pub model: Option<Text>,
    pub line: Option<LineSpec>,
    /// The default wait for a reply's first byte.
    pub timeout: Option<Timeout>,
    /// The default inter-frame delay: the pause after each reply.
    pub gap: Option<Gap>,
    /// How many requests in a row must fail before the UPS is offline, or a value unknown.
    pub tries: Option<Whole<3, 20>>,
    /// A request meant for another family may harm it, so `scan` tries it first and stops if it fits.
    pub fragile: Option<Flag>,
    pub poll: Option<PollSpec>,
    pub limits: Option<LimitsSpec>,
    /// The ranges that a read may cover, besides the points' own addresses.
    pub readable: Option<ReadableSpec>,
    /// The tables that must be read whole. Ranges with the same start are the lengths that one table has on different models.
    pub read_whole: Option<Located<ReadableSpec>>,
    /// An expression: the card answers, but has lost its link to the UPS. The UPS is then offline.
    pub no_link: Option<Located<Text>>,
    /// The table's number for wire address 0. The identity check picks among several.
    pub address_base: Option<Located<OneOrMany<Address>>>,
    pub no_data: Option<NoDataSpec>,
    pub battery_low: Option<ThresholdsSpec>,
    /// Tables of codes that points share.
    #[serde(default)]
    pub enums: IndexMap<String, Codes>,
    pub models: Option<Located<ModelsSpec>>,
    /// What must hold on this family's devices, in any state.
    pub identity: Option<Vec<Located<CheckSpec>>>,
    #[serde(default)]
    pub points: PointSpecs,
    /// For each status, the expression under which it holds.
    #[serde(default)]
    pub status: Settings,
    pub shutdown: Option<ShutdownSpec>,
    pub modules: Option<Located<ModulesSpec>>,
    #[serde(default)]
    pub commands: IndexMap<String, Located<CommandSpec>>,
    pub simulator: Option<SimulatorSpec>,
}

impl MappingSpec {
    /// The UPS's own points, and then each module block's with the block's name.
    pub fn point_sections(&self) -> impl Iterator<Item = (Option<&str>, &PointSpecs)> {
        let blocks = self.modules.iter().flat_map(|modules| &modules.blocks);
        std::iter::once((None, &self.points)).chain(blocks.map(|(name, block)| (Some(name.as_str()), &block.points)))
    }
}

/// The family's default line settings, and those that it supports.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LineSpec {
    pub baud: Option<Baud>,
    pub mode: Option<Mode>,
    pub parity: Option<Parity>,
    pub data_bits: Option<DataBits>,
    pub stop_bits: Option<StopBits>,
    pub unit: Option<UnitId>,
    pub bauds: Option<Vec<Baud>>,
    pub modes: Option<Vec<Mode>>,
    pub parities: Option<Vec<Parity>>,
}

/// How often each class of points is read.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PollSpec {
    /// The few registers that tell whether the mains is there.
    pub status: Option<PollPeriod>,
    pub alarms: Option<PollPeriod>,
    pub measurements: Option<PollPeriod>,
    pub modules: Option<PollPeriod>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LimitsSpec {
    /// In one read.
    pub max_registers: Option<Whole<1, 125>>,
    /// The byte times of rest after each reply.
    pub gap_bytes: Option<Whole<0, 10_000>>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReadableSpec {
    pub coil: Option<OneOrMany<Range>>,
    pub discrete: Option<OneOrMany<Range>>,
    pub holding: Option<OneOrMany<Range>>,
    pub input: Option<OneOrMany<Range>>,
}

impl ReadableSpec {
    pub fn ranges(&self) -> Vec<(Table, Range)> {
        let by_table = Table::ALL.into_iter().zip([&self.coil, &self.discrete, &self.holding, &self.input]);
        let listed = by_table.filter_map(|(table, ranges)| Some((table, ranges.as_ref()?)));
        listed.flat_map(|(table, ranges)| ranges.0.iter().map(move |range| (table, *range))).collect()
    }
}

/// For each type, the raw values that mean "unknown".
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NoDataSpec {
    pub u16: Option<OneOrMany<Raw>>,
    pub i16: Option<OneOrMany<Raw>>,
    pub u32: Option<OneOrMany<Raw>>,
    pub i32: Option<OneOrMany<Raw>>,
    /// Values of a whole register that make each of its bits and fields unknown. Those above 0xFFFF are for 32 bits.
    pub flags: Option<OneOrMany<DoubleWord>>,
}

/// What the shutdown rule needs to know besides the status rules.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ShutdownSpec {
    /// An expression for each flag that claims a battery test, whether or not the battery discharges.
    pub test_flags: Option<Vec<Located<Text>>>,
    /// An expression: the UPS counts down to a cut of its output.
    pub pending: Option<Located<Text>>,
    /// An expression: the UPS is about to cut its output.
    pub imminent: Option<Located<Text>>,
    /// An expression: the input looks good, although mains_failure counts any discharge outside a test.
    pub input_live: Option<Located<Text>>,
    /// The mapping's battery_low comes too late to stop a server.
    pub late_flag: Option<Flag>,
    /// The runtime may read too low, so the default runtime threshold counts only at or below this charge, in percent.
    pub doubt_runtime_above: Option<Whole<0, 100>>,
    /// The UPS has no sign of a battery test, so that rule counts only after the bridge has started one.
    pub own_tests_only: Option<Flag>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ModelsSpec {
    /// An enum point that all models have.
    pub from: Option<Text>,
    /// Each of its labels, and the model's name.
    #[serde(default)]
    pub names: IndexMap<String, Text>,
    #[serde(default)]
    pub groups: IndexMap<String, Vec<Text>>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CheckSpec {
    /// An expression that must be true.
    pub check: Text,
    /// The same in words.
    pub says: Text,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PointSpec {
    /// The address, read with function 01.
    pub coil: Option<Address>,
    /// The address, read with function 02.
    pub discrete: Option<Address>,
    /// The address, read with function 03.
    pub holding: Option<Address>,
    /// The address, read with function 04.
    pub input: Option<Address>,
    /// An expression, instead of an address.
    pub value: Option<Located<Text>>,
    pub name: Option<Text>,
    #[serde(rename = "type")]
    pub format: Option<Format>,
    /// Of a text, in registers.
    pub length: Option<Whole<1, 125>>,
    pub low_word_first: Option<Flag>,
    /// Of a text: each register has its first character in the low byte.
    pub low_byte_first: Option<Flag>,
    pub bit: Option<Whole<0, 31>>,
    pub bits: Option<Range>,
    /// The flag is true if any of these bits is set.
    pub mask: Option<Whole<1, 4_294_967_295>>,
    /// The flag is true at 0.
    pub invert: Option<Flag>,
    pub scale: Option<Factor>,
    pub offset: Option<Number>,
    /// Decimals.
    pub precision: Option<Whole<0, 6>>,
    /// The document's unit.
    pub unit: Option<Text>,
    #[serde(rename = "enum")]
    pub codes: Option<Codes>,
    /// Raw values that mean "unknown".
    pub no_data: Option<OneOrMany<Raw>>,
    /// Outside this, in the published unit, the value is unknown.
    pub range: Option<[Number; 2]>,
    /// Unless this expression is true, the value is unknown.
    pub valid_if: Option<Located<Text>>,
    pub alarm: Option<Severity>,
    /// The well-known alarm that SNMP shows for this one. Without it, a warning or a critical alarm is a general fault.
    pub snmp_alarm: Option<WellKnownAlarm>,
    /// The labels that raise an enum's alarm.
    pub active: Option<OneOrMany<Text>>,
    /// While this expression is true, the alarm is not listed.
    pub unless: Option<Located<Text>>,
    pub poll: Option<Class>,
    /// The place in Home Assistant.
    pub show: Option<Show>,
    /// Never published.
    pub hidden: Option<Flag>,
    /// The models or groups that have the point.
    pub models: Option<OneOrMany<Text>>,
    /// Fields that differ for some models or groups.
    pub by_model: Option<IndexMap<String, PointSpec>>,
    #[serde(skip)]
    pub origin: Origin,
    /// Whether this point replaces the built-in point of its name, keeping none of its fields except `poll: status`.
    #[serde(skip)]
    pub replaces_whole: bool,
    /// Whether to ignore the top-level `no_data.flags`, because that comes from a built-in mapping and this point does
    /// not.
    #[serde(skip)]
    pub ignores_no_data_flags: bool,
}

impl PointSpec {
    /// The point's address in each table that it names. A valid point names at most one.
    pub fn addresses(&self) -> impl Iterator<Item = (Table, u32)> {
        let given = Table::ALL.into_iter().zip([self.coil, self.discrete, self.holding, self.input]);
        given.filter_map(|(table, address)| Some((table, address?.0 as u32)))
    }

    pub fn address(&self) -> Option<(Table, u32)> {
        self.addresses().next()
    }

    pub fn names_bits(&self) -> bool {
        self.bit.is_some() || self.bits.is_some() || self.mask.is_some()
    }
}

/// Which file defines a point. The order matters to the overlap check, which takes the user's own points first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    /// The file that is being loaded.
    #[default]
    Own,
    /// The built-in mapping that the file extends.
    BuiltIn,
    /// A hidden copy of a corrected point, with the kind and the labels that the built-in rules expect.
    RuleCopy,
}

/// The key of a point's [`Origin::RuleCopy`].
pub fn rule_copy_key(key: &str) -> String {
    format!("{key}__built_in")
}

/// Codes and their labels, or the name of such a table.
#[derive(Clone, Debug)]
pub enum Codes {
    Named(String),
    Listed(Vec<(Raw, Text)>),
}

impl<'de> Deserialize<'de> for Codes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;
        impl<'de> de::Visitor<'de> for Either {
            type Value = Codes;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("codes with labels, as in {0: idle, 1: float}, or a name from `enums`")
            }
            fn visit_str<E: de::Error>(self, name: &str) -> Result<Codes, E> {
                Ok(Codes::Named(name.into()))
            }
            fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Codes, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Codes::Listed)
            }
        }
        deserializer.deserialize_any(Either)
    }
}

impl JsonSchema for Codes {
    fn schema_name() -> Cow<'static, str> {
        "Codes".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": ["string", "object"], "additionalProperties": generator.subschema_for::<Text>()})
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ModulesSpec {
    /// The number of slots.
    pub count: Option<Whole<1, MAX_MODULES>>,
    /// An expression: whether this slot holds a module.
    pub fitted: Option<Located<Text>>,
    #[serde(default)]
    pub blocks: IndexMap<String, Located<BlockSpec>>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BlockSpec {
    /// The distance between two modules' registers.
    pub stride: Option<Whole<1, 65535>>,
    pub window: Option<WindowSpec>,
    /// The block exists only for so many modules.
    pub count: Option<Whole<1, MAX_MODULES>>,
    pub models: Option<OneOrMany<Text>>,
    pub poll: Option<Class>,
    #[serde(default)]
    pub points: PointSpecs,
}

/// Addresses that all modules share.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WindowSpec {
    /// A vendor's read that names the module.
    pub function: Option<Whole<65, 110>>,
    /// The register that takes the module's number.
    pub selector: Option<Address>,
    /// The register that shows it.
    pub echo: Option<Address>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CommandSpec {
    /// The first register.
    pub write: Address,
    /// 5 for a coil, 6 or 16. By default 6 for one register, and 16 for several.
    pub function: Option<Whole<5, 16>>,
    /// The writes that go ahead of it. The command stops at the first that is not confirmed.
    #[serde(default)]
    pub before: Vec<WriteSpec>,
    /// The writes that follow it.
    #[serde(default)]
    pub after: Vec<WriteSpec>,
    pub name: Option<Text>,
    /// The command is the vocabulary's command of the same name. True by default; false makes it a guarded command of your own.
    pub common: Option<Flag>,
    /// What a command that takes nothing writes.
    pub value: Option<Word>,
    /// The numbers that it takes, in its unit.
    pub takes: Option<OneOrMany<Bounds>>,
    pub unit: Option<Text>,
    /// What one count of the register is worth, in that unit.
    pub scale: Option<Factor>,
    /// The bits of the register that take the value.
    pub bits: Option<Range>,
    /// What the other bits hold.
    pub constant: Option<Word>,
    /// The words that it takes, and their values.
    pub choices: Option<IndexMap<String, Word>>,
    /// The range of a second value, for the next register.
    pub restart_after: Option<Range>,
    /// The fields of the local time, in register order.
    pub clock: Option<Vec<ClockField>>,
    #[serde(default)]
    pub requires: Vec<Located<CheckSpec>>,
    /// The point whose register must show the written value.
    pub read_back: Option<Text>,
    /// Added to the result; {value} is the value sent.
    pub note: Option<Text>,
    pub simulate: Option<EffectSpec>,
}

/// A write of a fixed value.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WriteSpec {
    pub write: Address,
    pub value: Word,
    /// 5 for a coil, 6 (the default) or 16.
    pub function: Option<Whole<5, 16>>,
}

/// What a command does to the simulator.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EffectSpec {
    pub scene: Option<Text>,
    pub lasts: Option<Period<1, 86_400_000>>,
    /// The scene starts after the time that the command was given.
    pub delayed: Option<Flag>,
    /// The scenes that it ends or calls off.
    pub ends: Option<OneOrMany<Text>>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SimulatorSpec {
    /// How many are fitted.
    pub modules: Option<Whole<0, MAX_MODULES>>,
    #[serde(default)]
    pub values: Settings,
    #[serde(default)]
    pub module_values: Settings,
    #[serde(default)]
    pub by_model: IndexMap<String, Settings>,
    #[serde(default)]
    pub scenes: IndexMap<String, Settings>,
    /// Laid over the scenes `outage` and `output_off` while there is neither mains nor output.
    #[serde(default)]
    pub without_power: Settings,
}
