//! Each of the gate's checks, tested by the writes that reach the wire.

use std::collections::BTreeMap;

use super::wire::permissive;
use crate::modbus::Request;
use crate::testing::{Rig, clean, ms, secs};
use crate::ups::gate::{CommandRequest, DeliveryIssue, Outcome};
use crate::ups::{Cause, OfflineInfo, Snapshot};

fn east() -> Rig {
    permissive("east-3phase")
}

/// The command gets one result, `rejected` with `words` in its reason, and causes no write.
#[track_caller]
pub fn assert_rejected(rig: &mut Rig, command: &str, payload: &str, words: &str) {
    let (writes, results) = (rig.writes().len(), rig.results.len());
    let result = rig.command(command, payload);
    rig.run(secs(1));
    assert!(
        result.outcome == Outcome::Rejected && result.reason.contains(words),
        "{command} {payload:.80}: {result:?}"
    );
    assert_eq!((rig.writes().len(), rig.results.len()), (writes, results + 1));
}

#[test]
fn a_retained_message_is_rejected_even_if_confirmed_or_an_arming() {
    let mut rig = east();
    for (command, payload) in
        [("shutdown", r#"{"value": 0, "confirm": "hall"}"#), ("battery_test", "PRESS"), ("arm", "power_off")]
    {
        let delivery_issue = Some(DeliveryIssue::Retained);
        rig.submit(CommandRequest {
            command: command.into(),
            payload: payload.into(),
            delivery_issue,
            ..CommandRequest::default()
        });
    }
    assert!(
        rig.results.len() == 3
            && rig
                .results
                .iter()
                .all(|result| result.outcome == Outcome::Rejected && result.reason.contains("retained"))
    );
    assert_rejected(&mut rig, "power_off", "", "guarded");
    assert!(rig.writes().is_empty());
}

#[test]
fn only_routine_commands_are_enabled_by_default() {
    let mut rig = Rig::online("east-3phase", "id: hall");
    assert_rejected(&mut rig, "shutdown", r#"{"value": 5, "confirm": "hall"}"#, "not enabled");
    assert_rejected(&mut rig, "arm", "shutdown", "not enabled");
    assert_rejected(&mut rig, "clear_log", "", "not enabled");
    assert_rejected(&mut rig, "batery_test", "", "did you mean `battery_test`");
    assert_rejected(&mut Rig::online("east-3phase", "commands: []"), "cancel_battery_test", "", "not enabled");
    assert_rejected(
        &mut Rig::online("east-3phase", "id: a, commands: [routine, settings]"),
        "power_on",
        r#"{"confirm": "a"}"#,
        "not enabled",
    );
}

#[test]
fn a_guarded_command_needs_this_upss_id_or_its_own_fresh_arming() {
    let mut rig = east();
    assert_rejected(&mut rig, "shutdown", "5", r#""confirm": "hall""#);
    for confirm in [r#""cellar""#, r#""HALL""#, r#""""#, "true"] {
        assert_rejected(
            &mut rig,
            "shutdown",
            &format!(r#"{{"value": 5, "confirm": {confirm}}}"#),
            "this UPS is `hall`",
        );
    }
    rig.command("arm", "power_off");
    assert_rejected(&mut rig, "shutdown", "5", "guarded");

    rig.command("arm", "shutdown");
    assert_rejected(&mut rig, "shutdown", r#"{"value": 5, "confirm": "cellar"}"#, "this UPS is `hall`");

    rig.command("arm", "shutdown");
    rig.run(secs(29));
    assert_eq!(rig.snapshot().arming.armed(), Some("shutdown"));
    rig.run(secs(1));
    assert_eq!(rig.snapshot().arming.armed(), None);
    assert_rejected(&mut rig, "shutdown", "5", "guarded");

    rig.command("arm", "shutdown");
    assert_eq!(rig.command("shutdown", "5").outcome, Outcome::Ok);
    assert_rejected(&mut rig, "shutdown", "5", "guarded");
}

#[test]
fn arming_ends_on_off_a_reconnect_or_a_lost_link() {
    let ends: [fn(&mut Rig); 3] = [
        |rig| rig.send("arm", "OFF"),
        |rig| rig.arbiter.poller(0).unwrap().disarm(),
        |rig| {
            rig.arbiter.interrupt(&OfflineInfo::new(Cause::Port, "unplugged"), rig.now);
            rig.until("online", Snapshot::is_online);
        },
    ];
    for end in ends {
        let mut rig = east();
        assert_eq!(rig.command("arm", "power_off").outcome, Outcome::Ok);
        end(&mut rig);
        assert_rejected(&mut rig, "power_off", "", "guarded");
    }
}

#[test]
fn a_held_value_writes_nothing_until_an_armed_press_and_serves_once() {
    let mut rig = east();
    rig.command("arm", "shutdown_restart");
    for held in [r#"{"value": 2.0, "hold": true}"#, r#"{"restart_after": 5, "hold": true}"#] {
        assert_eq!(rig.command("shutdown_restart", held).outcome, Outcome::Ok);
    }
    assert!(rig.writes().is_empty());
    assert_eq!(rig.command("shutdown_restart", r#"{"held": true}"#).outcome, Outcome::Ok);
    assert_eq!(rig.writes()[0].request, Request::WriteRegisters { start: 7, values: vec![2, 5] });
    assert_rejected(&mut rig, "shutdown_restart", r#"{"held": true, "confirm": "hall"}"#, "no value is held");

    rig.command("shutdown", r#"{"value": 9, "hold": true}"#);
    assert_rejected(&mut rig, "shutdown", r#"{"held": true}"#, "guarded");
    assert_rejected(&mut rig, "shutdown", r#"{"value": 100, "hold": true}"#, "0 to 99");
    assert_rejected(&mut rig, "shutdown", r#"{"held": true, "confirm": "hall"}"#, "no value is held");
}

#[test]
fn payloads_are_taken_as_people_send_them() {
    let mut rig = east();
    for payload in
        ["5", " 5\n", "5.0", "\"5\"", "05", "\u{FEFF}5\r\n", r#"{"value": 5}"#, r#" {"value": "5", "id": 7}"#]
    {
        rig.command("arm", " shutdown\n");
        assert_eq!(rig.command("shutdown", payload).outcome, Outcome::Ok, "{payload:?}");
        assert_eq!(rig.writes().pop().unwrap().request, Request::WriteRegister { address: 7, value: 5 });
    }
}

#[test]
fn a_wrong_value_is_never_clamped_rounded_or_wrapped() {
    let mut rig = east();
    let wrong = [
        "",
        "PRESS",
        "100",
        "-1",
        "-0",
        "65541",
        "4294967301",
        "5.5",
        "5,0",
        "1e1",
        "0x5",
        "+5",
        "NaN",
        "true",
        "null",
        "5 min",
        "[5]",
        ".0",
        "{}",
    ];
    for payload in wrong.into_iter().chain([r#"{"value": null}"#, r#"{"value": 4.9999}"#]) {
        rig.command("arm", "shutdown");
        assert_rejected(&mut rig, "shutdown", payload, "a whole number from 0 to 99");
    }
    for (command, payload, words) in [
        ("shutdown", r#"{"value": 5, "confirm": "hall""#, "not like"),
        ("shutdown", r#"{"value": 5, "value": 0, "confirm": "hall"}"#, "duplicate"),
        ("shutdown", r#"{"value": 5, "restart_after": 5, "confirm": "hall"}"#, "takes no `restart_after`"),
        ("shutdown_restart", r#"{"value": 2, "confirm": "hall"}"#, "`restart_after` is missing"),
        ("shutdown_restart", r#"{"value": 0, "restart_after": 5, "confirm": "hall"}"#, "1 to 99"),
        ("power_off", r#"{"value": false, "confirm": "hall"}"#, "takes no value"),
        ("battery_test", "OFF", "takes no value"),
        ("set_baud_rate", r#"{"value": 4, "confirm": "hall"}"#, "1200, 2400"),
        ("set_clock", "2027-07-01T12:00:00", "a time like"),
        ("set_clock", "1970-01-01T00:00:00Z", "2013-2099"),
    ] {
        assert_rejected(&mut rig, command, payload, words);
    }
}

#[test]
fn a_rejected_message_still_gets_its_id_back() {
    let mut rig = east();
    assert_rejected(&mut rig, "battery_test", r#"{"id": "r1", "vaule": 1}"#, "vaule");
    assert_rejected(&mut rig, "battery_test", &format!(r#"{{"id": 2{}}}"#, " ".repeat(1 << 20)), "at most 4096");
    assert_eq!(rig.results.iter().map(|result| result.id.to_string()).collect::<Vec<_>>(), [r#""r1""#, "2"]);
}

#[test]
fn a_stale_message_is_rejected() {
    let mut rig = east();
    for seconds in [-31, 33] {
        let time = rig.now.wall + jiff::SignedDuration::from_secs(seconds);
        for time in [format!(r#""{time}""#), time.as_millisecond().to_string()] {
            assert_rejected(&mut rig, "clear_log", &format!(r#"{{"time": {time}}}"#), "stale");
        }
    }
    assert_rejected(&mut rig, "clear_log", r#"{"time": "noon"}"#, "`time` is");
    assert_eq!(
        rig.command("clear_log", &format!(r#"{{"time": {}}}"#, rig.now.wall.as_second() - 25)).outcome,
        Outcome::Ok
    );
}

#[test]
fn the_clock_is_not_set_without_a_zone() {
    let mut config = (*crate::testing::config(&crate::testing::built_in("east-3phase"), "")).clone();
    config.timezone = None;
    let simulated = crate::tools::simulator::SimulatedUps::new(config.mapping.clone(), &Default::default()).unwrap();
    let mut rig = Rig::with_slave(config.into(), simulated);
    rig.until("online", Snapshot::is_online);
    assert_rejected(&mut rig, "set_clock", "", "set `timezone`");
}

#[test]
fn nothing_is_kept_for_a_ups_that_is_offline() {
    let mut rig = east();
    rig.apply_directive("silent");
    rig.until("offline", |snapshot| !snapshot.is_online());
    assert_rejected(&mut rig, "battery_test", "", "offline");
    rig.apply_directive("answer");
    rig.run(secs(15));
    assert!(rig.snapshot().is_online() && rig.writes().is_empty());
}

#[test]
fn preconditions_must_hold() {
    for (scene, command, words) in [
        ("outage", "battery_test", "must be on mains"),
        ("bypass", "deep_battery_test", "must be on mains"),
        ("outage", "transfer_to_bypass", "bypass must be"),
        ("output_off", "cancel_shutdown", "restarts"),
    ] {
        let mut rig = east();
        rig.apply_directive(scene);
        rig.run(secs(5));
        assert_rejected(&mut rig, command, r#"{"confirm": "hall"}"#, words);
    }
    let mut rig = east();
    rig.apply_directive("set battery_voltage_low true");
    rig.until_value("battery_low", "true");
    assert_rejected(&mut rig, "battery_test", "", "must not be low");
}

#[test]
fn preconditions_are_checked_again_after_the_write_before() {
    let mut rig = east();
    rig.send("power_off", r#"{"confirm": "hall"}"#);
    rig.send("cancel_shutdown", "");
    rig.run(secs(6));
    assert_eq!(rig.results.iter().map(|result| result.outcome).collect::<Vec<_>>(), [Outcome::Ok, Outcome::Rejected]);
    assert_eq!(rig.writes().len(), 1);
}

#[test]
fn a_cancel_discards_what_it_cancels() {
    let mut rig = east();
    rig.send("shutdown", r#"{"value": 0, "confirm": "hall"}"#);
    rig.send("clear_log", "");
    rig.send("cancel_shutdown", "");
    rig.run(secs(6));
    assert_eq!((rig.results[0].command.as_str(), rig.results[0].outcome), ("shutdown", Outcome::Failed));
    assert_eq!(rig.writes().iter().map(|write| write.bytes[3]).collect::<Vec<_>>(), [22, 5]);
}

#[test]
fn past_ten_writes_in_ten_seconds_only_cancels_pass() {
    let mut rig = east();
    (0..12).for_each(|_| rig.send("toggle_buzzer", ""));
    rig.run(secs(3));
    assert_eq!(rig.writes().len(), 10);
    assert_rejected(&mut rig, "clear_log", "", "at most 10 writes");
    assert_eq!(rig.command("cancel_battery_test", "").outcome, Outcome::Ok);
    rig.run(secs(10));
    assert_eq!(rig.command("clear_log", "").outcome, Outcome::Ok);
}

#[test]
fn a_command_that_waits_five_seconds_is_dropped() {
    let mut rig = Rig::online("east-3phase", "timeout: 6s");
    let (line, mut is_first) = (rig.line, true);
    rig.wire = Box::new(move |_, reply| if std::mem::take(&mut is_first) { Vec::new() } else { clean(&line, reply) });
    rig.run(ms(500));
    assert_eq!(rig.command("cancel_battery_test", "").outcome, Outcome::Failed);
    rig.run(secs(10));
    assert!(rig.snapshot().is_online() && rig.writes().is_empty());
}

/// Each message carries its own number as id and value, so a write shows which one caused it.
#[test]
fn under_any_messages_and_faults_each_write_is_one_accepted_command() {
    let mut writes = 0;
    for seed in 0..30 {
        let (mut rng, mut line_rng) = (fastrand::Rng::with_seed(seed), fastrand::Rng::with_seed(!seed));
        let mut rig = east();
        let line = rig.line;
        rig.wire = Box::new(move |_, reply| match line_rng.u8(..16) {
            0 => Vec::new(),
            1 => vec![(ms(30), reply.into_iter().skip(1).collect())],
            _ => clean(&line, reply),
        });
        // For each number: when it was sent, and whether an independent reading of the rules allows it.
        let mut sent = BTreeMap::new();
        let mut armed_until = None;
        for number in 1..=200u16 {
            let (retained, now) = (rng.u8(..8) == 0, rig.elapsed());
            let (command, payload, may_write) = match rng.u8(..12) {
                0..=3 => ("set_address", format!(r#""value": {number}, "confirm": "hall""#), true),
                4..=5 => (
                    "set_address",
                    format!(r#""value": {number}"#),
                    !retained && armed_until.take().is_some_and(|until| now < until),
                ),
                6 => ("set_address", format!(r#""value": {number}, "confirm": "other""#), false),
                7 => ("set_address", format!(r#""value": {number}, "confirm": "hall", "time": 1"#), false),
                8 => ("set_address", format!(r#""value": {number}, "confirm": "hall", "hold": true"#), false),
                _ => {
                    armed_until = if retained { armed_until } else { Some(now + secs(30)) };
                    ("arm", r#""value": "set_address""#.into(), false)
                }
            };
            rig.submit(CommandRequest {
                command: command.into(),
                payload: crate::testing::with_time(&format!(r#"{{"id": {number}, {payload}}}"#), rig.now.wall).into(),
                delivery_issue: retained.then_some(DeliveryIssue::Retained),
                ..CommandRequest::default()
            });
            sent.insert(number, (now, may_write && !retained));
            match rng.u8(..40) {
                0 => rig.arbiter.interrupt(&OfflineInfo::new(Cause::Port, "unplugged"), rig.now),
                1 | 2 => {
                    rig.arbiter.poller(0).unwrap().disarm();
                    armed_until = None;
                }
                3 => rig.run(secs(31)),
                _ => rig.run(ms(rng.u64(..600))),
            }
        }
        rig.run(secs(20));

        let outcomes: BTreeMap<u16, _> =
            rig.results.iter().map(|result| (result.id.as_u64().unwrap() as u16, result)).collect();
        assert_eq!((rig.results.len(), outcomes.len()), (200, 200), "seed {seed}: one result each");
        let mut written = Vec::new();
        for write in rig.writes() {
            let Request::WriteRegister { address: 9, value } = write.request else { panic!("seed {seed}: {write:?}") };
            assert!(sent[&value].1 && write.at - sent[&value].0 < secs(5), "seed {seed}: {write:?}");
            written.push(value);
        }
        let accepted = outcomes
            .iter()
            .filter(|(number, result)| sent[number].1 && matches!(result.outcome, Outcome::Ok | Outcome::Unconfirmed));
        assert_eq!(written, accepted.map(|(number, _)| *number).collect::<Vec<_>>(), "seed {seed}");
        writes += written.len();
    }
    assert!(writes > 500, "only {writes} writes were tried");
}
