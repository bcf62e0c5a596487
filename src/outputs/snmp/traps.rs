//! Decides which traps are due for one UPS.
//!
//! The [`Announcer`] compares the UPS's alarms with those that it has announced, and keeps no queue. A state that flaps
//! is therefore announced at most every 5 s, and the last trap about it is always the right one.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use async_snmp::VarBind;

use super::device::Device;
use super::mib::{self, Node};
use super::objects;
use crate::mapping::WellKnownAlarm as Alarm;

/// The MIB forbids sending the same trap more often. Traps about different alarms or UPSs are not the same.
const MIN_INTERVAL: Duration = Duration::from_secs(5);
const ON_BATTERY_PERIOD: Duration = Duration::from_secs(60);

#[derive(Clone, Debug)]
pub struct Trap {
    pub kind: Node,
    pub made: Instant,
    pub objects: Vec<VarBind>,
}

impl Trap {
    fn new(kind: Node, mut objects: Vec<VarBind>, device: &Device, made: Instant) -> Self {
        objects.extend(objects::names(device));
        Self { kind, made, objects }
    }

    pub fn cold_start(device: &Device) -> Self {
        Self::new(mib::COLD_START, Vec::new(), device, device.uptime.0)
    }

    fn alarm_start(device: &Device, alarm: Alarm, id: u32, now: Instant) -> Self {
        let objects = if alarm == Alarm::OnBattery { on_battery_objects(device, now) } else { row_objects(alarm, id) };
        Self::new(kind_at_start(alarm), objects, device, now)
    }
}

fn kind_at_start(alarm: Alarm) -> Node {
    if alarm == Alarm::OnBattery { mib::TRAP_ON_BATTERY } else { mib::TRAP_ALARM_ENTRY_ADDED }
}

#[derive(Default)]
pub struct Announcer {
    /// The id of each alarm's row whose start has been announced, and its end not yet.
    announced: HashMap<Alarm, u32>,
    /// The announced alarms whose row has not been hidden since. A row that was hidden is announced again.
    in_view: HashSet<Alarm>,
    announced_test: Option<u64>,
    /// When each trap was last sent, with the alarm that it was about.
    last_sent: HashMap<(Node, Option<Alarm>), Instant>,
}

impl Announcer {
    /// Call this after each update of `device`, and at least once a second.
    pub fn take_due(&mut self, device: &Device, now: Instant) -> Vec<Trap> {
        let mut due = Vec::new();
        for &alarm in Alarm::ALL.iter().filter(|alarm| **alarm != Alarm::TestInProgress) {
            if let Some(&id) = self.announced.get(&alarm)
                && device.alarms.id_of(alarm) != Some(id)
                && self.take_turn(mib::TRAP_ALARM_ENTRY_REMOVED, Some(alarm), MIN_INTERVAL, now)
            {
                self.announced.remove(&alarm);
                due.push(Trap::new(mib::TRAP_ALARM_ENTRY_REMOVED, row_objects(alarm, id), device, now));
            }
        }
        // A row that was hidden is announced again when it returns, because a client may stop its host on that trap.
        self.in_view.retain(|alarm| device.alarms.shown().any(|(shown, _)| shown == *alarm));
        for (alarm, row) in device.alarms.shown().filter(|(alarm, _)| *alarm != Alarm::TestInProgress) {
            let interval = match self.announced.get(&alarm) {
                Some(&id) if id != row.id => continue,
                Some(_) if self.in_view.contains(&alarm) && alarm == Alarm::OnBattery => ON_BATTERY_PERIOD,
                Some(_) if self.in_view.contains(&alarm) => continue,
                _ => MIN_INTERVAL,
            };
            if self.take_turn(kind_at_start(alarm), Some(alarm), interval, now) {
                self.announced.insert(alarm, row.id);
                self.in_view.insert(alarm);
                due.push(Trap::alarm_start(device, alarm, row.id, now));
            }
        }
        if device.tests.last_number() != self.announced_test
            && self.take_turn(mib::TRAP_TEST_COMPLETED, None, MIN_INTERVAL, now)
        {
            self.announced_test = device.tests.last_number();
            due.push(Trap::new(mib::TRAP_TEST_COMPLETED, device.tests.objects_for_trap(device.uptime), device, now));
        }
        due
    }

    /// The traps that a new receiver has missed, about the alarms that are still active.
    pub fn missed(&self, device: &Device, now: Instant) -> Vec<Trap> {
        let standing = device.alarms.shown().filter(|(alarm, row)| self.announced.get(alarm) == Some(&row.id));
        standing.map(|(alarm, row)| Trap::alarm_start(device, alarm, row.id, now)).collect()
    }

    /// Whether `interval` has passed since this trap was last sent. If so, it counts as sent now.
    fn take_turn(&mut self, kind: Node, alarm: Option<Alarm>, interval: Duration, now: Instant) -> bool {
        let is_due = self.last_sent.get(&(kind, alarm)).is_none_or(|last| now >= *last + interval);
        if is_due {
            self.last_sent.insert((kind, alarm), now);
        }
        is_due
    }
}

fn row_objects(alarm: Alarm, id: u32) -> Vec<VarBind> {
    vec![mib::ALARM_ID.in_row(id, mib::integer(id)), mib::ALARM_DESCR.in_row(id, mib::alarm_oid(alarm))]
}

fn on_battery_objects(device: &Device, now: Instant) -> Vec<VarBind> {
    let all = objects::ups_mib(device, now);
    let wanted = [mib::MINUTES_REMAINING, mib::SECONDS_ON_BATTERY, mib::CONFIG_LOW_BATT_TIME].map(Node::oid);
    wanted.iter().filter_map(|oid| all.iter().find(|object| object.oid.starts_with(oid)).cloned()).collect()
}
