//! UPSs that need an inter-frame delay, reply late or refuse now and then, and ports that get stuck.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use crate::mapping::built_in_names;
use crate::modbus::{Exception, Response};
use crate::testing::numbered::{self, is_whole};
use crate::testing::{Rig, built_in, clean, config, ms, secs};
use crate::tools::simulator::{Options, SimulatedUps};
use crate::ups::Snapshot;

const SHORT_PERIODS: &str = "poll: {status: 200ms, alarms: 200ms, measurements: 200ms}";

fn deaf_for(rig: &mut Rig, delay: Duration) {
    let line = rig.line;
    rig.wire = Box::new(
        move |sent, reply| if sent.after_quiet < delay && sent.at > delay { Vec::new() } else { clean(&line, reply) },
    );
}

fn least_quiet(rig: &Rig) -> Duration {
    rig.requests.iter().rev().take(100).map(|sent| sent.after_quiet).min().unwrap()
}

#[test]
fn the_delay_that_a_ups_needs_is_learned_in_a_few_seconds() {
    for name in built_in_names().filter(|name| built_in(name).inter_frame_delay(built_in(name).line, None).is_zero()) {
        for (delay, learned, limit) in [(20, 25, 6), (45, 60, 7), (110, 125, 11)] {
            let mut rig = Rig::simulating(name, "", &Options::default());
            deaf_for(&mut rig, ms(delay));
            let took = rig.until_value("status", "online");
            // Each request that it ignores costs a timeout, of which the limits count those of 500 ms.
            assert!(took < built_in(name).timeout.max(ms(500)) * 2 * limit, "{name} at {delay} ms: {took:?}");
            let timeouts = rig.snapshot().link.counters.timeouts;
            rig.run(secs(30));
            assert_eq!((rig.snapshot().link.counters.timeouts, least_quiet(&rig)), (timeouts, ms(learned)), "{name}");
            rig.apply_directive("outage");
            assert!(rig.until_value("status", "on_battery") < secs(3), "{name} at {delay} ms");
        }
    }
}

#[test]
fn gap_sets_the_delay_and_nothing_is_learned_then() {
    let mut rig = Rig::simulating("invt", "gap: 47ms", &Options::default());
    deaf_for(&mut rig, ms(45));
    rig.run(secs(20));
    assert_eq!((rig.snapshot().link.counters.timeouts, least_quiet(&rig)), (0, ms(47)));
    deaf_for(&mut rig, ms(55));
    rig.run(secs(60));
    assert_eq!(least_quiet(&rig), ms(47));
}

#[test]
fn requests_that_are_lost_for_another_reason_teach_no_delay() {
    let losses: [fn(&mut fastrand::Rng, usize) -> bool; 2] = [|rng, _| rng.u8(..10) == 0, |_, count| count % 2 == 0];
    for is_lost in losses {
        let mut rig = numbered::rig(1, "");
        let (line, mut rng, mut count) = (rig.line, fastrand::Rng::with_seed(1), 0);
        rig.wire = Box::new(move |_, reply| {
            count += 1;
            if is_lost(&mut rng, count) { Vec::new() } else { clean(&line, reply) }
        });
        rig.run(secs(600));
        assert_eq!(least_quiet(&rig), line.frame_gap());
    }
}

#[test]
fn a_ups_that_ignores_long_reads_gets_no_delay_and_is_quickly_back_after_a_silence() {
    let splittable = built_in_names().filter(|name| crate::testing::can_read_in_parts_of(name, 28));
    for name in splittable.filter(|name| built_in(name).inter_frame_delay(built_in(name).line, None).is_zero()) {
        let mut rig = Rig::simulating(name, "", &Options::default());
        rig.intercept(|request, answer| if request.response_len() <= 2 + 2 * 28 { answer } else { None });
        rig.until_value("status", "online");
        rig.run(secs(120));
        assert_eq!(least_quiet(&rig), rig.line.frame_gap(), "{name}");
        rig.apply_directive("silent");
        rig.run(secs(30));
        rig.apply_directive("answer");
        let took = rig.until_value("status", "online");
        assert!(took < secs(10), "{name}: {took:?}");
    }
}

#[test]
fn a_wedged_port_is_opened_anew() {
    // Another program has left the port holding bytes back, garbling them, or echoing them.
    type Corrupt = fn(&[u8], Vec<u8>) -> Vec<u8>;
    let faults: [Corrupt; 3] = [|_, _| Vec::new(), |_, reply| vec![0xF8; reply.len()], |request, _| request.into()];
    for corrupt in faults {
        let mut rig = Rig::online("invt", "");
        let (line, wedged_at) = (rig.line, rig.elapsed());
        rig.wire = Box::new(move |sent, reply| {
            clean(&line, if sent.opened_at < wedged_at { corrupt(&sent.bytes, reply) } else { reply })
        });
        rig.until("offline", |snapshot| !snapshot.is_online());
        assert!(rig.until("online", Snapshot::is_online) < secs(8));
    }
}

#[test]
fn a_few_refusals_of_the_status_read_do_not_delay_an_outage() {
    for exception in [Exception::ILLEGAL_FUNCTION, Exception::ILLEGAL_ADDRESS, Exception::DEVICE_FAILURE] {
        for (count, is_at_start, limit) in [(1, true, 500), (1, false, 500), (2, false, 900), (4, false, 2000)] {
            let mut rig = Rig::simulating("invt", "", &Options::default());
            rig.run(secs(if is_at_start { 0 } else { 5 }));
            let left = Rc::new(Cell::new(count));
            let shared = left.clone();
            rig.intercept(move |request, answer| {
                let is_hit = numbered::covers(request, crate::modbus::Table::Input, 88) && shared.get() > 0;
                shared.set(shared.get() - u32::from(is_hit));
                if is_hit { Some(Response::Exception(exception)) } else { answer }
            });
            rig.run_until("the refusals", secs(20), |rig| left.get() == 0 && rig.snapshot().is_online());
            assert!(count > 1 || rig.value("mains_failure") == "false", "{exception}");
            rig.apply_directive("outage");
            let took = rig.until_value("status", "on_battery");
            assert!(took < ms(limit), "{count} of {exception}: {took:?}");
        }
    }
}

#[test]
fn one_lost_or_refused_request_at_the_start_is_no_other_device() {
    for name in built_in_names() {
        for (hit, fault) in (0..6).flat_map(|hit| [(hit, None), (hit, Some(Exception::ILLEGAL_FUNCTION))]) {
            let (mut rig, mut count) = (Rig::simulating(name, "", &Options::default()), 0);
            rig.intercept(move |_, answer| {
                count += 1;
                if count == hit + 1 { fault.map(Response::Exception) } else { answer }
            });
            let snapshot = rig.read_all();
            assert!(snapshot.is_online(), "{name} {hit} {fault:?}: {:?}", snapshot.link);
        }
    }
}

#[test]
fn after_replies_that_are_seconds_late_it_is_back_within_six() {
    for (name, seed) in built_in_names().flat_map(|name| (0..12).map(move |seed| (name, seed))) {
        let mut rig = Rig::online(name, SHORT_PERIODS);
        let (line, mut rng, end) = (rig.line, fastrand::Rng::with_seed(seed), rig.elapsed() + secs(40));
        let busy_until = Rc::new(Cell::new(Duration::ZERO));
        let shared = busy_until.clone();
        rig.wire = Box::new(move |sent, reply| match sent.at {
            at if at < shared.get() => Vec::new(),
            at if at < end && rng.u8(..30) == 0 => {
                shared.set(at + ms(2950));
                vec![(ms(2900), reply)]
            }
            _ => clean(&line, reply),
        });
        let offline_at = Rc::new(Cell::new(None));
        let seen = (offline_at.clone(), busy_until.clone());
        rig.watcher = Box::new(move |_, snapshot, at| {
            assert!(["None", "online"].contains(&&*snapshot.value("status").to_string()) && snapshot.alarms.is_empty());
            if seen.0.replace((!snapshot.is_online()).then_some(at)).is_some() {
                assert!(at < seen.1.get() + secs(6), "{name} {seed}: offline at {at:?}, since {:?}", seen.1.get());
            }
        });
        rig.run(secs(50));
        assert!(offline_at.get().is_none() && rig.value("status") == "online", "{name} {seed}");
    }
}

#[test]
fn a_ups_that_needs_a_delay_after_the_others_replies_gets_it() {
    for (name, keys) in [("huawei-ups5000", ""), ("invt", ""), ("invt", "poll: {status: 10ms}"), ("east-3phase", "")] {
        let mapping = built_in(name);
        let mut rig = Rig::new(&[1, 2].map(|unit| config(&mapping, &format!("id: u{unit}, unit: {unit}, {keys}"))));
        for unit in [1, 2] {
            rig.slaves
                .insert(unit, Rc::new(RefCell::new(SimulatedUps::new(mapping.clone(), &Options::default()).unwrap())));
        }
        let line = rig.line;
        rig.wire = Box::new(
            move |sent, reply| {
                if sent.unit == 2 && sent.after_quiet < ms(45) { Vec::new() } else { clean(&line, reply) }
            },
        );
        rig.run_until(name, secs(20), |rig| rig.snapshot_of(1).is_online());
    }
}

#[test]
fn on_a_shared_line_one_ups_that_needs_a_delay_gets_it() {
    let mut rig = numbered::rig(2, "");
    let (line, mut deaf_until) = (rig.line, Duration::ZERO);
    rig.wire = Box::new(move |sent, reply| {
        if sent.unit == 2 && sent.at < deaf_until {
            return Vec::new();
        }
        deaf_until = if sent.unit == 2 { sent.at + line.exchange_time(&sent.request) + ms(45) } else { deaf_until };
        clean(&line, reply)
    });
    rig.run(secs(20));
    let timeouts = rig.snapshot_of(1).link.counters.timeouts;
    rig.run(secs(20));
    assert!(is_whole(&rig.snapshot()) && is_whole(&rig.snapshot_of(1)));
    assert_eq!(rig.snapshot_of(1).link.counters.timeouts, timeouts);
}
