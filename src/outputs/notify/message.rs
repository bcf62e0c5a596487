//! Words one message. The title alone says what has happened and where, and is still true after the last notice.

use std::cmp::Reverse;

use indexmap::IndexMap;
use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::condition::{Condition, Topic};
use super::notice::{LocalTime, Notice};
use super::outbox::Batch;
use super::situation::{LastOutage, Situation, names_in_words};
use crate::mapping::{Severity, Status};
use crate::text::{length_in_words, list_in_words, minutes_in_words, one_line};
use crate::ups::format_time;

/// ntfy turns a text of 4,096 bytes into an attachment, and phones get 4,000 bytes with the title.
pub const MAX_SHORT_TEXT_BYTES: usize = 3000;
pub const MAX_MAIL_TEXT_BYTES: usize = 60_000;
const MAX_TITLE_CHARACTERS: usize = 250;
/// With many UPSs in one message, each still gets this much for its events.
const MIN_BYTES_FOR_EVENTS: usize = 400;
/// Stands in for the UPS's name in a message about the bridge itself.
const BRIDGE_NAME: &str = "upsbridge";

#[derive(Clone, Debug)]
pub struct Message {
    pub title: String,
    pub text: String,
    pub severity: Severity,
    /// The time of its last event.
    pub time: Timestamp,
    /// What a webhook gets. It is the last event's.
    pub json: Json,
}

impl Message {
    /// `dropped` is the number of events that the target has missed since its last message.
    pub fn of(batch: &Batch<'_>, dropped: u64, max_bytes: usize) -> Option<Self> {
        let notices = batch.messages.concat();
        let last = *notices.last()?;
        let mut sections: IndexMap<Option<&str>, Section<'_>> = IndexMap::new();
        for (position, message) in batch.messages.iter().enumerate() {
            for notice in message {
                sections.entry(notice.ups_id()).or_default().notices.push((position, notice));
            }
        }
        let mut sections: Vec<Section<'_>> = sections.into_values().collect();
        // The first section makes the title, so UPSs with bad news go first, and among those the one with the least
        // time left. The section about the bridge itself goes last.
        sections.sort_by_cached_key(|section| {
            let lead = section.lead().map(|lead| (lead.ups.is_none(), Reverse(lead.severity), weight(lead)));
            (lead, section.situation().minutes_left.unwrap_or(u32::MAX))
        });

        let mut remarks = Vec::new();
        match sections.iter().skip(1).filter(|section| section.lead().is_some_and(|it| it.ups.is_some())).count() {
            0 => {}
            1 => remarks.push("and 1 more UPS".into()),
            others => remarks.push(format!("and {others} more UPSs")),
        }
        remarks.extend(sections.first()?.worst_of_the_past().map(|headline| format!("earlier: {}", plain(&headline))));
        if batch.messages.len() > 1 {
            remarks.push(format!("summary of {} events", notices.len()));
        }
        if batch.is_late {
            remarks.push(format!("as of {}", last.time.in_full()));
        }
        let remarks = if remarks.is_empty() { String::new() } else { format!(" ({})", remarks.join(", ")) };
        let title: String = plain(&sections.first()?.title()).chars().take(MAX_TITLE_CHARACTERS).collect();
        let severity = notices.iter().map(|notice| notice.severity).max()?;
        let text = text_of(&sections, dropped, max_bytes);
        let ups = last.ups.as_ref().map(|ups| (&*ups.id, &*ups.name));
        Some(Self::new(title + &remarks, text, severity, last.time.at, last.event.clone(), ups))
    }

    /// The message of `notify-test`.
    pub fn test(ups_id: &str, ups_name: &str, time: &LocalTime) -> Self {
        let text =
            format!("{}: This is a test from upsbridge. Messages about the UPS will arrive here.", time.in_full());
        let event = json!({"time": format_time(time.at), "event_type": "notify_test", "severity": Severity::Info});
        Self::new(
            plain(&format!("{ups_name}: test message")),
            text,
            Severity::Info,
            time.at,
            event,
            Some((ups_id, ups_name)),
        )
    }

    fn new(
        title: String,
        text: String,
        severity: Severity,
        time: Timestamp,
        event: Json,
        ups: Option<(&str, &str)>,
    ) -> Self {
        let mut fields = if let Json::Object(fields) = event { fields } else { Default::default() };
        let (id, name) = ups.unzip();
        // A chat service shows only `text`, so that has the title too.
        let added = [
            ("ups", json!(id)),
            ("ups_name", json!(name)),
            ("title", json!(title)),
            ("text", json!(format!("{title}\n{text}"))),
        ];
        fields.extend(added.map(|(key, value)| (key.to_string(), value)));
        Self { title, text, severity, time, json: fields.into() }
    }
}

/// One line with no control characters, whatever a name holds.
fn plain(text: &str) -> String {
    one_line(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// Sorts the notice that matters most to the front. The return of the power counts as a warning, and a command that
/// has failed comes first among its equals, since the reader must act on it.
fn weight(notice: &Notice) -> (Reverse<Severity>, bool, Topic) {
    let (topic, is_end) = (notice.subject.topic, notice.before.is_some());
    let severity =
        if topic == Topic::Power && is_end { notice.severity.max(Severity::Warning) } else { notice.severity };
    // A test's result says more than the change of status that goes with it.
    let is_first =
        notice.condition == Some(Condition::CommandFailed) || (topic == Topic::Test && severity == Severity::Info);
    (Reverse(severity), !is_first, topic)
}

fn text_of(sections: &[Section<'_>], dropped: u64, max_bytes: usize) -> String {
    let for_events = (max_bytes / 2 / sections.len().max(1)).max(MIN_BYTES_FOR_EVENTS);
    let mut text = String::new();
    for (position, section) in sections.iter().enumerate() {
        let heading = if sections.len() > 1 { plain(&section.title()) + "\n" } else { String::new() };
        let paragraph = format!("{heading}{}\n\n", section.text(for_events));
        if position > 0 && text.len() + paragraph.len() > max_bytes - MIN_BYTES_FOR_EVENTS {
            let names: Vec<String> = sections[position..].iter().map(|section| plain(section.name())).collect();
            text += &format!("`upsbridge history` has the events of {}.\n\n", names_in_words(&names));
            break;
        }
        text += &paragraph;
    }
    if dropped > 0 {
        text += &format!(
            "Earlier events that could not be sent, and were dropped: {dropped}. `upsbridge history` has them."
        );
    }
    text[..text.floor_char_boundary(max_bytes)].trim_end().into()
}

/// The part of a message that is about one UPS.
#[derive(Default)]
struct Section<'a> {
    /// Each with the position of its message in the summary.
    notices: Vec<(usize, &'a Notice)>,
}

/// The notices of one message that have the same sentence.
struct Line<'a> {
    notices: Vec<&'a Notice>,
    last: &'a Notice,
}

impl<'a> Section<'a> {
    fn name(&self) -> &str {
        self.notices.last().and_then(|(_, notice)| notice.ups.as_ref()).map_or(BRIDGE_NAME, |ups| &ups.name)
    }

    fn situation(&self) -> Situation {
        let ups = self.notices.last().and_then(|(_, notice)| notice.ups.as_ref());
        ups.map(|ups| Situation::clone(&ups.situation)).unwrap_or_default()
    }

    /// The last notice of each subject. No later one has overtaken these.
    fn latest(&self) -> Vec<&'a Notice> {
        let by_subject: IndexMap<_, _> = self.notices.iter().map(|(_, notice)| (&notice.subject, *notice)).collect();
        by_subject.into_values().collect()
    }

    fn lead(&self) -> Option<&'a Notice> {
        self.latest().into_iter().min_by_key(|notice| weight(notice))
    }

    /// The headline of a critical notice that a later one has overtaken, if nothing critical is left.
    fn worst_of_the_past(&self) -> Option<String> {
        self.lead().filter(|lead| lead.severity < Severity::Critical)?;
        let all = self.notices.iter().map(|(_, notice)| *notice);
        let worst = all.filter(|notice| notice.severity == Severity::Critical).min_by_key(|notice| weight(notice))?;
        Some(headline(worst, &[worst], &Situation::default()))
    }

    fn title(&self) -> String {
        let (mut latest, situation) = (self.latest(), self.situation());
        latest.sort_by_key(|notice| weight(notice));
        let Some((&lead, others)) = latest.split_first() else { return self.name().into() };
        // A title about something else must not hide a verdict, or that the power has failed or is back.
        let is_about_power = |notice: &Notice| {
            matches!(notice.subject.topic, Topic::Power | Topic::Verdict) && weight(notice).0.0 > Severity::Info
        };
        let second = others.iter().copied().find(|notice| is_about_power(notice)).filter(|_| !is_about_power(lead));
        let shown: Vec<&Notice> = [lead].into_iter().chain(second).collect();
        let mut parts: Vec<String> = shown.iter().map(|notice| headline(notice, &latest, &situation)).collect();
        let is_all_good_news = shown.iter().all(|notice| notice.severity == Severity::Info);
        if is_all_good_news && situation.is_on_battery {
            parts.push("still on battery".into());
        } else if is_all_good_news && situation.has_servers_left_off && shown.iter().any(|it| is_end_of_outage(it)) {
            parts.push("switch servers on by hand".into());
        }
        let mut title = format!("{}: {}", self.name(), parts.join("; "));
        if situation.is_on_battery {
            title += &situation
                .minutes_left
                .map_or(", time left unknown".into(), |it| format!(", {} left", minutes_in_words(it)));
        }
        title
    }

    fn text(&self, max_bytes_for_events: usize) -> String {
        let mut lines: IndexMap<_, Line<'a>> = IndexMap::new();
        for &(message, notice) in &self.notices {
            let key = (message, notice.subject.topic, &notice.subject.owner, &notice.subject.detail, &notice.headline);
            // A line moves to where its last notice is, so that the last line of a subject is the true one.
            let mut notices = lines.shift_remove(&key).map(|line| line.notices).unwrap_or_default();
            notices.push(notice);
            lines.insert(key, Line { notices, last: notice });
        }
        let mut lines: Vec<(&Notice, String)> = lines.values().map(|line| (line.last, line.sentence())).collect();
        // Only the last line that ends a part of an outage reports it.
        let mut reported = None;
        for (notice, sentence) in lines.iter_mut().rev() {
            if let Some(outage) =
                outage_of(notice).filter(|outage| reported.replace(outage.last_time) != Some(outage.last_time))
            {
                *sentence += &format!(" {}", outage.text);
            }
        }
        let left_out = shorten(&mut lines, max_bytes_for_events);

        let (mut text, mut day) = (String::new(), None);
        for (Notice { time, .. }, sentence) in lines {
            let is_new_day = day.replace((&time.date, &time.zone)) != Some((&time.date, &time.zone));
            text +=
                &format!("{}: {}\n", if is_new_day { time.in_full() } else { time.clock.clone() }, plain(&sentence));
        }
        if left_out > 0 {
            text += &format!("Further lines, which `upsbridge history` has: {left_out}.\n");
        }
        let situation: Vec<String> = self.situation().lines.iter().map(|line| plain(line)).collect();
        format!("{text}\n{}", situation.join("\n")).trim_end().into()
    }
}

impl Line<'_> {
    fn sentence(&self) -> String {
        let (mut sentence, modules) = (self.last.sentence.clone(), modules_of(&self.notices));
        if !modules.is_empty() {
            sentence += &format!(" This is on {}.", modules_in_words(&modules));
        }
        let times = self.notices.len().div_ceil(modules.len().max(1));
        if let Some(first) = self.notices.first().filter(|_| times > 1) {
            sentence += &format!(" This happened {times} times since {}.", first.time.clock);
        }
        sentence
    }
}

/// Removes lines until the rest fit, the least important and oldest first. Returns how many are gone.
fn shorten(lines: &mut Vec<(&Notice, String)>, max_bytes: usize) -> usize {
    /// For the time in front of a sentence.
    const OVERHEAD_BYTES: usize = 26;
    let mut order: Vec<usize> = (0..lines.len()).collect();
    // The servers' lines go before others as important, since the situation names the servers too.
    order.sort_by_key(|&position| {
        let notice = lines[position].0;
        Reverse((notice.importance(), notice.subject.topic != Topic::Server, position))
    });
    let (mut is_kept, mut bytes) = (vec![false; lines.len()], 0);
    for position in order {
        is_kept[position] = bytes == 0 || bytes + lines[position].1.len() + OVERHEAD_BYTES <= max_bytes;
        bytes += lines[position].1.len() + OVERHEAD_BYTES;
    }
    let mut flags = is_kept.iter();
    lines.retain(|_| flags.next() == Some(&true));
    is_kept.len() - lines.len()
}

/// Whether `notice` ends something that an outage brings with it.
fn is_end_of_outage(notice: &Notice) -> bool {
    matches!(notice.subject.topic, Topic::Power | Topic::Verdict | Topic::Contact)
        && notice.before.is_some()
        && notice.condition.is_none()
}

/// The outage during which the condition that `notice` ends was standing.
fn outage_of(notice: &Notice) -> Option<&LastOutage> {
    let before = notice.before.as_ref().filter(|_| is_end_of_outage(notice))?;
    let outage = notice.ups.as_ref()?.situation.outage.as_ref()?;
    (outage.last_time >= before.since && outage.start <= notice.time.at).then_some(outage)
}

/// `notice`'s headline, with the servers or modules of those in `latest` that have the same.
fn headline(notice: &Notice, latest: &[&Notice], situation: &Situation) -> String {
    let alike: Vec<&Notice> = latest.iter().copied().filter(|other| other.headline == notice.headline).collect();
    let (headline, modules) = (&notice.headline, modules_of(&alike));
    let was_on_battery = notice.before.as_ref().is_some_and(|it| it.condition == Condition::Status(Status::OnBattery));
    match notice.subject.topic {
        Topic::Power if notice.condition == Some(Condition::Status(Status::OnBattery)) && situation.has_mains => {
            "on battery although the mains is there".into()
        }
        Topic::Power if was_on_battery && let Some(seconds) = outage_of(notice).and_then(|outage| outage.length) => {
            format!("{headline} after {}", length_in_words(seconds))
        }
        Topic::Verdict
            if let Some(consequence) = situation.consequence.as_ref().filter(|_| notice.condition.is_some()) =>
        {
            format!("{headline}, {consequence}")
        }
        Topic::Server => match alike.iter().map(|notice| &*notice.subject.owner).collect::<Vec<_>>().as_slice() {
            [name] => format!("{headline} the server {name}"),
            names @ ([_, _] | [_, _, _]) => format!("{headline} the servers {}", list_in_words(names)),
            names => format!("{headline} {} servers", names.len()),
        },
        _ if !modules.is_empty() => format!("{headline} on {}", modules_in_words(&modules)),
        _ => headline.clone(),
    }
}

fn modules_of(notices: &[&Notice]) -> Vec<u8> {
    let mut modules: Vec<u8> = notices.iter().filter_map(|notice| notice.subject.module).collect();
    modules.sort_unstable();
    modules.dedup();
    modules
}

/// As in "module 2" or "5 modules (1-4 and 9)".
fn modules_in_words(modules: &[u8]) -> String {
    let run_in_words = |run: &[u8]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(u8::to_string).collect(),
    };
    let runs: Vec<String> = modules.chunk_by(|a, b| a.checked_add(1) == Some(*b)).map(run_in_words).collect();
    match modules {
        [module] => format!("module {module}"),
        _ => format!("{} modules ({})", modules.len(), list_in_words(&runs)),
    }
}
