//! Shares one line among its UPSs, with no I/O.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::port::PortError;
use super::{Master, Settings};
use crate::poll::{Miss, Next, Poller, Reply};
use crate::ups::{Cause, Moment, Trouble, UpsSettings};

/// The longest sleep, so that the gate's deadlines need no timers of their own.
const TICK: Duration = Duration::from_millis(500);

struct Member {
    poller: Poller,
    /// Its share of the line so far. Whoever has had least goes next, so a dead UPS pays for its timeouts.
    used: Duration,
    rests_until: Instant,
}

/// Call [`transmit`](Self::transmit) after each other call, and again at the time that it gives.
pub struct Arbiter {
    master: Master,
    members: Vec<Member>,
    /// Whose request went out last, and when.
    speaker: (usize, Instant),
    /// The least share that counts, so that nobody saves up while idle.
    floor: Duration,
    silent_in_a_row: u32,
}

impl Arbiter {
    pub fn new(bus: &Settings, now: Moment) -> Self {
        let member = |settings: &Arc<UpsSettings>| Member {
            poller: Poller::new(settings.clone(), now),
            used: Duration::ZERO,
            // Another program may have polled it just now.
            rests_until: now.instant + settings.rest(),
        };
        Self {
            master: Master::new(bus.line, bus.device.framing(&bus.line), now.instant),
            members: bus.upss.iter().map(member).collect(),
            speaker: (0, now.instant),
            floor: Duration::ZERO,
            silent_in_a_row: 0,
        }
    }

    pub fn poller(&mut self, member: usize) -> Option<&mut Poller> {
        self.members.get_mut(member).map(|member| &mut member.poller)
    }

    /// A bus has at least one UPS.
    pub fn first_poller(&mut self) -> &mut Poller {
        &mut self.members[0].poller
    }

    pub fn pollers(&mut self) -> impl Iterator<Item = &mut Poller> {
        self.members.iter_mut().map(|member| &mut member.poller)
    }

    /// Whether several requests in a row got not one byte, since the last time that this was true.
    pub fn take_suspicion(&mut self) -> bool {
        let is_suspect = self.silent_in_a_row >= 3 && self.master.deadline().is_none();
        if is_suspect {
            self.silent_in_a_row = 0;
        }
        is_suspect
    }

    pub fn receive(&mut self, bytes: &[u8], now: Moment) {
        self.silent_in_a_row = 0;
        let member = &mut self.members[self.speaker.0];
        let reply = self.master.receive(bytes, member.poller.counters(), now.instant);
        // The reply may have ended the transaction; either way the family's rest runs from this byte.
        member.rests_until = self.master.free_at(member.poller.settings().rest()).max(member.rests_until);
        self.deliver(reply, now);
    }

    /// Ends the transaction whose time is up, and gives the gates the time.
    pub fn advance(&mut self, now: Moment) {
        let reply = self.master.expire(self.members[self.speaker.0].poller.counters(), now.instant);
        self.silent_in_a_row += u32::from(reply == Some(Err(Miss::Silence)));
        self.deliver(reply, now);
        self.pollers().for_each(|poller| poller.tick(now));
    }

    /// The bytes to send. Call [`advance`](Self::advance) first.
    pub fn transmit(&mut self, now: Moment) -> Next<Vec<u8>> {
        let mut wake = now.instant + TICK;
        let free_at = self.master.deadline().unwrap_or_else(|| self.master.free_at(Duration::ZERO));
        if now.instant < free_at || self.master.deadline().is_some() {
            return Next::WaitUntil(wake.min(free_at));
        }
        let mut ready = Vec::new();
        for (index, member) in self.members.iter_mut().enumerate() {
            let ledger = self.master.ledger(member.poller.settings().unit);
            match (now.instant >= member.rests_until).then(|| member.poller.next(ledger, now)) {
                Some(Next::Now(job)) => ready.push((index, job)),
                Some(Next::WaitUntil(time)) => wake = wake.min(time),
                None => wake = wake.min(member.rests_until),
            }
        }
        let first = ready.into_iter().min_by_key(|(index, job)| (!job.is_command(), self.members[*index].used));
        let Some((index, job)) = first else { return Next::WaitUntil(wake) };
        let member = &mut self.members[index];
        self.floor = self.floor.max(member.used);
        member.used = self.floor;
        self.speaker = (index, now.instant);
        let settings = member.poller.settings();
        let bytes = self.master.begin(settings.unit, &job.request, settings.timeout, now.instant);
        member.poller.sent(job, now);
        Next::Now(bytes)
    }

    /// The port has failed, or can't be opened.
    pub fn port_failed(&mut self, error: &PortError, now: Moment) {
        self.pollers().for_each(|poller| poller.counters().port_errors += 1);
        self.interrupt(&Trouble::new(Cause::Port, error.to_string()), now);
    }

    pub fn interrupt(&mut self, trouble: &Trouble, now: Moment) {
        self.master.abandon();
        self.pollers().for_each(|poller| poller.interrupt(trouble.clone(), now));
    }

    fn deliver(&mut self, reply: Option<Reply>, now: Moment) {
        let (index, since) = self.speaker;
        let member = &mut self.members[index];
        if let Some(reply) = reply {
            member.used += now.instant.saturating_duration_since(since);
            member.poller.finish(reply, now);
        }
    }
}
