//! The commands around a running bridge: `run` and `health`.

use std::sync::Arc;
use std::time::Duration;

use tokio::signal::unix::{Signal, SignalKind};
use tokio::time::{sleep, timeout};
use tracing::{error, info, warn};

use super::loading::ConfigSource;
use super::{CliResult, Failure, catch, log, output, stop_signal};
use crate::bridge::{Bridge, health, watchdog};
use crate::config::flags;
use crate::handle::Stalled;
use crate::outputs::open_files;

/// The time allowed for reading the files at a reload. They may be on a network share that hangs.
const RELOAD_TIMEOUT: Duration = Duration::from_secs(30);
/// How often to retry a password or certificate file that could not be read.
const RETRY_PERIOD: Duration = Duration::from_secs(1);

pub async fn run(flags: flags::Bridge) -> CliResult {
    let (stop, sighups) = (stop_signal()?, catch(SignalKind::hangup())?);
    let (source, config) = ConfigSource::at_start(&flags)?;
    open_files::raise_limit(config.upss.len());
    let mut bridge = Bridge::start(config.with_warnings_logged());
    watchdog::start(bridge.upss(), exit_on_stall).map_err(|error| Failure::Failed(format!("can't start: {error}")))?;
    tokio::select! {
        () = stop => {}
        () = reload_loop(sighups, Arc::new(flags), Arc::new(source), &mut bridge) => {}
    }
    bridge.stop().await;
    Ok(())
}

/// Reloads at each SIGHUP, and retries the unreadable files that an output or a login waits for.
async fn reload_loop(
    mut signals: Signal,
    flags: Arc<flags::Bridge>,
    mut source: Arc<ConfigSource>,
    bridge: &mut Bridge,
) {
    let mut last_warning = None;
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
                error!("the configuration is not reloaded, so the previous one stays in use: {failure}")
            }
            Err(failure) if last_warning == Some(failure.to_string()) => {}
            Err(failure) => {
                warn!("an output or login that waits for a file stays disabled: {failure}");
                last_warning = Some(failure.to_string());
            }
        }
    }
}

/// Runs `read` on another thread with a time limit, so that polling goes on while files are read.
async fn on_another_thread<T: Send + 'static>(
    read: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    let too_slow = || Err(Failure::failed(format!("its files were not read within {} s", RELOAD_TIMEOUT.as_secs())));
    timeout(RELOAD_TIMEOUT, tokio::task::spawn_blocking(read)).await.ok().and_then(Result::ok).unwrap_or_else(too_slow)
}

/// Exits, because Docker restarts a container that has ended, but not one that is merely unhealthy.
fn exit_on_stall(stalled: Stalled) {
    error!("{stalled}, so the bridge exits; have systemd, Docker or the add-on's watchdog start it again");
    log::flush();
    std::process::exit(1);
}

pub fn health() -> CliResult {
    match health::check_all().map_err(Failure::failed)? {
        1 => output::print("The bridge is alive and polling."),
        count => output::print(&format!("All {count} bridges are alive and polling.")),
    }
}
