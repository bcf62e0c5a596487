//! The `state` topics of the UPS or of one module: what was sent, and what has to be.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Map, json};

use super::{Deadbands, Message, Topics};
use crate::mapping::Value;
use crate::ups::{Snapshot, format_time};

/// A change within the deadband waits at most this long, which with a heartbeat is under a minute.
const MAX_HOLD: Duration = Duration::from_secs(50);

#[derive(Debug, Default)]
pub struct Values {
    /// By slot; `None` before the first time.
    sent: Vec<Option<Value>>,
    /// What `sent` was last compared with.
    source: Option<Arc<[Value]>>,
    held_since: Option<Instant>,
}

impl Values {
    /// Makes the next update send all that the deadbands hold back.
    pub fn release(&mut self, now: Instant) {
        self.held_since = self.held_since.map(|_| now.checked_sub(MAX_HOLD).unwrap_or(now));
    }

    pub fn update(
        &mut self,
        snapshot: &Snapshot,
        module: u8,
        topics: &Topics,
        deadbands: &Deadbands,
        out: &mut Vec<Message>,
    ) {
        let now = snapshot.taken.instant;
        let source = if module == 0 {
            Some(&snapshot.values)
        } else {
            snapshot.modules.get(&module).map(|module| &module.values)
        };
        let source = source.cloned().unwrap_or_default();
        let is_hold_over = self.held_since.take_if(|since| now >= *since + MAX_HOLD).is_some();
        let before = self.source.replace(source.clone());
        if !is_hold_over && before.is_some_and(|before| Arc::ptr_eq(&before, &source)) {
            return;
        }

        self.sent.resize(snapshot.layout.points_of(module).slot_count(), None);
        let mut has_summary_changed = false;
        for (slot, point) in snapshot.layout.published(module) {
            let (value, sent) = (snapshot.value_at(module, slot), &mut self.sent[usize::from(slot)]);
            if sent.as_ref() == Some(value) {
                continue;
            }
            let step = sent.as_ref().and_then(Value::as_number).zip(value.as_number());
            if !is_hold_over && step.is_some_and(|(sent, value)| deadbands.covers(point, sent, value)) {
                self.held_since.get_or_insert(now);
                continue;
            }
            *sent = Some(value.clone());
            has_summary_changed |= !point.is_single_alarm();
            out.push(Message::new(topics.value(module, &point.key), value));
        }
        if has_summary_changed {
            out.push(Message::new(topics.of(module, "state"), self.summary(snapshot, module)));
        }
    }

    /// Holds what was sent, so that it always agrees with the single topics.
    fn summary(&self, snapshot: &Snapshot, module: u8) -> serde_json::Value {
        let points = snapshot.layout.published(module).filter(|(_, point)| !point.is_single_alarm());
        let values = points.map(|(slot, point)| (point.key.to_string(), json!(self.sent[usize::from(slot)])));
        std::iter::once(("time".into(), json!(format_time(snapshot.taken.wall))))
            .chain(values)
            .collect::<Map<_, _>>()
            .into()
    }
}
