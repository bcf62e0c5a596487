//! The command line.
//!
//! [`main`] parses the flags and variables into a `Command`, starts the log and the runtime, and dispatches to the
//! subcommand's module. Each prints through `output`, and returns a `Failure` that decides the exit status.

mod check;
mod demo;
mod drill;
mod forget;
mod history;
mod import;
mod loading;
mod log;
mod manual;
mod mapping;
mod notify_test;
mod output;
mod read;
mod run;
mod scan;
mod scanning;
mod setup;
mod simulate;
mod status;
mod stored;
mod variables;

use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tracing::Level;

use crate::config::flags;
use crate::text::{InputError, one_line};

/// Reads an industrial UPS over Modbus, and serves it to MQTT, Home Assistant, NUT, SNMP and HTTP.
#[derive(Parser)]
#[command(
    name = "upsbridge",
    version,
    after_help = "To begin: upsbridge setup\nTo see it work with no UPS: upsbridge demo"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The log level: error, warn, info, debug, or trace, which shows each frame in hex
    #[arg(long, global = true, env = "UPSBRIDGE_LOG", value_name = "LEVEL", display_order = 900)]
    log: Option<Level>,
}

#[derive(Subcommand)]
enum Command {
    /// Find the UPSs, ask what you want, and write a configuration
    Setup(setup::Args),
    /// Run the bridge, from a file or from flags; SIGHUP reloads
    Run(Box<flags::Bridge>),
    /// Run the bridge against a simulated UPS, and show what it publishes
    Demo(demo::Args),
    /// Find a UPS's line settings and mapping, and print a configuration
    Scan(Box<scan::Args>),
    /// Read all of a UPS's values once and print them; needs no broker
    Read(Box<read::Args>),
    /// Check a configuration and its mappings; needs no UPS or broker
    Check(Box<flags::Bridge>),
    /// Run only a simulated UPS, which any Modbus master can read
    Simulate(simulate::Args),
    /// List, show and import mappings
    #[command(subcommand)]
    Mapping(mapping::Command),
    /// Show what the running bridge sees now
    Status(status::Args),
    /// Print the running bridge's plan for the servers, or rehearse it
    Drill(drill::Args),
    /// Send one message to each target under `notify`, and show what each answers
    NotifyTest(Box<flags::Bridge>),
    /// Print the timeline of outages, alarms and commands, whether or not the bridge runs
    History(history::Args),
    /// Exit with 0 if the bridge on this machine or in this container is alive and polling
    Health,
    /// Clear a UPS's retained topics and its Home Assistant device
    Forget(Box<forget::Args>),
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
    /// A failure at run time: status 1.
    #[error("{}", one_line(.0))]
    Failed(String),
    /// A wrong flag or file: status 2.
    #[error("{}", one_line(.0))]
    Usage(String),
    /// `scan` found no usable UPS: status 1. The text has several lines, and any input in it is already escaped.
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
        Self::Usage(error.to_string())
    }
}

type CliResult = Result<(), Failure>;

/// The program's entry point.
pub fn main() -> ExitCode {
    let matches = variables::ignore_empty(Cli::command())
        .try_get_matches()
        .unwrap_or_else(|error| with_input_escaped(error).exit());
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
            ExitCode::from(if matches!(failure, Failure::Usage(_)) { 2 } else { 1 })
        }
    };
    log::flush();
    status
}

/// Escapes control characters in the arguments that a clap error quotes.
fn with_input_escaped(mut error: clap::Error) -> clap::Error {
    for kind in [ContextKind::InvalidValue, ContextKind::InvalidArg, ContextKind::InvalidSubcommand] {
        if let Some(ContextValue::String(given)) = error.get(kind) {
            error.insert(kind, ContextValue::String(one_line(given)));
        }
    }
    error
}

async fn dispatch(command: Command) -> CliResult {
    match command {
        Command::Setup(args) => setup::run(args).await,
        Command::Run(flags) => run::run(*flags).await,
        Command::Demo(args) => demo::run(args).await,
        Command::Scan(args) => scan::run(*args).await,
        Command::Read(args) => read::run(*args).await,
        Command::Check(flags) => check::run(&flags),
        Command::Simulate(args) => simulate::run(args).await,
        Command::Mapping(command) => mapping::run(command),
        Command::Broker(flags) => check::print_broker(&flags),
        Command::Status(args) => status::run(&args),
        Command::Drill(args) => drill::run(args),
        Command::NotifyTest(flags) => notify_test::run(&flags).await,
        Command::History(args) => history::run(args),
        Command::Health => run::health(),
        Command::Forget(args) => forget::run(*args).await,
        Command::Completions { shell } => manual::print_completions(Cli::command(), shell),
        Command::ManPages { folder } => manual::write_man_pages(Cli::command(), &folder),
    }
}

/// One thread is plenty for a wire this slow, and keeps the process small.
fn in_runtime(work: impl Future<Output = CliResult>) -> CliResult {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| Failure::Failed(format!("can't start: {error}")))?;
    let result = tokio::task::LocalSet::new().block_on(&runtime, work);
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    result
}

fn catch(kind: SignalKind) -> Result<Signal, Failure> {
    signal(kind).map_err(|error| Failure::Failed(format!("can't catch signals: {error}")))
}

/// Completes at SIGTERM or Ctrl-C. The handlers are installed at once, since PID 1 ignores signals that have none.
fn stop_signal() -> Result<impl Future<Output = ()>, Failure> {
    let (mut terminate, mut interrupt) = (catch(SignalKind::terminate())?, catch(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
