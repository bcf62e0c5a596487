//! The addresses that several modules share, as on the wire.

use std::collections::{BTreeMap, BTreeSet};

use crate::mapping::{self, Mapping};
use crate::modbus::Table;
use crate::text::Range;

#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub table: Table,
    pub addresses: Vec<Range>,
    pub function: Option<u8>,
    /// The function was tried, and never worked.
    pub is_function_refused: bool,
    pub selector_and_echo: Option<(u16, u16)>,
}

impl Window {
    /// Each takes in the readable ranges around its points, since what lies there is a module's too.
    pub fn all_of(mapping: &Mapping, base: u32) -> Vec<Self> {
        let mut shared: BTreeMap<(Table, mapping::Window), BTreeSet<u32>> = BTreeMap::new();
        let mut fixed = BTreeSet::new();
        for (register, _, addresses) in mapping.registers() {
            match register.window() {
                Some(window) => shared.entry((register.table, window)).or_default().extend(addresses),
                None => fixed.extend(addresses.map(|address| (register.table, address))),
            }
        }
        let wire = |address: u32| u16::try_from(address.checked_sub(base)?).ok();
        let place = |((table, window), mut addresses): ((Table, mapping::Window), BTreeSet<u32>)| {
            addresses.extend(window.selector_and_echo.map(|(_, echo)| echo));
            for (_, range) in mapping.readable.iter().filter(|(of, _)| *of == table) {
                if addresses.range(range.first..=range.last).next().is_some() {
                    addresses.extend((range.first..=range.last).filter(|&address| !fixed.contains(&(table, address))));
                }
            }
            let addresses: Vec<u32> = addresses.into_iter().filter_map(wire).map(u32::from).collect();
            let runs = addresses.chunk_by(|a, b| a + 1 == *b);
            Self {
                table,
                addresses: runs.map(|run| Range { first: run[0], last: run[run.len() - 1] }).collect(),
                function: window.function,
                is_function_refused: false,
                selector_and_echo: window.selector_and_echo.and_then(|(selector, echo)| wire(selector).zip(wire(echo))),
            }
        };
        shared.into_iter().map(place).collect()
    }

    pub fn holds(&self, table: Table, address: u16) -> bool {
        self.table == table && self.addresses.iter().any(|range| range.contains(address.into()))
    }

    pub fn selector(&self) -> Option<u16> {
        self.selector_and_echo.map(|(selector, _)| selector)
    }

    pub fn is_echo(&self, address: u16) -> bool {
        self.selector_and_echo.is_some_and(|(_, echo)| echo == address)
    }
}
