//! Tests of what the agent shows and sends, on real snapshots from the simulator, under a fake clock.
//! `tests/interop/test_snmp.py` has those with sockets.

mod alarms;
mod traps;
mod values;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use async_snmp::{Value, VarBind};

use super::device::Device;
use super::mib::{self, Uptime};
use super::objects;
use super::reading::{Reading, UpsState};
use super::traps::{Announcer, Trap};
use crate::mapping::{self, WellKnownAlarm as Alarm};
use crate::testing::{self, Rig, secs};
use crate::tools::simulator::Options;
use crate::ups::{PowerStatus, Snapshot};

const EAST: &str = "east-3phase";

// The numbers below upsObjects, from RFC 1628.
const BATTERY_STATUS: &str = "2.1.0";
const OUTPUT_SOURCE: &str = "4.1.0";

/// A UPS called `hall`, and a device that sees each of its snapshots.
struct Bench {
    rig: Rig,
    seen: Rc<RefCell<Seen>>,
}

struct Seen {
    device: Device,
    power: PowerStatus,
    announcer: Announcer,
    /// Each trap, with the time since the start.
    traps: Vec<(Duration, Trap)>,
    /// Every alarm that has had a row.
    raised: BTreeSet<Alarm>,
}

impl Bench {
    fn starting(mut rig: Rig) -> Self {
        let settings = rig.arbiter.first_poller().settings().clone();
        let device = Device::new("hall".into(), Uptime(rig.now.instant));
        let (power, announcer, traps, raised) = Default::default();
        let seen = Rc::new(RefCell::new(Seen { device, power, announcer, traps, raised }));
        let shared = seen.clone();
        rig.watcher = Box::new(move |_, snapshot, elapsed| {
            let Seen { device, power, announcer, traps, raised } = &mut *shared.borrow_mut();
            let (latest, now) = (Arc::new(snapshot.clone()), device.uptime.0 + elapsed);
            power.observe(latest.clone(), &settings);
            let state = UpsState { settings: settings.clone(), latest, power: power.clone() };
            device.update(Reading::of_ups(state, false, now), now);
            raised.extend(device.alarms.shown().map(|(alarm, _)| alarm));
            traps.extend(announcer.take_due(device, now).into_iter().map(|trap| (elapsed, trap)));
        });
        Self { rig, seen }
    }

    fn running(rig: Rig) -> Self {
        let mut bench = Self::starting(rig);
        bench.run(secs(40));
        bench
    }

    /// `keys` are further keys of the UPS.
    fn online(family: &str, keys: &str) -> Self {
        Self::running(Rig::simulating(family, &format!("id: hall, {keys}"), &Options::default()).recording())
    }

    /// A user's own mapping, with its simulator.
    fn with_mapping(yaml: &str) -> Self {
        Self::running(Rig::simulating_own(&testing::mapping(yaml), "id: hall", &Options::default()))
    }

    /// Runs the simulation, and looks at the UPS at least once a second, as the service does.
    fn run(&mut self, duration: Duration) {
        let end = self.rig.elapsed() + duration;
        while self.rig.elapsed() < end {
            self.rig.run(secs(1).min(end - self.rig.elapsed()));
            let (snapshot, elapsed): (Snapshot, _) = (self.rig.snapshot(), self.rig.elapsed());
            (self.rig.watcher)(0, &snapshot, elapsed);
        }
    }

    /// Directs the simulator, and waits until the values have been read.
    fn tell(&mut self, line: &str) {
        self.rig.apply_directive(line);
        self.run(secs(12));
    }

    fn objects(&self) -> BTreeMap<String, String> {
        by_number(&objects::ups_mib(&self.seen.borrow().device, self.rig.now.instant))
    }

    /// The value, or "absent".
    fn get(&self, number: &str) -> String {
        self.objects().remove(number).unwrap_or("absent".into())
    }

    fn alarms(&self) -> Vec<Alarm> {
        self.seen.borrow().device.alarms.shown().map(|(alarm, _)| alarm).collect()
    }
}

/// By the numbers below upsObjects. No object may be there twice.
fn by_number(objects: &[VarBind]) -> BTreeMap<String, String> {
    let short = |oid: &async_snmp::Oid| oid.to_string().replace("1.3.6.1.2.1.33.1.", "");
    let text = |value: &Value| match value {
        Value::Integer(number) => number.to_string(),
        Value::Counter32(number) | Value::Gauge32(number) | Value::TimeTicks(number) => number.to_string(),
        Value::OctetString(bytes) => String::from_utf8(bytes.to_vec()).unwrap(),
        Value::ObjectIdentifier(oid) => short(oid),
        other => panic!("{other:?}"),
    };
    let found: BTreeMap<_, _> = objects.iter().map(|object| (short(&object.oid), text(&object.value))).collect();
    assert_eq!(found.len(), objects.len(), "{objects:?}");
    found
}
