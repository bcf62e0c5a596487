//! Modules that come and go, and the ways to read those that share addresses.

use crate::modbus::{Request, Response};
use crate::testing::{Rig, ms, secs};
use crate::tools::simulator::Options;
use crate::ups::{EventKind, Snapshot};

fn without_vendor_functions(keys: &str) -> Rig {
    Rig::simulating("invt", keys, &Options { refuses_vendor_functions: true, ..Options::default() })
}

fn value(snapshot: &Snapshot, module: u8, key: &str) -> String {
    snapshot.value_at(module, snapshot.layout.module.find(key).unwrap().0).to_string()
}

/// The simulator gives each module its own inlet temperature.
fn assert_right_or_unknown(snapshot: &Snapshot) {
    for module in snapshot.fitted_modules() {
        let shown = value(snapshot, module, "inlet_temperature");
        assert!(shown == "None" || shown == format!("24.{module}"), "module {module} shows {shown}");
    }
}

fn temperatures(snapshot: &Snapshot) -> Vec<String> {
    snapshot.fitted_modules().map(|module| value(snapshot, module, "inlet_temperature")).collect()
}

fn selections(rig: &Rig) -> usize {
    assert!(
        rig.writes().iter().all(|sent| matches!(sent.request, Request::WriteRegister { address: 400, value: 1..=4 }))
    );
    rig.writes().len()
}

#[test]
fn the_vendors_functions_need_no_write() {
    let mut rig = Rig::simulating("invt", "", &Options::default());
    assert_eq!(temperatures(&rig.read_all()), ["24.1", "24.2", "24.3", "24.4"]);
    assert_eq!(selections(&rig), 0);
    assert!(rig.requests.iter().all(|sent| !matches!(sent.request, Request::ReadWindow { module: 5.., .. })));
}

#[test]
fn the_selector_takes_over_if_they_are_refused_or_ignored() {
    for is_ignored in [false, true] {
        let mut rig = without_vendor_functions("");
        rig.intercept(
            move |request, answer| {
                if is_ignored && matches!(request, Request::ReadWindow { .. }) { None } else { answer }
            },
        );
        let snapshot = rig.read_all();
        assert_eq!(temperatures(&snapshot), ["24.1", "24.2", "24.3", "24.4"]);
        assert!(selections(&rig) >= 4 && snapshot.events.is_empty());
    }
}

#[test]
fn the_selector_is_off_when_read_only_or_unidentified() {
    for keys in ["commands: []", "identity_check: false, commands: [routine]"] {
        let mut rig = without_vendor_functions(keys);
        assert_eq!(temperatures(&rig.read_all()), ["None"; 4]);
        rig.run(secs(70));
        assert_eq!((selections(&rig), rig.value("status"), rig.value("alarm_count")), (0, "online".into(), "0".into()));
    }
}

#[test]
fn a_selector_that_does_not_take_gives_no_value() {
    let mut rig = without_vendor_functions("");
    let device = rig.slaves[&1].clone();
    let now = rig.now.instant;
    rig.intercept(move |_, answer| {
        device.borrow_mut().answer(&Request::WriteRegister { address: 400, value: 1 }, now);
        answer
    });
    assert_eq!(temperatures(&rig.read_all()), ["24.1", "None", "None", "None"]);
}

#[test]
fn a_second_master_at_the_selector_causes_no_wrong_value() {
    let mut rig = without_vendor_functions("poll: {modules: 2s}");
    let (device, now, mut count) = (rig.slaves[&1].clone(), rig.now.instant, 0);
    rig.intercept(move |_, answer| {
        count += 1;
        if count % 23 == 0 {
            assert_eq!(
                device.borrow_mut().answer(&Request::WriteRegister { address: 400, value: 1 + count % 4 }, now),
                Some(Response::Written)
            );
        }
        answer
    });
    rig.watcher = Box::new(|_, snapshot, _| assert_right_or_unknown(snapshot));
    rig.run(secs(120));
    assert!(temperatures(&rig.snapshot()).iter().any(|shown| shown != "None"));
}

#[test]
fn a_late_reply_is_never_taken_for_the_next_modules() {
    let mut rig = Rig::simulating("invt", "poll: {modules: 2s}", &Options::default());
    let (line, mut busy_until, mut count) = (rig.line, ms(0), 0);
    rig.wire = Box::new(move |sent, reply| {
        count += u64::from(matches!(sent.request, Request::ReadWindow { .. }));
        match sent.request {
            _ if sent.at < busy_until => Vec::new(),
            Request::ReadWindow { .. } if count % 5 == 0 => {
                busy_until = sent.at + ms(600);
                vec![(ms(600), reply)]
            }
            _ => crate::testing::clean(&line, reply),
        }
    });
    rig.watcher = Box::new(|_, snapshot, _| assert_right_or_unknown(snapshot));
    rig.run(secs(60));
    assert!(rig.snapshot().link.counters.late_replies > 5 && selections(&rig) == 0);
}

#[test]
fn a_pulled_module_goes_and_an_added_one_appears() {
    for (name, alarm) in [("invt", "fan_fault"), ("kehua-mr", "fan_fault")] {
        let mut rig = Rig::simulating(name, "", &Options { modules: Some(2), ..Options::default() });
        rig.apply_directive(&format!("set module.{alarm} true"));
        let snapshot = rig.read_all();
        assert_eq!(
            snapshot.alarms.iter().map(|alarm| (&*alarm.key, alarm.module)).collect::<Vec<_>>(),
            [(alarm, Some(1)), (alarm, Some(2))]
        );
        assert_eq!((rig.value("alarm_count"), value(&snapshot, 2, "alarm_count")), ("2".into(), "1".into()));

        rig.apply_directive("modules 1");
        rig.until("one module", |snapshot| !snapshot.modules[&2].online);
        let snapshot = rig.snapshot();
        assert!(snapshot.modules[&1].online && snapshot.points(2).all(|(_, value)| !value.is_known()), "{name}");
        assert!(
            snapshot
                .events
                .iter()
                .any(|event| matches!(&event.kind, EventKind::AlarmCleared(alarm) if alarm.module == Some(2)))
        );

        rig.apply_directive("modules 3");
        let is_read =
            |snapshot: &Snapshot| [2, 3].iter().all(|&module| value(snapshot, module, "output_current_l1") != "None");
        assert!(rig.until("three modules", is_read) < secs(10), "{name}");
    }
}

#[test]
fn a_key_of_the_ups_follows_its_modules() {
    let mut rig = Rig::online("invt", "");
    for (line, overload) in [("overload", "true"), ("modules 0", "false"), ("modules 2", "true"), ("normal", "false")] {
        rig.apply_directive(line);
        assert!(rig.until_value("overload", overload) < secs(5), "{line}");
    }
}
