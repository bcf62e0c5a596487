//! The words for a verdict, which events, notes and notices share.

use crate::mapping::ShutdownReason;

/// `hosts` is the sentence's subject, such as "Servers".
pub fn verdict_text(hosts: &str, reason: ShutdownReason, readings: &str) -> String {
    let verb = if reason == ShutdownReason::NotNeeded {
        "need not shut down".into()
    } else {
        format!("must shut down, because {}", cause_text(reason))
    };
    format!("{hosts} {verb} ({readings}).")
}

pub fn cause_text(reason: ShutdownReason) -> &'static str {
    match reason {
        ShutdownReason::NotNeeded => "nothing calls for it",
        ShutdownReason::BatteryLow => "the battery is low",
        ShutdownReason::Timer => "the allowed time on battery is up",
        ShutdownReason::NoBatteryData => "nothing shows how much battery is left",
        ShutdownReason::OutputCut => "the UPS's output is off or about to go off",
    }
}
