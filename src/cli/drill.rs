//! `drill`: prints the running bridge's plan for the servers, and rehearses it by really stopping one.

use std::io::{BufRead, Read, Write};
use std::path::PathBuf;

use super::status::{NO_ANSWER, OTHER_USER, WantedBridge, server_table};
use super::{CliResult, Failure, output};
use crate::bridge::drill::{self, Involved, Request, Response, RunningPlan};
use crate::bridge::local_socket::Slot;
use crate::text::{list_in_words, one_line};

#[derive(clap::Args)]
pub struct Args {
    /// The configuration of the bridge, if several are running
    #[arg(long, short, env = "UPSBRIDGE_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Really shut this server down, after those in its `after`, and then wake them
    #[arg(long, value_name = "NAME")]
    stop: Option<String>,
    /// Don't ask before stopping
    #[arg(long, requires = "stop")]
    yes: bool,
}

pub fn run(args: Args) -> CliResult {
    let (bridge, plan) = find_bridge(&WantedBridge::new(args.config.as_deref())?)?;
    let Some(server) = args.stop else {
        let lines: String = plan.lines.iter().map(|line| one_line(line) + "\n").collect();
        let hint = "`upsbridge drill --stop NAME` really shuts one down, and wakes it again.";
        return output::print(&format!("{lines}\nThe servers now:\n{}\n{hint}", server_table(&plan.servers)));
    };
    let involved = ask(bridge, &Request::Check { server: server.clone() })?;
    output::print(&consequences(&involved))?;
    if !args.yes && !is_confirmed() {
        return Err(Failure::Failed("nothing was stopped; answer `yes`, or give --yes".into()));
    }
    ask(bridge, &Request::Start { server, agreed: involved })?;
    output::print("The drill has begun. Follow it with `upsbridge status`, or on the status page.")
}

fn find_bridge(wanted: &WantedBridge) -> Result<(Slot, RunningPlan), Failure> {
    let (mut bridges, mut obstacle) = (Vec::new(), None);
    for (slot, response) in drill::ask_all() {
        match response {
            Some(Response::Plan(plan)) if wanted.matches(plan.config_file.as_deref()) => bridges.push((slot, plan)),
            Some(Response::Plan(_)) => {}
            Some(Response::Denied) => obstacle = Some(OTHER_USER),
            _ => obstacle = obstacle.or(Some(NO_ANSWER)),
        }
    }
    let is_any_running = !bridges.is_empty();
    bridges.retain(|(_, plan)| !plan.servers.is_empty());
    match (bridges.pop(), obstacle) {
        (Some(only), _) if bridges.is_empty() => Ok(only),
        (Some(_), _) => Err(Failure::Usage("several bridges have servers; name one with --config".into())),
        (None, _) if is_any_running => Err(Failure::failed("the bridge has no `servers`; add them, and reload it")),
        (None, Some(obstacle)) => Err(Failure::failed(obstacle)),
        (None, None) => Err(Failure::Failed(wanted.not_running() + ", or print the plan with `upsbridge check`")),
    }
}

fn ask(bridge: Slot, request: &Request) -> Result<Vec<Involved>, Failure> {
    match drill::ask(bridge, request) {
        Some(Response::Involved(involved)) => Ok(involved),
        Some(Response::Refused(cause)) => Err(Failure::Failed(cause)),
        _ => Err(Failure::failed("the bridge did not answer; see `upsbridge status` before you try again")),
    }
}

fn consequences(involved: &[Involved]) -> String {
    let names: Vec<&str> = involved.iter().map(|server| server.name.as_str()).collect();
    let order = if names.len() > 1 { ", in that order" } else { "" };
    let mut text = format!("This really shuts down {}{order}.", list_in_words(&names));
    let left_off: Vec<&str> = involved.iter().filter(|it| !it.can_be_woken).map(|it| it.name.as_str()).collect();
    if left_off.len() < names.len() {
        text += " The bridge then wakes what it can, as after an outage.";
    }
    if !left_off.is_empty() {
        let them = if left_off.len() == 1 { "it" } else { "them" };
        text +=
            &format!("\n{} can't be woken, and will stay off until you switch {them} on.", list_in_words(&left_off));
    }
    text.extend(involved.iter().flat_map(|server| &server.warnings).map(|warning| format!("\n{warning}")));
    text
}

fn is_confirmed() -> bool {
    let mut stdout = std::io::stdout();
    let _nobody_is_reading = write!(stdout, "Go ahead? [y/N] ").and_then(|()| stdout.flush());
    let mut answer = String::new();
    let _no_answer_is_a_no = std::io::stdin().lock().take(64).read_line(&mut answer);
    ["y", "yes"].iter().any(|word| word.eq_ignore_ascii_case(answer.trim()))
}
