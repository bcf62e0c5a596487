//! Whether someone has asked for an order just now, and only once.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use super::rejection::Rejection;
use super::{Doubt, Order, REPEAT_WINDOW, payload};

const MAX_AGE: Duration = Duration::from_secs(10);
/// Far more than the limit on writes lets through.
const MAX_REMEMBERED: usize = 4096;

/// That nothing on its way here speaks against the order.
pub fn delivery(order: &Order, now: Instant) -> Result<(), Rejection> {
    let age = order.sent_after.map(|earliest| now.saturating_duration_since(earliest));
    match (order.doubt, age) {
        (Some(Doubt::Retained), _) => Err(Rejection::Retained),
        (Some(Doubt::CutShort(size)), _) => Err(Rejection::TooLong(size)),
        (_, Some(age)) if age > MAX_AGE => Err(Rejection::HeldUp(age.as_secs())),
        (Some(Doubt::Early), _) => Err(Rejection::Early),
        (Some(Doubt::Unvouched), _) => Err(Rejection::Unvouched),
        (None, _) => Ok(()),
    }
}

/// The guarded orders and armings of the last minute. A sender that misses its acknowledgement sends one again.
#[derive(Default)]
pub struct Repeats {
    seen: VecDeque<(u64, Instant)>,
}

impl Repeats {
    pub fn check(&mut self, order: &Order, now: Instant) -> Result<(), Rejection> {
        while self.seen.pop_front_if(|(_, at)| now >= *at + REPEAT_WINDOW).is_some() {}
        match fingerprint(order) {
            Some(own) if self.seen.iter().any(|(seen, _)| *seen == own) => Err(Rejection::Repeated),
            Some(_) if self.seen.len() >= MAX_REMEMBERED => Err(Rejection::TooManyWrites),
            _ => Ok(()),
        }
    }

    pub fn remember(&mut self, order: &Order, now: Instant) {
        self.seen.extend(fingerprint(order).map(|own| (own, now)));
    }
}

/// Without an `id`, a copy can't be told from a second press.
fn fingerprint(order: &Order) -> Option<u64> {
    let mut hasher = DefaultHasher::new();
    (&order.command, &order.payload).hash(&mut hasher);
    (!payload::caller_id(&order.payload).is_null()).then(|| hasher.finish())
}
