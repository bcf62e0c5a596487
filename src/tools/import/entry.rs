//! One row of a table, still as text, and what it takes over from the rows above.

use std::collections::HashMap;
use std::sync::Arc;

use super::cells::{self, mentions};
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
        let words = [
            ("holding|保持寄存器", Table::Holding),
            ("discrete|input status|离散", Table::Discrete),
            ("input register|input registers|输入寄存器", Table::Input),
            ("coil|coils|线圈", Table::Coil),
        ];
        by_code
            .or_else(|| words.into_iter().find(|(words, _)| mentions(text, words)).map(|(_, table)| Self::Read(table)))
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
    pub name: String,
    pub kind: String,
    /// With `bytes` or `registers` after it, where the heading says which.
    pub length: String,
    pub bit: String,
    pub scale: String,
    pub unit: String,
    pub remarks: String,
    pub access: String,
    pub severity: String,
    /// What was taken for granted about this row.
    pub checks: Vec<String>,
}

impl Entry {
    pub fn place(&self) -> String {
        match &self.sheet {
            Some(sheet) => format!("{sheet}, line {}", self.line),
            None => format!("line {}", self.line),
        }
    }

    pub fn is_reserved(&self) -> bool {
        cells::is_reserved(&self.name)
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
    let mut last_alike: HashMap<String, usize> = HashMap::new();
    for index in 0..entries.len() {
        let (above, [entry, ..]) = entries.split_at_mut(index) else { continue };
        let previous = above.last().filter(|_| !entry.starts_table);
        let names_bits = !entry.bit.is_empty() || cells::bits_at(&entry.remarks).is_some();
        if let Some(previous) = previous.filter(|_| entry.address.is_empty() && (names_bits || entry.is_reserved())) {
            (entry.address, entry.address_format) = (previous.address.clone(), previous.address_format);
            entry.section = previous.section;
        }
        if names_bits || entry.is_reserved() {
            continue;
        }
        let Some((quantity, stem)) = keys::measurement(&entry.name) else {
            previous.into_iter().for_each(|previous| take_type(entry, previous));
            continue;
        };
        let same_quantity =
            previous.filter(|previous| keys::measurement(&previous.name).is_some_and(|other| other.0 == quantity));
        let alike = last_alike.insert(stem, index).map(|index| &above[index]);
        if let Some(model) = alike.or(same_quantity) {
            take_measure(entry, model);
        }
        previous.into_iter().for_each(|previous| take_type(entry, previous));
    }
}

/// Joins a row that has no name of its own to the one above: more remarks, or a value's second register.
fn continues(entry: &mut Entry, above: &mut Entry) -> bool {
    if !entry.name.is_empty() || !entry.bit.is_empty() || entry.starts_table {
        return false;
    }
    let number = |entry: &Entry| cells::whole(&entry.address);
    if number(entry).is_some_and(|second| Some(second) == number(above).and_then(|first| first.checked_add(1)))
        && above.bit.is_empty()
        && !above.is_reserved()
    {
        above.address = format!("{}-{}", above.address, entry.address);
        above.hex_address.clear();
        above.checks.push(format!("line {} has no name, and is taken as its second register", entry.line));
    } else if !entry.address.is_empty() && entry.address != above.address {
        return false;
    }
    if entry.remarks != above.remarks {
        append(&mut above.remarks, &entry.remarks);
    }
    true
}

fn take_measure(entry: &mut Entry, model: &Entry) {
    let has_own = cells::resolution_in(&entry.remarks).is_some() || !entry.scale.is_empty() && !entry.unit.is_empty();
    if has_own || !entry.unit.is_empty() && entry.unit != model.unit {
        return;
    }
    let length_before = entry.scale.len() + entry.unit.len();
    let in_remarks = cells::resolution_in(&model.remarks).filter(|_| model.unit.is_empty());
    entry.unit = in_remarks.unwrap_or_else(|| model.unit.clone());
    if entry.scale.is_empty() {
        entry.scale.clone_from(&model.scale);
    }
    if entry.scale.len() + entry.unit.len() > length_before {
        entry.checks.push(format!("a blank scale or unit is taken from line {}", model.line));
    }
}

fn take_type(entry: &mut Entry, above: &Entry) {
    if entry.kind.is_empty()
        && entry.length.is_empty()
        && above.bit.is_empty()
        && !above.kind.is_empty()
        && !above.is_reserved()
    {
        entry.kind.clone_from(&above.kind);
        entry.checks.push(format!("the blank type is taken from line {}", above.line));
    }
}
