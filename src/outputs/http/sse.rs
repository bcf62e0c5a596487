//! The server-sent events that keep one open page up to date. The format is private, and `page/types.d.ts` repeats it.
//!
//! Each message is the difference between what the page has and the latest snapshots, so nothing queues.

use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use serde::Serialize;

use super::api::{Identity, recent_events, to_json};
use super::history::{HistorySlice, SharedHistory, lock};
use crate::handle::{UpsHandle, check_polling};
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE, STATUS};
use crate::mapping::{Kind, Layout, Severity, Show, ShutdownReason, Value};
use crate::ups::{Alarm, Cause, Device, Event, LinkStatus, Moment, Outage, Snapshot, UpsSettings, format_time};

/// How often a stream checks for changes.
pub const CHECK_PERIOD: Duration = Duration::from_millis(200);
/// The longest time between two messages. The page counts the connection as lost after three times as long.
const KEEP_ALIVE: Duration = Duration::from_secs(2);
const SUMMARY_KEYS: [&str; 7] =
    [STATUS, MAINS_FAILURE, BATTERY_LOW, "overload", BATTERY_CHARGE, BATTERY_RUNTIME, "output_load"];

pub struct SseStream {
    /// The position of the UPS that the page shows in full.
    shown: Option<usize>,
    /// The snapshots that the page is up to date with, one for each UPS.
    sent: Vec<Arc<Snapshot>>,
    sent_at: Option<Instant>,
    history_step: u64,
}

#[derive(Serialize)]
struct Message<'a> {
    version: &'static str,
    time: String,
    /// The error message if the polling has stalled, in which case the values are stale.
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
        let offline = snapshot.link.offline.as_ref();
        Self {
            id: &settings.id,
            name: &settings.name,
            line: &snapshot.summary,
            outage: snapshot.outage.as_deref().map(Outage::to_json),
            cause: offline.map(|offline| offline.cause),
            reason: offline.map(|offline| offline.reason.as_str()),
            on_battery: snapshot.on_battery,
            shutdown_reason: snapshot.shutdown.reason(),
            state: SUMMARY_KEYS.into_iter().map(|key| (key, snapshot.value(key))).collect(),
            alarm_count: snapshot.alarms.len(),
            gravest_alarm: snapshot.alarms.first(),
        }
    }
}

/// The UPS that the page shows in full. A field is `None` if it has not changed.
#[derive(Serialize)]
struct Detail<'a> {
    about: Option<About<'a>>,
    link: &'a LinkStatus,
    /// Each fitted module, and whether it is online.
    modules: IndexMap<u8, bool>,
    /// All values, by slot, of the UPS (key 0) and of each module. An entry is left out if none of its values changed.
    values: IndexMap<u8, Vec<&'a Value>>,
    alarms: Option<&'a [Alarm]>,
    events: Option<Vec<&'a Event>>,
    history: HistorySlice,
}

#[derive(Serialize)]
struct About<'a> {
    #[serde(flatten)]
    identity: Identity<'a>,
    device: String,
    unit: u8,
    /// Only a serial port has line settings.
    line: Option<String>,
    points: Vec<PointInfo<'a>>,
    module_points: Vec<PointInfo<'a>>,
}

#[derive(Serialize)]
struct PointInfo<'a> {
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

fn describe(layout: &Layout, module: u8) -> Vec<PointInfo<'_>> {
    let described = layout.published(module).filter(|(_, point)| !point.repeats_total).map(|(slot, point)| PointInfo {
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

impl SseStream {
    pub fn new(shown: Option<usize>) -> Self {
        Self { shown, sent: Vec::new(), sent_at: None, history_step: 0 }
    }

    /// The next message, if something has changed or a keep-alive is due.
    pub fn next_message(&mut self, upss: &[UpsHandle], histories: &[SharedHistory], now: Moment) -> Option<String> {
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
        let is_due = self.sent_at.is_none_or(|sent_at| now.instant >= sent_at + KEEP_ALIVE);
        let mut message = None;
        if is_due || !summaries.is_empty() || detail.is_some() {
            self.sent_at = Some(now.instant);
            let time = format_time(now.wall);
            let stalled = check_polling(upss, now.instant).err().map(|stalled| stalled.to_string());
            message = Some(to_json(&Message { version: env!("CARGO_PKG_VERSION"), time, stalled, summaries, detail }));
        }
        self.sent = latest;
        message
    }
}

impl<'a> Detail<'a> {
    fn new(settings: &'a UpsSettings, snapshot: &'a Snapshot, sent: Option<&Snapshot>, history: HistorySlice) -> Self {
        let sent = sent.filter(|sent| Arc::ptr_eq(&sent.layout, &snapshot.layout));
        let values_of = |module| {
            let slots = || (0..snapshot.layout.points_of(module).slot_count()).map(|slot| slot as u16);
            let is_same =
                |sent: &Snapshot| slots().all(|slot| sent.value_at(module, slot) == snapshot.value_at(module, slot));
            let has_changed = !sent.is_some_and(is_same);
            has_changed.then(|| (module, slots().map(|slot| snapshot.value_at(module, slot)).collect()))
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
            // Modules that have been pulled out are included, so that the page has no old values when one returns.
            values: std::iter::once(0).chain(snapshot.modules.keys().copied()).filter_map(values_of).collect(),
            alarms: sent.is_none_or(|sent| sent.alarms != snapshot.alarms).then_some(&snapshot.alarms),
            events: sent.is_none_or(|sent| last_event(sent) != last_event(snapshot)).then(|| recent_events(snapshot)),
            history,
        }
    }
}
