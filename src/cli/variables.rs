//! Handles `UPSBRIDGE_` environment variables that are empty or unknown. clap reads the others.

use tracing::warn;

use crate::config::flags::MisspeltVariables;
use crate::text::{excerpt, nearest};

const PREFIX: &str = "UPSBRIDGE_";
/// A name this many edits from a known one is treated as a misspelling of it.
const MAX_EDITS: usize = 2;

/// Compose files and unit files set a variable to nothing when they mean to leave it out.
pub fn ignore_empty(command: clap::Command) -> clap::Command {
    let is_empty = |arg: &clap::Arg| arg.get_env().and_then(std::env::var_os).is_some_and(|value| value.is_empty());
    // These two must not fall back to their defaults, which allow writes and leave the page open.
    let counts_if_empty = |arg: &clap::Arg| ["commands", "http_password"].contains(&arg.get_id().as_str());
    command
        .mut_args(|arg| if is_empty(&arg) && !counts_if_empty(&arg) { arg.env(None) } else { arg })
        .mut_subcommands(ignore_empty)
}

/// Warns of variables that nothing reads, and returns those that were probably meant to restrict access.
///
/// An unknown variable is never an error, since Kubernetes sets such names for any service that is called upsbridge.
pub fn check_unknown(program: &clap::Command, called: &str) -> MisspeltVariables {
    // A shell may hold a bridge's variables while it runs the other commands.
    let is_bridge = ["run", "check"].contains(&called);
    let commands = program.get_subcommands().filter(|command| !is_bridge || command.get_name() == called);
    let arguments = commands.chain([program]).flat_map(clap::Command::get_arguments);
    let known: Vec<&str> = arguments.filter_map(|argument| argument.get_env()?.to_str()).collect();
    let mut misspelt = MisspeltVariables::default();
    for (name, _) in std::env::vars_os() {
        let name = name.to_string_lossy();
        if known.contains(&&*name) {
            continue;
        }
        let capitals = name.trim().to_ascii_uppercase().replace('-', "_").replacen("UPS_BRIDGE", "UPSBRIDGE", 1);
        let is_near = |known: &&str| strsim::damerau_levenshtein(&capitals, known) <= MAX_EDITS;
        if !capitals.starts_with(PREFIX) && !known.iter().any(is_near) {
            continue;
        }
        let ending = capitals.split_once('_').map_or(&*capitals, |(_, ending)| ending);
        let meant = nearest(ending, known.iter().filter_map(|known| known.strip_prefix(PREFIX))).unwrap_or_default();
        warn!("the variable {} is not used; the closest known name is {PREFIX}{meant}", excerpt(&name));
        let mentions = |words: &[&str]| words.iter().any(|word| ending.contains(word));
        let is_page_password = mentions(&["PASS", "PWD"])
            && !mentions(&["MQTT", "BROKER", "NUT", "SNMP", "MAIL", "SMTP", "NTFY", "NOTIFY"]);
        if is_near(&"UPSBRIDGE_COMMANDS") || mentions(&["COMMAND", "CMD", "READONLY", "READ_ONLY"]) {
            misspelt.commands = Some(excerpt(&name));
        }
        if is_page_password || is_near(&"UPSBRIDGE_HTTP_PASSWORD") || is_near(&"UPSBRIDGE_HTTP_PASSWORD_FILE") {
            misspelt.http_password = Some(excerpt(&name));
        }
        if is_near(&"UPSBRIDGE_HTTP_ALLOW") || (mentions(&["ALLOW"]) && !mentions(&["SNMP"])) {
            misspelt.http_allow = Some(excerpt(&name));
        }
        if is_near(&"UPSBRIDGE_SNMP_ALLOW") || (mentions(&["ALLOW"]) && mentions(&["SNMP"])) {
            misspelt.snmp_allow = Some(excerpt(&name));
        }
    }
    misspelt
}
