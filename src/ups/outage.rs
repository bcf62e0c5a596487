//! The present or last outage. It begins when the mains fails, and ends when the mains is back and the drain is over.

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value as Json, json};

use super::{Moment, format_time};
use crate::mapping::Value;
use crate::mapping::value::decimals_of;

/// The duration of an ongoing outage is updated this often.
const DURATION_PERIOD: Duration = Duration::from_secs(10);
/// A longer gap in the readings may hide a start, an end, or both.
const MAX_EXACT_GAP: SignedDuration = SignedDuration::from_secs(30);
/// After a pause of the process, the values may be old for this long, until they have been read again.
const STALE_AFTER_PAUSE: Duration = Duration::from_secs(10);
/// A charge that has risen by more than this many percent in a gap shows that the mains was back.
const RECHARGE: f64 = 10.0;
/// Some UPSs report a charge of 0 for their first seconds on battery, until they have worked it out.
const SECONDS_OF_FALSE_ZERO: u32 = 30;
/// An outage that an earlier run left open for longer than this says nothing about the present.
const MAX_GAP: SignedDuration = SignedDuration::from_hours(24);

#[derive(Clone, Debug, PartialEq)]
pub struct Outage {
    start: Timestamp,
    end: Option<Timestamp>,
    /// In seconds.
    duration: u32,
    start_charge: Option<f64>,
    lowest_charge: Option<f64>,
    /// The bridge had no readings at the start, at the end, or for a part of the outage.
    estimated: bool,
}

impl Outage {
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
        json
    }

    /// Parses what an earlier run has published with [`to_json`](Self::to_json). `None` for any other payload.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let json: Json = serde_json::from_slice(payload).ok()?;
        let time = |key| json.get(key)?.as_str()?.parse::<Timestamp>().ok();
        let percent = |key| json.get(key)?.as_f64().filter(|charge| (0.0..=1000.0).contains(charge));
        let start = time("start")?;
        let end = if json.get("end")?.is_null() { None } else { Some(time("end").filter(|end| *end >= start)?) };
        let duration =
            json.get("duration")?.as_f64().filter(|seconds| (0.0..=f64::from(u32::MAX)).contains(seconds))? as u32;
        let estimated = json.get("estimated") == Some(&Json::Bool(true));
        Some(Self {
            start,
            end,
            duration,
            start_charge: percent("start_charge"),
            lowest_charge: percent("lowest_charge"),
            estimated,
        })
    }

    fn known_until(&self) -> Timestamp {
        self.start.checked_add(SignedDuration::from_secs(self.duration.into())).unwrap_or(self.start)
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
}

pub struct OutageInputs {
    /// Whether the mains has failed. `None` is unknown.
    pub is_out: Option<bool>,
    pub is_draining: bool,
    pub charge: Option<f64>,
}

#[derive(Debug, Default)]
pub struct OutageTracker {
    latest: Option<Outage>,
    /// Set during an outage: a time, and the outage's duration in seconds at that time.
    origin: Option<(Instant, u32)>,
    /// When the state of the mains was first known in this run, and whether it had failed then.
    first_known: Option<(Timestamp, bool)>,
    last_known_at: Option<Instant>,
    /// The end of the last pause of the process.
    resumed_at: Option<Instant>,
    /// An outage that an earlier run left open. It waits here until the state of the mains is known.
    left_open: Option<Outage>,
}

impl OutageTracker {
    pub fn latest(&self) -> Option<&Outage> {
        self.latest.as_ref().or(self.left_open.as_ref())
    }

    /// `interval` is the time since the last call.
    pub fn update(&mut self, inputs: &OutageInputs, interval: Duration, now: Moment) {
        let is_long_ago = |before: Instant| now.instant > before + MAX_EXACT_GAP.unsigned_abs();
        if interval > MAX_EXACT_GAP.unsigned_abs() {
            self.resumed_at = Some(now.instant);
        }
        let is_ongoing = self.origin.is_some();
        let is_out = if is_ongoing && inputs.is_draining { Some(true) } else { inputs.is_out };
        let Some(is_out) = is_out else { return };
        let had_readings = !self.last_known_at.replace(now.instant).is_none_or(is_long_ago)
            && self.resumed_at.is_none_or(|resumed| now.instant > resumed + STALE_AFTER_PAUSE);
        let is_new_outage =
            !had_readings && self.latest.as_ref().is_some_and(|last| last.was_recharged_to(inputs.charge));
        self.first_known.get_or_insert((now.wall, is_out));
        if is_out && (!is_ongoing || is_new_outage) {
            let (end, duration, start_charge, lowest_charge) = Default::default();
            self.latest =
                Some(Outage { start: now.wall, end, duration, start_charge, lowest_charge, estimated: !had_readings });
            self.origin = Some((now.instant, 0));
        }
        if let Some((outage, (since, earlier))) = self.latest.as_mut().zip(self.origin) {
            let seconds =
                earlier.saturating_add(now.instant.saturating_duration_since(since).as_secs_f64().round() as u32);
            outage.note_charge(inputs.charge);
            outage.estimated |= !had_readings;
            if !is_out {
                (outage.end, outage.duration, self.origin) = (Some(now.wall.max(outage.start)), seconds, None);
            } else if u64::from(seconds.saturating_sub(outage.duration)) >= DURATION_PERIOD.as_secs() {
                outage.duration = seconds;
            }
        }
        if let Some(earlier) = self.left_open.take() {
            self.recall(earlier);
        }
    }

    /// Merges in the outage that the broker has retained from an earlier run. This run's own readings take priority.
    pub fn recall(&mut self, mut earlier: Outage) {
        if earlier.end.is_some() {
            self.latest.get_or_insert(earlier);
            return;
        }
        let Some((first_known, was_out)) = self.first_known else {
            self.left_open = Some(earlier);
            return;
        };
        let known_until = earlier.known_until();
        let gap = first_known.duration_since(known_until);
        let seconds_until =
            |time: Timestamp| time.duration_since(earlier.start).as_secs().clamp(0, u32::MAX.into()) as u32;
        let is_unbroken = gap <= MAX_EXACT_GAP;
        let is_the_same = |own: &Outage| {
            let may_be = is_unbroken || (gap <= MAX_GAP && !earlier.was_recharged_to(own.start_charge));
            may_be && was_out && own.start == first_known && earlier.start < own.start
        };
        match &mut self.latest {
            None => {
                // The bridge's host often boots when the mains returns, and its clock may be behind then.
                let end = if gap <= MAX_GAP { first_known.max(known_until) } else { known_until };
                (earlier.duration, earlier.end, earlier.estimated) = (seconds_until(end), Some(end), true);
                self.latest = Some(earlier);
            }
            Some(own) if is_the_same(own) => {
                let (head, lowest) = (seconds_until(own.start), own.lowest_charge);
                self.origin = self.origin.map(|(since, _)| (since, head));
                let (duration, estimated) = (own.duration.saturating_add(head), earlier.estimated || !is_unbroken);
                *own = Outage { end: own.end, duration, estimated, ..earlier };
                own.note_charge(lowest);
            }
            Some(_) => {}
        }
    }
}
