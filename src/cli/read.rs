//! `read`: everything once, with no broker.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Done, Failure, flags, output};
use crate::bus::BusTask;
use crate::config::UpsConfig;
use crate::config::spec::UpsSpec;
use crate::mapping::spec::PollSpec;
use crate::mapping::{self, Kind};
use crate::moment::Moment;
use crate::text::Period;
use crate::ups::Snapshot;
use crate::value::Value;

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: flags::Target,
}

pub async fn run(args: Args) -> Done {
    let mut spec = flags::located(UpsSpec::default());
    args.target.apply(&mut spec.value);
    // So long that nothing is read twice.
    let once = Some(Period(Duration::from_secs(3600)));
    spec.value.poll = Some(PollSpec { status: once, alarms: once, measurements: once, modules: once });
    let (Some(name), Some(_)) = (&spec.mapping, &spec.device) else {
        return Err(Failure::WrongCall("give --device and --mapping; `upsbridge scan` finds the mapping".into()));
    };
    let config = Arc::new(UpsConfig::new(&spec, Arc::new(mapping::load(name, Path::new(""), &name.place)?))?);
    let snapshot = read_once(config.clone()).await.map_err(Failure::Failed)?;
    output::print(&if args.json { format!("{:#}", snapshot.to_json()) } else { describe(&snapshot, &config) })
}

async fn read_once(config: Arc<UpsConfig>) -> Result<Snapshot, String> {
    let (mut bus, _outputs) = BusTask::new(&[config]).ok_or("there is no UPS to read")?;
    let arbiter = bus.run_until(|arbiter| arbiter.pollers().all(|poller| poller.has_verdict())).await?;
    let snapshot = arbiter.poller(0).ok_or("there is no UPS to read")?.snapshot(Moment::now());
    snapshot.link.trouble.clone().map_or(Ok(snapshot), |trouble| Err(trouble.reason))
}

fn describe(snapshot: &Snapshot, config: &UpsConfig) -> String {
    let mut text = format!("{} {}\n{}", config.mapping.manufacturer, snapshot.layout.model, values(snapshot, 0));
    for module in snapshot.fitted_modules() {
        text += &format!("\nModule {module}\n{}", values(snapshot, module));
    }
    let alarms = snapshot.alarms.iter().map(|alarm| {
        let module = alarm.module.map(|module| format!(" (module {module})")).unwrap_or_default();
        [alarm.severity.to_string(), format!("{}{module}", alarm.name), alarm.key.to_string()]
    });
    let heading = if snapshot.alarms.is_empty() { "No active alarms" } else { "Active alarms" };
    format!("{text}\n{heading}\n{}", output::table(&alarms.collect::<Vec<_>>(), "  "))
}

fn values(snapshot: &Snapshot, module: u8) -> String {
    let rows = snapshot.points(module).filter(|(point, _)| !point.is_single_alarm()).map(|(point, value)| {
        let shown = match (value, &point.kind, point.unit) {
            (Value::Unknown, ..) => "unknown".into(),
            (_, Kind::Number { .. }, Some(unit)) => format!("{value} {unit}"),
            _ => value.to_string(),
        };
        [point.name.to_string(), shown, point.key.to_string()]
    });
    output::table(&rows.collect::<Vec<_>>(), "  ")
}
