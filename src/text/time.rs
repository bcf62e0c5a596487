//! Times as people write them: parses the start of a stretch of history, as in `--since 7d`, and words a length.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::excerpt;

/// Smaller numbers are more likely a duration without its unit, or a year.
const MIN_UNIX_SECONDS: f64 = 1e8;

/// Takes a time before `now`, RFC 3339, a date with or without a time in `zone`, or Unix seconds.
pub fn parse_past_time(text: &str, now: Timestamp, zone: &TimeZone) -> Result<Timestamp, String> {
    let text = text.trim();
    let ago = || {
        let length = SignedDuration::try_from(humantime::parse_duration(text).ok()?).unwrap_or(SignedDuration::MAX);
        Some(now.checked_sub(length).unwrap_or(Timestamp::MIN))
    };
    let time = match text.parse::<f64>() {
        Ok(seconds) if seconds == 0.0 || (MIN_UNIX_SECONDS..1e11).contains(&seconds) => {
            Timestamp::from_millisecond((seconds * 1000.0) as i64).ok()
        }
        Ok(_) => None,
        Err(_) => text.parse().ok().or_else(|| zone.to_timestamp(text.parse::<DateTime>().ok()?).ok()).or_else(ago),
    };
    time.ok_or_else(|| format!("`{}` is not a time; write 7d, 12h, 2027-07-01 or 2027-07-01T12:00:00Z", excerpt(text)))
}

/// Writes a length as the status page does.
pub fn length_in_words(seconds: u32) -> String {
    match (seconds / 60, seconds % 60) {
        (0, rest) => format!("{rest} s"),
        (minutes @ 1..10, rest @ 1..) => format!("{minutes} min {rest} s"),
        (minutes, _) => minutes_in_words(minutes),
    }
}

pub fn minutes_in_words(minutes: u32) -> String {
    match (minutes / 60, minutes % 60) {
        (0, 0) => "under 1 min".into(),
        (0 | 1, _) => format!("{minutes} min"),
        (hours, 0) => format!("{hours} h"),
        (hours, minutes) => format!("{hours} h {minutes} min"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_a_length_a_date_or_an_instant() {
        let (now, zone) = ("2027-07-08T10:00:00Z".parse().unwrap(), TimeZone::get("Europe/Berlin").unwrap());
        let parse = |text| parse_past_time(text, now, &zone);
        for text in
            ["7d", " 1 week ", "2027-07-01T10:00:00Z", "2027-07-01T12:00:00+02:00", "2027-07-01 12:00", "1814436000"]
        {
            assert_eq!(parse(text).unwrap().to_string(), "2027-07-01T10:00:00Z", "{text}");
        }
        assert_eq!(parse("2027-07-01").unwrap().to_string(), "2027-06-30T22:00:00Z");
        assert_eq!(parse("99999years"), Ok(Timestamp::MIN));
        for wrong in ["", "7", "2027", "-7d", "yesterday", "NaN", "1814436000000", "2027-13-01"] {
            assert!(parse(wrong).is_err(), "{wrong}");
        }
    }
}
