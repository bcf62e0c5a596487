//! Whether an order may join the queue.

use std::sync::Arc;
use std::time::Instant;

use super::payload::Payload;
use super::rejection::Rejection;
use super::{ARM, Doubt, Gate, MAX_WRITES, Order, RATE_WINDOW, freshness, rules};
use crate::mapping::{Command, CommandClass};
use crate::ups::prepared::{ARMED_FOR, Arguments};
use crate::ups::{Moment, Snapshot};

pub enum Verdict {
    Write(Arc<Command>, Arguments),
    Done(String),
}

impl Gate {
    pub(super) fn judge(&mut self, order: &Order, snapshot: &Snapshot, now: Moment) -> Result<Verdict, Rejection> {
        freshness::delivery(order, now.instant).inspect_err(|_| self.remember_doubted(order, now.instant))?;
        if order.command == ARM {
            self.repeats.check(order, now.instant)?;
            self.repeats.remember(order, now.instant);
            return self.arm(&order.payload, snapshot, now).map(Verdict::Done);
        }
        let command = rules::enabled(&self.settings, &order.command)?;
        let payload = Payload::parse(&order.payload);
        let only_holds = payload.as_ref().is_ok_and(|payload| payload.hold);
        let needs_confirming = command.class() == CommandClass::Guarded && !only_holds;
        if needs_confirming {
            self.repeats.check(order, now.instant)?;
        }
        let was_armed = !only_holds && self.prepared.use_arming(&command.name);
        let payload = payload?;
        let is_confirmed = was_armed || order.confirmed || payload.confirm.is_some();
        // Also if it is turned down below: its copy must not run once the obstacle has gone.
        if needs_confirming && is_confirmed {
            self.repeats.remember(order, now.instant);
        }
        rules::addressed(&payload, &self.settings, now.wall)?;
        rules::online(snapshot)?;

        let given = Arguments { value: payload.value, restart_after: payload.restart_after };
        if only_holds {
            return self.hold(&command, &given, snapshot, now).map(Verdict::Done);
        }
        if needs_confirming && !is_confirmed {
            return Err(Rejection::Unconfirmed { name: command.name.clone(), id: self.settings.id.clone() });
        }
        let arguments = match (payload.held, self.prepared.release(&command.name)) {
            (false, _) => given,
            (true, Some(held)) if given == Arguments::default() => held,
            (true, Some(_)) => return Err(Rejection::HeldAndGiven),
            (true, None) => return Err(Rejection::NothingHeld),
        };
        arguments.encode(&command, &self.context(snapshot, now))?;
        self.discard(
            |queued| command.cancels().contains(&queued.command.name),
            &format!("`{}` called it off before it was sent", command.name),
        );
        rules::requirements(&command, snapshot)?;
        self.check_rate(&command, now.instant)?;
        Ok(Verdict::Write(command, arguments))
    }

    /// Its copy is no newer, and must not run because it comes at a better moment. A retained one's copy is retained.
    fn remember_doubted(&mut self, order: &Order, now: Instant) {
        let is_guarded = self.settings.guarded_commands().any(|command| command.name == order.command);
        let may_have_copy = order.doubt != Some(Doubt::Retained) && (is_guarded || order.command == ARM);
        if may_have_copy && self.repeats.check(order, now).is_ok() {
            self.repeats.remember(order, now);
        }
    }

    fn arm(&mut self, payload: &[u8], snapshot: &Snapshot, now: Moment) -> Result<String, Rejection> {
        // Whatever else happens, the earlier arming is no longer what the caller wants.
        self.prepared.arm(None, now.instant);
        let payload = Payload::parse(payload)?;
        let name = payload.value.as_deref().ok_or(Rejection::NothingToArm)?;
        if name.eq_ignore_ascii_case("off") {
            return Ok("nothing is armed".into());
        }
        rules::addressed(&payload, &self.settings, now.wall)?;
        if rules::enabled(&self.settings, name)?.class() != CommandClass::Guarded {
            return Err(Rejection::NotGuarded(name.into()));
        }
        rules::online(snapshot)?;
        self.prepared.arm(Some(name), now.instant);
        Ok(format!("`{name}` is armed for {} s", ARMED_FOR.as_secs()))
    }

    fn hold(
        &mut self,
        command: &Command,
        given: &Arguments,
        snapshot: &Snapshot,
        now: Moment,
    ) -> Result<String, Rejection> {
        if command.fields().is_empty() {
            return Err(Rejection::NothingToHold(command.name.clone()));
        }
        // A refused value must not leave an older one for the button to send.
        let checked = given
            .checked(command, &self.context(snapshot, now))
            .inspect_err(|_| drop(self.prepared.release(&command.name)))?;
        self.prepared.hold(&command.name, checked, now.instant);
        Ok("the value is held; nothing was sent to the UPS".into())
    }

    fn check_rate(&mut self, command: &Command, now: Instant) -> Result<(), Rejection> {
        self.written_at.retain(|&written| now < written + RATE_WINDOW);
        let is_over_rate = self.written_at.len() + self.queue.len() >= MAX_WRITES;
        // A cancel always gets through, but one that is sent in a loop must not fill the queue for the others.
        let is_new_cancel =
            !command.cancels().is_empty() && self.queue.iter().all(|job| job.command.name != command.name);
        if is_over_rate && !is_new_cancel { Err(Rejection::TooManyWrites) } else { Ok(()) }
    }
}
