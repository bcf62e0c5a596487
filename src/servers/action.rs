//! What the planner asks its caller to do.

use std::sync::Arc;
use std::time::Duration;

use super::plan::WakeOnLan;
use crate::ups::{ServerEvent, ServerTask};

#[derive(Clone, Debug)]
pub enum Action {
    /// Add the event to each of these UPSs, which are given by id.
    Announce { upss: Vec<Arc<str>>, event: ServerEvent },
    /// Run the command, and pass its outcome to `Planner::finish_command`.
    Run(CommandRun),
    /// Send the packet, and pass any error to `Planner::note_packet_failure`.
    SendPacket { server: Arc<str>, target: WakeOnLan },
}

#[derive(Clone, Debug)]
pub struct CommandRun {
    pub server: Arc<str>,
    pub task: ServerTask,
    /// The program and its arguments.
    pub words: Arc<[String]>,
    /// Why the server was told to stop, as in `battery_low`.
    pub reason: &'static str,
    pub time_limit: Duration,
    /// Which stop of this server the run belongs to. A command may outlast its stop.
    pub(super) stop_number: u64,
}
