//! A server's verdict has the guarantees of a UPS's, and its topics follow the configuration.

use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::broker::Quirks;
use super::world::{ROOT, World, slow};
use crate::outputs::mqtt::session::warnings::Warning;
use crate::outputs::mqtt::{Published, Topics};
use crate::testing::{self, Rig, ms, secs};

const NAS: &str = "upsbridge/server/nas/shutdown_needed";
const NAS_DISCOVERY: &str = "homeassistant/binary_sensor/upsbridge_Snas/config";
const ON_HALL: &str = "{name: nas, feeds: [hall], takes: 10s}";
const ON_BOTH: &str = "{name: nas, feeds: [hall, annex], takes: 10s}";
const ON_ANNEX: &str = "{name: nas, feeds: [annex, hall], takes: 10s}";

fn with_servers(quirks: Quirks, servers: &str) -> World {
    let mut world = World::of("east-3phase", quirks);
    world.plan_servers(servers);
    world.until_online();
    world.run(secs(20));
    world
}

fn retained<'a>(world: &'a World, topic: &str) -> Option<&'a str> {
    world.broker.retained.get(topic).map(String::as_str)
}

/// The payloads on `topic` since the broker's log was last cleared.
fn seen<'a>(world: &'a World, topic: &str) -> Vec<&'a str> {
    world.broker.seen.iter().filter(|seen| seen.topic == topic).map(|seen| seen.payload.as_str()).collect()
}

fn until_told(world: &mut World) {
    world.until("the planner's verdict", |world| world.room().servers.iter().all(|server| server.is_told()));
}

fn listed(world: &World) -> Vec<String> {
    let topics = Topics::new(&world.settings.broker, "hall");
    let list = Published::parse(world.stored_list.as_ref().unwrap()).unwrap();
    list.topics(&topics).filter(|topic| !topic.starts_with(ROOT) && !topic.contains("/device/")).collect()
}

#[test]
fn a_verdict_goes_out_at_once_while_the_first_feed_is_offline_and_lapses_when_the_bridge_dies() {
    for is_old in [false, true] {
        let mut world = with_servers(Quirks { is_old, ..Quirks::default() }, ON_BOTH);
        world.rig.apply_directive("silent");
        world.until_value("availability", "offline");
        world.run(secs(30));
        assert_eq!(retained(&world, NAS), Some("false"));

        world.annex().apply_directive("low_battery");
        until_told(&mut world);
        world.run(ms(60));
        assert_eq!(seen(&world, NAS).last(), Some(&"true"));
        world.broker.seen.clear();
        world.run(secs(60));
        assert_eq!(retained(&world, NAS), Some(if is_old { "None" } else { "true" }));
        let repeats = seen(&world, NAS);
        assert!(repeats.iter().all(|payload| *payload == "true") && (11..=14).contains(&repeats.len()), "{repeats:?}");

        world.is_broker_away = true;
        world.cut_link();
        world.run(secs(30));
        assert_eq!(retained(&world, NAS), if is_old { Some("None") } else { None });

        // Home Assistant shows the sensor only if the verdict follows `offline`.
        world.broker.seen.clear();
        world.is_broker_away = false;
        assert!(world.until("the verdict again", |world| seen(world, NAS).contains(&"true")) < secs(1));
        assert_eq!(world.broker.seen[0].topic, format!("{ROOT}availability"));
    }
}

#[test]
fn no_verdict_is_left_at_exit() {
    let mut world = with_servers(Quirks::default(), ON_HALL);
    world.rig.apply_directive("low_battery");
    world.until("the verdict", |world| retained(world, NAS) == Some("true"));
    world.stop_polling();
    world.run(ms(100));
    world.broker.seen.clear();
    world.run(secs(10));
    assert_eq!((retained(&world, NAS), seen(&world, NAS)), (Some("None"), vec![]));
}

#[test]
fn a_birth_message_and_a_broker_without_retain_get_everything_again() {
    let mut world = with_servers(Quirks { lacks_retain: true, ..Quirks::default() }, ON_HALL);
    world.broker.seen.clear();
    world.run(secs(31));
    assert_eq!((seen(&world, NAS), seen(&world, NAS_DISCOVERY)), (vec!["false"], vec![]));
    world.broker.seen.clear();
    world.broker.publish("homeassistant/status", "online", false);
    world.run(secs(5));
    let topics = world.broker.seen.iter().map(|seen| seen.topic.as_str());
    assert!(topics.filter(|topic| [NAS, NAS_DISCOVERY].contains(topic)).eq([NAS, NAS_DISCOVERY, NAS]));
}

#[test]
fn a_removed_server_is_cleared_after_a_reload_a_restart_or_the_removal_of_its_ups() {
    for way in ["reload", "lost removal", "restart", "with its UPS"] {
        let mut world = with_servers(Quirks::default(), ON_HALL);
        world.rig.apply_directive("low_battery");
        world.until("the verdict", |world| retained(world, NAS) == Some("true"));
        assert_eq!(listed(&world), [NAS_DISCOVERY, NAS]);
        world.plan_servers("");
        match way {
            "lost removal" => world.broker.drops_at = Some(NAS_DISCOVERY.into()),
            "restart" => world.restart_session(),
            "with its UPS" => world.stop_polling(),
            _ => {}
        }
        world.run(secs(12));
        assert_eq!([retained(&world, NAS), retained(&world, NAS_DISCOVERY)], [None; 2], "{way}");
        assert_eq!((seen(&world, NAS).last(), listed(&world)), (Some(&""), vec![]), "{way}");
    }
}

#[test]
fn a_server_that_moves_is_left_to_its_new_first_feed() {
    for way in ["reload", "restart", "without its UPS"] {
        let mut world = with_servers(Quirks::default(), ON_BOTH);
        world.rig.apply_directive("low_battery");
        world.annex().apply_directive("low_battery");
        world.until("the verdict", |world| retained(world, NAS) == Some("true"));
        world.run(secs(1));
        world.broker.seen.clear();
        world.plan_servers(ON_ANNEX);
        match way {
            "restart" => world.restart_session(),
            "without its UPS" => world.stop_polling(),
            _ => {}
        }
        world.run(secs(30));
        assert!(seen(&world, NAS).is_empty() && seen(&world, NAS_DISCOVERY).is_empty(), "{way}");
        assert!(listed(&world).is_empty(), "{way}");
    }

    let mut world = with_servers(Quirks::default(), ON_ANNEX);
    world.plan_servers(ON_HALL);
    world.run(secs(1));
    assert_eq!((seen(&world, NAS), seen(&world, NAS_DISCOVERY).len()), (vec!["false"], 1));
}

#[test]
fn similar_names_get_different_ids_and_a_change_of_case_keeps_the_id() {
    let names = ["a.b", "a-b", "a_b", "a-2eb", "NAS"];
    let mut world = with_servers(Quirks::default(), &names.map(|name| ON_HALL.replace("nas", name)).join(","));
    let sensors = |world: &World| -> Vec<Json> {
        let configs = world.broker.retained.iter().filter(|(topic, _)| topic.contains("/binary_sensor/"));
        let is_valid = |topic: &str| topic.chars().all(|c| c.is_ascii_alphanumeric() || "/_-".contains(c));
        configs.filter(|(topic, _)| is_valid(topic)).map(|(_, json)| serde_json::from_str(json).unwrap()).collect()
    };
    let ids: std::collections::BTreeSet<_> = sensors(&world).iter().map(|it| it["unique_id"].to_string()).collect();
    assert_eq!(ids.len(), names.len());

    world.plan_servers(ON_HALL);
    world.run(secs(1));
    let [sensor] = &sensors(&world)[..] else { panic!() };
    assert_eq!([&sensor["unique_id"], &sensor["state_topic"]], [&json!("upsbridge_Snas.shutdown_needed"), &json!(NAS)]);
    assert!(!seen(&world, NAS_DISCOVERY).contains(&""));
    assert!(world.broker.retained.keys().filter(|topic| topic.contains("/server/")).eq([NAS]));

    world.settings.broker = Arc::new(testing::broker("", "enabled: false"));
    world.restart_session();
    world.run(secs(5));
    assert_eq!((sensors(&world), listed(&world)), (vec![], vec![NAS.to_string()]));
}

#[test]
fn a_thousand_servers_are_told_at_once_and_hold_no_event_up() {
    let servers: Vec<String> = (0..1000).map(|number| ON_HALL.replace("nas", &format!("s{number}"))).collect();
    for is_old in [false, true] {
        let mut world = with_servers(Quirks { is_old, ..Quirks::default() }, &servers.join(","));
        assert_eq!(world.broker.retained.keys().filter(|topic| topic.contains("/binary_sensor/")).count(), 1000);
        let logins = world.broker.logins;
        world.network = slow(10_000_000);
        world.broker.seen.clear();
        world.rig.apply_directive("low_battery");
        until_told(&mut world);
        world.run(ms(500));
        let told = world.broker.seen.iter().filter(|seen| seen.topic.contains("/server/") && seen.payload == "true");
        assert_eq!(told.map(|seen| &seen.topic).collect::<std::collections::BTreeSet<_>>().len(), 1000);
        assert!(world.all_json("event").iter().any(|event| event["event_type"] == "shutdown_changed"));
        world.run(secs(12));
        assert_eq!(world.broker.logins, logins);
    }
}

#[test]
fn an_acl_that_forbids_the_servers_topics_is_named() {
    let world = with_servers(Quirks { forbidden: Some("upsbridge/server/"), ..Quirks::default() }, ON_HALL);
    assert_eq!(world.warnings(), [Warning::ServersForbidden]);
}

#[test]
fn a_ups_with_the_id_server_has_no_servers_topics() {
    let mut world =
        World::new(Rig::simulating("east-3phase", "id: server", &Default::default()), Quirks::default(), "", "");
    world.run(secs(10));
    let topic = "upsbridge/server/state/shutdown_needed";
    assert!(retained(&world, topic) == Some("false") && !world.session().topics().is_server_verdict(topic));
}
