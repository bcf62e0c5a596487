//! Replies of all zeros or all ones: when they are accepted, and when they are not.

use std::cell::Cell;
use std::rc::Rc;

use crate::modbus::{Request, Response, Table};
use crate::testing::{Answering, Rig, config, mapping, ms, secs};
use crate::ups::Snapshot;

#[test]
fn a_lone_flag_that_flips_is_accepted_at_once_with_or_without_measurements() {
    for measurement in ["", ", battery_charge: {holding: 0}", ", battery_charge: {holding: 0, no_data: 80}"] {
        let yaml = format!("{{format: 1, points: {{mains_failure: {{coil: 0}}{measurement}}}}}");
        let has_failed = Rc::new(Cell::new(false));
        let shared = has_failed.clone();
        let slave = Answering(move |request: &Request| {
            let is_coil = matches!(request, Request::Read { table: Table::Coil, .. });
            Some(Response::Values(vec![if is_coil { shared.get().into() } else { 80 }]))
        });
        let mut rig = Rig::with_slave(config(&mapping(&yaml), "poll: {status: 1s, measurements: 1h}"), slave);
        rig.until("online", Snapshot::is_online);
        rig.watcher = Box::new(|_, snapshot, _| assert!(snapshot.is_online()));
        for flag in [true, false, true] {
            rig.run(secs(10));
            has_failed.set(flag);
            assert!(rig.until_value("mains_failure", &flag.to_string()) < ms(1100), "{measurement}");
        }
    }
}

#[test]
fn a_run_of_bits_with_every_alarm_raised_is_unknown() {
    let mut rig = Rig::online("east-3phase", "");
    rig.intercept(|request, answer| match *request {
        Request::Read { table: Table::Discrete, count, .. } => Some(Response::Values(vec![1; count.into()])),
        _ => answer,
    });
    rig.run(secs(20));
    let keys = ["battery_low", "shutdown_imminent", "fan_fault", "output_voltage_l1"];
    assert_eq!(keys.map(|key| rig.value(key)), ["None", "None", "None", "230.0"]);
    assert!(rig.snapshot().events.is_empty(), "{:?}", rig.snapshot().events);
}

#[test]
fn the_status_read_is_joined_again_around_a_refused_register() {
    let mut rig = Rig::simulating("kehua-mr", "", &Default::default());
    let is_refused = |request: &Request| crate::testing::numbered::covers(request, Table::Input, 154);
    let refusal = Response::Exception(crate::modbus::Exception::ILLEGAL_ADDRESS);
    rig.intercept(move |request, answer| if is_refused(request) { Some(refusal.clone()) } else { answer });
    rig.read_all();
    rig.requests.clear();
    rig.run(secs(3));
    let pieces = rig.requests.iter().filter_map(|sent| match sent.request {
        Request::Read { start: start @ (152 | 153 | 155..=162), count, .. } => Some((start, count)),
        _ => None,
    });
    assert_eq!(pieces.collect::<std::collections::BTreeSet<_>>(), [(152, 2), (155, 8)].into());
}
