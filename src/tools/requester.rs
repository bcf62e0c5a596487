//! Sends one Modbus request at a time and waits for its outcome, without mistaking a late reply for the current one.

use std::collections::HashMap;
use std::mem::replace;
use std::time::{Duration, Instant};

use super::wire::Wire;
use crate::bus::Master;
use crate::bus::PortError;
use crate::mapping::Line;
use crate::modbus::Request;
use crate::poll::{Ledger, Reply, RequestError, Risk};
use crate::ups::Counters;

/// How often to check whether an unanswered request, which blocks others of its shape, has expired from the ledger.
pub const RECHECK_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub struct RequestTiming {
    pub response_timeout: Duration,
    /// The silence that the UPS needs after a reply, and after a request that it has ignored.
    pub inter_frame_delay: Duration,
}

pub struct Requester<W> {
    pub wire: W,
    pub counters: Counters,
    /// The time from the last request's first byte to its reply or timeout.
    pub last_response_time: Duration,
    line: Line,
    master: Master,
    /// The masters for line settings used earlier. Each remembers the requests still unanswered with its settings.
    inactive_masters: HashMap<Line, Master>,
    started: Instant,
    /// When each unit's last request or reply ended.
    last_frame_end: HashMap<u8, Instant>,
    /// Nothing but an echo or a stray byte has come since the last request. Other units need no pause after those.
    was_silent: bool,
}

impl<W: Wire> Requester<W> {
    pub async fn open(mut wire: W, line: Line) -> Result<Self, PortError> {
        wire.set_line(line).await?;
        let started = wire.now();
        Ok(Self {
            master: Master::new(line, wire.device(), started),
            wire,
            counters: Counters::default(),
            last_response_time: Duration::ZERO,
            line,
            inactive_masters: HashMap::new(),
            started,
            last_frame_end: HashMap::new(),
            was_silent: false,
        })
    }

    /// Changes the line settings. If the port refuses them, call [`reopen`](Self::reopen) to go on with the last ones.
    pub async fn set_line(&mut self, line: Line) -> Result<(), PortError> {
        if line == self.line {
            return Ok(());
        }
        self.wire.set_line(line).await?;
        let new = || Master::new(line, self.wire.device(), self.started);
        let master = self.inactive_masters.remove(&line).unwrap_or_else(new);
        self.inactive_masters.insert(replace(&mut self.line, line), replace(&mut self.master, master));
        Ok(())
    }

    pub async fn reopen(&mut self) -> Result<(), PortError> {
        self.wire.set_line(self.line).await
    }

    pub fn ledger(&mut self, unit: u8) -> &Ledger {
        self.master.ledger(unit)
    }

    pub fn risk(&mut self, unit: u8, request: &Request) -> Risk {
        self.master.ledger(unit).risk(request, self.wire.now())
    }

    /// Waits without sending, and matches any late replies to their requests.
    pub async fn idle(&mut self, duration: Duration) -> Result<(), PortError> {
        let until = self.wire.now() + duration;
        while self.wire.now() < until {
            self.receive(until).await?;
        }
        Ok(())
    }

    pub async fn request(&mut self, unit: u8, request: &Request, timing: RequestTiming) -> Result<Reply, PortError> {
        while self.risk(unit, request) == Risk::Clash {
            self.idle(RECHECK_INTERVAL).await?;
        }
        let delay = timing.inter_frame_delay;
        let unit_ready_at = self.last_frame_end.get(&unit).map_or(self.started, |&last| last + delay);
        let ready_at =
            |this: &Self| unit_ready_at.max(this.master.free_at(if this.was_silent { Duration::ZERO } else { delay }));
        while self.wire.now() < ready_at(self) {
            self.receive(ready_at(self)).await?;
        }
        let sent_at = self.wire.now();
        let bytes = self.master.begin(unit, request, timing.response_timeout, sent_at);
        self.last_frame_end.insert(unit, sent_at + self.line.wire_time(bytes.len()));
        self.wire.send(&bytes).await?;
        loop {
            let received = self.receive(self.master.deadline().unwrap_or(sent_at)).await?;
            if let Some(reply) = received.or_else(|| self.master.expire(&mut self.counters, self.wire.now())) {
                self.last_response_time = self.wire.now() - sent_at;
                self.was_silent = matches!(reply, Err(RequestError::Timeout | RequestError::EchoOnly));
                if reply.is_ok() {
                    self.last_frame_end.insert(unit, self.wire.now());
                }
                return Ok(reply);
            }
        }
    }

    async fn receive(&mut self, until: Instant) -> Result<Option<Reply>, PortError> {
        let bytes = self.wire.receive(until).await?;
        self.was_silent &= bytes.is_empty();
        Ok(if bytes.is_empty() { None } else { self.master.receive(&bytes, &mut self.counters, self.wire.now()) })
    }
}
