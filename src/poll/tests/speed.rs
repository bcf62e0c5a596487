//! How soon an outage is published, and how much line time that costs. Times are those of the fake clock.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use crate::mapping::{Line, built_in_names};
use crate::modbus::{Request, Response, Table};
use crate::testing::numbered::{covers, longest_pause};
use crate::testing::{Answering, Rig, config, mapping, ms, secs};
use crate::tools::simulator::Options;
use crate::ups::{EventKind, Snapshot};

const CHANGES: usize = 200;

#[derive(Debug)]
struct Profile {
    /// The median and the p95.
    mains: [Duration; 2],
    status: [Duration; 2],
    idle_share: f64,
    /// The average time between two reads of the first measurement.
    measurements: Duration,
}

fn ht33() -> Options {
    Options { model: Some("ht33_10_30".into()), ..Options::default() }
}

fn profile(name: &str, keys: &str, options: &Options) -> Profile {
    let mut rig = Rig::simulating(name, keys, options);
    rig.until("online", Snapshot::is_online);
    rig.run(secs(3));
    // The rig's UPS samples its values as the request begins. The benchmark's samples them as the reply begins.
    let head_start = rig.line.wire_time(8) + Line::TURNAROUND;
    let (mut rng, since, first) = (fastrand::Rng::with_seed(1), rig.elapsed(), rig.requests.len());
    let (mut mains, mut status) = (Vec::new(), Vec::new());
    for (scene, failure, expected) in
        [("outage", "true", "on_battery"), ("normal", "false", "online")].repeat(CHANGES / 2)
    {
        rig.apply_directive(scene);
        let took = rig.until_value("mains_failure", failure);
        mains.push(took - head_start);
        status.push(took + rig.until_value("status", expected) - head_start);
        rig.run(ms(rng.u64(1000..2500)));
    }
    let (sent, span) = (&rig.requests[first..], rig.elapsed() - since);
    let busy: Duration = sent.iter().map(|sent| rig.line.exchange_time(&sent.request)).sum();
    let is_measurement = |request: &Request| covers(request, Table::Holding, 1);
    let quantiles = |mut times: Vec<Duration>| {
        times.sort();
        [times[CHANGES / 2], times[CHANGES * 95 / 100]]
    };
    Profile {
        mains: quantiles(mains),
        status: quantiles(status),
        idle_share: 1.0 - busy.div_duration_f64(span),
        measurements: span / sent.iter().filter(|sent| is_measurement(&sent.request)).count().max(1) as u32,
    }
}

#[test]
fn by_default_an_outage_shows_quickly_and_the_line_has_idle_time() {
    let full_frame = Options { modules: Some(30), ..Options::default() };
    for (name, options, mains, status, measurements) in [
        ("invt", ht33(), 130, 170, 2000),
        ("invt", full_frame, 130, 200, 5500),
        ("huawei-ups5000", Options::default(), 150, 360, 5000),
    ] {
        let seen = profile(name, "", &options);
        assert!(seen.mains[1] < ms(mains) && seen.status[1] < ms(status), "{name}: {seen:?}");
        assert!(seen.idle_share > 0.28 && seen.measurements < ms(measurements), "{name}: {seen:?}");
    }
}

#[test]
fn on_every_family_the_status_follows_within_a_second() {
    for name in built_in_names() {
        let seen = profile(name, "", &Options::default());
        assert!(seen.status[1] < secs(1), "{name}: {seen:?}");
    }
}

#[test]
fn flat_out_the_measurements_keep_their_period() {
    let seen = profile("invt", "poll: {status: 10ms, measurements: 1s}", &ht33());
    assert!(seen.mains[0] < ms(58) && seen.mains[1] < ms(107) && seen.measurements < secs(1), "{seen:?}");
}

#[test]
fn a_slow_board_gets_idle_time_too_and_nothing_starves() {
    let mut rig = Rig::online("huawei-ups5000", "");
    let (line, board) = (rig.line, ms(60));
    rig.wire = Box::new(move |_, reply| vec![(board + line.wire_time(reply.len()), reply)]);
    let (since, first) = (rig.elapsed(), rig.requests.len());
    rig.run(secs(60));
    let busy: Duration =
        rig.requests[first..].iter().map(|sent| line.exchange_time(&sent.request) + board - Line::TURNAROUND).sum();
    assert!(busy < secs(45), "{busy:?}");
    let pauses = [137, 162, 0].map(|address| longest_pause(&rig, since, 1, Table::Holding, address));
    assert!(pauses[0] < ms(400) && pauses[1] < secs(7) && pauses[2] < secs(13), "{pauses:?}");
}

#[test]
fn a_start_in_an_outage_reports_it_first_and_later_alarms_are_no_events() {
    let short = "poll: {status: 200ms, alarms: 200ms, measurements: 200ms}";
    for (name, keys, limit) in
        [("huawei-ups5000", short, 1200), ("huawei-ups5000", "", 1200), ("east-3phase", "", 2000)]
    {
        for (scene, is_needed) in [("outage", "false"), ("low_battery", "true")] {
            let mut rig = Rig::simulating(name, keys, &Options::default());
            rig.apply_directive(scene);
            assert!(rig.until("online", Snapshot::is_online) < ms(limit), "{name} {scene}");
            assert_eq!(["status", "shutdown_needed"].map(|key| rig.value(key)), ["on_battery", is_needed]);
            assert!(["battery_charge", "battery_runtime"].iter().all(|key| rig.value(key) != "None"));
            rig.run(secs(5));
            let snapshot = rig.snapshot();
            assert!(rig.value("output_power") != "None" && !snapshot.alarms.is_empty(), "{name} {scene}");
            let is_of_alarm = |event: &&_| matches!(event, EventKind::AlarmRaised(_) | EventKind::AlarmCleared(_));
            assert_eq!(snapshot.events.iter().map(|event| &event.kind).find(is_of_alarm), None, "{name} {scene}");
        }
    }
}

#[test]
fn zeros_in_a_mains_only_or_partial_read_are_not_accepted() {
    for phase in 0..12 {
        let mut rig = Rig::simulating("invt", "poll: {status: 10ms}", &ht33());
        rig.apply_directive("outage");
        rig.run(secs(3) + ms(17 * phase));
        rig.intercept(|request, _| match request {
            Request::Read { count, .. } => Some(Response::Values(vec![0; usize::from(*count)])),
            _ => None,
        });
        rig.watcher = Box::new(|_, snapshot, _| assert_ne!(snapshot.value("mains_failure").to_string(), "false"));
        rig.until("offline", |snapshot| !snapshot.is_online());
    }
}

#[test]
fn a_large_mapping_makes_few_snapshots_but_shows_an_outage_at_once() {
    let points: String = (1..=6000).map(|address| format!("p{address}: {{holding: {address}}}, ")).collect();
    let mapping = mapping(&format!("{{format: 1, points: {{{points} mains_failure: {{input: 0, type: bool}}}}}}"));
    let (count, is_out) = (Rc::new(Cell::new(0u16)), Rc::new(Cell::new(false)));
    let (replies, mains) = (count.clone(), is_out.clone());
    let slave = Answering(move |request: &Request| {
        let Request::Read { table, count, .. } = *request else { return None };
        replies.set(replies.get() + 1);
        let word = if table == Table::Input { mains.get().into() } else { replies.get() };
        Some(Response::Values(vec![word; count.into()]))
    });
    let mut rig = Rig::with_slave(config(&mapping, "baud: 115200"), slave);
    rig.until("online", Snapshot::is_online);
    let (snapshots, before) = (Rc::new(Cell::new(0)), count.get());
    let (seen, mut last) = (snapshots.clone(), rig.snapshot().values);
    rig.watcher = Box::new(move |_, snapshot, _| {
        seen.set(seen.get() + u32::from(std::mem::replace(&mut last, snapshot.values.clone()) != snapshot.values));
    });
    rig.run(secs(10));
    assert!(count.get() - before > 150 && (15..=25).contains(&snapshots.get()), "{count:?}, {snapshots:?}");
    assert!(rig.value("p6000").parse::<u16>().unwrap() > count.get() - 100);
    for failure in [true, false].repeat(5) {
        is_out.set(failure);
        assert!(rig.until_value("mains_failure", &failure.to_string()) < ms(280));
    }
}
