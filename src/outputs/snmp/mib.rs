//! The object numbers and types of RFC 1628's UPS-MIB, of the system group (RFC 3418) and of the engine (RFC 3411).

use std::time::{Duration, Instant};

use async_snmp::{Oid, Value, VarBind};

use crate::mapping::WellKnownAlarm;

/// The longest `DisplayString`. Many objects allow less.
pub const MAX_TEXT_BYTES: usize = 255;

pub const UPS_MIB: &[u32] = &[1, 3, 6, 1, 2, 1, 33];
const UPS_OBJECTS: &[u32] = &[1, 3, 6, 1, 2, 1, 33, 1];
const UPS_TRAPS: &[u32] = &[1, 3, 6, 1, 2, 1, 33, 2];
const SYSTEM: &[u32] = &[1, 3, 6, 1, 2, 1, 1];
const SNMP_ENGINE: &[u32] = &[1, 3, 6, 1, 6, 3, 10, 2, 1];
const SNMP_TRAPS: &[u32] = &[1, 3, 6, 1, 6, 3, 1, 1, 5];

/// A place in the tree: a subtree, and the numbers below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(&'static [u32], &'static [u32]);

impl Node {
    pub fn oid(self) -> Oid {
        Oid::new(self.0.iter().chain(self.1).copied())
    }

    /// The value of a scalar object.
    pub fn with(self, value: Value) -> VarBind {
        self.in_row(0, value)
    }

    /// The value of a table's column in one row.
    pub fn in_row(self, row: u32, value: Value) -> VarBind {
        VarBind::new(self.oid().child(row), value)
    }
}

const fn ups(numbers: &'static [u32]) -> Node {
    Node(UPS_OBJECTS, numbers)
}

pub const SYS_DESCR: Node = Node(SYSTEM, &[1]);
pub const SYS_OBJECT_ID: Node = Node(SYSTEM, &[2]);
pub const SYS_UP_TIME: Node = Node(SYSTEM, &[3]);
pub const SYS_CONTACT: Node = Node(SYSTEM, &[4]);
pub const SYS_NAME: Node = Node(SYSTEM, &[5]);
pub const SYS_LOCATION: Node = Node(SYSTEM, &[6]);
pub const SYS_SERVICES: Node = Node(SYSTEM, &[7]);

pub const ENGINE_ID: Node = Node(SNMP_ENGINE, &[1]);
pub const ENGINE_BOOTS: Node = Node(SNMP_ENGINE, &[2]);
pub const ENGINE_TIME: Node = Node(SNMP_ENGINE, &[3]);

pub const IDENT_MANUFACTURER: Node = ups(&[1, 1]);
pub const IDENT_MODEL: Node = ups(&[1, 2]);
pub const IDENT_AGENT_SOFTWARE_VERSION: Node = ups(&[1, 4]);
pub const IDENT_NAME: Node = ups(&[1, 5]);
pub const IDENT_ATTACHED_DEVICES: Node = ups(&[1, 6]);
pub const BATTERY_STATUS: Node = ups(&[2, 1]);
pub const SECONDS_ON_BATTERY: Node = ups(&[2, 2]);
pub const MINUTES_REMAINING: Node = ups(&[2, 3]);
pub const INPUT_LINE_BADS: Node = ups(&[3, 1]);
pub const OUTPUT_SOURCE: Node = ups(&[4, 1]);
pub const ALARMS_PRESENT: Node = ups(&[6, 1]);
pub const ALARM_ID: Node = ups(&[6, 2, 1, 1]);
pub const ALARM_DESCR: Node = ups(&[6, 2, 1, 2]);
pub const ALARM_TIME: Node = ups(&[6, 2, 1, 3]);
pub const TEST_ID: Node = ups(&[7, 1]);
pub const TEST_SPIN_LOCK: Node = ups(&[7, 2]);
pub const TEST_RESULTS_SUMMARY: Node = ups(&[7, 3]);
pub const TEST_RESULTS_DETAIL: Node = ups(&[7, 4]);
pub const TEST_START_TIME: Node = ups(&[7, 5]);
pub const TEST_ELAPSED_TIME: Node = ups(&[7, 6]);
pub const NO_TESTS_INITIATED: Node = ups(&[7, 7, 1]);
pub const QUICK_BATTERY_TEST: Node = ups(&[7, 7, 4]);
pub const CONFIG_LOW_BATT_TIME: Node = ups(&[9, 7]);

pub const COLD_START: Node = Node(SNMP_TRAPS, &[1]);
pub const TRAP_ON_BATTERY: Node = Node(UPS_TRAPS, &[1]);
pub const TRAP_TEST_COMPLETED: Node = Node(UPS_TRAPS, &[2]);
pub const TRAP_ALARM_ENTRY_ADDED: Node = Node(UPS_TRAPS, &[3]);
pub const TRAP_ALARM_ENTRY_REMOVED: Node = Node(UPS_TRAPS, &[4]);

/// Whether `oid` lies among the objects that the agent implements, whether or not it has a value now.
pub fn is_implemented(oid: &Oid) -> bool {
    const CONTROL_GROUP: u32 = 8;
    matches!(oid.arcs().strip_prefix(UPS_OBJECTS), Some([group @ 1..=9, _, ..]) if *group != CONTROL_GROUP)
}

pub fn alarm_oid(alarm: WellKnownAlarm) -> Value {
    Value::ObjectIdentifier(ups(&[6, 3]).oid().child(alarm as u32 + 1))
}

/// An object that a key of the vocabulary can name under `snmp`.
#[derive(Debug)]
pub struct Measurement {
    pub name: &'static str,
    pub node: Node,
    pub syntax: Syntax,
    /// For a column, its table.
    pub table: Option<LineTable>,
}

/// How a value in the vocabulary's unit becomes the object's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Syntax {
    /// The value times this factor, without its sign.
    Magnitude(f64),
    /// The value times this factor.
    Signed(f64),
    /// Like a magnitude in tenths, but in a table one value holds for every line.
    Frequency,
    /// From 0 to this limit.
    Percent(f64),
    /// Whole minutes from 1 up, of a value in seconds.
    Minutes,
    /// A `DisplayString` of at most this many bytes.
    Text(usize),
}

/// A table with a row for each phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineTable {
    Input,
    Output,
    Bypass,
}

impl LineTable {
    pub const ALL: [Self; 3] = [Self::Input, Self::Output, Self::Bypass];

    /// The object that has the number of rows.
    pub fn line_count(self) -> Node {
        match self {
            Self::Input => ups(&[3, 2]),
            Self::Output => ups(&[4, 3]),
            Self::Bypass => ups(&[5, 2]),
        }
    }
}

const fn scalar(name: &'static str, numbers: &'static [u32], syntax: Syntax) -> Measurement {
    Measurement { name, node: ups(numbers), syntax, table: None }
}

const fn column(table: LineTable, name: &'static str, numbers: &'static [u32], syntax: Syntax) -> Measurement {
    Measurement { name, node: ups(numbers), syntax, table: Some(table) }
}

const WHOLE: Syntax = Syntax::Magnitude(1.0);
const TENTHS: Syntax = Syntax::Magnitude(10.0);

pub static MEASUREMENTS: &[Measurement] = &[
    scalar("upsIdentUPSSoftwareVersion", &[1, 3], Syntax::Text(63)),
    scalar("upsEstimatedMinutesRemaining", MINUTES_REMAINING.1, Syntax::Minutes),
    scalar("upsEstimatedChargeRemaining", &[2, 4], Syntax::Percent(100.0)),
    scalar("upsBatteryVoltage", &[2, 5], TENTHS),
    scalar("upsBatteryCurrent", &[2, 6], Syntax::Signed(10.0)),
    scalar("upsBatteryTemperature", &[2, 7], Syntax::Signed(1.0)),
    column(LineTable::Input, "upsInputFrequency", &[3, 3, 1, 2], Syntax::Frequency),
    column(LineTable::Input, "upsInputVoltage", &[3, 3, 1, 3], WHOLE),
    column(LineTable::Input, "upsInputCurrent", &[3, 3, 1, 4], TENTHS),
    scalar("upsOutputFrequency", &[4, 2], Syntax::Frequency),
    column(LineTable::Output, "upsOutputVoltage", &[4, 4, 1, 2], WHOLE),
    column(LineTable::Output, "upsOutputCurrent", &[4, 4, 1, 3], TENTHS),
    column(LineTable::Output, "upsOutputPower", &[4, 4, 1, 4], WHOLE),
    column(LineTable::Output, "upsOutputPercentLoad", &[4, 4, 1, 5], Syntax::Percent(200.0)),
    scalar("upsBypassFrequency", &[5, 1], Syntax::Frequency),
    column(LineTable::Bypass, "upsBypassVoltage", &[5, 3, 1, 2], WHOLE),
    column(LineTable::Bypass, "upsBypassCurrent", &[5, 3, 1, 3], TENTHS),
    scalar("upsConfigInputVoltage", &[9, 1], WHOLE),
    scalar("upsConfigInputFreq", &[9, 2], Syntax::Frequency),
    scalar("upsConfigOutputVoltage", &[9, 3], WHOLE),
    scalar("upsConfigOutputFreq", &[9, 4], Syntax::Frequency),
    scalar("upsConfigOutputVA", &[9, 5], WHOLE),
    scalar("upsConfigOutputPower", &[9, 6], WHOLE),
];

/// A `DisplayString` on one line, cut to `max_bytes`. Text outside ASCII stays UTF-8.
pub fn text(text: &str, max_bytes: usize) -> Value {
    let mut line = text.replace(char::is_control, " ");
    line.truncate(line.floor_char_boundary(max_bytes));
    Value::OctetString(line.into())
}

/// An `INTEGER`, or the largest one if `number` is larger.
pub fn integer(number: impl TryInto<i32>) -> Value {
    Value::Integer(number.try_into().unwrap_or(i32::MAX))
}

pub fn hundredths(duration: Duration) -> u128 {
    duration.as_millis() / 10
}

/// The agent's start, from which `sysUpTime` counts.
#[derive(Clone, Copy, Debug)]
pub struct Uptime(pub Instant);

impl Uptime {
    /// `TimeTicks` wrap after 497 days. A time before the start is 0.
    pub fn ticks_at(self, time: Instant) -> u32 {
        hundredths(time.saturating_duration_since(self.0)) as u32
    }
}
