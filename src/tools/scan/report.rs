//! The scan's messages to the user: the devices that it found, or hints on why it found none.

use super::examine::FoundDevice;
use super::{Findings, Search};
use crate::mapping::Line;
use crate::text::one_line;
use crate::ups::Device;

/// Describes where a device is, as in "unit 1 at 9600 8N1 RTU".
pub fn place(device: &Device, line: Line, unit: u8) -> String {
    match device {
        Device::Serial(_) => format!("unit {unit} at {line}"),
        Device::Raw(_) => format!("unit {unit} in {}", line.mode.as_str().to_uppercase()),
        Device::Tcp(_) => format!("unit {unit}"),
    }
}

/// The line to print as soon as a device has been found.
pub fn headline(search: &Search, found: &FoundDevice) -> String {
    let place = place(&search.device, found.line, found.unit);
    let Some(matched) = found.only_match() else {
        let fitting = if found.matches.is_empty() { "no mapping" } else { "several mappings" };
        return format!("Found a Modbus device that matches {fitting}: {place}.");
    };
    let mapping = &search.families[matched.family].settings.mapping;
    if mapping.identity.is_empty() {
        return format!(
            "Found a device: {place}. `{}` has no identity check, so confirm it with `read`.",
            mapping.name
        );
    }
    format!("Found {} {}: {place}, mapping {}.", mapping.manufacturer, matched.model, mapping.marked_name())
}

/// Explains why devices that have answered are left out of the configuration.
pub fn left_out_reasons(search: &Search, findings: &Findings) -> Vec<String> {
    let left_out = findings.devices.iter().filter(|found| found.only_match().is_none());
    let (unknown, others): (Vec<_>, Vec<_>) = left_out.partition(|found| found.is_complete && found.matches.is_empty());
    // Report only the first unknown device, because a server that ignores the unit id shows one device many times.
    others.into_iter().chain(unknown.first().copied()).map(|found| explain_left_out(search, found)).collect()
}

fn explain_left_out(search: &Search, found: &FoundDevice) -> String {
    let place = place(&search.device, found.line, found.unit);
    let name = |family: usize| one_line(&search.families[family].settings.mapping.name);
    let flags = flags(&search.device, found);
    if !found.is_complete {
        return format!("{place} answers, but not every mapping was tried; scan again with {flags}");
    }
    if !found.matches.is_empty() {
        let names: Vec<String> = found.matches.iter().map(|matched| format!("`{}`", name(matched.family))).collect();
        return format!(
            "{place} matches several mappings: {}.\n  \
             Compare what `upsbridge read {flags} --mapping M` shows for each with the UPS's panel.\n  \
             Then scan again with the right one as --mapping.",
            names.join(" and ")
        );
    }
    let reasons: String = found
        .mismatches
        .iter()
        .map(|(family, reason)| format!("  - {}: {}\n", name(*family), one_line(reason)))
        .collect();
    format!(
        "{place} is a Modbus device, but matches no mapping:\n{reasons}  \
         The wiring and these settings are right: {flags}\n  \
         If it is your UPS, `upsbridge mapping import` makes a mapping from its register table.\n  \
         If it should match, `upsbridge read` with --mapping and --dump FILE saves its replies for a bug report.\n  \
         If your UPS is another unit on this bus, scan again with --all."
    )
}

/// The command-line flags that address this device.
fn flags(device: &Device, found: &FoundDevice) -> String {
    let FoundDevice { unit, line: Line { baud, mode, parity, data_bits, stop_bits }, .. } = *found;
    let flag_unless_default =
        |flag: &str, bits: u8, default: u8| if bits == default { String::new() } else { format!(" --{flag} {bits}") };
    let line = match device {
        Device::Serial(_) => {
            let bits = flag_unless_default("data-bits", data_bits, 8) + &flag_unless_default("stop-bits", stop_bits, 1);
            format!(" --baud {baud} --mode {mode} --parity {parity}{bits}")
        }
        Device::Raw(_) => format!(" --mode {mode}"),
        Device::Tcp(_) => String::new(),
    };
    format!("--device {device} --unit {unit}{line}")
}

/// Describes what was received instead of replies, and lists what the user should check.
pub fn diagnose_no_reply(device: &Device, findings: &Findings) -> String {
    const WIRING: [&str; 4] = [
        "RS-485: swap A and B, since vendors label them both ways, and connect the ground.",
        "RS-232: swap pins 2 and 3. An RS-485 adapter doesn't work on an RS-232 port.",
        "Check the UPS's manual for the port and its pins: many have a pin-out of their own.",
        "On the UPS's panel, set the port's protocol to Modbus, and note its address and baud rate.",
    ];
    let server_hint = match device {
        Device::Serial(_) => None,
        _ if findings.gateway_errors > 0 => None,
        Device::Tcp(_) => Some("If the server passes bytes through unchanged, use raw:// instead of tcp://."),
        Device::Raw(_) => Some("If the server speaks Modbus TCP, use tcp:// instead of raw://."),
    };
    let settings_hint = match device {
        Device::Serial(_) => "The UPS may use other settings: read them from its panel, and give them as flags.",
        _ => "Set the server's baud rate and parity to the UPS's: a scan can't change them.",
    };
    let other_master = "Stop any other master on this line, such as a monitoring card or a running bridge.";
    let (garbled, probes) = (findings.garbled.len(), findings.probes);
    let (received, hints) = if findings.gateway_errors > 0 {
        ("only a gateway that reports that it can't reach a UPS".into(), [&[settings_hint], &WIRING[..]].concat())
    } else if findings.foreign > garbled {
        ("only Modbus frames that answer no request of ours".into(), vec![other_master, "Try a longer --timeout."])
    } else if garbled > 0 {
        let cable = "Swap A and B, connect the ground, and terminate a long cable with 120 ohms.";
        let received =
            format!("noise: {garbled} of {probes} reads got bytes but no valid frame{}", noisy_bauds(device, findings));
        (received, vec![settings_hint, cable, other_master, "The port may speak another protocol; set it to Modbus."])
    } else if findings.echoed > 0 {
        let received = "only an echo of each request: the adapter hears itself, which is harmless, but nothing answers";
        (received.into(), [&["Check that TX is not wired to RX."], &WIRING[..]].concat())
    } else {
        let settings: &[&str] = if server_hint.is_some() { &[settings_hint] } else { &[] };
        ("silence: nothing answered".into(), [settings, &WIRING[..]].concat())
    };
    let hints: String = server_hint.into_iter().chain(hints).map(|hint| format!("\n  - {hint}")).collect();
    format!("{received}.{hints}")
}

/// Names the baud rates that gave noise if there are at most two, because one of them is then probably the UPS's.
fn noisy_bauds(device: &Device, findings: &Findings) -> String {
    let bauds: indexmap::IndexSet<String> = findings.garbled.iter().map(|line| line.baud.to_string()).collect();
    let is_useful = matches!(device, Device::Serial(_)) && bauds.len() <= 2;
    if is_useful { format!(", at {} baud", Vec::from_iter(bauds).join(" and ")) } else { String::new() }
}
