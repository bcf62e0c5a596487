//! Asks one thing at a time and waits for the outcome, in step with whatever is still owed.

use std::collections::HashMap;
use std::mem::replace;
use std::time::{Duration, Instant};

use super::wire::Wire;
use crate::bus::Master;
use crate::bus::PortError;
use crate::mapping::Line;
use crate::modbus::Request;
use crate::poll::{Ledger, Reply, Risk};
use crate::ups::Counters;

/// How often to look whether a request that is in the way has been forgotten.
pub const RECHECK: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub struct Pace {
    pub timeout: Duration,
    /// The quiet that the unit needs after a reply, and after a request that it has ignored.
    pub rest: Duration,
}

pub struct Asker<W> {
    pub wire: W,
    pub counters: Counters,
    /// From the last request's first byte to its outcome.
    pub last_wait: Duration,
    line: Line,
    master: Master,
    /// The masters of the other line settings, which remember what is owed there.
    parked: HashMap<Line, Master>,
    started: Instant,
    /// When each unit's last request or reply ended.
    last_word: HashMap<u8, Instant>,
}

impl<W: Wire> Asker<W> {
    pub async fn open(mut wire: W, line: Line) -> Result<Self, PortError> {
        wire.tune(line).await?;
        let started = wire.now();
        Ok(Self {
            master: Master::new(line, wire.device(), started),
            wire,
            counters: Counters::default(),
            last_wait: Duration::ZERO,
            line,
            parked: HashMap::new(),
            started,
            last_word: HashMap::new(),
        })
    }

    /// If the port lacks these settings, call [`reopen`](Self::reopen) to go on with the last ones.
    pub async fn tune(&mut self, line: Line) -> Result<(), PortError> {
        if line == self.line {
            return Ok(());
        }
        self.wire.tune(line).await?;
        let new = || Master::new(line, self.wire.device(), self.started);
        let master = self.parked.remove(&line).unwrap_or_else(new);
        self.parked.insert(replace(&mut self.line, line), replace(&mut self.master, master));
        Ok(())
    }

    pub async fn reopen(&mut self) -> Result<(), PortError> {
        self.wire.tune(self.line).await
    }

    pub fn ledger(&mut self, unit: u8) -> &Ledger {
        self.master.ledger(unit)
    }

    pub fn risk(&mut self, unit: u8, request: &Request) -> Risk {
        self.master.ledger(unit).risk(request, self.wire.now())
    }

    /// Sends nothing, and places what arrives late.
    pub async fn idle(&mut self, duration: Duration) -> Result<(), PortError> {
        let until = self.wire.now() + duration;
        while self.wire.now() < until {
            self.listen(until).await?;
        }
        Ok(())
    }

    pub async fn ask(&mut self, unit: u8, request: &Request, pace: Pace) -> Result<Reply, PortError> {
        while self.risk(unit, request) == Risk::Clash {
            self.idle(RECHECK).await?;
        }
        let rested = self.last_word.get(&unit).map_or(self.started, |&last| last + pace.rest);
        while self.wire.now() < rested.max(self.master.free_at(pace.rest)) {
            self.listen(rested.max(self.master.free_at(pace.rest))).await?;
        }
        let sent_at = self.wire.now();
        let bytes = self.master.begin(unit, request, pace.timeout, sent_at);
        self.last_word.insert(unit, sent_at + self.line.wire_time(bytes.len()));
        self.wire.send(&bytes).await?;
        loop {
            let heard = self.listen(self.master.deadline().unwrap_or(sent_at)).await?;
            if let Some(reply) = heard.or_else(|| self.master.expire(&mut self.counters, self.wire.now())) {
                self.last_wait = self.wire.now() - sent_at;
                if reply.is_ok() {
                    self.last_word.insert(unit, self.wire.now());
                }
                return Ok(reply);
            }
        }
    }

    async fn listen(&mut self, until: Instant) -> Result<Option<Reply>, PortError> {
        let bytes = self.wire.receive(until).await?;
        Ok(if bytes.is_empty() { None } else { self.master.receive(&bytes, &mut self.counters, self.wire.now()) })
    }
}
