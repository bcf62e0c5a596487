//! Runs a `stop_command` or `wake_command`, with no shell and a time limit.

use std::io::ErrorKind;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::{Child, Command};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use crate::servers::CommandRun;
use crate::text::duration_in_words;

/// The variables that start like this are the bridge's own, and some hold its passwords.
const PRIVATE_VARIABLES: [&str; 5] = ["UPSBRIDGE_", "NOTIFY_SOCKET", "WATCHDOG_", "SUPERVISOR_TOKEN", "HASSIO_TOKEN"];

/// A command that is given up is killed with its children, such as the `ssh` that a script waits for.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // A child that has ended has no id, so whatever it has left in the background stays.
        if let Some(group) = self.0.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)) {
            let _has_just_ended = kill_process_group(group, Signal::KILL);
        }
    }
}

/// The error continues "the command ...". It never has the arguments, which may hold a password.
pub async fn run(run: &CommandRun) -> Result<(), String> {
    let Some((program, arguments)) = run.words.split_first() else { return Err("is empty".into()) };
    let mut command = Command::new(program);
    // The command inherits stderr, so that its errors reach the bridge's log.
    command.args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).process_group(0);
    for (name, _) in std::env::vars_os() {
        if PRIVATE_VARIABLES.iter().any(|prefix| name.as_encoded_bytes().starts_with(prefix.as_bytes())) {
            command.env_remove(name);
        }
    }
    command.env("UPSBRIDGE_SERVER", &*run.server).env("UPSBRIDGE_REASON", run.reason);

    let finish = async {
        // Starting a program reads it from a disk, which may hang.
        let mut running = spawn_blocking(move || command.spawn().map(Running)).await??;
        running.0.wait().await
    };
    match timeout(run.time_limit, finish).await {
        Ok(Ok(status)) if status.success() => Ok(()),
        Ok(Ok(status)) => Err(match status.code() {
            Some(code) => format!("failed with exit status {code}"),
            None => format!("failed: it was ended by signal {}", status.signal().unwrap_or_default()),
        }),
        // The system says the same if the program exists, but the interpreter in its first line does not.
        Ok(Err(error)) if error.kind() == ErrorKind::NotFound => Err(format!(
            "failed: {program} can't be started: {error}; if it is a script, check its #! line and its line ends"
        )),
        Ok(Err(error)) => Err(format!("failed: {program} can't be started: {error}")),
        Err(_) => Err(format!("failed: it timed out after {}, and was killed", duration_in_words(run.time_limit))),
    }
}
