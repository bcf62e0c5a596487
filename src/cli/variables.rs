//! The environment's `UPSBRIDGE_` variables, besides what they set.

use tracing::warn;

use crate::text::{excerpt, nearest};

const PREFIX: &str = "UPSBRIDGE_";

/// Compose files and unit files set a variable to nothing when they mean to leave it out.
pub fn ignore_empty(command: clap::Command) -> clap::Command {
    let is_empty = |arg: &clap::Arg| arg.get_env().and_then(std::env::var_os).is_some_and(|value| value.is_empty());
    // But an empty list of commands is the careful choice, and must not turn into the default.
    command
        .mut_args(|arg| if is_empty(&arg) && arg.get_id() != "commands" { arg.env(None) } else { arg })
        .mut_subcommands(ignore_empty)
}

/// No refusal, since Kubernetes sets such names for any service that is called upsbridge.
pub fn warn_of_unknown(program: &clap::Command, called: &str) {
    // A shell may hold a bridge's variables while it runs the other commands.
    let is_bridge = ["run", "check"].contains(&called);
    let commands = program.get_subcommands().filter(|command| !is_bridge || command.get_name() == called);
    let arguments = commands.chain([program]).flat_map(clap::Command::get_arguments);
    let known: Vec<&str> =
        arguments.filter_map(|argument| argument.get_env()?.to_str()?.strip_prefix(PREFIX)).collect();
    for (name, _) in std::env::vars_os() {
        let name = name.to_string_lossy();
        if name.strip_prefix(PREFIX).is_some_and(|rest| known.contains(&rest)) {
            continue;
        }
        let capitals = name.trim().to_ascii_uppercase().replace('-', "_").replacen("UPS_BRIDGE", "UPSBRIDGE", 1);
        if let Some(meant) = capitals.strip_prefix(PREFIX).and_then(|rest| nearest(rest, known.iter().copied())) {
            warn!("the variable {} is not used; the nearest that is known is {PREFIX}{meant}", excerpt(&name));
        }
    }
}
