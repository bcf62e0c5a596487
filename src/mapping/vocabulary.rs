//! `mappings/vocabulary.yaml`: the keys, units and commands that all families share.

use std::sync::LazyLock;

use indexmap::IndexMap;
use serde::Deserialize;

use super::{CommandClass, Show, WellKnownAlarm};
use crate::text::{keyword, parse_yaml};

pub const STATUS: &str = "status";
pub const MAINS_FAILURE: &str = "mains_failure";
pub const BATTERY_LOW: &str = "battery_low";
pub const BATTERY_CHARGE: &str = "battery_charge";
pub const BATTERY_RUNTIME: &str = "battery_runtime";
pub const BATTERY_VOLTAGE: &str = "battery_voltage";
pub const LAST_TEST_PASSED: &str = "last_test_passed";
pub const LAST_TEST_FAILED: &str = "last_test_failed";
pub const BATTERY_DISCHARGING: &str = "battery_discharging";
pub const SHUTDOWN_NEEDED: &str = "shutdown_needed";
pub const SHUTDOWN_REASON: &str = "shutdown_reason";
pub const ALARM_COUNT: &str = "alarm_count";
pub const SUMMARY: &str = "summary";
pub const OUTPUT_LOAD: &str = "output_load";
pub const OUTPUT_POWER: &str = "output_power";
pub const OUTPUT_ENERGY: &str = "output_energy";
pub const MODEL: &str = "model";
pub const SERIAL_NUMBER: &str = "serial_number";
/// The keys that the shutdown rule reads.
pub const SHUTDOWN_INPUTS: [&str; 5] =
    [MAINS_FAILURE, BATTERY_DISCHARGING, BATTERY_LOW, BATTERY_CHARGE, BATTERY_RUNTIME];
/// Keys that stay above 0 in an outage. They are never all 0 on a UPS that can still answer, so they expose an all-zero
/// reply.
pub const NONZERO_KEYS: [&str; 3] = ["output_voltage_l1", BATTERY_VOLTAGE, BATTERY_CHARGE];

#[expect(clippy::expect_used, reason = "the file is compiled in, and every test of a mapping loads it")]
pub static VOCABULARY: LazyLock<Vocabulary> = LazyLock::new(|| {
    parse_yaml("vocabulary.yaml", include_str!("../../mappings/vocabulary.yaml")).expect("a valid vocabulary")
});

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Vocabulary {
    #[serde(rename = "format")]
    _format: u8,
    pub units: IndexMap<String, Unit>,
    pub keys: IndexMap<String, Term>,
    pub commands: IndexMap<String, CommandTerm>,
}

keyword! {
    /// The physical quantity that a unit measures.
    pub enum Quantity {
        Voltage = "voltage",
        Current = "current",
        Frequency = "frequency",
        Power = "power",
        Percent = "percent",
        Temperature = "temperature",
        Duration = "duration",
    }
}

keyword! {
    pub enum TermKind { Number = "number", Flag = "flag", Label = "label", Text = "text" }
}

keyword! {
    /// The effect of a command, as far as the shutdown rule is concerned.
    pub enum CommandEffect { Cut = "cut", CancelCut = "cancel_cut", Test = "test", CancelTest = "cancel_test" }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Unit {
    pub kind: Option<Quantity>,
    /// Home Assistant's device class.
    pub class: Option<String>,
    to: Option<String>,
    factor: Option<f64>,
}

/// The vocabulary's entry for one key.
#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Term {
    is: Option<TermKind>,
    pub name: Option<String>,
    pub unit: Option<String>,
    pub show: Option<Show>,
    /// Home Assistant's device class.
    pub class: Option<String>,
    pub icon: Option<String>,
    pub nut: Option<String>,
    pub nut_phase: Option<String>,
    /// The key's object in SNMP's UPS-MIB.
    pub snmp: Option<String>,
    /// The well-known alarm that SNMP shows while this flag is set.
    pub snmp_alarm: Option<WellKnownAlarm>,
    pub default: Option<String>,
    /// Whether the bridge computes the value.
    #[serde(default)]
    pub bridge: bool,
    /// The key's metric name in Prometheus, without the prefix and the unit.
    pub metric: Option<String>,
    /// The value of that metric's label `phase`. It also gives the key's line in an SNMP table.
    pub phase: Option<String>,
}

impl Term {
    pub fn kind(&self) -> TermKind {
        self.is.unwrap_or(TermKind::Number)
    }
}

/// The vocabulary's entry for one command.
#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct CommandTerm {
    pub class: CommandClass,
    pub name: Option<String>,
    pub icon: Option<String>,
    #[serde(default)]
    pub cancels: Vec<String>,
    pub does: Option<CommandEffect>,
    /// Whether Home Assistant lists the command with the settings, whatever its class.
    #[serde(default)]
    pub setup: bool,
    /// The command's names as a NUT instant command.
    #[serde(default)]
    pub nut: Vec<String>,
    /// The NUT instant command for each of the command's choices that has one.
    #[serde(default)]
    pub nut_choices: IndexMap<String, String>,
}

/// The unit in which values in the unit `written` are published, and the conversion factor.
pub fn published_unit(written: &str) -> Option<(&'static str, f64)> {
    let written = if matches!(written, "℃" | "C" | "ºC") { "°C" } else { written };
    let (name, unit) = VOCABULARY.units.iter().find(|(name, _)| name.eq_ignore_ascii_case(written))?;
    Some((unit.to.as_ref().unwrap_or(name), unit.factor.unwrap_or(1.0)))
}
