//! Entries from a table that has cells.

use super::cells::{self, clean, is_among, is_dash, mentions, split_number};
use super::columns::{Header, NamedColumn, Role, is_number, role_of, says_more};
use super::entry::{DITTO, Section, append};
use super::{AddressFormat, Assumptions, Entry, Options, codes};
use crate::text::excerpt;

/// These bound what one cell can add to every row below it.
const LONGEST_COPY: usize = 1024;
const LONGEST_FIELD: usize = 64;
const MAX_NOTES: usize = 16;
/// A title with one of these may tell how to read any row.
const RULES: &str = "multiplied|multiply|divided|divide|scaled|hex|hexadecimal|subtract|order|endian|first|swapped|\
                     when|complement|倍|乘以|除以|十六进制|低位|高位|在前";

pub struct Row {
    pub line: u32,
    pub cells: Vec<String>,
}

pub fn entries(rows: Vec<Row>, options: &Options, assumptions: &mut Assumptions) -> Vec<Entry> {
    let (mut entries, mut notes, mut titles) = (Vec::<Entry>::new(), Vec::new(), Vec::new());
    let (mut header, mut section, mut caveat, mut follows_title) = (None::<Header>, None, None, false);
    // The cells of the row above, or none at the start of a table.
    let mut above = Vec::new();
    let mut rows = rows.into_iter().filter(|row| !row.cells.iter().all(|cell| is_dash(cell.trim()))).peekable();
    while let Some(mut row) = rows.next() {
        let is_data = row.cells.iter().any(|cell| is_number(cell));
        let has_values = row.cells.iter().any(|cell| cells::bits(cell).is_some() || codes::starts_with_code(cell));
        let found = match header {
            Some(_) if is_data || has_values || options.columns.iter().any(NamedColumn::is_numbered) => None,
            _ => Header::find(&row.cells, &options.columns),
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
        } else if let Some(title) = title(&row, header.as_ref()) {
            let heads_table = rows.peek().is_some_and(|next| Header::find(&next.cells, &options.columns).is_some());
            // Within a table, "Input status" is the mains' and not function 02.
            let named = Section::named_in(&title).filter(|_| heads_table || !is_among(&title, "input status"));
            let starts_another = heads_table && header.is_some() && section.is_some();
            caveat = caveat_of(&title, starts_another).or(caveat.filter(|_| follows_title)).filter(|_| named.is_none());
            follows_title = true;
            // Writes end at the next title, since rows that are left out are never marked.
            section = named.or(section.filter(|section| *section != Section::Write));
            above.truncate(if named.is_some() { 0 } else { usize::MAX });
            if (cells::has_hint(&title) || mentions(&title, RULES)) && notes.len() < MAX_NOTES {
                notes.push(format!("line {} may apply to it: `{}`", row.line, excerpt(&title)));
            } else if header.is_none() && is_data && row.cells.len() > 1 {
                entries.push(Entry { line: row.line, name: title, starts_table: true, ..Entry::default() });
            } else if (header.is_some() || title.split(' ').count() > 5) && titles.len() < MAX_NOTES {
                titles.push(format!("Line {} is taken as a title: `{}`.", row.line, excerpt(&title)));
            }
            continue;
        }
        let Some(header) = &mut header else { continue };
        if above.is_empty() && options.columns.is_empty() && !has_values && header.refine(&row.cells) {
            continue;
        }
        let mut entry = entry(&mut row, &above, header, section);
        entry.checks.extend(caveat.clone());
        // A title may also stand in the name's column.
        let own = if entry.address.is_empty() && entry.bit.is_empty() { caveat_of(&entry.name, false) } else { None };
        (section, above, caveat, follows_title) = (entry.section, row.cells, own.or(caveat), false);
        entries.push(entry);
    }
    entries.retain(|_| header.is_some());
    assumptions.extend(titles.into_iter().filter(|_| !entries.is_empty()));
    entries.iter_mut().for_each(|entry| entry.checks.extend(notes.iter().cloned()));
    entries
}

/// The mark for the rows under a title that may name a function, or make them other than their names say.
fn caveat_of(title: &str, starts_table: bool) -> Option<String> {
    let has_code = title.split(['(', ':']).skip(1).any(|it| Section::of_cell(it.trim_matches([' ', ')'])).is_some());
    let qualifies = mentions(title, "rated|nominal|settings|setpoints|limits|额定|设置|设定");
    (starts_table || has_code || qualifies || Section::named_in(title).is_some())
        .then(|| format!("its title may change its function or its meaning: `{}`", excerpt(title)))
}

/// Any row above the first headings; below them, one with only words, and only in its first column.
fn title(row: &Row, header: Option<&Header>) -> Option<String> {
    let Some(header) = header else { return Some(clean(&row.cells.join(" "))) };
    let [only] = row.cells.as_slice() else { return None };
    let is_name = header.columns[0].1 == Some(Role::Name) && Section::named_in(only).is_none();
    (!is_number(only) && !is_name).then(|| clean(only))
}

fn entry(row: &mut Row, above: &[String], header: &Header, section: Option<Section>) -> Entry {
    let mut entry = Entry { line: row.line, starts_table: above.is_empty(), ..Entry::default() };
    let (mut is_name_merged, mut lacks_function) = (false, false);
    for (index, cell) in row.cells.iter_mut().enumerate() {
        let (heading, role) = header.columns.get(index).map_or(("", None), |(heading, role)| (heading, *role));
        // A line's end is where a label stops.
        let line_end = if role == Some(Role::Remarks) { "\n" } else { " " };
        *cell = cell.lines().map(clean).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(line_end);
        if [DITTO, "同上", "''", "\""].contains(&cell.as_str()) {
            let merged = above.get(index).map_or("", String::as_str);
            *cell = if merged.len() > LONGEST_COPY { "(as above)".into() } else { merged.into() };
            is_name_merged |= role == Some(Role::Name);
        }
        if is_dash(cell) {
            // A dash says "none", where a blank may be a merged cell.
            entry.unit.extend((role == Some(Role::Unit) && !cell.is_empty() && entry.unit.is_empty()).then_some('-'));
            lacks_function |= role == Some(Role::Function);
        } else if !role.is_some_and(|role| put(&mut entry, role, heading, cell) && !says_more(heading, role)) {
            let column = if heading.is_empty() { format!("column {}", index + 1) } else { format!("`{heading}`") };
            entry.checks.push(format!("not understood under {column}: `{cell}`"));
        }
    }
    entry.checks.extend((lacks_function && entry.section.is_none()).then(|| "its function is taken from above".into()));
    entry.section = entry.section.or(section);
    if is_name_merged && entry.bit.is_empty() {
        entry.name.clear();
    }
    if cells::whole(&entry.offset) > cells::whole(&entry.address).or(Some(u32::MAX)) {
        std::mem::swap(&mut entry.address, &mut entry.offset);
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

/// Says whether the cell has found a place.
fn put(entry: &mut Entry, role: Role, heading: &str, cell: &str) -> bool {
    let is_measure = cells::unit(split_number(cell).1).is_some();
    let (role, text) = match role {
        Role::Ignore => return is_number(cell) || role_of(heading) != Some(Role::Ignore),
        Role::Remarks if mentions(heading, "unit|units|单位") && is_measure => (Role::Unit, cell.into()),
        Role::Unit | Role::Scale if codes::starts_with_code(cell) => (Role::Remarks, cell.into()),
        Role::Remarks | Role::Name => (role, cell.into()),
        _ if cell.chars().count() > LONGEST_FIELD => return false,
        // "Register type" heads either.
        Role::Type | Role::Function if cells::kind(cell).is_some() => (Role::Type, cell.into()),
        Role::Type | Role::Function => match Section::of_cell(cell.trim_end_matches(".0")) {
            Some(section) if role == Role::Function || !is_number(cell) => {
                // Reading and writing may have a column each.
                entry.section = entry.section.filter(|_| section == Section::Write).or(Some(section));
                return !cell.contains(' ') || cell.split(' ').count() == 2 && !cell.contains(',');
            }
            _ => (role, cell.into()),
        },
        Role::Bytes | Role::Registers if is_number(cell) => (role, format!("{} {role}", cell.trim_end_matches(".0"))),
        Role::Divisor => (Role::Scale, format!("/{cell}")),
        _ => (role, plain_number(cell)),
    };
    let field = match role {
        Role::Address if mentions(heading, "hex|hexadecimal|十六进制|16进制") => Some(&mut entry.hex_address),
        Role::Address if !entry.address.is_empty() && says_more(heading, role) => return false,
        Role::Address if !entry.address.is_empty() => Some(&mut entry.offset),
        Role::Address => {
            entry.address_format = mentions(heading, "dec|decimal|十进制|10进制").then_some(AddressFormat::Decimal);
            entry.section = Section::named_in(heading).or(entry.section);
            let (address, offset) = text.strip_suffix(')').and_then(|it| it.split_once('(')).unwrap_or((&text, ""));
            (entry.address, entry.offset) = (address.trim().into(), offset.trim().into());
            return true;
        }
        _ => entry.field(role),
    };
    let Some(field) = field else { return false };
    match role {
        Role::Remarks if !field.is_empty() => *field += &format!("\n{text}"),
        Role::Name | Role::Type => append(field, &text),
        _ if field.is_empty() => *field = text,
        _ => return *field == text,
    }
    let word = cell.replace([' ', '-', '/'], "").to_uppercase();
    role != Role::Access || cells::is_access(&word) || is_among(&word, "read|readonly|readwrite")
}
