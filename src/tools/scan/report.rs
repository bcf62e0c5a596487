//! What a search has found, or what it heard instead, in words.

use super::examine::Sighting;
use super::{Findings, Search};
use crate::mapping::Line;
use crate::text::one_line;
use crate::ups::Device;

/// As in "unit 1 at 9600 8N1 RTU".
pub fn place(device: &Device, line: Line, unit: u8) -> String {
    match device {
        Device::Serial(_) => format!("unit {unit} at {line}"),
        Device::Raw(_) => format!("unit {unit} in {}", line.mode.word().to_uppercase()),
        Device::Tcp(_) => format!("unit {unit}"),
    }
}

/// One line, for the moment that it is found.
pub fn headline(search: &Search, sighting: &Sighting) -> String {
    let place = place(&search.device, sighting.line, sighting.unit);
    let Some(fit) = sighting.only_fit() else {
        let fitting = if sighting.fits.is_empty() { "no mapping" } else { "several mappings" };
        return format!("Found a Modbus device that matches {fitting}: {place}.");
    };
    let mapping = &search.families[fit.family].settings.mapping;
    if mapping.identity.is_empty() {
        return format!(
            "Found a device: {place}. `{}` has no identity check, so confirm it with `read`.",
            mapping.name
        );
    }
    format!("Found {} {}: {place}, mapping `{}`.", mapping.manufacturer, fit.model, mapping.name)
}

/// Why the devices that get no configuration get none.
pub fn doubts(search: &Search, findings: &Findings) -> Vec<String> {
    let doubtful = findings.sightings.iter().filter(|sighting| sighting.only_fit().is_none());
    let (strangers, others): (Vec<_>, Vec<_>) =
        doubtful.partition(|sighting| sighting.is_complete && sighting.fits.is_empty());
    // A server that ignores the unit shows the same device many times.
    others.into_iter().chain(strangers.first().copied()).map(|sighting| doubt(search, sighting)).collect()
}

fn doubt(search: &Search, sighting: &Sighting) -> String {
    let place = place(&search.device, sighting.line, sighting.unit);
    let name = |family: usize| one_line(&search.families[family].settings.mapping.name);
    let flags = flags(&search.device, sighting);
    if !sighting.is_complete {
        return format!("{place} answers, but not every mapping was tried; scan again with {flags}");
    }
    if !sighting.fits.is_empty() {
        let names: Vec<String> = sighting.fits.iter().map(|fit| format!("`{}`", name(fit.family))).collect();
        return format!(
            "{place} matches several mappings: {}.\n  \
             Compare what `upsbridge read {flags} --mapping M` shows for each with the UPS's panel.\n  \
             Then scan again with the right one as --mapping.",
            names.join(" and ")
        );
    }
    let reasons: String = sighting
        .misfits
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

fn flags(device: &Device, sighting: &Sighting) -> String {
    let Sighting { unit, line: Line { baud, mode, parity, data_bits, stop_bits }, .. } = *sighting;
    let odd = |flag: &str, bits: u8, usual: u8| if bits == usual { String::new() } else { format!(" --{flag} {bits}") };
    let line = match device {
        Device::Serial(_) => {
            let bits = odd("data-bits", data_bits, 8) + &odd("stop-bits", stop_bits, 1);
            format!(" --baud {baud} --mode {mode} --parity {parity}{bits}")
        }
        Device::Raw(_) => format!(" --mode {mode}"),
        Device::Tcp(_) => String::new(),
    };
    format!("--device {device} --unit {unit}{line}")
}

/// What came in place of an answer, and what to check.
pub fn instead_of_answers(device: &Device, findings: &Findings) -> String {
    const WIRING: [&str; 4] = [
        "RS-485: swap A and B, since vendors label them both ways, and connect the ground.",
        "RS-232: swap pins 2 and 3. An RS-485 adapter doesn't work on an RS-232 port.",
        "Check the UPS's manual for the port and its pins: many have a pin-out of their own.",
        "On the UPS's panel, set the port's protocol to Modbus, and note its address and baud rate.",
    ];
    let server_hint = match device {
        Device::Serial(_) => None,
        _ if findings.unreached > 0 => None,
        Device::Tcp(_) => Some("If the server passes bytes through unchanged, use raw:// instead of tcp://."),
        Device::Raw(_) => Some("If the server speaks Modbus TCP, use tcp:// instead of raw://."),
    };
    let settings_hint = match device {
        Device::Serial(_) => "The UPS may use other settings: read them from its panel, and give them as flags.",
        _ => "Set the server's baud rate and parity to the UPS's: a scan can't change them.",
    };
    let other_master = "Stop any other master on this line, such as a monitoring card or a running bridge.";
    let (garbled, probes) = (findings.garbled.len(), findings.probes);
    let (what, hints) = if findings.unreached > 0 {
        ("only the gateway's word that it can't reach a UPS".into(), [&[settings_hint], &WIRING[..]].concat())
    } else if findings.foreign > garbled {
        ("only Modbus frames that answer no request of ours".into(), vec![other_master, "Try a longer --timeout."])
    } else if garbled > 0 {
        let cable = "Swap A and B, connect the ground, and terminate a long cable with 120 ohms.";
        let what =
            format!("noise: {garbled} of {probes} reads got bytes but no valid frame{}", noisy(device, findings));
        (what, vec![settings_hint, cable, other_master, "The port may speak another protocol; set it to Modbus."])
    } else if findings.echoed > 0 {
        let what = "only an echo of each request: the adapter hears itself, which is harmless, but nothing answers";
        (what.into(), [&["Check that TX is not wired to RX."], &WIRING[..]].concat())
    } else {
        let settings = server_hint.map(|_| settings_hint);
        ("silence: nothing answered".into(), settings.into_iter().chain(WIRING).collect())
    };
    let hints: String = server_hint.into_iter().chain(hints).map(|hint| format!("\n  - {hint}")).collect();
    format!("{what}.{hints}")
}

/// Noise at only a few baud rates points to the right one.
fn noisy(device: &Device, findings: &Findings) -> String {
    let bauds: indexmap::IndexSet<String> = findings.garbled.iter().map(|line| line.baud.to_string()).collect();
    let is_telling = matches!(device, Device::Serial(_)) && bauds.len() <= 2;
    if is_telling { format!(", at {} baud", Vec::from_iter(bauds).join(" and ")) } else { String::new() }
}
