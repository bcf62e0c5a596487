//! Validates a [`MappingSpec`] and compiles it into a [`Mapping`].
//!
//! [`mapping`] runs these steps:
//! 1. [`Models`] validates the models and their groups.
//! 2. [`PointTable`] expands each point into its variants for different models (`variants.rs`), gives each key a slot
//!    (`names.rs`), and compiles the points in dependency order (`point.rs`, `register.rs`).
//! 3. The identity checks, the commands (`commands.rs`) and the rules are compiled against that table.
//! 4. `layouts.rs` picks each model's points, renames those of single-phase models (`single_phase.rs`), checks for
//!    [`Overlaps`], and lists the registers to poll (`polled.rs`).

mod commands;
mod layouts;
mod models;
mod names;
mod overlaps;
mod point;
mod polled;
mod register;
mod single_phase;
mod table;
mod variants;

use std::sync::Arc;
use std::time::Duration;

use self::layouts::Layouts;
use self::models::Models;
use self::names::Usage;
use self::overlaps::Overlaps;
use self::table::PointTable;
use super::spec::{CheckSpec, LineSpec, MappingSpec};
use super::{
    Check, DEFAULT_TRIES, Expr, Kind, Line, Mapping, Periods, Ref, Rules, Status, Supported, Thresholds, WholeTable,
};
use crate::modbus::MAX_REGISTERS;
use crate::text::{InputError, Located, Place, Scalar, Text};

const DEFAULT_TIMEOUT: Duration = Duration::from_millis(500);

type Compiled<T> = Result<T, InputError>;

pub fn is_valid_key(key: &str) -> bool {
    names::check_key(key).is_ok()
}

/// Compiles only the points. Returns a function that gives the kind of a key, given whether it is a module's key.
pub fn kinds(spec: &MappingSpec, file: &Place) -> Compiled<impl Fn(&str, bool) -> Option<Kind> + use<>> {
    let table = PointTable::compile(spec, &Models::new(spec.models.clone())?, file)?;
    Ok(move |key: &str, in_module| Some(table.entries.get(&table.names.find(key, in_module)?)?.kind.clone()))
}

pub fn mapping(mut spec: MappingSpec, file: &Place) -> Compiled<Mapping> {
    if spec.points.is_empty() {
        return Err(file.error("the mapping has no `points`; add some, or name a built-in mapping in `extends`"));
    }
    let models = Models::new(spec.models.take())?;
    let table = PointTable::compile(&spec, &models, file)?;
    let identity = checks(spec.identity.as_deref().unwrap_or_default(), &table, Usage::Identity)?;
    let commands = spec.commands.iter().map(|(name, command)| commands::command(name, command, &table).map(Arc::new));
    let commands = commands.collect::<Compiled<Vec<_>>>()?;
    // A model that follows from the readings may show only later, so those readings are polled too.
    let model_point = spec.models.as_ref().and_then(|models| table.computed_point(models.from.as_ref()?));
    let also_polled: Vec<Ref> = commands
        .iter()
        .flat_map(|command| {
            command.requires.iter().flat_map(|check| check.expr.references()).chain(command.read_back.map(Ref::Ups))
        })
        .chain(model_point)
        .collect();
    let model_name = spec.model.take().map_or_else(|| "UPS".into(), |model| model.0);
    let rules = Arc::new(rules(&spec, &table)?);
    let mut overlaps = Overlaps::new(file);
    let Layouts { common, unlisted, by_model } =
        layouts::build(&table, &models, &model_name, &rules, &also_polled, &mut overlaps)?;

    let (line, unit, supported) = line_defaults(spec.line.take().unwrap_or_default());
    let limits = spec.limits.take().unwrap_or_default();
    let whole_ranges = spec.read_whole.as_ref().map(|whole| whole.ranges()).unwrap_or_default();
    let whole_place = spec.read_whole.as_ref().map_or(file, |whole| &whole.place).clone();
    let text = |text: Option<Text>, default: &str| text.map_or_else(|| default.into(), |text| text.0);
    let mapping = Mapping {
        address_bases: address_bases(&spec, &identity)?,
        name: text(spec.name, ""),
        description: text(spec.description, ""),
        is_experimental: spec.experimental.is_some_and(|flag| flag.0),
        manufacturer: text(spec.manufacturer, "Unknown"),
        line,
        unit,
        supported,
        timeout: spec.timeout.map_or(DEFAULT_TIMEOUT, |timeout| timeout.0),
        periods: Periods::default().with(&spec.poll.unwrap_or_default()),
        max_registers: limits.max_registers.map_or(MAX_REGISTERS, |max| max.0 as u16),
        gap: spec.gap.map_or(Duration::ZERO, |gap| gap.0),
        gap_bytes: limits.gap_bytes.map_or(0, |gap| gap.0 as usize),
        tries: spec.tries.map_or(DEFAULT_TRIES, |tries| tries.0 as u32),
        is_fragile: spec.fragile.is_some_and(|flag| flag.0),
        whole_tables: WholeTable::from_ranges(&whole_ranges).map_err(|cause| whole_place.error(cause))?,
        readable: [spec.readable.unwrap_or_default().ranges(), whole_ranges].concat(),
        battery_low: Thresholds::default().with(&spec.battery_low.unwrap_or_default()),
        identity,
        commands,
        model_point: models.point(&common)?,
        models: by_model,
        common,
        unlisted,
        simulator: spec.simulator.unwrap_or_default(),
        warnings: table.warnings.into_iter().chain(overlaps.warnings()).collect(),
    };
    for whole in &mapping.whole_tables {
        layouts::check_whole_table(whole, &mapping).map_err(|cause| whole_place.error(cause))?;
    }
    for layout in mapping.layouts() {
        layouts::check_addresses(layout, &mapping)?;
        if layout.polled.is_empty() {
            return Err(file.error("there is nothing to read; give a point that is not hidden an address"));
        }
    }
    for (command, written) in mapping.commands.iter().zip(spec.commands.values()) {
        for write in command.writes(&vec![0; command.input.length()]) {
            layouts::check_address_range(write.address, write.words.len() as u32, &mapping)
                .map_err(|cause| written.place.error(cause))?;
        }
    }
    Ok(mapping)
}

fn checks(specs: &[Located<CheckSpec>], table: &PointTable, usage: Usage) -> Compiled<Vec<Check>> {
    let compile = |spec: &Located<CheckSpec>| {
        let expr = table.condition(&spec.check, &spec.place, usage).map_err(|cause| spec.place.error(cause))?;
        Ok(Check { expr, says: spec.says.0.clone() })
    };
    specs.iter().map(compile).collect()
}

fn rules(spec: &MappingSpec, table: &PointTable) -> Compiled<Rules> {
    let status = status_rules(spec, table)?;
    let compile =
        |text: &Located<Text>| table.condition(text, &text.place, Usage::Ups).map_err(|cause| text.place.error(cause));
    let shutdown = spec.shutdown.clone().unwrap_or_default();
    Ok(Rules {
        status,
        no_link: spec.no_link.as_ref().map(compile).transpose()?,
        test_flags: shutdown.test_flags.iter().flatten().map(compile).collect::<Compiled<_>>()?,
        cut_pending: shutdown.pending.as_ref().map(compile).transpose()?,
        cut_imminent: shutdown.imminent.as_ref().map(compile).transpose()?,
        input_live: shutdown.input_live.as_ref().map(compile).transpose()?,
        is_flag_late: shutdown.late_flag.is_some_and(|flag| flag.0),
        doubt_runtime_above: shutdown.doubt_runtime_above.map(|charge| charge.0 as f64),
        own_tests_only: shutdown.own_tests_only.is_some_and(|flag| flag.0),
    })
}

fn status_rules(spec: &MappingSpec, table: &PointTable) -> Compiled<Vec<(Status, Expr)>> {
    let mut rules = Vec::new();
    for (status, rule) in &spec.status {
        let compiled =
            Status::parse(status).and_then(|status| Ok((status, table.condition(rule, &rule.place, Usage::Ups)?)));
        let (status, expr) = compiled.map_err(|cause| rule.place.error(cause))?;
        if rules.iter().any(|(known, _)| *known == status) {
            return Err(rule
                .place
                .error(format!("duplicate rule for `{status}`; keep one, with its name in lower case")));
        }
        rules.push((status, expr));
    }
    rules.sort_by_key(|(status, _)| *status);
    Ok(rules)
}

fn address_bases(spec: &MappingSpec, identity: &[Check]) -> Compiled<Vec<u32>> {
    let Some(given) = &spec.address_base else { return Ok(vec![0]) };
    match given.0.len() {
        2..=4 if identity.is_empty() => {
            Err(given.place.error("several address bases need an `identity` to choose among them"))
        }
        1..=4 => Ok(given.0.iter().map(|base| base.0 as u32).collect()),
        _ => Err(given.place.error("give one to four address bases")),
    }
}

fn line_defaults(spec: LineSpec) -> (Line, u8, Supported) {
    fn default_first<T: PartialEq + Copy>(default: T, all: impl IntoIterator<Item = T>) -> Vec<T> {
        std::iter::once(default).chain(all.into_iter().filter(|other| *other != default)).collect()
    }
    let line = Line::default().with((spec.baud, spec.mode, spec.parity, spec.data_bits, spec.stop_bits));
    let supported = Supported {
        bauds: default_first(line.baud, spec.bauds.into_iter().flatten().map(|baud| baud.0 as u32)),
        modes: default_first(line.mode, spec.modes.into_iter().flatten()),
        parities: default_first(line.parity, spec.parities.into_iter().flatten()),
    };
    (line, spec.unit.map_or(1, |unit| unit.0 as u8), supported)
}
