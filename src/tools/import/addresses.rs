//! How the table numbers its registers, which no single row can tell.

use super::cells;
use super::columns::is_number;
use super::entry::Section;
use super::{AddressFormat, Assumptions, Entry, Options};
use crate::modbus::Table;
use crate::text::{Range, excerpt};

/// Where a row's value is.
pub struct Address {
    pub table: Table,
    /// As the draft has it.
    pub first: u32,
    /// In registers, where the cell is a range.
    pub count: Option<u32>,
    /// From `100.3`.
    pub bit: Option<Range>,
}

pub struct Numbering {
    format: AddressFormat,
    has_dotted_bits: bool,
    /// Some address is like `4x0001`, so `0x0001` may be a coil.
    has_references: bool,
    base: u32,
    /// The table of the rows that name none.
    table: Option<Table>,
    /// 0 where the rows have several bases, and so are written as on the wire.
    pub base_in_draft: u32,
}

/// In the 4xxxx convention, the table and the number of its wire address 0, less one.
fn conventional(number: u32) -> Option<(Table, u32)> {
    let step = if number >= 100_000 { 100_000 } else { 10_000 };
    let tables = [(0, Table::Coil), (1, Table::Discrete), (3, Table::Input), (4, Table::Holding)];
    tables.into_iter().find(|(digit, _)| *digit == number / step).map(|(digit, table)| (table, digit * step))
}

/// The table and the number of `4x0001`. A `0x` is hexadecimal.
fn reference(cell: &str) -> Option<(u32, &str)> {
    let (table, number) = cell.split_once(['x', 'X']).filter(|(table, _)| cells::is_among(table, "1|3|4"))?;
    Some((table.parse().ok()?, number))
}

/// Without the thousands separators of `40,001`, and with the list `40,41` as a range.
fn ungrouped(cell: &str) -> String {
    let listed: Vec<&str> = cell.split([',', '/', '&', ' ']).filter(|number| !number.is_empty()).collect();
    let is_next = |pair: &[&str]| {
        cells::whole(pair[0]).zip(cells::whole(pair[1])).is_some_and(|(a, b)| b.wrapping_sub(a) == 1)
            && (pair[0].len() == pair[1].len() || pair[0].contains('x') || !pair[1].starts_with('0'))
    };
    match (&listed[..], cell.split_once([',', '.', ' ', '\'', '’'])) {
        // Two bytes.
        ([high, low], _) if cell.starts_with('0') && cell.find(' ') == Some(2) => format!("{high}{low}"),
        ([first, .., last], _) if listed.windows(2).all(is_next) => format!("{first}-{last}"),
        (_, Some((high, low))) if (1..=3).contains(&high.len()) && low.len() == 3 => format!("{high}{low}"),
        _ => cell.replace("x ", "x").replace(" H", "H"),
    }
}

impl Numbering {
    /// The error asks for a flag.
    pub fn new(entries: &[Entry], options: &Options, assumptions: &mut Assumptions) -> Result<Self, String> {
        let has_bit = |cell: &str| cell.split_once('.').is_some_and(|(_, bit)| bit.parse().is_ok_and(|n: u8| n > 0));
        let mut numbering = Self {
            format: options.address_format.map_or_else(|| format_of(entries, assumptions), Ok)?,
            has_dotted_bits: entries.iter().any(|entry| has_bit(&ungrouped(&entry.address))),
            has_references: entries.iter().any(|entry| reference(&entry.address).is_some()),
            base: options.address_base.unwrap_or(0),
            table: options.table,
            base_in_draft: options.address_base.unwrap_or(0),
        };
        let stated_base = entries.iter().find_map(|entry| match reference(&entry.address) {
            Some(_) => Some(entries.iter().all(|it| numbering.span(it).is_none_or(|span| span.0.first > 0)).into()),
            None => numbering.span(entry)?.0.first.checked_sub(cells::whole(&entry.offset).filter(|&it| it < 10_000)?),
        });
        let stated_base = stated_base.filter(|base| options.address_base.is_none() && base % 10_000 <= 1 && *base > 0);
        if let Some(base) = stated_base {
            assumptions.insert(format!("The addresses are taken to count from {base} (see --address-base)."));
            (numbering.base, numbering.base_in_draft) = (base, base);
        }
        let read = entries.iter().filter(|entry| entry.section != Some(Section::Write));
        let numbers: Vec<(u32, &Entry)> =
            read.filter_map(|entry| Some((numbering.span(entry)?.0.first, entry))).collect();
        if options.address_base.or(stated_base).is_none() {
            numbering.check_base_is_plain(&numbers, assumptions)?;
        } else if numbering.is_conventional() {
            let mut conventions = numbers.iter().filter_map(|(number, entry)| numbering.convention(*number, entry));
            if conventions.any(|own| Some(own) != conventional(numbering.base)) {
                numbering.base_in_draft = 0;
                assumptions.insert("The first digits gave the tables; the draft has the wire's addresses.".into());
            }
        }
        Ok(numbering)
    }

    fn is_conventional(&self) -> bool {
        self.base >= 10_000 && conventional(self.base).is_some_and(|(_, start)| self.base - start <= 1)
    }

    /// A short number is a coil only where it is written as 00001, or said to be one.
    fn convention(&self, number: u32, entry: &Entry) -> Option<(Table, u32)> {
        let is_meant = entry.address.len() >= 5 || entry.section == Some(Section::Read(Table::Coil));
        conventional(number).filter(|_| is_meant && self.is_conventional())
    }

    fn check_base_is_plain(&self, numbers: &[(u32, &Entry)], assumptions: &mut Assumptions) -> Result<(), String> {
        let is_decimal = |entry: &Entry| {
            entry.address_format.unwrap_or(self.format) == AddressFormat::Decimal
                && !entry.address.contains(['x', 'X', 'h', 'H'])
                && entry.hex_address.is_empty()
        };
        let discrete = Some(Section::Read(Table::Discrete));
        let is_discrete = |number, entry: &Entry| number == 10_001 || number > 10_000 && entry.section == discrete;
        let decimal = numbers.iter().filter(|(_, entry)| is_decimal(entry));
        let prefixed = decimal.filter_map(|&(number, entry)| Some((conventional(number)?, number, entry)));
        let doubtful =
            prefixed.filter(|((table, _), number, entry)| !table.holds_bits() || is_discrete(*number, entry));
        if let Some(((_, start), number, entry)) = doubtful.min_by_key(|(_, number, _)| *number) {
            return Err(format!(
                "the address base is ambiguous: {number} ({}) may be {} on the wire, as is usual, or {number} itself; \
                 look at the document's example frames, and give --address-base {} or --address-base 0",
                entry.place(),
                number.saturating_sub(start + 1),
                number.min(start + 1)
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
                assumptions.insert("The addresses are taken as those on the wire. If each value shows its neighbour's, give --address-base 1.".into());
                Ok(())
            }
        }
    }

    fn number(&self, text: &str, entry: &Entry) -> Option<u32> {
        let text = ungrouped(text.trim());
        if let Some((table, number)) = reference(&text) {
            let step = if self.base >= 100_000 { 100_000 } else { 10_000 * u32::from(self.is_conventional()) };
            return cells::whole(number)?.checked_add(table * step);
        }
        let is_hex =
            entry.address_format.unwrap_or(self.format) == AddressFormat::Hex && cells::marked_hex(&text).is_none();
        if is_hex { u32::from_str_radix(&text, 16).ok() } else { cells::whole(&text) }
    }

    fn span(&self, entry: &Entry) -> Option<(Range, Option<Range>)> {
        let cell = ungrouped(&entry.address);
        let (cell, bit) = match cell.split_once(['.', ',']) {
            Some((address, bit)) if self.has_dotted_bits && cell.contains('.') => (address, Some(cells::bits(bit)?)),
            Some((address, zeros)) if zeros.chars().all(|c| c == '0') => (address, None),
            _ => (cell.as_str(), None),
        };
        let (first, last) = cell.split_once(['-', '~', '—']).unwrap_or((cell, cell));
        let range = Range { first: self.number(first, entry)?, last: self.number(last, entry)? };
        (range.first <= range.last && range.last < 1_000_000).then_some((range, bit))
    }

    pub fn address(&self, entry: &Entry, notes: &mut Assumptions, checks: &mut Vec<String>) -> Result<Address, String> {
        let (range, bit) = self.span(entry).ok_or_else(|| match entry.address.as_str() {
            "" => "it has no address".into(),
            cell => format!("`{}` is not an address", excerpt(cell)),
        })?;
        let convention = self.convention(range.first, entry);
        let base = convention.map_or(self.base, |(_, start)| start + self.base % 10);
        let wire = range.first.checked_sub(base).filter(|_| range.last - base <= 0xFFFF);
        let wire = wire.ok_or_else(|| format!("its address is not within {base}-{}", base + 0xFFFF))?;
        let hex = u32::from_str_radix(cells::marked_hex(&entry.hex_address).unwrap_or(&entry.hex_address), 16);
        let offset = self.number(ungrouped(&entry.offset).split('-').next().unwrap_or_default(), entry);
        let is_the_same = |other: u32| other == wire || other == range.first || other.abs_diff(range.first) == 10_000;
        for (cell, other) in [(&entry.hex_address, hex.ok()), (&entry.offset, offset)] {
            if !cell.is_empty() && !other.is_some_and(is_the_same) {
                return Err(format!("its two addresses differ: {cell} is not {}", range.first));
            }
        }
        let stated = if let Some(Section::Read(table)) = entry.section { Some(table) } else { None };
        let own = reference(&entry.address).and_then(|(table, _)| conventional(table * 10_000));
        let [own, by_digit] = [own, convention].map(|found| found.map(|(table, _)| table));
        if stated.zip(by_digit).is_some_and(|(stated, by_digit)| stated != by_digit) && offset < Some(10_000) {
            checks.push(format!("the first digit of `{}` and its title or column name two functions", entry.address));
        } else if self.has_references && entry.address.starts_with("0x") {
            return Err(format!("`{}` may be a coil, or hexadecimal", entry.address));
        } else if entry.address.ends_with(".0") && bit.is_none() && entry.unit.is_empty() && entry.bit.is_empty() {
            checks.push(format!("`{}` may name bit 0", entry.address));
        }
        let table = own.or(stated).or(self.table).or(by_digit).unwrap_or_else(|| {
            notes.insert("Rows that name no function are taken as holding registers (function 03). If they aren't, give --function.".into());
            Table::Holding
        });
        let count = (range.first < range.last).then(|| range.last - range.first + 1);
        Ok(Address { table, first: wire + self.base_in_draft, count, bit })
    }
}

/// The form of the addresses that neither a mark nor a heading settles.
fn format_of(entries: &[Entry], assumptions: &mut Assumptions) -> Result<AddressFormat, String> {
    let is_bare = |cell: &str| cell.chars().all(|c| c.is_ascii_hexdigit()) && is_number(cell);
    let bare = || entries.iter().filter(|entry| entry.address_format.is_none() && is_bare(&entry.address));
    let number = |entry: &Entry| entry.address.parse::<u32>().ok();
    let counts_in_tens = bare()
        .zip(bare().skip(1))
        .any(|(a, b)| number(a).zip(number(b)).is_some_and(|(a, b)| a % 10 == 9 && b.wrapping_sub(a) == 1));
    let lettered = bare().find(|entry| number(entry).is_none() && entry.address.len() <= 4);
    let padded =
        bare().find(|entry| entry.address.len() == 4 && entry.address.starts_with('0') && number(entry) >= Some(10));
    match (lettered, padded) {
        _ if counts_in_tens => Ok(AddressFormat::Decimal),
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
