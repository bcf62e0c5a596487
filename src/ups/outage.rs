//! The present or last outage. It begins when the mains fails, and ends when the mains is back and the drain is over.
//!
//! A restart of the bridge counts as one more gap in the readings, like a lost cable.

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use super::moment::{Moment, format_time, shifted};
use super::shutdown::RECHARGE;
use super::timeline::Gap;
use crate::mapping::Value;
use crate::mapping::value::decimals_of;

/// The duration of an ongoing outage is updated this often.
const DURATION_PERIOD: u32 = 10;
/// A longer gap in the readings may hide a start, an end, or both.
const MAX_EXACT_GAP: Duration = Duration::from_secs(30);
/// After a pause of the process, the values may be old for this long, until they have been read again.
const STALE_AFTER_PAUSE: Duration = Duration::from_secs(10);
/// Some UPSs report a charge of 0 for their first seconds on battery, until they have worked it out.
const SECONDS_OF_FALSE_ZERO: u32 = 30;
/// After a longer gap, the next reading says nothing about how long the outage lasted.
const MAX_GAP: Duration = Duration::from_secs(24 * 3600);
/// Two clocks that differ by less than this agree.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_secs(2);

/// The serde form is that of the saved state. Outputs use [`to_json`](Self::to_json).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outage {
    /// Identifies the outage in the store, even after its times have been corrected.
    pub key: i64,
    pub start: Timestamp,
    end: Option<Timestamp>,
    /// In seconds.
    duration: u32,
    start_charge: Option<f64>,
    lowest_charge: Option<f64>,
    /// The bridge had no readings at the start, at the end, or for a part of the outage.
    estimated: bool,
    /// The last reading that showed the outage. Set while there are no readings, and if the end was not seen.
    last_contact: Option<Timestamp>,
    /// The first reading after an end that was not seen.
    mains_back_by: Option<Timestamp>,
    /// The outage began in an earlier run of the bridge.
    #[serde(skip)]
    is_inherited: bool,
    /// The earlier run's last reading, whose time is right even if this run's clock is not.
    #[serde(skip)]
    inherited_contact: Option<Timestamp>,
}

/// An outage that is still going on, in the saved state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedProgress {
    last_contact: Timestamp,
    /// The outage's length at `last_contact`, and the time from then until the state was saved.
    seconds: u32,
    seconds_unseen: u32,
}

impl Outage {
    pub fn end(&self) -> Option<Timestamp> {
        self.end
    }

    /// The latest time at which the outage can have ended. After a long gap in the readings, `end` is the earliest.
    pub fn latest_end(&self) -> Option<Timestamp> {
        self.mains_back_by.max(self.end)
    }

    pub fn to_json(&self) -> Json {
        let percent = |charge: Option<f64>| charge.map(|charge| Value::number(charge, decimals_of(charge)));
        let mut json = json!({
            "start": format_time(self.start),
            "end": self.end.map(format_time),
            "duration": self.duration,
            "start_charge": percent(self.start_charge),
            "lowest_charge": percent(self.lowest_charge),
        });
        if self.estimated {
            json["estimated"] = true.into();
        }
        if let Some(time) = self.last_contact {
            json["last_contact"] = format_time(time).into();
        }
        // A time before the end comes from a clock that is behind.
        if let Some(time) = self.mains_back_by.filter(|time| Some(*time) >= self.end) {
            json["mains_back_by"] = format_time(time).into();
        }
        json
    }

    /// Moves the times that this run has taken, because its clock was behind by `step`.
    pub fn correct_clock(&mut self, step: SignedDuration) {
        if self.is_inherited && self.inherited_contact.is_none() {
            return;
        }
        let shift = |time| shifted(time, step);
        self.mains_back_by = self.mains_back_by.map(shift);
        if !self.is_inherited {
            (self.start, self.end) = (shift(self.start), self.end.map(shift));
            self.last_contact = self.last_contact.map(shift);
            return;
        }
        if self.last_contact != self.inherited_contact {
            (self.end, self.last_contact) = (self.end.map(shift), self.last_contact.map(shift));
        } else if let Some((contact, back)) = self.last_contact.zip(self.mains_back_by)
            && self.end != Some(contact)
        {
            self.end = Some(if time_between(contact, back) <= MAX_GAP { back.max(contact) } else { contact });
        }
        if let Some(end) = self.end {
            self.duration = whole_seconds(time_between(self.start, end));
        }
    }

    fn note_charge(&mut self, charge: Option<f64>) {
        let may_be_empty = self.start_charge.is_some() && self.duration >= SECONDS_OF_FALSE_ZERO;
        let Some(charge) = charge.filter(|charge| *charge > 0.0 || may_be_empty) else { return };
        self.start_charge.get_or_insert(charge);
        self.lowest_charge = Some(self.lowest_charge.map_or(charge, |lowest| lowest.min(charge)));
    }

    fn was_recharged_to(&self, charge: Option<f64>) -> bool {
        self.lowest_charge.zip(charge).is_some_and(|(lowest, charge)| charge > lowest + RECHARGE)
    }

    /// Ends the outage after a gap in the readings. `inputs` is the first reading after the gap.
    fn end_unseen(&mut self, progress: Progress, inputs: &OutageInputs, now: Moment) {
        let (contact, gap) = (progress.seen.wall, now.instant.saturating_duration_since(progress.seen.instant));
        // The outage may have lasted all through the gap, unless the gap is very long or another outage has begun.
        let unseen = if inputs.is_out == Some(false) && gap <= MAX_GAP { gap } else { Duration::ZERO };
        let end = shifted(contact, SignedDuration::try_from(unseen).unwrap_or_default());
        let is_clock_right = !unseen.is_zero() && now.wall.duration_since(end).abs() < CLOCK_TOLERANCE;
        self.end = Some(if is_clock_right { now.wall.max(contact) } else { end }.max(self.start));
        (self.duration, self.estimated) = (whole_seconds(progress.length + unseen), true);
        self.last_contact = Some(contact);
        if inputs.is_out == Some(false) || self.was_recharged_to(inputs.charge) {
            self.mains_back_by = Some(now.wall);
        }
        if !unseen.is_zero() {
            self.note_charge(inputs.charge);
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct OutageInputs {
    /// Whether the mains has failed. `None` is unknown.
    pub is_out: Option<bool>,
    pub is_draining: bool,
    pub charge: Option<f64>,
}

/// The last reading that showed an ongoing outage, and the outage's length then.
#[derive(Clone, Copy, Debug)]
struct Progress {
    seen: Moment,
    length: Duration,
}

#[derive(Debug, Default)]
pub struct OutageTracker {
    latest: Option<Outage>,
    /// Set while `latest` goes on.
    progress: Option<Progress>,
    /// The first reading of this run that showed the state of the mains.
    first_reading: Option<(OutageInputs, Moment)>,
    last_known_at: Option<Instant>,
    /// The end of the last pause of the process.
    resumed_at: Option<Instant>,
    /// Outages that ended without being `latest` afterwards, and have yet to be recorded.
    superseded: Vec<Outage>,
}

impl OutageTracker {
    pub fn latest(&self) -> Option<&Outage> {
        self.latest.as_ref()
    }

    pub fn take_superseded(&mut self) -> Vec<Outage> {
        std::mem::take(&mut self.superseded)
    }

    /// `interval` is the time since the last call.
    pub fn update(&mut self, inputs: &OutageInputs, interval: Duration, now: Moment) {
        if interval > MAX_EXACT_GAP {
            self.resumed_at = Some(now.instant);
        }
        let is_out = if self.progress.is_some() && inputs.is_draining { Some(true) } else { inputs.is_out };
        let Some(is_out) = is_out else {
            if let Some((outage, progress)) = self.latest.as_mut().zip(self.progress) {
                (outage.last_contact, outage.duration) = (Some(progress.seen.wall), whole_seconds(progress.length));
            }
            return;
        };
        let inputs = OutageInputs { is_out: Some(is_out), ..*inputs };
        let is_after_restart = self.first_reading.is_none();
        self.first_reading.get_or_insert((inputs, now));
        let is_stale = self.resumed_at.is_some_and(|resumed| now.instant <= resumed + STALE_AFTER_PAUSE);
        let had_readings = !is_stale && self.last_known_at.is_some_and(|known| now.instant <= known + MAX_EXACT_GAP);
        self.last_known_at = Some(now.instant);

        if let Some((outage, progress)) = self.latest.as_mut().zip(self.progress.take()) {
            let gap = now.instant.saturating_duration_since(progress.seen.instant);
            let is_another = !had_readings && (outage.was_recharged_to(inputs.charge) || gap > MAX_GAP);
            if is_another || (!is_out && !had_readings) {
                outage.end_unseen(progress, &inputs, now);
            } else {
                let (length, seconds) = (progress.length + gap, whole_seconds(progress.length + gap));
                outage.note_charge(inputs.charge);
                // A quick restart hides nothing if the same outage is found again.
                let was_quick_restart = is_after_restart && gap <= MAX_EXACT_GAP;
                outage.estimated |= !had_readings && !was_quick_restart;
                outage.last_contact = None;
                if !is_out {
                    (outage.end, outage.duration) = (Some(now.wall.max(outage.start)), seconds);
                    return;
                }
                if seconds.saturating_sub(outage.duration) >= DURATION_PERIOD {
                    outage.duration = seconds;
                }
                self.progress = Some(if is_stale { progress } else { Progress { seen: now, length } });
                return;
            }
            if is_out {
                self.superseded = vec![outage.clone()];
            }
        }
        if is_out {
            self.begin(inputs.charge, had_readings, now);
        }
    }

    fn begin(&mut self, charge: Option<f64>, is_start_seen: bool, now: Moment) {
        let mut outage = Outage {
            key: now.wall.as_nanosecond() as i64,
            start: now.wall,
            end: None,
            duration: 0,
            start_charge: None,
            lowest_charge: None,
            estimated: !is_start_seen,
            last_contact: None,
            mains_back_by: None,
            is_inherited: false,
            inherited_contact: None,
        };
        outage.note_charge(charge);
        (self.latest, self.progress) = (Some(outage), Some(Progress { seen: now, length: Duration::ZERO }));
    }

    pub fn save(&self, now: Instant) -> Option<SavedProgress> {
        self.progress.map(|Progress { seen, length }| SavedProgress {
            last_contact: seen.wall,
            seconds: whole_seconds(length),
            seconds_unseen: whole_seconds(now.saturating_duration_since(seen.instant)),
        })
    }

    /// Takes an earlier run's last outage. One that was still going on continues or ends with the first reading.
    pub fn restore(&mut self, outage: Outage, saved: Option<SavedProgress>, gap: Gap, is_same_ups: bool, now: Moment) {
        let mut outage = Outage { is_inherited: true, ..outage };
        let Some(saved) = saved else {
            self.latest.get_or_insert(outage);
            return;
        };
        let mut unseen = gap.at_least() + Duration::from_secs(saved.seconds_unseen.into());
        if matches!(gap, Gap::Reboot { .. }) {
            unseen = unseen.max(time_between(saved.last_contact, now.wall));
            outage.estimated = true;
        }
        let instant = now.instant.checked_sub(unseen.min(2 * MAX_GAP)).unwrap_or(now.instant);
        let progress = Progress {
            seen: Moment { instant, wall: saved.last_contact },
            length: Duration::from_secs(saved.seconds.into()),
        };
        outage.inherited_contact = Some(saved.last_contact);
        match self.first_reading {
            None if is_same_ups => {
                (outage.last_contact, outage.duration) = (Some(saved.last_contact), saved.seconds);
                (self.latest, self.progress) = (Some(outage), Some(progress));
                return;
            }
            // The store was slow to answer.
            Some((inputs, read_at)) if is_same_ups => outage.end_unseen(progress, &inputs, read_at),
            _ => outage.end_unseen(progress, &OutageInputs { is_out: None, is_draining: false, charge: None }, now),
        }
        if self.latest.is_some() { self.superseded.push(outage) } else { self.latest = Some(outage) }
    }

    /// See [`Outage::correct_clock`]. Call it before any update with the new time.
    pub fn correct_clock(&mut self, step: SignedDuration) {
        let Some(outage) = &mut self.latest else { return };
        outage.correct_clock(step);
        if let Some(Progress { seen, length }) = &mut self.progress
            && Some(seen.wall) != outage.inherited_contact
        {
            seen.wall = shifted(seen.wall, step);
            *length = time_between(outage.start, seen.wall).max(*length);
        }
    }
}

/// Zero if `later` is the earlier one.
fn time_between(earlier: Timestamp, later: Timestamp) -> Duration {
    later.duration_since(earlier).try_into().unwrap_or_default()
}

fn whole_seconds(duration: Duration) -> u32 {
    duration.as_secs_f64().round() as u32
}
