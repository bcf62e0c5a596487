//! Parses and validates a dump file, which may have been edited by hand or damaged in the mail.

use std::collections::BTreeMap;
use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;

use super::window::Window;
use super::{Dump, FORMAT, Identity, Location, ReadOutcome};
use crate::mapping::spec::{Address, AnyUnitId};
use crate::mapping::{Baud, DataBits, Line, Mode, Parity, StopBits};
use crate::modbus::{Exception, Table};
use crate::text::{Flag, InputError, Located, OneOrMany, Place, Range, Text, Whole, parse_yaml, read_text};

const MAX_FILE_BYTES: usize = 4 << 20;
const MAX_LOCATIONS: usize = 400_000;
const MAX_WINDOW_RANGES: usize = 1000;

type U16 = Whole<0, 0xFFFF>;
type U8 = Whole<0, 0xFF>;

/// Parsed before the rest, so that a newer format is reported as such, and not as a file with unknown keys.
#[derive(Deserialize)]
struct Version {
    dump_format: Option<Located<U16>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "dump_format")]
    _format: U16,
    #[serde(rename = "upsbridge")]
    _written_by: Option<Text>,
    #[serde(rename = "ups")]
    _description: Option<Text>,
    panel: Option<IndexMap<String, Option<Text>>>,
    taken: Located<Text>,
    mapping: Text,
    identity: Identity,
    complete: Flag,
    unit: AnyUnitId,
    line: LineEntry,
    address_base: Option<Address>,
    #[serde(default)]
    windows: Vec<Located<WindowEntry>>,
    replies: Vec<Located<ReplyEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LineEntry {
    baud: Baud,
    mode: Mode,
    parity: Parity,
    data_bits: DataBits,
    stop_bits: StopBits,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WindowEntry {
    coil: Option<OneOrMany<Range>>,
    discrete: Option<OneOrMany<Range>>,
    holding: Option<OneOrMany<Range>>,
    input: Option<OneOrMany<Range>>,
    function: Option<U8>,
    function_refused: Option<Flag>,
    selector: Option<U16>,
    echo: Option<U16>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ReplyEntry {
    module: Option<Whole<1, 0xFF>>,
    coil: Option<Range>,
    discrete: Option<Range>,
    holding: Option<Range>,
    input: Option<Range>,
    values: Option<Vec<U16>>,
    refused: Option<U8>,
    unanswered: Option<Flag>,
}

impl Dump {
    pub fn from_file(path: &Path) -> Result<Self, InputError> {
        Self::parse(&path.to_string_lossy(), &read_text(path, MAX_FILE_BYTES)?)
    }

    pub fn parse(name: &str, text: &str) -> Result<Self, InputError> {
        let format = if text.contains("dump_format") { parse_yaml::<Version>(name, text)?.dump_format } else { None };
        let Some(format) = format else {
            let cause = "this is not a dump, since it has no `dump_format`; `upsbridge read --dump FILE` makes one";
            return Err(Place::whole(name).error(cause));
        };
        if format.0 != FORMAT {
            let cause =
                format!("this dump has format {}, and this upsbridge reads {FORMAT}; update upsbridge", format.0);
            return Err(format.place.error(cause));
        }
        let file: File = parse_yaml(name, text)?;
        let mut outcomes = BTreeMap::new();
        for entry in &file.replies {
            entry.store(&mut outcomes).map_err(|cause| entry.place.error(cause))?;
        }
        let windows = file.windows.iter().map(|entry| entry.window().map_err(|cause| entry.place.error(cause)));
        let windows: Vec<Window> = windows.collect::<Result<_, _>>()?;
        if windows.iter().map(|window| window.addresses.len().max(1)).sum::<usize>() > MAX_WINDOW_RANGES {
            return Err(Place::whole(name).error(format!("`windows` is over the limit of {MAX_WINDOW_RANGES} ranges")));
        }
        let taken =
            file.taken.parse().map_err(|_| file.taken.place.error("write `taken` as in 2027-07-01T12:00:00Z"))?;
        let LineEntry { baud, mode, parity, data_bits, stop_bits } = file.line;
        let shown = file.panel.into_iter().flatten().filter_map(|(key, text)| Some((key, text?.0)));
        Ok(Self {
            mapping: file.mapping.0,
            unit: file.unit.0 as u8,
            line: Line::default().with((Some(baud), Some(mode), Some(parity), Some(data_bits), Some(stop_bits))),
            address_base: file.address_base.map(|base| base.0 as u32),
            panel: shown.collect(),
            taken,
            identity: file.identity,
            is_complete: file.complete.0,
            windows,
            outcomes,
        })
    }
}

/// The one table that an entry gives addresses for. `given` is in the order of [`Table::ALL`].
fn only_table<T>(given: [&Option<T>; 4]) -> Result<(Table, &T), String> {
    let mut tables = Table::ALL.into_iter().zip(given).filter_map(|(table, given)| Some((table, given.as_ref()?)));
    match (tables.next(), tables.next()) {
        (Some(only), None) => Ok(only),
        _ => Err("give the addresses under exactly one of coil, discrete, holding and input".into()),
    }
}

impl WindowEntry {
    fn window(&self) -> Result<Window, String> {
        let (table, addresses) = only_table([&self.coil, &self.discrete, &self.holding, &self.input])?;
        if self.selector.is_some() != self.echo.is_some() {
            return Err("give both `selector` and `echo`, or neither".into());
        }
        Ok(Window {
            table,
            addresses: addresses.0.clone(),
            function: self.function.map(|function| function.0 as u8),
            is_function_refused: self.function_refused.is_some_and(|flag| flag.0),
            selector_and_echo: self.selector.zip(self.echo).map(|(selector, echo)| (selector.0 as u16, echo.0 as u16)),
        })
    }
}

impl ReplyEntry {
    fn store(&self, outcomes: &mut BTreeMap<Location, ReadOutcome>) -> Result<(), String> {
        let (table, range) = only_table([&self.coil, &self.discrete, &self.holding, &self.input])?;
        let (Ok(first), Ok(last)) = (u16::try_from(range.first), u16::try_from(range.last)) else {
            return Err(format!("{range} goes past 65535; a dump's addresses are those on the wire"));
        };
        let count = usize::from(last - first) + 1;
        if outcomes.len() + count > MAX_LOCATIONS {
            return Err(format!("the dump is over the limit of {MAX_LOCATIONS} registers"));
        }
        let parsed = match (&self.values, self.refused, self.unanswered) {
            (Some(values), None, None) if values.len() != count => {
                let found = values.len();
                return Err(format!("{range} needs {count} values, but has {found}; take this line from the original"));
            }
            (Some(bits), None, None) if table.holds_bits() && bits.iter().any(|bit| bit.0 > 1) => {
                return Err(format!("{} holds bits, so each value must be 0 or 1", table.name()));
            }
            (Some(values), None, None) => values.iter().map(|value| ReadOutcome::Value(value.0 as u16)).collect(),
            (None, Some(code), None) => vec![ReadOutcome::Refused(Exception(code.0 as u8)); count],
            (None, None, Some(Flag(true))) => vec![ReadOutcome::Unanswered; count],
            _ => return Err("give exactly one of `values`, `refused` and `unanswered: true`".into()),
        };
        let module = self.module.map_or(0, |module| module.0 as u8);
        for (address, outcome) in (first..=last).zip(parsed) {
            if outcomes.insert(Location { module, table, address }, outcome).is_some() {
                return Err(format!("{} {address} is on an earlier line too; keep one of the two", table.name()));
            }
        }
        Ok(())
    }
}
