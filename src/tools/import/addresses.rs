//! Parses addresses. The radix and the address base can't be seen from one row, so they are decided from the whole
//! table first.

use super::cells;
use super::columns::is_number;
use super::entry::Function;
use super::{AddressFormat, Assumptions, Entry, Options};
use crate::modbus::Table;
use crate::text::{Range, excerpt};

/// The parsed address of one row.
pub struct Address {
    pub table: Table,
    /// The first register or bit, counted from the draft's `address_base`.
    pub first: u32,
    /// The number of registers, if the cell is a range.
    pub count: Option<u32>,
    /// The bit of a dotted address, such as `100.3`.
    pub bit: Option<Range>,
}

/// An address cell, in the vendor's numbering.
struct AddressCell {
    range: Range,
    bit: Option<Range>,
}

/// How the vendor's table numbers its registers.
pub struct AddressScheme {
    format: AddressFormat,
    /// Whether any address has the form `100.3`. If not, `100.0` is only a spreadsheet's way to write 100.
    has_dotted_bits: bool,
    /// Whether any address has the form `4x0001`. If so, `0x0001` may be a coil instead of a hexadecimal number.
    has_references: bool,
    /// The vendor's number for wire address 0.
    base: u32,
    /// The Modbus table for rows that name none, from `--function`.
    table: Option<Table>,
    /// The draft's `address_base`. This is 0 if the rows have different Modicon prefixes, because a mapping's
    /// points share one base; the draft then has wire addresses.
    pub base_in_draft: u32,
}

/// Reads a number in Modicon notation (40001 or 400001). Returns the table that the first digit stands for, and the
/// prefix (40000 or 400000).
fn modicon_prefix(number: u32) -> Option<(Table, u32)> {
    let step = if number >= 100_000 { 100_000 } else { 10_000 };
    let tables = [(0, Table::Coil), (1, Table::Discrete), (3, Table::Input), (4, Table::Holding)];
    tables.into_iter().find(|(digit, _)| *digit == number / step).map(|(digit, table)| (table, digit * step))
}

/// Splits `4x0001` into the table's digit and the number. `0x` is not accepted, since it usually means hexadecimal.
fn split_reference(cell: &str) -> Option<(u32, &str)> {
    let (table, number) = cell.split_once(['x', 'X']).filter(|(table, _)| cells::is_one_of(table, "1|3|4"))?;
    Some((table.parse().ok()?, number))
}

/// Removes thousands separators (`40,001`), and rewrites a list of consecutive addresses (`40,41`) as a range.
fn normalize(cell: &str) -> String {
    let listed: Vec<&str> = cell.split([',', '/', '&', ' ']).filter(|number| !number.is_empty()).collect();
    let is_consecutive = |pair: &[&str]| {
        cells::parse_integer(pair[0]).zip(cells::parse_integer(pair[1])).is_some_and(|(a, b)| b.wrapping_sub(a) == 1)
            && (pair[0].len() == pair[1].len() || pair[0].contains('x') || !pair[1].starts_with('0'))
    };
    match (&listed[..], cell.split_once([',', '.', ' ', '\'', '’'])) {
        // The high and the low byte, as in `00 01`.
        ([high, low], _) if cell.starts_with('0') && cell.find(' ') == Some(2) => format!("{high}{low}"),
        ([first, .., last], _) if listed.windows(2).all(is_consecutive) => format!("{first}-{last}"),
        (_, Some((high, low))) if (1..=3).contains(&high.len()) && low.len() == 3 => format!("{high}{low}"),
        _ => cell.replace("x ", "x").replace(" H", "H"),
    }
}

impl AddressScheme {
    /// Fails if the radix or the base is ambiguous. The error names the flag that settles it.
    pub fn new(entries: &[Entry], options: &Options, assumptions: &mut Assumptions) -> Result<Self, String> {
        let has_bit = |cell: &str| cell.split_once('.').is_some_and(|(_, bit)| bit.parse().is_ok_and(|n: u8| n > 0));
        let mut scheme = Self {
            format: match options.address_format {
                Some(format) => format,
                None => detect_format(entries, assumptions)?,
            },
            has_dotted_bits: entries.iter().any(|entry| has_bit(&normalize(&entry.address))),
            has_references: entries.iter().any(|entry| split_reference(&entry.address).is_some()),
            base: options.address_base.unwrap_or(0),
            table: options.table,
            base_in_draft: options.address_base.unwrap_or(0),
        };
        let implied_base = if options.address_base.is_none() { scheme.implied_base(entries) } else { None };
        if let Some(base) = implied_base {
            assumptions.insert(format!("The addresses are taken to count from {base} (see --address-base)."));
            (scheme.base, scheme.base_in_draft) = (base, base);
        }
        let readable = entries.iter().filter(|entry| entry.function != Some(Function::Write));
        let numbers: Vec<(u32, &Entry)> =
            readable.filter_map(|entry| Some((scheme.parse_cell(entry)?.range.first, entry))).collect();
        if options.address_base.or(implied_base).is_none() {
            scheme.check_base_is_unambiguous(&numbers, assumptions)?;
        } else if scheme.has_modicon_base() {
            let mut prefixes = numbers.iter().filter_map(|(number, entry)| scheme.modicon_prefix_of(*number, entry));
            if prefixes.any(|prefix| Some(prefix) != modicon_prefix(scheme.base)) {
                scheme.base_in_draft = 0;
                assumptions.insert("The first digits gave the tables; the draft has the wire's addresses.".into());
            }
        }
        Ok(scheme)
    }

    /// A base other than 0 that the table itself shows, by addresses like `4x0001` or by an offset beside an address.
    fn implied_base(&self, entries: &[Entry]) -> Option<u32> {
        let base = entries.iter().find_map(|entry| {
            if split_reference(&entry.address).is_some() {
                let has_zero =
                    entries.iter().filter_map(|entry| self.parse_cell(entry)).any(|cell| cell.range.first == 0);
                return Some(if has_zero { 0 } else { 1 });
            }
            let offset = cells::parse_integer(&entry.offset).filter(|&offset| offset < 10_000)?;
            self.parse_cell(entry)?.range.first.checked_sub(offset)
        })?;
        (base > 0 && base % 10_000 <= 1).then_some(base)
    }

    fn has_modicon_base(&self) -> bool {
        self.base >= 10_000 && modicon_prefix(self.base).is_some_and(|(_, prefix)| self.base - prefix <= 1)
    }

    /// The [`modicon_prefix`] of a row's address, if the table uses that notation. A number of under five digits
    /// counts as a coil only if it is padded (`00001`) or its row is known to be a coil.
    fn modicon_prefix_of(&self, number: u32, entry: &Entry) -> Option<(Table, u32)> {
        let is_modicon = entry.address.len() >= 5 || entry.function == Some(Function::Read(Table::Coil));
        if is_modicon && self.has_modicon_base() { modicon_prefix(number) } else { None }
    }

    /// For a table with no known base: fails if the addresses look like Modicon notation, or start at 1.
    fn check_base_is_unambiguous(
        &self,
        numbers: &[(u32, &Entry)],
        assumptions: &mut Assumptions,
    ) -> Result<(), String> {
        let is_decimal = |entry: &Entry| {
            entry.address_format.unwrap_or(self.format) == AddressFormat::Decimal
                && !entry.address.contains(['x', 'X', 'h', 'H'])
                && entry.hex_address.is_empty()
        };
        let discrete = Some(Function::Read(Table::Discrete));
        let is_discrete = |number, entry: &Entry| number == 10_001 || number > 10_000 && entry.function == discrete;
        let decimal = numbers.iter().filter(|(_, entry)| is_decimal(entry));
        let prefixed = decimal.filter_map(|&(number, entry)| Some((modicon_prefix(number)?, number, entry)));
        let ambiguous =
            prefixed.filter(|((table, _), number, entry)| !table.holds_bits() || is_discrete(*number, entry));
        if let Some(((_, prefix), number, entry)) = ambiguous.min_by_key(|(_, number, _)| *number) {
            return Err(format!(
                "the address base is ambiguous: {number} ({}) may be {} on the wire, as is usual, or {number} itself; \
                 look at the document's example frames, and give --address-base {} or --address-base 0",
                entry.place(),
                number.saturating_sub(prefix + 1),
                number.min(prefix + 1)
            ));
        }
        match numbers.iter().min_by_key(|(number, _)| *number) {
            Some((1, entry)) if is_decimal(entry) => Err(format!(
                "the address base is ambiguous: the lowest address is 1 ({}), which may be 0 or 1 on the wire; \
                 give --address-base 1 if the table counts from 1, or else --address-base 0",
                entry.place()
            )),
            Some((0, _)) | None => Ok(()),
            Some(_) => {
                assumptions.insert(
                    "The addresses are taken as those on the wire. If each value shows its neighbour's, give \
                     --address-base 1."
                        .into(),
                );
                Ok(())
            }
        }
    }

    /// Parses one address, in the radix that applies to `entry`.
    fn number(&self, text: &str, entry: &Entry) -> Option<u32> {
        let text = normalize(text.trim());
        if let Some((table, number)) = split_reference(&text) {
            let step = if self.base >= 100_000 { 100_000 } else { 10_000 * u32::from(self.has_modicon_base()) };
            return cells::parse_integer(number)?.checked_add(table * step);
        }
        let is_hex = entry.address_format.unwrap_or(self.format) == AddressFormat::Hex
            && cells::strip_hex_marker(&text).is_none();
        if is_hex { u32::from_str_radix(&text, 16).ok() } else { cells::parse_integer(&text) }
    }

    fn parse_cell(&self, entry: &Entry) -> Option<AddressCell> {
        let cell = normalize(&entry.address);
        let (cell, bit) = match cell.split_once(['.', ',']) {
            Some((address, bit)) if self.has_dotted_bits && cell.contains('.') => {
                (address, Some(cells::parse_bits(bit)?))
            }
            Some((address, zeros)) if zeros.chars().all(|c| c == '0') => (address, None),
            _ => (cell.as_str(), None),
        };
        let (first, last) = cell.split_once(['-', '~', '—']).unwrap_or((cell, cell));
        let range = Range { first: self.number(first, entry)?, last: self.number(last, entry)? };
        (range.first <= range.last && range.last < 1_000_000).then_some(AddressCell { range, bit })
    }

    /// Parses the row's address and decides its Modbus table. The error is the reason why the row is doubtful.
    pub fn address(
        &self,
        entry: &Entry,
        assumptions: &mut Assumptions,
        checks: &mut Vec<String>,
    ) -> Result<Address, String> {
        let AddressCell { range, bit } = self.parse_cell(entry).ok_or_else(|| match entry.address.as_str() {
            "" => "it has no address".into(),
            cell => format!("`{}` is not an address", excerpt(cell)),
        })?;
        let modicon = self.modicon_prefix_of(range.first, entry);
        let base = modicon.map_or(self.base, |(_, prefix)| prefix + self.base % 10);
        if range.first < base || range.last - base > 0xFFFF {
            return Err(format!("its address is not within {base}-{}", base + 0xFFFF));
        }
        let wire = range.first - base;

        // Any other address column must agree. A table may list a value as both 3xxxx and 4xxxx.
        let hex = u32::from_str_radix(cells::strip_hex_marker(&entry.hex_address).unwrap_or(&entry.hex_address), 16);
        let offset = self.number(normalize(&entry.offset).split('-').next().unwrap_or_default(), entry);
        let is_same_address =
            |other: u32| other == wire || other == range.first || other.abs_diff(range.first) == 10_000;
        for (cell, other) in [(&entry.hex_address, hex.ok()), (&entry.offset, offset)] {
            if !cell.is_empty() && !other.is_some_and(is_same_address) {
                return Err(format!("its two addresses differ: {cell} is not {}", range.first));
            }
        }

        let stated = if let Some(Function::Read(table)) = entry.function { Some(table) } else { None };
        let by_reference = split_reference(&entry.address).and_then(|(digit, _)| modicon_prefix(digit * 10_000));
        let [by_reference, by_digit] = [by_reference, modicon].map(|found| found.map(|(table, _)| table));
        if stated.zip(by_digit).is_some_and(|(stated, by_digit)| stated != by_digit) && offset < Some(10_000) {
            checks.push(format!("the first digit of `{}` and its title or column name two functions", entry.address));
        } else if self.has_references && entry.address.starts_with("0x") {
            return Err(format!("`{}` may be a coil, or hexadecimal", entry.address));
        } else if entry.address.ends_with(".0") && bit.is_none() && entry.unit.is_empty() && entry.bit.is_empty() {
            checks.push(format!("`{}` may name bit 0", entry.address));
        }
        let table = by_reference.or(stated).or(self.table).or(by_digit).unwrap_or_else(|| {
            assumptions.insert(
                "Rows that name no function are taken as holding registers (function 03). If they aren't, give \
                 --function."
                    .into(),
            );
            Table::Holding
        });
        let count = (range.first < range.last).then(|| range.last - range.first + 1);
        Ok(Address { table, first: wire + self.base_in_draft, count, bit })
    }
}

/// Detects the radix of the addresses that have no `0x` or `H`, and whose heading names no radix.
fn detect_format(entries: &[Entry], assumptions: &mut Assumptions) -> Result<AddressFormat, String> {
    let is_bare = |cell: &str| cell.chars().all(|c| c.is_ascii_hexdigit()) && is_number(cell);
    let bare = || entries.iter().filter(|entry| entry.address_format.is_none() && is_bare(&entry.address));
    let number = |entry: &Entry| entry.address.parse::<u32>().ok();
    // In hexadecimal, 19 would be followed by 1A and not by 20.
    let carries_after_9 = bare()
        .zip(bare().skip(1))
        .any(|(a, b)| number(a).zip(number(b)).is_some_and(|(a, b)| a % 10 == 9 && b.wrapping_sub(a) == 1));
    let lettered = bare().find(|entry| number(entry).is_none() && entry.address.len() <= 4);
    let padded =
        bare().find(|entry| entry.address.len() == 4 && entry.address.starts_with('0') && number(entry) >= Some(10));
    match (lettered, padded) {
        _ if carries_after_9 => Ok(AddressFormat::Decimal),
        (Some(Entry { address, .. }), _) => {
            assumptions
                .insert(format!("The addresses are taken as hexadecimal, like {address} (see --address-format)."));
            Ok(AddressFormat::Hex)
        }
        (None, Some(entry)) => Err(format!(
            "the address {} ({}) may be decimal or hexadecimal; give --address-format decimal or --address-format hex",
            entry.address,
            entry.place()
        )),
        (None, None) => Ok(AddressFormat::Decimal),
    }
}
