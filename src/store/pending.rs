//! The records that are not on the disk yet.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::boot::BootTime;
use super::lists::List;
use crate::ups::UpsSettings;
use crate::ups::history::{Entry, EntryKind, Record, Resolution, Sample, SavedState};

/// For each UPS, the limit on each kind of entry and each resolution of samples. The oldest is dropped first.
/// 2,000 samples are 33 hours at one a minute, or 83 days at one an hour.
pub const MAX_PENDING: usize = 2000;

/// A saved state, with all that the next run needs to judge it.
#[derive(Clone, Debug)]
pub struct StateRow {
    pub source: String,
    pub saved: BootTime,
    pub state: SavedState,
}

/// The device, unit and mapping of a UPS, as one text.
pub fn source_of(ups: &UpsSettings) -> String {
    format!("{} unit {} as {}", ups.device, ups.unit, ups.mapping.name)
}

#[derive(Clone, Debug, Default)]
pub struct PendingUps {
    /// By kind, then by key.
    pub entries: BTreeMap<EntryKind, BTreeMap<i64, Entry>>,
    /// By resolution, then by start. `None` is a sample that must be removed from the disk.
    pub samples: BTreeMap<Resolution, BTreeMap<i64, Option<Arc<Sample>>>>,
    pub state: Option<Arc<StateRow>>,
}

#[derive(Clone, Debug, Default)]
pub struct Pending {
    /// By id.
    pub upss: HashMap<String, PendingUps>,
    /// The list of retained topics, by its place.
    pub published: HashMap<String, Arc<str>>,
    /// The servers' state as JSON, and when it was saved.
    pub servers: Option<(BootTime, Arc<str>)>,
    /// By owner.
    pub lists: HashMap<String, Arc<List>>,
    /// How many entries and samples have been dropped at the limit.
    pub dropped: u64,
}

impl Pending {
    /// Returns whether the record must go to the disk at once.
    pub fn add(&mut self, ups: &UpsSettings, record: Record, now: &BootTime) -> bool {
        let pending = self.upss.entry(ups.id.clone()).or_default();
        let (has_dropped, is_urgent) = match record {
            Record::Entry(entry) => (insert(pending.entries.entry(entry.kind).or_default(), entry.key, entry), true),
            Record::Sample(sample) => (
                insert(pending.samples.entry(sample.resolution).or_default(), sample.start, Some(sample.into())),
                false,
            ),
            Record::RemoveSample { resolution, start } => {
                (insert(pending.samples.entry(resolution).or_default(), start, None), false)
            }
            Record::State { state, is_urgent } => {
                pending.state = Some(Arc::new(StateRow { source: source_of(ups), saved: now.clone(), state: *state }));
                (false, is_urgent)
            }
        };
        self.dropped += u64::from(has_dropped);
        is_urgent
    }

    pub fn is_empty(&self) -> bool {
        self.upss.is_empty() && self.published.is_empty() && self.servers.is_none() && self.lists.is_empty()
    }

    /// Removes what has been `written`, except where a newer version has come meanwhile.
    pub fn remove_written(&mut self, written: &Self) {
        self.servers.take_if(|servers| written.servers.as_ref() == Some(servers));
        self.published.retain(|place, json| written.published.get(place) != Some(json));
        self.lists.retain(|owner, list| !written.lists.get(owner).is_some_and(|written| Arc::ptr_eq(list, written)));
        self.upss.retain(|id, pending| {
            let Some(written) = written.upss.get(id) else { return true };
            remove_equal(&mut pending.entries, &written.entries);
            remove_equal(&mut pending.samples, &written.samples);
            pending.state.take_if(|state| written.state.as_ref().is_some_and(|written| Arc::ptr_eq(state, written)));
            !pending.entries.is_empty() || !pending.samples.is_empty() || pending.state.is_some()
        });
    }

    /// Moves the records of the id `old` to `new`, whose own records are the newer ones.
    pub fn rename(&mut self, old: &str, new: &str) {
        let Some(mut moved) = self.upss.remove(old) else { return };
        let PendingUps { entries, samples, state } = self.upss.remove(new).unwrap_or_default();
        entries.into_iter().for_each(|(kind, entries)| moved.entries.entry(kind).or_default().extend(entries));
        samples.into_iter().for_each(|(step, samples)| moved.samples.entry(step).or_default().extend(samples));
        moved.state = state.or(moved.state);
        self.upss.insert(new.into(), moved);
    }
}

/// Returns whether the oldest item had to be dropped.
fn insert<T>(items: &mut BTreeMap<i64, T>, key: i64, item: T) -> bool {
    items.insert(key, item);
    items.len() > MAX_PENDING && items.pop_first().is_some()
}

fn remove_equal<K: Ord, T: PartialEq>(
    pending: &mut BTreeMap<K, BTreeMap<i64, T>>,
    written: &BTreeMap<K, BTreeMap<i64, T>>,
) {
    pending.retain(|group, items| {
        items.retain(|key, item| written.get(group).and_then(|written| written.get(key)) != Some(item));
        !items.is_empty()
    });
}
