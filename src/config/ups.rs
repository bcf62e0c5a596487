//! Validates the `ups` entries, and fills in the defaults from each one's mapping.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use jiff::tz::TimeZone;

use super::spec::UpsSpec;
use crate::bus::real_device;
use crate::mapping::vocabulary::VOCABULARY;
use crate::mapping::{self, CommandClass, Mapping, Mode};
use crate::text::{InputError, Located, OneOrMany, Place, Text, excerpt, suggest};
use crate::ups::{Device, Policy, UpsSettings};

const MAX_UPSS: usize = 1000;
pub const DEFAULT_ID: &str = "ups";
pub const MAX_NAME_CHARACTERS: usize = 200;
/// The lowest baud rate at which polling leaves idle time. A slower line has none to spare, and loads the UPS less.
const MIN_BAUD_FOR_IDLE_TIME: u32 = 9600;

pub fn all_settings(
    specs: &[Located<UpsSpec>],
    running: &[Arc<UpsSettings>],
    file: &Place,
    folder: &Path,
) -> Result<Vec<Arc<UpsSettings>>, InputError> {
    if !(1..=MAX_UPSS).contains(&specs.len()) {
        return Err(file.error(format!("list 1 to {MAX_UPSS} UPSs under `ups`, each with its `device` and `mapping`")));
    }
    let mut mappings: HashMap<&str, Arc<Mapping>> = HashMap::new();
    let mut port_names: HashMap<Device, Device> = HashMap::new();
    let mut upss: Vec<Arc<UpsSettings>> = Vec::new();
    for spec in specs {
        let name = spec.mapping.as_ref().ok_or_else(|| {
            spec.place.error("`mapping` is missing; `upsbridge mapping list` shows the built-in ones")
        })?;
        let mapping = match mappings.get(name.0.as_str()) {
            Some(loaded) => loaded.clone(),
            None => {
                let loaded = Arc::new(mapping::load(name, folder, &name.place)?);
                let mut known = running.iter().chain(&upss).map(|ups| &ups.mapping);
                known.find(|known| **known == loaded).cloned().unwrap_or(loaded)
            }
        };
        mappings.insert(name, mapping.clone());
        let mut ups = ups_settings(spec, mapping)?;
        // Entries that reach one port by different symbolic links must share a bus, so all take the first name.
        ups.device = port_names.entry(real_device(&ups.device)).or_insert(ups.device).clone();
        for (other, other_spec) in upss.iter().zip(specs) {
            check_pair(&ups, other, &other_spec.place)
                .map_err(|cause| spec.id.as_ref().map_or(&spec.place, |id| &id.place).error(cause))?;
        }
        upss.push(Arc::new(ups));
    }
    Ok(upss)
}

fn check_pair(ups: &UpsSettings, other: &UpsSettings, other_place: &Place) -> Result<(), String> {
    let shares_line = ups.device == other.device;
    if ups.id == other.id {
        Err(format!("duplicate id `{}`, also at {other_place}; give each UPS its own `id`", ups.id))
    } else if shares_line && ups.unit == other.unit {
        Err(format!(
            "unit {} on {} is already used by `{}`; give each UPS on a bus its own `unit`",
            ups.unit, ups.device, other.id
        ))
    } else if shares_line && ups.line != other.line && !matches!(ups.device, Device::Tcp(_)) {
        Err(format!(
            "this UPS's line settings are {}, but `{}` on the same device has {}; set the same for both",
            ups.line, other.id, other.line
        ))
    } else {
        Ok(())
    }
}

pub fn ups_settings(spec: &Located<UpsSpec>, mapping: Arc<Mapping>) -> Result<UpsSettings, InputError> {
    let device = spec
        .device
        .clone()
        .ok_or_else(|| spec.place.error("`device` is missing; give the serial port, as in /dev/ttyUSB0"))?;
    let line = mapping.line.with((spec.baud, spec.mode, spec.parity, spec.data_bits, spec.stop_bits));
    if line.mode == Mode::Rtu && line.data_bits != 8 {
        return Err(spec.place.error("RTU needs 8 data bits; set `data_bits: 8`, or `mode: ascii`"));
    }
    let unit = spec.unit.as_ref().map_or(mapping.unit, |unit| unit.0 as u8);
    let rs485 = spec.rs485.is_some_and(|flag| flag.0);
    if unit == 0 && !matches!(device, Device::Tcp(_)) {
        let cause =
            "`unit` 0 is only for tcp://, since on a serial line no device answers to it; use one from 1 to 255";
        return Err(spec.unit.as_ref().map_or(&spec.place, |unit| &unit.place).error(cause));
    }
    if rs485 && !matches!(device, Device::Serial(_)) {
        return Err(spec.place.error(format!("`rs485` is for a serial port of this machine, not {device}; remove it")));
    }
    let periods = mapping.periods.with(&spec.poll.unwrap_or_default());
    let id = spec.id.as_ref().map_or(DEFAULT_ID, |id| &id.0);
    let name =
        spec.name.as_deref().filter(|name| !name.is_empty()).unwrap_or(if spec.id.is_some() { id } else { "UPS" });
    if name.chars().count() > MAX_NAME_CHARACTERS {
        return Err(spec.place.error(format!("`name` is over {MAX_NAME_CHARACTERS} characters; shorten it")));
    }
    let identity_check = spec.identity_check.is_none_or(|flag| flag.0);
    Ok(UpsSettings {
        id: id.into(),
        name: name.into(),
        device,
        unit,
        line,
        rs485,
        timeout: spec.timeout.map_or(mapping.timeout, |timeout| timeout.0),
        gap: spec.gap.map(|gap| gap.0),
        identity_check,
        address_base: address_base(spec, &mapping)?,
        timezone: timezone(spec.timezone.as_ref())?,
        shutdown: Policy {
            battery_low: mapping.battery_low.with(&spec.battery_low.unwrap_or_default()),
            shutdown_after: spec.shutdown_after.and_then(|after| after.0),
        },
        own_rules: Arc::default(),
        commands: commands(spec, &mapping, identity_check)?,
        test_schedule: spec.battery_test_schedule.as_ref().and_then(|schedule| schedule.0.clone()),
        periods,
        limits_bus_load: line.baud >= MIN_BAUD_FOR_IDLE_TIME && !periods.is_any_shorter_than(&mapping.periods),
        is_simulated: false,
        mapping,
    })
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

/// The classes and names in `commands`, in lower case. One item may hold a whole list, as a flag's value does.
pub(super) fn command_words(given: &OneOrMany<Text>) -> impl Iterator<Item = String> {
    given
        .0
        .iter()
        .flat_map(|words| words.trim_matches(['[', ']']).split([',', ' ']))
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
}

fn commands(spec: &UpsSpec, mapping: &Mapping, identity_check: bool) -> Result<Vec<String>, InputError> {
    let Some(given) = &spec.commands else {
        return Ok(if identity_check { vec![CommandClass::Routine.as_str().into()] } else { Vec::new() });
    };
    let classes = [CommandClass::Routine.as_str(), CommandClass::Settings.as_str()];
    let words: Vec<String> = command_words(given).filter(|word| word != "none").collect();
    for word in words.iter().filter(|word| !classes.contains(&word.as_str())) {
        let cause = match mapping.command(word) {
            Some(command) if command.class() != CommandClass::Guarded || spec.id.is_some() => continue,
            Some(_) => format!(
                "`{word}` is a guarded command, confirmed with the UPS's id, so this UPS needs an explicit `id`"
            ),
            None if word == CommandClass::Guarded.as_str() => {
                "guarded commands can drop the load, so name each one that you want".into()
            }
            None if mapping.commands.is_empty() && VOCABULARY.commands.contains_key(word) => {
                format!("the mapping `{}` has no commands; take `{word}` out of `commands`", mapping.name)
            }
            None => {
                let known = classes.into_iter().chain(mapping.commands.iter().map(|command| command.name.as_str()));
                format!("`{}` has no command `{}`; {}", mapping.name, excerpt(word), suggest(word, known))
            }
        };
        return Err(given.place.error(cause));
    }
    Ok(if command_words(given).any(|word| word == "none") { Vec::new() } else { words })
}
