//! The timing of reads, and the conclusions that are drawn from them. Times are those of the fake clock.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use crate::modbus::{Exception, Request, Response, Table};
use crate::testing::numbered::{self, covers, longest_pause};
use crate::testing::{Answering, Rig, built_in, config, mapping, ms, secs};
use crate::tools::simulator::Options;
use crate::ups::{EventKind, Snapshot};

fn with(model: Option<&str>, modules: Option<u8>) -> Options {
    Options { model: model.map(String::from), modules, ..Options::default() }
}

/// The first register behind a key.
fn address_of(rig: &mut Rig, key: &str) -> (Table, u16) {
    let layout = rig.snapshot().layout;
    let registers = layout.registers_needed_for([crate::mapping::Ref::Ups(layout.ups.find(key).unwrap().0)]);
    let register = layout.point(*registers.first().unwrap()).unwrap().register().unwrap();
    (register.table, (register.address % 40001) as u16)
}

#[test]
fn nothing_starves_the_status_read_and_it_starves_nothing() {
    let tuned = "poll: {status: 100ms, measurements: 1s}";
    for (name, keys, options, status, measurements) in [
        ("invt", tuned, with(Some("ht33_10_30"), None), 125, 1100),
        ("invt", "", with(None, Some(30)), 245, 10_000),
        ("huawei-ups5000", "", with(None, None), 245, 10_000),
        ("kehua-mr", "", with(None, Some(30)), 620, 10_000),
        ("east-3phase", "", with(None, None), 490, 10_000),
    ] {
        let mut rig = Rig::simulating(name, keys, &options);
        rig.until("online", Snapshot::is_online);
        let since = rig.elapsed();
        rig.run(secs(90));
        for (key, longest) in [
            ("mains_failure", status),
            ("output_voltage_l1", measurements),
            ("battery_charge", measurements),
            ("input_voltage_l1", measurements),
        ] {
            let (table, address) = address_of(&mut rig, key);
            let pause = longest_pause(&rig, since, 1, table, address);
            assert!(pause <= ms(longest), "{name} {keys}: {key} paused for {pause:?}");
        }
        assert!(rig.arbiter.poller(0).unwrap().has_read_all(), "{name}: a module was never read");
    }
}

#[test]
fn a_line_that_is_too_slow_stretches_every_class_but_starves_none() {
    let mut rig = numbered::rig(1, "baud: 1200, poll: {status: 10ms, alarms: 10ms}");
    rig.run(secs(60));
    for (table, address) in [(Table::Input, 0), (Table::Input, 400), (Table::Holding, 0), (Table::Holding, 209)] {
        assert!(longest_pause(&rig, secs(10), 1, table, address) < secs(6), "{table:?} {address}");
    }
}

#[test]
fn kehua_gets_its_delay_and_its_short_reads_whatever_is_asked() {
    let mut rig = Rig::simulating(
        "kehua-mr",
        "poll: {status: 10ms, alarms: 10ms, measurements: 10ms, modules: 10ms}",
        &with(None, Some(30)),
    );
    rig.until("online", Snapshot::is_online);
    rig.command("battery_test", "");
    rig.run(secs(60));
    assert!(rig.requests.len() > 150 && rig.writes().len() == 1);
    for sent in &rig.requests {
        assert!(sent.after_quiet >= Duration::from_micros(208_333), "{sent:?}");
        assert!(!matches!(sent.request, Request::Read { count: 48.., .. }), "{sent:?}");
    }
}

#[test]
fn silence_shows_within_two_seconds_and_the_return_within_six() {
    for silence in (0..4000).step_by(450) {
        let mut rig = Rig::simulating("invt", "", &with(Some("ht33_10_30"), None));
        rig.until("online", Snapshot::is_online);
        rig.run(ms(silence));
        rig.apply_directive("silent");
        assert!(rig.until("offline", |snapshot| !snapshot.is_online()) <= secs(2));
        rig.run(secs(20) + ms(silence));
        rig.apply_directive("answer");
        assert!(rig.until("online", Snapshot::is_online) <= secs(6));
    }
}

/// Each distinct value that `key` is published with from now on.
fn record(rig: &mut Rig, key: &'static str) -> Rc<RefCell<Vec<String>>> {
    let values = Rc::new(RefCell::new(vec![rig.value(key)]));
    let shared = values.clone();
    rig.watcher = Box::new(move |_, snapshot, _| {
        shared.borrow_mut().push(snapshot.value(key).to_string());
        shared.borrow_mut().dedup();
    });
    values
}

#[test]
fn no_status_is_published_that_the_ups_never_had() {
    for name in crate::testing::families_that_mark_tests() {
        let mut rig = Rig::online(name, "");
        let (statuses, mut expected) = (record(&mut rig, "status"), vec!["online"]);
        for round in 0..4 {
            for (scene, status) in [
                ("battery_test", "battery_test"),
                ("normal", "online"),
                ("battery_test", "battery_test"),
                ("outage", "on_battery"),
                ("bypass", "bypass"),
                ("normal", "online"),
            ] {
                rig.apply_directive(scene);
                rig.run(secs(6) + ms(37 * round));
                expected.push(status);
            }
        }
        assert_eq!(*statuses.borrow(), expected, "{name}");
    }
}

#[test]
fn an_outage_pulls_the_measurements_forward() {
    let mut rig = Rig::online("invt", "poll: {alarms: 1h, measurements: 1h}");
    rig.run(secs(10));
    rig.apply_directive("low_battery");
    assert!(rig.until_value("input_voltage_l1", "0.0") + rig.until_value("shutdown_needed", "true") < secs(2));
}

const SMALL: &str = "
format: 1
battery_low: {runtime: 5m}
points:
  mains_failure: {input: 0, bit: 0, poll: status}
  maintenance: {input: 100, bit: 0}
  battery_runtime: {input: 200, no_data: 0xFFFF}
  battery_low: {input: 300, bit: 0}
  any_fault: {input: 0, bit: 1, alarm: warning, unless: fan_fault}
  fan_fault: {input: 400, type: bool, alarm: critical}
status: {maintenance_bypass: maintenance, on_battery: mains_failure, online: true}
";

/// A rig on `SMALL`, and the registers 0, 100, 200, 300 and 400. Reads of a `None` are ignored.
fn small(words: [u16; 5]) -> (Rig, Rc<RefCell<[Option<u16>; 5]>>) {
    let registers = Rc::new(RefCell::new(words.map(Some)));
    let shared = registers.clone();
    let yaml = SMALL.replace("points:", "readable: {input: [0-9, 100-109, 200-209, 300-309, 400-409]}\npoints:");
    let slave = Answering(move |request: &Request| {
        let Request::Read { start, count, .. } = *request else { return None };
        Some(Response::Values(vec![shared.borrow()[usize::from(start) / 100]?; count.into()]))
    });
    let mut rig = Rig::with_slave(config(&mapping(&yaml), "poll: {alarms: 20s, measurements: 20s}"), slave);
    rig.until("online", Snapshot::is_online);
    (rig, registers)
}

#[test]
fn a_runtime_from_before_the_outage_stops_no_server() {
    let (mut rig, registers) = small([0, 0, 60, 0, 0]);
    rig.run(secs(30));
    assert_eq!(rig.value("battery_low"), "true");
    let needed = record(&mut rig, "shutdown_needed");
    *registers.borrow_mut() = [1, 0, 1800, 0, 0].map(Some);
    rig.run(secs(30));
    assert_eq!((rig.value("status"), needed.take()), ("on_battery".into(), vec!["false".to_string()]));
}

#[test]
fn true_or_unknown_is_true_and_false_or_unknown_is_unknown() {
    let (mut rig, registers) = small([1, 0, 0xFFFF, 0, 0]);
    assert_eq!(["battery_runtime", "battery_low"].map(|key| rig.value(key)), ["None"; 2]);
    *registers.borrow_mut() = [Some(1), None, Some(0xFFFF), Some(1), Some(0)];
    rig.run(secs(30));
    assert_eq!(
        ["status", "mains_failure", "battery_low", "shutdown_needed"].map(|key| rig.value(key)),
        ["on_battery", "true", "true", "true"]
    );
}

#[test]
fn a_summary_alarm_waits_for_its_detail_and_unknown_clears_neither() {
    let (mut rig, registers) = small([0, 0, 1800, 0, 0]);
    let raised = |rig: &mut Rig| -> Vec<String> {
        let name = |kind: &EventKind| match kind {
            EventKind::AlarmRaised(alarm) => format!("+{}", alarm.key),
            EventKind::AlarmCleared(alarm) => format!("-{}", alarm.key),
            other => format!("{other:?}"),
        };
        rig.run(secs(25));
        rig.snapshot().events.iter().map(|event| name(&event.kind)).collect()
    };
    *registers.borrow_mut() = [2, 0, 1800, 0, 1].map(Some);
    assert_eq!((raised(&mut rig), rig.value("alarm_count")), (vec!["+fan_fault".into()], "1".into()));
    *registers.borrow_mut() = [0, 0, 1800, 0, 7].map(Some);
    assert_eq!((raised(&mut rig), rig.value("alarm_count")), (vec!["+fan_fault".into()], "None".into()));
    *registers.borrow_mut() = [2, 0, 1800, 0, 0].map(Some);
    assert_eq!(raised(&mut rig)[1..], ["+any_fault", "-fan_fault"]);
}

#[test]
fn no_value_of_two_registers_is_split_across_reads() {
    let points: String = (0..20).map(|n| format!("  p{n}: {{holding: {}, type: u32}}\n", 2 * n)).collect();
    let mut rig = Rig::with_slave(
        config(&mapping(&format!("format: 1\nlimits: {{max_registers: 5}}\npoints:\n{points}")), ""),
        numbered::slave(1),
    );
    let snapshot = rig.read_all();
    for n in 0..20 {
        assert_eq!(
            snapshot.value(&format!("p{n}")).as_number(),
            Some(f64::from((13_000 + 2 * n) * 65_536 + 13_001 + 2 * n))
        );
    }
    assert!(
        rig.requests.iter().all(|sent| matches!(sent.request, Request::Read { start, count: 4, .. } if start % 2 == 0))
    );
}

#[test]
fn either_address_base_is_found_by_reading_and_the_configuration_can_fix_it() {
    for (base, wire_address) in [(40001, 130), (0, 40131)] {
        let options = Options { address_base: Some(base), ..Options::default() };
        let mut rig = Rig::simulating("huawei-ups5000", "", &options);
        rig.until_value("status", "online");
        assert!(rig.requests.iter().any(|sent| covers(&sent.request, Table::Holding, wire_address)));

        let mut silent_elsewhere = Rig::simulating("huawei-ups5000", "", &options);
        silent_elsewhere.intercept(|_, answer| answer.filter(|answer| matches!(answer, Response::Values(_))));
        silent_elsewhere.until_value("status", "online");

        let mut fixed = Rig::simulating("huawei-ups5000", "address_base: 0", &options);
        assert_eq!(fixed.read_all().is_online(), base == 0);
        assert!(fixed.requests.iter().all(|sent| matches!(sent.request, Request::Read { start: 40001.., .. })));
    }
}

#[test]
fn the_identity_is_checked_again_after_every_loss_of_contact() {
    let mut rig = Rig::online("kehua-mr", "");
    let own = rig.slaves.remove(&1).unwrap();
    rig.until("offline", |snapshot| !snapshot.is_online());
    rig.slaves = Rig::simulating("invt", "", &Options::default()).slaves;
    rig.watcher = Box::new(|_, snapshot, _| assert!(!snapshot.is_online()));
    rig.run(secs(30));
    let offline = rig.snapshot().link.offline.unwrap();
    assert!(offline.cause == crate::ups::Cause::WrongDevice && offline.reason.contains("but it shows"), "{offline:?}");
    rig.watcher = Box::new(|_, _, _| {});
    rig.slaves.insert(1, own);
    rig.until_value("status", "online");
}

#[test]
fn the_identity_check_can_be_turned_off() {
    let zeros = Answering(|request: &Request| match request {
        Request::Read { count, .. } => Some(Response::Values(vec![0; usize::from(*count)])),
        _ => None,
    });
    let mut rig = Rig::with_slave(config(&built_in("east-3phase"), "identity_check: false"), zeros);
    rig.until_value("input_voltage_l1", "0.0");
    assert!(rig.command("cancel_battery_test", "").reason.contains("not enabled"));
}

#[test]
fn only_the_latest_thousand_events_wait() {
    let (mut rig, registers) = small([0, 0, 1800, 0, 0]);
    for change in 1..=1200 {
        registers.borrow_mut()[0] = Some(change % 2);
        rig.run(secs(1));
    }
    let events = rig.snapshot().events;
    assert_eq!((events.len(), events[0].number, events[999].number), (1000, 201, 1200));
}

#[test]
fn a_device_that_refuses_every_read_goes_offline_even_without_the_identity_check() {
    for name in crate::mapping::built_in_names() {
        let mut rig = Rig::simulating(name, "identity_check: false", &Options::default());
        rig.intercept(|_, _| Some(Response::Exception(Exception::ILLEGAL_ADDRESS)));
        let offline = rig.read_all().link.offline.unwrap();
        assert!(rig.elapsed() < secs(35) && offline.reason.contains("exception 02"), "{name}: {offline:?}");
    }
}

#[test]
fn refused_status_registers_leave_time_for_the_other_reads() {
    let mut rig = Rig::simulating("kehua-mr", "identity_check: false", &Options::default());
    let is_status = |request: &Request| (152..=162).any(|address| covers(request, Table::Input, address));
    rig.intercept(
        move |request, answer| {
            if is_status(request) { Some(Response::Exception(Exception::ILLEGAL_ADDRESS)) } else { answer }
        },
    );
    rig.run_until("the charge", secs(120), |rig| rig.value("battery_charge") == "100.0");
    assert_eq!(rig.value("status"), "None");
}
