//! Files each reply under its registers, and under the module that it speaks of.

use std::collections::BTreeSet;

use super::{Dump, Spot};
use crate::modbus::{Request, Response};
use crate::poll::Reply;

#[derive(Default)]
pub struct Recorder {
    pub working_functions: BTreeSet<u8>,
}

impl Recorder {
    pub fn record(&mut self, dump: &mut Dump, request: &Request, reply: &Reply) {
        match *request {
            Request::Read { table, start, count } => {
                let first = Spot { module: 0, table, address: start };
                first.outcomes(count, reply).for_each(|(spot, outcome)| dump.put(spot, outcome));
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
                    let first = Spot { module: module as u8, table: window.table, address: start };
                    first.outcomes(count, reply).for_each(|(spot, outcome)| dump.put(spot, outcome));
                }
            }
            Request::WriteCoil { .. } | Request::WriteRegister { .. } | Request::WriteRegisters { .. } => {}
        }
    }
}
