//! The last snapshot of a UPS that gave a status, for as long as it may be served.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::status::{self, ExtraFlag};
use super::variables::Variables;
use crate::mapping::vocabulary::MAINS_FAILURE;
use crate::mapping::{Class, ShutdownReason};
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
    /// A reload that shortens the period must not make the last reply too old at once.
    fresh_until: Option<Instant>,
}

struct Good {
    snapshot: Arc<Snapshot>,
    heard_since: Instant,
    /// Made at the first request, and shared until the next snapshot by all with the same rule.
    variables: HashMap<Option<usize>, Variables>,
}

impl Feed {
    pub fn new(settings: Arc<UpsSettings>, extra_flags: &[ExtraFlag]) -> Self {
        Self {
            settings,
            extra_flags: extra_flags.into(),
            good: None,
            previous: None,
            heard_since: None,
            fresh_until: None,
        }
    }

    /// The last values are served on, as through a fault of the line.
    pub fn take_over(&mut self, old: &Self) {
        self.good =
            old.good.as_ref().map(|good| Good { snapshot: good.snapshot.clone(), variables: HashMap::new(), ..*good });
        (self.previous, self.heard_since, self.fresh_until) = (old.previous, old.heard_since, old.stale_at());
    }

    pub fn observe(&mut self, snapshot: Arc<Snapshot>) {
        let taken = snapshot.taken.instant;
        let Counters { requests, timeouts, bad_checksums, .. } = snapshot.link.counters;
        let replies = requests.saturating_sub(timeouts + bad_checksums);
        let (replies_before, taken_before) = self.previous.replace((replies, taken)).unwrap_or((0, taken));
        if replies > replies_before {
            self.heard_since = Some(taken_before);
        }
        let good = |snapshot, heard_since| Good { snapshot, heard_since, variables: HashMap::new() };
        if snapshot.is_online() {
            if let Some(heard_since) = self.heard_since.filter(|_| self.has_status(&snapshot)) {
                self.good = Some(good(snapshot, heard_since));
            }
        } else if is_cut_near(&snapshot) {
            // Stale data after `OL` stops no host, so a cut is served even with nothing else to go with it.
            let on_battery = self.good.as_ref().and_then(|last| last.snapshot.on_battery);
            self.good = Some(good(Arc::new(Snapshot { on_battery, ..(*snapshot).clone() }), taken));
        } else {
            self.good.take_if(|last| !last.snapshot.is_online());
        }
    }

    /// Even if the supply is unknown, clients must hear of a cut, and of what ends a reason to shut down:
    /// upsmon stops its host when it loses contact after `OB`.
    fn has_status(&self, snapshot: &Snapshot) -> bool {
        let last = self.good.as_ref().map(|good| &*good.snapshot);
        let is_mains_back = snapshot.value(MAINS_FAILURE).as_flag() == Some(false)
            && last.is_some_and(|last| status::is_on_battery(last) == Some(true));
        status::is_on_battery(snapshot).is_some()
            || is_mains_back
            || is_cut_near(snapshot)
            || last.is_some_and(is_cut_near)
    }

    fn is_fresh(&self, now: Instant) -> bool {
        self.stale_at().is_some_and(|time| now < time)
    }

    fn stale_at(&self) -> Option<Instant> {
        let max_age = MAX_AGE.max(2 * self.settings.periods.of(Class::Status));
        self.good.as_ref().and_then(|good| self.fresh_until.max(Some(good.heard_since + max_age)))
    }

    /// Whether the mains is known to be there, with no cut on its way.
    pub fn is_safe(&self, now: Instant) -> bool {
        let is_safe = |good: &Good| status::has_mains(&good.snapshot) && !good.snapshot.shutdown.is_cut_counting;
        self.is_fresh(now) && self.good.as_ref().is_some_and(is_safe)
    }

    pub fn is_cut_near(&self) -> bool {
        self.good.as_ref().is_some_and(|good| is_cut_near(&good.snapshot))
    }

    /// As `login` sees them. `None` before the UPS's first answer, and once its last is too old.
    pub fn variables(&mut self, login: Option<&str>, now: Instant) -> Option<&Variables> {
        let is_fresh = self.is_fresh(now);
        let Good { snapshot, variables, .. } = self.good.as_mut().filter(|_| is_fresh)?;
        let own_rule = self.settings.login_policies.iter().enumerate().find(|(_, rule)| Some(&*rule.name) == login);
        Some(variables.entry(own_rule.map(|(position, _)| position)).or_insert_with(|| {
            let policy = self.settings.shutdown.or_earlier(own_rule.map(|(_, rule)| rule.policy).unwrap_or_default());
            let flags = status::flags(snapshot, login, &self.extra_flags);
            Variables::new(&self.settings, snapshot, &flags, policy.battery_low)
        }))
    }
}

fn is_cut_near(snapshot: &Snapshot) -> bool {
    snapshot.shutdown.reason() == Some(ShutdownReason::OutputCut)
}
