//! The configuration for what a search has found.

use std::time::Duration;

use super::examine::{Fit, Sighting};
use super::{Findings, Search};
use crate::text::yaml_text;
use crate::ups::Device;

/// `None` unless some device fits exactly one mapping. `device` is the name to write for the port.
pub fn configuration(search: &Search, findings: &Findings, device: &Device) -> Option<String> {
    let found: Vec<_> = findings.sightings.iter().filter_map(|seen| Some((seen, seen.only_fit()?))).collect();
    let entries: String = found.iter().map(|(seen, fit)| entry(search, device, seen, fit, found.len() > 1)).collect();
    (!found.is_empty()).then(|| {
        format!("mqtt:\n  url: mqtt://localhost:1883  # your broker; `run --mqtt URL` replaces this\nups:\n{entries}")
    })
}

fn entry(search: &Search, device: &Device, sighting: &Sighting, fit: &Fit, shares_bus: bool) -> String {
    let Sighting { line, unit, .. } = *sighting;
    let family = &search.families[fit.family];
    let (usual, is_serial) = (&family.settings, matches!(device, Device::Serial(_)));
    // Behind a server the line's settings are unknown. But the entries of one bus must agree.
    let has_line = is_serial || shares_bus;
    let keys = [
        ("id", shares_bus, format!("ups{unit}")),
        ("device", true, yaml_text(&device.to_string())),
        ("mapping", true, yaml_text(&family.source)),
        ("unit", true, unit.to_string()),
        ("baud", has_line || !search.limits.bauds.is_empty(), line.baud.to_string()),
        ("mode", !matches!(device, Device::Tcp(_)), line.mode.to_string()),
        ("parity", has_line, line.parity.to_string()),
        ("data_bits", line.data_bits != usual.line.data_bits, line.data_bits.to_string()),
        ("stop_bits", has_line && line.stop_bits != usual.line.stop_bits, line.stop_bits.to_string()),
        ("rs485", search.limits.rs485, true.to_string()),
        ("address_base", usual.address_bases().len() > 1, fit.address_base.to_string()),
    ];
    let timeout = timeout(sighting.slowest, search.limits.timeout.unwrap_or(usual.timeout));
    let timeout = ("timeout", timeout != usual.timeout, format!("{}ms", timeout.as_millis()));
    let lines: Vec<String> = (keys.into_iter().chain([timeout]))
        .filter_map(|(key, is_needed, value)| is_needed.then(|| format!("{key}: {value}")))
        .collect();
    format!("  - {}\n", lines.join("\n    "))
}

/// Twice what a slow device took, in whole half seconds.
fn timeout(slowest: Duration, usual: Duration) -> Duration {
    const LONGEST_MILLISECONDS: u64 = 30_000;
    let doubled = (slowest.as_millis() as u64 * 2).next_multiple_of(500).min(LONGEST_MILLISECONDS);
    if slowest > usual.mul_f32(0.8) { Duration::from_millis(doubled) } else { usual }
}
