//! A dump's record of a window: addresses that several modules share, and that show one module at a time.

use std::collections::{BTreeMap, BTreeSet};

use crate::mapping::{self, Mapping};
use crate::modbus::Table;
use crate::text::Range;

/// All addresses here are as on the wire.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub table: Table,
    pub addresses: Vec<Range>,
    /// The vendor-specific function that reads the window for a given module.
    pub function: Option<u8>,
    /// Whether `function` was tried and never worked.
    pub is_function_refused: bool,
    /// The register that selects a module when written, and the register that reports the selected module.
    pub selector_and_echo: Option<(u16, u16)>,
}

impl Window {
    /// The mapping's windows. Each includes the readable ranges around its points, because the registers there belong
    /// to the selected module too.
    pub fn all_of(mapping: &Mapping, base: u32) -> Vec<Self> {
        let mut shared: BTreeMap<(Table, mapping::Window), BTreeSet<u32>> = BTreeMap::new();
        let mut fixed = BTreeSet::new();
        for (register, _, addresses) in mapping.registers() {
            match register.window() {
                Some(window) => shared.entry((register.table, window)).or_default().extend(addresses),
                None => fixed.extend(addresses.map(|address| (register.table, address))),
            }
        }
        let to_wire = |address: u32| u16::try_from(address.checked_sub(base)?).ok();
        let build = |((table, window), mut addresses): ((Table, mapping::Window), BTreeSet<u32>)| {
            addresses.extend(window.selector_and_echo.map(|(_, echo)| echo));
            for (_, range) in mapping.readable.iter().filter(|(of, _)| *of == table) {
                if addresses.range(range.first..=range.last).next().is_some() {
                    addresses.extend((range.first..=range.last).filter(|&address| !fixed.contains(&(table, address))));
                }
            }
            let addresses: Vec<u32> = addresses.into_iter().filter_map(to_wire).map(u32::from).collect();
            let runs = addresses.chunk_by(|a, b| a + 1 == *b);
            Self {
                table,
                addresses: runs.map(|run| Range { first: run[0], last: run[run.len() - 1] }).collect(),
                function: window.function,
                is_function_refused: false,
                selector_and_echo: window
                    .selector_and_echo
                    .and_then(|(selector, echo)| to_wire(selector).zip(to_wire(echo))),
            }
        };
        shared.into_iter().map(build).collect()
    }

    pub fn contains(&self, table: Table, address: u16) -> bool {
        self.table == table && self.addresses.iter().any(|range| range.contains(address.into()))
    }

    pub fn selector(&self) -> Option<u16> {
        self.selector_and_echo.map(|(selector, _)| selector)
    }

    pub fn is_echo(&self, address: u16) -> bool {
        self.selector_and_echo.is_some_and(|(_, echo)| echo == address)
    }
}
