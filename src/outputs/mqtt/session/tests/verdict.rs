//! A verdict to stop reaches the broker, doesn't outlive the bridge, and is never mixed with another bridge's.

use serde_json::{Value as Json, json};

use super::broker::Quirks;
use super::world::{ROOT, World};
use crate::testing::{ms, secs};

const NEEDED: &str = "state/shutdown_needed";
const KEY_TOPICS: [&str; 4] = ["state/shutdown_reason", NEEDED, "state/status", "state/mains_failure"];

fn retained<'a>(world: &'a World, rest: &str) -> &'a str {
    world.broker.retained.get(&format!("{ROOT}{rest}")).map_or("", String::as_str)
}

fn settled(quirks: Quirks) -> World {
    let mut world = World::online(quirks);
    world.run(secs(30));
    world
}

#[test]
fn a_verdict_and_a_status_that_the_broker_loses_come_again() {
    for (is_old, rest, payload) in
        [false, true].into_iter().flat_map(|is_old| [(is_old, NEEDED, "true"), (is_old, "state/status", "on_battery")])
    {
        let mut world = settled(Quirks { is_old, ..Quirks::default() });
        world.broker.loses_once = Some((format!("{ROOT}{rest}"), payload));
        world.rig.apply_directive("low_battery");
        world.until("the loss", |world| world.broker.loses_once.is_none());
        assert!(world.until_value(rest, payload) <= secs(10), "{rest}, 3.1.1: {is_old}");
        assert!(world.all(rest).last().unwrap().is_acknowledged);
    }
}

#[test]
fn a_broker_that_takes_10_messages_a_second_gets_the_verdict_and_its_end() {
    for is_old in [false, true] {
        let mut world = settled(Quirks { is_old, ..Quirks::default() });
        world.broker.quirks.messages_per_second = Some(10);
        for (scene, payloads) in [
            ("low_battery", ["battery_low", "true", "on_battery", "true"]),
            ("normal", ["not_needed", "false", "online", "false"]),
        ] {
            world.rig.apply_directive(scene);
            world.until("the verdict", |world| world.rig.value("shutdown_needed") == payloads[1]);
            let took = world.until(&format!("{scene}, 3.1.1: {is_old}"), |world| {
                KEY_TOPICS.map(|rest| world.latest(rest)) == payloads.map(Some)
            });
            assert!(took <= secs(5), "{scene}, 3.1.1: {is_old}: {took:?}");
            world.run(secs(10));
        }
    }
}

#[test]
fn a_verdict_to_stop_is_repeated_and_lapses_within_30_seconds_of_the_bridges_death() {
    for is_old in [false, true] {
        let mut world = settled(Quirks { is_old, ..Quirks::default() });
        world.rig.apply_directive("low_battery");
        world.until_value(NEEDED, "true");
        let before = world.all(NEEDED).len();
        for _ in 0..60 {
            world.run(secs(1));
            assert_eq!(retained(&world, NEEDED), if is_old { "None" } else { "true" });
        }
        let repeats = &world.all(NEEDED)[before..];
        assert!(repeats.iter().all(|seen| seen.payload == "true") && (11..=14).contains(&repeats.len()), "{repeats:?}");

        world.is_broker_away = true;
        world.cut_link();
        world.run(secs(30));
        let left: Vec<_> = world.broker.retained.iter().filter(|(topic, _)| topic.contains("shutdown_")).collect();
        let is_verdict = |topic: &str| topic.ends_with("/shutdown_needed") || topic.ends_with("/shutdown_reason");
        assert!(left.iter().all(|(topic, payload)| !is_verdict(topic) || *payload == "None"), "{left:?}");
        let state: Json = serde_json::from_str(retained(&world, "state")).unwrap_or_default();
        assert_eq!([&state["shutdown_needed"], &state["shutdown_reason"]], [&Json::Null; 2]);

        world.rig.apply_directive("normal");
        world.is_broker_away = false;
        world.run(secs(100));
        assert_eq!(retained(&world, NEEDED), "false");
        world.assert_mirrored();
    }
}

#[test]
fn a_verdict_that_has_ended_during_a_pause_is_not_repeated_after_it() {
    let mut world = settled(Quirks::default());
    world.rig.apply_directive("low_battery");
    world.until_value(NEEDED, "true");
    world.run(secs(1));
    let before = world.all(NEEDED).len();
    world.rig.apply_directive("normal");
    world.freeze(secs(9), true);
    world.until_value(NEEDED, "false");
    assert_eq!(world.all(NEEDED).len(), before + 1);
}

/// Publishes on `claim` as another bridge that started at `started` and is publishing.
fn claim(world: &mut World, started: i64, answers: &Json) {
    let bridge = json!({"started": started, "random": 1});
    let payload = json!({"bridge": bridge, "publishing": true, "question": 7, "answers": answers});
    world.broker.publish(&format!("{ROOT}claim"), &payload.to_string(), false);
    world.run(ms(200));
}

#[test]
fn of_two_bridges_with_one_id_the_later_one_gives_way() {
    let mut world = settled(Quirks::default());
    let question = world.all_json("claim")[0]["question"].clone();

    world.broker.retained.insert(format!("{ROOT}{NEEDED}"), "true".into());
    claim(&mut world, 1, &Json::Null);
    assert_eq!(world.all_json("claim").last().unwrap()["answers"], 7);
    claim(&mut world, 1, &question);
    world.until("our own verdict again", |world| retained(world, NEEDED) == "false");

    // A broker may replay an answer to an earlier question, from a bridge that has gone since.
    claim(&mut world, -1, &json!(question.as_u64().unwrap() ^ 1));
    world.broker.publish(&format!("{ROOT}claim"), "junk", false);
    world.run(secs(1));
    assert!(!world.must_yield());
    claim(&mut world, -1, &question);
    assert!(world.must_yield());
}
