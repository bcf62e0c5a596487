//! The first half of the dialogue: scans the ports, shows each UPS's values, and asks for its name.

use std::path::Path;
use std::sync::Arc;

use super::draft::NamedUps;
use super::prompt::{self, Answer, heading};
use crate::bus::{self, real_device};
use crate::cli::scanning::{Scan, Verbosity, run_side_by_side};
use crate::cli::{Failure, output, read, scan};
use crate::config::{DEFAULT_ID, MAX_NAME_CHARACTERS, ups_settings};
use crate::mapping::Baud;
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_RUNTIME, OUTPUT_POWER, STATUS};
use crate::text::{Scalar, one_line, parse_yaml};
use crate::tools::scan::{Entry, Limits, ports, report};
use crate::ups::{Device, Snapshot};

/// What a UPS's panel shows too.
const SHOWN_KEYS: [&str; 8] = [
    STATUS,
    BATTERY_CHARGE,
    BATTERY_RUNTIME,
    "battery_voltage",
    "input_voltage_l1",
    "output_voltage_l1",
    "output_load",
    OUTPUT_POWER,
];
const DEVICE_FORMS: &str = "a path, tcp://HOST:502 or raw://HOST:4001";

/// Returns at least one UPS.
pub async fn find(mut devices: Vec<Device>) -> Answer<Vec<NamedUps>> {
    heading("1. Where the UPSs are");
    if devices.is_empty() {
        devices = ask_for_devices().await?;
    }
    let mut upss = Vec::new();
    let mut scans = Scan::for_each(devices, &Limits { is_quick: true, ..Limits::default() }, &[])?;
    loop {
        run_side_by_side(&mut scans, Verbosity::Brief).await;
        for scan in scans {
            for entry in finish_scan(scan).await? {
                if let Some(ups) = introduce(entry, &upss).await? {
                    upss.push(ups);
                }
            }
        }
        output::notes(if upss.is_empty() { "\nThere is no UPS to set up so far." } else { "\n" });
        let question =
            if upss.is_empty() { "Look again?" } else { "Add another UPS, on a new port or on the same cable?" };
        if prompt::yes_or_no(question, upss.is_empty()).await? {
            scans = ask_for_another(&upss).await?;
        } else if upss.is_empty() {
            return Err(Failure::Failed("no UPS was set up, so nothing is saved".into()));
        } else {
            return Ok(upss);
        }
    }
}

async fn ask_for_devices() -> Answer<Vec<Device>> {
    let root = Path::new("/");
    let choice = |port: &std::path::PathBuf| {
        let stable = ports::stable_name(root, port);
        let label = if stable == *port {
            port.display().to_string()
        } else {
            format!("{} ({})", stable.display(), port.display())
        };
        (label, Device::Serial(stable.display().to_string()))
    };
    let choices: Vec<(String, Device)> = ports::list(root).iter().map(choice).collect();
    if choices.is_empty() {
        output::note("No serial adapter is plugged in.");
    }
    loop {
        let mut devices = Vec::new();
        // None is ticked, because a port may lead to some other device.
        if !choices.is_empty() {
            output::note("If your UPSs are only on the network, tick none.");
            devices = prompt::any_of("Which ports lead to a UPS?", &choices, |_| false).await?;
        }
        output::note(&format!("Add gateways or other ports, as {DEVICE_FORMS}."));
        while let Some(device) = prompt::optional("Another one (Enter for no more)", parse_device).await? {
            devices.push(device);
        }
        if !devices.is_empty() {
            return Ok(devices);
        }
        output::note("Choose at least one port or gateway.");
    }
}

async fn ask_for_device(usual: &str) -> Answer<Device> {
    output::note(&format!("Give {DEVICE_FORMS}."));
    prompt::parsed("Its port or gateway", usual, parse_device).await
}

fn parse_device(text: &str) -> Result<Device, String> {
    let device = Device::parse(text)?;
    match (&device, device.advice_if_address()) {
        (Device::Serial(path), advice) if !Path::new(path).exists() => {
            Err(advice.unwrap_or_else(|| format!("there is no port `{path}`; give {DEVICE_FORMS}")))
        }
        _ => Ok(device),
    }
}

/// A second UPS on a cable has the first one's line settings, and another unit id.
async fn ask_for_another(upss: &[NamedUps]) -> Answer<Vec<Scan>> {
    let last = upss.last().map(|ups| ups.entry.device.to_string()).unwrap_or_default();
    let device = ask_for_device(&last).await?;
    let neighbours: Vec<&Entry> =
        upss.iter().map(|ups| &ups.entry).filter(|entry| real_device(&entry.device) == real_device(&device)).collect();
    let Some(first) = neighbours.first() else {
        return Scan::for_each(vec![device], &Limits { is_quick: true, ..Limits::default() }, &[]);
    };
    let new_units = |text: &str| {
        let mut units = parse_units(text, &device)?;
        units.retain(|unit| neighbours.iter().all(|entry| entry.unit != *unit));
        if units.is_empty() { Err("a UPS with that address is set up already".into()) } else { Ok(units) }
    };
    let units = prompt::parsed("Its Modbus address, or a range of them", "1-10", new_units).await?;
    let limits = Limits { units, finds_all: true, is_quick: true, ..Limits::on_line(first.line) };
    Scan::for_each(vec![first.device.clone()], &limits, &[])
}

fn parse_units(text: &str, device: &Device) -> Result<Vec<u8>, String> {
    let ranges = text.split(',').map(|range| scan::units(range.trim())).collect::<Result<Vec<_>, _>>()?;
    let units = scan::units_in(&ranges);
    if units.contains(&0) && !matches!(device, Device::Tcp(_)) {
        return Err("no device on a serial line answers to 0; use 1 to 255".into());
    }
    Ok(units)
}

/// Returns the UPSs that the scan has found. While there are none, the user can have it repeated in other ways.
async fn finish_scan(mut scan: Scan) -> Answer<Vec<Entry>> {
    #[derive(Clone, Copy)]
    enum Next {
        Repeat,
        OtherDevice,
        FromPanel,
        Everything,
        LeaveOut,
    }
    let choices = [
        ("Scan again, now that I have checked it", Next::Repeat),
        ("Give another port or gateway", Next::OtherDevice),
        ("Leave this port out", Next::LeaveOut),
        ("Type in the Modbus address and baud rate from the UPS's panel", Next::FromPanel),
        ("Try all other settings, which can take 15 minutes", Next::Everything),
    ];
    while scan.entries().is_empty() {
        let mut device = scan.search.device.clone();
        heading(&format!("No UPS was found on {device}."));
        output::notes(&match (&scan.ending, report::left_out_reasons(&scan.search, &scan.findings)) {
            (Some(Err(error)), _) => one_line(&error.to_string()),
            (_, reasons) if !reasons.is_empty() => reasons.join("\n"),
            _ => format!("There was {}", report::diagnose_no_reply(&device, &scan.findings)),
        });
        let mut limits = scan.search.limits.clone();
        // Other settings can't help if the port does not open.
        let offered = if matches!(scan.ending, Some(Err(_))) { &choices[..3] } else { &choices[..] };
        match prompt::one_of("What now?", offered).await? {
            Next::Repeat => {}
            Next::OtherDevice => {
                device = ask_for_device("").await?;
                limits = Limits { is_quick: true, ..Limits::default() };
            }
            Next::FromPanel => {
                limits.units = prompt::parsed("Its Modbus address", "1", |text| parse_units(text, &device)).await?;
                limits.is_quick = false;
                if matches!(device, Device::Serial(_)) {
                    let baud = prompt::optional("Its baud rate (Enter if unknown)", Baud::parse).await?;
                    limits.bauds = baud.map(|baud| baud.0 as u32).into_iter().collect();
                }
            }
            // The other UPSs on a cable keep their addresses and their line settings.
            Next::Everything if limits.finds_all => limits.is_quick = false,
            Next::Everything => limits = Limits::default(),
            Next::LeaveOut => break,
        }
        let mut scans = Scan::for_each(vec![device], &limits, &[])?;
        run_side_by_side(&mut scans, Verbosity::Brief).await;
        scan = scans.pop().unwrap_or(scan);
    }
    Ok(scan.entries())
}

/// Shows the UPS's values, and asks for its name. `None` if the user leaves it out.
async fn introduce(entry: Entry, earlier: &[NamedUps]) -> Answer<Option<NamedUps>> {
    #[derive(Clone, Copy)]
    enum Next {
        Keep,
        ReadAgain,
        LeaveOut,
    }
    if earlier.iter().any(|ups| (&ups.entry.device, ups.entry.unit) == (&entry.device, entry.unit)) {
        return Ok(None);
    }
    let spec = parse_yaml("setup", &entry.keys(false).join("\n"))?;
    let settings = Arc::new(ups_settings(&spec, entry.mapping.clone())?).for_reading_only();
    loop {
        let snapshot = bus::read_own_values(settings.clone()).await;
        let mapping = &entry.mapping;
        heading(&format!("{} {}, unit {} on {}", mapping.manufacturer, snapshot.model(), entry.unit, entry.device));
        output::notes(&values(&snapshot));
        if mapping.is_experimental {
            output::note(&format!("The mapping {} rests on documents alone.", mapping.marked_name()));
        }
        let mut choices = [("Yes", Next::Keep), ("Read again", Next::ReadAgain), ("No, leave it out", Next::LeaveOut)];
        if !snapshot.is_online() {
            choices[0].0 = "Set it up all the same";
            choices.swap(0, 1);
        }
        match prompt::one_of("Does the UPS's panel show the same?", &choices).await? {
            Next::Keep => break,
            Next::ReadAgain => {}
            Next::LeaveOut => {
                output::note("A few lines can correct a mapping: see docs/guide/add-your-ups.md in the manual.");
                return Ok(None);
            }
        }
    }
    let is_taken = |name: &str| earlier.iter().any(|ups| ups.name.to_lowercase() == name.to_lowercase());
    let usual = (1..).map(|number| if number == 1 { "UPS".into() } else { format!("UPS {number}") });
    let usual = usual.skip(earlier.len()).find(|name: &String| !is_taken(name)).unwrap_or_default();
    let parse = |name: &str| match name.chars().count() {
        _ if is_taken(name) => Err("another UPS has that name".into()),
        1..=MAX_NAME_CHARACTERS => Ok(name.to_owned()),
        _ => Err(format!("use at most {MAX_NAME_CHARACTERS} characters")),
    };
    let name = prompt::parsed("A name for it, such as Server room", &usual, parse).await?;
    let id = id_for(&name, &earlier.iter().map(|ups| ups.id.as_str()).collect::<Vec<_>>());
    output::note(&format!("Topics and clients will know it as `{id}`."));
    Ok(Some(NamedUps { id, name, entry }))
}

fn values(snapshot: &Snapshot) -> String {
    if let Some(offline) = &snapshot.link.offline {
        return format!("  It can't be read: {}", one_line(&offline.reason));
    }
    let shown = snapshot.points(0).filter(|(point, _)| SHOWN_KEYS.iter().any(|key| point.is(key)));
    let mut rows: Vec<[String; 2]> =
        shown.map(|(point, value)| [point.name.to_string(), read::with_unit(point, value)]).collect();
    rows.extend(snapshot.alarms.iter().map(|alarm| ["Alarm".into(), alarm.to_string()]));
    format!("  {}\n{}", snapshot.summary, output::table(&rows, "  "))
}

/// An id from the name's ASCII letters and digits. `server` is never used, because the servers' topics have that name.
fn id_for(name: &str, taken: &[&str]) -> String {
    const MAX_STEM: usize = 40;
    let ascii = name.replace(|c: char| !c.is_ascii() && c.is_alphanumeric(), "").to_ascii_lowercase();
    let words = ascii.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = words.collect::<Vec<_>>().join("-");
    stem.truncate(MAX_STEM);
    if stem.is_empty() || stem == "server" {
        stem = DEFAULT_ID.into();
    }
    let mut candidates = (1..).map(|number| if number == 1 { stem.clone() } else { format!("{stem}-{number}") });
    candidates.find(|id| !taken.contains(&id.as_str())).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::id_for;

    #[test]
    fn any_name_gives_a_new_and_valid_id() {
        for (name, id) in [
            ("Server room", "server-room"),
            ("19\" rack #2", "19-rack-2"),
            ("Büro Süd", "bro-sd"),
            ("机房", "ups-2"),
            ("!?", "ups-2"),
            ("Server", "ups-2"),
            ("Hall!", "hall-2"),
        ] {
            assert_eq!(id_for(name, &["ups", "hall"]), id);
        }
        assert_eq!(id_for(&"x".repeat(200), &[]).len(), 40);
    }
}
