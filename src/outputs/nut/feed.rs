//! The last snapshot of a UPS that gave a status, for as long as it may be served.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::status::{self, ExtraFlag};
use super::variables::Variables;
use crate::mapping::Class;
use crate::ups::{Counters, Snapshot, UpsSettings};

/// How long a fault of the line is ridden out. NUT's own server has the same limit.
const MAX_AGE: Duration = Duration::from_secs(15);

pub struct Feed {
    pub settings: Arc<UpsSettings>,
    extra_flags: Vec<ExtraFlag>,
    good: Option<Good>,
    /// The count of replies at the latest snapshot, and its time.
    previous: Option<(u64, Instant)>,
    /// The UPS's last reply is no older than this. Being online says less, since that outlasts a few misses.
    heard_since: Option<Instant>,
    unconfirmed_since: Option<Instant>,
}

struct Good {
    snapshot: Arc<Snapshot>,
    /// Made at the first request, and shared by all until the next snapshot.
    variables: Option<Variables>,
}

impl Feed {
    pub fn new(settings: Arc<UpsSettings>, extra_flags: &[ExtraFlag]) -> Self {
        Self {
            settings,
            extra_flags: extra_flags.into(),
            good: None,
            previous: None,
            heard_since: None,
            unconfirmed_since: None,
        }
    }

    pub fn observe(&mut self, snapshot: Arc<Snapshot>) {
        let taken = snapshot.taken.instant;
        let Counters { requests, timeouts, bad_checksums, .. } = snapshot.link.counters;
        let replies = requests.saturating_sub(timeouts + bad_checksums);
        let (replies_before, taken_before) = self.previous.replace((replies, taken)).unwrap_or((0, taken));
        if snapshot.is_online() && status::is_on_battery(&snapshot).is_some() {
            if replies > replies_before {
                self.heard_since = Some(taken_before);
            }
            let since = self.unconfirmed_since.unwrap_or(taken);
            self.unconfirmed_since = status::is_low_unconfirmed(&snapshot).then_some(since);
            self.good = Some(Good { snapshot, variables: None });
        }
    }

    fn is_fresh(&self, now: Instant) -> bool {
        let max_age = MAX_AGE.max(2 * self.settings.periods.of(Class::Status));
        self.heard_since.is_some_and(|since| now < since + max_age)
    }

    /// Whether the mains is known to be there.
    pub fn has_mains(&self, now: Instant) -> bool {
        self.is_fresh(now) && self.good.as_ref().is_some_and(|good| status::has_mains(&good.snapshot))
    }

    /// `None` before the UPS's first answer, and once its last is too old.
    pub fn variables(&mut self, now: Instant) -> Option<&Variables> {
        let is_fresh = self.is_fresh(now);
        let Good { snapshot, variables, .. } = self.good.as_mut().filter(|_| is_fresh)?;
        Some(variables.get_or_insert_with(|| {
            let unconfirmed_for = self.unconfirmed_since.map(|since| snapshot.taken.instant - since);
            let flags = status::flags(snapshot, unconfirmed_for.unwrap_or_default(), &self.extra_flags);
            Variables::new(&self.settings, snapshot, &flags)
        }))
    }
}
