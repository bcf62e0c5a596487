//! All that outputs may know of a UPS at one moment.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexMap;

use super::shutdown::notice;
use super::{
    Alarm, ArmingState, Cause, Event, Forecast, LinkStatus, Moment, OfflineInfo, Outage, Policy, TestResult,
    UpsSettings, Verdict,
};
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_RUNTIME, MAINS_FAILURE, MODEL};
use crate::mapping::{Cell, Inputs, Layout, Point, ShutdownReason, Slot, Status, Value};

/// How many of the latest events the page and the API show.
pub const RECENT_EVENTS: usize = 50;

/// Cheap to clone. While the UPS is offline every reading is unknown, but there may still be a verdict.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub taken: Moment,
    /// When the latest read that brought values was sent. The reply to a command is no read.
    pub read_at: Option<Instant>,
    pub link: LinkStatus,
    pub layout: Arc<Layout>,
    /// False until the UPS has reported its model. Until then, `layout` has only the points that all models share.
    pub model_known: bool,
    /// By slot.
    pub values: Arc<[Value]>,
    pub status: Option<Status>,
    /// Whether the battery is draining, outside a test. `status` may be unknown, or name something else.
    pub on_battery: Option<bool>,
    pub shutdown: Verdict,
    /// The modules that are fitted, or have been since the bridge started.
    pub modules: BTreeMap<u8, Module>,
    /// Most severe first. An alarm stays listed while its point is unknown, also while the UPS is offline.
    pub alarms: Arc<[Alarm]>,
    /// The latest events, oldest first.
    pub events: Arc<VecDeque<Arc<Event>>>,
    pub arming: ArmingState,
    /// One line for people. It is also the value `summary`, unless the mapping has a point of that name.
    pub summary: Arc<str>,
    pub outage: Option<Arc<Outage>>,
    /// The UPS is offline, and was on battery when it was last read.
    pub is_lost_on_battery: bool,
    /// The result of the last battery test.
    pub test_result: Option<TestResult>,
    /// The last events of earlier runs as JSON, oldest first.
    pub earlier_events: Arc<[Arc<str>]>,
}

#[derive(Clone, Debug, Default)]
pub struct Module {
    pub fitted: bool,
    /// Fitted, and some of its values are known.
    pub online: bool,
    /// By slot.
    pub values: Arc<[Value]>,
}

impl Snapshot {
    pub fn is_online(&self) -> bool {
        self.link.offline.is_none()
    }

    /// Whether the first attempt to reach the UPS is still under way.
    pub fn is_starting(&self) -> bool {
        self.link.offline.as_ref().is_some_and(|offline| offline.cause == Cause::Starting)
    }

    /// Whether polling has stopped, so that no further snapshot follows.
    pub fn is_stopped(&self) -> bool {
        self.link.offline.as_ref().is_some_and(|offline| offline.cause == Cause::Stopped)
    }

    /// Every value turns unknown.
    pub fn take_offline(&mut self, offline: OfflineInfo) {
        self.link.offline = Some(offline);
        (self.values, self.status, self.on_battery, self.shutdown, self.arming) = Default::default();
        for module in self.modules.values_mut() {
            *module = Module { fitted: module.fitted, ..Module::default() };
        }
    }

    /// Whether the load is at risk, so that updates must not be delayed.
    pub fn is_load_at_risk(&self) -> bool {
        self.on_battery == Some(true) || self.shutdown.is_needed() == Some(true)
    }

    /// Says that `hosts` must stop by the UPS's own rule, why, and at which limit. `None` if they need not.
    pub fn stop_notice(&self, hosts: &str, settings: &UpsSettings) -> Option<String> {
        match (self.shutdown.reason(), self.shutdown.forced) {
            (None | Some(ShutdownReason::NotNeeded), None) => None,
            (None | Some(ShutdownReason::NotNeeded), Some(_)) => {
                Some("NUT's clients are being told to shut down, because their primary has ordered it.".into())
            }
            (Some(reason), _) => Some(self.notice_of(hosts, reason, settings.shutdown)),
        }
    }

    /// The same for any reason and policy.
    pub fn notice_of(&self, hosts: &str, reason: ShutdownReason, policy: Policy) -> String {
        notice(hosts, reason, &policy, &self.layout)
    }

    /// When `policy` will call for a shutdown. `None` outside a drain.
    pub fn forecast(&self, policy: &Policy, now: Instant) -> Option<Forecast> {
        let on_battery_for = now.saturating_duration_since(self.shutdown.draining_since?);
        let [charge, runtime] = [BATTERY_CHARGE, BATTERY_RUNTIME].map(|key| self.value(key).as_number());
        Some(Forecast::new(policy, &self.layout, on_battery_for, charge, runtime))
    }

    /// A value of the UPS (module 0) or of a module.
    pub fn value_at(&self, module: u8, slot: Slot) -> &Value {
        let values =
            if module == 0 { Some(&self.values) } else { self.modules.get(&module).map(|module| &module.values) };
        values.and_then(|values| values.get(usize::from(slot))).unwrap_or(&Value::Unknown)
    }

    /// One of the UPS's own values; unknown if the model lacks it.
    pub fn value(&self, key: &str) -> &Value {
        self.layout.ups.find(key).map_or(&Value::Unknown, |(slot, _)| self.value_at(0, slot))
    }

    /// Whether the flag `key` is known to be set.
    pub fn is_true(&self, key: &str) -> bool {
        self.value(key).as_flag() == Some(true)
    }

    /// Whether nothing shows a mains failure or a drain.
    pub fn has_mains(&self) -> bool {
        self.on_battery != Some(true) && !self.is_true(MAINS_FAILURE)
    }

    /// Whether a battery test is running, with the mains present.
    pub fn is_testing(&self) -> bool {
        self.status == Some(Status::BatteryTest) && self.has_mains()
    }

    /// The value of a standard key. `None` if the model lacks the point or hides it, or if it is a custom point that
    /// only shares the name.
    pub fn common_value(&self, module: u8, key: &str) -> Option<&Value> {
        let (slot, _) = self.layout.points_of(module).find(key).filter(|(_, point)| point.is(key) && !point.hidden)?;
        Some(self.value_at(module, slot))
    }

    pub fn common_text(&self, module: u8, key: &str) -> Option<&str> {
        self.common_value(module, key)?.as_text()
    }

    /// The model that the UPS reports, or else the mapping's name for it.
    pub fn model(&self) -> &str {
        self.common_text(0, MODEL).unwrap_or(&self.layout.model)
    }

    /// The published points of the UPS (module 0) or of a module.
    pub fn points(&self, module: u8) -> impl Iterator<Item = (&Point, &Value)> {
        self.layout.published(module).map(move |(slot, point)| (point, self.value_at(module, slot)))
    }

    pub fn fitted_modules(&self) -> impl Iterator<Item = u8> {
        self.modules.iter().filter(|(_, module)| module.fitted).map(|(number, _)| *number)
    }

    /// The published points of the UPS (module 0) or of a module, as an object by key.
    pub fn by_key(&self, module: u8) -> IndexMap<&str, &Value> {
        self.points(module).map(|(point, value)| (&*point.key, value)).collect()
    }

    /// As `read --json` prints it.
    pub fn to_json(&self) -> serde_json::Value {
        let modules: IndexMap<_, _> = self.fitted_modules().map(|module| (module, self.by_key(module))).collect();
        serde_json::json!({"state": self.by_key(0), "alarms": self.alarms, "modules": modules})
    }
}

/// Lets a command's requirements look at the published values.
impl Inputs for Snapshot {
    fn input(&self, cell: Cell) -> Value {
        self.value_at(cell.module, cell.slot).clone()
    }

    fn final_value(&self, cell: Cell) -> Option<Value> {
        Some(self.input(cell))
    }

    fn has_module(&self, module: u8) -> Option<bool> {
        Some(self.modules.get(&module).is_some_and(|module| module.fitted))
    }
}
