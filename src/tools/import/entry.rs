//! One row of a table, still as text, and what it takes over from the rows above.

use std::sync::Arc;

use super::cells::{self, is_among, mentions};
use super::columns::Role;
use super::{AddressFormat, keys};
use crate::modbus::Table;

/// Stands for "as above", and so for a cell that is merged with the one above.
pub const DITTO: &str = "〃";

/// What a title or a function column says about some registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Read(Table),
    Write,
}

impl Section {
    pub fn named_in(text: &str) -> Option<Self> {
        let lower = text.to_lowercase();
        let after = ["function", "功能码", "fc"].iter().find_map(|word| lower.split_once(word));
        let by_code =
            after.and_then(|(_, codes)| Self::of_codes(codes.trim_start_matches(|c: char| !c.is_ascii_digit())));
        // The code may also come before the word, or after that of a write.
        let numbers = lower.split(|c: char| !c.is_ascii_alphanumeric() && !".-~".contains(c));
        let is_read = |number: &&str| after.is_some() && is_among(number.trim_start_matches("0x"), "01|02|03|04");
        let listed = numbers.filter(is_read).find_map(Self::of_codes);
        let words = [
            ("holding|保持寄存器", Table::Holding),
            ("coil|coils|线圈", Table::Coil),
            ("discrete|input status|离散", Table::Discrete),
            ("input register|input registers|输入寄存器", Table::Input),
        ];
        let named = words.into_iter().find(|(words, _)| by_code.is_none() && mentions(text, words)).map(|it| it.1);
        by_code.filter(|section| *section != Self::Write).or(named.map(Self::Read)).or(listed).or(by_code)
    }

    /// From a function column: `03`, `0x03/0x06`, `4x` or `input`.
    pub fn of_cell(text: &str) -> Option<Self> {
        let table = match text.to_lowercase().as_str() {
            "0x" => Table::Coil,
            "1x" | "di" => Table::Discrete,
            "3x" | "ir" | "input" => Table::Input,
            "4x" | "hr" => Table::Holding,
            other => return Self::of_codes(other).or_else(|| Self::named_in(other)),
        };
        Some(Self::Read(table))
    }

    fn of_codes(text: &str) -> Option<Self> {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let codes: Vec<u8> =
            words.map_while(|word| word.trim_start_matches("0x").trim_end_matches('h').parse().ok()).collect();
        let read = codes.iter().find_map(|&code| Table::ALL.into_iter().find(|table| table.function() == code));
        read.map(Self::Read)
            .or_else(|| codes.iter().any(|code| [5, 6, 10, 15, 16].contains(code)).then_some(Self::Write))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// Only where a workbook has several.
    pub sheet: Option<Arc<str>>,
    pub line: u32,
    /// It is the first row under new headings or a new title, so it takes no address from above.
    pub starts_table: bool,
    pub section: Option<Section>,
    pub address: String,
    /// What the column's heading says of the address.
    pub address_format: Option<AddressFormat>,
    /// The address again, where the table has it in both forms.
    pub hex_address: String,
    /// The address once more, which may count from another base.
    pub offset: String,
    pub is_low_word_first: bool,
    pub name: String,
    pub kind: String,
    /// With `bytes` or `registers` after it, where the heading says which.
    pub length: String,
    pub bit: String,
    pub scale: String,
    pub unit: String,
    /// A line for each cell.
    pub remarks: String,
    pub access: String,
    pub severity: String,
    /// What was taken for granted about this row, or not understood.
    pub checks: Vec<String>,
}

impl Entry {
    pub fn place(&self) -> String {
        let sheet = self.sheet.as_ref().map(|sheet| format!("{sheet}, ")).unwrap_or_default();
        format!("{sheet}line {}", self.line)
    }

    /// The row, for a comment.
    pub fn cells(&self) -> String {
        let cells = [&self.address, &self.bit, &self.name, &self.kind, &self.scale, &self.unit, &self.remarks];
        cells.into_iter().filter(|cell| !cell.is_empty()).cloned().collect::<Vec<_>>().join(" | ")
    }

    pub fn field(&mut self, role: Role) -> Option<&mut String> {
        Some(match role {
            Role::Address => &mut self.address,
            Role::Name => &mut self.name,
            Role::Type => &mut self.kind,
            Role::Bytes | Role::Registers | Role::Length => &mut self.length,
            Role::Bit => &mut self.bit,
            Role::Scale | Role::Divisor => &mut self.scale,
            Role::Unit => &mut self.unit,
            Role::Remarks => &mut self.remarks,
            Role::Access => &mut self.access,
            Role::Severity => &mut self.severity,
            Role::Function | Role::Ignore => return None,
        })
    }

    pub fn is_reserved(&self) -> bool {
        cells::is_reserved(&self.name) && cells::unit(&self.unit).is_none() && !self.remarks.contains(':')
    }
}

/// Chinese has no space where a line wraps.
pub fn append(text: &mut String, more: &str) {
    let is_chinese = |c: char| c >= '\u{4E00}';
    if !(text.is_empty() || more.is_empty() || text.ends_with(is_chinese) && more.starts_with(is_chinese)) {
        text.push(' ');
    }
    text.push_str(more);
}

/// Outside a workbook a merged cell is only a blank, so this fills those that the names show to be merged.
pub fn fill_down(entries: &mut Vec<Entry>) {
    entries.dedup_by(continues);
    for at in 1..entries.len() {
        let [above, entry @ Entry { starts_table: false, .. }] = &mut entries[at - 1..=at] else { continue };
        let names_bits = !entry.bit.is_empty() || cells::bits_at(&entry.remarks).is_some();
        if entry.address.is_empty() && (names_bits || entry.is_reserved()) {
            entry.address.clone_from(&above.address);
            (entry.address_format, entry.section) = (above.address_format, above.section);
        } else if entry.address.is_empty() {
            above.checks.push(format!("line {} may belong to it: `{}`", entry.line, entry.cells()));
        } else if !names_bits && above.bit.is_empty() && !above.is_reserved() {
            take_blanks(entry, above);
        }
        // A bit counts within the whole of its value.
        let is_bit = entry.kind.is_empty() || cells::kind(&entry.kind).is_some_and(|kind| kind.bits == Some(1));
        if is_bit && entry.address.split('.').next() == above.address.split('.').next() {
            (entry.kind, entry.length) = (above.kind.clone(), above.length.clone());
        }
    }
}

fn take_blanks(entry: &mut Entry, above: &Entry) {
    let before = (entry.kind.len(), entry.scale.len() + entry.unit.len());
    if entry.kind.is_empty() && entry.length.is_empty() && !entry.address.contains([',', '-', '~']) {
        entry.kind.clone_from(&above.kind);
    }
    let is_alike = keys::quantity(&entry.name).is_some_and(|own| keys::quantity(&above.name) == Some(own));
    if is_alike && cells::resolution_in(&entry.remarks).is_none() && (entry.unit.is_empty() || entry.unit == above.unit)
    {
        let in_remarks = cells::resolution_in(&above.remarks).map(|(resolution, _)| resolution);
        entry.unit = in_remarks.unwrap_or(&above.unit).into();
        entry.scale = if entry.scale.is_empty() { &above.scale } else { &entry.scale }.clone();
    }
    if before != (entry.kind.len(), entry.scale.len() + entry.unit.len()) {
        entry.checks.push(format!("a blank type, scale or unit is taken from line {}", above.line));
    }
}

/// The name without its `(high)` or `low word`, and whether that is the high half.
fn half(name: &str) -> Option<(&str, bool)> {
    let is_half = |words: &str| is_among(words, "high word|low word|hi word|lo word|msw|lsw");
    let bracketed = name.strip_suffix(')').and_then(|name| name.rsplit_once('('));
    let (stem, mark) =
        bracketed.or_else(|| name.match_indices(' ').map(|(at, _)| name.split_at(at + 1)).find(|it| is_half(it.1)))?;
    let [is_high, is_low] = ["high|hi|msw|高", "low|lo|lsw|低"].map(|words| mentions(mark, words));
    (is_high != is_low && !mentions(mark, "byte|字节")).then_some((stem.trim_end_matches([' ', ',', '-']), is_high))
}

/// Joins a row to the one above if it only has more remarks, or is that value's second register.
fn continues(entry: &mut Entry, above: &mut Entry) -> bool {
    let halves =
        half(&above.name).zip(half(&entry.name)).filter(|(first, second)| first.0 == second.0 && first.1 != second.1);
    let sizes = |entry: &Entry| [&entry.kind, &entry.length, &entry.scale, &entry.unit].map(String::clone);
    let differs = sizes(entry).iter().zip(sizes(above)).any(|(own, other)| !own.is_empty() && *own != other);
    if halves.is_none() && (differs || !entry.name.is_empty()) || !entry.bit.is_empty() || entry.starts_table {
        return false;
    }
    let number = |entry: &Entry| cells::whole(&entry.address);
    let is_next = number(entry).is_some_and(|second| second.checked_sub(1) == number(above));
    if is_next && (halves.is_some() || !above.kind.contains("16")) && above.bit.is_empty() && !above.is_reserved() {
        above.checks.push(format!("line {} is taken as its second register: `{}`", entry.line, entry.cells()));
        if let Some(((stem, is_high_first), _)) = halves {
            // Each half has the size of one register, and only the low one has the value's scale.
            (above.name, above.is_low_word_first) = (stem.into(), !is_high_first);
            (above.kind, above.length) = (above.kind.replace("16", "32"), String::new());
            for (whole, part) in [(&mut above.scale, &entry.scale), (&mut above.unit, &entry.unit)] {
                if whole.is_empty() || is_high_first && !part.is_empty() {
                    whole.clone_from(part);
                }
            }
        }
        (above.address, above.hex_address) = (format!("{}-{}", above.address, entry.address), String::new());
    } else if halves.is_some() || !entry.address.is_empty() && entry.address != above.address {
        return false;
    }
    if above.remarks.is_empty() && entry.address.is_empty() && !entry.remarks.is_empty() {
        above.checks.push(format!("line {} is taken as its remarks, but may be the next row's", entry.line));
    }
    if entry.remarks != above.remarks && above.remarks.len() < super::MAX_CELL_BYTES {
        above.remarks = format!("{}\n{}", above.remarks, entry.remarks).trim().into();
    }
    above.checks.append(&mut entry.checks);
    true
}
