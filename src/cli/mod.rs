//! The command line.

mod check;
mod demo;
mod import;
mod loading;
mod log;
mod manual;
mod mapping;
mod output;
mod read;
mod run;
mod scan;
mod simulate;
mod variables;

use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tracing::Level;

use crate::config::flags;
use crate::text::{InputError, one_line};

/// Reads an industrial UPS over Modbus, and serves it to MQTT, Home Assistant, NUT and HTTP.
#[derive(Parser)]
#[command(name = "upsbridge", version, after_help = "To see it work with no UPS: upsbridge demo")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// error, warn, info, debug, or trace for each frame in hex
    #[arg(long, global = true, env = "UPSBRIDGE_LOG", value_name = "LEVEL", display_order = 900)]
    log: Option<Level>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the bridge, from a file or from flags; SIGHUP reloads
    Run(Box<flags::Bridge>),
    /// Run the bridge against a simulated UPS, and show what it publishes
    Demo(demo::Args),
    /// Find a UPS's line settings and mapping, and print a configuration
    Scan(Box<scan::Args>),
    /// Read everything once, with no broker
    Read(Box<read::Args>),
    /// Check a configuration and its mappings, with no UPS or broker
    Check(Box<flags::Bridge>),
    /// Run a simulated UPS alone, for any Modbus master
    Simulate(simulate::Args),
    /// List, show and import mappings
    #[command(subcommand)]
    Mapping(mapping::Command),
    /// Exit with 0 if the bridge that runs beside this is alive and polling
    Health,
    /// Clear a UPS's retained topics and its Home Assistant device
    Forget(Box<run::ForgetArgs>),
    /// Print a line if the configuration names a broker
    #[command(hide = true)]
    Broker(Box<flags::Bridge>),
    /// Print a shell's completions
    #[command(hide = true)]
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    #[command(hide = true)]
    ManPages { folder: std::path::PathBuf },
}

/// Why a command ends with a status other than 0.
#[derive(Debug, thiserror::Error)]
enum Failure {
    /// Status 1.
    #[error("{}", one_line(.0))]
    Failed(String),
    /// Status 2.
    #[error("{}", one_line(.0))]
    WrongCall(String),
    /// Status 1, in several lines that hold no user's line breaks.
    #[error("{0}")]
    NotFound(String),
}

impl Failure {
    fn failed(cause: impl ToString) -> Self {
        Self::Failed(cause.to_string())
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::WrongCall(error.to_string())
    }
}

type Done = Result<(), Failure>;

/// The whole program.
pub fn main() -> ExitCode {
    let matches =
        variables::ignore_empty(Cli::command()).try_get_matches().unwrap_or_else(|error| spelled_out(error).exit());
    let mut cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let is_service = matches!(cli.command, Command::Run(_) | Command::Simulate(_));
    log::start(cli.log.unwrap_or(if is_service { Level::INFO } else { Level::WARN }), is_service);
    let misspelt = variables::check_unknown(&Cli::command(), matches.subcommand_name().unwrap_or_default());
    if let Command::Run(flags) | Command::Check(flags) = &mut cli.command {
        flags.misspelt = misspelt;
    }
    let status = match in_runtime(dispatch(cli.command)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::notes(&format!("error: {failure}"));
            ExitCode::from(if matches!(failure, Failure::WrongCall(_)) { 2 } else { 1 })
        }
    };
    log::flush();
    status
}

/// The parser's errors repeat what was given.
fn spelled_out(mut error: clap::Error) -> clap::Error {
    for kind in [ContextKind::InvalidValue, ContextKind::InvalidArg, ContextKind::InvalidSubcommand] {
        if let Some(ContextValue::String(given)) = error.get(kind) {
            error.insert(kind, ContextValue::String(one_line(given)));
        }
    }
    error
}

async fn dispatch(command: Command) -> Done {
    match command {
        Command::Run(flags) => run::run(*flags).await,
        Command::Demo(args) => demo::run(args).await,
        Command::Scan(args) => scan::run(*args).await,
        Command::Read(args) => read::run(*args).await,
        Command::Check(flags) => check::run(&flags),
        Command::Simulate(args) => simulate::run(args).await,
        Command::Mapping(command) => mapping::run(command),
        Command::Broker(flags) => check::print_broker(&flags),
        Command::Health => run::health(),
        Command::Forget(args) => run::forget(*args).await,
        Command::Completions { shell } => manual::print_completions(Cli::command(), shell),
        Command::ManPages { folder } => manual::write_man_pages(Cli::command(), &folder),
    }
}

/// One thread is plenty for a wire this slow, and keeps the process small.
fn in_runtime(work: impl Future<Output = Done>) -> Done {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| Failure::Failed(format!("can't start: {error}")))?;
    let done = tokio::task::LocalSet::new().block_on(&runtime, work);
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    done
}

fn catch(kind: SignalKind) -> Result<Signal, Failure> {
    signal(kind).map_err(|error| Failure::Failed(format!("can't catch signals: {error}")))
}

/// Ends at SIGTERM or Ctrl-C. Both are caught from this call on, which process 1 depends on.
fn stop_signal() -> Result<impl Future<Output = ()>, Failure> {
    let (mut terminate, mut interrupt) = (catch(SignalKind::terminate())?, catch(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
