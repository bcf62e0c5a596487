//! A transparent serial server hands every reply to everyone, also those to another master's reads.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use crate::mapping::Line;
use crate::modbus::{Frame, Framing, Request, Response, Table};
use crate::testing::{Answering, Rig, config, mapping, ms, secs};
use crate::tools::simulator::Options;
use crate::ups::{EventKind, Snapshot};

/// Each of these would cause an event if it were taken for a status or alarm register.
const OTHER_VALUES: [u16; 5] = [2301, 0, 0x6DE0, 5000, 1];

#[derive(Clone, Copy, Debug)]
struct OtherMaster {
    table: Table,
    count: u16,
    period: Duration,
    /// The server drops a request that comes while the line is busy, where others queue it.
    drops: bool,
}

/// Runs `rig` beside the other master, until `is_done` or for `limit`. Returns whether it was done.
fn run_beside(
    rig: &mut Rig,
    other: OtherMaster,
    seed: u64,
    limit: Duration,
    is_done: impl Fn(&Snapshot) -> bool,
) -> bool {
    let (line, end, mut rng) = (rig.line, rig.elapsed() + limit, fastrand::Rng::with_seed(seed));
    let request = Request::Read { table: other.table, start: 0, count: other.count };
    let busy_until = Rc::new(Cell::new(
        rig.requests.last().map_or(Duration::ZERO, |last| last.at + line.exchange_time(&last.request)),
    ));
    let shared = busy_until.clone();
    rig.wire = Box::new(move |sent, reply| {
        if other.drops && sent.at < shared.get() {
            return Vec::new();
        }
        shared.set(shared.get().max(sent.at) + line.exchange_time(&sent.request));
        vec![(shared.get() - sent.at - line.wire_time(sent.bytes.len()), reply)]
    });
    let mut due = rig.elapsed() + ms(rng.u64(..300));
    for value in OTHER_VALUES.into_iter().cycle().skip(rng.usize(..5)) {
        while rig.elapsed() < due {
            rig.step(due);
            if rig.elapsed() >= end || is_done(&rig.snapshot()) {
                return rig.elapsed() < end;
            }
        }
        busy_until.set(busy_until.get().max(due) + Line::TURNAROUND / 2 + line.exchange_time(&request));
        let pdu = request.encode_response(&Response::Values(vec![value; other.count.into()]));
        rig.inject(busy_until.get(), Framing::Rtu.encode(&Frame::new(1, pdu)));
        due = busy_until.get() + other.period + ms(rng.u64(..3));
    }
    false
}

/// Fails at the first value that is known, and not the one that the UPS has now.
fn forbid_wrong_values(rig: &mut Rig, truth: &Snapshot, what: String) {
    let truth = truth.clone();
    rig.watcher = Box::new(move |_, snapshot, at| {
        for (point, value) in snapshot.points(0).filter(|(point, value)| point.register().is_some() && value.is_known())
        {
            assert_eq!(value, truth.value(&point.key), "{what}: {} at {at:?}", point.key);
        }
        assert!(
            snapshot.alarms.is_empty() && snapshot.status.is_none_or(|status| Some(status) == truth.status),
            "{what}"
        );
    });
}

#[test]
fn the_very_first_reply_to_a_read_may_be_the_other_masters() {
    for name in crate::mapping::built_in_names() {
        let truth = Rig::simulating(name, "", &Options::default()).read_all();
        let mut rig = Rig::simulating(name, "device: 'raw://server:4001'", &Options::default());
        let mut asked_before = std::collections::HashSet::new();
        rig.wire = Box::new(move |sent, reply| match sent.request {
            Request::Read { table, count, .. } if !table.holds_bits() && asked_before.insert(sent.request.clone()) => {
                let pdu = sent.request.encode_response(&Response::Values(vec![2301; count.into()]));
                vec![(ms(10), Framing::Rtu.encode(&Frame::new(1, pdu)))]
            }
            _ => vec![(ms(10), reply)],
        });
        forbid_wrong_values(&mut rig, &truth, name.into());
        rig.run_until("a voltage", secs(120), |rig| rig.snapshot().value("output_voltage_l1").is_known());
    }
}

/// `SECOND_MASTER_RUNS=N` makes more.
#[test]
fn no_value_is_wrong_from_the_first_foreign_reply_on() {
    let runs = std::env::var("SECOND_MASTER_RUNS").map_or(48, |runs| runs.parse().unwrap());
    for seed in 0..runs {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (name, table, count) = rng
            .choice([
                ("huawei-ups5000", Table::Holding, 1),
                ("huawei-ups5000", Table::Holding, 1),
                ("huawei-ups5000", Table::Holding, 2),
                ("invt", Table::Input, 8),
                ("invt", Table::Holding, 1),
            ])
            .unwrap();
        let other = OtherMaster {
            table,
            count,
            period: ms(rng.choice([30, 100, 170, 300, 1000]).unwrap()),
            drops: rng.u8(..3) == 0,
        };
        let truth = Rig::simulating(name, "", &Options::default()).read_all();
        let mut rig = Rig::simulating(name, "device: 'raw://server:4001'", &Options::default());
        rig.run(ms(rng.u64(..2) * rng.u64(4000..6000)));
        let what = format!("seed {seed}, {name}, {other:?}");
        forbid_wrong_values(&mut rig, &truth, what.clone());
        run_beside(&mut rig, other, seed, secs(30), |_| false);
        rig.run(secs(45));
        let snapshot = rig.snapshot();
        let mut readings = snapshot.points(0).filter(|(point, _)| !point.is_derived_value());
        assert!(readings.all(|(point, value)| value == truth.value(&point.key)), "{what} never recovered");
    }
}

#[test]
fn a_lone_foreign_reply_of_any_length_just_ahead_of_ours_is_not_accepted() {
    for (name, count) in [("huawei-ups5000", 10), ("huawei-ups5000", 4), ("huawei-ups5000", 17), ("invt", 26)] {
        let truth = Rig::simulating(name, "", &Options::default()).read_all();
        let mut rig = Rig::online(name, "device: 'raw://server:4001'");
        rig.run(secs(10));
        forbid_wrong_values(&mut rig, &truth, format!("{name} {count}"));
        let (line, due) = (rig.line, Rc::new(Cell::new(Duration::ZERO)));
        let (shared, mut busy_until) = (due.clone(), Duration::ZERO);
        rig.wire = Box::new(move |sent, reply| {
            let is_hit =
                sent.at >= shared.get() && matches!(sent.request, Request::Read { count: own, .. } if own == count);
            shared.set(if is_hit { sent.at + secs(70) } else { shared.get() });
            let pdu = sent.request.encode_response(&Response::Values(vec![OTHER_VALUES[0]; count.into()]));
            let replies = is_hit.then(|| Framing::Rtu.encode(&Frame::new(1, pdu))).into_iter().chain([reply]);
            let in_turn = |reply| {
                busy_until = busy_until.max(sent.at) + line.exchange_time(&sent.request);
                (busy_until - sent.at - line.wire_time(sent.bytes.len()), reply)
            };
            replies.map(in_turn).collect()
        });
        rig.run(secs(100));
        assert!(due.get() > secs(140), "{name} has no read of {count}");
    }
}

#[test]
fn an_outage_is_still_reported() {
    for (name, period) in [("invt", 30), ("huawei-ups5000", 200), ("huawei-ups5000", 1000)] {
        let other = OtherMaster { table: Table::Holding, count: 1, period: ms(period), drops: false };
        let mut rig = Rig::online(name, "device: 'raw://server:4001'");
        run_beside(&mut rig, other, 1, secs(20), |_| false);
        rig.apply_directive("outage");
        assert!(
            run_beside(&mut rig, other, 2, secs(6), |snapshot| snapshot.on_battery == Some(true)),
            "{name} {period}"
        );
        assert!(!rig.snapshot().events.iter().any(|event| matches!(event.kind, EventKind::LinkLost { .. })));
    }
}

#[test]
fn alone_on_a_serial_server_a_register_that_always_changes_is_still_read() {
    // A changing measurement needs no further read. A changing count looks like a foreign reply, and needs three reads.
    for (keys, least_changes) in [("unit: V", 48), ("name: Count", 10)] {
        let mapping = mapping(&format!("format: 1\npoints: {{restless: {{input: 1, poll: status, {keys}}}}}"));
        let mut count = 2300;
        let slave = Answering(move |_: &Request| {
            count += 1;
            Some(Response::Values(vec![count]))
        });
        let mut rig = Rig::with_slave(config(&mapping, "device: 'raw://server:4001'"), slave);
        let changes = Rc::new(Cell::new(0));
        let shared = changes.clone();
        rig.watcher = Box::new(move |_, _, _| shared.set(shared.get() + 1));
        rig.run(secs(10));
        assert!(changes.get() >= least_changes, "{keys}: {}", changes.get());
    }
}
