//! `setup`: a dialogue in the terminal that leads from unknown cables to a configuration.
//!
//! `upss` finds the UPSs and has the user name them. `wishes` asks for the outputs, with `servers` for the largest of
//! them, and tries each. The answers collect in a `draft`, which is only in memory until `files` saves it at the very
//! end. So Ctrl-C leaves nothing behind.

mod draft;
mod files;
mod next_steps;
mod prompt;
mod servers;
mod upss;
mod wishes;

use std::path::PathBuf;

use self::draft::Draft;
use self::prompt::Terminal;
use super::{CliResult, Failure, check, output, stop_signal};
use crate::config::RawConfig;
use crate::ups::Device;

#[derive(clap::Args)]
#[command(after_help = "Setup only reads from a UPS, and saves nothing before its last question.")]
pub struct Args {
    /// The file to suggest [default: /etc/upsbridge/config.yaml if that folder is writable, else upsbridge.yaml]
    #[arg(long, short, env = "UPSBRIDGE_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Scan this serial port or gateway instead of asking; repeat it for several
    #[arg(long)]
    device: Vec<Device>,
}

pub async fn run(args: Args) -> CliResult {
    let terminal = Terminal::open()?;
    let stop = stop_signal()?;
    let saved = tokio::select! {
        biased;
        () = stop => Err(prompt::stopped()),
        saved = dialogue(args) => saved,
    };
    terminal.restore();
    let (path, draft) = saved?;
    let config = RawConfig::from_file(&path)?.check()?.with_warnings_logged();
    output::print(&format!("\n{}{}", check::report(&config, false), next_steps::describe(&draft, &path)))
}

/// Returns the file that it has saved.
async fn dialogue(args: Args) -> Result<(PathBuf, Draft), Failure> {
    output::notes(
        "This finds your UPSs, and writes a configuration for them. It only reads from a UPS.\n\
         Nothing is saved before the last question, so Ctrl-C is safe at any time.",
    );
    let suggested = args.config.unwrap_or_else(files::usual_path);
    let mut draft = Draft { upss: upss::find(args.device).await?, ..Draft::default() };
    wishes::ask(&mut draft).await?;
    let path = files::ask_and_save(&draft, suggested).await?;
    Ok((path, draft))
}
