//! The notices that one target has yet to get, in order. Each is either part of a message, or waits to be joined.

use std::collections::{HashSet, VecDeque};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::notice::Notice;
use super::situation::Situation;
use crate::store::List;
use crate::ups::Moment;

/// Enough for an outage in which 500 servers stop, wake and come back.
pub const MAX_NOTICES: usize = 2000;
/// A full outbox drops this many at once, so that a flood does not sort it for each notice.
const DROPPED_AT_ONCE: usize = 100;
pub const MAX_AGE: Duration = Duration::from_secs(7 * 24 * 3600);
/// A message that leaves later than this says in its title when it happened.
const MAX_DELAY_ON_TIME: Duration = Duration::from_secs(60);

/// The store keeps this as JSON, which is part of its format.
#[derive(Serialize, Deserialize)]
struct Row {
    /// The same for all notices of one message. `None` while the notice waits to be joined.
    message: Option<i64>,
    notice: Notice,
}

struct Entry {
    /// Counts up. The notices of earlier runs have negative numbers.
    number: i64,
    row: Row,
    json: Arc<str>,
    expires_at: Instant,
    /// When its message was made, unless that was in an earlier run.
    joined_at: Option<Instant>,
}

impl Entry {
    fn new(number: i64, row: Row, expires_at: Instant, joined_at: Option<Instant>) -> Self {
        Self { number, json: to_json(&row), row, expires_at, joined_at }
    }
}

fn to_json(row: &Row) -> Arc<str> {
    serde_json::to_string(row).unwrap_or_default().into()
}

/// The notices for one delivery.
pub struct Batch<'a> {
    /// Several make a summary.
    pub messages: Vec<Vec<&'a Notice>>,
    pub numbers: RangeInclusive<i64>,
    pub is_late: bool,
}

#[derive(Default)]
pub struct Outbox {
    entries: VecDeque<Entry>,
    last_number: i64,
}

impl Outbox {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Returns how many notices had to be dropped.
    pub fn add(&mut self, notice: Notice, now: Instant) -> usize {
        self.last_number += 1;
        self.entries.push_back(Entry::new(self.last_number, Row { message: None, notice }, now + MAX_AGE, None));
        self.make_room()
    }

    /// Drops the least important first. Among those, the last notice of each subject stays longest, since it is
    /// the one that is still true, and the oldest goes first.
    fn make_room(&mut self) -> usize {
        if self.entries.len() <= MAX_NOTICES {
            return 0;
        }
        let mut seen = HashSet::new();
        let ranks = self.entries.iter().rev().map(|Entry { number, row: Row { notice, .. }, .. }| {
            (notice.importance(), seen.insert(&notice.subject), *number)
        });
        let mut ranks: Vec<_> = ranks.collect();
        ranks.sort_unstable();
        let (excess, least) = (self.entries.len() - MAX_NOTICES, ranks.first().map(|(importance, ..)| *importance));
        let spare = ranks.iter().take(DROPPED_AT_ONCE).filter(|(importance, ..)| Some(*importance) == least).count();
        let dropped: HashSet<i64> = ranks.iter().take(spare.max(excess)).map(|(.., number)| *number).collect();
        self.entries.retain(|entry| !dropped.contains(&entry.number));
        dropped.len()
    }

    /// Makes one message of the notices that wait to be joined. `situation_of` gives a UPS's present situation by its id.
    pub fn join(&mut self, mut situation_of: impl FnMut(&str) -> Option<Arc<Situation>>, now: Instant) {
        for entry in self.entries.iter_mut().rev().take_while(|entry| entry.row.message.is_none()) {
            if let Some(ups) = &mut entry.row.notice.ups
                && let Some(situation) = situation_of(&ups.id)
            {
                ups.situation = situation;
            }
            (entry.row.message, entry.joined_at) = (Some(self.last_number), Some(now));
            entry.json = to_json(&entry.row);
        }
    }

    fn joined(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().take_while(|entry| entry.row.message.is_some())
    }

    /// The oldest message, or all of them if there are more than `max_separate`.
    pub fn next(&self, max_separate: usize, now: Instant) -> Option<Batch<'_>> {
        let joined: Vec<&Entry> = self.joined().collect();
        let mut messages: Vec<&[&Entry]> = joined.chunk_by(|a, b| a.row.message == b.row.message).collect();
        if messages.len() <= max_separate {
            messages.truncate(1);
        }
        let (first, last) = (messages.first()?.first()?, messages.last()?.last()?);
        Some(Batch {
            numbers: first.number..=last.number,
            is_late: last.joined_at.is_none_or(|time| now > time + MAX_DELAY_ON_TIME),
            messages: messages.iter().map(|entries| entries.iter().map(|entry| &entry.row.notice).collect()).collect(),
        })
    }

    pub fn has_message_after(&self, number: i64) -> bool {
        self.joined().any(|entry| entry.number > number)
    }

    /// Returns how many notices were removed.
    pub fn remove(&mut self, numbers: &RangeInclusive<i64>) -> usize {
        self.remove_if(|entry| numbers.contains(&entry.number))
    }

    pub fn remove_expired(&mut self, now: Instant) -> usize {
        self.remove_if(|entry| now >= entry.expires_at)
    }

    fn remove_if(&mut self, is_removed: impl Fn(&Entry) -> bool) -> usize {
        let before = self.entries.len();
        self.entries.retain(|entry| !is_removed(entry));
        before - self.entries.len()
    }

    pub fn save(&self) -> List {
        self.entries.iter().map(|entry| (entry.number, entry.json.clone())).collect()
    }

    /// Puts an earlier run's notices in front. Returns how many had to be dropped.
    pub fn restore(&mut self, saved: &List, now: Moment) -> usize {
        let rows: Vec<Row> = saved.values().filter_map(|json| serde_json::from_str(json).ok()).collect();
        let unreadable = saved.len() - rows.len();
        // The saved number of the last message, and the one that it has now.
        let mut last: Option<(Option<i64>, i64)> = None;
        for (number, Row { message, notice }) in (1..).map(|count: i64| -count).zip(rows.into_iter().rev()) {
            let (_, renumbered) =
                *last.insert(last.filter(|(saved, _)| *saved == message).unwrap_or((message, number)));
            let age = Duration::try_from(now.wall.duration_since(notice.time.at)).unwrap_or_default();
            let expires_at = now.instant + MAX_AGE.saturating_sub(age);
            self.entries.push_front(Entry::new(number, Row { message: Some(renumbered), notice }, expires_at, None));
        }
        unreadable + self.make_room()
    }
}
