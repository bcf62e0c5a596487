//! The registers and bits of a simulated UPS. A request for anything that the mapping lacks gets an exception.

use std::collections::{BTreeSet, HashMap};
use std::time::Instant;

use super::Slave;
use crate::mapping::{Mapping, WholeTable, Window};
use crate::modbus::{Exception, Request, Response, Table};

/// Addresses here are as in the mapping: the address on the wire plus `address_base`.
#[derive(Clone, Debug)]
pub struct Registers {
    /// The values by table, module (0 outside a window) and address. A readable address with no entry reads as 0.
    values: HashMap<(Table, u8, u32), u16>,
    readable: BTreeSet<(Table, u32)>,
    windows: BTreeSet<(Table, Window)>,
    whole_tables: Vec<WholeTable>,
    module_count: u8,
    max_registers: u16,
    /// The module that was last written to a window's selector register.
    selected_module: u8,
    pub address_base: u32,
    pub has_vendor_functions: bool,
}

impl Registers {
    pub fn new(mapping: &Mapping) -> Self {
        let mut readable: BTreeSet<_> = mapping.readable_addresses().collect();
        let mut windows = BTreeSet::new();
        for (register, _, addresses) in mapping.registers() {
            readable.extend(addresses.map(|address| (register.table, address)));
            windows.extend(register.window().map(|window| (register.table, window)));
        }
        readable.extend(windows.iter().filter_map(|(table, window)| Some((*table, window.selector_and_echo?.1))));
        Self {
            values: HashMap::new(),
            readable,
            windows,
            whole_tables: mapping.whole_tables.clone(),
            module_count: mapping.common.module_count,
            max_registers: mapping.max_registers,
            selected_module: 1,
            address_base: mapping.address_bases.first().copied().unwrap_or(0),
            has_vendor_functions: true,
        }
    }

    pub fn clear(&mut self) {
        self.values.clear();
    }

    /// Makes every read of this address fail.
    #[cfg(test)]
    pub fn remove(&mut self, table: Table, address: u32) {
        self.readable.remove(&(table, address));
    }

    /// Changes the bits in `mask`. `module` is 0 outside a window.
    pub fn set(&mut self, table: Table, module: u8, address: u32, value: u16, mask: u16) {
        let stored = self.values.entry((table, module, address)).or_default();
        *stored = *stored & !mask | value & mask;
    }

    fn read(&self, table: Table, module: u8, start: u16, count: u16) -> Result<Response, Exception> {
        if self.readable.range((table, 0)..=(table, u32::MAX)).next().is_none() {
            return Err(Exception::ILLEGAL_FUNCTION);
        }
        if !table.holds_bits() && count > self.max_registers {
            return Err(Exception::ILLEGAL_VALUE);
        }
        let value_at = |address: u32| {
            if !self.readable.contains(&(table, address)) {
                return Err(Exception::ILLEGAL_ADDRESS);
            }
            if self.is_echo(table, address) {
                return Ok(module.into());
            }
            let stored = self.values.get(&(table, module, address)).or(self.values.get(&(table, 0, address)));
            Ok(stored.copied().unwrap_or(0))
        };
        let first = self.address_base + u32::from(start);
        let addresses = first..first + u32::from(count);
        let is_partly_read = |whole: &WholeTable| {
            addresses.clone().any(|address| whole.contains(table, address))
                && !(first == whole.start && whole.lengths.contains(&count))
        };
        if self.whole_tables.iter().any(is_partly_read) {
            return Err(Exception::ILLEGAL_ADDRESS);
        }
        addresses.map(value_at).collect::<Result<_, _>>().map(Response::Values)
    }

    fn validate_module(&self, number: u16) -> Result<u8, Exception> {
        match u8::try_from(number) {
            Ok(module) if (1..=self.module_count).contains(&module) => Ok(module),
            _ => Err(Exception::ILLEGAL_VALUE),
        }
    }

    fn try_answer(&mut self, request: &Request) -> Result<Response, Exception> {
        match *request {
            Request::Read { table, start, count } => self.read(table, self.selected_module, start, count),
            Request::ReadWindow { function, start, count, module } => {
                let window = self
                    .windows
                    .iter()
                    .find(|(_, window)| self.has_vendor_functions && window.function == Some(function));
                self.read(window.ok_or(Exception::ILLEGAL_FUNCTION)?.0, self.validate_module(module)?, start, count)
            }
            Request::WriteRegister { address, value } if self.is_selector(self.address_base + u32::from(address)) => {
                self.selected_module = self.validate_module(value)?;
                Ok(Response::Written)
            }
            Request::WriteCoil { .. } => Err(Exception::ILLEGAL_FUNCTION),
            Request::WriteRegister { .. } | Request::WriteRegisters { .. } => Err(Exception::ILLEGAL_ADDRESS),
        }
    }

    /// Whether this register reports which module its window shows.
    fn is_echo(&self, table: Table, address: u32) -> bool {
        self.windows
            .iter()
            .any(|(of, window)| *of == table && window.selector_and_echo.is_some_and(|(_, echo)| echo == address))
    }

    fn is_selector(&self, address: u32) -> bool {
        self.windows.iter().any(|(_, window)| window.selector_and_echo.is_some_and(|(selector, _)| selector == address))
    }
}

impl Slave for Registers {
    fn answer(&mut self, request: &Request, _: Instant) -> Option<Response> {
        Some(self.try_answer(request).unwrap_or_else(Response::Exception))
    }
}
