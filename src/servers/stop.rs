//! One stop of one server: from being told, through the wait for safe power, to the end of its waking.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::action::{Action, CommandRun};
use super::due::Obstacle;
use super::plan::ServerSettings;
use crate::backoff::Backoff;
use crate::ups::{ServerEvent, ServerTask, StopCause};

/// Wake packets repeat for this long, because a switch may still be booting, or the server still halting.
const WAKING_TIME: Duration = Duration::from_secs(600);
const PACKET_PERIOD: Duration = Duration::from_secs(5);
/// A server with no new login is taken to be up this long after it could wake.
const BOOT_TIME: Duration = Duration::from_secs(120);
/// A `stop_command` may run for the server's `takes`, if that is longer.
const COMMAND_TIME_LIMIT: Duration = Duration::from_secs(30);
const STOP_RETRIES: Backoff = Backoff { first: Duration::from_secs(2), max: Duration::from_secs(15) };
const WAKE_RETRIES: Backoff = Backoff { first: Duration::from_secs(2), max: Duration::from_secs(60) };

#[derive(Clone, Debug, PartialEq)]
pub enum Stage {
    Told,
    Stopped(Obstacle),
    Waking { since: Instant },
}

pub struct Stop {
    pub number: u64,
    pub told_at: Instant,
    /// The last time that the order has reached the server, by a `stop_command` that succeeded or at a new login.
    pub halting_since: Instant,
    pub cause: StopCause,
    pub stage: Stage,
    pub stop_command: Tries,
    stop_command_started: Instant,
    pub wake_command: Tries,
    packets: Tries,
    has_announced_waking: bool,
}

/// The tries of one task, which is repeated until it succeeds.
#[derive(Default)]
pub struct Tries {
    pub has_succeeded: bool,
    is_running: bool,
    next_at: Option<Instant>,
    failures: u32,
    last_failure: Option<String>,
}

impl Tries {
    fn is_due(&self, now: Instant) -> bool {
        !self.has_succeeded && !self.is_running && self.next_at.is_none_or(|time| now >= time)
    }
}

impl Stop {
    pub fn new(number: u64, cause: StopCause, told_at: Instant) -> Self {
        let (stop_command, wake_command, packets) = Default::default();
        let stage = Stage::Told;
        Self {
            number,
            told_at,
            halting_since: told_at,
            cause,
            stage,
            stop_command,
            stop_command_started: told_at,
            wake_command,
            packets,
            has_announced_waking: false,
        }
    }

    /// Whether the server has had the time that it needs to stop.
    pub fn has_had_time(&self, server: &ServerSettings, now: Instant) -> bool {
        now >= self.told_at + server.takes
    }

    /// Whether the server is off, even if the order reached it late. A host that is still halting can't be woken.
    pub fn has_halted(&self, server: &ServerSettings, now: Instant) -> bool {
        now >= self.halting_since + server.takes
    }

    /// Whether the servers in this one's `after` must still wait with their waking.
    pub fn holds_others_back(&self, now: Instant) -> bool {
        !matches!(self.stage, Stage::Waking { since } if now >= since + BOOT_TIME)
    }

    pub fn run_stop_command(&mut self, server: &ServerSettings, now: Instant) -> Option<Action> {
        let words = server.stop_command.as_ref().filter(|_| self.stop_command.is_due(now))?;
        (self.stop_command.is_running, self.stop_command_started) = (true, now);
        Some(self.run(server, ServerTask::StopCommand, words, server.takes.max(COMMAND_TIME_LIMIT)))
    }

    /// Call this while the server may wake. Returns whether the bridge has done all that it can.
    pub fn wake(&mut self, server: &ServerSettings, actions: &mut Vec<Action>, now: Instant) -> bool {
        let since = if let Stage::Waking { since } = self.stage { since } else { now };
        self.stage = Stage::Waking { since };
        if server.can_be_woken() && !std::mem::replace(&mut self.has_announced_waking, true) {
            actions.push(self.announce(ServerEvent::Waking { server: server.name.clone() }));
        }
        let is_time_up = now >= since + WAKING_TIME;
        if let Some(target) = server.wake.on_lan
            && self.packets.is_due(now)
            && !is_time_up
        {
            self.packets.next_at = Some(now + PACKET_PERIOD);
            actions.push(Action::SendPacket { server: server.name.clone(), target });
        }
        let Some(words) = &server.wake_command else { return is_time_up };
        // The command runs only until it succeeds, so a late `stop_command` must not come after it.
        if self.wake_command.is_due(now) && !self.stop_command.is_running {
            self.wake_command.is_running = true;
            actions.push(self.run(server, ServerTask::WakeCommand, words, COMMAND_TIME_LIMIT));
        }
        self.wake_command.has_succeeded
            && if server.wake.on_lan.is_some() { is_time_up } else { now >= since + BOOT_TIME }
    }

    /// Records how a try has ended. Returns whether that is news, which a repeat of the same failure is not.
    pub fn finish(&mut self, task: ServerTask, failure: Option<&str>, now: Instant) -> bool {
        if task == ServerTask::StopCommand && failure.is_none() {
            self.halting_since = self.halting_since.max(self.stop_command_started);
        }
        let (tries, backoff) = match task {
            ServerTask::StopCommand => (&mut self.stop_command, Some(STOP_RETRIES)),
            ServerTask::WakeCommand => (&mut self.wake_command, Some(WAKE_RETRIES)),
            ServerTask::WakePacket => (&mut self.packets, None),
        };
        (tries.is_running, tries.has_succeeded) = (false, failure.is_none());
        if let Some(backoff) = backoff {
            tries.next_at = Some(now + backoff.delay(tries.failures));
        }
        tries.failures = tries.failures.saturating_add(1);
        let before = std::mem::replace(&mut tries.last_failure, failure.map(String::from));
        failure.is_none() || failure != before.as_deref()
    }

    /// A command whose last try has failed. If that is the `stop_command`, the server may never have stopped.
    pub fn failure(&self) -> Option<(ServerTask, String)> {
        let of = |task, tries: &Tries| Some((task, tries.last_failure.clone()?));
        of(ServerTask::WakeCommand, &self.wake_command).or_else(|| of(ServerTask::StopCommand, &self.stop_command))
    }

    /// All events of a stop go to the UPSs that caused it, so that their outage reports have the whole story.
    pub fn announce(&self, event: ServerEvent) -> Action {
        Action::Announce { upss: self.cause.upss.clone(), event }
    }

    fn run(&self, server: &ServerSettings, task: ServerTask, words: &Arc<[String]>, time_limit: Duration) -> Action {
        let (server, words, reason) = (server.name.clone(), words.clone(), self.cause.keyword());
        Action::Run(CommandRun { server, task, words, reason, time_limit, stop_number: self.number })
    }
}
