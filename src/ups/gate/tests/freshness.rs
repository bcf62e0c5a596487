//! Requests that are stale, retained or repeated.

use super::rules::assert_rejected;
use super::wire::permissive;
use crate::testing::{Rig, secs, with_time};
use crate::ups::gate::{CommandRequest, DeliveryIssue, Outcome};

const SHUTDOWN: &str = r#"{"value": 5, "id": "r1", "confirm": "hall"}"#;

/// Sends the payload as it is, and gives the reason of its rejection.
#[track_caller]
fn rejection(rig: &mut Rig, command: &str, payload: &str) -> String {
    rig.submit(CommandRequest { command: command.into(), payload: payload.into(), ..CommandRequest::default() });
    let result = rig.results.pop().unwrap();
    assert_eq!(result.outcome, Outcome::Rejected, "{command} {payload}");
    result.reason
}

#[test]
fn a_guarded_command_and_an_arming_need_a_time_and_the_rejection_shows_a_payload_that_works() {
    let restart = r#"{"value": 5, "restart_after": "7", "confirm": "hall"}"#;
    for (command, payload) in [
        ("shutdown", SHUTDOWN),
        ("shutdown", "5"),
        ("shutdown_restart", restart),
        ("power_on", "PRESS"),
        ("arm", "shutdown"),
    ] {
        let mut rig = permissive("east-3phase");
        let reason = rejection(&mut rig, command, payload);
        rig.run(secs(1));
        assert!(reason.contains("`time`") && rig.writes().is_empty() && rig.snapshot().arming.armed().is_none());
        let (_, shown) = reason.split_once("; send ").unwrap();
        assert_eq!(rig.command(command, shown).outcome, Outcome::Ok, "{reason}");
    }
}

#[test]
fn an_arming_does_not_stand_in_for_the_time_and_ends_without_one() {
    let mut rig = permissive("east-3phase");
    rig.command("arm", "shutdown");
    assert!(rejection(&mut rig, "shutdown", "5").contains("needs the `time`"));
    rig.command("arm", "shutdown");
    rig.submit(CommandRequest { command: "arm".into(), payload: "off".into(), ..CommandRequest::default() });
    assert_rejected(&mut rig, "shutdown", "5", "guarded");
}

#[test]
fn an_empty_payload_runs_nothing() {
    let mut rig = permissive("east-3phase");
    for command in ["battery_test", "set_clock", "cancel_shutdown", "clear_log", "power_off", "arm"] {
        for payload in ["", " \r\n"] {
            assert!(rejection(&mut rig, command, payload).contains("PRESS"));
        }
    }
    rig.run(secs(2));
    assert!(rig.writes().is_empty());
}

#[test]
fn a_request_with_a_delivery_issue_or_a_delay_is_rejected_and_so_is_its_copy() {
    for (delivery_issue, is_held_up, words) in [
        (Some(DeliveryIssue::Early), false, "first second"),
        (Some(DeliveryIssue::Truncated(17 << 20)), false, "17825792 bytes"),
        (None, true, "33 s old"),
        (Some(DeliveryIssue::Retained), false, "retained"),
    ] {
        let mut rig = permissive("east-3phase");
        let sent_after = is_held_up.then_some(rig.now.instant);
        rig.run(secs(33));
        let payload = with_time(SHUTDOWN, rig.now.wall);
        rig.submit(CommandRequest {
            command: "shutdown".into(),
            payload: payload.clone().into(),
            delivery_issue,
            sent_after,
            ..CommandRequest::default()
        });
        let result = rig.results.pop().unwrap();
        assert!(result.outcome == Outcome::Rejected && result.reason.contains(words), "{result:?}");
        assert_rejected(&mut rig, "shutdown", &payload, "repeat");
    }
}

#[test]
fn a_payload_never_runs_twice_however_far_ahead_its_senders_clock_is() {
    for (payload, ahead) in [(SHUTDOWN, 0), (r#"{"value": 5, "confirm": "hall"}"#, 29), (SHUTDOWN, 100)] {
        let mut rig = permissive("east-3phase");
        let payload = with_time(payload, rig.now.wall + secs(ahead));
        assert_eq!(rig.command("shutdown", &payload).outcome == Outcome::Ok, ahead < 30);
        assert_eq!(rig.command("cancel_shutdown", "PRESS").outcome, Outcome::Ok);
        // The loss of the broker, which is what makes senders repeat, changes nothing.
        rig.arbiter.first_poller().disarm();
        for _ in 0..150 {
            let reason = rejection(&mut rig, "shutdown", &payload);
            assert!(reason.contains("repeat") || reason.contains("stale"), "{reason}");
            rig.run(secs(1));
        }
    }
}

#[test]
fn a_copy_that_a_relay_has_written_anew_is_a_repeat() {
    let mut rig = permissive("east-3phase");
    let time = rig.now.wall.as_second();
    assert_eq!(
        rig.command("shutdown", &format!(r#"{{"value": 50, "confirm": "hall", "time": {time}}}"#)).outcome,
        Outcome::Ok
    );
    assert_rejected(
        &mut rig,
        "shutdown",
        &format!("{{\"time\":{time},\"confirm\":\"hall\",\"value\":50}}\n"),
        "repeat",
    );
}

#[test]
fn two_presses_within_one_second_are_no_repeat() {
    let mut rig = permissive("east-3phase");
    let second = rig.now.wall.as_second();
    for fraction in [".25", ".251"] {
        let payload = format!(r#"{{"value": 50, "confirm": "hall", "time": {second}{fraction}}}"#);
        assert_eq!(rig.command("shutdown", &payload).outcome, Outcome::Ok);
    }
}

#[test]
fn a_new_time_and_a_routine_command_are_no_repeat() {
    let mut rig = permissive("east-3phase");
    let cancel = with_time(r#"{"id": "r1"}"#, rig.now.wall);
    for _ in 0..3 {
        assert_eq!(rig.command("shutdown", SHUTDOWN).outcome, Outcome::Ok);
        assert_eq!(rig.command("cancel_shutdown", &cancel).outcome, Outcome::Ok);
        rig.run(secs(3));
    }
}

#[test]
fn the_copy_of_a_rejected_request_or_of_an_arming_does_not_run_later() {
    let mut rig = permissive("east-3phase");
    let [confirmed, unconfirmed, arming] = [SHUTDOWN, "5", "shutdown"].map(|payload| with_time(payload, rig.now.wall));
    rig.apply_directive("silent");
    rig.until("offline", |snapshot| !snapshot.is_online());
    assert_rejected(&mut rig, "shutdown", &confirmed, "offline");
    rig.apply_directive("answer");
    rig.until("online", |snapshot| snapshot.is_online());
    assert_rejected(&mut rig, "shutdown", &confirmed, "repeat");

    assert_rejected(&mut rig, "shutdown", &unconfirmed, "guarded");
    assert_eq!(rig.command("arm", &arming).outcome, Outcome::Ok);
    assert_rejected(&mut rig, "shutdown", &unconfirmed, "repeat");
    assert_eq!(rig.command("shutdown", "5").outcome, Outcome::Ok);
    assert_rejected(&mut rig, "arm", &arming, "repeat");
    assert_rejected(&mut rig, "shutdown", "5", "guarded");
}

#[test]
fn a_flood_from_a_clock_that_is_years_ahead_blocks_no_command() {
    let mut rig = permissive("east-3phase");
    for _ in 0..5000 {
        let payload = with_time(SHUTDOWN, rig.now.wall + secs(1 << 30));
        assert!(rejection(&mut rig, "shutdown", &payload).contains("stale"));
    }
    assert_eq!(rig.command("shutdown", SHUTDOWN).outcome, Outcome::Ok);
}
