//! A UPS that ignores one request in ten, and points with `poll: once`.

use std::cell::Cell;
use std::rc::Rc;

use crate::modbus::{Request, Response, Table};
use crate::testing::numbered::covers;
use crate::testing::{Rig, ms, secs};
use crate::tools::simulator::Options;
use crate::ups::Snapshot;

const LOSSY: &str = "east-ea900-small";

fn lossy(family: &str, keys: &str, seed: u64) -> Rig {
    let mut rig = Rig::simulating(family, keys, &Options::default());
    let mut rng = fastrand::Rng::with_seed(seed);
    rig.intercept(move |_, answer| if rng.u8(..10) > 0 { answer } else { None });
    rig
}

#[test]
fn a_lossy_ups_stays_online_for_an_hour_and_no_value_flickers() {
    let ways = ["", "device: 'raw://server:4001'", "device: 'tcp://gateway'"].map(|keys| (LOSSY, keys, secs(5)));
    // These families' mappings don't expect dropped requests, so the bridge needs some reads to learn of them.
    let others = ["huawei-ups2000", "east-ea900", "east-3phase"].map(|family| (family, "", secs(60)));
    for (seed, (family, keys, settling)) in (1..).zip(ways.into_iter().chain(others)) {
        let mut rig = lossy(family, keys, seed);
        rig.until("online", Snapshot::is_online);
        rig.run(settling);
        let (events, requests, delay) =
            if family == LOSSY { (0, 10_000, secs(4)) } else { (rig.snapshot().events.len(), 5_000, secs(8)) };
        let known = |snapshot: &Snapshot| snapshot.points(0).filter(|(_, value)| value.is_known()).count();
        let usual = known(&rig.snapshot());
        rig.watcher = Box::new(move |_, snapshot, at| {
            assert!(
                snapshot.is_online() && known(snapshot) == usual,
                "{family} `{keys}` at {at:?}: {:?}",
                snapshot.link
            );
        });
        rig.run(secs(3600));
        assert!(rig.snapshot().events.len() == events && rig.requests.len() > requests, "{family}");
        rig.watcher = Box::new(|_, _, _| {});
        rig.apply_directive("outage");
        assert!(rig.until_value("status", "on_battery") < delay, "{family}");
    }
}

#[test]
fn a_single_reading_of_a_lossy_ups_is_complete() {
    for seed in 0..300 {
        let snapshot = lossy(LOSSY, "", seed).read_all();
        let unknown = snapshot.points(0).filter(|(_, value)| !value.is_known()).map(|(point, _)| &*point.key);
        assert_eq!(unknown.collect::<Vec<_>>(), ["alarm_count", "battery_runtime", "output_energy"], "seed {seed}");
    }
}

#[test]
fn a_lossy_ups_is_offline_within_7_seconds_of_falling_silent() {
    let mut rig = Rig::online(LOSSY, "");
    rig.apply_directive("silent");
    assert!(rig.until("offline", |snapshot| !snapshot.is_online()) < secs(7));
}

#[test]
fn the_extra_tries_end_when_the_drops_end() {
    let time_to_offline = |clean_for| {
        let mut rig = Rig::online("east-ea900", "");
        let mut requests = 0;
        rig.intercept(move |_, answer| {
            requests += 1;
            if requests % 10 > 0 || requests > 200 { answer } else { None }
        });
        rig.run_until("the last drop", secs(300), |rig| rig.requests.len() > 220);
        rig.run(clean_for);
        rig.apply_directive("silent");
        rig.until("offline", |snapshot| !snapshot.is_online())
    };
    assert!((secs(10)..secs(20)).contains(&time_to_offline(secs(0))));
    assert!(time_to_offline(secs(60)) < secs(6));
}

#[test]
fn the_mappings_gap_is_kept_unless_the_user_gives_another() {
    for (keys, delay) in [("", ms(50)..ms(52)), ("gap: 80ms", ms(80)..ms(82)), ("gap: 0ms", ms(0)..ms(10))] {
        let mut rig = Rig::online(LOSSY, keys);
        rig.run(secs(10));
        assert!(delay.contains(&rig.requests[1..].iter().map(|sent| sent.after_quiet).min().unwrap()), "`{keys}`");
    }
}

#[test]
fn a_point_that_is_polled_once_is_not_left_unknown_because_its_neighbour_has_shown() {
    let points = "a: {holding: 300, poll: once}, b: {holding: 301, poll: once, no_data: 9}";
    let mapping = crate::testing::mapping(&format!("{{format: 1, extends: east-ea900, points: {{{points}}}}}"));
    let mut rig = Rig::simulating_own(&mapping, "", &Options::default());
    for line in ["set a 1", "set b 9"] {
        rig.apply_directive(line);
    }
    rig.until_value("a", "1");
    assert_eq!(rig.value("b"), "None");
    rig.apply_directive("set b 2");
    rig.until_value("b", "2");
}

#[test]
fn a_poll_once_point_is_read_until_it_has_a_value_and_again_in_each_session() {
    let is_serial = |request: &Request| covers(request, Table::Holding, 76);
    let mut rig = Rig::simulating("east-ea900", "", &Options::default());
    let is_blank = Rc::new(Cell::new(true));
    let blank = is_blank.clone();
    rig.intercept(move |request, answer| match answer {
        Some(Response::Values(words)) if blank.get() && is_serial(request) => {
            Some(Response::Values(vec![0; words.len()]))
        }
        usual => usual,
    });
    rig.run(secs(10));
    assert_eq!(rig.value("serial_number"), "None");
    is_blank.set(false);
    rig.until_value("serial_number", "EA900600123456");
    let reads = |rig: &Rig| rig.requests.iter().filter(|sent| is_serial(&sent.request)).count();
    let before = reads(&rig);
    rig.run(secs(600));
    assert_eq!(reads(&rig), before);

    rig.apply_directive("silent");
    rig.until("offline", |snapshot| !snapshot.is_online());
    rig.apply_directive("set serial_number NEW 1");
    rig.apply_directive("answer");
    rig.until_value("serial_number", "NEW 1");
}
