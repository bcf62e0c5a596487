//! The test group: the battery test that is running, or else the last one.

use std::time::{Duration, Instant};

use async_snmp::{Value, VarBind};

use super::mib::{self, Node, Uptime};
use super::reading::Reading;
use crate::ups::{EventKind, Snapshot, TestEvent, TestResult};

// The values of `upsTestResultsSummary`.
const DONE_PASS: i32 = 1;
const DONE_ERROR: i32 = 3;
const ABORTED: i32 = 4;
const IN_PROGRESS: i32 = 5;
/// The MIB also uses this for "no results are available".
const NO_TESTS_INITIATED: i32 = 6;

#[derive(Default)]
pub struct BatteryTests {
    running_since: Option<Instant>,
    /// The start of the last test that was seen running, until its result is known.
    last_start: Option<Instant>,
    last: Option<FinishedTest>,
    /// The number of the latest event that was looked at. `None` before the first update.
    last_event: Option<u64>,
}

struct FinishedTest {
    /// The number of its event.
    number: u64,
    start: Instant,
    length: Duration,
    result: TestResult,
    text: String,
}

impl BatteryTests {
    pub fn update(&mut self, reading: &Reading, now: Instant) {
        // A server's feed may change, so a server shows only the result that its present feed has.
        if !reading.is_of_server {
            self.take_events(&reading.latest, now);
        }
        match reading.is_testing() {
            Some(true) => self.last_start = Some(*self.running_since.get_or_insert(now)),
            Some(false) => self.running_since = None,
            None => {}
        }
    }

    fn take_events(&mut self, snapshot: &Snapshot, now: Instant) {
        let newest = snapshot.events.back().map_or(0, |event| event.number);
        let Some(seen) = self.last_event.replace(newest) else { return };
        for event in snapshot.events.iter().filter(|event| event.number > seen) {
            let EventKind::Test(TestEvent::Finished { result, duration, .. }) = event.kind else { continue };
            let length = Duration::from_secs(duration.into());
            let start = self.last_start.take().or(now.checked_sub(length)).unwrap_or(now);
            self.last = Some(FinishedTest { number: event.number, start, length, result, text: event.kind.text() });
        }
    }

    /// Changes whenever a test has finished.
    pub fn last_number(&self) -> Option<u64> {
        self.last.as_ref().map(|test| test.number)
    }

    /// The group as clients read it.
    ///
    /// The MIB wants `upsTestId` to go on naming a test that has ended. NUT's driver would then show `TEST` in the
    /// status for good, so here it names only a running test.
    pub fn objects(&self, snapshot: &Snapshot, uptime: Uptime, now: Instant) -> Vec<VarBind> {
        match (self.running_since, &self.last) {
            (Some(start), _) => {
                let times = (uptime.ticks_at(start), now.saturating_duration_since(start));
                group(mib::QUICK_BATTERY_TEST, IN_PROGRESS, "", Some(times))
            }
            (None, Some(test)) => test.objects(mib::NO_TESTS_INITIATED, uptime),
            // If the last test ended before the agent started, the UPS gives its result but not its times.
            (None, None) => group(mib::NO_TESTS_INITIATED, summary(snapshot.test_result), "", None),
        }
    }

    /// The objects of `upsTrapTestCompleted`.
    pub fn objects_for_trap(&self, uptime: Uptime) -> Vec<VarBind> {
        self.last.as_ref().map(|test| test.objects(mib::QUICK_BATTERY_TEST, uptime)).unwrap_or_default()
    }
}

impl FinishedTest {
    fn objects(&self, id: Node, uptime: Uptime) -> Vec<VarBind> {
        group(id, summary(Some(self.result)), &self.text, Some((uptime.ticks_at(self.start), self.length)))
    }
}

fn summary(result: Option<TestResult>) -> i32 {
    match result {
        Some(TestResult::Passed) => DONE_PASS,
        Some(TestResult::Failed) => DONE_ERROR,
        Some(TestResult::Aborted) => ABORTED,
        Some(TestResult::Unknown) | None => NO_TESTS_INITIATED,
    }
}

/// `times` are the test's start and its length.
fn group(id: Node, summary: i32, detail: &str, times: Option<(u32, Duration)>) -> Vec<VarBind> {
    let times = if summary == NO_TESTS_INITIATED { Some((0, Duration::ZERO)) } else { times };
    let mut objects = vec![
        mib::TEST_ID.with(Value::ObjectIdentifier(id.oid())),
        // Only a SET moves the lock on from its first value.
        mib::TEST_SPIN_LOCK.with(Value::Integer(1)),
        mib::TEST_RESULTS_SUMMARY.with(Value::Integer(summary)),
        mib::TEST_RESULTS_DETAIL.with(mib::text(detail, mib::MAX_TEXT_BYTES)),
    ];
    if let Some((start, length)) = times {
        objects.push(mib::TEST_START_TIME.with(Value::TimeTicks(start)));
        objects.push(mib::TEST_ELAPSED_TIME.with(mib::integer(mib::hundredths(length))));
    }
    objects
}
