//! The commands around a running bridge: `run`, `check`, `health` and `forget`.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Done, Failure, output, stop_signal};
use crate::bridge::{self, health};
use crate::config::{Config, Draft, Id, flags};
use crate::outputs::mqtt;

pub async fn run(flags: flags::Bridge) -> Done {
    let stop = stop_signal()?;
    bridge::run(configure(flags)?, stop).await.map_err(Failure::failed)
}

fn configure(flags: flags::Bridge) -> Result<Config, Failure> {
    let advice = "give --config FILE, or --device, --mapping and --mqtt (or UPSBRIDGE_DEVICE and so on); `upsbridge scan` finds the settings";
    Ok(flags.draft()?.ok_or_else(|| Failure::WrongCall(advice.into()))?.check()?)
}

pub fn check(flags: flags::Bridge) -> Done {
    let config = configure(flags)?;
    let rows = config.upss.iter().map(|ups| {
        let commands: Vec<&str> = ups.enabled_commands().map(|command| command.name.as_str()).collect();
        let commands = if commands.is_empty() { "no commands".into() } else { commands.join(", ") };
        [
            ups.id.clone(),
            ups.mapping.name.clone(),
            format!("unit {} on {} at {}", ups.unit, ups.device, ups.line),
            commands,
        ]
    });
    output::print(&format!("The configuration is valid.\n{}", output::table(&rows.collect::<Vec<_>>(), "  ")))
}

pub fn health() -> Done {
    match health::ask().map_err(Failure::failed)? {
        1 => output::print("The bridge is alive and polling."),
        count => output::print(&format!("All {count} bridges are alive and polling.")),
    }
}

#[derive(clap::Args)]
pub struct ForgetArgs {
    /// The UPS's id. Stop its bridge first
    id: Id,
    /// Take the broker from this configuration file
    #[arg(long, short, env = "UPSBRIDGE_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    mqtt: flags::Mqtt,
}

pub async fn forget(args: ForgetArgs) -> Done {
    let mut draft = args.config.as_deref().map_or_else(|| Ok(Draft::empty()), Draft::from_file)?;
    args.mqtt.apply(&mut draft.spec);
    let advice = "give the broker as --mqtt URL, or a configuration that has one";
    let broker = Arc::new(draft.broker()?.ok_or_else(|| Failure::WrongCall(advice.into()))?);
    let (id, cleared) = (&args.id.0, mqtt::forget(broker.clone(), &args.id.0).await.map_err(Failure::failed)?);
    output::print(&match cleared {
        0 => format!("Nothing is retained for `{id}` under {}/.", broker.base_topic),
        _ => format!("Cleared {cleared} retained topics of `{id}`."),
    })
}
