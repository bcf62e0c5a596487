//! The `state` topics of the UPS or of one module: tracks the values that were sent, and finds those that are due.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde_json::{Map, json};

use super::{Deadbands, Message, Topics};
use crate::mapping::Value;
use crate::mapping::vocabulary::OUTPUT_ENERGY;
use crate::ups::{Moment, Snapshot, format_time};

/// The longest that a deadband holds a change back. With the wait for the next snapshot, it is under a minute.
const MAX_HOLD: Duration = Duration::from_secs(50);
/// The derived energy changes all the time and would fill every recorder, so it is sent only this often.
const ENERGY_PERIOD: Duration = Duration::from_secs(60);
/// Snapshots come more often than this, so a younger one is still current and is republished with the present time.
const MAX_SNAPSHOT_AGE: Duration = Duration::from_secs(5);

/// The settings that apply to all values of one UPS, its modules included.
pub struct Rules {
    pub topics: Topics,
    pub deadbands: Deadbands,
    pub republish: Option<Duration>,
    pub is_simulated: bool,
}

#[derive(Debug, Default)]
pub struct Values {
    /// The last value sent, by slot.
    sent: Vec<Option<Value>>,
    /// The values that `sent` was last compared with.
    source: Option<Arc<[Value]>>,
    held_since: Option<Instant>,
    state_sent_at: Option<Instant>,
    energy_sent_at: Option<Instant>,
    is_energy_held: bool,
}

impl Values {
    /// Makes the next update send all that the deadbands hold back.
    pub fn release(&mut self, now: Instant) {
        self.held_since = self.held_since.map(|_| now.checked_sub(MAX_HOLD).unwrap_or(now));
    }

    pub fn republish_at(&self, rules: &Rules) -> Option<Instant> {
        Some(self.state_sent_at? + rules.republish?)
    }

    pub fn update(&mut self, snapshot: &Snapshot, module: u8, rules: &Rules, now: Moment, out: &mut Vec<Message>) {
        let time = if self.update_keys(snapshot, module, rules, out) {
            snapshot.taken.wall
        } else if self.republish_at(rules).is_some_and(|due| now.instant >= due) {
            if now.instant < snapshot.taken.instant + MAX_SNAPSHOT_AGE { now.wall } else { snapshot.taken.wall }
        } else {
            return;
        };
        self.state_sent_at = Some(now.instant);
        let mut state = self.state_json(snapshot, module, time);
        if rules.is_simulated {
            state["simulated"] = true.into();
        }
        out.push(Message::new(rules.topics.of(module, "state"), state.to_string()));
    }

    /// Adds the due `state/<key>` messages to `out`. Returns whether the JSON object on `state` has changed.
    fn update_keys(&mut self, snapshot: &Snapshot, module: u8, rules: &Rules, out: &mut Vec<Message>) -> bool {
        let now = snapshot.taken.instant;
        let source = if module == 0 {
            Some(&snapshot.values)
        } else {
            snapshot.modules.get(&module).map(|module| &module.values)
        };
        let source = source.cloned().unwrap_or_default();
        let is_hold_over = self.held_since.take_if(|since| now >= *since + MAX_HOLD).is_some();
        let before = self.source.replace(source.clone());
        let may_send_energy = self.energy_sent_at.is_none_or(|sent| now >= sent + ENERGY_PERIOD);
        let is_due = is_hold_over || (self.is_energy_held && may_send_energy);
        if !is_due && before.is_some_and(|before| Arc::ptr_eq(&before, &source)) {
            return false;
        }

        self.sent.resize(snapshot.layout.points_of(module).slot_count(), None);
        let mut has_state_changed = false;
        self.is_energy_held = false;
        for (slot, point) in snapshot.layout.published(module) {
            let (value, sent) = (snapshot.value_at(module, slot), &mut self.sent[usize::from(slot)]);
            if sent.as_ref() == Some(value) {
                continue;
            }
            let step = sent.as_ref().and_then(Value::as_number).zip(value.as_number());
            if point.is(OUTPUT_ENERGY) && point.is_derived_value() && value.is_known() {
                self.is_energy_held = step.is_some() && !may_send_energy;
                if self.is_energy_held {
                    continue;
                }
                self.energy_sent_at = Some(now);
            }
            if !is_hold_over && step.is_some_and(|(sent, value)| rules.deadbands.covers(point, sent, value)) {
                self.held_since.get_or_insert(now);
                continue;
            }
            *sent = Some(value.clone());
            has_state_changed |= !point.is_alarm_only();
            out.push(Message::new(rules.topics.value(module, &point.key), value.to_string()));
        }
        has_state_changed
    }

    /// The JSON object for `state`. It is built from `sent`, so that it always agrees with the `state/<key>` topics.
    fn state_json(&self, snapshot: &Snapshot, module: u8, time: Timestamp) -> serde_json::Value {
        let points = snapshot.layout.published(module).filter(|(_, point)| !point.is_alarm_only());
        let values = points.map(|(slot, point)| (point.key.to_string(), json!(self.sent[usize::from(slot)])));
        std::iter::once(("time".into(), json!(format_time(time)))).chain(values).collect::<Map<_, _>>().into()
    }
}
