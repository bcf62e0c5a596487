//! Whether an order may join the queue.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::payload::Payload;
use super::{ARM, Arguments, Gate, Order, arming, rules};
use crate::mapping::{Command, CommandClass};
use crate::ups::{Moment, Snapshot};

const MAX_WRITES: usize = 10;
const RATE_WINDOW: Duration = Duration::from_secs(10);
/// Only cancels can fill it, since the rate doesn't hold them.
const MAX_QUEUED: usize = 32;

pub enum Verdict {
    Write(Arc<Command>, Arguments),
    Done(String),
}

impl Gate {
    /// The error is the reason to reject it.
    pub(super) fn judge(&mut self, order: &Order, snapshot: &Snapshot, now: Moment) -> Result<Verdict, String> {
        if order.retained {
            return Err(rules::RETAINED.into());
        }
        if order.command == ARM {
            return self.arm(&order.payload, snapshot, now).map(Verdict::Done);
        }
        let command = rules::enabled(&self.settings, &order.command)?;
        let payload = Payload::parse(&order.payload);
        let only_holds = payload.as_ref().is_ok_and(|payload| payload.hold);
        let was_armed = !only_holds && self.prepared.use_arming(&command.name);
        let payload = payload?;
        rules::addressed(&payload, &self.settings, now.wall)?;
        rules::online(snapshot)?;

        let given = Arguments { value: payload.value, restart_after: payload.restart_after };
        if only_holds {
            return self.hold(&command, &given, snapshot, now).map(Verdict::Done);
        }
        if command.class() == CommandClass::Guarded && !(was_armed || order.confirmed || payload.confirm.is_some()) {
            let (name, id) = (&command.name, &self.settings.id);
            return Err(format!(
                r#"`{name}` is guarded; add "confirm": "{id}" to its payload, or arm it within 30 s before"#
            ));
        }
        let arguments = match (payload.held, self.prepared.release(&command.name)) {
            (false, _) => given,
            (true, Some(held)) if given == Arguments::default() => held,
            (true, Some(_)) => return Err("send a value or `held`, not both".into()),
            (true, None) => return Err("no value is held, and there is no default; set the value first".into()),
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

    fn arm(&mut self, payload: &[u8], snapshot: &Snapshot, now: Moment) -> Result<String, String> {
        // Whatever else happens, the earlier arming is no longer what the caller wants.
        self.prepared.arm(None, now.instant);
        let payload = Payload::parse(payload)?;
        let name = payload.value.as_deref().ok_or("send the name of the guarded command to arm, or `off`")?;
        if name.eq_ignore_ascii_case("off") {
            return Ok("nothing is armed".into());
        }
        rules::addressed(&payload, &self.settings, now.wall)?;
        if rules::enabled(&self.settings, name)?.class() != CommandClass::Guarded {
            return Err(format!("`{name}` is not guarded; send it without arming"));
        }
        rules::online(snapshot)?;
        self.prepared.arm(Some(name), now.instant);
        Ok(format!("`{name}` is armed for {} s", arming::ARMED_FOR.as_secs()))
    }

    fn hold(
        &mut self,
        command: &Command,
        given: &Arguments,
        snapshot: &Snapshot,
        now: Moment,
    ) -> Result<String, String> {
        if command.fields().is_empty() {
            return Err(format!("`{}` has no value to hold", command.name));
        }
        // A refused value must not leave an older one for the button to send.
        let checked = given
            .checked(command, &self.context(snapshot, now))
            .inspect_err(|_| drop(self.prepared.release(&command.name)))?;
        self.prepared.hold(&command.name, checked, now.instant);
        Ok("the value is held; nothing was sent to the UPS".into())
    }

    fn check_rate(&mut self, command: &Command, now: Instant) -> Result<(), String> {
        self.written_at.retain(|&written| now < written + RATE_WINDOW);
        let is_over_rate = command.cancels().is_empty() && self.written_at.len() + self.queue.len() >= MAX_WRITES;
        if is_over_rate || self.queue.len() >= MAX_QUEUED {
            return Err(format!(
                "the UPS takes at most {MAX_WRITES} writes in {} s; wait, and look for a loop in the sender",
                RATE_WINDOW.as_secs()
            ));
        }
        Ok(())
    }
}
