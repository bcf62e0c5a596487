//! Entries from text that was copied out of a PDF. Its cells are lost and its rows wrap, so this
//! finds where each row starts, and [`shapes`] places its words.

use super::cells::{self, clean, starts_with_digit};
use super::columns::{Role, is_number, role_of};
use super::entry::Section;
use super::shapes::{self, Columns, is_access, type_at};
use super::{Assumptions, Entry};

const MAX_HEADER_LINES: usize = 24;
const MAX_ROW_LINES: usize = 200;

impl Columns {
    /// The headings that start at the first of `lines`, and how many lines they take.
    fn find(lines: &[(u32, String)]) -> Option<(Self, usize)> {
        let roles = |line: &str| line.split(' ').filter_map(role_of).collect::<Vec<_>>();
        let first = &lines.first().filter(|(_, line)| !starts_with_digit(line))?.1;
        let leads = first.split(' ').next().is_some_and(|word| word.chars().count() <= 12 && role_of(word).is_some());
        if !leads || roles(first).len() * 2 < first.split(' ').count() {
            return None;
        }
        // A row may start with its name, and then only its numbers set it apart from the headings.
        let is_heading = |line: &str| !line.split(' ').any(starts_with_digit);
        let count = lines.iter().take(MAX_HEADER_LINES).take_while(|(_, line)| is_heading(line)).count();
        let columns = Self(lines[..count].iter().flat_map(|(_, line)| roles(line)).collect());
        let starts_well =
            matches!(columns.0.first(), Some(Role::Address | Role::Ignore)) || roles(first).contains(&Role::Address);
        (starts_well && columns.0.contains(&Role::Address) && columns.0.contains(&Role::Name))
            .then_some((columns, count))
    }
}

struct Record<'a> {
    /// With its place in the file, but no cells yet.
    entry: Entry,
    lines: Vec<&'a str>,
}

#[derive(Default)]
struct Reader<'a> {
    entries: Vec<Entry>,
    columns: Option<Columns>,
    section: Option<Section>,
    starts_table: bool,
    open: Option<Record<'a>>,
    last_number: Option<u32>,
}

impl<'a> Reader<'a> {
    fn close(&mut self) {
        if let Some((record, columns)) = self.open.take().zip(self.columns.as_ref()) {
            self.entries.push(shapes::place_words(record.entry, &record.lines, columns));
        }
    }

    fn take_line(&mut self, number: u32, line: &'a str) {
        if is_title(line, self.open.is_none()) {
            self.close();
            (self.section, self.starts_table) = (Section::named_in(line).or(self.section), true);
            return;
        }
        let start = self.columns.as_ref().and_then(|columns| row_start(line, columns, self.last_number));
        self.last_number = start.or(self.last_number);
        let first_lines = start.map(|_| Vec::new()).or_else(|| name_of_next_field(self.open.as_mut()?, line));
        if let Some(lines) = first_lines {
            self.close();
            let starts_table = std::mem::take(&mut self.starts_table);
            let entry = Entry { line: number, section: self.section, starts_table, ..Entry::default() };
            self.open = Some(Record { entry, lines });
        }
        if let Some(record) = self.open.as_mut().filter(|record| record.lines.len() < MAX_ROW_LINES) {
            record.lines.push(line);
        }
    }
}

pub fn entries(text: &str, assumptions: &mut Assumptions) -> Vec<Entry> {
    let lines: Vec<(u32, String)> = (1..).zip(text.lines().map(clean)).filter(|(_, line)| !line.is_empty()).collect();
    let (mut reader, mut rest) = (Reader::default(), lines.as_slice());
    while let Some((number, line)) = rest.first() {
        if let Some((columns, count)) = Columns::find(rest) {
            reader.close();
            // The same headings again are only a new page.
            reader.starts_table |= reader.columns.as_ref() != Some(&columns);
            (reader.columns, reader.last_number, rest) = (Some(columns), None, &rest[count..]);
        } else {
            reader.take_line(*number, line);
            rest = &rest[1..];
        }
    }
    reader.close();
    mark_restarts(&mut reader.entries);
    assumptions.insert(
        "The text has no cells, so each word was placed by its shape. Compare the draft with the table.".into(),
    );
    reader.entries
}

/// A merged address can land on any of its rows. Where the bits start again without one, the address above is not theirs.
fn mark_restarts(entries: &mut [Entry]) {
    let (mut last, mut is_rising) = (None::<u32>, None);
    for entry in entries {
        let Some(bit) = cells::bits(&entry.bit).map(|bits| bits.first) else { continue };
        let rises = last.filter(|_| entry.address.is_empty()).map(|last| bit > last);
        let turns = rises.zip(is_rising).is_some_and(|(now, before)| now != before);
        entry.starts_table |= turns;
        (last, is_rising) = (Some(bit), rises.filter(|_| !turns));
    }
}

/// A numbered title, or one that names a function where no row could run on.
fn is_title(line: &str, is_between_rows: bool) -> bool {
    let (number, words) = line.split_at(line.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(line.len()));
    let is_numbered = number.contains('.') && !number.starts_with(['0', '.']) && words.trim().chars().count() >= 2;
    if is_numbered {
        return words.split_whitespace().next().is_some_and(|word| cells::unit(word).is_none())
            && cells::kind(words).is_none();
    }
    let is_caption =
        ["表", "Table"].iter().any(|word| line.strip_prefix(word).is_some_and(|rest| starts_with_digit(rest.trim())));
    let leads = ["holding reg", "input reg", "discrete in", "coils", "read "]
        .iter()
        .any(|start| line.to_lowercase().starts_with(start));
    is_caption || (number.is_empty() && (is_between_rows || leads) && Section::named_in(line).is_some())
}

/// The number at which this line starts a row.
fn row_start(line: &str, columns: &Columns, last: Option<u32>) -> Option<u32> {
    let words: Vec<&str> = line.split(' ').collect();
    if columns.0.first() == Some(&Role::Name) {
        return words.iter().skip(1).find_map(|word| cells::whole(word)).filter(|_| !starts_with_digit(line));
    }
    let Some(number) = cells::whole(words[0].split(['-', '~']).next()?).filter(|_| is_number(words[0])) else {
        return (words.len() > 2
            && cells::is_reserved(words[0])
            && cells::bits_at(words[1..].join(" ").as_str()).is_none())
        .then_some(last.unwrap_or(0));
    };
    // A line may also start with a code or a size that has wrapped.
    if words.get(1).is_some_and(|next| next.starts_with([':', '=', '—']) || cells::is_size(&format!("1 {next}"))) {
        return None;
    }
    let follows = last.is_none_or(|last| (1..=3).contains(&number.wrapping_sub(last)));
    let is_start = if columns.has_address_first() {
        follows || words.len() > 2 || words.len() == 2 && last.is_some_and(|last| number > last)
    } else {
        follows || words.len() > 3 || number >= 1000 && words.get(1).is_some_and(|word| is_access(word))
    };
    is_start.then_some(number)
}

/// Where an address is merged over several fields, each has its name above its own type and bits.
fn name_of_next_field<'a>(record: &mut Record<'a>, line: &str) -> Option<Vec<&'a str>> {
    let has_type_and_bits = |line: &str| {
        let words: Vec<&str> = line.split(' ').collect();
        (0..words.len()).any(|at| {
            type_at(&words[at..]).is_some_and(|count| cells::bits_at(&words[at + count..].join(" ")).is_some())
        })
    };
    if !has_type_and_bits(line) || !record.lines.iter().any(|line| has_type_and_bits(line)) {
        return None;
    }
    let names =
        record.lines.iter().rev().take(3).take_while(|line| !line.contains(':') && !starts_with_digit(line)).count();
    Some(record.lines.split_off(record.lines.len() - names))
}
