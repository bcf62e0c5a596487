//! The cron expression that says when a UPS's battery is tested.

use croner::Cron;
use croner::parser::{CronParser, Seconds, Year};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

use crate::text::{Scalar, excerpt, is_off, one_line, scalar_serde};

const MAX_BYTES: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub struct TestSchedule(Box<Cron>);

impl TestSchedule {
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// The first scheduled time after `time`. A time that daylight saving skips moves to the end of that gap.
    pub fn next_after(&self, time: Timestamp, zone: &TimeZone) -> Option<ZonedDateTime> {
        let whole_second = Timestamp::from_second(time.as_second()).ok()?;
        self.0.find_next_occurrence(&whole_second.to_zoned_datetime(zone.clone()), false).ok()
    }

    /// All scheduled times after `time`.
    pub fn times_after(&self, time: Timestamp, zone: &TimeZone) -> impl Iterator<Item = ZonedDateTime> {
        std::iter::successors(self.next_after(time, zone), |last| self.next_after(last.timestamp(), zone))
    }
}

/// A cron expression, or `off`.
#[derive(Clone, Debug, PartialEq)]
pub struct ScheduleOrOff(pub Option<TestSchedule>);

impl Scalar for ScheduleOrOff {
    fn parse(text: &str) -> Result<Self, String> {
        if is_off(text) {
            return Ok(Self(None));
        }
        let wrong = |detail: &str| {
            format!(
                "`{}` is not a schedule ({detail}); give the minute, hour, day of the month, month and weekday, \
                 as in \"0 9 1 * *\" for 9:00 on the first of each month, or `off`",
                excerpt(text)
            )
        };
        if text.len() > MAX_BYTES {
            return Err(wrong(&format!("it is over {MAX_BYTES} characters")));
        }
        // Other schedulers read a sixth field as the second or as the year, so it is refused.
        if !text.starts_with('@') && text.split_whitespace().count() != 5 {
            return Err(wrong("it must have five fields"));
        }
        let parser = CronParser::builder().seconds(Seconds::Disallowed).year(Year::Disallowed).build();
        let cron = parser.parse(text).map_err(|error| wrong(one_line(&error.to_string()).trim_end_matches('.')))?;
        let schedule = TestSchedule(Box::new(cron));
        match schedule.next_after(Timestamp::default(), &TimeZone::UTC) {
            Some(_) => Ok(Self(Some(schedule))),
            None => Err(wrong("there is no such day")),
        }
    }
}
scalar_serde!(ScheduleOrOff, {"type": ["string", "boolean"], "examples": ["0 9 1 * *", "off"]});
