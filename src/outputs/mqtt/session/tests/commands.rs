//! Checks that only a fresh, live command causes a write.

use super::broker::Quirks;
use super::world::{ROOT, World, slow};
use crate::testing::{ms, secs};

const SHUTDOWN: &str = r#"{"value": 5, "id": "r1", "confirm": "hall"}"#;

#[track_caller]
fn assert_rejected(world: &mut World, text: &str) {
    let (writes, result) = (world.rig.writes().len(), world.result());
    assert!(result["outcome"] == "rejected" && result["reason"].as_str().unwrap().contains(text), "{result}");
    assert_eq!(world.rig.writes().len(), writes);
}

#[test]
fn what_is_published_retained_is_rejected_and_so_is_an_empty_message() {
    let mut world = World::online(Quirks::default());
    for (name, payload) in [("shutdown", SHUTDOWN), ("battery_test", "PRESS")] {
        world.broker.publish(&format!("{ROOT}command/{name}"), payload, true);
        assert_rejected(&mut world, "retained");
    }
    for is_retained in [true, false] {
        world.broker.publish(&format!("{ROOT}command/battery_test"), "", is_retained);
        assert_rejected(&mut world, "PRESS");
    }
    world.command("battery_test", "PRESS");
    assert_eq!(world.result()["outcome"], "ok");
    assert_eq!(world.warnings(), []);
}

#[test]
fn a_replay_is_rejected_however_late_it_is_read_and_online_means_ready() {
    for is_old in [false, true] {
        let mut world = World::online(Quirks { replays: true, is_old, ..Quirks::default() });
        world.command("battery_test", "PRESS");
        assert_eq!(world.result()["outcome"], "ok");
        for pause in [0, 3] {
            world.cut_link();
            world.until("the subscription", |world| world.broker.has_subscriber(&format!("{ROOT}command/x")));
            let subscribed = world.now;
            world.step(ms(20));
            world.freeze(secs(pause), true);
            assert_rejected(&mut world, "first second");
            world.until_online();
            assert!(world.now >= subscribed + secs(1));
        }
        world.command("cancel_battery_test", "PRESS");
        assert_eq!(world.result()["outcome"], "ok");
        assert_eq!(world.warnings(), []);
    }
}

#[test]
fn a_command_that_answers_online_is_taken_on_a_slow_link_too() {
    let mut world = World::east(Quirks::default(), "", "");
    world.network = slow(64_000);
    world.until_online();
    world.command("cancel_battery_test", "PRESS");
    assert_eq!(world.result()["outcome"], "ok");
}

#[test]
fn commands_that_waited_for_a_frozen_process_are_stale() {
    for (seconds, outcome) in [(2, "ok"), (11, "rejected"), (33, "rejected")] {
        for (name, payload) in [("shutdown", SHUTDOWN), ("cancel_battery_test", "PRESS")] {
            let mut world = World::online(Quirks::default());
            world.run(secs(5));
            world.command(name, payload);
            world.freeze(secs(seconds), true);
            let result = world.result();
            assert!(
                result["outcome"] == outcome && (outcome == "ok" || result.to_string().contains("stale")),
                "{result}"
            );
            assert_eq!(world.rig.writes().len(), usize::from(outcome == "ok"));
        }
    }
}

#[test]
fn a_guarded_command_is_stale_after_a_pause_that_the_clock_does_not_show() {
    let mut world = World::online(Quirks::default());
    world.command("shutdown", SHUTDOWN);
    world.freeze(secs(33), false);
    assert_rejected(&mut world, "stale");
}

#[test]
fn a_command_that_was_stuck_in_the_network_is_stale() {
    let mut world = World::online(Quirks::default());
    world.run(secs(5));
    world.is_link_stuck = true;
    world.command("battery_test", "PRESS");
    world.run(secs(10));
    world.is_link_stuck = false;
    assert_rejected(&mut world, "stale");
}

#[test]
fn a_cancel_does_not_overtake_what_it_cancels() {
    let mut world = World::online(Quirks::default());
    world.network = slow(256_000);
    world.command("shutdown", SHUTDOWN);
    world.command("cancel_shutdown", "PRESS");
    world.run(secs(5));
    assert_eq!(world.rig.writes().last().unwrap().bytes[3], 5, "the cancel's register");
    assert_eq!(world.latest("state/shutdown_reason"), Some("not_needed"));
}

#[test]
fn a_flood_gets_a_result_for_each_and_the_cancel_behind_it_runs() {
    let mut world = World::online(Quirks::default());
    world.command("shutdown", SHUTDOWN);
    (0..1000).for_each(|number| world.command("no_such", &format!(r#"{{"id": {number}}}"#)));
    world.command("cancel_shutdown", "PRESS");
    world.until("all results", |world| world.all("result").len() == 1002);
    assert_eq!(world.rig.writes().last().unwrap().bytes[3], 5, "the cancel's register");
    assert_eq!(world.broker.logins, 1);
}

#[test]
fn a_flood_of_guarded_commands_does_not_cost_the_connection() {
    let mut world = World::online(Quirks::default());
    (0..1500).for_each(|_| world.command("shutdown", "5"));
    world.until("all results", |world| world.all("result").len() == 1500);
    assert_eq!((world.rig.writes().len(), world.broker.logins), (0, 1));
}

#[test]
fn a_huge_command_is_named_and_costs_nothing() {
    let mut world = World::east(Quirks::default(), "", "enabled: false");
    let huge = "x".repeat(3 << 20);
    world.broker.publish(&format!("{ROOT}command/battery_test"), &huge, true);
    assert_rejected(&mut world, "retained");
    world.until_online();
    world.command("battery_test", &huge);
    assert_rejected(&mut world, "3145728 bytes");
    assert_eq!(world.broker.logins, 1);
}
