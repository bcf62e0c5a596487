//! [`Entry`], one row of a table with its fields still as text, and the pass that joins continuation rows and fills
//! in merged cells.

use std::sync::Arc;

use super::cells::{self, is_one_of, mentions};
use super::columns::Role;
use super::{AddressFormat, keys};
use crate::modbus::Table;

/// The ditto mark, "as above". The workbook reader also puts it in a cell that is merged with the one above.
pub const DITTO: &str = "〃";

/// The kind of Modbus function that a title or a function column gives for some rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Read(Table),
    Write,
}

impl Function {
    /// Finds the function in free text, such as "Holding registers" or "Function 04". A read wins over a write.
    pub fn named_in(text: &str) -> Option<Self> {
        let lower = text.to_lowercase();
        let after = ["function", "功能码", "fc"].iter().find_map(|word| lower.split_once(word));
        let by_code =
            after.and_then(|(_, codes)| Self::from_codes(codes.trim_start_matches(|c: char| !c.is_ascii_digit())));
        // A read code may also come before the word "function", or after the code of a write.
        let numbers = lower.split(|c: char| !c.is_ascii_alphanumeric() && !".-~".contains(c));
        let is_read = |number: &&str| after.is_some() && is_one_of(number.trim_start_matches("0x"), "01|02|03|04");
        let listed = numbers.filter(is_read).find_map(Self::from_codes);
        let words = [
            ("holding|保持寄存器", Table::Holding),
            ("coil|coils|线圈", Table::Coil),
            ("discrete|input status|离散", Table::Discrete),
            ("input register|input registers|输入寄存器", Table::Input),
        ];
        match by_code {
            Some(Self::Read(_)) => by_code,
            Some(Self::Write) => listed.or(by_code),
            None => {
                let named = words.into_iter().find(|(words, _)| mentions(text, words));
                named.map(|(_, table)| Self::Read(table)).or(listed)
            }
        }
    }

    /// Parses a cell of the function column: `03`, `0x03/0x06`, `4x` or `input`.
    pub fn from_cell(text: &str) -> Option<Self> {
        let table = match text.to_lowercase().as_str() {
            "0x" => Table::Coil,
            "1x" | "di" => Table::Discrete,
            "3x" | "ir" | "input" => Table::Input,
            "4x" | "hr" => Table::Holding,
            other => return Self::from_codes(other).or_else(|| Self::named_in(other)),
        };
        Some(Self::Read(table))
    }

    /// Parses the function codes at the start of `text`. A read wins over a write, and 10 counts as the write 0x10.
    fn from_codes(text: &str) -> Option<Self> {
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
    /// The sheet's name, if the workbook has several.
    pub sheet: Option<Arc<str>>,
    pub line: u32,
    /// Whether this is the first row under new headings or a new title. Such a row inherits nothing from above.
    pub starts_table: bool,
    pub function: Option<Function>,
    pub address: String,
    /// The radix, if the address column's heading gives it.
    pub address_format: Option<AddressFormat>,
    /// The hexadecimal address, if the table has both a decimal and a hexadecimal column.
    pub hex_address: String,
    /// A second address, which may count from another base.
    pub offset: String,
    pub is_low_word_first: bool,
    pub name: String,
    pub data_type: String,
    /// The size, followed by `bytes` or `registers` if the heading gives the unit.
    pub length: String,
    pub bit: String,
    pub scale: String,
    /// The number of decimal places in the raw value, which is another way to give the scale.
    pub decimals: String,
    pub unit: String,
    /// The cells of all remarks columns, separated by newlines.
    pub remarks: String,
    pub access: String,
    pub severity: String,
    /// Guesses about this row, and text that was not understood.
    pub checks: Vec<String>,
}

impl Entry {
    pub fn place(&self) -> String {
        let sheet = self.sheet.as_ref().map(|sheet| format!("{sheet}, ")).unwrap_or_default();
        format!("{sheet}line {}", self.line)
    }

    /// The row's main cells, for quoting in a comment.
    pub fn cells_text(&self) -> String {
        let cells = [&self.address, &self.bit, &self.name, &self.data_type, &self.scale, &self.unit, &self.remarks];
        cells.into_iter().filter(|cell| !cell.is_empty()).cloned().collect::<Vec<_>>().join(" | ")
    }

    pub fn field(&mut self, role: Role) -> Option<&mut String> {
        Some(match role {
            Role::Address => &mut self.address,
            Role::Name => &mut self.name,
            Role::Type => &mut self.data_type,
            Role::Bytes | Role::Registers | Role::Length => &mut self.length,
            Role::Bit => &mut self.bit,
            Role::Scale | Role::Divisor => &mut self.scale,
            Role::Decimals => &mut self.decimals,
            Role::Unit => &mut self.unit,
            Role::Remarks => &mut self.remarks,
            Role::Access => &mut self.access,
            Role::Severity => &mut self.severity,
            Role::Function | Role::Ignore => return None,
        })
    }

    pub fn is_reserved(&self) -> bool {
        cells::is_reserved(&self.name) && cells::parse_unit(&self.unit).is_none() && !self.remarks.contains(':')
    }
}

/// Appends wrapped text with a space between, except between Chinese characters.
pub fn append(text: &mut String, more: &str) {
    let is_chinese = |c: char| c >= '\u{4E00}';
    if !(text.is_empty() || more.is_empty() || text.ends_with(is_chinese) && more.starts_with(is_chinese)) {
        text.push(' ');
    }
    text.push_str(more);
}

/// Joins continuation rows, and fills blank cells from the row above where they seem to be merged with it. Outside
/// a workbook, a merged cell can't be told from a blank one except by the row's other cells.
pub fn fill_down(entries: &mut Vec<Entry>) {
    entries.dedup_by(join_continuation);
    for at in 1..entries.len() {
        let [above, entry @ Entry { starts_table: false, .. }] = &mut entries[at - 1..=at] else { continue };
        let names_bits = !entry.bit.is_empty() || cells::parse_leading_bits(&entry.remarks).is_some();
        if entry.address.is_empty() && (names_bits || entry.is_reserved()) {
            entry.address.clone_from(&above.address);
            (entry.address_format, entry.function) = (above.address_format, above.function);
        } else if entry.address.is_empty() {
            above.checks.push(format!("line {} may belong to it: `{}`", entry.line, entry.cells_text()));
        } else if !names_bits && above.bit.is_empty() && !above.is_reserved() {
            inherit_blank_cells(entry, above);
        }
        // A bit's number counts within the whole value, so the bit needs that value's type and length.
        let is_bit =
            entry.data_type.is_empty() || cells::parse_type(&entry.data_type).is_some_and(|kind| kind.bits == Some(1));
        if is_bit && entry.address.split('.').next() == above.address.split('.').next() {
            (entry.data_type, entry.length) = (above.data_type.clone(), above.length.clone());
        }
    }
}

/// Fills a blank type from the row above, and a blank scale or unit too if both names are of the same quantity.
fn inherit_blank_cells(entry: &mut Entry, above: &Entry) {
    let before = (entry.data_type.len(), entry.scale.len() + entry.unit.len());
    if entry.data_type.is_empty() && entry.length.is_empty() && !entry.address.contains([',', '-', '~']) {
        entry.data_type.clone_from(&above.data_type);
    }
    let is_same_quantity = keys::quantity(&entry.name).is_some_and(|own| keys::quantity(&above.name) == Some(own));
    if is_same_quantity
        && cells::split_resolution(&entry.remarks).is_none()
        && (entry.unit.is_empty() || entry.unit == above.unit)
    {
        let in_remarks = cells::split_resolution(&above.remarks).map(|(resolution, _)| resolution);
        entry.unit = in_remarks.unwrap_or(&above.unit).into();
        if entry.scale.is_empty() {
            entry.scale.clone_from(&above.scale);
        }
    }
    if before != (entry.data_type.len(), entry.scale.len() + entry.unit.len()) {
        entry.checks.push(format!("a blank type, scale or unit is taken from line {}", above.line));
    }
}

/// For a name that ends in `(high)`, `low word` or the like: the name without that, and whether it is the high
/// half.
fn split_half(name: &str) -> Option<(&str, bool)> {
    let is_half = |words: &str| is_one_of(words, "high word|low word|hi word|lo word|msw|lsw");
    let bracketed = name.strip_suffix(')').and_then(|name| name.rsplit_once('('));
    let (stem, mark) =
        bracketed.or_else(|| name.match_indices(' ').map(|(at, _)| name.split_at(at + 1)).find(|it| is_half(it.1)))?;
    let [is_high, is_low] = ["high|hi|msw|高", "low|lo|lsw|低"].map(|words| mentions(mark, words));
    (is_high != is_low && !mentions(mark, "byte|字节")).then_some((stem.trim_end_matches([' ', ',', '-']), is_high))
}

/// Merges `entry` into the row above if it only has more remarks, or is that value's second register. Returns
/// whether it was merged.
fn join_continuation(entry: &mut Entry, above: &mut Entry) -> bool {
    let halves = split_half(&above.name)
        .zip(split_half(&entry.name))
        .filter(|(first, second)| first.0 == second.0 && first.1 != second.1);
    let sizes = |entry: &Entry| [&entry.data_type, &entry.length, &entry.scale, &entry.unit].map(String::clone);
    let differs = sizes(entry).iter().zip(sizes(above)).any(|(own, other)| !own.is_empty() && *own != other);
    if halves.is_none() && (differs || !entry.name.is_empty()) || !entry.bit.is_empty() || entry.starts_table {
        return false;
    }
    let number = |entry: &Entry| cells::parse_integer(&entry.address);
    let is_next = number(entry).is_some_and(|second| second.checked_sub(1) == number(above));
    if is_next && (halves.is_some() || !above.data_type.contains("16")) && above.bit.is_empty() && !above.is_reserved()
    {
        above.checks.push(format!("line {} is taken as its second register: `{}`", entry.line, entry.cells_text()));
        if let Some(((stem, is_high_first), _)) = halves {
            // Each half has the size of one register, and only the low one has the value's scale.
            (above.name, above.is_low_word_first) = (stem.into(), !is_high_first);
            (above.data_type, above.length) = (above.data_type.replace("16", "32"), String::new());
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
