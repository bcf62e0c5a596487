//! Whether an order may join the queue.

use std::sync::Arc;
use std::time::Instant;

use super::payload::Payload;
use super::rejection::Rejection;
use super::{ARM, Gate, MAX_WRITES, Order, RATE_WINDOW, freshness, rules};
use crate::mapping::{Command, CommandClass};
use crate::ups::prepared::{ARMED_FOR, Arguments};
use crate::ups::{Moment, Snapshot};

pub enum Verdict {
    Write(Arc<Command>, Arguments),
    Done(String),
}

impl Gate {
    pub(super) fn judge(&mut self, order: &Order, snapshot: &Snapshot, now: Moment) -> Result<Verdict, Rejection> {
        let payload = Payload::parse(&order.payload);
        let is_guarded = self
            .settings
            .mapping
            .command(&order.command)
            .is_some_and(|command| command.class() == CommandClass::Guarded);
        let only_holds = payload.as_ref().is_ok_and(|payload| payload.hold);
        let needs_confirming = is_guarded && !only_holds;
        // Before all else: a payload that is turned down must not run when its copy comes at a better moment.
        let first_use = match &payload {
            Ok(payload) if is_guarded || order.command == ARM => self.used.use_once(order, payload, now.wall),
            _ => Ok(()),
        };
        freshness::delivery(order, now.instant).and(first_use)?;
        if order.command == ARM {
            return self.arm(payload, snapshot, now).map(Verdict::Done);
        }
        let command = rules::enabled(&self.settings, &order.command)?;
        let was_armed = !only_holds && self.prepared.use_arming(&command.name);
        let payload = payload?;
        let is_confirmed = was_armed || order.confirmed || payload.confirm.is_some();
        rules::addressed(&payload, &self.settings, now.wall)?;
        let example = || {
            // A field that the command takes and the payload lacks is shown with a blank to fill in.
            let or_blank = |field, given: &Option<String>| {
                given.clone().or((!payload.held && command.fields().contains(&field)).then(|| "...".into()))
            };
            let (value, restart_after) =
                (or_blank("value", &payload.value), or_blank("restart_after", &payload.restart_after));
            Payload { value, restart_after, ..payload.clone() }.with_time(Some(&self.settings.id), now.wall)
        };
        if needs_confirming && !is_confirmed {
            return Err(Rejection::Unconfirmed { name: command.name.clone(), example: example() });
        }
        if needs_confirming && !order.confirmed && payload.time.is_none() {
            return Err(Rejection::NoTime {
                what: format!("`{}` is guarded, so it", command.name),
                example: example(),
            });
        }
        rules::online(snapshot)?;

        let given = Arguments { value: payload.value, restart_after: payload.restart_after };
        if only_holds {
            return self.hold(&command, &given, snapshot, now).map(Verdict::Done);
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

    fn arm(
        &mut self,
        payload: Result<Payload, Rejection>,
        snapshot: &Snapshot,
        now: Moment,
    ) -> Result<String, Rejection> {
        // Whatever else happens, the earlier arming is no longer what the caller wants.
        self.prepared.arm(None, now.instant);
        let payload = payload?;
        let name = payload.value.as_deref().ok_or(Rejection::NothingToArm)?;
        if name.eq_ignore_ascii_case("off") {
            return Ok("nothing is armed".into());
        }
        rules::addressed(&payload, &self.settings, now.wall)?;
        if rules::enabled(&self.settings, name)?.class() != CommandClass::Guarded {
            return Err(Rejection::NotGuarded(name.into()));
        }
        if payload.time.is_none() {
            return Err(Rejection::NoTime { what: "an arming".into(), example: payload.with_time(None, now.wall) });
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
