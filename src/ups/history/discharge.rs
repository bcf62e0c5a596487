//! The battery's record: the load, length, energy and depth of each discharge, and the result of each test.

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use crate::mapping::value::decimals_of;
use crate::mapping::vocabulary::{
    BATTERY_CHARGE, BATTERY_VOLTAGE, LAST_TEST_FAILED, LAST_TEST_PASSED, MAINS_FAILURE, OUTPUT_LOAD, OUTPUT_POWER,
};
use crate::mapping::{Status, Value};
use crate::ups::moment::shifted;
use crate::ups::{Moment, Readings, Snapshot, TestEvent, TestResult, format_time};

/// The tracker is called twice a second, so a longer interval is a gap in the readings.
const MAX_INTERVAL: Duration = Duration::from_secs(2);
/// After a longer gap, a discharge may be another one.
const MAX_GAP: Duration = Duration::from_secs(30);
/// A discharge may outlast its test's flag by this long. After that it is a drain of its own.
pub const MAX_TEST_TAIL: Duration = Duration::from_secs(30);
/// A UPS may take a moment to show a test's result, so it is read this long after the end.
const RESULT_DELAY: Duration = Duration::from_secs(3);
/// A result that the UPS shows later than this belongs to another test.
const MAX_RESULT_DELAY: Duration = Duration::from_secs(300);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Discharge {
    pub key: i64,
    pub start: Timestamp,
    /// The last reading that showed it, or the one that showed its end.
    pub end: Timestamp,
    pub is_test: bool,
    pub result: Option<TestResult>,
    has_lost_mains: bool,
    /// The bridge had no readings at the start or at the end.
    estimated: bool,
    seconds: f64,
    load: Mean,
    power: Mean,
    start_charge: Option<f64>,
    lowest_charge: Option<f64>,
    lowest_voltage: Option<f64>,
    /// The UPS's flags when the test was first seen.
    flags_before: ResultFlags,
}

/// A mean over time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Mean {
    sum: f64,
    seconds: f64,
}

impl Mean {
    fn add(&mut self, value: Option<f64>, seconds: f64) {
        if let Some(value) = value {
            (self.sum, self.seconds) = (self.sum + value * seconds, self.seconds + seconds);
        }
    }

    fn get(self) -> Option<f64> {
        (self.seconds > 0.0).then(|| self.sum / self.seconds)
    }
}

/// The UPS's own word on its last test. `None` is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct ResultFlags {
    passed: Option<bool>,
    failed: Option<bool>,
}

impl ResultFlags {
    /// The result whose flag has risen since `before`.
    fn risen_since(self, before: Self) -> Option<TestResult> {
        let has_risen = |now, before| now == Some(true) && before != Some(true);
        if has_risen(self.failed, before.failed) {
            Some(TestResult::Failed)
        } else {
            has_risen(self.passed, before.passed).then_some(TestResult::Passed)
        }
    }

    /// The result when no flag has risen. A UPS with no flag for a pass reports only failures.
    fn standing(self) -> TestResult {
        match (self.passed, self.failed) {
            (_, Some(true)) => TestResult::Failed,
            (Some(true), _) | (None, Some(false)) => TestResult::Passed,
            _ => TestResult::Unknown,
        }
    }
}

impl Discharge {
    pub fn to_json(&self) -> Json {
        let used = self.start_charge.zip(self.lowest_charge).map(|(start, lowest)| start - lowest);
        json!({
            "kind": if self.is_test { "test" } else if self.has_lost_mains { "outage" } else { "drain" },
            "start": format_time(self.start),
            "end": format_time(self.end),
            "duration": number(Some(self.seconds), 0),
            "result": self.result,
            "load": number(self.load.get(), 1),
            "power": number(self.power.get(), 0),
            "energy": number(self.power.get().map(|watts| watts * self.seconds / 3600.0), 1),
            "start_charge": number(self.start_charge, 1),
            "lowest_charge": number(self.lowest_charge, 1),
            "charge_used": number(used, 1),
            "lowest_voltage": number(self.lowest_voltage, 2),
            "estimated": self.estimated,
        })
    }

    /// `None` unless this is a test that has its result.
    pub fn test_event(&self) -> Option<TestEvent> {
        Some(TestEvent::Finished {
            result: self.result?,
            duration: self.seconds.round() as u32,
            load: number(self.load.get(), 1).unwrap_or_default(),
            lowest_voltage: number(self.lowest_voltage, 2).unwrap_or_default(),
        })
    }

    pub fn correct_clock(&mut self, step: SignedDuration) {
        (self.start, self.end) = (shifted(self.start, step), shifted(self.end, step));
    }

    fn add(&mut self, snapshot: &Snapshot, seconds: f64, now: Timestamp) {
        let number = |key| snapshot.value(key).as_number();
        let lowest = |known: Option<f64>, new: Option<f64>| known.into_iter().chain(new).reduce(f64::min);
        (self.end, self.seconds) = (now.max(self.start), self.seconds + seconds);
        self.load.add(number(OUTPUT_LOAD), seconds);
        self.power.add(number(OUTPUT_POWER), seconds);
        // Some UPSs report 0 until they have worked the charge out.
        let charge = number(BATTERY_CHARGE).filter(|charge| *charge > 0.0 || self.seconds > MAX_GAP.as_secs_f64());
        self.start_charge = self.start_charge.or(charge.filter(|charge| *charge > 0.0));
        if self.start_charge.is_some() {
            self.lowest_charge = lowest(self.lowest_charge, charge);
        }
        self.lowest_voltage = lowest(self.lowest_voltage, number(BATTERY_VOLTAGE).filter(|volts| *volts > 0.0));
        self.has_lost_mains |= snapshot.is_true(MAINS_FAILURE);
    }
}

/// `value` with at most this many decimals.
fn number(value: Option<f64>, decimals: u8) -> Option<Value> {
    let rounded = Value::number(value?, decimals).as_number()?;
    Some(Value::number(rounded, decimals_of(rounded)))
}

/// The part of a [`DischargeTracker`] that is saved.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedDischarges {
    current: Option<Discharge>,
    result: Option<TestResult>,
    flags: ResultFlags,
}

#[derive(Default)]
pub struct DischargeTracker {
    state: SavedDischarges,
    /// The last reading that showed whether the battery discharges, and the last that showed a test.
    read_at: Option<Instant>,
    testing_at: Option<Instant>,
    /// The charge before the discharge, since the first reading in it may already be lower.
    charge_at_rest: Option<f64>,
    /// The last test and the time of its end, for as long as the UPS may yet show its result.
    last_test: Option<(Discharge, Instant)>,
    is_result_requested: bool,
}

impl DischargeTracker {
    pub fn is_discharging(&self) -> bool {
        self.state.current.is_some()
    }

    pub fn last_result(&self) -> Option<TestResult> {
        self.state.result
    }

    pub fn save(&self) -> SavedDischarges {
        self.state.clone()
    }

    /// `gap` is the time since the state was saved, if that is known and the UPS is the same. Returns a discharge that
    /// can't be continued.
    pub fn restore(&mut self, saved: SavedDischarges, gap: Option<Duration>, now: Instant) -> Option<Discharge> {
        if self.read_at.is_none() && gap.is_some_and(|gap| gap <= MAX_GAP) {
            (self.state, self.read_at) = (saved, gap.and_then(|gap| now.checked_sub(gap)));
            self.testing_at = self.read_at;
            return None;
        }
        if self.state.result.is_none() {
            (self.state.result, self.state.flags) = (saved.result, saved.flags);
        }
        saved.current.map(|unfinished| {
            let result = unfinished.is_test.then_some(TestResult::Unknown);
            Discharge { estimated: true, result, ..unfinished }
        })
    }

    /// Records that the UPS has accepted a cancel of its test.
    pub fn note_cancel(&mut self) {
        if let Some(current) = self.state.current.as_mut().filter(|current| current.is_test) {
            current.result = Some(TestResult::Aborted);
        }
    }

    /// Returns the discharges that are complete. A test comes a second time if the UPS shows its result late.
    pub fn observe(&mut self, snapshot: &Snapshot, readings: &mut Readings, now: Moment) -> Vec<Discharge> {
        let mut complete = Vec::new();
        let interval = self.read_at.map_or(Duration::MAX, |time| now.instant.saturating_duration_since(time));
        let is_testing = snapshot.status == Some(Status::BatteryTest);
        let has_ended_unseen = interval > MAX_INTERVAL && snapshot.on_battery == Some(false) && !is_testing;
        if (interval > MAX_GAP || has_ended_unseen)
            && let Some(unseen) = self.state.current.take()
        {
            self.finish(Discharge { estimated: true, ..unseen }, now.instant, &mut complete);
        }
        if let Some(is_draining) = snapshot.on_battery {
            self.read_at = Some(now.instant);
            self.follow(snapshot, is_testing, is_draining, interval, now, &mut complete);
        }
        if !is_testing && snapshot.is_online() {
            complete.extend(self.update_result(snapshot, readings, now.instant));
        }
        complete
    }

    fn follow(
        &mut self,
        snapshot: &Snapshot,
        is_testing: bool,
        is_draining: bool,
        interval: Duration,
        now: Moment,
        complete: &mut Vec<Discharge>,
    ) {
        if is_testing {
            self.testing_at = Some(now.instant);
        }
        if let Some(mut current) = self.state.current.take() {
            current.add(snapshot, interval.as_secs_f64(), now.wall);
            if is_testing && !current.is_test && !current.has_lost_mains {
                (current.is_test, current.flags_before) = (true, result_flags(snapshot));
            }
            let is_tail_over = self.testing_at.is_none_or(|time| now.instant > time + MAX_TEST_TAIL);
            let has_turned_into_drain = current.is_test && is_draining && (current.has_lost_mains || is_tail_over);
            if has_turned_into_drain {
                current.result = Some(TestResult::Aborted);
            }
            if (is_testing || is_draining) && !has_turned_into_drain {
                self.state.current = Some(current);
                return;
            }
            self.finish(current, now.instant, complete);
        }
        let charge_before = self.charge_at_rest.take().filter(|charge| *charge > 0.0 && interval <= MAX_GAP);
        if !is_testing && !is_draining {
            self.charge_at_rest = snapshot.value(BATTERY_CHARGE).as_number();
            return;
        }
        let mut new = Discharge {
            key: now.wall.as_nanosecond() as i64,
            start: now.wall,
            end: now.wall,
            is_test: is_testing,
            result: None,
            has_lost_mains: false,
            estimated: interval > MAX_GAP,
            seconds: 0.0,
            load: Mean::default(),
            power: Mean::default(),
            start_charge: charge_before,
            lowest_charge: charge_before,
            lowest_voltage: None,
            flags_before: result_flags(snapshot),
        };
        new.add(snapshot, 0.0, now.wall);
        self.state.current = Some(new);
    }

    /// A test waits for its result, unless it was cut short.
    fn finish(&mut self, discharge: Discharge, now: Instant, complete: &mut Vec<Discharge>) {
        if !discharge.is_test {
            return complete.push(discharge);
        }
        if discharge.result.is_some() {
            self.state.result = discharge.result;
            complete.push(discharge.clone());
        }
        if let Some((earlier, _)) = self.last_test.replace((discharge, now)).filter(|(test, _)| test.result.is_none()) {
            complete.push(Discharge { result: Some(TestResult::Unknown), ..earlier });
        }
        self.is_result_requested = false;
    }

    /// Returns the last test if its result has just become known.
    fn update_result(&mut self, snapshot: &Snapshot, readings: &mut Readings, now: Instant) -> Option<Discharge> {
        let flags = result_flags(snapshot);
        let result = match &self.last_test {
            Some((test, ended_at)) if test.result.is_none() => {
                if now < *ended_at + RESULT_DELAY {
                    return None;
                }
                let layout = &snapshot.layout;
                let points = [LAST_TEST_PASSED, LAST_TEST_FAILED].into_iter().filter_map(|key| layout.mapped(key));
                let cells = readings.cells(layout, &layout.registers_needed_for(points), 0);
                if !std::mem::replace(&mut self.is_result_requested, true) {
                    readings.want_again(&cells);
                }
                if readings.awaits(&cells) && now < *ended_at + MAX_GAP {
                    return None;
                }
                Some(flags.risen_since(test.flags_before).unwrap_or(flags.standing()))
            }
            _ => flags.risen_since(self.state.flags),
        };
        let known = self.state.flags;
        self.state.flags = ResultFlags { passed: flags.passed.or(known.passed), failed: flags.failed.or(known.failed) };
        self.state.result = Some(result?);
        let (test, ended_at) = self.last_test.as_mut()?;
        let is_its_result = test.result.is_none() || (now < *ended_at + MAX_RESULT_DELAY && test.result != result);
        is_its_result.then(|| {
            test.result = result;
            test.clone()
        })
    }

    /// The test that waits for its result, for when the bridge stops before that.
    pub fn take_waiting_test(&mut self) -> Option<Discharge> {
        let (test, _) = self.last_test.take().filter(|(test, _)| test.result.is_none())?;
        self.state.result = Some(TestResult::Unknown);
        Some(Discharge { result: self.state.result, ..test })
    }

    /// Moves the times of the discharges that are not yet complete, because the clock was behind by `step`.
    pub fn correct_clock(&mut self, step: SignedDuration) {
        let waiting = self.last_test.iter_mut().map(|(test, _)| test);
        self.state.current.iter_mut().chain(waiting).for_each(|discharge| discharge.correct_clock(step));
    }
}

fn result_flags(snapshot: &Snapshot) -> ResultFlags {
    let flag = |key| snapshot.value(key).as_flag();
    ResultFlags { passed: flag(LAST_TEST_PASSED), failed: flag(LAST_TEST_FAILED) }
}
