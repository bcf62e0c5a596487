//! `notify-test`: sends one message to each target, and prints what each has answered.

use std::sync::Arc;

use tokio::task::spawn_blocking;

use super::loading::raw_config;
use super::{CliResult, Failure, output};
use crate::config::flags;
use crate::outputs::notify::send_test;
use crate::text::one_line;

const NO_TARGET: &str = "there is no target to send to; add `notify` to the configuration, or give --ntfy URL";

pub async fn run(flags: &flags::Bridge) -> CliResult {
    let raw = raw_config(flags)?;
    if raw.spec.targets().is_empty() {
        return Err(Failure::Usage(NO_TARGET.into()));
    }
    let config = raw.check_for_run()?.with_warnings_logged();
    let Some((notify, ups)) = config.notify.zip(config.upss.first()) else {
        return Err(Failure::Usage(NO_TARGET.into()));
    };
    // All are tried at once, so that one that hangs delays no other.
    let start = |target: &Arc<_>| {
        let (target, ups) = (Arc::clone(target), ups.clone());
        spawn_blocking(move || send_test(target, &ups))
    };
    let tries: Vec<_> = notify.targets.iter().map(start).collect();
    let mut failures = 0;
    for (target, outcome) in notify.targets.iter().zip(tries) {
        let outcome = outcome.await.map_err(Failure::failed)?;
        failures += usize::from(outcome.is_err());
        let words =
            outcome.map_or_else(|cause| format!("FAILED: {cause}"), |answer| format!("sent; it answered {answer}"));
        output::print(&one_line(&format!("{}: {words}", target.label())))?;
    }
    match failures {
        0 => Ok(()),
        _ => Err(Failure::Failed(format!("{failures} of {} targets did not take the message", notify.targets.len()))),
    }
}
