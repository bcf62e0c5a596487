//! Saves the state of the shutdown rule, and resumes it after a restart of the bridge.
//!
//! Saved state can stop servers. [`ShutdownMonitor::restore`] therefore only takes what helps to read the UPS, such as
//! which test flags are stale. A drain, a countdown and `FSD` wait until the first readings have confirmed them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tracing::info;

use super::ShutdownMonitor;
use super::cut::{SavedCountdown, SavedWarning};
use super::estimates::SavedEstimates;
use super::inputs::RuleInputs;
use super::own_test::{OwnTest, SavedOwnTest};
use super::rule::SavedRule;
use super::test_flags::SavedTestFlags;
use super::verdict::Forced;
use crate::ups::Readings;
use crate::ups::timeline::{Gap, Stamp, Timeline};

/// After a longer gap, the drain that the bridge finds may well be another outage.
const MAX_DRAIN_GAP: Duration = Duration::from_secs(300);
/// A charge that has risen by more than this many points in a gap shows that the mains was back.
pub const RECHARGE: f64 = 10.0;
/// How long the state of flags stays useful. On mains, the saved state may be 5 minutes old when the bridge dies.
const MAX_FLAG_GAP: Duration = Duration::from_secs(600);
/// No battery test lasts longer.
const MAX_OWN_TEST_GAP: Duration = Duration::from_secs(12 * 3600);
/// A UPS cuts its output whether or not it answers, so a countdown waits only this long for the first readings.
const MAX_COUNTDOWN_WAIT: Duration = Duration::from_secs(10);

/// A [`ShutdownMonitor`] in the saved state. On steady mains, none of this changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedMonitor {
    estimates: SavedEstimates,
    test_flags: SavedTestFlags,
    own_test: Option<SavedOwnTest>,
    stops: SavedStops,
}

/// All that can stop servers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct SavedStops {
    rule: Option<SavedRule>,
    #[serde(rename = "logins")]
    own_rules: Vec<(Arc<str>, SavedRule)>,
    /// The last known charge in the drain.
    charge: Option<f64>,
    countdowns: Vec<SavedCountdown>,
    warning: Option<SavedWarning>,
    is_forced: bool,
    /// When a bridge last ran on this state. `None` means until it was saved.
    left_at: Option<Stamp>,
}

/// Saved state that waits for the first readings.
#[derive(Debug)]
pub struct Unchecked {
    stops: SavedStops,
    timeline: Timeline,
    since: Instant,
}

impl SavedMonitor {
    /// Whether there is a drain, or a test of the bridge's own. The state must then be saved every few seconds, so that
    /// the next run can tell how long the bridge was down.
    pub fn is_running(&self) -> bool {
        (self.stops.rule.is_some() && self.stops.left_at.is_none()) || self.own_test.is_some()
    }

    /// All that may outlast a reboot, after which nothing shows how long the bridge was down.
    fn after_reboot(self) -> Self {
        let mut countdowns = self.stops.countdowns;
        countdowns.iter_mut().for_each(|countdown| countdown.must_be_shown = true);
        Self { stops: SavedStops { countdowns, ..SavedStops::default() }, ..Self::default() }
    }
}

impl ShutdownMonitor {
    /// `timeline` must be the one that was passed to [`restore`](Self::restore), if that was called.
    pub fn save(&self, timeline: Timeline) -> SavedMonitor {
        let mut stops = match &self.unchecked {
            // The bridge may die again before the UPS has answered.
            Some(unchecked) => unchecked.stops.clone(),
            None => SavedStops {
                rule: self.rule.save(timeline),
                own_rules: (self.own_rules.iter())
                    .filter_map(|(own, rule)| Some((own.name.clone(), rule.save(timeline)?)))
                    .collect(),
                charge: self.charge_in_drain,
                warning: self.cut.save_warning(timeline),
                is_forced: self.forced.is_some(),
                ..SavedStops::default()
            },
        };
        stops.countdowns.extend(self.cut.save_countdowns(timeline));
        SavedMonitor {
            estimates: self.rule.estimates().save(),
            test_flags: self.test_flags.save(timeline),
            own_test: self.own_test.as_ref().map(|test| test.save(timeline)),
            stops,
        }
    }

    /// Takes the state that an earlier run saved at `saved_at`, for the same UPS.
    pub fn restore(&mut self, saved: SavedMonitor, saved_at: Stamp, gap: Gap, timeline: Timeline, now: Instant) {
        // This run's own commands are newer than anything that was saved.
        if self.has_sent_command {
            return;
        }
        let mut saved = if matches!(gap, Gap::Reboot { .. }) { saved.after_reboot() } else { saved };
        let left_at = *saved.stops.left_at.get_or_insert(saved_at);
        let is_within = |limit| matches!(gap, Gap::SameBoot(_)) && now < timeline.instant(left_at) + limit;
        if is_within(MAX_FLAG_GAP) {
            self.rule.restore_estimates(saved.estimates);
            self.own_rules.iter_mut().for_each(|(_, rule)| rule.restore_estimates(saved.estimates));
        }
        if is_within(if saved.own_test.is_some() { MAX_OWN_TEST_GAP } else { MAX_FLAG_GAP }) {
            self.test_flags.restore(&saved.test_flags, timeline);
            self.own_test = saved.own_test.map(|test| OwnTest::restored(&test, timeline));
        }
        self.unchecked = Some(Unchecked { stops: saved.stops, timeline, since: now });
    }

    /// Resumes as much of the saved state as the first readings confirm, and drops the rest.
    pub(super) fn resume_if_read(&mut self, inputs: &RuleInputs, readings: &Readings, now: Instant) {
        if self.unchecked.is_none() {
            return;
        }
        let is_read = self.is_status_current(readings)
            && self.sources.cells().into_iter().all(|cell| cell.module > 0 || readings.is_settled(cell));
        let Some(Unchecked { stops, timeline, .. }) = self.unchecked.take_if(|_| is_read) else { return };
        let gap = stops.left_at.map_or(Duration::MAX, |time| now.saturating_duration_since(timeline.instant(time)));

        let pending = self.sources.pending.flag(readings, now).value;
        stops.countdowns.iter().for_each(|saved| self.cut.resume_countdown(saved, pending, timeline, now));
        if let Some(warning) = stops.warning
            && gap < MAX_FLAG_GAP
        {
            self.cut.resume_warning(warning, timeline);
        }

        let was_recharged = stops.charge.zip(inputs.charge.value).is_some_and(|(before, now)| now > before + RECHARGE);
        let mut has_drain = false;
        if let Some(saved) = &stops.rule {
            has_drain = gap < MAX_DRAIN_GAP && !was_recharged && self.rule.resume(saved, inputs, timeline);
            if has_drain {
                info!("the drain from before the restart goes on, with its timers");
                for (own, rule) in &mut self.own_rules {
                    // The timer of a new rule counts from the start of the drain, as after a reload.
                    let known = stops.own_rules.iter().find(|(name, _)| *name == own.name);
                    rule.resume(known.map_or(saved, |(_, known)| known), inputs, timeline);
                }
            } else {
                info!("the drain from before the restart is not resumed: it has ended, or this may be another one");
            }
        }
        if stops.is_forced && (has_drain || self.cut.time_left(now).is_some()) {
            self.forced.get_or_insert(Forced::BeforeRestart);
        }
    }

    /// Resumes the countdowns of a UPS that has not answered since the restart.
    pub(super) fn resume_without_contact(&mut self, now: Instant) {
        if let Some(Unchecked { stops, timeline, since }) = &mut self.unchecked
            && now >= *since + MAX_COUNTDOWN_WAIT
        {
            for saved in stops.countdowns.extract_if(.., |saved| !saved.must_be_shown) {
                self.cut.resume_countdown(&saved, None, *timeline, now);
            }
        }
    }
}
