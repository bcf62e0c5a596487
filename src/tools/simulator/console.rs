//! Reads directives for the simulator from standard input.

use std::cell::RefCell;
use std::io::{BufRead, IsTerminal, Read};
use std::time::Duration;

use tokio::sync::mpsc;
use tracing::{info, warn};

use super::SimulatedUps;

const MAX_LINE_BYTES: u64 = 1024;

/// Never returns, even at the end of the input: a simulator in a container has no input, and must keep running.
pub async fn read_directives(ups: Option<&RefCell<SimulatedUps>>) {
    let Some(ups) = ups else { return std::future::pending().await };
    let (sender, mut lines) = mpsc::channel(16);
    std::thread::spawn(move || while next_line().is_some_and(|line| sender.blocking_send(line).is_ok()) {});
    while let Some(line) = lines.recv().await {
        match ups.borrow_mut().apply_directive(&line) {
            Ok(()) => info!("now: {line}"),
            Err(cause) => warn!("{cause}"),
        }
    }
    std::future::pending().await
}

fn next_line() -> Option<String> {
    let input = std::io::stdin();
    // Wait to be in the foreground, because a background process that reads its terminal is suspended.
    while input.is_terminal()
        && rustix::termios::tcgetpgrp(&input).is_ok_and(|group| group != rustix::process::getpgrp())
    {
        std::thread::sleep(Duration::from_millis(500));
    }
    let mut line = Vec::new();
    input.lock().take(MAX_LINE_BYTES).read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
    Some(String::from_utf8_lossy(&line).trim().into())
}
