//! New settings for a UPS, and UPSs that join and leave a line, at any moment.

use std::cell::RefCell;
use std::rc::Rc;

use crate::mapping::{self, built_in_names};
use crate::poll::Poller;
use crate::testing::{Rig, built_in, config, ms, secs};
use crate::text::Place;
use crate::tools::simulator::{Options, SimulatedUps};
use crate::ups::gate::Outcome;
use crate::ups::{Cause, EventKind, OfflineInfo, Snapshot};

const EAST: &str = "east-3phase";

fn reload(rig: &mut Rig, name: &str, keys: &str) {
    rig.arbiter.reconfigure(0, config(&built_in(name), keys), rig.now);
}

fn forbid_offline(rig: &mut Rig) {
    rig.watcher = Box::new(|member, snapshot, at| assert!(member > 0 || snapshot.is_online(), "offline at {at:?}"));
}

fn in_outage_for(seconds: u64, name: &str, keys: &str) -> Rig {
    let mut rig = Rig::online(name, keys);
    rig.apply_directive("outage");
    rig.until_value("status", "on_battery");
    rig.run(secs(seconds));
    rig
}

#[test]
fn reloads_at_any_moment_leave_it_online_and_its_timer_running() {
    let changes = ["name: Hall", "timeout: 2s", "commands: []", "poll: {status: 1s}", "gap: 30ms", "id: other"];
    for name in built_in_names() {
        let (mut rig, mut random) = (in_outage_for(0, name, "shutdown_after: 1m"), fastrand::Rng::with_seed(1));
        forbid_offline(&mut rig);
        let start = rig.elapsed();
        while rig.value("shutdown_reason") != "timer" {
            reload(&mut rig, name, &format!("shutdown_after: 1m, {}", random.choice(changes).unwrap()));
            rig.run(ms(random.u64(1..700)));
            assert!(rig.elapsed() - start < secs(62), "{name}");
        }
        assert!(rig.elapsed() - start > secs(57) && rig.writes().is_empty(), "{name}");
    }
}

#[test]
fn a_new_timer_counts_from_the_start_of_the_drain() {
    let mut rig = in_outage_for(90, EAST, "");
    reload(&mut rig, EAST, "shutdown_after: 2m");
    assert!((29..=30).contains(&rig.until_value("shutdown_reason", "timer").as_secs()));
    reload(&mut rig, EAST, "shutdown_after: 3m");
    assert!(rig.until_value("shutdown_reason", "not_needed") < secs(1));
    assert!((59..=60).contains(&rig.until_value("shutdown_reason", "timer").as_secs()));
}

#[test]
fn a_new_logins_timer_counts_from_the_start_of_the_drain() {
    let mut rig = in_outage_for(90, EAST, "");
    let users = "nut: {users: [{name: nas, shutdown_after: 2m}]}";
    let settings = crate::testing::plan(users, &[config(&built_in(EAST), "")]).unwrap().1.remove(0);
    rig.arbiter.reconfigure(0, settings, rig.now);
    let took = rig.until("the login's verdict", |snapshot| snapshot.shutdown.own_reason("nas").is_some());
    assert!((29..=30).contains(&took.as_secs()) && rig.value("shutdown_reason") == "not_needed");
}

#[test]
fn a_low_battery_stays_low_under_other_thresholds() {
    let mut rig = in_outage_for(15, EAST, "battery_low: {charge: 100}");
    reload(&mut rig, EAST, "battery_low: {charge: 5}");
    rig.run(secs(20));
    assert_eq!(rig.value("shutdown_reason"), "battery_low");
}

#[test]
fn a_new_mapping_is_identified_anew_and_keeps_the_timer_and_a_cut() {
    let keys = "id: hall, shutdown_after: 1m, commands: [shutdown]";
    let mut rig = in_outage_for(30, EAST, keys);
    assert_eq!(rig.command("shutdown", r#"{"value": 7, "confirm": "hall"}"#).outcome, Outcome::Ok);
    let corrected = crate::testing::mapping("{format: 1, extends: east-3phase, points: {aaa: {value: 7}}}");
    rig.arbiter.reconfigure(0, config(&corrected, keys), rig.now);
    assert!(rig.snapshot().is_starting());
    rig.until_value("aaa", "7");
    assert!(rig.until_value("shutdown_reason", "timer") < secs(30));
    assert!(rig.until_value("shutdown_reason", "output_cut") < secs(100));
    assert!(!rig.snapshot().events.iter().any(|event| matches!(event.kind, EventKind::AlarmCleared(_))));
}

#[test]
fn a_mapping_is_the_same_however_it_is_laid_out() {
    let load = |text: &str| mapping::from_text("own.yaml", text).unwrap();
    let plain = load("{format: 1, points: {a: {input: 0, scale: 0.1}}}");
    assert!(plain == load("# Mine.\nformat: 1\n\npoints:\n  a:\n    scale: 0.10\n    input: 0x0\n"));
    for other in [
        "a: {input: 1, scale: 0.1}",
        "a: {input: 0}",
        "b: {input: 0, scale: 0.1}",
        "a: {input: 0, scale: 0.1, name: B}",
    ] {
        assert!(plain != load(&format!("{{format: 1, points: {{{other}}}}}")), "{other}");
    }
    for name in built_in_names() {
        assert!(*built_in(name) == mapping::load(name, "".as_ref(), &Place::default()).unwrap(), "{name}");
    }
}

#[test]
fn turning_the_identity_check_on_runs_it() {
    let mut rig = Rig::online(EAST, "");
    reload(&mut rig, EAST, "identity_check: false");
    assert!(rig.snapshot().is_online());
    reload(&mut rig, EAST, "");
    assert!(!rig.snapshot().is_online());
    rig.until("online", Snapshot::is_online);
}

#[test]
fn a_disabled_command_is_not_sent_and_a_repeat_is_still_known() {
    let keys = "id: hall, commands: [routine, shutdown]";
    let (mut rig, shutdown) = (Rig::online(EAST, keys), r#"{"value": 99, "confirm": "hall", "id": "a"}"#);
    let shutdown = &crate::testing::with_time(shutdown, rig.now.wall);
    assert_eq!(rig.command("shutdown", shutdown).outcome, Outcome::Ok);
    reload(&mut rig, EAST, &format!("{keys}, name: Hall"));
    assert_eq!(rig.command("shutdown", shutdown).outcome, Outcome::Rejected);

    assert_eq!(rig.command("arm", "shutdown").outcome, Outcome::Ok);
    rig.send("battery_test", "");
    reload(&mut rig, EAST, "id: hall, commands: [shutdown]");
    rig.run(secs(10));
    assert!(rig.results.last().unwrap().reason.contains("a reload has disabled it"));
    assert_eq!((rig.writes().len(), rig.snapshot().arming.armed()), (1, None));
}

#[test]
fn read_only_ends_the_writes_that_choose_a_module() {
    let mut rig = Rig::simulating("invt", "", &Options { refuses_vendor_functions: true, ..Options::default() });
    rig.read_all();
    for (keys, writes) in [("commands: []", false), ("", true)] {
        reload(&mut rig, "invt", keys);
        rig.requests.clear();
        rig.run(secs(100));
        assert_eq!(!rig.writes().is_empty(), writes);
    }
}

#[test]
fn new_periods_and_a_new_gap_take_hold() {
    let mut rig = Rig::online(EAST, "");
    let mut requests_and_least_quiet = |keys| {
        reload(&mut rig, EAST, keys);
        rig.run(secs(5));
        rig.requests.clear();
        rig.run(secs(60));
        (rig.requests.len(), rig.requests.iter().map(|sent| sent.after_quiet).min().unwrap())
    };
    let (usual, least) = requests_and_least_quiet("");
    assert!(requests_and_least_quiet("poll: {status: 5s, alarms: 10s, measurements: 10s}").0 < usual / 4);
    assert_eq!(requests_and_least_quiet("gap: 200ms").1, ms(200));
    assert_eq!(requests_and_least_quiet("").1, least);
}

#[test]
fn a_neighbour_comes_and_goes_at_any_moment() {
    let (mut rig, mut random) = (Rig::online(EAST, ""), fastrand::Rng::with_seed(2));
    let neighbour = config(&built_in(EAST), "id: annex, unit: 2");
    let mut simulated = SimulatedUps::new(built_in(EAST), &Options::default()).unwrap();
    simulated.apply_directive("outage").unwrap();
    rig.slaves.insert(2, Rc::new(RefCell::new(simulated)));
    forbid_offline(&mut rig);
    for _ in 0..100 {
        rig.arbiter.add(Poller::new(neighbour.clone(), rig.now), rig.now);
        rig.run(ms(random.u64(0..3000)));
        rig.arbiter.remove(1, rig.now).interrupt(OfflineInfo::new(Cause::Stopped, ""), rig.now);
        rig.run(ms(random.u64(0..500)));
    }
    let snapshot = rig.snapshot();
    assert!(snapshot.events.is_empty() && snapshot.link.counters.timeouts == 0, "{:?}", snapshot.link);

    // The one that stays may also be the later member.
    rig.arbiter.add(Poller::new(neighbour, rig.now), rig.now);
    rig.run_until("the neighbour", secs(30), |rig| rig.snapshot_of(1).is_online());
    rig.arbiter.remove(0, rig.now);
    rig.run(secs(30));
    assert_eq!((rig.value("status").as_str(), rig.snapshot().link.counters.timeouts), ("on_battery", 0));
}
