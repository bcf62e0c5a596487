//! Writes a YAML configuration for the UPSs that a scan has found.

use std::time::Duration;

use super::examine::{FoundDevice, MappingMatch};
use super::{Findings, Search};
use crate::text::yaml_text;
use crate::ups::Device;

/// `None` unless some device matches exactly one mapping. `device` is the name to write for the port.
pub fn configuration(search: &Search, findings: &Findings, device: &Device) -> Option<String> {
    let upss: Vec<_> = findings.devices.iter().filter_map(|found| Some((found, found.only_match()?))).collect();
    if upss.is_empty() {
        return None;
    }
    let shares_bus = upss.len() > 1;
    let entries: String =
        upss.iter().map(|(found, matched)| entry(search, device, found, matched, shares_bus)).collect();
    Some(format!("mqtt:\n  url: mqtt://localhost:1883  # your broker; `run --mqtt URL` replaces this\nups:\n{entries}"))
}

fn entry(search: &Search, device: &Device, found: &FoundDevice, matched: &MappingMatch, shares_bus: bool) -> String {
    let FoundDevice { line, unit, .. } = *found;
    let family = &search.families[matched.family];
    let (default, is_serial) = (&family.settings, matches!(device, Device::Serial(_)));
    // Behind a server the line settings are unknown, so they are left out, unless several entries share the bus and
    // must agree on them.
    let has_line = is_serial || shares_bus;
    // Each row is a key, whether to write it, and its value.
    let keys = [
        ("id", shares_bus, format!("ups{unit}")),
        ("device", true, yaml_text(&device.to_string())),
        ("mapping", true, yaml_text(&family.source)),
        ("unit", true, unit.to_string()),
        ("baud", has_line || !search.limits.bauds.is_empty(), line.baud.to_string()),
        ("mode", !matches!(device, Device::Tcp(_)), line.mode.to_string()),
        ("parity", has_line, line.parity.to_string()),
        ("data_bits", line.data_bits != default.line.data_bits, line.data_bits.to_string()),
        ("stop_bits", has_line && line.stop_bits != default.line.stop_bits, line.stop_bits.to_string()),
        ("rs485", search.limits.rs485, true.to_string()),
        ("address_base", default.address_bases().len() > 1, matched.address_base.to_string()),
    ];
    let timeout = suggested_timeout(found.slowest_response, search.limits.timeout.unwrap_or(default.timeout));
    let timeout = ("timeout", timeout != default.timeout, format!("{}ms", timeout.as_millis()));
    let lines: Vec<String> = (keys.into_iter().chain([timeout]))
        .filter_map(|(key, is_needed, value)| is_needed.then(|| format!("{key}: {value}")))
        .collect();
    format!("  - {}\n", lines.join("\n    "))
}

/// The default timeout or, if a reply took over 80 % of it, twice that reply's time, rounded up to half a second.
fn suggested_timeout(slowest_response: Duration, default: Duration) -> Duration {
    const MAX_MILLISECONDS: u64 = 30_000;
    let doubled = (slowest_response.as_millis() as u64 * 2).next_multiple_of(500).min(MAX_MILLISECONDS);
    if slowest_response > default.mul_f32(0.8) { Duration::from_millis(doubled) } else { default }
}
