//! Makes entries from a table that has cells (CSV, Markdown or xlsx), by sorting its rows into titles, headings and
//! data.

use super::cells::{self, clean, is_blank_or_dash, is_one_of, mentions, split_number};
use super::columns::{Header, NamedColumn, Role, has_qualifier, is_number, role_of};
use super::entry::{DITTO, Function, append};
use super::{AddressFormat, Assumptions, Entry, Options, codes};
use crate::text::excerpt;

// One cell or title can be copied to every row, so these three limits bound the memory that a table takes.
const MAX_DITTO_BYTES: usize = 1024;
const MAX_FIELD_CHARS: usize = 64;
const MAX_QUOTED_TITLES: usize = 16;
/// A title with one of these terms may affect how any row is decoded, so every row gets a check that quotes it.
const DECODING_TERMS: &str = "multiplied|multiply|divided|divide|scaled|hex|hexadecimal|subtract|order|endian|first|\
                              swapped|when|complement|倍|乘以|除以|十六进制|低位|高位|在前";

pub struct Row {
    pub line: u32,
    pub cells: Vec<String>,
}

pub fn entries(rows: Vec<Row>, options: &Options, assumptions: &mut Assumptions) -> Vec<Entry> {
    let mut entries = Vec::<Entry>::new();
    // Checks for every entry, from titles that may affect decoding.
    let mut table_checks = Vec::new();
    let mut ignored_titles = Vec::new();
    let mut header = None::<Header>;
    let mut function = None;
    // The check for each row under the current title.
    let mut title_check = None;
    let mut follows_title = false;
    // The cells of the row above, or none at the start of a table.
    let mut above = Vec::new();
    let mut rows =
        rows.into_iter().filter(|row| !row.cells.iter().all(|cell| is_blank_or_dash(cell.trim()))).peekable();
    while let Some(mut row) = rows.next() {
        let is_data = row.cells.iter().any(|cell| is_number(cell));
        let has_values =
            row.cells.iter().any(|cell| cells::parse_bits(cell).is_some() || codes::starts_with_code(cell));
        let found = match header {
            Some(_) if is_data || has_values || options.columns.iter().any(NamedColumn::is_numbered) => None,
            _ => Header::find(&row.cells, &options.columns),
        };
        if found.is_some() {
            // Repeated headings start a new page of the same table.
            if found != header {
                (header, above) = (found, Vec::new());
            }
            // If `--column` gives numbers, the table may have no headings, and this row is then its first data.
            if !is_data {
                continue;
            }
        } else if let Some(title) = as_title(&row, header.as_ref()) {
            let heads_table = rows.peek().is_some_and(|next| Header::find(&next.cells, &options.columns).is_some());
            // In the middle of a table, "Input status" means the status of the mains, and not function 02.
            let is_about_mains = !heads_table && is_one_of(&title, "input status");
            let named = if is_about_mains { None } else { Function::named_in(&title) };
            if named.is_some() {
                (function, title_check) = (named, None);
                above.clear();
            } else {
                let starts_another = heads_table && header.is_some() && function.is_some();
                let check = check_for_title(&title, starts_another);
                // The second line of a title keeps the check of the first.
                if check.is_some() || !follows_title {
                    title_check = check;
                }
                // Any title ends a list of writes. Otherwise readable rows could be left out with no check.
                if function == Some(Function::Write) {
                    function = None;
                }
            }
            follows_title = true;
            if (cells::has_decoding_hint(&title) || mentions(&title, DECODING_TERMS))
                && table_checks.len() < MAX_QUOTED_TITLES
            {
                table_checks.push(format!("line {} may apply to it: `{}`", row.line, excerpt(&title)));
            } else if header.is_none() && is_data && row.cells.len() > 1 {
                entries.push(Entry { line: row.line, name: title, starts_table: true, ..Entry::default() });
            } else if (header.is_some() || title.split(' ').count() > 5) && ignored_titles.len() < MAX_QUOTED_TITLES {
                ignored_titles.push(format!("Line {} is taken as a title: `{}`.", row.line, excerpt(&title)));
            }
            continue;
        }
        let Some(header) = &mut header else { continue };
        if above.is_empty() && options.columns.is_empty() && !has_values && header.refine(&row.cells) {
            continue;
        }
        let mut entry = parse_row(&mut row, &above, header, function);
        entry.checks.extend(title_check.clone());
        // A row with no address or bit may be a title in the name column.
        if entry.address.is_empty() && entry.bit.is_empty() {
            title_check = check_for_title(&entry.name, false).or(title_check);
        }
        (function, above, follows_title) = (entry.function, row.cells, false);
        entries.push(entry);
    }
    if header.is_none() || entries.is_empty() {
        return Vec::new();
    }
    assumptions.extend(ignored_titles);
    for entry in &mut entries {
        entry.checks.extend_from_slice(&table_checks);
    }
    entries
}

/// The check for the rows under a title that may name a function, or may change what their names mean, as "Rated
/// values" does.
fn check_for_title(title: &str, starts_table: bool) -> Option<String> {
    let has_code = title.split(['(', ':']).skip(1).any(|it| Function::from_cell(it.trim_matches([' ', ')'])).is_some());
    let qualifies = mentions(title, "rated|nominal|settings|setpoints|limits|额定|设置|设定");
    (starts_table || has_code || qualifies || Function::named_in(title).is_some())
        .then(|| format!("its title may change its function or its meaning: `{}`", excerpt(title)))
}

/// The row's text, if the row is a title. Every row above the first headings is one. Below them, a title has text
/// in its first column only.
fn as_title(row: &Row, header: Option<&Header>) -> Option<String> {
    let Some(header) = header else { return Some(clean(&row.cells.join(" "))) };
    let [only] = row.cells.as_slice() else { return None };
    let is_name = header.columns[0].1 == Some(Role::Name) && Function::named_in(only).is_none();
    (!is_number(only) && !is_name).then(|| clean(only))
}

/// Makes an entry of a data row. The row's cells are cleaned and its ditto marks resolved in place, so that it can
/// be `above` for the next row.
fn parse_row(row: &mut Row, above: &[String], header: &Header, function: Option<Function>) -> Entry {
    let mut entry = Entry { line: row.line, starts_table: above.is_empty(), ..Entry::default() };
    let (mut is_name_merged, mut lacks_function) = (false, false);
    for (index, cell) in row.cells.iter_mut().enumerate() {
        let (heading, role) = header.columns.get(index).map_or(("", None), |(heading, role)| (heading, *role));
        // Remarks keep their line breaks, because a line break ends an enum label.
        let line_end = if role == Some(Role::Remarks) { "\n" } else { " " };
        *cell = cell.lines().map(clean).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(line_end);
        if [DITTO, "同上", "''", "\""].contains(&cell.as_str()) {
            let merged = above.get(index).map_or("", String::as_str);
            *cell = if merged.len() > MAX_DITTO_BYTES { "(as above)".into() } else { merged.into() };
            is_name_merged |= role == Some(Role::Name);
        }
        if is_blank_or_dash(cell) {
            // Keep a dash in the unit column: it means "no unit", whereas a blank may be filled from the row above.
            if role == Some(Role::Unit) && !cell.is_empty() && entry.unit.is_empty() {
                entry.unit.push('-');
            }
            lacks_function |= role == Some(Role::Function);
        } else if !role.is_some_and(|role| store_cell(&mut entry, role, heading, cell) && !has_qualifier(heading, role))
        {
            let column = if heading.is_empty() { format!("column {}", index + 1) } else { format!("`{heading}`") };
            entry.checks.push(format!("not understood under {column}: `{cell}`"));
        }
    }
    if lacks_function && entry.function.is_none() {
        entry.checks.push("its function is taken from above".into());
    }
    entry.function = entry.function.or(function);
    if is_name_merged && entry.bit.is_empty() {
        entry.name.clear();
    }
    // A table may give both an address and an offset, under either heading. The smaller number is the offset.
    if let (Some(offset), Some(address)) = (cells::parse_integer(&entry.offset), cells::parse_integer(&entry.address))
        && offset > address
    {
        std::mem::swap(&mut entry.address, &mut entry.offset);
    }
    if entry.address.is_empty() && !entry.hex_address.is_empty() {
        (entry.address, entry.address_format) = (std::mem::take(&mut entry.hex_address), Some(AddressFormat::Hex));
    }
    entry
}

/// Rewrites a spreadsheet's `4.0001E+04` as `40001`. Other text is unchanged.
fn expand_exponent(cell: &str) -> String {
    let has_exponent = ["E+", "E-", "e+", "e-"].iter().any(|mark| cell.contains(mark));
    let number =
        cell.replace(',', ".").parse::<f64>().ok().filter(|number| has_exponent && (1e-9..1e9).contains(number));
    number.map_or_else(|| cell.into(), |number| number.to_string())
}

/// Stores a cell in the entry's field for its role. Returns false if the cell was not fully understood.
fn store_cell(entry: &mut Entry, role: Role, heading: &str, cell: &str) -> bool {
    let has_unit = cells::parse_unit(split_number(cell).1).is_some();
    let (role, text) = match role {
        Role::Ignore => return is_number(cell) || role_of(heading) != Some(Role::Ignore),
        Role::Remarks if mentions(heading, "unit|units|单位") && has_unit => (Role::Unit, cell.into()),
        Role::Unit | Role::Scale if codes::starts_with_code(cell) => (Role::Remarks, cell.into()),
        Role::Remarks | Role::Name => (role, cell.into()),
        _ if cell.chars().count() > MAX_FIELD_CHARS => return false,
        // A column headed "Register type" may hold either data types or functions.
        Role::Type | Role::Function if cells::parse_type(cell).is_some() => (Role::Type, cell.into()),
        Role::Type | Role::Function => match Function::from_cell(cell.trim_end_matches(".0")) {
            Some(function) if role == Role::Function || !is_number(cell) => {
                // A table may have one column for the read function and one for the write. The read wins.
                if entry.function.is_none() || function != Function::Write {
                    entry.function = Some(function);
                }
                return !cell.contains(' ') || cell.split(' ').count() == 2 && !cell.contains(',');
            }
            _ => (role, cell.into()),
        },
        Role::Bytes | Role::Registers if is_number(cell) => (role, format!("{} {role}", cell.trim_end_matches(".0"))),
        Role::Divisor => (Role::Scale, format!("/{cell}")),
        _ => (role, expand_exponent(cell)),
    };
    let field = match role {
        Role::Address if mentions(heading, "hex|hexadecimal|十六进制|16进制") => Some(&mut entry.hex_address),
        Role::Address if !entry.address.is_empty() && has_qualifier(heading, role) => return false,
        Role::Address if !entry.address.is_empty() => Some(&mut entry.offset),
        Role::Address => {
            entry.address_format = mentions(heading, "dec|decimal|十进制|10进制").then_some(AddressFormat::Decimal);
            entry.function = Function::named_in(heading).or(entry.function);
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
    role != Role::Access || cells::is_access(&word) || is_one_of(&word, "read|readonly|readwrite")
}
