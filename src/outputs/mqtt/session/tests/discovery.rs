//! Home Assistant gets every entity, whatever the broker's limits.

use super::broker::{Quirks, Seen};
use super::world::{DISCOVERY, World, slow};
use crate::outputs::mqtt::session::warnings::Warning;
use crate::testing::secs;

const LARGEST: &str = "huawei-ups5000";

fn parts(world: &World) -> Vec<(String, String)> {
    world.broker.retained.clone().into_iter().filter(|(topic, _)| topic.starts_with("homeassistant/")).collect()
}

#[test]
fn on_a_quick_link_one_message_goes_ahead_of_online() {
    let mut world = World::of(LARGEST, Quirks::default());
    world.until_online();
    assert_eq!(parts(&world).iter().map(|(topic, _)| topic).collect::<Vec<_>>(), [DISCOVERY]);
}

#[test]
fn a_limit_that_is_told_refused_or_only_shown_by_closing_gives_parts() {
    for (quirks, logins) in [
        (Quirks { max_packet: Some(131_072), ..Quirks::default() }, 1..=1),
        (Quirks { max_packet: Some(16_000), ..Quirks::default() }, 1..=1),
        (Quirks { max_payload: Some(40_000), ..Quirks::default() }, 1..=1),
        (Quirks { max_packet: Some(40_000), is_old: true, ..Quirks::default() }, 3..=7),
    ] {
        let mut world = World::of(LARGEST, quirks.clone());
        world.run(secs(60));
        world.assert_mirrored();
        assert!(
            parts(&world).len() > 1 && logins.contains(&world.broker.logins),
            "{quirks:?}: {}",
            world.broker.logins
        );
        assert_eq!(world.warnings(), [], "{quirks:?}");
    }
}

#[test]
fn an_entity_stays_in_its_part_after_a_restart_and_when_the_limit_goes() {
    let mut world = World::of(LARGEST, Quirks { max_packet: Some(30_000), ..Quirks::default() });
    world.run(secs(30));
    let before = parts(&world);
    world.broker.quirks.max_packet = None;
    world.restart_session();
    world.run(secs(10));
    assert!(parts(&world) == before);
}

#[test]
fn turning_discovery_off_removes_every_part() {
    let mut before = World::of(LARGEST, Quirks { max_packet: Some(30_000), ..Quirks::default() });
    before.run(secs(30));
    let mut world = World::east(Quirks::default(), "", "enabled: false");
    world.broker.retained = before.broker.retained;
    world.broker.drops_at = Some(DISCOVERY.replace("hall", "hall_P2"));
    world.run(secs(30));
    assert_eq!((parts(&world).len(), world.broker.logins), (0, 2));
}

#[test]
fn on_a_slow_link_discovery_waits_for_that_of_another_ups() {
    let mut world = World::east(Quirks::default(), "", "");
    world.network = slow(256_000);
    let mut other = world.settings.discovery_lock.handle();
    assert!(other.try_lock(world.rig.now.instant));
    world.run(secs(20));
    assert_eq!((world.latest("availability"), parts(&world).len()), (Some("online"), 0));
    other.unlock();
    world.run(secs(10));
    assert!(parts(&world).len() == 1 && other.try_lock(world.rig.now.instant));
}

#[test]
fn a_key_that_is_gone_is_unknown_until_discovery_has_removed_its_entity() {
    let mut world = World::east(Quirks::default(), "", "");
    world.broker.publish("upsbridge/hall/state/gone", "1", true);
    world.until_value("state/gone", "");
    let is_either = |seen: &&Seen| seen.topic == DISCOVERY || seen.topic.ends_with("/gone");
    let payloads: Vec<_> = world.broker.seen.iter().filter(is_either).map(|seen| seen.payload.get(..1)).collect();
    assert_eq!(payloads, [Some("N"), Some("{"), None]);
}

#[test]
fn a_broker_that_closes_at_discovery_or_at_a_wildcard_still_gets_the_values() {
    let closing = Quirks { is_old: true, closes_at_forbidden: true, ..Quirks::default() };
    for (quirks, warnings) in [
        (Quirks { forbidden: Some("homeassistant/"), ..closing.clone() }, vec![Warning::DiscoveryDropsTheConnection]),
        (Quirks { forbidden_filter: Some("homeassistant/device/+/config"), ..closing.clone() }, vec![]),
        (Quirks { forbidden_filter: Some(DISCOVERY), ..closing }, vec![]),
    ] {
        let mut world = World::of("east-3phase", quirks);
        world.run(secs(40));
        let logins = world.broker.logins;
        world.run(secs(40));
        assert_eq!(
            (world.latest("availability"), world.broker.logins, world.warnings()),
            (Some("online"), logins, warnings)
        );
    }
}

#[test]
fn with_another_prefix_both_birth_topics_bring_all_back() {
    let mut world = World::east(Quirks::default(), "", "prefix: ha");
    world.until_online();
    for (topic, retain) in [("ha/status", false), ("homeassistant/status", false), ("ha/status", true)] {
        world.run(secs(5));
        world.broker.retained.clear();
        world.broker.publish(topic, "online", retain);
        world.broker.retained.remove(topic);
        world.run(secs(2));
        assert!(world.broker.retained.contains_key("ha/device/upsbridge_hall/config"), "{topic}");
        assert_eq!(world.broker.retained["upsbridge/hall/availability"], "online");
    }
}

#[test]
fn what_fits_nowhere_is_named_and_leaves_no_gap_among_the_parts() {
    let mut world = World::of("invt", Quirks { max_packet: Some(750), ..Quirks::default() });
    world.run(secs(30));
    assert_eq!((world.latest("availability"), world.warnings()), (Some("online"), vec![Warning::TooLarge]));
    let count = parts(&world).iter().filter(|(topic, _)| topic.contains("hall_P")).count();
    let is_there = |number| world.broker.retained.contains_key(&DISCOVERY.replace("hall", &format!("hall_P{number}")));
    assert!(count > 20 && (2..count + 2).all(is_there), "{count}");
}

#[test]
fn reading_what_others_left_holds_no_command_up_on_a_slow_link() {
    let old = "homeassistant/device/site-2fups_hall/config";
    let padded = format!(r#"{{"origin": {{"name": "upsbridge"}}, "padding": "{}"}}"#, " ".repeat(60_000));
    let mut world = World::east(Quirks::default(), "", "");
    world.network = slow(256_000);
    for number in 1..=30 {
        world.broker.publish(&format!("upsbridge/hall/module/{number}/availability"), "offline", true);
        for node in [format!("upsbridge_hall_M{number}"), format!("other_{number}")] {
            world.broker.publish(&format!("homeassistant/device/{node}/config"), &padded, true);
        }
    }
    world.broker.publish(old, &padded, true);
    world.broker.publish("site/ups/hall/availability", "offline", true);
    world.until_online();
    for _ in 0..20 {
        let asked = world.now;
        world.command("cancel_battery_test", "PRESS");
        assert_eq!(world.result()["outcome"], "ok");
        assert!(world.now < asked + secs(5), "{:?}", world.now - asked);
        world.run(secs(4));
    }
    assert!(!world.broker.retained.keys().any(|topic| topic.contains("hall_M")));
    assert_eq!((world.session().subscriptions.duplicates.reported(), world.broker.logins), (&[old.to_owned()][..], 1));
}

#[test]
fn with_discovery_off_a_login_needs_no_rights_under_home_assistant_s_prefix() {
    let quirks = Quirks { forbidden_tree: Some("homeassistant/"), ..Quirks::default() };
    let mut world = World::east(quirks, "", "enabled: false");
    world.run(secs(40));
    // The first start looks once for a device that an earlier run has announced. After that, the store knows.
    assert_eq!((world.latest("availability"), world.broker.logins), (Some("online"), 2));
    world.restart_session();
    world.run(secs(40));
    assert_eq!((world.latest("availability"), world.broker.logins), (Some("online"), 3));
    assert!(world.broker.has_subscriber("upsbridge/hall/command/battery_test"));
}
