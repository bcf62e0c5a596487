//! The events about battery tests.

use jiff::Timestamp;
use serde::Serialize;

use super::moment::serialize_time;
use crate::mapping::{Severity, Value};
use crate::text::{keyword, length_in_words, one_line};

keyword! {
    pub enum TestResult {
        Passed = "passed",
        Failed = "failed",
        /// The test was cancelled, or an outage cut it short.
        Aborted = "aborted",
        /// The UPS reports no result.
        Unknown = "unknown",
    }
}

keyword! {
    /// Why a scheduled test did not run.
    pub enum SkipReason {
        /// The bridge was not watching at that time.
        Missed = "missed",
        Refused = "refused",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event_type")]
pub enum TestEvent {
    #[serde(rename = "test_finished")]
    Finished {
        result: TestResult,
        /// In seconds.
        duration: u32,
        /// The mean load, in percent.
        load: Value,
        lowest_voltage: Value,
    },
    #[serde(rename = "test_skipped")]
    Skipped {
        #[serde(serialize_with = "serialize_time")]
        scheduled_for: Timestamp,
        reason: SkipReason,
        #[serde(skip)]
        local_time: String,
        /// Continues "because ...".
        #[serde(skip)]
        cause: String,
    },
}

impl TestEvent {
    pub(super) fn severity(&self) -> Severity {
        if matches!(self, Self::Finished { result: TestResult::Failed, .. }) {
            Severity::Warning
        } else {
            Severity::Info
        }
    }

    pub(super) fn text(&self) -> String {
        match self {
            Self::Finished { result, duration, load, lowest_voltage } => {
                let outcome = match result {
                    TestResult::Passed => "The battery has passed its test.",
                    TestResult::Failed => "The battery has failed its test.",
                    TestResult::Aborted => "The battery test was cut short.",
                    TestResult::Unknown => "The battery test is over, and the UPS reports no result.",
                };
                let mut text = format!("{outcome} It lasted {}", length_in_words(*duration));
                if load.is_known() {
                    text += &format!(" at {load} % load");
                }
                if lowest_voltage.is_known() {
                    text += &format!(", and the lowest battery voltage was {lowest_voltage} V");
                }
                text + "."
            }
            Self::Skipped { local_time, cause, .. } => one_line(&format!(
                "The battery test that was scheduled for {local_time} did not run, because {}.",
                cause.trim_end_matches('.')
            )),
        }
    }

    /// The fixed words at the end of the log line.
    pub(super) fn log_tag(&self) -> String {
        match self {
            Self::Finished { result, .. } => format!("test_finished: {result}"),
            Self::Skipped { reason, .. } => format!("test_skipped: {reason}"),
        }
    }
}
