//! The document that an open page asks for again and again. The format is private, and `page/types.d.ts` repeats it.
//!
//! The page polls, because a browser opens only six connections to one server, and a stream would hold one for each tab.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::value::RawValue;

use super::api::{Identity, recent_events, servers, to_json};
use crate::handle::{TargetHealth, UpsHandle, check_polling};
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE, OUTPUT_LOAD, STATUS};
use crate::mapping::{Kind, Layout, Severity, Show, ShutdownReason, Value};
use crate::servers::Room;
use crate::ups::{Alarm, Cause, Device, LinkStatus, Moment, Outage, Snapshot, UpsSettings, format_time};

const SUMMARY_KEYS: [&str; 7] =
    [STATUS, MAINS_FAILURE, BATTERY_LOW, "overload", BATTERY_CHARGE, BATTERY_RUNTIME, OUTPUT_LOAD];

#[derive(Serialize)]
struct Message<'a> {
    version: &'static str,
    time: String,
    /// The error message if the polling has stalled, in which case the values are stale.
    stalled: Option<String>,
    store: StoreHealth,
    summaries: Vec<Summary<'a>>,
    detail: Option<Detail<'a>>,
    servers: Vec<serde_json::Value>,
    targets: &'a [TargetHealth],
}

#[derive(Serialize)]
struct StoreHealth {
    /// False in the demo, whose history is only in memory.
    is_lasting: bool,
    problem: Option<String>,
    /// The new name of a damaged file.
    set_aside: Option<String>,
}

#[derive(Serialize)]
struct Summary<'a> {
    id: &'a str,
    name: &'a str,
    line: &'a str,
    outage: Option<serde_json::Value>,
    cause: Option<Cause>,
    reason: Option<&'a str>,
    on_battery: Option<bool>,
    is_lost_on_battery: bool,
    shutdown_reason: Option<ShutdownReason>,
    stop_notice: Option<String>,
    state: IndexMap<&'static str, &'a Value>,
    alarm_count: usize,
    gravest_alarm: Option<&'a Alarm>,
}

impl<'a> Summary<'a> {
    fn new(settings: &'a UpsSettings, snapshot: &'a Snapshot, room: &Room) -> Self {
        let offline = snapshot.link.offline.as_ref();
        Self {
            id: &settings.id,
            name: &settings.name,
            line: &snapshot.summary,
            outage: snapshot.outage.as_deref().map(Outage::to_json),
            cause: offline.map(|offline| offline.cause),
            reason: offline.map(|offline| offline.reason.as_str()),
            on_battery: snapshot.on_battery,
            is_lost_on_battery: snapshot.is_lost_on_battery,
            shutdown_reason: snapshot.shutdown.reason(),
            stop_notice: room.stop_notice(settings, snapshot),
            state: SUMMARY_KEYS.into_iter().map(|key| (key, snapshot.value(key))).collect(),
            alarm_count: snapshot.alarms.len(),
            gravest_alarm: snapshot.alarms.first(),
        }
    }
}

/// The UPS that the page shows in full.
#[derive(Serialize)]
struct Detail<'a> {
    /// `None` if the page already has the one with this tag.
    about: Option<About<'a>>,
    about_tag: String,
    link: &'a LinkStatus,
    /// Each fitted module, and whether it is online.
    modules: IndexMap<u8, bool>,
    /// All values, by slot, of the UPS (key 0) and of each fitted module.
    values: IndexMap<u8, Vec<&'a Value>>,
    alarms: &'a [Alarm],
    events: Vec<Box<RawValue>>,
}

#[derive(Hash, Serialize)]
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

#[derive(Hash, Serialize)]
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

/// Has the details of the UPS `id`. Without an id, a sole UPS is shown in detail, and several are not.
/// `known_tag` is the `about_tag` that the page has.
pub fn message(
    upss: &[UpsHandle],
    room: &Room,
    targets: &[TargetHealth],
    id: Option<&str>,
    known_tag: Option<&str>,
    now: Moment,
) -> String {
    let snapshots: Vec<Arc<Snapshot>> = upss.iter().map(UpsHandle::snapshot).collect();
    let all = || upss.iter().map(|ups| &*ups.settings).zip(&snapshots);
    let shown = all().find(|(settings, _)| id.map_or(upss.len() == 1, |id| id == settings.id));
    let health = upss.first().map(|ups| ups.store.health()).unwrap_or_default();
    to_json(&Message {
        version: env!("CARGO_PKG_VERSION"),
        time: format_time(now.wall),
        stalled: check_polling(upss, now.instant).err().map(|stalled| stalled.to_string()),
        store: StoreHealth {
            is_lasting: health.is_lasting,
            problem: health.problem,
            set_aside: health.set_aside.map(|file| file.to_string_lossy().into()),
        },
        summaries: all().map(|(settings, snapshot)| Summary::new(settings, snapshot, room)).collect(),
        detail: shown.map(|(settings, snapshot)| Detail::new(settings, snapshot, known_tag)),
        servers: servers(room),
        targets,
    })
}

impl<'a> Detail<'a> {
    fn new(settings: &'a UpsSettings, snapshot: &'a Snapshot, known_tag: Option<&str>) -> Self {
        let about = About {
            identity: Identity::new(settings, snapshot),
            device: settings.device.to_string(),
            unit: settings.unit,
            line: matches!(settings.device, Device::Serial(_)).then(|| settings.line.to_string()),
            points: describe(&snapshot.layout, 0),
            module_points: describe(&snapshot.layout, 1),
        };
        let mut hasher = DefaultHasher::new();
        about.hash(&mut hasher);
        let about_tag = format!("{:x}", hasher.finish());
        let values_of = |module| {
            let slots = 0..snapshot.layout.points_of(module).slot_count() as u16;
            (module, slots.map(|slot| snapshot.value_at(module, slot)).collect())
        };
        let fitted = snapshot.modules.iter().filter(|(_, module)| module.fitted);
        Self {
            about: (known_tag != Some(&about_tag)).then_some(about),
            about_tag,
            link: &snapshot.link,
            modules: fitted.map(|(number, module)| (*number, module.online)).collect(),
            values: std::iter::once(0).chain(snapshot.fitted_modules()).map(values_of).collect(),
            alarms: &snapshot.alarms,
            events: recent_events(snapshot),
        }
    }
}
