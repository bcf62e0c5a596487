//! An outage in words, from the JSON that is published and stored.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::text::length_in_words;

/// The columns of the timeline, in `upsbridge history` and in the page's download.
pub const TIMELINE_COLUMNS: [&str; 5] = ["time", "ups", "event_type", "severity", "text"];

#[derive(Debug, Deserialize)]
pub struct OutageReport {
    start: Timestamp,
    end: Option<Timestamp>,
    duration: u32,
    start_charge: Option<f64>,
    lowest_charge: Option<f64>,
    #[serde(default)]
    estimated: bool,
    last_contact: Option<Timestamp>,
    mains_back_by: Option<Timestamp>,
}

impl OutageReport {
    /// The end, or else the last time at which the outage is known to have gone on.
    pub fn last_time(&self) -> Timestamp {
        let reached = || self.start.checked_add(jiff::SignedDuration::from_secs(self.duration.into()));
        self.end.or(self.last_contact).unwrap_or_else(|| reached().unwrap_or(self.start))
    }

    /// In seconds. `None` unless the outage is over, and was seen from its start to its end.
    pub fn exact_length(&self) -> Option<u32> {
        if self.end.is_some() && !self.estimated { Some(self.duration) } else { None }
    }

    /// States only what was seen. If the bridge missed the end, the battery may have gone lower than it shows.
    /// `is_watched` means that the bridge is reading the UPS right now.
    pub fn text(&self, zone: &TimeZone, is_watched: bool) -> String {
        let local = |time: Timestamp| time.to_zoned_datetime(zone.clone()).strftime("%Y-%m-%d %H:%M:%S").to_string();
        let (start, length) = (local(self.start), length_in_words(self.duration));
        let mut text = match (self.end, self.last_contact) {
            (None, None) if is_watched => format!("The outage that began at {start} has lasted {length} so far"),
            (None, _) => format!("The outage that began at {start} had lasted {length} when it was last seen"),
            (Some(end), Some(contact)) if end == contact => {
                format!("The outage that began at {start} lasted at least {length}")
            }
            (Some(_), Some(contact)) => {
                let seen = u32::try_from(contact.duration_since(self.start).as_secs()).unwrap_or(0).min(self.duration);
                format!("The outage that began at {start} lasted {}", range_text(&length_in_words(seen), &length))
            }
            (Some(_), _) if self.estimated => format!("The outage that began at {start} lasted about {length}"),
            (Some(_), _) => format!("The outage that began at {start} lasted {length}"),
        };
        let is_unseen = self.last_contact.is_some();
        if let Some((from, to)) = self.start_charge.zip(self.lowest_charge).filter(|(from, to)| to < from || is_unseen)
        {
            text += &format!(
                ". The battery went from {from:.0} % to {to:.0} %{}",
                if is_unseen { " or lower" } else { "" }
            );
        }
        if let Some(contact) = self.last_contact {
            text += &format!("; last contact at {}", local(contact));
        }
        if let Some(back) = self.mains_back_by {
            text += &format!(", mains back by {}", local(back));
        }
        text + "."
    }
}

fn range_text(shortest: &str, longest: &str) -> String {
    if shortest == longest { format!("about {longest}") } else { format!("between {shortest} and {longest}") }
}
