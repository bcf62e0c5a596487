//! What one UPS is started with.

use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::{Device, LoginPolicy, Policy};
use crate::mapping::{Command, CommandClass, Line, Mapping, Periods};

#[derive(Clone, Debug, PartialEq)]
pub struct UpsSettings {
    pub id: String,
    pub name: String,
    pub device: Device,
    pub mapping: Arc<Mapping>,
    pub unit: u8,
    pub line: Line,
    /// The kernel keys the transceiver by RTS.
    pub rs485: bool,
    pub timeout: Duration,
    /// The least rest after a reply. Without one it is learned.
    pub gap: Option<Duration>,
    pub identity_check: bool,
    pub address_base: Option<u32>,
    pub timezone: Option<TimeZone>,
    pub shutdown: Policy,
    /// Earlier rules, for the hosts behind some of NUT's logins.
    pub login_policies: Arc<[LoginPolicy]>,
    /// The classes and names that are enabled.
    pub commands: Vec<String>,
    pub periods: Periods,
    /// The line stays idle for a quarter of the time, even if the periods must stretch.
    pub spares_line: bool,
    /// It is the demo's, and outputs say so, so that no real server is stopped for it.
    pub is_simulated: bool,
}

impl UpsSettings {
    /// A command brings its cancel, so that whatever can be started can be called off.
    pub fn is_enabled(&self, command: &Command) -> bool {
        let enables = |word: &String| *word == command.name || word == command.class().as_str();
        self.commands.iter().any(|word| enables(word) || command.cancels().contains(word))
    }

    pub fn enabled_commands(&self) -> impl Iterator<Item = &Command> {
        self.mapping.commands.iter().map(Arc::as_ref).filter(|command| self.is_enabled(command))
    }

    pub fn guarded_commands(&self) -> impl Iterator<Item = &Command> {
        self.enabled_commands().filter(|command| command.class() == CommandClass::Guarded)
    }

    /// For `read`, which has the line to itself. With no commands, it doesn't even write a module's number.
    pub fn for_reading_only(&self) -> Arc<Self> {
        Arc::new(Self { commands: Vec::new(), spares_line: false, ..self.clone() })
    }

    pub fn checks_identity(&self) -> bool {
        self.identity_check && !self.mapping.identity.is_empty()
    }

    /// Whether polling may write a module's number to a selector: only to a device that is identified.
    pub fn may_select_modules(&self) -> bool {
        self.checks_identity() && !self.commands.is_empty()
    }

    /// A reload keeps the one in use for as long as its file means the same.
    pub fn has_mapping_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.mapping, &other.mapping)
    }

    /// Those to try.
    pub fn address_bases(&self) -> &[u32] {
        if self.address_base.is_some() { self.address_base.as_slice() } else { &self.mapping.address_bases }
    }

    /// At the level of errors, so that every line has the UPS's id whatever the filter.
    pub fn log_span(&self) -> tracing::Span {
        tracing::error_span!("ups", id = %self.id)
    }

    /// What the family or the user asks for after each reply.
    pub fn rest(&self) -> Duration {
        self.mapping.inter_frame_delay(self.line, self.gap)
    }
}
