//! Cards that go on answering after they have lost their UPS, and models that show only in the readings.

use crate::mapping::built_in_names;
use crate::modbus::{Request, Response, Table};
use crate::testing::numbered::covers;
use crate::testing::{Rig, built_in, ms, patched, secs};
use crate::tools::simulator::Options;
use crate::ups::{Cause, EventKind, Snapshot};

fn cause(snapshot: &Snapshot) -> Option<Cause> {
    snapshot.link.offline.as_ref().map(|offline| offline.cause)
}

fn zeros(request: &Request) -> Option<Response> {
    let Request::Read { count, .. } = request else { return None };
    Some(Response::Values(vec![0; usize::from(*count)]))
}

#[test]
fn a_lost_link_takes_the_ups_offline_with_that_cause_until_it_is_back() {
    for name in built_in_names().filter(|name| built_in(name).common.rules.no_link.is_some()) {
        let mut at_start = Rig::simulating(name, "", &Options::default());
        at_start.apply_directive("no_link");
        assert_eq!(cause(&at_start.read_all()), Some(Cause::NoLink), "{name}");

        let mut rig = Rig::online(name, "");
        rig.apply_directive("no_link");
        assert!(rig.until("offline", |snapshot| !snapshot.is_online()) < secs(1), "{name}");
        rig.watcher = Box::new(move |_, snapshot, _| assert_eq!(cause(snapshot), Some(Cause::NoLink), "{name}"));
        rig.run(secs(30));
        rig.watcher = Box::new(|_, _, _| {});
        rig.apply_directive("normal");
        assert!(rig.until_value("status", "online") < secs(8), "{name}");
    }
}

#[test]
fn a_table_of_zeros_is_never_an_outage_with_or_without_the_link_bit() {
    for (link_word, phase) in [0x8000, 0].into_iter().flat_map(|word| (0..20).map(move |phase| (word, phase))) {
        let mut rig = Rig::online("riello", "");
        rig.run(secs(3) + ms(107 * phase));
        rig.intercept(move |request, _| patched(request, zeros(request), Table::Holding, &[(3, link_word)]));
        rig.watcher = Box::new(|_, snapshot, _| {
            let shown = ["status", "mains_failure", "battery_charge"].map(|key| snapshot.value(key).to_string());
            assert!(shown == ["online", "false", "100"] || !snapshot.is_online(), "{shown:?}");
        });
        rig.run(secs(30));
        let snapshot = rig.snapshot();
        assert_eq!(cause(&snapshot), Some(if link_word == 0 { Cause::WrongDevice } else { Cause::NoLink }));
        assert!(snapshot.events.iter().all(|event| matches!(event.kind, EventKind::LinkLost { .. })));
    }
}

#[test]
fn a_card_that_blanks_its_identity_with_the_link_keeps_that_cause() {
    let mut rig = Rig::online("delta", "");
    rig.apply_directive("no_link");
    rig.until("offline", |snapshot| !snapshot.is_online());
    rig.intercept(|request, _| zeros(request));
    rig.run(secs(30));
    assert_eq!(cause(&rig.snapshot()), Some(Cause::NoLink));
}

#[test]
fn phases_that_do_not_show_at_the_start_are_added_once_they_do() {
    let mut rig = Rig::simulating("eaton-modbus-ms", "", &Options::default());
    rig.apply_directive("output_off");
    rig.until_value("status", "off");
    assert!(rig.snapshot().layout.ups.find("output_voltage_l3").is_none());
    rig.apply_directive("normal");
    assert!(rig.until_value("output_voltage_l3", "230") < secs(10));
}

#[test]
fn a_mains_failure_that_rests_on_two_reads_does_not_flicker_at_a_test() {
    for phase in 0..20 {
        let mut rig = Rig::online("delta", "");
        rig.run(secs(3) + ms(157 * phase));
        rig.watcher = Box::new(|_, snapshot, _| assert!(!snapshot.is_true("mains_failure")));
        rig.apply_directive("battery_test");
        rig.until_value("status", "battery_test");
    }
}

#[test]
fn zeros_beside_the_ratings_are_no_outage_and_show_no_phases() {
    let ratings = [(77, 230), (78, 500), (79, 400)];
    for (scene, phase) in ["normal", "outage"].into_iter().flat_map(|scene| (0..10).map(move |phase| (scene, phase))) {
        let mut rig = Rig::online("riello", "");
        rig.apply_directive(scene);
        rig.run(secs(5) + ms(211 * phase));
        let shown = |snapshot: &Snapshot| ["status", "mains_failure"].map(|key| snapshot.value(key).to_string());
        let before = shown(&rig.snapshot());
        rig.intercept(move |request, _| patched(request, zeros(request), Table::Holding, &ratings));
        rig.watcher = Box::new(move |_, snapshot, _| {
            assert!(shown(snapshot) == before || !snapshot.is_online(), "{scene}: {:?}", shown(snapshot));
            assert!(!snapshot.is_true("shutdown_needed"), "{scene}");
        });
        rig.run(secs(20));
        assert_eq!(cause(&rig.snapshot()), Some(Cause::NoLink));
        assert!(rig.snapshot().layout.ups.find("output_voltage_l3").is_none());
    }
}

#[test]
fn a_card_that_ignores_the_registers_of_its_phases_still_shows_an_outage() {
    let mut rig = Rig::simulating("generex-cs141", "", &Options::default());
    rig.intercept(|request, answer| answer.filter(|_| !(97..=99).any(|at| covers(request, Table::Holding, at))));
    rig.until_value("status", "online");
    rig.run(secs(60));
    rig.apply_directive("outage");
    assert!(rig.until_value("status", "on_battery") < secs(2));
}
