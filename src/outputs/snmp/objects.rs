//! Makes the tree of one UPS or server. An object whose value is unknown is left out.

use std::time::Instant;

use async_snmp::{Oid, Value, VarBind};

use super::device::Device;
use super::mib::{self, MAX_TEXT_BYTES};
use super::reading::{Flags, Reading};
use super::{Settings, measurements};
use crate::mapping::Status;

const SOFTWARE: &str = concat!(env!("CARGO_PKG_NAME"), " ", env!("CARGO_PKG_VERSION"));
/// `sysServices` of a host that runs an application: layers 4 and 7.
const HOST_SERVICES: i32 = 72;
const MAX_MANUFACTURER_BYTES: usize = 31;
const MAX_IDENT_BYTES: usize = 63;

// The values of `upsBatteryStatus`.
const BATTERY_UNKNOWN: i32 = 1;
const BATTERY_NORMAL: i32 = 2;
const BATTERY_LOW: i32 = 3;

// The values of `upsOutputSource`.
const SOURCE_OTHER: i32 = 1;
const SOURCE_NONE: i32 = 2;
const SOURCE_NORMAL: i32 = 3;
const SOURCE_BYPASS: i32 = 4;
const SOURCE_BATTERY: i32 = 5;

pub fn system_group(device: &Device, settings: &Settings, now: Instant) -> Vec<VarBind> {
    vec![
        mib::SYS_DESCR.with(mib::text(settings.description.as_deref().unwrap_or(SOFTWARE), MAX_TEXT_BYTES)),
        mib::SYS_OBJECT_ID.with(Value::ObjectIdentifier(Oid::from_slice(mib::UPS_MIB))),
        mib::SYS_UP_TIME.with(Value::TimeTicks(device.uptime.ticks_at(now))),
        mib::SYS_CONTACT.with(mib::text(&settings.contact, MAX_TEXT_BYTES)),
        sys_name(device),
        mib::SYS_LOCATION.with(mib::text(&settings.location, MAX_TEXT_BYTES)),
        mib::SYS_SERVICES.with(Value::Integer(HOST_SERVICES)),
    ]
}

/// The objects that tell a trap's receiver which UPS it is about.
pub fn names(device: &Device) -> [VarBind; 2] {
    [ident_name(device), sys_name(device)]
}

fn sys_name(device: &Device) -> VarBind {
    mib::SYS_NAME.with(mib::text(&device.id, MAX_TEXT_BYTES))
}

fn ident_name(device: &Device) -> VarBind {
    mib::IDENT_NAME.with(mib::text(device.name(), MAX_IDENT_BYTES))
}

/// In no particular order.
pub fn ups_mib(device: &Device, now: Instant) -> Vec<VarBind> {
    let Some(reading) = &device.reading else { return Vec::new() };
    let mut objects = ident_group(device, reading);
    objects.extend(alarm_group(device, reading));
    match reading.flags {
        Some(flags) => objects.extend(power_state(device, reading, flags, now)),
        // NUT's driver never again asks for an object that was absent at its start, so these two are always there.
        None => objects.extend([
            mib::OUTPUT_SOURCE.with(Value::Integer(SOURCE_OTHER)),
            mib::BATTERY_STATUS.with(Value::Integer(BATTERY_UNKNOWN)),
        ]),
    }
    if let Some(values) = &reading.values {
        objects.extend(measurements::of(values));
        objects.extend(device.mains_failures().map(|count| mib::INPUT_LINE_BADS.with(Value::Counter32(count))));
        if values.layout.rules.shows_tests() {
            objects.extend(device.tests.objects(values, device.uptime, now));
        }
    }
    objects
}

fn ident_group(device: &Device, reading: &Reading) -> Vec<VarBind> {
    let model = reading.values.as_ref().unwrap_or(&reading.latest).model();
    vec![
        mib::IDENT_MANUFACTURER.with(mib::text(&reading.ups.mapping.manufacturer, MAX_MANUFACTURER_BYTES)),
        mib::IDENT_MODEL.with(mib::text(model, MAX_IDENT_BYTES)),
        mib::IDENT_AGENT_SOFTWARE_VERSION.with(mib::text(SOFTWARE, MAX_IDENT_BYTES)),
        ident_name(device),
        mib::IDENT_ATTACHED_DEVICES.with(mib::text(whole_names(&device.attached), MAX_IDENT_BYTES)),
    ]
}

/// The names of `list` that fit the MIB's length. A name that is cut short could be that of another server.
fn whole_names(list: &str) -> &str {
    let ends = list.match_indices(',').map(|(end, _)| end).chain([list.len()]);
    &list[..ends.take_while(|end| *end <= MAX_IDENT_BYTES).last().unwrap_or(0)]
}

/// The objects on which clients stop their host.
///
/// NUT's driver takes its data as stale if the last object that it reads is absent. That is `upsConfigLowBattTime`,
/// which therefore comes and goes with the flags, and is 0 where the runtime has no threshold.
fn power_state(device: &Device, reading: &Reading, flags: Flags, now: Instant) -> Vec<VarBind> {
    // NUT's driver turns "none" and "bypass" into flags that could stop a server out of order.
    let status = reading.values.as_ref().filter(|_| !reading.is_of_server).and_then(|values| values.status);
    let source = match status {
        _ if flags.is_on_battery => SOURCE_BATTERY,
        Some(Status::Off | Status::Fault | Status::Starting) => SOURCE_NONE,
        Some(Status::Bypass | Status::MaintenanceBypass) => SOURCE_BYPASS,
        Some(Status::Online | Status::Eco | Status::BatteryTest | Status::OnBattery) | None => SOURCE_NORMAL,
    };
    let low_runtime = reading.low.runtime().unwrap_or_default();
    vec![
        mib::OUTPUT_SOURCE.with(Value::Integer(source)),
        mib::BATTERY_STATUS.with(Value::Integer(if flags.must_stop { BATTERY_LOW } else { BATTERY_NORMAL })),
        mib::SECONDS_ON_BATTERY.with(mib::integer(device.time_on_battery(now).as_secs())),
        mib::CONFIG_LOW_BATT_TIME.with(mib::integer(low_runtime.as_secs().div_ceil(60))),
    ]
}

fn alarm_group(device: &Device, reading: &Reading) -> Vec<VarBind> {
    let (mut objects, mut count) = (Vec::new(), 0);
    for (alarm, row) in device.alarms.shown() {
        objects.push(mib::ALARM_DESCR.in_row(row.id, mib::alarm_oid(alarm)));
        objects.push(mib::ALARM_TIME.in_row(row.id, Value::TimeTicks(row.time)));
        count += 1;
    }
    // Before the UPS's first answer, "no alarms" would be a guess.
    if count > 0 || reading.values.is_some() {
        objects.push(mib::ALARMS_PRESENT.with(Value::Gauge32(count)));
    }
    objects
}
