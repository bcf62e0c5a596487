//! Gives each word of a pasted row to a column, by its shape and the order of the headings.

use super::cells::{self, starts_with_digit};
use super::columns::{Role, is_number};
use super::entry::append;
use super::{AddressFormat, Entry, codes};

/// From this many digits on, a number is an address and not a row's number, a factor or a part of a name.
const ADDRESS_DIGITS: usize = 4;

/// The order of the columns. [`Role::Ignore`] is the row's number.
#[derive(PartialEq)]
pub struct Columns(pub Vec<Role>);

impl Columns {
    pub fn is_before(&self, first: Role, second: Role) -> bool {
        let position = |role| self.0.iter().position(|known| *known == role);
        position(first).zip(position(second)).is_some_and(|(first, second)| first < second)
    }

    pub fn has_address_first(&self) -> bool {
        self.is_before(Role::Address, Role::Name)
    }
}

pub fn place_words(mut entry: Entry, lines: &[&str], columns: &Columns) -> Entry {
    let words: Vec<&str> = lines.iter().flat_map(|line| line.split(' ')).collect();
    let mut rest = &words[take_leading(&mut entry, &words, columns)..];
    let (mut is_in_name, mut is_name_resumed) = (true, false);
    while let Some(word) = rest.first() {
        let is_address_and_dash = word.len() >= ADDRESS_DIGITS && rest.get(1) == Some(&"-");
        let starts_code = codes::starts_with_code(&joined(rest, 3)) && !is_address_and_dash;
        is_in_name &= !starts_code && !is_unit_next(rest, columns);
        let cell = cell_at(&entry, rest, columns, is_in_name).filter(|_| !starts_code);
        is_in_name &= cell.is_none();
        // Text after a cell that interrupts the remarks is the rest of a wrapped name.
        is_name_resumed = !starts_code && (is_name_resumed || cell.is_some() && !entry.remarks.is_empty());
        let (role, count) = cell.unwrap_or((if is_in_name || is_name_resumed { Role::Name } else { Role::Remarks }, 1));
        if let Some(field) = field(&mut entry, role) {
            append(field, &joined(rest, count));
        }
        rest = &rest[count..];
    }
    entry
}

fn joined(words: &[&str], most: usize) -> String {
    words[..words.len().min(most)].join(" ")
}

fn field(entry: &mut Entry, role: Role) -> Option<&mut String> {
    Some(match role {
        Role::Address => &mut entry.address,
        Role::Name => &mut entry.name,
        Role::Type => &mut entry.kind,
        Role::Bit => &mut entry.bit,
        Role::Scale => &mut entry.scale,
        Role::Unit => &mut entry.unit,
        Role::Remarks => &mut entry.remarks,
        Role::Access => &mut entry.access,
        Role::Severity => &mut entry.severity,
        _ => return None,
    })
}

/// Takes the row's number and its address, where they come before the name. Gives how many words they are.
fn take_leading(entry: &mut Entry, words: &[&str], columns: &Columns) -> usize {
    let count = words.iter().take(2).take_while(|word| starts_with_digit(word) && is_number(word)).count();
    if !columns.has_address_first() {
        return usize::from(count > 0 && (words[0].len() < ADDRESS_DIGITS || words.len() > 3));
    }
    let count = count.min(columns.0.iter().filter(|role| matches!(role, Role::Address | Role::Ignore)).count());
    let is_hex = |word: &str| cells::marked_hex(word).is_some();
    match words[..count] {
        [hex, decimal] | [decimal, hex] if is_hex(hex) && !is_hex(decimal) && columns.0[0] == Role::Address => {
            (entry.hex_address, entry.address) = (hex.into(), decimal.into());
            entry.address_format = Some(AddressFormat::Decimal);
        }
        [.., address] => entry.address = address.into(),
        [] => {}
    }
    count
}

/// The column of the cell that these words start with, and its length in words.
fn cell_at(entry: &Entry, words: &[&str], columns: &Columns, is_in_name: bool) -> Option<(Role, usize)> {
    let (word, next) = (*words.first()?, words.get(1).copied().unwrap_or_default());
    let has = |role| columns.0.contains(&role);
    let start = joined(words, 4);
    if let Some((_, length)) = cells::bits_at(&start).filter(|_| has(Role::Bit) && entry.bit.is_empty()) {
        return Some((Role::Bit, start[..length].split(' ').count()));
    }
    if entry.address.is_empty() && !columns.has_address_first() && is_address(entry, words, columns) {
        return Some((Role::Address, 1));
    }
    let is_before_remarks = entry.remarks.is_empty();
    if let Some(count) = type_at(words).filter(|_| is_before_remarks || columns.is_before(Role::Remarks, Role::Type)) {
        return Some((Role::Type, count));
    }
    let is_watts = word == "W"
        && entry.unit.is_empty()
        && has(Role::Unit)
        && !columns.is_before(Role::Access, Role::Unit)
        && (is_access(next) || !has(Role::Access) || entry.address.is_empty());
    let joins_words =
        is_in_name && next.starts_with(char::is_alphabetic) && !is_access(next) && !next.starts_with("bit");
    let role = match word {
        _ if is_access(word)
            && !is_in_name
            && entry.access.is_empty()
            && !is_watts
            && (has(Role::Access) || !entry.bit.is_empty()) =>
        {
            Role::Access
        }
        _ if !entry.access.is_empty() && cells::severity(word).is_some() => Role::Severity,
        "-" | "/" | "—" | "--" | "N/A" if !joins_words => Role::Ignore,
        _ if !is_before_remarks => return None,
        _ if entry.scale.is_empty()
            && (has(Role::Scale) || has(Role::Unit))
            && is_factor(word, is_in_name && cells::unit(next).is_none()) =>
        {
            Role::Scale
        }
        _ if is_in_name => return None,
        _ if has(Role::Bit) && entry.bit.is_empty() && cells::bits(word).is_some() => Role::Bit,
        _ if word.split('/').all(|part| cells::unit(part).is_some()) => Role::Unit,
        _ => return None,
    };
    Some((role, 1))
}

/// Where the address follows the name. A short one is known only by what comes next.
fn is_address(entry: &Entry, words: &[&str], columns: &Columns) -> bool {
    let is_next_a_cell = words.get(1).is_some_and(|next| is_access(next)) || type_at(&words[1..]).is_some();
    let is_short_one = entry.bit.is_empty()
        && is_next_a_cell
        && (columns.is_before(Role::Address, Role::Scale) || !is_factor(words[0], false));
    cells::whole(words[0]).is_some() && (words[0].len() >= ADDRESS_DIGITS || is_short_one)
}

/// How many of these words name a type.
pub fn type_at(words: &[&str]) -> Option<usize> {
    let (first, next) = (*words.first()?, words.get(1).copied().unwrap_or_default());
    let is_bit_number = next.starts_with("bit") && words.get(2).is_some_and(|after| starts_with_digit(after));
    if cells::whole(first).is_some() && !next.is_empty() && cells::is_size(&format!("{first} {next}")) && !is_bit_number
    {
        return Some(2);
    }
    let is_type =
        |word: &&&str| word.len() > 2 && !word.to_lowercase().starts_with("bit") && cells::kind(word).is_some();
    let count = words.iter().take(3).take_while(is_type).count();
    // On its own, "Float" or "String" is as likely a word of the name.
    let is_plain = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphabetic());
    let runs_on = is_plain(first) && is_plain(next) && !is_access(next) && cells::unit(next).is_none();
    (count > 1 || count == 1 && !runs_on).then_some(count)
}

pub fn is_access(word: &str) -> bool {
    ["R", "W", "RO", "WO", "RW", "R/W", "只读", "只写", "读写"].contains(&word)
}

/// A whole number may still be a part of the name, as in "Module 1".
fn is_factor(word: &str, needs_fraction: bool) -> bool {
    let is_fraction = ["0.", "0,", "1/"].iter().any(|start| word.starts_with(start));
    is_fraction || !needs_fraction && ["1", "10", "100", "1000"].contains(&word.trim_matches(['%', 'x', '×']))
}

/// Whether the first word is the unit's cell and no longer the name, as in "Runtime s 40109".
fn is_unit_next(words: &[&str], columns: &Columns) -> bool {
    let after_name = columns.0.iter().skip_while(|role| **role != Role::Name).find(|role| **role != Role::Name);
    // "A" is as often a phase, and then the real unit follows.
    let is_last_unit = || words.iter().skip(1).take(2).all(|next| cells::unit(next).is_none());
    let is_cell_next = || words.get(1).is_none_or(|next| starts_with_digit(next) || type_at(&words[1..]).is_some());
    after_name == Some(&Role::Unit) && cells::unit(words[0]).is_some() && is_last_unit() && is_cell_next()
}
