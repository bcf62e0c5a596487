//! Tracks a command on the wire. Its writes go out one by one, and stop at the first that the UPS doesn't confirm.

use std::time::Instant;

use super::{CommandRun, Gate, Outcome};
use crate::modbus::{Exception, Request, Response};
use crate::ups::Tracker;

impl Gate {
    /// Records that the write from [`peek`](Self::peek) has gone out. A write is never repeated.
    pub fn sent(&mut self, now: Instant) {
        if self.between_writes.is_none() {
            self.written_at.push_back(now);
        }
        self.on_wire =
            self.between_writes.take().or_else(|| self.queue.pop_front()).map(|run| CommandRun { since: now, ..run });
    }

    /// `response` is `None` if no valid reply came.
    pub fn finish(&mut self, response: Option<&Response>, tracker: &mut Tracker, now: Instant) {
        let Some(run) = self.on_wire.take() else { return };
        self.refreshing = tracker.supply_cells();
        self.refreshing.extend(run.read_back_cell());
        tracker.readings.want_again(&self.refreshing);
        let (outcome, reason) = match response {
            None => (
                Outcome::Unconfirmed,
                "no valid reply came, so the UPS may or may not have acted; check it before you send again".into(),
            ),
            Some(Response::Exception(Exception::ACKNOWLEDGE)) => (
                Outcome::Unconfirmed,
                "the UPS is still working on it (exception 05, acknowledge), and will not report the outcome; check it before you send again".into(),
            ),
            Some(Response::Exception(exception)) => (Outcome::Failed, format!("the UPS refused it: {exception}")),
            Some(_) => return self.advance(run, tracker, now),
        };
        self.abort(run, outcome, &reason, tracker);
    }

    /// Moves on after a confirmed write: to the next write, the read-back or the result.
    fn advance(&mut self, mut run: CommandRun, tracker: &mut Tracker, now: Instant) {
        run.writes_confirmed += 1;
        if run.writes_confirmed < run.command.write_count() {
            self.between_writes = Some(CommandRun { since: now, ..run });
            return;
        }
        tracker.note_command(&run.command, &run.counts, true, run.since);
        if run.command.read_back.is_some() {
            self.reading_back = Some(run);
        } else {
            self.report_with_note(run, Outcome::Ok, "the UPS took the command");
        }
    }

    /// Ends a command at a write that the UPS has not confirmed.
    pub(super) fn abort(&mut self, run: CommandRun, outcome: Outcome, reason: &str, tracker: &mut Tracker) {
        let (number, count) = (run.writes_confirmed + 1, run.command.write_count());
        let reason = match (count, count - number) {
            (1, _) => reason.into(),
            (_, 0) => format!("it stopped at write {number} of {count}: {reason}"),
            _ => format!("it stopped at write {number} of {count}, and the rest was not sent: {reason}"),
        };
        let may_have_arrived = run.writes_confirmed + usize::from(outcome == Outcome::Unconfirmed);
        if may_have_arrived > run.command.before.len() {
            tracker.note_command(&run.command, &run.counts, false, run.since);
            let taken = if run.writes_confirmed > run.command.before.len() {
                ". The UPS has its value, and may act on it"
            } else {
                ""
            };
            self.report_with_note(run, outcome, &format!("{reason}{taken}"));
        } else {
            self.report(run.caller, outcome, reason);
        }
    }
}

impl CommandRun {
    pub(super) fn next_request(&self, address_base: u32) -> Option<Request> {
        self.command.writes(&self.counts).get(self.writes_confirmed)?.request(address_base)
    }
}
