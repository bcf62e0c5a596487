//! Checks that no alarm and no result is lost.

use super::broker::Quirks;
use super::world::{DISCOVERY, ROOT, World, slow};
use crate::outputs::mqtt::session::warnings::Warning;
use crate::testing::{Rig, ms, secs};
use crate::ups::{Cause, OfflineInfo};

#[test]
fn a_lost_acknowledgement_holds_nothing_up() {
    for receive_maximum in [None, Some(1)] {
        let mut world = World::online(Quirks { receive_maximum, ..Quirks::default() });
        world.broker.acks_to_lose = 1;
        for (scene, status) in [("outage", "on_battery"), ("bypass", "bypass")] {
            world.rig.apply_directive(scene);
            assert!(world.until_value("state/status", status) < secs(3));
        }
        world.until("the event", |world| world.all_json("event").iter().any(|event| event["to"] == "bypass"));
        assert_eq!(world.broker.logins, 1);
    }
}

#[test]
fn a_topic_that_goes_at_qos_1_also_ends_at_it() {
    let mut world = World::online(Quirks { receive_maximum: Some(1), ..Quirks::default() });
    world.rig.apply_directive("outage");
    world.run(secs(10));
    for rest in ["availability", "state/status", "alarms"] {
        assert!(world.all(rest).last().unwrap().is_acknowledged, "at QoS 0 it could overtake an older {rest}");
    }
}

#[test]
fn a_lost_result_comes_again() {
    let losses: [fn(&mut World); 2] =
        [|world| world.broker.drops_at = Some(format!("{ROOT}result")), |world| world.broker.messages_to_lose = 1];
    for lose in losses {
        let mut world = World::online(Quirks::default());
        world.run(secs(60));
        lose(&mut world);
        world.command("cancel_battery_test", r#"{"id": "r1"}"#);
        let result = world.result();
        assert!(result["id"] == "r1" && result["outcome"] == "ok", "{result}");
        world.run(secs(30));
        assert_eq!((world.all("result").len(), world.rig.writes().len()), (1, 1));
    }
}

#[test]
fn after_a_reconnect_in_an_outage_the_verdict_is_out_within_two_seconds() {
    for family in crate::mapping::built_in_names() {
        let mut world = World::of(family, Quirks::default());
        world.network = slow(256_000);
        world.until_online();
        world.run(secs(20));
        world.is_broker_away = true;
        world.cut_link();
        world.rig.apply_directive("low_battery");
        world.run(secs(30));
        world.broker.retained.clear();
        world.is_broker_away = false;
        let time = world.until_online();
        assert!(time < secs(2) && world.now < world.connected_at + ms(1400), "{family}: {time:?}");
        assert_eq!(
            ["state/shutdown_needed", "state/status"].map(|key| world.latest(key)),
            [Some("true"), Some("on_battery")]
        );
        world.run(secs(60));
        world.assert_mirrored();
        assert_eq!(world.broker.logins, 2, "{family}");
    }
}

#[test]
fn a_very_slow_link_is_not_taken_for_a_dead_one() {
    let mut world = World::of("huawei-ups5000", Quirks::default());
    world.network = slow(48_000);
    world.until("discovery", |world| world.broker.retained.contains_key(DISCOVERY));
    assert_eq!(world.broker.logins, 1);
}

#[test]
fn discovery_that_outlasts_the_keep_alive_goes_in_parts() {
    let mut world = World::of("huawei-ups5000", Quirks { times_whole_packets: true, ..Quirks::default() });
    world.network = slow(96_000);
    world.run(secs(120));
    world.assert_mirrored();
    assert_eq!(world.broker.logins, 3);
}

#[test]
fn a_dead_link_is_given_up_and_leaves_no_backlog() {
    let mut world = World::online(Quirks::default());
    world.is_link_stuck = true;
    for scene in ["outage", "normal", "outage", "normal", "bypass"] {
        world.rig.apply_directive(scene);
        world.run(secs(4));
    }
    world.is_link_stuck = false;
    world.until("the last event", |world| world.all_json("event").iter().any(|event| event["to"] == "bypass"));
    let changes: Vec<_> = world.all_json("event").into_iter().filter(|event| event["to"].is_string()).collect();
    assert!(changes.len() == 5 && changes.iter().all(|event| event["late"] == true), "{changes:?}");
    assert!(world.all("state/status").iter().all(|seen| seen.payload != "on_battery"));
    assert!(world.all("event")[0].at >= world.all("availability").last().unwrap().at, "Home Assistant would miss it");
}

#[test]
fn online_is_resent_after_an_earlier_connections_last_will() {
    let mut world = World::online(Quirks { will_delay: secs(8), ..Quirks::default() });
    world.cut_link();
    world.until_value("availability", "offline");
    assert!(world.until_online() < secs(4));
    world.run(secs(20));
    assert_eq!((world.broker.logins, world.warnings()), (2, vec![]));
}

#[test]
fn an_acl_is_named_once_and_all_returns_when_it_is_mended() {
    for (is_old, forbidden) in [(false, ""), (false, "homeassistant/"), (true, "upsbridge/")] {
        let mut world = World::of("kehua-mr", Quirks { is_old, forbidden: Some(forbidden), ..Quirks::default() });
        world.run(secs(40));
        assert_eq!((world.warnings(), world.broker.logins), (vec![Warning::Forbidden], 1 + usize::from(is_old)));
        assert_eq!(world.latest("availability").is_some(), forbidden == "homeassistant/");
        world.broker.quirks.forbidden = None;
        world.run(secs(90));
        world.assert_mirrored();
    }
}

#[test]
fn an_acl_that_forbids_one_kind_of_value_is_named_too() {
    for rest in ["upsbridge/hall/state/", "upsbridge/hall/alarms", "upsbridge/hall/availability"] {
        let mut world = World::east(Quirks { forbidden: Some(rest), ..Quirks::default() }, "", "");
        world.run(secs(5));
        assert_eq!(world.warnings(), [Warning::Forbidden], "{rest}");
    }
}

#[test]
fn without_retain_the_values_are_repeated() {
    for is_old in [false, true] {
        let mut world = World::of("east-3phase", Quirks { lacks_retain: true, is_old, ..Quirks::default() });
        world.until_online();
        world.run(secs(10));
        let logins = world.broker.logins;
        let discovered = world.broker.seen.iter().rfind(|seen| seen.topic == DISCOVERY).unwrap().at;
        assert!(world.all("state/status").last().unwrap().at > discovered + secs(2), "Home Assistant subscribes late");
        world.broker.seen.clear();
        world.run(secs(61));
        assert_eq!(["availability", "state/status"].map(|rest| world.all(rest).len()), [2, 2]);
        assert_eq!((world.warnings(), world.broker.logins), (vec![Warning::NoRetain], logins));
    }
}

#[test]
fn a_broker_without_qos_1_gets_all_at_qos_0() {
    let mut world = World::online(Quirks { lacks_qos: true, ..Quirks::default() });
    world.broker.drops_at = Some(format!("{ROOT}result"));
    world.command("cancel_battery_test", "PRESS");
    assert_eq!(world.result()["outcome"], "ok");
}

#[test]
fn republish_repeats_only_state_with_a_new_time() {
    let rig = Rig::simulating("kehua-mr", "id: hall", &Default::default());
    let mut world = World::new(rig, Quirks::default(), "republish: 1s", "");
    world.run(secs(70));
    world.broker.seen.clear();
    world.run(secs(10));
    let mut times: Vec<String> = world.all_json("state").iter().map(|state| state["time"].to_string()).collect();
    times.dedup();
    assert_eq!((times.len(), world.all("module/1/state").len()), (10, 10));
    assert!(world.broker.seen.iter().all(|seen| seen.topic.ends_with("/state")));
}

#[test]
fn a_stop_takes_the_ups_and_its_modules_offline() {
    let mut world = World::of("kehua-mr", Quirks::default());
    world.until_value("module/4/availability", "online");
    world.rig.apply_directive("silent");
    world.rig.arbiter.interrupt(&OfflineInfo::new(Cause::Stopped, "stopped"), world.rig.now);
    assert!(world.until_value("module/4/availability", "offline") < ms(300));
    assert_eq!([world.latest("availability"), world.latest("state/status")], [Some("offline"), Some("None")]);
}

#[test]
fn memory_stays_flat_through_a_day_without_a_broker() {
    let keys = "id: hall, poll: {status: 20s, alarms: 10m, measurements: 10m}";
    let mut world = World::new(Rig::simulating("east-3phase", keys, &Default::default()), Quirks::default(), "", "");
    world.until_online();
    world.is_broker_away = true;
    world.cut_link();
    let mut live = |hours: u32| {
        for minute in 0..hours * 60 {
            world.rig.apply_directive(["outage", "normal"][minute as usize % 2]);
            (0..15).for_each(|_| world.step(secs(4)));
            world.rig.requests = Vec::new();
        }
    };
    // The first hours fill the queue of events.
    let growth = [12, 12].map(|hours| allocation_counter::measure(|| live(hours)).bytes_current);
    assert!(growth[0] < 256 << 10 && growth[1] < 4 << 10, "{growth:?}");
    world.is_broker_away = false;
    world.run(secs(60));
    assert_eq!(world.all("event").len(), 1000);
}

#[test]
fn acknowledgements_that_never_come_still_count_against_the_receive_maximum() {
    let mut world = World::online(Quirks { receive_maximum: Some(10), ..Quirks::default() });
    world.broker.acks_to_lose = usize::MAX;
    for (scene, status) in [("outage", "on_battery"), ("bypass", "bypass"), ("normal", "online")] {
        world.rig.apply_directive(scene);
        world.until_value("state/status", status);
        world.run(secs(30));
    }
    assert_eq!((world.broker.lost_acks, world.broker.logins), (10, 1));
}
