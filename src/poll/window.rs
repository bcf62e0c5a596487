//! Reads registers that several modules share: by a vendor's function, or else through a selector.

use std::collections::BTreeMap;

use tracing::{info, warn};

use super::{MAX_MISSES, Miss, Reply};
use crate::mapping::Window;
use crate::modbus::{Exception, Response};

/// A vendor's function that has never worked is given up after so many failures in a row.
const MAX_STRIKES: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Vendor(u8),
    Selector { selector: u32, echo: u32 },
    Unavailable,
}

#[derive(Default)]
struct Record {
    has_worked: bool,
    strikes: u32,
}

/// One block's way through the selector.
#[derive(Clone, Debug)]
pub enum Step {
    Select,
    /// The echo must show the module before the read. It gets a few tries, to settle.
    Check {
        tries: u32,
    },
    Read,
    /// And again before these registers are believed, since a second master may have selected another.
    Recheck {
        read: super::Span,
        words: Vec<u16>,
    },
}

pub struct Windows {
    pub may_select: bool,
    records: BTreeMap<Window, Record>,
    /// The block that is on its way through the selector. No other window is read meanwhile.
    pub visit: Option<(usize, Step)>,
    /// The module that the echo showed last.
    pub shown: Option<(Window, u8)>,
}

impl Windows {
    pub fn new(may_select: bool) -> Self {
        Self { may_select, records: BTreeMap::new(), visit: None, shown: None }
    }

    pub fn method(&self, window: Window) -> Method {
        let is_given_up = self.records.get(&window).is_some_and(|record| record.strikes >= MAX_STRIKES);
        match (window.function.filter(|_| !is_given_up), window.selector_and_echo.filter(|_| self.may_select)) {
            (Some(function), _) => Method::Vendor(function),
            (None, Some((selector, echo))) => Method::Selector { selector, echo },
            (None, None) => Method::Unavailable,
        }
    }

    pub fn step(&self, window: Window, module: u8) -> Step {
        match &self.visit {
            Some((_, step)) => step.clone(),
            None if self.shown == Some((window, module)) => Step::Read,
            None => Step::Select,
        }
    }

    pub fn reset_visit(&mut self) {
        (self.visit, self.shown) = (None, None);
    }

    /// The step after a check that showed another module, if there are tries left.
    pub fn check_again(tries: u32) -> Option<Step> {
        (tries + 1 < MAX_MISSES).then_some(Step::Check { tries: tries + 1 })
    }

    /// Notes how a vendor's read went. Says whether it counts against the function and not the block.
    pub fn judge_vendor_read(&mut self, window: Window, reply: &Reply) -> bool {
        let record = self.records.entry(window).or_default();
        record.strikes += match reply {
            Ok(Response::Values(_)) => {
                *record = Record { has_worked: true, strikes: 0 };
                return false;
            }
            Ok(Response::Exception(Exception::ILLEGAL_FUNCTION)) => MAX_STRIKES,
            _ if record.has_worked => return false,
            Ok(Response::Exception(Exception::BUSY)) | Err(Miss::Garbled | Miss::OutOfStep) => return false,
            Ok(_) | Err(_) => 1,
        };
        let function = window.function.unwrap_or_default();
        match self.method(window) {
            Method::Vendor(_) => {}
            Method::Selector { selector, .. } => info!(
                "the UPS doesn't answer function {function:#04X}; choosing modules through register {selector} instead"
            ),
            Method::Unavailable => warn!(
                "the UPS doesn't answer function {function:#04X}, so those values of its modules stay unknown; the other way needs a write, which only `run` makes, and not with `commands: []` or `identity_check: false`"
            ),
        }
        true
    }
}
