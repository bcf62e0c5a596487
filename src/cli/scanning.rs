//! Runs the scans of several ports side by side, and shows their progress. `scan` and `setup` both use this.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use indexmap::{IndexMap, IndexSet};
use indicatif::{MultiProgress, ProgressBar, ProgressFinish};

use super::{Failure, output};
use crate::bus::{PortError, real_device};
use crate::config::spec::UpsSpec;
use crate::config::{flags, ups_settings};
use crate::mapping::{Mapping, built_in_names, is_built_in};
use crate::text::{Flag, Whole, one_line};
use crate::tools::scan::{Entry, Family, Findings, Limits, ScanEvent, Search, entries, ports, report};
use crate::tools::wire::PortWire;
use crate::ups::Device;

/// The scan of one port.
pub struct Scan {
    pub search: Search,
    pub findings: Findings,
    /// `None` until the search has ended by itself.
    pub ending: Option<Result<(), PortError>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verbosity {
    /// Only the progress and what is found.
    Brief,
    /// Also advice, once the likeliest settings have failed.
    Full,
}

impl Scan {
    /// One scan for each distinct port. With no `mappings`, all built-in ones are tried.
    pub fn for_each(devices: Vec<Device>, limits: &Limits, mappings: &[String]) -> Result<Vec<Self>, Failure> {
        let sources: IndexSet<String> = match mappings {
            [] => built_in_names().map(String::from).collect(),
            names => names.iter().map(|name| source(name)).collect(),
        };
        let load = |source: String| Ok((Arc::new(super::mapping::load(&source)?), source));
        let mappings = sources.into_iter().map(load).collect::<Result<Vec<_>, Failure>>()?;
        let devices: IndexMap<Device, Device> =
            devices.into_iter().map(|device| (real_device(&device), device)).collect();
        let scan = |device: Device| {
            let families = mappings.iter().map(|(mapping, source)| family(source, mapping, &device, limits));
            let search = Search { families: families.collect::<Result<_, _>>()?, limits: limits.clone(), device };
            Ok(Self { search, findings: Findings::default(), ending: None })
        };
        devices.into_values().map(scan).collect()
    }

    /// The UPSs found so far, under the port's stable name.
    pub fn entries(&self) -> Vec<Entry> {
        let device = match &self.search.device {
            Device::Serial(path) => {
                Device::Serial(ports::stable_name(Path::new("/"), Path::new(path)).display().to_string())
            }
            other => other.clone(),
        };
        entries(&self.search, &self.findings, &device)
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

fn family(source: &str, mapping: &Arc<Mapping>, device: &Device, limits: &Limits) -> Result<Family, Failure> {
    let mut spec = flags::located(UpsSpec { device: Some(device.clone()), ..UpsSpec::default() });
    // These are set only so that `ups_settings` refuses --rs485 or unit 0 on the wrong kind of device.
    spec.value.rs485 = Some(Flag(limits.rs485));
    if limits.units.contains(&0) {
        spec.value.unit = Some(flags::located(Whole(0)));
    }
    Ok(Family { source: source.into(), settings: Arc::new(ups_settings(&spec, mapping.clone())?) })
}

/// Safe to cancel: each scan keeps what it has found.
pub async fn run_side_by_side(scans: &mut [Scan], verbosity: Verbosity) {
    scans.iter().for_each(|scan| output::note(&format!("Scanning {}, by reads only.", scan.search.device)));
    let (bars, is_alone) = (MultiProgress::new(), scans.len() == 1);
    let run = async |Scan { search, findings, ending }: &mut Scan| {
        let port = if is_alone { String::new() } else { format!("{}: ", one_line(&search.device.to_string())) };
        let bar = bars.add(output::progress_bar().with_finish(ProgressFinish::AndClear));
        let progress = Progress { search, bars: &bars, bar, port, verbosity };
        let wire = PortWire::new(search.device.clone(), search.limits.rs485);
        *ending = Some(search.run(wire, findings, |event| progress.show(event)).await);
    };
    join_all(scans.iter_mut().map(run)).await;
}

struct Progress<'a> {
    search: &'a Search,
    bars: &'a MultiProgress,
    bar: ProgressBar,
    /// Goes in front of each message, to tell the ports apart.
    port: String,
    verbosity: Verbosity,
}

impl Progress<'_> {
    fn show(&self, event: ScanEvent<'_>) {
        let Self { search, bars, bar, port, verbosity } = self;
        match event {
            ScanEvent::Widening(..) if *verbosity == Verbosity::Brief => {}
            ScanEvent::Widening(findings, left) => bars.suspend(|| {
                if findings.devices.is_empty() {
                    let diagnosis = report::diagnose_no_reply(&search.device, findings);
                    output::notes(&format!("{port}On the likeliest settings there is {diagnosis}"));
                }
                output::note(&format!(
                    "{port}Searching wider, for about {}. Ctrl-C stops; flags such as --baud narrow the search.",
                    roughly(left)
                ));
            }),
            ScanEvent::Trying { line, unit, spent, left } => {
                bar.set_length((spent + left).as_millis() as u64);
                bar.set_position(spent.as_millis() as u64);
                let (place, device) = (report::place(&search.device, line, unit), port.trim_end_matches([':', ' ']));
                bar.set_message(format!("at most {} left, {place} {device}", roughly(left)));
            }
            ScanEvent::Found(found) => {
                bars.suspend(|| output::note(&format!("{port}{}", report::headline(search, found))))
            }
        }
    }
}

fn roughly(duration: Duration) -> String {
    match duration.as_secs() + 1 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds => format!("{} min", seconds.div_ceil(60)),
    }
}
