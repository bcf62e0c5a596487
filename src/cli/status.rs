//! `status`: prints what the running bridge sees now.

use std::path::{Path, PathBuf};

use jiff::tz::TimeZone;

use super::{CliResult, Failure, output};
use crate::bridge::status::{self, BridgeStatus, Response, ServerLine, UpsStatus};
use crate::handle::TargetHealth;
use crate::text::one_line;
use crate::ups::history::OutageReport;

#[derive(clap::Args)]
pub struct Args {
    /// Show only the bridge that runs on this configuration [default: every bridge here]
    #[arg(long, short, env = "UPSBRIDGE_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
}

pub(super) const OTHER_USER: &str = "a bridge runs as another user; run this command with sudo";
pub(super) const NO_ANSWER: &str = "a bridge runs, but does not answer; restart it";

/// The configuration file that picks one of the running bridges, if the user gave one.
pub(super) struct WantedBridge(Option<PathBuf>);

impl WantedBridge {
    pub fn new(config: Option<&Path>) -> Result<Self, Failure> {
        let resolve = |file: &Path| {
            file.canonicalize().or_else(|error| match error.kind() {
                // The service's folder may be closed to this user.
                std::io::ErrorKind::PermissionDenied => Ok(file.into()),
                _ => Err(Failure::Usage(format!("{}: {error}", file.display()))),
            })
        };
        config.map(resolve).transpose().map(Self)
    }

    pub fn matches(&self, config_file: Option<&str>) -> bool {
        self.0.is_none() || config_file.map(Path::new) == self.0.as_deref()
    }

    pub fn not_running(&self) -> String {
        let on_file = self.0.as_ref().map(|file| format!(" on {}", file.display())).unwrap_or_default();
        format!("no bridge is running here{on_file}; start one with `upsbridge run`")
    }
}

pub fn run(args: &Args) -> CliResult {
    let wanted = WantedBridge::new(args.config.as_deref())?;
    let (mut texts, mut obstacle) = (Vec::new(), None);
    for response in status::ask_all() {
        match response {
            Some(Response::Status(bridge)) => {
                if wanted.matches(bridge.config_file.as_deref()) {
                    texts.push(describe_bridge(&bridge));
                }
            }
            Some(Response::Denied) => obstacle = Some(OTHER_USER),
            None => obstacle = obstacle.or(Some(NO_ANSWER)),
        }
    }
    if texts.is_empty() {
        return Err(Failure::Failed(obstacle.map_or(wanted.not_running(), String::from)));
    }
    if let (Some(obstacle), None) = (obstacle, &args.config) {
        output::note(&format!("Not shown: {obstacle}."));
    }
    output::print(&texts.join("\n"))
}

pub(super) fn server_table(servers: &[ServerLine]) -> String {
    let row = |server: &ServerLine| {
        let addresses: Vec<String> = server.clients.iter().map(ToString::to_string).collect();
        let clients =
            if addresses.is_empty() { "no client".into() } else { format!("connected from {}", addresses.join(", ")) };
        [server.name.clone(), server.state.clone(), clients, server.text.clone()]
    };
    output::table(&servers.iter().map(row).collect::<Vec<_>>(), "  ")
}

fn describe_bridge(bridge: &BridgeStatus) -> String {
    let mut text: String = bridge.upss.iter().map(|ups| describe_ups(ups) + "\n").collect();
    if !bridge.servers.is_empty() {
        text += &format!("Servers\n{}\n", server_table(&bridge.servers));
    }
    if !bridge.targets.is_empty() {
        let rows: Vec<_> =
            bridge.targets.iter().map(|target| [target.label.clone(), describe_target(target)]).collect();
        text += &format!("Messages\n{}\n", output::table(&rows, "  "));
    }
    match (&bridge.history_problem, &bridge.history_file) {
        (Some(problem), _) => text += &format!("Warning: {}.\n", one_line(problem)),
        (None, Some(file)) => text += &format!("The history is kept in {}.\n", one_line(file)),
        (None, None) => {}
    }
    text
}

fn describe_target(target: &TargetHealth) -> String {
    let counts = format!("{} sent, {} waiting, {} dropped", target.sent, target.waiting, target.dropped);
    target.problem.as_ref().map(|problem| format!("{counts}; failing: {problem}")).unwrap_or(counts)
}

fn describe_ups(ups: &UpsStatus) -> String {
    let name = if ups.name == ups.id { ups.id.clone() } else { format!("{} ({})", ups.name, ups.id) };
    let mut rows: Vec<[String; 2]> = Vec::new();
    rows.extend(ups.stop_notice.clone().map(|notice| ["Shutdown".into(), notice]));
    rows.extend(ups.offline_reason.clone().map(|reason| ["Offline".into(), reason]));
    rows.extend(ups.alarms.iter().map(|alarm| ["Alarm".into(), alarm.clone()]));
    rows.extend(ups.values.iter().cloned().map(<[String; 2]>::from));
    if let Some(outage) = ups.outage.clone().and_then(|json| serde_json::from_value::<OutageReport>(json).ok()) {
        rows.push(["Outage".into(), outage.text(&TimeZone::system(), ups.offline_reason.is_none())]);
    }
    format!("{}\n{}", one_line(&format!("{name}: {}", ups.summary)), output::table(&rows, "  "))
}
