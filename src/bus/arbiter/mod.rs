//! Shares one bus among its UPSs, with no I/O.
//!
//! The [`Arbiter`] asks each UPS's poller for a request. A command goes first, within the limit of `command_share`.
//! Among reads, the UPS that has used the least line time goes next. The request goes to the [`Master`], and the reply
//! comes back to the poller through the [`ForeignReplyFilter`].

mod command_share;
mod members;

use std::time::{Duration, Instant};

use self::command_share::CommandShare;
use super::foreign_replies::{ForeignReplyFilter, RereadPolicy, SentRequest, Step};
use super::master::GatewayTimeout;
use super::reopening::{Disconnect, Reopening};
use super::{Master, PortError, Settings};
use crate::poll::{MAX_FAILURES, Next, Poller, Proposal, Reply, RequestError};
use crate::ups::{Cause, Device, Moment, OfflineInfo};

/// The longest sleep, so that the gate's deadlines need no timers of their own.
pub const TICK: Duration = Duration::from_millis(500);
/// After a dead UPS has blocked a gateway, it is not asked again for this multiple of the blocked time.
const GATEWAY_PENALTY: u32 = 3;
/// A UPS that has never been online may need a delay after the other units' replies. It can't answer without one, so
/// none would be learned. After a failure it therefore gets this much quiet before its request.
const QUIET_FOR_NEWCOMER: Duration = Duration::from_millis(130);
/// A new UPS gets that quiet after each failure up to this count, and then at each multiple of it.
const NEWCOMER_TRIES: u32 = 8;

struct Member {
    poller: Poller,
    /// The line time that this UPS has used. Timeouts count, so a dead UPS does not slow the others much.
    used: Duration,
    /// The earliest time for its next request.
    ready_at: Instant,
    /// Failed requests in a row.
    failures: u32,
    /// Unlike the tracker's flag, this starts as false again when a reload moves the UPS to another bus.
    was_online_here: bool,
}

impl Member {
    fn quiet_needed(&self) -> Duration {
        let is_due = self.failures < NEWCOMER_TRIES || self.failures.is_multiple_of(NEWCOMER_TRIES);
        if self.failures > 0 && is_due && !self.was_online_here { QUIET_FOR_NEWCOMER } else { Duration::ZERO }
    }
}

/// Call [`transmit`](Self::transmit) after each call of another method, and again at the time that it returns.
pub struct Arbiter {
    device: Device,
    master: Master,
    filter: ForeignReplyFilter,
    reopening: Reopening,
    members: Vec<Member>,
    /// The member whose request was sent last.
    active: usize,
    /// When that request was first sent. The filter may have it sent again.
    started_at: Instant,
    sent: Option<SentRequest>,
    /// No request is sent before this time, because the reply to a removed UPS may still come.
    held_until: Instant,
    /// Fair queueing's virtual time: the floor for `Member::used`, so that an idle UPS earns no credit.
    virtual_time: Duration,
    command_share: CommandShare,
}

impl Arbiter {
    pub fn new(bus: &Settings, now: Moment) -> Self {
        let mut arbiter = Self {
            device: bus.device.clone(),
            master: Master::new(bus.line, &bus.device, now.instant),
            filter: ForeignReplyFilter::default(),
            reopening: Reopening::new(bus.device.is_remote(), now.instant),
            members: Vec::new(),
            active: 0,
            started_at: now.instant,
            sent: None,
            held_until: now.instant,
            virtual_time: Duration::ZERO,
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

    /// The port has closed or can't be opened. With no `error`, we closed it. Returns the pause until the next try.
    pub fn port_closed(&mut self, error: Option<&PortError>, now: Moment) -> Duration {
        let (disconnect, pause) = self.reopening.note_closed(error, now.instant);
        let was_in_flight = self.master.deadline().is_some();
        self.master.abandon();
        match (disconnect, error) {
            (Disconnect::Failure, Some(error)) => self.port_failed(error, now),
            (Disconnect::Suspect, _) if was_in_flight => self.filter_reply(Err(RequestError::Timeout), now),
            _ => self.retract(now),
        }
        pause
    }

    pub fn interrupt(&mut self, offline: &OfflineInfo, now: Moment) {
        self.master.abandon();
        self.filter.abandon();
        self.pollers().for_each(|poller| poller.interrupt(offline.clone(), now));
    }

    pub fn receive(&mut self, bytes: &[u8], now: Moment) {
        let member = &mut self.members[self.active];
        let reply = self.master.receive(bytes, member.poller.counters(), now.instant);
        // The UPS's inter-frame delay runs from the last byte, whether or not that ended the transaction.
        member.ready_at = self.master.free_at(member.poller.settings().inter_frame_delay()).max(member.ready_at);
        if let Some(reply) = reply {
            self.filter_reply(reply, now);
        }
        self.handle_observations(now);
    }

    /// Handles timeouts, and passes the time on to each poller.
    pub fn advance(&mut self, now: Moment) {
        let poller = &mut self.members[self.active].poller;
        match self.master.expire(poller.counters(), now.instant) {
            // A timeout just after connecting doesn't count against the UPS.
            Some(Err(_)) if !self.reopening.note_timeout(now.instant) => self.retract(now),
            Some(reply) => self.filter_reply(reply, now),
            None => {}
        }
        self.handle_observations(now);
        if self.reopening.take_overdue(now.instant) {
            self.port_failed(&PortError::HungUp(self.device.clone()), now);
        }
        self.pollers().for_each(|poller| poller.tick(now));
    }

    /// Returns the bytes to send, or the time to ask again. Call [`advance`](Self::advance) first.
    pub fn transmit(&mut self, now: Moment) -> Next<Vec<u8>> {
        let tick = now.instant + TICK;
        if let Some(deadline) = self.master.deadline() {
            return Next::WaitUntil(tick.min(deadline));
        }
        let free_at = self.reopening.hold_until().into_iter().fold(self.master.free_at(Duration::ZERO), Instant::max);
        let free_at = free_at.max(self.held_until);
        let is_contested = self.is_contested(now);
        let next = match self.filter.next_step(is_contested, now.instant) {
            Step::Deliver(reply) => {
                self.deliver(reply, now);
                // Yield, so that the outputs see the new values before the next request.
                Next::WaitUntil(now.instant + Duration::from_millis(1))
            }
            Step::WaitUntil(time) => Next::WaitUntil(time),
            Step::Resend => match free_at.max(self.members[self.active].ready_at) {
                time if now.instant < time => Next::WaitUntil(time),
                _ => self.send(now),
            },
            Step::Idle if now.instant < free_at => Next::WaitUntil(free_at),
            Step::Idle => match self.choose(now) {
                Next::Now((index, proposal)) => match self.master.free_at(self.members[index].quiet_needed()) {
                    time if now.instant < time => Next::WaitUntil(time),
                    _ => self.start(index, proposal, now),
                },
                Next::WaitUntil(time) => Next::WaitUntil(time),
            },
        };
        if let Next::WaitUntil(time) = next { Next::WaitUntil(time.min(tick)) } else { next }
    }

    /// Picks a command if there is one, or else the request of the member that has used the least line time.
    fn choose(&mut self, now: Moment) -> Next<(usize, Proposal)> {
        let (mut wake, mut ready) = (now.instant + TICK, Vec::new());
        // A UPS in the middle of a command keeps the bus until one of its requests fails. Another UPS's timeout would
        // make the values that the command has just checked stale.
        let in_command = self.members.iter().position(|it| it.failures == 0 && it.poller.is_midway_through_command());
        for index in in_command.map_or(0..self.members.len(), |in_command| in_command..in_command + 1) {
            let due = self.next_request_at(index);
            let poller = &mut self.members[index].poller;
            poller.set_delay(self.master.delay());
            poller.may_start_command = self.command_share.allows_command(now.instant);
            if now.instant < due {
                wake = wake.min(due);
                continue;
            }
            match poller.next(self.master.ledger(poller.settings().unit), now) {
                Next::Now(proposal) => ready.push((index, proposal)),
                Next::WaitUntil(time) => wake = wake.min(time),
            }
        }
        let first =
            ready.into_iter().min_by_key(|(index, proposal)| (!proposal.is_command(), self.members[*index].used));
        first.map_or(Next::WaitUntil(wake), Next::Now)
    }

    /// The earliest time for a member's next request. While a gateway may still be waiting for its unit, another
    /// request would block the gateway for as long again.
    fn next_request_at(&self, index: usize) -> Instant {
        let Member { poller, ready_at, .. } = &self.members[index];
        let unit = poller.settings().unit;
        match self.master.awaited_until(unit) {
            Some(until) if self.master.is_unreachable(unit) || self.is_another_alive(index) => until.max(*ready_at),
            _ => *ready_at,
        }
    }

    fn is_another_alive(&self, index: usize) -> bool {
        let is_alive = |member: &Member| member.failures == 0 || member.poller.is_online();
        self.members.iter().enumerate().any(|(other, member)| other != index && is_alive(member))
    }

    fn start(&mut self, index: usize, proposal: Proposal, now: Moment) -> Next<Vec<u8>> {
        let member = &mut self.members[index];
        self.virtual_time = self.virtual_time.max(member.used);
        member.used = self.virtual_time;
        let may_have_second_master = matches!(self.device, Device::Raw(_)) || self.filter.has_seen_second_master;
        let policy = if may_have_second_master && !proposal.request.is_write() {
            RereadPolicy::OnChange { is_exact: member.poller.exact_registers(&proposal) }
        } else {
            RereadPolicy::Never
        };
        let unit = member.poller.settings().unit;
        self.sent = Some(SentRequest { unit, request: proposal.request.clone(), policy, sent_at: now.instant });
        (self.active, self.started_at) = (index, now.instant);
        self.command_share.note_request(proposal.is_for_command);
        member.poller.sent(proposal, now);
        self.send(now)
    }

    fn send(&mut self, now: Moment) -> Next<Vec<u8>> {
        let Some(sent) = &mut self.sent else { return Next::WaitUntil(now.instant + TICK) };
        sent.sent_at = now.instant;
        let timeout = self.members[self.active].poller.settings().timeout;
        Next::Now(self.master.begin(sent.unit, &sent.request, timeout, now.instant))
    }

    fn is_contested(&mut self, now: Moment) -> bool {
        let Some(sent) = &self.sent else { return false };
        self.master.ledger(sent.unit).is_contested(&sent.request, now.instant)
    }

    fn filter_reply(&mut self, reply: Reply, now: Moment) {
        let is_contested = self.is_contested(now);
        let Some(sent) = &self.sent else { return };
        if let Some(reply) = self.filter.check(sent, reply, is_contested, now.instant) {
            self.deliver(reply, now);
        }
    }

    /// Withdraws the request in flight from its poller. If the filter is checking that read, the filter resends it.
    fn retract(&mut self, now: Moment) {
        if self.filter.is_idle() {
            self.members[self.active].poller.retract(now);
        }
    }

    fn deliver(&mut self, reply: Reply, now: Moment) {
        let member = &mut self.members[self.active];
        member.used += now.instant.saturating_duration_since(self.started_at);
        self.command_share.note_end(self.started_at, now.instant.max(member.ready_at));
        member.failures = if reply.is_ok() { 0 } else { member.failures.saturating_add(1) };
        member.poller.finish(reply, now);
        member.was_online_here |= member.poller.is_online();
    }

    fn handle_observations(&mut self, now: Moment) {
        let observed = self.master.take_observations();
        self.reopening.note_frames(observed.frames, now.instant);
        observed.strays.into_iter().for_each(|frame| self.filter.note_stray(frame, now.instant));
        let Some(GatewayTimeout { unit, error, waited }) = observed.gateway_timeout else { return };
        let Some(index) = self.members.iter().position(|member| member.poller.settings().unit == unit) else { return };
        let is_shared = self.is_another_alive(index);
        let member = &mut self.members[index];
        // The unit has been silent for as long as the timeouts that would take it offline.
        if waited >= member.poller.settings().timeout * member.poller.settings().mapping.tries {
            member.poller.give_up(error, now);
            member.failures = member.failures.max(MAX_FAILURES);
        }
        if is_shared && !member.poller.is_online() {
            member.ready_at = member.ready_at.max(now.instant + waited * GATEWAY_PENALTY);
        }
    }

    fn port_failed(&mut self, error: &PortError, now: Moment) {
        self.pollers().for_each(|poller| poller.counters().port_errors += 1);
        self.interrupt(&OfflineInfo::new(Cause::Port, error.to_string()), now);
    }
}
