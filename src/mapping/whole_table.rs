//! Tables that a UPS serves only whole. A read of a part of one, or of more than one, is refused.

use crate::modbus::Table;
use crate::text::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WholeTable {
    pub table: Table,
    pub start: u32,
    /// The lengths that the table has on different models, the longest first. Never empty.
    pub lengths: Vec<u16>,
}

impl WholeTable {
    /// Makes the tables from a mapping's ranges. Ranges with the same start are the lengths of one table.
    pub fn from_ranges(ranges: &[(Table, Range)]) -> Result<Vec<Self>, String> {
        let mut ranges = ranges.to_vec();
        ranges.sort_by_key(|(table, range)| (*table, range.first, std::cmp::Reverse(range.last)));
        ranges.dedup();
        let mut all: Vec<Self> = Vec::new();
        for (table, range) in ranges {
            let length = u16::try_from((range.last - range.first).saturating_add(1)).unwrap_or(u16::MAX);
            match all.last_mut().filter(|last| last.contains(table, range.first)) {
                Some(last) if last.start == range.first => last.lengths.push(length),
                Some(last) => {
                    return Err(format!(
                        "{range} overlaps the table from {}; to give a table several lengths, start each at the same address",
                        last.start
                    ));
                }
                None => all.push(Self { table, start: range.first, lengths: vec![length] }),
            }
        }
        Ok(all)
    }

    pub fn longest(&self) -> u16 {
        self.lengths.first().copied().unwrap_or_default()
    }

    pub fn contains(&self, table: Table, address: u32) -> bool {
        table == self.table && address.checked_sub(self.start).is_some_and(|offset| offset < self.longest().into())
    }

    /// The length to try if the UPS does not serve `length`: the next shorter one, and after the shortest the longest.
    pub fn length_after(&self, length: u16) -> u16 {
        self.lengths.iter().copied().find(|&other| other < length).unwrap_or(self.longest())
    }
}
