//! Shares one line among its UPSs, with no I/O.

mod command_share;
mod members;

use std::time::{Duration, Instant};

use self::command_share::CommandShare;
use super::reopening::{Loss, Reopening};
use super::vetting::{Asked, Step, Vetting, Wariness};
use super::{Master, PortError, Settings};
use crate::poll::{Job, MAX_MISSES, Miss, Next, Poller, Reply};
use crate::ups::{Cause, Device, Moment, Trouble};

/// The longest sleep, so that the gate's deadlines need no timers of their own.
pub const TICK: Duration = Duration::from_millis(500);
/// A dead UPS that has blocked a gateway leaves it to the others for so many times as long.
const PENALTY: u32 = 3;
/// A UPS that has never answered may need a rest after the others' replies, and can't show that without one.
const QUIET_FOR_NEWCOMER: Duration = Duration::from_millis(130);
/// It gets that after each of so many misses, and later after every so many.
const NEWCOMER_TRIES: u32 = 8;

struct Member {
    poller: Poller,
    /// Its share of the line so far. Whoever has had least goes next, so a dead UPS pays for its timeouts.
    used: Duration,
    rests_until: Instant,
    /// In a row.
    misses: u32,
    was_ever_online: bool,
}

impl Member {
    fn quiet_needed(&self) -> Duration {
        let is_due = self.misses < NEWCOMER_TRIES || self.misses.is_multiple_of(NEWCOMER_TRIES);
        if self.misses > 0 && is_due && !self.was_ever_online { QUIET_FOR_NEWCOMER } else { Duration::ZERO }
    }
}

/// Call [`transmit`](Self::transmit) after each other call, and again at the time that it gives.
pub struct Arbiter {
    device: Device,
    master: Master,
    vetting: Vetting,
    reopening: Reopening,
    members: Vec<Member>,
    /// Whose request went out last, and when it first did.
    speaker: (usize, Instant),
    /// That request, and when it last went out.
    asked: Option<(Asked, Instant)>,
    /// The reply to a UPS that has left may take until then.
    held_until: Instant,
    /// The least share that counts, so that nobody saves up while idle.
    floor: Duration,
    command_share: CommandShare,
}

impl Arbiter {
    pub fn new(bus: &Settings, now: Moment) -> Self {
        let mut arbiter = Self {
            device: bus.device.clone(),
            master: Master::new(bus.line, &bus.device, now.instant),
            vetting: Vetting::default(),
            reopening: Reopening::new(bus.device.is_remote(), now.instant),
            members: Vec::new(),
            speaker: (0, now.instant),
            asked: None,
            held_until: now.instant,
            floor: Duration::ZERO,
            command_share: CommandShare::new(now.instant),
        };
        bus.upss.iter().for_each(|ups| arbiter.add(Poller::new(ups.clone(), now), now));
        arbiter
    }

    #[cfg(test)]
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

    pub fn port_opened(&mut self, now: Moment) {
        self.reopening.note_opened(now.instant);
    }

    /// Whether the port has been silent for so long that it may be at fault.
    pub fn wants_reopening(&self, now: Moment) -> bool {
        self.master.deadline().is_none() && self.reopening.is_due(now.instant)
    }

    /// The port has closed, or can't be opened. With no `error`, we have closed it. Gives the pause until the next try.
    pub fn port_closed(&mut self, error: Option<&PortError>, now: Moment) -> Duration {
        let (loss, pause) = self.reopening.note_closed(error, now.instant);
        let was_asking = self.master.deadline().is_some();
        self.master.abandon();
        match (loss, error) {
            (Loss::Failure, Some(error)) => self.port_failed(error, now),
            (Loss::Suspect, _) if was_asking => self.vet(Some(Err(Miss::Silence)), now),
            _ => self.retract(now),
        }
        pause
    }

    pub fn interrupt(&mut self, trouble: &Trouble, now: Moment) {
        self.master.abandon();
        self.vetting.abandon();
        self.pollers().for_each(|poller| poller.interrupt(trouble.clone(), now));
    }

    pub fn receive(&mut self, bytes: &[u8], now: Moment) {
        let member = &mut self.members[self.speaker.0];
        let reply = self.master.receive(bytes, member.poller.counters(), now.instant);
        // The reply may have ended the transaction; either way the family's rest runs from this byte.
        member.rests_until = self.master.free_at(member.poller.settings().rest()).max(member.rests_until);
        self.vet(reply, now);
        self.follow_news(now);
    }

    /// Ends what has run out of time, and gives the gates the time.
    pub fn advance(&mut self, now: Moment) {
        let poller = &mut self.members[self.speaker.0].poller;
        match self.master.expire(poller.counters(), now.instant) {
            Some(Err(_)) if !self.reopening.note_miss(now.instant) => self.retract(now),
            reply => self.vet(reply, now),
        }
        self.follow_news(now);
        if self.reopening.take_overdue(now.instant) {
            self.port_failed(&PortError::HungUp(self.device.clone()), now);
        }
        self.pollers().for_each(|poller| poller.tick(now));
    }

    /// The bytes to send. Call [`advance`](Self::advance) first.
    pub fn transmit(&mut self, now: Moment) -> Next<Vec<u8>> {
        let tick = now.instant + TICK;
        if let Some(deadline) = self.master.deadline() {
            return Next::WaitUntil(tick.min(deadline));
        }
        let free_at = self.reopening.hold_until().into_iter().fold(self.master.free_at(Duration::ZERO), Instant::max);
        let free_at = free_at.max(self.held_until);
        let is_contested = self.is_contested(now);
        let next = match self.vetting.next_step(is_contested, now.instant) {
            Some(Step::Deliver(reply)) => {
                self.deliver(reply, now);
                // The outputs get to see it before the next request.
                Next::WaitUntil(now.instant + Duration::from_millis(1))
            }
            Some(Step::WaitUntil(time)) => Next::WaitUntil(time),
            Some(Step::AskAgain) => match free_at.max(self.members[self.speaker.0].rests_until) {
                time if now.instant < time => Next::WaitUntil(time),
                _ => self.ask(now),
            },
            None if now.instant < free_at => Next::WaitUntil(free_at),
            None => match self.choose(now) {
                Next::Now((index, job)) => match self.master.free_at(self.members[index].quiet_needed()) {
                    time if now.instant < time => Next::WaitUntil(time),
                    _ => self.start(index, job, now),
                },
                Next::WaitUntil(time) => Next::WaitUntil(time),
            },
        };
        if let Next::WaitUntil(time) = next { Next::WaitUntil(time.min(tick)) } else { next }
    }

    /// A command, or else a request of whoever has had least of the line.
    fn choose(&mut self, now: Moment) -> Next<(usize, Job)> {
        let (mut wake, mut ready) = (now.instant + TICK, Vec::new());
        // Another's timeout would leave what a command has just read out of date.
        let holder = self.members.iter().position(|it| it.misses == 0 && it.poller.is_midway_through_command());
        for index in holder.map_or(0..self.members.len(), |holder| holder..holder + 1) {
            let turn = self.turn_of(index);
            let (rest, poller) = (self.master.rest(), &mut self.members[index].poller);
            poller.note_rest(rest);
            poller.may_start_command = self.command_share.allows_command(now.instant);
            match (now.instant >= turn).then(|| poller.next(self.master.ledger(poller.settings().unit), now)) {
                Some(Next::Now(job)) => ready.push((index, job)),
                Some(Next::WaitUntil(time)) => wake = wake.min(time),
                None => wake = wake.min(turn),
            }
        }
        let first = ready.into_iter().min_by_key(|(index, job)| (!job.is_command(), self.members[*index].used));
        first.map_or(Next::WaitUntil(wake), Next::Now)
    }

    /// Each further request for a unit that a gateway is waiting for would block that for as long again.
    fn turn_of(&self, index: usize) -> Instant {
        let Member { poller, rests_until, .. } = &self.members[index];
        let unit = poller.settings().unit;
        let must_wait = |_: &Instant| self.master.is_unreachable(unit) || self.is_another_alive(index);
        self.master.awaited_until(unit).filter(must_wait).map_or(*rests_until, |until| until.max(*rests_until))
    }

    fn is_another_alive(&self, index: usize) -> bool {
        let is_alive = |member: &Member| member.misses == 0 || member.poller.is_online();
        self.members.iter().enumerate().any(|(other, member)| other != index && is_alive(member))
    }

    fn wariness(&self, index: usize, job: &Job) -> Option<Wariness> {
        let is_feared = matches!(self.device, Device::Raw(_)) || self.vetting.has_seen_second_master();
        (is_feared && !job.request.is_write())
            .then(|| Wariness { is_exact: self.members[index].poller.exact_words(job) })
    }

    fn start(&mut self, index: usize, job: Job, now: Moment) -> Next<Vec<u8>> {
        let (wariness, member) = (self.wariness(index, &job), &mut self.members[index]);
        self.floor = self.floor.max(member.used);
        member.used = self.floor;
        let asked = Asked { unit: member.poller.settings().unit, request: job.request.clone(), wariness };
        (self.speaker, self.asked) = ((index, now.instant), Some((asked, now.instant)));
        self.command_share.note_request(job.is_for_command);
        member.poller.sent(job, now);
        self.ask(now)
    }

    fn ask(&mut self, now: Moment) -> Next<Vec<u8>> {
        let Some((asked, sent)) = &mut self.asked else { return Next::WaitUntil(now.instant + TICK) };
        *sent = now.instant;
        let timeout = self.members[self.speaker.0].poller.settings().timeout;
        Next::Now(self.master.begin(asked.unit, &asked.request, timeout, now.instant))
    }

    fn is_contested(&mut self, now: Moment) -> bool {
        let Some((asked, _)) = &self.asked else { return false };
        self.master.ledger(asked.unit).is_contested(&asked.request, now.instant)
    }

    fn vet(&mut self, reply: Option<Reply>, now: Moment) {
        let is_contested = reply.is_some() && self.is_contested(now);
        let Some((reply, (asked, sent))) = reply.zip(self.asked.as_ref()) else { return };
        let took = now.instant.saturating_duration_since(*sent);
        if let Some(reply) = self.vetting.judge(asked, reply, is_contested, took, now.instant) {
            self.deliver(reply, now);
        }
    }

    /// A read that is on trial is asked again by that.
    fn retract(&mut self, now: Moment) {
        if !self.vetting.is_busy() {
            self.members[self.speaker.0].poller.retract(now);
        }
    }

    fn deliver(&mut self, reply: Reply, now: Moment) {
        let (index, since) = self.speaker;
        let member = &mut self.members[index];
        member.used += now.instant.saturating_duration_since(since);
        self.command_share.note_end(since, now.instant.max(member.rests_until));
        member.misses = if reply.is_ok() { 0 } else { member.misses.saturating_add(1) };
        member.poller.finish(reply, now);
        member.was_ever_online |= member.poller.is_online();
    }

    fn follow_news(&mut self, now: Moment) {
        let news = self.master.take_news();
        self.reopening.note_frames(news.frames, now.instant);
        news.strays.into_iter().for_each(|frame| self.vetting.note_stray(frame, now.instant));
        let Some((unit, miss, took)) = news.given_up else { return };
        let Some(index) = self.members.iter().position(|member| member.poller.settings().unit == unit) else { return };
        let is_shared = self.is_another_alive(index);
        let member = &mut self.members[index];
        // It has been silent for as long as the misses take that make it offline.
        if took >= member.poller.settings().timeout * member.poller.settings().mapping.tries {
            member.poller.give_up(miss, now);
            member.misses = member.misses.max(MAX_MISSES);
        }
        if is_shared && !member.poller.is_online() {
            member.rests_until = member.rests_until.max(now.instant + took * PENALTY);
        }
    }

    fn port_failed(&mut self, error: &PortError, now: Moment) {
        self.pollers().for_each(|poller| poller.counters().port_errors += 1);
        self.interrupt(&Trouble::new(Cause::Port, error.to_string()), now);
    }
}
