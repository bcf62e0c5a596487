//! `mapping` and its subcommands.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

use super::{CliResult, Failure, import, output};
use crate::config::flags;
use crate::mapping::{self, Addressing, Function, Layout, Mapping, Point, Source, Write};
use crate::text::one_line;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the built-in mappings
    List,
    /// Check one mapping, and list its points and commands
    Show {
        /// A built-in mapping's name, or a file
        mapping: String,
        /// Show only what this model has
        #[arg(long)]
        model: Option<String>,
    },
    /// Draft a mapping from a vendor's register table
    Import(import::Args),
}

pub fn run(command: Command) -> CliResult {
    match command {
        Command::List => list(),
        Command::Show { mapping, model } => show(&load(&mapping)?, model.as_deref()),
        Command::Import(args) => import::run(args),
    }
}

pub(super) fn load(name: &str) -> Result<Mapping, Failure> {
    Ok(mapping::load(name, Path::new(""), &flags::place())?)
}

fn list() -> CliResult {
    let mut rows = vec![["NAME", "LINE", "COMMANDS", "DESCRIPTION"].map(String::from)];
    for name in mapping::built_in_names() {
        let mapping = load(name)?;
        let description = mapping.description.clone() + mapping.mark();
        rows.push([name.into(), mapping.line.to_string(), mapping.commands.len().to_string(), description]);
    }
    output::print(&output::table(&rows, ""))
}

fn show(mapping: &Mapping, model: Option<&str>) -> CliResult {
    let chosen =
        model.map(|label| mapping.model(label)).transpose().map_err(|error| Failure::Usage(error.to_string()))?;
    let layouts = chosen.map_or(mapping.layouts(), std::slice::from_ref);
    let labels = || mapping.models.iter().map(|layout| layout.label.as_str());
    let mut text = format!(
        "{}: {}\nDefaults: unit {} at {}\n",
        one_line(&mapping.name) + mapping.mark(),
        one_line(mapping.description.trim_end()),
        mapping.unit,
        mapping.line
    );
    if !mapping.models.is_empty() {
        text += &format!("Models: {}\n", one_line(&labels().collect::<Vec<_>>().join(", ")));
    }
    text += &format!("\nPoints\n{}", points(layouts, 0));
    if mapping.common.module_count > 0 {
        text += &format!("\nPoints of each of up to {} modules\n{}", mapping.common.module_count, points(layouts, 1));
    }
    if !mapping.commands.is_empty() {
        let rows = (mapping.commands.iter())
            .map(|command| [command.name.clone(), command.class().to_string(), targets(command)]);
        text += &format!("\nCommands\n{}", output::table(&rows.collect::<Vec<_>>(), "  "));
    }
    output::print(&text)
}

fn targets(command: &mapping::Command) -> String {
    let target =
        |write: Write| format!("{}{}", if write.function == Function::Coil { "coil " } else { "" }, write.address);
    format!("writes {}", command.writes(&[]).into_iter().map(target).collect::<Vec<_>>().join(", then "))
}

/// The table of points. A point that differs between models gets one row for each variant.
fn points(layouts: &[Arc<Layout>], module: u8) -> String {
    let mut forms: IndexMap<_, Vec<&str>> = IndexMap::new();
    for layout in layouts {
        for (slot, point) in layout.published(module) {
            let kind = point
                .alarm
                .as_ref()
                .map_or(point.unit.unwrap_or(point.kind.as_str()).into(), |alarm| format!("{} alarm", alarm.severity));
            forms
                .entry((slot, point.key.to_string(), source(point), kind, point.name.to_string()))
                .or_default()
                .push(&layout.label);
        }
    }
    forms.sort_by_key(|(slot, ..), _| *slot);
    let rows = forms.into_iter().map(|((_, key, source, kind, name), models)| {
        let only = if models.len() == layouts.len() { String::new() } else { format!(" [{}]", models.join(", ")) };
        [key, source, kind, name + &only]
    });
    let heading = ["KEY", "SOURCE", "UNIT OR KIND", "NAME"].map(String::from);
    output::table(&std::iter::once(heading).chain(rows).collect::<Vec<_>>(), "  ")
}

fn source(point: &Point) -> String {
    let Source::Register(register) = &point.source else { return "computed".into() };
    let place = match register.addressing {
        Addressing::Stride(stride) => format!("{} {}+{stride}n", register.table.name(), register.address),
        Addressing::Fixed | Addressing::Window(_) => format!("{} {}", register.table.name(), register.address),
    };
    let (first, count) = (register.mask.trailing_zeros(), register.mask.count_ones());
    let bits = match count {
        _ if register.mask.leading_zeros() + count + first < 32 => format!(" mask {:#X}", register.mask),
        1 => format!(" bit {first}"),
        16 | 32 if first == 0 => String::new(),
        _ => format!(" bits {first}-{}", first + count - 1),
    };
    let scale =
        register.scale().filter(|&scale| scale != 1.0).map(|scale| format!(" x{}", (scale * 1e9).round() / 1e9));
    format!("{place}{bits}{}", scale.unwrap_or_default())
}
