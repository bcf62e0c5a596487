//! Decides whether a command request may join the queue, and handles arming and held values.

use std::sync::Arc;
use std::time::Instant;

use serde_json::Value as Json;

use super::payload::Payload;
use super::rejection::Rejection;
use super::{ARM, CommandRequest, Gate, MAX_WRITES, RATE_WINDOW, freshness, rules};
use crate::mapping::{Command, CommandClass};
use crate::ups::arming::{ARMED_FOR, Arguments};
use crate::ups::{Moment, Snapshot};

pub enum Admission {
    Write(Arc<Command>, Arguments),
    /// The request only arms a command or holds a value, and is finished. The text is the result's reason.
    Done(String),
}

impl Gate {
    pub(super) fn admit(
        &mut self,
        request: &CommandRequest,
        id: &Json,
        snapshot: &Snapshot,
        now: Moment,
    ) -> Result<Admission, Rejection> {
        let payload = Payload::parse(&request.payload);
        let command = rules::find_command(&self.settings.mapping, &request.command);
        let is_guarded = command.as_ref().is_ok_and(|command| command.class() == CommandClass::Guarded);
        let only_holds = payload.as_ref().is_ok_and(|payload| payload.hold);
        let needs_confirming = is_guarded && !only_holds;
        // Record the payload before any check can reject it, so that a copy can't run at a better moment.
        let first_use = match &payload {
            Ok(payload) if is_guarded || request.command == ARM => {
                self.replay_filter.use_once(&request.command, payload, id, now.wall)
            }
            _ => Ok(()),
        };
        freshness::check_delivery(request, now.instant).and(first_use)?;
        if request.command == ARM {
            return self.arm(payload, snapshot, now).map(Admission::Done);
        }
        let command = command?;
        rules::check_enabled(&command, &self.settings)?;
        let was_armed = !only_holds && self.arming.use_arming(&command.name);
        let payload = payload?;
        let is_confirmed = was_armed || request.confirmed || payload.confirm.is_some();
        rules::check_time_and_confirm(&payload, &self.settings, now.wall)?;
        let example = || {
            // A field that the command takes and the payload lacks is shown with a blank to fill in.
            let or_blank = |field, given: &Option<String>| match given {
                None if !payload.held && command.fields().contains(&field) => Some("...".into()),
                _ => given.clone(),
            };
            let (value, restart_after) =
                (or_blank("value", &payload.value), or_blank("restart_after", &payload.restart_after));
            Payload { value, restart_after, ..payload.clone() }.example(Some(&self.settings.id), now.wall)
        };
        if needs_confirming && !is_confirmed {
            return Err(Rejection::Unconfirmed { name: command.name.clone(), example: example() });
        }
        if needs_confirming && !request.confirmed && payload.time.is_none() {
            let what = format!("`{}` is guarded, so it", command.name);
            return Err(Rejection::NoTime { what, example: example() });
        }
        rules::check_online(snapshot)?;

        let given = Arguments { value: payload.value, restart_after: payload.restart_after };
        if only_holds {
            return self.hold(&command, &given, snapshot, now).map(Admission::Done);
        }
        let arguments = match (payload.held, self.arming.release(&command.name)) {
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
        rules::check_requirements(&command, snapshot)?;
        self.check_rate(&command, now.instant)?;
        Ok(Admission::Write(command, arguments))
    }

    fn arm(
        &mut self,
        payload: Result<Payload, Rejection>,
        snapshot: &Snapshot,
        now: Moment,
    ) -> Result<String, Rejection> {
        // Any new `arm` request ends the earlier arming, even if it is then rejected.
        self.arming.arm(None, now.instant);
        let payload = payload?;
        let name = payload.value.as_deref().ok_or(Rejection::NothingToArm)?;
        if name.eq_ignore_ascii_case("off") {
            return Ok("nothing is armed".into());
        }
        rules::check_time_and_confirm(&payload, &self.settings, now.wall)?;
        let command = rules::find_command(&self.settings.mapping, name)?;
        rules::check_enabled(&command, &self.settings)?;
        if command.class() != CommandClass::Guarded {
            return Err(Rejection::NotGuarded(name.into()));
        }
        if payload.time.is_none() {
            return Err(Rejection::NoTime { what: "an arming".into(), example: payload.example(None, now.wall) });
        }
        rules::check_online(snapshot)?;
        self.arming.arm(Some(name), now.instant);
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
            .inspect_err(|_| drop(self.arming.release(&command.name)))?;
        self.arming.hold(&command.name, checked, now.instant);
        Ok("the value is held; nothing was sent to the UPS".into())
    }

    fn check_rate(&mut self, command: &Command, now: Instant) -> Result<(), Rejection> {
        self.written_at.retain(|&written| now < written + RATE_WINDOW);
        let is_over_rate = self.written_at.len() + self.queue.len() >= MAX_WRITES;
        // A cancel always gets through, but one that is sent in a loop must not fill the queue for the others.
        let is_new_cancel =
            !command.cancels().is_empty() && self.queue.iter().all(|run| run.command.name != command.name);
        if is_over_rate && !is_new_cancel { Err(Rejection::TooManyWrites) } else { Ok(()) }
    }
}
