//! `scan`: searches a port for UPSs, shows the progress, and prints a configuration for those it finds.

use std::io::{BufRead, IsTerminal, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use indexmap::IndexSet;
use indicatif::ProgressBar;

use super::{CliResult, Failure, output, stop_signal};
use crate::config::spec::UpsSpec;
use crate::config::{flags, ups_settings};
use crate::mapping::spec::Timeout;
use crate::mapping::{Baud, DataBits, Mode, Parity, StopBits, built_in_names, is_built_in};
use crate::text::{Flag, Range, Whole, excerpt};
use crate::tools::scan::{Family, Findings, Limits, ScanEvent, Search, configuration, ports, report};
use crate::tools::wire::PortWire;
use crate::ups::Device;

const MAX_ANSWER_BYTES: u64 = 1024;

#[derive(clap::Args)]
#[command(after_help = "A scan never writes to the UPS. Save the configuration that it prints, then run that:\n  \
    upsbridge scan --device /dev/ttyUSB0 > upsbridge.yaml\n  \
    upsbridge run --config upsbridge.yaml --mqtt mqtt://broker")]
pub struct Args {
    /// A serial port, tcp://host:502 or raw://host:4001; without it, the serial ports are listed
    #[arg(long, env = "UPSBRIDGE_DEVICE")]
    device: Option<Device>,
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

fn units(text: &str) -> Result<Range, String> {
    let range = text.parse::<Range>().ok().filter(|range| range.last <= 255);
    range.ok_or_else(|| format!("`{}` is not a unit up to 255, or a range such as 1-16", excerpt(text)))
}

pub async fn run(args: Args) -> CliResult {
    let search = args.search()?;
    let stop = stop_signal()?;
    output::note(&format!("Scanning {}, by reads only.", search.device));
    let mut findings = Findings::default();
    let mut bar = ProgressBar::hidden();
    let ended = tokio::select! {
        ended = search.run(PortWire::new(search.device.clone(), search.limits.rs485), &mut findings, |event| show(&search, &mut bar, event)) => Some(ended),
        () = stop => None,
    };
    bar.finish_and_clear();
    match &ended {
        None if findings.probes == 0 => return Err(Failure::Failed("stopped before anything was tried".into())),
        None => output::note(&format!("Stopped after {} probes.", findings.probes)),
        Some(Err(reason)) if findings.devices.is_empty() => return Err(Failure::failed(reason)),
        Some(Err(reason)) => output::note(&format!("Stopped: {reason}")),
        Some(Ok(())) => {}
    }
    conclude(&search, &findings)
}

impl Args {
    fn search(self) -> Result<Search, Failure> {
        let only = self.only;
        let is_seven_bits = only.data_bits.is_some_and(|bits| bits.0 == 7);
        if is_seven_bits && only.mode.contains(&Mode::Rtu) {
            return Err(Failure::Usage("RTU needs 8 data bits; leave out --data-bits, or give --mode ascii".into()));
        }
        let units: IndexSet<u8> = only.unit.iter().flat_map(|range| range.first as u8..=range.last as u8).collect();
        let limits = Limits {
            units: units.into_iter().collect(),
            bauds: only.baud.iter().map(|baud| baud.0 as u32).collect(),
            modes: if is_seven_bits { vec![Mode::Ascii] } else { only.mode },
            parities: only.parity,
            data_bits: only.data_bits.map(|bits| bits.0 as u8),
            stop_bits: only.stop_bits.map(|bits| bits.0 as u8),
            timeout: self.timeout.map(|timeout| timeout.0),
            rs485: self.rs485.is_some_and(|flag| flag.0),
            finds_all: self.all,
        };
        let device = self.device.map_or_else(ask_for_port, Ok)?;
        let names = if only.mapping.is_empty() { built_in_names().map(String::from).collect() } else { only.mapping };
        let sources: IndexSet<String> = names.iter().map(|name| source(name)).collect();
        let families = sources.into_iter().map(|source| family(source, &device, &limits)).collect::<Result<_, _>>()?;
        Ok(Search { families, limits, device })
    }
}

/// The `mapping` value to print. A file's path is made absolute, since the configuration may be saved anywhere.
fn source(name: &str) -> String {
    match std::path::absolute(name) {
        _ if is_built_in(name) => name.to_ascii_lowercase(),
        Ok(path) if path.exists() => path.to_str().unwrap_or(name).into(),
        _ => name.into(),
    }
}

fn family(source: String, device: &Device, limits: &Limits) -> Result<Family, Failure> {
    let mut spec = flags::located(UpsSpec { device: Some(device.clone()), ..UpsSpec::default() });
    // These are set only so that `ups_settings` refuses --rs485 or unit 0 on the wrong kind of device.
    spec.value.rs485 = Some(Flag(limits.rs485));
    if limits.units.contains(&0) {
        spec.value.unit = Some(flags::located(Whole(0)));
    }
    let config = ups_settings(&spec, Arc::new(super::mapping::load(&source)?))?;
    Ok(Family { source, settings: Arc::new(config) })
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

fn show(search: &Search, bar: &mut ProgressBar, event: ScanEvent<'_>) {
    match event {
        ScanEvent::Widening(findings, left) => {
            if findings.devices.is_empty() {
                let diagnosis = report::diagnose_no_reply(&search.device, findings);
                output::notes(&format!("On the likeliest settings there is {diagnosis}"));
            }
            output::note(&format!(
                "Searching wider, for about {}. Ctrl-C stops; flags such as --baud narrow the search.",
                roughly(left)
            ));
            *bar = output::progress_bar();
        }
        ScanEvent::Trying { line, unit, spent, left } => {
            bar.set_length((spent + left).as_millis() as u64);
            bar.set_position(spent.as_millis() as u64);
            bar.set_message(format!("{} left, {}", roughly(left), report::place(&search.device, line, unit)));
        }
        ScanEvent::Found(sighting) => bar.suspend(|| output::note(&report::headline(search, sighting))),
    }
}

fn roughly(duration: Duration) -> String {
    match duration.as_secs() + 1 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds => format!("{} min", seconds.div_ceil(60)),
    }
}

fn conclude(search: &Search, findings: &Findings) -> CliResult {
    let device = match &search.device {
        Device::Serial(path) => {
            Device::Serial(ports::stable_name(Path::new("/"), Path::new(path)).display().to_string())
        }
        other => other.clone(),
    };
    let reasons = report::left_out_reasons(search, findings);
    if let Some(configuration) = configuration(search, findings, &device) {
        reasons.iter().for_each(|reason| output::notes(&format!("Left out: {reason}")));
        output::print(&configuration)?;
        output::note("Save this configuration in a file, and start the bridge with: upsbridge run --config FILE");
        return Ok(());
    }
    if !reasons.is_empty() {
        return Err(Failure::NotFound(reasons.join("\n")));
    }
    let hint = match device {
        _ if !search.limits.units.is_empty() => "",
        Device::Serial(_) => "\n  - To try every unit with every line setting, give --unit 1-247.",
        // A gateway would broadcast unit 0 to every device, so it is only tried on request.
        Device::Tcp(_) => "\n  - Some network cards want unit 0; to try that, give --unit 0.",
        Device::Raw(_) => "",
    };
    let diagnosis = report::diagnose_no_reply(&search.device, findings);
    Err(Failure::NotFound(format!("found no UPS on {}; there was {diagnosis}{hint}", search.device)))
}
