//! Reads a window: registers at which all modules share the same addresses. A vendor's function names the module in the
//! request. Without one, the module's number is written to a selector register, and read back from an echo register.

use std::collections::BTreeMap;

use tracing::{info, warn};

use super::{Reply, RequestError};
use crate::mapping::Window;
use crate::modbus::{Exception, Response};

/// A vendor's function that has never worked is given up after this many failures in a row.
const MAX_VENDOR_TRIES: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Vendor(u8),
    Selector { selector: u32, echo: u32 },
    Unavailable,
}

#[derive(Default)]
struct VendorHistory {
    has_worked: bool,
    failures: u32,
}

/// The steps of reading one block through the selector, in order.
#[derive(Clone, Debug)]
pub enum Step {
    Select,
    /// Reads the echo, which must show the module. The echo may lag, so this step gets a few tries.
    Check {
        tries: u32,
    },
    Read,
    /// Reads the echo again before `words` are accepted, because a second master may have selected another module.
    Recheck {
        read: super::Span,
        words: Vec<u16>,
    },
}

pub struct Windows {
    pub may_select: bool,
    histories: BTreeMap<Window, VendorHistory>,
    /// The index and next step of the block that is being read through the selector. Other windows wait meanwhile.
    pub in_progress: Option<(usize, Step)>,
    /// The module that the echo showed last.
    pub selected: Option<(Window, u8)>,
}

impl Windows {
    pub fn new(may_select: bool) -> Self {
        Self { may_select, histories: BTreeMap::new(), in_progress: None, selected: None }
    }

    pub fn method(&self, window: Window) -> Method {
        let is_given_up = self.histories.get(&window).is_some_and(|history| history.failures >= MAX_VENDOR_TRIES);
        match (window.function, window.selector_and_echo) {
            (Some(function), _) if !is_given_up => Method::Vendor(function),
            (_, Some((selector, echo))) if self.may_select => Method::Selector { selector, echo },
            _ => Method::Unavailable,
        }
    }

    pub fn step(&self, window: Window, module: u8) -> Step {
        match &self.in_progress {
            Some((_, step)) => step.clone(),
            None if self.selected == Some((window, module)) => Step::Read,
            None => Step::Select,
        }
    }

    pub fn reset_selection(&mut self) {
        (self.in_progress, self.selected) = (None, None);
    }

    /// Records the reply to a vendor's function. Returns whether it is a failure of the function, and not of the block.
    pub fn note_vendor_reply(&mut self, window: Window, reply: &Reply) -> bool {
        let history = self.histories.entry(window).or_default();
        history.failures += match reply {
            Ok(Response::Values(_)) => {
                *history = VendorHistory { has_worked: true, failures: 0 };
                return false;
            }
            Ok(Response::Exception(Exception::ILLEGAL_FUNCTION)) => MAX_VENDOR_TRIES,
            _ if history.has_worked => return false,
            Ok(Response::Exception(Exception::BUSY)) | Err(RequestError::Garbled | RequestError::Unmatched) => {
                return false;
            }
            Ok(_) | Err(_) => 1,
        };
        let function = window.function.unwrap_or_default();
        match self.method(window) {
            Method::Vendor(_) => {}
            Method::Selector { selector, .. } => info!(
                "the UPS doesn't answer function {function:#04X}; choosing modules through register {selector} instead"
            ),
            Method::Unavailable => warn!(
                "the UPS doesn't answer function {function:#04X}, so some values of its modules stay unknown; reading them without that function needs a write to select each module, which only `run` makes, and not with `commands: []` or `identity_check: false`"
            ),
        }
        true
    }
}
