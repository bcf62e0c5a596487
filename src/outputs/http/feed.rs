//! What one open page has yet to hear. `page/types.d.ts` has the same shapes; nobody else may rely on them.
//!
//! Each message is the difference between what the page has and the latest snapshots, so nothing queues.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use serde::Serialize;

use super::api::{Identity, recent_events, to_json};
use super::history::{History, Stretch, lock};
use crate::handle::{UpsHandle, check_polling};
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE, STATUS};
use crate::mapping::{Kind, Layout, Severity, Show, ShutdownReason, Value};
use crate::ups::{Alarm, Cause, Device, Event, Link, Moment, Outage, Snapshot, UpsSettings, format_time};

/// How often a feed looks for news.
pub const PERIOD: Duration = Duration::from_millis(200);
/// The page takes three times this much silence for a lost connection.
const MAX_SILENCE: Duration = Duration::from_secs(2);
const SUMMARY_KEYS: [&str; 7] =
    [STATUS, MAINS_FAILURE, BATTERY_LOW, "overload", BATTERY_CHARGE, BATTERY_RUNTIME, "output_load"];

pub struct Feed {
    /// The position of the UPS that the page shows in full.
    shown: Option<usize>,
    /// By position.
    sent: Vec<Arc<Snapshot>>,
    sent_at: Option<Instant>,
    history_step: u64,
}

#[derive(Serialize)]
struct Message<'a> {
    version: &'static str,
    time: String,
    /// Why the bridge itself can't be believed.
    stalled: Option<String>,
    summaries: Vec<Summary<'a>>,
    detail: Option<Detail<'a>>,
}

#[derive(PartialEq, Serialize)]
struct Summary<'a> {
    id: &'a str,
    name: &'a str,
    line: &'a str,
    outage: Option<serde_json::Value>,
    cause: Option<Cause>,
    reason: Option<&'a str>,
    on_battery: Option<bool>,
    shutdown_reason: Option<ShutdownReason>,
    state: IndexMap<&'static str, &'a Value>,
    alarm_count: usize,
    gravest_alarm: Option<&'a Alarm>,
}

impl<'a> Summary<'a> {
    fn new(settings: &'a UpsSettings, snapshot: &'a Snapshot) -> Self {
        let trouble = snapshot.link.trouble.as_ref();
        Self {
            id: &settings.id,
            name: &settings.name,
            line: &snapshot.summary,
            outage: snapshot.outage.as_deref().map(Outage::to_json),
            cause: trouble.map(|trouble| trouble.cause),
            reason: trouble.map(|trouble| trouble.reason.as_str()),
            on_battery: snapshot.on_battery,
            shutdown_reason: snapshot.shutdown.reason(),
            state: SUMMARY_KEYS.into_iter().map(|key| (key, snapshot.value(key))).collect(),
            alarm_count: snapshot.alarms.len(),
            gravest_alarm: snapshot.alarms.first(),
        }
    }
}

/// What is `None` has not changed.
#[derive(Serialize)]
struct Detail<'a> {
    about: Option<About<'a>>,
    link: &'a Link,
    /// Each fitted module, and whether it is online.
    modules: IndexMap<u8, bool>,
    /// Of the UPS (0) and the modules that have news, by slot.
    values: IndexMap<u8, Vec<&'a Value>>,
    alarms: Option<&'a [Alarm]>,
    events: Option<Vec<&'a Event>>,
    history: Stretch,
}

#[derive(Serialize)]
struct About<'a> {
    #[serde(flatten)]
    identity: Identity<'a>,
    device: String,
    unit: u8,
    /// Only a serial port has line settings.
    line: Option<String>,
    points: Vec<Description<'a>>,
    module_points: Vec<Description<'a>>,
}

#[derive(Serialize)]
struct Description<'a> {
    slot: u16,
    key: &'a str,
    name: &'a str,
    kind: &'static str,
    unit: Option<&'static str>,
    decimals: u8,
    severity: Option<Severity>,
    is_main: bool,
    last_module: u8,
}

fn describe(layout: &Layout, module: u8) -> Vec<Description<'_>> {
    let described =
        layout.published(module).filter(|(_, point)| !point.repeats_total).map(|(slot, point)| Description {
            slot,
            key: &point.key,
            name: &point.name,
            kind: point.kind.as_str(),
            unit: point.unit,
            decimals: if let Kind::Number { decimals } = point.kind { decimals } else { 0 },
            severity: point.alarm.as_ref().map(|alarm| alarm.severity),
            is_main: point.show == Show::Main,
            last_module: point.last_module,
        });
    described.collect()
}

impl Feed {
    pub fn new(shown: Option<usize>) -> Self {
        Self { shown, sent: Vec::new(), sent_at: None, history_step: 0 }
    }

    /// The next message, if there is news or the page would otherwise start to worry.
    pub fn news(&mut self, upss: &[UpsHandle], histories: &[Arc<Mutex<History>>], now: Moment) -> Option<String> {
        let latest: Vec<Arc<Snapshot>> = upss.iter().map(UpsHandle::snapshot).collect();
        let (mut summaries, mut detail) = (Vec::new(), None);
        for (position, ((ups, snapshot), history)) in upss.iter().zip(&latest).zip(histories).enumerate() {
            let sent = self.sent.get(position);
            if sent.is_some_and(|sent| Arc::ptr_eq(sent, snapshot)) {
                continue;
            }
            let summary = Summary::new(&ups.settings, snapshot);
            if sent.is_none_or(|sent| Summary::new(&ups.settings, sent) != summary) {
                summaries.push(summary);
            }
            if self.shown == Some(position) {
                let history = lock(history).since(self.history_step);
                self.history_step = history.last_step();
                detail = Some(Detail::new(&ups.settings, snapshot, sent.map(AsRef::as_ref), history));
            }
        }
        let is_due = self.sent_at.is_none_or(|sent_at| now.instant >= sent_at + MAX_SILENCE);
        let message = (is_due || !summaries.is_empty() || detail.is_some()).then(|| {
            self.sent_at = Some(now.instant);
            let (time, stalled) =
                (format_time(now.wall), check_polling(upss, now.instant).err().map(|stalled| stalled.to_string()));
            to_json(&Message { version: env!("CARGO_PKG_VERSION"), time, stalled, summaries, detail })
        });
        self.sent = latest;
        message
    }
}

impl<'a> Detail<'a> {
    fn new(settings: &'a UpsSettings, snapshot: &'a Snapshot, sent: Option<&Snapshot>, history: Stretch) -> Self {
        let sent = sent.filter(|sent| Arc::ptr_eq(&sent.layout, &snapshot.layout));
        let values_of = |module| {
            let slots = || (0..snapshot.layout.points_of(module).slot_count()).map(|slot| slot as u16);
            let is_same =
                |sent: &Snapshot| slots().all(|slot| sent.value_at(module, slot) == snapshot.value_at(module, slot));
            let has_news = !sent.is_some_and(is_same);
            has_news.then(|| (module, slots().map(|slot| snapshot.value_at(module, slot)).collect()))
        };
        let last_event = |snapshot: &Snapshot| snapshot.events.back().map(|event| event.number);
        let fitted = snapshot.modules.iter().filter(|(_, module)| module.fitted);
        Self {
            about: sent.is_none().then(|| About {
                identity: Identity::new(settings, snapshot),
                device: settings.device.to_string(),
                unit: settings.unit,
                line: matches!(settings.device, Device::Serial(_)).then(|| settings.line.to_string()),
                points: describe(&snapshot.layout, 0),
                module_points: describe(&snapshot.layout, 1),
            }),
            link: &snapshot.link,
            modules: fitted.map(|(number, module)| (*number, module.online)).collect(),
            // A pulled module is in here too, so that its old values are gone when it comes back.
            values: std::iter::once(0).chain(snapshot.modules.keys().copied()).filter_map(values_of).collect(),
            alarms: sent.is_none_or(|sent| sent.alarms != snapshot.alarms).then_some(&snapshot.alarms),
            events: sent.is_none_or(|sent| last_event(sent) != last_event(snapshot)).then(|| recent_events(snapshot)),
            history,
        }
    }
}
