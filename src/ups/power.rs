//! "On battery" and "low battery", as told to clients that shut their host down on those two flags.
//!
//! Such a client may also shut down when its data turns stale. [`PowerStatus`] therefore rides through a fault of the
//! line: it keeps serving the last values for 15 s. Every output that such clients read must take the flags from
//! [`PowerStatus::report`], so that all protocols agree.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Forced, Snapshot, UpsSettings};
use crate::mapping::vocabulary::MAINS_FAILURE;
use crate::mapping::{Class, Status};

/// How long the last values are served after their read. NUT's own server has the same limit.
const RIDE_THROUGH: Duration = Duration::from_secs(15);

/// `BusEnd::publish` in `handle.rs` calls [`observe`](Self::observe) with every snapshot of one UPS. Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct PowerStatus {
    /// The last snapshot of the UPS while it was online and its state was known.
    last_online: Option<Arc<Snapshot>>,
    /// When `last_online` turns stale. It never moves back, not even if a reload shortens the poll period.
    fresh_until: Option<Instant>,
    /// The latest snapshot, while the UPS is offline and its verdict still stops a host. It has no values.
    offline_verdict: Option<Arc<Snapshot>>,
}

/// The power state that one client is told.
#[derive(Clone, Copy, Debug)]
pub struct PowerReport<'a> {
    /// The values that go with the flags. During a ride-through this is not the UPS's latest snapshot.
    pub snapshot: &'a Arc<Snapshot>,
    /// NUT's `OB`. Also set whenever `must_stop` is, because clients act only on both together.
    pub is_on_battery: bool,
    /// NUT's `LB`: hosts must stop because of the drain, whether for a low battery or for a timer. For a
    /// coming cut of the output, see [`PowerStatus::is_cut_near`].
    pub must_stop: bool,
}

impl PowerStatus {
    pub fn observe(&mut self, snapshot: Arc<Snapshot>, settings: &UpsSettings) {
        if snapshot.is_online() && self.is_worth_serving(&snapshot) {
            self.fresh_until = self.fresh_until.max(fresh_until(&snapshot, settings));
            (self.last_online, self.offline_verdict) = (Some(snapshot), None);
        } else if snapshot.shutdown.stops_anyone() {
            // The verdict is served without values. Stale data would not stop a host that last saw "on mains", nor
            // one that has just logged in.
            let on_battery = self.latest().and_then(|last| last.on_battery);
            self.offline_verdict = Some(Arc::new(Snapshot { on_battery, ..(*snapshot).clone() }));
        } else if self.offline_verdict.take().is_some() {
            // The verdict has ended, but the last values may still hold it.
            self.last_online = None;
        }
    }

    /// Returns `None` before the UPS's first answer, and once the values are stale. They can turn stale without a new
    /// snapshot, so ask again rather than keeping the result.
    pub fn report(&self, now: Instant) -> Option<PowerReport<'_>> {
        let stop_flags = |snapshot: &Snapshot| [snapshot.shutdown.is_cut_near, snapshot.shutdown.drain_stops()];
        let values = self.fresh_values(now);
        let snapshot = match &self.offline_verdict {
            // The verdict replaces the last values only if it tells clients something that those don't.
            Some(verdict)
                if now < verdict.taken.instant + RIDE_THROUGH
                    && stop_flags(verdict).contains(&true)
                    && values.is_none_or(|values| stop_flags(values) != stop_flags(verdict)) =>
            {
                verdict
            }
            _ => values?,
        };
        let must_stop = snapshot.shutdown.drain_stops();
        let is_on_battery = must_stop || lacks_mains_power(snapshot) == Some(true);
        Some(PowerReport { snapshot, is_on_battery, must_stop })
    }

    /// Whether the UPS will cut its output within minutes, so that every host must stop. NUT's `FSD`.
    pub fn is_cut_near(&self) -> bool {
        self.latest().is_some_and(|snapshot| snapshot.shutdown.is_cut_near)
    }

    /// Whether a NUT primary's `FSD` from before a restart of the bridge still stands.
    pub fn was_forced_before_restart(&self) -> bool {
        self.latest().is_some_and(|snapshot| snapshot.shutdown.forced == Some(Forced::BeforeRestart))
    }

    /// Whether the mains is known to be present, with no cut of the output on its way.
    pub fn is_safe(&self, now: Instant) -> bool {
        self.offline_verdict.is_none()
            && self.fresh_values(now).is_some_and(|snapshot| snapshot.has_mains() && !snapshot.shutdown.is_cut_counting)
    }

    /// Whether the UPS's own rule calls for a shutdown.
    pub fn is_shutdown_needed(&self) -> bool {
        self.latest().is_some_and(|last| last.shutdown.is_needed() == Some(true))
    }

    fn latest(&self) -> Option<&Snapshot> {
        self.offline_verdict.as_deref().or(self.last_online.as_deref())
    }

    /// The last values, until they turn stale.
    pub fn fresh_values(&self, now: Instant) -> Option<&Arc<Snapshot>> {
        if now < self.fresh_until? { self.last_online.as_ref() } else { None }
    }

    /// A snapshot with an unknown supply is normally skipped. It is served if it starts or ends a reason to shut down,
    /// because upsmon stops its host when the data turns stale after "on battery".
    fn is_worth_serving(&self, snapshot: &Snapshot) -> bool {
        let is_mains_back = snapshot.value(MAINS_FAILURE).as_flag() == Some(false)
            && self.latest().is_some_and(|last| lacks_mains_power(last) == Some(true));
        lacks_mains_power(snapshot).is_some() || is_mains_back || snapshot.shutdown.stops_anyone() || self.is_cut_near()
    }
}

/// When the snapshot's values turn stale, unless another read follows.
pub fn fresh_until(snapshot: &Snapshot, settings: &UpsSettings) -> Option<Instant> {
    snapshot.read_at.map(|read_at| read_at + RIDE_THROUGH.max(2 * settings.periods.of(Class::Status)))
}

/// Whether the battery is draining, or the UPS has neither mains nor output. In the second case, "on mains" would
/// wrongly announce that the power is back. `None` is unknown.
fn lacks_mains_power(snapshot: &Snapshot) -> Option<bool> {
    let has_no_output = matches!(snapshot.status, Some(Status::Starting | Status::Fault | Status::Off));
    if has_no_output && snapshot.is_true(MAINS_FAILURE) { Some(true) } else { snapshot.on_battery }
}
