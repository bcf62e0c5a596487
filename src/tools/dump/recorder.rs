//! Stores each reply of the first poll in the dump, by module and address.

use std::collections::BTreeSet;

use super::{Dump, Location};
use crate::modbus::{Request, Response};
use crate::poll::Reply;

#[derive(Default)]
pub struct Recorder {
    /// The vendor-specific read functions that have returned values.
    pub working_functions: BTreeSet<u8>,
}

impl Recorder {
    pub fn record(&mut self, dump: &mut Dump, request: &Request, reply: &Reply) {
        match *request {
            Request::Read { table, start, count } => {
                let first = Location { module: 0, table, address: start };
                first.outcomes_of_read(count, reply).for_each(|(location, outcome)| dump.put(location, outcome));
            }
            Request::ReadWindow { function, start, count, module } => {
                let Some(window) = dump.windows.iter_mut().find(|window| window.function == Some(function)) else {
                    return;
                };
                if let Ok(Response::Values(_)) = reply {
                    self.working_functions.insert(function);
                }
                window.is_function_refused = !self.working_functions.contains(&function);
                if !window.is_function_refused {
                    let first = Location { module: module as u8, table: window.table, address: start };
                    first.outcomes_of_read(count, reply).for_each(|(location, outcome)| dump.put(location, outcome));
                }
            }
            Request::WriteCoil { .. } | Request::WriteRegister { .. } | Request::WriteRegisters { .. } => {}
        }
    }
}
