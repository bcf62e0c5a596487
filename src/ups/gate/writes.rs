//! A command on the wire: its writes go out one by one, until one is not confirmed.

use std::time::Instant;

use super::{Gate, Job, Outcome};
use crate::modbus::{Exception, Request, Response};
use crate::ups::Tracker;

impl Gate {
    /// The write from [`peek`](Self::peek) has gone out, and never will again.
    pub fn sent(&mut self, now: Instant) {
        self.written_at.extend(self.under_way.is_none().then_some(now));
        self.on_wire = self.under_way.take().or_else(|| self.queue.pop_front()).map(|job| Job { since: now, ..job });
    }

    /// `response` is `None` if no valid reply came.
    pub fn finish(&mut self, response: Option<&Response>, tracker: &mut Tracker, now: Instant) {
        let Some(job) = self.on_wire.take() else { return };
        self.refreshing = tracker.supply_cells();
        self.refreshing.extend(job.read_back_cell());
        tracker.readings.want_again(&self.refreshing);
        let (outcome, reason) = match response {
            None => (
                Outcome::Unconfirmed,
                "no valid reply came, so the UPS may or may not have acted; check it before you send again".into(),
            ),
            Some(Response::Exception(Exception::ACKNOWLEDGE)) => (
                Outcome::Unconfirmed,
                "the UPS is still working on it (exception 05, acknowledge), and tells no more; check it before you send again".into(),
            ),
            Some(Response::Exception(exception)) => (Outcome::Failed, format!("the UPS refused it: {exception}")),
            Some(_) => return self.go_on(Job { confirmed: job.confirmed + 1, ..job }, tracker, now),
        };
        self.stop(job, outcome, &reason, tracker);
    }

    /// After a write that the UPS has confirmed.
    fn go_on(&mut self, job: Job, tracker: &mut Tracker, now: Instant) {
        if job.confirmed < job.command.write_count() {
            self.under_way = Some(Job { since: now, ..job });
            return;
        }
        tracker.note_command(&job.command, &job.counts, true, job.since);
        if job.command.read_back.is_some() {
            self.reading_back = Some(job);
        } else {
            self.conclude(job, Outcome::Ok, "the UPS took the command");
        }
    }

    /// Ends a command at a write that the UPS has not confirmed.
    pub(super) fn stop(&mut self, job: Job, outcome: Outcome, reason: &str, tracker: &mut Tracker) {
        let (number, count) = (job.confirmed + 1, job.command.write_count());
        let reason = match (count, count - number) {
            (1, _) => reason.into(),
            (_, 0) => format!("it stopped at write {number} of {count}: {reason}"),
            _ => format!("it stopped at write {number} of {count}, and the rest was not sent: {reason}"),
        };
        let may_have_arrived = job.confirmed + usize::from(outcome == Outcome::Unconfirmed);
        if may_have_arrived > job.command.before.len() {
            tracker.note_command(&job.command, &job.counts, false, job.since);
            let taken = if job.confirmed > job.command.before.len() {
                ". The UPS has its value, and may act on it"
            } else {
                ""
            };
            self.conclude(job, outcome, &format!("{reason}{taken}"));
        } else {
            self.answer(job.caller, outcome, reason);
        }
    }
}

impl Job {
    pub(super) fn next_request(&self, address_base: u32) -> Option<Request> {
        self.command.writes(&self.counts).get(self.confirmed)?.request(address_base)
    }
}
