//! The log, on standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, OnceLock, mpsc};
use std::time::Duration;

use tracing::{Level, warn};
use tracing_appender::non_blocking::{NonBlocking, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::prelude::*;

use crate::text::one_line;
use crate::ups::STATE_LOG;

/// The number of lines that can wait for a reader that has stopped. Further lines are dropped.
const MAX_WAITING_LINES: usize = 1024;
/// How long a reader that has stopped may delay the exit.
const FLUSH_TIMEOUT: Duration = Duration::from_millis(300);

/// A service logs through a queue and a thread, so that a full pipe or a paused terminal can't stop the polling.
static QUEUE: OnceLock<NonBlocking> = OnceLock::new();
static QUEUE_GUARD: Mutex<Option<WorkerGuard>> = Mutex::new(None);

pub fn start(level: Level, is_service: bool) {
    if is_service && let Ok(mut slot) = QUEUE_GUARD.lock() {
        let (queue, guard) =
            NonBlockingBuilder::default().buffered_lines_limit(MAX_WAITING_LINES).finish(Sink::default());
        QUEUE.get_or_init(|| queue);
        *slot = Some(guard);
    }
    let format = tracing_subscriber::fmt::layer().with_writer(writer).with_target(false).log_internal_errors(false);
    let format = format.with_ansi(io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none());
    // Names come from users' files and from devices. A line break in one must not forge a log line.
    let format = format.fmt_fields(debug_fn(|line, field, value| {
        let text = one_line(&format!("{value:?}"));
        if field.name() == "message" { line.write_str(&text) } else { write!(line, "{field}={text}") }
    }));
    // Other commands print the UPS's state as their result.
    let state_level = if is_service { level } else { Level::ERROR };
    // Other crates' lines are left out, because they could contain a password.
    let targets = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level).with_target(STATE_LOG, state_level);
    tracing_subscriber::registry().with(format).with(targets).init();
}

/// Standard error, through the queue if there is one. Write each line in one call.
pub fn writer() -> Box<dyn Write> {
    match QUEUE.get() {
        Some(queue) => Box::new(queue.clone()),
        None => Box::new(io::stderr()),
    }
}

/// Writes the waiting lines. Call this before the exit.
pub fn flush() {
    let Some(guard) = QUEUE_GUARD.lock().ok().and_then(|mut slot| slot.take()) else { return };
    // Dropping the guard flushes. If the queue is full it prints to standard output, which may be blocked too.
    let (done, wait) = mpsc::channel::<()>();
    let _may_fail_at_exit = std::thread::Builder::new().spawn(move || drop((guard, done)));
    let _flushed_or_timed_out = wait.recv_timeout(FLUSH_TIMEOUT);
}

/// Standard error at the end of the queue. Reports dropped lines whenever the queue has been emptied.
#[derive(Default)]
struct Sink {
    reported_drops: usize,
}

impl Write for Sink {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        io::stderr().write(line)
    }

    fn flush(&mut self) -> io::Result<()> {
        let total = QUEUE.get().map_or(0, |queue| queue.error_counter().dropped_lines());
        let dropped = total - std::mem::replace(&mut self.reported_drops, total);
        if dropped > 0 {
            warn!("{dropped} log lines were dropped, since standard error was not being read");
        }
        Ok(())
    }
}
