//! The commands around a running bridge: `run`, `check`, `health` and `forget`.

use std::path::{Path, PathBuf};

use super::{Done, Failure, flags, output, stop_signal};
use crate::config::spec::{ConfigSpec, Id};
use crate::config::{Draft, MqttConfig};
use crate::{bridge, health, mqtt};

pub async fn run(flags: flags::Bridge) -> Done {
    let stop = stop_signal()?;
    bridge::run(flags.draft()?.check()?, stop).await.map_err(Failure::Failed)
}

pub fn check(flags: flags::Bridge) -> Done {
    let config = flags.draft()?.check()?;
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
    match health::ask().map_err(Failure::Failed)? {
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
    let draft = args.config.as_deref().map(Draft::from_file).transpose()?;
    let (mut spec, folder) = draft.map_or((ConfigSpec::default(), PathBuf::new()), |draft| (draft.spec, draft.folder));
    args.mqtt.apply(&mut spec);
    let broker = spec
        .mqtt
        .ok_or_else(|| Failure::WrongCall("give the broker as --mqtt URL, or a configuration that has one".into()))?;
    let broker = MqttConfig::new(&broker, &spec.homeassistant.unwrap_or_default(), Path::new(&folder))?;
    let (id, cleared) = (&args.id.0, mqtt::forget(&broker, &args.id.0).await.map_err(Failure::Failed)?);
    output::print(&match cleared {
        0 => format!("Nothing is retained for `{id}` under {}/.", broker.base_topic),
        _ => format!("Cleared {cleared} retained topics of `{id}`."),
    })
}
