//! Makes entries from text that was copied out of a PDF. Such text has no cell boundaries and its rows wrap, so
//! each word is assigned to a column by its form, and every row gets a check.

use super::cells::{self, clean, is_access, starts_with_digit};
use super::columns::{Role, is_number, role_of};
use super::entry::{Function, append};
use super::{AddressFormat, Entry, codes};

const MAX_HEADER_LINES: usize = 24;
/// A number with at least this many digits is an address, and not a row number, a factor or a part of a name.
const MIN_ADDRESS_DIGITS: usize = 4;

/// The roles of the columns, from left to right. [`Role::Ignore`] is the row number.
#[derive(PartialEq)]
struct Columns(Vec<Role>);

impl Columns {
    /// Parses the headings that start at the first of `lines`. Also returns the number of lines that they take.
    fn find(lines: &[(u32, String)]) -> Option<(Self, usize)> {
        let roles = |line: &str| line.split(' ').filter_map(role_of).collect::<Vec<_>>();
        let (_, first) = lines.first()?;
        // At least half of the first line's words must be headings.
        if roles(first).len() * 2 < first.split(' ').count() {
            return None;
        }
        // A row may start with its name, and then only its numbers set it apart from the headings.
        let without_numbers =
            lines.iter().take(MAX_HEADER_LINES).take_while(|(_, line)| !line.split(' ').any(starts_with_digit));
        let count = without_numbers.enumerate().filter(|(_, (_, line))| !roles(line).is_empty()).last()?.0 + 1;
        let columns = Self(lines[..count].iter().flat_map(|(_, line)| roles(line)).collect());
        let starts_with_heading =
            first.split(' ').next().is_some_and(|word| word.chars().count() <= 12 && role_of(word).is_some());
        (starts_with_heading && columns.has(Role::Address) && columns.has(Role::Name)).then_some((columns, count))
    }

    fn has(&self, role: Role) -> bool {
        self.0.contains(&role)
    }

    fn has_address_first(&self) -> bool {
        self.0.iter().find(|role| matches!(role, Role::Address | Role::Name)) == Some(&Role::Address)
    }

    /// If this line starts a row, returns its row number or address. `last` is that of the previous row. A line
    /// that starts with an enum code or a size is the wrapped rest of a row.
    fn row_start(&self, line: &str, last: Option<u32>) -> Option<u32> {
        let words: Vec<&str> = line.split(' ').collect();
        let is_size = words.get(1).is_some_and(|next| cells::is_size(&format!("1 {next}")));
        if codes::starts_with_code(line) && !line.contains(" - ") || is_size && starts_with_digit(line) {
            return None;
        } else if self.0.first() == Some(&Role::Name) {
            return words.iter().find_map(|word| cells::parse_integer(word));
        }
        let number =
            words.first().filter(|word| is_number(word) && starts_with_digit(word))?.split(['-', '~', ',']).next()?;
        let number = match (cells::parse_integer(number), last) {
            (Some(number), _) => number,
            // A fraction is a scale that has wrapped.
            (None, Some(_)) if number.starts_with("0.") => return None,
            // Any other form, such as `101.1`, counts as the next row.
            (None, Some(last)) => last.wrapping_add(1),
            (None, None) => 0,
        };
        let follows = last.is_none_or(|last| (1..=3).contains(&number.wrapping_sub(last)));
        (follows || words.len() > if self.has_address_first() { 1 } else { 3 }).then_some(number)
    }

    /// Distributes the words of one row over the entry's fields. A word that fits no column belongs to the name
    /// until another cell has been seen, and to the remarks after that.
    fn assign_words(&self, entry: &mut Entry, text: &str) {
        let words: Vec<&str> = text.split(' ').collect();
        let (mut rest, mut is_in_name) = (&words[self.take_leading(entry, &words)..], true);
        while !rest.is_empty() {
            let starts_code = codes::starts_with_code(&rest[..rest.len().min(3)].join(" "));
            let cell = self.cell_at(entry, rest, is_in_name).filter(|(role, _)| !starts_code || *role == Role::Address);
            is_in_name &= cell.is_none() && !starts_code;
            let (role, count) = cell.unwrap_or((if is_in_name { Role::Name } else { Role::Remarks }, 1));
            if let Some(field) = entry.field(role) {
                append(field, &rest[..count].join(" "));
            }
            rest = &rest[count..];
        }
    }

    /// Consumes the row number and the address, if they come before the name. Returns the number of words consumed.
    fn take_leading(&self, entry: &mut Entry, words: &[&str]) -> usize {
        let numbers = self.0.iter().filter(|role| matches!(role, Role::Address | Role::Ignore));
        let max_count =
            if self.has_address_first() { numbers.count().min(2) } else { usize::from(self.0[0] == Role::Ignore) };
        let count = words.iter().take(max_count).take_while(|word| starts_with_digit(word) && is_number(word)).count();
        let is_hex = |word: &str| cells::strip_hex_marker(word).is_some();
        match words[..count] {
            [hex, decimal] | [decimal, hex] if is_hex(hex) && !is_hex(decimal) && self.0[0] == Role::Address => {
                (entry.hex_address, entry.address) = (hex.into(), decimal.into());
                entry.address_format = Some(AddressFormat::Decimal);
            }
            [.., last] if self.has_address_first() || last.len() >= MIN_ADDRESS_DIGITS => entry.address = last.into(),
            _ => {}
        }
        count
    }

    /// Recognises the cell that `words` start with. Returns its role and its length in words.
    fn cell_at(&self, entry: &Entry, words: &[&str], is_in_name: bool) -> Option<(Role, usize)> {
        let (word, next) = (*words.first()?, words.get(1).copied().unwrap_or_default());
        let start = words[..words.len().min(4)].join(" ");
        let is_cell_next =
            next.is_empty() || is_access(next) || starts_with_digit(next) || count_type_words(&words[1..]) > 0;
        let is_fraction = ["0.", "0,", "1/"].iter().any(|start| word.starts_with(start));
        let is_factor = is_fraction
            || ["1", "10", "100", "1000"].contains(&word) && (!is_in_name || cells::parse_unit(next).is_some());
        let is_address = word.len() >= MIN_ADDRESS_DIGITS
            || (is_cell_next || is_factor) && entry.bit.is_empty() && (!is_factor || self.0[1] == Role::Address);
        let expects_bit = self.has(Role::Bit) && entry.bit.is_empty();
        Some(match cells::parse_leading_bits(&start) {
            Some((_, length)) if expects_bit => (Role::Bit, start[..length].split(' ').count()),
            _ if entry.address.is_empty() && cells::parse_integer(word).is_some() && is_address => (Role::Address, 1),
            _ if entry.data_type.is_empty() && count_type_words(words) > 0 => (Role::Type, count_type_words(words)),
            _ if is_access(word) && !is_in_name && self.has(Role::Access) && !is_access(next) => (Role::Access, 1),
            _ if !entry.access.is_empty() && cells::parse_severity(word).is_some() => (Role::Severity, 1),
            _ if !entry.remarks.is_empty() => return None,
            _ if cells::is_blank_or_dash(word) && (is_cell_next || !is_in_name) => (Role::Ignore, 1),
            _ if entry.scale.is_empty() && is_factor => (Role::Scale, 1),
            // Inside a name, "A" is as likely to be a phase as amperes.
            _ if cells::parse_unit(word).is_some() && (!is_in_name || word != "A" && is_cell_next) => (Role::Unit, 1),
            _ if !is_in_name && expects_bit && cells::parse_bits(word).is_some() => (Role::Bit, 1),
            _ => return None,
        })
    }
}

/// The number of leading words that name a data type. A lone "Float" or "String" before an ordinary word is taken
/// as a part of the name.
fn count_type_words(words: &[&str]) -> usize {
    let [first, next] = [0, 1].map(|index| words.get(index).copied().unwrap_or_default());
    let is_type =
        |word: &&&str| word.len() > 2 && !word.to_lowercase().starts_with("bit") && cells::parse_type(word).is_some();
    let is_ordinary_word =
        |word: &str| word.len() > 1 && !is_access(word) && word.chars().all(|c| c.is_ascii_alphabetic());
    let is_bit_number = next.starts_with("bit") && words.get(2).is_some_and(|after| starts_with_digit(after));
    match words.iter().take(3).take_while(is_type).count() {
        _ if !next.is_empty() && !is_bit_number && cells::is_size(&format!("{first} {next}")) => 2,
        1 if is_ordinary_word(first) && is_ordinary_word(next) && cells::parse_unit(next).is_none() => 0,
        count => count,
    }
}

/// Whether a line is a numbered title ("3.2 Alarms"), or names a function and is neither a row nor the end of a
/// sentence.
fn is_title(line: &str) -> bool {
    let (number, words) = line.split_at(line.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(line.len()));
    let is_numbered =
        matches!(number.find('.'), Some(..=2)) && !number.starts_with(['0', '.']) && words.trim().chars().count() > 3;
    let is_other = line.ends_with(['.', '。']) || line.split(' ').any(|word| cells::parse_integer(word) > Some(6));
    is_numbered || number.is_empty() && !is_other && Function::named_in(line).is_some()
}

pub fn entries(text: &str) -> Vec<Entry> {
    let lines: Vec<(u32, String)> = (1..).zip(text.lines().map(clean)).filter(|(_, line)| !line.is_empty()).collect();
    let (mut entries, mut rest) = (Vec::new(), lines.as_slice());
    let (mut columns, mut function, mut last, mut starts_table) = (None::<Columns>, None, None, true);
    // The previous line, unless it started a row. A row with no name may have its name there.
    let mut above = "";
    while let [(line, first), after @ ..] = rest {
        rest = if let Some((found, count)) = Columns::find(rest) {
            // Repeated headings start a new page of the same table.
            starts_table |= columns.as_ref() != Some(&found);
            (columns, last, above) = (Some(found), None, "");
            &rest[count..]
        } else if is_title(first)
            && let Some(named) = Function::named_in(first)
        {
            (function, starts_table) = (Some(named), true);
            after
        } else if let Some(columns) = &columns
            && !is_title(first)
            && let Some(number) = columns.row_start(first, last)
        {
            last = Some(number);
            let is_continuation = |next: &str| columns.row_start(next, last).is_none() && !is_title(next);
            let count = (0..after.len())
                .take_while(|&at| is_continuation(&after[at].1) && Columns::find(&after[at..]).is_none())
                .count();
            let row_text = rest[..=count].iter().map(|(_, line)| line.as_str()).collect::<Vec<_>>().join(" ");
            let mut entry =
                Entry { line: *line, function, starts_table: std::mem::take(&mut starts_table), ..Entry::default() };
            columns.assign_words(&mut entry, &row_text.chars().take(super::MAX_CELL_BYTES).collect::<String>());
            if entry.name.is_empty() && !above.contains(|c: char| c.is_ascii_digit()) {
                entry.name = above.into();
            }
            entry.checks.push(format!("pasted text has no cells, so compare this with `{row_text}`"));
            entries.push(entry);
            above = after[..count].last().map_or("", |(_, line)| line);
            &after[count..]
        } else {
            // An entry with no address becomes a `DOUBTFUL` comment, so a possible row is never dropped silently.
            let may_be_row = columns.is_some() || first.split(' ').any(|word| cells::parse_integer(word).is_some());
            if may_be_row {
                entries.push(Entry { line: *line, name: first.clone(), ..Entry::default() });
            }
            above = first;
            after
        };
    }
    if columns.is_some() { entries } else { Vec::new() }
}
