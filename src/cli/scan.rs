//! `scan`: searches ports for UPSs, and prints a configuration for those it finds.

use std::io::{BufRead, IsTerminal, Read};
use std::path::Path;

use indexmap::IndexSet;

use super::scanning::{Scan, Verbosity, run_side_by_side};
use super::{CliResult, Failure, output, stop_signal};
use crate::mapping::spec::Timeout;
use crate::mapping::{Baud, DataBits, Mode, Parity, StopBits};
use crate::text::{Flag, Range, excerpt, one_line};
use crate::tools::scan::{Entry, Limits, configuration, ports, report};
use crate::ups::Device;

const MAX_ANSWER_BYTES: u64 = 1024;

#[derive(clap::Args)]
#[command(after_help = "A scan never writes to the UPS. Save the configuration that it prints, then run that:\n  \
    upsbridge scan --device /dev/ttyUSB0 > upsbridge.yaml\n  \
    upsbridge run --config upsbridge.yaml --mqtt mqtt://broker")]
pub struct Args {
    /// A serial port, tcp://host:502 or raw://host:4001; repeat it to scan several; without it, the ports are listed
    #[arg(long, env = "UPSBRIDGE_DEVICE")]
    device: Vec<Device>,
    /// Go on after the first UPS, to find all on the bus
    #[arg(long)]
    all: bool,
    /// How long to wait for a reply's first byte, as in 2s [default: 500ms, or that of the only --mapping]
    #[arg(long, value_name = "DURATION")]
    timeout: Option<Timeout>,
    /// Let the kernel switch the RS-485 transceiver's direction with RTS [default: false]
    #[arg(long, env = "UPSBRIDGE_RS485", value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    rs485: Option<Flag>,
    #[command(flatten)]
    only: Only,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Try only these (lists are comma-separated)")]
struct Only {
    /// A built-in mapping's name, or a file
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    mapping: Vec<String>,
    /// Modbus addresses, as in 1-16,100
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = units)]
    unit: Vec<Range>,
    /// Baud rates
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    baud: Vec<Baud>,
    /// rtu or ascii
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    mode: Vec<Mode>,
    /// none, even or odd
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    parity: Vec<Parity>,
    /// 7 or 8
    #[arg(long, value_name = "N")]
    data_bits: Option<DataBits>,
    /// 1 or 2
    #[arg(long, value_name = "N")]
    stop_bits: Option<StopBits>,
}

pub(super) fn units(text: &str) -> Result<Range, String> {
    let range = text.parse::<Range>().ok().filter(|range| range.last <= 255);
    range.ok_or_else(|| format!("`{}` is not a unit up to 255, or a range such as 1-16", excerpt(text)))
}

pub(super) fn units_in(ranges: &[Range]) -> Vec<u8> {
    let units: IndexSet<u8> = ranges.iter().flat_map(|range| range.first as u8..=range.last as u8).collect();
    units.into_iter().collect()
}

pub async fn run(args: Args) -> CliResult {
    let mut scans = args.scans()?;
    let stop = stop_signal()?;
    tokio::select! {
        () = run_side_by_side(&mut scans, Verbosity::Full) => {}
        () = stop => {}
    }
    let entries: Vec<Entry> = scans.iter().flat_map(Scan::entries).collect();
    let mut failures: Vec<Failure> = scans.iter().filter_map(|scan| conclude(scan, scans.len() > 1).err()).collect();
    let last = if entries.is_empty() { failures.pop() } else { None };
    failures.iter().for_each(|failure| output::notes(&format!("Left out: {failure}")));
    if let Some(failure) = last {
        return Err(failure);
    }
    output::print(&configuration(&entries))?;
    output::note("Save this configuration in a file, and start the bridge with: upsbridge run --config FILE");
    Ok(())
}

impl Args {
    fn scans(self) -> Result<Vec<Scan>, Failure> {
        let only = self.only;
        let is_seven_bits = only.data_bits.is_some_and(|bits| bits.0 == 7);
        if is_seven_bits && only.mode.contains(&Mode::Rtu) {
            return Err(Failure::Usage("RTU needs 8 data bits; leave out --data-bits, or give --mode ascii".into()));
        }
        let limits = Limits {
            units: units_in(&only.unit),
            bauds: only.baud.iter().map(|baud| baud.0 as u32).collect(),
            modes: if is_seven_bits { vec![Mode::Ascii] } else { only.mode },
            parities: only.parity,
            data_bits: only.data_bits.map(|bits| bits.0 as u8),
            stop_bits: only.stop_bits.map(|bits| bits.0 as u8),
            timeout: self.timeout.map(|timeout| timeout.0),
            rs485: self.rs485.is_some_and(|flag| flag.0),
            finds_all: self.all,
            is_quick: false,
        };
        let devices = if self.device.is_empty() { vec![ask_for_port()?] } else { self.device };
        Scan::for_each(devices, &limits, &only.mapping)
    }
}

/// Asks even if there is only one port, since some other device may be connected to it.
fn ask_for_port() -> Result<Device, Failure> {
    const FORMS: &str = "give --device with a serial port's path, tcp://host:502 or raw://host:4001";
    let root = Path::new("/");
    let ports = ports::list(root);
    if ports.is_empty() {
        return Err(Failure::Usage(format!(
            "no serial port was found; plug the adapter in (a container needs it passed in), or {FORMS}"
        )));
    }
    let rows = ports.iter().enumerate().map(|(index, port)| {
        let stable = Some(ports::stable_name(root, port)).filter(|stable| stable != port).unwrap_or_default();
        [(index + 1).to_string(), port.display().to_string(), stable.display().to_string()]
    });
    output::note("Serial ports:");
    output::notes(&output::table(&rows.collect::<Vec<_>>(), "  "));
    let mut answer = String::new();
    if std::io::stdin().is_terminal() {
        output::note("Which one leads to the UPS? Type its number or a path:");
        let _taken_as_no_answer = std::io::stdin().lock().take(MAX_ANSWER_BYTES).read_line(&mut answer);
    }
    let chosen = match answer.trim().parse::<usize>() {
        Ok(number) => ports.get(number.wrapping_sub(1)).map(|port| Device::Serial(port.display().to_string())),
        Err(_) => answer.parse().ok(),
    };
    chosen.ok_or_else(|| Failure::Usage(format!("no port was chosen; {FORMS}")))
}

/// Says what is left out on this port. Fails if it has no usable UPS.
fn conclude(scan: &Scan, has_siblings: bool) -> CliResult {
    let Scan { search, findings, ending } = scan;
    let port = if has_siblings { format!("{}: ", one_line(&search.device.to_string())) } else { String::new() };
    match ending {
        None if findings.probes == 0 => {
            return Err(Failure::Failed(format!("{port}stopped before anything was tried")));
        }
        None => output::note(&format!("{port}Stopped after {} probes.", findings.probes)),
        Some(Err(reason)) if findings.devices.is_empty() => return Err(Failure::failed(reason)),
        Some(Err(reason)) => output::note(&format!("{port}Stopped: {reason}")),
        Some(Ok(())) => {}
    }
    let reasons = report::left_out_reasons(search, findings);
    if !scan.entries().is_empty() {
        reasons.iter().for_each(|reason| output::notes(&format!("Left out: {port}{reason}")));
        return Ok(());
    }
    if !reasons.is_empty() {
        return Err(Failure::NotFound(format!("{port}{}", reasons.join("\n"))));
    }
    let hint = match search.device {
        _ if !search.limits.units.is_empty() => "",
        Device::Serial(_) => "\n  - To try every unit with every line setting, give --unit 1-247.",
        // A gateway would broadcast unit 0 to every device, so it is only tried on request.
        Device::Tcp(_) => "\n  - Some network cards want unit 0; to try that, give --unit 0.",
        Device::Raw(_) => "",
    };
    let diagnosis = report::diagnose_no_reply(&search.device, findings);
    Err(Failure::NotFound(format!("found no UPS on {}; there was {diagnosis}{hint}", search.device)))
}
