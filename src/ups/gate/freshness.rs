//! Whether someone has asked for an order just now, and only once.
//!
//! A broker may keep a message for hours, or deliver it twice, without a sign of either. So a guarded command or an
//! arming must carry the `time` at which it was sent, and each such payload serves once.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

use super::payload::{Payload, caller_id};
use super::rejection::Rejection;
use super::{Doubt, Order};

const MAX_AGE: Duration = Duration::from_secs(10);
/// How far a payload's `time` may be from the bridge's clock.
const MAX_CLOCK_DIFFERENCE: SignedDuration = SignedDuration::from_secs(30);
/// Far more than the limit on writes lets through.
const MAX_REMEMBERED: usize = 4096;

/// Rejects an order that is empty, cut short, retained, held up or possibly replayed.
/// These checks are all that guards a command with no `time`.
pub fn delivery(order: &Order, now: Instant) -> Result<(), Rejection> {
    let age = order.sent_after.map(|earliest| now.saturating_duration_since(earliest));
    match (order.doubt, age) {
        (Some(Doubt::CaptureError(size)), _) => Err(Rejection::TooLong(size)),
        _ if order.payload.trim_ascii().is_empty() => Err(Rejection::Empty),
        (Some(Doubt::Retained), _) => Err(Rejection::Retained),
        (_, Some(age)) if age > MAX_AGE => Err(Rejection::HeldUp(age.as_secs())),
        (Some(Doubt::Early), _) => Err(Rejection::Early),
        (None, _) => Ok(()),
    }
}

pub fn check_time(time: Timestamp, now: Timestamp) -> Result<(), Rejection> {
    let difference = now.duration_since(time).abs();
    if difference > MAX_CLOCK_DIFFERENCE { Err(Rejection::Stale(difference.as_secs_f64())) } else { Ok(()) }
}

/// The payloads that have had their one try, each kept until its `time` is too old to pass.
#[derive(Default)]
pub struct Used {
    payloads: Vec<(u64, Timestamp)>,
}

impl Used {
    /// Rejects a payload that has come before. Parsed values are compared, since a relay may reformat the JSON.
    pub fn use_once(&mut self, order: &Order, payload: &Payload, now: Timestamp) -> Result<(), Rejection> {
        let Some(time) = payload.time else { return Ok(()) };
        self.payloads.retain(|(_, time)| now.duration_since(*time) <= MAX_CLOCK_DIFFERENCE);
        let mut hasher = DefaultHasher::new();
        (&order.command, payload, caller_id(&order.payload).to_string()).hash(&mut hasher);
        let fingerprint = hasher.finish();
        if self.payloads.iter().any(|(used, _)| *used == fingerprint) {
            return Err(Rejection::Repeated);
        }
        if self.payloads.len() >= MAX_REMEMBERED {
            // A sender whose clock is years ahead must not fill the list for good.
            self.payloads.retain(|(_, time)| check_time(*time, now).is_ok());
        }
        if self.payloads.len() >= MAX_REMEMBERED {
            return Err(Rejection::TooManyWrites);
        }
        self.payloads.push((fingerprint, time));
        Ok(())
    }
}
