//! The settings of one UPS, which `config` fills in.

use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::{Device, OwnRule, Policy, TestSchedule};
use crate::mapping::{Command, CommandClass, Line, Mapping, Periods};

#[derive(Clone, Debug, PartialEq)]
pub struct UpsSettings {
    pub id: String,
    pub name: String,
    pub device: Device,
    pub mapping: Arc<Mapping>,
    pub unit: u8,
    pub line: Line,
    /// Whether the kernel switches the RS-485 transceiver's direction with RTS.
    pub rs485: bool,
    pub timeout: Duration,
    /// The minimum inter-frame delay after a reply. With `None`, the bus learns it.
    pub gap: Option<Duration>,
    pub identity_check: bool,
    pub address_base: Option<u32>,
    pub timezone: Option<TimeZone>,
    pub shutdown: Policy,
    /// The rules of the servers and NUT logins that stop earlier.
    pub own_rules: Arc<[OwnRule]>,
    /// The command classes and command names that are enabled.
    pub commands: Vec<String>,
    pub test_schedule: Option<TestSchedule>,
    pub periods: Periods,
    /// The line stays idle for a quarter of the time, even if the periods must stretch.
    pub limits_bus_load: bool,
    /// Set for the demo's UPS. Outputs say so, so that no real server is stopped because of it.
    pub is_simulated: bool,
}

impl UpsSettings {
    /// Enabling a command also enables its cancel, so that whatever can be started can be cancelled.
    pub fn is_enabled(&self, command: &Command) -> bool {
        let enables = |entry: &String| *entry == command.name || entry == command.class().as_str();
        self.commands.iter().any(|entry| enables(entry) || command.cancels().contains(entry))
    }

    pub fn enabled_commands(&self) -> impl Iterator<Item = &Command> {
        self.mapping.commands.iter().map(Arc::as_ref).filter(|command| self.is_enabled(command))
    }

    pub fn guarded_commands(&self) -> impl Iterator<Item = &Command> {
        self.enabled_commands().filter(|command| command.class() == CommandClass::Guarded)
    }

    /// The mapping's routine battery test, whether or not it is enabled. A schedule may send nothing else.
    pub fn routine_test(&self) -> Option<&Command> {
        self.mapping.command("battery_test").map(Arc::as_ref).filter(|test| test.class() == CommandClass::Routine)
    }

    /// The time zone for schedules and messages. It is UTC if none is set and the system's is unknown.
    pub fn local_zone(&self) -> TimeZone {
        self.timezone.clone().unwrap_or(TimeZone::UTC)
    }

    /// The settings for `upsbridge read`, which has the bus to itself and writes nothing, not even a module selector.
    pub fn for_reading_only(&self) -> Arc<Self> {
        Arc::new(Self { commands: Vec::new(), limits_bus_load: false, ..self.clone() })
    }

    pub fn checks_identity(&self) -> bool {
        self.identity_check && !self.mapping.identity.is_empty()
    }

    /// Whether polling may write a module's number to a selector: only to a device that is identified.
    pub fn may_select_modules(&self) -> bool {
        self.checks_identity() && !self.commands.is_empty()
    }

    /// Compares by pointer, because a reload keeps the same `Arc` for a mapping that is unchanged.
    pub fn has_mapping_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.mapping, &other.mapping)
    }

    /// The address bases to try when identifying the UPS.
    pub fn address_bases(&self) -> &[u32] {
        if self.address_base.is_some() { self.address_base.as_slice() } else { &self.mapping.address_bases }
    }

    /// The span has the error level, so that every log line has the UPS's id whatever the filter.
    pub fn log_span(&self) -> tracing::Span {
        tracing::error_span!("ups", id = %self.id)
    }

    /// The inter-frame delay that the mapping or the user asks for.
    pub fn inter_frame_delay(&self) -> Duration {
        self.mapping.inter_frame_delay(self.line, self.gap)
    }
}
