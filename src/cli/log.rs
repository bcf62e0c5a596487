//! The log, on standard error.

use std::io::{IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use tracing::{Level, warn};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::prelude::*;

use crate::text::one_line;
use crate::ups::{OFFLINE_LOG, VERDICT_LOG};

/// So many lines, or bytes, wait for a reader that has stopped. Further lines are dropped.
const MAX_WAITING_LINES: usize = 1024;
const MAX_WAITING_BYTES: usize = 1 << 20;
/// How long such a reader may hold up the exit.
const MAX_FLUSH: Duration = Duration::from_millis(300);
const STACK_BYTES: usize = 256 << 10;

static QUEUE: OnceLock<SyncSender<Vec<u8>>> = OnceLock::new();
static WAITING_BYTES: AtomicUsize = AtomicUsize::new(0);
static DROPPED: AtomicUsize = AtomicUsize::new(0);

/// A service writes from a thread of its own, so that a full pipe or a paused terminal can't stop it.
pub fn start(level: Level, is_service: bool) {
    let (sender, lines) = sync_channel(if is_service { MAX_WAITING_LINES } else { 0 });
    if is_service && std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || write_all(&lines)).is_ok() {
        QUEUE.get_or_init(|| sender);
    }
    let format = tracing_subscriber::fmt::layer().with_writer(|| Stderr).with_target(false).log_internal_errors(false);
    let format = format.with_ansi(std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none());
    // Names come from users' files and from devices, and must not pass for lines of ours.
    let format = format.fmt_fields(debug_fn(|line, field, value| {
        let text = one_line(&format!("{value:?}"));
        if field.name() == "message" { line.write_str(&text) } else { write!(line, "{field}={text}") }
    }));
    // A single reading prints its verdict, or why it has none, and has no changes of either to log.
    let of_changes = if is_service { level } else { Level::ERROR };
    let ours = [(env!("CARGO_CRATE_NAME"), level), (VERDICT_LOG, of_changes), (OFFLINE_LOG, of_changes)];
    // Other crates' lines could hold what they were given, such as a password.
    tracing_subscriber::registry().with(format).with(Targets::new().with_targets(ours)).init();
}

/// Behind the lines that are waiting, if any are.
pub fn write_line(line: &[u8]) {
    let Some(queue) = QUEUE.get() else { return write_now(line) };
    let has_room = WAITING_BYTES.fetch_add(line.len(), Ordering::Relaxed) < MAX_WAITING_BYTES;
    if !has_room || queue.try_send(line.into()).is_err() {
        WAITING_BYTES.fetch_sub(line.len(), Ordering::Relaxed);
        DROPPED.fetch_add(1, Ordering::Relaxed);
    }
}

/// To be called before the exit.
pub fn flush() {
    let limit = Instant::now() + MAX_FLUSH;
    while WAITING_BYTES.load(Ordering::Relaxed) > 0 && Instant::now() < limit {
        std::thread::sleep(Duration::from_millis(1));
    }
}

fn write_all(lines: &Receiver<Vec<u8>>) {
    for line in lines {
        write_now(&line);
        let has_caught_up = WAITING_BYTES.load(Ordering::Relaxed) == line.len();
        if let dropped @ 1.. = if has_caught_up { DROPPED.swap(0, Ordering::Relaxed) } else { 0 } {
            warn!("{dropped} log lines were dropped, since standard error was not being read");
        }
        WAITING_BYTES.fetch_sub(line.len(), Ordering::Relaxed);
    }
}

fn write_now(line: &[u8]) {
    let _nowhere_left_to_say_so = std::io::stderr().write_all(line);
}

/// The formatter hands each line over in one piece.
struct Stderr;

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        write_line(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
