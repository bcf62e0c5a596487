//! The commands around a running bridge: `run`, `health` and `forget`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio::signal::unix::{Signal, SignalKind};
use tracing::{error, info};

use super::check::configure;
use super::{Done, Failure, catch, log, output, stop_signal};
use crate::bridge::{Bridge, health, watchdog};
use crate::config::{Draft, Id, flags};
use crate::outputs::{Stalled, mqtt};

/// For reading a reload's files, which may be on a share that has gone.
const MAX_READING: Duration = Duration::from_secs(30);

pub async fn run(flags: flags::Bridge) -> Done {
    let (stop, hang_ups) = (stop_signal()?, catch(SignalKind::hangup())?);
    let mut bridge = Bridge::start(configure(&flags, Vec::new())?);
    watchdog::start(bridge.upss(), give_up).map_err(|error| Failure::Failed(format!("can't start: {error}")))?;
    tokio::select! {
        () = stop => {}
        () = reload_at_each(hang_ups, Arc::new(flags), &mut bridge) => {}
    }
    bridge.stop().await;
    Ok(())
}

/// The files are read on another thread, so that polling goes on meanwhile.
async fn reload_at_each(mut signals: Signal, flags: Arc<flags::Bridge>, bridge: &mut Bridge) {
    while signals.recv().await.is_some() {
        let (flags, running) = (flags.clone(), bridge.settings());
        let reading =
            tokio::time::timeout(MAX_READING, tokio::task::spawn_blocking(move || configure(&flags, running)));
        let too_slow = || Failure::failed(format!("its files were not read within {} s", MAX_READING.as_secs()));
        match reading.await.ok().and_then(Result::ok).unwrap_or_else(|| Err(too_slow())) {
            Ok(config) => {
                bridge.configure(config);
                info!("reloaded the configuration");
            }
            Err(failure) => error!("the configuration is not reloaded, and all stays as it was: {failure}"),
        }
    }
}

/// Docker restarts a container that has ended, but not one that is unhealthy.
fn give_up(stalled: Stalled) {
    error!("{stalled}, so the bridge exits; have systemd, Docker or the add-on's watchdog start it again");
    log::flush();
    std::process::exit(1);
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
