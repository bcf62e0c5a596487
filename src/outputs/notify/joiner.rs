//! Decides when the notices that wait for a person become one message.
//!
//! A notice waits until nothing has happened for a few seconds, so that one incident makes one message. Each message
//! about the same condition lengthens the wait for the next, so a flapping mains is summed up. A critical notice
//! goes at once, unless it repeats one.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use super::change::Modules;
use super::condition::{Condition, Subject, Topic};
use super::notice::Notice;
use crate::mapping::Severity;

/// The servers are told within this time of a verdict, and so are named in its message.
const CRITICAL_DELAY: Duration = Duration::from_millis(200);
/// The quiet time that ends an incident. It doubles with each repeat.
const QUIET_TIME: Duration = Duration::from_secs(4);
const MAX_QUIET_TIME: Duration = Duration::from_secs(60);
/// The longest wait if it never turns quiet. It triples with each repeat.
const PATIENCE: Duration = Duration::from_secs(8);
const MAX_PATIENCE: Duration = Duration::from_secs(900);
/// The same alarm reaches the bridge from each module in turn. It waits for one more round of reads, up to this long.
const MAX_WAIT_FOR_MODULES: Duration = Duration::from_secs(150);
/// A condition that starts again after this long is no repeat.
const MEMORY: Duration = Duration::from_secs(600);
/// The same for a verdict or a server's stop, which really takes servers down each time.
const MEMORY_OF_SHUTDOWNS: Duration = Duration::from_secs(30);

/// A condition, whichever module has it.
type Kind = (Subject, Option<Condition>);

struct Recent {
    /// How many messages have had its start.
    messages: u32,
    /// When it last started.
    seen_at: Instant,
}

struct Wait {
    since: Instant,
    repeats: u32,
    has_start: bool,
    /// The modules that have had this condition, and the time by which another would have shown it.
    modules: BTreeSet<u8>,
    next_module_by: Option<Instant>,
}

#[derive(Default)]
pub struct Joiner {
    waiting: HashMap<Kind, Wait>,
    recent: HashMap<Kind, Recent>,
    last_at: Option<Instant>,
    urgent_at: Option<Instant>,
    /// The last time that a critical notice went at once.
    last_urgent: Option<Instant>,
}

impl Joiner {
    pub fn add(&mut self, notice: &Notice, modules: Option<Modules>, now: Instant) {
        let condition = notice.condition.as_ref().or(notice.before.as_ref().map(|before| &before.condition));
        let kind = (Subject { module: None, ..notice.subject.clone() }, condition.cloned());
        let recent = self.recent.entry(kind.clone()).or_insert(Recent { messages: 0, seen_at: now });
        let is_start = notice.condition.is_some();
        let is_shutdown = matches!(notice.condition, Some(Condition::Verdict(_) | Condition::Stopped));
        let memory = if is_shutdown { MEMORY_OF_SHUTDOWNS } else { MEMORY };
        if is_start && now >= std::mem::replace(&mut recent.seen_at, now) + memory {
            recent.messages = 0;
        }
        let repeats = if is_start { recent.messages } else { recent.messages.saturating_sub(1) };

        // One fault raises many alarms, and one verdict stops many servers.
        let is_one_of_many = matches!(notice.subject.topic, Topic::Alarm | Topic::Server | Topic::Login)
            && self.last_urgent.is_some_and(|time| now < time + QUIET_TIME);
        if notice.severity == Severity::Critical && repeats == 0 && !is_one_of_many {
            self.urgent_at.get_or_insert(now + CRITICAL_DELAY);
        }
        let new = Wait { since: now, repeats, has_start: false, modules: BTreeSet::new(), next_module_by: None };
        let wait = self.waiting.entry(kind).or_insert(new);
        (wait.repeats, wait.has_start) = (wait.repeats.max(repeats), wait.has_start || is_start);
        wait.modules.extend(notice.subject.module);
        let unheard = modules.filter(|modules| wait.modules.len() < modules.count);
        wait.next_module_by =
            unheard.map(|modules| (now + modules.period + QUIET_TIME).min(wait.since + MAX_WAIT_FOR_MODULES));
        self.last_at = Some(now);
    }

    /// When the waiting notices must become a message. `None` if none waits.
    pub fn due_at(&self) -> Option<Instant> {
        let last_at = self.last_at?;
        let next_module_by = self.waiting.values().filter_map(|wait| wait.next_module_by).max();
        let due_at = |((subject, _), wait): (&Kind, &Wait)| {
            let quiet_time = QUIET_TIME.saturating_mul(2_u32.saturating_pow(wait.repeats)).min(MAX_QUIET_TIME);
            let patience = PATIENCE.saturating_mul(3_u32.saturating_pow(wait.repeats)).min(MAX_PATIENCE);
            let due_at = (last_at + quiet_time).min(wait.since + patience);
            // The UPS's own alarm about its modules belongs to the same incident.
            next_module_by.filter(|_| subject.topic == Topic::Alarm).map_or(due_at, |time| time.max(due_at))
        };
        self.waiting.iter().map(due_at).chain(self.urgent_at).min()
    }

    /// Call this when the waiting notices have become a message.
    pub fn note_message(&mut self, now: Instant) {
        for (kind, wait) in self.waiting.drain() {
            if let Some(recent) = self.recent.get_mut(&kind).filter(|_| wait.has_start) {
                recent.messages = recent.messages.saturating_add(1);
            }
        }
        if self.urgent_at.take().is_some() {
            self.last_urgent = Some(now);
        }
        self.recent.retain(|_, recent| now < recent.seen_at + MEMORY);
    }
}
