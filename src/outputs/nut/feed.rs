//! The last snapshot of a UPS that gave a status, for as long as it may be served.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::status::{self, ExtraFlag};
use super::variables::Variables;
use crate::mapping::Class;
use crate::mapping::vocabulary::MAINS_FAILURE;
use crate::ups::{Snapshot, UpsSettings};

/// How long a fault of the line is ridden out. NUT's own server has the same limit.
const MAX_AGE: Duration = Duration::from_secs(15);

pub struct Feed {
    pub settings: Arc<UpsSettings>,
    extra_flags: Vec<ExtraFlag>,
    /// From while the UPS was online.
    last_values: Option<Served>,
    /// From a UPS that is offline, while that stops any host. It has no values.
    offline_verdict: Option<Served>,
    /// A reload that shortens the period must not make the last read too old at once.
    fresh_until: Option<Instant>,
}

struct Served {
    snapshot: Arc<Snapshot>,
    /// Made at the first request, and shared until the next snapshot by all with the same rule.
    variables: HashMap<Option<usize>, Variables>,
}

impl Served {
    fn new(snapshot: Arc<Snapshot>) -> Self {
        Self { snapshot, variables: HashMap::new() }
    }

    /// Whether `login` gets `FSD`, and whether it gets `LB`.
    fn stop_flags(&self, login: Option<&str>) -> [bool; 2] {
        [self.snapshot.shutdown.is_cut_near, self.snapshot.shutdown.has_drained(login)]
    }
}

impl Feed {
    pub fn new(settings: Arc<UpsSettings>, extra_flags: &[ExtraFlag]) -> Self {
        Self { settings, extra_flags: extra_flags.into(), last_values: None, offline_verdict: None, fresh_until: None }
    }

    /// The last values are served on, as through a fault of the line.
    pub fn take_over(&mut self, old: &Self) {
        let copy = |served: &Option<Served>| served.as_ref().map(|served| Served::new(served.snapshot.clone()));
        (self.last_values, self.offline_verdict) = (copy(&old.last_values), copy(&old.offline_verdict));
        self.fresh_until = old.stale_at();
    }

    pub fn observe(&mut self, snapshot: Arc<Snapshot>) {
        if snapshot.is_online() && self.has_status(&snapshot) {
            (self.last_values, self.offline_verdict) = (Some(Served::new(snapshot)), None);
        } else if snapshot.shutdown.stops_anyone() {
            // Stale data after `OL` stops no host, and neither does it stop one that has just logged in.
            let on_battery = self.latest().and_then(|last| last.on_battery);
            self.offline_verdict = Some(Served::new(Arc::new(Snapshot { on_battery, ..(*snapshot).clone() })));
        } else if self.offline_verdict.take().is_some() {
            // The last values may still hold the verdict that has ended.
            self.last_values = None;
        }
    }

    fn latest(&self) -> Option<&Snapshot> {
        self.offline_verdict.as_ref().or(self.last_values.as_ref()).map(|served| &*served.snapshot)
    }

    /// Even if the supply is unknown, clients must hear of a cut, and of what ends a reason to shut down:
    /// upsmon stops its host when it loses contact after `OB`.
    fn has_status(&self, snapshot: &Snapshot) -> bool {
        let is_mains_back = snapshot.value(MAINS_FAILURE).as_flag() == Some(false)
            && self.latest().is_some_and(|last| status::is_on_battery(last) == Some(true));
        status::is_on_battery(snapshot).is_some()
            || is_mains_back
            || snapshot.shutdown.stops_anyone()
            || self.is_cut_near()
    }

    fn is_fresh(&self, now: Instant) -> bool {
        self.stale_at().is_some_and(|time| now < time)
    }

    fn stale_at(&self) -> Option<Instant> {
        let max_age = MAX_AGE.max(2 * self.settings.periods.of(Class::Status));
        let read_at = self.last_values.as_ref()?.snapshot.read_at?;
        self.fresh_until.max(Some(read_at + max_age))
    }

    /// Whether the mains is known to be there, with no cut on its way.
    pub fn is_safe(&self, now: Instant) -> bool {
        let is_safe = |snapshot: &Snapshot| status::has_mains(snapshot) && !snapshot.shutdown.is_cut_counting;
        self.is_fresh(now) && self.offline_verdict.is_none() && self.latest().is_some_and(is_safe)
    }

    /// Whether this login's own rule stops its host while the UPS's rule stops none.
    pub fn stops_only(&self, login: Option<&str>) -> bool {
        self.latest()
            .map(|snapshot| &snapshot.shutdown)
            .is_some_and(|verdict| verdict.has_drained(login) && verdict.is_needed() != Some(true))
    }

    pub fn is_cut_near(&self) -> bool {
        self.latest().is_some_and(|snapshot| snapshot.shutdown.is_cut_near)
    }

    /// As `login` sees them. `None` before the UPS's first answer, and once its last is too old.
    pub fn variables(&mut self, login: Option<&str>, now: Instant) -> Option<&Variables> {
        let is_fresh = self.is_fresh(now);
        let values = self.last_values.as_mut().filter(|_| is_fresh);
        let is_news = |verdict: &&mut Served| {
            let flags = verdict.stop_flags(login);
            let is_current = now < verdict.snapshot.taken.instant + MAX_AGE;
            is_current
                && flags.contains(&true)
                && values.as_ref().is_none_or(|values| values.stop_flags(login) != flags)
        };
        let Served { snapshot, variables } = self.offline_verdict.as_mut().filter(is_news).or(values)?;
        let own_rule = self.settings.login_policies.iter().enumerate().find(|(_, rule)| Some(&*rule.name) == login);
        Some(variables.entry(own_rule.map(|(position, _)| position)).or_insert_with(|| {
            let policy =
                own_rule.map_or(self.settings.shutdown, |(_, own)| own.policy.or_earlier(self.settings.shutdown));
            let flags = status::flags(snapshot, login, &self.extra_flags);
            Variables::new(&self.settings, snapshot, &flags, policy.battery_low)
        }))
    }
}
