//! The faults that users of other bridges reported, one by one.

use std::cell::Cell;
use std::fmt::Write;
use std::rc::Rc;
use std::time::Duration;

use crate::modbus::{Exception, Frame, Framing, Request, Response, Table};
use crate::testing::numbered::{self, covers, is_whole, longest_pause, unknown};
use crate::testing::{Answering, Rig, clean, config, mapping, ms, secs};
use crate::ups::{Cause, EventKind, Snapshot};

fn running(keys: &str) -> Rig {
    let mut rig = numbered::rig(1, keys);
    rig.until("all values", is_whole);
    rig
}

fn cause(snapshot: &Snapshot) -> Option<Cause> {
    snapshot.link.offline.as_ref().map(|offline| offline.cause)
}

fn keys(table: &str, addresses: std::ops::Range<u16>) -> Vec<String> {
    addresses.map(|address| format!("{table}_{address}")).collect()
}

#[test]
fn an_echoing_adapter_and_junk_need_no_setting() {
    for mode in ["mode: rtu", "mode: ascii"] {
        let mut rig = numbered::rig(1, mode);
        rig.wire = Box::new(|sent, reply| {
            vec![
                (ms(0), sent.bytes[..3].to_vec()),
                (ms(16), sent.bytes[3..].to_vec()),
                (ms(40), [&[0xFF, 0][..], &reply].concat()),
            ]
        });
        rig.until("all values", is_whole);
        let counters = rig.snapshot().link.counters;
        assert_eq!((counters.timeouts, counters.bad_checksums), (0, 0));
        assert_eq!((counters.echoes, counters.junk_bytes), (counters.requests, 2 * counters.requests));
    }
}

#[test]
fn the_longest_reply_in_slow_pieces_is_one_frame() {
    let mut yaml = String::from("format: 1\npoints:\n");
    (0..125).for_each(|address| writeln!(yaml, "  p{address}: {{holding: {address}}}").unwrap());
    let mut rig = Rig::with_slave(config(&mapping(&yaml), "timeout: 50ms"), numbered::slave(1));
    rig.wire =
        Box::new(|_, reply| (0..).zip(reply.chunks(16)).map(|(n, piece)| (ms(16 + 50 * n), piece.to_vec())).collect());
    rig.until("all values", is_whole);
    assert_eq!((rig.requests.len(), rig.value("p124")), (1, "13124".into()));
}

#[test]
fn no_request_comes_sooner_than_three_and_a_half_characters_after_a_byte() {
    let mut rig = Rig::online("east-3phase", "timezone: UTC");
    for command in ["set_clock", "battery_test", "cancel_battery_test"] {
        rig.command(command, "");
    }
    assert_eq!(rig.writes().len(), 3);
    assert!(rig.requests.iter().all(|sent| sent.after_quiet >= Duration::from_micros(16_041)));
}

#[test]
fn a_late_reply_is_never_taken_for_a_block_of_its_length() {
    for (tenths, queues, mode) in (12..=60)
        .step_by(4)
        .flat_map(|tenths| [(tenths, true, "mode: rtu"), (tenths, false, "mode: rtu"), (tenths, false, "mode: ascii")])
    {
        let mut rig = running(mode);
        let (line, mut due) = (rig.line, None);
        rig.wire = Box::new(move |sent, reply| match due {
            None if covers(&sent.request, Table::Holding, 100) => {
                due = Some(sent.at + ms(50 * tenths));
                vec![(ms(50 * tenths), reply)]
            }
            Some(due) if sent.at < due => queues.then(|| (due - sent.at + ms(1), reply)).into_iter().collect(),
            _ => clean(&line, reply),
        });
        rig.run(secs(8));
        let snapshot = rig.snapshot();
        assert!(is_whole(&snapshot) && snapshot.link.counters.timeouts > 0, "{tenths} {queues}: {:?}", snapshot.link);
        if tenths == 12 {
            assert!(snapshot.events.is_empty() && snapshot.link.counters.timeouts <= 2, "one late reply is no outage");
        }
    }
}

#[test]
fn a_dead_slave_costs_the_others_at_most_a_timeout_and_returns_by_itself() {
    let mut rig = numbered::rig(3, "baud: 19200, poll: {status: 500ms, alarms: 2s}");
    rig.run(secs(5));
    let (dead, since) = (rig.slaves.remove(&2).unwrap(), rig.elapsed());
    rig.run(secs(60));
    assert_eq!([0, 1, 2].map(|member| cause(&rig.snapshot_of(member))), [None, Some(Cause::NoReply), None]);
    for unit in [1, 3] {
        assert!(longest_pause(&rig, since, unit, Table::Input, 0) <= ms(500 + 550));
        assert!(longest_pause(&rig, since, unit, Table::Holding, 100) <= ms(2000 + 550));
    }
    let probes: Vec<Duration> =
        rig.requests.iter().filter(|sent| sent.unit == 2 && sent.at > since + secs(15)).map(|sent| sent.at).collect();
    assert!(
        probes.len() > 5 && probes.windows(2).all(|pair| (secs(2)..=secs(5)).contains(&(pair[1] - pair[0]))),
        "{probes:?}"
    );
    rig.slaves.insert(2, dead);
    rig.run_until("its return", secs(6), |rig| is_whole(&rig.snapshot_of(1)));
}

#[test]
fn a_failing_block_takes_only_its_own_points_with_it() {
    for failure in [None, Some(Exception::DEVICE_FAILURE), Some(Exception::BUSY), Some(Exception::ILLEGAL_ADDRESS)] {
        for (table, start, end) in [(Table::Holding, 100, 110), (Table::Input, 0, 4)] {
            let mut rig = running("");
            let is_failing = Rc::new(Cell::new(true));
            let shared = is_failing.clone();
            let is_hit =
                move |request: &Request| shared.get() && (start..end).any(|address| covers(request, table, address));
            rig.intercept(
                move |request, answer| if is_hit(request) { failure.map(Response::Exception) } else { answer },
            );
            rig.run(secs(10));
            let snapshot = rig.snapshot();
            assert!(snapshot.events.is_empty(), "{failure:?}: {:?}", snapshot.events);
            assert_eq!(unknown(&snapshot), keys(table.name(), start..end), "{failure:?}");
            is_failing.set(false);
            rig.run_until("its return", secs(20), |rig| is_whole(&rig.snapshot()));
        }
    }
}

#[test]
fn a_refused_register_is_found_by_splitting_and_then_left_alone() {
    let mut rig = numbered::rig(1, "");
    rig.intercept(|request, answer| {
        if covers(request, Table::Holding, 106) {
            Some(Response::Exception(Exception::ILLEGAL_ADDRESS))
        } else {
            answer
        }
    });
    assert_eq!(unknown(&rig.read_all()), ["holding_106"]);
    rig.run(secs(120));
    let before = rig.snapshot().link.counters.exceptions;
    rig.run(secs(120));
    assert!((1..=2).contains(&(rig.snapshot().link.counters.exceptions - before)));
    assert_eq!(unknown(&rig.snapshot()), ["holding_106"]);
}

#[test]
fn busy_is_tried_again() {
    let mut rig = numbered::rig(1, "");
    let mut seen = std::collections::HashSet::new();
    rig.intercept(
        move |request, answer| {
            if seen.insert(request.clone()) { Some(Response::Exception(Exception::BUSY)) } else { answer }
        },
    );
    assert!(is_whole(&rig.read_all()));
}

#[test]
fn link_names_the_likely_cause() {
    let exception = |sent: &crate::testing::SeenRequest| {
        Framing::Rtu.encode(&Frame::new(1, sent.request.encode_response(&Response::Exception(Exception::BUSY))))
    };
    type Corrupt = fn(&crate::testing::SeenRequest, Vec<u8>) -> Vec<u8>;
    let cases: [(Cause, Corrupt); 3] = [
        (Cause::NoReply, |_, _| Vec::new()),
        (Cause::EchoOnly, |sent, _| sent.bytes.clone()),
        (Cause::BadChecksums, |_, reply| reply.iter().map(|byte| byte ^ 0x55).collect()),
    ];
    for (expected, corrupt) in cases {
        for is_from_the_start in [true, false] {
            let mut rig = if is_from_the_start { numbered::rig(1, "") } else { running("") };
            rig.wire = Box::new(move |sent, reply| vec![(ms(20), corrupt(sent, reply))]);
            rig.run(secs(3));
            for _ in 0..20 {
                assert_eq!(cause(&rig.snapshot()), Some(expected));
                rig.run(secs(2));
            }
        }
    }
    let mut rig = running("");
    rig.wire = Box::new(move |sent, _| vec![(ms(20), exception(sent))]);
    rig.until("exceptions", |snapshot| cause(snapshot) == Some(Cause::Exceptions));
}

#[test]
fn endless_noise_does_not_stop_the_probing() {
    let mut rig = running("");
    let mut is_first = true;
    rig.wire = Box::new(move |_, _| {
        (0..if std::mem::take(&mut is_first) { 7000 } else { 0 }).map(|n| (ms(3 * n), vec![0xAA])).collect()
    });
    let before = rig.requests.len();
    rig.run(secs(20));
    assert_eq!(cause(&rig.snapshot()), Some(Cause::BadChecksums));
    assert!(rig.requests.len() > before + 4);
}

#[test]
fn a_lost_link_makes_values_unknown_but_clears_no_alarm() {
    let mut rig = Rig::online("east-3phase", "");
    rig.apply_directive("outage");
    rig.until_value("status", "on_battery");
    rig.run(secs(5));
    let before = rig.snapshot();
    rig.apply_directive("silent");
    rig.until("offline", |snapshot| !snapshot.is_online());
    let snapshot = rig.snapshot();
    assert!(snapshot.points(0).all(|(point, value)| value.is_known() == (&*point.key == "summary")));
    assert!(!before.alarms.is_empty() && snapshot.alarms == before.alarms);
    rig.apply_directive("answer");
    rig.apply_directive("normal");
    rig.until("online", Snapshot::is_online);
    let events: Vec<EventKind> =
        rig.snapshot().events.iter().skip(before.events.len()).map(|event| event.kind.clone()).collect();
    let (online, on_battery) = (crate::mapping::Status::Online, crate::mapping::Status::OnBattery);
    let start = [
        EventKind::LinkLost { last_status: Some(on_battery), was_on_battery: true },
        EventKind::LinkRestored,
        EventKind::StatusChanged { from: on_battery, to: online },
    ];
    assert_eq!(events[..3], start);
    assert!(
        events[3..].iter().all(|event| matches!(event, EventKind::AlarmCleared(_)))
            && events.len() == 3 + before.alarms.len()
    );
}

#[test]
fn tcp_takes_only_the_reply_with_the_right_transaction_id() {
    let mut rig = numbered::rig(1, "device: 'tcp://gateway'");
    rig.wire = Box::new(|sent, reply| {
        let transaction = u16::from_be_bytes([reply[0], reply[1]]).wrapping_sub(1);
        let wrong =
            Frame { unit: 1, transaction, pdu: sent.request.encode_response(&numbered::answer(2, &sent.request)) };
        vec![
            (ms(5), Framing::Tcp.encode(&wrong)),
            (ms(9), [&[1, 2, 3][..], &reply[..5]].concat()),
            (ms(12), reply[5..].to_vec()),
        ]
    });
    rig.until("all values", is_whole);
    let counters = rig.snapshot().link.counters;
    assert_eq!((counters.late_replies, counters.timeouts), (counters.requests, 0));
}

#[test]
fn a_gateway_with_a_silent_ups_behind_it_is_offline_throughout() {
    let mut rig = Rig::with_slave(
        config(&crate::testing::built_in("invt"), "device: 'tcp://gateway'"),
        Answering(|_: &Request| Some(Response::Exception(Exception::GATEWAY_TARGET_SILENT))),
    );
    rig.watcher = Box::new(|_, snapshot, _| assert!(!snapshot.is_online()));
    rig.run(secs(30));
    assert_eq!(cause(&rig.snapshot()), Some(Cause::NoReply));
}

#[test]
fn two_registers_that_cannot_be_told_apart_wait_rather_than_guess() {
    let lone = mapping("format: 1\npoints: {a: {input: 1, poll: status}, b: {input: 9, poll: alarms}}");
    let mut rig = Rig::with_slave(config(&lone, ""), numbered::slave(1));
    rig.until("all values", is_whole);
    let (line, mut is_first) = (rig.line, true);
    rig.wire = Box::new(
        move |_, reply| if std::mem::take(&mut is_first) { vec![(ms(900), reply)] } else { clean(&line, reply) },
    );
    rig.watcher = Box::new(|_, snapshot, _| {
        assert!(
            matches!(snapshot.value("a").as_number(), None | Some(14001.0))
                && matches!(snapshot.value("b").as_number(), None | Some(14009.0))
        );
    });
    rig.run(secs(20));
    let since = rig.elapsed();
    rig.run(secs(10));
    assert!(is_whole(&rig.snapshot()) && longest_pause(&rig, since, 1, Table::Input, 9) <= ms(1100));
}

#[test]
fn a_ups_that_always_answers_too_late_gets_the_advice_to_raise_the_timeout() {
    for (family, delay) in
        crate::mapping::built_in_names().flat_map(|name| [800, 1500, 2500].map(|delay| (name, delay)))
    {
        let mut rig = Rig::simulating(family, "timeout: 500ms", &Default::default());
        rig.wire = Box::new(move |_, reply| vec![(ms(delay), reply)]);
        rig.run(secs(45));
        for _ in 0..30 {
            let offline = format!("{:?}", rig.snapshot().link.offline);
            assert!(rig.snapshot().is_online() || offline.contains("raise `timeout`"), "{family} {delay}: {offline}");
            rig.run(secs(2));
        }
    }
}

#[test]
fn an_ascii_reply_may_pause_for_a_second() {
    for (pause, cuts) in [(700, &[9][..]), (1000, &[1]), (900, &[3, 8, 12])] {
        let mut rig = numbered::rig(1, "mode: ascii, timeout: 200ms");
        rig.wire = Box::new(move |_, reply| {
            let ends = cuts.iter().copied().chain([reply.len()]);
            let pieces = [0].iter().chain(cuts).zip(ends).map(|(&start, end)| reply[start..end].to_vec());
            (0..).zip(pieces).map(|(number, piece)| (ms(20 + pause * number), piece)).collect()
        });
        rig.until("online", Snapshot::is_online);
        let counters = rig.snapshot().link.counters;
        assert_eq!((counters.timeouts, counters.bad_checksums), (0, 0), "{pause}");
    }
}
