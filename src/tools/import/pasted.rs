//! Entries from text that was copied out of a PDF. Its cells are lost and its rows wrap, so each word is placed by
//! its shape, and every row is marked.

use super::cells::{self, clean, is_access, starts_with_digit};
use super::columns::{Role, is_number, role_of};
use super::entry::{Section, append};
use super::{AddressFormat, Entry, codes};

const MAX_HEADER_LINES: usize = 24;
/// From this many digits on, a number is an address and not a row's number, a factor or a part of a name.
const ADDRESS_DIGITS: usize = 4;

/// The order of the columns. [`Role::Ignore`] is the row's number.
#[derive(PartialEq)]
struct Columns(Vec<Role>);

impl Columns {
    /// The headings that start at the first of `lines`, and how many lines they take.
    fn find(lines: &[(u32, String)]) -> Option<(Self, usize)> {
        let roles = |line: &str| line.split(' ').filter_map(role_of).collect::<Vec<_>>();
        let first = &lines.first().filter(|(_, line)| roles(line).len() * 2 >= line.split(' ').count())?.1;
        // A row may start with its name, and then only its numbers set it apart from the headings.
        let wordy = lines.iter().take(MAX_HEADER_LINES).take_while(|(_, line)| !line.split(' ').any(starts_with_digit));
        let count = wordy.enumerate().filter(|(_, (_, line))| !roles(line).is_empty()).last()?.0 + 1;
        let columns = Self(lines[..count].iter().flat_map(|(_, line)| roles(line)).collect());
        let starts_well =
            first.split(' ').next().is_some_and(|word| word.chars().count() <= 12 && role_of(word).is_some());
        (starts_well && columns.has(Role::Address) && columns.has(Role::Name)).then_some((columns, count))
    }

    fn has(&self, role: Role) -> bool {
        self.0.contains(&role)
    }

    fn has_address_first(&self) -> bool {
        self.0.iter().find(|role| matches!(role, Role::Address | Role::Name)) == Some(&Role::Address)
    }

    /// The number at which this line starts a row. It may also start with a code or a size that has wrapped.
    fn row_start(&self, line: &str, last: Option<u32>) -> Option<u32> {
        let words: Vec<&str> = line.split(' ').collect();
        let is_size = words.get(1).is_some_and(|next| cells::is_size(&format!("1 {next}")));
        if codes::starts_with_code(line) && !line.contains(" - ") || is_size && starts_with_digit(line) {
            return None;
        } else if self.0.first() == Some(&Role::Name) {
            return words.iter().find_map(|word| cells::whole(word));
        }
        let number =
            words.first().filter(|word| is_number(word) && starts_with_digit(word))?.split(['-', '~', ',']).next()?;
        let number = cells::whole(number)
            .or(last.map(|last| last.wrapping_add(1)).filter(|_| !number.starts_with("0.")))
            .or(last.is_none().then_some(0))?;
        let follows = last.is_none_or(|last| (1..=3).contains(&number.wrapping_sub(last)));
        (follows || words.len() > if self.has_address_first() { 1 } else { 3 }).then_some(number)
    }

    fn place_words(&self, entry: &mut Entry, text: &str) {
        let words: Vec<&str> = text.split(' ').collect();
        let (mut rest, mut is_in_name) = (&words[self.take_leading(entry, &words)..], true);
        while !rest.is_empty() {
            let starts_code = codes::starts_with_code(&rest[..rest.len().min(3)].join(" "));
            let cell = self.cell_at(entry, rest, is_in_name).filter(|(role, _)| !starts_code || *role == Role::Address);
            is_in_name &= cell.is_none() && !starts_code;
            let (role, count) = cell.unwrap_or((if is_in_name { Role::Name } else { Role::Remarks }, 1));
            entry.field(role).into_iter().for_each(|field| append(field, &rest[..count].join(" ")));
            rest = &rest[count..];
        }
    }

    /// Takes the row's number and its address, where they come before the name. Gives how many words they are.
    fn take_leading(&self, entry: &mut Entry, words: &[&str]) -> usize {
        let numbers = self.0.iter().filter(|role| matches!(role, Role::Address | Role::Ignore));
        let most =
            if self.has_address_first() { numbers.count().min(2) } else { usize::from(self.0[0] == Role::Ignore) };
        let count = words.iter().take(most).take_while(|word| starts_with_digit(word) && is_number(word)).count();
        let is_hex = |word: &str| cells::marked_hex(word).is_some();
        match words[..count] {
            [hex, decimal] | [decimal, hex] if is_hex(hex) && !is_hex(decimal) && self.0[0] == Role::Address => {
                (entry.hex_address, entry.address) = (hex.into(), decimal.into());
                entry.address_format = Some(AddressFormat::Decimal);
            }
            [.., last] if self.has_address_first() || last.len() >= ADDRESS_DIGITS => entry.address = last.into(),
            _ => {}
        }
        count
    }

    /// The column of the cell that these words start with, and its length in words.
    fn cell_at(&self, entry: &Entry, words: &[&str], is_in_name: bool) -> Option<(Role, usize)> {
        let (word, next) = (*words.first()?, words.get(1).copied().unwrap_or_default());
        let start = words[..words.len().min(4)].join(" ");
        let is_cell_next = next.is_empty() || is_access(next) || starts_with_digit(next) || type_at(&words[1..]) > 0;
        let is_fraction = ["0.", "0,", "1/"].iter().any(|start| word.starts_with(start));
        let is_factor =
            is_fraction || ["1", "10", "100", "1000"].contains(&word) && (!is_in_name || cells::unit(next).is_some());
        let is_address = word.len() >= ADDRESS_DIGITS
            || (is_cell_next || is_factor) && entry.bit.is_empty() && (!is_factor || self.0[1] == Role::Address);
        Some(match cells::bits_at(&start).filter(|_| self.has(Role::Bit) && entry.bit.is_empty()) {
            Some((_, length)) => (Role::Bit, start[..length].split(' ').count()),
            _ if entry.address.is_empty() && cells::whole(word).is_some() && is_address => (Role::Address, 1),
            _ if entry.kind.is_empty() && type_at(words) > 0 => (Role::Type, type_at(words)),
            _ if is_access(word) && !is_in_name && self.has(Role::Access) && !is_access(next) => (Role::Access, 1),
            _ if !entry.access.is_empty() && cells::severity(word).is_some() => (Role::Severity, 1),
            _ if !entry.remarks.is_empty() => return None,
            _ if cells::is_dash(word) && (is_cell_next || !is_in_name) => (Role::Ignore, 1),
            _ if entry.scale.is_empty() && is_factor => (Role::Scale, 1),
            // In a name, "A" is as often a phase.
            _ if cells::unit(word).is_some() && (!is_in_name || word != "A" && is_cell_next) => (Role::Unit, 1),
            _ if !is_in_name && self.has(Role::Bit) && entry.bit.is_empty() && cells::bits(word).is_some() => {
                (Role::Bit, 1)
            }
            _ => return None,
        })
    }
}

/// How many of these words name a type. On its own, "Float" or "String" is as likely a word of the name.
fn type_at(words: &[&str]) -> usize {
    let [first, next] = [0, 1].map(|index| words.get(index).copied().unwrap_or_default());
    let is_type =
        |word: &&&str| word.len() > 2 && !word.to_lowercase().starts_with("bit") && cells::kind(word).is_some();
    let is_plain = |word: &str| word.len() > 1 && !is_access(word) && word.chars().all(|c| c.is_ascii_alphabetic());
    let is_bit_number = next.starts_with("bit") && words.get(2).is_some_and(|after| starts_with_digit(after));
    match words.iter().take(3).take_while(is_type).count() {
        _ if !next.is_empty() && !is_bit_number && cells::is_size(&format!("{first} {next}")) => 2,
        1 if is_plain(first) && is_plain(next) && cells::unit(next).is_none() => 0,
        count => count,
    }
}

/// A numbered title, or a line that names a function and is neither a sentence's end nor a row.
fn is_title(line: &str) -> bool {
    let (number, words) = line.split_at(line.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(line.len()));
    let is_numbered =
        matches!(number.find('.'), Some(..=2)) && !number.starts_with(['0', '.']) && words.trim().chars().count() > 3;
    let is_other = line.ends_with(['.', '。']) || line.split(' ').any(|word| cells::whole(word) > Some(6));
    is_numbered || number.is_empty() && !is_other && Section::named_in(line).is_some()
}

pub fn entries(text: &str) -> Vec<Entry> {
    let lines: Vec<(u32, String)> = (1..).zip(text.lines().map(clean)).filter(|(_, line)| !line.is_empty()).collect();
    let (mut entries, mut rest) = (Vec::new(), lines.as_slice());
    let (mut columns, mut section, mut last, mut starts_table) = (None::<Columns>, None, None, true);
    // The line above, if it has no number and so may be the start of this row's name.
    let mut above = "";
    while let [(line, first), after @ ..] = rest {
        rest = if let Some((found, count)) = Columns::find(rest) {
            // The same headings again are only a new page.
            starts_table |= columns.as_ref() != Some(&found);
            (columns, last, above) = (Some(found), None, "");
            &rest[count..]
        } else if let named @ Some(_) = Section::named_in(first).filter(|_| is_title(first)) {
            (section, starts_table) = (named, true);
            after
        } else if let Some((columns, number)) =
            columns.as_ref().filter(|_| !is_title(first)).and_then(|it| Some((it, it.row_start(first, last)?)))
        {
            last = Some(number);
            let runs_on = |next: &str| columns.row_start(next, last).is_none() && !is_title(next);
            let count = (0..after.len())
                .take_while(|&at| runs_on(&after[at].1) && Columns::find(&after[at..]).is_none())
                .count();
            let whole = rest[..=count].iter().map(|(_, line)| line.as_str()).collect::<Vec<_>>().join(" ");
            let mut entry =
                Entry { line: *line, section, starts_table: std::mem::take(&mut starts_table), ..Entry::default() };
            columns.place_words(&mut entry, &whole.chars().take(super::MAX_CELL_BYTES).collect::<String>());
            if entry.name.is_empty() && !above.contains(|c: char| c.is_ascii_digit()) {
                entry.name = above.into();
            }
            entry.checks.push(format!("pasted text has no cells, so compare this with `{whole}`"));
            entries.push(entry);
            above = after[..count].last().map_or("", |(_, line)| line);
            &after[count..]
        } else {
            // It gives a doubt, so that no row can vanish.
            let may_be_row = columns.is_some() || first.split(' ').any(|word| cells::whole(word).is_some());
            entries.extend(may_be_row.then(|| Entry { line: *line, name: first.clone(), ..Entry::default() }));
            above = first;
            after
        };
    }
    if columns.is_some() { entries } else { Vec::new() }
}
