//! Turns the error that took a UPS offline into a likely cause and advice for the user.

use super::RequestError;
use crate::ups::{Cause, Device, OfflineInfo, UpsSettings};

pub fn diagnose(error: RequestError, settings: &UpsSettings) -> OfflineInfo {
    let unit = settings.unit;
    let target = match &settings.device {
        device @ Device::Serial(_) => format!("unit {unit} on {device} at {}", settings.line),
        device => format!("unit {unit} on {device}"),
    };
    let scan = "`upsbridge scan` finds the settings";
    match error {
        RequestError::Timeout => OfflineInfo::new(
            Cause::NoReply,
            format!(
                "no reply from {target}; check the wiring (try swapping A and B), the unit and the baud rate: {scan}"
            ),
        ),
        RequestError::Unmatched => OfflineInfo::new(
            Cause::NoReply,
            format!(
                "no reply in time from {target}, only late or foreign ones; raise `timeout`, and check for a second master on the line"
            ),
        ),
        RequestError::Gateway(exception) => OfflineInfo::new(
            Cause::NoReply,
            format!(
                "the gateway can't reach the UPS, {target}: it says {exception}; check the cable behind it, its serial settings and the unit"
            ),
        ),
        RequestError::Contested => OfflineInfo::new(
            Cause::NoReply,
            format!("the replies from {target} can't be told from those to a second master; take that off the line"),
        ),
        RequestError::EchoOnly => OfflineInfo::new(
            Cause::EchoOnly,
            format!(
                "no reply from {target}, only the adapter's echo; check the wiring, the unit and the baud rate: {scan}"
            ),
        ),
        RequestError::Garbled => OfflineInfo::new(
            Cause::BadChecksums,
            format!(
                "only replies with bad checksums from {target}; check baud rate, parity, mode and the cable's termination: {scan}"
            ),
        ),
        RequestError::Blank => OfflineInfo::new(
            Cause::WrongDevice,
            format!(
                "{target} answers every read with zeros or with 0xFFFF; if that lasts, restart its monitor board or gateway"
            ),
        ),
        RequestError::UnclearException(exception) => OfflineInfo::new(
            Cause::Exceptions,
            format!("{target} answers only with {exception}; check the mapping and the unit: {scan}"),
        ),
    }
}

/// For a card that answers, and says that it has lost its UPS.
pub fn no_link(settings: &UpsSettings) -> OfflineInfo {
    let (unit, device) = (settings.unit, &settings.device);
    let advice = "check that the UPS is on, and that the card is seated or its cable to the UPS is plugged in";
    OfflineInfo::new(Cause::NoLink, format!("the card at unit {unit} on {device} has no link to its UPS; {advice}"))
}

/// Picks the error that says more about the cause. A plain timeout says least.
pub fn more_informative(earlier: Option<RequestError>, later: RequestError) -> RequestError {
    if matches!(later, RequestError::Timeout | RequestError::EchoOnly) { earlier.unwrap_or(later) } else { later }
}
