//! Writes a YAML configuration for the UPSs that a scan has found.

use std::sync::Arc;
use std::time::Duration;

use super::examine::{FoundDevice, MappingMatch};
use super::{Findings, Search};
use crate::mapping::{Line, Mapping};
use crate::text::yaml_text;
use crate::ups::Device;

/// A UPS that has been found, as an entry under `ups`.
#[derive(Clone)]
pub struct Entry {
    pub device: Device,
    pub unit: u8,
    pub line: Line,
    pub mapping: Arc<Mapping>,
    /// The `key: value` lines, each with whether it is needed only on a shared bus.
    lines: Vec<(String, bool)>,
}

/// An entry for each device that matches exactly one mapping. `device` is the name to write for the port.
pub fn entries(search: &Search, findings: &Findings, device: &Device) -> Vec<Entry> {
    findings.devices.iter().filter_map(|found| Some(Entry::new(search, device, found, found.only_match()?))).collect()
}

/// The text that `scan` prints. A single UPS gets no `id`, and so has the default one.
pub fn configuration(entries: &[Entry]) -> String {
    let is_one_bus = entries.windows(2).all(|pair| pair[0].device == pair[1].device);
    let id = |number: usize, entry: &Entry| match entries {
        [_] => Vec::new(),
        _ if is_one_bus => vec![format!("id: ups{}", entry.unit)],
        _ => vec![format!("id: ups{number}")],
    };
    let entries: Vec<_> = (1..).zip(entries).map(|(number, entry)| (id(number, entry), entry)).collect();
    format!(
        "mqtt:\n  url: mqtt://localhost:1883  # your broker; `run --mqtt URL` replaces this\n\
         # With no broker, remove `mqtt`, and turn on the status page or the server for NUT's clients:\n\
         # http: {{listen: \"0.0.0.0:8080\"}}\n# nut: {{listen: \"0.0.0.0:3493\"}}\n{}",
        ups_section(&entries)
    )
}

/// The section `ups`. Each entry comes with the lines to put ahead of its own.
pub fn ups_section(entries: &[(Vec<String>, &Entry)]) -> String {
    let item = |(first_lines, entry): &(Vec<String>, &Entry)| {
        let shares_bus = entries.iter().filter(|(_, other)| other.device == entry.device).count() > 1;
        format!("  - {}\n", [first_lines.clone(), entry.keys(shares_bus)].concat().join("\n    "))
    };
    format!("ups:\n{}", entries.iter().map(item).collect::<String>())
}

impl Entry {
    fn new(search: &Search, device: &Device, found: &FoundDevice, matched: &MappingMatch) -> Self {
        #[derive(Clone, Copy, PartialEq)]
        enum Written {
            Always,
            OnSharedBus,
            Never,
        }
        let FoundDevice { line, unit, .. } = *found;
        let family = &search.families[matched.family];
        let default = &family.settings;
        let only_if = |is_needed: bool, written: Written| if is_needed { written } else { Written::Never };
        // Behind a server the line settings are unknown, so they are left out, unless several entries share the bus and
        // must agree on them.
        let of_line = if matches!(device, Device::Serial(_)) { Written::Always } else { Written::OnSharedBus };
        let timeout = suggested_timeout(found.slowest_response, search.limits.timeout.unwrap_or(default.timeout));
        let keys = [
            ("device", Written::Always, yaml_text(&device.to_string())),
            ("mapping", Written::Always, yaml_text(&family.source)),
            ("unit", Written::Always, unit.to_string()),
            ("baud", if search.limits.bauds.is_empty() { of_line } else { Written::Always }, line.baud.to_string()),
            ("mode", only_if(!matches!(device, Device::Tcp(_)), Written::Always), line.mode.to_string()),
            ("parity", of_line, line.parity.to_string()),
            (
                "data_bits",
                only_if(line.data_bits != default.line.data_bits, Written::Always),
                line.data_bits.to_string(),
            ),
            ("stop_bits", only_if(line.stop_bits != default.line.stop_bits, of_line), line.stop_bits.to_string()),
            ("rs485", only_if(search.limits.rs485, Written::Always), true.to_string()),
            (
                "address_base",
                only_if(default.address_bases().len() > 1, Written::Always),
                matched.address_base.to_string(),
            ),
            ("timeout", only_if(timeout != default.timeout, Written::Always), format!("{}ms", timeout.as_millis())),
        ];
        let lines =
            keys.into_iter().filter(|(_, written, _)| *written != Written::Never).map(|(key, written, value)| {
                let mark = if key == "mapping" && default.mapping.is_experimental { "  # experimental" } else { "" };
                (format!("{key}: {value}{mark}"), written == Written::OnSharedBus)
            });
        Self { device: device.clone(), unit, line, mapping: default.mapping.clone(), lines: lines.collect() }
    }

    /// The entry's `key: value` lines.
    pub fn keys(&self, shares_bus: bool) -> Vec<String> {
        self.lines.iter().filter(|(_, is_for_bus)| shares_bus || !is_for_bus).map(|(line, _)| line.clone()).collect()
    }
}

/// The default timeout or, if a reply took over 80 % of it, twice that reply's time, rounded up to half a second.
fn suggested_timeout(slowest_response: Duration, default: Duration) -> Duration {
    const MAX_MILLISECONDS: u64 = 30_000;
    let doubled = (slowest_response.as_millis() as u64 * 2).next_multiple_of(500).min(MAX_MILLISECONDS);
    if slowest_response > default.mul_f32(0.8) { Duration::from_millis(doubled) } else { default }
}
