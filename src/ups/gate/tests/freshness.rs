//! Orders that nobody has asked for just now.

use super::rules::assert_rejected;
use super::wire::permissive;
use crate::testing::secs;
use crate::ups::gate::{Doubt, Order, Outcome};

const SHUTDOWN: &str = r#"{"value": 5, "id": "r1", "confirm": "hall"}"#;

#[test]
fn a_doubtful_or_held_up_order_is_rejected_and_so_is_its_copy() {
    for (doubt, is_held_up, words, copy) in [
        (Some(Doubt::Early), false, "first second", Outcome::Rejected),
        (Some(Doubt::Unvouched), false, "may be stale", Outcome::Rejected),
        (Some(Doubt::CutShort(17 << 20)), false, "17825792 bytes", Outcome::Rejected),
        (None, true, "33 s old", Outcome::Rejected),
        // Without the flag it is no copy, but the sender's correction.
        (Some(Doubt::Retained), true, "retained", Outcome::Ok),
    ] {
        let mut rig = permissive("east-3phase");
        let sent_after = is_held_up.then_some(rig.now.instant);
        rig.run(secs(33));
        let (command, payload) = ("shutdown".into(), SHUTDOWN.into());
        rig.submit(Order { command, payload, doubt, sent_after, ..Order::default() });
        let result = rig.results.pop().unwrap();
        assert!(result.outcome == Outcome::Rejected && result.reason.contains(words), "{result:?}");
        assert_eq!(rig.command("shutdown", SHUTDOWN).outcome, copy, "{words}");
        assert_eq!(rig.writes().len(), usize::from(copy == Outcome::Ok));
    }
}

#[test]
fn a_guarded_order_does_not_run_again_within_a_minute() {
    let mut rig = permissive("east-3phase");
    assert_eq!(rig.command("shutdown", SHUTDOWN).outcome, Outcome::Ok);
    assert_eq!(rig.command("cancel_shutdown", r#"{"id": "r1"}"#).outcome, Outcome::Ok);
    assert_rejected(&mut rig, "shutdown", SHUTDOWN, "repeat");
    // The loss of the broker, which is what makes senders repeat, changes nothing.
    rig.arbiter.first_poller().disarm();
    rig.run(secs(55));
    assert_rejected(&mut rig, "shutdown", SHUTDOWN, "repeat");
    rig.run(secs(4));
    assert_eq!(rig.command("shutdown", SHUTDOWN).outcome, Outcome::Ok);
}

#[test]
fn another_id_another_value_no_id_and_a_routine_command_are_no_repeat() {
    let mut rig = permissive("east-3phase");
    let (bare, cancel) = (r#"{"value": 5, "confirm": "hall"}"#, r#"{"id": "r1"}"#);
    for payload in [SHUTDOWN, &SHUTDOWN.replace("r1", "r2"), &SHUTDOWN.replace('5', "6"), bare, bare] {
        assert_eq!(rig.command("shutdown", payload).outcome, Outcome::Ok, "{payload}");
        assert_eq!(rig.command("cancel_shutdown", cancel).outcome, Outcome::Ok);
        rig.run(secs(3));
    }
}

#[test]
fn the_copy_of_a_rejected_order_does_not_run_later() {
    let mut rig = permissive("east-3phase");
    rig.direct("silent");
    rig.until("offline", |snapshot| !snapshot.is_online());
    assert_rejected(&mut rig, "shutdown", SHUTDOWN, "offline");
    rig.direct("answer");
    rig.until("online", |snapshot| snapshot.is_online());
    assert_rejected(&mut rig, "shutdown", SHUTDOWN, "repeat");
}

#[test]
fn an_order_that_lacked_arming_may_be_sent_again_but_an_arming_may_not() {
    let mut rig = permissive("east-3phase");
    let (arming, unconfirmed) = (r#"{"value": "shutdown", "id": 1}"#, r#"{"value": 5, "id": 2}"#);
    assert_rejected(&mut rig, "shutdown", unconfirmed, "guarded");
    assert_eq!(rig.command("arm", arming).outcome, Outcome::Ok);
    assert_eq!(rig.command("shutdown", unconfirmed).outcome, Outcome::Ok);
    assert_rejected(&mut rig, "arm", arming, "repeat");
    assert_rejected(&mut rig, "shutdown", "5", "guarded");
}
