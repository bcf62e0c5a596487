//! Entries from a table that has cells.

use super::cells::{self, clean, mentions};
use super::columns::{Header, NamedColumn, Role, is_number};
use super::entry::{DITTO, Section, append};
use super::{AddressFormat, Assumptions, Entry, Options};
use crate::text::excerpt;

/// These bound what one cell can add to every row below it.
const LONGEST_COPY: usize = 1024;
const LONGEST_FIELD: usize = 64;

pub struct Row {
    pub line: u32,
    pub cells: Vec<String>,
}

pub fn entries(rows: Vec<Row>, options: &Options, assumptions: &mut Assumptions) -> Vec<Entry> {
    let mut entries = Vec::new();
    let (mut header, mut section) = (None::<Header>, None);
    // The cells of the row above, or none at the start of a table.
    let mut above = Vec::new();
    for mut row in rows {
        let is_data = row.cells.iter().any(|cell| is_number(cell));
        let found = match header {
            None => Header::find(&row.cells, &options.columns),
            Some(_) if is_data || options.columns.iter().any(NamedColumn::is_numbered) => None,
            Some(_) => Header::find(&row.cells, &options.columns)
                .or_else(|| Header::of_other_table(&row.cells).filter(|_| !above.is_empty())),
        };
        if found.is_some() {
            // The same headings again are only a new page.
            if found != header {
                (header, above) = (found, Vec::new());
            }
            // Columns that are named by number need no headings.
            if !is_data {
                continue;
            }
        } else if let Some(named) = title(&row, header.as_ref()).map(|title| Section::named_in(&title)) {
            if named.is_some() {
                (section, above) = (named, Vec::new());
            }
            continue;
        }
        let Some(header) = &mut header else { continue };
        if above.is_empty() {
            if options.columns.is_empty() && header.refine(&row.cells) {
                continue;
            }
            note_unused(header, assumptions);
        }
        let entry = entry(&mut row, &above, header, section);
        section = entry.section;
        above = row.cells;
        entries.push(entry);
    }
    entries
}

/// Any row above the first headings; below them, one with only words, and only in its first column.
fn title(row: &Row, header: Option<&Header>) -> Option<String> {
    let Some(header) = header else { return Some(clean(&row.cells.join(" "))) };
    let [only] = row.cells.as_slice() else { return None };
    let is_name = header.columns[0].1 == Some(Role::Name) && Section::named_in(only).is_none();
    (!is_number(only) && !is_name).then(|| clean(only))
}

fn note_unused(header: &Header, assumptions: &mut Assumptions) {
    let unused = header.columns.iter().filter(|(_, role)| role.is_none()).map(|(heading, _)| heading);
    for heading in unused.filter(|heading| !heading.is_empty() && !is_number(heading)) {
        assumptions.insert(format!("The column `{}` is not used (see --column).", excerpt(heading)));
    }
}

fn entry(row: &mut Row, above: &[String], header: &Header, section: Option<Section>) -> Entry {
    let mut entry = Entry { line: row.line, starts_table: above.is_empty(), section, ..Entry::default() };
    let mut is_name_merged = false;
    for (index, (cell, (heading, role))) in row.cells.iter_mut().zip(&header.columns).enumerate() {
        let Some(role) = *role else { continue };
        *cell = clean(cell);
        if [DITTO, "同上", "''", "\""].contains(&cell.as_str()) {
            let merged = above.get(index).map_or("", String::as_str);
            *cell = if merged.len() > LONGEST_COPY { "(as above)".into() } else { merged.into() };
            is_name_merged |= role == Role::Name;
        }
        if !matches!(role, Role::Remarks | Role::Name) {
            *cell = plain_number(&cell.chars().take(LONGEST_FIELD).collect::<String>());
        }
        let is_dash =
            cell.eq_ignore_ascii_case("n/a") || !cell.contains(|c: char| c.is_alphanumeric() || "%?#".contains(c));
        if !is_dash {
            put(&mut entry, role, heading, cell);
        } else if role == Role::Unit && !cell.is_empty() {
            // A dash says "none", where a blank may be a merged cell.
            entry.unit = "-".into();
        }
    }
    if is_name_merged && entry.bit.is_empty() {
        entry.name.clear();
    }
    if entry.address.is_empty() && !entry.hex_address.is_empty() {
        (entry.address, entry.address_format) = (std::mem::take(&mut entry.hex_address), Some(AddressFormat::Hex));
    }
    entry
}

/// Undoes a spreadsheet's `4.0001E+04`.
fn plain_number(cell: &str) -> String {
    let has_exponent = ["E+", "E-", "e+", "e-"].iter().any(|mark| cell.contains(mark));
    let number =
        cell.replace(',', ".").parse::<f64>().ok().filter(|number| has_exponent && (1e-9..1e9).contains(number));
    number.map_or_else(|| cell.into(), |number| number.to_string())
}

fn put(entry: &mut Entry, role: Role, heading: &str, cell: &str) {
    let first = |field: &mut String, text: &str| {
        if field.is_empty() {
            field.push_str(text);
        }
    };
    match role {
        Role::Address if mentions(heading, "hex|hexadecimal|十六进制|16进制") => {
            first(&mut entry.hex_address, cell)
        }
        Role::Address if entry.address.is_empty() => {
            entry.address = cell.into();
            entry.address_format = mentions(heading, "dec|decimal|十进制|10进制").then_some(AddressFormat::Decimal);
        }
        Role::Address | Role::Ignore => {}
        Role::Name => append(&mut entry.name, cell),
        // "Register type" heads either.
        Role::Type | Role::Function if cells::kind(cell).is_some() => append(&mut entry.kind, cell),
        Role::Type | Role::Function => match Section::of_cell(cell.trim_end_matches(".0")) {
            Some(section) if role == Role::Function || !is_number(cell) => entry.section = Some(section),
            _ => append(if role == Role::Type { &mut entry.kind } else { &mut entry.remarks }, cell),
        },
        Role::Bytes | Role::Registers if is_number(cell) => {
            first(&mut entry.length, &format!("{} {role}", cell.trim_end_matches(".0")))
        }
        Role::Bytes | Role::Registers | Role::Length => first(&mut entry.length, cell),
        Role::Bit => first(&mut entry.bit, cell),
        Role::Scale => first(&mut entry.scale, cell),
        Role::Divisor => first(&mut entry.scale, &format!("/{cell}")),
        Role::Unit => first(&mut entry.unit, cell),
        Role::Remarks => append(&mut entry.remarks, cell),
        Role::Access => first(&mut entry.access, cell),
        Role::Severity => first(&mut entry.severity, cell),
    }
}
