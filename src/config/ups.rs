//! One UPS's settings, with its mapping's defaults filled in.

use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::Deadbands;
use super::spec::UpsSpec;
use crate::line::{Device, Line, Mode};
use crate::mapping::vocabulary::VOCABULARY;
use crate::mapping::{Command, CommandClass, Mapping, Periods, Thresholds};
use crate::text::{InputError, Located, Text, excerpt, suggest};

const DEFAULT_ID: &str = "ups";
const MAX_NAME_CHARACTERS: usize = 200;

#[derive(Clone, Debug)]
pub struct UpsConfig {
    pub id: String,
    pub name: String,
    pub device: Device,
    pub mapping: Arc<Mapping>,
    pub unit: u8,
    pub line: Line,
    pub timeout: Duration,
    pub identity_check: bool,
    pub address_base: Option<u32>,
    pub timezone: Option<TimeZone>,
    pub battery_low: Thresholds,
    /// The classes and names that are enabled.
    pub commands: Vec<String>,
    pub periods: Periods,
    pub deadbands: Deadbands,
}

impl UpsConfig {
    pub fn new(spec: &Located<UpsSpec>, mapping: Arc<Mapping>) -> Result<Self, InputError> {
        let device = spec
            .device
            .clone()
            .ok_or_else(|| spec.place.error("`device` is missing; give the serial port, as in /dev/ttyUSB0"))?;
        let line = Line {
            baud: spec.baud.map_or(mapping.line.baud, |baud| baud.0 as u32),
            mode: spec.mode.unwrap_or(mapping.line.mode),
            parity: spec.parity.unwrap_or(mapping.line.parity),
            data_bits: spec.data_bits.map_or(mapping.line.data_bits, |bits| bits.0 as u8),
            stop_bits: spec.stop_bits.map_or(mapping.line.stop_bits, |bits| bits.0 as u8),
        };
        if line.mode == Mode::Rtu && line.data_bits != 8 {
            return Err(spec.place.error("RTU needs 8 data bits; set `data_bits: 8`, or `mode: ascii`"));
        }
        let id = spec.id.as_ref().map_or(DEFAULT_ID, |id| &id.0);
        let name =
            spec.name.as_deref().filter(|name| !name.is_empty()).unwrap_or(if spec.id.is_some() { id } else { "UPS" });
        if name.chars().count() > MAX_NAME_CHARACTERS {
            return Err(spec.place.error(format!("`name` is over {MAX_NAME_CHARACTERS} characters; shorten it")));
        }
        let identity_check = spec.identity_check.is_none_or(|flag| flag.0);
        Ok(Self {
            id: id.into(),
            name: name.into(),
            device,
            unit: spec.unit.map_or(mapping.unit, |unit| unit.0 as u8),
            line,
            timeout: spec.timeout.map_or(mapping.timeout, |timeout| timeout.0),
            identity_check,
            address_base: address_base(spec, &mapping)?,
            timezone: timezone(spec.timezone.as_ref())?,
            battery_low: mapping.battery_low.with(&spec.battery_low.unwrap_or_default()),
            commands: commands(spec, &mapping, identity_check)?,
            periods: mapping.periods.with(&spec.poll.unwrap_or_default()),
            deadbands: Deadbands(spec.deadband.clone().unwrap_or_default()),
            mapping,
        })
    }

    pub fn is_enabled(&self, command: &Command) -> bool {
        self.commands.iter().any(|word| *word == command.name || word == command.class().word())
    }

    pub fn enabled_commands(&self) -> impl Iterator<Item = &Command> {
        self.mapping.commands.iter().map(Arc::as_ref).filter(|command| self.is_enabled(command))
    }

    pub fn guarded_commands(&self) -> impl Iterator<Item = &Command> {
        self.enabled_commands().filter(|command| command.class() == CommandClass::Guarded)
    }

    /// Whether polling may write a module's number to a selector: only to a device that is identified.
    pub fn may_select_modules(&self) -> bool {
        self.identity_check && !self.mapping.identity.is_empty() && !self.commands.is_empty()
    }

    /// Those to try.
    pub fn address_bases(&self) -> &[u32] {
        if self.address_base.is_some() { self.address_base.as_slice() } else { &self.mapping.address_bases }
    }

    /// What the family needs after each reply.
    pub fn rest(&self) -> Duration {
        self.line.wire_time(self.mapping.gap_bytes)
    }
}

fn address_base(spec: &UpsSpec, mapping: &Mapping) -> Result<Option<u32>, InputError> {
    let Some(given) = &spec.address_base else { return Ok(None) };
    let known = mapping.address_bases.iter().copied().find(|&base| i64::from(base) == given.0);
    known.map(Some).ok_or_else(|| {
        given.place.error(format!(
            "`{}` has no address base {}; use one of {:?}",
            mapping.name, given.0, mapping.address_bases
        ))
    })
}

fn timezone(name: Option<&Located<Text>>) -> Result<Option<TimeZone>, InputError> {
    let Some(name) = name else { return Ok(TimeZone::try_system().ok().filter(|zone| !zone.is_unknown())) };
    let zone = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown());
    zone.map(Some).ok_or_else(|| {
        name.place.error(format!("`{}` is not a time zone; use a name like Europe/Berlin or UTC", excerpt(name)))
    })
}

fn commands(spec: &UpsSpec, mapping: &Mapping, identity_check: bool) -> Result<Vec<String>, InputError> {
    let Some(given) = &spec.commands else {
        return Ok(identity_check.then(|| CommandClass::Routine.word().into()).into_iter().collect());
    };
    let classes = [CommandClass::Routine.word(), CommandClass::Settings.word()];
    let words =
        given.0.iter().flat_map(|words| words.trim_matches(['[', ']']).split([',', ' '])).map(str::to_lowercase);
    let words: Vec<String> = words.filter(|word| !word.is_empty() && word != "none").collect();
    for word in words.iter().filter(|word| !classes.contains(&word.as_str())) {
        let cause = match mapping.command(word) {
            Some(command) if command.class() != CommandClass::Guarded || spec.id.is_some() => continue,
            Some(_) => format!("`{word}` is guarded, so this UPS needs an explicit `id` for callers to confirm"),
            None if word == CommandClass::Guarded.word() => {
                "guarded commands can drop the load, so name each one that you want".into()
            }
            None if mapping.commands.is_empty() && VOCABULARY.commands.contains_key(word) => {
                format!("`{}` documents no commands; take `{word}` out of `commands`", mapping.name)
            }
            None => {
                let known = classes.into_iter().chain(mapping.commands.iter().map(|command| command.name.as_str()));
                format!("`{}` has no command `{}`; {}", mapping.name, excerpt(word), suggest(word, known))
            }
        };
        return Err(given.place.error(cause));
    }
    Ok(words)
}
