//! Turns the error that took a UPS offline into a likely cause and advice for the user.

use super::Miss;
use crate::ups::{Cause, Device, Trouble, UpsSettings};

pub fn diagnose(error: Miss, settings: &UpsSettings) -> Trouble {
    let unit = settings.unit;
    let target = match &settings.device {
        device @ Device::Serial(_) => format!("unit {unit} on {device} at {}", settings.line),
        device => format!("unit {unit} on {device}"),
    };
    let scan = "`upsbridge scan` finds the settings";
    match error {
        Miss::Silence => Trouble::new(
            Cause::NoReply,
            format!(
                "no reply from {target}; check the wiring (try swapping A and B), the unit and the baud rate: {scan}"
            ),
        ),
        Miss::OutOfStep => Trouble::new(
            Cause::NoReply,
            format!(
                "no reply in time from {target}, only late or foreign ones; raise `timeout`, and check for a second master on the line"
            ),
        ),
        Miss::Gateway(exception) => Trouble::new(
            Cause::NoReply,
            format!(
                "the gateway can't reach the UPS, {target}: it says {exception}; check the cable behind it, its serial settings and the unit"
            ),
        ),
        Miss::Contested => Trouble::new(
            Cause::NoReply,
            format!("the replies from {target} can't be told from those to a second master; take that off the line"),
        ),
        Miss::EchoOnly => Trouble::new(
            Cause::EchoOnly,
            format!(
                "no reply from {target}, only the adapter's echo; check the wiring, the unit and the baud rate: {scan}"
            ),
        ),
        Miss::Garbled => Trouble::new(
            Cause::BadChecksums,
            format!(
                "only replies with bad checksums from {target}; check baud rate, parity, mode and the cable's termination: {scan}"
            ),
        ),
        Miss::Blank => Trouble::new(
            Cause::WrongDevice,
            format!(
                "{target} answers every read with zeros or with 0xFFFF; if that lasts, restart its monitor board or gateway"
            ),
        ),
        Miss::UnclearException(exception) => Trouble::new(
            Cause::Exceptions,
            format!("{target} answers only with {exception}; check the mapping and the unit: {scan}"),
        ),
    }
}

/// Picks the error that says more about the cause. A plain timeout says least.
pub fn more_informative(earlier: Option<Miss>, later: Miss) -> Miss {
    if matches!(later, Miss::Silence | Miss::EchoOnly) { earlier.unwrap_or(later) } else { later }
}
