//! Decides which traps are due for one UPS.
//!
//! It compares the device with what has been announced, and keeps no queue. A state that flaps is therefore announced
//! at most every 5 s, and the last trap about it is always the right one.

use std::collections::HashMap;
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
    pub fn cold_start(device: &Device) -> Self {
        Self { kind: mib::COLD_START, made: device.uptime.0, objects: objects::names(device).into() }
    }
}

#[derive(Default)]
pub struct Announcer {
    /// The id of each alarm's row whose start has been announced, and its end not yet.
    announced: HashMap<Alarm, u32>,
    announced_test: Option<u64>,
    /// When each trap was last sent, with the alarm that it was about.
    last_sent: HashMap<(Node, Option<Alarm>), Instant>,
}

impl Announcer {
    /// Call this after each update of `device`, and at least once a second.
    pub fn take_due(&mut self, device: &Device, now: Instant) -> Vec<Trap> {
        let mut due = Vec::new();
        let mut send = |kind, mut objects: Vec<VarBind>| {
            objects.extend(objects::names(device));
            due.push(Trap { kind, made: now, objects });
        };
        for &alarm in Alarm::ALL.iter().filter(|alarm| **alarm != Alarm::TestInProgress) {
            if let Some(&id) = self.announced.get(&alarm)
                && device.alarms.id_of(alarm) != Some(id)
                && self.take_turn(mib::TRAP_ALARM_ENTRY_REMOVED, Some(alarm), MIN_INTERVAL, now)
            {
                self.announced.remove(&alarm);
                send(mib::TRAP_ALARM_ENTRY_REMOVED, row_objects(alarm, id));
            }
        }
        for (alarm, row) in device.alarms.shown() {
            let interval = match self.announced.get(&alarm) {
                None => MIN_INTERVAL,
                Some(&id) if id == row.id && alarm == Alarm::OnBattery => ON_BATTERY_PERIOD,
                Some(_) => continue,
            };
            let kind = if alarm == Alarm::OnBattery { mib::TRAP_ON_BATTERY } else { mib::TRAP_ALARM_ENTRY_ADDED };
            if alarm != Alarm::TestInProgress && self.take_turn(kind, Some(alarm), interval, now) {
                self.announced.insert(alarm, row.id);
                send(
                    kind,
                    if alarm == Alarm::OnBattery {
                        on_battery_objects(device, now)
                    } else {
                        row_objects(alarm, row.id)
                    },
                );
            }
        }
        if device.tests.last_number() != self.announced_test
            && self.take_turn(mib::TRAP_TEST_COMPLETED, None, MIN_INTERVAL, now)
        {
            self.announced_test = device.tests.last_number();
            send(mib::TRAP_TEST_COMPLETED, device.tests.objects_for_trap(device.uptime));
        }
        due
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
