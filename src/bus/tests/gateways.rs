//! Gateways and network cards that close the connection, wait for a dead unit, or reply with another unit id.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use crate::mapping::Line;
use crate::modbus::{Exception, Frame, Framing, Response, Table};
use crate::testing::numbered::{self, is_whole, longest_pause};
use crate::testing::{HANG_UP, Rig, SeenRequest, built_in, clean, config, ms, secs};
use crate::tools::simulator::{Options, SimulatedUps};
use crate::ups::gate::Outcome;
use crate::ups::{Cause, Snapshot};

const TCP: &str = "device: 'tcp://gateway'";
const RAW: &str = "device: 'raw://server:4001'";

fn never_offline(rig: &mut Rig, member: usize) {
    rig.watcher = Box::new(move |other, snapshot, at| {
        assert!(other != member || snapshot.is_online(), "{at:?}: {:?}", snapshot.link)
    });
}

fn gateway_exception(exception: Exception, sent: &SeenRequest) -> Vec<u8> {
    let transaction = u16::from_be_bytes([sent.bytes[0], sent.bytes[1]]);
    Framing::Tcp.encode(&Frame {
        unit: sent.unit,
        transaction,
        pdu: sent.request.encode_response(&Response::Exception(exception)),
    })
}

fn reason(snapshot: &Snapshot) -> &str {
    snapshot.link.offline.as_ref().map_or("", |offline| &offline.reason)
}

#[test]
fn a_closed_connection_costs_nothing_and_a_write_is_never_made_again() {
    for device in [TCP, RAW] {
        let mut rig = Rig::online("east-3phase", device);
        never_offline(&mut rig, 0);
        for pause in 0..40 {
            rig.run(secs(1) + ms(13 * pause));
            rig.hang_up();
        }
        rig.run(secs(2));
        let line = rig.line;
        rig.wire =
            Box::new(move |sent, reply| clean(&line, if sent.request.is_write() { HANG_UP.into() } else { reply }));
        assert_eq!(rig.command("battery_test", "").outcome, Outcome::Unconfirmed);
        rig.run(secs(10));
        let counters = rig.snapshot().link.counters;
        assert_eq!((rig.writes().len(), counters.timeouts, counters.port_errors), (1, 0, 0), "{device}");
    }
}

#[test]
fn a_gateway_that_closes_after_every_reply_takes_writes_too() {
    for (name, device, delay) in [("east-3phase", TCP, 1), ("east-3phase", RAW, 30), ("huawei-ups5000", TCP, 80)] {
        let mut rig = Rig::simulating(name, device, &Options::default());
        let (line, mut used) = (rig.line, None);
        rig.wire = Box::new(move |sent, reply| {
            let mut pieces = clean(&line, reply);
            pieces.push((pieces[0].0 + ms(delay), HANG_UP.into()));
            if used.replace(sent.opened_at) == Some(sent.opened_at) { Vec::new() } else { pieces }
        });
        assert!(rig.until_value("status", "online") < secs(6), "{name} {device}");
        never_offline(&mut rig, 0);
        let writes = if name == "east-3phase" { 10 } else { 0 };
        for pause in 0..writes {
            rig.run(secs(2) + ms(37 * pause));
            assert_eq!(rig.command("cancel_battery_test", "").outcome, Outcome::Ok);
        }
        rig.apply_directive("outage");
        assert!(rig.until_value("status", "on_battery") < secs(2));
        rig.watcher = Box::new(|_, _, _| {});
        rig.wire = Box::new(|_, _| Vec::new());
        assert!(rig.until("offline", |snapshot| !snapshot.is_online()) < secs(3));
    }
}

#[test]
fn a_gateway_that_only_hangs_up_is_offline_and_is_not_hammered() {
    let mut rig = Rig::online("invt", TCP);
    rig.wire = Box::new(|_, _| vec![(ms(1), HANG_UP.into())]);
    assert!(rig.until("offline", |snapshot| !snapshot.is_online()) < secs(2));
    let before = rig.requests.len();
    rig.run(secs(60));
    assert!(rig.requests.len() < before + 30 && reason(&rig.snapshot()).contains("closed the connection"));
}

#[test]
fn a_long_reply_gets_its_time_on_the_line_behind() {
    let behind = Line { baud: 2400, ..Line::default() };
    for (name, keys) in [("east-3phase", "poll: {status: 5s}"), ("invt", "poll: {status: 5s}"), ("invt", "baud: 2400")]
    {
        let mut rig = Rig::simulating(name, &format!("{TCP}, {keys}"), &Options::default());
        let own = rig.line;
        rig.wire = Box::new(move |sent, reply| {
            vec![(behind.exchange_time(&sent.request) + ms(50) - own.wire_time(sent.bytes.len()), reply)]
        });
        assert!(rig.read_all().is_online() && rig.snapshot().link.counters.timeouts == 0, "{name} {keys}");
    }
}

/// Units 1 and 2 behind a gateway that handles one request at a time. If unit 1 is dead, it waits `timeout` for it.
fn shared_gateway(
    timeout: Duration,
    drops_meanwhile: bool,
    is_mute: bool,
) -> (Rig, Rc<RefCell<SimulatedUps>>, Rc<Cell<bool>>) {
    let mapping = built_in("huawei-ups5000");
    let mut rig = Rig::new(&[1, 2].map(|unit| config(&mapping, &format!("id: u{unit}, unit: {unit}, {TCP}"))));
    let upss = [1, 2].map(|_| Rc::new(RefCell::new(SimulatedUps::new(mapping.clone(), &Options::default()).unwrap())));
    rig.slaves.insert(1, upss[0].clone());
    rig.slaves.insert(2, upss[1].clone());
    let (line, is_dead, mut busy_until) = (rig.line, Rc::new(Cell::new(false)), Duration::ZERO);
    let shared = is_dead.clone();
    rig.wire = Box::new(move |sent, reply| {
        let now = sent.at + line.wire_time(sent.bytes.len());
        if drops_meanwhile && now < busy_until {
            return Vec::new();
        }
        let (took, reply) = match sent.unit == 1 && shared.get() {
            true if is_mute => (timeout, Vec::new()),
            true => (timeout, gateway_exception(Exception::GATEWAY_TARGET_SILENT, sent)),
            false => (Line::TURNAROUND + line.wire_time(reply.len()), reply),
        };
        busy_until = busy_until.max(now) + took;
        vec![(busy_until - now, reply)]
    });
    (rig, upss[1].clone(), is_dead)
}

#[test]
fn a_dead_ups_that_blocks_the_gateway_does_not_take_the_other_with_it() {
    let cases = [(300, false), (1000, false), (3000, false), (3000, true), (4500, false)];
    for (timeout, drops, is_mute) in
        cases.map(|(a, b)| (a, b, false)).into_iter().chain([(2000, false, true), (3000, false, true)])
    {
        let (mut rig, other, is_dead) = shared_gateway(ms(timeout), drops, is_mute);
        rig.run(secs(6));
        never_offline(&mut rig, 1);
        is_dead.set(true);
        assert!(rig.until("offline", |snapshot| !snapshot.is_online()) < secs(5), "{timeout}");
        for (round, (scene, status)) in
            [("outage", "on_battery"), ("normal", "online")].repeat(10).into_iter().enumerate()
        {
            rig.run(ms(700 * round as u64));
            other.borrow_mut().apply_directive(scene).unwrap();
            let limit = ms(timeout + 1500);
            rig.run_until(&format!("{status} at {timeout}"), limit, |rig| {
                rig.snapshot_of(1).value("status").to_string() == status
            });
        }
        assert_eq!(reason(&rig.snapshot()).contains("the gateway can't reach the UPS"), !is_mute, "{timeout}");
        is_dead.set(false);
        assert!(rig.until("its return", Snapshot::is_online) < ms(8000 + 4 * timeout), "{timeout}");
    }
}

#[test]
fn a_ups_that_is_dead_from_the_start_holds_the_other_up_only_once() {
    for is_mute in [false, true] {
        let (mut rig, _, is_dead) = shared_gateway(secs(3), false, is_mute);
        is_dead.set(true);
        rig.run_until("the other", secs(5), |rig| rig.snapshot_of(1).is_online());
    }
}

#[test]
fn a_dead_gateway_takes_all_offline() {
    let (mut rig, ..) = shared_gateway(secs(3), false, false);
    rig.run(secs(6));
    rig.wire = Box::new(|_, _| Vec::new());
    rig.run(secs(9));
    assert!(!rig.snapshot_of(0).is_online() && !rig.snapshot_of(1).is_online());
}

#[test]
fn the_gateways_exception_is_the_reason_however_late_it_comes() {
    for exception in [Exception::NO_GATEWAY_PATH, Exception::GATEWAY_TARGET_SILENT] {
        for (delay, is_from_the_start) in [(5, true), (1000, true), (1000, false), (3000, true), (3000, false)] {
            let mut rig = Rig::simulating("huawei-ups5000", TCP, &Options::default());
            rig.run(secs(if is_from_the_start { 0 } else { 5 }));
            rig.wire = Box::new(move |sent, _| vec![(ms(delay), gateway_exception(exception, sent))]);
            let took = rig.until("the reason", |snapshot| reason(snapshot).contains("the gateway can't reach the UPS"));
            assert!(took < ms(if is_from_the_start { 7000 } else { 2000 + delay }), "{delay}: {took:?}");
            rig.watcher = Box::new(move |_, snapshot, _| {
                assert!(reason(snapshot).contains(exception.name()), "{delay}: {:?}", snapshot.link);
                assert_eq!(snapshot.link.offline.as_ref().unwrap().cause, Cause::NoReply);
            });
            rig.run(secs(60));
        }
    }
}

#[test]
fn a_card_may_want_unit_0_or_reply_as_it() {
    for (asked, replies_as, is_read) in [(0, 0, true), (1, 0, true), (1, 255, true), (1, 2, false)] {
        let mapping = built_in("invt");
        let ups = SimulatedUps::new(mapping.clone(), &Options::default()).unwrap();
        let mut rig = Rig::with_slave(config(&mapping, &format!("{TCP}, unit: {asked}")), ups);
        rig.wire = Box::new(move |_, mut reply| {
            reply[6] = replies_as;
            vec![(ms(5), reply)]
        });
        assert_eq!(rig.read_all().is_online(), is_read, "{asked} {replies_as}");
    }
}

#[test]
fn a_card_that_is_deaf_after_each_connect_is_read_and_stays_online() {
    for (name, device) in [("huawei-ups5000", TCP), ("east-3phase", TCP), ("invt", RAW), ("huawei-ups5000", RAW)] {
        let mut rig = Rig::simulating(name, device, &Options::default());
        let line = rig.line;
        rig.wire = Box::new(
            move |sent, reply| if sent.at < sent.opened_at + secs(2) { Vec::new() } else { clean(&line, reply) },
        );
        assert!(rig.read_all().is_online(), "{name} {device}");
        never_offline(&mut rig, 0);
        rig.hang_up();
        rig.apply_directive("outage");
        assert!(rig.until_value("status", "on_battery") < secs(5), "{name} {device}");
    }
}

#[test]
fn a_half_open_connection_is_made_anew() {
    let mut rig = numbered::rig(1, TCP);
    rig.until("all values", is_whole);
    let (line, since) = (rig.line, rig.elapsed());
    rig.wire = Box::new(move |sent, reply| if sent.opened_at < since { Vec::new() } else { clean(&line, reply) });
    rig.run(secs(4));
    assert!(is_whole(&rig.snapshot()) && longest_pause(&rig, since, 1, Table::Input, 400) < secs(4));
}
