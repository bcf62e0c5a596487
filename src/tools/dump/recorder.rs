//! Files each reply under its registers, and under the module that it speaks of.

use std::collections::{BTreeMap, BTreeSet};

use super::{Dump, Outcome, Spot};
use crate::modbus::{Request, Response, Table};
use crate::poll::Reply;

#[derive(Default)]
pub struct Recorder {
    /// The module that each selector was given last.
    selected: BTreeMap<u16, u8>,
    /// A window's values wait for its echo, since another master may have selected another module.
    unconfirmed: Vec<(Spot, u16)>,
    pub working_functions: BTreeSet<u8>,
}

impl Recorder {
    pub fn record(&mut self, dump: &mut Dump, request: &Request, reply: &Reply) {
        match *request {
            Request::Read { table, start, count } => self.read(dump, table, start, count, reply),
            Request::ReadWindow { function, start, count, module } => {
                let Some(window) = dump.windows.iter_mut().find(|window| window.function == Some(function)) else {
                    return;
                };
                if let Ok(Response::Values(_)) = reply {
                    self.working_functions.insert(function);
                }
                window.is_function_refused = !self.working_functions.contains(&function);
                if !window.is_function_refused {
                    let first = Spot { module: module as u8, table: window.table, address: start };
                    first.outcomes(count, reply).for_each(|(spot, outcome)| dump.put(spot, outcome));
                }
            }
            Request::WriteRegister { address, value } => {
                self.unconfirmed.clear();
                self.selected.insert(address, value as u8);
            }
            Request::WriteCoil { .. } | Request::WriteRegisters { .. } => {}
        }
    }

    fn read(&mut self, dump: &mut Dump, table: Table, start: u16, count: u16, reply: &Reply) {
        let mut is_confirmed = None;
        for (spot, outcome) in (Spot { module: 0, table, address: start }).outcomes(count, reply) {
            let window = dump.windows.iter().find(|window| window.holds(table, spot.address));
            let module = window.and_then(|window| self.selected.get(&window.selector()?)).copied().unwrap_or(0);
            match outcome {
                Outcome::Value(word) if module != 0 => {
                    if window.is_some_and(|window| window.is_echo(spot.address)) {
                        is_confirmed = Some(word == u16::from(module));
                    }
                    self.unconfirmed.push((Spot { module, ..spot }, word));
                }
                _ => dump.put(Spot { module, ..spot }, outcome),
            }
        }
        if let Some(is_confirmed) = is_confirmed {
            let confirmed = self.unconfirmed.drain(..).filter(|_| is_confirmed);
            confirmed.for_each(|(spot, word)| dump.put(spot, Outcome::Value(word)));
        }
    }
}
