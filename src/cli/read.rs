//! `read`: prints all values once, from a UPS or from a dump.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use indicatif::ProgressBar;
use jiff::Timestamp;

use super::{CliResult, Failure, output, stop_signal};
use crate::bus;
use crate::config::spec::UpsSpec;
use crate::config::{flags, ups_settings};
use crate::mapping::spec::PollSpec;
use crate::mapping::vocabulary::ALARM_COUNT;
use crate::mapping::{self, Kind, Point, Value};
use crate::text::{Located, Period, Text, excerpt, one_line};
use crate::tools::dump::{self, Capture, Dump};
use crate::tools::wire::PortWire;
use crate::ups::{Cause, Device, Snapshot, UpsSettings};

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Also save the raw replies in this file, even if the device doesn't fit the mapping
    #[arg(long, value_name = "FILE", conflicts_with = "from")]
    dump: Option<PathBuf>,
    /// Decode this dump instead of a device; the mapping defaults to the dump's
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    #[command(flatten)]
    target: flags::Target,
}

pub async fn run(args: Args) -> CliResult {
    let mut spec = flags::located(UpsSpec::default());
    args.target.apply(&mut spec.value);
    // A poll period so long that nothing is read twice.
    let once = Some(Period(Duration::from_secs(3600)));
    spec.value.poll = Some(PollSpec { status: once, alarms: once, measurements: once, modules: once });
    let show = |snapshot: &Snapshot, config: &UpsSettings| match &snapshot.link.offline {
        Some(offline) => Err(Failure::Failed(offline.reason.clone())),
        None if args.json => output::print(&format!("{:#}", snapshot.to_json())),
        None => output::print(&describe(snapshot, config)),
    };
    if let Some(path) = &args.from {
        return read_from(path, spec, show);
    }
    let config = configure(&spec)?.for_reading_only();
    match &args.dump {
        Some(path) => read_into(path, config, show).await,
        None => show(&bus::read_once(config.clone()).await, &config),
    }
}

fn configure(spec: &Located<UpsSpec>) -> Result<UpsSettings, Failure> {
    let (Some(name), Some(_)) = (&spec.mapping, &spec.device) else {
        return Err(Failure::Usage("give --device and --mapping; `upsbridge scan` finds the mapping".into()));
    };
    Ok(ups_settings(spec, Arc::new(mapping::load(name, Path::new(""), &name.place)?))?)
}

async fn read_into(
    path: &Path,
    config: Arc<UpsSettings>,
    show: impl Fn(&Snapshot, &UpsSettings) -> CliResult,
) -> CliResult {
    let name = path.display();
    if path.is_dir() || path.parent().is_some_and(|folder| !folder.join(".").is_dir()) {
        return Err(Failure::Usage(format!("can't write {name}; give --dump a file in a folder that exists")));
    }
    let stop = stop_signal()?;
    let mut capture = Capture::new(config.clone(), Timestamp::now());
    let mut bar: Option<ProgressBar> = None;
    let progress = |left: usize| {
        let bar = bar.get_or_insert_with(output::progress_bar);
        bar.inc(1);
        bar.set_length(bar.position() + left as u64);
        bar.set_message("reading the other registers; Ctrl-C saves those read so far");
    };
    let ended = tokio::select! {
        ended = capture.run(PortWire::new(config.device.clone(), config.rs485), progress) => ended,
        () = stop => Err(dump::CaptureError::Stopped),
    };
    bar.inspect(ProgressBar::finish_and_clear);
    let shown = capture.snapshot.as_ref().map_or(Ok(()), |snapshot| show(snapshot, &config));
    if capture.dump.has_replies() {
        std::fs::write(path, capture.dump.render())
            .map_err(|error| Failure::Failed(format!("can't write {name}: {error}; choose another path")))?;
        output::note(&format!("Saved the replies in {name}. Please add the UPS panel's current readings to it."));
    } else {
        output::note(&format!("There were no replies to save, so {name} was not written."));
    }
    ended.map_err(Failure::failed).and(shown)
}

fn read_from(
    path: &Path,
    mut spec: Located<UpsSpec>,
    show: impl Fn(&Snapshot, &UpsSettings) -> CliResult,
) -> CliResult {
    let dump = Dump::from_file(path)?;
    if spec.mapping.is_none() {
        // A dump may come from someone else, so it must not be able to name a local file to open.
        let built_in = mapping::built_in_names().find(|name| *name == dump.mapping).ok_or_else(|| {
            let name = excerpt(&dump.mapping);
            Failure::Usage(format!("the dump was taken with `{name}`, which is not built in; give --mapping"))
        })?;
        spec.value.mapping = Some(flags::located(Text(built_in.into())));
    }
    spec.value.device = Some(Device::Serial(path.display().to_string()));
    let mut config = UpsSettings { unit: dump.unit, line: dump.line, ..configure(&spec)? };
    if !config.identity_check {
        config.address_base =
            config.address_base.or(dump.address_base.filter(|base| config.address_bases().contains(base)));
    }
    let config = Arc::new(config);
    let decoded = dump::decode(&dump, config.clone());
    if !dump.is_complete {
        output::note("This dump was cut short.");
    }
    if let Some(first) = decoded.missing_reads.first() {
        let count = decoded.missing_reads.len();
        output::note(&format!(
            "The dump lacks {count} of this mapping's reads, such as {first} on the wire; they count as refused."
        ));
    }
    if decoded.snapshot.link.offline.as_ref().is_some_and(|offline| offline.cause == Cause::WrongDevice)
        && config.identity_check
    {
        output::note("To decode it anyway, add --identity-check false.");
    }
    show(&decoded.snapshot, &config)?;
    match (dump.panel.len(), dump::panel::differences(&dump.panel, &decoded.snapshot)) {
        (0, _) => {}
        (count, differences) if differences.is_empty() => {
            output::note(&format!("The mapping agrees with the panel on {count} of {count} values."));
        }
        (_, differences) => {
            output::note("The mapping differs from the panel:");
            differences.iter().for_each(|difference| output::note(&format!("  {difference}")));
        }
    }
    Ok(())
}

fn describe(snapshot: &Snapshot, config: &UpsSettings) -> String {
    let mut text = format!(
        "{} {}{}\n{}\n\n{}",
        one_line(&config.mapping.manufacturer),
        one_line(snapshot.model()),
        config.mapping.mark(),
        snapshot.summary,
        values(snapshot, 0)
    );
    for module in snapshot.fitted_modules() {
        text += &format!("\nModule {module}\n{}", values(snapshot, module));
    }
    let alarms =
        snapshot.alarms.iter().map(|alarm| [alarm.severity.to_string(), alarm.to_string(), alarm.key.to_string()]);
    let heading = match (snapshot.alarms.is_empty(), snapshot.value(ALARM_COUNT).is_known()) {
        (false, _) => "Active alarms",
        (true, true) => "No active alarms",
        (true, false) => "Whether an alarm is active is unknown",
    };
    format!("{text}\n{heading}\n{}", output::table(&alarms.collect::<Vec<_>>(), "  "))
}

/// Alarms are listed separately, the summary is the heading, and derived values such as energy need several readings.
fn is_a_row(point: &Point) -> bool {
    !point.is_alarm_only() && !point.is_derived_value() && !point.repeats_total
}

fn values(snapshot: &Snapshot, module: u8) -> String {
    let rows = snapshot.points(module).filter(|(point, _)| is_a_row(point));
    let rows = rows.map(|(point, value)| [point.name.to_string(), with_unit(point, value), point.key.to_string()]);
    output::table(&rows.collect::<Vec<_>>(), "  ")
}

pub(super) fn with_unit(point: &Point, value: &Value) -> String {
    match (value, &point.kind, point.unit) {
        (Value::Unknown, ..) => "unknown".into(),
        (_, Kind::Number { .. }, Some(unit)) => format!("{value} {unit}"),
        _ => value.to_string(),
    }
}
