//! The commands around a running bridge: `run`, `health` and `forget`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio::signal::unix::{Signal, SignalKind};
use tokio::time::{sleep, timeout};
use tracing::{error, info, warn};

use super::loading::Source;
use super::{Done, Failure, catch, log, output, stop_signal};
use crate::bridge::{Bridge, health, watchdog};
use crate::config::{Draft, Id, SecretFiles, flags};
use crate::handle::Stalled;
use crate::outputs::mqtt;

/// For reading a reload's files, which may be on a share that has gone.
const MAX_READING: Duration = Duration::from_secs(30);
/// For a password or a certificate that could not be read at the start.
const RETRY_PERIOD: Duration = Duration::from_secs(1);

pub async fn run(flags: flags::Bridge) -> Done {
    let (stop, hang_ups) = (stop_signal()?, catch(SignalKind::hangup())?);
    let (source, config) = Source::at_start(&flags)?;
    let mut bridge = Bridge::start(config.with_warnings_logged());
    watchdog::start(bridge.upss(), give_up).map_err(|error| Failure::Failed(format!("can't start: {error}")))?;
    tokio::select! {
        () = stop => {}
        () = follow_files(hang_ups, Arc::new(flags), Arc::new(source), &mut bridge) => {}
    }
    bridge.stop().await;
    Ok(())
}

/// Reloads at each signal, and takes up each file that an output waits for.
async fn follow_files(mut signals: Signal, flags: Arc<flags::Bridge>, mut source: Arc<Source>, bridge: &mut Bridge) {
    let mut last_complaint = None;
    loop {
        let is_reload = tokio::select! {
            Some(()) = signals.recv() => true,
            () = sleep(RETRY_PERIOD), if source.is_waiting() => false,
            else => return,
        };
        let (flags, before, running) = (flags.clone(), source.clone(), bridge.settings());
        let load = move || if is_reload { before.reload(&flags, running).map(Some) } else { before.retry(running) };
        match on_another_thread(load).await {
            Ok(Some((new, config))) => {
                source = Arc::new(new);
                bridge.configure(config.with_warnings_logged());
                if is_reload {
                    info!("reloaded the configuration");
                }
            }
            Ok(None) => {}
            Err(failure) if is_reload => {
                error!("the configuration is not reloaded, and all stays as it was: {failure}")
            }
            Err(failure) if last_complaint == Some(failure.to_string()) => {}
            Err(failure) => warn!("what waits for a file stays closed: {}", last_complaint.insert(failure.to_string())),
        }
    }
}

/// Runs `read` on another thread with a time limit, so that polling goes on while files are read.
async fn on_another_thread<T: Send + 'static>(
    read: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    let too_slow = || Err(Failure::failed(format!("its files were not read within {} s", MAX_READING.as_secs())));
    timeout(MAX_READING, tokio::task::spawn_blocking(read)).await.ok().and_then(Result::ok).unwrap_or_else(too_slow)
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
    let broker =
        Arc::new(draft.broker(&SecretFiles::new(&draft.folder))?.ok_or_else(|| Failure::WrongCall(advice.into()))?);
    let (id, cleared) = (&args.id.0, mqtt::forget(broker.clone(), &args.id.0).await.map_err(Failure::failed)?);
    output::print(&match cleared {
        0 => format!("Nothing is retained for `{id}` under {}/.", broker.base_topic),
        _ => format!("Cleared {cleared} retained topics of `{id}`."),
    })
}
